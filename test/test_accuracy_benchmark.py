"""`python -m benchmarks.accuracy`: its scores against known answers, and a tiny folder."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

# Last on the path, so that an installed tsf_ros still wins over the checkout's.
sys.path.append(str(Path(__file__).resolve().parents[1]))

from benchmarks.accuracy import bags, earth, gnss, peers, runs, scores, simulated, wheels
from benchmarks.accuracy.__main__ import main
from benchmarks.accuracy.scores import PlanarPath
from benchmarks.accuracy.tables import figure

ORIGIN = np.array([48.0, 11.0, 500.0])


def turned(recording, axis, degrees):
    return (
        Rotation.from_euler(axis, degrees, degrees=True) * Rotation.from_quat(recording.quat)
    ).as_quat()


def save(folder, name, arrays):
    (folder / name).parent.mkdir(exist_ok=True)
    np.savez(folder / name, **{key: each for key, each in arrays.items() if each is not None})


def cells(text, first):
    """Of the first row that begins with `first`, by heading."""
    for table in text.split("\n\n"):
        rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
        for row in rows[2:]:
            if row[0].startswith(first):
                return dict(zip(rows[0], row, strict=True))
    raise AssertionError(f"no row {first} in {text}")


def number(cell):
    return float(cell.split()[0].rstrip("°"))


@pytest.fixture(scope="module")
def rover():
    return simulated.straight_run(1, 2, seed=0)


@pytest.fixture(scope="module")
def robot():
    return simulated.indoor_robot(0, duration=70, speed=1.5, imu_rate=25)


@pytest.fixture(scope="module")
def car():
    """East at 10 m/s, and from 60 s on also north at 0.2 m/s²."""
    t = np.arange(1500) / 20
    enu = np.c_[10 * t, 0.1 * np.maximum(t - 60, 0) ** 2, 0 * t][::10]
    return {
        "t": t,
        "gyro": np.random.default_rng(0).normal(0, 1e-3, (len(t), 3)),
        "accel": np.c_[0 * t, 0.2 * (t > 60), 0 * t + 9.81],
        "fix_t": t[::10],
        "fix_lla": earth.to_lla(enu, ORIGIN),
        "fix_std": np.full(enu.shape, 0.02),
    }


@pytest.fixture
def no_peers(monkeypatch):
    for module in ("vqf", "ahrs", "pyins"):
        monkeypatch.setitem(sys.modules, module, None)
    peers.installed.cache_clear()
    yield
    peers.installed.cache_clear()


@pytest.mark.parametrize(("axis", "expected"), [("z", (4, 0)), ("x", (4, 4))])
def test_an_attitude_error_is_split_on_the_world_s_axes(rover, axis, expected):
    tumbling = replace(rover, quat=Rotation.from_rotvec(np.outer(rover.t, (1, 2, 3))).as_quat())
    estimate = turned(tumbling, axis, 4)[rover.scored]
    assert runs.attitude_error(tumbling, estimate) == pytest.approx(expected, abs=1e-6)
    blind = runs.attitude_error(replace(tumbling, mag=None), estimate)
    assert blind.total == pytest.approx(expected[1], abs=1e-6)


def test_a_tilt_lies_on_the_estimate_s_axes_whatever_the_true_heading():
    estimate = Rotation.from_euler("xyz", [[-0.1, 0, 0]]).as_quat()
    truth = Rotation.from_euler("xyz", [[0, 0, 2.0]]).as_quat()
    assert scores.tilt_errors(estimate, truth)[0] == pytest.approx([0.1, 0])


@pytest.mark.parametrize(("stddev_factor", "inside"), [(1, 0.95), (0.5, 1 - 0.05**0.25)])
def test_coverage_of_gaussian_errors(stddev_factor, inside):
    covariance = np.array([[4, 1.5], [1.5, 1]])
    errors = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 20_000)
    stated = np.tile(stddev_factor**2 * covariance, (len(errors), 1, 1))
    assert scores.coverage(errors, stated) == pytest.approx((inside, 1 / stddev_factor), rel=0.02)


def test_drift_of_a_scale_error_and_of_a_gyro_bias_in_any_frame():
    t = np.arange(0, 1000, 0.1)
    truth = PlanarPath(t, t + 0j, 0 * t)
    long = PlanarPath(t, 7 + 1.02 * t * np.exp(3j), 0 * t + 3)
    assert scores.drift(long, truth) == pytest.approx(0.02, rel=0.01)
    assert scores.errors_since_start(long, truth)[-1] @ (1, 1j) == pytest.approx(
        20 * np.exp(3j), rel=0.01
    )
    bias = 0.002  # at 1 m/s, the error after 50 m is bias × 50² / 2
    curved = PlanarPath(t, (np.exp(1j * bias * t) - 1) / (1j * bias), bias * t)
    assert scores.drift(curved, truth) == pytest.approx(bias * 50 / 2, rel=0.01)


def test_the_plain_sum_takes_out_the_bias_that_it_reads_at_rest(robot):
    biased = replace(robot, gyro=robot.gyro + 0.05)
    assert scores.drift(wheels.wheels_and_gyro(biased), runs.true_path(robot)) < 0.01


def test_a_thousandth_of_a_degree_at_48_north():
    enu = earth.to_enu(ORIGIN + np.array([[1e-3, 1e-3, 0]]), ORIGIN)
    assert enu[0] == pytest.approx([74.63, 111.20, 0], abs=0.01)


def test_figures_keep_two_digits():
    values = 0.0996, 0.583, 1.0, 9.96, 359.2, 0
    assert [figure(value) for value in values] == ["0.10", "0.58", "1.0", "10", "359", "0"]


def test_a_tiny_folder_without_peers(tmp_path, capsys, no_peers, rover, robot, car):
    save(tmp_path, "attitude/tilted_1", rover.arrays | {"quat": turned(rover, "x", 20)})
    save(tmp_path, "wheeled/indoors", robot.arrays)
    save(tmp_path, "navigation/swerve", car)
    main([str(tmp_path), "--runs", "0"])
    out, err = capsys.readouterr()

    attitude = cells(out, "`attitude/tilted*`")
    assert number(attitude["tsf_ros"].split("/")[1]) == pytest.approx(20, abs=1)
    assert attitude["Inside 95 %"] == "0 %"
    assert 0 < number(cells(out, "`indoors`")["tsf_ros"]) < 2
    # The last withheld fix is 9.5 s into the swerve: 0.2 × 9.5² / 2.
    assert "| constant velocity | 9.0 m |" in out
    bridged = cells(out, "`swerve`, in the outages")
    assert number(bridged["Smoother"]) < 0.5 * number(bridged["Filter"])
    assert "VQF" not in out
    for missing in ("attitude_robots/", "bags/", "the peer vqf", "the peer python-ins"):
        assert err.count(f"skipping {missing}:") == 1


def test_withheld_fixes_never_reach_the_filter(car):
    recording = gnss.GnssRecording(name="car", **car)
    given = gnss.with_outages(recording).fix_t
    assert np.setdiff1d(car["fix_t"], given).tolist() == np.arange(60, 70, 0.5).tolist()


@pytest.mark.parametrize("has_mag", [True, False])
@pytest.mark.parametrize(
    ("module", "peer"),
    [("vqf", peers.vqf), ("vqf", peers.offline_vqf), ("ahrs", peers.madgwick), ("ahrs", peers.ekf)],
)
def test_a_peer_follows_a_perfect_sensor(rover, module, peer, has_mag):
    """So it is called in its own conventions."""
    pytest.importorskip(module)
    t, rate = rover.t[:1000], np.array([0.02, -0.03, 0.1])
    R = Rotation.from_rotvec((0.5, -0.8, 2)) * Rotation.from_rotvec(np.outer(t, rate))
    perfect = replace(
        rover,
        t=t,
        gyro=np.tile(rate, (len(t), 1)),
        accel=np.ascontiguousarray(R.inv().apply((0, 0, 9.81))),
        mag=np.ascontiguousarray(R.inv().apply((0, 2e-5, -4e-5))) if has_mag else None,
        quat=R.as_quat(),
        scored=t > 5,
    )
    assert runs.attitude_error(perfect, peer(perfect)[perfect.scored]).total < 1


def test_python_ins_bridges_an_outage_of_the_simulated_vehicle():
    pytest.importorskip("pyins")
    precise = {"gps_noise_stddev": 0.02, "gps_vertical_stddev": 0.02, "gyro_bias_stddev": 0.003}
    drive = simulated.vehicle(0, gps_rate=1, **precise)
    errors = runs.horizontal_errors(drive, *peers.python_ins(drive))
    assert np.abs(errors).max() < 20  # the vehicle covers some 80 m in an outage


def test_the_mounting_of_an_imu_on_its_side_is_found(robot):
    R_body_imu = Rotation.from_euler("xz", (90, -90), degrees=True)
    found = bags._right_angle_mounting(replace(robot, accel=R_body_imu.inv().apply(robot.accel)))
    assert (found * R_body_imu.inv()).magnitude() < 1e-6


def test_of_the_public_bags_only_the_husky_s_has_a_truth(shared_data):
    pytest.importorskip("rosbags")
    assert bags.read_bag(shared_data / "bags" / "imu_tools_sparkfun_razor.bag") is None
    husky = bags.read_bag(shared_data / "bags" / "robot_localization_test1.bag")
    assert husky.accel.mean(axis=0) == pytest.approx([0, 0, 9.8], abs=0.6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: {"gyro": None}, "it has no array `gyro`"),
        (
            lambda r: {"accel": r.accel.T},
            r"`accel` has the shape \(3, 4700\), and must have \(4700, 3\)",
        ),
        (lambda r: {"mag": r.mag * np.nan}, "`mag` holds NaN"),
        (lambda r: {"t": r.t[::-1]}, "`t` must hold two or more stamps, each later"),
        (lambda r: {"quat": r.quat * np.nan}, "`quat` must hold a unit quaternion"),
        (lambda r: {"scored": r.t < 0}, "`scored` is false everywhere"),
        (lambda r: {"gyro": ["fast"]}, "it is not an .npz file of numbers"),
    ],
)
def test_a_malformed_file_is_named_with_its_fault(tmp_path, rover, change, message):
    save(tmp_path, "attitude/bad", rover.arrays | change(rover))
    with pytest.raises(SystemExit, match=f"bad.npz: {message}"):
        main([str(tmp_path), "attitude"])


def test_stamps_on_another_clock_and_a_file_that_is_cut_short(tmp_path, robot):
    save(tmp_path, "wheeled/bad", robot.arrays | {"wheel_t": robot.wheel_t + 1e9})
    with pytest.raises(SystemExit, match="`wheel_t` does not overlap `t`"):
        main([str(tmp_path), "wheels"])
    path = tmp_path / "wheeled" / "bad.npz"
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(SystemExit, match=r"bad\.npz: it is not an \.npz file"):
        main([str(tmp_path), "wheels"])
