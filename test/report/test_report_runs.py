"""Replay and report on a simulated robot, sound and with faults. The advice is then followed."""

import re
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.geodesy import LocalFrame
from tsf_ros.pipeline.messages import set_xyz
from tsf_ros.recordings import bags
from tsf_ros.report import reading
from tsf_ros.report.verdict import judge
from tsf_ros.report.verdict.finding import Grade
from tsf_ros.sim.robot import RobotParameters, simulate

EARTH = LocalFrame((48.0, 11.0, 500.0))


@cache
def drive():
    exact = {"imu_misalignment": 0.0, "imu_position": (0, 0, 0), "wheel_gain_stddev": 0.0}
    rates = {"imu_rate": 25.0, "wheel_rate": 10.0, "truth_rate": 5.0}
    return simulate(RobotParameters(duration=40.0, speed=1.5, bump=0.0, **exact, **rates))


def stamped(kind, t, frame="base_link"):
    message = bags.blank(kind)
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(t * 1e9), 10**9)
    message.header.frame_id = frame
    return message


def robot(rpy=(0, 0, 0), gyro_scale=1.0, wheel_noise=0.0):
    d, back, rng = drive(), Rotation.from_euler("xyz", rpy).inv(), np.random.default_rng(0)
    for t, gyro, accel in zip(d.imu_t, back.apply(d.gyro), back.apply(d.accel), strict=True):
        imu = stamped("sensor_msgs/msg/Imu", t, "imu")
        set_xyz(imu.angular_velocity, gyro_scale * gyro)
        set_xyz(imu.linear_acceleration, accel)
        yield t, "/imu/data_raw", imu
    for t, velocity, rate in zip(d.wheel_t, d.wheel_velocity, d.wheel_yaw_rate, strict=True):
        wheels = stamped("nav_msgs/msg/Odometry", t, "odom")
        set_xyz(wheels.twist.twist.linear, velocity + rng.normal(0, wheel_noise, 3))
        wheels.twist.twist.angular.z, wheels.child_frame_id = rate, "base_link"
        yield t, "/odom", wheels


def fixes(shift_m=lambda t: 0.0):
    d, rng = drive(), np.random.default_rng(1)
    for t, position in zip(
        d.truth_t, d.position + rng.normal(0, 0.3, d.position.shape), strict=True
    ):
        fix = stamped("sensor_msgs/msg/NavSatFix", t)
        place = EARTH.to_geodetic(position + np.array([shift_m(t), 0, 0]))
        fix.latitude, fix.longitude, fix.altitude = place
        fix.position_covariance[::4], fix.position_covariance_type = 0.3**2, 2
        yield t, "/fix", fix


def pressures(stddev_m):
    rng = np.random.default_rng(2)
    for t in drive().truth_t:
        pressure = stamped("sensor_msgs/msg/FluidPressure", t)
        pressure.fluid_pressure = 1e5 + 11.9 * rng.normal(0, stddev_m)
        yield t, "/baro/pressure", pressure


@pytest.fixture
def report(replay, tmp_path):
    """Gives the run and replay's summary."""

    def run(bag, *settings):
        settings = "imu_mounting:=[0,0,0,0,0,0]", *settings
        options = [word for setting in settings for word in ("-p", setting)]
        status, summary, errors = replay(bag, "--model", "navigation", "--force", *options)
        assert status == 0, errors
        return reading.read(tmp_path / "out"), summary

    return run


def notes(run):
    return {finding.title: finding.text for finding in judge(run).findings}


def test_a_sound_robot_has_no_fault_and_a_low_chi2_is_not_called_expected(bag_of, report):
    run, summary = report(bag_of(robot()))
    assert judge(run).headline == "No fault was found."
    assert "No warnings" in summary
    assert "for wheel" in notes(run)["χ² was well below 1"]
    assert "the heading is relative" in notes(run)


def test_the_inputs_lie_on_the_true_track_and_keep_clear_of_their_own_topics(
    bag_of, report, tmp_path
):
    settings = "datum:=[48.0,11.0,500.0]", "datum_yaw:=1.0"
    run, _ = report(bag_of([*robot(), *fixes()]), *settings)
    assert judge(run).grade is Grade.GOOD
    truth = drive().position @ (1, 1j, 0) * np.exp(-1j)
    t, placed, _ = run.fixes.placed(run.earth)
    assert np.abs(placed - np.interp(t, drive().truth_t, truth)).mean() < 0.6
    path = run.wheels.placed() - np.interp(run.wheels.series.arrays()[0], drive().truth_t, truth)
    assert np.abs(path).max() < 0.15 * np.abs(truth).max()
    reader = bags.BagReader(tmp_path / "out")
    reader.close()
    assert not {"/fix", "/odom", "/gps/fix", "/wheel/odometry"} & reader.types.keys()


