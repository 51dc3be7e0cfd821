"""Features to a score, with its reasons."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from models.model_file import Model
from models.runtimes import RuntimeName, open_runtime
from models.wording import in_words
from stream_core.packet import Floats

# A feature is given as a reason when it alone adds this much to the score.
MIN_EFFECT = 0.03
MAX_REASONS = 3
# Below this the walking is more like that of the lowest class than not, and there is nothing to explain.
EXPLAIN_FROM = 0.5
NOTHING_STANDS_OUT = "Nothing in this walking stands out"
MANY_SMALL_THINGS = "Several small differences in this walking add up"


@dataclass(frozen=True, slots=True)
class Verdict:
    score: float
    reasons: tuple[str, ...]


def expected_rank(probabilities: Floats) -> Floats:
    """From 0 for surely the lowest class to 1 for surely the highest. With two classes, the second's probability."""
    classes = probabilities.shape[1]
    return np.minimum(np.maximum(probabilities @ np.arange(float(classes)) / (classes - 1), 0), 1)


class RiskModel:
    """A model on a runtime."""

    def __init__(self, model: Model, runtime: RuntimeName | None = None) -> None:
        self.model = model
        self._runtime = open_runtime(model, runtime)
        self._typical = np.array(model.typical)

    def judge(self, windows: Sequence[Mapping[str, float]]) -> Verdict | None:
        """The mean score of the rows in which enough is known, with the reasons of the one nearest to it."""
        names = self.model.features
        least = len(names) / 2 if self.model.fills_gaps else len(names)
        given = ([row.get(name, math.nan) for name in names] for row in windows)
        if not (enough := [row for row in given if sum(map(math.isfinite, row)) >= least]):
            return None
        rows = np.array([[value if math.isfinite(value) else math.nan for value in row] for row in enough])
        scores = self._scores(rows)
        score = fmean(scores.tolist())
        if score < EXPLAIN_FROM:
            return Verdict(score, (NOTHING_STANDS_OUT,))
        nearest = int(np.abs(scores - score).round(5).argmin())
        return Verdict(score, self._reasons(rows[nearest], scores[nearest]))

    def _scores(self, rows: Floats) -> Floats:
        return expected_rank(self._runtime.probabilities(rows))

    def _reasons(self, row: Floats, score: float) -> tuple[str, ...]:
        # What each feature adds: how far the score drops when that one alone is set to the lowest class's median.
        effects = score - self._scores(np.where(np.eye(len(row), dtype=bool), self._typical, row))
        effects[np.isnan(row)] = 0
        largest = [at for at in np.argsort(-effects.round(5), kind="stable") if effects[at] >= MIN_EFFECT]
        said = (in_words(self.model.features[at], row[at] > self._typical[at]) for at in largest)
        return tuple(dict.fromkeys(said))[:MAX_REASONS] or (MANY_SMALL_THINGS,)
