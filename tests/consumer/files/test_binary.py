"""Parquet files and workbooks."""

import random
import zipfile
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from io import BytesIO

import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet as pq

from consumer.errors import UsageError
from consumer.files import binary, excel, parquet
from consumer.files.hints import Hints, Remarks
from consumer.files.reader import read_file
from tests.support.decoding import damaged
from tests.support.files import read

MOMENTS = [
    datetime(2026, 3, 1, tzinfo=UTC) + timedelta(hours=6 * row, milliseconds=250 * (row % 2)) for row in range(60)
]
FLOWS = [row / 8 for row in range(60)]
EXPECTED = [(row, b"pump-7", at.timestamp(), {"flow": FLOWS[row]}) for row, at in enumerate(MOMENTS)]
NAIVE = [at.replace(tzinfo=None) for at in MOMENTS]
ROWS = [("time", "flow"), *zip(NAIVE, FLOWS, strict=True)]


def as_parquet(**columns):
    pq.write_table(pa.table(columns), written := BytesIO(), row_group_size=25)
    return written.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(written := BytesIO())
    return written.getvalue()


@pytest.mark.parametrize("time", [pa.timestamp("ms"), pa.timestamp("ns", "UTC"), pa.timestamp("us", "Asia/Kolkata")])
@pytest.mark.parametrize("flow", [pa.array(FLOWS, pa.float32()), pa.array(map(Decimal, FLOWS), pa.decimal128(9, 3))])
def test_parquet_s_types(time, flow):
    content = as_parquet(at=pa.array(MOMENTS, time), flow=flow, __index_level_0__=range(60), wave=[[1]] * 60)
    rows, [remark] = read(content, name="pump-7.parquet")
    assert (rows, remark.partition(",")[0]) == (EXPECTED, "ignored column 'wave'")


def test_parquet_with_tags_structs_and_nulls():
    content = as_parquet(ts=[1, 1, 2, 2], TagName=["a,1", "b"] * 2, motor=[{"rpm": each} for each in (5, 6, None, 8)])
    assert [row[1:] for row in read(content)[0]] == [
        (b"a,1", 1, {"motor.rpm": 5}),
        (b"b", 1, {"motor.rpm": 6}),
        (b"b", 2, {"motor.rpm": 8}),
    ]


def test_a_workbook_with_a_cover_a_title_and_times_of_day():
    rows = [("Plant 7",), (), ("Date", "Time", "flow"), *((at.date(), at.time(), flow) for at, flow in ROWS[1:])]
    content = as_workbook(Cover=[("Exported", 2026)], Data=rows, Other=ROWS[:3])
    found, remarks = read(content, name="pump-7.xlsx")
    assert (found, remarks[0]) == (EXPECTED, "read the sheet 'Data', and not 'Cover', 'Other'; --sheet names another")
    assert read(content, sheet="other")[0] == EXPECTED[:2]
    with pytest.raises(UsageError, match="no sheet 'Dat', only"):
        read(content, sheet="Dat")


FILES = {"parquet": as_parquet(time=NAIVE, flow=FLOWS), "excel": as_workbook(Data=ROWS)}


@pytest.mark.parametrize("kind", FILES)
def test_through_a_pipe(kind):
    class Pipe(BytesIO):
        def seekable(self):
            return False

    batches = read_file(Pipe(FILES[kind]), "-", Hints(), Remarks())
    assert [flow for batch in batches for flow in batch.values[:, 0]] == FLOWS


@pytest.mark.parametrize("kind", FILES)
def test_a_missing_extra_is_named(kind, monkeypatch):
    monkeypatch.setattr(binary, "find_spec", lambda _: None)
    with pytest.raises(UsageError, match=f"`{kind}` extra"):
        read(FILES[kind])


@pytest.mark.parametrize("kind", FILES)
def test_damage_gives_readings_or_a_message(kind):
    rng = random.Random(0)
    for _ in range(60):
        with suppress(UsageError):
            assert read(damaged(rng, FILES[kind]))[0]


@pytest.mark.parametrize(
    ("kind", "module", "limit"),
    [("parquet", parquet, "LARGEST_ROW_GROUP"), ("excel", excel, "LARGEST_SHEETS"), ("excel", excel, "MOST_CELLS")],
)
def test_a_file_past_a_limit_is_refused(kind, module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 100)
    with pytest.raises(UsageError, match="more than 100 "):
        read(FILES[kind])


def test_a_small_workbook_that_unpacks_to_too_much_is_refused():
    with zipfile.ZipFile(written := BytesIO(FILES["excel"]), "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/more.xml", bytes(excel.LARGEST_OTHER_PARTS))
    with pytest.raises(UsageError, match="texts and styles unpack to more"):
        read(written.getvalue())
