"""Each bout's distance from the person's normal, to an alert within minutes."""

import math

from models.drift.unusual import Normal, UnusualGait, features
from stream_core.durations import DAY_S
from stream_core.events import Finding
from surefoot.alerts.book import Book
from surefoot.events import BOTH_FEET, Event, bout_of
from surefoot.ledger import Watcher

# Each sensor and placement has a normal of its own, under this prefix.
STATE = "gait "
# A spell that is over and back within this time is the same alert.
SAME_SPELL_S = 2 * DAY_S
# "Call and ask how they feel" is stale advice after this long. Drift takes up what lasts.
MATTERS_S = DAY_S / 2


def state_key(bout: Event) -> str:
    return f"{STATE}{bout.sensor} {bout.placement}"


class UnusualGaitWatcher(Watcher):
    def __init__(self, book: Book) -> None:
        super().__init__(book.ledger)
        self._book = book

    def push(self, event: Event, finding: Finding | None) -> None:
        if event.type != "bout" or (finding is None and event.placement != BOTH_FEET):
            return
        bout, key = bout_of(event), state_key(event)
        kept = self.ledger.state(key)
        # Late bouts are passed over, unless the last one was itself dated by a clock that was far ahead.
        if features(bout) is None or (kept and bout.start_s <= kept["last_s"] < self._horizon_s()):
            return
        gait = UnusualGait.from_state(kept["gait"]) if kept else UnusualGait(Normal(bout.start_s))
        before_s = gait.since_s
        gait.update(bout)
        self.ledger.set_state(key, {"last_s": bout.start_s, "gait": gait.state()})
        book, alert = self._book, self._book.current("unusual_gait")
        if gait.since_s is not None and before_s is None:
            if not book.merge("unusual_gait", bout.end_s, SAME_SPELL_S):
                words = book.writer.unusual_gait(gait.since_s, gait.reasons)
                book.open("unusual_gait", bout.end_s, words, since_s=gait.since_s, matters_s=MATTERS_S)
        elif alert and gait.since_s is None and (before_s is not None or bout.end_s - alert["at_s"] > SAME_SPELL_S):
            book.close("unusual_gait", bout.end_s)

    def _horizon_s(self) -> float:
        return self.ledger.now_s + DAY_S if self.ledger.live else math.inf
