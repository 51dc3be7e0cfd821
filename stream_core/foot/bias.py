"""The gyroscope's offset, learned whenever the foot stands still."""

import numpy as np

from stream_core.packet import Floats, Indices

# A foot on the floor is steadier than this, summed over the axes. The least sway of a foot in the air is not.
STILL_SPREAD_DPS = 1.5
# An uncalibrated MEMS gyroscope is off by a few deg/s. A larger steady rate is real, as in a turning vehicle.
MAX_BIAS_DPS = 8.0
# The weight of the newest still second.
NEWEST_SHARE = 0.3


class GyroBias:
    """A running mean of the still seconds, which is zero until there has been one.

    >>> bias = GyroBias()
    >>> bias.push(np.full((3, 1, 100), 2.0), ends=np.array([100]))
    >>> bias.at(np.array([50, 150]))[0].tolist()
    [0.0, 2.0]
    """

    def __init__(self) -> None:
        self._from = [0]
        self._bias_dps: list[Floats] = [np.zeros(3)]

    def push(self, gyr_dps: Floats, ends: Indices) -> None:
        """Take (axis, second, sample) rates, and the number of the sample after each second."""
        still = gyr_dps.var(axis=2).sum(axis=0) < STILL_SPREAD_DPS**2
        if not still.any():
            return
        for end, mean_dps in zip(ends[still].tolist(), gyr_dps[:, still].mean(axis=2).T, strict=True):
            if mean_dps @ mean_dps < MAX_BIAS_DPS**2:
                known_dps = self._bias_dps[-1] if self._from[-1] else mean_dps
                self._bias_dps.append(known_dps + NEWEST_SHARE * (mean_dps - known_dps))
                self._from.append(end)

    def at(self, samples: Indices) -> Floats:
        """The offset as it was known at each of these samples, an axis a row."""
        return np.array(self._bias_dps)[np.searchsorted(self._from, samples, side="right") - 1].T

    def forget_before(self, sample: int) -> None:
        while len(self._from) > 1 and self._from[1] <= sample:
            del self._from[0], self._bias_dps[0]
