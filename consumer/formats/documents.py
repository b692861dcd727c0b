"""A document of no prescribed structure into readings: plain JSON, or what an envelope or a schema held."""

from collections.abc import Iterator
from typing import Any

from consumer.formats.fields import reading_of, time_names
from consumer.formats.format import SOLE_CHANNEL, KafkaRecord, Reading, UnreadableError, check_reading_count
from consumer.formats.leaves import Leaves, flatten, number_in
from consumer.formats.options import Options
from consumer.formats.waveforms import Samples, wrap_samples
from consumer.model.readings import MOST_CHANNELS


def readings_in(document: Any, options: Options, record: KafkaRecord) -> Iterator[Reading]:
    for count, leaves in enumerate(_objects_in(document, options), 1):
        check_reading_count(count)
        if reading := reading_of(leaves, options, record):
            yield reading


def _objects_in(document: Any, options: Options) -> Iterator[Leaves]:
    if type(document) is dict:
        objects = [document]
    elif options.waveforms and type(document) is list and document and type(document[0]) is not dict:
        objects = [{SOLE_CHANNEL: document}]
    elif type(document) is list:
        check_reading_count(len(document))
        if not document or any(type(item) is not dict for item in document):
            raise UnreadableError(
                "no_numbers", "an array must hold objects, and at least one, or be named in `waveforms`"
            )
        objects = document
    elif number_in(document) is None:
        raise UnreadableError("no_numbers", "neither an object nor a number")
    else:
        objects = [{SOLE_CHANNEL: document}]
    if options.waveforms:
        wrap_samples(objects, options)
    for each in objects:
        if options.expand:
            yield from _expanded(each, "", options.expand, {}, options)
        else:
            yield flatten(each)


def _expanded(branch: Any, prefix: str, path: str, outer: Leaves, options: Options) -> Iterator[Leaves]:
    """Yield each item at the end of `path` with the fields around it, going through every array on the way."""
    step, _, rest = (path, "", "") if type(branch) is dict and path in branch else path.partition(".")
    if type(branch) is not dict or branch.get(step) is None:
        raise UnreadableError("no_numbers", f"there is no array {options.expand!r} to expand")
    beside = flatten({name: value for name, value in branch.items() if name != step}, prefix)
    outer = _needed(outer | beside, options)
    items = branch[step] if type(branch[step]) is list else [branch[step]]
    check_reading_count(len(items))
    for item in items:
        if rest:
            yield from _expanded(item, f"{prefix}{step}.", rest, outer, options)
        else:
            yield outer | flatten({step: item}, prefix)


def _needed(outer: Leaves, options: Options) -> Leaves:
    """A number outside the array would be learned once for each item, so it is a channel only on request."""
    named = {*options.key, options.time, options.quality, *time_names(outer, options)[:1]}
    named |= options.descriptions | {each.speed for each in options.waveforms if isinstance(each.speed, str)}
    needed = {
        name: value
        for name, value in outer.items()
        if name in named
        or name in options.labels
        or name.lower() == options.usual_key
        or (options.channels and options.watches(name) and type(value) is not Samples)
    }
    if len(needed.keys() - named) > MOST_CHANNELS:
        raise UnreadableError("too_many_channels", f"more than {MOST_CHANNELS} channels around the array")
    return needed
