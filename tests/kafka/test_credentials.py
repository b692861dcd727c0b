"""OAuth, and credentials that change under a running worker."""

import time
from contextlib import closing

import pytest

from consumer.kafka.clients import Clients
from consumer.kafka.fetcher import Fetcher, NativeFetcher
from consumer.model.partition_id import PartitionId
from tests.support.accounts import PASSWORD, Account, least_rights
from tests.support.commands import tailwatch
from tests.support.feeds import stepping
from tests.support.outcomes import KALMAN, assert_same_as_a_clean_run
from tests.support.token_server import AUDIENCE, OAuthBroker, TokenServer
from tests.support.topics import Site, wait_until

MESSAGES = stepping(["pump"])
BEFORE, MEANWHILE, AFTER = MESSAGES[:490], MESSAGES[490:495], MESSAGES[495:]
SECRET, NEW_PASSWORD = "the-client-secret", "tried-and-renewed"


@pytest.fixture(scope="module")
def token_server(tmp_path_factory):
    with TokenServer(tmp_path_factory.mktemp("tokens")) as running:
        yield running


@pytest.fixture(scope="module")
def broker(tmp_path_factory, token_server):
    with OAuthBroker(tmp_path_factory.mktemp("oauth"), token_server) as running:
        yield running


@pytest.fixture
def tokens(token_server):
    token_server.lifetime, token_server.audience, token_server.down = 300, AUDIENCE, False
    token_server.issued.clear()
    return token_server


@pytest.fixture
def account(broker, site):
    site.prepare()
    site.create(site.alerts)
    site.create(site.dead_letters)
    (account := Account(broker, site)).allow(*least_rights(site))
    return account


@pytest.fixture
def oauth(account, broker, tokens, tmp_path):
    tokens.secrets[account.name] = SECRET
    (tmp_path / "secret").write_text(f"{SECRET}\n")
    return broker.properties_for("SCRAM") | {
        "sasl.mechanism": "OAUTHBEARER",
        "sasl.oauthbearer.method": "oidc",
        "sasl.oauthbearer.token.endpoint.url": f"{tokens.url}/token",
        "sasl.oauthbearer.client.id": account.name,
        "sasl.oauthbearer.client.secret.location": str(tmp_path / "secret"),
    }


@pytest.mark.parametrize("kind", [Fetcher, NativeFetcher])
def test_each_fetcher_logs_in_with_a_token_over_tls(kind, oauth, site):
    site.produce([("pump", "1.5")])
    partition_id = PartitionId(site.sensors, 0)
    with closing(kind(Clients(), oauth | {"group.id": site.group, "enable.auto.commit": "false"})) as fetcher:
        fetcher.add(partition_id, 0)
        [message] = wait_until(lambda: fetcher.read(1, 0.05).messages)[partition_id]
    assert (message.key(), message.value()) == (b"pump", b"1.5")


def test_a_worker_outlives_its_tokens_and_shows_none(oauth, site, tokens, workers):
    tokens.lifetime = 10
    worker = workers.start_and_feed(BEFORE, oauth | {"debug": "security,conf,broker"}, **KALMAN)
    last_expiry = max(expiry for _, expiry in tokens.issued)
    worker.until(lambda: time.time() > last_expiry + 1)
    site.produce(MEANWHILE + AFTER)
    assert_same_as_a_clean_run(site, worker)
    assert worker.log.count('"Assigned ') == 1
    assert "Cannot reach Kafka" not in worker.log.partition('"Ready"')[2]
    signatures = [token.rpartition(".")[2][:40] for token, _ in tokens.issued]
    assert [secret for secret in (SECRET, *signatures) if secret in worker.log] == []


def test_every_command_gets_a_token_but_the_offline_check(oauth, site, tokens, workers):
    site.produce(MESSAGES)
    config, requests = workers.write_config(oauth, **KALMAN), tokens.requests
    assert tailwatch("check", "--config", config).stderr == ""
    assert tokens.requests == requests
    assert "Write allowed" in tailwatch("check", "--connect", "--config", config).stdout
    assert "level" in tailwatch("inspect", "--config", config).stdout
    assert '"pump"' in tailwatch("replay", "--json", "--config", config, "--topic", site.sensors).stdout


def test_a_refusal_names_who_refused_and_a_token_server_that_is_down_is_waited_for(account, oauth, tokens, workers):
    tokens.audience = "another"
    assert (worker := workers.start(oauth, **KALMAN)).exit_status() == 1
    assert "Kafka refused the token" in worker.log

    tokens.down = True
    worker = workers.start(oauth, **KALMAN)
    worker.says("Cannot reach Kafka.*temporarily_unavailable")
    tokens.down, tokens.secrets[account.name] = False, "another"
    assert worker.exit_status() == 1
    assert "The token server refused the credentials" in worker.log
    assert SECRET not in worker.log


def test_a_new_password_is_taken_once_the_brokers_take_it(account, site, tmp_path, workers):
    (file := tmp_path / "password").write_text(PASSWORD)
    kafka = account.scram() | {"sasl.password.location": str(file)}
    del kafka["sasl.password"]
    worker = workers.start_and_feed(BEFORE, kafka, **KALMAN)
    file.write_text(NEW_PASSWORD)
    worker.says("Keeping the old credentials.*Kafka refused the credentials")
    site.produce(MEANWHILE)
    worker.until(lambda: site.lag() == 0)

    account.set_password(NEW_PASSWORD)
    worker.until(lambda: worker.log.count('"Assigned ') >= 2)
    site.produce(AFTER)
    assert_same_as_a_clean_run(site, worker)
    assert "Connecting again with the new sasl.password.location" in worker.log
    assert PASSWORD not in worker.log and NEW_PASSWORD not in worker.log


def test_a_new_certificate_is_taken_and_a_bad_one_is_not(account, broker, site, workers):
    """The new one names another user, and the old user then loses a right, which shows whose it is."""
    successor = Account(broker, Site(broker.address))
    successor.allow(*least_rights(site))
    file = broker.authority.issue(account.name)
    kafka = broker.properties_for("MUTUAL") | dict.fromkeys(("ssl.certificate.location", "ssl.key.location"), str(file))
    worker = workers.start_and_feed(BEFORE, kafka, **KALMAN)
    file.write_text(file.read_text()[:200])
    worker.says("Keeping the old credentials.*Bad Kafka settings")

    file.write_text(broker.authority.issue(successor.name).read_text())
    site.produce(MEANWHILE)
    worker.until(lambda: worker.log.count('"Assigned ') >= 2)
    account.revoke(("Write", "topic", site.alerts))
    site.produce(AFTER)
    assert_same_as_a_clean_run(site, worker)
    assert "Saved and released" in worker.log
