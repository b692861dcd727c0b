import json
import math
import random
import struct

import pytest

from consumer.formats.fast.scanner import Scanner, Slot
from tests.support.decoding import batch, decoder_for, same_one_by_one, taken_quickly

NUMBER = Scanner.of([b"", b""], [Slot.NUMBER])
LINE = Scanner.of([b"m,id=", b' note="', b'",on=', b",v=", b"i"], [Slot.WORD, Slot.TEXT, Slot.FLAG, Slot.WHOLE])


def spellings(rng):
    """Yield numbers as encoders write them, and ones that lie at or beside the middle of two floats."""
    yield from ["0", "-0", "-0.0", "0e0", "1E+2", "1e-22", "1e23", "1e999", "-1e-999", "1e" + "9" * 30, "9" * 40]
    yield from [str(2**53 + 1), str(2**63 - 1), str(2**63), "8" + "9" * 18, "0." + "0" * 30 + "1"]
    for _ in range(20_000):
        yield repr(rng.gauss(0, 1) * 10.0 ** rng.randint(-12, 25))
        yield f"{rng.uniform(-100, 100):.{rng.randint(0, 20)}f}"
        yield f"{rng.getrandbits(rng.randint(1, 64))}e{rng.randint(-25, 25)}"
        halves = rng.randint(1, 3)
        yield f"{(2**53 + 2 * rng.getrandbits(50) + 1) * 5**halves + rng.randint(-1, 1)}e-{halves}"
        if math.isfinite(anything := struct.unpack("d", rng.randbytes(8))[0]):
            yield repr(anything)


def test_every_number_is_the_float_that_python_reads():
    texts = list(spellings(random.Random(0)))
    matches = NUMBER.scan([text.encode() for text in texts])
    assert list(map(repr, matches.numbers[:, 0].tolist())) == [repr(float(json.loads(text))) for text in texts]


@pytest.mark.parametrize("text", ["", "-", "+1", "01", "-01", "1.", ".5", "1.e3", "1e", "1e+", "1.2.3", "1 ", "NaN"])
def test_what_json_does_not_allow_does_not_fit(text):
    assert NUMBER.scan([b"1", text.encode(), b"2"]).messages.tolist() == [0, 2]


def test_slots_give_their_bytes():
    matches = LINE.scan([rb'm,id=a note="say \"hi\"",on=true,v=1i', 'm,id=é note="",on=false,v=-2i'.encode()])
    assert [matches.joined(slot, b"|") for slot in range(3)] == ["a|é".encode(), rb"say \"hi\"|", b"true|false"]
    assert matches.numbers[:, 3].tolist() == [1, -2]


def test_a_misfit_never_reaches_into_its_neighbours():
    sound = b'm,id=a note="x",on=true,v=1i'
    halves = [part for cut in range(len(sound)) for part in (sound[:cut] or None, sound[cut:] if cut else b"")]
    misfits = [*halves, sound + b"\0" + sound, sound + b" ", b'm,id=a note="\\', sound.replace(b"=a", b"=a b")]
    misfits += [sound.replace(b"1i", number) for number in (b"1.5i", b"1e3i", b"-i")]
    for payloads in ([misfit] for misfit in misfits):
        assert LINE.scan([sound, *payloads, sound]).messages.tolist() == [0, 2]
    assert LINE.scan([*misfits, sound]).messages.tolist() == [len(misfits)]
    assert not len(LINE.scan([]).messages)


@pytest.mark.parametrize(
    "line",
    [
        b"m,a=%d x=1.5,n=-2i,u=3u 1700000000123456789",
        rb"m\ 1,a=pump\ %d,b=\, x\ y=1e3",
        b'm,a=%d s="on \\" off",ok=true,other=F,x=1 1700000000\r\n',
    ],
)
def test_line_protocol_takes_the_scanner(line):
    payloads = [line % number for number in range(20)]
    assert taken_quickly(payloads, format="line-protocol") == list(range(20))
    assert len(same_one_by_one(decoder_for(), payloads)[0]) == 20


@pytest.mark.parametrize(
    "odd", [b'#m s="",n=1i 5', b'm s="7",n=1i 5', b'm s="",n=1.5i 5', b'm s="",n=1i 5.5', b'm\\ s="",n=1i 5']
)
def test_a_line_that_only_looks_like_its_neighbours_is_left_out(odd):
    payloads = [b'm s="",n=1i 5'] * 10
    payloads.insert(5, odd)
    assert taken_quickly(payloads, format="line-protocol") == [*range(5), *range(6, 11)]
    same_one_by_one(decoder_for(), payloads)


def test_line_protocol_keeps_the_sign_of_zero():
    readings, _ = decoder_for().decode(batch([b"m x=-0", b"m x=0"] * 10))
    assert list(map(repr, readings.values[:, 0].tolist())) == ["-0.0", "0.0"] * 10
