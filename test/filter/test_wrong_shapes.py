"""Arguments of the wrong size are named, not broadcast."""

import numpy as np
import pytest

from tsf_ros.filter import ConcentratedGaussian, propagate, whiten
from tsf_ros.lie import SE3
from tsf_ros.models import attitude_with_gyro_bias

BELIEF = ConcentratedGaussian(SE3, SE3.identity, 0.01 * np.eye(6))
DIRECT = attitude_with_gyro_bias(
    [0, 0, 1], gyro_density=0.1, gyro_bias_walk=0.1, group_law="direct"
)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: SE3.exp(np.ones(7)), "has 6 coordinates"),
        (lambda: SE3.element([0, 0, 1], [1, 2, 3]), "3 × 3 matrix"),
        (lambda: whiten(BELIEF, [0.1]), "the offset must have shape"),
        (lambda: propagate(BELIEF, DIRECT, 1.0), "the belief is on"),
    ],
)
def test_the_error_names_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_an_offset_may_be_a_list():
    offset = [0.1, 0, 0, 0, 0.2, 0]
    np.testing.assert_array_equal(
        whiten(BELIEF, offset).mean, whiten(BELIEF, np.array(offset)).mean
    )
