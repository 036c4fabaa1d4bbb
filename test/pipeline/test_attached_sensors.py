"""Sensors that parameters name by their import path."""

import math
import sys
import types

import numpy as np
import pytest

from tsf_ros import ParameterError
from tsf_ros.pipeline import NavigationPipeline
from tsf_ros.sensors import Reading, Sensor


class Compass(Sensor):
    message_type = "std_msgs/msg/Float64"

    def predict(self, state, reading):
        return state.R_world_sensor[:, :2, 0]

    def read(self, message):
        if message.data == 7:
            return "seven"
        return Reading((math.cos(message.data), math.sin(message.data)), 1e-4)


@pytest.fixture(autouse=True)
def _importable(monkeypatch, examples):
    monkeypatch.setitem(sys.modules, "my_robot", types.SimpleNamespace(Compass=Compass))


def named(sensor, **parameters):
    return {f"sensors.{sensor}.{key.rstrip('_')}": value for key, value in parameters.items()}


def point(bench, *yaws, topic="compass"):
    for yaw in yaws:
        bench.run(0.1, field=None)
        message = bench.blank("std_msgs/msg/Float64")
        message.data = yaw
        bench.send(topic, message)
    bench.run(1, field=None)
    return 2 * math.asin(bench.out["odometry/filtered"][-1].pose.pose.orientation.z)


def test_a_sensor_gets_its_topic_its_mounting_and_its_chi2(make_bench):
    given = named("compass", class_="my_robot.Compass", topic="yaw", mounting=[0, 0, 0, 0, 0, 0.3])
    bench = make_bench(use_mag=False, imu_mounting=[0] * 6, **given)
    assert point(bench, *[1.0] * 20, topic="yaw") == pytest.approx(0.7, abs=0.01)
    assert len(bench.out["chi2/compass"]) == 20
    assert ["chi2/compass: too cautious" in line for line in bench.log] == [True]  # no noise


@pytest.mark.parametrize(("bad", "cause"), [(math.inf, "read raised ValueError"), (7.0, "a str")])
def test_a_message_that_breaks_read_is_named_and_dropped(make_bench, bad, cause):
    bench = make_bench(use_mag=False, **named("compass", class_="my_robot:Compass"))
    assert point(bench, bad, *[1.0] * 10, bad) == pytest.approx(1, abs=0.01)
    assert any("compass" in line and cause in line for line in bench.log)
    assert len(bench.out["chi2/compass"]) == 10


def test_ranges_are_mounted_from_tf_and_show_their_states(make_bench):
    anchors = {"a": (9, 9, 0), "b": (-9, 9, 8), "c": (-9, -9, 0), "d": (9, -9, 8)}
    given = {}
    for name, anchor in anchors.items():
        given |= named(name, class_="own_sensor.Range", anchor=anchor, noise_stddev=0.05)
    bench = make_bench(model=NavigationPipeline, imu_mounting=[0] * 6, **given)
    bench.send("/tf_static", bench.tf("base_link", "mast", (0, 0, 2)))
    for k in range(1, 51):
        bench.run(0.1, field=None)
        for name, anchor in anchors.items():
            message = bench.stamped("sensor_msgs/msg/Range", k / 10, "mast")
            message.range = math.dist(anchor, (2, -3, 2.5))
            bench.send(name, message)
    place = bench.out["odometry/filtered"][-1].pose.pose.position
    assert (place.x, place.y, place.z) == pytest.approx((2, -3, 0.5), abs=0.15)
    assert any("bias" in pair.key and "a" in pair.key for pair in bench.status("filter").values)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"class_": "Range"}, "import path"),
        ({"class_": "absent.Range"}, "cannot import absent.*PYTHONPATH"),
        ({"class_": "math.pi"}, "no subclass of Sensor"),
        ({"class_": "sun_sensor.SunSensor"}, "needs a message_type"),
        ({"class_": "own_sensor.Range"}, "needs the parameter anchor"),
        ({"class_": "own_sensor.Range", "ancor": [0, 0, 0]}, "ancor.*anchor"),
        ({"class_": "own_sensor.Range", "anchor": [0, 0]}, r"sensors\.uwb\.anchor"),
        ({"class_": "own_sensor.Range", "anchor": [0] * 3, "bias_stddev": -1}, "stddev must be"),
        ({"class_": "my_robot.Compass", "topic": "no topic"}, "no valid topic"),
        ({"class_": "my_robot.Compass", "topic": "imu/data_raw"}, "carries sensor_msgs/msg/Imu"),
    ],
)
def test_a_wrong_declaration_is_refused_with_its_cause(make_bench, given, cause):
    with pytest.raises(ParameterError, match=cause):
        make_bench(model=NavigationPipeline, **named("uwb", **given))


@pytest.mark.parametrize(("use_orientation", "yaw"), [(False, 0), (True, 2)])
def test_the_attitude_node_takes_the_imus_orientation_if_asked(make_bench, use_orientation, yaw):
    bench = make_bench(use_orientation=use_orientation, use_mag=False)
    for step in range(100):
        message = bench.imu(step / 50)
        message.orientation.z, message.orientation.w = np.sin(1), np.cos(1)
        bench.send_imu(message)
    found = bench.out["imu/data"][-1].orientation
    assert 2 * np.arctan2(found.z, found.w) == pytest.approx(yaw, abs=1e-3)
