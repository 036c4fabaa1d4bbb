"""SU(2)'s closed forms, against the generic ones and SciPy's rotations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.lie import SU2, MatrixGroup

XI = np.outer([0, 1e-8, 0.4, 1.6, 3], [0.6, -0.48, 0.64])


@pytest.mark.parametrize("name", ["exp", "jacobian", "w_matrix"])
def test_closed_form_equals_the_generic_one(name):
    generic = getattr(MatrixGroup(SU2.basis), name)
    np.testing.assert_allclose(getattr(SU2, name)(XI), generic(XI), atol=1e-11)


def test_log_and_inverse():
    np.testing.assert_allclose(SU2.log(SU2.inverse(SU2.exp(XI))), -XI, atol=1e-14)
    np.testing.assert_allclose(SU2.exp(SU2.log(-np.eye(4))), -np.eye(4), atol=1e-15)


def test_numbers_are_those_of_the_body_to_world_quaternion():
    body_to_world = Rotation.from_rotvec(2 * XI)
    g = SU2.element(3 * body_to_world.as_quat())
    np.testing.assert_allclose(g, SU2.exp(XI), atol=1e-14)
    np.testing.assert_allclose(SU2.quaternion_xyzw(g), body_to_world.as_quat(), atol=1e-14)
    np.testing.assert_allclose(SU2.rotation(g), body_to_world.inv().as_matrix(), atol=1e-14)


def test_zero_quaternion_is_refused():
    with pytest.raises(ValueError, match="quaternion"):
        SU2.element([0, 0, 0, 0])
