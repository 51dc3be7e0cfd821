"""The stillness gate, which keeps the costly stages asleep while nothing moves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream_core.packet import NO_SAMPLES, Floats, Indices, Packet, powers
from stream_core.stage import Break
from stream_core.timeline import TIME_TOLERANCE_S

CELL_S = 0.5


@dataclass(frozen=True, slots=True)
class GateRule:
    """When a sensor is moving."""

    # Spread of the acceleration within a cell: above a sensor's noise, and well below the slowest shuffle.
    moving_mps2: float = 0.15
    # Stillness let through before movement, for filters to settle and a foot to find its level.
    lead_s: float = 2.0
    # Stillness let through after it: the longest pause inside a bout.
    tail_s: float = 3.0


@dataclass(frozen=True, slots=True, eq=False)
class Cells:
    """The gate's verdict on consecutive half seconds."""

    start_s: Floats
    samples: Indices
    gravity_mps2: Floats
    moving: NDArray[np.bool_]


class StillnessGate:
    """Lets through the stretches with movement, each ended by a `Break`, and reports on every cell.

    Every cell must have a sample, so a gap in the stream calls for a flush.

    >>> time_s = np.arange(0, 60, 0.02)
    >>> acc_mps2 = np.outer(9.8 + np.sin(12 * time_s) * (abs(time_s - 25) < 5), [0, 0, 1])
    >>> [(float(item.time_s[0]), len(item)) for item in StillnessGate().push(Packet(time_s, acc_mps2))
    ...  if isinstance(item, Packet)]
    [(18.0, 750)]
    """

    def __init__(self, rule: GateRule | None = None) -> None:
        self.rule = rule or GateRule()
        self._lead = round(self.rule.lead_s / CELL_S)
        self._tail = round(self.rule.tail_s / CELL_S)
        self._reset()

    def _reset(self) -> None:
        self._held = NO_SAMPLES
        self._origin_s: float | None = None
        self._judged = 0  # How many cells.
        self._open_until: int | None = None  # The first cell after the open stretch, unless more moves.

    @property
    def held_from_s(self) -> float:
        """No sample before this will be let through any more."""
        return float(self._held.time_s[0]) if len(self._held) else np.inf

    def push(self, packet: Packet) -> list[Packet | Break | Cells]:
        if self._origin_s is None and len(packet):
            self._origin_s = float(packet.time_s[0])
        self._held = Packet.join([self._held, packet])
        return self._judge(last=False)

    def flush(self) -> list[Packet | Break | Cells]:
        out = self._judge(last=True)
        if self._open_until is not None:
            out.append(Break())
        self._reset()
        return out

    def _judge(self, *, last: bool) -> list[Packet | Break | Cells]:
        held, origin_s = self._held, self._origin_s
        if origin_s is None:
            return []
        zero_s = origin_s - TIME_TOLERANCE_S
        newest_s = float(held.time_s[-1])
        nearest = round((newest_s - zero_s) / CELL_S)
        # By the same sum as the edges below, or rounding could leave a cell with no sample.
        unfinished = nearest - (newest_s < zero_s + nearest * CELL_S) + last
        if unfinished == self._judged:
            return []

        def start_of(cell: int) -> int:
            return int(held.time_s.searchsorted(zero_s + cell * CELL_S))

        numbers = np.arange(self._judged, unfinished + 1)
        edges = held.time_s.searchsorted(zero_s + numbers * CELL_S)
        cells = self._cells(held.acc_mps2[edges[0] : edges[-1]], edges - edges[0], origin_s + numbers[:-1] * CELL_S)
        out: list[Packet | Break | Cells] = [cells]
        passed = 0
        for first, end in self._stretches(numbers[:-1][cells.moving]):
            start, until = max(passed, start_of(first)), start_of(min(end, unfinished))
            if until > start:
                out.append(held[start:until])
            passed = until
            self._open_until = None if end <= unfinished else end
            if self._open_until is None:
                out.append(Break())
        self._held, self._judged = held[max(passed, start_of(unfinished - self._lead)) :].copy(), unfinished
        return out

    def _cells(self, acc_mps2: Floats, edges: Indices, start_s: Floats) -> Cells:
        starts = edges[:-1]
        samples = edges[1:] - starts
        steady = powers(np.add.reduceat(acc_mps2, starts)) / (samples * samples)
        power = np.add.reduceat(powers(acc_mps2), starts) / samples
        return Cells(start_s, samples, np.sqrt(steady), power - steady > self.rule.moving_mps2**2)

    def _stretches(self, moving: Indices) -> list[tuple[int, int]]:
        """The first cell of each stretch, and the first after it."""
        if self._open_until is not None:
            moving = np.concatenate([[self._open_until - self._tail - 1], moving])
        if not len(moving):
            return []
        (ends,) = (moving[1:] - moving[:-1] > self._tail).nonzero()
        firsts, lasts = [int(moving[0]), *moving[ends + 1].tolist()], [*moving[ends].tolist(), int(moving[-1])]
        return [(first - self._lead, last + self._tail + 1) for first, last in zip(firsts, lasts, strict=True)]
