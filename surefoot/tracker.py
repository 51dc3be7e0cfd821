"""One person's findings, from all their sensors, into the store and past the watchers."""

import logging
from collections.abc import Callable, Iterable, Sequence
from operator import methodcaller

from stream_core.errors import StoreError
from stream_core.events import Finding
from stream_core.wear import EPOCH_S
from surefoot.events import Event, Source
from surefoot.fusion import LONGEST_BOUT_S
from surefoot.ledger import INTERNAL_TYPES, Ledger, Watcher

log = logging.getLogger(__name__)

# Two findings of one sensor that share more than this are the same thing, seen twice.
SAME_OVERLAP_S = 0.6
SAME_FALL_S = 2.0


class Tracker:
    """Records findings, and gives back every event that was new or revised because of them."""

    def __init__(self, ledger: Ledger, watchers: Sequence[Watcher]) -> None:
        self.ledger = ledger
        self.watchers = watchers

    def push(self, findings: Iterable[tuple[Source, Finding]]) -> list[Event]:
        out: list[Event] = []
        with self.ledger.store.transaction():
            for source, finding in findings:
                if not self.ledger.live and finding.end_s > self.ledger.now_s:
                    out += self.tick(finding.end_s)
                event = source.finding_event(finding)
                if not is_repeat(self.ledger, event):
                    self.ledger.record(event, finding)
                    out += self._spread()
        return out

    def tick(self, now_s: float) -> list[Event]:
        self.ledger.now_s = now_s
        return self._each(methodcaller("tick"))

    def flush(self) -> list[Event]:
        return self._each(methodcaller("flush"))

    def _each(self, verb: Callable[[Watcher], None]) -> list[Event]:
        out = []
        with self.ledger.store.transaction():
            for watcher in self.watchers:
                try:
                    verb(watcher)
                except Exception as error:
                    self._failed(error)
                if self.ledger.fresh:
                    out += self._spread()
        return out

    def _spread(self) -> list[Event]:
        out = []
        while self.ledger.fresh:
            event, finding = self.ledger.fresh.popleft()
            if event.type not in INTERNAL_TYPES:
                out.append(event)
            for watcher in self.watchers:
                try:
                    watcher.push(event, finding)
                except Exception as error:
                    self._failed(error)
        return out

    def _failed(self, error: Exception) -> None:
        """In a home, a fault in one watcher must not silence the others."""
        if isinstance(error, StoreError) or not self.ledger.live:
            raise error
        log.error("A step failed for %s", self.ledger.person, exc_info=error)


def is_repeat(ledger: Ledger, event: Event) -> bool:
    """Whether the same sensor's data for that time is already stored, even if it was cut differently then."""
    if "start_s" in event.fields:
        start_s, end_s = event["start_s"], event["end_s"]
        margin_s = min(SAME_OVERLAP_S, (end_s - start_s) / 4)
        longest_s = EPOCH_S + 1 if event.type == "epoch" else LONGEST_BOUT_S
        earliest_s, latest_s, ends_after_s = start_s - longest_s, end_s - margin_s, start_s + margin_s
    else:
        earliest_s, latest_s, ends_after_s = event["at_s"] - SAME_FALL_S, event["at_s"] + SAME_FALL_S, 0
    return bool(
        ledger.store.sql(
            "SELECT 1 FROM events WHERE person = ? AND type = ? AND unix_s BETWEEN ? AND ? AND sensor = ? "
            "AND ifnull(json_extract(fields, '$.end_s'), 1e12) > ? LIMIT 1",
            *(event.person, event.type, earliest_s, latest_s, event.sensor, ends_after_s),
        )
    )
