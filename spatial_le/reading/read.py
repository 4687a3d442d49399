"""The one way in for counts."""

import operator
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from spatial_le.core.flags import Flag, flag_codes
from spatial_le.counts.causes import with_cause_count, with_known_totals
from spatial_le.counts.counts import COUNT_FLAG, Counts, by_age
from spatial_le.counts.grouping import group_rows, locate
from spatial_le.counts.lookup import inherited_names
from spatial_le.counts.provenance import NAME, ONLY_CAUSE, SOURCE, Provenance
from spatial_le.exceptions import OptionError
from spatial_le.feedback.findings import listening, one_warning
from spatial_le.feedback.options import one_of
from spatial_le.reading.counting import Reading, finished
from spatial_le.reading.files.sources import Tables
from spatial_le.reading.gridding.assemble import assemble
from spatial_le.reading.gridding.banding import end_of, split_unknown_ages
from spatial_le.reading.gridding.cause_groups import refuse_straddling
from spatial_le.reading.gridding.causes import settle_causes
from spatial_le.reading.gridding.ledger import OTHER_PERIODS, close, entered
from spatial_le.reading.labels.causes import ALL_DEATHS
from spatial_le.reading.labels.headers import MEASURES
from spatial_le.reading.layout import causes
from spatial_le.reading.layout.long import Long
from spatial_le.reading.longs import read_longs
from spatial_le.reading.lookup import read_lookup, with_inherited
from spatial_le.reading.options import ReadOptions
from spatial_le.reading.other_columns import with_carried
from spatial_le.reading.pairing import years
from spatial_le.reading.pairing.bands import in_bands, refuse_gaps, starts, with_missing_bands
from spatial_le.reading.tidy import tidy_table


