"""From a device's own time, or its lack of one, to the hub's."""

import math
import statistics
from collections import deque
from itertools import combinations
from typing import Protocol

from stream_core.packet import NO_SAMPLES, Packet
from stream_core.packet_clock import PacketClock, StampedPacket

WINDOW_S = 30.0  # Long enough to hold a notification that met no delay.
WINDOWS = 20
MIN_DRIFT_WINDOWS = 3
OFFSET_WINDOWS = 4  # Older ones would multiply the error of the drift.
MAX_DRIFT = 0.005  # A calibrated RC oscillator. A crystal is a hundred times better.
MAX_SLEW = 0.01  # How fast the offset is corrected within a stream: the most that it can bend a cadence.
BREAK_S = 0.5  # Over a hole this long no bout goes on, so the offset may jump.
MAX_EARLY_S = 1.0  # Samples can't arrive before they are taken: the device's clock was set.
MAX_LATE_S = 3.0  # After a reconnection, this late means that the device restarted.

GROUP_S = 0.5
RATE_CHECK_S = 4.0
MAX_PAUSE_S = 1.0
MAX_RATE_ERROR = 0.1  # Further from every rate that the device has, a count shows losses or a burst.


class Clock(Protocol):
    def place(self, packet: Packet, arrival_s: float) -> Packet:
        """Samples in the time of `arrival_s`, which is when the packet's last one arrived."""

    def overdue(self, now_s: float) -> Packet:
        """What was held back for samples that have stopped coming. It must reach the hub before that ends the walk."""

    def flush(self) -> Packet:
        """The link has ended: whatever was held back."""


class DeviceClock:
    """Unwraps a device's clock and tracks its offset and drift.

    The radio only ever adds delay, so the quickest notifications show the true offset. The drift is the median slope
    between those of each half minute (Theil-Sen), which a spell of bad reception doesn't bend.
    """

    def __init__(self, wrap_s: float | None = None) -> None:
        self.drift = 0.0  # Hub seconds gained for each second of the device.
        self._wrap_s = wrap_s
        self._quickest: deque[tuple[float, float]] = deque(maxlen=WINDOWS)  # Device time, and arrival less that.
        self._window_end_s = self._device_s = self._placed_s = -math.inf
        self._offset_s = 0.0
        self._linked = False

    def place(self, packet: Packet, arrival_s: float) -> Packet:
        device_s = packet.time_s + self._wraps_s(float(packet.time_s[-1]), arrival_s)
        if self._linked and -BREAK_S < device_s[0] - self._device_s <= 0:
            new = device_s > self._device_s
            packet, device_s = packet[new], device_s[new]
            if not len(packet):
                return packet
        first_s, last_s = float(device_s[0]), float(device_s[-1])
        step_s = first_s - self._device_s
        broken = not (self._linked and 0 < step_s < BREAK_S)
        if broken and not self._is_same_clock(last_s, arrival_s, step_s):
            self._quickest.clear()
        self._observe(last_s, arrival_s - last_s)
        target_s = min(lag_s + self.drift * (last_s - at_s) for at_s, lag_s in list(self._quickest)[-OFFSET_WINDOWS:])
        if broken:
            self._offset_s = max(target_s, self._placed_s + BREAK_S - first_s)
            time_s = device_s + self._offset_s
        else:
            slew = min(max((target_s - self._offset_s) / (last_s - self._device_s), -MAX_SLEW), MAX_SLEW)
            time_s = device_s + self._offset_s + slew * (device_s - self._device_s)
            self._offset_s += slew * (last_s - self._device_s)
        self._device_s, self._placed_s, self._linked = last_s, float(time_s[-1]), True
        return Packet(time_s, packet.acc_mps2, packet.gyr_dps)

    def overdue(self, now_s: float) -> Packet:
        return NO_SAMPLES

    def flush(self) -> Packet:
        self._linked = False
        return NO_SAMPLES

    def _wraps_s(self, device_s: float, arrival_s: float) -> float:
        """The hub's clock tells how often the device's has wrapped, also over a long time apart."""
        if self._wrap_s is None or not self._quickest:
            return 0.0
        return self._wrap_s * round((arrival_s - self._offset_s - device_s) / self._wrap_s)

    def _is_same_clock(self, device_s: float, arrival_s: float, step_s: float) -> bool:
        if not self._quickest or step_s <= 0:
            return False
        late_s = arrival_s - device_s - self._offset_s - self.drift * step_s
        return late_s > -MAX_EARLY_S and (self._linked or late_s < MAX_LATE_S)

    def _observe(self, device_s: float, lag_s: float) -> None:
        if self._quickest and device_s < self._window_end_s:
            at_s, least_s = self._quickest[-1]
            if lag_s < least_s + self.drift * (device_s - at_s):
                self._quickest[-1] = (device_s, lag_s)
            return
        pairs = [(a, b) for a, b in combinations(self._quickest, 2) if b[0] - a[0] >= WINDOW_S]
        if len(self._quickest) >= MIN_DRIFT_WINDOWS and pairs:
            slope = statistics.median((b[1] - a[1]) / (b[0] - a[0]) for a, b in pairs)
            self.drift = min(max(slope, -MAX_DRIFT), MAX_DRIFT)
        self._quickest.append((device_s, lag_s))
        self._window_end_s = device_s + WINDOW_S


