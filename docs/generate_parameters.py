"""Write the tables of parameters.md from the declarations: python docs/generate_parameters.py"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsf_ros.estimators.parameters import (
    AttitudeParameters,
    InertialParameters,
    NavigationParameters,
)
from tsf_ros.filter import Settings
from tsf_ros.parameters import Declaration
from tsf_ros.pipeline import attached
from tsf_ros.pipeline.parameters import (
    AttitudePipelineParameters,
    NavigationPipelineParameters,
    PipelineParameters,
)
from tsf_ros.sensors import Barometer, GpsVelocity, Gyro, Odometry, Orientation, Sensor
from tsf_ros.sim import SpacecraftParameters, VehicleParameters
from tsf_ros.sim.robot import RobotParameters
from tsf_ros.sim.scenario import ScenarioParameters

PAGE = Path(__file__).with_name("parameters.md")
BEGIN = "<!-- docs/generate_parameters.py writes what follows, from the declarations. -->\n"
END = "<!-- End of the generated part. -->\n"

USUAL = ("use_mag", "declination", "imu_mounting", "publish_tf")
USUAL_FOR_NAVIGATION = ("ground_vehicle", "world_frame", "two_d_mode", "datum", "gps_mounting")
ALGORITHM = (*Settings.names(), "group_law", "update_period")


def declared(*groups: type) -> list[Declaration]:
    return [Declaration.of(field) for group in groups for field in dataclasses.fields(group)]


def named(names: Iterable[str], *groups: type) -> list[Declaration]:
    by_name = {each.name: each for each in declared(*groups)}
    return [by_name[name] for name in names]


def own(group: type, base: type, *, without: Iterable[str] = ()) -> list[Declaration]:
    """Those that the group adds to its base, or declares differently."""
    inherited = declared(base)
    return [each for each in declared(group) if each not in inherited and each.name not in without]


def sections() -> Iterator[tuple[str, str, list[Declaration]]]:
    """Each table, under its heading and its introduction."""
    yield (
        "## The ones to set first",
        "The defaults suit a consumer MEMS IMU at any rate. Most robots need only some of these:",
        named(USUAL, InertialParameters, PipelineParameters),
    )
    yield (
        "",
        "And for `navigation_node`:",
        named(USUAL_FOR_NAVIGATION, NavigationParameters, NavigationPipelineParameters),
    )
    yield (
        "## Both filters",
        "",
        own(InertialParameters, Settings, without=USUAL + ALGORITHM),
    )
    nodes_only = "The nodes and `tsf replay` also take these, but the Python estimators do not:"
    yield "", nodes_only, [each for each in declared(PipelineParameters) if each.name not in USUAL]
    yield "## Attitude filter", "", own(AttitudeParameters, InertialParameters)
    yield "", nodes_only, own(AttitudePipelineParameters, PipelineParameters)
    yield (
        "## Navigation filter",
        "",
        own(NavigationParameters, InertialParameters, without=USUAL_FOR_NAVIGATION),
    )
    yield (
        "",
        nodes_only,
        own(NavigationPipelineParameters, PipelineParameters, without=USUAL_FOR_NAVIGATION),
    )
    yield (
        "## Filter algorithm",
        "These choose between [the paper's steps and their variants]"
        "(paper.md#which-steps-the-robot-defaults-use), in both filters.",
        named(ALGORITHM, InertialParameters),
    )
    yield (
        "## Extra sensors",
        "Every [added sensor](sensors.md) takes these under `sensors.<name>`.",
        [*attached.COMMON, *named(("gate", "noise_stddev"), Sensor)],
    )
    notes = {Odometry: "Also for `OdometryTwist`, and `OdometryPose` (`x y yaw` by default)."}
    for kind in (Odometry, Orientation, Gyro, GpsVelocity, Barometer):
        yield f"### {kind.__name__}", notes.get(kind, ""), own(kind, Sensor, without=("gate",))
    yield "## All simulators", "", declared(ScenarioParameters)
    for title, node, group in (
        ("spacecraft", "spacecraft_node", SpacecraftParameters),
        ("vehicle", "vehicle_node", VehicleParameters),
        ("indoor robot", "robot_node", RobotParameters),
    ):
        yield f"### Simulated {title}", f"For `{node}`.", own(group, ScenarioParameters)


def as_yaml(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    if isinstance(value, float):
        return repr(float(f"{value:.6g}"))
    return str(value).lower() if isinstance(value, bool) else str(value)


def allowed(each: Declaration) -> str:
    """Briefer than in an error message, as the default shows the type."""
    text = "" if each.kind is bool and each.default is not None else each.allowed
    return re.sub("^(a number (from|of)|a list of) ", "", text)


def row(each: Declaration) -> str:
    default = "unset" if each.default is None else f"`{as_yaml(each.default)}`"
    cells = f"`{each.name}`", default, each.unit, each.meaning, allowed(each)
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"


def page() -> str:
    """The page as it stands, with the generated part renewed."""
    text, parts = PAGE.read_text(encoding="utf-8"), [BEGIN]
    header = "| Name | Default | Unit | Description | Allowed |\n" + "| --- " * 5 + "|\n"
    for heading, introduction, declarations in sections():
        parts += [f"{line}\n" for line in (heading, introduction) if line]
        parts.append(header + "".join(map(row, declarations)))
    return text.partition(BEGIN)[0] + "\n".join([*parts, END]) + text.rpartition(END)[2]


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
