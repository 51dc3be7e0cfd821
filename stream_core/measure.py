"""The figures of a bout that follow from its strides, for any placement."""

import math
from collections.abc import Sequence

from stream_core.bouts import Slice
from stream_core.events import Bout, Stride

# A stride that turns further than this is shorter and slower than the person's straight ones.
MAX_STRAIGHT_DEG = 20.0
# Steady strides lie this far inside the first and the last: one stride of one foot, or two steps, goes at each end.
SPEEDING_UP_S = 0.77
# Strides further apart than this have a stop between them. One foot's strides follow each other without a gap.
STOP_S = 0.3
MIN_STEADY_STRIDES = 3
# With fewer, the spread of the stride times says more about chance than about the walker.
MIN_SPREAD_STRIDES = 6
# A stride this far from the median time holds a missed or an extra contact, not the walker's variability.
OUTLIER_SHARE = 0.3


def stride_figures(part: Slice, steady: Sequence[Stride] | None = None) -> Bout:
    """A bout with the means of its level strides, and the speed and variability of its steady ones.

    A caller that has `steady_strides` already may pass them.

    >>> strides = tuple(Stride(float(n), n + 1.0, stride_length_m=1.2 if 0 < n < 9 else 0.7) for n in range(10))
    >>> bout = stride_figures(Slice(0.0, 0.0, 10.0, 20, strides))
    >>> round(bout.speed_mps, 2), round(bout.steady_speed_mps, 2), bout.stride_time_cv_pct
    (1.1, 1.2, 0.0)
    """
    level = [stride for stride in part.strides if stride.terrain == "level"]
    steady = steady_strides(part) if steady is None else steady
    stairs = len(part.strides) - len(level)
    return Bout(
        part.walk_start_s,
        part.start_s,
        part.end_s,
        part.steps,
        cadence_spm=_mean([120 / (s.end_s - s.start_s) for s in level]),
        speed_mps=_mean(_speeds_mps(level)),
        stride_length_m=_mean([s.stride_length_m for s in level if s.stride_length_m is not None]),
        steady_speed_mps=_mean(_speeds_mps(steady), MIN_STEADY_STRIDES),
        stride_time_cv_pct=_spread_pct([s.end_s - s.start_s for s in steady]),
        # None, not zero: most placements can't tell stairs from level ground. One that can puts in the zero.
        stair_steps=round(part.steps * stairs / len(part.strides)) if stairs else None,
        strides=part.strides,
    )


def steady_strides(part: Slice) -> list[Stride]:
    """The strides that are level, straight, and clear of every start and stop."""
    strides = part.strides
    stops = [at for at in range(1, len(strides)) if strides[at].start_s - strides[at - 1].end_s > STOP_S]
    steady = []
    for first, stop in zip([0, *stops], [*stops, len(strides)], strict=True):
        run = strides[first:stop]
        if not run:
            continue
        # Twice the time of a stride's middle.
        after_s = run[0].start_s + run[0].end_s + 2 * SPEEDING_UP_S
        before_s = run[-1].start_s + run[-1].end_s - 2 * SPEEDING_UP_S
        steady += [
            s
            for s in run
            if after_s < s.start_s + s.end_s < before_s
            and s.terrain == "level"
            and (s.turn_deg is None or abs(s.turn_deg) <= MAX_STRAIGHT_DEG)
        ]
    return steady


def _speeds_mps(strides: Sequence[Stride]) -> list[float]:
    return [s.stride_length_m / (s.end_s - s.start_s) for s in strides if s.stride_length_m is not None]


def _mean(values: Sequence[float], at_least: int = 1) -> float | None:
    return sum(values) / len(values) if len(values) >= at_least else None


def _spread_pct(times_s: Sequence[float]) -> float | None:
    if len(times_s) < MIN_SPREAD_STRIDES:
        return None
    median_s = sorted(times_s)[len(times_s) // 2]
    kept = [time_s for time_s in times_s if abs(time_s - median_s) < OUTLIER_SHARE * median_s]
    if len(kept) < MIN_SPREAD_STRIDES:
        return None
    mean_s = sum(kept) / len(kept)
    return 100 * math.sqrt(sum((time_s - mean_s) ** 2 for time_s in kept) / (len(kept) - 1)) / mean_s
