"""The three ways to replay: some files, some files into a hub's store, and an index."""

from collections.abc import Sequence
from dataclasses import fields
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from gateway.files import IndexRow, by_recording, read_index
from models.runtimes import RuntimeName
from stream_core.errors import ConfigError
from stream_core.placement import Placement
from surefoot.api import placement_named
from surefoot.cohort import map_recordings
from surefoot.events import Event
from surefoot.ledger import ScratchLedger
from surefoot.playback import DEFAULT_PERSON, Playback, ReplayOptions, play_alone
from surefoot.printing import Printer
from surefoot.scoring import Scorer
from surefoot.store import Store
from surefoot.track import Worn
from surefoot.wiring import ledger_for


def worn_files(files: Sequence[str], placements: Sequence[str] | None) -> list[Worn]:
    places = [placement_named(name) for name in placements or [Placement.WAIST]]
    if len(places) not in (1, len(files)):
        raise ConfigError(f"{len(places)} placements for {len(files)} files. Give --placement once, or once a file.")
    places *= len(files) // len(places)
    return [Worn(file, Path(file), place, place.value) for file, place in zip(files, places, strict=True)]


def replay_files(
    files: Sequence[str],
    placements: Sequence[str] | None,
    height_m: float | None,
    options: ReplayOptions,
    printer: Printer,
    person: str | None,
) -> None:
    scorer = Scorer.load(options.model, options.runtime)
    with Store() as store:
        ledger = ScratchLedger(store, person or DEFAULT_PERSON)
        playback = Playback(worn_files(files, placements), ledger, height_m, options, scorer)
        printer.show_all(playback, lambda: playback.progress)


def replay_into_hub(
    files: Sequence[str],
    placements: Sequence[str] | None,
    height_m: float | None,
    options: ReplayOptions,
    printer: Printer,
    config_path: Path,
    person_id: str | None,
    notify: bool,
) -> None:
    import asyncio

    from surefoot import alerts
    from surefoot.config import load_config
    from surefoot.outputs.once import send_waiting

    config = load_config(config_path)
    person = config.person(person_id)
    if not placements and len(person.sensors) == 1:
        placements = [person.sensors[0].placement]
    # A file from a placement at which the person has a sensor is that sensor's.
    sensors = {sensor.placement: sensor.id for sensor in reversed(person.sensors)}
    worn = [
        Worn(w.file, w.path, w.placement, sensors.get(w.placement, w.sensor)) for w in worn_files(files, placements)
    ]
    scorer = Scorer.load(options.model or person.model or config.model, options.runtime or config.runtime)
    with Store(config.data_dir) as store:
        ledger = ledger_for(store, config, person, live=False, notify=notify)
        playback = Playback(worn, ledger, height_m or person.height_m, options, scorer, config)
        printer.show_all(playback, lambda: playback.progress)
        for send in (alerts.send_waiting, send_waiting) if notify else (send_waiting,):
            for problem in asyncio.run(send(config, store)):
                printer.tell(problem)


def replay_index(
    index: Path, height_m: float | None, options: ReplayOptions, printer: Printer, jobs: int, scheduler: str | None
) -> None:
    recordings = by_recording(read_index(index))
    # A bad model is one message now, not one from each worker.
    _scorer(options.model, options.runtime)
    work = partial(_replay_recording, height_m, options)
    for events in map_recordings(work, recordings, jobs=jobs, scheduler=scheduler, label="Replaying"):
        printer.show_all(Event(**event) for event in events)


@lru_cache(maxsize=1)
def _loaded(model: Path | None, runtime: RuntimeName | None, _written_at: float) -> Scorer:
    return Scorer.load(model, runtime)


def _scorer(model: Path | None, runtime: RuntimeName | None) -> Scorer:
    """Loaded once for each process, and again if the model changes: a cluster's workers outlive a run."""
    files = [] if model is None else [model, *model.glob("*")]
    return _loaded(model, runtime, max((file.stat().st_mtime for file in files if file.exists()), default=0.0))


def _replay_recording(height_m: float | None, options: ReplayOptions, rows: list[IndexRow]) -> list[dict[str, Any]]:
    worn = [Worn.of(row) for row in rows]
    height_m = next((row.height_m for row in rows if row.height_m), height_m)
    events = play_alone(worn, rows[0].person, height_m, options, _scorer(options.model, options.runtime))
    return [{field.name: getattr(event, field.name) for field in fields(event)} for event in events]
