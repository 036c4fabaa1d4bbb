"""Launch actions that wait for the ROS graph, or that make a failed process fail the launch."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from launch import Action, LaunchContext
from launch.actions import GroupAction, OpaqueFunction, TimerAction
from launch_ros.ros_adapters import get_ros_node

_POLL_S = 0.1


def when(
    is_ready: Callable[[Any], object], actions: Sequence[Action], *, patience_s: float = math.inf
) -> Action:
    """Run the actions once `is_ready`, given the launch's own node, or once patience is over."""

    def begin(context: LaunchContext) -> list[Action]:
        scope, deadline_s = dict(context.launch_configurations), time.monotonic() + patience_s

        def restore_scope(context: LaunchContext) -> None:
            """A timer forgets what an including file has pushed, such as a namespace."""
            context.launch_configurations.update(scope)

        def poll(context: LaunchContext) -> list[Action]:
            if context.is_shutdown:
                return []
            if is_ready(get_ros_node(context)) or time.monotonic() > deadline_s:
                return [GroupAction([OpaqueFunction(function=restore_scope), *actions])]
            return [TimerAction(period=_POLL_S, actions=[OpaqueFunction(function=poll)])]

        return poll(context)

    return OpaqueFunction(function=begin)


def on_success(name: str, actions: Sequence[Action]) -> Callable[[Any, LaunchContext], Any]:
    """An `on_exit`. Only an exception gives `ros2 launch` an exit code other than 0."""

    def on_exit(event: Any, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:
            return []
        if event.returncode:
            raise RuntimeError(f"{name} failed with exit code {event.returncode}")
        return list(actions)

    return on_exit
