"""What a filter draws, placed in the world as rviz would place it."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("visualization_msgs", reason="visualization_msgs is not installed")
pytest.importorskip("rosbags", reason="rosbags is not installed")

from pipeline.conftest import Bench
from pipeline.test_pipeline_navigation import ODOMETRY, fix, links, matrix, pose, run, wheels

from tsf_ros.nodes.views.filter_view import FilterView
from tsf_ros.pipeline import NavigationPipeline
from tsf_ros.pipeline.messages import set_xyz, set_xyzw, xyz


def watched(**values):
    bench = Bench(**values)
    bench.view = FilterView(bench.pipeline, "node")
    return bench


def robot(**values):
    return watched(model=NavigationPipeline, **values)


def as_matrix(position, q):
    return matrix(xyz(position), (*xyz(q), q.w))


def in_world(bench, marker):
    """The marker's own frame."""
    frame, placed = marker.header.frame_id, as_matrix(marker.pose.position, marker.pose.orientation)
    while frame != bench.pipeline.world:
        link = links(bench, frame)[-1]
        placed = as_matrix(link.transform.translation, link.transform.rotation) @ placed
        frame = link.header.frame_id
    return placed


def drawn(bench, name):
    """The points of each marker of that name."""
    markers = [each for each in bench.view.draw() if each.ns == name and each.points]
    return [np.array([in_world(bench, m)[:3] @ (*xyz(p), 1) for p in m.points]) for m in markers]


def text(bench, name="status"):
    return [each.text.strip() for each in bench.view.draw() if each.ns == name and each.text]


def published(bench):
    last = bench.out["odometry/filtered"][-1].pose.pose
    return as_matrix(last.position, last.orientation)


@pytest.mark.parametrize("values", [{}, {"publish_tf": False}, {"world_frame": "odom"}])
@pytest.mark.parametrize("frame", ["base_link", "imu_link"])
def test_the_body_is_where_the_odometry_has_it(values, frame):
    bench = robot(**values)
    run(bench, 3, lambda t: wheels(bench, t, 1.0), frame=frame, gyro=(0, 0, 0.2))
    assert published(bench)[0, 3] > 2
    moving, still = ([m for m in bench.view.draw() if m.ns == "body"][-1] for _ in range(2))
    for hull in (moving, still):
        np.testing.assert_allclose(in_world(bench, hull), published(bench), atol=1e-9)
    assert (moving.frame_locked, still.frame_locked) == (values.get("publish_tf", True), False)
    assert bool(bench.out["/tf"]) == values.get("publish_tf", True)
    np.testing.assert_allclose(drawn(bench, "track")[0][-1], published(bench)[:3, 3])


def test_watching_changes_no_estimate_and_leaves_nothing_behind():
    benches = robot(), Bench(model=NavigationPipeline)
    for bench in benches:
        run(bench, 2, lambda t, bench=bench: (wheels(bench, t, 0.0), fix(bench, t)))
    assert benches[0].out["odometry/filtered"][-1].pose.pose == (
        benches[1].out["odometry/filtered"][-1].pose.pose
    )
    assert benches[0].log == benches[1].log == []
    assert not links(benches[1], "node/camera")

    bench, sent = benches[0], len(links(benches[0], "node/camera"))
    bench.view.close()
    run(bench, 1)
    assert len(links(bench, "node/camera")) == sent > 0


@pytest.mark.parametrize("values", [{}, {"constant_dt": 0.02}])
def test_a_rejected_fix_is_crossed_out_where_it_was(values):
    bench = robot(**values)
    run(bench, 6, lambda t: fix(bench, t, north=40.0 * (t == 5)))
    ((cross,), (used,)) = drawn(bench, "rejected fixes"), drawn(bench, "fixes")
    np.testing.assert_allclose([len(cross), *cross.mean(axis=0)], (4, 0, 40, 0), atol=0.1)
    assert len(used) > 50
    assert np.abs(used).max() < 0.1
    assert "1 rejected" in text(bench)[0]
    assert "rejected fixes" in text(bench, "legend")


