import gzip
import json
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from influxdb_client import Point

from consumer.config.input import Input
from consumer.errors import UsageError
from consumer.files import text
from tests.support.files import read

MOMENTS = [datetime(2026, 3, 11, tzinfo=UTC) + timedelta(hours=7 * row) for row in range(60)]
ROWS = [("Kühler", moment, 1500.25 + row, row / 8 - 3) for row, moment in enumerate(MOMENTS)]
EXPECTED = [
    (row, key.encode(), moment.timestamp(), {"speed": speed, "temp": temp})
    for row, (key, moment, speed, temp) in enumerate(ROWS)
]


def table(line="{0},{1:%Y-%m-%d %H:%M:%S},{2},{3}", header="key,timestamp,speed,temp", rows=ROWS):
    return "\n".join([header, *(line.format(*row) for row in rows), ""])


CLEAN = table()
OBJECTS = [{"key": key, "timestamp": at.isoformat(), "temp": temp, "speed": speed} for key, at, speed, temp in ROWS]
JSON_LINES = "".join(json.dumps(each) + "\n" for each in OBJECTS)
JSON_ROW = '{{{{"key":"{{0}}","{name}":"{{1:{spelling}}}","speed":{{2}},"temp":{{3}}}}}}'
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
            "%a %b %e %T %Y",
            "%a %b %d %T UTC %Y",
            "%d/%b/%Y:%T +0000",
            "%Y年%m月%d日 %H:%M",
            "%FT%T+00:00[Europe/London]",
            "%Y%m%dT%H%M%S",
            "%Y%m%d%H%M%S",
        )
    },
    "negatives in brackets": re.sub(r",-(.*)", r",(\1)", CLEAN),
    "trailing minus": re.sub(r",-(.*)", r",\1-", CLEAN),
    "trailing minus and decimal commas": re.sub(r",-(.*)", r",\1-", CLEAN).replace(",", ";").replace(".", ","),
    "identifiers": table("7,{0},{1:%FT%T},{2},{3},{1:%j%H}", "device_id,key,timestamp,speed,temp,seq"),
    "json lines": JSON_LINES,
    "json array": json.dumps(OBJECTS),
    "json array, an item a line": "[" + JSON_LINES.replace("}\n{", "},\n{") + "]",
    "indented json array": json.dumps(OBJECTS, indent=2),
    "indented json, newest first": json.dumps(OBJECTS[::-1], indent="\t"),
    "indented json objects": "\n".join(json.dumps(each, indent=2) for each in OBJECTS),
    "wrapped json array": json.dumps({"count": 60, "data": OBJECTS}, indent=2),
    "json with dotted dates": table(JSON_ROW.format(name="time", spelling="%d.%m.%Y %H:%M"), ""),
    "json with a date field": table(JSON_ROW.format(name="Date", spelling="%b %d, %Y %I:%M %p"), ""),
    "a key with a space after it": JSON_LINES.replace('er"', 'er\u00a0 "', 1),
    "a key with a loose accent": CLEAN.replace("ü", "u\u0308", 1),
    "json lines in a Markdown block": f"```json\n// pumps\n{JSON_LINES}```\n",
    "json array in a Markdown block": f"```json\n// pumps\n{json.dumps(OBJECTS)}\n```\n",
    "json array with a last comma": json.dumps(OBJECTS)[:-1] + ",]",
    "json lines from Windows": JSON_LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("piece", [text.PIECE, 701])
@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved(way, piece, monkeypatch):
    monkeypatch.setattr(text, "PIECE", piece)
    assert read(SAVED[way])[0] == EXPECTED


def test_line_protocol_as_influxdb_writes_it():
    points = (Point(key).field("speed", speed).field("temp", temp).time(moment) for key, moment, speed, temp in ROWS)
    assert read("# DML\n\n" + "\n".join(point.to_line_protocol() for point in points)) == (EXPECTED, [])


def test_the_records_of_an_indented_senml_pack_share_their_base():
    pack = [{"bn": "pump/", "bt": 1.7e9, "n": "flow", "v": 1}, {"n": "flow", "t": 5, "v": 2}]
    assert [row[1:3] for row in read(json.dumps(pack, indent=2))[0]] == [
        (b"pump/flow", 1.7e9),
        (b"pump/flow", 1.7e9 + 5),
    ]


@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize(
    ("settings", "key", "channels"),
    [
        ({}, b"pump-7", ["flow", "flow_set", "label"]),
        ({"ignore": ("label", "*_set")}, b"pump-7", ["flow"]),
        ({"channels": ("seq", "flow*"), "ignore": ("flow_set",)}, b"pump-7", ["flow", "seq"]),
        ({"key": ("site", "sensor_id"), "quality": "label", "good": ("1",)}, b"north/7", ["flow", "flow_set"]),
    ],
)
def test_tables_and_json_take_the_same_settings(settings, key, channels, as_json):
    row = {"time": 9, "site": "north", "sensor_id": 7, "seq": 1, "flow": 2.5, "flow_set": 3, "label": 1}
    content = json.dumps(row) if as_json else f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"
    assert read(content, source=Input(topic="", **settings))[0] == [(0, key, 9, {name: row[name] for name in channels})]


def test_a_row_of_bad_quality_is_never_learned():
    rows, remarks = read("time,a,q\n1,1,Good\n2,2,Bad\n", source=Input(topic="", quality="q"))
    assert (rows, remarks) == ([(0, b"pump-7", 1, {"a": 1})], ["skipped 1 row of bad quality (line 3)"])


