"""What a navigation node makes of robot_localization's parameters: our own, and an account."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from tsf_ros.filter import chi_square
from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline import topics
from tsf_ros.pipeline.ekf.names import LOCAL, LOCAL_MAY_RUN, NAVSAT, is_ekf_name
from tsf_ros.pipeline.ekf.sources import ACCEL, ANGLES, RATES, Source, Values, read_sources
from tsf_ros.sensors.fields import POSE, TWIST

_FREQUENCY_HZ = 30.0
_CLASSES = {"odom": "Odometry", "pose": "OdometryPose", "twist": "OdometryTwist"}
_FRAMES = {"map_frame": "map", "odom_frame": "odom", "base_link_frame": "base_link"}
# Thresholds were tuned against an inflated covariance. Against a true one, they would starve it.
_TIGHTEST_GATE, _WIDEST_GATE = 0.999, 1 - 1e-12


@dataclass
class Plan:
    values: dict[str, Any]
    """In our names alone."""
    sources: list[str] = field(default_factory=list)
    """What became of each. Empty if the parameters name none."""
    notices: list[str] = field(default_factory=list)
    imu_topic: str = topics.IMU
    has_navsat: bool = False
    is_dual: bool = False
    local_may_run: bool = False
    """The launch file may still start the local filter as a node of its own."""
    yaw_correction: float = 0.0
    """What navsat_transform adds to a yaw, be it the IMU's or the datum's."""


def plan_from(given: Mapping[str, Any]) -> Plan:
    """What the user sets in our names wins over what the sources imply."""
    values, plan = Values(given), Plan({})
    flat = values.take("two_d_mode", bool, False)
    if sources := read_sources(values, "", plan.notices, flat=flat):
        _read_filter(plan, values)
        sources += _further_local_sources(plan, values, sources, flat=flat)
        _read_navsat(plan, values)
        _use(plan, values, sources)
    plan.values |= {k: v for k, v in given.items() if not is_ekf_name(k) and v is not None}
    if plan.values.get("base_link_frame_output") == "":
        del plan.values["base_link_frame_output"]
    frames = _FRAMES | plan.values
    if plan.sources and frames["map_frame"] == frames["odom_frame"]:  # the one world is the map
        plan.values["map_frame"] = f"above_{frames['odom_frame']}"
    if prefix := values.take("tf_prefix", str, "").strip("/"):
        for name, frame in (_FRAMES | plan.values).items():
            if name in (*_FRAMES, "world_frame", "base_link_frame_output"):
                plan.values[name] = f"{prefix}/{str(frame).lstrip('/')}"
    idle = [name for name in values.given if is_ekf_name(name) and name not in values.used]
    if names := _without_repeats(idle, given):
        text = "this filter learns its noise from the data, and takes samples in any order"
        plan.notices.append(f"no effect here: {', '.join(names)}; {text}")
    return plan


def _without_repeats(idle: list[str], given: Mapping[str, Any]) -> list[str]:
    names = [
        n.removeprefix(LOCAL) for n in idle if n.removeprefix(LOCAL) not in given.keys() - idle
    ]
    return sorted({name for name in names if is_ekf_name(name)})


def _read_filter(plan: Plan, values: Values) -> None:
    plan.is_dual = LOCAL_MAY_RUN in values.given
    plan.local_may_run = values.take(LOCAL_MAY_RUN, bool, False)
    plan.values |= dict.fromkeys(
        ("use_gps", "use_wheels", "use_mag", "use_gyro", "use_accel"), False
    )
    plan.values |= {"world_frame": values.take("odom_frame", str, "odom")}
    plan.values |= {"frequency": _FREQUENCY_HZ}


def _further_local_sources(
    plan: Plan, values: Values, known: list[Source], *, flat: bool
) -> list[Source]:
    taken = {topics.absolute(source.topic) for source in known if source.fields}
    return [
        source._replace(name=f"local_{source.name}")
        for source in read_sources(values, LOCAL, plan.notices, flat=flat)
        if topics.absolute(source.topic) not in taken
    ]


def _read_navsat(plan: Plan, values: Values) -> None:
    plan.has_navsat = any(name.startswith(NAVSAT) for name in values.given)
    declination = values.take(NAVSAT + "magnetic_declination_radians", float, 0.0)
    plan.yaw_correction = math.remainder(
        declination + values.take(NAVSAT + "yaw_offset", float, 0.0), math.tau
    )
    if declination:
        side = f"{abs(math.degrees(declination)):.1f}° {'west' if declination > 0 else 'east'}"
        plan.notices.append(
            f"magnetic_declination_radians ({declination:g}) is added to the IMU's and the datum's "
            f"yaw as in navsat_transform's code, which puts magnetic north {side} of true north; "
            "if you copied it from a chart, where east is positive, change its sign"
        )
    if not values.take(NAVSAT + "wait_for_datum", bool, False):
        return
    if (datum := values.take(NAVSAT + "datum", object)) is None:
        plan.notices.append("the first fix is the datum until the service datum gives another")
        return
    try:
        latitude, longitude, yaw = map(float, datum[:3])
    except (TypeError, ValueError):
        text = (
            f"parameter datum of navsat_transform must be latitude, longitude and yaw, not {datum}"
        )
        raise ParameterError(text) from None
    yaw = math.remainder(yaw + plan.yaw_correction, math.tau) if math.isfinite(yaw) else yaw
    plan.values |= {"datum": (latitude, longitude, 0.0), "datum_yaw": yaw}


def _use(plan: Plan, values: Values, sources: list[Source]) -> None:
    if any(source.kind != "imu" and "vyaw" in source.fields for source in sources):
        sources = list(map(_without_a_gyro_that_lacks_yaw, sources))
    imus = [source for source in sources if source.kind == "imu"]
    first = next((imu for part in (RATES, ACCEL) for imu in imus if imu.marked(part)), None)
    for source in sources:
        if not source.fields:
            outcome = "not read, as no field that can be used is marked"
        elif source.kind == "imu":
            outcome = _use_imu(plan, source, first)
        elif plan.is_dual and source.topic.endswith((topics.LOCAL_ODOMETRY, topics.ODOMETRY)):
            outcome = "not read, as this node is that filter too"
        elif _is_from_navsat(plan, values, source):
            outcome = _use_fixes(plan, values, source)
        else:
            outcome = _use_odometry(plan, source)
        plan.sources.append(f"{source.name} ({source.topic}): {outcome}")
    plan.has_navsat = plan.values["use_gps"]


def _without_a_gyro_that_lacks_yaw(source: Source) -> Source:
    """A gyro is used whole, so one whose yaw alone is distrusted yields to the source of that."""
    if source.kind == "imu" and source.marked(RATES) == RATES[:2]:
        return source._replace(fields=source.marked(ANGLES + ACCEL))
    return source


def _is_from_navsat(plan: Plan, values: Values, source: Source) -> bool:
    """Its output is often remapped, so a position alone with such a name will do."""
    if not (source.kind == "odom" and (plan.has_navsat or values.given.get("use_gps") is True)):
        return False
    is_named_so = any(word in source.topic.lower() for word in ("gps", "gnss", "navsat"))
    return source.topic.endswith("odometry/gps") or (
        is_named_so and source.fields == source.marked(POSE[:3]) and not plan.values["use_gps"]
    )


def _use_fixes(plan: Plan, values: Values, source: Source) -> str:
    has_z = "z" in source.fields and not values.take(NAVSAT + "zero_altitude", bool, False)
    values.used.add(NAVSAT + "zero_altitude")
    plan.values |= {"use_gps": True, "use_gps_altitude": has_z}
    plan.values |= _gate("gps_gate", source.pose_threshold, source.marked(POSE))
    return (
        f"the fixes on {topics.FIX} in its place, {'with' if has_z else 'without'} their altitude"
    )


def _use_odometry(plan: Plan, source: Source) -> str:
    pose, twist = source.marked(POSE), source.marked(TWIST)
    _attach(
        plan,
        source.name,
        _CLASSES[source.kind],
        topic=source.topic,
        fields=" ".join(source.fields),
        differential=source.differential,
        relative=source.relative,
        **_gate("pose_gate", source.pose_threshold, pose),
        **_gate("gate", source.twist_threshold, twist),
    )
    how = "counted from the first, " * source.relative + "as fixes or increments, by its frame"
    turns = source.marked(RATES)
    return _listed(
        (pose, "as increments" if source.differential else how),
        (source.marked(TWIST[:3]), "as velocity"),
        (turns, "while no gyro gives the turn rate"),
    )


def _use_imu(plan: Plan, source: Source, first: Source | None) -> str:
    """An instrument is used whole if any of its axes is marked."""
    rates, accel, angles = (source.marked(part) for part in (RATES, ACCEL, ANGLES))
    gyro_use, accel_use = "the gyro drives the prediction", "the accelerometer gives tilt and slip"
    if first and topics.absolute(source.topic) == topics.absolute(first.topic):
        plan.imu_topic, source = first.topic, source._replace(topic=first.topic)
        plan.values["use_gyro"] |= bool(rates)
        plan.values["use_accel"] |= bool(accel)
    else:
        gyro_use, accel_use = "a further gyro", "unused, as only one accelerometer is read"
        if rates:
            gate = _gate("gate", source.twist_threshold, rates)
            _attach(plan, f"{source.name}_gyro", "Gyro", topic=source.topic, **gate)
    is_relative = source.differential or source.relative
    # Its own roll and pitch come from the same readings, and would add only its filter's faults.
    is_whole = source.topic == plan.imu_topic and bool(rates and accel)
    if angles := source.marked(("yaw",)) if is_relative or is_whole else angles:
        _attach(
            plan,
            source.name,
            "Orientation",
            topic=source.topic,
            fields=" ".join(angles),
            relative=is_relative,
            yaw_offset=plan.yaw_correction,
            **_gate("gate", source.pose_threshold, angles),
        )
    angles_use = "as changes of heading" if is_relative else "as an absolute orientation"
    return _listed((angles, angles_use), (rates, f"({gyro_use})"), (accel, f"({accel_use})"))


def _attach(plan: Plan, name: str, kind: str, **settings: Any) -> None:
    settings["class"] = f"tsf_ros.sensors.{kind}"
    plan.values |= {f"sensors.{name}.{key}": value for key, value in settings.items()}


def _gate(name: str, threshold: float | None, fields: tuple[str, ...]) -> dict[str, float]:
    """A threshold is a Mahalanobis distance."""
    if threshold is None or not fields:
        return {}
    share = 1 - chi_square.tail(min(threshold, 100) ** 2, len(fields))
    return {name: min(max(share, _TIGHTEST_GATE), _WIDEST_GATE)}


def _listed(*parts: tuple[tuple[str, ...], str]) -> str:
    uses = [f"{' '.join(fields)} {use}" for fields, use in parts if fields]
    return "; ".join(uses) or "not read, as a relative roll or pitch does not give the vertical"