@pytest.mark.parametrize("told_by", ["twist", "pose", "gyro"])
def test_the_wheels_own_path_is_their_arc(told_by):
    bench, rate = robot(), 0.1

    def aid(t):
        message = bench.stamped(ODOMETRY, t, "odom")
        if told_by == "pose":  # in a frame of the driver's own
            place = 7 + np.sin(rate * t + 1) / rate, -np.cos(rate * t + 1) / rate, 0
            message = pose(bench, t, place, yaw=rate * t + 1, frame="odom", kind=ODOMETRY)
        message.child_frame_id, message.twist.twist.linear.x = "base_link", 1.0
        message.twist.twist.angular.z = rate * (told_by == "twist")
        bench.send("wheel/odometry", message)

    run(bench, 8, aid, gyro=(0, 0, rate * (told_by == "gyro")))
    (path,) = drawn(bench, "wheels")
    chord = path[-1] - path[0]
    assert math.atan2(chord[1], chord[0]) == pytest.approx(rate * 7.9 / 2, abs=0.02)
    assert np.linalg.norm(chord) == pytest.approx(2 / rate * math.sin(rate * 7.9 / 2), abs=0.11)
    assert ("wheels + raw gyro" in text(bench, "legend")) == (told_by == "gyro")


def test_wheels_that_leave_the_view_branch_off_the_track_again():
    bench = robot(marker_size=0.2)

    def aid(t):
        message = bench.stamped(ODOMETRY, t, "odom")
        message.twist.twist.linear.x, message.twist.twist.angular.z = 1.0, 0.1
        bench.send("wheel/odometry", message)

    run(bench, 12, aid)
    *earlier, newest = drawn(bench, "wheels")
    assert [abs(path[-1, 1]) for path in earlier] == pytest.approx([1.2, 1.2], abs=0.15)
    assert abs(newest[0, 1]) < 0.1


@pytest.mark.parametrize("world", ["map", "odom"])
def test_the_error_is_against_the_truth_in_the_published_frame(world):
    bench = robot(world_frame=world)

    def aid(t):
        wheels(bench, t, 0.0)
        truth = pose(bench, t, (3, 4, 9), yaw=math.radians(20), frame=world, kind=ODOMETRY)
        bench.send("ground_truth/odometry", truth)

    run(bench, 2, aid)
    lines = dict(line.split(": ") for line in text(bench)[0].splitlines()[1:])
    assert lines["position"].endswith("error 5.0 m")
    assert lines["heading"].endswith("error 20 deg")
    (outline,) = [each for each in bench.view.draw() if each.ns == "truth"]
    expected = matrix((3, 4, 0), Rotation.from_euler("z", 20, degrees=True).as_quat())
    np.testing.assert_allclose(in_world(bench, outline), expected, atol=0.01)

    run(bench, 4, lambda t: wheels(bench, t, 0.0))
    assert "error" not in text(bench)[0]


@pytest.mark.parametrize(("axes", "north"), [("enu", (0, 2, -4)), ("ned", (2, 0, 4))])
def test_the_fields_are_on_the_published_axes_and_can_be_told_apart(axes, north):
    bench = watched(world_frame=axes)
    bench.run(2, field=(-20e-6, 0, -40e-6))
    tips = [drawn(bench, f"{which} field")[0][1] for which in ("measured", "expected")]
    for tip in tips:
        np.testing.assert_allclose(tip / np.linalg.norm(tip), np.divide(north, 20**0.5), atol=0.01)
    assert np.linalg.norm(tips[1]) > 1.3 * np.linalg.norm(tips[0])


def test_from_above_the_field_is_a_compass_needle():
    bench = robot(declination=0.3)
    bench.run(2, field=(-20e-6, 0, -40e-6))
    for which in ("measured", "expected"):
        tip = drawn(bench, f"{which} field")[0][1]
        north = math.sin(0.3), math.cos(0.3), 0
        np.testing.assert_allclose(tip / np.linalg.norm(tip), north, atol=0.01)


def test_a_dead_magnetometer_draws_no_field():
    bench = watched()
    bench.run(2)
    assert drawn(bench, "measured field")
    bench.run(4, field=(0, 0, 0))
    assert not drawn(bench, "measured field")


