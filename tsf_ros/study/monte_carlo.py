"""The Monte Carlo study: many runs of each filter, in batches that any executor can spread."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from typing import NamedTuple

from tsf_ros.sim.spacecraft import Spacecraft, SpacecraftParameters
from tsf_ros.study.contenders import CONTENDERS
from tsf_ros.study.scores import Statistics, scored_times

# Studies with different seeds share no run.
MAX_RUNS = 1_000_000


class Batch(NamedTuple):
    name: str
    seeds: range
    duration_s: int

    @property
    def flown_s(self) -> int:
        return len(self.seeds) * self.duration_s


@dataclass(frozen=True)
class Study:
    """Run i flies the spacecraft of seed `seed` × MAX_RUNS + i, the same for every filter."""

    filters: tuple[str, ...]
    runs: int
    duration_s: int
    seed: int = 0

    def batches(self) -> list[Batch]:
        """The longest first, so that the workers end together."""
        seeds, batches = range(self.seed * MAX_RUNS, self.seed * MAX_RUNS + self.runs), []
        for name in self.filters:
            _, size, longest_s = CONTENDERS[name]
            duration_s = int(min(self.duration_s, longest_s))
            batches += [
                Batch(name, seeds[i : i + size], duration_s) for i in range(0, self.runs, size)
            ]
        return sorted(batches, key=lambda batch: -batch.flown_s)

    def run(
        self, executor: Executor | None = None, on_done: Callable[[Batch], object] = lambda _: None
    ) -> dict[str, Statistics]:
        """Each filter's statistics. Without an executor, this process does the work."""
        batches = self.batches()
        if executor is None:
            done = ((batch, fly(batch)) for batch in batches)
        else:
            futures = {executor.submit(fly, batch): batch for batch in batches}
            done = ((futures[future], future.result()) for future in as_completed(futures))
        results = {}
        for batch, statistics in done:
            results[batch] = statistics
            on_done(batch)
        # Pooled in the order of the plan, whichever ended first.
        return {
            name: Statistics.pooled([results[batch] for batch in batches if batch.name == name])
            for name in self.filters
        }


def fly(batch: Batch) -> Statistics:
    crafts = [Spacecraft(SpacecraftParameters(seed=seed)) for seed in batch.seeds]
    times = scored_times(batch.duration_s)
    runs = CONTENDERS[batch.name].fly(crafts, times)
    return Statistics.pooled([Statistics.of_run(times, scores) for scores in runs])
