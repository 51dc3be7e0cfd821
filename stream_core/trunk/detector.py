"""Strides of both feet, turns and transitions, from one sensor on the trunk."""

import math
from collections.abc import Sequence
from dataclasses import replace

from stream_core.bouts import BoutRule, Slice
from stream_core.detector import Detection
from stream_core.events import Bout, Notice, Stride, Turn
from stream_core.measure import stride_figures
from stream_core.misplaced import MISPLACED_FLAG, PlacementWatch, swings_like_a_foot
from stream_core.packet import Floats, Packet
from stream_core.placement import Placement
from stream_core.trunk.blocks import MARGIN, Blocks
from stream_core.trunk.figures import trunk_figures
from stream_core.trunk.peaks import find_peaks
from stream_core.trunk.signals import RATE_HZ, body_signals
from stream_core.trunk.steps import StepTracker, Triple
from stream_core.trunk.strides import StrideSizer, contact_s
from stream_core.trunk.transitions import TransitionFinder
from stream_core.trunk.turns import BLUR, TurnFinder
from stream_core.trunk.walks import WalkGate

# A walk begins as the first foot leaves the ground, a swing before its first contact.
SWING_S = 0.4
# A block has a fixed cost, so it waits for this many new samples. That changes when results come, but not the results.
HOP = 45
# While strides keep coming up to `UNDER_WAY_S` before the block's end, no bout is about to close.
WALKING_HOP = 95
UNDER_WAY_S = 1.3


class TrunkDetector:
    """Finds contacts in the loading of the trunk, and sizes strides by its bounce. The gyroscope is optional.

    A sensor on the chest gives no lengths or speeds: no recording has shown them to be right there.
    """

    rate_hz = RATE_HZ
    rule = BoutRule()

    def __init__(self, placement: Placement, height_m: float) -> None:
        self._placement = placement
        self._blocks = Blocks()
        self._steps = StepTracker()
        self._sizer = StrideSizer(height_m if placement is Placement.WAIST else None)
        self._walks = WalkGate(self.rule.max_break_s)
        self._turns = TurnFinder()
        self._transitions = TransitionFinder()
        self._watch = PlacementWatch()
        self._warned = False
        # The time of the stretch's first sample. It outlives the flush, after which the last walk is measured.
        self._origin_s = -math.inf
        self._done, self._hop = 0, HOP
        self.settled_s = math.inf

    def push(self, packet: Packet) -> list[Detection]:
        if not len(packet):
            return []
        if self.settled_s == math.inf:
            self._origin_s = self.settled_s = float(packet.time_s[0])
        block = self._blocks.push(packet, self._hop)
        return [] if block is None else self._analyse(block)

    def flush(self) -> list[Detection]:
        block = self._blocks.flush()
        out = [] if block is None else self._analyse(block)
        out += self._strides(self._steps.flush(), math.inf)
        out += [*self._turns.flush(self._origin_s), *self._transitions.flush(self._origin_s)]
        for part in (self._sizer, self._walks, self._watch):
            part.flush()
        self._done, self._hop, self.settled_s = 0, HOP, math.inf
        return out

    def measure(self, part: Slice, samples: Packet, turns: Sequence[Turn]) -> Bout:
        walk_start_s = min(part.walk_start_s, max(part.walk_start_s - SWING_S, self._origin_s))
        start_s = walk_start_s if part.start_s == part.walk_start_s else part.start_s
        part = replace(part, walk_start_s=walk_start_s, start_s=start_s)
        if len(samples) and swings_like_a_foot(samples.acc_mps2.T):
            unsized = tuple(replace(stride, stride_length_m=None) for stride in part.strides)
            return replace(stride_figures(replace(part, strides=unsized)), flags=(MISPLACED_FLAG,))
        return trunk_figures(part, samples, None if samples.gyr_dps is None else len(turns))

    def _analyse(self, block: Floats) -> list[Detection]:
        signals = body_signals(block)
        first, self._done = self._done, self._done + block.shape[1] - 2 * MARGIN
        self._sizer.keep(signals, min(self._steps.open_from, first - 1))
        triples = self._steps.push(find_peaks(signals, first), self._done - 1)
        strides_from_s = contact_s(min(self._steps.open_from, self._done - 1), self._origin_s)
        strides = self._strides(triples, strides_from_s)
        under_way = strides and self._origin_s + self._done / RATE_HZ - strides[-1].end_s < UNDER_WAY_S
        self._hop = WALKING_HOP if under_way else HOP
        out: list[Detection] = [
            *strides,
            *self._turns.push(signals, self._origin_s),
            *self._transitions.push(signals, self._origin_s),
        ]
        if not self._warned and (at := self._watch.push(block[:3, MARGIN:-MARGIN])) is not None:
            self._warned = True
            out.append(Notice(self._origin_s + at / RATE_HZ, self._warning()))
        others_from = max(min(self._done - 1 - BLUR, self._transitions.open_from), 0)
        self.settled_s = min(strides_from_s, self._walks.open_from_s, self._origin_s + others_from / RATE_HZ)
        return out

    def _strides(self, triples: list[Triple], settled_s: float) -> list[Stride]:
        return self._walks.push(self._sizer.strides(triples, self._origin_s), triples, settled_s)

    def _warning(self) -> str:
        return (
            f"This sensor is said to be on the {self._placement}, but it swings as a foot does. "
            "Its walks are kept out of the risk. Check where it is worn, and correct its placement."
        )
