"""Signals that can't be analysed at all, and walks whose signal is too poor to score."""

import numpy as np

from stream_core.errors import SignalError
from stream_core.events import Notice
from stream_core.gate import CELL_S, Cells
from stream_core.packet import GRAVITY_MPS2, Floats, Packet

# Ten seconds of cells: long enough for a median to see past a jump or a dropped sensor.
CHECKED_CELLS = 20
# An Axivity AX6 has read 0.07 g for its first seconds, so gravity is looked for in the next ten as well.
GRAVITY_TRIES = 2
MIN_CELL_SAMPLES = 4
# A foot's impacts fall between slower samples: at 25 Hz the error in a stride's length is 10 cm or more.
MIN_FOOT_RATE_HZ = 45.0
# A swinging foot averages up to twice gravity, a jogger's wrist a third of it. Another unit is out by ten times.
GRAVITY_RANGE_MPS2 = (0.25 * GRAVITY_MPS2, 3 * GRAVITY_MPS2)

# An axis is clipping when this share of its samples is piled on its extremes. Less is only the tip of an
# impact, and moves a foot's speed by about 2% at most.
CLIPPED_SHARE = 0.02
CLIPPED_SAMPLES = 6
# Calibration blurs a limit, so a pile is a band. A smooth wave spends less time in that band than in the next.
ON_LIMIT, NEAR_LIMIT = 0.995, 0.975
PILE_RATIO = 1.5
# Below these, equal extremes come from a coarse converter on a quiet axis, and are no limit of range.
MIN_RANGE_MPS2 = 1.15 * GRAVITY_MPS2
MIN_RANGE_DPS = 120.0
# A walk is patchy when holes of this length, which can hide a heel strike, take up this share of it.
HOLE_S = 0.2
PATCHY_SHARE = 0.15


class SignalCheck:
    """Refuses a stream that begins with too few samples, or has no gravity, and warns of a slow foot sensor."""

    def __init__(self, *, on_foot: bool = False) -> None:
        self._on_foot = on_foot
        self.flush()

    def push(self, cells: Cells) -> list[Notice]:
        done = 0
        while self._tries_left and done < len(cells.samples):
            stop = done + CHECKED_CELLS - len(self._samples)
            self._samples += cells.samples[done:stop].tolist()
            self._gravity_mps2 += cells.gravity_mps2[done:stop].tolist()
            done = stop
            if len(self._samples) == CHECKED_CELLS and (notices := self._judge(cells.start_s[stop - 1] + CELL_S)):
                return notices
        return []

    def flush(self) -> list[Notice]:
        self._samples: list[int] = []
        self._gravity_mps2: list[float] = []
        self._tries_left = GRAVITY_TRIES
        return []

    def _judge(self, at_s: float) -> list[Notice]:
        samples, gravity_mps2 = np.median(self._samples), np.median(self._gravity_mps2)
        self._samples, self._gravity_mps2, tries_left, self._tries_left = [], [], self._tries_left, 0
        if samples < MIN_CELL_SAMPLES:
            raise SignalError(
                f"The rate is too low: at most {samples / CELL_S:.0f} samples a second. Record at 10 Hz or more."
            )
        if not GRAVITY_RANGE_MPS2[0] < gravity_mps2 < GRAVITY_RANGE_MPS2[1]:
            if tries_left > 1:
                self._tries_left = tries_left - 1
                return []
            raise SignalError(
                f"The acceleration has no gravity in it, or is in another unit: it averages {gravity_mps2:.2f}, "
                "not 9.8 m/s². Use raw acceleration, with gravity, in m/s²."
            )
        if self._on_foot and samples / CELL_S < MIN_FOOT_RATE_HZ:
            message = (
                f"This foot sensor gives about {samples / CELL_S:.0f} samples a second, too few for exact stride "
                "lengths and speeds. Record at 100 Hz, or 50 Hz at the least."
            )
            return [Notice(float(at_s), message)]
        return []


def signal_flags(samples: Packet) -> tuple[str, ...]:
    """What is wrong with a walk's samples, as the sensor gave them."""
    flags = []
    if _clipped(samples.acc_mps2, MIN_RANGE_MPS2) or (
        samples.gyr_dps is not None and _clipped(samples.gyr_dps, MIN_RANGE_DPS)
    ):
        flags.append("clipped")
    steps_s = samples.time_s[1:] - samples.time_s[:-1]
    if steps_s.max(initial=0.0) > HOLE_S and steps_s[steps_s > HOLE_S].sum() > PATCHY_SHARE * steps_s.sum():
        flags.append("patchy")
    return tuple(flags)


def _clipped(values: Floats, min_range: float) -> bool:
    if not len(values):
        return False
    enough = max(CLIPPED_SAMPLES, CLIPPED_SHARE * len(values))
    axes = values.T if values.strides[0] == values.itemsize else values.T.copy()
    tops, bottoms = axes.max(axis=1, keepdims=True), axes.min(axis=1, keepdims=True)
    if np.count_nonzero(axes >= ON_LIMIT * tops) + np.count_nonzero(axes <= ON_LIMIT * bottoms) < enough:
        return False
    for axis, (top,), (bottom,) in zip(axes, tops.tolist(), bottoms.tolist(), strict=True):
        # Each end apart, since calibration moves the two limits by different amounts.
        if (_piled(axis, top) if top > min_range else 0) + (
            _piled(axis, bottom) if -bottom > min_range else 0
        ) >= enough:
            return True
    return False


def _piled(axis: Floats, extreme: float) -> int:
    """How many samples lie on an extreme, if that is more than a smooth wave would leave there."""
    shares = axis * (1 / extreme)
    on_limit = int(np.count_nonzero(shares >= ON_LIMIT))
    return on_limit if on_limit > PILE_RATIO * (np.count_nonzero(shares >= NEAR_LIMIT) - on_limit) else 0
