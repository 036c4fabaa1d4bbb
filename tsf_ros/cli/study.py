"""`tsf study`: the paper's Monte Carlo experiment."""

from __future__ import annotations

import argparse
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsf_ros.errors import CommandError, refuse_existing
from tsf_ros.recordings.drafts import check_writable, write_files

if TYPE_CHECKING:
    from tsf_ros.study.monte_carlo import Study
    from tsf_ros.study.scores import Statistics

_FILTERS = ("tsf-se3", "tsf-dp", "usque", "tsf-iterated", "tsf-lost")
_FILES = ("chi2.png", "attitude.png", "bias.png", "curves.csv", "summary.json")
_MAX_HOURS = 100
_BAR = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_EXAMPLE = """example:
  tsf study --runs 20 --hours 0.5 --filters tsf-se3 usque --output study
"""


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "study",
        help="run the paper's Monte Carlo experiment",
        description="Compare filters over many simulated flights; write figures and numbers.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--output", required=True, type=Path, metavar="DIR", help="the folder for the results")
    add("--runs", type=int, default=200, metavar="N", help="flights for each filter (200)")
    add("--hours", type=float, default=4.0, metavar="H", help="length of a flight (4)")
    add("--seed", type=int, default=0, metavar="S", help="seed of all the noise (0)")
    add(
        "--filters",
        nargs="+",
        choices=_FILTERS,
        default=_FILTERS,
        metavar="NAME",
        help=f"any of {', '.join(_FILTERS)} (all); the last two fly 30 minutes at most",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, metavar="N", help="local worker processes (one for each core)")
    where("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")
    add("--force", action="store_true", help="replace the results in DIR")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    from tsf_ros.study import figures, summary
    from tsf_ros.study.workers import dask_workers, local_workers, usable_cores

    study, output = _plan(arguments), arguments.output
    _check_output(output, force=arguments.force)
    check_writable(output / _FILES[-1])
    if arguments.scheduler is None:
        workers = local_workers(arguments.jobs or usable_cores())
    else:
        workers = dask_workers(arguments.scheduler)

    total = sum(batch.flown_s for batch in study.batches())
    with (
        workers as executor,
        tqdm(total=total, bar_format=_BAR, smoothing=0, leave=False, disable=None) as bar,
    ):
        results = study.run(executor, lambda batch: bar.update(batch.flown_s))
    try:
        draw = figures.chi2_figure, figures.attitude_figure, figures.bias_figure
        contents = [figures.png(figure(results)) for figure in draw]
        contents += summary.curves_csv(results), summary.summary_json(study, results)
        _check_output(output, force=arguments.force)
        write_files({output / name: data for name, data in zip(_FILES, contents, strict=True)})
    finally:  # A closed terminal must not cost the files, nor a full disk the table.
        _print_table(results)
    print(f"Wrote {', '.join(_FILES)} to {output}")


def _plan(arguments: argparse.Namespace) -> Study:
    from tsf_ros.study.monte_carlo import MAX_RUNS, Study

    limits = {
        "runs": (1, MAX_RUNS),
        "hours": (1 / 3600, _MAX_HOURS),
        "seed": (0, 2**32 - 1),
        "jobs": (1, 4096),
    }
    for name, (low, high) in limits.items():
        value = getattr(arguments, name)
        if value is not None and not low <= value <= high:
            raise CommandError(f"--{name} must lie between {low:.2g} and {high}, not {value}")
    filters = tuple(name for name in _FILTERS if name in arguments.filters)
    return Study(filters, arguments.runs, round(arguments.hours * 3600), arguments.seed)


def _check_output(output: Path, *, force: bool) -> None:
    if output.exists() and not output.is_dir():
        raise CommandError(f"{output} is not a folder")
    for path in (output / name for name in _FILES):
        if path.is_dir():
            raise CommandError(f"{path} is a folder")
        refuse_existing(path, force=force)


def _print_table(results: Mapping[str, Statistics]) -> None:
    print(f"{'filter':<14}{'minutes':>8}{'mean χ²':>10}{'final RMS error':>17}{'worst':>10}")
    for name, s in results.items():
        rms, worst = math.degrees(s.rms_error[-1]), math.degrees(s.worst_error[-1])
        chi2 = s.time_average_chi2
        print(f"{name:<14}{s.t[-1] / 60:>8.1f}{chi2:>10.2f}{rms:>16.4f}°{worst:>9.4f}°")
