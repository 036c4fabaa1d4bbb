"""What every node shares: declaring its parameters, publishing, spinning, and ending cleanly."""

from __future__ import annotations

import _thread
import re
import signal
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import LoggingSeverity, get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from tsf_ros.nodes.drop_in.files import adopt_files
from tsf_ros.parameters import Declaration, ParameterError, Parameters, unknown_parameter

if TYPE_CHECKING:
    from tsf_ros.pipeline import Pipeline

try:
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # Humble has only the slower one
    Executor = SingleThreadedExecutor  # type: ignore[misc, assignment, unused-ignore]

__all__ = ["REFUSED", "Executor", "declare", "run", "spin_slice", "stop", "try_publish"]

REFUSED = "the middleware refuses messages, as it does when a reliable subscriber stops reading"

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SPIN_SLICE_S = 0.1

_Further = Callable[[Mapping[str, Any]], Iterable[Declaration]]


class _Ending:
    """A plain flag, because a signal handler must not take a lock."""

    requested = False
    slice_over: Future[None] | None = None


def stop(*_: object) -> None:
    """Make `run` return 0. Safe in a callback and as a signal handler."""
    _Ending.requested = True
    # The events executor heeds its timeout only when idle, which a flooded node never is. Ending
    # the slice takes a lock, as would starting a threading.Thread.
    if (slice_over := _Ending.slice_over) is not None:
        _thread.start_new_thread(slice_over.set_result, (None,))


def try_publish(publisher: Any, message: object) -> bool:
    """False if the middleware refused, as Fast DDS 3 does once a reader holds 5000 unread."""
    try:
        publisher.publish(message)
    except RuntimeError:  # RCLError has no public home
        return False
    return True


def declare(
    node: Node, *parameter_classes: type[Parameters], further: _Further | None = None
) -> dict[str, Any]:
    """Declare all the node's parameters, read-only, and return those that the user set, checked.

    Raises ParameterError on the first bad value. An unknown name only gets a warning, because
    one `/**` section of a parameter file may serve many nodes. `further` declares those whose names
    or defaults depend on what is set.
    """
    given = _overrides(node)
    declarations = {d.name: d for group in parameter_classes for d in group.declarations()}
    declarations |= {d.name: d for d in (further(given) if further else ())}
    values = {name: d.checked(given[name]) for name, d in declarations.items() if name in given}
    for name, declaration in declarations.items():
        value = values.get(name, declaration.default)
        node.declare_parameter(
            name,
            list(value) if isinstance(value, tuple) else value,
            _descriptor(declaration, unset=value is None),
            ignore_override=True,
        )
    for name in given:
        if not node.has_parameter(name) and not name.startswith("qos_overrides."):
            node.get_logger().warning(f"ignoring {unknown_parameter(name, declarations)}")
    return values


def _overrides(node: Node) -> dict[str, Any]:
    """What the command line and its files set. rclpy tells that only to a node that takes all."""
    twin = Node(
        node.get_name(),
        namespace=node.get_namespace(),
        context=node.context,
        enable_rosout=False,
        start_parameter_services=False,
        automatically_declare_parameters_from_overrides=True,
    )
    given = {name: found.value for name, found in twin.get_parameters_by_prefix("").items()}
    twin.destroy_node()
    # `ros2 param dump` writes null for what is unset, and ROS reads that back as text.
    return {name: None if value == "null" else value for name, value in given.items()}


def _descriptor(declaration: Declaration, *, unset: bool) -> ParameterDescriptor:
    unit = f" [{declaration.unit}]" if declaration.unit else ""
    return ParameterDescriptor(
        description=declaration.meaning + unit,
        additional_constraints=declaration.allowed,
        read_only=True,
        dynamic_typing=unset,  # reading a typed parameter that has no value would raise
    )


def run(make_node: Callable[[], Node], *, drop_in: type[Pipeline] | None = None) -> int:
    """Spin the node until Ctrl-C, SIGTERM or `stop`, and return the process's exit code.

    A bad parameter or ROS argument gives one line on stderr and 2. Call this last: it leaves
    both signals ignored, so that a second Ctrl-C cannot interrupt the interpreter's exit.
    With `drop_in`, that pipeline's parameters are read under another node's name too.
    """
    _Ending.requested = False
    for number in _SIGNALS:
        signal.signal(number, stop)
    try:
        with TemporaryDirectory() as scratch:
            name, known = (drop_in.NODE_NAME, drop_in.parameter_names()) if drop_in else ("", [])
            reads_ekf = drop_in is not None and drop_in.READS_EKF
            arguments, notes = adopt_files(
                sys.argv, name, known, Path(scratch), reads_ekf=reads_ekf
            )
            _init(arguments)
        node = make_node()
        for note in notes:
            node.get_logger().warning(note)
        _spin(node)
    except (ParameterError, ParameterException) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
    return 0


def spin_slice(executor: Executor) -> None:
    """Spin for a moment. Python handles signals between slices, where a bare spin() would hang."""
    _Ending.slice_over = slice_over = Future()
    try:
        executor.spin_until_future_complete(slice_over, timeout_sec=_SPIN_SLICE_S)
    finally:
        _Ending.slice_over = None


def _init(arguments: list[str]) -> None:
    rcl_logger = get_logger("rcl")
    rcl_logger.set_level(LoggingSeverity.FATAL)  # or it logs a bad argument as well as raising
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = re.sub(r", at \S+:\d+", "", " ".join(str(error).split()))
        if type(error).__name__ == "UnknownROSArgsError":  # the class has no public home
            cause = f"unknown ROS arguments {cause}"
        raise ParameterError(cause) from None
    if rcl_logger.get_effective_level() == LoggingSeverity.FATAL:  # --log-level left it alone
        rcl_logger.set_level(LoggingSeverity.UNSET)


def _spin(node: Node) -> None:
    executor = Executor()
    executor.add_node(node)
    try:
        while rclpy.ok() and not _Ending.requested:
            spin_slice(executor)
    finally:
        executor.shutdown()
        node.destroy_node()
