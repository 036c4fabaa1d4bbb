"""The tangent space filter in NumPy, on any matrix Lie group. Each step returns a new belief."""

from tsf_ros.filter.affine import AffineFlow, is_group_affine
from tsf_ros.filter.dynamics import Dynamics
from tsf_ros.filter.gaussian import ConcentratedGaussian
from tsf_ros.filter.measurement import Update, update
from tsf_ros.filter.mixture import Mixture
from tsf_ros.filter.propagation import propagate
from tsf_ros.filter.settings import Settings
from tsf_ros.filter.smoothing import smooth
from tsf_ros.filter.whitening import whiten

__all__ = [
    "AffineFlow",
    "ConcentratedGaussian",
    "Dynamics",
    "Mixture",
    "Settings",
    "Update",
    "is_group_affine",
    "propagate",
    "smooth",
    "update",
    "whiten",
]
