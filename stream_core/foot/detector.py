"""One foot's samples to its strides."""

import math
from collections.abc import Sequence

import numpy as np

from stream_core.bouts import BoutRule, Slice
from stream_core.detector import Detection
from stream_core.events import Bout, Notice, Side, Turn
from stream_core.foot.bias import GyroBias
from stream_core.foot.chain import StrideChain
from stream_core.foot.flats import LOOK_AHEAD, LOOK_BACK, RATE_HZ, find_movements
from stream_core.foot.misplaced import MESSAGE, PlacementCheck
from stream_core.foot.stride import foot_figures
from stream_core.foot.swings import measure_swings
from stream_core.packet import Floats, Packet
from stream_core.placement import Placement

SECOND = round(RATE_HZ)
# Small packets wait until there are this many samples. A pass costs much the same for one stride as for three.
MIN_PASS = 250
# They don't wait this long after a stride, when a pass may be about to show that the walk has ended.
ENDING_S = (5.5, 8.0)


class FootDetector:
    """Finds and measures the strides of one foot, however the sensor sits on the shoe.

    It follows Ullrich et al. 2023, but splits the signal where the foot rests instead of matching a template, so
    that turns, stairs and first steps are measured like any other stride. Strides are `FootStride`s.
    """

    rate_hz = RATE_HZ
    # Three strides of one foot span five steps, the nearest to the usual four strides of both.
    rule = BoutRule(min_strides=3, both_feet=False)

    def __init__(self, placement: Placement) -> None:
        self._side: Side = "left" if placement is Placement.LEFT_FOOT else "right"
        self._check = PlacementCheck()
        self._start(math.inf)

    def _start(self, origin_s: float) -> None:
        self.settled_s = self._origin_s = origin_s
        self._chain = StrideChain(self._side, origin_s)
        self._bias = GyroBias()
        self._waiting: list[Packet] = []
        # Acceleration, angular rate and its running sum, an axis a row.
        self._held: Floats = np.empty((9, 0))
        # Sample numbers: the first held, the first that no pass has judged, and the first in no whole second yet.
        self._offset = self._done = self._in_seconds = 0

    def push(self, packet: Packet) -> list[Detection]:
        if not len(packet):
            return []
        if self._origin_s == math.inf:
            self._start(float(packet.time_s[0]))
        self._waiting.append(packet)
        ending = ENDING_S[0] < packet.time_s[-1] - self._chain.end_s < ENDING_S[1]
        return self._pass(LOOK_AHEAD) if ending or sum(map(len, self._waiting)) >= MIN_PASS else []

    def flush(self) -> list[Detection]:
        out = self._pass(0) if self._origin_s < math.inf else []
        self._check.end_stretch()
        self._start(math.inf)
        return out

    def measure(self, part: Slice, samples: Packet, turns: Sequence[Turn]) -> Bout:
        return foot_figures(part)

    def _pass(self, look_ahead: int) -> list[Detection]:
        self._take_waiting()
        self._take_seconds()
        held, offset = self._held, self._offset
        until = held.shape[1] - look_ahead
        moves = find_movements(held[:3], held[3:6], self._done - offset, until)
        swings = measure_swings(held, offset, moves.first, moves.last, self._bias.at(moves.first + offset))
        out: list[Detection] = [stride for swing in swings for stride in self._chain.push(swing)]
        if not self._check.judged:
            settled = offset + moves.settled if look_ahead else math.inf
            if (at := self._check.misplaced_at([swing.first for swing in swings], settled)) is not None:
                out.append(Notice(self._origin_s + at / RATE_HZ, MESSAGE))
        self.settled_s = self._chain.settled_s(offset + moves.settled)
        spent = max(until - LOOK_BACK, 0)
        self._held, self._offset, self._done = held[:, spent:].copy(), offset + spent, offset + until
        self._bias.forget_before(self._offset)
        return out

    def _take_waiting(self) -> None:
        if not self._waiting:
            return
        packet, self._waiting = Packet.join(self._waiting), []
        assert packet.gyr_dps is not None  # The pipeline refuses a foot's samples without.
        kept = self._held.shape[1]
        held = np.empty((9, kept + len(packet)))
        held[:, :kept] = self._held
        held[:3, kept:], held[3:6, kept:] = packet.acc_mps2.T, packet.gyr_dps.T
        held[6:, kept:] = held[3:6, kept:].cumsum(axis=1) / RATE_HZ + (self._held[6:, -1:] if kept else 0)
        self._held = held

    def _take_seconds(self) -> None:
        start = self._in_seconds - self._offset
        count = (self._held.shape[1] - start) // SECOND
        seconds = self._held[:6, start : start + count * SECOND].reshape(6, count, SECOND)
        ends = self._in_seconds + SECOND * np.arange(1, count + 1)
        self._in_seconds += count * SECOND
        self._bias.push(seconds[3:], ends)
        if not self._check.judged:
            self._check.push(seconds[:3], ends)
