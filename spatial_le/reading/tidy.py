"""Counts that were read before. They get a strict check, and nothing is guessed again."""

import numpy as np
import pandas as pd

from spatial_le.counts.counts import CHECKED
from spatial_le.feedback.options import as_list
from spatial_le.reading.gridding.breakdowns import sum_over
from spatial_le.reading.gridding.grid import Grid, repeated_rows, to_grid
from spatial_le.reading.labels import cells
from spatial_le.reading.labels.headers import MEASURES
from spatial_le.reading.labels.periods import parse_period
from spatial_le.reading.labels.sexes import SEXES
from spatial_le.reading.layout.long import Long
from spatial_le.reading.layout.values import LARGEST, Values
from spatial_le.reading.options import KEYS, ReadOptions

# These choose among the counts or combine them. Any other option says how to read a table.
_CHOICES = {"period", "years", "by", "sum_over", "window", "lookup", "expect", "verified"}


class TidyLong(Long):
    """A long table whose labels are ours."""


def tidy_table(source: object, options: ReadOptions) -> TidyLong | None:
    """The long table of a frame that we gave, unless edits have left it untidy."""
    if not isinstance(source, pd.DataFrame) or not CHECKED.items() <= source.attrs.items():
        return None
    needed = {"sex", "age", *MEASURES, *options.extra_keys}
    if _describes_a_table(options) or not needed <= set(source) or not source.columns.is_unique:
        return None
    if source.empty or not all(cells.is_numeric(source[name]) for name in ("age", *MEASURES)):
        return None
    numbers = {name: source[name].to_numpy(float, na_value=np.nan) for name in MEASURES}
    if any(((values < 0) | (values > LARGEST)).any() for values in numbers.values()):
        return None
    labels = pd.DataFrame(source.drop(columns=list(MEASURES))).reset_index(drop=True)
    labels.attrs = {}
    keys = {name: cells.relabelled(labels[name], str) for name in (*KEYS, "age") if name in labels}
    if any(column.isna().any() for column in keys.values()) or not _as_we_write_them(keys):
        return None
    values = {name: Values.plain(counts) for name, counts in numbers.items()}
    return TidyLong("the table of counts", labels.assign(**keys), values)


def _describes_a_table(options: ReadOptions) -> bool:
    given = {name for name in options.names() if getattr(options, name) is not None}
    return bool(given - _CHOICES - (set() if as_list(options.totals) else {"totals"}))


def _as_we_write_them(keys: dict[str, pd.Series]) -> bool:
    periods = keys["period"].cat.categories if "period" in keys else []
    return (
        set(keys["sex"].cat.categories) <= set(SEXES)
        and all(age.isdigit() for age in keys["age"].cat.categories)
        and all(parse_period(label) in (label, None) for label in periods)
    )


def tidy_grid(long: TidyLong, options: ReadOptions) -> Grid:
    """Every row in its place. No area, sex or period is taken for a total."""
    grid, repeats = to_grid(
        long, {m: v.numbers for m, v in long.values.items()}, options.extra_keys
    )
    if len(repeats):
        raise repeated_rows(long, repeats, options.extra_keys)
    for column in as_list(options.sum_over):
        if column != "sex":
            grid = sum_over(grid, column, options)
    return grid
