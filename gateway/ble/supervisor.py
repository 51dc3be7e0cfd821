"""Keeps every Bluetooth sensor connected and streaming, for ever."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from bleak import BleakClient

from gateway.backoff import Backoff
from gateway.ble import radio
from gateway.ble.device import Device
from gateway.ble.devices import DEVICES, recognise
from gateway.ble.feed import Feed, UnixOffset
from gateway.ble.gatt import DeviceError, Gatt
from gateway.ble.radio import ANSWER_S, BLE_ERRORS
from gateway.intake import Intake
from gateway.reports.decode import QUIET_S
from gateway.sparse_log import SparseLog

CONNECT_S = 20.0
START_S = 30.0
STOP_S = 3.0
BATTERY_EVERY_S = 300.0

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class BleSensor:
    id: str
    address: str
    kind: str | None = None  # A key of DEVICES. Without one, the device is recognised when it is connected.
    fast: bool = False


@dataclass(frozen=True, slots=True)
class Pace:
    """How patient the supervisor is."""

    scan_s: float = 6.0  # Sensors advertise every second or two. Others wait while one is sought.
    batch_s: float = 0.5
    silent_s: float = 10.0  # A Polar's frames can be 2 s apart.
    first_retry_s: float = 0.5
    longest_retry_s: float = 15.0  # Someone who comes back into range should not go unwatched for long.


class Supervisor:
    """Scans and connects for one sensor at a time, as BlueZ demands. Once connected, they all stream at once."""

    def __init__(
        self,
        sensors: Sequence[BleSensor],
        intake: Intake,
        pace: Pace | None = None,
        now_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._sensors, self._intake, self._pace, self._now_s = sensors, intake, pace or Pace(), now_s
        self._radio = asyncio.Lock()
        self._unix_offset = UnixOffset()
        self._log = SparseLog(log)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for sensor in self._sensors:
                tasks.create_task(self._keep_connected(sensor))

    async def _keep_connected(self, sensor: BleSensor) -> None:
        health = self._intake.health[sensor.id]
        feed = Feed(sensor.id, self._intake, self._unix_offset)
        backoff = Backoff(self._pace.longest_retry_s, self._pace.first_retry_s)
        while True:
            packets = health.packets
            try:
                await self._connect(sensor, feed)
                problem = "The link dropped. The sensor is out of range, switched off or empty."
            except DeviceError as error:
                problem = str(error)
            except Exception as error:  # bleak's own, D-Bus's, or a fault of ours: none may stop the other sensors.
                problem = f"The connection failed ({str(error) or type(error).__name__}). Bring the sensor closer."
            finally:
                health.linked = None  # A relay may be hearing it.
            if health.packets > packets:
                backoff.reset()
            health.problem = problem
            self._log.warn(f"{sensor.id} {problem}", f"{sensor.id}: {problem}")
            await backoff.wait()

    async def _connect(self, sensor: BleSensor, feed: Feed) -> None:
        ended, client = asyncio.Event(), None
        try:
            async with self._radio:
                found = await radio.find(sensor.address, self._pace.scan_s)
                if found is None and await radio.release(sensor.address):
                    found = await radio.find(sensor.address, self._pace.scan_s)
                if found is None:
                    raise DeviceError(radio.not_found(sensor.address))
                client = BleakClient(found, lambda _client: ended.set(), timeout=CONNECT_S)
                async with asyncio.timeout(CONNECT_S + ANSWER_S):
                    await client.connect()
            ended.clear()  # bleak may have needed more than one attempt.
            device = _device_for(sensor, found.name or "", [service.uuid for service in client.services])
            gatt = Gatt(client, self._now_s, ended)
            try:
                await self._stream(sensor, device, gatt, feed)
            finally:
                if client.is_connected:
                    with suppress(*BLE_ERRORS):
                        async with asyncio.timeout(STOP_S):
                            await device.stop(gatt)
        finally:
            if client is not None:  # Also after a drop, or bleak keeps a file descriptor.
                with suppress(*BLE_ERRORS):
                    async with asyncio.timeout(STOP_S):
                        await client.disconnect()

    async def _stream(self, sensor: BleSensor, device: Device, gatt: Gatt, feed: Feed) -> None:
        async with asyncio.timeout(START_S):
            await device.start(gatt)
        log.info("%s: connected to a %s.", sensor.id, device.label)
        self._intake.health[sensor.id].linked = True
        battery = asyncio.create_task(_watch_battery(device, gatt))
        heard_s = self._now_s()
        try:
            while not gatt.ended.is_set():
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._pace.batch_s):
                        await gatt.ended.wait()
                heard_s = self._drain(sensor, device, gatt, feed) or heard_s
                feed.release_overdue(self._now_s())
                async with asyncio.timeout(ANSWER_S):
                    await device.acknowledge(gatt)
                silent_s = QUIET_S if self._intake.health[sensor.id].sends_reports else self._pace.silent_s
                if self._now_s() - heard_s > silent_s:
                    raise DeviceError("It is connected but sends no samples. If that lasts, restart the sensor.")
        finally:
            battery.cancel()
            self._drain(sensor, device, gatt, feed)
            feed.flush()

    def _drain(self, sensor: BleSensor, device: Device, gatt: Gatt, feed: Feed) -> float | None:
        notifications = list(gatt.waiting)
        gatt.waiting.clear()
        for _ in range(gatt.overflowed):
            self._intake.drop(sensor.id, "it notifies faster than any motion sensor does. Check its firmware.")
        gatt.overflowed = 0
        return feed.push(device, notifications)


def _device_for(sensor: BleSensor, name: str, services: list[str]) -> Device:
    kind = DEVICES[sensor.kind] if sensor.kind else recognise(name, services)
    if kind is None:
        raise DeviceError(f"{sensor.address} is no sensor that Surefoot knows. Check the address with `surefoot scan`.")
    if kind.service not in services:
        raise DeviceError(
            f"{sensor.address} lacks the service of a {kind.label}. Check the address and 'device' in the config, "
            "and update the sensor's firmware."
        )
    return kind(sensor.fast)


async def _watch_battery(device: Device, gatt: Gatt) -> None:
    while True:
        with suppress(*BLE_ERRORS):  # Samples matter more, and the watchdog sees to a dead link.
            async with asyncio.timeout(ANSWER_S):
                await device.read_battery(gatt)
        await asyncio.sleep(BATTERY_EVERY_S)
