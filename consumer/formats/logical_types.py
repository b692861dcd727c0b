"""Kafka Connect's and Debezium's logical types, which reach us in JSON envelopes and in Avro."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

_CONNECT, _DEBEZIUM = "org.apache.kafka.connect.data.", "io.debezium.time."
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST_DECIMAL = 512  # bytes, which is far beyond any float

DECIMAL = f"{_CONNECT}Decimal"
VARIABLE_SCALE_DECIMAL = "io.debezium.data.VariableScaleDecimal"
# How many of each type's units make a second.
TIMESTAMPS = {
    f"{_CONNECT}Timestamp": 10**3,
    f"{_DEBEZIUM}Timestamp": 10**3,
    f"{_DEBEZIUM}MicroTimestamp": 10**6,
    f"{_DEBEZIUM}NanoTimestamp": 10**9,
}
TEXT_TIMESTAMPS = (f"{_DEBEZIUM}ZonedTimestamp", f"{_DEBEZIUM}IsoTimestamp")
# Numbers that measure nothing, and are no moment either.
CALENDAR_PARTS = (
    *(f"{_CONNECT}{name}" for name in ("Date", "Time")),
    *(f"{_DEBEZIUM}{name}" for name in ("Date", "Time", "MicroTime", "NanoTime", "Year")),
)


def moment(count: float, per_second: int) -> datetime:
    seconds, rest = divmod(count, per_second)
    return _EPOCH + timedelta(seconds=seconds, microseconds=rest * 10**6 / per_second)


def text_moment(text: str) -> datetime | str:
    """PostgreSQL's `infinity` stays text."""
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return text


def decimal(unscaled: bytes, scale: int) -> Decimal:
    if not 0 < len(unscaled) <= _LONGEST_DECIMAL:
        raise ValueError("no digits, or too many")
    return Decimal(f"{int.from_bytes(unscaled, signed=True)}e{-scale}")
