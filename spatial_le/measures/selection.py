"""The ``by``, ``sex`` and ``period`` arguments that the measures share."""

from typing import Any

from spatial_le.feedback.options import as_list
from spatial_le.tables.counts import Counts
from spatial_le.tables.options import ReadOptions
from spatial_le.tables.read import load_counts


def select(counts: Any, by: Any = None, sex: Any = None, period: Any = None) -> Counts:
    """Read counts, keep or pool the chosen sexes and periods, and pool the areas of each group."""
    tables = load_counts(counts, options=ReadOptions(by=by, period=period)).of_sex(sex)
    return tables.sorted() if by is None else tables.pooled([str(name) for name in as_list(by)])
