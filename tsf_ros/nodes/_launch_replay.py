"""replay.launch.py: the player, the filter that `model` names, and perhaps rviz."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, Shutdown, TimerAction

from tsf_ros.nodes import _launch
from tsf_ros.nodes.playback import plan_playback
from tsf_ros.pipeline import AttitudePipeline, NavigationPipeline, Pipeline

_MODELS: dict[str, type[Pipeline]] = {
    "attitude": AttitudePipeline,
    "navigation": NavigationPipeline,
}
_FILTERS = {
    model: _launch.filter_executable(pipeline, use_sim_time="true")
    for model, pipeline in _MODELS.items()
}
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
    given = dict(context.launch_configurations)
    if (model := given["model"]) not in _MODELS:
        raise ValueError(f"model must be {' or '.join(_MODELS)}, not {model!r}")
    given["params_file"] = given["params_file"] or str(_launch.config_path(f"{model}.yaml"))
    plan = _launch.file_plan(Path(given["params_file"]).expanduser(), _MODELS[model].NODE_NAME)
    command, moved_inputs = plan_playback(
        Path(given["bag"]).expanduser().absolute(),
        _MODELS[model],
        given,
        namespace=given["namespace"],
        rate=_launch.parse(given, "rate", float),
        loop=_launch.parse(given, "loop", bool),
        only=given["topics"].replace(",", " ").split(),
        recorded_tf=_launch.parse(given, "recorded_tf", bool),
        names_its_inputs=bool(plan.sources),
    )
    given |= moved_inputs
    nodes = _launch.start_nodes(given, model, [_FILTERS[model]], stop_together=True)
    ending = TimerAction(period=_CATCH_UP_S, actions=[Shutdown(reason="the player has exited")])
    on_exit = None if _launch.parse(given, "rviz", bool) else [ending]
    return [*nodes, ExecuteProcess(cmd=command, name="player", output="screen", on_exit=on_exit)]