@one_warning
def read_counts(
    source: Tables,
    population: Tables | None = None,
    *,
    columns: Mapping[str, object] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read deaths and population, as they come, into tidy counts.

    Parameters
    ----------
    source : DataFrame, path or list of them
        Deaths, with or without their population. The forms are listed in ``docs/input.md``.
    population : DataFrame, path or list of them, optional
        The population, if it is in a table of its own.
    columns : dict, optional
        Which column has which role, as ``{"deaths": "Antal"}`` or the other way round. The roles
        are ``area_id``, ``name``, ``sex``, ``period``, ``age``, ``cause``, ``measure``,
        ``deaths`` and ``population``; and for records ``age_unit``, ``birth`` and ``death``. A
        column is a header, or a position from 0. A list joins the parts of a key, or names
        several columns of counts.
    **options
        Any of those below. ``docs/input.md`` has an example of each.
    period, window, years : optional
        The periods to keep and pool, such as ``"2015-2019"``; pool each run of so many years
        instead; or use one year's population for so many years' deaths, pooled.
    expect : dict, optional
        Stop unless the counts add up to the office's own totals, as in ``{"deaths": 53958}``.
    verified : optional
        Periods whose doubted deaths you have found right, as after a disaster, or ``"all"``.
    sheet, header, last_row, encoding, delimiter, decimal : optional
        Where the table is, with rows and sheets counted from 0, and how its text is written.
    across, split : optional
        What the headers of the counts hold, as in ``"{sex} {age} Deaths"``; or a column to take
        apart, as in ``{"key": "{sex},{age},{area_id}"}``.
    constants, labels, where : dict, optional
        Labels for the whole table; corrections, as in ``{"age": {"80-84": "80+"}}``, or a function
        for a role; and the rows to keep, as in ``{"Variant": "Baseline"}``.
    sum_over, by, totals : optional
        Further breakdowns to add up or to keep apart, and the areas or categories that are totals.
    scale, fill, absent : optional
        A multiplier, and the deaths that a mark such as ``*`` or an absent row stands for.
    records : bool, optional
        Whether each row of ``source`` is one death, where its columns do not show it.
    causes : "chapters", "avoidable", dict or list, optional
        Group ICD-10 codes by chapter; by the OECD/Eurostat list of preventable and treatable
        deaths; by ranges such as ``{"lung cancer": "C33-C34"}``; or by shares of them, as in
        ``{"heart": {"I20-I25": 0.5}}``. A list names the columns that are causes, where those
        stand across the top.
    lookup : dict, DataFrame or path, optional
        Move the counts to other boundaries: old code to new, or ``old``, ``new`` and ``share``.
    per_table : dict, optional
        Options for one of two tables, as in ``{"population": {"header": 4}}``.

    Returns
    -------
    DataFrame
        ``area_id``, ``sex`` and ``period`` where known, ``age`` (the band's lower bound),
        ``deaths`` and ``population`` (person-years), then the source's other columns.
        ``count_flag`` is there if any counts are apportioned, in doubt or verified.
        Deaths by cause have ``cause`` and ``cause_count``, and each cause repeats the population.
        Where causes share deaths, ``covariance_1`` and so on hold what their limits need.
        Deaths of all ages together are in ``observed``, for `standardized_ratio`.

    Examples
    --------
    >>> table = pd.DataFrame({"Age group": ["0-64", "65+"], "Deaths": [9, 50], "Pop": [8e3, 1e3]})
    >>> sle.read_counts(table)
           sex  age  deaths  population
    0  persons    0     9.0      8000.0
    1  persons   65    50.0      1000.0
    """
    settings = ReadOptions.from_keywords(
        {"columns": columns, **options}, keep_causes=True, allow_total_deaths=True
    )
    counts, reading = _read(source, population, settings)
    longs, settings = reading.longs, reading.options
    tidy = with_cause_count(_with_all_deaths(counts.tidy(), counts, reading), counts)
    tidy = reading.verified.noted_in(tidy)
    if counts.provenance.lone_cause is not None:
        tidy[ONLY_CAUSE] = counts.provenance.lone_cause.name
    tidy = causes.with_usual_name(with_carried(tidy, longs, counts.keys, settings), settings)
    return tidy if reading.lookup is None else with_inherited(tidy, longs, reading.lookup)


@one_warning
def read_table(source: Tables, *, measure: str = "deaths", **options: Any) -> pd.DataFrame:
    """Read a table of deaths alone, or of population alone, and see it tidy.

    Counts of unknown age are kept, in last rows with no age, so that the total is the source's.

    Parameters
    ----------
    source : DataFrame, path or list of them
        The table, in any form that `read_counts` reads.
    measure : {"deaths", "population"}
        What the table counts.
    **options
        As for `read_counts`.

    Returns
    -------
    DataFrame
        The columns that `read_counts` gives, without the other measure.

    Examples
    --------
    >>> table = pd.DataFrame({"Age": ["Under 65", "65 and over"], "Men": [9, 50], "Women": [5, 60]})
    >>> sle.read_table(table)
          sex  age  deaths
    0  female    0     5.0
    1  female   65    60.0
    2    male    0     9.0
    3    male   65    50.0
    """
    settings = ReadOptions.from_keywords(options)
    for name in ("window", "lookup", "years"):
        if getattr(settings, name) is not None:
            raise OptionError(f"{name}= takes deaths with their population. Use sle.read_counts.")
    settings = causes.naming_the_cause(replace(settings, keep_causes=True))
    longs = read_longs({(one_of("measure", measure, MEASURES),): source}, settings)
    longs, settings = causes.with_cause_key(longs, settings)
    grid = settle_causes(assemble(longs[0], settings), settings)
    refuse_straddling(grid, settings, None, longs[0].one_row_per_death)
    grid = entered(grid, OTHER_PERIODS, years.chosen(grid, settings.period))
    grid, unknown = split_unknown_ages(finished(grid, settings))
    close(grid, settings.expect)
    if longs[0].one_row_per_death and all(end_of(x) == x.start + 1 for x in grid.bands[:-1]):
        grid = in_bands(grid, np.arange(grid.bands[-1].start + 1))  # No one died at the others.
    elif longs[0].absent == "missing" or np.isnan(grid.absent):
        grid = with_missing_bands(grid)
    refuse_gaps(grid)
    counts = grid.values[measure] if measure == "deaths" else grid.known(measure)
    tidy = by_age(grid.keys, starts(grid), {measure: counts, **grid.covariances})
    tidy = with_carried(tidy, longs, grid.keys, settings)
    if unknown is None:
        return causes.with_usual_name(tidy, settings)
    unplaced = unknown.keys.assign(**{measure: unknown.values[measure][:, 0]})
    tidy = pd.concat([tidy, unplaced[unplaced[measure] > 0]], ignore_index=True)
    return causes.with_usual_name(tidy.astype({"age": "Int64"}), settings)


def load_counts(source: Any, population: Any = None, options: ReadOptions | None = None) -> Counts:
    """What `read_counts` reads, as arrays."""
    options = options or ReadOptions()
    counts, reading = _read(source, population, options)
    if counts.cause is None and options.grouping:
        raise OptionError(
            "causes= groups the deaths by cause, but this adds all causes up again. Drop it, or "
            "get each group's rate from sle.standardized_rate(counts, by='cause'), and its "
            "course from a trend of that measure by cause."
        )
    whole = reading.behind_blank_causes(counts) if options.blank_causes_withheld else None
    return counts if whole is None else with_known_totals(counts, whole)


def _read(source: Any, population: Any, options: ReadOptions) -> tuple[Counts, Reading]:
    with listening() as findings:
        longs, options = _long_tables(source, population, options)
        provenance = reduce(operator.or_, map(_provenance, longs))
        provenance = Provenance(lone_cause=causes.lone_cause(longs, options)) | provenance
        if (lookup := read_lookup(options.lookup, longs)) is not None:
            provenance |= Provenance(names=inherited_names(provenance.names, lookup))
        reading = Reading(longs, options, lookup, findings)
        return reading.counts(provenance), reading


def _provenance(long: Long) -> Provenance:
    """From each distinct row of the columns that can tell, since a table may have millions."""
    names = (NAME, SOURCE, *[ONLY_CAUSE] * ("deaths" in long.values))
    if not (telling := [name for name in names if name in long.labels]):
        return Provenance()
    return Provenance.of(group_rows(long.labels.filter(["area_id", *telling]))[1])


def _long_tables(
    source: Any, population: Any, options: ReadOptions
) -> tuple[list[Long], ReadOptions]:
    """The tables, and options that know their column of causes."""
    options = causes.naming_the_cause(options)
    if population is None and (tidy := tidy_table(source, options)):
        return causes.with_cause_key([tidy], options)
    if population is None and not isinstance(options.sheet, Mapping) and not options.per_table:
        return causes.with_cause_key(read_longs({MEASURES: source}, options), options)
    population = source if population is None else population
    longs = read_longs({("deaths",): source, ("population",): population}, options)
    return causes.with_cause_key(longs, options)


def _with_all_deaths(tidy: pd.DataFrame, counts: Counts, reading: Reading) -> pd.DataFrame:
    """Keep the source's total of all causes in the cells where a cause is withheld."""
    if (whole := reading.behind_blank_causes(counts)) is None:
        return tidy
    totals = whole.deaths[locate(counts.keys, whole.keys)]
    if (kept := np.isnan(counts.deaths) & ~np.isnan(totals)).any():
        withheld = Flag.SUPPRESSED_CAUSES.where(kept.sum(axis=1) > 0)
        flags = withheld if counts.flags is None else counts.flags | withheld
        tidy[COUNT_FLAG] = flag_codes(flags).repeat(len(counts.ages))
        tidy[ALL_DEATHS] = np.where(kept, totals, np.nan).ravel()
    return tidy
