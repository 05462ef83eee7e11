import importlib.util
import os
import subprocess

import pytest
from support import ROOT

# The checkout's launch/ folder imports as an empty package, so look for launch_ros instead.
NEEDED = ("launch_ros", "launch_testing", "ros2launch")


@pytest.fixture(scope="session", autouse=True)
def installed_package(tmp_path_factory):
    """Make sure that `ros2 launch` finds the package: colcon's copy, or else a fresh build."""
    if not all(map(importlib.util.find_spec, NEEDED)):
        pytest.skip("needs launch, launch_testing and ros2cli, which only a ROS installation has")
    from ament_index_python import get_packages_with_prefixes

    with pytest.MonkeyPatch.context() as patch:
        if "rcesc_ros" not in get_packages_with_prefixes():
            workspace = tmp_path_factory.mktemp("workspace")
            subprocess.run(["colcon", "build", "--paths", ROOT], cwd=workspace, check=True)
            prefix = workspace / "install" / "rcesc_ros"
            library = next(prefix.glob("**/*-packages"))
            for name, path in [("AMENT_PREFIX_PATH", prefix), ("PYTHONPATH", library)]:
                patch.setenv(name, str(path), prepend=os.pathsep)
        yield
