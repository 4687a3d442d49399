"""Apply the rules to tidy tables of results, as a workbook holds them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spatial_le.arrays import Floats, Ints
from spatial_le.core.flags import Flag
from spatial_le.counts.counts import Counts, parse_flags
from spatial_le.counts.grouping import group_rows, locate
from spatial_le.counts.periods import Period
from spatial_le.counts.record import Record
from spatial_le.measures.table import MEASURES
from spatial_le.report.disclosure.digits import as_shown, decimals_for
from spatial_le.report.disclosure.figures import (
    Disclosure,
    Figure,
    blank,
    overlapping,
    warn_of_withheld,
)
from spatial_le.report.doubts import rows_in_doubt, warn_of_doubted, without_doubted

_SHOWN = ["estimate", "lci", "uci"]


def publishable(
    results: Sequence[tuple[pd.DataFrame, Record]], counts: Counts
) -> list[pd.DataFrame]:
    """Each table with its estimates and limits rounded or withheld, and with no other number."""
    tables = [table.reset_index(drop=True).copy() for table, _ in results]
    records = [record for _, record in results]
    shared = overlapping([period.label for period in counts.periods])
    periods: list[Period | None] = [*counts.periods] or [None]
    for period in periods:
        own = counts if period is None else counts.in_period(period)
        units = group_rows(own.keys[own.unit_columns])[1]
        disclosure = _disclosure(own, units)
        if period is not None and period.label in shared:
            disclosure = disclosure.of_another_period(len(period.years))
        figures, destinations = [], []
        for table, record in zip(tables, records, strict=True):
            chosen = table if period is None else table[table["period"] == period.label]
            for _, rows in chosen.groupby(list(table.filter(["age", "sex"])), observed=True):
                places = locate(rows, units)
                figures.append(_figure(rows, record, places, len(units) + 1))
                destinations.append((table, rows.index, places))
        for values, (table, index, places) in zip(
            disclosure.published(figures), destinations, strict=True
        ):
            for name, column in values[places].columns().items():
                table.loc[index, name] = column
    doubted = list(map(rows_in_doubt, tables))
    if np.concatenate(doubted).any():
        warn_of_doubted(f"the estimates that are flagged {Flag.DOUBTFUL_DEATHS.code}")
    warn_of_withheld(
        [t["estimate"].mask(d).to_numpy() for (t, _), d in zip(results, doubted, strict=True)],
        [table["estimate"].to_numpy() for table in tables],
    )
    return [_rounded(table, record) for table, record in zip(tables, records, strict=True)]


def _disclosure(counts: Counts, units: pd.DataFrame) -> Disclosure:
    """The places are the units and then the sound ones' total, which may be published elsewhere."""

    def by_place(tables: Counts, values: Floats) -> Floats:
        placed = np.full((len(units), len(counts.ages)), np.nan)
        # A table in doubt hides no other, and may itself be small, so it counts as empty.
        placed[locate(tables.keys, units)] = np.where(tables.doubted[:, None], 0.0, values)
        return np.vstack([placed, values[tables.sound].sum(axis=0)])

    by_sex = {sex: counts.of_sex(sex) for sex in counts.sexes}
    return Disclosure(
        counts.ages,
        {sex: by_place(each, each.deaths) for sex, each in by_sex.items()},
        {sex: by_place(each, each.population) for sex, each in by_sex.items()},
        np.r_[np.full(len(units), len(units)), -1],
    )


def _figure(rows: pd.DataFrame, record: Record, places: Ints, size: int) -> Figure:
    values = blank(size)
    for name in (*_SHOWN, "se"):
        getattr(values, name)[places] = rows[name]
    values.flags[places] = parse_flags(rows["flag"])
    age = int(rows["age"].iloc[0]) if "age" in rows else None
    modelled = np.full(size, record.smoothing is not None)
    return Figure(record, age, rows["sex"].iloc[0], without_doubted(values), modelled)


def _rounded(table: pd.DataFrame, record: Record) -> pd.DataFrame:
    estimates = table["estimate"].to_numpy(float)
    places = decimals_for(MEASURES[record.measure], estimates)
    table[_SHOWN] = as_shown(table[_SHOWN].to_numpy(float), places)
    if "cmp" in table:
        table["cmp"] = table["cmp"].where(~np.isnan(estimates))
    numbers = table.loc[:, "estimate":].select_dtypes("number")
    return table.drop(columns=numbers.columns.difference(_SHOWN))
