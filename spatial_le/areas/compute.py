"""Results as columns of the areas."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from spatial_le.areas import columns
from spatial_le.areas.tidy import by_area, labelled
from spatial_le.core.intervals import Estimates
from spatial_le.core.method import Method
from spatial_le.measures.expectancy import full_tables
from spatial_le.measures.reference import beside_reference
from spatial_le.measures.results import report_flags, result_columns
from spatial_le.measures.standardized import direct_rate, indirect_ratio
from spatial_le.measures.tabulation import expectancies, requested_ages
from spatial_le.tables.counts import Counts
from spatial_le.tables.standard_population import read_standard


def each_sex(counts: Counts, areas: int) -> Iterator[tuple[str, slice]]:
    """The letter and the rows of each sex."""
    for start in range(0, len(counts), areas):
        yield columns.LETTERS[counts.keys["sex"].iloc[start]], slice(start, start + areas)


def _named(stem: str, estimates: Estimates, skip: str = "") -> dict[str, Any]:
    return {
        stem if part == "estimate" else f"{stem}_{part}": values
        for part, values in result_columns(estimates).items()
        if part != skip
    }


def compute(frame: Any, method: Method, ages: Any, sex: Any) -> Any:
    """See `spatial_le.Areas.compute`."""
    counts = columns.counts_of(frame).of_sex(sex)
    wanted = requested_ages(ages, method, counts.ages)
    years = expectancies(counts, method, wanted)
    report_flags(counts.keys, years.flags)
    new: dict[str, Any] = {}
    for letter, rows in each_sex(counts, len(frame)):
        for position, age in enumerate(wanted):
            new |= _named(f"e{age}_{letter}", years[rows, position])
        new[f"e_{letter}_method"] = method.describe(counts.ages)
    earlier = columns.matching(frame, columns.EXPECTANCY)
    stale = [name for name, match in earlier.items() if f"e_{match['sex']}_method" in new]
    return columns.with_columns(frame, new, stale)


def life_tables(frame: Any, method: Method, sex: Any) -> pd.DataFrame:
    """See `spatial_le.Areas.life_table`."""
    counts = by_area(columns.counts_of(frame).of_sex(sex), len(frame))
    return labelled(full_tables(counts, method), frame)


def standardize(
    frame: Any, standard: Any, reference: Any, max_age: int | None, sex: Any, level: float
) -> Any:
    """See `spatial_le.Areas.standardize`."""
    counts, weights = columns.counts_of(frame).of_sex(sex), read_standard(standard)
    rate = direct_rate(counts, weights, max_age, level)
    ratio = indirect_ratio(*beside_reference(counts, reference), max_age, level)[0]
    report_flags(counts.keys, rate.flags | ratio.flags)
    new: dict[str, Any] = {}
    for letter, rows in each_sex(counts, len(frame)):
        new |= _named(f"asr_{letter}", rate[rows], "se") | _named(
            f"smr_{letter}", ratio[rows], "se"
        )
    new["asr_method"] = (
        f"standard={weights.name}; reference={'pooled' if reference is None else 'user'}; "
        f"level={level}" + ("" if max_age is None else f"; max_age={max_age}")
    )
    # One method column serves every sex, so all earlier rates go.
    return columns.with_columns(frame, new, columns.matching(frame, columns.STANDARDIZED))
