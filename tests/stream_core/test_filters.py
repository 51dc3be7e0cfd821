import numpy as np
import pytest

from stream_core.filters import LONG_SIGNAL, ROW, smooth


@pytest.mark.parametrize("taps", [1, 3, ROW + 1, 51, 99])
@pytest.mark.parametrize("more", [0, 1, ROW - 1, 100 * ROW])
def test_long_signal_is_filtered_as_a_short_one_is(taps, more):
    rng = np.random.default_rng(0)
    values, lopsided = rng.normal(size=LONG_SIGNAL + more), rng.normal(size=taps)
    assert smooth(values, lopsided) == pytest.approx(np.correlate(values, lopsided, "same"), abs=1e-12)
