"""A Parquet file as the text of a table, so that its columns are chosen as a CSV's are."""

from collections.abc import Iterator
from io import BytesIO
from typing import IO, Any

import pyarrow as pa
from pyarrow import compute, csv, parquet

from consumer.errors import UsageError
from consumer.files.hints import Remarks
from consumer.model.readings import LONGEST_KEY, MOST_FIELDS

LARGEST_ROW_GROUP = 1 << 30  # bytes, unpacked
_CELLS_AT_ONCE, _FEWEST_ROWS = 50_000, 16
_READ_AT_ONCE = 1 << 20  # bytes
_PANDAS_INDEX = "__index_level_"


def parquet_text(stream: IO[bytes], remarks: Remarks) -> Iterator[str]:
    try:
        file = parquet.ParquetFile(stream)
        _check_size(file.metadata)
        fields = [field for field in file.schema_arrow if _is_readable(field, remarks)]
        if not fields:
            raise UsageError("no column holds numbers, times or text")
        # As dictionaries, a long text that many rows share is not copied for each.
        texts = [field.name for field in fields if _is_text(field.type)]
        file = parquet.ParquetFile(stream, read_dictionary=texts, buffer_size=_READ_AT_ONCE, pre_buffer=False)
        rows = max(_CELLS_AT_ONCE // file.metadata.num_columns, _FEWEST_ROWS)
        for number, batch in enumerate(file.iter_batches(rows, columns=[field.name for field in fields])):
            table = pa.Table.from_batches([batch])
            while any(map(pa.types.is_struct, table.schema.types)):
                table = table.flatten()
            table = pa.table([_shortened(column.combine_chunks()) for column in table.columns], table.column_names)
            csv.write_csv(table, text := BytesIO(), csv.WriteOptions(include_header=not number))
            yield text.getvalue().decode(errors="replace")
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise UsageError(f"the Parquet data cannot be read: {str(error).strip()[:200]}") from None


def _check_size(metadata: Any) -> None:
    if metadata.num_columns > MOST_FIELDS:
        raise UsageError(f"it has more than {MOST_FIELDS:,} columns")
    if any(metadata.row_group(group).total_byte_size > LARGEST_ROW_GROUP for group in range(metadata.num_row_groups)):
        raise UsageError(f"a row group unpacks to more than {LARGEST_ROW_GROUP:,} bytes; save it with smaller ones")


def _is_text(kind: Any) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def _fits_cells(kind: Any) -> bool:
    if pa.types.is_struct(kind):
        return all(_fits_cells(field.type) for field in kind)
    if pa.types.is_dictionary(kind):
        return _fits_cells(kind.value_type)
    return bool(pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or _is_text(kind))


def _is_readable(field: Any, remarks: Remarks) -> bool:
    if not _fits_cells(field.type):
        remarks.notes.append(f"ignored column {field.name!r}, which is of the type {field.type}")
        return False
    return not (field.name.startswith(_PANDAS_INDEX) and pa.types.is_integer(field.type))


def _shortened(column: Any) -> Any:
    """Text beyond the longest key is of no use. A duration becomes seconds, which is how elapsed time is read."""
    if pa.types.is_dictionary(column.type):
        return _shortened(column.dictionary).take(column.indices)
    if pa.types.is_duration(column.type):
        per_second = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}[column.type.unit]
        return compute.divide(column.cast(pa.int64()).cast(pa.float64(), safe=False), per_second)
    return (
        compute.utf8_slice_codeunits(column.cast(pa.string()), 0, LONGEST_KEY + 1) if _is_text(column.type) else column
    )
