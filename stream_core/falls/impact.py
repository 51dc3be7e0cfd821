"""The seconds around a jolt, to the few figures that tell a fall from anything else."""

import math
from dataclasses import dataclass

import numpy as np

from stream_core.packet import GRAVITY_MPS2, Floats, magnitude
from stream_core.timeline import TIME_TOLERANCE_S

BEFORE_S = 5.0
AFTER_S = 5.0
# Samples are averaged in cells of this length, so that every rate gives the same figures and a knock counts for little.
CELL_S = 0.05
# A body takes under a second to go down, and about as long to come to rest.
DESCENT_S = 1.0
# With less than this on either side of the jolt there is no posture to compare.
LEAST_S = 0.45
# Posture is the mean acceleration over this long, which spans a stride.
POSTURE_S = 2.0
# Where the samples end early, their last moment stands for the posture.
GLIMPSE_S = 0.25
# Violence is the spread of the acceleration over a second.
SHOCK_CELLS = 21
# A tumbling phone reads up to about this in flight. A falling body keeps pushing on the floor, and reads more.
WEIGHTLESS_G = 0.3
# Arms flail and knees land for this long before the hardest knock of a fall.
STUMBLE_S = 1.5
# A knock is harder than any step at the wrist, and has died away within a fifth of a second.
KNOCK_G = 2.0
KNOCK_S = 0.2


@dataclass(frozen=True, slots=True)
class Impact:
    """What a jolt was like. Spreads are the RMS distance of the acceleration from its mean, in g."""

    peak_g: float
    tilt_deg: float
    violence_g: float
    # The most violent second of those before the stumble. None if the samples begin later.
    before_g: float | None
    # The median change from one cell to the next once the body should be at rest. None if the samples end first.
    unrest_g: float | None
    weightless_s: float
    knocks: int


def tilts_deg(time_s: Floats, acc_mps2: Floats, jolts_s: Floats) -> Floats:
    """The angle between the postures before and after each jolt; 0 if either is unseen."""
    first = time_s.searchsorted(jolts_s - BEFORE_S + TIME_TOLERANCE_S)
    last = time_s.searchsorted(jolts_s + AFTER_S + TIME_TOLERANCE_S, side="right") - 1
    before_end_s = np.maximum(jolts_s - DESCENT_S, time_s[first] + GLIMPSE_S)
    after_start_s = np.minimum(jolts_s + DESCENT_S, time_s[last] - GLIMPSE_S)
    edges_s = np.array([before_end_s - POSTURE_S, before_end_s, after_start_s, after_start_s + POSTURE_S])
    edges = time_s.searchsorted(edges_s + TIME_TOLERANCE_S)
    # Across a gap, the nearest sample stands in.
    edges[0] = np.maximum(np.minimum(edges[0], edges[1] - 1), first)
    edges[3] = np.minimum(np.maximum(edges[3], edges[2] + 1), last + 1)
    # The sums from each edge to the next, of which every other one is a posture. An edge may lie past the last sample.
    padded = acc_mps2 if edges.max() < len(time_s) else np.concatenate([acc_mps2, np.zeros((1, 3))])
    sums = np.add.reduceat(padded, edges.T.ravel())
    before, after = sums[::4], sums[2::4]
    lengths = magnitude(before) * magnitude(after)
    seen = (time_s[first] - jolts_s <= -LEAST_S) & (time_s[last] - jolts_s >= LEAST_S) & (lengths > 0)
    cosines = np.divide((before * after).sum(axis=1), lengths, out=np.ones(len(jolts_s)), where=seen)
    return np.degrees(np.arccos(cosines.clip(-1, 1)))


def describe(since_s: Floats, acc_mps2: Floats) -> Impact:
    """The figures of a jolt at time zero."""
    first, last = math.ceil(since_s[0] / CELL_S + 0.25), math.floor(since_s[-1] / CELL_S - 0.25)
    cells = _cell_means(since_s, acc_mps2 / GRAVITY_MPS2, (np.arange(first, last + 2) - 0.5) * CELL_S)
    jolt, half, descent = -first, SHOCK_CELLS // 2, round(DESCENT_S / CELL_S)
    ends = range(jolt - round(STUMBLE_S / CELL_S), half, -half)
    earlier = [_spread(cells[max(0, end - SHOCK_CELLS) : end]) for end in ends]
    weight_g = magnitude(acc_mps2) / GRAVITY_MPS2
    knocks_s = since_s[weight_g > KNOCK_G]
    at_rest = cells[jolt + descent :]
    return Impact(
        peak_g=float(weight_g[since_s.searchsorted(0.0)]),
        tilt_deg=float(tilts_deg(since_s, acc_mps2, np.zeros(1))[0]),
        violence_g=_spread(cells[max(0, jolt - half) : jolt + half + 1]),
        before_g=max(earlier, default=None),
        unrest_g=float(np.median(magnitude(at_rest[1:] - at_rest[:-1]))) if len(at_rest) > half else None,
        weightless_s=_longest_flight_s(since_s, weight_g),
        knocks=1 + int(np.count_nonzero(np.diff(knocks_s) > KNOCK_S + TIME_TOLERANCE_S)),
    )


def _cell_means(time_s: Floats, values: Floats, edges_s: Floats) -> Floats:
    area = np.zeros(values.shape)
    area[1:] = np.cumsum((values[1:] + values[:-1]) * (np.diff(time_s)[:, None] / 2), axis=0)
    at_edges = np.stack([np.interp(edges_s, time_s, area[:, axis]) for axis in range(3)], axis=1)
    return (at_edges[1:] - at_edges[:-1]) / CELL_S


def _spread(cells: Floats) -> float:
    return math.sqrt(cells.var(axis=0).sum())


def _longest_flight_s(since_s: Floats, weight_g: Floats) -> float:
    # The hardest knock of a dropped thing may be its second bounce, or the throw itself.
    held_s = since_s[(weight_g >= WEIGHTLESS_G) & (since_s > -STUMBLE_S) & (since_s < DESCENT_S)]
    flights_s = np.diff(held_s)
    # A hole in the samples is the radio's doing, unless it ends in the jolt: rows of zeros are dropped as missing.
    flown = (np.diff(since_s.searchsorted(held_s)) > 1) | (
        (abs(held_s[1:] + CELL_S / 2) < CELL_S) & (flights_s < DESCENT_S)
    )
    return float(flights_s[flown].max() - np.median(np.diff(since_s))) if flown.any() else 0.0
