"""`tsf calibrate`: read the samples, fit, and write the parameter file."""

from __future__ import annotations

import argparse
import io
from array import array
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from tqdm import tqdm

from tsf_ros.arrays import Array
from tsf_ros.calibration import CalibrationError
from tsf_ros.calibration.iron import fit_iron
from tsf_ros.cli.sources import open_from_arguments
from tsf_ros.errors import CommandError, refuse_existing
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.pipeline.messages import seconds, xyz
from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.topics import absolute

if TYPE_CHECKING:
    from tsf_ros.calibration.allan import NoiseFit

_UNITS = {"gyro": "rad/s", "accel": "m/s²"}


def calibrate(arguments: argparse.Namespace) -> None:
    output = arguments.output
    if output.is_dir():
        raise CommandError(f"the output is a parameter file, but {output} is a folder")
    if output == (plot := output.with_suffix(".png")):
        raise CommandError(f"the output is a parameter file; call it {output.with_suffix('.yaml')}")
    for path in (output, plot) if arguments.kind == "noise" else (output,):
        if _is_part_of(path, arguments.input):
            raise CommandError(f"the output {path} would replace the input; choose another")
        refuse_existing(path, force=arguments.force)
    try:
        files = _mag(arguments) if arguments.kind == "mag" else _noise(arguments, plot)
    except CalibrationError as error:
        raise CommandError(str(error)) from None
    output.parent.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        path.write_bytes(content)
    print(files[output].decode(), "Wrote " + " and ".join(map(str, files)), sep="\n")


def _is_part_of(path: Path, recording: Path) -> bool:
    """Whether it is the recording, or one of the files of its rosbag2 folder."""
    path, recording = path.resolve(), recording.resolve()
    is_bag_file = path.name == "metadata.yaml" or path.suffix in (".mcap", ".db3", ".zstd")
    return path == recording or (is_bag_file and path.parent in (recording, recording.parent))


def _mag(arguments: argparse.Namespace) -> dict[Path, bytes]:
    fit = fit_iron(_read(arguments, "MagneticField", 3, lambda m: xyz(m.magnetic_field)))
    notes = [
        f"Hard and soft iron, in the topic's units. The field's strength is {fit.strength:.4g},",
        f"and once corrected it scatters by {fit.residual:.1%}.",
    ]
    values = {"hard_iron": fit.hard_iron, "soft_iron": fit.soft_iron.ravel()}
    return {arguments.output: _parameter_file(notes, values)}


def _noise(arguments: argparse.Namespace, plot: Path) -> dict[Path, bytes]:
    from tsf_ros.calibration.allan import fit_noise, require_stillness

    def row(imu: Message) -> tuple[float, ...]:
        return seconds(imu.header.stamp), *xyz(imu.angular_velocity), *xyz(imu.linear_acceleration)

    rows = _read(arguments, "Imu", 7, row)
    samples = {"gyro": rows[:, 1:4], "accel": rows[:, 4:]}
    rate_hz = require_stillness(rows[:, 0], *samples.values())
    fits = {name: fit_noise(name, values, rate_hz) for name, values in samples.items()}
    notes = [f"Noise by Allan deviation, from {len(rows) / rate_hz:.0f} s at {rate_hz:.4g} Hz."]
    values = {}
    for name, fit in fits.items():
        values[f"{name}_noise_density"], values[f"{name}_bias_walk"] = fit.density, fit.walk
        if fit.walk_is_bound:
            notes.append(f"{name}_bias_walk is an upper bound: the recording is too short for it.")
    return {arguments.output: _parameter_file(notes, values), plot: _allan_plot(fits)}


def _read(
    arguments: argparse.Namespace, kind: str, width: int, row: Callable[[Message], Sequence[float]]
) -> Array:
    """The finite rows of the one topic of this type."""
    with closing(open_from_arguments(arguments)) as source:
        topics = sorted(
            t for t, found in source.types.items() if found == f"sensor_msgs/msg/{kind}"
        )
        wanted = [absolute(arguments.topic)] if arguments.topic else ["/imu/data_raw", "/imu/mag"]
        chosen = [t for t in topics if t in wanted] or ([] if arguments.topic else topics)
        if len(chosen) != 1:
            advice = f"choose {' or '.join(topics)} with --topic" if topics else "it has none"
            raise CommandError(f"need one {kind} topic from {arguments.input}: {advice}")
        numbers, total = array("d"), source.count(chosen)
        for topic, _, raw in tqdm(source.records(chosen), total=total, disable=None, leave=False):
            if (message := source.decode(topic, raw)) is not None:
                numbers.extend(row(message))
        for warning in source.warnings:
            print(f"Warning: {warning}")
    rows = np.array(numbers).reshape(-1, width)
    finite = np.isfinite(rows).all(axis=1)
    if not finite.all():
        print(f"Warning: {np.sum(~finite)} samples were not finite, and are left out")
    return rows[finite]


def _parameter_file(notes: list[str], values: Mapping[str, float | Array]) -> bytes:
    AttitudeParameters.from_mapping(values)  # never write what the nodes would refuse
    lines = [f"# {note}" for note in notes] + ["/**:", "  ros__parameters:"]
    for name, value in values.items():
        numbers = ", ".join(f"{number:.6e}" for number in np.ravel(value))
        lines.append(f"    {name}: " + (f"[{numbers}]" if np.ndim(value) else numbers))
    return "\n".join([*lines, ""]).encode()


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
