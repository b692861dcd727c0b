import json

import numpy as np
import pytest
from msgspec.structs import replace

from consumer.attach.inspection import inspect_batches
from consumer.attach.offline import check_offline
from consumer.attach.proposal import Proposal
from consumer.config.input import Input
from consumer.config.loader import load_config
from consumer.errors import UsageError
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Messages
from tests.support.sparkplug import eventful_node

GIVEN = """
kafka:
  bootstrap.servers: kafka:9092
  security.protocol: SASL_PLAINTEXT
  sasl.username: ${LOGIN}
  sasl.password: ${UNSET:-first-secret}
  sasl.oauthbearer.extensions: token=second-secret
  enable.ssl.certificate.verification: no
schema_registry: {url: "http://me:third-secret@127.0.0.1:1"}
group: "007"
ignore: ["$${x}", "no"]
inputs: [{topic: ^sens, time: at}]
rules:
  - &pumps {match: pump-*, false_alarm_every: 30d, min_deviation: 0.5, joint: false, detectors: [kalman]}
  - {<<: *pumps, match: fan-*}
"""


def inspected(messages, source=None):
    keys, values = (
        [key for key, _ in messages],
        [value if type(value) is bytes else json.dumps(value).encode() for _, value in messages],
    )
    batch = Messages(keys, values, np.arange(len(keys)), 60.0 * np.arange(len(keys)))
    return inspect_batches([(PartitionId("sensors", 0), batch)], source or Input(topic="sensors"), 1, load_config(None))


def written(tmp_path, text):
    (tmp_path / "config.yaml").write_text(str(text))
    return tmp_path / "config.yaml"


def test_the_proposal_keeps_every_setting_and_shows_no_secret(tmp_path, monkeypatch):
    monkeypatch.setenv("LOGIN", "fourth-secret")
    given = load_config(path := written(tmp_path, GIVEN))
    source = replace(given.inputs[0], topic="sensors")
    text = str(Proposal(path, None, [inspected([(b"pump", {"flow": 1})], source)]))
    assert "-secret" not in text

    monkeypatch.setenv("KAFKA_SASL_PASSWORD", "first-secret")
    monkeypatch.setenv("KAFKA_SASL_OAUTHBEARER_EXTENSIONS", "token=second-secret")
    monkeypatch.setenv("SCHEMA_REGISTRY_URL", "http://me:third-secret@127.0.0.1:1")
    assert load_config(written(tmp_path, text)) == replace(given, inputs=(source,))


def test_keys_and_channels_stay_within_their_comments(tmp_path):
    name = "a\ngroup: other\u2028\x85\x1b[2J"
    text = str(Proposal(None, "kafka:9092", [inspected([(name.encode() + b"\xff", {name: 1})] * 3)]))
    assert r"a\ngroup: other\u2028\x85\x1b[2J\xff" in text
    assert load_config(written(tmp_path, text)) == load_config(None, brokers="kafka:9092", topics=["sensors"])


@pytest.mark.parametrize(
    ("key_of", "path"),
    [(lambda n: None, ("meta.deviceId",)), (lambda n: b"%d" % n, ("meta.deviceId",)), (lambda n: b"%d" % (n % 2), ())],
    ids=["no keys", "a key for each message", "good keys"],
)
def test_a_field_names_the_series_only_where_keys_do_not(key_of, path):
    found = inspected([(key_of(n), {"id": n, "meta": {"deviceId": n % 2}, "flow": 1.5}) for n in range(40)])
    assert (found.source.key, found.warnings) == (path, [])
    assert "Interval    2 min" in found.facts


@pytest.mark.parametrize(
    ("messages", "warning"),
    [
        ([(None, 1.5)] * 2, "all count as one series"),
        ([(b"a", "on")] * 2, "unreadable"),
        ([(b"a", {"time": "2.3.2026 08:15", "flow": 1})] * 2, "record:timestamp"),
        ([(b"a", {"axes": [1, 2], "data": {"rows": [{"of": "x", "flow": 1}]}})] * 2, "`expand: data.rows`"),
    ],
)
def test_warnings(messages, warning):
    assert [warning in each for each in inspected(messages).warnings] == [True]


def test_check_accepts_what_flags_can_complete(tmp_path):
    results = list(check_offline(load_config(written(tmp_path, "false_alarm_every: 15m"))))
    assert [result.text.split()[-1] for result in results if result.mark != "ok"] == ["--brokers", "--topic"]


@pytest.mark.parametrize("line", ["no.such.thing: 1", "group.id: mine", "acks: most", "session.timeout.ms: soon"])
def test_check_refuses_the_kafka_properties_that_run_would(tmp_path, line):
    with pytest.raises(UsageError, match=line.partition(":")[0]):
        list(check_offline(load_config(written(tmp_path, f"kafka:\n  {line}"))))


