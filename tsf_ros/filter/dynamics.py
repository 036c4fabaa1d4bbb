"""A Langevin equation on a group, and the tangent-space SDE that follows from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsf_ros.arrays import Array, apply, transpose
from tsf_ros.lie import MatrixGroup

# Noise moves ξ this far in the central difference for the Itô term.
_ITO_STEP = 1e-5


@dataclass(frozen=True)
class Dynamics:
    """ġ = hat(velocity(g) + diffusion(g) η) g, with unit white noise η, in Stratonovich's sense.

    The functions take elements batched over leading axes and return (..., n) and (..., n, p);
    a constant needs no batch axes. `flow(g, dt)` is the noiseless solution, where one is known.
    """

    group: MatrixGroup
    velocity: Callable[[Array], Array]
    diffusion: Callable[[Array], Array]
    flow: Callable[[Array, float], Array] | None = None

    @classmethod
    def from_vector_field(
        cls,
        group: MatrixGroup,
        field: Callable[[Array], Array],
        diffusion: Callable[[Array], Array],
        flow: Callable[[Array, float], Array] | None = None,
    ) -> Dynamics:
        """ġ = field(g) + hat(diffusion(g) η) g, for the paper's f: it returns (..., d, d)."""

        def velocity(g: Array) -> Array:
            rate, inverse = np.asarray(field(g), float), group.inverse(g)
            if rate.shape != g.shape:
                raise ValueError(f"the field must return shape {g.shape}, not {rate.shape}")
            X = rate @ inverse
            if not group._spans(X, max(1.0, np.abs(rate).max() * np.abs(inverse).max())):
                raise ValueError("the field leaves the group: f(g) g⁻¹ is not in the algebra")
            return group.vee(X)

        return cls(group, velocity, diffusion, flow)

    def advance(self, g: Array, dt: float) -> Array:
        """Follow the noiseless flow: exactly, or by one Runge–Kutta–Munthe-Kaas step."""
        if self.flow is not None:
            return self.flow(g, dt)

        def rate(xi: Array) -> Array:
            return apply(self.group.w_matrix(xi), self.velocity(self.group.exp(xi) @ g))

        k1 = self.velocity(g)
        k2 = rate(dt / 2 * k1)
        k3 = rate(dt / 2 * k2)
        k4 = rate(dt * k3)
        return self.group.exp(dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)) @ g

    def tangent_sde(self, xi: Array, mean: Array) -> tuple[Array, Array]:
        """Itô's drift f̃ and the diffusion G of ξ in g = exp(ξ) mean, as the mean follows the flow.

        ξ̇ = W(ξ) (X(g) − X(mean) + B(g) η) − ad(ξ) X(mean), for velocity X and diffusion B.
        """
        group, reference = self.group, self.velocity(mean)
        g, W = group.exp(xi) @ mean, group.w_matrix(xi)
        drift = apply(W, self.velocity(g) - reference) - apply(group.ad(xi), reference)
        G = W @ self.diffusion(g)
        return drift + self._ito_correction(xi, mean, transpose(G)), G

    def _ito_correction(self, xi: Array, mean: Array, channels: Array) -> Array:
        """½ Σₗ (∂Gₗ/∂ξ) Gₗ: each column of G, differentiated along itself."""
        length = np.linalg.norm(channels, axis=-1, keepdims=True)
        step = _ITO_STEP * channels / np.where(length > 0, length, 1.0)
        moved = xi[..., None, :] + np.stack([step, -step])
        G = self.group.w_matrix(moved) @ self.diffusion(self.group.exp(moved) @ mean)
        ahead, behind = np.einsum("...lil->...li", G)
        return np.sum(length * (ahead - behind), axis=-2) / (4 * _ITO_STEP)
