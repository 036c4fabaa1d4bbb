"""Define SE(2) by a basis of its algebra, and find a robot's pose from ranges to three beacons."""

import numpy as np

from tsf_ros.filter import ConcentratedGaussian, Dynamics, propagate, update
from tsf_ros.lie import MatrixGroup

basis = np.zeros((3, 3, 3))  # turn, x, y
basis[0, 1, 0], basis[0, 0, 1], basis[1, 0, 2], basis[2, 1, 2] = 1, -1, 1, 1
SE2 = MatrixGroup(basis)

TWIST = np.array([0.3, 1.0, 0.0])  # odometry: rad/s, then m/s forward and to the left
DENSITY = np.diag([0.03, 0.05, 0.02])  # its noise, per √Hz
BEACONS = np.array([[8, 0, 1], [-6, 5, 1], [0, -7, 1]])  # homogeneous, in the world
RANGE_SIGMA, DT = 0.1, 0.25

# g maps world to body, so the world moves against the twist.
dynamics = Dynamics.from_vector_field(SE2, lambda g: -SE2.hat(TWIST) @ g, lambda g: DENSITY)


def ranges(g):
    return np.linalg.norm((g @ BEACONS.T)[..., :2, :], axis=-2)


rng = np.random.default_rng(0)
belief = ConcentratedGaussian(SE2, SE2.identity, np.diag([0.3, 0.5, 0.5]) ** 2)
truth, chi2 = belief.sample(rng, 1)[0], []
for _ in range(60):
    truth = SE2.exp(-TWIST * DT + DENSITY @ rng.normal(size=3) * np.sqrt(DT)) @ truth
    z = ranges(truth) + RANGE_SIGMA * rng.normal(size=3)
    belief = propagate(belief, dynamics, DT, max_step=DT)
    result = update(belief, ranges, z, RANGE_SIGMA**2 * np.eye(3))
    belief = result.belief
    chi2.append(result.chi2)

error = belief.error(truth)
print(f"heading error (degrees): {np.degrees(abs(error[0])):.2f}")
print(f"position error (m): {np.linalg.norm(error[1:]):.3f}")
print(f"mean innovation χ² (1 is expected): {np.mean(chi2):.2f}")
