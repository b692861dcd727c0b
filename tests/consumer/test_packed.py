"""Packed columns, and the compiled tables over them, behave like Python's lists and dicts."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.config.loader import load_config
from consumer.formats import memo
from consumer.model.numbering import Numbering
from consumer.model.packed import Packed, joined, take
from consumer.state.quota import Quota
from consumer.state.series_index import SeriesIndex

ITEMS = st.binary(max_size=2) | st.binary(max_size=300)
BATCHES = st.lists(st.lists(ITEMS, max_size=60), min_size=1, max_size=6)
PATIENT = settings(deadline=None, max_examples=60)


def packed(items):
    """Without the list that it was made from."""
    return Packed.of(items)[:]


@PATIENT
@given(st.lists(ITEMS | st.none()), st.slices(20))
def test_a_packed_column_is_a_sequence(items, part):
    column, backwards = packed(items), np.arange(len(items))[::-1]
    assert [column[index] for index in range(-len(items), len(items))] == items * 2
    assert list(column[part]) == items[part]
    assert list(joined([take(column, backwards), items[:2], column, packed(items[:1])])) == [
        *(*items[::-1], *items[:2], *items, *items[:1])
    ]


@PATIENT
@given(BATCHES)
def test_items_are_numbered_as_they_first_appear(batches):
    numbering, expected = Numbering(), {}
    for items in batches * 2:
        numbers = [expected.setdefault(item, len(expected)) for item in items]
        assert numbering.numbers_of(packed(items)).tolist() == numbers
    assert list(numbering.items_from(0)) == list(expected)


def test_a_memo_asks_once_and_what_it_gave_outlasts_its_growth_and_its_clearing(monkeypatch):
    monkeypatch.setattr(memo, "_BUDGET", 100_000)
    asked = []
    doubled = memo.PackedMemo(lambda item: asked.append(item) or item * 2)
    batches = [[b"%d" % number for number in range(start, start + 100)] * 2 for start in range(0, 2000, 50)]
    results = [doubled.of(packed(items)) for items in batches]
    assert list(map(list, results)) == [[item * 2 for item in items] for items in batches]
    assert 2050 < len(asked) < 2500


def test_packed_keys_find_the_same_series_through_expiry_and_a_spent_quota():
    config, rng = load_config(None, topics=["sensors"]), np.random.default_rng(0)
    plain, quick = SeriesIndex(config, Quota(300)), SeriesIndex(config, Quota(300))
    for first in range(0, 6000, 100):
        keys = [b"pump-%d" % number for number in rng.integers(first, first + 400, 500)]
        assert quick.look_up(packed(keys)).tolist() == plain.look_up(keys).tolist()
        for series in rng.permutation(list(plain.numbers.values()))[:90].tolist():
            plain.remove(series)
            quick.remove(series)
    assert quick.numbers == plain.numbers
