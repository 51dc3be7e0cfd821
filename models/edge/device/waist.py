"""The hub's trunk detector. Its signals are worked out again for ulab; the logic of steps and walks is its own."""

import math
from dataclasses import replace

import numpy as np

from models.edge.device.grid import Recent, Shares, dots, lengths, variance
from models.edge.device.misplaced import MOSTLY, swings_like_a_foot
from models.edge.device.walking import BOUT_RULE, REMEMBERED_S
from stream_core.bouts import Slice
from stream_core.events import Bout, Side, Stride, Turn
from stream_core.measure import MAX_STRAIGHT_DEG, MIN_SPREAD_STRIDES, steady_strides, stride_figures
from stream_core.misplaced import MISPLACED_FLAG
from stream_core.packet import Floats
from stream_core.trunk.blocks import EDGE, MARGIN
from stream_core.trunk.detector import HOP, SWING_S
from stream_core.trunk.figures import asymmetry_pct, cadence_spm
from stream_core.trunk.lobes import Lobe
from stream_core.trunk.peaks import ALONE, CLIMB_OFFSETS, MIN_RISE_MPS2, RISE_SPAN, SHADOW, Peak
from stream_core.trunk.signals import (
    BOUNCE_TAPS,
    CLIMB_TAPS,
    CONTACT_TAPS,
    GRAVITY_TAPS,
    JOLT_WEIGHT,
    LEAN_SPAN,
    LOADING_WEIGHT,
    RATE_HZ,
    RINGING_TAPS,
    RINGING_WEIGHT,
    STEP_WAVE_TAPS,
    STRIDE_WAVE_TAPS,
    SWAY_TAPS,
)
from stream_core.trunk.steps import StepTracker, Triple
from stream_core.trunk.strides import (
    LENGTH_MODEL,
    PHASE_AT,
    PHASES,
    SIDE_MEMORY,
    SIDE_WEIGHTS,
    SLOW_STRIDE,
    USUAL_STRIDE,
    contact_s,
)
from stream_core.trunk.turns import HEADING_TAPS, MIN_RATE_DPS, turns_among
from stream_core.trunk.walks import WalkGate

WHOLE_RATE_HZ = round(RATE_HZ)
BLOCK = MARGIN + HOP + MARGIN
SHADOW_REACH = len(SHADOW) // 2
CLIMB_AT = tuple(CLIMB_OFFSETS.tolist())
# Nine seconds. A stride that is older when it is found, after a long hesitation, gets no length.
KEPT = 5 * HOP
# Kept are the bounce, the three axes of the level acceleration, and the yaw: up to 32 m/s² and 1000 deg/s.
KEPT_COUNTS = np.array([1024.0, 1024.0, 1024.0, 1024.0, 32.0])


def smooth(values: Floats, taps: Floats) -> Floats:
    half = len(taps) // 2
    return np.convolve(values, taps)[half : half + len(values)]


def smooth_rows(rows: Floats, taps: Floats) -> Floats:
    out = np.zeros(rows.shape)
    for axis in range(3):
        out[:, axis] = smooth(rows[:, axis], taps)
    return out


def around(values: Floats, at: int, taps: Floats) -> Floats:
    """A filter's output at one sample, for the signals that are needed only at peaks."""
    half = len(taps) // 2
    return np.dot(taps, values[at - half : at + half + 1])


def across(rows: Floats, up: Floats, along: Floats) -> Floats:
    """The rows, less their parts `along` the vertical."""
    return rows - up * along.reshape((len(along), 1))


def contact_signal(acc: Floats, up: Floats, vertical: Floats) -> Floats:
    change = np.zeros(acc.shape)
    change[1:-1] = acc[2:] - acc[:-2]
    loading = dots(change, up)
    landing = vertical + loading * LOADING_WEIGHT + lengths(across(change, up, loading)) * JOLT_WEIGHT
    return smooth(landing + lengths(acc - smooth_rows(acc, RINGING_TAPS)) * RINGING_WEIGHT, CONTACT_TAPS)