@pytest.mark.parametrize("ids", ["aba", "121"])
def test_a_column_that_seems_to_name_the_series_is_pointed_out(ids):
    content = "time,sensor_id,a\n" + "".join(f"1,{each},5\n" for each in ids)
    assert "--key-column sensor_id" in read(content)[1][0]
    rows, remarks = read(content, key_column="sensor_id")
    assert ([key.decode() for _, key, _, _ in rows], remarks) == (list(ids), [])


@pytest.mark.parametrize("as_json", [False, True])
def test_sensors_that_take_turns_are_never_mixed_in_silence(as_json):
    rows = [{"time": row // 2, "TagName": "ab"[row % 2], "value": 5} for row in range(96)]
    lines = (
        map(json.dumps, rows) if as_json else ["time,TagName,value", *("{time},{TagName},5".format(**r) for r in rows)]
    )
    content = "\n".join(lines)
    [remark] = read(content)[1]
    assert "--key-column TagName" in remark
    assert read(content, key_column="TagName")[1] == []


def test_patterns_match_a_header_in_any_letter_case():
    source = Input(topic="", channels=("flow*",), ignore=("flow_set",))
    assert read("Time,FLOW,Flow_Set,b\n1,2,3,4\n", source=source) == ([(0, b"pump-7", 1, {"FLOW": 2})], [])


@pytest.mark.parametrize("content", ["a,b\n1,1\n2,2\nTotal,3\n", "key,b\nmax,1\nmax,2\nAverage:,1.5\n"])
def test_a_total_is_no_reading_even_without_times(content):
    rows, remarks = read(content)
    assert ([values["b"] for *_, values in rows], remarks[-1]) == ([1, 2], "skipped 1 row of totals (line 4)")


@pytest.mark.parametrize(
    ("name", "cell", "seconds"),
    [("Time (ms)", "30500.5", 30.5005), ("time [h]", "1.5", 5400), ("ts_ms", "1700000000000", 1.7e9), ("ts", "9", 9)],
)
def test_the_unit_in_the_name_of_an_elapsed_time(name, cell, seconds):
    assert read(f"{name},a\n{cell},1\n")[0][0][2] == pytest.approx(seconds, abs=1e-9)


def test_a_mistyped_channel_is_pointed_out():
    remarks = read(CLEAN, source=Input(topic="", ignore=("sped",)))[1]
    assert remarks == ["no column matches 'sped'; the nearest is 'speed'"]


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
        "skipped 1 row without a readable time (line 3: 'soon')",
        "skipped 1 row without a number (line 4)",
        "skipped 1 row with more cells than the header (line 5)",
        "skipped 1 cell of text in column 'a' (line 6)",
    ]
    assert read('{"a":1}\n\n{"a":\n{"a":3}\n')[1] == [
        "no time field, so rows count as one second apart; --time-column names one",
        "skipped 1 row rejected as malformed (line 3)",
    ]
    assert read('{"a":\n' + JSON_LINES)[1] == ["skipped 1 row rejected as malformed (line 1)"]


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
        ('{"time":"01/02/1970","value":5}\n', "--date-order", {"date_order": "mdy"}, 86400, 5),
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
        ('[\n  {"a": 1},\n  {"a" 2}\n]\n', "line 3 is not valid JSON"),
        ('[\n  {"a": 1},\n  {"a":\n', "line 4 is not valid JSON"),
        ("[]", "no readings"),
        ("time,a\n2026-03-02 08:00 CST,1\n", "which zone CST is .* `timezone: "),
        ("time,a\n2026-03-02 08:00 XYZ,1\n", "without a readable time .line 2: '2026-03-02 08:00 XYZ'"),
        (f"time,{'a' * 1025}\n1,1\n", "name has more than 1024 characters"),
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


SCRAPS = [
    *'\n\n\n,,,;\t" #{}[]()=-.:\0é',
    '{"time":',
    '{\n"a":1',
    "1",
    "2.5",
    "nan",
    "key",
    "time",
    "date",
    "a",
    "2026-03-02",
    "1/2/26",
    "20260302",
]


@settings(max_examples=500, deadline=None, derandomize=True)
@given(st.binary(max_size=60) | st.lists(st.sampled_from(SCRAPS), min_size=5, max_size=40).map("".join))
def test_any_bytes_give_readings_or_a_message(content):
    with suppress(UsageError):
        rows, _ = read(content)
        assert rows
        assert np.isfinite([time for _, _, time, _ in rows]).all()


def test_public_files_as_they_are(data_dir):
    rows, remarks = read((data_dir / "skab/valve1/0.csv").read_bytes())
    assert (rows[0][2], rows[0][3]["Volume Flow RateRMS"], len(rows[0][3])) == (1583748873, 32, 10)
    assert [remark.partition("add ")[2] for remark in remarks] == ["--ignore anomaly,changepoint"]
    rows, remarks = read((data_dir / "papers/ibm.csv").read_bytes())
    assert (len(rows), rows[0][2:]) == (1008, (-252374400, {"IBM common stock closing prices": 572}))
    assert remarks == ["skipped 1 row without a number (line 1011)"]


def test_a_file_of_which_nothing_is_read_names_the_cure():
    with pytest.raises(UsageError, match=r"rejected as too_many_channels .*name it in `waveforms`"):
        read(json.dumps({"x": list(range(2048))}) + "\n")
