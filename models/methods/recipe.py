"""What every method says about its features: from a bout's windows, through days, to a person."""

import math
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from models.model_file import Level
from stream_core.durations import HOUR_S
from stream_core.errors import ModelError
from stream_core.events import Bout, Window
from stream_core.gait import Meter
from stream_core.packet import Floats
from stream_core.placement import Placement

Features = Mapping[str, float]
# The windows of one day, by where the sensor was worn.
DayWindows = Mapping[Placement, Sequence[Window]]

TRUNK = (Placement.WAIST, Placement.CHEST)


@dataclass(frozen=True, slots=True)
class Inclusion:
    """A day counts with this much wear, and a person with this many such days."""

    wear_h: float = 0.0
    days: int = 1

    def counts(self, day: "Day") -> bool:
        return bool(day.rows) and day.wear_s >= self.wear_h * HOUR_S


@dataclass(frozen=True, slots=True)
class Day:
    """A person's local day, with its rows of the bout level."""

    date: str
    wear_s: float
    rows: Sequence[Window]


class Recipe:
    """One method with its settings. Training and the hub get their features from the same one."""

    name: ClassVar[str]
    placements: ClassVar[tuple[Placement, ...]]
    # The first is the default.
    variants: ClassVar[tuple[str, ...]] = ("default",)
    # The features of one window.
    window_features: tuple[str, ...]
    # Says what a bout must be like to give a window, to explain why someone has none.
    bout_rule: str
    # How many days the hub looks back for a person's features: the length of the study's recordings.
    span_days = 7
    # Whether the features of these placements are put side by side in one row.
    devices: tuple[Placement, ...] = ()
    # Whether a label describes one recording, so that a person may have several.
    labels_recordings = False
    fewest_classes = most_classes = 2

    def __init__(self, variant: str | None = None, relaxed: bool = False) -> None:
        self.variant, self.relaxed = variant or self.variants[0], relaxed
        if self.variant not in self.variants:
            raise ModelError(f"{self.name} has no variant {variant!r}. Choose from {', '.join(self.variants)}.")

    @property
    def options(self) -> dict[str, Any]:
        """What a model file keeps, to make this recipe again."""
        return {"variant": self.variant, "relaxed": self.relaxed}

    def features(self, level: Level) -> tuple[str, ...]:
        return self.window_features

    def model_features(self, level: Level, feature_set: int | None = None) -> tuple[str, ...]:
        """Those of the features that a model may see."""
        if feature_set is not None:
            raise ModelError(f"{self.name} has no feature sets. Leave out --feature-set.")
        return self.features(level)

    def inclusion(self, level: Level) -> Inclusion:
        return Inclusion()

    def meter(self, placement: Placement, wanted: Collection[str]) -> Meter | None:
        """What measures one sensor's raw samples for the `wanted` features, if the method needs samples at all."""
        return None

    def windows(self, bout: Bout) -> Sequence[Window]:
        return bout.windows

    def rows(self, day: DayWindows) -> list[Window]:
        """The rows of the bout level."""
        return sorted((window for own in day.values() for window in own), key=lambda window: window.start_s)

    def day(self, rows: Sequence[Window]) -> Features:
        return pooled(rows, np.nanmedian)

    def person(self, days: Sequence[Sequence[Window]]) -> Features:
        return self.day([row for rows in days for row in rows])


def pooled(rows: Sequence[Window], reduce: Callable[..., Floats]) -> Features:
    names = list(rows[0].features)
    values = np.array([[row.features.get(name, math.nan) for name in names] for row in rows], dtype=np.float64)
    return dict(zip(names, quietly(reduce, values).tolist(), strict=True))


def quietly(reduce: Callable[..., Floats], values: Floats) -> Floats:
    """Reduce over the first axis, with no warning where a feature is unknown throughout and stays so."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return reduce(values, axis=0)


def spread(name: str, values: Sequence[float] | Floats) -> dict[str, float]:
    """The mean, standard deviation and coefficient of variation (in percent) of the values that are known.

    >>> round(spread("time", [0.9, 1.0, float("nan"), 1.1])["time_cv"], 6)
    10.0
    """
    known = np.asarray(values, dtype=np.float64)
    known = known[np.isfinite(known)]
    mean = float(known.mean()) if len(known) else math.nan
    sd = float(known.std(ddof=1)) if len(known) > 1 else math.nan
    return spread_of(name, mean, sd)


def spread_of(name: str, mean: float, sd: float) -> dict[str, float]:
    return {f"{name}_mean": mean, f"{name}_sd": sd, f"{name}_cv": 100 * sd / abs(mean) if mean else math.nan}


def only(wanted: Collection[str], features: Mapping[str, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in features.items() if name in wanted}
