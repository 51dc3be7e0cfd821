"""The figures of a walk that a wrist or a phone can support. Speed and stride length are not among them."""

from dataclasses import replace

import numpy as np

from stream_core.bouts import Slice
from stream_core.carried.misplaced import looks_like_a_foot
from stream_core.carried.rhythm import NOISE_POWER, RATE_HZ
from stream_core.events import Bout
from stream_core.filters import hann_taps, smooth
from stream_core.measure import MIN_STEADY_STRIDES, steady_strides, stride_figures
from stream_core.misplaced import MISPLACED_FLAG
from stream_core.packet import Floats, Packet, magnitude

# Halves 4 Hz, above which devices differ.
SMOOTHING = hann_taps(3)
# Points at which a stride's angular rate is read.
SWING_POINTS = 16

_SWING_PHASES = np.arange(SWING_POINTS) / SWING_POINTS


def carried_figures(part: Slice, samples: Packet, *, on_wrist: bool) -> Bout:
    """Arm swing needs a gyroscope: to an accelerometer, a swinging arm's tilt and its acceleration nearly cancel."""
    steady = steady_strides(part)
    bout = stride_figures(part, steady)
    if looks_like_a_foot(samples.acc_mps2.T):
        return replace(bout, flags=(MISPLACED_FLAG,))
    if len(steady) < MIN_STEADY_STRIDES:
        return bout
    edges = (np.array([(stride.start_s, stride.end_s) for stride in steady]) - samples.time_s[0]) * RATE_HZ
    starts, strides = edges[:, 0], edges[:, 1] - edges[:, 0]
    bounce, stride = smooth(magnitude(samples.acc_mps2), SMOOTHING)[1:-1], float(np.median(strides))
    return replace(
        bout,
        step_regularity=_regularity(bounce, stride / 2),
        stride_regularity=_regularity(bounce, stride),
        arm_swing_deg=_arm_swing_deg(samples, starts, strides) if on_wrist else None,
    )


def _regularity(bounce: Floats, lag: float) -> float:
    """The correlation of the bounce with itself `lag` samples later (Moe-Nilssen and Helbostad 2004)."""
    whole = int(lag)
    later = bounce[whole:-1] + (lag - whole) * np.diff(bounce[whole:])
    now = bounce[: len(later)]
    now, later = now - now.mean(), later - later.mean()
    return float(now @ later / np.sqrt((now @ now + NOISE_POWER) * (later @ later + NOISE_POWER)))


def _arm_swing_deg(samples: Packet, starts: Floats, strides: Floats) -> float | None:
    """From the back of the forearm's swing to its front, in the median stride.

    Only the part of the angular rate that goes once a stride counts, and not the twist about the vertical.
    """
    if samples.gyr_dps is None:
        return None
    at, index = starts[:, None] + strides[:, None] * _SWING_PHASES, np.arange(len(samples))
    rates_dps, acc_mps2 = (
        np.stack([np.interp(at, index, axis) for axis in values.T], axis=2)
        for values in (samples.gyr_dps, samples.acc_mps2)
    )
    up = acc_mps2.mean(axis=1)
    up /= magnitude(up)[:, None] + NOISE_POWER
    wave_dps = np.exp(2j * np.pi * _SWING_PHASES) @ rates_dps * (2 / SWING_POINTS)
    wave_dps -= up * (wave_dps * up).sum(axis=1, keepdims=True)
    return float(np.median(magnitude(np.abs(wave_dps)) * strides / RATE_HZ / np.pi))
