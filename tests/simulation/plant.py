"""The input of every run, and what a clean run makes of it."""

import json
import tempfile
from functools import cache
from pathlib import Path
from random import Random
from typing import NamedTuple

import yaml

from consumer.config.loader import load_config
from consumer.config.settings import Config
from tests.simulation.log import TRANSACTION_TIMEOUT, Log
from tests.support.feeds import START
from tests.support.outcomes import KALMAN, CleanRun, Outcome

TOPIC = "sensors"
PARTITIONS = [(TOPIC, 0), (TOPIC, 1)]
LENGTH = 30  # messages in each

_UNREADABLE = b"junk"
_SETTINGS = {
    "kafka": {
        "bootstrap.servers": "model",
        "auto.offset.reset": "earliest",
        "transaction.timeout.ms": int(1000 * TRANSACTION_TIMEOUT),
    },
    "inputs": [{"topic": TOPIC}],
    **KALMAN,
    # A limit alerts from the first reading on, and the detector's state shows any that is missed or repeated.
    "signals": {"level": {"high": {"warning": 6}}},
}


class Plant(NamedTuple):
    config: Config
    messages: list[tuple]  # as `Log.append` takes them
    clean: Outcome
    unreadable: list[bytes]  # their keys


@cache
def plant():
    random, messages, log = Random(0), [], Log()
    for second in range(LENGTH):
        for topic, number in PARTITIONS:
            key = f"pump-{number}-{random.randrange(3)}".encode()
            value = json.dumps({"timestamp": START + second, "level": 8 * random.random()}).encode()
            if second % 10 == 5:
                key, value = f"broken-{number}-{second}".encode(), _UNREADABLE
            messages.append((topic, number, key, value, 1000 * (START + second)))
            log.append(*messages[-1])
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "config.yaml").write_text(yaml.safe_dump(_SETTINGS))
        clean = CleanRun(path).read([message for each in PARTITIONS for message in log.read(each)]).outcome()
        unreadable = sorted(key for _, _, key, value, _ in messages if value == _UNREADABLE)
        return Plant(load_config(path), messages, clean, unreadable)
