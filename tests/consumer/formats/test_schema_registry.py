import json
import random
import subprocess
import sys
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient

from consumer.attach.connected import check_registries
from consumer.config.input import Input
from consumer.config.settings import Config
from consumer.formats.format import RetryLaterError
from tests.support.decoding import RECORD_TIME, damaged, decode, decoder_for, read, same_one_by_one, taken_quickly
from tests.support.schema_registry import Registry, protobuf_classes

T = 1_700_000_000
MOMENT = datetime.fromtimestamp(T, UTC)
CLASSES = protobuf_classes()


def record(name="Reading", **fields):
    return {"type": "record", "name": name, "fields": [{"name": name, "type": kind} for name, kind in fields.items()]}


AVRO = record(
    measured={"type": "long", "logicalType": "timestamp-micros"},
    device_id="int",
    bar={"type": "bytes", "logicalType": "decimal", "precision": 5, "scale": 2},
    motor=record("Motor", rpm=["null", "double"]),
    axes={"type": "array", "items": "float"},
    state={"type": "enum", "name": "State", "symbols": ["OFF", "ON"]},
)
DOCUMENT = {"device_id": 7, "motor": {"rpm": 0}, "axes": [0.5], "state": "ON"}
SAMPLES = {
    "avro": (json.dumps(AVRO), DOCUMENT | {"measured": MOMENT, "bar": Decimal("4.10")}),
    "json": ('{"type": "object", "title": "Reading"}', DOCUMENT | {"ts": T, "bar": 4.1}),
    "protobuf": (CLASSES["Rich"], CLASSES["Rich"](**DOCUMENT, measured={"seconds": T}, bar={"value": 4.1})),
}
VALUES = {"axes.0": 0.5, "bar": 4.1, "motor.rpm": 0}


@pytest.fixture
def registry():
    with Registry() as started:
        yield started


def sample(registry, kind="avro", in_header=False):
    schema, document = SAMPLES[kind]
    return registry.writer(kind, schema, in_header=in_header)(document)


def at(registry, **properties):
    """The last property tells this registry's connection from that of an earlier one on the same port."""
    return {"schema_registry": {"url": registry.url, "cache.capacity": str(id(registry)), **properties}}


@pytest.mark.parametrize("in_header", [False, True])
@pytest.mark.parametrize("kind", SAMPLES)
def test_what_the_serializers_write(registry, kind, in_header):
    payload, headers = sample(registry, kind, in_header)
    assert bool(headers) == in_header
    for name in ("auto", "schema-registry"):
        assert read(payload, headers=headers, format=name, **at(registry)) == [("k", T, VALUES)]
    assert read(payload, headers=headers, key=("device_id", "state"), **at(registry)) == [("7/ON", T, VALUES)]
    assert taken_quickly([payload] * 10, [headers] * 10, **at(registry)) == list(range(10))


@pytest.mark.parametrize("in_header", [False, True])
@pytest.mark.parametrize(
    ("kind", "schema", "key"),
    [
        ("avro", '"string"', "north/7"),
        ("avro", json.dumps(record(site="string", id="int")), {"site": "north", "id": 7}),
        ("json", '{"type": "string", "title": "Key"}', "north/7"),
        ("protobuf", CLASSES["Key"], CLASSES["Key"](site="north", id=7)),
    ],
    ids=["avro string", "avro record", "json", "protobuf"],
)
def test_framed_keys(registry, kind, schema, key, in_header):
    framed, headers = registry.writer(kind, schema, "key", in_header)(key)
    assert read(b"21.5", framed, headers, **at(registry)) == [("north/7", RECORD_TIME, {"value": 21.5})]


def test_a_binary_key_is_not_taken_for_a_frame(registry):
    keys = [(7).to_bytes(8), (1 << 40).to_bytes(8), b"\0"]
    assert [key for _, key, _, _ in decode([b"1"] * 3, keys, decoder=decoder_for(**at(registry)))[0]] == keys


@pytest.mark.parametrize("body", [b"1234", b"\x1f\x8b\x00\x40", b"\x00\x00\x80\x3f"])
def test_a_header_outranks_what_the_payload_looks_like(registry, body):
    [number] = memoryview(body).cast("f")
    payload, headers = registry.writer("avro", '"float"', in_header=True)(number)
    assert (payload, read(payload, headers=headers, **at(registry))) == (body, [("k", RECORD_TIME, {"value": number})])


@pytest.mark.parametrize("outer", [record(motor="Motor"), ["Motor"]], ids=["record", "union"])
def test_avro_references(registry, outer):
    SchemaRegistryClient({"url": registry.url}).register_schema("motor", Schema(json.dumps(record("Motor", rpm="int"))))
    schema = Schema(json.dumps(outer), "AVRO", [SchemaReference("Motor", "motor", 1)])
    payload, _ = registry.writer("avro", schema)({"motor": {"rpm": 3}} if type(outer) is dict else {"rpm": 3})
    [(_, _, values)] = read(payload, **at(registry))
    assert list(values.values()) == [3]


