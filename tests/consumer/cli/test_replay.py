import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from typer.testing import CliRunner

from consumer.cli import build_app
from consumer.errors import UsageError

SPIKE = 350
KEY = "[red]pump\x1b[2J"


@pytest.fixture
def csv(tmp_path):
    values = np.random.default_rng(1).normal(20, 0.5, 400)
    values[SPIKE] = 40
    path = tmp_path / "plant.csv"
    path.write_text("key,timestamp,flow\n" + "".join(f"{KEY},{1_700_000_000 + n},{v}\n" for n, v in enumerate(values)))
    return path


def replay(*arguments, stdin=None):
    app = build_app(["replay"])
    return CliRunner().invoke(app, ["replay", *map(str, arguments)], input=stdin, catch_exceptions=False)


def spikes(result):
    events = [event for event in map(json.loads, result.stdout.splitlines()) if event["kind"] == "outlier"]
    return [
        (event["key"], event["timestamp"], event["source"]) for event in events if event["source"]["offset"] == SPIKE
    ]


def test_each_file_and_standard_input_get_a_pipeline_of_their_own(csv):
    result = replay("--json", csv, "-", stdin=csv.read_bytes())
    assert spikes(result) == [
        (KEY, "2023-11-14T22:19:10.000Z", {"topic": topic, "partition": 0, "offset": SPIKE})
        for topic in (str(csv), "-")
    ]
    assert result.stderr == ""


def test_the_table_keeps_keys_as_text_and_sums_up(csv):
    lines = replay(csv).stdout.splitlines()
    assert ["2023-11-14", "22:19:10", r"[red]pump\x1b[2J", "outlier", "350"] in [line.split()[:5] for line in lines]
    assert lines[-1].endswith("in 400 readings of 1 series.")


def test_the_config_applies(csv, tmp_path):
    (tmp_path / "config.yaml").write_text("direction: down")
    assert spikes(replay("--json", "--config", tmp_path / "config.yaml", csv)) == []


def test_what_no_model_saw_is_reported():
    stderr = replay("--json", "-", stdin="time,a\n1,1\n2,nan\n3,1\n2,1\nx,1\n4,1\n").stderr
    for report in (
        "1 row without a readable time (line 6: 'x')",
        "1 reading older",
        "1 value as missing",
        "warming up",
    ):
        assert report in stderr


def test_the_channels_that_were_watched_are_named():
    content = "time,flow,speed,anomaly,seq\n1,2,3,0,1\n"
    assert "Watched 3 channels: anomaly, flow, speed\n" in replay("-", stdin=content).stdout
    assert "Watched 2 channels: flow, speed\n" in replay("-", "--json", "--ignore", "anomaly", stdin=content).stderr
    assert "Watched 2 channels: flow, seq\n" in replay("-", "--channels", "f*,seq", stdin=content).stdout


def test_a_channel_that_a_detector_waits_for_in_vain_is_named(tmp_path):
    (config := tmp_path / "config.yaml").write_text("detectors: [{type: nlms-gev, target: flow, inputs: [speed]}]")
    done = replay("-", "--config", config, stdin="time,Flow,speed\n1,2,3\n")
    assert "a detector needs the channel 'flow'; the nearest is 'Flow'" in done.stderr
    assert "Watched 1 channel: speed\n" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either files"),
        (["a.csv", "--topic", "sensors"], "either files"),
        (["--topic", "sensors", "--decimal", "comma"], "do not apply to a topic"),
        (["--topic", "sensors", "--since", "7"], "--since must be a time with its unit"),
        (["--topic", "sensors"], "No brokers"),
    ],
)
def test_wrong_usage(arguments, message):
    with pytest.raises(UsageError, match=message):
        replay(*arguments)


def test_a_missing_file_stops_the_work_before_it_starts(csv):
    with pytest.raises(UsageError, match=r"cannot read absent\.csv: No such file"):
        replay(csv, "absent.csv")


def test_a_terminal_gets_a_progress_bar_and_stdout_only_events(csv):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "consumer", "replay", "--json", csv.name]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, cwd=csv.parent, env=environment, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while data := os.read(screen, 4096):
                shown += data
        os.close(screen)
        offsets = [json.loads(line)["source"]["offset"] for line in process.stdout]
    assert (process.returncode, SPIKE in offsets) == (0, True)
    assert b"plant.csv" in shown
    assert b"100%" in shown


@pytest.mark.parametrize(
    ("setting", "remark"),
    [
        ("signals: {'flwo*': {high: 1}}", "no channel matches 'flwo*' in `signals`; the nearest is 'flow'"),
        ("running: flwo > 1", "no reading has the field 'flwo' that `running` or `mode` names; the nearest is 'flow'"),
        ("signals: {flow: {valid: [0, 30]}}", "skipped 1 value as error codes or outside their valid range"),
        ("rules: [{match: fan, mode: recipe}]", ""),
    ],
)
def test_a_name_that_no_reading_has_is_remarked_on(csv, tmp_path, setting, remark):
    (tmp_path / "config.yaml").write_text(setting)
    assert replay("--config", tmp_path / "config.yaml", csv).stderr.removeprefix(f"{csv}: ").strip() == remark


def rows_at(path, times):
    path.write_text("time,flow\n" + "".join(f"{time},1.5\n" for time in times))
    return path


def test_a_large_loss_is_the_first_thing_said(tmp_path):
    times = [1_700_000_000 + n for n in range(100)]
    first = replay(rows_at(tmp_path / "twice.csv", [*times, *times, "soon"])).stderr.splitlines()[0]
    assert "warning: 49.8% of the input was not judged: 99 of 201 were older" in first
    assert "--key-column" in first
    assert "warning" not in replay(rows_at(tmp_path / "few.csv", times + times[:9])).stderr


@pytest.mark.parametrize(("wrong", "shown"), [(46_000_000_000, "3427-09-07"), (5, "1970-01-01")])
def test_implausible_dates_are_pointed_out(tmp_path, wrong, shown):
    stderr = replay(
        rows_at(
            tmp_path / "clock.csv", [1_700_000_000, wrong, 1_700_000_002, 1_700_000_003, 1_700_000_004, 1_700_000_005]
        )
    ).stderr
    assert f"1 of 6 readings have implausible dates, such as {shown}" in stderr
    assert "warning" not in replay(rows_at(tmp_path / "elapsed.csv", range(50))).stderr


def test_a_replay_that_judges_almost_nothing_fails(tmp_path, csv):
    with pytest.raises(UsageError, match=r"Almost nothing of \S*lost.csv was judged"):
        replay(rows_at(tmp_path / "lost.csv", [500, 501, *range(100)]), csv)
