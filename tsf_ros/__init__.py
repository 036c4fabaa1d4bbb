"""The tangent space filter of Kieffer and Wall: an unscented filter on Lie groups."""

from tsf_ros.estimators import AttitudeEstimator, Estimate
from tsf_ros.parameters import ParameterError

__all__ = ["AttitudeEstimator", "Estimate", "ParameterError"]
