"""The hub's wrist detector, a window at a time. The judge's weights and the logic of walks and steps are its own."""

import math
from dataclasses import replace

import numpy as np

from models.edge.device.grid import Recent, Shares, dots, lengths
from models.edge.device.misplaced import MOSTLY, swings_like_a_foot
from models.edge.device.walking import REMEMBERED_S
from stream_core.bouts import Slice
from stream_core.carried.detector import FRAME, HOP, MAX_BREAK, MAX_WAIT, STEP, WRIST
from stream_core.carried.judge import shipped_judge
from stream_core.carried.misplaced import MIN_MEAN_MPS2
from stream_core.carried.rhythm import (
    BAND,
    EIGHTHS,
    FFT_SIZE,
    MAX_STRIDE,
    MIN_BOUNCE_MPS2,
    MIN_SHARE,
    MIN_STRIDE,
    NOISE_POWER,
    OFFERS,
    OUTSIDE,
    OVERLAP,
    PREFERENCE,
    RATE_HZ,
    WINDOW,
)
from stream_core.carried.steps import REACH, StepChain
from stream_core.carried.walks import Pace, WalkTracker
from stream_core.events import Bout, Stride
from stream_core.measure import stride_figures
from stream_core.misplaced import MISPLACED_FLAG
from stream_core.packet import Floats

LAYERS = shipped_judge().layers
# With the division that an inverse transform would make.
DIVISORS = OVERLAP * float(FFT_SIZE)
BINS, LAGS = len(BAND), len(OVERLAP)
QUARTER = WINDOW // 4


def spectrum(values: Floats) -> tuple[Floats, Floats]:
    """The real and imaginary parts. A ulab that was built without complex numbers gives just those."""
    padded = np.zeros(FFT_SIZE)
    padded[: len(values)] = values
    out = np.fft.fft(padded)
    real, imaginary = out if isinstance(out, tuple) else (np.real(out), np.imag(out))
    return real[:BINS], imaginary[:BINS]


def repeats(power: Floats, squares: Floats) -> tuple[Floats, float, list[float]]:
    """The autocorrelation of a signal, its power in the band, and that below, above and in each quarter."""
    half = power * BAND
    products = spectrum(np.concatenate((half, half[BINS - 2 : 0 : -1])))[0][:LAGS] / DIVISORS
    quarters = [np.mean(squares[first : first + QUARTER]) for first in range(0, WINDOW, QUARTER)]
    levels = [level + NOISE_POWER for level in list(np.dot(power, OUTSIDE)) + quarters]
    in_band = products[0] + NOISE_POWER
    return products / in_band, in_band, levels


def offers(likeness: Floats) -> list[float]:
    peaks = []
    for lag in range(MIN_STRIDE, LAGS - 1):
        at = likeness[lag]
        rise, fall = at - likeness[lag - 1], at - likeness[lag + 1]
        if rise > 0 and fall >= 0 and at > 0:
            peaks.append((-at * PREFERENCE[lag - MIN_STRIDE], lag + 0.5 * (rise - fall) / max(rise + fall, 1e-9)))
    return [stride for _, stride in sorted(peaks)[:OFFERS]]


def describe(window: Floats) -> tuple[list[float], list[Floats]]:
    """The stride times that a window offers, and the features of each, as `rhythm.describe` gives them."""
    mean = np.mean(window, axis=0)
    gravity, bounce, sway = mean[:3], window[:, 3] - mean[3], window[:, :3] - mean[:3]
    sway = sway - np.dot(sway, gravity).reshape((WINDOW, 1)) * (gravity / (np.dot(gravity, gravity) + NOISE_POWER))
    real, imaginary = spectrum(bounce)
    sway_power, in_phase, out_of_phase = np.zeros(BINS), 0.0, 0.0
    for axis in range(3):
        x, y = spectrum(sway[:, axis])
        sway_power += x * x + y * y
        in_phase += np.dot(x * real + y * imaginary, BAND) ** 2
        out_of_phase += np.dot(y * real - x * imaginary, BAND) ** 2
    bounces, bounce_band, bounce_levels = repeats(real * real + imaginary * imaginary, bounce * bounce)
    sways, sway_band, sway_levels = repeats(sway_power, dots(sway, sway))
    scale = 2 / FFT_SIZE / WINDOW / math.sqrt(bounce_band * sway_band)
    shared = [math.log(level / bounce_band + MIN_SHARE) for level in bounce_levels]
    shared += [math.log(level / sway_band + MIN_SHARE) for level in sway_levels]
    shared += [math.log(bounce_band), math.log(sway_band), np.mean(abs(bounce)) / math.sqrt(bounce_band)]
    shared += [np.mean(bounce * bounce * bounce) / (sum(bounce_levels[2:]) / 4) ** 1.5]
    shared += [math.sqrt(in_phase) * scale, math.sqrt(out_of_phase) * scale]
    strides, lags, features = offers(bounces + sways), np.linspace(0, LAGS - 1, LAGS), []
    for stride in strides:
        at, rest = EIGHTHS * stride, np.array([*shared, stride / RATE_HZ])
        features.append(np.concatenate((np.interp(at, lags, bounces), np.interp(at, lags, sways), rest)))
    return strides, features


