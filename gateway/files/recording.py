"""A recorded file as a stream of packets."""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import chain
from pathlib import Path

import numpy as np

from gateway.files.export import Export
from gateway.files.formats import recognise
from gateway.files.options import ReadOptions
from gateway.files.reading import Reading
from gateway.files.vetting import vetted
from gateway.files.zones import zone_named
from stream_core.errors import RecordingError
from stream_core.packet import Floats, Packet
from stream_core.timeline import TimelineRule

# Large enough for the pipeline's work on a packet to outweigh its overhead.
PACKET_SAMPLES = 1 << 16
# Unix seconds in a double are good to 0.2 µs. Rounding that away gives the same times however they were written.
_TIME_DECIMALS = 6
# A row this far from both its neighbours is no sample: a stale first record, a spreadsheet's total, a mistyped time.
_STRAY_S = 60.0


class Recording:
    """Iterate once for packets in m/s² and deg/s, whose times count from the first sample.

    Rows that are missing, repeated or out of order are passed on, for the timeline to count. If the file turns out
    to be cut short, `RecordingError` is raised after the last packet that is whole.
    """

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._export = Export(path, options)
        self._reading = Reading(str(path), options)
        self._ended = False
        self._rows = 0
        self._last_s = self._previous_s = self._set_back_s = 0.0
        try:
            self.format, packets = recognise(self._export, self._reading)
            self._packets = vetted(self._timed(packets), self._reading)
            self._first = next(self._packets)
        except RecordingError as error:
            # What else is wrong may only follow from the damage.
            raise self._damage("too little of it can be read") or error from None
        self._origin_s = _origin_s(self._first.time_s)
        self.start_unix_s = self._origin_s if self._reading.dated else None

    @property
    def zone(self) -> tzinfo | None:
        """Where it was recorded: by the file, by `--timezone`, or as was assumed for local times."""
        return self._reading.zone or zone_named(self._reading.options.timezone or "")

    @property
    def notes(self) -> list[str]:
        """What was assumed, dropped or lost so far, in plain words."""
        return self._reading.notes

    @property
    def rows(self) -> int:
        """The samples so far, as stored."""
        return self._rows + self._reading.merged_rows

    @property
    def duration_s(self) -> float:
        """From the first row to the last so far, as the recorder counts: gaps are in it, an app's pauses are not."""
        return self._last_s + self._set_back_s - self._reading.paused_s

    @property
    def progress(self) -> float:
        """The share that has been read, from 0 to 1."""
        begun = [source for source in self._export.sources if source.read_bytes]
        if self._ended or not begun:
            return float(self._ended)
        return sum(source.read_bytes for source in begun) / sum(source.stored_bytes for source in begun)

    def __iter__(self) -> Iterator[Packet]:
        for packet in chain([self._first], self._packets):
            time_s = np.round(packet.time_s - self._origin_s, _TIME_DECIMALS)
            self._rows += len(packet)
            self._follow_clock(time_s)
            yield Packet(time_s, packet.acc_mps2, packet.gyr_dps)
        self._ended = True
        if damage := self._damage(f"only the {self.rows:,} samples that are whole were read"):
            raise damage

    def _follow_clock(self, time_s: Floats) -> None:
        """A clock that is set back, as when a logger restarts, takes nothing from the duration."""
        steps_s = np.diff(time_s, prepend=self._previous_s)
        restarts = np.flatnonzero(steps_s < -TimelineRule().restart_s)
        self._set_back_s -= float(steps_s[restarts].sum())
        self._previous_s = float(time_s[-1])
        # The last few, since the very last may be out of order.
        self._last_s = float(time_s[restarts.max(initial=0) :][-100:].max())

    def _timed(self, packets: Iterator[Packet]) -> Iterator[Packet]:
        """The rows that have a time, in packets of a good size."""
        held: list[Packet] = []
        for packet in packets:
            timed = np.isfinite(packet.time_s)
            if not timed.all():
                with_values = np.isfinite(packet.acc_mps2[~timed]).any(axis=1)
                self._reading.count("Rows dropped for want of a readable time", int(with_values.sum()))
                packet = packet[timed]
            held.append(packet)
            if sum(map(len, held)) >= PACKET_SAMPLES:
                yield self._without_strays(Packet.join(held))
                held = []
        if len(rest := Packet.join(held)):
            yield self._without_strays(rest)

    def _without_strays(self, packet: Packet) -> Packet:
        if np.abs(np.diff(packet.time_s)).max(initial=0.0) <= _STRAY_S:
            return packet
        far = np.abs(np.diff(packet.time_s, prepend=-np.inf, append=np.inf)) > _STRAY_S
        alone = far[:-1] & far[1:]
        # If most rows stand alone, that is the rate, and it is refused by name.
        if not 0 < alone.sum() < len(packet) / 2:
            return packet
        self._reading.count("Rows dropped for being dated far from those around them", int(alone.sum()))
        return packet[~alone]

    def _damage(self, outcome: str) -> RecordingError | None:
        for source in self._export.sources:
            if source.damage:
                return RecordingError(f"{source.name} {source.damage}, so {outcome}. Copy or export it again.")
        return None


def _origin_s(time_s: Floats) -> float:
    """The first sample's time, though it may stand a few rows down."""
    return float(time_s[time_s >= time_s[0] - TimelineRule().reorder_s][:1000].min())


def open_recording(path: Path, options: ReadOptions | None = None) -> Recording:
    """Open a file, a zip or an export's folder, of any format that Surefoot knows. Raises `RecordingError`."""
    return Recording(path, options or ReadOptions())
