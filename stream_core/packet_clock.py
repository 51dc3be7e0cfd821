"""Times for the samples of packets that carry only a start time, a stated rate and perhaps a counter.

Start times jitter and the stated rate is often wrong, so packets taken at their word would overlap or leave holes.
A line fitted through the recent start times gives the true rate and a steady clock. Nothing is held back.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stream_core.packet import Floats, Packet

EXACT_S = 0.0011  # Two start times, each rounded to a millisecond, can disagree by this much.
ON_GRID_S = 1e-5  # A pause of a whole number of samples, to within this, is no sign of jitter.
FIT_MEMORY_S = 30.0  # Long enough to average jitter out, short enough to follow a warming oscillator.
FIRST_JITTER_S = 0.03  # Typical of a start time stamped in software; it is measured from then on.
JITTER_GAIN = 0.1
RATE_DOUBT = 0.2  # How far off a stated rate is thought to be, before any evidence.
STRETCH_RANGE = (0.6, 1.6)  # True duration over stated duration.
MAX_CATCH_UP = 0.25  # A packet is squeezed or stretched by at most this share to get back on the line.
MAX_SLIP_S = 0.3  # Shorter than a step, so bridging it invents none.
MAX_JITTER_S = 1.5
MAX_HOLE_S = 10.0  # Further ahead than this, a packet starts a run of its own.
MAX_RUNS = 4  # The live stream, and backlogs that arrive between its packets.
MAX_HOLES = 8
MAX_TRUST = 3
REMEMBERED_PACKETS = 64
SEQ_MODULUS = 256  # Every counter of 8 bits or more agrees with itself modulo this, wherever it wraps.


@dataclass(frozen=True, slots=True, eq=False)
class StampedPacket:
    """Samples as a sensor sends them: evenly spaced from `t0_s`, by its own account."""

    t0_s: float
    rate_hz: float
    acc_mps2: Floats
    gyr_dps: Floats | None = None
    seq: int | None = None
    exact: bool = False  # The sender has done this work already, as a relay has.

    @property
    def duration_s(self) -> float:
        return len(self.acc_mps2) / self.rate_hz


class _Hole(NamedTuple):
    start_s: float
    end_s: float
    first_seq: int | None


class _Line:
    """True time against stated time, by least squares that forget the past. The origin moves with the stream."""

    def __init__(self) -> None:
        self.stretch = 1.0
        self._weight = self._mean_x = self._mean_y = self._sxx = self._sxy = 0.0

    def detach(self) -> None:
        """Forget where the line lies, but not its slope."""
        self._weight = self._mean_x = self._mean_y = 0.0

    def add(self, stated_step_s: float, true_s: float) -> None:
        """Move the origin on by `stated_step_s`, and observe the true time there."""
        keep = math.exp(-stated_step_s / max(FIT_MEMORY_S, 10 * stated_step_s))
        before = self._weight * keep
        self._weight = before + 1
        dx, dy = stated_step_s - self._mean_x, true_s - self._mean_y
        share = before / self._weight
        self._sxx = keep * self._sxx + share * dx * dx
        self._sxy = keep * self._sxy + share * dx * dy
        self._mean_x, self._mean_y = -share * dx, true_s - share * dy
        prior = (FIRST_JITTER_S / RATE_DOUBT) ** 2
        self.stretch = min(max((self._sxy + prior) / (self._sxx + prior), STRETCH_RANGE[0]), STRETCH_RANGE[1])

    def at(self, stated_s: float) -> float:
        return self._mean_y + self.stretch * (stated_s - self._mean_x)

    def of_same_slope(self) -> "_Line":
        line = _Line()
        line.stretch, line._sxx, line._sxy = self.stretch, self._sxx, self._sxy
        return line


class _Run:
    """Packets that follow one another in time. Its methods return a packet's start and its true duration."""

    def __init__(self, like: "_Run | None") -> None:
        self.line: _Line = like.line.of_same_slope() if like else _Line()
        self.jitter_s: float = like.jitter_s if like else FIRST_JITTER_S
        self.joins: int = like.joins if like else 0
        self.trust: int = like.trust if like else 0  # Rises with each exact join. With jitter, one is mere chance.
        self.holes: deque[_Hole] = deque(maxlen=MAX_HOLES)
        self.last_t0_s = self.last_duration_s = self.end_s = 0.0
        self.last_seq: int | None = None

    @property
    def exact(self) -> bool:
        return self.trust > 0

    def start(self, packet: StampedPacket) -> tuple[float, float]:
        self.line.detach()
        self.line.add(0.0, packet.t0_s)
        return self._advance(packet, packet.t0_s, packet.duration_s * (1.0 if self.exact else self.line.stretch))

    def lead_s(self, packet: StampedPacket) -> float:
        """How much later the packet starts than the next one was expected to."""
        return packet.t0_s - self.line.at(self.last_duration_s)

    def reaches(self, packet: StampedPacket) -> bool:
        lead_s, tolerance_s = self.lead_s(packet), self._tolerance_s(self.skipped(packet) == 0)
        if self.end_s - packet.t0_s > self.last_duration_s + MAX_JITTER_S:  # Too far back to catch up with.
            return False
        return lead_s <= MAX_HOLE_S + tolerance_s and (lead_s >= -tolerance_s or packet.t0_s > self.last_t0_s)

    def missing_before(self, packet: StampedPacket) -> int:
        """How many packets were lost between the last and this one. The counter is believed if the times agree."""
        lead_s, span_s = self.lead_s(packet), self.last_duration_s * self.line.stretch
        skipped = self.skipped(packet)
        if skipped is not None:
            error_s = abs(lead_s - skipped * span_s)
            if error_s <= min(self._tolerance_s(counted=True), abs(lead_s) + 4 * self.jitter_s):
                return skipped
        return round(lead_s / span_s) if lead_s > self._tolerance_s(counted=False) or self.exact else 0

    def extend(self, packet: StampedPacket, missing: int) -> tuple[float, float]:
        step_s = self.last_duration_s * (1 + missing)
        hole_start_s, first_seq = self.end_s, None if self.last_seq is None else self.last_seq + 1
        slip_s = packet.t0_s - self.last_t0_s - step_s
        exact = abs(slip_s) <= EXACT_S and (self.exact or not missing or abs(self.line.stretch - 1) < EXACT_S)
        clear = packet.t0_s > self.end_s - 0.5 / packet.rate_hz
        error_s = packet.t0_s - self.line.at(step_s)
        if self.joins:
            self.jitter_s += JITTER_GAIN * (min(abs(error_s), 4 * self.jitter_s + EXACT_S) - self.jitter_s)
        if exact:
            self.trust = min(self.trust + 1, MAX_TRUST)
        if exact and clear and self.exact:
            self.line.add(step_s, packet.t0_s)
            placed = self._advance(packet, packet.t0_s, packet.duration_s)
        elif not exact and clear and self.exact:  # A pause in an exact stream is a fact, however short.
            placed = self.start(packet)
            self.trust -= abs(math.remainder(slip_s, 1 / packet.rate_hz)) > ON_GRID_S
        else:
            self.trust = self.trust if exact else -MAX_TRUST
            placed = self._follow_line(packet, step_s, error_s, missing)
        self.joins += 1
        if missing:
            self.holes.append(_Hole(hole_start_s, placed[0], first_seq))
        return placed

    def fill(self, packet: StampedPacket) -> tuple[float, float] | None:
        """The place of a late packet, if a hole was left for it."""
        span_s = packet.duration_s * self.line.stretch
        for start_s, end_s, first_seq in reversed(self.holes):
            slots = max(1, round((end_s - start_s) / span_s))
            slot_s = (end_s - start_s) / slots
            if packet.seq is not None and first_seq is not None:
                slot = (packet.seq - first_seq) % SEQ_MODULUS
            else:
                slot = round((packet.t0_s - start_s) / slot_s) if packet.t0_s < self.last_t0_s and slot_s > 0 else -1
            if 0 <= slot < slots and abs(packet.t0_s - start_s - slot * slot_s) <= self._tolerance_s(counted=True):
                if self.exact or abs(slot_s / span_s - 1) > 2 * MAX_CATCH_UP:
                    return packet.t0_s, packet.duration_s
                return start_s + slot * slot_s, slot_s
        return None

    def _follow_line(self, packet: StampedPacket, step_s: float, error_s: float, missing: int) -> tuple[float, float]:
        skipped = self.skipped(packet)
        paused = missing > 0 and skipped == 0  # A pause, unlike lost packets, can have any length.
        broken = paused or abs(error_s) > self._tolerance_s(skipped == missing)
        if broken:
            self.line.detach()
        self.line.add(step_s, packet.t0_s)
        start_s = max(self.end_s, self.line.at(0.0)) if broken or missing else self.end_s
        span_s = packet.duration_s * self.line.stretch
        behind = (self.line.at(0.0) - start_s) / span_s
        return self._advance(packet, start_s, span_s * (1 + min(max(behind, -MAX_CATCH_UP), MAX_CATCH_UP)))

    def _advance(self, packet: StampedPacket, start_s: float, span_s: float) -> tuple[float, float]:
        self.last_t0_s, self.last_duration_s, self.last_seq = packet.t0_s, packet.duration_s, packet.seq
        self.end_s = start_s + span_s
        return start_s, span_s

    def skipped(self, packet: StampedPacket) -> int | None:
        """How many packets the counter says are missing, if there is a counter."""
        if packet.seq is None or self.last_seq is None:
            return None
        return (packet.seq - self.last_seq - 1) % SEQ_MODULUS

    def _tolerance_s(self, counted: bool) -> float:
        """How far off the line a packet may start and still be its neighbour's. A counter that agrees allows more."""
        almost_half_s = 0.45 * self.last_duration_s
        rate_doubt_s = almost_half_s if self.joins < 2 else 0.05 * self.last_duration_s
        if counted:
            return max(rate_doubt_s, MAX_SLIP_S, min(10 * self.jitter_s, MAX_JITTER_S))
        return max(rate_doubt_s, min(MAX_SLIP_S, almost_half_s), min(4 * self.jitter_s, MAX_JITTER_S))


