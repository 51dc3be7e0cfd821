"""The SQLite store: events, the outbox that feeds every output, and each person's small pieces of state."""

import json
import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from stream_core.errors import DamagedStoreError, StoreError
from surefoot.events import Event

FILE_NAME = "surefoot.sqlite"

# The statements that lead from each format version to the next. A released entry is never changed.
MIGRATIONS = [
    [
        """CREATE TABLE events (
            id TEXT PRIMARY KEY, type TEXT NOT NULL, person TEXT NOT NULL, unix_s REAL NOT NULL,
            fields TEXT NOT NULL, sensor TEXT, placement TEXT)""",
        "CREATE INDEX events_by_time ON events (person, type, unix_s)",
        """CREATE TABLE outbox (
            number INTEGER PRIMARY KEY AUTOINCREMENT, target TEXT NOT NULL,
            event_id TEXT NOT NULL REFERENCES events ON DELETE CASCADE)""",
        "CREATE INDEX outbox_by_target ON outbox (target, number)",
        "CREATE INDEX outbox_by_event ON outbox (event_id)",
        "CREATE TABLE state (person TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (person, key))",
    ],
]
FORMAT_VERSION = len(MIGRATIONS)

# The `person` of state that belongs to the whole hub. No person's id is empty.
HUB = ""
# The hub's state that changes when the whole store is replaced, so that a running hub forgets what it held.
GENERATION = "generation"
BUSY_TIMEOUT_S = 10.0
DAMAGE_ADVICE = "`surefoot run` sets it aside and starts a new one, and `surefoot restore` puts a backup in its place."

_COLUMNS = "type, id, person, unix_s, fields, sensor, placement"
_WITHIN = "person = ? AND type = ? AND unix_s >= ? AND unix_s < ?"
_WITHIN_ANOTHER = nullcontext()
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


@dataclass(frozen=True, slots=True)
class Parcel:
    """An event that is waiting in the outbox for one target."""

    number: int
    event: Event


class Store:
    """One connection, for one thread. With no folder, it is a scratch store that vanishes when closed."""

    def __init__(self, data_dir: Path | None = None) -> None:
        self.path = None if data_dir is None else data_dir / FILE_NAME
        try:
            if self.path:
                self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._db = sqlite3.connect(self.path or "", BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            raise StoreError(f"Can't open the store {self.path}: {error}. Check data_dir and its rights.") from error
        try:
            self._prepare()
        except StoreError:
            self.close()
            raise

    def _prepare(self) -> None:
        if self._version() > FORMAT_VERSION:
            raise StoreError(
                f"{self.path} has format version {self._version()}, and this Surefoot reads up to {FORMAT_VERSION}. "
                "Upgrade Surefoot."
            )
        # FULL, because a commit has to outlast a power cut.
        lasting = ("journal_mode = WAL", "synchronous = FULL")
        # A small cache, so that a replay's memory doesn't grow with its events.
        scratch = ("journal_mode = MEMORY", "synchronous = OFF", "cache_size = -128")
        for pragma in (*(lasting if self.path else scratch), "foreign_keys = ON"):
            self.sql(f"PRAGMA {pragma}")
        if self._version() < FORMAT_VERSION:
            with self.transaction():
                for statements in MIGRATIONS[self._version() :]:
                    for statement in statements:
                        self.sql(statement)
                self.sql(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _version(self) -> int:
        return self.sql("PRAGMA user_version")[0][0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def sql(self, statement: str, *values: Any) -> list[Any]:
        try:
            return self._db.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            if is_damage(error):
                raise DamagedStoreError(f"The store {self.path} is damaged ({error}). {DAMAGE_ADVICE}") from error
            raise StoreError(f"Can't use the store {self.path or 'in the temporary folder'}: {error}.") from error

    def transaction(self) -> AbstractContextManager[None]:
        """All that is written inside commits together, or not at all. Never await inside it."""
        return _WITHIN_ANOTHER if self._db.in_transaction else self._transaction()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self.sql("BEGIN IMMEDIATE")
        try:
            yield
            self.sql("COMMIT")
        finally:
            self._db.rollback()

    def put(self, event: Event, targets: Iterable[str] = ()) -> bool:
        """Add an event, or revise the one with its id, and queue it for `targets`. False if nothing changed."""
        with self.transaction():
            before = self._db.total_changes
            self.sql(
                f"INSERT INTO events ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?) "
                "ON CONFLICT (id) DO UPDATE SET fields = excluded.fields WHERE fields != excluded.fields",
                *(event.type, event.id, event.person, event.unix_s, _encode(event.fields)),
                *(event.sensor, event.placement),
            )
            changed = self._db.total_changes > before
            for target in targets if changed else ():
                self.enqueue(target, event.id)
        return changed

    def get(self, event_id: str) -> Event | None:
        return next(map(_event, self.sql(f"SELECT {_COLUMNS} FROM events WHERE id = ?", event_id)), None)

    def events(self, person: str, type: str, start_s: float = -math.inf, end_s: float = math.inf) -> list[Event]:
        """A person's events of one type, from `start_s` up to but not including `end_s`, oldest first."""
        rows = self.sql(f"SELECT {_COLUMNS} FROM events WHERE {_WITHIN} ORDER BY unix_s", person, type, start_s, end_s)
        return [_event(row) for row in rows]

    def sensors(self, person: str, type: str, start_s: float, end_s: float) -> set[str | None]:
        """Which sensors those events came from, without the cost of reading them."""
        return {row[0] for row in self.sql(f"SELECT sensor FROM events WHERE {_WITHIN}", person, type, start_s, end_s)}

    def latest(self, person: str, type: str) -> Event | None:
        query = f"SELECT {_COLUMNS} FROM events WHERE person = ? AND type = ? ORDER BY unix_s DESC LIMIT 1"
        return next(map(_event, self.sql(query, person, type)), None)

    def state(self, person: str, key: str, default: Any = None) -> Any:
        rows = self.sql("SELECT value FROM state WHERE person = ? AND key = ?", person, key)
        return json.loads(rows[0][0]) if rows else default

    def set_state(self, person: str, key: str, value: Any) -> None:
        """Keep a value that JSON can hold. None removes it."""
        if value is None:
            self.sql("DELETE FROM state WHERE person = ? AND key = ?", person, key)
        else:
            self.sql("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", person, key, _encode(value))

    def enqueue(self, target: str, event_id: str) -> None:
        self.sql("INSERT INTO outbox (target, event_id) VALUES (?, ?)", target, event_id)

    def parcels(self, target: str, limit: int) -> list[Parcel]:
        """The oldest events that are waiting for a target."""
        query = f"SELECT number, {_COLUMNS} FROM outbox JOIN events ON id = event_id WHERE target = ? ORDER BY number"
        return [Parcel(row[0], _event(row[1:])) for row in self.sql(f"{query} LIMIT ?", target, limit)]

    def delivered(self, parcels: Sequence[Parcel]) -> None:
        with self.transaction():
            for parcel in parcels:
                self.sql("DELETE FROM outbox WHERE number = ? AND event_id = ?", parcel.number, parcel.event.id)

    def backlog(self) -> dict[str, int]:
        """How many events are waiting for each target."""
        return dict(self.sql("SELECT target, count(*) FROM outbox GROUP BY target"))


def is_damage(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _event(row: Sequence[Any]) -> Event:
    return Event(row[0], row[1], row[2], row[3], json.loads(row[4]), row[5], row[6])
