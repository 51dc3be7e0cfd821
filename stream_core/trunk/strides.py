"""The length, side and turn of each stride, from the signals between its contacts."""

from dataclasses import dataclass
from itertools import repeat

import numpy as np

from stream_core.events import Side, Stride
from stream_core.filters import read_at
from stream_core.packet import Floats, Indices
from stream_core.trunk.blocks import MARGIN
from stream_core.trunk.signals import RATE_HZ, Signals
from stream_core.trunk.steps import Triple
from stream_core.vectors import dot

# The contact signal peaks as the foot takes the weight, this many samples after it touches.
CONTACT_LEAD = 1.5
# The rows that are kept: the bounce, three of level acceleration, and this one if there is a gyroscope.
YAW = 4
# Each step is read at this many evenly spaced moments.
PHASES = 12
PHASE_AT = (np.arange(PHASES) + 0.5) / PHASES
_MEAN = np.full(PHASES, 1 / PHASES)
_CENTRING = np.eye(PHASES) - _MEAN
# The pelvis turns with the swinging leg: to the right until just after the left foot lands, and then to the left.
SIDE_WEIGHTS = np.sin(np.pi * (PHASE_AT - 0.35))
# How much of the earlier strides' vote on the side is kept at each step.
SIDE_MEMORY = 0.85
# The filters pass more of the step's wave, and less of the stride's, in proportion to the stride's duration.
# That is undone, but not for the slowest strides, in which little of the stride's wave is left.
USUAL_STRIDE = 1.1 * RATE_HZ
SLOW_STRIDE = 1.4 * RATE_HZ


@dataclass(frozen=True, slots=True)
class LengthModel:
    """Stride length from the bounce of the trunk.

    The trunk vaults over the leg as an inverted pendulum, so length grows about as the root of the bounce.
    The bounce is taken as an acceleration, not integrated to a height, which drifts in slow steps. That of the
    smaller step is used, because hitching a weak leg or rising on the toes only ever adds to it.
    `benchmarks/trunk_fit.py` fits `gain_m` and `power`.
    """

    # The stride of a person of `height_m` whose bounce has a spread of 1 m/s², before the legs' reach limits it.
    gain_m: float = 1.28
    power: float = 0.53
    height_m: float = 1.68
    # A pendulum would give a half, but the bounce already grows with height.
    height_power: float = 0.25
    # Past a comfortable stride, more bounce is more push and little more length.
    reach_m: float = 1.8
    # In a wide gait, the sway to the side is more than this share of that fore and aft, and gives some of the bounce.
    narrow_share: float = 0.7
    wide_floor: float = 0.55
    # Steps in a turn are shorter and go round: length falls with the cosine of this share of the angle.
    turn_share: float = 0.5
    max_turn_deg: float = 130.0

    def length_m(self, bounce_mps2: Floats, forward_share: Floats, turn_deg: Floats, height_m: float) -> Floats:
        """`forward_share` is the level acceleration that repeats every step, over that which flips."""
        free_m = self.gain_m * bounce_mps2**self.power
        length_m: Floats = free_m / (1 + (free_m / self.reach_m) ** 4) ** 0.25
        length_m *= np.sqrt(np.minimum(np.maximum(self.narrow_share * forward_share, self.wide_floor), 1.0))
        length_m *= np.cos(np.minimum(np.abs(turn_deg), self.max_turn_deg) * (self.turn_share * np.pi / 180))
        length_m *= (height_m / self.height_m) ** self.height_power
        return length_m


LENGTH_MODEL = LengthModel()


def contact_s(at: float, origin_s: float) -> float:
    """The time of the contact whose peak is `at` samples into a stretch."""
    return origin_s + (at - CONTACT_LEAD) / RATE_HZ if at > CONTACT_LEAD else origin_s


