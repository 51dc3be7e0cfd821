"""Filters for evenly sampled signals. All are symmetric, so they shift nothing in time."""

import math
from functools import cache

import numpy as np

from stream_core.packet import Floats

# A signal of this many values is filtered several times as fast by products of matrices, whose rows each give `ROW`.
LONG_SIGNAL = 2000
ROW = 8


def hann_taps(length: int) -> Floats:
    """A smoothing kernel of odd `length` that sums to one. It halves a wave whose period is `length + 1`.

    >>> hann_taps(3).round(2).tolist()
    [0.25, 0.5, 0.25]
    """
    taps = 1 - np.cos(2 * np.pi * np.arange(1, length + 1) / (length + 1))
    return taps / float(taps.sum())


def band_taps(short: int, long: int) -> Floats:
    """A kernel that keeps the periods between about `short` and `long` samples, both odd, and has no offset."""
    return np.pad(hann_taps(short), (long - short) // 2) - hann_taps(long)


def local_maxima(values: Floats) -> np.ndarray:
    """Where a value is above the one before it, and no lower than the one after.

    >>> local_maxima(np.array([0.0, 2, 1, 3, 3, 0])).tolist()
    [1, 3]
    """
    rising = values[1:] > values[:-1]
    return np.flatnonzero(rising[:-1] & ~rising[1:]) + 1


def peak_offset(before: Floats, peak: Floats, after: Floats) -> Floats:
    """How far, in samples, the top of the parabola through three values lies from the middle one."""
    return 0.5 * (after - before) / np.maximum(2 * peak - before - after, 1e-12)


def read_at(values: Floats, at: Floats) -> Floats:
    """Each row's values on the straight lines between its samples. `at` counts samples, and lies within the row.

    >>> read_at(np.array([0.0, 2, 8]), np.array([0.5, 1.25, 2])).tolist()
    [1.0, 3.5, 8.0]
    """
    before = at.astype(np.intp)
    low, out = values.take(before, axis=-1), values.take(before + 1, axis=-1, mode="clip")
    out -= low
    out *= at - before
    out += low
    return out


def smooth(values: Floats, taps: Floats) -> Floats:
    """Filters each row in one go. The first and last `len(taps) // 2` values of a row are not to be used.

    >>> smooth(np.array([[0.0, 0, 4, 0, 0], [1, 1, 1, 1, 1]]), hann_taps(3))[:, 1:-1].round(2).tolist()
    [[1.0, 2.0, 1.0], [1.0, 1.0, 1.0]]
    """
    if values.size < LONG_SIGNAL:
        return np.correlate(values.ravel(), taps, "same").reshape(values.shape)
    banded = _banded(taps.tobytes())
    # BLAS reads a matrix in place only if its rows don't overlap, so the rows are dealt out in turn to several.
    hands = math.ceil(len(banded) / ROW)
    out = np.empty((math.ceil(values.size / (hands * ROW)), hands, ROW))
    padded = np.concatenate([np.zeros(len(taps) // 2), values.ravel(), np.zeros(2 * hands * ROW)])
    rows = np.ndarray((hands, len(out), len(banded)), float, padded, 0, (out.strides[1], *out.strides[::2]))
    np.matmul(rows, banded, out=out.swapaxes(0, 1))
    return out.ravel()[: values.size].reshape(values.shape)


@cache
def _banded(taps: bytes) -> Floats:
    """The taps in each column, one row further down than in the column before."""
    return np.column_stack([np.pad(np.frombuffer(taps), (shift, ROW - 1 - shift)) for shift in range(ROW)])
