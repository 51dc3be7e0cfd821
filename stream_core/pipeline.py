"""One sensor's packets to its findings. Live, replay, training and the demo all run this."""

import math
from collections.abc import Iterable

import numpy as np

from stream_core.detector import detector_for
from stream_core.errors import SignalError
from stream_core.events import Finding, Stride
from stream_core.falls import FallDetector
from stream_core.gait import GaitStage, Meter
from stream_core.gate import Cells, StillnessGate
from stream_core.packet import Packet
from stream_core.placement import Placement
from stream_core.quality import SignalCheck
from stream_core.stage import Break
from stream_core.timeline import Timeline, TimelineCounts
from stream_core.wear import EpochMeter

# Between the mean heights of older women and men in Europe.
DEFAULT_HEIGHT_M = 1.68
HEIGHT_RANGE_M = (0.9, 2.4)
# A larger packet is worked through in pieces of about this many samples, to bound memory.
PIECE = 65_536
# glibc hands freed memory back to the kernel beyond twice the largest block yet freed (see mallopt(3)), and each piece
# would fault its arrays in anew, for up to a fifth of the time. Freeing one untouched block of this size ends that.
HEAP_SLACK_BYTES = 12 << 20
np.empty(HEAP_SLACK_BYTES, np.uint8)


class Pipeline:
    """Gives findings in the order in which they end, whatever the size of the packets.

    A `meter` adds a method's own features to each bout, from its raw samples.
    """

    def __init__(self, placement: Placement, height_m: float = DEFAULT_HEIGHT_M, meter: Meter | None = None) -> None:
        self.placement = placement
        self._timeline = Timeline(needs_gyroscope=placement.on_foot)
        self._check = SignalCheck(on_foot=placement.on_foot)
        self._gate = StillnessGate()
        self._epochs = EpochMeter()
        self._gait = GaitStage(detector_for(placement, height_m), meter)
        self._falls = FallDetector(placement)
        self._waiting: list[Finding] = []

    @property
    def counts(self) -> TimelineCounts:
        return self._timeline.counts

    @property
    def open_steps(self) -> int:
        """Steps of the walk in progress that are not yet in a bout, for a live display."""
        return self._gait.open_steps

    def push(self, packet: Packet) -> list[Finding]:
        if self.placement.on_foot and packet.gyr_dps is None and len(packet):
            raise SignalError(
                "A sensor on the foot needs a gyroscope, and these samples have only acceleration. "
                "Record angular rates too (gyr_x, gyr_y, gyr_z), or wear the sensor on the waist."
            )
        out: list[Finding] = []
        for piece in packet.pieces(PIECE):
            out += self._advance(self._timeline.push(piece))
        settled_s = min(self._gate.held_from_s, self._gait.settled_s, self._falls.settled_s, self._epochs.settled_s)
        return out + self._release(settled_s)

    def flush(self) -> list[Finding]:
        return self._advance([*self._timeline.flush(), Break(restart=True)])

    def _advance(self, items: Iterable[Packet | Break]) -> list[Finding]:
        out: list[Finding] = []
        for item in items:
            if isinstance(item, Packet):
                # A fall can knock out the radio for a moment, so its detector is not flushed at a gap.
                self._waiting += self._falls.push(item)
                self._after_gate(self._gate.push(item))
                continue
            self._after_gate(self._gate.flush())
            if item.restart:
                self._check.flush()
                self._waiting += [*self._falls.flush(), *self._epochs.flush()]
                out += self._release(math.inf)
        return out

    def _after_gate(self, items: Iterable[Packet | Break | Cells]) -> None:
        for item in items:
            if isinstance(item, Cells):
                self._waiting += [*self._check.push(item), *self._epochs.push(item)]
                continue
            found = self._gait.push(item) if isinstance(item, Packet) else self._gait.flush()
            self._waiting += [finding for finding in found if not isinstance(finding, Stride)]

    def _release(self, settled_s: float) -> list[Finding]:
        if not self._waiting:
            return []
        self._waiting.sort(key=lambda finding: (finding.end_s, type(finding).__name__))
        ready = [finding for finding in self._waiting if finding.end_s < settled_s]
        del self._waiting[: len(ready)]
        return ready
