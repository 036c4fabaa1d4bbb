"""Strapdown dynamics for any layout: the model that the kernel compiles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, apply
from tsf_ros.filter import Dynamics
from tsf_ros.lie import so3
from tsf_ros.models.layout import Layout


@dataclass(frozen=True, eq=False)
class InertialModel:
    """Ṙ = −ω × R, v̇ = −ω × v + f + R gravity, ṗ = −ω × p + v, ṁ = −ω × m; all else walks.

    m is any of the sensors' world vectors. A plain number may also decay toward zero.
    ω is the body's rate with the gyro's own sign, which is minus the paper's; so is the bias.
    """

    layout: Layout
    density: Array
    """Like ξ: the white noise that drives each state. The gyro's is the same on all axes."""
    gravity: Array
    decay: Array | float = 0.0
    """Like ξ, in 1/s."""

    def dynamics(self, gyro: ArrayLike, accel: ArrayLike = (0, 0, 0)) -> Dynamics:
        """The Langevin equation while one sample holds."""
        sample = np.asarray(gyro, float), np.asarray(accel, float)
        return Dynamics(
            self.layout.group,
            lambda g: self._velocity(g, *sample),
            self._diffusion,
            lambda g, dt: self._flow(g, dt, *sample),
        )

    def _corrected(self, g: Array, gyro: Array, accel: Array) -> tuple[Array, Array]:
        read = self.layout.read
        gain = np.eye(3) + read(g, "gyro_gain").reshape(*g.shape[:-2], 3, 3)
        return apply(gain, gyro - read(g, "gyro_bias")), accel - read(g, "accel_bias")

    def _biases(self, g: Array) -> dict[str, Array]:
        """Those that the group law turns with R, although the dynamics leave them alone."""
        names = [name for name in self.layout.vector_names if name.endswith("bias")]
        return {name: self.layout.read(g, name) for name in names}

    def _decaying(self, g: Array, factors: Array | float) -> Array:
        """The values times these factors, like ξ."""
        values = self.layout.group.values(g)
        return factors * np.concatenate([np.zeros((*g.shape[:-2], 3)), values], axis=-1)

    def _velocity(self, g: Array, gyro: Array, accel: Array) -> Array:
        layout, (rate, force) = self.layout, self._corrected(g, gyro, accel)
        return self._decaying(g, -self.decay) + layout.fill(
            attitude=-rate,
            velocity=force + layout.group.rotation(g) @ self.gravity,
            position=layout.read(g, "velocity"),
            **{name: np.cross(rate, bias) for name, bias in self._biases(g).items()},
        )

    def _diffusion(self, g: Array) -> Array:
        diffusion = np.tile(np.eye(len(self.density)), (*g.shape[:-2], 1, 1))
        for name, bias in self._biases(g).items():
            diffusion[..., self.layout[name], :3] = so3.hat(bias)
        return (diffusion * self.density)[..., self.density > 0]

    def _flow(self, g: Array, dt: float, gyro: Array, accel: Array) -> Array:
        layout, group = self.layout, self.layout.group
        rate, force = self._corrected(g, gyro, accel)
        K, c = so3.hat(rate * dt), so3.series_tails(rate * dt)
        turn, fall = so3.exp(-rate * dt), group.rotation(g) @ self.gravity
        once = apply(np.eye(3) + c[2] * K + c[3] * K @ K, force)
        twice = apply(np.eye(3) / 2 + c[3] * K + c[4] * K @ K, force)
        v, p = layout.read(g, "velocity"), layout.read(g, "position")
        fixed = {name: layout.read(g, name) for name in layout.world_vectors}
        change = self._decaying(g, np.expm1(-self.decay * dt)) + layout.fill(
            velocity=apply(turn, v + (once + fall) * dt) - v,
            position=apply(turn, p + v * dt + (twice + fall / 2) * dt**2) - p,
            **{name: apply(turn, m) - m for name, m in fixed.items()},
        )
        return group.element(turn @ group.rotation(g), group.values(g) + change[..., 3:])
