"""The librdkafka that confluent-kafka has loaded, through the public C interface of its rdkafka.h."""

import ctypes
import sys
from collections.abc import Mapping
from ctypes import CFUNCTYPE, c_char_p, c_int, c_int32, c_int64, c_size_t, c_ssize_t, c_void_p
from functools import cache
from typing import Any

import numba
from confluent_kafka import cimpl, libversion

# Within a major version, librdkafka promises not to change its binary interface.
VERSIONS = range(0x02_00_00_00, 0x03_00_00_00)

CONSUMER = 1
OnError = CFUNCTYPE(None, c_void_p, c_int, c_char_p, c_void_p)
OnLog = CFUNCTYPE(None, c_void_p, c_int, c_char_p, c_char_p)

_TEXT_BUFFER = (c_char_p, c_size_t)
# By name, without `rd_kafka_`: the result, and then the arguments.
_PROTOTYPES: dict[str, tuple[Any, ...]] = {
    "version": (c_int,),
    "conf_new": (c_void_p,),
    "conf_set": (c_int, c_void_p, c_char_p, c_char_p, *_TEXT_BUFFER),
    "conf_set_error_cb": (None, c_void_p, OnError),
    "conf_set_log_cb": (None, c_void_p, OnLog),
    "conf_destroy": (None, c_void_p),
    "new": (c_void_p, c_int, c_void_p, *_TEXT_BUFFER),
    "name": (c_char_p, c_void_p),
    "set_log_queue": (c_int, c_void_p, c_void_p),
    "poll_set_consumer": (c_int, c_void_p),
    "queue_get_consumer": (c_void_p, c_void_p),
    "topic_partition_list_new": (c_void_p, c_int),
    "topic_partition_list_add": (c_void_p, c_void_p, c_char_p, c_int32),
    "topic_partition_list_set_offset": (c_int, c_void_p, c_char_p, c_int32, c_int64),
    "topic_partition_list_destroy": (None, c_void_p),
    "incremental_assign": (c_void_p, c_void_p, c_void_p),
    "incremental_unassign": (c_void_p, c_void_p, c_void_p),
    "error_code": (c_int, c_void_p),
    "error_string": (c_char_p, c_void_p),
    "error_destroy": (None, c_void_p),
    "consume_batch_queue": (c_ssize_t, c_void_p, c_int, c_void_p, c_size_t),
    "topic_name": (c_char_p, c_void_p),
    "message_errstr": (c_char_p, c_void_p),
    "message_timestamp": (c_int64, c_void_p, c_void_p),
    "message_headers": (c_int, c_void_p, c_void_p),
    "header_get_all": (c_int, c_void_p, c_size_t, c_void_p, c_void_p, c_void_p),
    "message_destroy": (None, c_void_p),
    "consumer_close": (c_int, c_void_p),
    "queue_destroy": (None, c_void_p),
    "destroy": (None, c_void_p),
}


class UnavailableError(Exception):
    """Says why librdkafka cannot be called directly here."""


@cache
def load() -> ctypes.CDLL:
    """Return the library, with its functions under their short names. Each releases the GIL."""
    if numba.config.DISABLE_JIT or sys.maxsize < 2**63 - 1:
        raise UnavailableError("it needs compiled kernels and a 64-bit Python")
    try:
        library = ctypes.CDLL(cimpl.__file__)  # a name is also looked for in the libraries that this one needs
        declare(library, _PROTOTYPES)
    except (OSError, AttributeError) as error:
        raise UnavailableError(str(error)) from None
    if library.version() not in VERSIONS:
        raise UnavailableError(f"librdkafka {libversion()[0]} may have another interface")
    return library


def declare(library: ctypes.CDLL, prototypes: Mapping[str, tuple[Any, ...]]) -> None:
    for name, (result, *arguments) in prototypes.items():
        function = getattr(library, f"rd_kafka_{name}")
        function.restype, function.argtypes = result, arguments
        setattr(library, name, function)


def address_of(function: Any) -> int:
    return ctypes.cast(function, c_void_p).value or 0
