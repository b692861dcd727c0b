import json

import numpy as np
import pytest
import yaml
from scipy.signal import lfilter
from typer.testing import CliRunner

from consumer.advice.advice import advise
from consumer.advice.excerpt import Excerpt
from consumer.cli import build_app
from tests.support.rows import by_time, config_of, noise, readings_of, rows_of

COUNT = 3000
MINUTES = np.arange(COUNT)
RUNS = MINUTES % 500 < 300
RECIPE = MINUTES // 70 % 3
LOAD = 0.75 + 0.2 * np.sin(MINUTES / 30)


def rules_for(*feeds, text=""):
    excerpt = Excerpt()
    excerpt.add(readings_of(by_time(*feeds)))
    return rules_in(advise(excerpt, config_of(text)))


def rules_in(lines):
    """Every proposal must load."""
    if "rules:" not in lines:
        return []
    text = "\n".join(lines[lines.index("rules:") :])
    config_of(text)
    return yaml.safe_load(text)["rules"]


def pump(key="pump-7", speed=1480, **more):
    channels = {"speed": RUNS * (speed + noise(COUNT)), "vibration": 0.05 + RUNS * 4 + 0.01 * noise(COUNT, 1)}
    return rows_of(key, channels | more)


def test_an_off_state_is_found_by_the_drive():
    assert rules_for(pump()) == [{"match": "pump-7", "running": "speed > 740"}]


def test_machines_that_are_alike_share_a_rule_that_takes_in_no_other():
    pumps, thermometer = [pump("pump-1"), pump("pump-2", speed=980)], {"value": 20 + noise(COUNT)}
    assert rules_for(*pumps, rows_of("hall", thermometer)) == [{"match": "pump-*", "running": "speed > 490"}]
    assert [rule["match"] for rule in rules_for(*pumps, rows_of("pump-room", thermometer))] == ["pump-1", "pump-2"]


@pytest.mark.parametrize(
    ("name", "states", "condition"),
    [
        ("state", np.where(RUNS, "RUN", "STOP"), "state == RUN"),
        ("state", np.where(RUNS, np.where(RECIPE, "auto", "by hand"), "not ready"), 'state != "not ready"'),
        ("Motor on", np.where(RUNS, "true", "false"), '"Motor on" == true'),
    ],
)
def test_a_state_in_words_comes_first(name, states, condition):
    assert rules_for(pump(**{name: states})) == [{"match": "pump-7", "running": condition}]


@pytest.mark.parametrize("recipes", [np.array(["cream", "dough", "icing"])[RECIPE], 1.0 + RECIPE])
def test_a_mode_is_found(recipes):
    rows = rows_of("mixer", {"torque": 30 + 10 * (RECIPE == 1) + noise(COUNT), "recipe": recipes})
    assert rules_for(rows) == [{"match": "mixer", "mode": ["recipe"]}]


def test_context_is_the_cause_and_not_what_follows_it():
    channels = {
        "current": 40 * LOAD**3 + noise(COUNT),
        "speed": 1500 * LOAD,
        "vibration": 4 * LOAD + noise(COUNT, 1) / 9,
    }
    rows = rows_of("fan", {name: RUNS * values for name, values in channels.items()})
    [rule] = rules_for(rows)
    assert (rule["running"].split()[1], rule["context"]) == (">", ["speed"])
    assert rules_for(rows, text="running: speed > 100") == [{"match": "fan", "context": ["speed"]}]
    assert rules_for(rows, text="running: speed > 100\ncontext: speed") == []


@pytest.mark.parametrize(
    "channels",
    [
        {"a": noise(COUNT), "b": 20 + noise(COUNT, 1)},
        {"level": lfilter([1], [1, -0.999], noise(COUNT))},
        {"rain": np.maximum(lfilter([1], [1, -0.95], noise(COUNT)), 0)},
        {"dead": (MINUTES < 2000) * (50 + noise(COUNT))},
        {"dropouts": (noise(COUNT, 1) < 1.5) * (50 + noise(COUNT))},
        {"power": 20 + MINUTES / 100 + noise(COUNT), "heat": 50 + MINUTES / 100 + noise(COUNT, 1)},
        {"coarse": (20 + noise(COUNT) / 2).round(), "other": noise(COUNT, 1), "site": np.full(COUNT, "north")},
        {"broken": np.full(COUNT, np.nan), "flat": np.zeros(COUNT)},
    ],
    ids=lambda channels: next(iter(channels)),
)
def test_plain_sensors_and_shared_wear_draw_no_advice(channels):
    assert rules_for(rows_of("sensor", channels)) == []


def test_the_excerpt_stays_small_and_spans_the_whole_input():
    excerpt, batch = Excerpt(), readings_of(by_time(*(rows_of(f"k{key}", np.zeros(500)) for key in range(20))))
    for number in range(30):
        batch.values[:] = number
        excerpt.add(batch)
    series = dict(excerpt.series())
    assert len(series) == 16
    assert sum(len(fields.channels["value"]) for fields in series.values()) <= 50_000
    assert all(set(fields.channels["value"]) == set(range(30)) for fields in series.values())


def as_csv(rows):
    return "\n".join(
        [",".join(["time", *rows[0].values]), *(",".join(map(str, [row.time, *row.values.values()])) for row in rows)]
    )


def as_json(rows):
    return "\n".join(json.dumps({"time": row.time, **row.values}) for row in rows)


def as_line_protocol(rows):
    fields = (",".join(f"{name}={json.dumps(value)}" for name, value in row.values.items()) for row in rows)
    return "\n".join(f"stdin {each} {1_700_000_000 + row.time}" for each, row in zip(fields, rows, strict=True))


@pytest.mark.parametrize("spell", [as_csv, as_json, as_line_protocol])
def test_replay_prints_a_rule_that_quietens_it(spell, tmp_path):
    text = spell(pump(state=np.where(RUNS, "RUN", "STOP")))
    before = CliRunner().invoke(build_app(["replay"]), ["replay", "--json", "-"], input=text, catch_exceptions=False)
    [rule] = rules_in(before.stderr.splitlines())
    assert rule == {"match": "stdin", "running": "state == RUN"}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"rules": [rule]}))
    flags = ["replay", "--json", "-", "--config", str(tmp_path / "config.yaml")]
    after = CliRunner().invoke(build_app(["replay"]), flags, input=text, catch_exceptions=False)
    assert (bool(before.stdout), after.stdout, rules_in(after.stderr.splitlines())) == (True, "", [])


def test_a_message_of_text_alone_stays_unread_while_no_rule_names_it():
    text = as_json(pump(state=np.where(RUNS, "RUN", "STOP"))) + '\n{"time": 1e6, "state": "STOP"}'
    done = CliRunner().invoke(build_app(["replay"]), ["replay", "-"], input=text, catch_exceptions=False)
    assert f"in {COUNT:,} readings" in done.stdout
    assert "skipped 1 row without a number" in done.stderr
