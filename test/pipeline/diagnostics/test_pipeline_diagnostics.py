import numpy as np
import pytest

from tsf_ros.estimators import Innovation
from tsf_ros.pipeline.diagnostics.consistency import Chi2Window, History, Kind, Verdict

OK, WARN, ERROR = range(3)


def verdict(scale, seed=0, accepted=True, **flags):
    window = Chi2Window()
    for chi2 in scale * np.random.default_rng(seed).chisquare(3, 150) / 3:
        window.add(Innovation("mag", 0.0, chi2, 3, accepted, **flags))
    return window.verdict()[0]


def test_the_verdict_is_two_sided():
    for seed in range(30):
        assert verdict(1, seed).text().startswith("consistent")
        assert verdict(3, seed).text().startswith("overconfident")
        assert verdict(1 / 3, seed).text().startswith("too cautious")


def test_a_noise_bound_excuses_only_a_low_mean():
    assert verdict(0.01, noise_is_bound=True).kind is Kind.CONSERVATIVE
    assert verdict(3, noise_is_bound=True).kind is Kind.OVERCONFIDENT


def test_a_gate_that_rejects_everything_is_reported():
    assert "100% of recent measurements were rejected" in verdict(50, accepted=False).text()
    assert verdict(50, accepted=False).excess == pytest.approx(50, rel=0.25)


@pytest.mark.parametrize(
    ("high", "low", "overall"),
    [
        (0, 30, Kind.CAUTIOUS),
        (2, 28, Kind.AT_TIMES),
        (2, 0, Kind.AT_TIMES),
        (15, 15, Kind.OVERCONFIDENT),
    ],
)
def test_a_run_has_one_verdict_however_its_reports_vary(high, low, overall):
    history = History()
    for kind, excess in [(Kind.CAUTIOUS, 0.01)] * low + [(Kind.OVERCONFIDENT, 9.0)] * high:
        history.add(Verdict(kind, "", excess))
    assert history.verdict(mean=0.3).kind is overall
    assert history.verdict(mean=0.3).excess == pytest.approx(9 if high else 0.3)


def test_correlated_values_get_the_bounds_of_one():
    window = Chi2Window(correlated=True)
    for _ in range(100):
        window.add(Innovation("state", 0.0, 3.0, 6, True))
    found, values = window.verdict()
    assert found.kind is Kind.CONSISTENT
    assert values["upper bound"] == pytest.approx(24.103 / 6, rel=1e-4)


def test_a_silent_magnetometer_starves_its_chi2_until_it_returns(bench):
    bench.run(2)
    assert bench.status("/ns/imu/mag").level == OK
    bench.run(6, field=None)
    assert bench.status("/ns/imu/mag").level == WARN
    assert bench.status("/ns/chi2/mag").message == "starved of /ns/imu/mag"
    assert sum(line.startswith("/ns/imu/mag: has gone silent") for line in bench.log) == 1
    bench.run(1)
    assert "silent" not in bench.status("/ns/imu/mag").message


def test_the_magnetometer_that_the_first_estimate_waits_for_is_named(make_bench):
    bench = make_bench(use_accel=False)
    bench.run(1, field=None)
    assert not bench.log
    bench.run(5, field=None)
    (line,) = bench.log
    assert line.startswith("/ns/imu/mag: no message has arrived; nothing else gives the attitude")
    assert not bench.pipeline.estimates


def test_a_silent_imu_is_an_error(bench):
    for _ in range(3):
        bench.pipeline.report(1_500_000_000)
    assert bench.status("filter").level == WARN
    assert bench.status("/ns/imu/data_raw").level == ERROR
    assert bench.out["/diagnostics"][-1].header.stamp.nanosec == 500_000_000
    bench.run(1)
    assert bench.status("filter").level == bench.status("/ns/imu/data_raw").level == OK


def test_bad_samples_are_all_counted_and_logged_once_a_minute(bench):
    bench.run(1)
    bench.log.clear()
    bench.run(2, gyro=(np.nan, 0, 0), field=None)
    status = bench.status("/ns/imu/data_raw")
    assert status.level == WARN
    assert [pair.value for pair in status.values if pair.key.startswith("dropped")] == ["100"]
    assert len([line for line in bench.log if line.startswith("/ns/imu/data_raw: ")]) == 1
    for _ in range(60):
        bench.pipeline.report(0)
    bench.run(0.02, gyro=(np.nan, 0, 0), field=None)
    assert bench.log[-1].endswith("(101 times so far)")


def test_a_lasting_warning_counts_once_for_each_time_that_it_begins(bench):
    for _ in range(2):
        bench.run(2)
        bench.run(8, field=None)
    ((topic, text, _),) = bench.pipeline.health.warnings()
    assert (topic, text[-9:]) == ("imu/mag", "(2 times)")
    assert text in [pair.value for pair in bench.status("/ns/imu/mag").values]


def test_a_driver_that_starts_late_leaves_no_warning(bench):
    bench.run(6, field=None)
    assert [topic for topic, *_ in bench.pipeline.health.warnings()] == ["imu/mag"]
    bench.run(1)
    assert list(bench.pipeline.health.warnings()) == []