def find_peaks(contact: Floats, acc: Floats, up: Floats, level: Floats, first: int) -> list[Peak]:
    peaks = []
    weight, level_power = lengths(acc), dots(level, level)
    for at in range(MARGIN, len(contact) - MARGIN):
        before, height, after = contact[at - 1], contact[at], contact[at + 1]
        if not before < height >= after or np.max(contact[at - ALONE : at + ALONE + 1]) > height:
            continue
        if height - np.min(contact[at - RISE_SPAN : at]) <= MIN_RISE_MPS2:
            continue
        sideways, lean = around(level, at, STRIDE_WAVE_TAPS), up[at + LEAN_SPAN] - up[at - LEAN_SPAN]
        peaks.append(
            Peak(
                at + first - MARGIN + 0.5 * (after - before) / max(2 * height - before - after, 1e-12),
                height,
                np.max(contact[at - SHADOW_REACH : at + SHADOW_REACH + 1] * SHADOW) <= height,
                math.sqrt(around(level_power, at, SWAY_TAPS)),
                math.degrees(math.sqrt(np.dot(lean, lean))),
                max(abs(float(around(weight, at + offset, CLIMB_TAPS))) for offset in CLIMB_AT),
                tuple(sideways / (math.sqrt(np.dot(sideways, sideways)) + 1e-9)),
            )
        )
    return peaks


