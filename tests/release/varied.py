"""Two days of a plant in which everything happens, and the command that replays them.

The release runs this module too, so it imports nothing of Tailwatch's.
"""

import json
import lzma
import subprocess
from random import Random

from tests.release.mature import DETECTORS, GOLDEN
from tests.release.signals import MONDAY, load, noise

EVENTS = GOLDEN / "varied.jsonl.xz"

_MINUTES = 2 * 24 * 60
_RULES = [
    *({"match": f"only-{name}", "detectors": [name]} for name in DETECTORS),
    {"match": "pair", "detectors": ["auto", {"type": "kalman", "false_alarm_every": "1d"}]},
    {"match": "apart", "joint": False},
    {"match": "meter", "counters": ["*_total"]},
    {"match": "rises", "direction": "up"},
    {"match": "large", "min_deviation": 20},
    {"match": "changes", "kinds": ["change_point"]},
    {
        "match": "serviced",
        "timezone": "Europe/Berlin",
        "maintenance": [
            {"start": "2024-01-01 20:00", "end": "2024-01-01 22:00"},
            {"start": "07:00", "end": "10:00", "days": ["tue"]},
        ],
    },
    {"match": "expires", "silent_after": "10m", "expire_after": "2h"},
]
_KEYS = [rule["match"] for rule in _RULES] + ["growing", "dirty", "pauses", "frozen", "wrong-clock"]
_SPIKES = {1200: 40, 1500: -40, 1900: 12, 2100: 40}  # by minute
_PAUSES = {"pauses": range(700, 900), "expires": range(1700, 2090), "serviced": range(1810, 1880)}
_BAD_VALUES = (None, "NaN", 1e200, "broken")


def replay(program, folder):
    """Return what `replay --json` prints. Ids depend on the file's name, so that is relative."""
    (folder / "plant.jsonl").write_text("".join(json.dumps(message) + "\n" for message in _messages()))
    (folder / "plant.yaml").write_text(json.dumps({"false_alarm_every": "2d", "rules": _RULES}))
    command = [*program, "replay", "--json", "--config", "plant.yaml", "plant.jsonl"]
    done = subprocess.run(command, cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def recorded():
    return lzma.decompress(EVENTS.read_bytes())


def _messages():
    random, total = Random(2), 0.0
    for minute in range(_MINUTES):
        for second, key in enumerate(_KEYS):
            time = MONDAY + 60 * minute + second
            flow = 40 + 0.1 * load(time) + noise(random)
            pressure = 2 + 0.1 * flow + 0.1 * noise(random)
            flow += _SPIKES.get(minute, 0) + 15 * (minute >= 2400)
            values = {"flow": round(flow, 3), "pressure": round(pressure, 3)}
            if key == "meter":
                total = 0.0 if minute == 1000 else total + 60 * max(flow, 0)
                values = {"energy_total": round(total, 1), "pressure": values["pressure"]}
            if minute not in _PAUSES.get(key, ()):
                yield from _disturbed({"key": key, "timestamp": time} | values, minute, random)


def _disturbed(message, minute, random):
    key, time = message["key"], message["timestamp"]
    if key in ("rises", "large", "changes", "expires"):
        del message["pressure"]
    elif key == "growing" and minute >= 600:
        message["temperature"] = round(70 + noise(random) + 30 * (minute == 1700), 2)
        if minute % 2:
            yield {"key": key, "timestamp": time, "vibration": round(4 + noise(random) * (1 + 5 * (minute > 2000)), 2)}
    elif key == "dirty" and minute % 37 == 5:
        message["flow"] = _BAD_VALUES[minute % len(_BAD_VALUES)]
    elif key == "dirty" and minute % 53 == 7:
        yield message | {"timestamp": time - 600, "flow": 500}
    elif key == "frozen" and 1600 <= minute < 1800:
        message["pressure"] = 6.0
    elif key == "wrong-clock" and minute >= 2000:
        message["timestamp"] -= 7200
    yield message
