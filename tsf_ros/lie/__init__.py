"""Matrix Lie groups: exp, log, adjoints, Jacobians and BCH, batched over leading axes."""

from tsf_ros.lie import so3
from tsf_ros.lie.family import SE3, SE23, SO3, RotationGroup
from tsf_ros.lie.group import MatrixGroup
from tsf_ros.lie.quaternions import SU2
from tsf_ros.lie.timed_law import timed_product

__all__ = ["SE3", "SE23", "SO3", "SU2", "MatrixGroup", "RotationGroup", "so3", "timed_product"]