class ArrivalClock:
    """Times for a device that sends none, from when its samples arrive and how many there are.

    The device is asked for `rate_hz`. If it keeps to another of its `rates_hz`, that is soon measured and used.
    """

    def __init__(self, rate_hz: float, rates_hz: tuple[float, ...]) -> None:
        self.rate_hz, self._rates_hz = rate_hz, rates_hz
        self._clock = PacketClock()
        self._group: list[Packet] = []
        self._grouped = self._counted = self._seq = 0
        self._t0_s = math.inf
        self._arrival_s = self._group_from_s = self._counted_from_s = -math.inf

    def place(self, packet: Packet, arrival_s: float) -> Packet:
        # A group ends only between bursts, so that it holds the sample that was delayed least.
        apart_s = arrival_s - self._arrival_s
        is_due = arrival_s - self._group_from_s >= GROUP_S and apart_s > 0.25 / self.rate_hz
        placed = self._close_group() if is_due or self._grouped > RATE_CHECK_S * self.rate_hz else NO_SAMPLES
        self._measure_rate(len(packet), arrival_s, apart_s)
        if not self._group:
            self._group_from_s = arrival_s
        self._group.append(packet)
        self._grouped += len(packet)
        t0_s = arrival_s - (self._grouped - 1) / self.rate_hz
        self._t0_s, self._arrival_s = min(self._t0_s, t0_s), arrival_s
        return placed

    def overdue(self, now_s: float) -> Packet:
        return self._close_group() if now_s - self._arrival_s > MAX_PAUSE_S else NO_SAMPLES

    def flush(self) -> Packet:
        placed = self._close_group()
        self._clock = PacketClock()
        return placed

    def _close_group(self) -> Packet:
        if not self._group:
            return NO_SAMPLES
        samples = Packet.join(self._group)
        self._seq += 1
        stamped = StampedPacket(self._t0_s, self.rate_hz, samples.acc_mps2, samples.gyr_dps, self._seq)
        self._group, self._grouped, self._t0_s = [], 0, math.inf
        return self._clock.place(stamped) or NO_SAMPLES

    def _measure_rate(self, samples: int, arrival_s: float, apart_s: float) -> None:
        self._counted += samples
        elapsed_s = arrival_s - self._counted_from_s
        if apart_s <= MAX_PAUSE_S and elapsed_s >= RATE_CHECK_S:
            measured_hz = self._counted / elapsed_s
            nearest_hz = min(self._rates_hz, key=lambda rate_hz: abs(math.log(rate_hz / measured_hz)))
            if nearest_hz != self.rate_hz and abs(measured_hz / nearest_hz - 1) < MAX_RATE_ERROR:
                self.rate_hz, self._clock = nearest_hz, PacketClock()
        if apart_s > MAX_PAUSE_S or elapsed_s >= RATE_CHECK_S:
            self._counted, self._counted_from_s = 0, arrival_s
