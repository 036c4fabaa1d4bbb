"""`tsf calibrate noise`: the noise of an IMU, from the still parts of a recording."""

from __future__ import annotations

import io
from collections.abc import Mapping

import numpy as np

from tsf_ros.arrays import Array, lengths
from tsf_ros.calibration import CalibrationError
from tsf_ros.calibration.allan import NoiseFit, fit_noise
from tsf_ros.calibration.normalised import normalised_length
from tsf_ros.calibration.stillness import Stillness, find_stillness
from tsf_ros.cli.calibrator.result import Result
from tsf_ros.cli.calibrator.samples import Samples
from tsf_ros.screening.units import FORCE_UNITS, SI

_UNITS = {"gyro": "rad/s", "accel": "m/s²"}
_NAMES = {"gyro": "gyro", "accel": "accelerometer"}
# Consumer IMUs at rest scatter less than this on an axis, even without a low-pass filter.
_VIBRATION = {"gyro": 0.015, "accel": 0.12}
_LISTED_PARTS = 5


def calibrate_noise(imu: Samples, result: Result) -> None:
    sensors = _in_si_units(imu, result)
    stillness = find_stillness(imu.t, sensors)
    result.notes.append(
        f"Noise by Allan deviation, from {imu.topic} at {stillness.rate_hz:.4g} Hz."
    )
    result.notes.append(_name_parts(stillness))
    fits = {}
    for name, samples in sensors.items():
        still = [samples[part] for part in stillness.parts]
        if not _shows_own_noise(name, max(still, key=len), result):
            continue
        fits[name] = fit = fit_noise(still, stillness.rate_hz)
        result.values |= {f"{name}_noise_density": fit.density, f"{name}_bias_walk": fit.walk}
        if fit.walk_is_bound:
            result.notes.append(f"{name}_bias_walk is an upper bound; measuring it takes hours.")
    if not fits:
        raise CalibrationError(
            f"{imu.topic} shows no sensor's noise; record the driver's raw topic"
        )
    result.plot_png = _allan_plot(fits)


def _in_si_units(imu: Samples, result: Result) -> dict[str, Array]:
    """The sensors that can be calibrated."""
    sensors = dict(imu.vectors)
    for name in _NAMES.keys() - sensors.keys():
        result.warnings.append(
            f"{imu.topic} has no {_NAMES[name]} data, so that noise is left out. If it has a topic "
            "of its own, run this again with that --topic and another --output."
        )
    if "accel" in sensors and (length := normalised_length(sensors["accel"])):
        del sensors["accel"]
        result.warnings.append(
            f"every acceleration has the length {length:.4g}, so the driver has normalised it, and "
            "its noise is left out. Turn the driver's normalisation off, or record its raw topic."
        )
    if not (sensors and len(imu.t)):
        raise CalibrationError(f"{imu.topic} has no usable samples; record the driver's raw topic")
    size = np.median(lengths(sensors["accel"])) if "accel" in sensors else 0
    for unit in FORCE_UNITS:
        if unit is not SI and unit.low < size < unit.high:
            sensors["accel"] = unit.factor * sensors["accel"]
            result.warnings.append(
                f"the acceleration seems to be in {unit.name}, and was converted to m/s². Set "
                f"accel_scale to {unit.factor:.6g} for the filter."
            )
    return sensors


def _name_parts(stillness: Stillness) -> str:
    spans = stillness.spans_s
    named = [f"from {start:.0f} s to {end:.0f} s" for start, end in spans[:_LISTED_PARTS]]
    more = f", and in {len(spans) - _LISTED_PARTS} later parts" * (len(spans) > _LISTED_PARTS)
    used = f"{np.diff(spans).sum():.0f} s of {stillness.duration_s:.0f} s"
    return f"Used {used}: the IMU is still {' and '.join(named)}{more}."


def _shows_own_noise(name: str, still: Array, result: Result) -> bool:
    if not np.ptp(still, axis=0).all():
        result.warnings.append(
            f"an axis of the {_NAMES[name]} is constant at rest, so its noise is left out. Turn "
            "off the driver's dead band or automatic zeroing, or choose a smaller range."
        )
        return False
    if (scatter := np.diff(still, axis=0).std(axis=0).max() / 2**0.5) > _VIBRATION[name]:
        result.warnings.append(
            f"the {_NAMES[name]} scatters by {scatter:.2g} {_UNITS[name]} even in the quietest "
            "part, so its figures probably include vibration. Record with the motors off, and "
            "check the unit."
        )
    return True


def _allan_plot(fits: Mapping[str, NoiseFit]) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), constrained_layout=True)
    for index, (name, fit) in enumerate(fits.items(), start=1):
        axes, taus, unit = figure.add_subplot(1, len(fits), index), fit.taus_s, _UNITS[name]
        for label, deviations in zip("xyz", fit.deviations.T, strict=True):
            axes.loglog(taus, deviations, label=label)
        axes.set_ylim(axes.get_ylim())
        walk = f"walk {'≤ ' if fit.walk_is_bound else ''}{fit.walk:.3g} {unit}/√s"
        axes.loglog(taus, fit.density / taus**0.5, "k--", label=f"{fit.density:.3g} {unit}/√Hz")
        axes.loglog(taus, fit.walk * (taus / 3) ** 0.5, "k:", label=walk)
        axes.set(title=name, xlabel="averaging time (s)", ylabel=f"Allan deviation ({unit})")
        axes.grid(alpha=0.3)
        axes.legend()
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=100)
    return picture.getvalue()
