import math
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from tsf_ros.pipeline import AttitudePipeline
from tsf_ros.pipeline.messages import unit_xyzw
from tsf_ros.recordings.topic_choice import choose_topics


def yaw(odometry):
    _, _, z, w = unit_xyzw(odometry.pose.pose.orientation)
    return 2 * math.atan(z / w)


@pytest.mark.parametrize(
    ("storage", "name"), [("MCAP", ""), ("MCAP", "in.mcap"), ("SQLITE3", ""), ("SQLITE3", "in.db3")]
)
def test_every_container_replays(make_bag, replay, published, storage, name):
    status, _, errors = replay(make_bag(storage=storage) / name, "-p", "declination:=1e-1")
    assert (status, errors) == (0, "")
    odometry, diagnostics = published("/odometry/filtered", "/diagnostics")
    assert len(odometry) > 150
    assert yaw(odometry[-1]) == pytest.approx(math.pi / 2 - 0.1, abs=0.01)
    assert [array.header.stamp.sec - 10**9 for array in diagnostics] == [1, 2, 3, 3]


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("imu_tools_ardrone_imu", 4308),
        ("imu_tools_phidgets_imu_upside_down", 13964),
        ("imu_tools_sparkfun_razor", 2144),
        ("robot_localization_test1", 11865),
        ("robot_localization_test3", 23093),
    ],
)
def test_real_ros1_bags_need_no_option(shared_data, replay, published, name, samples):
    assert replay(shared_data / "bags" / f"{name}.bag")[0] == 0
    (imu,) = published("/imu/data")
    assert 0.95 * samples < len(imu) <= samples
    assert all(unit_xyzw(message.orientation) for message in imu)
    assert np.isfinite([message.orientation_covariance for message in imu]).all()


def test_replay_imports_no_ros(make_bag, tmp_path):
    script = (
        "import sys; from tsf_ros.cli.main import main; sys.exit(main() or 'rclpy' in sys.modules)"
    )
    arguments = ["replay", make_bag(), "--model", "attitude", "--output", tmp_path / "out"]
    assert subprocess.run([sys.executable, "-c", script, *arguments], check=False).returncode == 0


def test_two_imus_are_listed_and_one_can_be_chosen(make_bag, replay, published):
    bag = make_bag(imus=["/left", "/right"])
    status, _, errors = replay(bag)
    assert status == 1
    assert "/left or /right; choose with --remap imu/data_raw:=" in errors
    status, summary, _ = replay(bag, "--remap", "imu/data_raw:=right", "--remap", "imu/data:=/ahrs")
    assert status == 0
    assert "/right" in summary
    assert published("/ahrs")[0]


def test_names_come_before_types_and_truth_is_never_guessed():
    types = {
        "/bot/imu/data_raw": "sensor_msgs/msg/Imu",
        "/bot/imu/data": "sensor_msgs/msg/Imu",
        "/bot/imu/mag_reference": "sensor_msgs/msg/MagneticField",
        "/compass": "sensor_msgs/msg/MagneticField",
        "/wheels": "nav_msgs/msg/Odometry",
    }
    assert choose_topics(AttitudePipeline.INPUTS, types, {}) == {
        "imu/data_raw": "/bot/imu/data_raw",
        "imu/mag_reference": "/bot/imu/mag_reference",
        "imu/mag": "/compass",
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--remap", "imu/data_raw:=/nothing"], "no sensor_msgs/msg/Imu on /nothing; it holds"),
        (["--remap", "imu:=/imu/data_raw"], "cannot remap imu"),
        (["--remap", "imu/data:=imu/gyro_bias"], "two outputs"),
        (["-p", "declinaton:=1"], "did you mean declination"),
        (["-p", "declination:=[1"], "parameter declination must be"),
        (["--params", "missing.yaml"], "cannot read missing.yaml"),
    ],
)
def test_a_bad_option_gets_one_line(make_bag, replay, options, cause):
    status, _, errors = replay(make_bag(), *options)
    assert (status, errors.count("\n")) == (1, 1)
    assert cause in errors


@pytest.mark.parametrize("name", ["x.bag", "x.db3", "x.mcap", "x.txt"])
@pytest.mark.parametrize("content", [None, b"", b"\xff not a bag\n" * 100])
def test_what_is_not_a_bag_gets_one_line(tmp_path, replay, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    status, _, errors = replay(tmp_path / name)
    assert (status, errors.count("\n")) == (1, 1)
    assert name in errors


def test_a_damaged_message_costs_only_itself(make_bag, replay):
    bag = make_bag(storage="SQLITE3")
    with closing(sqlite3.connect(bag / "in.db3")) as database, database:
        database.execute("UPDATE messages SET data = substr(data, 1, 20) WHERE id = 100")
    status, summary, _ = replay(bag)
    assert status == 0
    assert "1 dropped (unreadable)" in summary


def test_a_clock_step_is_reported_without_a_report_for_each_second(make_bag, replay, published):
    status, summary, _ = replay(make_bag(times=[k / 50 + 2e8 * (k >= 100) for k in range(200)]))
    assert status == 0
    assert "/imu/data_raw: has gone silent" in summary
    odometry, diagnostics = published("/odometry/filtered", "/diagnostics")
    assert odometry[-1].header.stamp.sec == 10**9 + 2e8 + 3
    assert len(diagnostics) < 100
