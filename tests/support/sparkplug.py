"""Sparkplug B messages, as (key, payload), from pysparkplug's encoder."""

import numpy as np
from pysparkplug import DataType, Metric, NBirth, NData, NDeath

T = 1_700_000_000


def metric(name, value, alias=None, datatype=DataType.DOUBLE, second=0, **flags):
    return Metric(1000 * (T + second), name, datatype, value=value, alias=alias, **flags)


def topic(kind, device=None):
    return (f"spBv1.0/g/D{kind}/n/{device}" if device else f"spBv1.0/g/N{kind}/n").encode()


def birth(*metrics, device=None, session=0):
    own = [] if device else [metric("bdSeq", session, datatype=DataType.INT64)]
    return topic("BIRTH", device), NBirth(1000 * T, 0, (*own, *metrics)).encode(include_dtypes=True)


def data(*metrics, device=None):
    return topic("DATA", device), NData(1000 * T, 1, metrics).encode()


def death(session=0, device=None):
    payload = NDeath(1000 * T, metric("bdSeq", session, datatype=DataType.INT64)).encode(include_dtypes=True)
    return topic("DEATH", device), payload


def eventful_node(length=700):
    """A message a second. The node dies at 300, is back at 302 with its aliases swapped, and `flow` spikes at 650."""
    noise, messages = np.random.default_rng(1).normal(size=(length, 2)), []
    for second in range(length):
        values = {"flow": 10 + noise[second, 0] + 40 * (second == 650), "rpm": 1500 + noise[second, 1]}
        aliases = {"flow": 1, "rpm": 2} if second < 300 else {"flow": 2, "rpm": 1}
        is_birth = second in (0, 302)
        metrics = [metric(name * is_birth or None, values[name], aliases[name], second=second) for name in values]
        messages.append(
            death() if second in (300, 301) else birth(*metrics, session=second) if is_birth else data(*metrics)
        )
    return messages
