import gzip
import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.errors import UsageError
from consumer.files import text
from consumer.files.hints import Hints, Remarks
from consumer.files.reader import read_file

MOMENTS = [datetime(2026, 3, 11, tzinfo=UTC) + timedelta(hours=7 * row) for row in range(60)]
ROWS = [("Kühler", moment, 1500.25 + row, row / 8 - 3) for row, moment in enumerate(MOMENTS)]
EXPECTED = [
    (row, key.encode(), moment.timestamp(), {"speed": speed, "temp": temp})
    for row, (key, moment, speed, temp) in enumerate(ROWS)
]


def table(line="{0},{1:%Y-%m-%d %H:%M:%S},{2},{3}", header="key,timestamp,speed,temp", rows=ROWS):
    return "\n".join([header, *(line.format(*row) for row in rows), ""])


def read(content, name="data/pump-7.csv.gz", **hints):
    remarks, rows = Remarks(), []
    data = content.encode() if isinstance(content, str) else content
    for batch in read_file(BytesIO(data), name, Hints(**hints), remarks):
        values = [dict(zip(batch.shapes[0], row, strict=False)) for row in batch.values.tolist()]
        rows += zip(batch.offsets.tolist(), batch.keys, batch.times.tolist(), values, strict=True)
    return rows, remarks.lines()


CLEAN = table()
JSON_LINES = "".join(
    json.dumps({"key": key, "timestamp": moment.isoformat(), "temp": temp, "speed": speed}) + "\n"
    for key, moment, speed, temp in ROWS
)
SAVED = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Plant 7 export,,,\nDate:,2026-04-01\n\n" + CLEAN,
    "units": table(header="key,timestamp,speed,temp\n,UTC,rpm,°C"),
    "footer": CLEAN + "\nTotal,,91785,41.25\nExported by the historian\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "spaces": CLEAN.replace(",", " , "),
    "header case": table(header="Key,TIMESTAMP,speed,temp"),
    "repeated header": table(rows=ROWS[:30]) + table(rows=ROWS[30:]),
    "newest first": table(rows=ROWS[::-1]),
    "quotes": table('"{0}","{1:%FT%TZ}","{2:,}","{3}","two\nlines, ""quoted"""', "key,time,speed,temp,note"),
    "all quoted": table('"{0}","{1:%FT%TZ}","{2}","{3}"', '"key","time","speed","temp"'),
    "date and time": table("{0},{1:%d/%m/%Y},{1:%H:%M},{2},{3}", "key,Date,Time,speed,temp"),
    "unusual name": table(header="key,Zeitpunkt,speed,temp"),
    "milliseconds": table("{0},{1:.0f},{2},{3}", rows=[(k, m.timestamp() * 1000, s, t) for k, m, s, t in ROWS]),
    **{
        spelling: table(f'{{0}},"{{1:{spelling}}}",{{2}},{{3}}')
        for spelling in (
            "%m/%d/%Y %I:%M %p",
            "%d.%m.%y %H:%M",
            "%Y/%m/%d %T",
            "%d-%b-%Y %T",
            "%B %d, %Y %H:%M",
            "%a, %d %b %Y %T GMT",
            "%Y%m%dT%H%M%S",
            "%Y%m%d%H%M%S",
        )
    },
    "json lines": JSON_LINES,
    "json lines from Windows": JSON_LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("piece", [text.PIECE, 701])
@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved(way, piece, monkeypatch):
    monkeypatch.setattr(text, "PIECE", piece)
    assert read(SAVED[way])[0] == EXPECTED


def test_a_doubled_quote_is_a_quote():
    assert read('key,a\n"5"" pipe",1\n')[0][0][1] == b'5" pipe'


def test_a_quoted_line_break_does_not_join_digits():
    assert [values for *_, values in read('a\n1\n"2\n3"\n4\n')[0]] == [{"a": 1}, {"a": 4}]


def test_a_guessed_code_page_is_announced():
    content = "time,давление\n1,2\n".encode("cp1251")
    assert "--encoding" in read(content)[1][0]
    assert read(content, encoding="cp1251") == ([(0, b"pump-7", 1, {"давление": 2})], [])


def test_a_clean_file_needs_no_remark():
    assert read(CLEAN)[1] == read(JSON_LINES)[1] == []


