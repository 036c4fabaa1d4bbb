"""How a node starts and ends, shown on spacecraft_node."""

import signal
import time
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["-p", "gyro_rate:=-1"], "gyro_rate"),
        (["-p", "gyro_bias:=[1,2]"], "gyro_bias"),
        (["-p", "truth_frame:=base_link"], "truth_frame"),
        (["-p", "max_lead:=0.01"], "max_lead"),
        (["-p", "use_sim_time:=3"], "use_sim_time"),
        (["--params-file", "missing.yaml"], "missing.yaml"),
        (["--bogus"], "--bogus"),
    ],
)
def test_a_bad_argument_gives_one_line_that_names_it(start_node, arguments, named):
    node = start_node("spacecraft", *arguments)
    assert node.wait() == 2
    (line,) = node.stderr.splitlines()
    assert named in line


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_repeated_signals_end_a_busy_node_quietly(start_node, probe, number):
    node = start_node("spacecraft", wait_for_subscribers=0, time_scale=1e6)
    probe.wait_for(lambda: "running at" in node.stderr)
    probe.wait_for(lambda: node.process.send_signal(number) or not node.running, "the exit")
    assert node.wait() == 0
    assert "Traceback" not in node.stderr


def test_ctrl_c_during_the_imports_is_quiet(start_node):
    node = start_node("spacecraft")
    libraries = Path(f"/proc/{node.process.pid}/maps")
    if not libraries.exists():
        pytest.skip("no /proc to tell how far the imports are")
    while node.running and "numpy" not in libraries.read_text():
        time.sleep(0.002)
    assert node.stop() == 0
    assert "Traceback" not in node.stderr


def test_parameters_are_described_and_read_only(start_node, probe):
    from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
    from rclpy.parameter import Parameter

    node = start_node("spacecraft", gyro_rate=20, gyro_rat=5)

    def call(service, name, **fields):
        return probe.call(service, f"spacecraft_node/{name}_parameters", service.Request(**fields))

    rate, duration = call(GetParameters, "get", names=["gyro_rate", "duration"]).values
    assert rate.double_value == 20.0
    assert duration.type == Parameter.Type.NOT_SET.value
    (descriptor,) = call(DescribeParameters, "describe", names=["gyro_rate"]).descriptors
    assert descriptor.description.endswith("[Hz]")
    change = Parameter("gyro_rate", value=5.0).to_parameter_msg()
    assert not call(SetParameters, "set", parameters=[change]).results[0].successful
    assert "unknown parameter gyro_rat; did you mean gyro_rate?" in node.stderr
