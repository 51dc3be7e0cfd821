"""The real bleak against a fake BlueZ. Here time is simulated, so that minutes of radio take seconds."""

import asyncio
import gc
import sys

import numpy as np
import psutil
import pytest

from gateway.ble.supervisor import BleSensor, Pace, Supervisor
from gateway.intake import Intake
from gateway.simulator import simulate_walk
from stream_core.packet import Packet
from tests.support import firmware
from tests.support.bluez import FakeBlueZ, PrivateBus
from tests.support.live import drained, in_loop, real_walk, running, steps_in, until

QUICK = Pace(scan_s=0.3, batch_s=0.05, silent_s=5.0, first_retry_s=0.01, longest_retry_s=0.05)
TICK_S = 0.1


@pytest.fixture
def bus(tmp_path_factory, monkeypatch):
    with PrivateBus(tmp_path_factory.mktemp("bus"), monkeypatch) as bus:
        yield bus


class Home:
    def __init__(self, bluez, peripherals, kind=None):
        self.bluez, self.peripherals, self.now_s = bluez, peripherals, 0.0
        sensors = [BleSensor(peripheral.name, peripheral.address, kind) for peripheral in peripherals]
        self.intake = Intake(sensor.id for sensor in sensors)
        self.health = list(self.intake.health.values())
        self.run = Supervisor(sensors, self.intake, QUICK, lambda: self.now_s).run

    async def all_streaming(self):
        await until(lambda: all(p.streaming and h.linked for p, h in zip(self.peripherals, self.health, strict=True)))

    async def play(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.now_s += TICK_S
            for peripheral in self.peripherals:
                peripheral.play(self.now_s)
            await self.bluez.delivered()

    async def drop_all(self, away_s):
        for peripheral in self.peripherals:
            peripheral.in_range = False
            self.bluez.drop(peripheral)
        self.now_s += away_s
        for peripheral in self.peripherals:
            peripheral.play(self.now_s)
            peripheral.in_range = True
        await self.bluez.delivered()
        await self.all_streaming()


async def resources(home, archive):
    """Tasks, file descriptors and Python's memory blocks, once the samples so far are out of the way."""
    await asyncio.sleep(0.3)
    while home.intake._turns:
        sensor_id, packet = await anext(home.intake)
        columns = [packet.time_s, packet.acc_mps2] + ([] if packet.gyr_dps is None else [packet.gyr_dps])
        with (archive / sensor_id).open("a") as file:
            np.savetxt(file, np.column_stack(columns))
    for peripheral in home.peripherals:
        peripheral.written.clear()
    gc.collect()
    return np.array([len(asyncio.all_tasks()), psutil.Process().num_fds(), sys.getallocatedblocks()])


@in_loop
async def test_the_last_samples_before_a_silence_are_not_held_until_the_link_is_given_up(bus, monkeypatch):
    monkeypatch.setattr("gateway.ble.devices.witmotion.COMMAND_GAP_S", 0)
    sensor = firmware.Wit()
    sensor.load(simulate_walk(10)[0].between(0, 3.3))
    async with FakeBlueZ(bus, [sensor]) as bluez:
        home = Home(bluez, [sensor])
        async with running(home.run()):
            await home.all_streaming()
            await home.play(5)
            waiting = home.intake._lanes[sensor.name].readings
            await until(lambda: sum(map(len, waiting)) == len(sensor.sent()), "every sample")
            assert (sensor.connections, sensor.connected) == (1, True)


@in_loop
async def test_steps_survive_100_disconnections_a_wrap_and_a_silent_link(bus, shared, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("gateway.ble.devices.witmotion.COMMAND_GAP_S", 0)
    caplog.set_level("ERROR")  # pytest would keep every record.
    walks = [real_walk(shared, f"ltmm/co00{n}.csv.gz")[:3500] for n in (1, 2)] * 4
    recording = Packet.join([walk.shifted(35.0 * n) for n, walk in enumerate(walks)])
    peripherals = [kind() for kind in firmware.ONE_OF_EACH_KIND]
    for peripheral in peripherals:
        peripheral.load(recording, wraps_at_s=7.0, drift=1e-4)
    async with FakeBlueZ(bus, peripherals) as bluez:
        home = Home(bluez, peripherals)
        async with running(home.run()):
            await home.all_streaming()
            for drop in range(100):
                await home.play(15 if drop % 20 == 0 else 0.5)
                await home.drop_all(away_s=1.0)
                if drop == 29:
                    early = await resources(home, tmp_path)
            growth = await resources(home, tmp_path) - early
            for peripheral in peripherals:
                peripheral.hung = True
            await home.play(QUICK.silent_s + 0.5)
            await home.all_streaming()
            await home.play(15)
            await home.drop_all(away_s=1.0)
            await resources(home, tmp_path)
    print("Growth of tasks, descriptors and memory blocks:", growth)
    assert bluez.overlaps == 0
    assert min(peripheral.connections for peripheral in peripherals) >= 103
    assert growth[:2].tolist() == [0, 0]
    assert growth[2] < 70 * len(peripherals)  # Less than one object for each connection.
    for peripheral in peripherals:
        table = np.loadtxt(tmp_path / peripheral.name)
        found = steps_in([Packet(table[:, 0], table[:, 1:4], table[:, 4:] if table.shape[1] > 4 else None)])
        expected = steps_in([peripheral.sent()])
        print(f"{peripheral.name}: {found} steps of {expected}")
        assert expected > 150
        assert found == pytest.approx(expected, rel=0.02), peripheral.name
        assert np.diff(table[:, 0]).min() > 0


@in_loop
async def test_absent_failing_and_garbled_sensors_leave_the_others_streaming(bus):
    good, absent, charging, kettle, garbled = peripherals = [
        kind() for kind in (firmware.Dot, firmware.Bangle, firmware.PolarH10, firmware.Peripheral, firmware.Movesense)
    ]
    absent.in_range, charging.on_charger = False, True
    async with FakeBlueZ(bus, peripherals) as bluez:
        bluez.failing_connects = 3
        home = Home(bluez, peripherals)
        health = dict(zip(peripherals, home.health, strict=True))
        async with running(home.run()):
            await until(lambda: health[good].connected and health[garbled].connected)
            for data in (b"", b"\x02\x63\x00", bytes(200), b"\x02\x63" + bytes(4) + b"\xff" * 24):
                bluez.notify(garbled, garbled.data_uuid, data)
            bluez.notify(good, good.data_uuid, good.encode([1.0], [[0, 0, 9.8]], [[0, 0, 0]])[0])
            await until(lambda: health[garbled].malformed == 4 and health[good].packets == 1)
            for peripheral, advice in ((absent, "Switch it on"), (charging, "charger"), (kettle, "no sensor that")):
                await until(lambda peripheral=peripheral, advice=advice: advice in (health[peripheral].problem or ""))
    assert list(await drained(home.intake)) == [good.name]
    assert good.connections == garbled.connections == 1
    assert kettle.written == []


@in_loop
async def test_stopping_ends_the_stream_and_the_link_after_reading_each_battery(bus):
    peripherals = [kind() for kind in (*firmware.ONE_OF_EACH_KIND, firmware.PolarH10)]
    async with FakeBlueZ(bus, peripherals) as bluez:
        home = Home(bluez, peripherals)
        async with running(home.run()):
            await until(lambda: [h.battery_pct for h in home.health] == [p.battery_pct for p in peripherals])
    assert not any(peripheral.connected for peripheral in peripherals)
    assert peripherals[0].running == peripherals[-1].running == set()


@in_loop
async def test_link_left_by_a_killed_hub_is_taken_over(bus):
    async with FakeBlueZ(bus, [dot := firmware.Dot()]) as bluez:
        bluez.connect(dot)
        home = Home(bluez, [dot])
        async with running(home.run()):
            await home.all_streaming()
    assert dot.connections == 2


@in_loop
async def test_polar_that_stops_its_stream_is_started_again(bus):
    async with FakeBlueZ(bus, [polar := firmware.PolarH10()]) as bluez:
        home = Home(bluez, [polar])
        async with running(home.run()):
            await home.all_streaming()
            bluez.notify(polar, polar.control, b"\x01\x02")
            await until(lambda: polar.connections == 2 and polar.streaming)


@in_loop
async def test_bluez_that_dies_without_a_word_is_waited_for(bus):
    dot = firmware.Dot()
    first = await FakeBlueZ(bus, [dot]).__aenter__()
    home = Home(first, [dot])
    async with running(home.run()):
        await home.all_streaming()
        await first.__aexit__()
        dot.on_disconnect()
        home.now_s += 60
        await until(lambda: "No Bluetooth adapter" in (home.health[0].problem or ""))
        async with FakeBlueZ(bus, [dot]):
            await home.all_streaming()


@pytest.mark.parametrize(("state", "advice"), [({"adapter": False}, "Plug one in"), ({"powered": False}, "power on")])
@in_loop
async def test_missing_adapter_is_explained_once(bus, caplog, state, advice):
    async with FakeBlueZ(bus, [dot := firmware.Dot()], **state) as bluez:
        home = Home(bluez, [dot])
        async with running(home.run()):
            await until(lambda: advice in (home.health[0].problem or ""))
            await asyncio.sleep(0.3)
    assert caplog.text.count(advice) == 1
