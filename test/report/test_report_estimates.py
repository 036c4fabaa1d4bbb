"""What the verdict finds in the estimates alone, as in a bag that has nothing else."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("matplotlib", reason="the report needs matplotlib")

from tsf_ros.pipeline.messages import set_xyz, set_xyzw
from tsf_ros.recordings import bags
from tsf_ros.report import motion, page, reading
from tsf_ros.report.verdict import judge
from tsf_ros.report.verdict.finding import Grade

T = np.arange(200) / 5
WOBBLE = 0.1 + 0.01 * np.sin(T)  # the σ of a state that a sensor holds


@pytest.fixture
def run_of(bag_of):
    """A body that moves along its x axis. Each argument is a number, or one for each time."""

    def read(x=T, speed=1.0, yaw=0.0, rate=0.0, sigma=WOBBLE, speed_sigma=WOBBLE, yaw_sigma=0.02):
        def estimate(t, x, speed, yaw, rate, sigma, speed_sigma, yaw_sigma):
            message = bags.blank("nav_msgs/msg/Odometry")
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(t * 1e9), 10**9)
            set_xyz(message.pose.pose.position, (x, 0.0, 0.0))
            set_xyzw(message.pose.pose.orientation, Rotation.from_euler("z", yaw).as_quat())
            message.twist.twist.linear.x, message.twist.twist.angular.z = speed, rate
            message.pose.covariance[::7] = np.square([sigma] * 3 + [0.01, 0.01, yaw_sigma])
            message.twist.covariance[::7] = speed_sigma**2
            return t, "/odometry/filtered", message

        rows = np.broadcast(T, x, speed, yaw, rate, sigma, speed_sigma, yaw_sigma)
        return reading.read(bag_of(estimate(*row) for row in rows))

    return read


def faults(run):
    return [each.title for each in judge(run).findings if each.grade is not Grade.GOOD]


def test_sound_motion_has_no_fault_however_fast(run_of):
    assert faults(run_of()) == []
    assert faults(run_of(x=3 * T**2, speed=6 * T)) == []
    assert "too little" in judge(run_of()).headline


def test_a_track_that_leaves_the_planet_has_diverged_though_its_covariance_covers_it(run_of):
    away = np.expm1(np.maximum(T - 20, 0))
    verdict = judge(run_of(x=T + away, sigma=0.1 + 2 * away))
    assert (verdict.grade, verdict.headline) == (Grade.BAD, "Serious: the estimate diverged.")
    assert f"{(T + away)[-1] / 1e3:,.0f} km" in verdict.findings[0].text


def test_a_velocity_that_nothing_holds_has_diverged(run_of):
    coasted = np.maximum(T - 10, 0)
    run = run_of(x=T + coasted**2, speed=1 + 2 * coasted, speed_sigma=0.1 + 0.05 * coasted)
    assert "After 10 s no sensor held the velocity" in judge(run).findings[0].text


def test_an_estimate_that_is_not_a_number_has_diverged(run_of):
    assert faults(run_of(x=np.where(T < 20, T, np.nan))) == ["the estimate diverged"]


@pytest.mark.parametrize("batch", [101, 4096])
def test_a_jump_counts_only_beyond_the_covariance(run_of, monkeypatch, batch):
    monkeypatch.setattr(motion, "BATCH", batch)  # the first ends just before the jump
    (finding, *_) = judge(run_of(x=T + 3 * (T > 20))).findings
    assert (finding.title, finding.grade) == ("the position jumped", Grade.FAIR)
    assert "once, by 3 m at 20.2 s" in finding.text
    assert faults(run_of(x=T + 3 * (T > 20), sigma=2.0)) == []
    assert faults(run_of(x=T + 300 * (T > 1))) == []  # the first fix
    assert faults(run_of(x=0.0, speed=0.0, yaw=1.0 * (T > 20))) == ["the attitude jumped"]


@pytest.mark.parametrize("batch", [7, 4096])
def test_a_spin_is_unwrapped_and_is_no_jump(run_of, monkeypatch, batch):
    monkeypatch.setattr(motion, "BATCH", batch)
    run = run_of(x=0.0, speed=0.0, yaw=2 * T, rate=2.0)
    t, angles = run.motion.attitude.arrays()
    assert t == pytest.approx(T)
    assert angles[:, 2] == pytest.approx(np.degrees(2 * T))
    assert faults(run) == []


def test_a_heading_that_was_never_known_leads(run_of):
    assert judge(run_of(yaw_sigma=1.8)).headline == "Serious: the heading was unknown throughout."
    assert faults(run_of(yaw_sigma=np.where(T < 25, 1.8, 0.02))) == []


@pytest.mark.parametrize("absurd", [np.nan, np.inf, -1.0, 0.0, 1e308])
def test_absurd_numbers_still_give_a_page(bag_of, absurd):
    def messages():
        for k in range(60):
            good = 1.0 if k < 30 else absurd
            odometry, fix = (
                bags.blank("nav_msgs/msg/Odometry"),
                bags.blank("sensor_msgs/msg/NavSatFix"),
            )
            odometry.header.stamp.sec, odometry.pose.pose.orientation.w = k, 1.0
            for vector in (
                odometry.pose.pose.position,
                odometry.twist.twist.linear,
                odometry.twist.twist.angular,
            ):
                set_xyz(vector, (good, good, good))
            odometry.pose.covariance[::7] = odometry.twist.covariance[::7] = good
            fix.latitude, fix.longitude, fix.altitude = 48.0, 11.0, good
            yield from (("/odometry/filtered", odometry), ("/odom", odometry), ("/fix", fix))

    run = reading.read(bag_of(messages()))
    assert 'alt="Track"' in page.render(run, judge(run))
