"""A cohort to a validated model, with the figures that say how far to trust it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from models.methods.quicksall import FEATURE_SETS
from models.methods.recipe import quietly
from models.model_file import Model
from models.training import pitfalls
from models.training.cohort import Cohort, Labelled, Question, labelled
from models.training.dataset import Dataset
from models.training.graph import onnx_graph
from models.training.metrics import Verdicts, mcnemar_p
from models.training.plan import Fitted, Plan, fit
from models.training.validation import (
    PROTOCOLS,
    ROWS_A_CASE,
    HeldOut,
    Protocol,
    hold_out,
    importance,
    protocol_for,
    shuffled_aucs,
)
from stream_core.errors import ModelError
from stream_core.packet import Floats

SPEED_ALONE = "Speed alone"
SENSOR_ALONE = "The sensor alone (the model that is written)"
SITES = "Leaving out one site at a time"
# More sites than this are dealt into this many folds.
MOST_SITES = 10


@dataclass(eq=False)
class Study:
    question: Question
    cohort: Cohort
    labelled: Labelled
    protocol: Protocol
    held: HeldOut
    verdicts: Verdicts
    # None when the only inputs are columns that no sensor gives.
    final: Fitted | None = None
    model: Model | None = None
    # Other ways to the same verdicts, each on people that it never saw.
    rivals: dict[str, Verdicts] = field(default_factory=dict)
    shuffled: list[float] = field(default_factory=list)
    importance: Mapping[str, float] = field(default_factory=dict)
    out_of_bag_error: float | None = None
    warnings: list[str] = field(default_factory=list)

    def share(self, verdicts: Verdicts, *, at_risk: bool) -> tuple[float | None, Sequence[float] | None]:
        """The sensitivity or the specificity, and its interval."""
        hits = verdicts.hits(at_risk=at_risk)
        return (float(hits.mean()), self.protocol.share_interval(hits)) if len(hits) else (None, None)

    def figures(self, verdicts: Verdicts) -> dict[str, Any]:
        graded = self.held.data.classes > 1
        return {
            "auc": verdicts.auc if graded else None,
            "auc_ci": verdicts.auc_interval if graded else None,
            "balanced_accuracy": verdicts.balanced_accuracy if graded else None,
            "geometric_mean": verdicts.geometric_mean if graded else None,
            **dict(zip(("sensitivity", "sensitivity_ci"), self.share(verdicts, at_risk=True), strict=True)),
            **dict(zip(("specificity", "specificity_ci"), self.share(verdicts, at_risk=False), strict=True)),
        }

    def summary(self) -> dict[str, Any]:
        data, recipe = self.held.data, self.cohort.recipe
        return {
            "method": self.question.method,
            "variant": recipe.variant,
            "level": self.cohort.level,
            "relaxed": recipe.relaxed,
            "label": self.question.label,
            "classes": dict(zip(self.labelled.classes, np.bincount(self.verdicts.truth).tolist(), strict=True)),
            "people": len({row.person for row in self.labelled.rows}),
            "rows": len(data),
            "features": len(data.names),
            "folds": len(self.held.folds),
            "folds_by": self.labelled.unit,
            "trials": self.protocol.trials,
            "chosen": str(self.final.plan) if self.final else None,
            **self.figures(self.verdicts),
            "shuffled_auc": float(np.mean(self.shuffled)) if self.shuffled else None,
            "out_of_bag_error": self.out_of_bag_error,
            "compared": {name: self._compared(rival) for name, rival in self.rivals.items()},
            "warnings": self.warnings,
            "left_out": dict(self.labelled.left_out),
        }

    def _compared(self, rival: Verdicts) -> dict[str, Any]:
        tests = {
            f"mcnemar_{name}_p": mcnemar_p(self.verdicts.hits(at_risk=at_risk), rival.hits(at_risk=at_risk))
            for name, at_risk in (("sensitivity", True), ("specificity", False))
        }
        return {**self.figures(rival), **tests}


def run_study(cohort: Cohort, question: Question, jobs: int = 1, tell: Callable[[str], None] = lambda _: None) -> Study:
    recipe = cohort.recipe
    protocol = protocol_for(recipe, question.trials)
    known = labelled(cohort, question)
    inputs = set(recipe.model_features(cohort.level, question.feature_set))
    sensed = [name for name in known.data.names if name in inputs]
    columns = [name for name in known.data.names if name in question.clinical and name not in inputs]
    if not sensed and not columns:
        raise ModelError("None of the features of that set has a value. Choose another --feature-set.")
    data = known.data.with_features([*sensed, *columns])
    tell(f"Validating on {len(data)} rows of {len(data.names)} features")
    held = hold_out(data, protocol, jobs=jobs)
    study = Study(question, cohort, known, protocol, held, held.verdicts)
    if sensed:
        study.final = protocol.train(data.with_features(sensed), seed=0)
        study.model = _deployable(study.final, data.with_features(sensed), cohort, known.classes)
    if data.classes > 1:
        for name, rival, how, folds in _rivals(study, sensed, columns):
            tell(f"Comparing: {name}")
            study.rivals[name] = hold_out(rival, how, jobs=jobs, folds=folds).verdicts
        tell(f"Shuffling the labels {question.shuffles} times")
        study.shuffled = [
            a for a in shuffled_aucs(data, protocol.quick(), question.shuffles, jobs) if not math.isnan(a)
        ]
        study.importance = importance(held)
    if study.final and protocol.shows_out_of_bag:
        study.out_of_bag_error = _out_of_bag_error(data.with_features(sensed), study.final.plan)
    study.warnings = list(_warnings(study, columns))
    return study


def _deployable(fitted: Fitted, data: Dataset, cohort: Cohort, classes: tuple[str, ...]) -> Model:
    classes = classes if len(classes) > 1 else (*classes, "unusual")
    fill = fitted.steps[0].arrays["fill"]
    typical = quietly(np.nanmedian, data.x[data.y == 0][:, fitted.columns])
    return Model(
        method=cohort.recipe.name,
        level=cohort.level,
        features=tuple(data.names[column] for column in fitted.columns),
        placements=dict.fromkeys(cohort.placements, 1.0),
        classes=classes,
        typical=tuple(np.where(np.isnan(typical), fill, typical).tolist()),
        steps=fitted.steps,
        onnx=onnx_graph(fitted.steps, len(fitted.columns), len(classes)),
        options=cohort.recipe.options,
    )


def _sites(study: Study) -> np.ndarray:
    """A number for each row's site. Someone who was seen at two stays with their first."""
    first: dict[int, str] = {}
    pairs = zip(study.held.data.group.tolist(), study.labelled.rows, strict=True)
    sites = [first.setdefault(group, row.cells[study.question.site or ""].strip()) for group, row in pairs]
    return np.unique(sites, return_inverse=True)[1]


