"""Where rviz's camera stands. The nodes lay out their text for it, and the launch files set it."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import yaml

from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline.frames.tree import pose_from_xyz_rpy
from tsf_ros.pipeline.parameters import NavigationPipelineParameters, PipelineParameters

SPACECRAFT_MARKER_SIZE = 7.5  # to stand beside an Earth that is 12.8 across
_FIELD_OF_VIEW = math.radians(45)  # rviz's, from top to bottom


class Camera(NamedTuple):
    """It looks at the body."""

    pitch: float
    yaw: float
    """Both as rviz has them. At a yaw of 3π/2 the camera looks along y, which is north."""
    distance: float
    """In lengths of the body."""

    @property
    def screen(self) -> Pose:
        """The plane through the body that faces the camera: x is to the right and y is up."""
        return pose_from_xyz_rpy(0, 0, 0, math.pi / 2 - self.pitch, 0, self.yaw + math.pi / 2)

    @property
    def half_height(self) -> float:
        """Of what the window shows of that plane, in lengths of the body."""
        return self.distance * math.tan(_FIELD_OF_VIEW / 2)


CLOSE_UP = Camera(pitch=0.5, yaw=5.6, distance=6.0)  # from the south-east, to see the field's dip
OVERHEAD = Camera(pitch=1.0, yaw=4.7124, distance=18.0)


def camera_frame(node: str) -> str:
    """At the body, with the world's axes. `node` is the full name, which makes it unique."""
    return f"{node}/camera"


def body_frame(node: str) -> str:
    return f"{node}/body"


def fixed_frame(p: PipelineParameters) -> str:
    if isinstance(p, NavigationPipelineParameters) and p.world_frame == p.odom_frame:
        return p.odom_frame
    return p.world


def fitted_config(path: Path, p: PipelineParameters, node: str, scratch: Path) -> Path:
    """The rviz config; or a copy in `scratch`, if this node needs another scale or target."""
    config = yaml.safe_load(path.read_bytes())
    manager = config["Visualization Manager"]
    view, camera = manager["Views"]["Current"], CLOSE_UP
    target = view["Target Frame"]
    if isinstance(p, NavigationPipelineParameters):
        camera, body = OVERHEAD, p.base_link_frame_output or p.base_link_frame
        target = camera_frame(node) if p.publish_tf else body
    fitted = view | {"Distance": camera.distance * p.marker_size_m, "Target Frame": target}
    if fitted == view:
        return path
    view |= fitted
    for display in manager["Displays"]:
        if "Cell Size" in display:
            display["Cell Size"] = 10.0 ** round(math.log10(2 * p.marker_size_m))
    (copy := scratch / path.name).write_text(yaml.safe_dump(config), "utf-8")
    return copy
