"""The checks that ask brokers and registries. None of them creates, joins, commits or writes."""

from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any
from uuid import uuid4

from confluent_kafka import KafkaError, KafkaException, Producer, TopicCollection
from confluent_kafka.admin import AclOperation, ConfigResource, NewTopic  # type: ignore[attr-defined]

from consumer.attach.verdicts import Verdict
from consumer.attach.visit import TIMEOUT, Visit
from consumer.config.settings import Config
from consumer.files.hints import plural
from consumer.formats.format import RetryLaterError
from consumer.formats.options import Options
from consumer.formats.schema_registry.framed import schemas_at
from consumer.kafka.clients import error_of
from consumer.kafka.properties import broker_list, producer_properties
from consumer.kafka.topics import WantedTopic, wanted_topics

_READ, _WRITE = AclOperation.READ, AclOperation.WRITE
_BROKER_DEFAULT = -1
_BEYOND_ANY_LIMIT = str(2**31 - 1)  # milliseconds


def check_connected(config: Config) -> Iterator[Verdict]:
    """Raise TailwatchError if the brokers cannot be reached at all."""
    visit = Visit(config)
    yield Verdict("ok", f"Reached {plural(visit.broker_count, 'broker')} at {broker_list(config)}")
    for source in visit.missing_inputs():
        yield Verdict("FAIL", visit.describe_missing(source))
    for topic in visit.inputs:
        yield _topic_rights(visit, topic, [_READ])
    for wanted in wanted_topics(config):
        if wanted.name not in visit.partition_counts:
            yield _could_create(visit, wanted)
        elif wanted.name == config.state_topic:
            yield _topic_rights(visit, wanted.name, [_READ, _WRITE])
            yield _compaction(visit, wanted.name)
        else:
            yield _topic_rights(visit, wanted.name, [_WRITE])
    yield _group(visit)
    if config.delivery == "exactly-once":
        yield _transactions(visit)
    yield from check_registries(config)


def check_registries(config: Config) -> Iterator[Verdict]:
    for source in (each for each in config.inputs if each.schema_registry):
        try:
            schemas_at(Options.of(source).schema_registry).greet()
        except RetryLaterError as error:
            # A registry that grants rights by subject may forbid the question, and yet serve the topic's schemas.
            yield Verdict("note" if "HTTP 403" in str(error) else "FAIL", f"Input {source.topic}: {error}")
        else:
            yield Verdict("ok", f"Input {source.topic}: its schema registry answers")


def _error_in(answer: Future[Any]) -> KafkaError | None:
    try:
        answer.result()
    except KafkaException as exception:
        return error_of(exception)
    return None


def _rights(subject: str, needed: list[AclOperation], granted: list[AclOperation] | None) -> Verdict:
    def spelled(operations: list[AclOperation]) -> str:
        return " and ".join(operation.name.title() for operation in operations)

    if AclOperation.DESCRIBE not in (granted or []):  # yet they did describe it, so they keep rights elsewhere
        return Verdict("note", f"{subject}: the brokers do not tell whether {spelled(needed)} is allowed")
    if lacking := [each for each in needed if each not in (granted or [])]:
        return Verdict("FAIL", f"{subject}: allow {spelled(lacking)} on it")
    return Verdict("ok", f"{subject}: {spelled(needed)} allowed")


def _topic_rights(visit: Visit, topic: str, needed: list[AclOperation]) -> Verdict:
    topics = TopicCollection([topic])
    answer = visit.admin.describe_topics(topics, include_authorized_operations=True, request_timeout=TIMEOUT)[topic]
    if error := _error_in(answer):
        return Verdict("FAIL", f"Topic {topic}: {error.str()}")
    subject = f"Topic {topic} ({plural(visit.partition_counts[topic], 'partition')})"
    if leaderless := [str(each.id) for each in answer.result().partitions if each.leader is None]:
        return Verdict("FAIL", f"{subject}: no broker leads partition {', '.join(leaderless)}")
    return _rights(subject, needed, answer.result().authorized_operations)


def _could_create(visit: Visit, topic: WantedTopic) -> Verdict:
    request = NewTopic(topic.name, topic.partitions, _BROKER_DEFAULT, config=topic.settings)
    if error := _error_in(
        visit.admin.create_topics([request], validate_only=True, request_timeout=TIMEOUT)[topic.name]
    ):
        cure = f"If it is missing, create it with:\n  {topic.command(broker_list(visit.config))}"
        return Verdict("FAIL", f"Topic {topic.name} can be neither seen nor created: {error.str()}\n{cure}")
    return Verdict("note", f"Topic {topic.name}: `run` will create it. The rights on it cannot be checked until then")


def _compaction(visit: Visit, topic: str) -> Verdict:
    resource = ConfigResource(ConfigResource.Type.TOPIC, topic)
    answer = visit.admin.describe_configs([resource], request_timeout=TIMEOUT)[resource]
    if error := _error_in(answer):
        return Verdict("note", f"Topic {topic}: cannot tell whether it is compacted: {error.str()}")
    policy = answer.result()["cleanup.policy"].value
    if policy != "compact":
        return Verdict(
            "FAIL", f"Topic {topic}: cleanup.policy={policy} would delete what was learned; set it to compact"
        )
    return Verdict("ok", f"Topic {topic}: compacted")


def _group(visit: Visit) -> Verdict:
    group = visit.config.group
    answers = visit.admin.describe_consumer_groups([group], include_authorized_operations=True, request_timeout=TIMEOUT)
    if error := _error_in(answers[group]):
        refused = error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED
        return Verdict("FAIL", f"Group {group}: {'allow Read on it' if refused else error.str()}")
    found = answers[group].result()
    return _rights(f"Group {group} ({plural(len(found.members), 'member')})", [_READ], found.authorized_operations)


def _transactions(visit: Visit) -> Verdict:
    """Ask for a transaction timeout that Kafka refuses after it has checked the right, and before it stores anything.

    The id is never a worker's, so nobody is fenced even by a broker that accepts the timeout.
    """
    prefix = f"{visit.config.group}-"
    subject = f"Transactional ids that begin with {prefix}"
    trial = {"transactional.id": f"{prefix}check-{uuid4().hex}", "transaction.timeout.ms": _BEYOND_ANY_LIMIT}
    try:
        visit.clients.create(Producer, producer_properties(visit.config) | trial).init_transactions(2 * TIMEOUT)
    except KafkaException as exception:
        error = error_of(exception)
        if error.code() == KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED:
            return Verdict("FAIL", f"{subject}: allow Write on them")
        if error.code() != KafkaError.INVALID_TRANSACTION_TIMEOUT:
            cure = "Brokers without transactions need `delivery: at-least-once`"
            return Verdict("FAIL", f"Transactions do not start: {error.str()}\n{cure}")
    return Verdict("ok", f"{subject}: Write allowed")
