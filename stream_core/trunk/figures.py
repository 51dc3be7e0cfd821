"""The figures of a bout that only the trunk gives."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean, median

import numpy as np

from stream_core.bouts import Slice
from stream_core.events import Bout, Stride
from stream_core.filters import read_at
from stream_core.measure import MIN_SPREAD_STRIDES, steady_strides, stride_figures
from stream_core.packet import Floats, Packet
from stream_core.trunk.signals import RATE_HZ

# Each stride is read at this many moments, and split into this many harmonics: up to about 8 Hz.
STRIDE_PHASES = np.arange(32) / 32
HARMONICS = np.arange(1, 9)
# Real and imaginary parts side by side, so that a real product gives complex numbers.
WAVES = np.exp(2j * np.pi * np.outer(STRIDE_PHASES, HARMONICS)).view(np.float64)
# A peak of the autocorrelation is looked for this far around the usual step or stride time.
LAG_SHARES = (0.88, 1.12)
# A stride that takes longer than this, and than this share of the median, has a hesitation in it.
HESITATION_S = 2.0
HESITATION_SHARE = 1.3


def trunk_figures(part: Slice, samples: Packet, turns: int | None) -> Bout:
    """A bout with, if enough of it is steady, how regular, smooth and even it is."""
    steady = steady_strides(part)
    bout, cadence = stride_figures(part, steady), cadence_spm(part.strides)
    if len(steady) < MIN_SPREAD_STRIDES:
        return replace(bout, cadence_spm=cadence, turns=turns)
    gravity = np.ones(len(samples)) @ samples.acc_mps2
    vertical = samples.acc_mps2 @ (gravity / np.linalg.norm(gravity))
    # In samples, and rounded so that the last digits of a Unix time can't move a stride's edge.
    edges_s = np.array([[stride.start_s for stride in steady], [stride.end_s for stride in steady]])
    edges = ((edges_s - samples.time_s[0]) * RATE_HZ).round(3)
    step, stride = regularity(vertical, edges)
    return replace(
        bout,
        cadence_spm=cadence,
        turns=turns,
        step_regularity=step,
        stride_regularity=stride,
        harmonic_ratio=harmonic_ratio(vertical, edges),
        asymmetry_pct=asymmetry_pct(steady),
    )


def cadence_spm(strides: Sequence[Stride]) -> float:
    """The mean over the strides, but for those with a hesitation in them and the last, which closes the walk."""
    times_s = [stride.end_s - stride.start_s for stride in strides[:-1] or strides]
    longest_s = max(HESITATION_S, HESITATION_SHARE * median(times_s))
    return fmean([120 / time_s for time_s in times_s if time_s <= longest_s])


def regularity(vertical: Floats, edges: Floats) -> tuple[float | None, float | None]:
    """The autocorrelation a step and a stride apart (Moe-Nilssen and Helbostad 2004), within the given strides.

    `edges` has the strides' starts in its first row and their ends in its second, in samples.
    """
    count = len(vertical)
    firsts, stops = np.array([np.ceil(edges[0]), np.floor(edges[1]) + 1]).clip(0, count).astype(np.intp)
    under_way = (np.bincount(firsts, minlength=count + 1) - np.bincount(stops, minlength=count + 1)).cumsum()
    inside = (under_way[:-1] > 0).astype(np.float64)
    wave = (vertical - vertical @ inside / inside.sum()) * inside
    stride = median((edges[1] - edges[0]).tolist())
    return _best_likeness(wave, inside, stride / 2), _best_likeness(wave, inside, stride)


def _best_likeness(wave: Floats, inside: Floats, lag: float) -> float | None:
    first, last = int(lag * LAG_SHARES[0]), int(lag * LAG_SHARES[-1]) + 1
    if len(wave) <= 2 * last:
        return None
    early, late = slice(0, len(wave) - last), slice(first, None)
    power = wave * wave
    scale = np.correlate(power[late], inside[early]) * np.correlate(inside[late], power[early])
    likeness = np.correlate(wave[late], wave[early]) / np.sqrt(scale + 1e-12)
    top = int(likeness.argmax())
    best = float(likeness[top])
    if 0 < top < len(likeness) - 1:
        # The true lag falls between samples, where the parabola through the three highest has its top.
        before, after = float(likeness[top - 1]), float(likeness[top + 1])
        best += (after - before) ** 2 / (8 * (2 * best - before - after) + 1e-12)
    return min(best, 1.0)


def harmonic_ratio(vertical: Floats, edges: Floats) -> float:
    """The even harmonics of a stride, which both steps share, over the odd ones: the median over the strides."""
    at = edges[0][:, None] + (edges[1] - edges[0])[:, None] * STRIDE_PHASES
    sizes = np.abs((read_at(vertical, at.clip(0, len(vertical) - 1)) @ WAVES).view(np.complex128))
    return float(median((sizes[:, 1::2].sum(axis=1) / (sizes[:, ::2].sum(axis=1) + 1e-9)).tolist()))


def asymmetry_pct(strides: list[Stride]) -> float | None:
    """How much longer the left step takes than the right, as a share of their mean. A step ends on its own foot."""
    steps_s: dict[str | None, list[float]] = {"left": [], "right": []}
    for before, stride in pairwise(strides):
        if before.side != stride.side and stride.start_s < before.end_s:
            steps_s[stride.side].append(stride.end_s - before.end_s)
    if min(map(len, steps_s.values())) < MIN_SPREAD_STRIDES // 2:
        return None
    left_s, right_s = median(steps_s["left"]), median(steps_s["right"])
    return 200 * (left_s - right_s) / (left_s + right_s)
