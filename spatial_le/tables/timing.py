"""Make deaths and population cover the same years."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_le.exceptions import CountsError
from spatial_le.feedback.findings import inform, warn
from spatial_le.tables.grid import Grid
from spatial_le.tables.labels import periods
from spatial_le.tables.options import ReadOptions


def periods_in(grid: Grid) -> list[str]:
    """The grid's period labels, if it has any."""
    return sorted(grid.keys["period"].unique()) if "period" in grid.keys else []


def _covered(labels: list[str]) -> str:
    years = [year for label in labels for year in periods.years_of(label)]
    return periods.period_label(years) or ", ".join(labels) or "no stated period"


def chosen(grid: Grid, period: object) -> Grid:
    """The rows that ``period=`` asks for. A table with no periods takes it as its label."""
    if period is None:
        return grid
    if "period" not in grid.keys:
        label = periods.pooled_label(periods.requested(period))
        return replace(grid, keys=grid.keys.assign(period=label))
    labels = periods.choose_periods(period, periods_in(grid), grid.name)
    return grid.rows(grid.keys["period"].isin(labels).to_numpy())


def pooled(grid: Grid, into: dict[str, list[str]]) -> Grid:
    """A period for each key of ``into``, summed from the periods listed there."""
    if all(parts == [label] for label, parts in into.items()) and len(into) == len(
        periods_in(grid)
    ):
        return grid
    pieces = []
    for label, parts in into.items():
        periods.refuse_overlap(parts, grid.name)
        rows = grid.rows(grid.keys["period"].isin(parts).to_numpy())
        pieces.append(rows.summed(rows.keys.assign(period=label), expected=len(parts)))
    return _stacked(pieces)


def _stacked(pieces: list[Grid]) -> Grid:
    return replace(
        pieces[0],
        keys=pd.concat([piece.keys for piece in pieces], ignore_index=True),
        values={m: np.vstack([piece.values[m] for piece in pieces]) for m in pieces[0].values},
        listed=np.vstack([piece.listed for piece in pieces]),
    )


def times_years(grid: Grid, years: int | None) -> Grid:
    """Apply ``years=`` to a table that holds both measures."""
    if years is None:
        return grid
    for label in periods_in(grid):
        _check_span(grid, [label], years)
    return _scaled(grid, years)


def _scaled(grid: Grid, years: int) -> Grid:
    inform("years", f"{grid.name}: the population was multiplied by {years} to give person-years.")
    return replace(grid, values=grid.values | {"population": grid.values["population"] * years})


def _check_span(deaths: Grid, labels: list[str], years: int) -> None:
    span = len({year for label in labels for year in periods.years_of(label)})
    if span and span != years:
        raise CountsError(
            f"years={years} was given, but the deaths in {deaths.name} for {_covered(labels)} "
            f"cover {span}. Drop years=, or choose {years} years with period=."
        )


def same_years(deaths: Grid, population: Grid, options: ReadOptions) -> tuple[Grid, Grid]:
    """Both tables with the same period labels, or an error that says how to get there."""
    deaths = chosen(deaths, options.period)
    ours, theirs = periods_in(deaths), periods_in(population)
    if options.years is not None:
        return deaths, _one_year_for_all(deaths, population, options.years)
    if len(ours) <= 1 and len(theirs) <= 1 and not (ours and theirs):
        label = {"period": (ours + theirs)[0]} if ours + theirs else {}
        if ours and (span := len(periods.years_of(ours[0]))) > 1:
            warn(
                "undated_population",
                f"{deaths.name} covers {ours[0]}, and {population.name} names no year, so it was "
                f"taken as person-years. If it is one year's population, pass years={span}.",
            )
        return (
            replace(deaths, keys=deaths.keys.assign(**label)),
            replace(population, keys=population.keys.assign(**label)),
        )
    # A chosen period may leave some of the population's years unused.
    if ours and (options.period is not None or _covered(ours) == _covered(theirs)):
        if into := _tiled(ours, theirs):
            return deaths, pooled(population, into)
        within = [p for p in theirs if periods.tiling(p, ours)]
        if _covered(within) == _covered(ours) and (into := _tiled(within, ours)):
            return pooled(deaths, into), pooled(population, {label: [label] for label in within})
    span = len({year for label in ours for year in periods.years_of(label)})
    advice = "Give both for the same years, or choose years that both have with period=."
    if len(theirs) <= 1 and span:
        advice = (
            f"Give the population for every year, or pass years={span} to use "
            f"{theirs[0] if theirs else 'it'} for {'all of them' if span > 1 else 'that year'}."
        )
    raise CountsError(
        f"{deaths.name} covers {_covered(ours)}, but {population.name} covers "
        f"{_covered(theirs)}. {advice}"
    )


def _tiled(labels: list[str], available: list[str]) -> dict[str, list[str]]:
    parts = {label: periods.tiling(label, available) or [] for label in labels}
    return parts if all(parts.values()) else {}


def _one_year_for_all(deaths: Grid, population: Grid, years: int) -> Grid:
    ours, theirs = periods_in(deaths), periods_in(population)
    if len(theirs) > 1 or any(len(periods.years_of(label)) > 1 for label in theirs):
        raise CountsError(
            f"years= is for one year's population, but {population.name} covers "
            f"{_covered(theirs)}. Drop years=, or keep one year of it."
        )
    _check_span(deaths, ours, years)
    keys = population.keys.drop(columns="period", errors="ignore")
    if not ours:
        return _scaled(replace(population, keys=keys), years)
    spans = {label: len(periods.years_of(label)) or years for label in ours}
    return _stacked(
        [_scaled(replace(population, keys=keys.assign(period=p)), n) for p, n in spans.items()]
    )
