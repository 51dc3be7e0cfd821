"""Rows of features with whose they are, checked and made into a dataset."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from models.methods.recipe import Features, Recipe
from models.model_file import Level
from models.training.dataset import Dataset
from stream_core.errors import ModelError
from stream_core.packet import Floats
from stream_core.placement import Placement

# Labels whose order is plain, lowest risk first.
KNOWN_ORDERS = (
    ("no", "yes"),
    ("false", "true"),
    ("low", "medium", "high"),
    ("normal", "impaired"),
    ("normal", "abnormal"),
    ("non-faller", "faller"),
    ("fast", "slow"),
)
UNKNOWN = ("", "na", "nan", "n/a", "null", "-")
# With fewer, a fold would have none of that class to learn from.
MIN_GROUPS_A_CLASS = 2
# With `--relax`, a lone recording is cut in time into this many parts, which stand in for separate ones.
PARTS = 4
SHOWN_LABELS = 6


@dataclass(frozen=True, slots=True)
class Question:
    """The flags of `surefoot train` that say what to learn, and how hard to look."""

    method: str
    label: str
    classes: Sequence[str] = ()
    clinical: Sequence[str] = ()
    site: str | None = None
    feature_set: int | None = None
    trials: int | None = None
    shuffles: int = 3


@dataclass(frozen=True, slots=True)
class Row:
    """One bout, window, day or person."""

    person: str
    recording: str
    features: Features
    # The cells of its line in the index or table.
    cells: Mapping[str, str] = field(default_factory=dict)
    # Where the row lies: its date, or its start and end.
    place: Mapping[str, str | float] = field(default_factory=dict)
    # The mean speed and cadence of its recordings, and how long those are. They never reach a model.
    speed_mps: float = math.nan
    cadence_spm: float = math.nan
    recorded_s: float = math.nan


@dataclass(frozen=True, slots=True)
class Cohort:
    recipe: Recipe
    level: Level
    features: tuple[str, ...]
    placements: tuple[Placement, ...]
    rows: Sequence[Row]
    # Who or what was left out, with the reason.
    left_out: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Labelled:
    data: Dataset
    classes: tuple[str, ...]
    # One for each row of the dataset.
    rows: Sequence[Row]
    # What the folds keep whole: "person", "recording" or "part of a recording".
    unit: str
    left_out: Mapping[str, str]


def is_unknown(cell: str) -> bool:
    return cell.strip().lower() in UNKNOWN


def label_of(cells: Mapping[str, str], column: str) -> str | None:
    """One spelling for each label, so that 1 and 1.0 are the same class."""
    cell = cells[column].strip()
    if is_unknown(cell):
        return None
    try:
        return f"{float(cell):g}"
    except ValueError:
        return cell.lower()


def check_columns(known: Collection[str], wanted: Sequence[str], source: str) -> None:
    for column in wanted:
        if column not in known:
            raise ModelError(f"{source} has no column {column!r}. Its columns are: {', '.join(known)}.")


def ordered_classes(labels: set[str], question: Question, recipe: Recipe) -> tuple[str, ...]:
    """From the lowest risk to the highest."""
    column, most = question.label, recipe.most_classes
    shown = ", ".join(sorted(labels)[:SHOWN_LABELS]) + (", ..." if len(labels) > SHOWN_LABELS else "")
    order = list(dict.fromkeys(label_of({column: name}, column) or "" for name in question.classes))
    if missing := [name for name in order if name not in labels]:
        raise ModelError(f"Nobody who counts has {missing[0]!r} in {column!r}. The labels there are: {shown}.")
    count = len(order or labels)
    if count < recipe.fewest_classes:
        found = f"only one class ({order[0] if order else shown})" if count else "no labels"
        raise ModelError(f"The column {column!r} has {found} among those who count. Training needs at least two.")
    if count > most:
        raise ModelError(
            f"The column {column!r} has {count} classes ({shown}), and this method takes at most {most}. "
            "Pick some with --classes, or add a column that groups them."
        )
    if order or count == 1:
        return tuple(order or labels)
    for known in KNOWN_ORDERS:
        if labels <= set(known):
            return tuple(sorted(labels, key=known.index))
    try:
        return tuple(sorted(labels, key=float))
    except ValueError:
        raise ModelError(f"Which of {shown} is the higher risk? List them with --classes, lowest first.") from None


def check_one_label_each(people: Sequence[tuple[str, str | None]], column: str) -> None:
    seen: dict[str, str] = {}
    for person, label in people:
        if label is not None and seen.setdefault(person, label) != label:
            raise ModelError(
                f"{person} has two labels in {column!r}: {seen[person]} and {label}. Give each person one."
            )


def numbers(rows: Sequence[Mapping[str, str]], column: str) -> Floats:
    """A column of numbers, or of two words such as F and M. NaN where a cell is empty."""
    cells = [label_of(row, column) and row[column].strip() for row in rows]
    try:
        values = np.array([math.nan if cell is None else float(cell) for cell in cells])
    except ValueError as error:
        words = sorted({cell.lower() for cell in cells if cell})
        if len(words) != 2 or any(word[-1].isdigit() for word in words):
            raise ModelError(f"The column {column!r} must hold numbers, or two words: {error}.") from None
        values = np.array([math.nan if cell is None else words.index(cell.lower()) for cell in cells], dtype=np.float64)
    return np.where(np.isfinite(values), values, math.nan)


def labelled(cohort: Cohort, question: Question) -> Labelled:
    """The rows that have one of the classes, with the clinical columns after their features."""
    column, columns = question.label, [name for name in question.clinical if name not in cohort.features]
    recipe, left_out = cohort.recipe, dict(cohort.left_out)
    labels = [label_of(row.cells, column) for row in cohort.rows]
    if not recipe.labels_recordings:
        check_one_label_each([(row.person, label) for row, label in zip(cohort.rows, labels, strict=True)], column)
    order = ordered_classes({label for label in labels if label}, question, recipe)
    rows = [row for row, label in zip(cohort.rows, labels, strict=True) if label in order]
    y = np.array([order.index(label) for label in labels if label in order])
    for person in sorted({row.person for row in cohort.rows} - {row.person for row in rows}):
        left_out[person] = f"no label among the classes in {column!r}"
    unit, rows = _unit(rows, y, recipe)
    cases = [f"{row.person}\0{row.recording}" if recipe.labels_recordings else row.person for row in rows]
    case, people = (np.unique(names, return_inverse=True)[1] for names in (cases, [row.person for row in rows]))
    x = np.array([[row.features.get(name, math.nan) for name in cohort.features] for row in rows], dtype=np.float64)
    x = np.column_stack([x, *(numbers([row.cells for row in rows], name) for name in columns)])
    x[~np.isfinite(x)] = math.nan
    data = Dataset((*cohort.features, *columns), x, y, case, people if unit == "person" else case, len(order))
    for label, name in enumerate(order):
        if len(np.unique(data.group[y == label])) < MIN_GROUPS_A_CLASS:
            relax = " Or add --relax, which cuts each recording into parts." if unit == "recording" else ""
            raise ModelError(f"Only one {unit} has the class {name!r}, so it can't be validated. Add more.{relax}")
    # A feature that nobody has, such as asymmetry with one foot, would only be a constant.
    known = [name for name, values in zip(data.names, x.T, strict=True) if np.isfinite(values).any()]
    if not known:
        raise ModelError("None of the method's features has a value for those who count. Check the placements.")
    return Labelled(data.with_features(known), order, rows, unit, left_out)


def _unit(rows: list[Row], y: np.ndarray, recipe: Recipe) -> tuple[str, list[Row]]:
    if not recipe.labels_recordings or len({row.person for row in rows}) > 1:
        return "person", rows
    members = defaultdict(list)
    for at, row in enumerate(rows):
        members[row.recording].append(at)
    if not recipe.relaxed or np.bincount([y[own[0]] for own in members.values()]).min() >= MIN_GROUPS_A_CLASS:
        return "recording", rows
    part = {at: rank * PARTS // len(own) for own in members.values() for rank, at in enumerate(own)}
    return "part of a recording", [replace(row, recording=f"{row.recording} {part[at]}") for at, row in enumerate(rows)]
