from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gateway.simulator import Gait, simulate_walk
from stream_core.events import Bout, Notice
from stream_core.foot import FootDetector
from stream_core.foot.flats import LOOK_BACK
from stream_core.packet import GRAVITY_MPS2, Packet
from stream_core.pipeline import Pipeline
from stream_core.placement import Placement
from tests.support.feet import bouts, findings, foot_walk, noisy, recorded, strides

TIME_S = np.arange(0, 30, 0.01)


def numbers(found):
    return np.array([np.hstack([v for v in astuple(s) if not isinstance(v, str)]) for s in found], dtype=float)


def moved(forward_m, up_m, pitch_deg):
    """What a sensor feels along this path over `TIME_S`."""
    forward, up = (np.gradient(np.gradient(path_m, TIME_S), TIME_S) for path_m in (forward_m, up_m))
    none = np.zeros_like(TIME_S)
    pitch = Rotation.from_rotvec(np.column_stack([none, pitch_deg, none]), degrees=True)
    acc_mps2 = pitch.inv().apply(np.column_stack([forward, none, up + GRAVITY_MPS2]))
    return noisy(Packet(TIME_S, acc_mps2, np.column_stack([none, np.gradient(pitch_deg, TIME_S), none])))


def ramps(period_s, moving_s):
    """Rises smoothly by one in the first `moving_s` of each period."""
    share = np.minimum(TIME_S % period_s / moving_s, 1)
    return TIME_S // period_s + share - np.sin(2 * np.pi * share) / (2 * np.pi)


@pytest.mark.parametrize("rate_hz", [50, 100, 256])
@pytest.mark.parametrize("speed_mps", [0.3, 0.6, 1.1, 1.7])
def test_every_stride_is_found_and_measured(speed_mps, rate_hz):
    samples, steps = foot_walk(Gait().at_speed(speed_mps), rate_hz=rate_hz, left=False)
    (bout,) = bouts(samples, left=False)
    assert [s.ic_s for s in bout.strides] == pytest.approx(steps.contacts_s[1::2], abs=0.025)
    true_m = steps.lengths_m[1:-1:2] + steps.lengths_m[2::2]
    assert [s.stride_length_m for s in bout.strides[1:]] == pytest.approx(true_m, abs=0.04)
    assert bout.cadence_spm == pytest.approx(np.mean(120 / np.diff(steps.contacts_s[1::2])), rel=0.01)
    assert (bout.steps, bout.turns, bout.stair_steps, bout.flags) == (2 * len(bout.strides), 0, 0, ())
    assert {s.side for s in bout.strides} == {"right"}


def test_stride_has_the_angles_lift_and_phases_of_the_simulated_foot():
    first, *_, stride = strides(foot_walk(Gait(speed_mps=1.2, cadence_spm=120, step_time_cv=0))[0])
    assert stride.ic_angle_deg == pytest.approx(-20, abs=3)
    assert stride.fc_angle_deg == pytest.approx(62, abs=5)
    assert stride.max_lift_m == pytest.approx(0.11, abs=0.01)
    assert (stride.stance_time_s, stride.swing_time_s) == pytest.approx((0.62, 0.38), abs=0.025)
    assert stride.speed_mps == pytest.approx(1.2, abs=0.02)
    assert first.stance_time_s is None


@settings(max_examples=8)
@given(st.integers(1, 700), st.integers(0, 1000))
def test_packet_size_and_mounting_change_nothing(packet_size, seed):
    samples, _ = foot_walk(duration_s=10)
    mount = Rotation.random(rng=seed)
    turned = Packet(samples.time_s, mount.apply(samples.acc_mps2), mount.apply(samples.gyr_dps))
    np.testing.assert_allclose(numbers(strides(turned, packet_size=packet_size)), numbers(strides(samples)), atol=1e-6)


@pytest.mark.parametrize(
    "name",
    ["foot_mocap/4x10m_right_foot", "foot_ms_stairs/stair_down_left_foot", "feet_waist_healthy/h08_t5_right_foot"],
)
def test_packet_size_and_mounting_change_nothing_in_real_turns_and_stairs(shared, name):
    samples = recorded(shared, name)
    mount = Rotation.random(rng=3)
    turned = Packet(samples.time_s, mount.apply(samples.acc_mps2), mount.apply(samples.gyr_dps))
    np.testing.assert_allclose(numbers(strides(turned, packet_size=37)), numbers(strides(samples)), atol=1e-6)


@pytest.mark.parametrize("cut_s", np.arange(6, 7.1, 0.15))
def test_recording_that_begins_and_ends_in_mid_stride_gives_only_whole_strides(cut_s):
    samples, _ = foot_walk(Gait(step_time_cv=0))
    found = strides(samples.between(cut_s, cut_s + 10))
    assert len(found) >= 8
    assert [s.stride_length_m for s in found] == pytest.approx([1.222] * len(found), abs=0.06)


