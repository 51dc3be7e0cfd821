"""One sensor's notifications, into the intake as packets with Unix times."""

import time
from collections.abc import Iterable

import numpy as np

from gateway.ble.clocks import Clock
from gateway.ble.device import Device
from gateway.intake import Intake
from gateway.limits import MAX_ACC_MPS2, MAX_GYR_DPS, MAX_PACKET_SAMPLES
from gateway.reports.notified import ReportClock
from stream_core.errors import PacketError
from stream_core.packet import Packet

CLOCK_STEP_S = 0.25


class UnixOffset:
    """Unix time less monotonic time. Arrivals are timed by the latter, so setting the hub's clock upsets no fit."""

    def __init__(self) -> None:
        self._offset_s = 0.0

    def __call__(self) -> float:
        offset_s = time.time() - time.monotonic()
        if abs(offset_s - self._offset_s) > CLOCK_STEP_S:  # Anything less is the time between the two readings.
            self._offset_s = offset_s
        return self._offset_s


class Feed:
    """Lasts across a sensor's connections, as does what it has learnt of the sensor's clock."""

    def __init__(self, sensor_id: str, intake: Intake, unix_offset: UnixOffset) -> None:
        self._sensor_id, self._intake, self._unix_offset = sensor_id, intake, unix_offset
        self._clock: Clock | None = None
        self._report_clock = ReportClock()

    def push(self, device: Device, notifications: Iterable[tuple[float, bytes]]) -> float | None:
        """Returns when the last notification that gave samples or a report arrived, if any did."""
        self._clock = self._clock or device.new_clock()
        placed, heard_s = [], None
        with np.errstate(all="ignore"):  # What is not finite is taken out below.
            for arrival_s, data in notifications:
                try:
                    packet = device.decode(data)
                    for report in device.take_reports():
                        unix_s, heard_s = arrival_s + self._unix_offset(), arrival_s
                        self._intake.offer(self._sensor_id, self._report_clock.place(report, unix_s))
                except PacketError as error:
                    self._intake.reject(self._sensor_id, error)
                    continue
                if len(packet):
                    placed.append(self._clock.place(packet, arrival_s - device.held_s))
                    heard_s = arrival_s
        self._offer(Packet.join(placed))
        if device.battery_pct is not None:
            self._intake.health[self._sensor_id].battery_pct = device.battery_pct
        return heard_s

    def release_overdue(self, now_s: float) -> None:
        if self._clock is not None:
            self._offer(self._clock.overdue(now_s))

    def flush(self) -> None:
        if self._clock is not None:
            self._offer(self._clock.flush())

    def _offer(self, packet: Packet) -> None:
        sane = (np.abs(packet.acc_mps2) <= MAX_ACC_MPS2).all(axis=1)
        if packet.gyr_dps is not None:
            sane &= (np.abs(packet.gyr_dps) <= MAX_GYR_DPS).all(axis=1)
        if not sane.all():
            self._intake.reject(
                self._sensor_id, PacketError("a sample is not finite, or is beyond any sensor's range.")
            )
            packet = packet[np.flatnonzero(sane)]
        for start in range(0, len(packet), MAX_PACKET_SAMPLES):
            self._intake.offer(self._sensor_id, packet[start : start + MAX_PACKET_SAMPLES].shifted(self._unix_offset()))
