"""Samples of one sensor, as they pass from stage to stage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

GRAVITY_MPS2 = 9.80665


# Never changed, yet not frozen: a live packet is cut and joined a dozen times, and freezing would slow each.
@dataclass(slots=True, eq=False)
class Packet:
    """Any number of samples, one a row, in the sensor's own axes and with gravity.

    >>> packet = Packet(np.arange(4) / 2, np.ones((4, 3)))
    >>> len(packet[1:]), packet.between(0.5, 1.0).time_s.tolist()
    (3, [0.5, 1.0])
    """

    time_s: Floats
    acc_mps2: Floats
    gyr_dps: Floats | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Packet":
        return Packet(self.time_s[rows], self.acc_mps2[rows], None if self.gyr_dps is None else self.gyr_dps[rows])

    def between(self, start_s: float, end_s: float) -> "Packet":
        """The samples from `start_s` to `end_s`, both included, of a packet that is in order."""
        return self[self.time_s.searchsorted(start_s) : self.time_s.searchsorted(end_s, side="right")]

    def pieces(self, about: int) -> list["Packet"]:
        """Parts of one size, near `about` samples. A short last one would cost a stage as many calls as a full one."""
        if len(self) < 1.5 * about:
            return [self] if len(self) else []
        size = math.ceil(len(self) / round(len(self) / about))
        return [self[start : start + size] for start in range(0, len(self), size)]

    def copy(self) -> "Packet":
        """Each axis of the copy lies together in memory, which is how every stage reads it fastest."""
        rates = None if self.gyr_dps is None else self.gyr_dps.copy("F")
        return Packet(self.time_s.copy(), self.acc_mps2.copy("F"), rates)

    def shifted(self, by_s: float) -> "Packet":
        return Packet(self.time_s + by_s, self.acc_mps2, self.gyr_dps)

    @staticmethod
    def join(packets: Sequence["Packet"]) -> "Packet":
        """One packet of them all. It has angular rates only if every packet with samples has them."""
        packets = [packet for packet in packets if len(packet.time_s)]
        if len(packets) <= 1:
            return packets[0] if packets else NO_SAMPLES
        rates = [packet.gyr_dps for packet in packets if packet.gyr_dps is not None]
        return Packet(
            np.concatenate([packet.time_s for packet in packets]),
            np.concatenate([packet.acc_mps2 for packet in packets]),
            np.concatenate(rates) if len(rates) == len(packets) else None,
        )


NO_SAMPLES = Packet(np.empty(0), np.empty((0, 3)))


_ALL_AXES = np.ones(3)


def powers(vectors: Floats) -> Floats:
    """The squared length of each row of x, y and z. The product is twice as fast as a sum over rows this short."""
    return np.square(vectors) @ _ALL_AXES


def magnitude(vectors: Floats) -> Floats:
    """The length of each vector along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
