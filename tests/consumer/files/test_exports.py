"""Files as historians, loggers and dashboards export them."""

import json
from datetime import UTC, datetime, timedelta
from io import BytesIO

import pytest

from consumer.errors import UsageError
from consumer.files import text
from consumer.files.hints import Hints, Remarks
from consumer.files.reader import read_file
from tests.support.files import read

START = datetime(2026, 3, 13, tzinfo=UTC)
ROWS = [(START + timedelta(minutes=row), 20 + row / 4, 55.0 - row) for row in range(40)]
WIDE = [(row, b"pump-7", at.timestamp(), {"rh": rh, "temp": temp}) for row, (at, temp, rh) in enumerate(ROWS)]
BODY = "".join(f"{at:%F %T},{temp},{rh}\n" for at, temp, rh in ROWS)
TAGS = ((1, "temp"), (2, "rh"))


def series(content, **hints):
    found = {}
    for _, key, time, values in read(content, **hints)[0]:
        found.setdefault(key.decode(), []).append((time, *values.values()))
    return found


def expected(temp="temp", rh="rh"):
    return {key: [(row[0].timestamp(), row[at]) for row in ROWS] for at, key in ((1, temp), (2, rh))}


@pytest.mark.parametrize("hints", [{}, {"key_column": "VarName"}, {"time_column": "Time_ms"}])
def test_a_wincc_archive(hints):
    lines = ['"VarName";"TimeString";"VarValue";"Validity";"Time_ms"']
    for row in ROWS:
        days = (row[0] - datetime(1899, 12, 30, tzinfo=UTC)) / timedelta(days=1)
        marks = [(name, row[at], 1) for at, name in TAGS] + [("$RT_OFF$", 0, 2), ("temp", 0, 0)] * (row is ROWS[9])
        for name, value, validity in marks:
            numbers = f"{value};{validity};{days * 1e6:.4f}".replace(".", ",")
            lines.append(f'"{name}";"{row[0]:%d.%m.%Y %T}";{numbers}')
    assert series("\n".join(lines), **hints) == expected()


def test_a_number_that_cannot_be_the_time_yields_to_dates():
    content = "Logged,Time,temp,rh\n" + "".join(f"{at:%F %T},{5e10:.0f},{temp},{rh}\n" for at, temp, rh in ROWS)
    assert read(content)[0] == WIDE


@pytest.mark.parametrize("piece", [text.PIECE, 900])
@pytest.mark.parametrize("between", ["", "\n", "\n#group,false,false,true,false,false,true,true\n{header}"])
def test_influxdb_tables_one_after_another(between, piece, monkeypatch):
    monkeypatch.setattr(text, "PIECE", piece)
    header = ",result,table,_start,_time,_value,_field,_measurement\n"
    tables = [
        "".join(f",,{at},{START:%FT%TZ},{row[0]:%FT%TZ},{row[at]},{name},room\n" for row in ROWS) for at, name in TAGS
    ]
    content = "#datatype,string,long,dateTime,dateTime,double,string,string\n#default,_result,,,,,,\n" + header
    # A sensor that fills the sample keeps the name that it has in a file of its own.
    first = "room/temp" if piece > 900 else "pump-7"
    assert series(content + between.format(header=header).join(tables)) == expected(first, "room/rh")


def test_a_later_table_is_read_by_its_own_header():
    first = "time,temp\n" + "".join(f"{at:%F %T},{temp}\n" for at, temp, _ in ROWS[:20])
    second = "rh,time,temp\n" + "".join(f"{rh},{at:%F %T},{temp}\n" for at, temp, rh in ROWS[20:])
    rows, remarks = read(f"{first}\n{second}1,soon,1\n")
    assert rows == [(*row[:3], {"temp": row[3]["temp"]}) for row in WIDE[:20]] + WIDE[20:]
    assert remarks == ["skipped 1 row without a readable time (line 44: 'soon')"]


@pytest.mark.parametrize("column", ["Tag", "TagName", "sensor", "variable", "name"])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_a_long_table(column, in_blocks):
    cells = [(row[0], name, row[at]) for at, name in TAGS for row in ROWS]
    lines = [f"{at:%F %T},{name},{value},Good" for at, name, value in (cells if in_blocks else sorted(cells))]
    content = "\n".join([f"Timestamp,{column},Value,Quality", *lines, "2026-03-14 00:00:00,temp,0,Bad"])
    assert series(content) == expected()
    assert f"--key-column {column}" in read(content)[1][0]


def test_a_label_or_a_measurement_is_not_taken_for_a_tag():
    lines = [f"{row},{'worn' if row > 20 else 'new'},{row % 2},{row}" for row in range(40)]
    assert list(series("\n".join(["time,tag,signal,value", *lines]))) == ["pump-7"]


