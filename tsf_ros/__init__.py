"""The tangent space filter of Kieffer and Wall: an unscented filter on Lie groups."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tsf_ros.estimators import (
        AttitudeEstimator,
        Estimate,
        NavigationEstimate,
        NavigationEstimator,
    )
    from tsf_ros.parameters import ParameterError

__all__ = [
    "AttitudeEstimator",
    "Estimate",
    "NavigationEstimate",
    "NavigationEstimator",
    "ParameterError",
]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `tsf --help` is quick and a node can catch an early Ctrl-C.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = "parameters" if name == "ParameterError" else "estimators"
    return getattr(import_module(f"{__name__}.{home}"), name)
