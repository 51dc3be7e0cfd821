"""Samples at any rate, evenly spaced or not, to samples at a detector's own rate."""

import numpy as np

from stream_core.packet import Floats, Indices, Packet
from stream_core.timeline import TIME_TOLERANCE_S


class Resampler:
    """Gives the mean of the signal over each period of an even grid that starts at the first sample.

    Taking the mean, of straight lines between the samples, is the anti-alias filter. It needs no knowledge of
    the input's rate, and it keeps integrals, so velocities and angles come out the same at any rate.

    >>> time_s = np.arange(21) / 100
    >>> (out,) = Resampler(10).push(Packet(time_s, np.outer(time_s, [1, 2, 3])))
    >>> out.time_s.round(3).tolist(), out.acc_mps2[:, 1].round(3).tolist()
    ([0.05, 0.15], [0.1, 0.3])
    """

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._reset()

    def _reset(self) -> None:
        self._origin_s: float | None = None
        self._done = 0
        self._at: Floats = np.empty(0)
        self._values: Floats = np.empty((1, 0))

    def push(self, packet: Packet) -> list[Packet]:
        if not len(packet):
            return []
        if self._origin_s is None:
            self._origin_s = float(packet.time_s[0])
        # Time in periods of the grid, so that an integral over one period is its mean.
        at = np.concatenate([self._at, (packet.time_s - self._origin_s) * self.rate_hz])
        values = np.empty((3 if packet.gyr_dps is None else 6, len(at)))
        held = len(self._at)
        values[:, :held] = self._values
        values[:3, held:] = packet.acc_mps2.T
        if packet.gyr_dps is not None:
            values[3:, held:] = packet.gyr_dps.T
        edges = np.arange(self._done, int(at[-1] + TIME_TOLERANCE_S * self.rate_hz) + 1, dtype=np.float64)
        if len(edges) < 2:
            self._at, self._values = at, values
            return []
        # For each interval between two samples, the first edge that it doesn't pass. The last one holds the last edge.
        ends = np.ceil(at[1:]).astype(np.intp) - self._done
        ends[-1] = len(edges)
        before = np.bincount(ends)[:-1].cumsum()
        self._at, self._values = at[before[-1] :].copy(), values[:, before[-1] :].copy()
        self._done += len(edges) - 1
        means = _period_means(at, values, edges, before, ends)
        time_s = self._origin_s + (edges[:-1] + 0.5) / self.rate_hz
        return [Packet(time_s, means[:3].T, None if packet.gyr_dps is None else means[3:].T)]

    def flush(self) -> list[Packet]:
        self._reset()
        return []


def _period_means(at: Floats, values: Floats, edges: Floats, before: Indices, ends: Indices) -> Floats:
    """Overwrites `values`. By the trapezoid rule a sample weighs half of the interval on each side of it."""
    halves = np.zeros(len(at) + 1)
    np.subtract(at[1:], at[:-1], out=halves[1:-1])
    halves *= 0.5
    # The integral up to an edge is that of all samples before the last one ahead of it, and this much more.
    into = edges - at[before]
    later_share = 0.25 * into * into / halves[before + 1]
    rest = values.take(before, axis=1)
    rest *= halves[before] + into - later_share
    rest += values.take(before + 1, axis=1) * later_share
    values *= halves[:-1] + halves[1:]
    means = rest[:, 1:] - rest[:, :-1]
    means += np.array([np.bincount(ends, weighted) for weighted in values[:, :-1]])[:, 1:-1]
    return means
