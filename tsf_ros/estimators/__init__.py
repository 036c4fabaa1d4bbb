"""Stamped samples in, estimates out, in ROS's conventions."""

from tsf_ros.estimators.attitude import AttitudeEstimator
from tsf_ros.estimators.batch.track import NavigationTrack, Track
from tsf_ros.estimators.estimate import Estimate, NavigationEstimate
from tsf_ros.estimators.navigation import NavigationEstimator
from tsf_ros.fusion.journal import Innovation, Notice

__all__ = [
    "AttitudeEstimator",
    "Estimate",
    "Innovation",
    "NavigationEstimate",
    "NavigationEstimator",
    "NavigationTrack",
    "Notice",
    "Track",
]
