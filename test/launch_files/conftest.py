"""The node tests' fixtures, and `launch(name, *arguments)`, which runs `ros2 launch`."""

import sys

import pytest
from nodes.conftest import NodeProcess, namespace, probe, ros_context  # noqa: F401


@pytest.fixture
def launch(ros_context, namespace, tmp_path):  # noqa: F811
    started = []

    def start(name, *arguments):
        command = ["ros2", "launch", "--noninteractive", "tsf_ros", f"{name}.launch.py"]
        command += [f"namespace:={namespace}", *arguments]
        started.append(NodeProcess(command, tmp_path / name))
        return started[-1]

    yield start
    for process in started:
        if process.running:
            process.stop()
        print(process.stdout, process.stderr, file=sys.stderr)
