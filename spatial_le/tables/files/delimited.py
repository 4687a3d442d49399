"""Text with a delimiter. The top is read by ``csv``, and the bulk by Arrow."""

import csv
import itertools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from spatial_le.exceptions import CountsError
from spatial_le.feedback.findings import inform
from spatial_le.feedback.progress import progress_bar
from spatial_le.tables.files.sheet import PREVIEW_ROWS, Sheet, refuse_width
from spatial_le.tables.labels.cells import text
from spatial_le.tables.labels.numbers import digits

DELIMITERS = "\t;|,"
PREVIEW_BYTES = 2**20
BLOCK_BYTES = 2**24


def delimited_sheet(data: bytes, name: str, delimiter: str) -> Sheet:
    """UTF-8 text, split at one delimiter."""
    lines = data[:PREVIEW_BYTES].splitlines(keepends=True)
    reader = csv.reader((line.decode(errors="replace") for line in lines), delimiter=delimiter)
    top, starts = [], [0]
    try:
        for row in itertools.islice(reader, PREVIEW_ROWS):
            refuse_width(name, len(row))
            top.append([text(cell) for cell in row])
            starts.append(reader.line_num)
    except csv.Error:
        pass  # An endless field: the wrong delimiter, or a quote that Arrow will report.

    def rows_from(start: int) -> pd.DataFrame:
        width = len(next(row for row in reversed(top[:start]) if any(row)))
        width = max(width, *(len(row) for row in top[max(start - 3, 0) : start]))
        _refuse_cut_line(data, name, delimiter, width)
        body = memoryview(data)[sum(map(len, lines[: starts[start]])) :]
        return _read_body(body, name, delimiter, width, top[start:], starts[start] + 1)

    return Sheet(name, top, rows_from, delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter), [])


def _refuse_cut_line(data: bytes, name: str, delimiter: str, width: int) -> None:
    """An unfinished last line that begins like the data means that the file was cut."""
    lines = data[-PREVIEW_BYTES // 16 :].decode(errors="replace").splitlines()
    if data.endswith((b"\n", b"\r")) or len(lines) < 2:
        return
    inform(
        "layout", f"{name} has no final line break. If it was cut short, its last count may be too."
    )
    before, last = (_split(line, delimiter) for line in lines[-2:])
    like_data = before[:1] and last[:1] and before[0].startswith(last[0])
    if len(last) < len(before) == width and (like_data or any(map(digits, last[1:2]))):
        raise CountsError(f"{name} is cut short: it ends with {lines[-1]!r}. Get a fresh copy.")


def _read_body(
    body: memoryview, name: str, delimiter: str, width: int, sample: list[list[str]], first: int
) -> pd.DataFrame:
    """Categorical columns, so that each distinct label is parsed once."""
    import pyarrow as pa
    import pyarrow.csv

    labels = pa.dictionary(pa.int32(), pa.string())
    columns = itertools.zip_longest(*sample, [""] * width, fillvalue="")
    kinds = [pa.string() if _decimals(cells) else labels for cells in columns][:width]
    schema = pa.schema([(str(position), kind) for position, kind in enumerate(kinds)])
    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    batches = []
    try:
        with progress_bar(f"Reading {name}", len(body), "B") as bar:
            for batch in pyarrow.csv.open_csv(
                pa.BufferReader(body),
                pyarrow.csv.ReadOptions(
                    column_names=schema.names, block_size=BLOCK_BYTES, use_threads=False
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                pyarrow.csv.ConvertOptions(column_types=schema, check_utf8=False),
            ):
                batches.append(batch)
                bar.update(min(BLOCK_BYTES, len(body) - bar.n))
    except pa.ArrowInvalid as error:
        raise CountsError(f"{name} is not valid CSV ({error}). Check its quotes.") from None
    if ragged:
        rows = [_padded(line, name, delimiter, width, first + n) for n, line in ragged.items()]
        batches.append(pa.record_batch(list(map(list, zip(*rows, strict=True))), schema=schema))
    table = pa.Table.from_batches(batches, schema)
    frame = pd.DataFrame(dict(enumerate(map(_to_pandas, table.columns))), copy=False)
    if ragged:
        regular = np.delete(np.arange(len(frame)), list(ragged))
        frame = frame.take(np.argsort(np.r_[regular, list(ragged)], kind="stable"))
    frame.index = pd.RangeIndex(first, first + len(frame))
    return frame


def _padded(line: str, name: str, delimiter: str, width: int, number: int) -> list[str]:
    if line.count('"') % 2 and "\n" in line.strip():
        raise CountsError(f"{name}, row {number}: a quote is never closed. Correct that row.")
    cells = _split(line, delimiter)
    if any(digits(text(cell)) for cell in cells[width:]):
        raise CountsError(
            f"{name}, row {number} has {len(cells)} cells under {width} headers: {line[:80]!r}. "
            f"Put quotes around any number or name that holds {delimiter!r}."
        )
    return (cells + [""] * width)[:width]


def _decimals(cells: Iterable[str]) -> bool:
    """Whether a sample shows long decimals, which seldom repeat and cannot be thousands."""
    return any(re.fullmatch(r"\d+\.(\d\d|\d{4,})|\d{4,}\.\d{3}", cell) for cell in cells)


def _to_pandas(column: Any) -> pd.Series:
    import pyarrow as pa
    import pyarrow.compute as pc

    if column.type != pa.string():
        return column.to_pandas()
    # Codes such as 0101.02 keep their text; so does a column with any mark in it.
    plain = r"^((0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?)?$"
    if len(column) > 100_000 and pc.all(pc.match_substring_regex(column, plain)).as_py():
        return pc.cast(pc.if_else(pc.equal(column, ""), None, column), pa.float64()).to_pandas()
    return column.dictionary_encode().to_pandas()
