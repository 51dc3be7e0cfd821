"""Which of a foot's movements are the swings of strides, and their measures."""

from typing import NamedTuple

import numpy as np

from stream_core.foot.contacts import find_contacts
from stream_core.foot.flats import RATE_HZ
from stream_core.foot.trajectory import trace
from stream_core.packet import Floats, Indices

Vector = list[float]

# Tapping, or rising on the toes, leaves the foot where it was. A step goes somewhere, or turns on the spot.
MIN_LENGTH_M = 0.1
MIN_PIVOT_DEG = 30.0
# Beyond a run's stride, and beyond three stairs. A pedal's circle reads as a stride straight up or down.
MAX_LENGTH_M = 4.0
MAX_RISE_M = 0.6
# Even a shuffling foot rocks this much. One that is carried, on a footrest or in a vehicle, does not.
MIN_PITCH_DEG = 5.0
MIN_SWING_S = 0.15
# Drift that grows faster than this means that the sensor was not at rest at the ends.
MAX_DRIFT_MPS2 = 3.0
# Movements are traced this many at a time, those of like duration together: little padding, and it stays in cache.
BATCH = 64


class Swing(NamedTuple):
    """One swing. Times are sample numbers, and directions are in the sensor's axes at the start or at the end."""

    first: int
    last: int
    final: float
    initial: float
    final_angle_deg: float
    initial_angle_deg: float
    length_m: float
    rise_m: float
    lift_m: float
    turn_deg: float
    drift_mps: float
    ahead: Vector
    end_ahead: Vector
    end_up: Vector
    bias_dps: Vector
    # The sum of the angular rates from the stretch's start to each end, which bridges the time between two swings.
    wound_deg: Vector
    end_wound_deg: Vector


def measure_swings(held: Floats, offset: int, first: Indices, last: Indices, bias_dps: Floats) -> list[Swing]:
    """The swings among the movements from `first` to `last`, in order.

    The rows of `held` are acceleration, angular rate and its running sum, and its first sample is number `offset`.
    """
    swings: list[Swing] = []
    order = (last - first).argsort()
    for start in range(0, len(order), BATCH):
        batch = order[start : start + BATCH]
        swings += _measure(held, offset, first[batch], last[batch], bias_dps[:, batch])
    return sorted(swings)


def _measure(held: Floats, offset: int, first: Indices, last: Indices, bias_dps: Floats) -> list[Swing]:
    paths = trace(held[:3], held[3:6], bias_dps, first, last)
    contacts = find_contacts(paths)
    stepped = (
        ((paths.length_m >= MIN_LENGTH_M) | (np.abs(paths.turn_deg) >= MIN_PIVOT_DEG))
        & (paths.length_m <= MAX_LENGTH_M)
        & (np.abs(paths.rise_m) <= MAX_RISE_M)
        & (contacts.pitch_range_deg >= MIN_PITCH_DEG)
        & (contacts.initial - contacts.final >= MIN_SWING_S * RATE_HZ)
        & (paths.drift_mps <= MAX_DRIFT_MPS2 / RATE_HZ * paths.samples)
    )
    path_start = first + (offset + 1)
    columns = (
        first + offset,
        last + offset,
        path_start + contacts.final,
        path_start + contacts.initial,
        contacts.final_angle_deg,
        contacts.initial_angle_deg,
        paths.length_m,
        paths.rise_m,
        paths.lift_m,
        paths.turn_deg,
        paths.drift_mps,
        paths.ahead.T,
        paths.end_ahead.T,
        paths.end_up.T,
        bias_dps.T,
        held[6:, first].T,
        held[6:, last].T,
    )
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [Swing(*row) for row, kept in zip(rows, stepped.tolist(), strict=True) if kept]
