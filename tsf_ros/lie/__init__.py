"""Matrix Lie groups: exp, log, adjoints, Jacobians and BCH, batched over leading axes."""

from tsf_ros.lie import so3
from tsf_ros.lie.family import SE3, SE23, SO3, RotationGroup
from tsf_ros.lie.group import MatrixGroup

__all__ = ["SE3", "SE23", "SO3", "MatrixGroup", "RotationGroup", "so3"]
