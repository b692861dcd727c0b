import json

from tests.support.feeds import WITHOUT_SILENCE, clean_run, gist, stepping
from tests.support.schema_registry import Registry

FIELDS = [{"name": "timestamp", "type": "long"}, {"name": "level", "type": "double"}]


def test_a_registry_outage_holds_messages_and_loses_none(site, workers):
    messages = stepping(["pump", "fan"])
    site.prepare()
    with Registry() as registry:
        write = registry.writer("avro", json.dumps({"type": "record", "name": "Reading", "fields": FIELDS}))
        framed = [(key, write(document)[0]) for key, document in messages]
        registry.demand_password("reader:open-sesame")
        registry.failure, registry.requests = 503, []
        settings = {"url": registry.url, "basic.auth.user.info": "reader:open-sesame"}
        worker = workers.start(schema_registry=settings, rules=WITHOUT_SILENCE).ready()

        site.produce(framed)
        worker.says("schema registry .* HTTP 503")
        worker.until(lambda: len(registry.requests) >= 3)
        assert (site.lag(), worker.get("/healthz")[0]) == (len(messages), 200)

        registry.failure = None
        worker.until(lambda: site.lag() == 0)
        worker.stop()
    assert gist(site.events()) == clean_run(messages)
    assert site.read(site.dead_letters) == []
    assert "sesame" not in worker.log
