import pytest

from tsf_ros.pipeline.diagnostics.truth import TruthMatcher
from tsf_ros.pipeline.messages import set_xyzw


def matches(pose_delay, bias_delay, *, offset=0.0, count=1000):
    """Estimates at 50 Hz and truth at 10 Hz; each value is its own sample's number."""
    matcher, found = TruthMatcher(), []
    events = [(k, 0, matcher.add_estimate, [k / 50, k]) for k in range(count)]
    for k in range(0, count - 1, 5):
        events.append((k + pose_delay, 1, matcher.add_state, [k / 50 + offset, k]))
        if bias_delay is not None:
            events.append((k + bias_delay, 2, matcher.add_gyro_bias, [k / 50 + offset, k]))
    for _, _, add, arguments in sorted(events, key=lambda event: event[:2]):
        add(*arguments)
        found += matcher.take()
    found += matcher.take(last=True)
    return found


@pytest.mark.parametrize("delays", [(0, 0), (-300, -300), (200, 200), (200, -300), (0, 3)])
@pytest.mark.parametrize("offset", [0.0, 0.002, -0.002])
def test_truth_meets_its_own_estimate_early_or_late(delays, offset):
    assert matches(*delays, offset=offset) == [(k, k, k) for k in range(0, 1000, 5)]


def test_truth_needs_no_bias():
    assert matches(0, None) == [(k, k, None) for k in range(0, 1000, 5)]


def test_truth_between_estimates_is_not_scored():
    assert matches(0, 0, offset=0.01) == []


def test_estimates_are_not_kept_for_ever():
    assert matches(2000, None)[0][0] == 745  # before any truth: the newest 256
    matcher = TruthMatcher()
    matcher.add_state(-1.0, "first")
    for k in range(5000):
        matcher.add_estimate(k, k)
    for k in (903, 904):
        matcher.add_state(k, k)
    assert [pose for _, pose, _ in matcher.take(last=True)] == [904]


def test_one_wild_stamp_does_not_block_the_rest():
    matcher = TruthMatcher()
    matcher.add_state(1e9, "wild")
    matcher.add_state(1.0, "good")
    matcher.add_estimate(1.0, "estimate")
    assert [pose for _, pose, _ in matcher.take(last=True)] == ["good"]


def test_chi2_state_is_that_of_the_estimate_with_the_same_stamp(bench):
    bench.run(1)
    estimate, truth = bench.pipeline.estimator.estimate, (0.6, 0.0, 0.0, 0.8)
    bench.run(1)
    pose = bench.stamped("nav_msgs/msg/Odometry", 1.0)
    bench.pipeline.on_true_odometry(pose)
    assert bench.pipeline.dropped["ground_truth/odometry", "invalid"] == 1
    set_xyzw(pose.pose.pose.orientation, truth)
    bench.pipeline.on_true_odometry(pose)
    bench.pipeline.on_true_gyro_bias(bench.stamped("geometry_msgs/msg/Vector3Stamped", 1.0))
    (chi2,) = bench.out["chi2/state"]
    assert chi2.data == pytest.approx(estimate.chi2(truth, (0, 0, 0)))
