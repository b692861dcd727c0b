"""Workers on a broker with TLS, SASL/SCRAM and ACLs."""

import json
import re
import shlex
import subprocess

import pytest
from confluent_kafka.admin import AdminClient

from consumer.config.loader import load_config
from consumer.kafka.rights import missing_rights
from consumer.model.events import iso_time
from tests.support.accounts import PASSWORD, Account, least_rights
from tests.support.broker import java_command
from tests.support.broker_secured import KEY_PASSWORD, Authority, SecuredBroker
from tests.support.feeds import START, stepping

KALMAN = {"detectors": ["kalman"], "kinds": ["outlier"]}
MESSAGES = stepping(["pump"])
BEFORE_THE_STEP = 495  # so close to it that a series which started again would miss it


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with SecuredBroker(tmp_path_factory.mktemp("secured")) as running:
        yield running


@pytest.fixture
def account(broker, site):
    site.create(site.sensors)
    return Account(broker, site)


def create_own_topics(site):
    site.create(site.alerts)
    site.create(site.dead_letters)
    site.create(site.state, settings={"cleanup.policy": "compact"})


def alerts_of_the_step(site):
    return [event["key"] for event in site.events() if event["timestamp"] == iso_time(START + 500)]


def problems(worker):
    """Return every line of the output that is worse than information."""
    return [line for line in worker.log.splitlines() if not line.startswith("{") or json.loads(line)["level"] != "info"]


def last_words(worker):
    """Return the one message with which a worker gave up."""
    assert worker.exit_status() == 1
    [message] = [line for line in problems(worker) if "DescribeConfigs" not in line]
    return message


def test_tls_carries_any_key_and_it_stays_plain_text(broker, site, workers):
    site.create(site.sensors)
    key, spelled = b'"a"\n\xff\x1b[2J', '"a"\n\\xff\x1b[2J'
    messages = [(key, value) for _, value in MESSAGES] + [(key, {"\x1b[2J\n.ts": "never", "level": 1})]
    worker = workers.start_and_feed(messages, broker.properties_for("TLS"), **KALMAN)
    assert alerts_of_the_step(site) == [spelled]
    worker.until(lambda: r'key="\"a\"\\n\\xff\\x1b[2J"' in worker.get("/metrics")[1])
    worker.says("dead letters")
    shown = worker.get("/metrics")[1] + worker.get("/series?key=%22a%22%0A%FF%1B[2J")[1]
    worker.stop()
    assert '"watching"' in shown
    assert shown.replace("\n", "").isprintable()
    assert all(json.loads(line)["message"].isprintable() for line in worker.log.splitlines())


def test_mutual_tls_with_the_optional_rights_creates_its_topics_and_warns_of_nothing(account, site, workers):
    own = (site.alerts, site.dead_letters, site.state)
    account.allow(*least_rights(site), *(("Create", "topic", topic) for topic in own))
    account.allow(*(("DescribeConfigs", "topic", topic) for topic in own[1:]))
    worker = workers.start_and_feed(MESSAGES, account.mutual_tls(), **KALMAN)
    worker.stop()
    assert alerts_of_the_step(site) == ["pump"]
    assert problems(worker) == []


def test_scram_with_the_least_rights_does_everything_and_loses_no_alert_to_a_revoked_one(account, site, workers):
    create_own_topics(site)
    account.allow(*least_rights(site))
    first = workers.start_and_feed([*MESSAGES[:BEFORE_THE_STEP], ("pump", "junk")], account.scram(), **KALMAN)
    account.revoke(("Write", "topic", site.alerts))
    site.produce(MESSAGES[BEFORE_THE_STEP:501])
    assert first.exit_status() == 1
    assert re.search(r"Kafka refused.*[Aa]uthorization failed.*writing", problems(first)[-1])

    account.allow(("Write", "topic", site.alerts))
    second = workers.start(account.scram(), **KALMAN)
    second.until(lambda: site.lag() == 0)
    second.stop()
    assert alerts_of_the_step(site) == ["pump"]
    assert (len(site.read(site.dead_letters)), bool(site.read(site.state))) == (1, True)


def test_at_least_once_works_where_transactions_are_refused(account, site, workers):
    create_own_topics(site)
    account.allow(*(right for right in least_rights(site) if right[1] != "transactional_id"))
    workers.start_and_feed(MESSAGES, account.scram(), delivery="at-least-once", **KALMAN).stop()
    assert alerts_of_the_step(site) == ["pump"]


