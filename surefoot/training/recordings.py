"""An index of recordings to a cohort's rows, by replaying each as a hub would."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from gateway.files import IndexRow, ReadOptions
from models.methods import recipe_for
from models.methods.recipe import Day, Recipe
from models.model_file import Level
from models.training.cohort import Cohort, Row
from stream_core.durations import HOUR_S
from stream_core.errors import ModelError
from stream_core.events import Window
from stream_core.placement import Placement
from surefoot.cohort import map_recordings
from surefoot.days import weighted_mean
from surefoot.fusion import counted
from surefoot.ledger import ScratchLedger
from surefoot.playback import Playback, ReplayOptions
from surefoot.scoring import Scorer
from surefoot.store import Store
from surefoot.track import Worn
from surefoot.window_log import WindowLog


@dataclass(frozen=True, slots=True)
class Measured:
    """One recording: the files that were worn together."""

    files: Sequence[IndexRow]
    days: Sequence[Day]
    dated: bool
    origin_s: float
    recorded_s: float
    speed_mps: float
    cadence_spm: float
    errors: Mapping[str, str]

    @staticmethod
    def of(files: Sequence[IndexRow], result: dict[str, Any]) -> "Measured":
        days = [Day(date, wear_s, [Window(*row) for row in rows]) for date, wear_s, rows in result.pop("days")]
        return Measured(files, days, **result)

    @property
    def name(self) -> str:
        return self.files[0].recording or self.files[0].file

    def row(self, **own: Any) -> Row:
        first = self.files[0]
        row = Row(person_of(first), self.name, {}, first.cells, {}, self.speed_mps, self.cadence_spm, self.recorded_s)
        return replace(row, **own)


def person_of(row: IndexRow) -> str:
    return row.person or row.recording or row.file


def read_cohort(
    index: Sequence[IndexRow],
    recipe: Recipe,
    level: Level,
    placements: Sequence[Placement] = (),
    read: ReadOptions | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> tuple[Cohort, dict[str, str]]:
    """The cohort, and what is wrong with each file that could not be read to its end."""
    recordings = _worn_together(index, recipe, placements)
    recipe = _with_devices(recipe, recordings)
    work = partial(_measure, recipe.name, recipe.options, read or ReadOptions())
    tasks = [[replace(row, path=row.path.absolute()) for row in files] for files in recordings]
    results = map_recordings(work, tasks, jobs=jobs, scheduler=scheduler, label="Measuring")
    measured = [Measured.of(files, result) for files, result in zip(recordings, results, strict=True)]
    # A label that belongs to a recording must not be pooled with those of the person's other recordings.
    pools = defaultdict(list)
    for one in measured:
        pools[person_of(one.files[0]), one.name if recipe.labels_recordings else ""].append(one)
    rows: list[Row] = []
    reasons = dict.fromkeys(map(person_of, index), "no recording from a placement that counts")
    for (person, _), pool in pools.items():
        days = _days(pool)
        if reason := _unmet(days, recipe, level):
            reasons[person] = reason
        else:
            rows += _rows(pool, [pair for pair in days if recipe.inclusion(level).counts(pair[0])], recipe, level)
    included = {row.person for row in rows}
    errors = {file: message for one in measured for file, message in one.errors.items()}
    left_out = {person: reason for person, reason in reasons.items() if person not in included}
    worn = {row.placement for files in recordings for row in files}
    # A model that has seen one foot serves the other as well.
    used = recipe.devices or tuple(p for p in Placement if p in worn or (p.on_foot and any(w.on_foot for w in worn)))
    warnings = list(_doubts(index))
    return Cohort(recipe, level, recipe.features(level), used, rows, left_out | errors, warnings), errors


def _doubts(index: Sequence[IndexRow]) -> Iterator[str]:
    """Ways in which one person could get on both sides of a fold."""
    if not all(row.person for row in index):
        yield "Some recordings name no person, so each counts as someone else. If any repeat, the figures flatter."
    if repeated := [path for path, count in Counter(row.path for row in index).items() if count > 1]:
        yield f"The index lists {repeated[0].name} more than once. If that is under two names, the figures flatter."


def _worn_together(index: Sequence[IndexRow], recipe: Recipe, placements: Sequence[Placement]) -> list[list[IndexRow]]:
    wanted = [place for place in placements or recipe.placements if place in recipe.placements]
    recordings = defaultdict(list)
    for number, row in enumerate(index):
        if row.placement in wanted:
            recordings[row.person, row.recording or number].append(row)
    if not recordings:
        raise ModelError(
            f"{recipe.name} works on {', '.join(recipe.placements)}, and the recordings asked for are from "
            f"{', '.join(placements or sorted({row.placement for row in index})) or 'nowhere'}. Choose another method."
        )
    return list(recordings.values())


def _with_devices(recipe: Recipe, recordings: Sequence[Sequence[IndexRow]]) -> Recipe:
    sets = Counter(tuple(sorted({row.placement.value for row in files})) for files in recordings)
    together = next((places for places, _ in sets.most_common() if len(places) > 1), None)
    if together and "devices" in recipe.options:
        return recipe_for(recipe.name, {**recipe.options, "devices": together})
    return recipe


def _measure(method: str, options: Mapping[str, Any], read: ReadOptions, files: Sequence[IndexRow]) -> dict[str, Any]:
    """The fields of `Measured` as JSON holds them, since this may run on another machine."""
    scorer = Scorer(recipe_for(method, options))
    worn = [Worn.of(row) for row in files]
    with Store() as store:
        ledger = ScratchLedger(store, person_of(files[0]))
        playback = Playback(worn, ledger, files[0].height_m, ReplayOptions(read), scorer)
        events = [event for event in playback if event.type in ("error", "summary")]
        days = map(WindowLog(ledger, scorer).day, ledger.events("day"))
        clean = [(bout, share * bout["steps"]) for bout, share in counted(ledger.events("bout")) if not bout["flags"]]
        return {
            "days": [(d.date, d.wear_s, [(row.start_s, row.end_s, row.features) for row in d.rows]) for d in days],
            "dated": ledger.dated,
            "origin_s": min((e["start_s"] for e in ledger.events("epoch")), default=0.0) if ledger.dated else 0.0,
            "recorded_s": max(event.get("duration_s") or 0.0 for event in events),
            "speed_mps": weighted_mean(clean, "steady_speed_mps") or weighted_mean(clean, "speed_mps") or math.nan,
            "cadence_spm": weighted_mean(clean, "cadence_spm") or math.nan,
            "errors": {event["file"]: event["message"] for event in events if event.type == "error"},
        }


def _days(pool: Sequence[Measured]) -> list[tuple[Day, Measured]]:
    """Recordings of one date make one day. With no clock, each recording's days are its own."""
    days: dict[tuple[str, int | None], tuple[Day, Measured]] = {}
    for number, one in enumerate(pool):
        for day in one.days:
            key = day.date, None if one.dated else number
            known, first = days.get(key, (Day(day.date, 0.0, []), one))
            rows = sorted([*known.rows, *day.rows], key=lambda row: row.start_s)
            days[key] = Day(day.date, known.wear_s + day.wear_s, rows), first
    return list(days.values())


