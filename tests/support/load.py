"""A steady stream of readings, in which some sensor is always spiking, stepping or falling silent."""

import threading

import numpy as np
from confluent_kafka import Producer

from tests.support.topics import TIMEOUT

# Records dated in the year 2100 leave the workers' clocks no say in silence, so the input alone decides it.
FUTURE = 4_102_444_800
TAKES_THE_FUTURE = {"message.timestamp.after.max.ms": str(2**63 - 1)}
# Left to themselves, detectors would come to take faults this frequent for normal.
SETTINGS = {"detectors": ["kalman"], "snapshot_interval": "3s", "false_alarm_every": "5m", "silent_after": "100s"}

_HEAD_START = 300  # rounds sent at once, so that warm-up is over before anything else happens
_SPIKE, _STEP, _PAUSE = 1 / 300, 1 / 1000, 1 / 2000  # chances in each round
_PAUSE_ROUNDS = 200


class SteadyLoad:
    """Creates the site's input topic. A round is one reading of each sensor, and a second of their time."""

    def __init__(self, site, partitions, keys=24, rounds_per_second=40, seed=0):
        site.prepare(partitions, TAKES_THE_FUTURE)
        self._topic, self._partitions, self._keys = site.sensors, partitions, keys
        self._interval = 1 / rounds_per_second
        self.random = np.random.default_rng(seed)
        quick_to_recover = {"reconnect.backoff.max.ms": 500, "enable.idempotence": True}
        self._producer = Producer({"bootstrap.servers": site.address, "log_level": 0} | quick_to_recover)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, failure, *_details):
        self._done.set()
        self._thread.join()
        assert failure or self._producer.flush(TIMEOUT) == 0

    def payloads(self, _second, levels):
        return (f'{{"level":{level:.4f}}}' for level in levels)

    def _send(self):
        levels, resumes_at, second = np.zeros(self._keys), np.zeros(self._keys), 0
        while second < _HEAD_START or not self._done.wait(self._interval):
            spikes, steps, pauses = self.random.random((3, self._keys)) < [[_SPIKE], [_STEP], [_PAUSE]]
            levels += 30 * steps
            resumes_at[pauses] = second + _PAUSE_ROUNDS
            payloads = list(self.payloads(second, self.random.normal(levels + 30 * spikes)))
            for sensor in np.flatnonzero(resumes_at <= second).tolist():
                key, moment = f"sensor-{sensor}", 1000 * (FUTURE + second)
                self._producer.produce(self._topic, payloads[sensor], key, sensor % self._partitions, timestamp=moment)
            self._producer.poll(0)
            second += 1
