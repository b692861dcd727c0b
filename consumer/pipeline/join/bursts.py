"""A reading's bursts as bytes, so that a joined series' bearings are judged as any other's."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from consumer.model.readings import Bursts
from detectors.vibration.burst import Burst, Flaw, Unit

Column = NDArray[np.object_]

# Part of the stored format: by axis, a flaw or else the fields of a `Burst`.
_DECODER = msgspec.msgpack.Decoder(dict[str, Flaw | tuple[bytes, float, Unit, float | None]])


def packed(column: Column) -> Column:
    return np.fromiter((_pack(each) if each else None for each in column), object, len(column))


def unpacked(column: Column) -> Column:
    return np.fromiter((each and _unpack(each) for each in column), object, len(column))


def _pack(bursts: Bursts) -> bytes:
    fields = {
        axis: each if isinstance(each, str) else (each.samples.astype("<f4").tobytes(), *each[1:])
        for axis, each in bursts.items()
    }
    return msgspec.msgpack.encode(fields, enc_hook=float)


def _unpack(content: bytes) -> Bursts:
    return {
        axis: each if isinstance(each, str) else Burst(np.frombuffer(each[0], "<f4").copy(), *each[1:])
        for axis, each in _DECODER.decode(content).items()
    }