def test_a_live_recording_gives_its_inputs_under_their_own_names(bag_of, report, tmp_path):
    inputs = [*robot(rpy=(0, 0, np.pi / 2)), *fixes()]
    replayed, _ = report(bag_of(inputs))
    reader = bags.BagReader(tmp_path / "out")
    published = [topic for topic in reader.types if not topic.startswith("/inputs/")]
    outputs = [
        (ns * 1e-9, topic, reader.decode(topic, raw))
        for topic, ns, raw in reader.records(published)
    ]
    reader.close()
    live = reading.read(bag_of(outputs + inputs))
    assert live.fixes.series.count >= replayed.fixes.series.count > 190
    assert (
        notes(live)["the IMU's mounting looks wrong"]
        == notes(replayed)["the IMU's mounting looks wrong"]
    )


@pytest.mark.parametrize("rpy", [(0, 0, -np.pi / 2), (np.pi / 2, 0, np.pi), (np.pi, 0, 0.7)])
def test_a_wrong_mounting_leads_and_the_one_to_try_mends_it(bag_of, report, rpy):
    bag = bag_of(robot(rpy))
    verdict = judge(report(bag)[0])
    assert verdict.headline == "Serious: the IMU's mounting looks wrong."
    setting, numbers = re.search(r"(imu_mounting:=\[(.*?)\])", verdict.findings[0].text).groups()
    found = Rotation.from_euler("xyz", [float(each) for each in numbers.split(",")[3:]])
    assert (found * Rotation.from_euler("xyz", rpy).inv()).magnitude() < np.radians(8)
    assert judge(report(bag, setting)[0]).grade is Grade.GOOD


@pytest.mark.parametrize(
    ("sensor", "records", "kind"),
    [
        ("baro", lambda: [*robot(), *pressures(2.0)], "overconfident"),
        ("baro", lambda: [*robot(), *pressures(0.1)], "too cautious"),
        ("wheel", lambda: robot(wheel_noise=0.3), "overconfident"),
    ],
)
def test_the_noise_to_try_is_the_same_everywhere_and_mends_chi2(
    bag_of, report, sensor, records, kind
):
    bag = bag_of(records())
    run, summary = report(bag)
    (line,) = re.findall(rf"/chi2/{sensor}: (.*)", summary)
    assert line == run.events.checks[sensor].overall
    name, value = re.search(r"; (\w+) \(.*; try (.*)", line).groups()
    assert f"try {value}." in notes(run)[f"chi2/{sensor} was {kind}"]
    assert not report(bag, f"{name}:={value}")[0].events.checks[sensor].kind.is_fault


def test_a_jump_of_the_fixes_is_told_with_counts_that_agree(bag_of, report):
    bag = bag_of([*robot(), *fixes(lambda t: 12.0 * (24 < t < 32))])
    run, summary = report(bag)
    updates, rejected = re.search(r"/chi2/gps +(\d+) .* (\d+) rejected", summary).groups()
    assert f"{rejected} of {updates} for gps" in " ".join(notes(run).values())
    assert run.events.totals["rejected", "/chi2/gps"] == int(rejected)
    (outliers,) = run.events.of_kind("rejected")
    assert outliers.text.endswith(f"({rejected} times)")
    assert all(f"{each.source}: {each.text}\n" in summary for each in run.events.incidents.values())
    (setting,) = re.findall(r"gate_timeout:=\d+", notes(run)["the position jumped"])
    assert "the position jumped" not in notes(report(bag, setting)[0])


def test_a_fault_of_the_set_up_leads_and_its_effects_get_no_advice(bag_of, report):
    findings = judge(report(bag_of([*robot(gyro_scale=57.3), *fixes()]))[0]).findings
    causes = [each for each in findings if each.title != "the estimate diverged"]
    assert causes[0].grade is Grade.BAD
    assert "gyro_scale" in causes[0].advice
    assert not any("noise_stddev" in each.text for each in findings)


def test_the_huskys_mounting_is_found(shared_data, replay, tmp_path):
    replay(shared_data / "bags" / "robot_localization_test1.bag", "--model", "navigation")
    verdict = judge(reading.read(tmp_path / "out"))
    assert "imu_mounting:=[0.0,0.0,0.0,1.5708,0.0,-1.5708]" in verdict.findings[0].text


def test_drivers_that_start_one_after_another_are_no_fault(bag_of, report):
    late = [row for row in robot() if row[0] > 6]
    run, summary = report(bag_of([*fixes(), *late]))
    assert "no message has arrived" not in summary + " ".join(notes(run))