def _rivals(study: Study, sensed: list[str], columns: list[str]) -> Iterator[tuple[str, Dataset, Protocol, Any]]:
    data, protocol, rows = study.held.data, study.protocol, study.labelled.rows
    same = [held for held, _ in study.held.folds]
    # Logistic regression takes two classes, and a forest any number.
    plain = PROTOCOLS["gait"] if data.classes == 2 else protocol
    speeds, cadences = np.array([(row.speed_mps, row.cadence_spm) for row in rows]).T
    for name, pace in ((SPEED_ALONE, speeds), ("Cadence alone (there is no speed)", cadences)):
        if np.isfinite(pace).mean() > 0.5:
            yield name, replace(data, names=("pace",), x=pace[:, None]), plain, same
            break
    if sensed and columns:
        yield SENSOR_ALONE, data.with_features(sensed), protocol, same
        yield "The clinical columns alone", data.with_features(columns), plain, same
    if study.question.site:
        sites = _sites(study) % MOST_SITES
        folds = [sites == site for site in np.unique(sites)]
        if len(folds) > 1 and all(data[~held].has_every_class for held in folds):
            yield SITES, data, protocol, folds
    for device in study.cohort.recipe.devices:
        yield (
            f"The {device} alone",
            data.with_features([n for n in sensed if n.startswith(f"{device}_")]),
            protocol,
            same,
        )
    if study.cohort.recipe.name == "quicksall" and study.question.feature_set is None:
        for number, names in list(FEATURE_SETS.items())[:-1]:
            if present := [name for name in names if name in study.labelled.data.names]:
                yield f"Feature set {number}", study.labelled.data.with_features(present), protocol.quick(), None


def _out_of_bag_error(data: Dataset, plan: Plan) -> float:
    """On each person's means: with their rows apart, a person would be in the bag and out of it at once."""
    x = np.array([quietly(np.nanmean, data.x[data.case == case][:ROWS_A_CASE]) for case in np.unique(data.case)])
    people = Dataset(data.names, x, data.of_cases(data.y), np.arange(len(x)), np.arange(len(x)), data.classes)
    return 1 - float(fit(replace(plan, settings={**plan.settings, "oob_score": True}), people).pipeline[-1].oob_score_)


def _recorded_s(study: Study) -> Floats:
    """Of each case, over all its recordings."""
    lengths: dict[int, dict[str, float]] = {}
    for case, row in zip(study.held.data.case.tolist(), study.labelled.rows, strict=True):
        lengths.setdefault(case, {})[row.recording] = row.recorded_s
    return np.array([sum(lengths[case].values()) for case in sorted(lengths)])


def _warnings(study: Study, columns: Sequence[str]) -> Iterator[str]:
    truth, recipe, site = study.verdicts.truth, study.cohort.recipe, study.question.site
    yield from study.cohort.warnings
    if recipe.relaxed:
        yield "--relax was used: the method's rules for wear time, days and the length of a bout were loosened."
    if study.labelled.unit == "part of a recording":
        yield "Parts of the same recordings were on both sides of each fold, which flatters the figures."
    yield from pitfalls.too_small(truth, study.labelled.classes)
    yield from pitfalls.length_predicts(truth, _recorded_s(study))
    if site:
        yield from pitfalls.site_predicts(truth, study.held.data.of_cases(_sites(study)), site)
        if SITES not in study.rivals:
            yield f"There is no leave-one-site-out figure: without one of the sites in {site!r}, a class is missing."
    yield from pitfalls.shuffles_leak(study.shuffled, truth)
    if columns and study.model:
        yield f"A hub does not know {', '.join(columns)}, so the model that is written uses the sensor alone."
    elif columns:
        yield "No model was written: none of the columns is a feature that a hub computes."
    speed = study.rivals.get(SPEED_ALONE)
    if speed and speed.auc >= study.verdicts.auc:
        yield f"Speed alone does at least as well (AUC {speed.auc:.2f} against {study.verdicts.auc:.2f})."
