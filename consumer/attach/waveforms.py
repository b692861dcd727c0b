"""Recognises bursts of vibration among a topic's messages, and proposes how to read them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from os.path import commonprefix
from typing import Any

import numpy as np
from msgspec.structs import replace

from consumer.config.input import FREE_FORMATS, Input
from consumer.config.signal import matches
from consumer.config.waveform import Encoding, Waveform
from consumer.formats.connect import Connect
from consumer.formats.decoder import unpacked
from consumer.formats.format import SOLE_CHANNEL, KafkaRecord, RetryLaterError, UnreadableError
from consumer.formats.json_format import parse_json
from consumer.formats.leaves import LONG_ARRAY, Leaves, is_long_array
from consumer.formats.options import Options
from consumer.formats.samples import axes_in
from consumer.formats.schema_registry.framed import VALUE_HEADER, Framed
from consumer.formats.waveforms import quantity_in
from consumer.model.readings import DEEPEST, MOST_CHANNELS, Messages

_LOOKED_AT = 20  # messages in a batch
# On a field's own name, in lower case and without signs.
_RATE = re.compile(r"(odr|fs|sr|(sampl(e|ing))?rate|sampl(e|ing)freq(uency)?)(hz)?")
_INTERVAL = re.compile(r"(dt|deltat|(sampl(e|ing))?(interval|spacing|period))s?")
_SPEED = re.compile(r"(shaft|motor|running|rotation(al)?)?(rpm|speed(rpm|hz)?)")
_SCALE = re.compile(r"scal(e|ing)(factor)?")
_UNIT = re.compile(r"units?")
_UNITS: dict[str, Any] = {"g": "g", "m/s²": "m/s²", "m/s2": "m/s²", "m/s^2": "m/s²", "mm/s": "mm/s"}
_ENCODINGS: tuple[Encoding, ...] = ("int16", "int16be", "float32", "float32be")
_PLAUSIBLE = 1e-9, 1e9  # the sizes of samples


def waveforms_in(batches: list[Messages], source: Input) -> tuple[Waveform, ...]:
    """Return settings for each layout of message that holds samples."""
    found: dict[str, Waveform] = {}
    for document in _documents(batches, source) if source.format in FREE_FORMATS else ():
        for waveform in _waveforms_among(dict(_leaves(document, "", source.expand, 1))):
            found.setdefault(waveform.samples, waveform)
    return tuple(found.values())


def _documents(batches: list[Messages], source: Input) -> Iterator[dict[str, Any]]:
    framed = Framed(Options.of(source))
    for messages in batches:
        for index in range(0, len(messages.values), len(messages.values) // _LOOKED_AT | 1):
            record = KafkaRecord(messages, index)
            with suppress(UnreadableError, RetryLaterError):  # the sample itself reports both
                payload = unpacked(messages.values[index] or b"", record)
                is_framed = framed.recognises(payload) or record.header(VALUE_HEADER) is not None
                document = framed.document_in(payload, record) if is_framed else parse_json(payload)
                document = document["payload"] if Connect.describes(document) else document
                if type(document) is list and document:
                    document = {SOLE_CHANNEL: document} if is_long_array(document) else document[0]
                if type(document) is dict:
                    yield document


def _leaves(branch: dict[str, Any], prefix: str, expand: str | None, depth: int) -> Iterator[tuple[str, Any]]:
    """Yield the paths as `waveforms` sees them. An array of numbers is one leaf."""
    for name, field in branch.items() if depth <= DEEPEST else ():
        path = prefix + name
        if type(field) is list and field and type(field[0]) is dict:
            is_expanded = f"{expand}.".startswith(f"{path}.")
            field = field[0] if is_expanded else {str(at): item for at, item in enumerate(field[:LONG_ARRAY])}
        yield from _leaves(field, f"{path}.", expand, depth + 1) if type(field) is dict else [(path, field)]


def _waveforms_among(leaves: Leaves) -> list[Waveform]:
    rate = _numeric(_RATE, leaves)
    interval = None if rate else _numeric(_INTERVAL, leaves, below=1)
    speed = _numeric(_SPEED, leaves)
    units = (_UNITS.get(str(leaves[path]).lower()) for path in _named(_UNIT, leaves))
    settings = Waveform(
        rate=rate,
        interval=interval,
        unit=next(filter(None, units), "g"),
        scale=tuple(filter(None, [_numeric(_SCALE, leaves)])),
        speed=speed,
        speed_unit="Hz" if speed and speed.lower().endswith("hz") else "rpm",
    )
    # Without a rate, a shorter array may as well be a row of sensors, and bytes may be anything.
    fewest = LONG_ARRAY if rate or interval else MOST_CHANNELS + 1
    encodings: dict[str, Encoding | None] = {path: None for path, leaf in leaves.items() if is_long_array(leaf, fewest)}
    if rate or interval:
        encodings |= {path: encoding for path, leaf in leaves.items() if (encoding := _encoding_of(leaf, path))}
    pattern = f"{commonprefix(list(encodings))}*"  # noqa: RUF071, these are no file paths
    fitting = {path for path, leaf in leaves.items() if type(leaf) in (list, str, bytes) and matches(path, pattern)}
    others = {path for path in fitting - encodings.keys() if type(leaves[path]) is list or any(encodings.values())}
    if len(encodings) > 1 and len(set(encodings.values())) == 1 and not others:
        encodings = {pattern: next(iter(encodings.values()))}
    return [replace(settings, samples=path, encoding=encoding) for path, encoding in encodings.items()]


def _named(name: re.Pattern[str], leaves: Leaves) -> list[str]:
    return [path for path in leaves if name.fullmatch(re.sub(r"[\W_]", "", path.rpartition(".")[2].lower()))]


def _numeric(name: re.Pattern[str], leaves: Leaves, below: float = np.inf) -> str | None:
    return next((path for path in _named(name, leaves) if abs(quantity_in(leaves[path])) < below), None)


def _encoding_of(leaf: object, path: str) -> Encoding | None:
    """Read wrongly, low bytes count as high ones. So the right way gives the smallest swing."""
    if not isinstance(leaf, str | bytes) or len(leaf) < 2 * LONG_ARRAY:
        return None
    spreads: dict[Encoding, float] = {}
    for encoding in _ENCODINGS:
        with suppress(UnreadableError), np.errstate(all="ignore"):
            samples = axes_in(leaf, path, Waveform(encoding=encoding))[path].astype(float)
            sizes = np.abs(samples[samples != 0])
            if len(sizes) and _PLAUSIBLE[0] < np.median(sizes) and sizes.max() < _PLAUSIBLE[1]:
                # Bytes that are no floats almost never give only plausible ones.
                spreads[encoding] = 0.0 if encoding.startswith("float") else float(samples.std())
    return min(spreads, key=spreads.__getitem__, default=None)