def test_no_secret_shows_anywhere_even_with_every_debug_log_on(account, broker, site, workers):
    create_own_topics(site)
    account.allow(*least_rights(site))
    pem = broker.authority.issue(account.name, KEY_PASSWORD).read_text()
    key, certificate = re.findall(r"-----BEGIN.*?-----END[A-Z ]*-----\n", pem, re.DOTALL)
    kafka = account.scram() | {"ssl.key.pem": key, "ssl.certificate.pem": certificate, "ssl.key.password": KEY_PASSWORD}
    # librdkafka logs its client's id, which shows what becomes of a secret that it does print.
    kafka |= {"debug": "all", "client.id": f"id-{PASSWORD}"}
    worker = workers.start_and_feed([*MESSAGES, ("pump", "junk")], kafka, **KALMAN)
    shown = [worker.get(path)[1] for path in ("/", "/metrics", "/healthz", "/readyz", "/series?key=pump")]
    worker.stop()
    for topic in site.alerts, site.dead_letters, site.state:
        [*_, record] = site.read(topic)
        shown.append(repr((record.key(), record.value(), record.headers())))
    everything = "\n".join([worker.log, *shown])
    assert "client.id = id-[hidden]" in everything
    assert [secret for secret in (PASSWORD, KEY_PASSWORD, *key.splitlines()[1:-1]) if secret in everything] == []


def test_a_wrong_password_is_named_but_not_shown(account, workers):
    worker = workers.start(account.scram() | {"sasl.password": "not-the-right-one"}, **KALMAN)
    assert "Kafka refused the credentials. Check sasl.username, sasl.password" in last_words(worker)
    assert "not-the-right-one" not in worker.log


def test_a_certificate_that_either_side_does_not_trust_is_named(broker, site, tmp_path, workers):
    stranger = Authority(tmp_path / "stranger")
    wary = workers.start(broker.properties_for("TLS") | {"ssl.ca.location": str(stranger.certificate)}, **KALMAN)
    unknown = workers.start(broker.properties_for("MUTUAL") | stranger.client_properties(site.name), **KALMAN)
    assert "The broker's certificate is not trusted" in last_words(wary)
    assert "Kafka refused this client's certificate" in last_words(unknown)


def test_plaintext_to_a_tls_listener_points_to_the_protocol(broker, workers):
    worker = workers.start(broker.properties_for("TLS") | {"security.protocol": "plaintext"}, **KALMAN)
    worker.says(r"Cannot reach Kafka.*security\.protocol")


def test_missing_rights_on_topics_are_named_together(account, site, workers):
    create_own_topics(site)
    account.allow(("Describe", "topic", site.alerts), ("Write", "topic", site.dead_letters))
    assert last_words(workers.start(account.scram(), **KALMAN)).endswith(
        f"Allow Read on the topic {site.sensors}, Write on the topic {site.alerts}, "
        f"Read and Write on the topic {site.state}."
    )


def test_each_right_on_a_topic_is_missed_alone(account, site, workers):
    create_own_topics(site)
    account.allow(*least_rights(site))
    admin, config = AdminClient(account.scram() | {"log_level": 0}), load_config(workers.write_config(**KALMAN))
    assert missing_rights(admin, config) == []
    for right in [right for right in least_rights(site) if right[1] == "topic"]:
        account.revoke(right)
        assert missing_rights(admin, config) == ["{} on the {} {}".format(*right)]
        account.allow(right)


@pytest.mark.parametrize(
    ("resource", "cure"), [("group", "Allow Read on the group"), ("transactional_id", "Allow Write on transactional")]
)
def test_a_missing_right_on_the_group_or_its_transactions_is_named(account, site, workers, resource, cure):
    create_own_topics(site)
    account.allow(*(right for right in least_rights(site) if right[1] != resource))
    assert cure in last_words(workers.start(account.scram(), **KALMAN))


def test_a_user_who_may_not_create_topics_gets_commands_that_do(account, site, workers):
    account.allow(*least_rights(site))
    kafka = account.scram()
    worker = workers.start(kafka, **KALMAN)
    assert worker.exit_status() == 1
    assert problems(worker)[0] == "error: Tailwatch could not create its topics. Create them with:"
    commands = [shlex.split(line) for line in problems(worker) if line.strip().startswith("kafka-topics.sh")]
    assert [words[words.index("--topic") + 1] for words in commands] == [site.alerts, site.dead_letters, site.state]

    # The last has the most to get wrong, and each takes a Java start.
    arguments = [site.address if word == kafka["bootstrap.servers"] else word for word in commands[-1][1:]]
    subprocess.run(java_command("org.apache.kafka.tools.TopicCommand", *arguments), check=True, capture_output=True)
    site.create(site.alerts)
    site.create(site.dead_letters)
    account.allow(("DescribeConfigs", "topic", site.state))
    workers.start(kafka, **KALMAN).ready()
