"""A field that a rule names, which a reading may hold as a channel or as a label."""

from typing import NamedTuple

import numpy as np

from consumer.stages.core.frame import Frame
from consumer.stages.core.layout import Layout
from detectors.core.compiled import Floats, Integers


class Field(NamedTuple):
    numbers: Floats  # (n,) NaN where the field is no channel of the reading
    codes: Integers  # (n,) into `texts`
    texts: list[str | None]  # the first is None, for the readings without a label


def field_in(frame: Frame, layout: Layout, name: str) -> Field:
    names, count = layout.names, len(frame.rows)
    numbers = frame.values[:, names.index(name)] if name in names else np.full(count, np.nan)
    if (labels := frame.origin.readings.labels.get(name)) is None:
        return Field(numbers, np.zeros(count, np.int64), [None])
    texts = labels[frame.indices].tolist()
    code_of = {text: code for code, text in enumerate(dict.fromkeys([None, *texts]))}
    return Field(numbers, np.fromiter(map(code_of.__getitem__, texts), np.int64, count), list(code_of))
