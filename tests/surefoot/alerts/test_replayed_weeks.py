"""From raw samples to alerts, through `surefoot replay`."""

import time

import pytest

from gateway.files import open_recording
from gateway.simulator import simulate_walk
from gateway.simulator.fall import simulate_fall
from stream_core.packet import Packet
from tests.support.services import PERSON, Hub, InfluxDB, json_lines, surefoot, write_recording
from tests.support.webhook import Webhook
from tests.support.weeks import DAY_S, weeks

WALKS = {"waist": "ltmm/co003.csv.gz", "wrist": "wisdm_watch/1600_walk.csv.gz"}
USUAL_DAYS = 21


def drifts(events):
    return [event for event in events if event["type"] == "alert" and event["kind"] == "drift"]


@pytest.mark.parametrize("placement", WALKS)
def test_weeks_slowed_by_12_percent_give_one_alert_and_steady_ones_none(tmp_path, shared, placement):
    walk = Packet.join(list(open_recording(shared / "data" / WALKS[placement]))).between(0, 60)
    midnight_s = (time.time() // DAY_S - 31) * DAY_S
    steady = write_recording(tmp_path / "steady.csv", weeks(walk, midnight_s, [1.0] * 30))
    slowed = write_recording(tmp_path / "slowed.csv", weeks(walk, midnight_s, [1.0] * USUAL_DAYS + [0.88] * 9))
    flags = ("--json", "--placement", placement)
    events = json_lines(surefoot("replay", steady, *flags))
    assert sum(event["type"] == "day" and event["walking_s"] >= 180 for event in events) == 30
    assert drifts(events) == []

    with InfluxDB(tmp_path) as influx, Webhook() as hook:
        caregiver = f'[[caregiver]]\nid = "family"\nnotify = ["{hook.url}"]\nkinds = ["drift"]\n'
        hub = Hub(tmp_path, influx_url=influx.url, tables=PERSON + caregiver)
        replays = [json_lines(surefoot("replay", slowed, *flags, "--config", hub.config, "--notify")) for _ in range(2)]
        (point,) = influx.query("SELECT * FROM alert WHERE kind = 'drift'")
        assert len(influx.points("day")) == 30
    assert [[alert["id"] for alert in drifts(events)] for events in replays] == [[point["id"]], []]
    (unstored,) = drifts(json_lines(surefoot("replay", slowed, *flags, "--timezone", "UTC")))
    assert (unstored["at_s"], unstored["since_date"]) == (drifts(replays[0])[0]["at_s"], point["since_date"])
    assert 0 < point["at_s"] - (midnight_s + USUAL_DAYS * DAY_S) <= 7 * DAY_S
    assert [message["message"] for message in hook.messages] == [point["message"]]

    assert point["message"] in surefoot("alerts", "--config", hub.config).stdout
    assert point["since_date"] in surefoot("alerts", "accept-normal", "--config", hub.config).stdout
    assert "walking has changed" not in surefoot("alerts", "list", "--config", hub.config).stdout


@pytest.mark.parametrize(("gets_up", "severity"), [(False, "urgent"), (True, "warning")])
def test_a_replayed_fall_says_whether_the_person_got_up(tmp_path, gets_up, severity):
    parts = [simulate_fall(), simulate_walk(20, start_s=16)[0]]
    path = write_recording(tmp_path / "fall.csv", Packet.join(parts[: 1 + gets_up]))
    events = json_lines(surefoot("replay", path, "--json"))
    assert [event["recovered"] for event in events if event["type"] == "fall"] == [gets_up]
    (alert,) = [event for event in events if event["type"] == "alert"]
    assert (alert["kind"], alert["severity"]) == ("fall", severity)
    assert "0:00:06 into the recording" in alert["message"]
