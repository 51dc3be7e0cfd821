"""One person's recorded files, through the pipeline and the watchers, to the events that a replay gives."""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from gateway.files import ReadOptions
from gateway.files.zones import machine_zone
from models.runtimes import RuntimeName
from stream_core.errors import RecordingError
from stream_core.events import Bout, Finding
from stream_core.pipeline import DEFAULT_HEIGHT_M
from stream_core.placement import Placement
from stream_core.wear import EPOCH_S
from surefoot.events import MOMENTS, Event, Source, event_id, undated
from surefoot.fusion import LONGEST_BOUT_S, counted
from surefoot.ledger import INTERNAL_TYPES, Ledger, ScratchLedger
from surefoot.model_risk import recording_score
from surefoot.scoring import Scorer
from surefoot.store import Store
from surefoot.track import Track, Worn
from surefoot.wiring import tracker_for

if TYPE_CHECKING:
    from surefoot.config import Config

DEFAULT_PERSON = "person"
# Every finding comes out within this of its end, so older ones of several files can be put in their final order.
SETTLED_S = 2 * EPOCH_S
# Well past the longest wait for a walk after a fall.
FALL_DECIDED_S = 3600.0
# Files with no clock from one placement can't have been worn together. Each begins this long after the last.
BETWEEN_FILES_S = 60.0
# A bout is given if no better sensor saw this much of it. The day counts any smaller rest too.
SHOWN_SHARE = 0.5


@dataclass(frozen=True, slots=True)
class ReplayOptions:
    """The flags of `surefoot replay` that hold for every recording."""

    read: ReadOptions = field(default_factory=ReadOptions)
    chunk_s: float | None = None
    strides: bool = False
    all_sensors: bool = False
    model: Path | None = None
    runtime: RuntimeName | None = None


def play_alone(
    files: Sequence[Worn], person: str | None, height_m: float | None, options: ReplayOptions, scorer: Scorer
) -> Iterator[Event]:
    """A replay that starts afresh and keeps nothing."""
    with Store() as store:
        yield from Playback(files, ScratchLedger(store, person or DEFAULT_PERSON), height_m, options, scorer)


