"""The checks that ask brokers and registries. None of them creates, joins, commits or writes."""

from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any
from uuid import uuid4

from confluent_kafka import KafkaError, KafkaException, Producer, TopicCollection
from confluent_kafka.admin import AclOperation, ConfigResource  # type: ignore[attr-defined]

from consumer.attach.check_result import CheckResult
from consumer.attach.connection import TIMEOUT, Connection
from consumer.config.settings import Config
from consumer.files.hints import plural
from consumer.formats.format import RetryLaterError
from consumer.formats.options import Options
from consumer.formats.schema_registry.framed import schemas_at
from consumer.kafka.clients import error_of
from consumer.kafka.properties import broker_list, producer_properties
from consumer.kafka.replication import weaknesses
from consumer.kafka.topics import repartition_problem
from consumer.kafka.wanted_topics import WantedTopic, wanted_topics

_READ, _WRITE = AclOperation.READ, AclOperation.WRITE
_BEYOND_ANY_LIMIT = str(2**31 - 1)  # milliseconds


def check_connected(config: Config) -> Iterator[CheckResult]:
    """Raise TailwatchError if the brokers cannot be reached at all."""
    connection = Connection(config)
    yield CheckResult("ok", f"Reached {plural(connection.broker_count, 'broker')} at {broker_list(config)}")
    for source in connection.missing_inputs():
        yield CheckResult("FAIL", connection.describe_missing(source))
    for topic in connection.inputs:
        yield _topic_rights(connection, topic, [_READ])
    listing = connection.admin.list_topics(timeout=TIMEOUT)
    for wanted in wanted_topics(config, {}):
        yield from (CheckResult("note", each) for each in weaknesses(listing, wanted.name, {}, broker_list(config)))
        if wanted.name not in connection.partition_counts:
            yield _could_create(connection, wanted.on(connection.broker_count))
        elif wanted.name == config.state_topic:
            yield _topic_rights(connection, wanted.name, [_READ, _WRITE])
            yield _compaction(connection, wanted.name, "what was learned")
        elif wanted.name == config.forward_topic:
            yield _topic_rights(connection, wanted.name, [_READ, _WRITE])
            yield from _repartition(connection, wanted.name)
        else:
            is_read = wanted.name == config.commands_topic
            yield _topic_rights(connection, wanted.name, [_READ, _WRITE] if is_read else [_WRITE])
            if wanted.name == config.incidents_topic:
                yield _compaction(connection, wanted.name, "open incidents")
    yield _group(connection)
    if config.delivery == "exactly-once":
        yield _transactions(connection)
    yield from check_registries(config)


def check_registries(config: Config) -> Iterator[CheckResult]:
    for source in (each for each in config.inputs if each.schema_registry):
        try:
            schemas_at(Options.of(source).schema_registry).greet()
        except RetryLaterError as error:
            # A registry that grants rights by subject may forbid the question, and yet serve the topic's schemas.
            yield CheckResult("note" if "HTTP 403" in str(error) else "FAIL", f"Input {source.topic}: {error}")
        else:
            yield CheckResult("ok", f"Input {source.topic}: its schema registry answers")


def _error_in(answer: Future[Any]) -> KafkaError | None:
    try:
        answer.result()
    except KafkaException as exception:
        return error_of(exception)
    return None


def _rights(subject: str, needed: list[AclOperation], granted: list[AclOperation] | None) -> CheckResult:
    def spelled(operations: list[AclOperation]) -> str:
        return " and ".join(operation.name.title() for operation in operations)

    if AclOperation.DESCRIBE not in (granted or []):  # yet they did describe it, so they keep rights elsewhere
        return CheckResult("note", f"{subject}: the brokers do not tell whether {spelled(needed)} is allowed")
    if lacking := [each for each in needed if each not in (granted or [])]:
        return CheckResult("FAIL", f"{subject}: allow {spelled(lacking)} on it")
    return CheckResult("ok", f"{subject}: {spelled(needed)} allowed")


