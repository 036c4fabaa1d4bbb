"""Whether the smoother's record of a forward pass will fit."""

from __future__ import annotations

import ctypes
import math
import re
from contextlib import suppress
from pathlib import Path

SAMPLE_BYTES, KNOT_BYTES = 130, 7000
SPARE_BYTES = 50e6
_CGROUP = Path("/sys/fs/cgroup")


def check_room(samples: int, period_s: float, link_s: float, states: int) -> None:
    """Raises MemoryError unless this many more IMU samples can be smoothed."""
    link_bytes = 2 * 8 * states**2 + KNOT_BYTES
    needed = samples * (SAMPLE_BYTES + link_bytes * min(period_s / link_s, 1)) + SPARE_BYTES
    if needed > (free := free_bytes()):
        raise MemoryError(
            f"smoothing the remaining {samples * period_s / 60:.0f} min needs {needed / 1e6:.0f} "
            f"MB of memory, and {free / 1e6:.0f} MB are free: smooth the recording in parts"
        )


def hand_back() -> None:
    """glibc keeps the freed links, between which the samples lie, from the arrays that follow."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def free_bytes() -> float:
    """The least that the machine, its container and the process's limit leave, on Linux."""
    rooms = [math.inf]
    with suppress(OSError, ValueError):
        rooms.append(1024 * _number("/proc/meminfo", "MemAvailable:"))
    with suppress(OSError, ValueError):
        limit = int((_CGROUP / "memory.max").read_text())
        rooms.append(limit - _number(_CGROUP / "memory.stat", "anon"))
    with suppress(OSError, ValueError):
        limit = _number("/proc/self/limits", "Max address space")
        rooms.append(limit - 1024 * _number("/proc/self/status", "VmSize:"))
    return min(rooms)


def _number(path: str | Path, label: str) -> int:
    if not (found := re.search(rf"^{label}\s+(\d+)", Path(path).read_text(), re.MULTILINE)):
        raise ValueError(f"{path} gives no number for {label}")
    return int(found[1])
