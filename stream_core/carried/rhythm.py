"""How a few seconds of acceleration repeat themselves, in terms that know no axes.

In walking the body rises and falls once a step, which shows in the size of the acceleration (the bounce), and the
limbs and the trunk swing once a stride, which shows across gravity (the sway). Each window offers a few stride
times, and each offer is described by both autocorrelations at eighths of it. A slow walk then looks like a brisk one.
"""

import numpy as np

from stream_core.filters import read_at
from stream_core.packet import Floats

# Everything that is used lies under 5 Hz, so that a 12 Hz wristband and a 100 Hz phone look alike.
RATE_HZ = 16
# Five seconds: two strides of the slowest walk.
WINDOW = 80
# Stride times in samples: from 175 down to 48 steps a minute.
MIN_STRIDE, MAX_STRIDE = 11, 40
# Room for a step, a stride, two strides and one chance peak.
OFFERS = 4
FEATURES = 35
# Long enough that no lag up to the longest stride wraps round.
FFT_SIZE = 128
# Slower than this is a change of posture. Faster is impact and tremor, which differ from device to device.
BAND_HZ = (0.3, 4.5)
# The power of a sensor's noise, in (m/s²)². It keeps ratios finite when nothing moves.
NOISE_POWER = 1e-3
# Shares of the power under this say more about the sensor than about the movement.
MIN_SHARE = 0.03
# A window whose magnitude varies less than this is not judged. It is too faint for a walk.
MIN_BOUNCE_MPS2 = 0.15

_LAGS = np.arange(MAX_STRIDE + 2)
_HZ = np.fft.rfftfreq(FFT_SIZE, 1 / RATE_HZ)
_ABOVE_POSTURE = 1 - 1 / (1 + (_HZ / BAND_HZ[0]) ** 4)
_BELOW_IMPACT = 1 / (1 + (_HZ / BAND_HZ[1]) ** 8)
BAND = _ABOVE_POSTURE * _BELOW_IMPACT
OUTSIDE = np.stack([1 - _ABOVE_POSTURE, 1 - _BELOW_IMPACT], axis=1) * (2 / FFT_SIZE / WINDOW)
OVERLAP = WINDOW - _LAGS
EIGHTHS = np.arange(1, 9) / 8
# Of two lags that repeat equally well, the shorter is offered first.
PREFERENCE = 1 - 0.005 * _LAGS[MIN_STRIDE:-1]
_QUARTERS = np.repeat(np.eye(4), WINDOW // 4, axis=0) * (4 / WINDOW)
_MEAN = np.full(WINDOW, 1 / WINDOW)


def describe(windows: Floats) -> tuple[Floats, Floats]:
    """The stride times that each window offers, in samples, and the features of each offer.

    `windows` is (n, 4, WINDOW): three axes, then their magnitude. The results are (n, OFFERS) and
    (n, OFFERS, FEATURES). A window with fewer offers fills up with stride times of zero. The features are:

    - 0 to 15: the autocorrelation at each eighth of the stride, of the bounce and then of the sway
    - 16 to 27: for each of the two, the log of its power below the band, above it, and in each quarter of the
      window, over its power in the band
    - 28, 29: the log of their power in the band
    - 30, 31: the bounce's mean size and its skew, which tell a wave from a train of knocks
    - 32, 33: how much of the sway goes with the bounce, in phase and a quarter turn out of it
    - 34: the stride time in seconds
    """
    count = len(windows)
    mean = windows @ _MEAN
    moving = windows - mean[:, :, None]
    gravity = mean[:, None, :3]
    down = gravity.transpose(0, 2, 1)
    moving[:, :3] -= down / (gravity @ down + NOISE_POWER) * (gravity @ moving[:, :3])

    spectrum = np.fft.rfft(moving, FFT_SIZE)
    power = _bounce_and_sway(spectrum.real**2 + spectrum.imag**2)
    products = np.fft.irfft(power * BAND)[:, :, : len(_LAGS)] / OVERLAP
    in_band = products[:, :, :1] + NOISE_POWER
    repeats = products / in_band
    strides = _offers(repeats[:, 0] + repeats[:, 1])

    # Where in the window the movement lies tells a steady rhythm from a gesture or two.
    quarters = _bounce_and_sway(moving * moving) @ _QUARTERS + NOISE_POWER
    levels = np.concatenate([power @ OUTSIDE + NOISE_POWER, quarters], axis=2) / in_band
    features = np.empty((count, OFFERS, FEATURES))
    features[:, :, :16] = _at_eighths(repeats, strides)
    features[:, :, 16:28] = np.log(levels + MIN_SHARE).reshape(count, 1, 12)
    features[:, :, 28:30] = np.log(in_band).reshape(count, 1, 2)
    features[:, :, 30] = (np.abs(moving[:, 3]) @ _MEAN / np.sqrt(in_band[:, 0, 0]))[:, None]
    features[:, :, 31] = (moving[:, 3] ** 2 * moving[:, 3] @ _MEAN / (quarters[:, 0].mean(axis=1)) ** 1.5)[:, None]
    # A hand that goes to and fro along a line keeps its sway in phase with its bounce. A walking body doesn't.
    shared = (spectrum[:, :3] * spectrum[:, 3:].conj()) @ BAND * (2 / FFT_SIZE / WINDOW)
    both = in_band[:, 0] * in_band[:, 1]
    features[:, :, 32] = np.sqrt((shared.real**2).sum(axis=1, keepdims=True) / both)
    features[:, :, 33] = np.sqrt((shared.imag**2).sum(axis=1, keepdims=True) / both)
    features[:, :, 34] = strides / RATE_HZ
    return strides, features


def _bounce_and_sway(squares: Floats) -> Floats:
    """From three axes and the magnitude to two rows: the magnitude, and the sum of the axes."""
    squares[:, 2] += squares[:, 0] + squares[:, 1]
    return squares[:, :1:-1]


def _offers(repeats: Floats) -> Floats:
    """The lags of the highest peaks, placed between samples by a parabola."""
    before, at, after = repeats[:, MIN_STRIDE - 1 : -2], repeats[:, MIN_STRIDE:-1], repeats[:, MIN_STRIDE + 1 :]
    rise, fall = at - before, at - after
    peak = (rise > 0) & (fall >= 0) & (at > 0)
    lags = (_LAGS[MIN_STRIDE:-1] + 0.5 * (rise - fall) / np.maximum(rise + fall, 1e-9)) * peak
    best = (at * peak * -PREFERENCE).argsort(axis=1, kind="stable")[:, :OFFERS]
    return lags[np.arange(len(lags))[:, None], best]


def _at_eighths(repeats: Floats, strides: Floats) -> Floats:
    count = len(repeats)
    rows = np.arange(0, repeats.size, len(_LAGS)).reshape(count, 1, 2, 1)
    return read_at(repeats.ravel(), rows + strides[:, :, None, None] * EIGHTHS).reshape(count, OFFERS, 16)
