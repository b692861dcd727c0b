import logging
import sys

import pytest
from confluent_kafka import Producer

from consumer import secrets
from consumer.errors import UsageError
from consumer.kafka.clients import Clients
from consumer.logs import JsonFormatter, ReadableFormatter, plain_lines
from consumer.secrets import hide, hide_among, redact


@pytest.fixture(autouse=True)
def no_earlier_secrets(monkeypatch):
    monkeypatch.setattr(secrets, "_secrets", set())


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sasl.password", "swordfish"),
        ("ssl.keystore.password", "swordfish"),
        ("ssl.key.pem", "-----BEGIN-----\nswordfish\n-----END-----\n"),
        ("sasl.oauthbearer.client.secret", "swordfish"),
        ("sasl.oauthbearer.assertion.private.key.passphrase", "swordfish"),
        ("sasl.oauthbearer.config", "principal=a swordfish"),
        ("bootstrap.servers", "one:9092,ssl://user:swordfish@two:9092"),
        ("url", "https://user:swordfish@registry"),
        ("basic.auth.user.info", "user:swordfish"),
        ("bearer.auth.token", "swordfish"),
    ],
)
def test_the_secret_in_a_property_is_hidden(name, value):
    hide_among({name: value})
    assert redact("not swordfish!") == "not [hidden]!"


def test_other_properties_stay_readable():
    shown = {"sasl.username": "watcher", "ssl.key.location": "/run/key", "bootstrap.servers": "ssl://one:9092"}
    hide_among(shown | {"sasl.password": ""})
    assert redact(str(shown)) == str(shown)


def test_a_short_secret_is_hidden_as_a_word_and_a_long_one_anywhere():
    hide("art")
    hide("art-of-war")
    assert redact("art started xart-of-warx") == "[hidden] started x[hidden]x"


@pytest.mark.parametrize("formatter", [JsonFormatter(), ReadableFormatter()])
def test_logs_hide_a_secret_however_it_is_quoted(formatter):
    secret = "sword\\fish\t1"
    hide(secret)
    try:
        raise ValueError(secret)
    except ValueError:
        record = logging.LogRecord("any", logging.ERROR, "", 0, "%s, or %r", (secret, secret), sys.exc_info())
    assert formatter.format(record).count("[hidden]") == 3


def test_an_error_in_which_librdkafka_quotes_a_secret_is_shown_without_it():
    with pytest.raises(UsageError, match="swordfish") as raised:
        Clients().create(Producer, {"sasl.password": "swordfish", "security.protocol": "swordfish"})
    assert 'Invalid value "[hidden]"' in plain_lines(str(raised.value))
