"""The pose's error that lies outside the kernel, and is published on top of its covariance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.fusion.hypotheses import Hypotheses
from tsf_ros.rewindable import Rewindable

# After a jump of the fixes, the place from before it stays possible for this long.
DISPUTE_S = 60.0


class Outside(NamedTuple):
    """Position and then rotation, on the world's axes."""

    variances: Sequence[float]
    covariance: Array | None
    excess_heading_stddev: float


class Spread(Rewindable):
    _margins: dict[str, list[float]]
    _margin: Sequence[float]
    """Their sum."""

    def __init__(self) -> None:
        self.excess_heading_stddev = 0.0
        """What the heading's σ has grown beyond the kernel's."""
        self.excess_shift = 0j
        """What that excess has added to the position's error, as east + i · north."""
        self._dispute: tuple[Array | None, float] = None, 0.0
        self.drop_margins()

    def set_margin(
        self,
        name: str,
        *,
        position: Sequence[float] = (0, 0, 0),
        rotation: Sequence[float] = (0, 0, 0),
    ) -> None:
        """Variances on the world's axes, which count where they are above 0."""
        variances = [each if each > 0 else 0.0 for each in (*position, *rotation)]
        self._margins = {**self._margins, name: variances}
        self._margin = tuple(map(sum, zip(*self._margins.values(), strict=True)))

    def drop_margins(self) -> None:
        self._margins, self._margin = {}, (0.0,) * 6

    def dispute(self, shift: Array | None, now_s: float) -> None:
        """Fixes have forced the position this far, which may have been their own error."""
        self._dispute = shift, now_s

    def disputed_shift(self, now_s: float) -> Array | None:
        shift, since_s = self._dispute
        return shift if now_s - since_s < DISPUTE_S else None

    def outside(self, hypotheses: Hypotheses, now_s: float) -> Outside:
        variances, excess = self._margin, self.excess_heading_stddev
        covariance = hypotheses.scatter() if len(hypotheses.kernels) > 1 else None
        if excess:
            (east, north, *rest), shifted = variances, abs(self.excess_shift) ** 2
            variances = (east + shifted, north + shifted, *rest)
        if (shift := self.disputed_shift(now_s)) is not None:
            covariance = np.zeros((6, 6)) if covariance is None else covariance
            chance = (1 - (now_s - self._dispute[1]) / DISPUTE_S) / 2
            covariance[:3, :3] += chance * np.outer(shift, shift)
        return Outside(variances, covariance, excess)