def _topic_rights(connection: Connection, topic: str, needed: list[AclOperation]) -> CheckResult:
    topics = TopicCollection([topic])
    answers = connection.admin.describe_topics(topics, include_authorized_operations=True, request_timeout=TIMEOUT)
    answer = answers[topic]
    if error := _error_in(answer):
        return CheckResult("FAIL", f"Topic {topic}: {error.str()}")
    subject = f"Topic {topic} ({plural(connection.partition_counts[topic], 'partition')})"
    if leaderless := [str(each.id) for each in answer.result().partitions if each.leader is None]:
        return CheckResult("FAIL", f"{subject}: no broker leads partition {', '.join(leaderless)}")
    return _rights(subject, needed, answer.result().authorized_operations)


def _could_create(connection: Connection, topic: WantedTopic) -> CheckResult:
    answers = connection.admin.create_topics([topic.request()], validate_only=True, request_timeout=TIMEOUT)
    if error := _error_in(answers[topic.name]):
        if next_best := topic.next_best(error):
            return _could_create(connection, next_best)
        cure = f"If it is missing, create it with:\n  {topic.command(broker_list(connection.config))}"
        return CheckResult("FAIL", f"Topic {topic.name} can be neither seen nor created: {error.str()}\n{cure}")
    return CheckResult(
        "note", f"Topic {topic.name}: `run` will create it. The rights on it cannot be checked until then"
    )


def _compaction(connection: Connection, topic: str, content: str) -> CheckResult:
    resource = ConfigResource(ConfigResource.Type.TOPIC, topic)
    answer = connection.admin.describe_configs([resource], request_timeout=TIMEOUT)[resource]
    if error := _error_in(answer):
        return CheckResult("note", f"Topic {topic}: cannot tell whether it is compacted: {error.str()}")
    policy = answer.result()["cleanup.policy"].value
    if policy != "compact":
        return CheckResult("FAIL", f"Topic {topic}: cleanup.policy={policy} would delete {content}; set it to compact")
    return CheckResult("ok", f"Topic {topic}: compacted")


def _repartition(connection: Connection, topic: str) -> Iterator[CheckResult]:
    resource = ConfigResource(ConfigResource.Type.TOPIC, topic)
    answer = connection.admin.describe_configs([resource], request_timeout=TIMEOUT)[resource]
    if error := _error_in(answer):
        yield CheckResult("note", f"Topic {topic}: cannot tell whether its settings suit a join: {error.str()}")
    elif problem := repartition_problem(
        connection.config, {name: each.value for name, each in answer.result().items()}
    ):
        yield CheckResult("FAIL", problem)


def _group(connection: Connection) -> CheckResult:
    group = connection.config.group
    answers = connection.admin.describe_consumer_groups(
        [group], include_authorized_operations=True, request_timeout=TIMEOUT
    )
    if error := _error_in(answers[group]):
        refused = error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED
        return CheckResult("FAIL", f"Group {group}: {'allow Read on it' if refused else error.str()}")
    found = answers[group].result()
    return _rights(f"Group {group} ({plural(len(found.members), 'member')})", [_READ], found.authorized_operations)


def _transactions(connection: Connection) -> CheckResult:
    """Ask for a transaction timeout that Kafka refuses after it has checked the right, and before it stores anything.

    The id is never a worker's, so nobody is fenced even by a broker that accepts the timeout.
    """
    prefix = f"{connection.config.group}-"
    subject = f"Transactional ids that begin with {prefix}"
    trial = {"transactional.id": f"{prefix}check-{uuid4().hex}", "transaction.timeout.ms": _BEYOND_ANY_LIMIT}
    try:
        producer = connection.clients.create(Producer, producer_properties(connection.config) | trial)
        producer.init_transactions(2 * TIMEOUT)
    except KafkaException as exception:
        error = error_of(exception)
        if error.code() == KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED:
            return CheckResult("FAIL", f"{subject}: allow Write on them")
        if error.code() != KafkaError.INVALID_TRANSACTION_TIMEOUT:
            cure = "Brokers without transactions need `delivery: at-least-once`"
            return CheckResult("FAIL", f"Transactions do not start: {error.str()}\n{cure}")
    return CheckResult("ok", f"{subject}: Write allowed")