def test_a_truth_in_another_frame_is_not_drawn_on_the_estimate():
    bench = robot()

    def aid(t):
        wheels(bench, t, 0.0)
        bench.send("ground_truth/odometry", pose(bench, t, (30, 40, 0), 0, "world", ODOMETRY))

    run(bench, 2, aid)
    assert "not compared, as it is in world" in text(bench)[0]
    assert not drawn(bench, "truth")


def test_of_two_odometries_the_first_is_drawn_whichever_comes_first():
    marks = [i in (6, 11) for i in range(15)]
    bench = robot(odom0="wheel", odom0_config=marks, odom1="vio", odom1_config=marks)

    def aid(t):
        for topic, speed in (("vio", 1.2), ("wheel", 1.0)):
            message = bench.stamped(ODOMETRY, t, "odom")
            message.twist.twist.linear.x, message.twist.twist.angular.z = speed, 1e-6
            bench.send(topic, message)

    for step in range(1, 31):
        aid(step / 10)
    (path,) = drawn(bench, "wheels")
    assert path[-1, 0] - path[0, 0] == pytest.approx(2.8, abs=0.11)
    assert "odom0 alone" in text(bench, "legend")


def test_frames_that_a_recording_holds_get_no_second_parent():
    bench = robot()
    bench.send("/tf", bench.tf("map", "node/camera", (30, 0, 0)))
    run(bench, 1)
    assert not links(bench, "node/camera")
    assert {marker.header.frame_id for marker in bench.view.draw()} == {"map"}


def test_an_unknown_heading_is_named_and_stays_beside_the_body():
    bench = robot()
    run(bench, 2, lambda t: fix(bench, t))
    assert "heading: unknown" in text(bench)[0]
    fan, rim, _ = drawn(bench, "uncertainty")
    assert np.linalg.norm(fan, axis=1).max() == pytest.approx(3, abs=0.01)
    assert np.ptp(rim[:, :2], axis=0) == pytest.approx((6, 6), abs=0.2)


def test_a_silent_sensor_is_named_apart_from_those_that_are_well():
    bench = robot()
    run(bench, 4, lambda t: (wheels(bench, t, 0.0), fix(bench, t)))
    assert len(text(bench)) == 1
    run(bench, 5, lambda t: wheels(bench, t, 0.0))
    well, faults = text(bench)
    assert "wheel: chi2" in well
    assert "gps" not in well
    assert "/ns/gps/fix: has gone silent" in faults


def test_a_restart_clears_the_trails():
    bench = robot(world_frame="odom")
    run(bench, 3, lambda t: wheels(bench, t, 1.0))
    assert drawn(bench, "track")
    bench.pipeline.reset()
    run(bench, 1, lambda t: wheels(bench, t, 0.0))
    assert drawn(bench, "body")
    assert drawn(bench, "track") == drawn(bench, "wheels") == []


@pytest.mark.parametrize("seed", range(3))
def test_wild_numbers_never_reach_rviz(seed):
    bench, rng = robot(), np.random.default_rng(seed)

    def wild(*usual):
        choices = [np.nan, np.inf, -1e308, 1e15, 1e7, 0.0]
        return [float(rng.choice(choices) if rng.random() < 0.1 else each) for each in usual]

    def aid(t):
        for topic in ("wheel/odometry", "ground_truth/odometry"):
            message = bench.stamped(ODOMETRY, t, "map")
            set_xyz(message.pose.pose.position, wild(t, 0, 0))
            set_xyzw(message.pose.pose.orientation, wild(0, 0, 0, 1))
            set_xyz(message.twist.twist.linear, wild(1, 0, 0))
            set_xyz(message.twist.twist.angular, wild(0, 0, 0.01))
            bench.send(topic, message)
        fix(bench, t, north=wild(0)[0])
        bench.run(0.02, field=wild(0, 2e-5, -4e-5), frame="base_link", gyro=wild(0, 0, 0))
        for marker in bench.view.draw():
            assert np.isfinite([xyz(each) for each in (marker.pose.position, *marker.points)]).all()

    run(bench, 8, aid)
    assert drawn(bench, "body")
