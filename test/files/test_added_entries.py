import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rcesc_ros import Study, optimize
from rcesc_ros.core.settings import Settings
from rcesc_ros.files.added_entries import read_entries

BOUNDS = {"coil current": (-20, 20), "b": (0, 20)}
BOX = {"control.names": list(BOUNDS), "control.min": -20, "control.max": 20}
ROWS = [([-1.5, 2], [1234.5]), ([3, 4.25], [7])]


def read(tmp_path, text, encoding="utf-8", **more):
    (tmp_path / "scan.csv").write_bytes(text.encode(encoding))
    return read_entries(tmp_path / "scan.csv", Settings(BOX | {"method": "rcesc_auto"} | more))


@pytest.mark.parametrize(
    "text, encoding",
    [
        ("coil current,b,cost\n-1.5,2,1234.5\n3,4.25,7", "utf-8-sig"),
        ("COST;Coil_Current;B\r\n1.234,5;-1,5;2\r\n;;\r\n7;3;4,25\r\n", "utf-8"),
        ("n\tcoil current (\xb5A)\tb [G]\tcost\n1\t-1.5\t2\t1 234.5\n2\t3\t4.25\t7\n", "cp1252"),
        (
            'My scan\ncoil current, b, cost\n\nb,coil current,cost\n2,-1.5,"1,234.5"\n4.25,3,7',
            "utf-16",
        ),
        ("# coil_current b cost\n-1.5e0  2 1.2345E+03\n# warm\n  3 4.25 7\n", "utf-8"),
        ('b,cost,coil current,note\n2,1234.5,\u22121.5,"two\nlines"\n4.25,7,3\n', "utf-8"),
    ],
)
def test_a_table_gives_the_same_samples_however_it_was_saved(tmp_path, text, encoding):
    assert [entry[:2] for entry in read(tmp_path, text, encoding)] == ROWS


@pytest.mark.parametrize(
    "text, problem",
    [
        ("coil current;b;cost\n1;2;3\n1;2;1.234\n", "line 3: cost is '1.234', which may be a"),
        ('coil current,b,cost\n1.5,2,"1,234"\n', "line 2: cost is '1,234', which may be a"),
        ("coil current;b;cost\n1,5;2;3\n1.5;2;3\n", "line 3: .* has another decimal mark"),
        ("coil current,b,cost\n1,2,3\n1,5,2,3\n", "line 3: .* decimal commas without quotes"),
        ("coil current,b,cost\n1,2,3\n1,2\n", "line 3: has 2 cells"),
        ("coil current,b,cost\n1,2,3\n,,3\n", "line 3: coil current is missing"),
        ("coil current,b,cost\n#REF!,2,3\n", "line 2: coil current is '#REF!'"),
        ('coil current,b,cost,note\n1,2,3,"oh\n4,5,6,\n', "line 2: a quotation mark"),
        ("coil current,b,Cost,COST\n1,2,3,4\n", "'Cost' and 'COST' could each be cost"),
        ("coil current,b,atoms\n1,2,3\n", "has no column cost; it has coil current, b, atoms"),
        ("coil current,b,cost,error\n1,2,3,-1\n", "line 2: error is negative"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_cause_and_the_row(tmp_path, text, problem):
    with pytest.raises(ValueError, match=problem):
        read(tmp_path, text)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(*[st.floats(-1e6, 1e6).map(lambda x: round(x, 3))] * 3), min_size=1),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
)
def test_what_pandas_writes_is_read_exactly_or_refused(tmp_path_factory, rows, separator, mark):
    frame = pd.DataFrame(rows, columns=[*BOUNDS, "cost"])
    try:
        entries = read(tmp_path_factory.mktemp("t"), frame.to_csv(sep=separator, decimal=mark))
    except ValueError as error:
        assert "a group of thousands" in str(error)
    else:
        assert [(*entry.control, *entry.cost) for entry in entries] == rows


def test_signals_limits_conditions_and_errors_come_by_name(tmp_path):
    more = {"cost.formula": "p / rms(q)", "context.names": ["load"]}
    more |= {"constraint.max": [9], "constraint.names": ["heat"]}
    text = "coil current,b,p,rms(q),heat,load,error\n1,2,6,3,8,40,0.5\n1,2,6,0,8,40,\n"
    good, failed = read(tmp_path, text, **more)
    assert good[1:6] == ([2], [8], {"p": 6, "rms(q)": 3, "load": 40}, {"load": 40}, 0.5)
    assert not failed.cost
    (whole,) = read(tmp_path, "coil current,b,cost,heat,load\n1,2,5,8,40\n", **more)
    assert whole[1:3] == ([5], [8])


def test_a_table_counts_once_but_its_own_repeats_and_new_rows_do(tmp_path):
    rows = [{"coil current": 1 / 3, "b": b, "cost": b**2} for b in (1, 2, 2)]
    pd.DataFrame(rows).to_csv(tmp_path / "scan.csv", float_format="%.15g")
    with Study(tmp_path / "study.csv", BOUNDS) as study:
        assert study.add(rows) == 3
        with pytest.raises(ValueError, match="the table, row 1: b is 'x'"):
            study.add([rows[0] | {"b": 5}, rows[0] | {"b": "x"}])
    with Study(tmp_path / "study.csv", BOUNDS) as study:
        same = [tmp_path / "scan.csv", pd.DataFrame(rows).set_index("b"), tmp_path / "study.csv"]
        assert list(map(study.add, [*same, pd.read_csv(same[-1]), []])) == [0] * 5
        with pytest.warns(UserWarning, match="1 rows have no cost"):
            assert study.add([*rows, rows[0] | {"cost": None}]) == 1
        assert study.result().nfev == 4


def test_a_run_log_is_added_by_the_names_of_its_inputs(tmp_path):
    names = {"control.names": ["b", "coil current"], "log_file": tmp_path / "run.csv"}
    run = optimize(lambda x: x[0] + x[1] ** 2, [(0, 20), (-20, 20)], budget=8, settings=names)
    study = Study(None, BOUNDS)
    assert study.add(run.log_file) == run.nfev
    np.testing.assert_array_equal(study.result().history.x, run.history.x[:, ::-1])
    with pytest.raises(ValueError, match="sought the lowest cost"):
        Study(None, BOUNDS, maximize=True).add(run.log_file)
