"""The choices that the filter's steps leave open."""

from __future__ import annotations

from dataclasses import dataclass

from tsf_ros.parameters import Parameters, parameter


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters):
    """How the steps are carried out. The defaults are the paper's."""

    propagation: str = parameter(
        "unscented",
        "",
        "The continuous-time unscented transform, or the cheaper linearisation about the mean.",
        choices=("unscented", "linearized"),
    )
    update_iterations: int = parameter(
        1, "", "Passes of posterior linearisation in an update.", low=1, high=100
    )
    whitening: str = parameter(
        "unscented",
        "",
        "Sigma points through the exact BCH, or one move that carries the covariance by the "
        "adjoint and so keeps an unobserved heading unobserved. An estimator's fixes and poses "
        "always get the former, and at least two passes.",
        choices=("unscented", "adjoint"),
    )
    whitening_tolerance: float = parameter(
        1e-15,
        "",
        "Whitening ends when each mean is below this, times its standard deviation if that "
        "exceeds 1.",
        low=0,
    )
    sigma_spread: float = parameter(
        0.0,
        "σ",
        "Distance of the sigma points from the mean, √(n + λ). 0 means √n, which is λ = 0.",
        low=0,
        high=10,
    )


PAPER = Settings()
