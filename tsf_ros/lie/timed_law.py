"""The paper's time-parameterised group law on attitude and gyro bias."""

from __future__ import annotations

from tsf_ros.arrays import Array, apply
from tsf_ros.lie.family import SE3, SO3


def timed_product(first: Array, second: Array, t: float) -> Array:
    """(R₁, β₁) ∘ₜ (R₂, β₂) = (R₁ R₂, BCH(t R₁ β₂, t β₁) / t), on pairs held as `SE3.element(R, β)`.

    At t = 0 it is SE(3)'s product. Each ‖t β‖ must stay below π. β has the paper's sign; for a bias
    with the gyro's own sign, pass −t.
    """
    if t == 0:
        return first @ second
    R = SE3.rotation(first)
    bias = SO3.bch(t * apply(R, SE3.values(second)), t * SE3.values(first)) / t
    return SE3.element(R @ SE3.rotation(second), bias)
