"""The paper's filter on SE(3): attitude and gyro bias, from a gyro and one known vector."""

import numpy as np

from tsf_ros.filter import ConcentratedGaussian, Settings, propagate, update
from tsf_ros.lie import SE3, SO3
from tsf_ros.models import attitude_with_gyro_bias, body_vector

RATE, BIAS = np.array([0.02, -0.1, 0.05]), np.array([0.01, -0.005, 0.008])  # rad/s
DENSITY, SIGMA, DT = 1e-4, 0.005, 1.0
settings = Settings(update_iterations=4)  # 1 is the paper's update

rng = np.random.default_rng(0)
R = SO3.exp([0.2, -0.1, 0.15])  # the truth, world to body
belief = ConcentratedGaussian(SE3, SE3.identity, np.diag([0.2] * 3 + [0.01] * 3) ** 2)
for step in range(40):
    R = SO3.exp(-RATE * DT) @ R
    gyro = RATE + BIAS + DENSITY / np.sqrt(DT) * rng.normal(size=3)
    dynamics = attitude_with_gyro_bias(gyro, gyro_density=DENSITY, gyro_bias_walk=1e-6)
    belief = propagate(belief, dynamics, DT, settings, max_step=DT)

    field = np.array([np.cos(step / 5), np.sin(step / 5), 0.5])  # turns, as along an orbit
    z = R @ field + SIGMA * rng.normal(size=3)
    belief = update(belief, body_vector(field), z, SIGMA**2 * np.eye(3), settings).belief

truth = SE3.element(R, BIAS)
print(f"attitude error (degrees): {np.degrees(np.linalg.norm(belief.error(truth)[:3])):.3f}")
print(f"bias error (mrad/s): {1e3 * np.linalg.norm(SE3.values(belief.mean) - BIAS):.3f}")
print(f"χ² of the state (1 on average, 0.1 to 3.1 in 99 runs of 100): {belief.chi2(truth):.2f}")
