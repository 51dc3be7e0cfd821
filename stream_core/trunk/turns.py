"""Turns, from the rate of rotation about the vertical."""

from stream_core.events import Turn
from stream_core.filters import hann_taps, smooth
from stream_core.trunk.blocks import MARGIN
from stream_core.trunk.lobes import Lobe, Lobes
from stream_core.trunk.signals import RATE_HZ, Signals

# Takes out the twist of the pelvis in each stride.
HEADING_TAPS = hann_taps(51)
# That smoothing spreads a turn by about this many samples at each end.
BLUR = 12
# Above the offset of an uncalibrated gyroscope.
MIN_RATE_DPS = 8.0
# A smaller change of heading is a swerve, and a longer one is a bend in the road.
MIN_TURN_DEG = 45.0
MAX_TURN_S = 20.0


class TurnFinder:
    """Gives each sustained change of heading. It gives nothing without a gyroscope."""

    def __init__(self) -> None:
        self._lobes = Lobes(MIN_RATE_DPS)

    def push(self, signals: Signals, origin_s: float) -> list[Turn]:
        """No turn still to come ends more than `BLUR` samples before the end of these signals."""
        if signals.yaw_dps is None:
            return []
        rate_dps = smooth(signals.yaw_dps, HEADING_TAPS)[MARGIN:-MARGIN]
        return turns_among(self._lobes.push(rate_dps, rate_dps), origin_s)

    def flush(self, origin_s: float) -> list[Turn]:
        return turns_among(self._lobes.flush(), origin_s)


def turns_among(lobes: list[Lobe], origin_s: float) -> list[Turn]:
    """The spells of rotation that go far enough, and soon enough."""
    out = []
    for lobe in lobes:
        angle_deg, samples = lobe.total / RATE_HZ, lobe.stop - lobe.start
        if abs(angle_deg) >= MIN_TURN_DEG and samples <= MAX_TURN_S * RATE_HZ:
            blur = min(BLUR, samples / 3)
            start, end = lobe.start + blur, lobe.stop - 1 - blur
            out.append(Turn(origin_s + start / RATE_HZ, origin_s + end / RATE_HZ, angle_deg))
    return out