def test_gyroscope_offset_does_not_bend_the_track():
    samples, steps = foot_walk(duration_s=40)
    biased = Packet(samples.time_s, samples.acc_mps2, samples.gyr_dps + np.array([3.0, -2.0, 2.0]))
    forward_m, left_m, up_m = np.sum([s.displacement_m for s in strides(biased)], axis=0)
    assert forward_m == pytest.approx(steps.lengths_m.sum(), abs=1.5)
    assert abs(left_m) < 1
    assert abs(up_m) < 0.5


@pytest.mark.parametrize(
    ("rise_m", "length_m", "terrain"),
    [(0.34, 0.6, "stairs_up"), (0.16, 0.3, "stairs_up"), (-0.16, 0.3, "stairs_down"), (0.1, 1.2, "level")],
    ids=["step over step", "one stair at a time", "down", "ramp"],
)
def test_stairs_are_told_from_a_ramp(rise_m, length_m, terrain):
    steps = ramps(1.4, 0.8)
    found = strides(moved(length_m * steps, rise_m * steps, 30 * np.sin(2 * np.pi * steps)))
    assert len(found) >= 19
    assert {s.terrain for s in found} == {terrain}


def test_tapping_is_not_walking():
    tap = np.sin(np.pi * ramps(0.8, 0.5)) ** 2
    assert not bouts(moved(-0.02 * tap, 0.05 * tap, -25 * tap))


@pytest.mark.parametrize("period_s", [1.2, 3.0])
def test_sliding_a_foot_to_and_fro_is_not_walking(period_s):
    slides = ramps(period_s, 0.7)
    assert not bouts(moved(0.15 * np.cos(np.pi * slides), 0 * slides, 15 * np.sin(np.pi * slides) ** 2))


@pytest.mark.parametrize("rate_hz", [0.5, 0.9])
def test_swinging_a_leg_is_not_walking(rate_hz):
    angle = 0.5 * np.sin(2 * np.pi * rate_hz * TIME_S)
    assert not bouts(moved(0.45 * np.sin(angle), -0.45 * np.cos(angle), -np.degrees(angle)))


@pytest.mark.parametrize("ankle_phase", [0, 0.8, 1.6, 2.4])
@pytest.mark.parametrize("rpm", [30, 45, 60, 90])
def test_cycling_is_not_walking(rpm, ankle_phase):
    crank = 2 * np.pi * rpm / 60 * TIME_S
    assert not bouts(moved(0.17 * np.sin(crank), 0.17 * np.cos(crank), 20 * np.sin(crank + ankle_phase)))


@pytest.mark.parametrize("packet_size", [None, 50])
def test_waist_given_as_a_foot_gets_one_notice(packet_size):
    found = findings(simulate_walk(60)[0], packet_size=packet_size)
    (notice,) = [item for item in found if isinstance(item, Notice)]
    assert "not on a shoe" in notice.message
    assert notice.end_s == pytest.approx(18, abs=1.5)
    assert not [item for item in found if isinstance(item, Bout)]


def test_true_foot_gets_no_notice():
    assert not [item for item in findings(foot_walk(duration_s=40)[0]) if isinstance(item, Notice)]


def test_bout_comes_out_in_time_though_the_foot_never_rests_again():
    samples, steps = foot_walk(duration_s=10)
    end_s = steps.contacts_s[::2][-1]
    fidget_dps = 150 * (samples.time_s > end_s + 2.8)[:, None] * np.sin(np.outer(samples.time_s, [9, 13, 17]))
    samples = Packet(samples.time_s, samples.acc_mps2 + fidget_dps / 50, samples.gyr_dps + fidget_dps)
    samples = Packet.join([samples, samples[-300:].shifted(3), samples[-300:].shifted(6)])
    pipeline = Pipeline(Placement.LEFT_FOOT)
    packets = [samples[start : start + 20] for start in range(0, len(samples), 20)]
    (out_s,) = [packet.time_s[-1] for packet in packets for item in pipeline.push(packet) if isinstance(item, Bout)]
    assert out_s - end_s < 10


def test_endless_movement_is_held_in_bounded_memory():
    detector = FootDetector(Placement.LEFT_FOOT)
    spinning = moved(0 * TIME_S, 0 * TIME_S, 200 * TIME_S)
    for lap in range(3):
        detector.push(spinning.shifted(30 * lap))
    assert detector._held.shape[1] < 2 * LOOK_BACK
    assert detector.settled_s > 88
