"""Stamped samples in, estimates out, in ROS's conventions."""

from tsf_ros.estimators.attitude import AttitudeEstimator
from tsf_ros.estimators.estimate import Estimate
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.estimators.records import Innovation, Notice

__all__ = ["AttitudeEstimator", "AttitudeParameters", "Estimate", "Innovation", "Notice"]
