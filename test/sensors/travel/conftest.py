"""The attitude filter on a simulated trip."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator


def whitened_square(errors, covariances):
    return np.sum(errors * np.linalg.solve(covariances, errors[..., None])[..., 0], axis=1)


def run(trip, kind=AttitudeEstimator, **parameters):
    """Twice a second from 5 s on. Errors are about the world's axes, in degrees."""
    estimator, rows, estimates = kind(max_delay=0, **parameters), [], []
    samples = zip(*(part.tolist() for part in trip[:4]), strict=True)
    for i, (t, gyro, accel, field) in enumerate(samples):
        estimator.add_imu(t, gyro, accel)
        if i % 4 == 0 and parameters.get("use_mag", True):
            estimator.add_mag(t, field)
        if i % 50 == 0 and t >= 5:
            rows.append(i)
            estimates.append(estimator.estimate)
    ours = Rotation.from_quat([each.orientation_xyzw for each in estimates])
    truth = Rotation.from_quat(trip.orientation_xyzw[rows])
    errors, up = (truth * ours.inv()).as_rotvec(), (ours * truth.inv()).apply((0, 0, 1))
    P = np.array([each.orientation_covariance for each in estimates])
    return SimpleNamespace(
        t=trip.t[rows],
        errors=np.degrees(errors),
        tilt=np.degrees(np.arccos(up[:, 2].clip(max=1))),
        squared=whitened_square(errors, P),
        tilt_squared=whitened_square(np.c_[up[:, 1], -up[:, 0]], P[:, :2, :2]),
        heading_stddev=np.degrees(np.sqrt(P[:, 2, 2])),
        at_rest=np.array([each.at_rest for each in estimates]),
        notices=" | ".join(notice.text for notice in estimator.take_notices()),
    )


@pytest.fixture
def travel():
    return run
