"""All of a person's measures and sensors, to episodes of drift."""

from collections import defaultdict, deque
from dataclasses import dataclass, replace
from datetime import date
from statistics import median

from models.drift.measures import AMOUNT, LEARNING_DAYS, LEAST_WALKING_S, MEASURES, Day
from models.drift.track import Change, Track

# Steps are compared only on days when the sensor was worn for this share of the usual time.
LEAST_WEAR_SHARE = 0.75
WEAR_DAYS = 28
# A change seen by a sensor that has since been out of use for this long is no longer followed.
LAPSE_DAYS = 28
# Within an episode, a further loss of this many standard deviations is news, but not within a fortnight of the
# last news. For the first week of that, the change is still being sized.
WORSE_SD = 2.5
QUIET_DAYS = 14
SIZING_DAYS = 7
# A normal day lies within this many standard deviations of the level.
BAND_SD = 2.0


@dataclass(frozen=True, slots=True)
class Band:
    """The normal range of a measure, in its own unit."""

    low: float
    usual: float
    high: float


@dataclass(frozen=True, slots=True)
class Episode:
    """A time in which walking is worse than the person's normal, by any measure."""

    since: date
    # The day on which it was found, and the last on which it was found or found to be clearly worse.
    found: date
    news: date
    # As they stood on the day of the news.
    changes: tuple[Change, ...]


class DriftMonitor:
    """Takes complete days in order. Its state follows from them alone, so it is rebuilt and never stored.

    >>> from datetime import timedelta
    >>> monitor = DriftMonitor()
    >>> for n in range(25):
    ...     speed_mps = 1.0 if n < 20 else 0.88
    ...     monitor.update(Day(date(2026, 1, 1) + timedelta(n), "belt", 900, 40_000, {"speed_mps": speed_mps}))
    >>> monitor.episode.since, monitor.episode.found
    (datetime.date(2026, 1, 21), datetime.date(2026, 1, 22))
    """

    def __init__(self) -> None:
        self.episode: Episode | None = None
        # The day on which the last episode ended in recovery, if it did.
        self.recovered: date | None = None
        # Sensors and placements disagree by more than a decline does, so each has baselines of its own.
        self._tracks: dict[str, list[Track]] = defaultdict(lambda: [Track(measure) for measure in MEASURES])
        self._wear_s: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=WEAR_DAYS))
        self._used: dict[str, date] = {}
        self._told_sd: dict[str, float] = {}

    def bands(self, source: str) -> dict[str, Band]:
        """The normal range of each measure that has been learned for a source."""
        bands = {}
        for track in self._tracks[source]:
            if (baseline := track.baseline).learned:
                edges = (baseline.level + side * BAND_SD * baseline.sd for side in (-1, 0, 1))
                bands[track.measure.name] = Band(*sorted(map(track.measure.unscaled, edges)))
        return bands

    def update(self, day: Day) -> None:
        if day.walking_s < LEAST_WALKING_S:
            return
        self._used[day.source] = day.date
        figures = {**day.figures, AMOUNT.name: self._steps_of_a_full_day(day)}
        for track in self._tracks[day.source]:
            if (value := figures.get(track.measure.name)) is not None and value > 0:
                track.update(day.date, value)
        lapsed = [source for source, used in self._used.items() if (day.date - used).days > LAPSE_DAYS]
        tracks = [track for source in self._used if source not in lapsed for track in self._tracks[source]]
        if changes := tuple(change for track in tracks if (change := track.change)):
            self._follow(day.date, changes)
        elif self.episode:
            unfollowed = any(track.since for source in lapsed for track in self._tracks[source])
            self.episode, self.recovered = None, None if unfollowed else day.date

    def _steps_of_a_full_day(self, day: Day) -> float | None:
        worn, steps = self._wear_s[day.source], day.figures.get(AMOUNT.name)
        if not steps or day.wear_s <= (LEAST_WEAR_SHARE * median(worn) if len(worn) >= LEARNING_DAYS / 2 else 0):
            return None
        # Short days never become the usual: the steps' baseline is of full days, and they would read as a decline.
        worn.append(day.wear_s)
        # A day's extra wear is mostly sleep, so only a shortfall is made up for.
        return steps * max(1.0, median(worn) / day.wear_s)

    def _follow(self, today: date, changes: tuple[Change, ...]) -> None:
        sizes = {change.measure: change.size_sd for change in changes}
        if self.episode is None:
            self.episode, self.recovered = Episode(min(c.since for c in changes), today, today, changes), None
            self._told_sd = sizes
        elif (days := (today - self.episode.news).days) <= SIZING_DAYS:
            self._told_sd |= {name: max(size, self._told_sd.get(name, size)) for name, size in sizes.items()}
        elif days >= QUIET_DAYS and any(self._is_worse(name, size) for name, size in sizes.items()):
            self.episode, self._told_sd = replace(self.episode, news=today, changes=changes), sizes

    def _is_worse(self, name: str, size_sd: float) -> bool:
        return size_sd > max(self._told_sd.get(name, 0.0), 1.0) + WORSE_SD