class Waist:
    """Works on blocks of `HOP` new samples, with a `MARGIN` on each side."""

    rate_hz = WHOLE_RATE_HZ

    def __init__(self, height_m: float, gyroscope: bool) -> None:
        self._height_m, self._gyroscope = height_m, gyroscope
        self._block = np.zeros((BLOCK, 6 if gyroscope else 3))
        columns = 5 if gyroscope else 4
        self._kept = Recent(KEPT, columns, KEPT_COUNTS[:columns])
        self._steps, self._walks = StepTracker(), WalkGate(BOUT_RULE.max_break_s)
        self._footlike = Shares(REMEMBERED_S * WHOLE_RATE_HZ // HOP)
        self._turns: list[Turn] = []
        self._lobe: Lobe | None = None
        self._reset()

    def _reset(self) -> None:
        self._filled, self._done, self._started, self._kept.count = MARGIN, 0, False, 0
        self._middle_at, self._leftness, self._ends_s = -1.0, 0.0, (0.0, 0.0)
        self.settled_s = 0.0

    def push(self, rows: Floats) -> list[Stride]:
        if not self._done:
            # Not at the flush, after which the last walk is measured.
            self._turns = []
        out: list[Stride] = []
        taken = 0
        while taken < len(rows):
            count = min(len(rows) - taken, BLOCK - self._filled)
            self._block[self._filled : self._filled + count] = rows[taken : taken + count]
            taken, self._filled = taken + count, self._filled + count
            if self._filled == BLOCK:
                self._start()
                out += self._analyse(self._block)
                self._block[:-HOP] = self._block[HOP:]
                self._filled -= HOP
        return out

    def flush(self) -> list[Stride]:
        out: list[Stride] = []
        if self._filled > MARGIN:
            self._start()
            edge = self._block[max(self._filled - EDGE, 0 if self._done else MARGIN) : self._filled]
            out = self.push(np.zeros((MARGIN, edge.shape[1])) + np.mean(edge, axis=0))
            if self._filled > 2 * MARGIN:
                out += self._analyse(self._block[: self._filled])
        out += self._strides(self._steps.flush(), math.inf)
        self._close_lobe()
        self._walks.flush()
        self._reset()
        return out

    def measure(self, part: Slice) -> Bout:
        walk_start_s = max(part.walk_start_s - SWING_S, 0.0)
        start_s = walk_start_s if part.start_s == part.walk_start_s else part.start_s
        bout = replace(stride_figures(part), walk_start_s=walk_start_s, start_s=start_s)
        if self._footlike.mean(int(start_s * RATE_HZ) // HOP, int(part.end_s * RATE_HZ) // HOP) > MOSTLY:
            return replace(bout, flags=(MISPLACED_FLAG,), speed_mps=None, stride_length_m=None, steady_speed_mps=None)
        steady = steady_strides(part)
        turns = [turn for turn in self._turns if part.start_s < turn.end_s <= part.strides[-1].start_s]
        return replace(
            bout,
            cadence_spm=cadence_spm(part.strides),
            asymmetry_pct=asymmetry_pct(steady) if len(steady) >= MIN_SPREAD_STRIDES else None,
            turns=len(turns) if self._gyroscope else None,
        )

    def _start(self) -> None:
        if not self._started:
            self._started = True
            self._block[:MARGIN] = np.mean(self._block[MARGIN : min(MARGIN + EDGE, self._filled)], axis=0)

    def _analyse(self, block: Floats) -> list[Stride]:
        acc, first, count = block[:, :3], self._done, len(block) - 2 * MARGIN
        self._footlike.put(first // HOP, swings_like_a_foot(acc))
        up = smooth_rows(acc, GRAVITY_TAPS)
        up /= np.maximum(lengths(up), 1e-6).reshape((len(up), 1))
        vertical, level = dots(acc, up), smooth_rows(acc, STEP_WAVE_TAPS)
        level = across(level, up, dots(level, up))
        # One sample of the margin too, because a peak can lie up to half a sample past the block's last.
        new = np.zeros((count + 1, self._kept.values.shape[1]))
        new[:, 0] = smooth(vertical, BOUNCE_TAPS)[MARGIN : 1 - MARGIN]
        new[:, 1:4] = level[MARGIN : 1 - MARGIN]
        if self._gyroscope:
            yaw_dps = dots(block[:, 3:], up)
            new[:, 4] = yaw_dps[MARGIN : 1 - MARGIN]
            self._find_turns(smooth(yaw_dps, HEADING_TAPS)[MARGIN:-MARGIN], first)
        self._kept.append(new[1:] if first else new)
        self._done += count
        peaks = find_peaks(contact_signal(acc, up, vertical), acc, up, level, first)
        triples = self._steps.push(peaks, self._done - 1)
        from_s = contact_s(min(self._steps.open_from, self._done - 1), 0.0)
        strides = self._strides(triples, from_s)
        self.settled_s = min(from_s, self._walks.open_from_s)
        return strides

    def _find_turns(self, rates_dps: Floats, first: int) -> None:
        for at, rate_dps in enumerate(rates_dps, first):
            beyond = abs(rate_dps) > MIN_RATE_DPS
            if self._lobe and beyond and self._lobe.total * rate_dps > 0:
                self._lobe.stop, self._lobe.total = at + 1, self._lobe.total + rate_dps
            elif self._lobe or beyond:
                self._close_lobe()
                self._lobe = Lobe(at, at + 1, rate_dps, 0.0) if beyond else None

    def _close_lobe(self) -> None:
        if self._lobe:
            since_s = self._lobe.stop / RATE_HZ - REMEMBERED_S
            self._turns = [turn for turn in self._turns if turn.end_s > since_s] + turns_among([self._lobe], 0.0)
        self._lobe = None

    def _strides(self, triples: list[Triple], settled_s: float) -> list[Stride]:
        strides = [self._sized(first.at, middle.at, last.at) for first, middle, last in triples]
        return self._walks.push(strides, triples, settled_s)

    def _sized(self, first: float, middle: float, last: float) -> Stride:
        one, other = self._read_step(first, middle), self._read_step(middle, last)
        start_s, end_s, turn_deg = contact_s(first, 0.0), contact_s(last, 0.0), 0.0
        if self._gyroscope:
            turn_deg = (np.mean(one[:, 4]) * (middle - first) + np.mean(other[:, 4]) * (last - middle)) / RATE_HZ
        # A minute of strides is much of the memory, so two that meet share one float for that moment.
        start_s = self._ends_s[0] if start_s == self._ends_s[0] else start_s
        self._ends_s, length_m = (self._ends_s[1], end_s), None
        if first + 1 >= self._kept.first:
            alike, flipped = variance(one[:, 1:4] + other[:, 1:4]), variance(one[:, 1:4] - other[:, 1:4])
            forward_share = math.sqrt(alike / (flipped + 1e-9)) * USUAL_STRIDE / min(last - first, SLOW_STRIDE)
            sizes = np.array([[min(np.std(one[:, 0]), np.std(other[:, 0]))], [forward_share], [turn_deg]])
            length_m = LENGTH_MODEL.length_m(sizes[0], sizes[1], sizes[2], self._height_m)[0]
        if not self._gyroscope:
            return Stride(start_s, end_s, stride_length_m=length_m)
        remembered = SIDE_MEMORY * self._leftness if first == self._middle_at else 0.0
        self._leftness, self._middle_at = np.dot(one[:, 4] - other[:, 4], SIDE_WEIGHTS) - remembered, middle
        side: Side = "left" if self._leftness > 0 else "right"
        if abs(turn_deg) <= MAX_STRAIGHT_DEG:
            return Stride(start_s, end_s, stride_length_m=length_m, side=side)
        # Only a steady stride's side is used, and with a fifth field a stride would take a fifth more memory.
        return Stride(start_s, end_s, stride_length_m=length_m, turn_deg=math.ceil(abs(turn_deg)))

    def _read_step(self, start: float, end: float) -> Floats:
        first = max(int(start), self._kept.first)
        rows = self._kept.between(first, max(int(end), first) + 2)
        at, index = PHASE_AT * (end - start) + (start - first), np.linspace(0, len(rows) - 1, len(rows))
        out = np.zeros((PHASES, rows.shape[1]))
        for column in range(rows.shape[1]):
            out[:, column] = np.interp(at, index, rows[:, column])
        return out
