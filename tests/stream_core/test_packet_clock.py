import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_core.packet_clock import PacketClock, StampedPacket

START_S = 1_700_000_000.0


def stream(count, size=50, stated_hz=50.0, true_hz=None, jitter_s=0.0, seq=True, start_s=START_S, first_seq=0):
    """Packets whose x axis holds each sample's true time."""
    rng = np.random.default_rng(size)
    packets = []
    for index in range(count):
        true_s = start_s + (index * size + np.arange(size)) / (true_hz or stated_hz)
        t0_s = true_s[0] + rng.uniform(-jitter_s, jitter_s)
        number = (first_seq + index) % 65536 if seq else None
        packets.append(StampedPacket(t0_s, stated_hz, np.tile(true_s[:, None], 3), seq=number))
    return packets


def placed(packets, clock=None):
    """The given and the true time of each sample, in true order."""
    clock = clock or PacketClock()
    timed = [packet for packet in map(clock.place, packets) if packet is not None]
    true_s = np.concatenate([packet.acc_mps2[:, 0] for packet in timed])
    order = np.argsort(true_s)
    return np.concatenate([packet.time_s for packet in timed])[order], true_s[order]


@settings(max_examples=150)
@given(st.sampled_from([1, 5, 50, 500]), st.booleans(), st.randoms(use_true_random=False))
def test_exact_packets_keep_their_times_when_lost_late_or_repeated(size, seq, random):
    packets = stream(40, size, seq=seq, first_seq=65520)
    sent = packets[:2] + [packet for packet in packets[2:] if random.random() > 0.1]
    for at in range(2, len(sent) - 1, 3):
        if random.random() < 0.3:
            sent[at], sent[at + 1] = sent[at + 1], sent[at]
    given_s, true_s = placed([*sent[:20], random.choice(sent[:20]), *sent[20:]])
    assert len(given_s) == size * len(sent)
    np.testing.assert_allclose(given_s, true_s, rtol=0, atol=1e-6)


@pytest.mark.parametrize("pause_s", [0.05, 0.4, 1.3, 3600])
def test_pause_in_an_exact_stream_is_kept(pause_s):
    given_s, true_s = placed(stream(3) + stream(5, start_s=START_S + 3 + pause_s, first_seq=3))
    np.testing.assert_allclose(given_s, true_s, rtol=0, atol=1e-6)


@pytest.mark.parametrize("seq", [True, False])
@pytest.mark.parametrize("true_hz", [37.5, 49.5, 50, 50.5, 62.5])
@pytest.mark.parametrize(("size", "jitter_s"), [(50, 0), (50, 0.05), (50, 0.15), (5, 0.02), (250, 0.1)])
def test_jitter_and_a_wrong_rate_give_an_even_stream_at_the_true_rate(size, jitter_s, true_hz, seq):
    clock = PacketClock()
    given_s, true_s = placed(stream(6000 // size, size, true_hz=true_hz, jitter_s=jitter_s, seq=seq), clock)
    steps = np.diff(given_s) * true_hz
    assert 0.5 < steps.min() <= steps.max() < 1.7
    assert np.abs(steps[1500:] - 1).max() < 0.05
    assert np.abs(given_s - true_s)[1500:].max() < 0.005 + jitter_s * 0.6
    assert clock.lost == 0


@pytest.mark.parametrize("seq", [True, False])
@pytest.mark.parametrize("true_hz", [40, 50, 62.5])
def test_lost_packet_stays_a_gap_and_a_late_one_fills_its_own(true_hz, seq):
    packets = stream(60, true_hz=true_hz, jitter_s=0.08, seq=seq, first_seq=65500)
    packets[40], packets[41] = packets[41], packets[40]
    del packets[20]
    clock = PacketClock()
    given_s, _ = placed(packets, clock)
    steps_s = np.diff(given_s)
    assert steps_s.min() > 0.5 / true_hz
    assert steps_s[steps_s > 2 / true_hz] == pytest.approx([51 / true_hz], abs=0.08)
    assert clock.lost == 1


def test_counter_that_restarts_makes_no_gap():
    clock = PacketClock()
    before, after = stream(30, jitter_s=0.03, first_seq=1000), stream(30, jitter_s=0.03, start_s=START_S + 30)
    given_s, _ = placed(before + after, clock)
    assert np.diff(given_s).max() < 0.025
    assert clock.lost == 0


@pytest.mark.parametrize("behind_s", [60, 3 * 3600])
def test_backlog_between_live_packets_keeps_its_own_times(behind_s):
    live = stream(40, true_hz=51, jitter_s=0.03, first_seq=5000)
    backlog = stream(40, true_hz=51, jitter_s=0.03, start_s=START_S - behind_s)
    given_s, true_s = placed([packet for pair in zip(live, backlog, strict=True) for packet in pair])
    assert np.abs(given_s - true_s).max() < 0.08
    assert np.count_nonzero(np.abs(np.diff(given_s) - 0.02) > 0.005) == 1


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.floats(-3, 12) | st.sampled_from([0, 1, 0.02, -1]),
            st.sampled_from([1, 50, 2000]),
            st.sampled_from([1, 50, 60]),
            st.none() | st.integers(0, 5),
        ),
        max_size=40,
    )
)
def test_any_packets_get_rising_times_near_their_own(described):
    clock, t0_s = PacketClock(), START_S
    for index, (step_s, rate_hz, size, seq) in enumerate(described):
        t0_s += step_s
        packet = clock.place(StampedPacket(t0_s, rate_hz, np.full((size, 3), float(index)), seq=seq))
        assert (np.diff(packet.time_s) > 0).all()
        assert abs(packet.time_s[0] - t0_s) <= 2 + max(size / rate_hz for _, rate_hz, size, _ in described)


def test_hole_after_a_short_packet_counts_as_few_lost_ones():
    clock = PacketClock()
    for t0_s, samples in ((100.0, 100), (101.0, 100), (102.0, 1), (107.0, 100)):
        clock.place(StampedPacket(t0_s, 100.0, np.full((samples, 3), t0_s)))
    assert clock.lost == 5
