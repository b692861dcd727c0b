"""Which numbers are measurements. Only names decide, so that every message and file gets the same answer."""

import re
from collections.abc import Sequence

from consumer.config.signal import matches

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_THING = (
    "(?:asset|batch|client|device|dev|event|frame|gateway|job|line|lot|machine|message|meter|model|msg|node|order"
    "|packet|part|record|row|run|sample|sensor|session|site|station|tag|unit|user)"
)
_MOMENT = "(?:arrival|boot|creation|date|device|end|event|ingest|ingestion|local|sample|server|source|start|unix|utc)"
# Each is matched against the end of a name, as lower-case words with underscores between them.
_ENDINGS = (
    "ids?|uu?id|guid|identifier|imei|imsi|iccid|eui|serial|version|firmware|crc|checksum",
    f"{_THING}(?:id|_?(?:number|num|no|nr))|serial_?(?:number|num|no|nr)",
    f"seq|seq(?:uence)?_?(?:number|num|no|nr|id)|f_?cnt|f_?port|{_THING}_(?:sequence|index|idx)",
    "(?:frame|message|msg)_counter|kafka_(?:offset|partition)",
    f"(?:time_?stamp|ts|epoch|date|{_MOMENT}_?time|[a-z]+(?:ed|en|nt)_at)(?:_?(?:utc|s|ms|us|ns|millis|seconds))?",
)
# But `uv_index` and `negative_sequence` are measured.
_WHOLE_NAMES = "sequence|index|idx|sn|partition|record|rec_?(?:no|num|nbr)|row|validity|(?:is_)?valid|link_?quality|lqi"
# Where LoRaWAN servers say how a message was received.
_RADIO = re.compile(r"(?:.*\.)?(?:rx_?info|tx_?info|rx_metadata|hotspots)\.", re.IGNORECASE)
_BOOKKEEPING = re.compile(f"(?:.*_)?(?:{'|'.join(_ENDINGS)})|{_WHOLE_NAMES}")
_TELLING_LENGTH = 200  # of a name's end


def is_channel(name: str, channels: Sequence[str] = (), ignore: Sequence[str] = ()) -> bool:
    """Tell whether a numeric field or column is watched. `ignore` outranks `channels`, which outranks the guess."""
    if _matches(name, ignore):
        return False
    return _matches(name, channels) if channels else not is_bookkeeping(name)


def is_bookkeeping(name: str) -> bool:
    """Tell whether a name is that of an identifier, a sequence number or a timestamp, or describes the radio."""
    if is_radio(name):
        return True
    levels = name[-_TELLING_LENGTH:].split(".")
    last = next((level for level in reversed(levels) if not level.isdigit()), "")  # `ids.0` is one of `ids`
    return bool(_BOOKKEEPING.fullmatch("_".join(_WORD.findall(last)).lower()))


def is_radio(name: str) -> bool:
    return bool(_RADIO.match(name[:_TELLING_LENGTH]))


def _matches(name: str, patterns: Sequence[str]) -> bool:
    return any(matches(name, pattern) for pattern in patterns)
