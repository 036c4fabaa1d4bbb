"""What the launch files share: their arguments, and how these reach a node.

A topic's argument has the topic's name, so `imu/data_raw:=/camera/imu` reads as any remapping
does. A parameter's argument is empty by default, which leaves the parameter file in charge.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from tsf_ros.pipeline import Pipeline

_PACKAGE = "tsf_ros"


@dataclass(frozen=True)
class Override:
    """A launch argument that, unless empty, sets the node parameter of the same name."""

    name: str
    value_type: type
    description: str
    default: str = ""

    def parse(self, text: str) -> Any:
        """Convert the argument's text, so that `10` serves for a float too."""
        try:
            if self.value_type is bool:
                return {"true": True, "false": False}[text.lower()]
            return self.value_type(text)
        except (KeyError, ValueError):
            expected = {bool: "true or false", int: "a whole number", float: "a number"}
            raise ValueError(
                f"{self.name} must be {expected[self.value_type]}, not {text!r}"
            ) from None


@dataclass(frozen=True)
class Executable:
    """One of the package's nodes, with the topics and parameters that get a launch argument."""

    name: str
    topics: Sequence[str]
    overrides: Sequence[Override] = ()


def filter_executable(pipeline: type[Pipeline], *, use_sim_time: str = "") -> Executable:
    """The node that runs this pipeline, with the given default for its `use_sim_time` argument."""
    topics = [row.topic for row in pipeline.INPUTS] + [row.topic for row in pipeline.OUTPUTS]
    sim_time = Override("use_sim_time", bool, "Stamp /diagnostics in simulated time.", use_sim_time)
    return Executable(pipeline.NODE_NAME, [*dict.fromkeys(topics)], [sim_time])


def simulator_executable(name: str, topics: Iterable[str]) -> Executable:
    """A simulator node that publishes these topics."""
    return Executable(
        name,
        # With max_lead set, a simulator paces itself by the filter's imu/gyro_bias.
        topics=[*topics, "imu/gyro_bias", "/clock", "/tf"],
        overrides=[
            Override("time_scale", float, "Simulated seconds per real second."),
            Override("seed", int, "Seed of all that is random."),
            Override("duration", float, "Simulated seconds to run."),
        ],
    )


def describe_launch(
    config: str, *executables: Executable, stop_together: bool = False
) -> LaunchDescription:
    """Start the executables in one namespace, with one parameter file: by default config/`config`.

    With `stop_together`, the first node to exit ends the whole launch.
    """
    default_file = get_package_share_path(_PACKAGE) / "config" / config
    topics = dict.fromkeys(topic for each in executables for topic in each.topics)
    overrides = dict.fromkeys(override for each in executables for override in each.overrides)
    arguments = [
        ("params_file", str(default_file), "YAML file of node parameters."),
        ("namespace", "", "Namespace of the nodes and their relative topics."),
        *(
            (each.name, each.default, f"{each.description} Empty: as in params_file.")
            for each in overrides
        ),
        *((topic, topic, "Topic to use in place of this one.") for topic in topics),
    ]

    def start_nodes(context: LaunchContext) -> list[Node]:
        return [_node(each, context.launch_configurations, stop_together) for each in executables]

    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, default, description in arguments
            ),
            OpaqueFunction(function=start_nodes),
        ]
    )


def _node(executable: Executable, given: dict[str, str], ends_launch: bool) -> Node:
    params_file = Path(given["params_file"]).expanduser()
    if not params_file.is_file():  # launch_ros would only warn, and run the node on its defaults
        raise FileNotFoundError(f"params_file {params_file} is not a file")
    overrides = {
        each.name: each.parse(given[each.name]) for each in executable.overrides if given[each.name]
    }
    return Node(
        package=_PACKAGE,
        executable=executable.name,
        name=executable.name,
        namespace=given["namespace"],
        parameters=[params_file, overrides] if overrides else [params_file],
        remappings=[(topic, given[topic]) for topic in executable.topics if given[topic] != topic],
        output="screen",
        on_exit=Shutdown(reason=f"{executable.name} has exited") if ends_launch else None,
    )
