"""Every metric that Tailwatch exposes. docs/metrics.md lists the same ones, and a test keeps the two in step."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, eq=False)
class Metric:
    name: str
    type: Literal["counter", "gauge", "histogram"]
    labels: tuple[str, ...]
    help: str
    buckets: tuple[float, ...] = ()  # upper bounds, without infinity


EVP = Metric(
    "tailwatch_evp", "gauge", ("topic", "key", "detector"), "Highest extreme value probability of the last minute."
)
READING_EVP = Metric(
    "tailwatch_reading_evp",
    "histogram",
    ("topic", "detector"),
    "Extreme value probability of every reading past its series' warm-up.",
    (0.001, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999),
)
ALERTS = Metric("tailwatch_alerts_total", "counter", ("topic", "detector", "kind"), "Events committed.")
LAST_ALERT = Metric(
    "tailwatch_last_alert_timestamp_seconds",
    "gauge",
    ("topic", "key", "kind"),
    "Unix time of a series' latest event of each kind.",
)
CONDITION = Metric(
    "tailwatch_condition",
    "gauge",
    ("topic", "key", "kind", "channel", "severity"),
    "1 for as long as a condition lasts, such as a value beyond its limit.",
)
AFFECTED = Metric(
    "tailwatch_affected_series", "gauge", ("topic", "severity"), "Series with a lasting condition, by their worst."
)
INCIDENT = Metric(
    "tailwatch_incident",
    "gauge",
    ("topic", "key", "severity", "state"),
    "1 for as long as a machine's incident is open.",
)
OPEN_INCIDENTS = Metric("tailwatch_open_incidents", "gauge", ("topic", "severity", "state"), "Incidents that are open.")
INCIDENTS = Metric("tailwatch_incidents_total", "counter", ("topic",), "Incidents opened.")
HEALTH = Metric("tailwatch_health", "gauge", ("topic", "key"), "A machine's health: 1 as new, falling with wear.")
TIME_TO_LIMIT = Metric(
    "tailwatch_time_to_limit_seconds",
    "gauge",
    ("topic", "key", "channel", "estimate"),
    "When a wearing channel will reach its limit: the likely time, and the earliest and latest of an 80% range.",
)
RUNNING = Metric("tailwatch_running", "gauge", ("topic", "key"), "1 while a machine runs, and 0 while it is off.")
MODE = Metric("tailwatch_mode", "gauge", ("topic", "key", "mode"), "1 for the mode that a machine is in.")
SERIES = Metric("tailwatch_series", "gauge", ("topic", "state"), "Series that this worker holds.")
SERIES_LIMIT = Metric("tailwatch_series_limit", "gauge", (), "Most series that this worker may hold.")
SERIES_RESTARTS = Metric(
    "tailwatch_series_restarts_total", "counter", ("topic", "reason"), "Series that had to warm up again."
)

MESSAGES = Metric("tailwatch_messages_total", "counter", ("topic",), "Input messages committed, rejected ones too.")
READINGS = Metric("tailwatch_readings_total", "counter", ("topic",), "Readings decoded, skipped ones too.")
MISDATED = Metric(
    "tailwatch_misdated_total", "counter", ("topic",), "Readings dated over a year from their Kafka record."
)
REJECTED = Metric("tailwatch_rejected_total", "counter", ("topic", "reason"), "Messages sent to the dead-letter topic.")
SKIPPED = Metric(
    "tailwatch_skipped_total", "counter", ("topic", "reason"), "Readings or values that were decoded but not scored."
)
MISSED = Metric(
    "tailwatch_missed_messages_total", "counter", ("topic",), "Input offsets that Kafka deleted before they were read."
)
LAG = Metric("tailwatch_lag_messages", "gauge", ("topic", "partition"), "Input messages waiting to be read.")
JOIN_WAITING = Metric(
    "tailwatch_join_waiting_readings",
    "gauge",
    ("topic", "partition"),
    "Readings that wait for a slower input partition.",
)
JOIN_DELAY = Metric(
    "tailwatch_join_delay_seconds",
    "gauge",
    ("topic", "partition"),
    "How far a join's slowest input partition is behind.",
)
LATENCY = Metric(
    "tailwatch_latency_seconds",
    "histogram",
    ("topic",),
    "Time from a message's Kafka timestamp to its commit.",
    (0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 3600),
)

STAGE = Metric(
    "tailwatch_stage_seconds",
    "histogram",
    ("stage",),
    "Time that one pass through a stage took. A commit runs beside the others.",
    (0.0001, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 5, 30),
)
STATE_WRITTEN = Metric("tailwatch_state_written_bytes_total", "counter", (), "Bytes sent to the state topic.")
ABORTS = Metric("tailwatch_aborted_transactions_total", "counter", (), "Transactions that were rolled back.")
MISSING_REPLICAS = Metric(
    "tailwatch_missing_replicas",
    "gauge",
    ("topic",),
    "Replicas that one of Tailwatch's own topics lacks: it should have 3, or one on each broker.",
)
RELOADS = Metric("tailwatch_config_reloads_total", "counter", ("result",), "Changes of config, applied or refused.")
READY = Metric("tailwatch_ready", "gauge", (), "1 once the worker is ready, else 0.")
BUILD = Metric("tailwatch_build_info", "gauge", ("version",), "Always 1; the label gives the version.")

CATALOGUE = tuple(value for value in globals().values() if isinstance(value, Metric))
