"""The kernel's rigid transforms against 4 × 4 matrices."""

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.kernel.core import Pose
from tsf_ros.lie import SE3

A = Pose((1, -2, 3), Rotation.from_rotvec((0.3, -2.0, 1.0)).as_quat())
B = Pose((0.5, 4, -1), Rotation.from_rotvec((-1.0, 0.2, 2.5)).as_quat())


def matrix(pose):
    return SE3.element(Rotation.from_quat(pose.quaternion_xyzw).as_matrix(), pose.translation_m)


def test_product_inverse_and_turn():
    np.testing.assert_allclose(matrix(A.then(B)), matrix(A) @ matrix(B), atol=1e-14)
    np.testing.assert_allclose(matrix(A.inverse()), np.linalg.inv(matrix(A)), atol=1e-14)
    np.testing.assert_allclose(A.turn((1, 2, 3)), matrix(A)[:3, :3] @ (1, 2, 3), atol=1e-14)
