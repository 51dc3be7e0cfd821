"""A foot's samples to its movements, each from one foot-flat to the next."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_core.filters import hann_taps, smooth
from stream_core.packet import GRAVITY_MPS2, Floats, Indices
from stream_core.vectors import length

# Lengths of time in this package that name no unit are in samples at this rate.
RATE_HZ = 100.0
# Unrest is the angular rate plus this much for each m/s² between the acceleration and gravity.
DPS_PER_MPS2 = 15.0
# Smoothing over 0.15 s bridges the instants in a swing at which the foot doesn't rotate.
SMOOTHING = hann_taps(15)
# The foot is flat while its unrest is under this share of the most nearby, so one rule fits a shuffle and a march.
FLAT_SHARE = 0.3
NEARBY = 63
# The lower limit is above a standing foot's sway, and the upper is under any swing's rotation at a brisk pace.
FLAT_RANGE_DPS = (18.0, 180.0)
# Unrest also dips as the toes leave and as the swing ends. A dip is a foot-flat only if it is this long, or this deep.
MIN_FLAT = 23
DEEP_SHARE = 0.08
# Mid-stance is the quietest sample within this many of a movement.
REACH = 30
# From heel-off to foot-flat. Anything briefer is a twitch, and anything longer no step.
MIN_MOVING, MAX_MOVING = 25, 250
# Unrest is rounded so that the first of equal samples wins, whatever the last bits of the arithmetic.
DECIMALS = 3

# What must be seen after a movement before it is certain, and kept before one to judge it again.
LOOK_AHEAD = NEARBY + MIN_FLAT + len(SMOOTHING)
LOOK_BACK = MAX_MOVING + LOOK_AHEAD + 1


@dataclass(frozen=True, slots=True, eq=False)
class Movements:
    """The mid-stances before and after each movement, as sample numbers."""

    first: Indices
    last: Indices
    # No movement still to come has its first mid-stance before this.
    settled: int


def find_movements(acc_mps2: Floats, gyr_dps: Floats, after: int, until: int) -> Movements:
    """The movements that come to rest at a sample from `after` to just before `until`. Arrays have an axis a row."""
    raw, reach = length(gyr_dps) + DPS_PER_MPS2 * np.abs(length(acc_mps2) - GRAVITY_MPS2), len(SMOOTHING) // 2
    unrest = smooth(_held(raw, reach), SMOOTHING)[reach:-reach].round(DECIMALS)
    moving = np.zeros(until + 2, bool)
    moving[1:-1] = ~_flat(unrest)[:until]
    edges = np.flatnonzero(moving[1:] != moving[:-1])
    starts, stops = edges[::2], edges[1::2]
    unfinished = int(starts[-1]) if moving[-2] and until - starts[-1] <= MAX_MOVING else until
    lengths = stops - starts
    whole = (starts > 0) & (stops >= after) & (stops < until) & (lengths >= MIN_MOVING) & (lengths <= MAX_MOVING)
    settled = max(unfinished - REACH, 0)
    return Movements(_quietest(unrest, starts[whole] - REACH), _quietest(unrest, stops[whole]), settled)


def _held(values: NDArray[Any], by: int) -> NDArray[Any]:
    return np.concatenate([values[:1].repeat(by), values, values[-1:].repeat(by)])


def _flat(unrest: Floats) -> NDArray[np.bool_]:
    most = _most_within(unrest, NEARBY)
    above = unrest > (FLAT_SHARE * most).clip(*FLAT_RANGE_DPS)
    lasting = _most_within(~_most_within(above, MIN_FLAT // 2), MIN_FLAT // 2)
    return lasting | (~above & (unrest < DEEP_SHARE * most))


def _most_within(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """The running maximum, by doubling the window."""
    most, width = _held(values, reach), 1
    while width <= 2 * reach:
        step = min(width, 2 * reach + 1 - width)
        most = np.maximum(most[step:], most[:-step])
        width += step
    return most


def _quietest(unrest: Floats, starts: Indices) -> Indices:
    quietest = unrest.take(starts[:, None] + np.arange(REACH), mode="clip").argmin(axis=1)
    return np.minimum(np.maximum(starts + quietest, 0), len(unrest) - 1)
