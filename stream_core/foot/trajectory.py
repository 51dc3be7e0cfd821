"""The path of a foot between two mid-stances, by integration with zero velocity at both ends.

All the movements of a batch are worked on at once. Arrays are (axis, movement, sample), padded at the end.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream_core.foot.flats import RATE_HZ
from stream_core.packet import Floats, Indices
from stream_core.vectors import TINY, cross, dot, length, unit

Complexes = NDArray[np.complex128]
# A unit quaternion as two complex numbers, w + xi and y + zi, which multiply in a quarter of the numpy calls.
Rotations = tuple[Complexes, Complexes]

# Gravity at a mid-stance is the mean of this many samples to each side.
LEVEL_REACH = 6
# The height of a sensor on a shoe. A foot that still rolls at mid-stance moves its sensor about the sole.
SENSOR_HEIGHT_M = 0.06
# A jolt of this size from one sample to the next adds as much doubt to the velocity as a sample's time does.
# Doubt grows with its fourth power, so most of the drift is taken out at the impact, which sampling catches worst.
JOLT_MPS2 = 12.0


@dataclass(frozen=True, slots=True, eq=False)
class Paths:
    """Movements in the frame that the sensor had at the start of each. Sample `n` is at the end of its period."""

    samples: Indices
    gyr_dps: Floats
    # The square of the change in acceleration since the sample before.
    jolt_power: Floats
    velocity_mps: Floats
    # One for each movement. `up` and `ahead`, the level direction of travel, are unit vectors.
    up: Floats
    ahead: Floats
    length_m: Floats
    rise_m: Floats
    lift_m: Floats
    # The same two as the sensor has them at the end, and how far it has turned to the left by then.
    end_up: Floats
    end_ahead: Floats
    turn_deg: Floats
    # The velocity left over at the end, which shows how far the foot was from resting at both.
    drift_mps: Floats


def trace(acc_mps2: Floats, gyr_dps: Floats, bias_dps: Floats, first: Indices, last: Indices) -> Paths:
    """The paths from just after the samples `first` to the samples `last`."""
    samples = last - first
    # Even the longest is padded, so that none comes out differently for the company that it is in.
    steps = np.arange(samples.max() + 1)
    inside = steps < samples[:, None]
    at = first[:, None] + 1 + steps
    acc = acc_mps2.take(at, axis=1, mode="clip")
    change = acc - acc_mps2.take(at - 1, axis=1, mode="clip")
    jolt_power = dot(change, change) * inside
    gyr = (gyr_dps.take(at, axis=1, mode="clip") - bias_dps[:, :, None]) * inside
    a, b = _orientations(gyr)
    end = (a[:, -1], b[:, -1])
    gained_mps = _rotate((a[:, 1:] + a[:, :-1], b[:, 1:] + b[:, :-1]), acc * (inside / RATE_HZ)).cumsum(axis=2)

    around = np.arange(-LEVEL_REACH, LEVEL_REACH + 1)
    ends = np.array([first, last])[:, :, None] + around
    felt_mps2 = acc_mps2.take(ends, axis=1, mode="clip").sum(axis=3) / len(around)
    roll_dps = gyr_dps.take(ends, axis=1, mode="clip").sum(axis=3) / len(around) - bias_dps[:, None]
    rolling_mps = cross(np.radians(roll_dps), unit(felt_mps2)) * SENSOR_HEIGHT_M
    start_mps, end_mps = rolling_mps[:, 0], _rotate(end, rolling_mps[:, 1])
    gravity_mps2 = (felt_mps2[:, 0] + _rotate(end, felt_mps2[:, 1])) / 2

    velocity_mps = gained_mps + start_mps[:, :, None]
    velocity_mps -= gravity_mps2[:, :, None] * (np.minimum(steps + 1, samples[:, None]) / RATE_HZ)
    drift_mps = velocity_mps[:, :, -1] - end_mps
    doubt = (inside + (jolt_power / JOLT_MPS2**2) ** 2).cumsum(axis=1)
    velocity_mps -= drift_mps[:, :, None] * (doubt / doubt[:, -1:])
    velocity_mps *= inside

    # The share of the drift that came with time, and not with jolts, is an error in the direction of gravity.
    up = unit(gravity_mps2 + drift_mps * (RATE_HZ / doubt[:, -1]))
    moved_m = velocity_mps.sum(axis=2) / RATE_HZ
    rise_m = dot(moved_m, up)
    level_m = moved_m - rise_m * up
    ahead = unit(level_m)
    back = (end[0].conj(), -end[1])
    twist = dot(np.array([end[0].imag, end[1].real, end[1].imag]), up)
    return Paths(
        samples=samples,
        gyr_dps=gyr,
        jolt_power=jolt_power,
        velocity_mps=velocity_mps,
        up=up,
        ahead=ahead,
        length_m=dot(level_m, ahead),
        rise_m=rise_m,
        lift_m=_lift_m(velocity_mps, up, ahead),
        end_up=_rotate(back, up),
        end_ahead=_rotate(back, ahead),
        turn_deg=np.degrees(2 * np.arctan2(twist, end[0].real)),
        drift_mps=length(drift_mps),
    )


def _lift_m(velocity_mps: Floats, up: Floats, ahead: Floats) -> Floats:
    """The greatest height above the line between the footprints, which a slope or an error in tilt leaves alone."""
    height_m, along_m = (dot(velocity_mps, axis[:, :, None]).cumsum(axis=1) / RATE_HZ for axis in (up, ahead))
    share = (along_m / (along_m[:, -1:] + TINY)).clip(0, 1)
    return np.maximum((height_m - share * height_m[:, -1:]).max(axis=1), 0)


def _orientations(gyr_dps: Floats) -> Rotations:
    """The rotation since the start, before each sample and after the last."""
    half = gyr_dps * (np.pi / 360 / RATE_HZ)
    # Series for the cosine and sine, good to 1e-4 at 2000 deg/s. `_rotate` divides out what is left of the norm.
    square = dot(half, half)
    half *= 1 - square / 6
    # Samples go first here, so that the slices below are contiguous.
    a = np.ones((square.shape[1] + 1, len(square)), np.complex128)
    b = np.zeros_like(a)
    a.real[1:], a.imag[1:], b.real[1:], b.imag[1:] = 1 - square.T / 2, half[0].T, half[1].T, half[2].T
    # A running product in log2(n) passes (Hillis and Steele 1986), in place of a loop over the samples.
    span = 1
    while span < len(a):
        early_a, early_b, late_a, late_b = a[:-span], b[:-span], a[span:], b[span:]
        a[span:], b[span:] = early_a * late_a - early_b * late_b.conj(), early_a * late_b + early_b * late_a.conj()
        span *= 2
    return np.ascontiguousarray(a.T), np.ascontiguousarray(b.T)


def _rotate(by: Rotations, vectors: Floats) -> Floats:
    """`by` need not have a norm of one, so the sum of two rotations gives the one half-way between."""
    a, b = by
    x, yz = vectors[0], vectors[1] + 1j * vectors[2]
    aa, bb = (a * a.conj()).real, (b * b.conj()).real
    new_x = (aa - bb) * x + 2 * (a * b.conj() * yz).imag
    new_yz = a * a * yz + b * b * yz.conj() - 2j * x * a * b
    return np.array([new_x, new_yz.real, new_yz.imag]) / (aa + bb)
