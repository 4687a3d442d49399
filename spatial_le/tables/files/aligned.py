"""Text whose columns are lined up with spaces."""

import itertools
import re
from collections.abc import Iterator

from spatial_le.exceptions import CountsError
from spatial_le.tables.files.sheet import PREVIEW_ROWS, Sheet
from spatial_le.tables.labels.numbers import looks_like_count
from spatial_le.tables.layout import header_score


def aligned_sheet(data: bytes, name: str) -> Sheet | None:
    """The text split at its spaces, or ``None`` if no header is found that way.

    Every row must have a cell under each header. Otherwise a blank cell, or a space within a
    label, would move counts into the wrong column.
    """
    top = data[: 2**20].decode(errors="replace").splitlines()[:PREVIEW_ROWS]
    scores = [header_score(line.split()) if len(line) < 2**16 else 0 for line in top]
    # A title is prose, and may name as many things as the header does. Counts follow a header.
    followed = [n for n in range(len(top) - 1) if scores[n] > 1 and _has_counts(top[n + 1 : n + 3])]
    if not followed:
        return None
    header = max(followed, key=lambda n: (scores[n], n))
    lines = data.decode().splitlines()
    table = [lines[header], *(line for line in lines[header + 1 :] if _has_counts([line]))]
    for rows in _splittings(table):
        if all(rows[0]) and all(len(row) == len(rows[0]) for row in rows):
            split = dict(zip(table, rows, strict=True))
            return Sheet.of_cells(name, [split.get(line, [line.strip()]) for line in lines])
    raise CountsError(
        f"{name} has no delimiter, and its spaces do not give every row one cell under each "
        "header. Save it as CSV."
    )


def _has_counts(lines: list[str]) -> bool:
    """Whether any line ends in a count, and is no sentence that ends in a year."""
    for line in lines:
        cells = line.split()
        prose = "  " not in line.strip() and re.search(r"[a-z]{2}[:,.] |©", line)
        if len(cells) > 1 and looks_like_count(cells[-1]) and not prose:
            return True
    return False


def _splittings(lines: list[str]) -> Iterator[list[list[str]]]:
    yield [re.split(r"\s{2,}", line.strip()) for line in lines]
    yield [line.split() for line in lines]
    inked = [
        any(c != " " for c in column) for column in itertools.zip_longest(*lines, fillvalue=" ")
    ]
    spans = [match.span() for match in re.finditer(b"\1+", bytes(inked))]
    yield [[line[start:end].strip() for start, end in spans] for line in lines]
