"""What a pipeline does, and leaves undone, for outputs that nobody takes."""

import pytest

from tsf_ros.estimators import AttitudeEstimator
from tsf_ros.pipeline import AttitudePipeline


def test_no_estimate_is_read_out_for_nobody(make_bench, monkeypatch):
    read, reads = AttitudeEstimator.estimate.fget, []
    unwanted = [row.topic for row in AttitudePipeline.OUTPUTS]
    idle, busy = make_bench(unwanted, publish_tf=False), make_bench(publish_tf=False)
    with monkeypatch.context() as patch:
        patch.setattr(AttitudeEstimator, "estimate", property(lambda e: reads.append(e) or read(e)))
        idle.run(2)
    assert not reads
    busy.run(2)
    assert idle.pipeline.estimates == busy.pipeline.estimates > 0
    assert idle.pipeline.health.now == busy.pipeline.health.now

    unwanted.clear()
    for bench in (idle, busy):
        bench.run(0.02)
    assert idle.out["imu/data"][-1].orientation == busy.out["imu/data"][-1].orientation


def test_the_field_is_the_last_usable_one_calibrated_and_on_the_imu_axes(make_bench):
    soft_iron = [2.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
    bench = make_bench(hard_iron=[1.0, 0.0, 0.0], soft_iron=soft_iron, mag_scale=1e-6)
    assert bench.pipeline.field is None
    bench.pipeline.on_tf_static(bench.tf("imu", "compass", xyzw=(0, 0, 0.5**0.5, 0.5**0.5)))
    bench.run(0.1, field=(11, 0, -45), mag_frame="compass")
    bench.run(0.1, field=(0, 0, 0), mag_frame="compass")
    assert bench.pipeline.field == pytest.approx((0, 20e-6, -45e-6), abs=1e-12)
