from confluent_kafka import KafkaError

from consumer.config.loader import load_config
from consumer.kafka.bootstrap import Outage
from consumer.kafka.clients import Clients


def test_a_refusal_that_follows_an_outage_is_named_once(caplog):
    clients = Clients()
    report = clients.create(dict, {})["error_cb"]
    outage = Outage(load_config(None, brokers="kafka:9092"), clients)
    down, refused = KafkaError(KafkaError._TRANSPORT, "no answer"), KafkaError(KafkaError._AUTHENTICATION, "invalid")
    for error in down, down, refused, down, refused:
        report(error)
        outage.begin(KafkaError(KafkaError._TIMED_OUT))
    first, second = caplog.messages
    assert first.endswith("no answer")
    assert "Kafka refused the credentials" in second
