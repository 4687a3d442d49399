"""Flags on counts. A warning about some tables marks them, and their results inherit the mark."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_le.arrays import Ints
from spatial_le.core.flags import Flag
from spatial_le.counts.counts import COUNT_FLAG, COUNT_FLAGS, Counts, parse_flags
from spatial_le.counts.grouping import as_text, group_rows, locate
from spatial_le.counts.lookup import Lookup
from spatial_le.counts.periods import Period
from spatial_le.feedback.findings import Finding, report

# A mark is a row of keys with this column. A key that it lacks stands for every value.
BITS = "flag bits"


def mark(flag: Flag, keys: pd.DataFrame) -> pd.DataFrame:
    """Marks for the tables with these keys."""
    return keys.assign(**{BITS: flag.value})


def doubt(flag: Flag, keys: pd.DataFrame, code: str, message: str) -> None:
    """Warn of the tables with these keys, and flag them."""
    report([Finding("warning", code, message, mark(flag, keys))])


def marks_in(findings: Iterable[Finding]) -> list[pd.DataFrame]:
    """The marks that `doubt` left."""
    return [found.about for found in findings if isinstance(found.about, pd.DataFrame)]


def stored_marks(labels: pd.DataFrame, keys: Sequence[str]) -> list[pd.DataFrame]:
    """The marks in our own columns of flags, in counts that were read before."""
    marks = []
    keys = [name for name in dict.fromkeys(keys) if name in labels]
    for sex, column in (("any", COUNT_FLAG), *COUNT_FLAGS.items()):
        if column in labels:
            bits = parse_flags(labels[column])
            flagged = (bits > 0) & (True if sex == "any" else labels["sex"] == sex)
            tables = group_rows(labels.loc[flagged, keys].assign(**{BITS: bits[flagged]}))[1]
            marks.append(tables.assign(**{name: as_text(tables[name]) for name in keys}))
    return marks


def inherited(marks: pd.DataFrame, lookup: Lookup) -> pd.DataFrame:
    """The marks of old areas, on the new areas that take their counts."""
    if "area_id" not in marks:
        return marks
    heirs = marks["area_id"].astype(object).map(lookup.links.groupby("old")["new"].agg(list))
    return marks.assign(area_id=heirs.fillna(marks["area_id"])).explode("area_id")


def marked(counts: Counts, marks: Sequence[pd.DataFrame]) -> Counts:
    """The counts, each table with the flags of the marked tables that went into it."""
    flags = [_flags_for(counts.keys, each) for each in marks if len(each)]
    flags += [] if counts.flags is None else [counts.flags]
    return replace(counts, flags=np.bitwise_or.reduce(flags)) if flags else counts


def _flags_for(keys: pd.DataFrame, marks: pd.DataFrame) -> Ints:
    for name in {"sex", "period"}.intersection(keys, marks):
        labels = keys[name].unique()
        touching = [(x, y) for x in marks[name].unique() for y in labels if _touches(name, x, y)]
        pairs = pd.DataFrame(touching, columns=["marked", name], dtype=keys[name].dtype)
        marks = marks.rename(columns={name: "marked"}).merge(pairs).drop(columns="marked")
    groups, distinct = group_rows(marks[[name for name in keys if name in marks]])
    bits = np.zeros(len(distinct) + 1, dtype=np.int64)  # The last is for tables with no mark.
    np.bitwise_or.at(bits, groups, marks[BITS].to_numpy())
    return bits[locate(keys, distinct)]


def _touches(key: str, marked: str, label: str) -> bool:
    if key == "sex":
        return marked == label or "persons" in (marked, label)
    return Period.stored_as(marked).lies_within(Period.stored_as(label))
