"""Sensors that parameters attach to a filter: `sensors.<name>.class`, and so on."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from tsf_ros.kernel.core import Pose
from tsf_ros.parameters import Declaration, ParameterError, unknown_parameter
from tsf_ros.pipeline.frames.rig import LARGEST_BODY_M
from tsf_ros.pipeline.frames.tree import pose_from_xyz_rpy
from tsf_ros.pipeline.port import Input
from tsf_ros.pipeline.topics import absolute, is_topic_name
from tsf_ros.sensors import Orientation, Sensor
from tsf_ros.sensors.reading import describe

_NAME = re.compile(r"sensors\.([^.]+)\.(.+)")
_MESSAGE_TYPE = re.compile(r"\w+/msg/\w+")

COMMON = (
    Declaration("class", str, None, meaning="Import path of the sensor's class. This runs code."),
    Declaration("topic", str, None, meaning="The topic that it reads. Unset: the sensor's name."),
    Declaration(
        "mounting",
        tuple,
        None,
        "m, rad",
        "The sensor on `base_link_frame`, as x y z roll pitch yaw. Unset: from /tf_static.",
        low=-LARGEST_BODY_M,
        high=LARGEST_BODY_M,
        length=6,
    ),
)


class Attached(NamedTuple):
    sensor: Sensor
    topic: str
    mounting: Pose | None


def is_for_sensor(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def declarations(values: Mapping[str, Any]) -> Iterator[Declaration]:
    """All the parameters of the sensors that these values attach, under their full names."""
    for name, given in _groups(values).items():
        for declared in _declarations(name, _load(name, given["class"]), given):
            full = dataclasses.replace(declared, name=f"sensors.{name}.{declared.name}")
            # ROS can show only its own types.
            default = None if full.kind is object else full.checked(full.default)
            yield dataclasses.replace(full, default=default)


def attach(values: Mapping[str, Any]) -> list[Attached]:
    """In the order of their names, which is the same for a node and for a replay."""
    return [_attach(name, given) for name, given in _groups(values).items()]


def inputs(attached: Iterable[Attached], built_in: list[Input]) -> list[Input]:
    """Attached sensors precede the IMU, like all aiding, unless they share a topic."""
    types = {absolute(row.topic): row.type for row in built_in}
    first: list[Input] = []
    last: list[Input] = []
    for sensor, topic, _ in attached:
        kind = types.setdefault(absolute(topic), sensor.message_type)
        if kind != sensor.message_type:
            text = f"{topic} carries {kind}, and {sensor.name} reads {sensor.message_type}"
            raise ParameterError(f"parameter sensors.{sensor.name}.topic: {text}")
        is_shared = any(row.topic == topic for row in built_in)
        (last if is_shared else first).append(Input(topic, kind, "on_reading", sensor=sensor.name))
    return first + built_in + last


def orientation_from(topic: str) -> dict[str, Any]:
    """What `use_orientation` is short for."""
    name = "sensors.orientation"
    return {f"{name}.class": "tsf_ros.sensors.Orientation", f"{name}.topic": topic}


def riders(attached: Iterable[Attached], built_in: list[Input]) -> list[Input]:
    """The sensors that take the orientation out of the IMU's own messages."""
    topic = next((row.topic for row in built_in if row.handler == "on_imu"), None)
    return [
        Input(topic, each.sensor.message_type, "", sensor=each.sensor.name)
        for each in attached
        if topic and each.topic == topic and type(each.sensor).read is Orientation.read
    ]


def unclaimed(values: Mapping[str, Any]) -> list[str]:
    """Groups with no class. They may be another node's, in a `/**` section."""
    names = {found[1] for found in map(_NAME.fullmatch, values) if found}
    return sorted(names - _groups(values).keys())


def _groups(values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    groups: dict[str, dict[str, Any]] = {}
    for name in sorted(values):
        if (found := _NAME.fullmatch(name)) and values[name] is not None:
            groups.setdefault(found[1], {})[found[2]] = values[name]
    return {name: given for name, given in groups.items() if "class" in given}


def _load(name: str, path: Any) -> type[Sensor]:
    blame = f"parameter sensors.{name}.class"
    module, _, class_name = str(path).strip().replace(":", ".").rpartition(".")
    if not (module and all(part.isidentifier() for part in (*module.split("."), class_name))):
        raise ParameterError(f"{blame} must be an import path such as my_robot.Range, not {path!r}")
    try:
        found = getattr(import_module(module), class_name, None)
    except Exception as error:  # noqa: BLE001 (the user's module may raise anything)
        text = f"{blame}: cannot import {module}: {type(error).__name__}: {error}"
        if isinstance(error, ModuleNotFoundError):
            text += "; install it, or put its folder on PYTHONPATH"
        raise ParameterError(" ".join(text.split())) from None
    if not (isinstance(found, type) and issubclass(found, Sensor)):
        raise ParameterError(f"{blame}: {module} has no subclass of Sensor named {class_name}")
    if not _MESSAGE_TYPE.fullmatch(str(found.message_type)):
        raise ParameterError(f"{blame}: {path} needs a message_type such as sensor_msgs/msg/Range")
    return found


def _declarations(name: str, kind: type[Sensor], given: Mapping[str, Any]) -> list[Declaration]:
    """Raises if one that is needed is not given, or one that is given is not among them."""
    fields = [field for field in dataclasses.fields(kind) if field.init and field.name != "name"]
    known = [declared.name for declared in COMMON] + [field.name for field in fields]
    for key in given:
        if key not in known:
            raise ParameterError(f"sensors.{name} has an {unknown_parameter(key, known)}")
    own = []
    for field in fields:
        declared = Declaration.of(field)
        if field.default is dataclasses.MISSING:
            if field.name not in given and field.default_factory is dataclasses.MISSING:
                raise ParameterError(f"sensors.{name} needs the parameter {field.name}")
            declared = dataclasses.replace(declared, default=None)
        own.append(declared)
    return [*COMMON, *own]


def _attach(name: str, given: Mapping[str, Any]) -> Attached:
    kind, checked = _load(name, given["class"]), {}
    for declared in _declarations(name, kind, given):
        if declared.name in given:
            full = dataclasses.replace(declared, name=f"sensors.{name}.{declared.name}")
            checked[declared.name] = full.checked(given[declared.name])
    _, topic, mounting = (checked.pop(declared.name, None) for declared in COMMON)
    try:
        sensor = kind(name, **checked)
        dict(sensor.states)
    except ParameterError as error:
        raise ParameterError(f"sensors.{name}: {error}") from None
    except Exception as error:  # noqa: BLE001 (as may the user's class)
        raise ParameterError(f"sensors.{name}: {kind.__name__} raised {describe(error)}") from None
    if not is_topic_name(topic := topic or name):
        raise ParameterError(f"parameter sensors.{name}.topic is no valid topic name: {topic!r}")
    return Attached(sensor, topic, mounting and pose_from_xyz_rpy(*mounting))
