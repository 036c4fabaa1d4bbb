"""A wrong unit is named once, with its remedy, and real motion is never taken for one."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator, NavigationEstimator

GRAVITY, FIELD = np.array([0, 0, 9.80665]), np.array([0, 20e-6, -45e-6])
POSE = Rotation.from_euler("xyz", [0.3, -0.2, 1])
both = pytest.mark.parametrize("kind", [AttitudeEstimator, NavigationEstimator])


def turn(estimator, rate=(0, 0, 0), *, gyro=1, accel=1, mag=1, bias=0, start=POSE):
    """Four seconds of a steady turn, in units of these sizes: the notices, and the error in °."""
    t, said = np.arange(200) / 50, []
    truth = start * Rotation.from_rotvec(np.outer(t, rate))
    forces, fields = truth.inv().apply(GRAVITY), truth.inv().apply(FIELD)
    for stamp, force, field in zip(t, forces, fields, strict=True):
        estimator.add_imu(stamp, np.add(rate, bias) / gyro, force / accel)
        estimator.add_mag(stamp, field / mag)
        said += [notice.text for notice in estimator.take_notices() if "unit" in notice.kind]
    error = Rotation.from_quat(estimator.estimate.orientation_xyzw) * truth[-1].inv()
    return said, np.degrees(error.magnitude())


@both
@pytest.mark.parametrize(
    ("unit", "words"), [(1e-4, "gauss"), (1e-6, "µT"), (1e-9, "nT"), (49.2e-6, "normalised")]
)
def test_field_in_another_unit(kind, unit, words):
    (text,), error = turn(kind(), mag=unit)
    assert all(word in text for word in ("tesla", "mag_scale", words))
    assert error == pytest.approx(turn(kind())[1], abs=1e-3)
    assert turn(kind(mag_scale=unit), mag=unit)[0] == []


@both
@pytest.mark.parametrize(("unit", "name"), [(9.80665, "g"), (0.00980665, "mg"), (0.3048, "ft/s²")])
def test_acceleration_in_another_unit(kind, unit, name):
    (text,), error = turn(kind(), (0.3, 0.2, 0), accel=unit)
    assert f"in {name}," in text
    assert f"accel_scale to {unit}" in text
    assert error == pytest.approx(turn(kind(), (0.3, 0.2, 0))[1], abs=1e-3)
    assert turn(kind(accel_scale=unit), accel=unit)[0] == []


@pytest.mark.parametrize("unit", [9.80665, 0.00980665, 0.3048])
def test_navigation_does_not_fall(unit):
    estimator = NavigationEstimator()
    estimator.add_fix(0, 48, 6, 100)
    for t in np.arange(300) / 100:
        estimator.add_imu(t, (0, 0, 0), GRAVITY / unit)
        assert estimator.estimate.located
        assert abs(estimator.estimate.position[2]) < 0.1


@both
@pytest.mark.parametrize(
    ("rate", "bias", "use_mag"),
    [((0.4, 0, 0), 0, False), ((0, 0, 0.5), 0, True), ((0, 0, 1), 0, False), (0, 0.005, False)],
)
def test_rates_in_degrees(kind, rate, bias, use_mag):
    options = {"gyro": np.pi / 180, "bias": bias, "start": Rotation.identity()}
    said, _ = turn(kind(use_mag=use_mag), np.broadcast_to(rate, 3).copy(), **options)
    assert sum("°/s" in text and "gyro_scale to 0.0174533" in text for text in said) == 1


@pytest.mark.parametrize("rate", [(30, 0, 0), (0, 0, 30), (0, 0, 0.5), (3, 4, 5)])
def test_fast_turns_are_no_wrong_unit(rate):
    assert turn(AttitudeEstimator(), rate, start=Rotation.identity())[0] == []


def test_free_fall_is_no_wrong_unit():
    estimator = AttitudeEstimator()
    for t in np.arange(500) / 100:
        estimator.add_imu(t, (0, 0, 0), GRAVITY if t < 2 else (0, 0, 1))
    assert not [notice for notice in estimator.take_notices() if "unit" in notice.kind]


@pytest.mark.parametrize("trial", ["broad_07", "broad_18", "broad_24", "tyrex_nexus5_dist_swing"])
def test_vigorous_real_motion_passes_from_any_start(shared_data, trial):
    data = np.load(next((shared_data / "attitude").glob(f"{trial}*")))
    rows = np.column_stack([data[name] for name in ("t", "gyro", "accel", "mag")])
    for peak in (np.linalg.norm(rows[:, at : at + 3], axis=1).argmax() for at in (1, 4)):
        for start in range(max(peak - 300, 0), peak + 1, 100):
            estimator = AttitudeEstimator()
            for row in rows[start : start + 900].tolist():
                estimator.add_imu(row[0], row[1:4], row[4:7])
            assert not estimator.dropped
            assert not [notice for notice in estimator.take_notices() if "unit" in notice.kind]