def _unmet(days: Sequence[tuple[Day, Measured]], recipe: Recipe, level: Level) -> str | None:
    inclusion = recipe.inclusion(level)
    if not any(day.rows for day, _ in days):
        return f"no bout with {recipe.bout_rule}" + (" on all the devices at once" if recipe.devices else "")
    if (count := sum(inclusion.counts(day) for day, _ in days)) < inclusion.days:
        most_h = max(day.wear_s for day, _ in days) / HOUR_S
        return (
            f"{count} of the {inclusion.days} days needed with {inclusion.wear_h:g} h of wear (at most {most_h:.1f} h)"
        )
    return None


def _rows(
    pool: Sequence[Measured], days: Sequence[tuple[Day, Measured]], recipe: Recipe, level: Level
) -> Iterator[Row]:
    if level == "bout":
        dates = {day.date for day, _ in days}
        for one in pool:
            for window in (window for day in one.days if day.date in dates for window in day.rows):
                place = {"start_s": window.start_s - one.origin_s, "end_s": window.end_s - one.origin_s}
                yield one.row(features=window.features, place={name: round(at_s, 3) for name, at_s in place.items()})
    elif level == "day":
        for day, one in days:
            yield one.row(features=recipe.day(day.rows), place={"date": day.date if one.dated else ""})
    else:
        yield pool[0].row(
            recording=pool[0].name if len(pool) == 1 else "",
            features=recipe.person([day.rows for day, _ in days]),
            speed_mps=_mean([one.speed_mps for one in pool]),
            cadence_spm=_mean([one.cadence_spm for one in pool]),
            recorded_s=sum(one.recorded_s for one in pool),
        )


def _mean(values: Sequence[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan
