"""The questions of `surefoot init`. A wrong answer is asked for again."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import typer
from pydantic import ValidationError

from gateway.ble.gatt import DeviceError
from gateway.ble.radio import Nearby, scan
from stream_core.errors import ConfigError, SurefootError
from stream_core.placement import Placement
from surefoot.api import checked_height
from surefoot.config.section import checked_id
from surefoot.config.sensors import MqttConfig, SensorConfig
from surefoot.setup.checks import notifier_for
from surefoot.setup.draft import LOCAL_BROKER, Draft, DraftSensor

SCAN_S = 4.0
SOURCES = {
    "ble": "a Bluetooth sensor",
    "http": "a phone with Sensor Logger",
    "phyphox": "a phone with phyphox",
    "mqtt": "a sensor or a relay that sends to an MQTT broker",
}

Answer = TypeVar("Answer")


def ask() -> Draft:
    try:
        person = _ask("A short name for the person", checked_id, Draft.person)
        height_m = _ask("Their height in metres, if you know it", _height_m, "")
        sensors = [_sensor([])]
        while typer.confirm("Add another sensor?", default=sensors[-1].placement == Placement.LEFT_FOOT):
            sensors.append(_sensor(sensors))
        needs_broker = any(sensor.source == "mqtt" for sensor in sensors)
        broker = _ask("The broker's URL", lambda url: MqttConfig(url=url).url, LOCAL_BROKER) if needs_broker else None
        notify = _ask("An Apprise URL for alerts, such as ntfys://HOST/TOPIC, or nothing for now", _notify, "")
    except typer.Abort:
        raise ConfigError("No config was written. To skip the questions, give flags: see --help.") from None
    return Draft(sensors, person, height_m, broker=broker, notify=notify)


def _sensor(earlier: Sequence[DraftSensor], likeliest: str | None = None) -> DraftSensor:
    typer.echo("\n".join(f"  {source:<8} {meaning}" for source, meaning in SOURCES.items()))
    source = _choose("Which kind of sensor", list(SOURCES), likeliest or (earlier[-1].source if earlier else "ble"))
    address, taken = None, [sensor.address for sensor in earlier]
    if source == "ble":
        if (address := _bluetooth_address(taken)) is None:
            return _sensor(earlier, "http")
    elif source == "phyphox":
        address = _ask("The address that phyphox shows", lambda url: _checked(source="phyphox", url=url).url)
    usual = "pocket" if source in ("http", "phyphox") else "waist"
    after_left_foot = earlier and earlier[-1].placement == Placement.LEFT_FOOT
    placement = _choose("Where is it worn", list(Placement), "right_foot" if after_left_foot else usual)
    alike = sum(sensor.placement == placement for sensor in earlier)
    return DraftSensor(f"{placement}{alike + 1}" if alike else placement, placement, source, address)


def _bluetooth_address(taken: Sequence[str | None]) -> str | None:
    typer.echo("Switch the sensor on. Listening...")
    found: list[Nearby] = []
    try:
        found = [nearby for nearby in asyncio.run(scan(SCAN_S)) if nearby.device and nearby.address not in taken]
        typer.echo("\n".join(f"  {n}  {nearby}" for n, nearby in enumerate(found, 1)) or "No sensor was found.")
    except DeviceError as error:
        typer.echo(error)
    numbered = {str(n): nearby.address for n, nearby in enumerate(found, 1)}
    return _ask(
        "Its number, or its address" if found else "Its address, or nothing to go back",
        lambda answer: _checked(source="ble", address=numbered.get(answer, answer)).address if answer else None,
        "1" if found else "",
    )


def _checked(**keys: Any) -> SensorConfig:
    return SensorConfig(id="sensor", **keys)


def _height_m(answer: str) -> float | None:
    try:
        return checked_height(float(answer.replace(",", "."))) if answer else None
    except ValueError:
        raise ConfigError("Give a number, such as 1.68.") from None


def _notify(answer: str) -> list[str]:
    return [answer] if answer and notifier_for(answer) else []


def _choose(question: str, choices: Sequence[str], default: str) -> str:
    def chosen(answer: str) -> str:
        if answer.lower() not in choices:
            raise ConfigError(f"Answer one of: {', '.join(choices)}.")
        return answer.lower()

    return _ask(f"{question} ({', '.join(choices)})", chosen, default)


def _ask(question: str, understand: Callable[[str], Answer], default: str | None = None) -> Answer:
    while True:
        try:
            return understand(typer.prompt(question, default=default, show_default=bool(default)).strip())
        except ValidationError as error:
            typer.echo(error.errors()[0]["msg"].removeprefix("Value error, "))
        except (ValueError, SurefootError) as error:
            typer.echo(error)