class PacketClock:
    """Gives each sample of one sensor a time. Exact packets keep exactly `t0 + i / rate`.

    >>> clock = PacketClock()
    >>> for t0_s in (100.0, 101.0, 103.0, 103.0):
    ...     packet = clock.place(StampedPacket(t0_s, 2.0, np.ones((2, 3))))
    ...     print(packet and packet.time_s.tolist(), clock.lost)
    [100.0, 100.5] 0
    [101.0, 101.5] 0
    [103.0, 103.5] 1
    None 1
    """

    def __init__(self) -> None:
        self.lost = 0
        self._runs: list[_Run] = []  # The one used last comes last.
        self._recent: dict[tuple[float, int], float] = {}

    def place(self, packet: StampedPacket) -> Packet | None:
        """The packet with a time for each sample, or None if it has been seen before."""
        if self._is_repeat(packet):
            return None
        as_stated = (packet.t0_s, packet.duration_s)
        start_s, span_s = as_stated if packet.exact else self._fill(packet) or self._extend(packet)
        rate_hz = packet.rate_hz * (packet.duration_s / span_s)
        return Packet(start_s + np.arange(len(packet.acc_mps2)) / rate_hz, packet.acc_mps2, packet.gyr_dps)

    def _is_repeat(self, packet: StampedPacket) -> bool:
        # A sender may stamp a packet afresh when it tries again, so the counter identifies it where there is one.
        key = (packet.t0_s if packet.seq is None else packet.seq, hash(packet.acc_mps2.tobytes()))
        if abs(packet.t0_s - self._recent.get(key, math.inf)) <= MAX_JITTER_S:
            return True
        self._recent[key] = packet.t0_s
        if len(self._recent) > REMEMBERED_PACKETS:
            del self._recent[next(iter(self._recent))]
        return False

    def _fill(self, packet: StampedPacket) -> tuple[float, float] | None:
        for run in self._runs:
            if run.holes and packet.t0_s < run.end_s and (placed := run.fill(packet)):
                self.lost = max(0, self.lost - 1)
                return placed
        return None

    def _extend(self, packet: StampedPacket) -> tuple[float, float]:
        reaching = [run for run in self._runs if run.reaches(packet)]
        if not reaching:
            run = _Run(self._runs[-1] if self._runs else None)
            self._runs = [*self._runs[1 - MAX_RUNS :], run]
            return run.start(packet)
        run = min(reaching, key=lambda run: abs(run.lead_s(packet)))
        self._runs.remove(run)
        self._runs.append(run)
        missing, skipped = max(0, run.missing_before(packet)), run.skipped(packet)
        if skipped == missing:
            self.lost += missing
        elif skipped != 0:
            # The packet before a hole is often a short last one, which is no measure of those that are missing.
            self.lost += math.ceil(missing * min(1.0, run.last_duration_s / packet.duration_s))
        return run.extend(packet, missing)