def test_a_machine_that_stops_gets_its_rule_in_the_comments(tmp_path):
    messages = []
    for minute in range(600):
        runs = minute % 200 < 120
        messages.append((b"pump", {"vibration": 4 * runs + minute % 7 / 100, "state": "RUN" if runs else "STOP"}))
    text = str(Proposal(None, "kafka:9092", [inspected(messages)]))
    assert "# rules:\n# - match: pump\n#   running: state == RUN\n" in text
    assert load_config(written(tmp_path, text)).rule_for("pump").running is None


def proposed_series(tmp_path, messages):
    """Return the line that lists the keys, and the input as the printed config gives it."""
    inspection = inspected(messages)
    [source] = load_config(written(tmp_path, Proposal(None, "kafka:9092", [inspection]))).inputs
    assert inspected(messages, source).facts == inspection.facts
    return next(fact for fact in inspection.facts if fact.startswith("Keys")).rpartition(": ")[2], source


def test_items_that_change_places_are_proposed_by_name(tmp_path):
    items = [{"name": "temp", "value": 20}, {"name": "rh", "value": 55}]
    keys, source = proposed_series(tmp_path, [(b"gw", {"sensors": items[n % 2 :]}) for n in range(40)])
    assert (keys, source.expand) == ("gw/rh, gw/temp", "sensors")


def test_chirpstack_s_devices_are_proposed_as_keys(tmp_path):
    uplinks = [{"deviceInfo": {"devEui": f"a{n % 2}"}, "dr": 5, "object": {"t": 2}} for n in range(40)]
    assert proposed_series(tmp_path, [(None, each) for each in uplinks])[0] == "a0, a1"


@pytest.mark.parametrize(("applications", "keys"), [("ab", "a/well, b/well"), ("aa", "well")])
def test_the_application_joins_the_key_only_where_device_ids_collide(tmp_path, applications, keys):
    ids = [{"device_id": "well", "application_ids": {"application_id": each}} for each in applications]
    uplinks = [(b"k", {"end_device_ids": each, "uplink_message": {"decoded_payload": {"v": 1}}}) for each in ids]
    assert proposed_series(tmp_path, uplinks)[0] == keys


def test_a_large_loss_heads_the_proposal():
    mixed = inspected([(b"k", {"ts": 5000 * (n % 2 == 0) + n, "v": 1}) for n in range(40)])
    assert str(Proposal(None, None, [mixed])).startswith("# Warning: sensors: 50.0% of the input was not judged")
    [loss] = inspected([(b"k", {"ts": 46e9 + n, "v": 1}) for n in range(40)]).losses
    assert "40 of 40 readings have implausible dates" in loss
    assert not inspected([(b"k", {"v": 1})] * 40).losses


def test_sparkplug_needs_no_setting_and_missing_births_are_explained(tmp_path):
    assert proposed_series(tmp_path, eventful_node(40))[0] == "g/n/flow, g/n/rpm"
    [loss] = inspected(eventful_node(40)[1:]).losses
    assert "rejected as no_birth" in loss
    assert "rebirth" in loss


@pytest.mark.parametrize(
    ("form", "assets"),
    [
        ("plant/pump-{0}/{1}", {"pump-1", "pump-2", "pump-3"}),
        ("site/area-{0}/pump-{0}/{1}", {"area-1/pump-1", "area-2/pump-2", "area-3/pump-3"}),
        ("Line.Pump{0}.{1}", {"Pump1", "Pump2", "Pump3"}),
        ("P{0}_{1}", {"P1", "P2", "P3"}),
    ],
)
def test_the_proposed_template_joins_the_tags(form, assets, tmp_path):
    keys = [form.format(number, channel) for number in (1, 2, 3) for channel in ("flow", "speed")]
    advice = inspected(
        [(key.encode(), {"timestamp": 1.7e9 + 10 * n, "value": n}) for n in range(9) for key in keys]
    ).advice
    [asset] = load_config(written(tmp_path, "\n".join(advice[-2:]))).assets
    assert set(map(asset.fit, keys)) == {(name, channel) for name in assets for channel in ("flow", "speed")}
    assert asset.every == 10


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (["north/1", "north/2", "south/1", "south/2"], 1),
        (["pumps/a", "pumps/b", "fans/c", "fans/d"], 1),
        (["north/pump", "north/fan", "south/pump", "south/fan"], {"flow": 1, "speed": 2}),
    ],
)
def test_keys_of_whole_machines_get_no_template(keys, value):
    assert inspected([(key.encode(), value) for key in keys] * 3).advice == []