class StrideSizer:
    """Keeps the signals of the strides that are under way. Without a height, strides get no length."""

    def __init__(self, height_m: float | None) -> None:
        self._height_m = height_m
        self.flush()

    def flush(self) -> None:
        self._kept: Floats | None = None
        self._first = 0
        self._middle_at = -1.0
        self._leftness = 0.0

    def keep(self, signals: Signals, needed_from: float) -> None:
        """Adds a block, and forgets what lies before the sample `needed_from`."""
        yaw = [] if signals.yaw_dps is None else [signals.yaw_dps[None]]
        # One sample of the margin too, because a peak can lie up to half a sample past the block's last.
        new = np.concatenate([signals.bounce_mps2[None], signals.level_mps2, *yaw])[:, MARGIN : 1 - MARGIN]
        if self._kept is None:
            self._kept = new
            return
        drop = max(int(needed_from) - self._first, 0)
        self._kept = np.concatenate([self._kept[:, drop:-1], new], axis=1)
        self._first += drop

    def strides(self, triples: list[Triple], origin_s: float) -> list[Stride]:
        if not triples or self._kept is None:
            return []
        contacts = [[triple[which].at for triple in triples] for which in range(3)]
        peaks_at = np.array(contacts)
        at, count = peaks_at - self._first, len(triples)
        steps, first = _read_steps(self._kept, at)
        second = first + 1
        turns_deg: list[float | None] = [None] * count
        sides: list[Side | None] = [None] * count
        turn_deg = np.zeros(count)
        if len(steps) > YAW:
            yaw_dps, leftness = steps[YAW] @ _MEAN, steps[YAW] @ SIDE_WEIGHTS
            turn_deg = (yaw_dps[first] * (at[1] - at[0]) + yaw_dps[second] * (at[2] - at[1])) / RATE_HZ
            turns_deg = turn_deg.tolist()
            sides = self._sides(contacts[0], contacts[1], (leftness[first] - leftness[second]).tolist())
        lengths_m: list[float | None] = [None] * count
        if self._height_m is not None:
            waves = steps[:YAW] @ _CENTRING
            power = np.square(waves) @ _MEAN
            bounce, level = power[0], power[1:].sum(axis=0)
            # The sum of the two steps' level waves has the power `own + shared`, and their difference `own - shared`.
            own, shared = level[first] + level[second], 2 * (dot(waves[1:, :-1], waves[1:, 1:]) @ _MEAN)[first]
            forward_share = np.sqrt(np.abs(own + shared) / (np.abs(own - shared) + 1e-9))
            forward_share *= USUAL_STRIDE / np.minimum(at[2] - at[0], SLOW_STRIDE)
            bounce_mps2 = np.sqrt(np.minimum(bounce[first], bounce[second]))
            lengths_m = LENGTH_MODEL.length_m(bounce_mps2, forward_share, turn_deg, self._height_m).tolist()
        # As `contact_s` gives them, to the last bit.
        starts_s, ends_s = (origin_s + np.maximum(peaks_at[::2] - CONTACT_LEAD, 0.0) / RATE_HZ).tolist()
        return list(map(Stride, starts_s, ends_s, ends_s, repeat(None), lengths_m, sides, turns_deg))

    def _sides(self, firsts: list[float], middles: list[float], votes: list[float]) -> list[Side | None]:
        sides: list[Side | None] = []
        for first, middle, vote in zip(firsts, middles, votes, strict=True):
            self._leftness = vote - (SIDE_MEMORY * self._leftness if first == self._middle_at else 0.0)
            self._middle_at = middle
            sides.append("left" if self._leftness > 0 else "right")
        return sides


def _read_steps(rows: Floats, contacts: Floats) -> tuple[Floats, Indices]:
    """An array of rows by steps by phases, and where each stride's first step is in it. Its second comes next.

    Within a chain, one stride's second step is the next one's first, and is read only once.
    """
    first = np.arange(contacts.shape[1])
    first[1:] += (contacts[0, 1:] != contacts[1, :-1]).cumsum()
    edges = np.empty((2, first[-1] + 2, 1))
    edges[:, first, 0], edges[:, first + 1, 0] = contacts[:2], contacts[1:]
    return read_at(rows, edges[0] + (edges[1] - edges[0]) * PHASE_AT), first
