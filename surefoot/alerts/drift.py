"""A person's complete days, to drift alerts and word of recovery."""

from datetime import date, timedelta
from typing import TYPE_CHECKING

from models.drift.measures import LEAST_WALKING_S, MEASURES, Day
from stream_core.events import Finding
from surefoot.alerts.book import Book
from surefoot.days import USUAL_BOUT_S, weighted_mean
from surefoot.events import Event
from surefoot.ledger import Watcher
from surefoot.store import Store

if TYPE_CHECKING:
    from models.drift.monitor import DriftMonitor

# The date from which the baseline is learned, once a caregiver has accepted a new normal.
NORMAL_FROM = "normal_from"
# Late data may move an episode's dates by this much, and that is not news.
SAME_NEWS = timedelta(days=7)
_GAIT = ("speed_mps", "cadence_spm", "stride_time_cv_pct")


def counted_days(store: Store, person: str) -> list[Day]:
    """The stored days that count, since the last new normal."""
    first = store.state(person, NORMAL_FROM, "")
    return [_day(store, event) for event in store.events(person, "day") if _counts(event) and event["date"] >= first]


def monitor_of(days: list[Day]) -> "DriftMonitor":
    from models.drift.monitor import DriftMonitor  # Imports river, which a short replay never needs.

    monitor = DriftMonitor()
    for day in days:
        monitor.update(day)
    return monitor


def _counts(day: Event) -> bool:
    return day["complete"] and day["walking_s"] >= LEAST_WALKING_S


def _day(store: Store, event: Event) -> Day:
    figures = {measure.name: event[measure.name] for measure in MEASURES}
    figures |= store.state(event.person, f"main sensor {event['date']}", {})
    source = f"{event['main_sensor']} {event['main_placement']}"
    return Day(date.fromisoformat(event["date"]), source, event["walking_s"], event["wear_s"], figures)


class DriftWatcher(Watcher):
    """Keeps the drift alert in line with what the stored days say, however late or often they arrive."""

    def __init__(self, book: Book) -> None:
        super().__init__(book.ledger)
        self._book = book
        # A hub may have been killed between storing a day and judging it.
        self._changed = self.ledger.live
        self._has_new_day = False
        self._monitor: DriftMonitor | None = None
        self._last = date.min

    def push(self, event: Event, finding: Finding | None) -> None:
        if event.type != "day" or not _counts(event):
            return
        self._set_aside_other_sensors(event)
        day = _day(self.ledger.store, event)
        self._changed = self._has_new_day = True
        if self._monitor and day.date > self._last:
            self._monitor.update(day)
            self._last = day.date
        else:
            self._monitor = None

    def tick(self) -> None:
        if not self._changed:
            return
        self._changed = False
        if self._monitor is None:
            if not (days := counted_days(self.ledger.store, self.ledger.person)):
                return
            self._monitor, self._last = monitor_of(days), days[-1].date
        self._judge(self._monitor)
        if self._has_new_day:
            self._book.confirm("drift", self._end_s(self._last))
        if self.ledger.live:
            self._monitor = None  # By tomorrow another process may have added days, or accepted a new normal.

    def flush(self) -> None:
        self.tick()

    def _judge(self, monitor: "DriftMonitor") -> None:
        book, episode, alert = self._book, monitor.episode, self._book.current("drift")
        if episode is None:
            if alert:
                recovered = monitor.recovered and self._end_s(monitor.recovered) > alert["at_s"]
                word = book.writer.drift_over(alert["since_date"]) if recovered else None
                book.close("drift", self._end_s(self._last), word)
            return
        news = episode.news if episode.news > episode.found else episode.since
        if alert and self._end_s(news - SAME_NEWS) <= alert["at_s"]:
            return
        main = episode.changes[0]
        book.open(
            "drift",
            self._end_s(episode.news),
            book.writer.drift(episode.since, episode.changes, worse=bool(alert) and episode.news > episode.found),
            since_s=self.ledger.span_of(episode.since)[0],
            figures={
                "since_date": episode.since.isoformat(),
                "measure": main.measure,
                "usual": main.usual,
                "now": main.now,
            },
        )

    def _end_s(self, day: date) -> float:
        return self.ledger.span_of(day)[1]

    def _set_aside_other_sensors(self, day: Event) -> None:
        """A day's figures mix its sensors, so that wearing the wrist band for longer would look like a change."""
        bouts = self.ledger.events("bout", *self.ledger.span_of(date.fromisoformat(day["date"])))
        own = [bout for bout in bouts if (bout.sensor, bout.placement) == (day["main_sensor"], day["main_placement"])]
        if len(own) < len(bouts):
            long = [bout for bout in own if not bout["flags"] and bout["end_s"] - bout["walk_start_s"] >= USUAL_BOUT_S]
            timed = [(bout, bout["end_s"] - bout["start_s"]) for bout in long]
            figures = {name: weighted_mean(timed, name) for name in _GAIT}
            self.ledger.store.set_state(self.ledger.person, f"main sensor {day['date']}", figures)
