"""Notices a sensor that is said to be on a foot, and is not."""

from collections import deque

from stream_core.packet import Floats, Indices
from stream_core.vectors import length

# Walking shakes any part of the body by more than this: the spread of the acceleration's size within a second.
LIVELY_MPS2 = 0.7
# The verdict comes after this many lively seconds, in runs of at least the second number.
JUDGED_S, MIN_RUN_S = 12, 3
# A foot would have taken six strides in that time even at the slowest pace.
MIN_STRIDES = 5

MESSAGE = (
    "This sensor moves as in walking, but never comes to rest on the floor between steps as a foot does. "
    "If its wearer was walking, it is not on a shoe: fix it firmly to one, or give its true placement."
)


class PlacementCheck:
    """Judges a sensor once, by its first seconds of lively movement. It outlasts the stretches."""

    def __init__(self) -> None:
        self.judged = False
        self._lively_s = self._strides = 0
        self._run_s = 0
        self._seconds: deque[tuple[int, bool]] = deque()
        self._stride_firsts: deque[int] = deque()

    def push(self, acc_mps2: Floats, ends: Indices) -> None:
        """Take (axis, second, sample) accelerations, and the number of the sample after each second."""
        lively = length(acc_mps2).std(axis=1) > LIVELY_MPS2
        self._seconds.extend(zip(ends.tolist(), lively.tolist(), strict=True))

    def misplaced_at(self, stride_firsts: list[int], settled: float) -> int | None:
        """The sample at which the sensor proved not to be a foot's, given the strides that begin before `settled`."""
        self._stride_firsts.extend(stride_firsts)
        while self._seconds and self._seconds[0][0] <= settled:
            end, lively = self._seconds.popleft()
            while self._stride_firsts and self._stride_firsts[0] < end:
                self._stride_firsts.popleft()
                self._strides += 1
            self._run_s = self._run_s + 1 if lively else 0
            self._lively_s += self._run_s >= MIN_RUN_S
            if self._lively_s == JUDGED_S:
                self.judged = True
                self.end_stretch()
                return end if self._strides < MIN_STRIDES else None
        return None

    def end_stretch(self) -> None:
        self._run_s = 0
        self._seconds.clear()
        self._stride_firsts.clear()
