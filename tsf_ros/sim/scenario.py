"""What the simulations share: the parameters of a run, and the timing of samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tsf_ros.arrays import Array
from tsf_ros.parameters import Parameters, parameter


@dataclass(frozen=True, kw_only=True)
class ScenarioParameters(Parameters):
    """The seed, and how a node plays the simulation."""

    seed: int = parameter(0, "", "Seed of the random number generator.", low=0)
    duration: float | None = parameter(
        None,
        "s",
        "Simulated time after which the node exits, once its reliable subscribers have confirmed "
        "every message or 10 s have passed. Unset: it runs forever.",
        low=0,
    )
    time_scale: float = parameter(
        1.0, "", "Simulated seconds per real second, at most.", low=1e-3, high=1e6
    )
    wait_for_subscribers: int = parameter(
        1,
        "",
        "The run starts once `imu/data_raw` has this many subscribers, and no new one has "
        "appeared for 0.5 s. Raise it if a recorder subscribes too.",
        low=0,
    )
    max_lead: float | None = parameter(
        None,
        "s",
        "Largest lead over the last stamp on `imu/gyro_bias`, so that a fast run cannot overflow "
        "the filter's queues. While it waits, it sends one IMU sample every 2 s. Unset: no "
        "limit.",
        low=0,
    )
    truth_rate: float = parameter(
        1.0, "Hz", "Rate of the ground truth, which uses the IMU's stamps.", low=1e-3, high=1e4
    )
    truth_frame: str = parameter("base_link_truth", "", "TF frame of the true pose.")


class Ticks:
    """Hands out the numbers of a sensor's samples, each once."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._next = 0

    def until(self, t: float) -> NDArray[np.int64]:
        ticks = np.arange(self._next, int(_last_tick(t, self._rate)) + 1, dtype=np.int64)
        self._next += len(ticks)
        return ticks


def first_in_each_period(
    ticks: NDArray[np.int64], rate: float, slower_rate: float
) -> NDArray[np.bool_]:
    """Which of a sensor's samples to keep so as to thin them to the slower rate."""
    return _last_tick(ticks / rate, slower_rate) > _last_tick((ticks - 1) / rate, slower_rate)


def _last_tick(t: float | Array, rate: float) -> Array:
    """The number of the last sample at or before t, forgiving t a rounding error."""
    return np.floor((t + 5e-10) * rate)
