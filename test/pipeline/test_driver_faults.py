"""What drivers get wrong: each is mended, or named with a remedy that works."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.pipeline import AttitudePipeline, NavigationPipeline, messages
from tsf_ros.pipeline.imu.bursts import Bursts

HZ, GRAVITY, FIELD = 50, (0, 0, 9.81), (0, 20e-6, -45e-6)
SWAPPED = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
both = pytest.mark.parametrize("model", [AttitudePipeline, NavigationPipeline])


def motion(seconds, tumbles=True):
    """It rests for a second, and then turns about the vertical, or about all axes."""
    t, rng = np.arange(seconds * HZ) / HZ, np.random.default_rng(0)
    rates = np.c_[np.sin(0.9 * t) * tumbles, np.sin(1.3 * t) * tumbles, 0.7 + 0 * t]
    rates[:HZ] = 0
    poses = [Rotation.identity()]
    for step in Rotation.from_rotvec(rates[1:] / HZ):
        poses.append(poses[-1] * step)
    truth = Rotation.concatenate(poses)
    gyro, accel, field = (
        rng.normal(each, noise)
        for each, noise in (
            (rates, 1e-3),
            (truth.inv().apply(GRAVITY), 0.02),
            (truth.inv().apply(FIELD), 2e-7),
        )
    )
    return SimpleNamespace(t=t, gyro=gyro, accel=accel, field=field, truth=truth)


def send_field(bench, t, field):
    message = bench.stamped("sensor_msgs/msg/MagneticField", t)
    messages.set_xyz(message.magnetic_field, field.tolist())
    bench.send("imu/mag", message)


def play(bench, run, **changed):
    run = SimpleNamespace(**vars(run) | changed)
    for i, t in enumerate(run.t):
        bench.send_imu(bench.imu(t, run.gyro[i], run.accel[i]))
        if run.field is not None:
            send_field(bench, t, run.field[i])
    return bench


def error_deg(bench, truth):
    estimate = Rotation.from_quat(bench.pipeline.estimator.estimate.orientation_xyzw)
    return np.degrees((estimate * truth.inv()).magnitude())


def said(bench):
    return {kind: each.text for (_, kind), each in bench.pipeline.health.complaints.items()}


@both
@pytest.mark.parametrize("tumbles", [True, False])
def test_a_sound_driver_gets_no_warning_even_with_hard_iron(make_bench, model, tumbles):
    run = motion(15, tumbles)
    assert said(play(make_bench(model=model), run)) == {}
    assert "axes" not in said(play(make_bench(model=model), run, field=run.field + 3e-5))


@both
@pytest.mark.parametrize("every", [1, 3])
def test_gyro_and_accelerometer_on_two_topics_are_joined(make_bench, model, every):
    run, bench = motion(8), make_bench(model=model)
    sideways = Rotation.from_euler("x", 90, degrees=True)
    bench.send("/tf_static", bench.tf("imu", "accel", xyzw=sideways.as_quat()))
    for i, t in enumerate(run.t):
        if i % every == 0:
            accel = sideways.inv().apply(run.accel[i])
            bench.send("imu/accel_raw", bench.imu(t, accel=accel, frame="accel"))
        bench.send_imu(bench.imu(t, run.gyro[i], (0, 0, 0)))
        send_field(bench, t, run.field[i])
    united = play(make_bench(model=model), run).pipeline.estimator.estimate
    assert error_deg(bench, Rotation.from_quat(united.orientation_xyzw)) < 0.5
    assert said(bench) == {}


@both
def test_the_gyros_topic_alone_asks_for_the_other(make_bench, model):
    run = motion(1)
    bench = play(make_bench(model=model), run, accel=0 * run.accel)
    assert any("remap imu/accel_raw" in text for text in said(bench).values())


@pytest.mark.parametrize("offset_s", [-1000, -0.3, 1])
def test_an_accelerometer_on_another_clock_is_named(bench, offset_s):
    for t in np.arange(3 * HZ) / HZ:
        bench.send_imu(bench.imu(t, accel=(0, 0, 0)))
        bench.send("imu/accel_raw", bench.imu(t + offset_s))
    assert f"{offset_s:+.3g} s from the gyro's" in said(bench)["clock"]
    assert "remap" not in " ".join(said(bench).values())


def test_the_gyro_may_start_before_the_accelerometer(bench):
    for i in range(HZ):
        bench.send_imu(bench.imu(i / HZ, accel=(0, 0, 0)))
        if i > 2:
            bench.send("imu/accel_raw", bench.imu(i / HZ))
    assert bench.pipeline.estimates
    assert said(bench) == {}


def test_an_accelerometer_that_stops_is_not_held_for_ever(bench):
    bench.send("imu/accel_raw", bench.imu(0))
    for t in np.arange(HZ) / HZ:
        bench.send_imu(bench.imu(t, accel=(0, 0, 0)))
    assert bench.pipeline.dropped == {("imu/data_raw", "no acceleration"): HZ // 2}


@both
def test_a_gyro_of_zeros_is_named_until_it_moves(make_bench, model):
    run, bench = motion(5, tumbles=False), make_bench(model=model)
    play(bench, run, gyro=0 * run.gyro, field=None)
    assert "gyro reads only zeros" in said(bench)["dead gyro"]
    bench.send_imu(bench.imu(5, (0, 0, 0.1)))
    assert "dead gyro" not in said(bench)


@pytest.mark.parametrize("rests_first", [False, True])
def test_a_gyro_that_dies_is_told_from_one_that_is_rounded_at_rest(bench, rests_first):
    run = motion(6, tumbles=False)
    run.gyro[2 * HZ :] = 0
    run.gyro[:HZ] *= not rests_first
    assert ("dead gyro" in said(play(bench, run, field=None))) != rests_first


def test_a_simulator_without_noise_has_no_dead_gyro(bench):
    bench.run(5)
    assert said(bench) == {}


@both
@pytest.mark.parametrize("shaking", [0.02, 0.7, 2.0])
def test_missing_gravity_is_named(make_bench, model, shaking):
    run = motion(3, tumbles=False)
    accel = np.random.default_rng(1).normal(0, shaking, run.accel.shape)
    warnings = said(play(make_bench(model=model), run, accel=accel, field=None))
    assert list(warnings) == ["no gravity"]
    assert "removed gravity" in warnings["no gravity"]


@both
@pytest.mark.parametrize(("force", "seconds"), [(1.2, 5), (1.0, 2), (9.0, 0.1)])
def test_missing_gravity_is_named_after_a_start_in_motion(make_bench, model, force, seconds):
    run = motion(7, tumbles=False)
    accel = run.accel - GRAVITY + np.outer(run.t < seconds, (force, 0, 0))
    bench = play(make_bench(model=model), run, gyro=run.gyro * (1, 1, 0), accel=accel, field=None)
    assert list(said(bench)) == ["no gravity"]


def test_wheels_go_on_without_gravity(make_bench):
    bench, rng = make_bench(model=NavigationPipeline), np.random.default_rng(2)
    for t in np.arange(6 * HZ) / HZ:
        wheels = bench.stamped("nav_msgs/msg/Odometry", t, "odom")
        wheels.child_frame_id, wheels.twist.twist.linear.x = "imu", 0.5
        bench.send("wheel/odometry", wheels)
        bench.send_imu(bench.imu(t, rng.normal(0, 1e-3, 3), rng.normal(0, 0.02, 3)))
    np.testing.assert_allclose(bench.pipeline.estimator.estimate.position, (3, 0, 0), atol=0.1)


@pytest.mark.parametrize(
    ("axes", "names", "tumbles"),
    [
        (SWAPPED, "(y, x, -z)", False),
        (SWAPPED, "(y, x, -z)", True),
        (np.diag([1, -1, -1]), "(x, -y, -z)", True),
        (np.diag([1, 1, -1]), "(x, y, -z)", True),
        (np.diag([-1, 1, 1]), "(-x, y, z)", True),
        (np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]), "(-y, x, z)", True),
        (np.eye(3)[[1, 2, 0]], "(y, z, x)", True),
    ],
)
def test_magnetometer_axes_are_named_with_what_fits(make_bench, axes, names, tumbles):
    run = motion(15, tumbles)
    field = run.field @ axes
    text = said(play(make_bench(), run, field=field))["axes"]
    assert names in text
    assert ("check the heading against north" in text) != tumbles

    name, value = re.search(r"set (\w+) to (\[.*\])", text).groups()
    mended = play(make_bench(**{name: json.loads(value)}), run, field=field)
    assert error_deg(mended, run.truth[-1]) < 2
    assert said(mended) == {}


def test_the_advice_allows_for_the_imus_own_mounting(make_bench):
    run, mounting = motion(15), {"imu_mounting": [0.1, 0.0, 0.0, 0.0, 0.0, np.pi / 2]}
    text = said(play(make_bench(**mounting), run, field=run.field @ SWAPPED))["axes"]
    mounting["mag_mounting"] = json.loads(re.search(r"\[.*\]", text)[0])
    mended = play(make_bench(**mounting), run, field=run.field @ SWAPPED)
    assert error_deg(mended, run.truth[-1] * Rotation.from_euler("z", -np.pi / 2)) < 2


def arrivals(t, batch_s, gap_s, jitter_s=0.0):
    """A driver wakes every `batch_s`, and stamps all that it finds as it sends it."""
    wakes = np.arange(0, t[-1] + 2 * batch_s, batch_s) + 1e-4
    wakes += np.random.default_rng(3).uniform(0, jitter_s, len(wakes))
    batch = np.searchsorted(wakes, t)
    return wakes[batch] + gap_s * (np.arange(len(t)) - np.searchsorted(batch, batch))


def evened(stamps):
    bursts = Bursts()
    return np.array([bursts.even(stamp, i) for i, stamp in enumerate(stamps.tolist())])


@pytest.mark.parametrize(
    ("hz", "batch_s", "gap_s", "jitter_s"),
    [
        (100, 0.1, 1e-5, 0),
        (100, 0.1, 0, 0),
        (100, 0.016, 1e-4, 0),
        (100, 0.1, 0.0022, 0),
        (200, 0.05, 2e-4, 0.02),
        (1000, 0.016, 2e-5, 0.002),
        (50, 1.0, 0, 0),
    ],
)
def test_bursts_are_evened_out_to_within_a_period(hz, batch_s, gap_s, jitter_s):
    t = np.arange(20 * hz) / hz
    times = evened(arrivals(t, batch_s, gap_s, jitter_s))[8 * hz :]
    assert np.abs(times - t[8 * hz :]).max() < 1.1 / hz + 2 * gap_s * hz * batch_s
    assert np.quantile(np.abs(np.diff(times) * hz - 1), 0.9) < 0.2
    assert np.diff(times).min() > 0


def test_stalls_that_recur_are_evened_out():
    t = np.arange(2000) / 100
    stamps = np.where(t % 3 > 2.595, t // 3 * 3 + 3 - (3 - t % 3) * 1e-3, t)
    assert np.abs(evened(stamps) - t)[500:].max() < 0.011


@pytest.mark.parametrize("hz", [100, 1000])
@pytest.mark.parametrize("start_s", [0.1, 5])
def test_a_dropout_is_no_burst(hz, start_s):
    t = np.arange(10 * hz) / hz
    t = t[(t < start_s) | (t > start_s + 1.2)]
    assert (evened(t) == t).all()


def test_time_catches_up_with_a_lost_burst():
    t = np.delete(np.arange(1000) / 100, np.s_[501:521])
    assert np.abs(evened(arrivals(t, 0.1, 1e-5)) - t)[560:].max() < 0.003


@pytest.mark.parametrize("hz", [10, 100, 2000])
@pytest.mark.parametrize("kept", [1, 0.6])
def test_jitter_and_lost_samples_are_no_bursts(hz, kept):
    rng = np.random.default_rng(4)
    t = (np.arange(5000) + rng.uniform(0, 0.4, 5000))[rng.random(5000) < kept] / hz
    assert (evened(t) == t).all()


def test_the_outputs_have_the_even_stamps(make_bench):
    run = motion(8)
    bench = play(make_bench(), run, t=arrivals(run.t, 0.1, 1e-5))
    stamps = [messages.seconds(each.header.stamp) for each in bench.out["odometry/filtered"]]
    np.testing.assert_allclose(np.diff(stamps[-100:]), 1 / HZ, atol=1e-3)
    assert error_deg(bench, run.truth[-1]) < 1
    assert list(said(bench)) == ["bursts"]


def test_a_second_magnetometer_is_told_its_own_parameter(make_bench):
    bench = make_bench(**{"sensors.compass.class": "tsf_ros.sensors.Magnetometer"})
    for t in np.arange(10) / HZ:
        bench.send_imu(bench.imu(t))
        message = bench.stamped("sensor_msgs/msg/MagneticField", t)
        message.magnetic_field.y = 0.5
        bench.send("compass", message)
    assert "set sensors.compass.scale to 0.0001" in said(bench)["compass: field unit"]


@both
def test_advice_names_only_parameters_that_this_node_has(make_bench, model):
    run, texts = motion(8), []
    for fault in (
        {"gyro": np.degrees(run.gyro)},
        *({"accel": run.accel * factor} for factor in (0, 0.01, 0.1, 0.4, 1e4)),
        {"field": run.field * 1e4},
        {"field": run.field @ SWAPPED},
        {"t": 0 * run.t, "field": None},
    ):
        texts += said(play(make_bench(model=model), run, **fault)).values()
    named = set(re.findall(r"(?<![/\w])[a-z]+(?:_[a-z]+)+", " ".join(texts)))
    assert {"accel_scale", "constant_dt", "mag_mounting"} < named <= set(model.parameter_names())
