"""Real bearings: one that was run to failure, and faults that were seeded."""

from collections import Counter
from collections.abc import Iterator

import msgspec
import numpy as np

from consumer.formats.decoder import Decoder
from consumer.model.readings import Messages
from detectors.core.compiled import Integers
from detectors.vibration.geometry import PARTS, Part
from tests.support.data import data_folder
from tests.support.rows import START, config_of, pipeline_of

_INPUT = "inputs: [{topic: rig, waveforms: [{samples: x, rate: rate, speed: rpm, scale: 0.001}]}]"
_IMS = "{elements: 16, element_diameter: 0.331, pitch_diameter: 2.815, contact_angle: 15.17}"
_CWRU = "{outer_race: 3.585, inner_race: 5.415, ball: 2.357, cage: 0.398}"
_FIRST_OF_IMS = 330  # the number of the excerpt's first burst in the whole run


def _defects(bursts: Integers, rate: int, speed: int, bearing: str) -> list[tuple[int, Part]]:
    """Return the burst and the part of each event. The bursts are in thousandths of g, ten minutes apart."""
    config, offsets = f"{_INPUT}\nbearings: [{bearing}]", np.arange(len(bursts))
    values = [msgspec.json.encode({"rate": rate, "rpm": speed, "x": burst.tolist()}) for burst in bursts]
    messages = Messages([b"rig"] * len(values), [*values], offsets, START + 600.0 * offsets)
    events = pipeline_of(config).process(Decoder(config_of(config).inputs[0], "rig").decode(messages).readings).events
    return [(each.source.offset, each.defect.part) for each in events if each.kind == "defect" and each.defect]


def public() -> Iterator[str]:
    if not (folder := data_folder() / "machines").is_dir():
        yield f"skipped: {data_folder()} has no machines/. Set TAILWATCH_DATA; docs/vibration.md names the sources"
        return
    for burst, part in _defects(np.load(folder / "bearing_life.npz")["milli_g"], 20_480, 2000, _IMS):
        yield f"run to failure: {part} at burst {_FIRST_OF_IMS + burst}"
    verdicts: dict[str, Counter[str]] = {each: Counter() for each in (*PARTS, "healthy")}
    for name, bursts in np.load(folder / "bearing_parts.npz").items():
        truth, rate, speed, _ = name.split("/")
        found = _defects(bursts, int(rate), int(speed), _CWRU)
        verdicts[truth][found[0][1] if found else "nothing"] += 1
    yield from (f"seeded, {truth}: named {dict(counts)}" for truth, counts in verdicts.items() if counts)
