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
        "How the covariance is propagated: by the paper's continuous-time unscented transform, or "
        "by the cheaper linearisation about the mean.",
        choices=("unscented", "linearized"),
    )
    update_iterations: int = parameter(
        1,
        "",
        "Passes in a measurement update. More than 1 gives an iterated update.",
        low=1,
        high=100,
    )
    whitening: str = parameter(
        "unscented",
        "",
        "How the covariance is re-centred after an update: with the paper's sigma points, or by "
        "the adjoint, which keeps an unobserved heading uncertain. GPS fixes and poses always use "
        "sigma points, and at least two passes.",
        choices=("unscented", "adjoint"),
    )
    whitening_tolerance: float = parameter(
        1e-15,
        "",
        "Unscented whitening stops when each mean is below this, times its standard deviation if "
        "that exceeds 1.",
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