def test_campbell_toa5():
    header = '"TOA5","Site","CR1000X","1"\n"TIMESTAMP","RECORD","temp","rh"\n"TS","RN","Deg C","%"\n"","","Avg","Smp"\n'
    assert read(header + "".join(f'"{at:%F %T}",{at.minute % 9},{temp},{rh}\n' for at, temp, rh in ROWS))[0] == WIDE


@pytest.mark.parametrize("name", ["Timestamp", "Zeit"])
@pytest.mark.parametrize(
    "preamble",
    ["Time,local", "Logger,7\nTime,10h15\nInterval,60", "Time,1773360000", "Date,2026-03-13,Time,00:00,Rate,60"],
)
def test_a_preamble_with_its_own_time_line(preamble, name):
    assert read(f"{preamble}\n{name},temp,rh\n{BODY}")[0] == WIDE


def test_units_in_cells_are_converted_to_their_column_s():
    rows, remarks = read("time;power;rh;line\n1;961 W;56%;7A\n2;1,02 kW;57,5 %;7A\n3;5 °C;58%;7B\n4;990 W;;7B\n")
    assert [row[3]["power"] for row in rows] == pytest.approx([961, 1020, float("nan"), 990], nan_ok=True)
    assert ([row[3]["rh"] for row in rows[:3]], list(rows[0][3])) == ([56, 57.5, 58], ["power", "rh"])
    assert {"read column 'power' in W", "skipped 1 cell of text in column 'power' (line 4)"} <= set(remarks)


@pytest.mark.parametrize(
    ("date", "utc"),
    [
        ("13. März 2026 14:05", "03-13T14:05"),
        ("Fr., 13. Mrz. 2026 um 14:05", "03-13T14:05"),
        ("mar. 14 juil. 2026 à 14:05", "07-14T14:05"),
        ("13-juin-26 14:05", "06-13T14:05"),
        ("13 de enero de 2026 14:05", "01-13T14:05"),
        ("13/out/2026 14:05", "10-13T14:05"),
        ("13 paź 2026 14:05", "10-13T14:05"),
        ("13 мая 2026 г. 14:05", "05-13T14:05"),
        ("2026-03-13 14:05:00 CET", "03-13T13:05"),
        ("13.07.2026 14:05 MESZ", "07-13T12:05"),
        ("7/13/2026 2:05 PM EDT", "07-13T18:05"),
        ("Fri Mar 13 14:05:00 PDT 2026", "03-13T21:05"),
    ],
)
def test_dates_in_other_languages_and_zones(date, utc):
    assert read(f'time,a\n"{date}",1\n')[0][0][2] == datetime.fromisoformat(f"2026-{utc}Z").timestamp()


@pytest.mark.parametrize(("timezone", "hour"), [("America/Chicago", 18), ("Asia/Shanghai", 4)])
def test_the_timezone_settles_an_abbreviation(timezone, hour):
    assert read("time,a\n1970-01-01 12:00 CST,1\n", timezone=timezone)[0][0][2] == hour * 3600


@pytest.mark.parametrize("outer", [1, -1])
def test_messages_whose_readings_run_backwards(outer):
    messages = [[{"ts": 10 * at + step, "v": 1} for step in reversed(range(10))] for at in range(9)]
    assert [row[2] for row in read("\n".join(map(json.dumps, messages[::outer])))[0]] == list(range(90))


def items(changing):
    for number, row in enumerate(ROWS):
        sensors = [{"name": name, "value": row[at]} for at, name in TAGS]
        yield json.dumps({"ts": row[0].timestamp(), "sensors": sensors[:: -1 if changing and number % 3 else 1]})


def test_named_items_are_read_by_name_where_they_change_places():
    assert series("\n".join(items(changing=True))) == expected()
    assert list(read("\n".join(items(changing=False)))[0][0][3]) == ["sensors.0.value", "sensors.1.value"]


def test_devices_that_share_a_json_file_are_kept_apart():
    lines = [json.dumps({"ts": row[0].timestamp(), "device": name, "v": row[at]}) for row in ROWS for at, name in TAGS]
    assert series("\n".join(lines)) == expected()


def test_an_endless_senml_array_is_refused_at_the_limit():
    class Endless(BytesIO):
        def read(self, size=-1):
            return super().read(size) or b'{"n":"flow","v":1},\n' * 1000

    with pytest.raises(UsageError, match="SenML pack on line 2 is beyond"):
        next(read_file(Endless(b'[\n{"bn":"pump/","n":"flow","v":1},\n'), "-", Hints(), Remarks()))


@pytest.mark.parametrize(("step", "channels"), [(1, ["temp"]), (3, ["No", "temp"])])
def test_a_column_that_numbers_the_rows_is_not_watched(step, channels):
    content = "No,time,temp\n" + "".join(f"{step * at.minute},{at:%F %T},{temp}\n" for at, temp, _ in ROWS)
    assert list(read(content)[0][0][3]) == channels
