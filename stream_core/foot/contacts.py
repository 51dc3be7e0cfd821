"""When in a movement the foot leaves the floor and lands, and at what angle."""

from dataclasses import dataclass

import numpy as np

from stream_core.foot.flats import RATE_HZ
from stream_core.foot.trajectory import Paths
from stream_core.packet import Floats, Indices
from stream_core.vectors import TINY, cross, dot, length

# The toes leave when the push-off's rotation has fallen to this share of its peak.
PUSH_SHARE = 0.75
# With no push-off, as in a turn or a shuffle, they still leave between these shares of the foot's top speed.
LEAVING_SHARES = (0.15, 0.8)
# A foot that still has this share of its top speed has not landed.
LANDING_SHARE = 0.5
# The impact is where this share of the jolts' energy has passed, in these samples around the end of the swing.
IMPACT_SHARE = 0.35
IMPACT_WINDOW = (-3, 20)
# A heel touches up to this many samples before its impact reaches the sensor. A flat foot's impact is its touch.
HEEL_LEAD = 5.0
# It is fully a heel strike when the toes drop by this angle in this many samples after the impact.
HEEL_ROLL_DEG, HEEL_ROLL = 10.0, 8


@dataclass(frozen=True, slots=True, eq=False)
class Contacts:
    """One value for each movement. Times are in samples of its path, with fractions."""

    final: Floats
    initial: Floats
    final_angle_deg: Floats
    initial_angle_deg: Floats
    pitch_range_deg: Floats


def find_contacts(paths: Paths) -> Contacts:
    """Final contact ends the push-off. Initial contact lies between the toes' highest point and the impact."""
    rate_dps = _pitch_rate_dps(paths)
    pitch_deg = rate_dps.cumsum(axis=1) / RATE_HZ
    speed_mps = length(paths.velocity_mps)
    top_mps = speed_mps.max(axis=1)
    steps = np.arange(rate_dps.shape[1])
    leaving = [(speed_mps >= share * top_mps[:, None]).argmax(axis=1) for share in LEAVING_SHARES]
    last_fast = steps[-1] - (speed_mps[:, ::-1] >= LEAVING_SHARES[1] * top_mps[:, None]).argmax(axis=1)

    pushing_dps = np.where(steps <= leaving[1][:, None], rate_dps, -np.inf)
    final = _falls_to(rate_dps, PUSH_SHARE * pushing_dps.max(axis=1), pushing_dps.argmax(axis=1))
    final = np.minimum(np.maximum(final, leaving[0]), leaving[1])

    slowed = _falls_to(speed_mps, LANDING_SHARE * top_mps, last_fast)
    toes_highest = np.maximum(slowed, _falls_to(-rate_dps, np.zeros(len(final)), slowed.astype(np.intp)))
    stopped = _falls_to(speed_mps, LEAVING_SHARES[0] * top_mps, last_fast)
    swing_end = np.minimum(toes_highest, stopped)
    since = steps - swing_end[:, None]
    energy = (paths.jolt_power * ((since > IMPACT_WINDOW[0]) & (since < IMPACT_WINDOW[1]))).cumsum(axis=1)
    impact = _falls_to(-energy, -IMPACT_SHARE * energy[:, -1], np.zeros_like(last_fast))
    heel = ((_at(pitch_deg, impact + HEEL_ROLL) - _at(pitch_deg, impact)) / HEEL_ROLL_DEG).clip(0, 1)
    initial = impact - heel * np.minimum(impact - swing_end, HEEL_LEAD)
    return Contacts(
        final,
        initial,
        # A sum of rates belongs to the end of its last period, half a sample after that rate.
        _at(pitch_deg, final - 0.5),
        _at(pitch_deg, initial - 0.5) - pitch_deg[:, -1],
        pitch_deg.max(axis=1) - pitch_deg.min(axis=1),
    )


def _pitch_rate_dps(paths: Paths) -> Floats:
    """Rotation about the level axis that has most of it, positive with the toes going down."""
    about_ahead = dot(paths.gyr_dps, paths.ahead[:, :, None])
    about_left = dot(paths.gyr_dps, cross(paths.up, paths.ahead)[:, :, None])
    axis = np.angle(np.square(about_left + 1j * about_ahead).sum(axis=1, keepdims=True)) / 2
    return np.cos(axis) * about_left + np.sin(axis) * about_ahead


def _falls_to(values: Floats, level: Floats, start: Indices) -> Floats:
    """Where each row first falls to its level, from its `start` on; `start` itself if it never does."""
    rows = np.arange(len(values))
    fallen = (values <= level[:, None]) & (np.arange(values.shape[1]) >= start[:, None])
    at = np.maximum(fallen.argmax(axis=1), start)
    below, above = values[rows, at], values[rows, at - 1]
    return at - (at > start) * (level - below) / np.maximum(above - below, TINY)


def _at(values: Floats, at: Floats) -> Floats:
    """Each row's value between two of its samples."""
    at = np.minimum(np.maximum(at, 0), values.shape[1] - 1)
    rows, before = np.arange(len(values)), np.minimum(at.astype(np.intp), values.shape[1] - 2)
    low = values[rows, before]
    return low + (at - before) * (values[rows, before + 1] - low)
