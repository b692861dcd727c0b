"""A file's readings in a form that tests can compare."""

from io import BytesIO

from consumer.files.hints import Hints, Remarks
from consumer.files.reader import read_file


def read(content, name="data/pump-7.csv.gz", **hints):
    remarks, rows = Remarks(), []
    data = content.encode() if isinstance(content, str) else content
    for batch in read_file(BytesIO(data), name, Hints(**hints), remarks):
        shaped = zip(batch.shape_of, batch.values.tolist(), strict=True)
        values = [dict(zip(batch.shapes[shape], row, strict=False)) for shape, row in shaped]
        rows += zip(batch.offsets.tolist(), batch.keys, batch.times.tolist(), values, strict=True)
    return rows, remarks.lines()
