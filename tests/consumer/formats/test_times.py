import random
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.formats import times
from consumer.model.events import iso_time


@settings(deadline=None, derandomize=True)
@given(st.datetimes(datetime(1, 2, 1), datetime(9999, 11, 1)), st.integers(-1439, 1439))
def test_iso_agrees_with_the_standard_library(start, minutes):
    moments = [start.replace(tzinfo=timezone(timedelta(minutes=minutes))) + timedelta(days=n) for n in range(20)]
    found = times.from_texts([moment.isoformat() for moment in moments])
    np.testing.assert_allclose(found, [moment.timestamp() for moment in moments], rtol=1e-15, atol=1e-15)


@pytest.mark.parametrize("layout", ["2024-02-28", "2024-12-31T23:59:59.123456789-01:30", "0001-01-02 00:00Z"])
def test_columns_agree_with_single_texts_whatever_the_digits(layout):
    rng = random.Random(1)
    texts = [
        "".join(rng.choice("0123456789") if each.isdigit() and rng.random() < 0.2 else each for each in layout)
        for _ in range(2000)
    ]
    expected = list(map(times.from_text, texts))
    assert 0 < np.isnan(expected).sum() < len(texts)
    np.testing.assert_array_equal(times.from_texts(texts), expected)


def test_the_range_can_be_printed():
    assert [iso_time(times.EARLIEST)[:10], iso_time(times.LATEST)[:10]] == ["0001-01-02", "9999-12-31"]
