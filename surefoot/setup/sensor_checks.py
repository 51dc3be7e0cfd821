"""`surefoot doctor`'s checks of the radio and of each sensor, which listen to real samples where they can."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from gateway.ble import radio
from gateway.ble.gatt import DeviceError
from gateway.ble.supervisor import Supervisor
from gateway.inbox import Inbox
from gateway.intake import Intake, SensorHealth
from gateway.mqtt import Broker, BrokerError, connect, packet_topic
from gateway.phones.phyphox import Phyphox, PhyphoxError
from gateway.reports.decode import Report
from stream_core.errors import SignalError, StoreError
from stream_core.gate import CELL_S
from stream_core.packet import Packet, magnitude
from stream_core.pipeline import Pipeline
from stream_core.quality import GRAVITY_RANGE_MPS2, MIN_CELL_SAMPLES
from surefoot.config import Config
from surefoot.config.sensors import SensorConfig
from surefoot.serving import only_hub_of
from surefoot.setup.push import push_url, refusal
from surefoot.setup.verdict import Grade, Verdict
from surefoot.sources import ble_sensor

SCAN_S = 6.0
ENOUGH_S = 2.0  # Of samples, to judge a sensor by.
MAX_CLOCK_ERROR_S = 60.0
LOW_BATTERY_PCT = 20.0


async def check_sensors(config: Config, seconds: float) -> list[Verdict]:
    if not config.sensors:
        return [Verdict("sensors", Grade.WARNING, "There is none. Add a [[person.sensor]].")]
    by_source = {
        source: [sensor for sensor in config.sensors if sensor.source == source]
        for source in ("ble", "mqtt", "http", "phyphox")
    }
    hub_runs = _is_hub_running(config)
    bluetooth, broker, phones = await asyncio.gather(
        _check_bluetooth(by_source["ble"], seconds, hub_runs),
        _check_mqtt(by_source["mqtt"], config.mqtt.broker() if config.mqtt else None, seconds),
        asyncio.gather(
            *(asyncio.to_thread(_check_http, config, sensor, hub_runs) for sensor in by_source["http"]),
            *(asyncio.to_thread(_check_phyphox, sensor) for sensor in by_source["phyphox"]),
        ),
    )
    return [*bluetooth, *broker, *phones]


def judge(sensor: SensorConfig, samples: Packet, health: SensorHealth) -> Verdict:
    """Whether the hub can use these samples."""
    verdict = partial(_verdict, sensor)
    median_mps2 = float(np.median(magnitude(samples.acc_mps2)))
    if not GRAVITY_RANGE_MPS2[0] < median_mps2 < GRAVITY_RANGE_MPS2[1]:
        return verdict(Grade.FAILED, f"Its acceleration is about {median_mps2:.1f}, not 9.8. Send m/s², with gravity.")
    pipeline = Pipeline(sensor.placement)
    try:
        pipeline.push(samples)
        pipeline.flush()
    except SignalError as error:
        return verdict(Grade.FAILED, str(error))
    rate_hz = pipeline.counts.rate_hz or 0.0
    if rate_hz * CELL_S < MIN_CELL_SAMPLES:
        return verdict(Grade.FAILED, "Its rate is too low to find steps. Send 10 Hz at the least, and better 50.")
    facts = f"{rate_hz:.0f} Hz, {'no' if samples.gyr_dps is None else 'with'} gyroscope"
    facts += "." if health.battery_pct is None else f", battery {health.battery_pct:.0f}%."
    if abs(off_s := time.time() - samples.time_s[-1]) > MAX_CLOCK_ERROR_S:
        return verdict(Grade.WARNING, f"{facts} Its times are {abs(off_s):.0f} s from the hub's. Set its clock.")
    if health.malformed:
        return verdict(Grade.WARNING, f"{facts} {health.malformed} packets were malformed. Check its firmware.")
    if health.battery_pct is not None and health.battery_pct < LOW_BATTERY_PCT:
        return verdict(Grade.WARNING, f"{facts} Charge it.")
    return verdict(Grade.OK, facts)


async def _check_bluetooth(sensors: Sequence[SensorConfig], seconds: float, hub_runs: bool) -> list[Verdict]:
    if not sensors:
        return []
    try:
        heard = {nearby.address: nearby for nearby in await radio.scan(min(SCAN_S, seconds / 4))}
    except DeviceError as error:
        return [Verdict("radio", Grade.FAILED, str(error))]
    verdicts = [Verdict("radio", Grade.OK, f"It hears {len(heard)} devices.")]
    free = []
    for sensor in sensors:  # A sensor takes one connection, and a running hub's or relay's must not be broken.
        if sensor.address in heard and heard[sensor.address].rssi_dbm is None:
            verdicts.append(_verdict(sensor, Grade.OK, "Connected to this computer."))
        elif not hub_runs:
            free.append(sensor)
        elif sensor.address in heard:
            message = "In range, but the hub is not connected to it. Stop the hub and run this again to see why."
            verdicts.append(_verdict(sensor, Grade.FAILED, message))
        else:
            verdicts.append(_verdict(sensor, Grade.FAILED, radio.not_found(str(sensor.address))))
    intake = Intake(sensor.id for sensor in free)
    supervisor = Supervisor([ble_sensor(sensor) for sensor in free], intake)
    return verdicts + await _listen(free, intake, supervisor.run, seconds, lambda s: radio.not_found(str(s.address)))


async def _check_mqtt(sensors: Sequence[SensorConfig], broker: Broker | None, seconds: float) -> list[Verdict]:
    if broker is None:
        return [_verdict(sensor, Grade.FAILED, "It needs a broker. Add an [mqtt] table.") for sensor in sensors]
    intake = Intake(sensor.id for sensor in sensors)

    async def receive() -> None:
        inbox = Inbox(intake)
        try:
            async with connect(broker) as client:
                await client.subscribe(packet_topic("+"))
                async for message in client.messages:
                    inbox.receive(message.topic.value.split("/")[2], message.payload)
        except BrokerError:
            for health in intake.health.values():
                health.problem = "It can't be heard without the broker. Fix that first."
            intake.close()

    def silence(sensor: SensorConfig) -> str:
        others = f" {intake.unknown_packets} packets came under other ids." if intake.unknown_packets else ""
        return (
            f"Nothing came on {packet_topic(sensor.id)}.{others} Switch it on, and check its topic and login. "
            "For a device that reports its own bouts every five minutes, give --seconds 330."
        )

    return await _listen(sensors, intake, receive, seconds, silence)


async def _listen(
    sensors: Sequence[SensorConfig],
    intake: Intake,
    source: Callable[[], Awaitable[None]],
    seconds: float,
    silence: Callable[[SensorConfig], str],
) -> list[Verdict]:
    if not sensors:
        return []
    packets: dict[str, list[Packet]] = {sensor.id: [] for sensor in sensors}
    waiting = set(packets)
    reported: dict[str, str] = {}
    running = asyncio.ensure_future(source())
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            async for sensor_id, packet in intake:
                if isinstance(packet, Report):
                    reported[sensor_id] = (
                        f"It reports its own bouts from the {packet.placement}, model {packet.model_id}."
                    )
                    waiting.discard(sensor_id)
                elif sensor_id in waiting:
                    packets[sensor_id].append(packet)
                    if abs(packet.time_s[-1] - packets[sensor_id][0].time_s[0]) >= ENOUGH_S:
                        waiting.remove(sensor_id)
                if not waiting:
                    break
    running.cancel()
    await asyncio.wait([running])
    return [
        _verdict(sensor, Grade.OK, reported[sensor.id])
        if sensor.id in reported
        else judge(sensor, Packet.join(packets[sensor.id]), intake.health[sensor.id])
        if packets[sensor.id]
        else _verdict(sensor, Grade.FAILED, intake.health[sensor.id].problem or silence(sensor))
        for sensor in sensors
    ]


def _check_http(config: Config, sensor: SensorConfig, hub_runs: bool) -> Verdict:
    server, url = config.dashboard, push_url(config.dashboard, sensor, "TOKEN")
    if hub_runs and (why := refusal(server, sensor)):
        return _verdict(sensor, Grade.FAILED, f"The hub doesn't take its messages ({why}). Restart the hub.")
    if server.loopback and not server.public_url:
        fix = f'Set listen = "0.0.0.0:{server.address[1]}".'
        return _verdict(sensor, Grade.WARNING, f"The hub listens on this computer alone, so no phone reaches it. {fix}")
    if not hub_runs:
        return _verdict(sensor, Grade.WARNING, f"Not tried, as the hub is not running. It should push to {url}")
    return _verdict(sensor, Grade.OK, f"The hub takes its messages at {url}")


def _check_phyphox(sensor: SensorConfig) -> Verdict:
    try:
        Phyphox(str(sensor.url)).check()
    except PhyphoxError as error:
        return _verdict(sensor, Grade.FAILED, str(error))
    return _verdict(sensor, Grade.OK, "phyphox answers, with an experiment that measures acceleration.")


def _is_hub_running(config: Config) -> bool:
    with suppress(OSError):
        if not (config.data_dir / "hub.lock").exists():
            return False
    try:
        with only_hub_of(config.data_dir):
            return False
    except StoreError:  # Also if the folder is another user's, whose hub is then best assumed to run.
        return True


def _verdict(sensor: SensorConfig, grade: Grade, message: str) -> Verdict:
    return Verdict(f"sensor {sensor.id}", grade, message)
