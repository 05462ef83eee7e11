import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "rcesc_ros"
MESSAGES = ["std-msgs", "std-srvs", "diagnostic-msgs", "geometry-msgs", "sensor-msgs"]
MESSAGES += ["trajectory-msgs", "nav-msgs"]
INSTRUMENTS = ["pyvisa>=1.11", "pyvisa-py>=0.5", "pyserial"]
EPICS = ["aioca>=1.8"]
GEST = ["gest-api>=0.2,<0.3"]


def wheels(prefix: str, rclpy_version: str, messages_version: str, tests_version: str) -> list[str]:
    """Community builds of ROS on PyPI, for machines without a ROS installation."""
    messages = [f"{prefix}-{name}=={messages_version}" for name in MESSAGES]
    # The only action types on PyPI. Not in `test`, which is also installed over a sourced ROS.
    messages.append(f"{prefix}-test-msgs=={tests_version}")
    return [f"{prefix}-rclpy[fastrtps]=={rclpy_version}", *messages]


setup(
    name=NAME,
    version=re.findall("<version>(.*)</version>", Path("package.xml").read_text())[0],
    description="Extremum seeking control with a vanishing dither, for ROS 2",
    license="Apache-2.0",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.yaml")),
        (f"share/{NAME}/config/ros2_control", glob("config/ros2_control/*.yaml")),
        (f"share/{NAME}/config/trials", glob("config/trials/*.yaml")),
        (f"share/{NAME}/examples", glob("examples/*.*")),
    ],
    install_requires=[
        "filelock",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "pandas>=1.3",
        "PyYAML",
        "scipy>=1.8",
        "threadpoolctl>=3",
        "tqdm",
    ],
    extras_require={
        "ros": wheels("ros", "9.1.2", "5.5.1", "2.3.0"),
        "jazzy": wheels("ros-jazzy", "7.1.6", "5.3.6", "2.0.3"),
        "instruments": INSTRUMENTS,
        "epics": EPICS,
        "gest": GEST,
        # pytest 9 breaks launch_testing's plugin.
        "test": [
            "pytest<9",
            "hypothesis",
            "mujoco>=3",
            "softioc>=4.6",
            *INSTRUMENTS,
            *EPICS,
            *GEST,
        ],
    },
    entry_points={
        "console_scripts": [
            "rcesc_controller = rcesc_ros.nodes.main:controller",
            "plant_sim = rcesc_ros.nodes.main:plant",
            "instrument_driver = rcesc_ros.nodes.main:instruments",
            "rcesc = rcesc_ros.cli.main:main",
        ]
    },
)
