"""One recorded file on its way through the pipeline."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gateway.files import IndexRow, ReadOptions, open_recording
from stream_core.errors import RecordingError, SignalError
from stream_core.events import Bout, Finding
from stream_core.packet import Packet, powers
from stream_core.placement import Placement
from surefoot.events import Source, iso_time
from surefoot.scoring import Scorer

# The median comes from a histogram, so that a week needs no more memory than a minute.
BIN_MPS2 = 0.002
BINS = 20_000

_COUNTED = {
    "missing": "Rows taken as missing, being empty, NaN or all zero",
    "repeated": "Rows dropped for repeating a time",
    "reordered": "Rows that were out of order, and were sorted",
    "late": "Rows dropped for being too far out of order",
    "gaps": "Gaps, each of which ends any bout",
    "restarts": "Times that the clock stepped back",
}


@dataclass(frozen=True, slots=True)
class Worn:
    """A file, and where its sensor was worn."""

    # As the user wrote it.
    file: str
    path: Path
    placement: Placement
    sensor: str

    @staticmethod
    def of(row: IndexRow) -> "Worn":
        return Worn(row.file, row.path, row.placement, row.placement.value)


class Track:
    """Plays a file a piece at a time, and keeps what its summary needs."""

    def __init__(self, worn: Worn, options: ReadOptions) -> None:
        self.worn = worn
        self.recording = open_recording(worn.path, options)
        self.error: str | None = None
        self.done = False
        self._histogram = np.zeros(BINS, np.int64)
        self._steps = 0
        self._walking_s = self._weight = self._weighted_score = 0.0

    def begin(self, person: str, height_m: float, scorer: Scorer, start_s: float, chunk_s: float | None) -> None:
        """Put the file's first sample at `start_s`."""
        self.source = Source(person, self.worn.sensor, self.worn.placement.value)
        self.start_s = self.origin_s = self.reached_s = start_s
        self._stream = scorer.stream(self.worn.placement, height_m)
        self._packets = iter(self.recording)
        self._chunk_s = chunk_s

    def advance(self) -> list[Finding]:
        """The findings of the next piece. What is whole of a damaged file is analysed before `error` is set."""
        found: list[Finding] = []
        try:
            try:
                packet = next(self._packets, None)
            except RecordingError as error:
                packet, self.error = None, str(error)
            if packet is None:
                self.done = True
                found += self._stream.flush()
            for piece in self._pieces(packet) if packet else ():
                found += self._stream.push(piece)
        except SignalError as error:
            self.done, self.error = True, f"{self.worn.file}: {error}"
        for bout in found:
            if isinstance(bout, Bout):
                self._count(bout)
        return found

    def _pieces(self, packet: Packet) -> Iterator[Packet]:
        with np.errstate(all="ignore"):  # A corrupt row may hold any number.
            power = powers(packet.acc_mps2)
        sizes_mps2 = np.sqrt(power if power.min() > 0 else power[power > 0])
        bins = np.minimum(sizes_mps2 * (1 / BIN_MPS2), BINS - 1).astype(np.intp)
        self._histogram += np.bincount(bins, minlength=BINS)
        packet = packet.shifted(self.start_s)
        self.reached_s = float(np.fmax(self.reached_s, packet.time_s[-1]))
        cuts = [] if self._chunk_s is None else (np.flatnonzero(np.diff(packet.time_s // self._chunk_s)) + 1).tolist()
        return (packet[start:stop] for start, stop in pairwise([0, *cuts, len(packet)]))

    def _count(self, bout: Bout) -> None:
        self._steps += bout.steps
        self._walking_s += bout.duration_s
        if bout.score is not None and bout.confidence:
            self._weight += bout.duration_s * bout.confidence
            self._weighted_score += bout.duration_s * bout.confidence * bout.score

    def summary(self) -> dict[str, Any]:
        counts, recording = self._stream.counts, self.recording
        below = self._histogram.cumsum()
        return {
            "format": recording.format,
            "samples": recording.rows,
            "rate_hz": counts.rate_hz,
            "duration_s": recording.duration_s,
            "start": self._start(),
            "median_acc_mps2": (int(below.searchsorted(below[-1] / 2)) + 0.5) * BIN_MPS2 if below[-1] else None,
            "steps": self._steps,
            "walking_s": self._walking_s,
            "score": self._weighted_score / self._weight if self._weight else None,
            **{name: getattr(counts, name) for name in _COUNTED},
            "notes": [
                *recording.notes,
                *(f"{text}: {n:,}." for key, text in _COUNTED.items() if (n := getattr(counts, key))),
            ],
        }

    def _start(self) -> str | None:
        """With the offset of where it was recorded, if that is known, so that it shows the local hour."""
        start_s, zone = self.recording.start_unix_s, self.recording.zone
        if start_s is None or zone is None:
            return None if start_s is None else iso_time(start_s)
        return datetime.fromisoformat(iso_time(start_s)).astimezone(zone).isoformat(timespec="milliseconds")
