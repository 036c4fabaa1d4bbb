"""The part of a receiver's error that lasts, as a Gauss–Markov state whose size may change."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.fusion import edits
from tsf_ros.fusion.belief import Belief
from tsf_ros.rewindable import Rewindable
from tsf_ros.sensors.gnss.candidates import Receiver

# A stated variance that flickers by less does not make the error jump.
LEVEL_RATIO = 2.5
# The state is resized when its learnt share has grown by this, or shrunk to this.
SHARE_STEP, SHARE_RATIO = 0.1, 0.6
# Beyond this, the estimate is as likely to be wrong as the fixes are.
CREDIBLE_SIGMAS = 3.0


def is_another_level(variance_ratio: float) -> bool:
    return not 1 / LEVEL_RATIO < variance_ratio < LEVEL_RATIO


class SlowError(Rewindable):
    """It moves only with a fix, as nothing else reads it.

    It leaves out the receiver's smoothing, which overstates the error at every frequency.
    """

    def __init__(self, key: str) -> None:
        self._key, self._last_s = key, -math.inf
        self._stated, self._share = np.zeros(3), 0.0

    def follow(self, belief: Belief, receiver: Receiver, stated: Array) -> None:
        old, new = self._share * self._stated, receiver.slow * stated
        if not old.any() or is_another_level(stated[0] / self._stated[0]):
            self._resize(belief, old, new)
            self._stated, self._share = stated, receiver.slow
        elif receiver.slow > self._share + SHARE_STEP:
            # It was that large all along, so the position has taken it in.
            for kernel in belief.hypotheses.kernels:
                edits.share_error(kernel, self._key, (receiver.slow - self._share) * stated)
            self._share = receiver.slow
        elif receiver.slow < self._share * SHARE_RATIO:
            self._resize(belief, self._share * stated, new)
            self._share = receiver.slow
        kept = math.exp((self._last_s - belief.elapsed_s) / receiver.correlation_s)
        self._fade(belief, kept, new * (1 - kept**2))
        self._last_s = belief.elapsed_s
        excess = np.square(belief.kernel.world_vector(self._key)) - CREDIBLE_SIGMAS**2 * new
        belief.spread.set_margin(self._key, position=(excess / 2).tolist())

    def begin_in_position(self, belief: Belief) -> None:
        """The position has just been set from a fix, with this error in it."""
        belief.forget(self._key, 0, 1e-6)
        for kernel in belief.hypotheses.kernels:
            edits.share_error(kernel, self._key, self._share * self._stated)

    def _resize(self, belief: Belief, old: Array, new: Array) -> None:
        """The smaller error is taken to be a part of the larger."""
        kept = min(new[0] / old[0], 1) if old.any() else 0.0
        self._fade(belief, kept, np.maximum(new - kept**2 * old, 0))

    def _fade(self, belief: Belief, kept: float, added: Array) -> None:
        for kernel in belief.hypotheses.kernels:
            kernel.fade(self._key, kept, added.tolist())
