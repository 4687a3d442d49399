"""Text whose columns are lined up with spaces."""

import itertools
import re
from collections.abc import Iterator

from spatial_le.exceptions import CountsError
from spatial_le.tables.files.sheet import PREVIEW_ROWS, Sheet
from spatial_le.tables.labels.numbers import looks_like_count
from spatial_le.tables.layout import header_score

_CELL = re.compile(r"\S+(?: \S+)*")
Rows = list[list[str]]


def aligned_sheet(data: bytes, name: str) -> Sheet | None:
    """The text split at its spaces, or ``None`` if no header is found that way."""
    top = data[: 2**20].decode(errors="replace").splitlines()[:PREVIEW_ROWS]
    header = _header_lines([line[: 2**16] for line in top])
    if header is None:
        return None
    lines = data.decode().splitlines()
    body = [line for line in lines[header.stop :] if _has_counts(line)]
    table = lines[header.start : header.stop] + body
    for rows in _splittings(table[: len(header)], body):
        if len(rows[0]) > 1:
            split = dict(zip(table, rows, strict=True))
            return Sheet.of_cells(name, [split.get(line, [line.strip()]) for line in lines])
    raise CountsError(
        f"{name} has no delimiter, and its spaces do not give every row one cell under each "
        "header. Save it as CSV."
    )


def _header_lines(lines: list[str]) -> range | None:
    """The header lines that stand last before the counts. A title may name as much as they do."""
    scores = [max(header_score(line.split()), header_score(_CELL.findall(line))) for line in lines]
    counts = [not score and _has_counts(line) for score, line in zip(scores, lines, strict=True)]
    for last, score in enumerate(scores):
        following = next((n for n in range(last + 1, len(lines)) if lines[n].strip()), None)
        if score > 1 and following and counts[following]:
            first = last
            while first and header_score(_CELL.findall(lines[first - 1])) > 1:
                first -= 1
            return range(first, last + 1)
    return None


def _has_counts(line: str) -> bool:
    """Whether a line ends in a count, and is no sentence that ends in a year."""
    cells = line.split()
    prose = "  " not in line.strip() and re.search(r"[a-z]{2}[:,.] |©", line)
    return len(cells) > 1 and looks_like_count(cells[-1]) and not prose


def _splittings(header: list[str], body: list[str]) -> Iterator[Rows]:
    """Ways to split in which no count can have moved into another column."""
    for split in (_CELL.findall, str.split):
        rows = [split(line) for line in header + body]
        if len({len(row) for row in rows}) == 1:
            yield rows
    # With blank cells, only the places of the columns can tell.
    for gutter, lines in ((2, body), (1, header + body)):
        spans = _spans(lines, gutter)
        rows = [[line[start:end].strip() for start, end in spans] for line in header + body]
        if gutter == 2:
            rows[: len(header)] = [_placed(line, spans) for line in header]
        if all(rows[: len(header)]) and all(map(any, zip(*rows[: len(header)], strict=True))):
            yield rows


def _spans(lines: list[str], gutter: int) -> list[tuple[int, int]]:
    """The stretches between gutters that are blank in every line."""
    columns = itertools.zip_longest(*lines, fillvalue=" ")
    ink = "".join(" " if set(column) == {" "} else "x" for column in columns)
    return [match.span() for match in re.finditer(rf"x+(?: {{0,{gutter - 1}}}x+)*", ink)]


def _placed(line: str, spans: list[tuple[int, int]]) -> list[str]:
    """Each header cell over the nearest column; nothing if two would share one."""
    cells = [""] * len(spans)
    for match in _CELL.finditer(line):
        gaps = [max(start - match.end(), match.start() - end) for start, end in spans]
        if cells[nearest := gaps.index(min(gaps))]:
            return []
        cells[nearest] = match[0]
    return cells
