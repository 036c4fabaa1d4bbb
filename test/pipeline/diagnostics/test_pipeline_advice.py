"""The advice names only parameters that the filter has, and values that they accept."""

import re

import pytest

from tsf_ros.pipeline import AttitudePipeline, NavigationPipeline
from tsf_ros.pipeline.diagnostics.consistency import Kind, Verdict

EKF = {"odom0": "odom", "odom0_config": [i in (6, 7) for i in range(15)]}
VERDICTS = [
    Verdict(Kind.OVERCONFIDENT, excess=9.0),
    Verdict(Kind.OVERCONFIDENT, excess=1e12),
    Verdict(Kind.AT_TIMES, excess=9.0),
    Verdict(Kind.CAUTIOUS, excess=0.01),
    Verdict(Kind.CONSERVATIVE, excess=0.0),
]


@pytest.mark.parametrize(
    ("model", "given"),
    [
        (AttitudePipeline, {"use_orientation": True, "velocity_bound": 1.5}),
        (AttitudePipeline, {"use_accel": False}),
        (NavigationPipeline, {"ground_vehicle": True}),
        (NavigationPipeline, EKF),
    ],
)
def test_every_advice_can_be_followed(make_bench, model, given):
    pipeline = make_bench(model=model, **given).pipeline
    names = [row.topic[5:] for row in pipeline.outputs if row.topic.startswith("chi2/")]
    pipeline.estimator._journal.variances.update(dict.fromkeys(names, (0.04,) * 3))
    followed = 0
    for advice in {pipeline.health.adviser.advice(n, each) for n in names for each in VERDICTS}:
        named = re.findall(r"[\w.]*_[\w.]*\w", advice)
        assert {name for name in named if "sensors." not in name} <= set(model.parameter_names())
        if named and (value := re.search(r"; try (.*)", advice)):
            make_bench(model=model, **given | {named[0]: float(value[1])})
            followed += 1
    assert followed >= 2


def test_wheels_are_told_to_lower_their_noise_only_down_to_the_default(make_bench):
    def advice(stddev):
        pipeline = make_bench(model=NavigationPipeline, wheel_noise_stddev=stddev).pipeline
        return pipeline.health.adviser.advice("wheel", Verdict(Kind.CONSERVATIVE, excess=0.0025))

    assert (
        advice(0.5) == "wheel_noise_stddev (0.5 m/s) is about 20 times the observed noise; try 0.05"
    )
    assert "nothing to set" in advice(0.05)


def test_a_steady_turn_that_is_rejected_as_rest_is_no_fault(make_bench):
    bench = make_bench(use_mag=False)
    bench.run(4, field=None)
    bench.run(15, gyro=(0, 0, 0.1), field=None)
    assert bench.pipeline.health.windows["chi2/rest"].rejected > 50
    assert bench.log == []
