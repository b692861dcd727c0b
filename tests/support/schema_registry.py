"""A Schema Registry on loopback: the part of its REST API that serializers and deserializers use."""

import base64
import json
import re
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

from confluent_kafka.schema_registry import (
    SchemaRegistryClient,
    header_schema_id_serializer,
    topic_subject_name_strategy,
)
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format, timestamp_pb2, wrappers_pb2

SERIALIZERS = {
    "avro": lambda client, schema, conf: AvroSerializer(client, schema, conf=conf),
    "json": lambda client, schema, conf: JSONSerializer(schema, client, conf=conf),
    "protobuf": lambda client, message_class, conf: ProtobufSerializer(message_class, client, conf),
}

_FILES = [
    """name: "parts.proto" package: "parts" syntax: "proto3"
    message_type { name: "Motor" field { name: "rpm" number: 1 type: TYPE_DOUBLE } }""",
    """name: "plant.proto" package: "plant" syntax: "proto3"
    dependency: ["parts.proto", "google/protobuf/timestamp.proto", "google/protobuf/wrappers.proto"]
    enum_type { name: "State" value { name: "OFF" number: 0 } value { name: "ON" number: 1 } }
    message_type {
      name: "Simple"
      field { name: "ts" number: 1 type: TYPE_INT64 }
      field { name: "value" number: 2 type: TYPE_DOUBLE }
    }
    message_type {
      name: "Rich"
      field { name: "measured" number: 1 type_name: ".google.protobuf.Timestamp" }
      field { name: "device_id" number: 2 type: TYPE_INT32 }
      field { name: "bar" number: 3 type_name: ".google.protobuf.DoubleValue" }
      field { name: "motor" number: 4 type_name: ".parts.Motor" }
      field { name: "spare" number: 5 type_name: ".parts.Motor" }
      field { name: "axes" number: 6 type: TYPE_FLOAT label: LABEL_REPEATED }
      field { name: "state" number: 7 type_name: ".plant.State" }
      nested_type {
        name: "Key"
        field { name: "site" number: 1 type: TYPE_STRING }
        field { name: "id" number: 2 type: TYPE_INT32 }
      }
    }""",
]


def protobuf_classes():
    """Return what protoc would generate, in a pool that the product cannot see."""
    pool = descriptor_pool.DescriptorPool()
    for module in (timestamp_pb2, wrappers_pb2):
        pool.AddSerializedFile(module.DESCRIPTOR.serialized_pb)
    for text in _FILES:
        pool.AddSerializedFile(text_format.Parse(text, descriptor_pb2.FileDescriptorProto()).SerializeToString())
    descriptors = (pool.FindMessageTypeByName(f"plant.{name}") for name in ("Simple", "Rich", "Rich.Key"))
    return {descriptor.name: message_factory.GetMessageClass(descriptor) for descriptor in descriptors}


class Registry:
    """Use it in a `with`. Tests may set `authorization`, the header to demand, and `failure`, a status or "hang"."""

    def __init__(self):
        self.authorization = self.failure = None
        self.requests = []
        self._schemas, self._subjects = [], {}
        self._closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.registry = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def demand_password(self, user_info):
        self.authorization = f"Basic {base64.b64encode(user_info.encode()).decode()}"

    def writer(self, kind, schema, field="value", in_header=False, topic="sensors"):
        """Return a function from a document to its bytes and headers, through confluent-kafka's serializer."""
        conf = {"subject.name.strategy": topic_subject_name_strategy}
        if in_header:
            conf["schema.id.serializer"] = header_schema_id_serializer
        serializer = SERIALIZERS[kind](SchemaRegistryClient({"url": self.url}), schema, conf)

        def write(document):
            context = SerializationContext(topic, MessageField(field), [])
            return serializer(document, context), context.headers

        return write

    def answer(self, path, query, body):
        if subject := re.fullmatch("/subjects/([^/]+)(/versions)?", path):
            return 200, self._register(unquote(subject[1]), body)
        if version := re.fullmatch(r"/subjects/([^/]+)/versions/(\d+)", path):
            found = self._subjects.get(unquote(version[1]), [])[int(version[2]) - 1 :]
        elif wanted := re.fullmatch("/schemas/(id|guid)s/([^/]+)", path):
            found = [schema for schema in self._schemas if str(schema[wanted[1]]) == wanted[2]]
        else:
            return 404, {"error_code": 404, "message": "HTTP 404 Not Found"}
        if not found:
            return 404, {"error_code": 40403, "message": "Schema not found"}
        # Like the real one, it gives Protobuf as text unless it is asked for the binary form.
        if found[0].get("schemaType") == "PROTOBUF" and query.get("format") != ["serialized"]:
            return 200, found[0] | {"schema": 'syntax = "proto3";'}
        return 200, found[0]

    def _register(self, subject, body):
        known = next((schema for schema in self._schemas if body.items() <= schema.items()), None)
        if known is None:
            self._schemas.append(known := body | {"id": len(self._schemas) + 1, "guid": str(uuid.uuid4())})
        versions = self._subjects.setdefault(subject, [])
        if all(version["id"] != known["id"] for version in versions):
            versions.append(known | {"subject": subject, "version": len(versions) + 1})
        return next(version for version in versions if version["id"] == known["id"])


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        registry, url, sent = self.server.registry, urlsplit(self.path), self.headers["Authorization"]
        registry.requests.append(url.path)
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "{}")
        if registry.failure == "hang":
            registry._closing.wait(30)
            return
        if registry.failure:
            status, answer = registry.failure, {"error_code": registry.failure, "message": "Failed"}
        elif registry.authorization not in (None, sent):
            status, answer = 401, {"error_code": 401, "message": f"Unauthorized: {sent}"}
        else:
            status, answer = registry.answer(url.path, parse_qs(url.query), body)
        self.send_response(status)
        self.send_header("Content-Type", "application/vnd.schemaregistry.v1+json")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass
