"""A device that runs the export, reporting to a real hub."""

import asyncio
import json
import subprocess
import sys
import time
from functools import partial

import pytest

from gateway.ble.supervisor import BleSensor, Pace, Supervisor
from gateway.intake import Intake
from gateway.mqtt import connect, packet_topic
from gateway.reports.decode import QUIET_S, decode_report
from gateway.simulator import Gait, simulate_rest, simulate_walk
from gateway.simulator.fall import simulate_fall
from stream_core.events import Bout, Fall, Notice
from stream_core.packet import Packet
from surefoot.live import LiveSensor
from tests.support import edge, firmware
from tests.support.bluez import FakeBlueZ, PrivateBus
from tests.support.edge import reports
from tests.support.live import drained, in_loop, running, until
from tests.support.mosquitto import Mosquitto
from tests.support.services import Hub, wait_for, write_recording

TABLES = "[alerts]\nfall_wait_s = 1\n" + "".join(
    f'[[person]]\nid = "{name}"\ntimezone = "UTC"\n[[person.sensor]]\nid = "{name}"\nplacement = "waist"\n'
    for name in ("raw", "edge", "stale")
)


def send(broker, sensor, payloads):
    async def publish():
        async with connect(broker.broker()) as client:
            for payload in payloads:
                await client.publish(packet_topic(sensor), payload, qos=1)

    asyncio.run(publish())


@pytest.mark.parametrize("recording", ["real", "simulated"])
def test_bouts_through_mosquitto_raise_the_same_risk_in_under_a_hundredth_of_the_bytes(tmp_path, request, recording):
    if recording == "real":
        paths = [request.getfixturevalue("shared") / f"data/ltmm/fl00{number}.csv.gz" for number in (1, 3, 4)]
        walks = [edge.read(path).shifted(100.0 * number) for number, path in enumerate(paths)]
    else:
        slow = Gait(speed_mps=0.6, cadence_spm=86)
        walks = [simulate_walk(70, slow, start_s=100.0 * number, rest_s=15, seed=number)[0] for number in range(3)]
    samples, start_s = Packet.join([*walks, simulate_rest(10, start_s=300.0)]), int(time.time()) - 400
    raw = edge.raw_packets(samples.shifted(start_s))
    sent = reports(samples, start_s)
    assert sum(map(len, sent)) < 0.01 * sum(map(len, raw))
    count = len(edge.on_hub(samples, "waist"))
    fall = reports(simulate_fall(), start_s + 320, "00c0ffee0000")

    with Mosquitto(tmp_path) as broker, Hub(tmp_path, broker.url, tables=TABLES) as hub:
        send(broker, "edge", [sent[0], b"SR" + bytes(30), *sent])
        send(broker, "stale", reports(samples, start_s, "00c0ffee0000") + fall)
        send(broker, "raw", raw)
        for name in ("edge", "raw"):
            wait_for(lambda name=name: len(hub.events("bout", name)) >= count, f"the bouts of {name}")
        wait_for(lambda: hub.events("fall", "stale"), "the fall")
        wait_for(lambda: any(a["kind"] == "fall" for a in hub.events("alert", "stale")), "the fall's alert")
    assert len(hub.events("bout", "edge")) == count, hub.log
    on_raw, on_edge = (hub.events("risk", name)[-1] for name in ("raw", "edge"))
    assert on_edge["score"] == pytest.approx(on_raw["score"], abs=0.005)
    assert (on_edge["level"], on_edge["reasons"]) == (on_raw["level"], on_raw["reasons"])
    assert on_edge["level"] != "unknown"
    raw_days, edge_days = (hub.events("day", name) for name in ("raw", "edge"))
    for figure in ("steps", "walks"):
        assert sum(day[figure] for day in edge_days) == pytest.approx(sum(day[figure] for day in raw_days), rel=0.02)
    assert hub.events("epoch", "edge")
    assert hub.events("bout", "stale") == []
    assert "unknown model version 00c0ffee0000" in hub.events("warning", "stale")[0]["message"]
    assert "Dropped a malformed packet of edge" in hub.log


def take(sensor, payload, placement="waist", now_s=edge.UNIX_S, uptime_s=0.0):
    return sensor.take(decode_report(payload), edge.scorer(), placement, now_s, uptime_s)


@pytest.fixture
def sensor():
    return LiveSensor("belt", partial(edge.scorer().stream, "waist", 1.68))


