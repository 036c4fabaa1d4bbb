"""`tsf calibrate`: check the output, run one calibration, and write its files."""

from __future__ import annotations

import argparse
from contextlib import closing
from pathlib import Path

from tsf_ros.calibration import CalibrationError
from tsf_ros.cli.calibrator.mag import calibrate_mag
from tsf_ros.cli.calibrator.result import Result
from tsf_ros.cli.calibrator.samples import choose_topic, read_samples
from tsf_ros.cli.sources import open_from_arguments
from tsf_ros.errors import CommandError, refuse_existing
from tsf_ros.pipeline.topics import FIELD_TYPE, IMU_TYPE
from tsf_ros.recordings.drafts import check_writable, write_files
from tsf_ros.recordings.logs.folders import SUFFIXES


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
    check_writable(output)

    result = Result()
    try:
        _fit(arguments, result)
    except CalibrationError as error:
        for warning in result.warnings:
            print(f"Warning: {warning}")
        raise CommandError(str(error)) from None
    text = result.parameter_file()
    files = {output: text.encode()} | ({plot: result.plot_png} if result.plot_png else {})
    write_files(files)
    print(text, "Wrote " + " and ".join(map(str, files)), sep="\n")


def _fit(arguments: argparse.Namespace, result: Result) -> None:
    kind = FIELD_TYPE if arguments.kind == "mag" else IMU_TYPE
    with closing(open_from_arguments(arguments)) as recording:
        topic = choose_topic(recording, arguments.input, kind, arguments.topic)
        samples = read_samples(recording, topic)
        result.warnings += recording.warnings
        if samples.dropped:
            result.warnings.append(f"{samples.dropped} NaN or invalid samples are left out.")
        if arguments.kind == "mag":
            calibrate_mag(recording, samples, arguments.inclination, result)
        else:
            from tsf_ros.cli.calibrator.noise import calibrate_noise  # it alone needs allantools

            calibrate_noise(samples, result)


def _is_part_of(path: Path, recording: Path) -> bool:
    """Whether it is the recording, or a file of its rosbag2 folder or its folder of logs."""
    path, recording = path.resolve(), recording.resolve()
    if path.suffix.lower() in SUFFIXES and recording in path.parents:
        return True
    is_bag_file = path.name == "metadata.yaml" or path.suffix in (".mcap", ".db3", ".zstd")
    return path == recording or (is_bag_file and path.parent in (recording, recording.parent))
