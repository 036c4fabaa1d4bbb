"""replay.launch.py: the player, the filter that `model` names, and perhaps rviz."""

from collections.abc import Mapping
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, LogInfo, OpaqueFunction, Shutdown, TimerAction
from launch.logging import get_logger
from launch_ros.ros_adapters import get_ros_node

from tsf_ros.nodes import _launch
from tsf_ros.nodes._launch_steps import on_success, when
from tsf_ros.nodes.playback import lacks_fixes, plan_playback
from tsf_ros.pipeline import AttitudePipeline, NavigationPipeline, Pipeline
from tsf_ros.pipeline.parameters import INDOOR_MARKER_SIZE_M

_MODELS: dict[str, type[Pipeline]] = {
    "attitude": AttitudePipeline,
    "navigation": NavigationPipeline,
}
_FILTERS = {
    model: _launch.filter_executable(pipeline, use_sim_time="true")
    for model, pipeline in _MODELS.items()
}
_RESUME = "/rosbag2_player/resume"
# For the player to find the filter, which the launch cannot see. DDS takes over 1 s at times.
_DISCOVERY_S = 3.0
_CATCH_UP_S = 2.0


def describe_replay() -> LaunchDescription:
    arguments = [
        ("bag", None, "A ROS 2 bag: its folder, or one storage file."),
        ("model", "attitude", "The filter: attitude or navigation."),
        ("rate", "1.0", "Recorded seconds per real second."),
        ("loop", "false", "Start again at the end."),
        ("topics", "", "The bag's topics to play, with commas or spaces between. Empty: all."),
        ("recorded_tf", "false", "Play the bag's /tf as /tf, and not as /recorded/tf."),
        ("params_file", "", "YAML file of node parameters. Empty: the model's own."),
        *_launch.node_arguments(list(_FILTERS.values())),
    ]
    return _launch.describe(arguments, _start)


def _start(context: LaunchContext) -> list[Action]:
    """The player starts paused, and the filter last, so that it neither waits nor misses any."""
    given = dict(context.launch_configurations)
    if (model := given["model"]) not in _MODELS:
        raise ValueError(f"model must be {' or '.join(_MODELS)}, not {model!r}")
    given["params_file"] = given["params_file"] or str(_launch.config_path(f"{model}.yaml"))
    bag = Path(given["bag"]).expanduser().absolute()
    plan = _launch.file_plan(given, _MODELS[model].NODE_NAME)
    command, moved_inputs = plan_playback(
        bag,
        _MODELS[model],
        given,
        namespace=_launch.namespace(given),
        rate=_launch.parse(given, "rate", float),
        loop=_launch.parse(given, "loop", bool),
        only=given["topics"].replace(",", " ").split(),
        recorded_tf=_launch.parse(given, "recorded_tf", bool),
        names_its_inputs=bool(plan.sources),
        values=plan.values,
        warn=get_logger("replay").warning,
    )
    given |= moved_inputs
    if model == "navigation" and "marker_size" not in plan.values and lacks_fixes(bag):
        given["marker_size"] = given["marker_size"] or str(INDOOR_MARKER_SIZE_M)

    rviz = _launch.Rviz(model, [_FILTERS[model]], given)
    shutdown = TimerAction(period=_CATCH_UP_S, actions=[Shutdown(reason="the bag has ended")])
    ending = [LogInfo(msg="the bag has ended"), when(lambda _: not rviz.is_open, [shutdown])]
    player = ExecuteProcess(
        cmd=command, name="player", output="screen", on_exit=on_success("ros2 bag play", ending)
    )
    return [player, *rviz.before([_filter_and_play(given, _FILTERS[model])])]


def _filter_and_play(given: Mapping[str, str], estimator: _launch.Executable) -> Action:
    try:
        from rosbag2_interfaces.srv import Resume
    except ImportError:
        raise FileNotFoundError("playing a bag needs rosbag2, which is not installed") from None
    node = _launch.node_action(estimator, given, ends_launch=True)
    markers = _launch.markers_topic(given, estimator.name)

    def start(context: LaunchContext) -> list[Action]:
        client = get_ros_node(context).create_client(Resume, _RESUME)

        def resume(_: LaunchContext) -> None:
            client.call_async(Resume.Request())

        playing = TimerAction(period=_DISCOVERY_S, actions=[OpaqueFunction(function=resume)])
        once_it_runs = when(lambda graph: graph.count_publishers(markers), [playing])
        return [when(lambda _: client.service_is_ready(), [node, once_it_runs])]

    return OpaqueFunction(function=start)