class Playback:
    """Iterate once. With a `config`, the ledger is the hub's own, and keeps its time zone."""

    def __init__(
        self,
        files: Sequence[Worn],
        ledger: Ledger,
        height_m: float | None,
        options: ReplayOptions,
        scorer: Scorer,
        config: "Config | None" = None,
    ) -> None:
        self._files, self._ledger, self._options, self._scorer, self._config = files, ledger, options, scorer, config
        self._height_assumed = height_m is None
        ledger.height_m = height_m or DEFAULT_HEIGHT_M
        self._tracks: list[Track] = []
        self._waiting: list[tuple[float, str, int, Track, Finding]] = []
        self._numbers = count()
        self._held: deque[tuple[Event, Track]] = deque()

    @property
    def progress(self) -> float:
        return sum(track.recording.progress for track in self._tracks) / max(len(self._tracks), 1)

    def __iter__(self) -> Iterator[Event]:
        for worn in self._files:
            try:
                self._tracks.append(Track(worn, self._options.read))
            except RecordingError as error:
                yield self._error(worn, str(error))
        if not self._tracks:
            return
        queue = self._arrange()
        self._tracker = tracker_for(self._ledger, self._scorer, self._config)
        playing: list[Track] = []
        while queue or playing:
            self._begin_next(queue, playing)
            track = min(playing, key=lambda each: each.reached_s)
            for finding in track.advance():
                heapq.heappush(self._waiting, (finding.end_s, track.worn.sensor, next(self._numbers), track, finding))
            playing = [each for each in playing if not each.done]
            reached_s = min((each.reached_s for each in playing), default=track.reached_s)
            yield from self._settle(math.inf if len(self._tracks) == 1 else reached_s - SETTLED_S)
        yield from self._settle(math.inf, last=True)
        for track in self._tracks:
            yield from self._close(track)

    def _arrange(self) -> list[tuple[float | None, Track]]:
        """The tracks in the order in which they begin, with their starts. None is: after that sensor's last file."""
        starts = [track.recording.start_unix_s for track in self._tracks]
        clocked = [start_s for start_s in starts if start_s is not None]
        self._ledger.dated = bool(clocked) or self._config is not None
        origin_s = min(clocked, default=0.0)
        if self._config is None and clocked:
            zones = (track.recording.zone for track in self._tracks)
            self._ledger.zone = next((zone for zone in zones if zone), None) or machine_zone()
        elif self._config is not None and not clocked:
            # The store needs a date. The file's own is the same every time, so a second replay adds nothing.
            origin_s = float(int(self._tracks[0].worn.path.stat().st_mtime))
            self._tracks[0].recording.notes.append(
                "It has no clock, so it is stored from the time it was last written."
            )
        seen = set()
        for number, track in enumerate(self._tracks):
            if starts[number] is None and track.worn.sensor not in seen:
                starts[number] = origin_s
            seen.add(track.worn.sensor)
        queue = sorted(zip(starts, self._tracks, strict=True), key=lambda pair: (pair[0] is None, pair[0] or 0.0))
        self._first = queue[0][1]
        self._begun: list[Track] = []
        return queue

    def _begin_next(self, queue: list[tuple[float | None, Track]], playing: list[Track]) -> None:
        while queue:
            start_s, track = queue[0]
            if playing and (start_s is None or start_s > min(each.reached_s for each in playing)):
                return
            if start_s is None:
                start_s = math.ceil(max(each.reached_s for each in self._begun)) + BETWEEN_FILES_S
            track.begin(self._ledger.person, self._ledger.height_m, self._scorer, start_s, self._options.chunk_s)
            # Files that were worn together count their times from one origin.
            track.origin_s = min((each.origin_s for each in self._begun if each.reached_s >= start_s), default=start_s)
            self._begun.append(track)
            playing.append(queue.pop(0)[1])

    def _settle(self, until_s: float, *, last: bool = False) -> Iterator[Event]:
        with self._ledger.store.transaction():
            while self._waiting and self._waiting[0][0] < until_s:
                *_, track, finding = heapq.heappop(self._waiting)
                self._take(track, finding)
            if last:
                self._held += [(event, self._first) for event in self._tracker.flush()]
        # A bout waits until any better sensor's view of the same walk is in.
        known_s = math.inf if until_s == math.inf else self._ledger.now_s - 3 * LONGEST_BOUT_S
        while self._held and self._held[0][0].get("end_s", -math.inf) < known_s:
            event, track = self._held[0]
            if event.type == "fall" and not last and self._ledger.now_s < event["at_s"] + FALL_DECIDED_S:
                return
            self._held.popleft()
            if event.type == "fall":
                # By now the store knows whether the person got up.
                event = self._ledger.store.get(event.id) or event
            if self._counts(event):
                yield self._shown(event, track)

    def _take(self, track: Track, finding: Finding) -> None:
        if self._options.strides and isinstance(finding, Bout):
            self._held += [(track.source.stride_event(stride), track) for stride in finding.strides]
        events = self._tracker.push([(track.source, finding)])
        own = [event for event in events if event.sensor == track.worn.sensor]
        # What the store already had is still a result of this file.
        if not own and (known := track.source.finding_event(finding)).type not in INTERNAL_TYPES:
            events.append(known)
        self._held += [(event, track if event.sensor == track.worn.sensor else self._first) for event in events]

    def _counts(self, event: Event) -> bool:
        if event.type != "bout" or self._options.all_sensors or len(self._tracks) == 1:
            return True
        near = self._ledger.events("bout", event["start_s"] - 2 * LONGEST_BOUT_S, event["end_s"] + LONGEST_BOUT_S)
        return event.id in {bout.id for bout, share in counted(near) if share > SHOWN_SHARE}

    def _close(self, track: Track) -> Iterable[Event]:
        figures = track.summary()
        figures["score"] = recording_score(self._ledger, self._scorer, figures["score"])
        figures |= {"height_m": self._ledger.height_m, "height_assumed": self._height_assumed}
        if self._height_assumed:
            matters = " Speed depends on it." if track.worn.placement is Placement.WAIST else ""
            figures["notes"].append(f"No height was given, so {DEFAULT_HEIGHT_M} m is assumed.{matters}")
        if track.error:
            yield self._error(track.worn, track.error)
        # "No steps" would be a false result for a file that failed before any was found.
        if not track.error or figures["steps"]:
            yield self._shown(track.source.event("summary", track.start_s, figures, key=track.worn.file), track)

    def _error(self, worn: Worn, message: str) -> Event:
        source = Source(self._ledger.person, worn.sensor, worn.placement.value)
        return undated(source.event("error", 0, {"message": message, "file": worn.file}, key=worn.file))

    def _shown(self, event: Event, track: Track) -> Event:
        return replayed(event, track.origin_s, dated=self._ledger.dated, file=track.worn.file)


def replayed(event: Event, origin_s: float, *, dated: bool, file: str) -> Event:
    """An event with its times counted from `origin_s`, and its file."""
    figures = {**event.fields, "file": file}
    for name in MOMENTS.intersection(figures) if origin_s else ():
        if figures[name] is not None:
            figures[name] = round(figures[name] - origin_s, 3)
    identity = event.id
    if not dated:
        # With no clock, only the file tells this recording's events from another's.
        identity = event_id(identity, file)
        if "walk_id" in figures:
            figures["walk_id"] = event_id(figures["walk_id"], file)
    shown = Event(event.type, identity, event.person, event.unix_s, figures, event.sensor, event.placement)
    return shown if dated else undated(shown)
