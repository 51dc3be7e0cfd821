"""A study as one HTML page that needs no other file."""

from dataclasses import replace
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from sklearn.manifold import TSNE
from sklearn.metrics import confusion_matrix, roc_curve

from models.training.metrics import Verdicts, calibration
from models.training.plan import Plan, fit
from models.training.study import Study

SHOWN_FEATURES = 15
# t-SNE is slow on more, and a map of more is no clearer.
MAP_ROWS = 600
PERPLEXITY = 30


def report_html(study: Study, summary: dict[str, Any]) -> str:
    pages = Environment(loader=PackageLoader("models.training", "."), autoescape=True, undefined=StrictUndefined)
    verdicts, graded = study.verdicts, study.held.data.classes > 1
    baseline = next(iter(study.rivals.items()), None)
    return pages.get_template("report.html").render(
        summary=summary,
        shuffled=study.shuffled,
        interval=study.protocol.share_interval.__name__.capitalize(),
        roc=_roc(verdicts) if graded else None,
        baseline=baseline and (baseline[0], _roc(baseline[1])),
        calibration=calibration(verdicts) if graded else None,
        confusion=confusion_matrix(verdicts.truth, verdicts.called).tolist() if graded else None,
        importance=list(study.importance.items())[:SHOWN_FEATURES],
        impurity=_impurity(study),
        plans=[str(fitted.plan) for _, fitted in study.held.folds] if study.protocol.trials > 1 else [],
        map=_map(study) if study.protocol.shows_map else None,
    )


def _roc(verdicts: Verdicts) -> list[tuple[float, float]]:
    false_alarms, hits, _ = roc_curve(verdicts.truth > 0, verdicts.score)
    return list(zip(false_alarms.tolist(), hits.tolist(), strict=True))


def _impurity(study: Study) -> list[tuple[str, float]]:
    """The mean decrease in impurity, for trees that read the features themselves."""
    if not study.final or not study.model or any(step.operation == "linear" for step in study.final.steps):
        return []
    shares = getattr(study.final.pipeline[-1], "feature_importances_", ())
    ranked = sorted(zip(study.model.features, map(float, shares), strict=False), key=lambda pair: -pair[1])
    return ranked[:SHOWN_FEATURES]


def _map(study: Study) -> list[tuple[float, float, int]]:
    """Points from 0 to 1 with their classes: t-SNE of the components that hold 95% of the variance."""
    data = study.held.data
    data = data[np.random.default_rng(0).permutation(len(data))[:MAP_ROWS]]
    unlabelled = replace(data, y=np.zeros_like(data.y), classes=1)
    components = fit(Plan("distance", reducer="pca_95"), unlabelled).pipeline[:-1].transform(data.x)
    embedding = TSNE(perplexity=min(PERPLEXITY, (len(data) - 1) / 3), init="random", random_state=0)
    points = embedding.fit_transform(components)
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    return [(x, y, label) for (x, y), label in zip(points.tolist(), data.y.tolist(), strict=True)]
