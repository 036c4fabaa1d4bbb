"""Dead reckoning on SE₂(3) is group-affine, so even a wide belief propagates exactly."""

import numpy as np

from tsf_ros.filter import AffineFlow, ConcentratedGaussian
from tsf_ros.lie import SE23
from tsf_ros.models import extended_pose_with_imu

dynamics = extended_pose_with_imu([0, 0, 0.05], [1, 0, 9.80665], gyro_density=0, accel_density=0)
sigma = [0.01, 0.01, 0.6] + [0.1] * 6  # the heading is known to 34°
start = ConcentratedGaussian(SE23, SE23.identity, np.diag(sigma) ** 2)
end = AffineFlow(dynamics).propagate(start, 20.0)

# The positions spread along an arc, which no Gaussian in x and y would fit.
samples = dynamics.advance(start.sample(np.random.default_rng(0), 2000), 20.0)
positions = np.einsum("nji,nj->ni", SE23.rotation(samples), SE23.values(samples)[:, 3:])
print(f"spread of the positions (m): {np.linalg.norm(positions.std(axis=0)):.0f}")
print(f"mean χ² of the samples (1 is expected): {end.chi2(samples).mean():.3f}")
