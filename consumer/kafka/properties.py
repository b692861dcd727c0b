"""Which librdkafka properties each of a worker's clients gets."""

from collections.abc import Mapping
from uuid import uuid4

from consumer.config.settings import Config
from consumer.errors import UsageError

Properties = dict[str, str]

LARGEST_RECORD = 8 * 1024 * 1024  # bytes

_RESERVED = {
    "group.id": "set `group` instead",
    "transactional.id": "each worker needs its own, and makes one that starts with the group's name",
    "enable.auto.commit": "offsets are committed with the alerts",
    "auto.commit.enable": "offsets are committed with the alerts",
    "enable.auto.offset.store": "offsets are committed with the alerts",
    "enable.idempotence": "it follows from `delivery`",
    "enable.partition.eof": "Tailwatch needs it on",
    "isolation.level": "aborted records must reach neither a model nor a restore",
}

# librdkafka warns about a property given to the wrong kind of client. These are the beginnings of names.
_FOR_MEMBER = ("group.", "partition.assignment.", "session.timeout.", "heartbeat.interval.", "max.poll.interval.")
_FOR_FETCHERS = (
    *("auto.commit.", "auto.offset.", "check.crcs", "consume.", "coordinator.query.", "fetch."),
    *("max.partition.fetch.", "max.poll.records", "offset.store.", "queued.", "share."),
)
_FOR_PRODUCER = (
    *("acks", "batch.", "compression.", "delivery.", "enable.gapless.", "linger.ms", "message.send.max.retries"),
    *("message.timeout.", "partitioner", "produce.", "queue.buffering.", "queuing.strategy", "request.", "retries"),
    *("sticky.partitioning.", "transaction."),
)

_STARTS_AT_BEGINNING = {
    **dict.fromkeys(("earliest", "smallest", "beginning"), True),
    **dict.fromkeys(("latest", "largest", "end"), False),
}


def check_properties(kafka: Mapping[str, str]) -> None:
    """Raise UsageError for what librdkafka would accept but Tailwatch cannot."""
    if not kafka.get("bootstrap.servers") and not kafka.get("metadata.broker.list"):
        raise UsageError("No brokers given. Pass --brokers, or set bootstrap.servers under `kafka` in the config.")
    for name in kafka:
        if name in _RESERVED:
            raise UsageError(f"The Kafka property {name} cannot be set: {_RESERVED[name]}.")
    if kafka.get("auto.offset.reset", "latest").lower() not in _STARTS_AT_BEGINNING:
        raise UsageError("The Kafka property auto.offset.reset must be earliest or latest.")


def broker_list(config: Config) -> str:
    return config.kafka.get("bootstrap.servers") or config.kafka["metadata.broker.list"]


def reads_history(config: Config) -> bool:
    return _STARTS_AT_BEGINNING[config.kafka.get("auto.offset.reset", "latest").lower()]


def common_properties(config: Config) -> Properties:
    defaults = {
        "client.id": "tailwatch",
        "reconnect.backoff.max.ms": "2000",
        "topic.metadata.refresh.interval.ms": "30000",  # how soon new topics and partitions are noticed
    }
    special = _FOR_MEMBER + _FOR_FETCHERS + _FOR_PRODUCER
    return defaults | {name: value for name, value in config.kafka.items() if not name.startswith(special)}


def fetcher_properties(config: Config) -> Properties:
    """For consumers that are told what to read, and never join the group."""
    defaults = {
        "fetch.queue.backoff.ms": "10",  # the default sleeps for a second whenever the queue has filled
        "fetch.wait.max.ms": "200",  # a newly assigned partition waits this long behind an idle fetch
    }
    fixed = {
        "group.id": config.group,
        "enable.auto.commit": "false",
        "enable.auto.offset.store": "false",
        "enable.partition.eof": "true",
        "isolation.level": "read_committed",
        "auto.offset.reset": "error",  # so that a gap is counted, not skipped in silence
    }
    return common_properties(config) | defaults | _given(config, _FOR_FETCHERS) | fixed


def member_properties(config: Config) -> Properties:
    given = _given(config, _FOR_MEMBER)
    defaults = {}
    if given.get("group.protocol", "classic").lower() == "classic":  # the newer protocol leaves these to the broker
        defaults = {
            "partition.assignment.strategy": "cooperative-sticky",
            "session.timeout.ms": "45000",  # as Kafka ships it: replacing a dead coordinator can take over 10 s
            "heartbeat.interval.ms": "1000",
        }
    return fetcher_properties(config) | {"enable.partition.eof": "false"} | defaults | given


def producer_properties(config: Config) -> Properties:
    defaults = {
        "message.max.bytes": str(LARGEST_RECORD),
        # After bootstrapping anew, librdkafka 2.16 can hang in a transaction. A failed producer is replaced instead.
        "metadata.recovery.strategy": "none",
        "partitioner": "murmur2_random",  # as Java clients place keys, so that alerts can be joined with their topics
        "retry.backoff.ms": "10",  # a transaction that closely follows another is often asked to retry
        "transaction.timeout.ms": "10000",  # how long a dead worker's transaction can hold up readers
    }
    if config.delivery == "at-least-once":
        # Such brokers may lack idempotence too. One request at a time keeps the order without it.
        return defaults | {"max.in.flight": "1"} | common_properties(config) | _given(config, _FOR_PRODUCER)
    # A static member takes over its own id after a crash, which ends the open transaction at once.
    identity = {"transactional.id": f"{config.group}-{config.kafka.get('group.instance.id') or uuid4().hex}"}
    return defaults | common_properties(config) | _given(config, _FOR_PRODUCER) | identity


def _given(config: Config, beginnings: tuple[str, ...]) -> Properties:
    return {name: value for name, value in config.kafka.items() if name.startswith(beginnings)}
