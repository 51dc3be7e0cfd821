"""One person's watchers over a real store, with a clock that the test moves."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from stream_core.events import Bout, Epoch, Fall
from surefoot import alerts
from surefoot.alerts import routing
from surefoot.alerts.escalation import escalate
from surefoot.alerts.letters import next_letter, overtaken
from surefoot.config import Config
from surefoot.days import DayWatcher
from surefoot.events import Source
from surefoot.store import Store
from surefoot.tracker import Tracker
from surefoot.wiring import ledger_for

ZONE = ZoneInfo("Europe/Stockholm")
BELT, BAND = Source("resident", "belt", "waist"), Source("resident", "band", "wrist")
DAY_S = 86_400


def local(text, fold=0):
    return datetime.fromisoformat(text).replace(tzinfo=ZONE, fold=fold).timestamp()


def config_of(*caregivers, dashboard=None, **settings):
    """The caregivers' URLs are only named: nothing here sends."""
    return Config.model_validate(
        {
            "person": [{"id": "resident", "name": "Mum", "timezone": ZONE.key}, {"id": "other", "timezone": "UTC"}],
            "caregiver": [{"notify": ["json://127.0.0.1/unused"], **each} for each in caregivers or [{"id": "family"}]],
            "alerts": settings,
            "dashboard": dashboard or {},
        }
    )


def walk(start_s, duration_s=40.0, speed_mps=1.0, **figures):
    usual = {"cadence_spm": 105.0, "stride_time_cv_pct": 3.0, "step_regularity": 0.8, "stride_regularity": 0.8}
    steps = round(duration_s * 1.75)
    return Bout(start_s, start_s, start_s + duration_s, steps, speed_mps=speed_mps, **{**usual, **figures})


class Home:
    def __init__(self, config=None, start="2026-05-04 12:00", *, live=True, notify=True, store=None):
        self.config, self.store = config or config_of(), store or Store()
        self._mode = {"live": live, "notify": notify}
        self.restart(local(start))

    def restart(self, now_s):
        self.ledger = ledger_for(self.store, self.config, self.config.people[0], **self._mode)
        self.ledger.now_s = now_s
        self.tracker = Tracker(self.ledger, [DayWatcher(self.ledger), *alerts.watchers(self.ledger, self.config)])
        # A live tracker logs a watcher's fault and goes on, which would hide it from a test.
        self.tracker._failed = lambda error: pytest.fail(repr(error))

    @property
    def now_s(self):
        return self.ledger.now_s

    def at(self, now_s):
        self.tracker.tick(now_s)
        escalate(self.store, self.config, now_s)

    def wait(self, seconds):
        self.at(self.now_s + seconds)

    def sees(self, finding, source=BELT):
        self.at(max(self.now_s, finding.end_s))
        self.tracker.push([(source, finding)])

    def falls(self, source=BELT, ago_s=7.0):
        at_s = self.now_s - ago_s
        self.sees(Fall(at_s, at_s + 5), source)
        return at_s

    def rests(self, seconds):
        start_s = self.now_s
        for at_s in range(0, seconds, 300):
            self.sees(Epoch(start_s + at_s, start_s + at_s + 300, 300.0, 0.0))

    def spends_days(self, speeds_mps, source=BELT, walks=6):
        """A day of walks at each speed, from tomorrow morning on. None is a day without data."""
        for speed_mps in speeds_mps:
            morning_s = self.ledger.span_of(self.ledger.date_of(self.now_s))[1] + 9 * 3600
            self.at(morning_s)
            for hour in range(walks if speed_mps else 0):
                self.sees(walk(morning_s + hour * 3600, speed_mps=speed_mps), source)

    def alerts(self, kind):
        return [alert for alert in self.ledger.events("alert") if alert["kind"] == kind]

    def mail(self, caregiver_id="family"):
        """The messages that would go to a caregiver now."""
        caregiver = next(each for each in self.config.caregivers if each.id == caregiver_id)
        target, letters = routing.targets_of(caregiver)[0], []
        self.store.delivered(overtaken(self.store.parcels(target, 1000), self.config, self.now_s))
        while letter := next_letter(self.store.parcels(target, 1000), caregiver, self.config, self.now_s):
            self.store.delivered(letter.parcels)
            letters.append(letter.words)
        return letters
