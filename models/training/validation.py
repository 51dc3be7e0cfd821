"""Testing a whole way of choosing and fitting a model on people that it never saw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed

from models.methods.recipe import Recipe
from models.risk import expected_rank
from models.training import searches
from models.training.dataset import Dataset, Mask
from models.training.metrics import ShareInterval, Verdicts, auc, wald, wilson
from models.training.plan import Fitted, fit
from stream_core.errors import ModelError
from stream_core.packet import Floats

# So that no one person outweighs the others (Ullrich et al. 2023).
ROWS_A_CASE = 100
# The shuffled controls and the side comparisons need no more folds than this.
QUICK_FOLDS = 5
PERMUTATIONS = 3


@dataclass(frozen=True, slots=True)
class Protocol:
    """A method's search and its outer folds."""

    search: searches.Search
    folds: int = 10
    # How many plans the search tries. One means that there is nothing to choose.
    trials: int = 1
    # With up to this many groups, each is left out in turn.
    leave_one_out_until: int = 0
    share_interval: ShareInterval = wilson
    # What the method's paper shows beside its figures.
    shows_out_of_bag: bool = False
    shows_map: bool = False

    def outer_folds(self, data: Dataset, rng: np.random.Generator) -> list[Mask]:
        groups = len(np.unique(data.group))
        return list(data.folds(groups if groups <= self.leave_one_out_until else self.folds, rng))

    def quick(self) -> "Protocol":
        return replace(self, folds=min(self.folds, QUICK_FOLDS), leave_one_out_until=0)

    def train(self, data: Dataset, seed: int) -> Fitted:
        rng = np.random.default_rng(seed)
        data = data.capped(ROWS_A_CASE, rng)
        plan = self.search(data, self.trials, rng)
        try:
            return fit(plan, data)
        except ValueError as error:
            raise ModelError(f"{plan} can't be fitted on these {len(data)} rows: {error} Add more people.") from error


PROTOCOLS = {
    "gait": Protocol(searches.logistic),
    # The paper left out each of 35 people in turn.
    "ullrich": Protocol(searches.ullrich, trials=10, leave_one_out_until=40),
    # Each quarter of the people is the held-out test in turn.
    "umea": Protocol(searches.umea, folds=4, trials=15, share_interval=wald),
    "lockhart": Protocol(searches.lockhart, shows_out_of_bag=True),
    "quicksall": Protocol(searches.quicksall),
    "kocuvan": Protocol(searches.kocuvan, folds=4, trials=6, shows_map=True),
}


def protocol_for(recipe: Recipe, trials: int | None = None) -> Protocol:
    protocol = PROTOCOLS[recipe.name]
    if recipe.variant == "distance":
        return replace(protocol, search=searches.distance, trials=1)
    return replace(protocol, trials=trials) if trials and protocol.trials > 1 else protocol


@dataclass(frozen=True, slots=True, eq=False)
class HeldOut:
    """Each fold's rows, with the model that was chosen and fitted without them."""

    data: Dataset
    folds: Sequence[tuple[Mask, Fitted]]

    def probabilities(self, x: Floats | None = None) -> Floats:
        x = self.data.x if x is None else x
        out = np.empty((len(x), max(self.data.classes, 2)))
        for rows, fitted in self.folds:
            out[rows] = fitted.probabilities(x[rows])
        return out

    @property
    def verdicts(self) -> Verdicts:
        return Verdicts.of(self.data, self.probabilities())


def hold_out(
    data: Dataset, protocol: Protocol, seed: int = 0, jobs: int = 1, folds: Sequence[Mask] | None = None
) -> HeldOut:
    folds = protocol.outer_folds(data, np.random.default_rng(seed)) if folds is None else folds
    if not all(data[~rows].has_every_class for rows in folds):
        raise ModelError("A class is so rare that a fold has none of it to learn from. Add people to that class.")
    fitted = Parallel(jobs)(delayed(protocol.train)(data[~rows], seed + number) for number, rows in enumerate(folds))
    return HeldOut(data, list(zip(folds, fitted, strict=True)))


def shuffled_aucs(data: Dataset, protocol: Protocol, shuffles: int, jobs: int = 1) -> list[float]:
    """The same procedure on labels dealt out at random. Anything but chance means that something leaks."""
    return Parallel(jobs)(delayed(_shuffled_auc)(data, protocol, seed) for seed in range(1, shuffles + 1))


def _shuffled_auc(data: Dataset, protocol: Protocol, seed: int) -> float:
    try:
        return hold_out(data.shuffled(np.random.default_rng(seed)), protocol, seed).verdicts.auc
    except ModelError:
        # The shuffle gave all of a rare class to one person.
        return float("nan")


def importance(held: HeldOut) -> dict[str, float]:
    """How much the held-out AUC drops when a feature is swapped with that of other rows, largest first."""
    data, rng = held.data, np.random.default_rng(0)
    truth, before = data.of_cases(data.y), held.probabilities()
    donors = [rng.permutation(len(data)) for _ in range(PERMUTATIONS)]
    whole = auc(truth, expected_rank(data.case_means(before)))
    drops = {}
    for column in np.unique(np.concatenate([fitted.columns for _, fitted in held.folds])):
        after = np.tile(before, (PERMUTATIONS, 1, 1))
        for rows, fitted in held.folds:
            if column in fitted.columns:
                swapped = np.tile(data.x[rows], (PERMUTATIONS, 1))
                swapped[:, column] = np.concatenate([data.x[order[rows], column] for order in donors])
                after[:, rows] = fitted.probabilities(swapped).reshape(PERMUTATIONS, -1, before.shape[1])
        drops[data.names[column]] = whole - float(
            np.mean([auc(truth, expected_rank(data.case_means(p))) for p in after])
        )
    return dict(sorted(drops.items(), key=lambda item: -item[1]))
