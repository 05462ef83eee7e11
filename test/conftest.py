import os

import pytest
from hypothesis import HealthCheck, settings

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    """Every test works in a folder of its own, so a relative path never reaches the checkout."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def bench(tmp_path):
    """A ROS domain of the test's own, with a node in it that can start and watch processes."""
    pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")
    from support.bench import Bench

    with Bench(tmp_path) as bench:
        yield bench


@pytest.fixture
def rcesc(capsys):
    """Runs the `rcesc` command, and returns its code, stdout and stderr."""
    from rcesc_ros.cli.main import main

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run
