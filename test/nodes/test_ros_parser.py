"""What `rcesc check` says of ROS's parser, held against the parser itself."""

import itertools

from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.files.ros_yaml import write_value

VALUES = ["1", "-0.5", "1e-4", "1.", ".5", "+3", "010", "09", "0x1F", "1_000", "1,5", "1:30"]
VALUES += [".inf", "-.inf", "inf", "y", "n", "on", "True", "tRue", "null", "~", "'1'", '"y"', "''"]
VALUES += ["[1, 2]", "[1.0, 1e3]", "[a, b]", "[1, 1.5]", "[x, y]", "['1', 2]", "[]", ""]
VALUES += ["1\t# a note", "1\t", "[1,\t2]\t", "a\tb", "[-1,5, -2,5]", "\u201c/a\u201d"]
VALUES += [write_value(value) for value in ['a "b": #c\\', ["y", "1"], 1e-7, "\N{MICRO SIGN}m"]]
KEYS = [
    "/**",
    "**",
    "/*",
    "/*/*",
    "/rig/**",
    "/**/tuner",
    "tuner",
    "rig/tuner",
    "/rig/tuner",
    "/x/**",
]
SHAPES = [
    "a: 1\n",
    "ros__parameters:\n  a: 1\n",
    "/**:\n  a: 1\n",
    "/**:\n  ros__parameters:\n",
    "/**:\n  ros__parameters:\n    b: &b 1\n    a: *b\n",
    "/**:\n  ros__parameters:\n    a: 1\n    a: 2\n",
    "rig:\n  tuner:\n    ros__parameters:\n      a: 3\n",
    "/rig/tuner:\n  ros__parameters:\n    a: 1\n/**:\n  ros__parameters:\n    a: 2\n",
    "/**:\n  ros__parameters:\n    a: 1\n/rig/tuner:\n  ros__parameters:\n    a: 2\n",
    "/**:\n  ros__parameters:\n\ta: 1\n",
    "/**:\t\n  ros__parameters:\t# a note\n    a:\t1\n",
    "/**:\n  ros__parameters:\n    a: 1\n\t\n",
    "/**:\n  ros__parameters:\n\t# a note\n    a: 1\n",
]
BLOCK = "{}:\n  ros__parameters:\n    a: {}\n"
SHAPES += [
    "".join(BLOCK.format(key, number) for number, key in enumerate(keys))
    for keys in itertools.product(["/**", "/rig/tuner", "rig/tuner"], repeat=3)
]
SHAPES += [BLOCK.format("/**", 1) + "---\n" + BLOCK.format("/**", 2)]
TEXTS = [f"/**:\n  ros__parameters:\n    a: {value}\n" for value in VALUES]
TEXTS += [f"'{key}':\n  ros__parameters:\n    a: 1\n" for key in KEYS] + SHAPES


def as_we_read(path):
    try:
        file = ParameterFile(path)
        return None if file.rejections else file.values_for("/rig/tuner")["a"]
    except ValueError:
        return None


def as_ros_reads(bench, path):
    try:
        node = bench.add_node(
            "tuner",
            namespace="/rig",
            cli_args=["--ros-args", "--params-file", str(path)],
            automatically_declare_parameters_from_overrides=True,
            start_parameter_services=False,
        )
    except (RuntimeError, ValueError, TypeError):
        return None
    value = node.get_parameter_or("a").value
    bench.freeze(node)
    node.destroy_node()
    return value


def test_both_take_the_same_value_or_none(bench):
    path, ours, theirs = bench.folder / "rig.yaml", {}, {}
    for text in TEXTS:
        path.write_text(text)
        ours[text], theirs[text] = repr(as_we_read(path)), repr(as_ros_reads(bench, path))
    assert len(set(theirs.values())) > 20
    assert ours == theirs


def test_a_nested_list_is_refused_where_ros_would_flatten_it_in_silence(bench):
    path = bench.folder / "rig.yaml"
    path.write_text("/**:\n  ros__parameters:\n    a: [[1, 2]]\n")
    assert as_ros_reads(bench, path) == [1, 2]
    assert as_we_read(path) is None