def log_odds(values: Floats) -> float:
    for weights, biases in LAYERS[:-1]:
        values = np.maximum(np.dot(values, weights) + biases, 0.0)
    return float((np.dot(values, LAYERS[-1][0]) + LAYERS[-1][1])[0])


def step_peaks(bounce: Floats, stride: float) -> list[tuple[float, float]]:
    """The hub keeps a filter for every stride time. Here there is room only for the one in use."""
    reach = min(round(stride), MAX_STRIDE)
    angles = np.linspace(-math.pi, math.pi, 2 * reach + 1)
    kernel = (np.cos(angles) + 1) * np.cos(angles * 4) / round(stride)
    wave = [np.dot(bounce[at - reach : at + reach + 1], kernel) for at in range(REACH - 1, REACH + HOP + 1)]
    peaks = []
    for at in range(HOP):
        before, top, after = wave[at : at + 3]
        if before < top >= after:
            peaks.append((at + 0.5 * (after - before) / max(2 * top - before - after, 1e-12), top))
    return peaks


def at_rest(beside: Floats, count: int) -> Floats:
    """What is assumed beyond a stretch's ends: stillness, in the posture of the samples beside it."""
    mean = np.mean(beside, axis=0)
    mean[:3] = mean[:3] * (mean[3] / max(math.sqrt(np.dot(mean[:3], mean[:3])), 1e-9))
    return np.zeros((count, 4)) + mean


class Wrist:
    """Once a second, judges the last five seconds and finds the steps of a second near their middle."""

    rate_hz = RATE_HZ

    def __init__(self) -> None:
        # Three axes, and their magnitude.
        self._frame = Recent(FRAME, 4)
        self._footlike = Shares(REMEMBERED_S)
        self._reset()

    def _reset(self) -> None:
        self._frame.count = self._received = self._done = 0
        self._tracker, self._chain = WalkTracker(WRIST), StepChain(STEP)
        self._waiting: list[tuple[float, float]] = []
        self._break_over = self._too_old = -math.inf
        self.settled_s = 0.0

    def push(self, rows: Floats) -> list[Stride]:
        samples = np.zeros((len(rows), 4))
        samples[:, :3], samples[:, 3] = rows, lengths(rows)
        self._received += len(rows)
        return self._take(samples)

    def flush(self) -> list[Stride]:
        out = self._take(at_rest(self._frame.values[-HOP:], REACH + HOP - 1)) if self._received >= HOP else []
        self._reset()
        return out

    def measure(self, part: Slice) -> Bout:
        bout = stride_figures(part)
        footlike = self._footlike.mean(int(part.start_s), int(part.end_s)) > MOSTLY
        return replace(bout, flags=(MISPLACED_FLAG,)) if footlike else bout

    def _take(self, samples: Floats) -> list[Stride]:
        frame, taken = self._frame, 0
        out: list[Stride] = []
        while taken < len(samples):
            due = HOP if frame.count < HOP else self._done + HOP + REACH
            count = min(len(samples) - taken, due - frame.count)
            frame.append(samples[taken : taken + count])
            taken += count
            if frame.count == due == HOP:
                frame.values[:-HOP] = at_rest(frame.values[-HOP:], 1)[0]
            elif frame.count == due:
                out += self._advance(frame.values)
        return out

    def _pace(self, window: Floats, bounce_mps2: float) -> Pace | None:
        strides, features = describe(window) if bounce_mps2 > MIN_BOUNCE_MPS2 else ([], [])
        return self._tracker.step(strides, [log_odds(each) for each in features])

    def _advance(self, frame: Floats) -> list[Stride]:
        window = frame[-WINDOW:]
        ready: list[tuple[float, float]] = []
        self._footlike.put(
            self._done // HOP, float(np.mean(window[:, 3])) > MIN_MEAN_MPS2 and swings_like_a_foot(window[:, :3])
        )
        bounce_mps2 = float(np.std(window[:, 3]))
        if pace := self._pace(window, bounce_mps2):
            for at, height_mps2 in step_peaks(frame[:, 3], pace.stride):
                if 0 <= self._done + at <= self._received - 1:
                    self._waiting += self._chain.add(self._done + at, height_mps2, pace, bounce_mps2)
            if pace.certain:
                ready, self._waiting = [stride for stride in self._waiting if stride[0] >= self._too_old], []
        else:
            self._chain.end()
            self._waiting = []
        if ready:
            self._break_over = ready[-1][1] + MAX_BREAK
        done = self._done = self._done + HOP
        self._too_old = max(self._too_old, done - MAX_WAIT, self._break_over if done > self._break_over else 0)
        self._waiting = [stride for stride in self._waiting if stride[0] >= self._too_old]
        earliest = self._waiting[0][0] if self._waiting else self._chain.earliest(done - 0.5)
        self.settled_s = max(earliest, self._too_old) / RATE_HZ
        return [Stride(start / RATE_HZ, end / RATE_HZ) for start, end in ready]
