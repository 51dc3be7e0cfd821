"""A hip sensor on smooth walking, in 10 s windows (Quicksall 2018, thesis, University of Illinois)."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from models.features.body_frame import AXES, BodySignals, body_signals
from models.features.spectrum import peak_frequency_hz
from models.features.statistics import STATISTICS, Statistic, centred, correlation, crossings, lagged_correlation
from models.methods.recipe import TRUNK, Features, Inclusion, Recipe, only, pooled, spread
from models.model_file import Level
from stream_core.errors import ModelError
from stream_core.events import Bout, Window
from stream_core.gait import Meter
from stream_core.packet import GRAVITY_MPS2, Floats, Packet, magnitude
from stream_core.placement import Placement

RATE_HZ = 30
WINDOW_S, HOP_S = 10, 5
UPRIGHT_G = (0.0, 2.0)
ACTIVITY_INDEX = (18.0, 106.0)
# The index counts in units of the device's noise, which the thesis does not give. This is about one step of a
# 12-bit, ±6 g accelerometer, and it is fixed so that the range means the same movement on every device.
NOISE_G = 0.0025
# A second is steady when the spread of its magnitude is within this factor of the bout's median.
STEADY_FACTOR = 1.5
MIN_GOOD_SHARE = 0.7


@dataclass(frozen=True, slots=True)
class SmoothWalk:
    min_s: float
    max_pause_s: float


RULES = {"30s": SmoothWalk(30, 10), "60s": SmoothWalk(60, 30)}

SIGNALS = (*AXES, "magnitude")
PER_SIGNAL: Mapping[str, Statistic] = {
    **{name: STATISTICS[name] for name in ("mean", "sd", "rms", "absolute_sum", "energy")},
    # Level axes have a mean of about zero here, so the spread is set against the mean size.
    "cv": lambda x: x.std() / np.abs(x).mean() if x.any() else np.array(math.nan),
    "peak_frequency": lambda x: peak_frequency_hz(x, RATE_HZ),
    "mean_crossing_rate": lambda x: crossings(centred(x)) / WINDOW_S,
    "amplitude_deviation": lambda x: np.abs(centred(x)).mean(),
    "range": np.ptp,
    "autocorrelation": lambda x: lagged_correlation(
        x, round(RATE_HZ / max(float(peak_frequency_hz(x, RATE_HZ)), 1 / WINDOW_S))
    ),
}
GROUPS = {
    **{signal: tuple(f"{signal}_{name}" for name in PER_SIGNAL) for signal in SIGNALS},
    "correlations": tuple(f"{a}_{b}_correlation" for a, b in combinations(AXES, 2)),
    "gait": (
        *("cadence", "step_regularity", "stride_regularity"),
        *map("_".join, product(("step_time", "stride_time"), ("mean", "sd"))),
    ),
}
# Numbered as in the thesis, whose X, Y and Z are taken as forward, vertical and sideways.
FEATURE_SETS = {
    number: tuple(name for group in groups for name in GROUPS[group])
    for number, groups in enumerate(
        [
            ("gait",),
            *(groups for s in ("forward", "vertical", "sideways", "magnitude") for groups in ((s,), (s, "gait"))),
            (*AXES, "correlations"),
            (*AXES, "correlations", "gait"),
        ],
        start=1,
    )
}


class Quicksall(Recipe):
    name = "quicksall"
    placements = TRUNK
    variants = tuple(RULES)
    most_classes = 3
    window_features = tuple(name for names in GROUPS.values() for name in names)

    def __init__(self, variant: str | None = None, relaxed: bool = False) -> None:
        super().__init__(variant, relaxed)
        rule = RULES[self.variant]
        self._rule = SmoothWalk(WINDOW_S, rule.max_pause_s) if relaxed else rule
        self.bout_rule = f"{self._rule.min_s:g} s of smooth walking"

    def model_features(self, level: Level, feature_set: int | None = None) -> tuple[str, ...]:
        if feature_set is not None and feature_set not in FEATURE_SETS:
            raise ModelError(f"There is no feature set {feature_set}. Choose from 1 to {len(FEATURE_SETS)}.")
        return FEATURE_SETS[feature_set or len(FEATURE_SETS)]

    def inclusion(self, level: Level) -> Inclusion:
        # The bout level is the thesis's walk test, which has no rule for wear.
        return Inclusion() if self.relaxed or level == "bout" else Inclusion(wear_h=8, days=5)

    def meter(self, placement: Placement, wanted: Collection[str]) -> Meter:
        return Cascade(self._rule, frozenset(wanted))

    def day(self, rows: Sequence[Window]) -> Features:
        return pooled(rows, np.nanmean)


class Cascade:
    """Joins bouts across pauses into smooth walks, and gives their windows from the bout that makes one long enough."""

    def __init__(self, rule: SmoothWalk, wanted: frozenset[str]) -> None:
        self._rule, self._wanted = rule, wanted
        self._start_s = self._end_s = -math.inf
        self._active_s = self._steady_s = 0
        self._held: list[Window] = []

    def __call__(self, bout: Bout, raw: Packet) -> tuple[Window, ...]:
        if bout.flags or bout.duration_s < 1:
            return ()
        body = body_signals(raw, RATE_HZ)
        active, steady = good_seconds(body.acc_mps2)
        follows = 0 <= bout.start_s - self._end_s <= self._rule.max_pause_s
        if not follows or self._active_s + active.sum() < MIN_GOOD_SHARE * (bout.end_s - self._start_s):
            self._start_s, self._active_s, self._steady_s, self._held = bout.start_s, 0, 0, []
        self._end_s = bout.end_s
        self._active_s += int(active.sum())
        self._steady_s += int(steady.sum())
        starts = range(0, len(steady) - WINDOW_S + 1, HOP_S)
        self._held += [
            self._window(body, bout, at) for at in starts if steady[at : at + WINDOW_S].mean() >= MIN_GOOD_SHARE
        ]
        duration_s = self._end_s - self._start_s
        if duration_s < self._rule.min_s:
            return ()
        windows, self._held = tuple(self._held), []
        return windows if self._steady_s >= MIN_GOOD_SHARE * duration_s else ()

    def _window(self, body: BodySignals, bout: Bout, second: int) -> Window:
        acc = body.acc_mps2[:, second * RATE_HZ : (second + WINDOW_S) * RATE_HZ]
        signals = dict(zip(SIGNALS, [*acc, magnitude(acc.T)], strict=True))
        start_s = body.time_s(second * RATE_HZ)
        found = {
            f"{label}_{name}": statistic(signal)
            for (label, signal), (name, statistic) in product(signals.items(), PER_SIGNAL.items())
            if f"{label}_{name}" in self._wanted
        }
        if not self._wanted.isdisjoint(GROUPS["correlations"]):
            found |= {f"{a}_{b}_correlation": correlation(signals[a], signals[b]) for a, b in combinations(AXES, 2)}
        gait = {} if self._wanted.isdisjoint(GROUPS["gait"]) else _gait(bout, start_s, acc[0])
        return Window(start_s, start_s + WINDOW_S, only(self._wanted, {**found, **gait}))


def activity_index(seconds_g: Floats) -> Floats:
    """Of each second (axes × seconds × samples), relative to the noise (Bai et al. 2016)."""
    return np.sqrt(np.maximum(seconds_g.var(axis=-1, ddof=1).mean(axis=0) / NOISE_G**2 - 1, 0))


def good_seconds(acc_mps2: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which whole seconds are upright with the Activity Index of walking, and which of those are steady too."""
    seconds_g = acc_mps2[:, : acc_mps2.shape[1] // RATE_HZ * RATE_HZ].reshape(3, -1, RATE_HZ) / GRAVITY_MPS2
    upright = ((seconds_g[0] > UPRIGHT_G[0]) & (seconds_g[0] < UPRIGHT_G[1])).all(axis=-1)
    index = activity_index(seconds_g)
    active = upright & (index >= ACTIVITY_INDEX[0]) & (index <= ACTIVITY_INDEX[1])
    if not active.any():
        return active, active
    sizes = np.sqrt((seconds_g**2).sum(axis=0)).std(axis=-1)
    usual = np.median(sizes[active])
    return active, active & (sizes > usual / STEADY_FACTOR) & (sizes < usual * STEADY_FACTOR)


def _gait(bout: Bout, start_s: float, vertical: Floats) -> dict[str, float]:
    strides = [s for s in bout.strides if start_s <= s.start_s and s.end_s <= start_s + WINDOW_S]
    if len(strides) < 2:
        return dict.fromkeys(GROUPS["gait"], math.nan)
    times = {
        **spread("step_time", np.diff([stride.end_s for stride in strides])),
        **spread("stride_time", [stride.stride_time_s for stride in strides]),
    }
    stride_s = times["stride_time_mean"]
    return {
        **times,
        "cadence": 120 / stride_s,
        "step_regularity": float(lagged_correlation(vertical, round(stride_s / 2 * RATE_HZ))),
        "stride_regularity": float(lagged_correlation(vertical, round(stride_s * RATE_HZ))),
    }
