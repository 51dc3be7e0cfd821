"""Tells when a sensor that is said to be on the trunk swings as a foot does."""

import numpy as np
from numpy.typing import NDArray

from stream_core.packet import Floats
from stream_core.vectors import dot

MISPLACED_FLAG = "misplaced"
# A foot is flung forward and then rests. Its level acceleration spreads more than this.
MIN_LEVEL_MPS2 = 3.0
# It also has this share of the vertical's variance, which that of a running trunk has not.
MIN_LEVEL_SHARE = 0.5
# The change from one sample to the next is this large, which that of a bending trunk is not.
MIN_CHANGE_MPS2 = 2.0
# For this share of the time the square of that change is next to nothing, which on a loose belt it never is.
MIN_RESTING_SHARE = 0.17
RESTING = 0.02
WINDOW = 125
# This many windows in a row, so that a fall, or putting the sensor on, is not enough.
WINDOWS = 3


def swings_like_a_foot(acc_mps2: Floats) -> bool:
    """Judges some seconds of acceleration, an axis a row."""
    if not _jerks_and_rests(acc_mps2[:, None])[0]:
        return False
    gravity = acc_mps2.mean(axis=1)
    vertical = float(np.var(gravity @ acc_mps2) / (gravity @ gravity + 1e-9))
    return float(acc_mps2.var(axis=1).sum()) - vertical > max(MIN_LEVEL_MPS2**2, MIN_LEVEL_SHARE * vertical)


def _jerks_and_rests(windows: Floats) -> NDArray[np.bool_]:
    """Whether each window changes as sharply, and lies as still in between, as a foot: axes by windows by samples."""
    changes = windows[..., 1:] - windows[..., :-1]
    squares = dot(changes, changes)
    total, count = squares.sum(axis=1), squares.shape[1]
    sharp: NDArray[np.bool_] = total > MIN_CHANGE_MPS2**2 * count
    if not sharp.any():
        return sharp
    return sharp & ((squares < total[:, None] * (RESTING / count)).sum(axis=1) >= MIN_RESTING_SHARE * count)


class PlacementWatch:
    """Judges a stretch in windows of `WINDOW` samples."""

    def __init__(self) -> None:
        self.flush()

    def flush(self) -> None:
        self._held: Floats | None = None
        self._done = self._in_a_row = 0

    def push(self, acc_mps2: Floats) -> int | None:
        """The first sample, counted from the stretch's start, by which the sensor is surely not on the trunk."""
        held = acc_mps2 if self._held is None else np.concatenate([self._held, acc_mps2], axis=1)
        whole = held.shape[1] - held.shape[1] % WINDOW
        self._held = held[:, whole:].copy()
        if not whole:
            return None
        windows = held[:, :whole].reshape(3, -1, WINDOW)
        # Hardly any window of a trunk passes the first two tests, so they are made on all at once.
        for number, jerky in enumerate(_jerks_and_rests(windows).tolist()):
            self._done += WINDOW
            self._in_a_row = self._in_a_row + 1 if jerky and swings_like_a_foot(windows[:, number]) else 0
            if self._in_a_row == WINDOWS:
                return self._done - 1
        return None
