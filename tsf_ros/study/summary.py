"""A study's numbers, in the formats that docs/paper.md describes."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Mapping

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.study.monte_carlo import Study
from tsf_ros.study.scores import Statistics

FORMAT_VERSION = 1
_CHECKPOINTS_S = (0, 10, 60, 300, 900, 1800, 3600, 14400)


def curves(statistics: Statistics) -> dict[str, Array]:
    return {
        "t_s": statistics.t.astype(float),
        "mean_chi2": statistics.mean_chi2,
        "rms_chi2": statistics.rms_chi2,
        "rms_error_deg": np.degrees(statistics.rms_error),
        "worst_error_deg": np.degrees(statistics.worst_error),
        "rms_bias_error_deg_per_h": np.degrees(statistics.rms_bias_error) * 3600,
    }


def summary_json(study: Study, results: Mapping[str, Statistics]) -> bytes:
    filters = {}
    for name, statistics in results.items():
        t, columns = statistics.t, curves(statistics)
        rows = np.flatnonzero(np.isin(t, [*_CHECKPOINTS_S, t[-1]]))
        filters[name] = {
            "duration_s": int(t[-1]),
            "mean_chi2": statistics.time_average_chi2,
            "checkpoints": [{key: column[i] for key, column in columns.items()} for i in rows],
        }
    summary = {
        "format_version": FORMAT_VERSION,
        "runs": study.runs,
        "duration_s": study.duration_s,
        "seed": study.seed,
        "filters": filters,
    }
    return (json.dumps(summary, indent=2) + "\n").encode()


def curves_csv(results: Mapping[str, Statistics]) -> bytes:
    writer = csv.writer(text := io.StringIO())
    for name, statistics in results.items():
        columns = curves(statistics)
        if not text.tell():
            writer.writerow(["filter", *columns])
        for row in zip(*columns.values(), strict=True):
            writer.writerow([name, *(f"{value:.7g}" for value in row)])
    return text.getvalue().encode()
