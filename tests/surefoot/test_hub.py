"""The main job, against a real Mosquitto and a real InfluxDB."""

import asyncio
import json
import time

import pytest

from gateway.mqtt import connect
from gateway.simulator import simulate_walk
from surefoot import hub as running
from surefoot.config import load_config
from surefoot.store import Store
from tests.support.mosquitto import Mosquitto
from tests.support.services import Hub, InfluxDB, json_lines, surefoot, wait_for, write_recording

FIGURES = ("steps", "cadence_spm", "speed_mps", "stride_length_m", "score")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


def publish(path, broker, *flags):
    done = surefoot("publish", path, "--to", broker.url, "--sensor", "belt", "--speed", 100, *flags)
    assert done.returncode == 0, done.stderr


def replayed_bouts(path):
    return [event for event in json_lines(surefoot("replay", path, "--json")) if event["type"] == "bout"]


def assert_same_bouts(points, bouts):
    assert bouts
    for point, bout in zip(points, bouts, strict=True):
        assert [point[name] for name in FIGURES] == pytest.approx([bout[name] for name in FIGURES], abs=2e-4)
        assert point["end_s"] - point["start_s"] == pytest.approx(bout["end_s"] - bout["start_s"], abs=0.003)
        assert point["time"] == round(point["start_s"] * 1000)


def test_real_walk_reaches_influxdb_as_replay_gives_it(tmp_path, broker, shared):
    # The recording stops in mid-walk, so only the hub's own clock can close the bout.
    path = shared / "data/ltmm/co001.csv.gz"
    with InfluxDB(tmp_path) as influx, Hub(tmp_path, broker.url, influx.url):
        publish(path, broker)
        wait_for(lambda: influx.points("risk"), "a risk in InfluxDB")
        assert_same_bouts(influx.points("bout"), replayed_bouts(path))
        assert {(p["person"], p["sensor"], p["placement"]) for p in influx.points("bout")} == {
            ("resident", "belt", "waist")
        }


def test_two_recordings_published_fast_in_a_row_both_count(tmp_path, broker):
    paths = [write_recording(tmp_path / f"{seconds}.csv", simulate_walk(seconds)[0]) for seconds in (30, 20)]
    steps = [bout["steps"] for path in paths for bout in replayed_bouts(path)]
    with Hub(tmp_path, broker.url) as hub:
        for path in paths:
            publish(path, broker)
        wait_for(lambda: len(hub.events("bout")) == len(steps), "both walks")
    assert [bout["steps"] for bout in hub.events("bout")] == steps


@pytest.mark.parametrize("recording", ["real", "simulated"])
def test_outage_and_kill_lose_nothing_and_publishing_again_adds_nothing(tmp_path, broker, request, recording):
    if recording == "real":
        path = request.getfixturevalue("shared") / "data/ltmm/co001.csv.gz"
    else:
        path = write_recording(tmp_path / "walk.csv", simulate_walk(150)[0])
    bouts, influx = replayed_bouts(path), InfluxDB(tmp_path)
    with Hub(tmp_path, broker.url, influx.url) as hub:
        publish(path, broker)
        wait_for(lambda: len(hub.events("bout")) == len(bouts) and hub.events("day"), "the bouts in the store")
        assert hub.backlog()["influxdb"] > len(bouts)
        hub.kill()
        with influx:
            hub.start()
            wait_for(lambda: not hub.backlog(), "the outbox to empty")
            ids = hub.sent_ids()
            assert sorted(point["id"] for point in influx.points()) == sorted(ids)
            assert_same_bouts(influx.points("bout"), bouts)

            publish(path, broker)
            publish(write_recording(tmp_path / "marker.csv", simulate_walk(10)[0].shifted(time.time() + 60)), broker)
            wait_for(lambda: len(hub.events("bout")) > len(bouts), "the walk that was published last")
            assert hub.stop() == 0
            marked_s = hub.events("bout")[-1].unix_s - 10
            assert {p["id"] for p in influx.points() if p["time"] / 1000 < marked_s} <= ids | {
                day.id for day in hub.events("day")
            }
            assert len(influx.points("bout")) == len(bouts) + 1


def test_malformed_packets_are_dropped_and_events_go_out_by_mqtt(tmp_path, broker):
    samples = simulate_walk(20, start_s=time.time() - 30)[0]

    async def exchange():
        async with connect(broker.broker()) as client, asyncio.timeout(90):
            await client.subscribe("surefoot/out/resident/bout", qos=1)
            for start in range(0, len(samples), 50):
                packet = {
                    "t0": samples.time_s[start],
                    "rate_hz": 50,
                    "acc": samples.acc_mps2[start : start + 50].tolist(),
                }
                for payload in (json.dumps(packet), b"\xff", json.dumps({**packet, "acc": [[1, 2]]})):
                    await client.publish("surefoot/in/belt/imu", payload, qos=1)
            return json.loads((await anext(client.messages)).payload)

    with Hub(tmp_path, broker.url) as hub:
        assert asyncio.run(exchange()) == hub.events("bout")[0].as_dict()
        assert hub.events("bout")[0]["steps"] == pytest.approx(37, abs=2)
        assert hub.log.count("Dropped a malformed") == 1


def test_second_hub_on_the_same_data_is_refused(tmp_path):
    with Hub(tmp_path) as hub:
        second = surefoot("run", "--config", hub.config)
    assert (second.returncode, "already running" in second.stderr) == (2, True)


def test_replay_with_a_config_stores_and_sends_once(tmp_path):
    path = write_recording(tmp_path / "walk.csv", simulate_walk(150, start_s=1.7e9)[0])
    with InfluxDB(tmp_path) as influx:
        hub = Hub(tmp_path, influx_url=influx.url)
        first, second = (json_lines(surefoot("replay", path, "--config", hub.config, "--json")) for _ in range(2))
        assert {point["id"] for point in influx.points()} == {e["id"] for e in first if e["type"] != "summary"}
        assert [e for e in second if e["type"] == "bout"] == [e for e in first if e["type"] == "bout"]
        assert [bout.sensor for bout in hub.events("bout")] == ["belt"] * 3


@pytest.mark.parametrize("more_waits", [False, True])
def test_walk_is_closed_by_silence_but_not_by_a_busy_hub(tmp_path, more_waits):
    walk, _ = simulate_walk(30, start_s=time.time() - 60)
    hub = running.Hub(load_config(Hub(tmp_path).config), Store())
    hub.sensors["belt"].push(walk[:1000], time.time(), uptime_s=0)
    if more_waits:
        hub.intake.offer("belt", walk[1000:])
    hub.flush_quiet_sensors(uptime_s=60)
    hub.commit()
    assert bool(hub.store.events("resident", "bout")) != more_waits
