"""The Python API: arrays or a file in, events out."""

import os
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gateway.files import ReadOptions
from stream_core.errors import ConfigError, RecordingError, SignalError
from stream_core.events import Bout, Finding
from stream_core.packet import Floats, Packet
from stream_core.pipeline import DEFAULT_HEIGHT_M, HEIGHT_RANGE_M, PIECE
from stream_core.placement import Placement
from surefoot.events import Event, Source, undated
from surefoot.ledger import ScratchLedger
from surefoot.playback import DEFAULT_PERSON, ReplayOptions, play_alone
from surefoot.scoring import Scorer
from surefoot.store import Store
from surefoot.track import Worn
from surefoot.wiring import tracker_for
from surefoot.zones import time_zone

# Times from 1973 to 2286 are taken for Unix seconds, and smaller ones for a count from zero.
UNIX_RANGE_S = (1e8, 1e10)


class Monitor:
    """Analyses one sensor's samples as they come. Times in its events are on the samples' own scale.

    >>> from gateway.simulator import simulate_walk
    >>> samples, _ = simulate_walk(20)
    >>> monitor = Monitor("waist", height_m=1.68)
    >>> events = monitor.push(samples.time_s, samples.acc_mps2) + monitor.flush()
    >>> [round(event["cadence_spm"], -1) for event in events if event.type == "bout"]
    [110.0]
    """

    def __init__(
        self,
        placement: str = "waist",
        *,
        height_m: float | None = None,
        person: str = DEFAULT_PERSON,
        timezone: str | None = None,
        strides: bool = False,
        model: str | os.PathLike[str] | None = None,
        runtime: Literal["onnx", "numpy"] | None = None,
    ) -> None:
        place, height_m = placement_named(placement), checked_height(height_m) or DEFAULT_HEIGHT_M
        scorer = _shipped_scorer(runtime) if model is None else Scorer.load(Path(model), runtime)
        self._zone = time_zone(timezone)
        self._ledger = ScratchLedger(Store(), person, height_m, dated=False)
        self._tracker = tracker_for(self._ledger, scorer)
        self._stream = scorer.stream(place, height_m)
        self._source = Source(person, place.value, place.value)
        self._strides = strides

    def push(self, time_s: ArrayLike, acc_mps2: ArrayLike, gyr_dps: ArrayLike | None = None) -> list[Event]:
        """Take any number of samples: n times, and n rows of x, y and z, with gravity. Gives what is now certain."""
        times = _numbers(time_s, "time_s").reshape(-1)
        latest_s = max(np.fmax.reduce(times, initial=0.0), -np.fmin.reduce(times, initial=0.0))
        if latest_s > UNIX_RANGE_S[1]:
            raise SignalError(f"time_s reaches {latest_s:g}, which is too large for seconds. Convert it to seconds.")
        if latest_s > UNIX_RANGE_S[0]:
            self._ledger.dated, self._ledger.zone = True, self._zone
        rates = None if gyr_dps is None else _rows(gyr_dps, "gyr_dps", len(times))
        samples = Packet(times, _rows(acc_mps2, "acc_mps2", len(times)), rates)
        # Copies, because the pipeline holds on to samples and a caller may reuse its buffer.
        return self._events([found for piece in samples.pieces(PIECE) for found in self._stream.push(piece.copy())])

    def flush(self) -> list[Event]:
        """The samples have ended, or paused: gives the open bout and the day so far."""
        return self._events(self._stream.flush()) + self._shown(self._tracker.flush())

    def _events(self, findings: Sequence[Finding]) -> list[Event]:
        if not findings:
            return []
        events = []
        with self._ledger.store.transaction():
            for finding in findings:
                if self._strides and isinstance(finding, Bout):
                    events += [self._source.stride_event(stride) for stride in finding.strides]
                events += self._tracker.push([(self._source, finding)])
        return self._shown(events)

    def _shown(self, events: list[Event]) -> list[Event]:
        return events if self._ledger.dated else [undated(event) for event in events]


def replay(
    path: str | os.PathLike[str],
    placement: str = "waist",
    *,
    height_m: float | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    strides: bool = False,
    model: str | os.PathLike[str] | None = None,
    runtime: Literal["onnx", "numpy"] | None = None,
) -> Iterator[Event]:
    """The events of a recorded file, as `surefoot replay --json` gives them. A bad file raises `SurefootError`."""
    place = placement_named(placement)
    options = ReplayOptions(ReadOptions(rate_hz=rate_hz, unit=unit, timezone=timezone), strides=strides)
    scorer = _shipped_scorer(runtime) if model is None else Scorer.load(Path(model), runtime)
    worn = Worn(os.fspath(path), Path(path), place, place.value)
    for event in play_alone([worn], None, checked_height(height_m), options, scorer):
        if event.type == "error":
            raise RecordingError(event["message"])
        yield event


@cache
def _shipped_scorer(runtime: Literal["onnx", "numpy"] | None) -> Scorer:
    """Loaded once for a whole cohort. A user's own file is read each time, since it may have been trained anew."""
    return Scorer.load(None, runtime)


def placement_named(name: str) -> Placement:
    try:
        return Placement(name)
    except ValueError:
        raise ConfigError(f"{name!r} is no placement. Use one of: {', '.join(Placement)}.") from None


def checked_height(height_m: float | None) -> float | None:
    if height_m is not None and not HEIGHT_RANGE_M[0] <= height_m <= HEIGHT_RANGE_M[1]:
        raise ConfigError(f"A height of {height_m:g} m is not a person's. Give it in metres, such as 1.68.")
    return height_m


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise SignalError(f"{name} must hold only numbers: {error}.") from None


def _rows(values: ArrayLike, name: str, count: int) -> Floats:
    rows = _numbers(values, name)
    if rows.shape != (count, 3) and (count > 1 or rows.size != 3 * count):
        raise SignalError(f"{name} has the shape {rows.shape}. Give one row of x, y and z for each of {count} times.")
    return rows.reshape(count, 3)
