"""The part of Sparkplug's Protobuf schema that readings need. Generated code would tie us to one version."""

from functools import cache
from typing import Any

# Each message's fields: name, number, and a scalar type or a message. A `*` marks one that repeats.
_MESSAGES = {
    "Payload": (("timestamp", 1, "uint64"), ("metrics", 2, "*Metric")),
    "Metric": (
        ("name", 1, "bytes"),
        ("alias", 2, "uint64"),
        ("timestamp", 3, "uint64"),
        ("datatype", 4, "uint32"),
        ("is_null", 7, "bool"),
        ("properties", 9, "PropertySet"),
        ("int_value", 10, "uint32"),
        ("long_value", 11, "uint64"),
        ("float_value", 12, "float"),
        ("double_value", 13, "double"),
        ("template_value", 18, "Template"),
    ),
    "Template": (("metrics", 2, "*Metric"), ("is_definition", 5, "bool")),
    "PropertySet": (("keys", 1, "*bytes"), ("values", 2, "*PropertyValue")),
    "PropertyValue": (("int_value", 3, "uint32"),),
}


@cache
def payload_class() -> Any:
    """Raises `ImportError` without the `sparkplug` extra."""
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory  # type: ignore[import-untyped]

    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for message, fields in _MESSAGES.items():
        described = file.message_type.add(name=message)
        for name, number, kind in fields:
            label, kind = "LABEL_REPEATED" if kind[0] == "*" else "LABEL_OPTIONAL", kind.lstrip("*")
            typed = (
                {"type": "TYPE_MESSAGE", "type_name": kind} if kind in _MESSAGES else {"type": f"TYPE_{kind.upper()}"}
            )
            described.field.add(name=name, number=number, label=label, **typed)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))
