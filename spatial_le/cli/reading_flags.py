"""The reading options as flags: from text to arguments, and back.

`FLAGS` has a row for each field of `ReadOptions`, so every command that reads counts has them all.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spatial_le.exceptions import OptionError
from spatial_le.feedback.options import as_list
from spatial_le.reading.labels.cause_groups import LISTS
from spatial_le.reading.labels.cells import text

Texts = Sequence[str]
_TABLE = re.compile(r"(deaths|population):(.+)", re.DOTALL)


def _each(value: Any) -> Iterator[str]:
    """A flag's values: one for each item of a list, and ``KEY=VALUE`` for each of a dict."""
    if not isinstance(value, Mapping):
        yield from ("_" if item is None else text(item) for item in as_list(value))
        return
    for key, items in value.items():
        if isinstance(items, Mapping):
            yield from (f"{key}:{pair}" for pair in _each(items))
        else:
            yield from (f"{key}={text(item)}" for item in as_list(items) or [None])


@dataclass(frozen=True)
class Flag:
    """``parse`` takes every value given for the flag, and ``spell`` undoes it."""

    flag: str
    metavar: str
    help: str
    parse: Callable[[Texts], Any] = lambda texts: texts[-1]
    spell: Callable[[Any], Iterator[str]] = _each


def _pairs(texts: Texts) -> list[tuple[str, str]]:
    if not all("=" in pair for pair in texts):
        raise ValueError
    return [(pair.rpartition("=")[0], pair.rpartition("=")[2]) for pair in texts]


def _column(name: str) -> str | int:
    """A short number is a position, and a longer one a header such as 2019."""
    return int(name) if re.fullmatch(r"\d{1,3}", name) else name


def _grouped(pairs: Sequence[tuple[Any, Any]]) -> dict[Any, Any]:
    """A key that is given several times has a list."""
    lists: dict[Any, list[Any]] = {}
    for key, value in pairs:
        lists.setdefault(key, []).append(value)
    return {key: values if len(values) > 1 else values[0] for key, values in lists.items()}


def _labels(texts: Texts) -> dict[str, dict[str, str | None]]:
    labels: dict[str, dict[str, str | None]] = {}
    for key, new in _pairs(texts):
        role, _, old = key.partition(":")
        labels.setdefault(role, {})[old] = new or None
    return labels


def _numbers(texts: Texts) -> float | dict[str, float | None]:
    if len(texts) == 1 and "=" not in texts[0]:
        return float(texts[0])
    return {key: float(number) if number else None for key, number in _pairs(texts)}


def _expected(texts: Texts) -> dict[str, float]:
    """Totals, perhaps pasted with their thousands grouped."""
    return {name: float(re.sub(r"[, ](?=\d{3}\b)", "", total)) for name, total in _pairs(texts)}


def _header(texts: Texts) -> list[int] | bool:
    return False if list(texts) == ["none"] else [int(n) for x in texts for n in x.split(",")]


def _causes(texts: Texts) -> str | list[str] | dict[str, Any]:
    """A list's name; ``NAME=CODES`` and ``NAME:CODES=SHARE``; or the columns that are causes."""
    if not any("=" in group for group in texts):
        return texts[0] if len(texts) == 1 and texts[0] in LISTS else list(texts)
    pairs = _pairs(texts)
    if all(not _is_share(key, value) for key, value in pairs):
        return _grouped(pairs)
    groups: dict[str, dict[str, float]] = {}
    for key, value in pairs:
        name, _, codes = key.rpartition(":") if _is_share(key, value) else (key, "", value)
        groups.setdefault(name, {})[codes] = float(value) if _is_share(key, value) else 1
    return groups


def _is_share(key: str, value: str) -> bool:
    return ":" in key and not value[:1].isalpha()


def _totals(texts: Texts) -> list[str] | dict[str, list[str]]:
    totals: dict[str, list[str]] = {}
    for column, label in _pairs([x if "=" in x else f"area_id={x}" for x in texts]):
        totals.setdefault(column, []).extend(filter(None, [label]))
    return totals["area_id"] if list(totals) == ["area_id"] else totals


def _whole(texts: Texts) -> int:
    return int(texts[-1])


