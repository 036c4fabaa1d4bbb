"""What the launch files share: their arguments, and how these reach a node.

A topic's argument has the topic's name, so `imu/data_raw:=/camera/imu` reads as any remapping
does. A parameter's argument is empty by default, which leaves the parameter file in charge.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.utilities import prefix_namespace

from tsf_ros.nodes._launch_steps import on_success, when
from tsf_ros.nodes.playback import resolve_topic
from tsf_ros.nodes.views.camera import fitted_config, fixed_frame
from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline import AttitudePipeline, NavigationPipeline, Pipeline
from tsf_ros.pipeline.ekf.plan import Plan, plan_from
from tsf_ros.pipeline.files.gather import gather_parameters
from tsf_ros.pipeline.topics import MARKERS

_PACKAGE = "tsf_ros"
_RVIZ_START_S = 20.0  # after which the others start without it
_FILTERS: dict[str, type[Pipeline]] = {
    AttitudePipeline.NODE_NAME: AttitudePipeline,
    NavigationPipeline.NODE_NAME: NavigationPipeline,
}

Argument = tuple[str, str | None, str]
"""Name, default and description."""


@dataclass(frozen=True)
class Override:
    """A launch argument that, unless empty, sets the node parameter of the same name."""

    name: str
    value_type: type
    description: str
    default: str = ""


@dataclass(frozen=True)
class Executable:
    """One of the package's nodes, with the topics and parameters that get a launch argument."""

    name: str
    topics: Sequence[str]
    overrides: Sequence[Override] = ()


def filter_executable(
    pipeline: type[Pipeline], *, use_sim_time: str = "", marker_size: str = ""
) -> Executable:
    """The node that runs this pipeline, with the given defaults for its arguments."""
    topics = [row.topic for row in pipeline.INPUTS] + [row.topic for row in pipeline.OUTPUTS]
    sim_time = Override("use_sim_time", bool, "Stamp /diagnostics in simulated time.", use_sim_time)
    size = Override("marker_size", float, "Length of the body in rviz, in metres.", marker_size)
    return Executable(pipeline.NODE_NAME, [*dict.fromkeys(topics), MARKERS], [sim_time, size])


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
    name: str, *executables: Executable, stop_together: bool = False
) -> LaunchDescription:
    """Start the executables, the filter last, in one namespace and with one parameter file.

    `name` picks the default parameter file and the rviz config. With `stop_together`, the first
    node to exit ends the whole launch.
    """
    arguments = [
        ("params_file", str(config_path(f"{name}.yaml")), "YAML file of node parameters."),
        *node_arguments(executables),
    ]

    def start(context: LaunchContext) -> list[Action]:
        given = context.launch_configurations
        nodes = [node_action(each, given, ends_launch=stop_together) for each in executables]
        rviz = Rviz(name, executables, given)
        # A simulator can wait for rviz, and a robot cannot.
        return rviz.before(nodes) if len(nodes) > 1 else [*nodes, *rviz.before([])]

    return describe(arguments, start)


def config_path(file_name: str) -> Path:
    return Path(get_package_share_path(_PACKAGE), "config", file_name)


def node_arguments(executables: Sequence[Executable]) -> list[Argument]:
    """What `node_action` and `Rviz` read, beside params_file."""
    topics = dict.fromkeys(topic for each in executables for topic in each.topics)
    overrides = dict.fromkeys(override for each in executables for override in each.overrides)
    return [
        ("namespace", "", "Namespace of the nodes and their relative topics."),
        ("rviz", "false", "Open rviz2 on the estimate."),
        *(
            (each.name, each.default, f"{each.description} Empty: as in params_file.")
            for each in overrides
        ),
        *((topic, topic, "Topic to use in place of this one.") for topic in topics),
    ]


def describe(
    arguments: Iterable[Argument], start: Callable[[LaunchContext], Sequence[Action]]
) -> LaunchDescription:
    """In a scope, or one file's default `params_file` would hold for the next one included."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=start)])])


def parse(given: Mapping[str, str], name: str, value_type: type) -> Any:
    """Convert an argument's text, so that `10` serves for a float too."""
    text = given[name]
    try:
        if value_type is bool:
            return {"true": True, "false": False}[text.lower()]
        return value_type(text)
    except (KeyError, ValueError):
        expected = {bool: "true or false", int: "a whole number", float: "a number"}
        raise ValueError(f"{name} must be {expected[value_type]}, not {text!r}") from None


