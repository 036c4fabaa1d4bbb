"""What a filter must not learn from hours of noise."""

import numpy as np

from tsf_ros import NavigationEstimator


def test_the_gyros_gain_outlasts_a_rest():
    estimator, rng, rate_hz = NavigationEstimator(), np.random.default_rng(0), 10
    for tick in range(900 * rate_hz):
        gyro = rng.normal(0, 1e-3 * rate_hz**0.5, 3)
        estimator.add_imu(tick / rate_hz, gyro, rng.normal((0, 0, 9.81), 0.01 * rate_hz**0.5))
        if tick % rate_hz == 0:
            estimator.add_fix(tick / rate_hz, 48.0, 11.0, 500.0)
    estimator.add_imu(900.0, (1, 1, 0), (0, 0, 9.81))
    np.testing.assert_allclose(estimator.estimate.angular_velocity, (1, 1, 0), atol=1e-3)
