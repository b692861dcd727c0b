"""Makes Kafka clients, and turns what they report into a few clear messages."""

import logging
import re
import time
from collections.abc import Callable
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer

from consumer.config.settings import Config
from consumer.errors import TailwatchError, UsageError
from consumer.kafka.properties import Properties, member_properties, producer_properties
from consumer.kafka.secret_files import with_secrets
from consumer.secrets import hide_among

log = logging.getLogger(__name__)

Client = TypeVar("Client")

_REPEAT_AFTER = 60.0  # seconds before the same kind of warning is logged again

_CONNECTION_ERRORS = {KafkaError._TRANSPORT, KafkaError._RESOLVE, KafkaError._SSL, KafkaError._AUTHENTICATION}
_TOKEN_SERVER = "sasl.oauthbearer.token.endpoint.url"
# librdkafka has one code for every failure to get a token, and quotes the server's reply.
_NO_TOKEN = re.compile(r"OAUTHBEARER (token|cannot log in)")
_TOKEN_REFUSED = re.compile(r"invalid_(client|grant|request|scope)|unauthorized|access_denied|code 40[013]", re.I)
_CURES = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED: "Allow reading the input and state topics, and writing Tailwatch's own.",
    KafkaError.GROUP_AUTHORIZATION_FAILED: "Allow Read on the group.",
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED: "Allow Write on transactional ids prefixed by the group's name.",
    KafkaError.CLUSTER_AUTHORIZATION_FAILED: "Allow IdempotentWrite on the cluster.",
    KafkaError.INVALID_TRANSACTION_TIMEOUT: "Lower transaction.timeout.ms.",
    KafkaError.INVALID_SESSION_TIMEOUT: "Set session.timeout.ms within the broker's limits.",
    KafkaError.INCONSISTENT_GROUP_PROTOCOL: "Give all members of the group the same partition.assignment.strategy.",
    KafkaError.FENCED_INSTANCE_ID: "Give each worker its own group.instance.id.",
    KafkaError.UNRELEASED_INSTANCE_ID: "Give each worker its own group.instance.id.",
    KafkaError.MSG_SIZE_TOO_LARGE: "Raise max.message.bytes on Tailwatch's topics.",
    KafkaError.INVALID_RECORD: "Do not compact the dead-letter topic: a message without a key cannot go there.",
    KafkaError._UNSUPPORTED_FEATURE: "For brokers without transactions, set `delivery: at-least-once`.",
}


def error_of(exception: KafkaException) -> KafkaError:
    error: KafkaError = exception.args[0]
    return error


def raise_if_permanent(error: KafkaError) -> None:
    """Raise TailwatchError if no retry can help until someone changes a setting."""
    if cure := _CURES.get(error.code()):
        raise TailwatchError(f"Kafka refused: {error.str().rstrip('.')}. {cure}")


def refusal_in(error: KafkaError | None) -> str | None:
    """Return the cause and the cure if a connection failed because one side would not accept the other."""
    if error is None:
        return None
    if _NO_TOKEN.search(error.str()):
        if not _TOKEN_REFUSED.search(error.str()):
            return None  # the token server may only be down
        cure = "The token server refused the credentials. Check sasl.oauthbearer.client.id, its secret and scope."
    elif "invalid_token" in error.str():
        cure = "Kafka refused the token. Check its issuer, audience and expiry against the broker's settings."
    elif error.code() == KafkaError._AUTHENTICATION:
        cure = "Kafka refused the credentials. Check sasl.username, sasl.password and sasl.mechanism."
    # librdkafka has no code for either of these, so OpenSSL's words must do.
    elif "certificate verify failed" in error.str():
        cure = "The broker's certificate is not trusted, has expired, or is for another host. Check ssl.ca.location."
    elif re.search(r"alert (bad certificate|unknown ca|certificate \w+)", error.str()):
        cure = "Kafka refused this client's certificate, or wants one. Check ssl.certificate.location."
    else:
        return None
    return f"{cure} ({error.str()})"


def check_clients(config: Config) -> None:
    """Raise UsageError for bad properties. Only librdkafka can judge them, so make clients that connect nowhere."""
    nowhere = {"bootstrap.servers": "", "metadata.broker.list": "", "log_level": "0"}
    if _TOKEN_SERVER in config.kafka:  # a client asks for a token as soon as it is made
        nowhere[_TOKEN_SERVER] = "nowhere://nowhere"
    clients = _QuietClients()
    clients.create(Consumer, member_properties(config) | nowhere).close()
    clients.create(Producer, producer_properties(config) | nowhere)


class Clients:
    """Shared by all threads of a worker."""

    def __init__(self) -> None:
        self.connection_error: KafkaError | None = None  # explains an outage: a refusal, or else the latest
        self._warned: dict[object, float] = {}
        self._secrets: dict[str, str] = {}  # read once, so that a later client gets none that is untried

    def create(self, kind: Callable[[dict[str, Any]], Client], properties: Properties) -> Client:
        """Raise UsageError if librdkafka refuses a property. The client reports only while it is polled."""
        hide_among(properties)
        properties = with_secrets(properties, self._secrets)
        try:
            return kind({"logger": _LibraryLog(), "error_cb": self._on_error} | properties)
        except KafkaException as exception:
            raise UsageError(f"Bad Kafka settings: {error_of(exception).str()}") from None
        except (TypeError, ValueError) as error:
            raise UsageError(f"Bad Kafka settings: {error}") from None

    def report(self, error: KafkaError) -> None:
        """Deal with an error that a consumer delivered in place of a message."""
        raise_if_permanent(error)
        if error.fatal() or error.code() == KafkaError._FATAL:
            raise TailwatchError(f"The Kafka consumer cannot go on: {error.str()}")
        self.warn(error.code(), f"Kafka: {error.str()}")

    def warn(self, kind: object, message: str) -> None:
        """Log a warning, unless one of its kind was logged lately."""
        now = time.monotonic()
        if now - self._warned.get(kind, -_REPEAT_AFTER) >= _REPEAT_AFTER:
            self._warned[kind] = now
            log.warning("%s", message)

    def _on_error(self, error: KafkaError) -> None:
        # These only inform: the clients reconnect by themselves, and the call that needed them fails too.
        log.debug("%s", error.str())
        if _NO_TOKEN.search(error.str()):  # no call fails until the last token expires
            self.warn("token", f"No new token, and will keep trying: {error.str()}")
        if error.code() in _CONNECTION_ERRORS and (refusal_in(error) or not refusal_in(self.connection_error)):
            self.connection_error = error


class _QuietClients(Clients):
    def warn(self, kind: object, message: str) -> None:
        """Clients that connect nowhere are bound to fail."""


class _LibraryLog:
    """Passes on librdkafka's log. Every client repeats each failed connection, which the worker reports once."""

    _logger = logging.getLogger("consumer.kafka.librdkafka")
    _REPORTED_ELSEWHERE = frozenset(
        {"FAIL", "ERROR", "TXNERR", "FATAL", "REQTMOUT", "GETPID", "OFFSET", "SESSTMOUT", "OIDC", "ADDOFFSETS"}
    )

    def log(self, level: int, template: str, facility: str, *details: object) -> None:
        withholds_certificate = facility == "SSL" and "No matching issuer" in str(details)  # a refusal follows
        if facility in self._REPORTED_ELSEWHERE or withholds_certificate or level == logging.INFO:
            level = logging.DEBUG
        elif level == logging.DEBUG:  # only written when the `debug` property asks for it
            level = logging.INFO
        self._logger.log(level, template, facility, *details)
