"""A method's windows, kept in the store for the models that need more than one bout."""

import math
from collections import defaultdict

from models.methods.recipe import Day
from stream_core.events import Bout, Finding, Window
from stream_core.placement import Placement
from surefoot.events import BOTH_FEET, Event
from surefoot.fusion import counted
from surefoot.ledger import Ledger, Watcher
from surefoot.scoring import Scorer

PREFIX = "windows/"
# A bout counts when no better placed sensor saw most of it.
MIN_SHARE = 0.5


class WindowLog(Watcher):
    """Keeps each bout's windows under its id. Training and the hub read their rows back through the same methods."""

    def __init__(self, ledger: Ledger, scorer: Scorer) -> None:
        super().__init__(ledger)
        self._scorer = scorer

    def push(self, event: Event, finding: Finding | None) -> None:
        if not isinstance(finding, Bout) or finding.flags or _placement(event) not in self._scorer.placements:
            return
        windows = [
            [
                window.start_s,
                window.end_s,
                {name: v if math.isfinite(v) else None for name, v in window.features.items()},
            ]
            for window in self._scorer.recipe.windows(finding)
        ]
        if windows:
            kept = {"model": self._scorer.model_id, "end_s": finding.end_s, "windows": windows}
            self.ledger.store.set_state(self.ledger.person, PREFIX + event.id, kept)

    def rows(self, start_s: float, end_s: float, without: str | None = None) -> list[Window]:
        """The rows of the bouts that begin in a span, leaving out the bout with the id `without`."""
        bouts = [bout for bout in self.ledger.events("bout", start_s, end_s) if bout.id != without]
        bouts = [bout for bout in bouts if _placement(bout) in self._scorer.placements]
        if not self._scorer.recipe.devices:
            bouts = [bout for bout, share in counted(bouts) if share > MIN_SHARE]
        windows = defaultdict(list)
        for bout in bouts:
            kept = self.ledger.store.state(self.ledger.person, PREFIX + bout.id)
            # What was measured for another model may lack this one's features.
            for from_s, until_s, features in kept["windows"] if kept and kept["model"] == self._scorer.model_id else ():
                known = {name: math.nan if value is None else value for name, value in features.items()}
                windows[_placement(bout)].append(Window(from_s, until_s, known))
        return self._scorer.recipe.rows(windows)

    def day(self, event: Event) -> Day:
        """The day of a `day` event."""
        return Day(
            event["date"], event["wear_s"], self.rows(*self.ledger.span_of(self.ledger.date_of(event.unix_s or 0)))
        )

    def forget_before(self, time_s: float) -> None:
        self.ledger.store.sql(
            "DELETE FROM state WHERE person = ? AND key GLOB ? AND json_extract(value, '$.end_s') < ?",
            *(self.ledger.person, PREFIX + "*", time_s),
        )


def _placement(bout: Event) -> Placement:
    return Placement.LEFT_FOOT if bout.placement == BOTH_FEET else Placement(bout.placement or "")
