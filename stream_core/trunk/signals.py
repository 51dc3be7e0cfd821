"""A block of samples in the sensor's axes, to signals of the body that don't depend on those axes."""

from dataclasses import dataclass

import numpy as np

from stream_core.filters import band_taps, hann_taps, smooth
from stream_core.packet import Floats
from stream_core.vectors import dot, length

# Walking has next to no power above 10 Hz. Kernel lengths and windows in this package are in samples at this rate.
RATE_HZ = 25.0

# Two seconds hold a whole stride, whose accelerations cancel.
GRAVITY_TAPS = hann_taps(51)
# Keeps the step's own wave, and takes out the ringing of the heel strike.
STEP_WAVE_TAPS = hann_taps(9)
BOUNCE_TAPS = band_taps(7, 51)
CONTACT_TAPS = band_taps(11, 41)
SWAY_TAPS = hann_taps(31)
# Keeps the wave from side to side, which takes a stride, more than the one fore and aft, which takes a step.
STRIDE_WAVE_TAPS = hann_taps(21)

# A landing foot pushes the trunk up, and jolts it. In a shuffle or a turn the jolt is the clearer sign.
# Each weight is for a difference between neighbouring samples.
LOADING_WEIGHT = 0.7
JOLT_WEIGHT = 0.6
RINGING_WEIGHT = 1.0
RINGING_TAPS = hann_taps(5)
# The change of posture is taken from this many samples before to as many after.
LEAN_SPAN = 15


def _climb_taps(reach: int = 37) -> Floats:
    """Integrates acceleration to a velocity that is taken to be zero `reach` samples away, and smooths steps out."""
    offsets = np.arange(-reach, reach + 1)
    integral = -np.sign(offsets) * hann_taps(2 * reach + 1) * (reach + 1) / (2 * RATE_HZ)
    return np.convolve(integral, hann_taps(25))


CLIMB_TAPS = _climb_taps()


@dataclass(frozen=True, slots=True, eq=False)
class Signals:
    """Each is as long as the block, and right only between its margins. Vectors have one axis a row."""

    up: Floats
    # Peaks just after each initial contact.
    contact_mps2: Floats
    bounce_mps2: Floats
    level_mps2: Floats
    # The size of the level acceleration over about a step, and its slow part.
    sway_mps2: Floats
    sideways_mps2: Floats
    # How fast the trunk goes up, the bounce of walking left out.
    climb_mps: Floats
    lean_deg: Floats
    # About the vertical, positive to the left.
    yaw_dps: Floats | None


def body_signals(block: Floats) -> Signals:
    """The signals of a block with three rows of acceleration and, if there is a gyroscope, three of angular rate."""
    acc = block[:3]
    gravity = smooth(acc, GRAVITY_TAPS)
    up = gravity / np.maximum(length(gravity), 1e-6)
    vertical = dot(acc, up)
    level = smooth(acc, STEP_WAVE_TAPS)
    level -= up * dot(level, up)
    change = _change(acc, 1)
    loading = dot(change, up)
    jolt = length(change - up * loading)
    ringing = length(acc - smooth(acc, RINGING_TAPS))
    return Signals(
        up=up,
        contact_mps2=smooth(
            vertical + LOADING_WEIGHT * loading + JOLT_WEIGHT * jolt + RINGING_WEIGHT * ringing, CONTACT_TAPS
        ),
        bounce_mps2=smooth(vertical, BOUNCE_TAPS),
        level_mps2=level,
        sway_mps2=np.sqrt(smooth(dot(level, level), SWAY_TAPS)),
        sideways_mps2=smooth(level, STRIDE_WAVE_TAPS),
        # From the magnitude, which stays true while the trunk tips faster than `up` can follow.
        climb_mps=smooth(length(acc), CLIMB_TAPS),
        lean_deg=np.degrees(length(_change(up, LEAN_SPAN))),
        yaw_dps=dot(block[3:], up) if len(block) > len(acc) else None,
    )


def _change(vectors: Floats, span: int) -> Floats:
    out = np.zeros(vectors.shape)
    np.subtract(vectors[:, 2 * span :], vectors[:, : -2 * span], out=out[:, span:-span])
    return out