def test_whatever_is_left_out_is_reported():
    rows, remarks = read('time,a,b\n1,1,1\nsoon,2,2\n3,,\n4,4,4,4\n5,oops,5\n6,,6\n7,7,"7\n8,8,8\n')
    assert [(offset, key) for offset, key, _, _ in rows] == [(row, b"pump-7") for row in (0, 4, 5, 6, 7)]
    assert remarks == [
        "skipped 1 row without a readable time (line 3)",
        "skipped 1 row without a number (line 4)",
        "skipped 1 row with more cells than the header (line 5)",
        "skipped 1 cell of text in column 'a' (line 6)",
    ]
    assert read('{"a":1}\n\n{"a":\n{"a":3}\n')[1] == ["skipped 1 row rejected as malformed (line 3)"]


@pytest.mark.parametrize("content", ["value\n5\n6\n", "5\n6\n", '{"value":5}\n{"value":6}\n'])
def test_without_a_time_rows_are_a_second_apart(content):
    assert read(content)[0] == [(0, b"pump-7", 0, {"value": 5}), (1, b"pump-7", 1, {"value": 6})]


@pytest.mark.parametrize(
    ("content", "flag", "hints", "time", "value"),
    [
        ("date,value\n01/02/1970,5\n", "--date-order", {"date_order": "dmy"}, 31 * 86400, 5),
        ("date,value\n01/02/1970,5\n", "--date-order", {"date_order": "mdy"}, 86400, 5),
        ("time;value\n9;1,234\n", "--decimal", {"decimal": "comma"}, 9, 1.234),
        ("time;value\n9;1,234\n", "--decimal", {"decimal": "point"}, 9, 1234),
        ("value\n1,5\n2,5\n", "--decimal", {"decimal": "comma"}, 0, 1.5),
        ("timestamp,value\n25570.5,5\n", "--time-unit", {"time_unit": "days"}, 1.5 * 86400, 5),
        ("timestamp,value\n25570.5,5\n", "--time-unit", {"time_unit": "unix"}, 25570.5, 5),
        ("time value\n9 5\n", "--delimiter", {"delimiter": " "}, 9, 5),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(content, flag, hints, time, value):
    with pytest.raises(UsageError, match=flag):
        read(content)
    assert read(content, **hints)[0][0][2:] == (time, {"value": value})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("time,a\n", "a header but no rows"),
        ("time,a,a\n1,2,3\n", "two columns are named 'a'"),
        ("time,state\n1,on\n", "no column holds numbers"),
        (b"PK\x03\x04", "workbook"),
        (gzip.compress(CLEAN.encode())[:-20], "gzip data is damaged"),
        ('{\n  "a": 1\n}\n', "one JSON object a line"),
    ],
)
def test_a_file_that_cannot_be_read(content, message):
    with pytest.raises(UsageError, match=f"pump-7.csv.gz: .*{message}"):
        read(content)


@settings(deadline=None, derandomize=True)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=80), st.integers(1, 25))
def test_floats_are_parsed_as_in_json(numbers, digits):
    texts = [f"{number / 2:.{digits}g}" for number in numbers]
    as_csv, _ = read("\n".join(["a", *texts]))
    assert as_csv == read("".join(f'{{"a":{each}}}\n' for each in texts))[0]
    assert [values["a"] for *_, values in as_csv] == list(map(float, texts))


SCRAPS = [*'\n\n\n,,,;\t" #{-.:\0é', "1", "2.5", "nan", "key", "time", "date", "a", "2026-03-02", "1/2/26", "20260302"]


@settings(max_examples=500, deadline=None, derandomize=True)
@given(st.binary(max_size=60) | st.lists(st.sampled_from(SCRAPS), min_size=5, max_size=40).map("".join))
def test_any_bytes_give_readings_or_a_message(content):
    with suppress(UsageError):
        rows, _ = read(content)
        assert rows
        assert np.isfinite([time for _, _, time, _ in rows]).all()


def test_public_files_as_they_are(data_dir):
    rows, remarks = read((data_dir / "skab/valve1/0.csv").read_bytes())
    assert (rows[0][2], rows[0][3]["Volume Flow RateRMS"], len(rows[0][3]), remarks) == (1583748873, 32, 10, [])
    rows, remarks = read((data_dir / "papers/ibm.csv").read_bytes())
    assert (len(rows), rows[0][2:]) == (1008, (-252374400, {"IBM common stock closing prices": 572}))
    assert remarks == ["skipped 1 row without a number (line 1011)"]