def test_a_device_set_up_for_another_placement_is_refused_until_that_is_put_right(sensor):
    (payload,) = reports(simulate_walk(20, rest_s=8)[0], edge.UNIX_S)
    (notice,) = take(sensor, payload, "wrist")
    assert "set up for the waist, and the config says wrist" in notice.message == sensor.problem
    (bout,) = take(sensor, payload)
    assert bout.score is not None
    assert sensor.problem is None


def test_a_device_whose_clock_was_never_set_is_given_the_hubs(sensor):
    (payload,) = reports(simulate_walk(20, rest_s=8)[0], 0)
    notice, bout = take(sensor, payload)
    assert isinstance(notice, Notice)
    assert edge.UNIX_S - 10 < bout.end_s < edge.UNIX_S


def test_walking_on_after_a_fall_is_told_before_the_bout_ends(sensor):
    samples = Packet.join([simulate_fall(), simulate_walk(60, start_s=16.0)[0].between(0, 50)])
    found = [finding for payload in reports(samples, edge.UNIX_S) for finding in take(sensor, payload)]
    assert [type(finding) for finding in found] == [Fall]
    assert sensor.open_steps > 30
    sensor.flush(uptime_s=60.0)
    assert sensor.open_steps == 0


def test_a_device_that_only_rests_is_heard_often_enough_to_count_as_connected():
    sent = [decode_report(payload) for payload in reports(simulate_rest(620, rate_hz=10), edge.UNIX_S)]
    assert [(report.findings[0].seen_s, report.findings[0].moving_s) for report in sent] == [(300, 0)] * 2
    intake = Intake(["belt"])
    intake.offer("belt", sent[0])
    health = intake.health["belt"]
    health.last_seen_s -= sent[1].sent_s - sent[0].sent_s
    assert (health.connected, health.battery_pct) == (True, 64)


class Board(firmware.HomeMade):
    services = firmware.BATTERY | {
        "5f000001-7375-7265-666f-6f7467616974": {
            firmware.HomeMade.data_uuid: "notify",
            "5f000003-7375-7265-666f-6f7467616974": "write",
        }
    }


@in_loop
async def test_reports_over_bluetooth_are_acknowledged_and_given_the_hubs_time(tmp_path_factory, monkeypatch):
    (payload,), outbox = reports(simulate_walk(20, rest_s=8)[0], 0), edge.package().Outbox
    board, intake, later_s = Board(), Intake(["belt"]), 0.0
    with PrivateBus(tmp_path_factory.mktemp("bus"), monkeypatch) as bus:
        async with FakeBlueZ(bus, [board]) as bluez:
            pace = Pace(scan_s=0.3, batch_s=0.02, silent_s=100.0, first_retry_s=0.01)
            supervisor = Supervisor(
                [BleSensor("belt", board.address)], intake, pace, lambda: time.monotonic() + later_s
            )
            async with running(supervisor.run()):
                await until(lambda: board.streaming)
                for part in outbox.notifications(payload):
                    bluez.notify(board, board.data_uuid, part)
                await until(lambda: board.written)
                later_s = 300.0
                await asyncio.sleep(0.3)
                assert (board.connections, board.connected) == (1, True)
                later_s = QUIET_S + 1
                await until(lambda: board.connections == 2, "a device that has hung to be connected again")
    assert board.written == [outbox.receipt(payload)]
    ((bout,),) = (report.findings for report in (await drained(intake))["belt"])
    assert isinstance(bout, Bout)
    assert time.time() - 120 < bout.end_s < time.time()


def test_hub_and_replay_run_with_only_what_has_a_32_bit_wheel(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nsys.modules.update(onnxruntime=None, pyarrow=None, isal=None, simdjson=None)"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert subprocess.run([sys.executable, "-c", "import onnxruntime"], capture_output=True).returncode
    samples = simulate_walk(30, rest_s=12)[0]
    path = write_recording(tmp_path / "walk.csv.gz", samples)
    command = [sys.executable, "-m", "surefoot", "replay", path, "--json"]
    summary = json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])
    (expected,) = edge.on_hub(samples, "waist")
    assert summary["score"] == pytest.approx(expected.score, abs=1e-3)
    with Mosquitto(tmp_path) as broker:
        hub = Hub(tmp_path, broker.url)
        hub.config.write_text('runtime = "numpy"\n' + hub.config.read_text())
        with hub:
            send(broker, "belt", edge.raw_packets(samples.shifted(time.time() - 60)))
            (bout,) = wait_for(lambda: hub.events("bout"), "a bout")
    assert bout["score"] == pytest.approx(expected.score, abs=1e-3)
