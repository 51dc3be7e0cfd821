"""A walk's distance from the person's normal walks (after Kocuvan et al. 2023), learned online."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from stream_core.events import Bout
from stream_core.packet import Floats

# Each feature of a bout: whether it varies by a share of itself, which way is worse, and the least spread that is
# believed of it, so that a very regular walker is not flagged for a trifle.
FEATURES = {
    "speed_mps": (True, -1, 0.06),
    "cadence_spm": (True, -1, 0.03),
    "step_regularity": (False, -1, 0.05),
    "stride_regularity": (False, -1, 0.05),
    "stride_time_cv_pct": (True, 1, 0.25),
    "harmonic_ratio": (True, -1, 0.15),
    "asymmetry_pct": (False, 1, 2.0),
    "arm_swing_deg": (True, -1, 0.2),
}
_WORSE = np.array([worse for _, worse, _ in FEATURES.values()])
_LEAST_SD = np.array([least_sd for _, _, least_sd in FEATURES.values()])

# Shorter bouts are mostly starting and stopping.
LEAST_BOUT_S = 10.0
# The normal is known after this many bouts, spread over this long; it then follows about the last 500.
LEARNING_BOUTS = 40
LEARNING_S = 6.5 * 86_400
MEMORY_BOUTS = 500
# A bout is unusual from this Mahalanobis distance on. Of Gaussian bouts, fewer than one in 1,000 would be.
UNUSUAL = 5.0
# It takes this many unusual bouts in a row, with this much walking, within this time.
RUN_BOUTS = 3
RUN_WALKING_S = 60.0
RUN_WITHIN_S = 3600.0
# And this many normal ones in a row to end it.
NORMAL_BOUTS = 5
# A feature is named as a reason from this many standard deviations on.
REASON_SD = 2.0


def features(bout: Bout) -> Floats | None:
    """A bout's features, NaN where unknown. None for a bout that says nothing of level walking."""
    if bout.duration_s < LEAST_BOUT_S or bout.flags or bout.stair_steps:
        return None
    values = [math.nan] * len(FEATURES)
    for column, (name, (relative, _, _)) in enumerate(FEATURES.items()):
        # Left and right can't be told apart at every placement, so asymmetry counts by its size.
        if (value := getattr(bout, name)) is not None and (value > 0 or not relative):
            values[column] = math.log(value) if relative else abs(value) if name == "asymmetry_pct" else value
    return None if all(map(math.isnan, values)) else np.array(values)


@dataclass
class Normal:
    """The running mean and covariance of one sensor's bouts, in types that JSON can hold."""

    first_s: float
    counts: list[int] = field(default_factory=lambda: [0] * len(FEATURES))
    mean: list[float] = field(default_factory=lambda: [0.0] * len(FEATURES))
    covariance: list[list[float]] = field(default_factory=lambda: np.zeros((len(FEATURES),) * 2).tolist())

    def known_at(self, at_s: float) -> bool:
        return max(self.counts) >= LEARNING_BOUTS and at_s - self.first_s >= LEARNING_S

    def learn(self, values: Floats, weight: float = 1.0) -> None:
        kept, added = [1.0] * len(values), [0.0] * len(values)
        for at, value in enumerate(values.tolist()):
            if not math.isnan(value):
                self.counts[at] += 1
                rate, offset = weight / min(self.counts[at], MEMORY_BOUTS), value - self.mean[at]
                kept[at], added[at] = math.sqrt(1 - rate), offset * math.sqrt(rate * (1 - rate))
                self.mean[at] += rate * offset
        # Scaling rows and columns alike keeps the matrix a covariance when features come and go.
        self.covariance = [
            [row_kept * k * old + row_added * a for old, k, a in zip(row, kept, added, strict=True)]
            for row, row_kept, row_added in zip(self.covariance, kept, added, strict=True)
        ]

    def deviations(self, values: Floats) -> Floats:
        """Each feature's standard deviations for the worse; 0 where it is unknown, or seldom seen."""
        known = ~np.isnan(values) & self._well_known()
        return np.where(known, _WORSE * (values - self.mean) / self._sd(), 0.0)

    def components(self, values: Floats) -> Floats:
        """The principal components of a bout, the widest first, each in its own standard deviations."""
        # A feature that this placement never gives would be a component too, and flatten the map of walks.
        scale = _WORSE / self._sd() * self._well_known()
        variances, axes = np.linalg.eigh(np.outer(scale, scale) * (self.covariance + np.diag(_LEAST_SD**2)))
        axes = axes * np.where(axes.sum(axis=0) < 0, -1, 1)
        return (self.deviations(values) @ axes / np.sqrt(np.maximum(variances, 1e-9)))[::-1]

    def distance(self, values: Floats) -> float:
        return float(np.linalg.norm(self.components(values)))

    def is_unusual(self, values: Floats) -> bool:
        """Far from the normal, and on the whole for the worse: a brisk walk outdoors is no warning."""
        deviations = self.deviations(values)
        return bool(deviations @ abs(deviations) > 0) and self.distance(values) >= UNUSUAL

    def reasons(self, values: Floats) -> list[str]:
        """The features that are clearly worse than usual, the worst first."""
        ranked = sorted(zip(self.deviations(values).tolist(), FEATURES, strict=True), reverse=True)
        return [name for deviation, name in ranked if deviation >= REASON_SD]

    def _well_known(self) -> np.ndarray:
        return np.array(self.counts) >= LEARNING_BOUTS / 2

    def _sd(self) -> Floats:
        return np.sqrt(np.diag(self.covariance) + _LEAST_SD**2)


@dataclass
class UnusualGait:
    """Takes one sensor's bouts in order, and knows whether a spell of unusual walking is on."""

    normal: Normal
    # The start and duration of the latest unusual bouts in a row.
    run: list[list[float]] = field(default_factory=list)
    normal_bouts: int = 0
    since_s: float | None = None
    reasons: list[str] = field(default_factory=list)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**{**state, "normal": Normal(**state["normal"])})

    def state(self) -> dict[str, Any]:
        """All that it knows, in types that JSON can hold. `dataclasses.asdict` would cost more than an update."""
        return {**vars(self), "normal": vars(self.normal)}

    def update(self, bout: Bout) -> None:
        if (values := features(bout)) is None:
            return
        if not (self.normal.known_at(bout.start_s) and self.normal.is_unusual(values)):
            self.normal.learn(values)
            self.run, self.normal_bouts = [], min(self.normal_bouts + 1, NORMAL_BOUTS)
            if self.normal_bouts == NORMAL_BOUTS:
                self.since_s = None
            return
        self.normal_bouts = 0
        self.run = [each for each in self.run if bout.start_s - each[0] <= RUN_WITHIN_S]
        self.run.append([bout.start_s, bout.duration_s])
        if self.since_s is None and len(self.run) >= RUN_BOUTS and sum(s for _, s in self.run) >= RUN_WALKING_S:
            self.since_s, self.reasons = self.run[0][0], self.normal.reasons(values)
        # A lasting change becomes normal here within weeks, and drift reports it. A bad hour leaves little trace.
        self.normal.learn(values, weight=(UNUSUAL / self.normal.distance(values)) ** 2 / 4)
