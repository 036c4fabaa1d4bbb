"""The filter's own row of /diagnostics. `tsf report` reads its keys."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from transforms3d.euler import mat2euler

from tsf_ros.arrays import Array
from tsf_ros.estimators import AttitudeEstimator, Estimate, NavigationEstimate, NavigationEstimator
from tsf_ros.pipeline.diagnostics.health import Status
from tsf_ros.sensors import Sensor


def filter_status(
    estimator: AttitudeEstimator | NavigationEstimator,
    estimate: Estimate | None,
    count: int,
    frame: str,
    sensors: Iterable[Sensor],
) -> Status:
    """`estimate` is the newest of `count`, as it is published. The `sensors` show their states."""
    values: dict[str, Any] = {"estimates": count, "restarts": estimator.restarts}
    if estimator._is_smoothing:
        values["smoothed"] = True
    if estimate is None:
        return Status("filter", "WARN", "waiting for samples to align from", values)
    values |= {
        "frame": frame,
        "at rest": estimate.at_rest,
        "field disturbed": estimate.mag_disturbed,
    }
    values |= _by_axis("sigma about {} (deg)", np.degrees(_sigmas(estimate.orientation_covariance)))
    values |= _by_axis("gyro bias sigma {} (rad/s)", _sigmas(estimate.gyro_bias_covariance))
    for sensor in sensors:
        values |= _own_states(estimate, sensor)
    if not isinstance(estimate, NavigationEstimate):
        return Status("filter", "OK", "aligned", values)

    values["heading known"] = estimate.heading_known
    values |= _by_axis("sigma along {} (m)", _sigmas(estimate.pose_covariance[:3, :3]))
    values |= _by_axis("accel bias {} (m/s^2)", estimate.accel_bias)
    values |= _by_axis("accel bias sigma {} (m/s^2)", _sigmas(estimate.accel_bias_covariance))
    values["imu mounting"] = _listed(
        *estimate._imu.translation_m, *mat2euler(estimate._imu.R_body_sensor)
    )
    if isinstance(estimator, NavigationEstimator) and (earth := estimator._frame):
        values["datum"] = "[{:.9f}, {:.9f}, {:.3f}]".format(*earth.datum)
        values["datum yaw"] = f"{earth.yaw:.9f}"
    lacks_heading = estimate.georeferenced and not estimate.heading_known
    text = "navigating; the heading is not known" if lacks_heading else "navigating"
    return Status(
        "filter", "OK", text if estimate.located else "levelled; waiting for aiding", values
    )


def _own_states(estimate: Estimate, sensor: Sensor) -> dict[str, str]:
    values = {}
    for name in sensor.states:
        with suppress(ValueError):  # it is shared, or this filter does without it
            pairs = zip(*map(np.ravel, estimate.sensor_state(sensor.name, name)), strict=True)
            values[f"{sensor.name} {name}"] = ", ".join(f"{x:.4g} ± {s:.2g}" for x, s in pairs)
    return values


def _listed(*numbers: float) -> str:
    return str([round(float(number), 4) + 0.0 for number in numbers])


def _sigmas(covariance: Array) -> Array:
    return np.sqrt(np.maximum(covariance.diagonal(), 0))


def _by_axis(key: str, vector: Array) -> dict[str, float]:
    return {key.format(axis): value for axis, value in zip("xyz", vector.tolist(), strict=True)}
