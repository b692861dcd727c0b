import json
import threading

import numpy as np

from consumer.attach.inspection import inspect_batches
from consumer.config.input import Input
from consumer.config.loader import load_config
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Messages
from tests.support.schema_registry import Registry
from tests.support.topics import wait_until

SCHEMA = {"type": "record", "name": "Reading", "fields": [{"name": "level", "type": "double"}]}


def test_inspect_waits_out_a_registry_outage(caplog):
    with Registry() as registry:
        write = registry.writer("avro", json.dumps(SCHEMA))
        messages = Messages([b"tank"] * 3, [write({"level": 1.0})[0]] * 3, np.arange(3), np.arange(3.0))
        registry.failure, registry.requests = 503, []

        def recover():
            wait_until(lambda: len(registry.requests) >= 2)
            registry.failure = None

        threading.Thread(target=recover, daemon=True).start()
        source = Input(topic="sensors", schema_registry={"url": registry.url})
        inspection = inspect_batches([(PartitionId("sensors", 0), messages)], source, 1, load_config(None))
    assert "Channels    1: level" in inspection.facts
    assert sum("will keep trying" in record.message and "HTTP 503" in record.message for record in caplog.records) == 1
