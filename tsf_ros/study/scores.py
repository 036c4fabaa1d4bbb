"""How well a filter did: at each scored time of a run, and over many runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsf_ros.arrays import Array

Seconds = NDArray[np.int64]
GRID_S = 10


def scored_times(duration_s: int) -> Seconds:
    """An even grid, each second of the first minute, and the end."""
    t = np.arange(duration_s + 1, dtype=np.int64)
    return t[(t % GRID_S == 0) | (t < 60) | (t == duration_s)]


def normalised_chi2(error: Array, covariance: Array) -> Array:
    return np.mean(error * np.linalg.solve(covariance, error[..., None])[..., 0], axis=-1)


class Scores(NamedTuple):
    """One run, with a row for each scored time. Attitudes are about roll, pitch and yaw."""

    chi2: Array
    attitude_error: Array
    attitude_covariance: Array
    bias_error: Array
    bias_covariance: Array


@dataclass(frozen=True)
class Statistics:
    """Over some runs, with a row for each scored time. Radians and seconds."""

    runs: int
    t: Seconds
    mean_chi2: Array
    rms_chi2: Array
    rms_axis_error: Array
    rms_axis_stddev: Array
    worst_error: Array
    rms_bias_error: Array
    rms_bias_stddev: Array
    """Along the least certain direction."""

    @classmethod
    def of_run(cls, t: Seconds, scores: Scores) -> Statistics:
        return cls(
            runs=1,
            t=t,
            mean_chi2=scores.chi2,
            rms_chi2=scores.chi2,
            rms_axis_error=np.abs(scores.attitude_error),
            rms_axis_stddev=np.sqrt(np.einsum("tii->ti", scores.attitude_covariance)),
            worst_error=np.linalg.norm(scores.attitude_error, axis=-1),
            rms_bias_error=np.linalg.norm(scores.bias_error, axis=-1),
            rms_bias_stddev=np.sqrt(np.linalg.eigvalsh(scores.bias_covariance)[:, -1]),
        )

    @classmethod
    def pooled(cls, parts: Sequence[Statistics]) -> Statistics:
        runs = [part.runs for part in parts]

        def mean(name: str, power: int) -> Array:
            values = [getattr(part, name) ** power for part in parts]
            return np.average(values, axis=0, weights=runs) ** (1 / power)

        return cls(
            runs=sum(runs),
            t=parts[0].t,
            mean_chi2=mean("mean_chi2", 1),
            worst_error=np.max([part.worst_error for part in parts], axis=0),
            **{name: mean(name, 2) for name in vars(parts[0]) if name.startswith("rms_")},
        )

    @property
    def rms_error(self) -> Array:
        return np.linalg.norm(self.rms_axis_error, axis=-1)

    @property
    def time_average_chi2(self) -> float:
        """On the even grid alone, so that the first minute counts no more than any other."""
        return float(np.mean(self.mean_chi2[self.t % GRID_S == 0]))
