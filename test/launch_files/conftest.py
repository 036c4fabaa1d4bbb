"""The node tests' fixtures, and `launch(name, *arguments)`, which runs `ros2 launch`.

The name is that of one of the package's launch files, or else a Path.
"""

import sys

import pytest
from nodes.conftest import NodeProcess, namespace, probe, ros_context  # noqa: F401


@pytest.fixture
def launch(ros_context, namespace, tmp_path):  # noqa: F811
    started = []

    def start(name, *arguments):
        file = ["tsf_ros", f"{name}.launch.py"] if isinstance(name, str) else [name]
        command = ["ros2", "launch", "--noninteractive", *file, f"namespace:={namespace}"]
        started.append(NodeProcess([*command, *arguments], tmp_path / "launch"))
        return started[-1]

    yield start
    for process in started:
        if process.running:
            process.stop()
        print(process.stdout, process.stderr, file=sys.stderr)
