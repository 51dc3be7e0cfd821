"""Plays a recording to a broker as a sensor would."""

import asyncio
import hashlib
import json
import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import aiomqtt
import numpy as np

from gateway.files import ReadOptions, open_recording
from gateway.mqtt import Broker, connect, packet_topic
from gateway.wire import encode_json, stamp
from stream_core.packet import Packet
from surefoot.events import iso_time
from surefoot.live import is_plausible

PACKET_S = 1.0
# A broker sends a retained message straight after it grants the subscription.
RETAINED_WAIT_S = 0.5
# Between two recordings: too long for a hub to take them for one walk, or the pause for lost packets.
APART_S = 15.0
KEPT = "It keeps the times that it has had, so a hub that has it adds nothing. --new dates it now."


@dataclass(frozen=True, slots=True)
class Publication:
    """What to play, as which sensor, and how many times faster than life."""

    path: Path
    options: ReadOptions
    sensor: str
    speed: float = 1.0
    # Whether to date it now even if it has a clock, or was published before.
    as_new: bool = False


class _Survey(NamedTuple):
    digest: str
    duration_s: float
    recorded_s: float | None


class _Marker(NamedTuple):
    """What the broker retains of the last recording that was given new times."""

    digest: str
    start_s: float
    duration_s: float


async def publish(what: Publication, broker: Broker, tell: Callable[[str], None]) -> None:
    survey = _survey(what)
    async with connect(broker) as client:
        start_s = await _start_s(client, what, survey, tell)
        tell(f"Playing {what.path} to {broker} as {what.sensor}, dated from {iso_time(start_s)}.")
        began_s, seq = time.monotonic(), 0
        for packet in _seconds(what):
            await asyncio.sleep(began_s + float(packet.time_s[-1]) / what.speed - time.monotonic())
            for piece in stamp(packet):
                payload = encode_json(replace(piece, t0_s=start_s + piece.t0_s, seq=seq))
                await client.publish(packet_topic(what.sensor), payload, qos=1)
                seq += 1
        tell(f"Sent {seq} packets.")


def _survey(what: Publication) -> _Survey:
    """A first reading, which also refuses a damaged file before any of it is sent."""
    recording, digest = open_recording(what.path, what.options), hashlib.blake2b(digest_size=16)
    for packet in recording:
        digest.update(packet.acc_mps2.tobytes())
    return _Survey(digest.hexdigest(), recording.duration_s, recording.start_unix_s)


async def _start_s(client: aiomqtt.Client, what: Publication, survey: _Survey, tell: Callable[[str], None]) -> float:
    """The recording's own time if a hub would believe it, else the one it had when last published, else a new one."""
    if not what.as_new and survey.recorded_s is not None and is_plausible(survey.recorded_s, time.time()):
        tell(KEPT)
        return survey.recorded_s
    topic = f"surefoot/in/{what.sensor}/published"
    last = await _last_published(client, topic)
    if not what.as_new and last and last.digest == survey.digest:
        tell(KEPT)
        return last.start_s
    # Dated so that, however fast it is played, no sample is sent before its time.
    start_s = float(math.floor(time.time() - survey.duration_s * max(0.0, 1 - 1 / what.speed)))
    # Unless it would then overlap the one before, and a hub would drop its samples as known.
    if last and start_s < last.start_s + last.duration_s:
        start_s = float(math.ceil(last.start_s + last.duration_s + APART_S))
        tell("It is dated after the last recording of this sensor, which it would overlap. That is ahead of the clock.")
    marker = _Marker(survey.digest, start_s, survey.duration_s)
    await client.publish(topic, json.dumps(marker._asdict()), qos=1, retain=True)
    return start_s


async def _last_published(client: aiomqtt.Client, topic: str) -> _Marker | None:
    await client.subscribe(topic)
    with suppress(TimeoutError, ValueError, TypeError, KeyError):
        async with asyncio.timeout(RETAINED_WAIT_S):
            marker = json.loads((await anext(client.messages)).payload)
        return _Marker(marker["digest"], float(marker["start_s"]), float(marker.get("duration_s", 0)))
    return None


def _seconds(what: Publication) -> Iterator[Packet]:
    for chunk in open_recording(what.path, what.options):
        chunk = chunk[np.isfinite(chunk.time_s)]
        cuts = (np.flatnonzero(np.diff(chunk.time_s // PACKET_S)) + 1).tolist()
        yield from (chunk[start:stop] for start, stop in pairwise([0, *cuts, len(chunk)]) if stop > start)
