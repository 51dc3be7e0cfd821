"""The stages that every placement shares."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.simulator import simulate_rest, simulate_walk
from stream_core.bouts import BoutAssembler, BoutRule
from stream_core.errors import SignalError
from stream_core.events import Epoch, Stride
from stream_core.gate import Cells, StillnessGate
from stream_core.packet import Packet
from stream_core.pipeline import Pipeline
from stream_core.placement import Placement
from stream_core.resample import Resampler
from stream_core.stage import Break
from stream_core.timeline import Timeline
from tests.support.streams import assert_same, bouts_of, feed, pieces

sizes = st.lists(st.integers(1, 200), min_size=1, max_size=4)


def at(times_s):
    return Packet(np.array(times_s, float), np.ones((len(times_s), 3)))


def flattened(items):
    """Each sample as a row, and the breaks between them."""
    return [
        row
        for item in items
        if isinstance(item, Packet | Break)
        for row in ([item] if isinstance(item, Break) else np.column_stack([item.time_s, item.acc_mps2]).tolist())
    ]


@settings(max_examples=100)
@given(st.lists(st.sampled_from([0.1] * 8 + [0, -0.1, -1.5, -4, -50, 0.3, 1.7, 60]), min_size=1, max_size=150), sizes)
def test_timeline_orders_any_disorder_the_same_way_for_any_packet_size(steps_s, sizes):
    samples = at(np.cumsum(steps_s).round(1))
    timeline = Timeline()
    out = flattened(feed(timeline, pieces(samples, sizes)))
    assert out == flattened(feed(Timeline(), [samples]))
    for before, after in pairwise(out):
        assert Break in (type(before), type(after)) or 0 < after[0] - before[0] <= 0.35
    counts = timeline.counts
    assert counts.kept + counts.repeated + counts.late == len(samples)


def test_timeline_counts_what_it_dropped_and_measures_the_rate():
    samples = at([0, 0.1, 0.3, 0.2, 0.3, 0.4, 0.5, 9, 9.1, 1, np.nan])
    samples.acc_mps2[5], samples.acc_mps2[6, 1] = 0, np.inf
    timeline = Timeline()
    feed(timeline, [samples])
    counts = timeline.counts
    assert (counts.kept, counts.missing, counts.repeated, counts.reordered, counts.late) == (6, 3, 1, 1, 1)
    assert (counts.gaps, counts.rate_hz) == (1, pytest.approx(10))


def test_clock_that_restarts_loses_no_walk():
    walk, _ = simulate_walk(40)
    assert_same(bouts_of(Packet.join([walk, walk])), bouts_of(walk) * 2)


@pytest.mark.parametrize("stage", [StillnessGate, lambda: Resampler(25)])
@settings(max_examples=10)
@given(sizes=sizes)
def test_gate_and_resampler_ignore_packet_size(stage, sizes):
    samples = Packet.join([simulate_walk(3, start_s=start_s, rate_hz=20)[0] for start_s in (0, 11, 22)])
    assert_same(flattened(feed(stage(), pieces(samples, sizes))), flattened(feed(stage(), [samples])))


def test_gate_lets_no_stillness_through():
    assert flattened(feed(StillnessGate(), [simulate_rest(600)])) == []


def test_gate_counts_a_last_sample_within_rounding_of_a_cells_edge():
    samples = at([*np.arange(0.075, 1.55, 0.1), 1.57499])
    cells = [item for item in feed(StillnessGate(), [samples]) if isinstance(item, Cells)]
    assert np.concatenate([each.samples for each in cells]).tolist() == [5, 5, 6]


@settings(max_examples=100)
@given(st.lists(st.sampled_from([1, 3, 10, 40, 41, 300]), min_size=1, max_size=60), sizes)
def test_resampler_gives_the_mean_of_straight_lines_between_uneven_samples(steps_ms, sizes):
    time_ms = np.cumsum([0, *steps_ms])
    values = np.random.default_rng(0).normal(size=len(time_ms))
    fine = np.interp(np.arange(time_ms[-1] // 40 * 40) + 0.5, time_ms, values)
    out = Packet.join(feed(Resampler(25), pieces(Packet(time_ms / 1000, np.outer(values, [1, 2, 3])), sizes)))
    assert out.acc_mps2[:, 0] == pytest.approx(fine.reshape(-1, 40).mean(axis=1), abs=1e-9)


@pytest.mark.parametrize("rate_hz", [12.5, 30, 98.9, 400])
def test_resampler_keeps_a_walking_rhythm_from_any_rate(rate_hz):
    time_s = np.arange(0, 10, 1 / rate_hz)
    (out,) = Resampler(50).push(Packet(time_s, np.outer(np.sin(2 * np.pi * time_s), [1, 1, 1])))
    assert out.acc_mps2[:, 0] == pytest.approx(np.sin(2 * np.pi * out.time_s), abs=0.035)


def test_resampler_removes_what_would_alias():
    time_s = np.arange(0, 10, 1 / 400)
    (out,) = Resampler(25).push(Packet(time_s, np.outer(np.sin(2 * np.pi * 26 * time_s), [1, 1, 1])))
    assert np.abs(out.acc_mps2).max() < 0.05


def test_break_ends_a_walk_and_stray_strides_make_none():
    def chain(start_s, contacts):
        return [Stride(start_s + k / 2, start_s + k / 2 + 1) for k in range(contacts - 2)]

    assembler = BoutAssembler(BoutRule())
    parts = assembler.push(chain(0, 10) + chain(7, 6) + chain(20, 5) + chain(30, 200)) + assembler.flush()
    assert [(part.walk_start_s, part.start_s, part.end_s) for part in parts] == [
        (0, 0, 9.5),
        (30, 30, 90),
        (30, 90, 129.5),
    ]
    assert [parts[0].steps, parts[1].steps + parts[2].steps] == [16, 200]


def test_epochs_hold_the_time_seen_and_the_time_moving():
    samples = Packet.join([simulate_rest(400), simulate_walk(60, start_s=400)[0], simulate_rest(100, start_s=700)])
    epochs = [found for found in feed(Pipeline(Placement.WAIST), [samples]) if isinstance(found, Epoch)]
    assert [epoch.seen_s for epoch in epochs] == [300, 168, 100]
    assert [epoch.moving_s for epoch in epochs] == pytest.approx([0, 60, 0], abs=2)


@pytest.mark.parametrize(
    ("placement", "spoil", "cause"),
    [
        (Placement.WAIST, lambda p: Packet(p.time_s, p.acc_mps2 - p.acc_mps2.mean(axis=0)), "no gravity"),
        (Placement.WAIST, lambda p: Packet(p.time_s, p.acc_mps2 * 102), "another unit"),
        (Placement.WAIST, lambda p: p[::10], "rate is too low"),
        (Placement.WAIST, lambda p: p[::50], "rate is too low"),
        (Placement.LEFT_FOOT, lambda p: Packet(p.time_s, p.acc_mps2), "needs a gyroscope"),
    ],
)
def test_unusable_signal_is_refused_by_name(placement, spoil, cause):
    with pytest.raises(SignalError, match=cause):
        bouts_of(spoil(simulate_walk(30)[0]), placement)
