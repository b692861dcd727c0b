"""Avro, Protobuf and JSON Schema behind a Schema Registry. Only `framed` loads without the `registry` extra."""