def node_action(
    executable: Executable, given: Mapping[str, str], *, ends_launch: bool = False
) -> Node:
    params_file = Path(given["params_file"]).expanduser()
    if not params_file.is_file():  # launch_ros would only warn, and run the node on its defaults
        raise FileNotFoundError(f"params_file {params_file} is not a file")
    overrides = _overrides(executable, given)
    ending = [Shutdown(reason=f"{executable.name} has exited")]
    return Node(
        package=_PACKAGE,
        executable=executable.name,
        name=executable.name,
        namespace=given["namespace"],
        parameters=[params_file, overrides] if overrides else [params_file],
        remappings=_remappings([executable], given),
        output="screen",
        on_exit=on_success(executable.name, ending) if ends_launch else None,
    )


class Rviz:
    """rviz on the last executable's estimate, if it is asked for."""

    def __init__(
        self, name: str, executables: Sequence[Executable], given: Mapping[str, str]
    ) -> None:
        self.is_open: bool = parse(given, "rviz", bool)
        self._topic = markers_topic(given, executables[-1].name)
        self._nodes = [self._node(name, executables, given)] if self.is_open else []

    def before(self, actions: Sequence[Action]) -> list[Action]:
        """Start it, and the actions once it is listening, so that it misses nothing."""
        if not (self.is_open and actions):
            return [*self._nodes, *actions]

        def is_ready(graph: Any) -> bool:
            return not self.is_open or graph.count_subscribers(self._topic) > 0

        return [*self._nodes, when(is_ready, actions, patience_s=_RVIZ_START_S)]

    def _node(self, name: str, executables: Sequence[Executable], given: Mapping[str, str]) -> Node:
        """The configs' topics are relative, so rviz follows the nodes' namespace and remappings."""
        if "rviz2" not in get_packages_with_prefixes():
            raise FileNotFoundError("rviz:=true needs the package rviz2, which is not installed")
        estimator = executables[-1]
        values = file_plan(given, estimator.name).values | _overrides(estimator, given)
        try:
            p = _FILTERS[estimator.name].own_parameters(values)
        except ParameterError:
            p = _FILTERS[estimator.name].own_parameters({})  # the node names the fault
        scratch = TemporaryDirectory(prefix="tsf_rviz_")
        node_name = f"{namespace(given)}/{estimator.name}".lstrip("/")
        config = fitted_config(config_path(f"{name}.rviz"), p, node_name, Path(scratch.name))

        def on_exit(*_: object) -> None:
            self.is_open = False
            scratch.cleanup()

        return Node(
            package="rviz2",
            executable="rviz2",
            namespace=given["namespace"],
            arguments=["-d", str(config), "-f", fixed_frame(p)],
            parameters=[{"use_sim_time": values.get("use_sim_time") is True}],
            remappings=_remappings(executables, given),
            on_exit=on_exit,
        )


def markers_topic(given: Mapping[str, str], node: str) -> str:
    return resolve_topic(MARKERS, given, namespace(given), node)


def namespace(given: Mapping[str, str]) -> str:
    """With any that an including file has pushed."""
    return str(prefix_namespace(given.get("ros_namespace"), given["namespace"]) or "").strip("/")


def _overrides(executable: Executable, given: Mapping[str, str]) -> dict[str, Any]:
    chosen = [each for each in executable.overrides if given[each.name]]
    return {each.name: parse(given, each.name, each.value_type) for each in chosen}


def _remappings(
    executables: Sequence[Executable], given: Mapping[str, str]
) -> list[tuple[str, str]]:
    topics = dict.fromkeys(topic for each in executables for topic in each.topics)
    return [(topic, given[topic]) for topic in topics if given[topic] != topic]


def file_plan(given: Mapping[str, str], node: str) -> Plan:
    """What the node will make of params_file."""
    model, params_file = _FILTERS[node], Path(given["params_file"]).expanduser()
    try:
        values, _ = gather_parameters(
            [params_file], [], node, model.parameter_names(), reads_ekf=model.READS_EKF
        )
        return plan_from(values) if model.READS_EKF else Plan(values)
    except ParameterError:
        return Plan({})  # the node names the fault