FLAGS = {
    "period": Flag("--period", "PERIOD", "The periods to use and pool, such as 2015-2019.", list),
    "years": Flag("--years", "N", "The population is one year's, the deaths this many.", _whole),
    "sheet": Flag("--sheet", "NAME", "A workbook's sheet, by name or position from 0.", list),
    "encoding": Flag("--encoding", "NAME", "The text encoding, if it is unusual."),
    "delimiter": Flag(
        "--delimiter",
        "CHARACTER",
        "What separates cells, or 'tab'.",
        lambda texts: "\t" if texts[-1] == "tab" else texts[-1],
        lambda mark: iter(["tab" if mark == "\t" else mark]),
    ),
    "header": Flag(
        "--header",
        "ROW",
        "A header row, counting from 0, or 'none'.",
        _header,
        lambda rows: iter([",".join(_each(rows)) if rows is not False else "none"]),
    ),
    "last_row": Flag("--last-row", "ROW", "The table's last row, counting from 0.", _whole),
    "columns": Flag(
        "--column",
        "ROLE=HEADER",
        "A column's role, by header or position from 0. Repeat a role to join columns.",
        lambda texts: _grouped([(role, _column(name)) for role, name in _pairs(texts)]),
    ),
    "split": Flag(
        "--split",
        "COLUMN=TEMPLATE",
        "Take a column apart, as in key={sex},{age}.",
        lambda texts: {_column(name): template for name, template in _pairs(texts)},
    ),
    "across": Flag(
        "--across", "TEMPLATE", "What a header row holds, such as area_id or '{sex} {age}'.", list
    ),
    "constants": Flag(
        "--constant",
        "ROLE=LABEL",
        "The sex or period of the whole table.",
        lambda texts: dict(_pairs(texts)),
    ),
    "labels": Flag("--label", "ROLE:OLD=NEW", "Correct a label. With no NEW, drop it.", _labels),
    "where": Flag(
        "--where",
        "COLUMN=LABEL",
        "Keep only these rows.",
        lambda texts: _grouped([(_column(name), label) for name, label in _pairs(texts)]),
    ),
    "decimal": Flag("--decimal", "[.|,]", "The decimal mark."),
    "scale": Flag("--scale", "[MEASURE=]FACTOR", "Multiply counts, as by 1000.", _numbers),
    "fill": Flag("--fill", "[MARK=]COUNT", "Replace withheld counts.", _numbers),
    "absent": Flag(
        "--absent",
        "COUNT",
        "The deaths that an absent row stands for, or 'missing'.",
        lambda texts: texts[-1] if texts[-1] == "missing" else float(texts[-1]),
    ),
    "sum_over": Flag("--sum-over", "COLUMN", "Add up a breakdown.", list),
    "totals": Flag(
        "--totals",
        "[COLUMN=]LABEL",
        "An area, or a label in that column, that totals others. With no label, none does.",
        _totals,
        lambda totals: _each(totals or [""]),
    ),
    "expect": Flag(
        "--expect", "MEASURE=TOTAL", "Stop unless the counts add up to this.", _expected
    ),
    "verified": Flag(
        "--verified", "PERIOD", "Years whose doubted deaths you have found right, or 'all'.", list
    ),
    "causes": Flag(
        "--cause-groups",
        "NAME=CODES",
        "Group ICD-10 codes: 'chapters', 'avoidable', ranges as in lung=C33-C34, or shares as in "
        "heart:I20-I25=0.5. Or a column that is a cause.",
        _causes,
    ),
    "lookup": Flag(
        "--lookup",
        "FILE",
        "A table of old and new area codes, with shares for splits.",
        lambda texts: Path(texts[-1]),
    ),
}


def to_options(given: Mapping[str, Texts]) -> dict[str, Any]:
    """Arguments for `read_counts`. After ``deaths:`` or ``population:``, a value is one table's."""
    options: dict[str, Any] = {}
    for name, texts in given.items():
        matches = [(_TABLE.fullmatch(value), value) for value in texts]
        by_table = _grouped([(x[1], x[2]) if x else (None, value) for x, value in matches])
        for table, own in by_table.items():
            holder = options.setdefault("per_table", {}).setdefault(table, {}) if table else options
            try:
                holder[name] = FLAGS[name].parse(as_list(own))
            except ValueError:
                flag = FLAGS[name]
                raise OptionError(f"{flag.flag} takes {flag.metavar}, not {own!r}.") from None
    return options


def to_arguments(options: Mapping[str, Any], table: str | None = None) -> list[str]:
    """The words of a command line that give these options, for one table or for all."""
    words = []
    for name, value in options.items():
        if name == "records":
            words += [] if table == "population" else ["--records" if value else "--no-records"]
            continue
        for spelt in FLAGS[name].spell(value):
            words += [FLAGS[name].flag, spelt if table is None else f"{table}:{spelt}"]
    return words
