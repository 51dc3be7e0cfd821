"""The moments at which a foot may have landed."""

from dataclasses import dataclass

import numpy as np

from stream_core.filters import local_maxima, peak_offset
from stream_core.trunk.blocks import MARGIN
from stream_core.trunk.signals import Signals
from stream_core.vectors import unit

# A peak is the highest point within this many samples: even a run has a quarter of a second between steps.
ALONE = 6
# It rises by this much, at least, within the third of a second before it.
MIN_RISE_MPS2 = 0.2
RISE_SPAN = 8
# A landing rings on, so a peak near a higher one is clear of it only if it has this share of its height.
OFFSETS = np.arange(-12, 13)
SHADOW = np.interp(np.abs(OFFSETS), [5, 8, 12], [1.0, 0.7, 0.2])
CLIMB_OFFSETS = np.arange(-10, 11, 5)


@dataclass(slots=True)
class Peak:
    """A peak of the contact signal, `at` a number of samples from the stretch's start, and what went on around it."""

    at: float
    height_mps2: float
    clear: bool
    sway_mps2: float
    lean_deg: float
    climb_mps: float
    # A unit vector, which flips from one foot's contact to the other's.
    sideways: tuple[float, ...]


def find_peaks(signals: Signals, first: int) -> list[Peak]:
    """The peaks between a block's margins, where the first sample has the number `first`."""
    contact = signals.contact_mps2
    at = local_maxima(contact[MARGIN - 1 : 1 - MARGIN]) + (MARGIN - 1)
    if not len(at):
        return []
    around = contact[OFFSETS[:, None] + at]
    middle = len(OFFSETS) // 2
    height = around[middle]
    kept = (around[middle - ALONE : middle + ALONE + 1].max(axis=0) <= height) & (
        height - around[middle - RISE_SPAN : middle].min(axis=0) > MIN_RISE_MPS2
    )
    at, height, around = at[kept], height[kept], around[:, kept]
    sideways = unit(signals.sideways_mps2.take(at, axis=1))
    columns = (
        at + (first - MARGIN) + peak_offset(around[middle - 1], height, around[middle + 1]),
        height,
        (around * SHADOW[:, None]).max(axis=0) <= height,
        signals.sway_mps2[at],
        signals.lean_deg[at],
        np.abs(signals.climb_mps[CLIMB_OFFSETS[:, None] + at]).max(axis=0),
    )
    return list(map(Peak, *(column.tolist() for column in columns), zip(*sideways.tolist(), strict=True)))
