import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors.context.plane import fit_plane
from detectors.context.state import Scratch
from detectors.robust import select


@settings(deadline=None)
@given(st.lists(st.integers(-5, 5), min_size=1, max_size=40), st.data())
def test_select_agrees_with_sorting(values, data):
    rank = data.draw(st.integers(0, len(values) - 1))
    assert select(np.array(values, float), rank) == sorted(values)[rank]


def test_a_plane_and_its_errors_equal_least_squares_with_each_reading_left_out():
    rng, scratch, slopes = np.random.default_rng(0), Scratch.sized(2, 1), np.zeros(2)
    scratch.offsets[:40] = rng.uniform(-1, 1, (40, 2))
    design = np.c_[np.ones(40), scratch.offsets[:40]]
    values = design @ [5, 2, -3] + rng.uniform(-0.3, 0.3, 40)
    values[38:] = 100, np.nan
    level = fit_plane(values, 0, 40, 0.0, 0.0, slopes, scratch)

    def without(reading):
        kept = np.delete(np.arange(38), reading)
        return np.linalg.lstsq(design[kept], values[kept])[0]

    assert [level, *slopes] == pytest.approx(without([]), abs=1e-3)
    assert scratch.errors[:38] == pytest.approx([values[i] - design[i] @ without(i) for i in range(38)], abs=1e-3)
    assert scratch.errors[38] > 80
    assert np.isnan(scratch.errors[39])
