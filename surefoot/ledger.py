"""One person's page of the store, as the watchers that derive days, risk and alerts see it."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any

from stream_core.events import Finding
from stream_core.pipeline import DEFAULT_HEIGHT_M
from surefoot.events import Event, Source
from surefoot.store import Store

# Kept to derive other events from, and neither printed nor sent.
INTERNAL_TYPES = frozenset({"epoch"})


@dataclass(eq=False)
class Ledger:
    """Reads and records one person's events and state."""

    store: Store
    person: str
    height_m: float = DEFAULT_HEIGHT_M
    zone: tzinfo = UTC
    # The outputs for which every event is queued.
    targets: Sequence[str] = ()
    # Whether this is the running hub, and whether caregivers may be told.
    live: bool = False
    notify: bool = False
    # False for a recording with no clock, whose times and dates count from its first sample.
    dated: bool = True
    # The hub's clock when live; in a replay, the time that the data has reached.
    now_s: float = -math.inf
    # Recorded, and not yet shown to the watchers.
    fresh: deque[tuple[Event, Finding | None]] = field(default_factory=deque)

    @property
    def source(self) -> Source:
        """Makes the events of the whole person."""
        return Source(self.person)

    def record(self, event: Event, finding: Finding | None = None) -> bool:
        """Store a new or revised event, queue it for the outputs, and show it to the watchers. False if known."""
        changed = self.store.put(event, () if event.type in INTERNAL_TYPES else self.targets)
        if changed:
            self.fresh.append((event, finding))
        return changed

    def events(self, type: str, start_s: float = -math.inf, end_s: float = math.inf) -> list[Event]:
        return self.store.events(self.person, type, start_s, end_s)

    def state(self, key: str, default: Any = None) -> Any:
        return self.store.state(self.person, key, default)

    def set_state(self, key: str, value: Any) -> None:
        self.store.set_state(self.person, key, value)

    def date_of(self, unix_s: float) -> date:
        return datetime.fromtimestamp(unix_s, self.zone).date()

    def span_of(self, day: date) -> tuple[float, float]:
        """When a local day begins and ends, which is 23 or 25 hours apart when the clocks change."""
        start, end = (datetime.combine(each, time(), self.zone) for each in (day, day + timedelta(1)))
        return start.timestamp(), end.timestamp()


@dataclass(eq=False)
class ScratchLedger(Ledger):
    """For a replay that keeps nothing. Its state is spared the way through JSON and SQL.

    The store never sees that state. So what is read back through the store, or grows with the data, is put in the
    store directly.
    """

    _state: dict[str, Any] = field(default_factory=dict, init=False)

    def state(self, key: str, default: Any = None) -> Any:
        return default if (value := self._state.get(key)) is None else value

    def set_state(self, key: str, value: Any) -> None:
        self._state[key] = value


class Watcher:
    """Derives events from a person's other events, and records them in the ledger.

    Every call runs inside a transaction. After a restart or a failed commit a watcher is built anew, so what must
    last belongs in the ledger's state.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger

    def push(self, event: Event, finding: Finding | None) -> None:
        """A new or revised event, with the finding that it was made from if it came from a sensor."""

    def tick(self) -> None:
        """`ledger.now_s` has moved: once a second when live, before every finding in a replay. Keep it cheap."""

    def flush(self) -> None:
        """The replay has ended, or the hub is stopping."""
