"""Write parameters.md from the declarations: python docs/generate_parameters.py"""

from __future__ import annotations

import dataclasses
from pathlib import Path

from tsf_ros.estimators.parameters import AttitudeParameters, NavigationParameters
from tsf_ros.parameters import Declaration
from tsf_ros.pipeline import attached
from tsf_ros.pipeline.parameters import AttitudePipelineParameters, NavigationPipelineParameters
from tsf_ros.sensors import Barometer, GnssVelocity, Gyro, Odometry, Orientation, Sensor
from tsf_ros.sim import SpacecraftParameters, VehicleParameters
from tsf_ros.sim.robot import RobotParameters

PAGE = Path(__file__).with_name("parameters.md")
INTRODUCTION = """\
# Parameters

<!-- Written by docs/generate_parameters.py. Change the declarations, then run it. -->

Parameters are read once, at start. A bad value stops the program with one line that names it.
An integer serves for a number. Set them in a parameter file or with `-p name:=value`, for the
nodes and for [`tsf replay`](replay.md) alike.
"""
SECTIONS = (
    (
        "Attitude filter",
        "For `attitude_node`, `tsf replay --model attitude` and `AttitudeEstimator(...)`.",
        AttitudeParameters.declarations(),
    ),
    (
        "Attitude frames and diagnostics",
        "For `attitude_node` and `tsf replay --model attitude`.",
        AttitudePipelineParameters.declarations(),
    ),
    (
        "Navigation filter",
        "For `navigation_node`, `tsf replay --model navigation` and `NavigationEstimator(...)`.",
        NavigationParameters.declarations(),
    ),
    (
        "Navigation frames and diagnostics",
        "For `navigation_node` and `tsf replay --model navigation`.",
        NavigationPipelineParameters.declarations(),
    ),
    (
        "Further sensors",
        "Under `sensors.<name>`, beside the class's own fields; see [Sensors](sensors.md).",
        [*attached.COMMON, *map(Declaration.of, dataclasses.fields(Sensor)[1:])],
    ),
    *(
        (
            kind.__name__,
            f"For a sensor of the class `{kind.__name__}`{others}.",
            [*map(Declaration.of, dataclasses.fields(kind)[1:])],
        )
        for kind, others in (
            (Odometry, ", `OdometryPose` (`x y yaw` by default) or `OdometryTwist`"),
            (Orientation, ""),
            (Gyro, ""),
            (GnssVelocity, ""),
            (Barometer, ""),
        )
    ),
    ("Simulated spacecraft", "For `spacecraft_node`.", SpacecraftParameters.declarations()),
    ("Simulated vehicle", "For `vehicle_node`.", VehicleParameters.declarations()),
    ("Simulated indoor robot", "For `robot_node`.", RobotParameters.declarations()),
)


def as_yaml(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    if isinstance(value, float):
        return repr(float(f"{value:.6g}"))
    return str(value).lower() if isinstance(value, bool) else str(value)


def row(declared: Declaration) -> str:
    default = "unset" if declared.default is None else f"`{as_yaml(declared.default)}`"
    cells = f"`{declared.name}`", default, declared.unit, declared.allowed, declared.meaning
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def page() -> str:
    lines = [INTRODUCTION]
    for title, audience, declarations in SECTIONS:
        lines += [f"## {title}", "", audience, ""]
        lines += ["| Name | Default | Unit | Allowed | Meaning |", "| --- " * 5 + "|"]
        lines += [*map(row, declarations), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
