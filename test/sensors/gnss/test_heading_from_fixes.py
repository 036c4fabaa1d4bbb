"""The heading's covariance covers its error, however little the motion shows of it."""

import numpy as np
import pytest


@pytest.mark.parametrize(
    ("kind", "speed", "receiver", "is_directed", "is_found"),
    [
        ("drone", 0.0, "white", False, False),
        ("drone", 0.0, "wandering", False, False),
        ("drone", 4.0, "smooth", False, True),
        ("rover", 0.0, "wandering", True, False),
        ("rover", -2.5, "white", True, True),
        ("rover", -1.0, "smooth", True, True),
    ],
)
def test_the_heading_is_never_falsely_sure(journey, kind, speed, receiver, is_directed, is_found):
    runs = [
        journey(kind, speed, 90, seed).run(receiver, ground_vehicle=is_directed)
        for seed in range(8)
    ]
    sigmas = np.array([run.yaw_miss / np.sqrt(run.variances[:, 5]) for run in runs])
    assert 0.55 < np.sqrt(np.mean(sigmas[:, 20:] ** 2)) < 1.4
    assert max(np.abs(run.yaw_miss * run.heading_known).max() for run in runs) < np.radians(35)
    found = sum(run.heading_known[-1] for run in runs)
    assert found >= 6 if is_found else found == 0


@pytest.mark.parametrize("is_backward", [False, True])
def test_an_imu_that_faces_against_the_wheels_is_named(journey, is_backward):
    trip = journey("rover", 5.0, 60, 0)
    speeds = trip.R.inv().apply(trip.velocity) * (-1 if is_backward else 1)
    trip.run(also=lambda estimator, i: estimator.add_wheel_twist(trip.t[i], speeds[i] * (1, 0, 0)))
    notices = trip.notices()
    assert "if the IMU faces backward" in notices if is_backward else not notices