@pytest.mark.parametrize("kind", SAMPLES)
def test_damage_spares_the_neighbours(registry, kind):
    (payload, _), rng = sample(registry, kind), random.Random(kind)
    for _ in range(20):
        payloads = [payload] * 10 + [payload[:5] + damaged(rng, payload[5:]) for _ in range(8)] + [b"1", None]
        rng.shuffle(payloads)
        readings, rejections = same_one_by_one(decoder_for(**at(registry)), payloads)
        assert len(readings) + len(rejections) == 19
        assert len(readings) >= 11


def test_an_unknown_schema_is_rejected_after_one_request(registry):
    assert read(b"\0\0\0\0\x09data", **at(registry)) == "unknown_schema"
    assert registry.requests == ["/schemas/ids/9"]


@pytest.mark.parametrize(
    ("schema", "document"),
    [
        (record(a="int", next=["null", "Reading"]), {"a": 1, "next": None}),
        (record(a={"type": "array", "items": "null"}), {"a": []}),
    ],
)
def test_a_schema_that_lets_a_small_message_swell_is_refused(registry, schema, document):
    assert read(registry.writer("avro", json.dumps(schema))(document)[0], **at(registry)) == "bad_schema"


@pytest.mark.parametrize("in_header", [False, True])
def test_without_a_registry(registry, in_header):
    payload, headers = sample(registry, in_header=in_header)
    assert read(payload, headers=headers) == "needs_registry"


@pytest.mark.parametrize(
    ("failure", "words"), [(503, "HTTP 503"), (404, "HTTP 404"), (403, "refused"), ("hang", "Timeout")]
)
@pytest.mark.parametrize("copies", [1, 10])
def test_a_failing_registry_is_tried_again_and_then_no_longer_needed(registry, failure, words, copies):
    payloads = [sample(registry, "protobuf")[0]] * copies
    decoder = decoder_for(**at(registry, timeout="1"))
    registry.failure, registry.requests = failure, []
    with pytest.raises(RetryLaterError, match=words):
        decode(payloads, decoder=decoder)
    assert len(registry.requests) == 1
    registry.failure = None
    readings, rejections = decode(payloads, decoder=decoder)
    registry.close()
    assert (len(readings), rejections) == (copies, [])
    assert decode(payloads, decoder=decoder) == (readings, [])


def test_an_unreachable_registry(registry):
    payload, _ = sample(registry)
    registry.close()
    url = registry.url.replace("//", "//reader:open%20sesame@")
    with pytest.raises(RetryLaterError, match=r"registry at 127\.0\.0\.1:\d+ .*ConnectError") as raised:
        read(payload, **at(registry, url=url))
    assert "sesame" not in str(raised.value)


@pytest.mark.parametrize("scheme", ["property", "url", "bearer"])
def test_authentication(registry, scheme):
    def signed(secret):
        bearer = {"bearer.auth.credentials.source": "STATIC_TOKEN", "bearer.auth.token": secret}
        properties = {
            "property": {"basic.auth.user.info": f"reader:{secret}"},
            "url": {"url": registry.url.replace("//", f"//reader:{secret}@")},
            "bearer": bearer | {"bearer.auth.logical.cluster": "c", "bearer.auth.identity.pool.id": "p"},
        }
        return at(registry, **properties[scheme])

    payload, _ = sample(registry)
    registry.demand_password("reader:open-sesame")
    registry.authorization = "Bearer open-sesame" if scheme == "bearer" else registry.authorization
    with pytest.raises(RetryLaterError) as raised:
        read(payload, **signed("open-barley"))
    assert str(raised.value) == f"the schema registry at {registry.url[7:]} refused the credentials (HTTP 401)"
    assert read(payload, **signed("open-sesame")) == [("k", T, VALUES)]


@pytest.mark.parametrize(
    ("password", "failure", "mark"),
    [("open-sesame", None, "ok"), ("wrong", None, "FAIL"), ("open-sesame", 404, "FAIL"), ("open-sesame", 403, "note")],
)
def test_check_asks_the_registry(registry, password, failure, mark):
    registry.demand_password("reader:open-sesame")
    registry.failure = failure
    source = Input(topic="sensors", **at(registry, **{"basic.auth.user.info": f"reader:{password}"}))
    assert [verdict.mark for verdict in check_registries(Config(inputs=(source,), rules=()))] == [mark]


def test_the_missing_extra_is_named(registry, tmp_path):
    (tmp_path / "config.yaml").write_text(f"schema_registry: {{url: '{registry.url}'}}")
    program = "import sys; sys.modules['fastavro'] = None; from consumer.cli import main; main()"
    command = [sys.executable, "-c", program, "check", "--config", tmp_path / "config.yaml"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, "pip install '.[registry]'" in result.stderr) == (2, True), result.stderr
