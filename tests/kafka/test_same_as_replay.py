"""Real recordings raise the same events on Kafka as in a backtest, with the default detector."""

import csv
import json
import subprocess
from itertools import chain, zip_longest

import pytest
import yaml

from tests.support.feeds import WITHOUT_SILENCE
from tests.support.workers import STATIC, TAILWATCH

# Short enough that a crash finds some series saved and others not.
SETTINGS = {"rules": WITHOUT_SILENCE, "snapshot_interval": "3s"}
PARTITIONS = 4


def read_recording(path, time_column, delimiter):
    labels = {time_column, "anomaly", "changepoint"}
    with path.open() as lines:
        return [
            {"timestamp": row[time_column].replace(" ", "T") + "Z"}
            | {name: float(value) for name, value in row.items() if name not in labels}
            for row in csv.DictReader(lines, delimiter=delimiter)
        ]


@pytest.fixture(scope="module")
def recordings(data_dir):
    valves = sorted(data_dir.glob("skab/valve*/*.csv"))
    assert valves
    machine = data_dir / "nab/realKnownCause/machine_temperature_system_failure.csv"
    return {f"{path.parent.name}-{path.stem}": read_recording(path, "datetime", ";") for path in valves} | {
        "machine": read_recording(machine, "timestamp", ",")
    }


@pytest.fixture(scope="module")
def replayed(recordings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    config = folder / "config.yaml"
    config.write_text(yaml.safe_dump(SETTINGS))
    for key, rows in recordings.items():
        with (folder / f"{key}.csv").open("w") as file:
            table = csv.DictWriter(file, ["key", *rows[0]])
            table.writeheader()
            table.writerows(row | {"key": key} for row in rows)
    command = [TAILWATCH, "replay", *folder.glob("*.csv"), "--config", config, "--json"]
    events = by_key(map(json.loads, subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()))
    assert "machine" in events
    assert len(events) > len(recordings) / 2
    return events


def by_key(events):
    found = {}
    for event in events:
        kept = {name: value for name, value in event.items() if name not in ("id", "incident", "source")}
        found.setdefault(event["key"], []).append(kept)
    return found


def in_parts(recordings, count):
    """Return lists of messages that each take every series a step further."""
    parts = []
    for part in range(count):
        runs = [
            [(key, row) for row in rows[len(rows) * part // count : len(rows) * (part + 1) // count]]
            for key, rows in recordings.items()
        ]
        parts.append([message for message in chain.from_iterable(zip_longest(*runs)) if message])
    return parts


def kcat(site, *arguments, lines=()):
    command = ["kcat", "-b", site.address, "-q", *arguments]
    return subprocess.run(command, input="".join(lines), stdout=subprocess.PIPE, text=True, check=True).stdout


def test_fed_and_read_by_kcat_across_a_kill_and_a_second_worker_joining(site, workers, recordings, replayed):
    def feed(until=lambda: site.lag() == 0):
        lines = (f"{key}\t{json.dumps(row)}\n" for key, row in next(parts))
        kcat(site, "-P", "-t", site.sensors, "-K", "\t", "-X", "enable.idempotence=true", lines=lines)
        worker.until(until)

    site.prepare(PARTITIONS)
    parts = iter(in_parts(recordings, 5))
    worker = workers.start(STATIC, **SETTINGS)
    feed(until=lambda: site.lag() == site.unsaved() == 0)
    feed()
    worker.kill()

    worker = workers.start(STATIC, **SETTINGS)
    feed()
    second = workers.start(**SETTINGS)
    second.says("Reading")
    feed(until=lambda: "Restored" in second.log)
    feed()
    assert second.until(lambda: second.metric("messages_total"))

    records = [line.split("\t") for line in kcat(site, "-Ce", "-t", site.alerts, "-f", r"%k\t%s\t%h\n").splitlines()]
    events = [json.loads(value) for _, value, _ in records]
    assert by_key(events) == replayed
    for (key, _, headers), event in zip(records, events, strict=True):
        assert key == event["key"]
        assert f"ce_id={event['id']}" in headers
