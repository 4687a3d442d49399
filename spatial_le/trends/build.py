"""From a user's arguments to a `Trend`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import geopandas as gpd
import pandas as pd

from spatial_le.arrays import Seed
from spatial_le.counts.counts import Counts
from spatial_le.counts.panel import UNDATED, Panel
from spatial_le.estimation.cause_counts import check_causes
from spatial_le.estimation.observed import Windows
from spatial_le.estimation.reconciled import check_benchmark
from spatial_le.exceptions import AreasError, CountsError, OptionError
from spatial_le.feedback.findings import gathering, one_warning, report, warn
from spatial_le.feedback.options import as_list, one_of, whole_number
from spatial_le.feedback.wording import some
from spatial_le.measures.estimand import Estimand
from spatial_le.measures.selection import with_withheld_causes_shared_out
from spatial_le.measures.standardized import StandardizedRatio
from spatial_le.measures.table import Measure, measure_named
from spatial_le.reading.continuity import checked, warn_of_findings
from spatial_le.reading.door import Names, Periods, Source, doubt_pooling_a_total, sexes_asked
from spatial_le.reading.options import ReadOptions
from spatial_le.reading.pairing.all_ages import TotalDeaths
from spatial_le.reading.read import load_counts
from spatial_le.spatial.polygons import ID, require_column
from spatial_le.trends.levels import levels_asked, on_polygons, with_ids
from spatial_le.trends.smoothing import ModelOptions, smoothed
from spatial_le.trends.totals import SpreadDeaths, spread_over_ages
from spatial_le.trends.trend import Trend

WINDOW = 3


@one_warning
def trend(
    counts: Source,
    population: Source | None = None,
    *,
    window: int = WINDOW,
    by: Names = None,
    within: Names = None,
    period: Periods = None,
    measure: str = "life_expectancy",
    sex: Names = None,
    **options: Any,
) -> Trend:
    """Follow a measure over time, with no polygons. See `Areas.trend` for maps and smoothing.

    Parameters
    ----------
    counts, population : DataFrame, path or list of them
        Counts by single year, as `read_counts` reads them.
    window : int
        How many years each estimate pools.
    by : str or list of str, optional
        Pool the areas of each group, and follow the groups in their place. ``[]`` pools them all.
        It can name the cause too: ``["area_id", "cause"]``.
    within : str or list of str, optional
        The counts' column of larger areas, or one for each level, smallest first.
    period : label, list or range, optional
        The years to use, such as ``"2011-2019"``. By default, all.
    measure : str
        The name of a function, such as ``"standardized_rate"``.
    sex : str or list of str, optional
        By default, each sex present. ``"persons"`` is both together.
    **options
        The measure's own, such as ``closure`` and ``ages``, and `read_counts`'s, such as
        ``lookup``.

    Returns
    -------
    Trend

    Examples
    --------
    >>> counts = sle.datasets.london_counts()  # simulated
    >>> trend = sle.trend(counts, within="borough", window=5, closure="brass")
    >>> trend.series["scope"].unique().tolist()
    ['area', 'borough', 'all']
    """
    if options.pop("smooth", False):
        raise OptionError("Smoothing borrows from neighbours, so it needs gdf.le.trend(counts).")
    groups = None if by is None else [str(name) for name in as_list(by)]
    levels = levels_asked(within)
    keys = list(dict.fromkeys([*(groups or []), *levels]))
    reading, own = _split({**options, "period": period, "by": keys or None})
    request = _Request.of(measure, window, sex, own)
    tables = request.read(counts, population, ReadOptions.from_keywords(reading))
    panel, findings = _checked(_panel(tables, request.window))
    if ID in tables.keys:
        doubt_pooling_a_total(tables)
    if groups is not None:
        panel = panel.pooled_by([name for name in keys if name in panel.areas])
    panel = with_ids(panel, levels, groups or [])
    return request.trend(*request.settled(tables, panel), findings, levels)


def trend_of_areas(
    frame: gpd.GeoDataFrame,
    counts: Source,
    population: Source | None = None,
    *,
    on: str | None = None,
    window: int | None = None,
    within: Names = None,
    measure: str = "life_expectancy",
    smooth: bool = False,
    unmapped: str = "drop",
    sex: Names = None,
    **options: Any,
) -> Trend:
    """See `spatial_le.Areas.trend`."""
    if len(frame) == 0:
        raise AreasError("There are no polygons in this frame. Check the filter that made it.")
    levels, keep = levels_asked(within), one_of("unmapped", unmapped, ("drop", "keep")) == "keep"
    reading, own = _split(options)
    request = _Request.of(
        measure, window if window is not None else 1 if smooth else WINDOW, sex, own, smooth
    )
    if request.model is not None:
        check_benchmark(request.model.benchmark, levels)
    # An area that is kept needs no polygon, so a total among the areas must be found by its counts.
    settings = ReadOptions.from_keywords(reading, likely_area=on, keep_area_totals=not keep)
    tables = _with_levels(
        partial(request.read, counts, population),
        settings,
        [name for name in levels if keep or name not in frame],
        frame,
    )
    if groups := [name for name in tables.unit_columns if name not in (ID, *levels)]:
        raise OptionError(
            f"Here by= can only name a cause of death. For larger areas use within={groups[0]!r}, "
            "a column of the polygons; to add up a breakdown, use sum_over=."
        )
    panel, polygons = on_polygons(_panel(tables, request.window), frame, on, levels, keep)
    if keep:
        doubt_pooling_a_total(tables)
    panel, findings = _checked(panel)
    windows, estimand = request.settled(tables, panel)
    del tables  # By cause, they take as much memory as the model.
    return request.trend(windows, estimand, findings, levels, polygons)


def _panel(counts: Counts, window: int) -> Panel:
    """Where no years are to be pooled, a lone period may have any length, or no date."""
    alone = window == 1 and len(counts.periods) < 2
    return Panel.of(counts, (counts.periods or [UNDATED]) if alone else None)


def _with_levels(
    read: Callable[[ReadOptions], Counts],
    options: ReadOptions,
    levels: list[str],
    polygons: pd.DataFrame,
) -> Counts:
    """The counts with these levels as keys. They may lack those that the polygons have."""
    try:
        with gathering() as findings:
            counts = read(replace(options, by=[*as_list(options.by), *levels] or None))
    except CountsError as error:
        needed = [name for name in levels if name not in polygons]
        if needed != levels:
            return _with_levels(read, options, needed, polygons)
        report(findings)
        if needed and any(repr(name) in str(error) for name in needed):
            require_column(polygons, needed[0])
        raise
    report(findings)
    return counts


def _split(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The reading options, and the rest."""
    names = {field.name for field in fields(ReadOptions)}
    reading = {name: value for name, value in keywords.items() if name in names}
    return reading, {name: value for name, value in keywords.items() if name not in names}


@dataclass(frozen=True)
class _Request:
    """What can be checked before a large file is read. ``options`` are the measure's own."""

    measure: Measure
    window: int
    sexes: list[str] | None
    options: dict[str, Any]
    seed: Seed
    model: ModelOptions | None

    @classmethod
    def of(
        cls, measure: str, window: int, sex: Names, options: dict[str, Any], smooth: bool = False
    ) -> "_Request":
        seed = options.pop("seed", None)
        model = ModelOptions(
            **{each.name: options.pop(each.name, None) for each in fields(ModelOptions)}
        )
        if not smooth:
            model.refuse_unused()
        if "interval" in options:
            options["seed"] = seed
        row, window = measure_named(measure, options), whole_number("window", window, 1)
        return cls(row, window, sexes_asked(sex), options, seed, model if smooth else None)

    def read(self, counts: Source, population: Source | None, options: ReadOptions) -> Counts:
        options = replace(
            options,
            periods_apart=True,
            keep_causes=self.measure.needs_causes,
            blank_causes_withheld=self.model is not None,
            allow_total_deaths=issubclass(self.measure.kind, StandardizedRatio),
        )
        tables = counts if isinstance(counts, Counts) else load_counts(counts, population, options)
        if self.model is not None and tables.cause is not None:
            check_causes(tables)
        tables = with_withheld_causes_shared_out(tables)
        if isinstance(tables, TotalDeaths):
            return spread_over_ages(tables, self.measure.kind.of(self.options, tables))
        return tables

    def settled(self, counts: Counts, panel: Panel) -> tuple[Windows, Estimand]:
        by_age = not isinstance(counts, SpreadDeaths)
        windows = Windows(panel, self.window, self.sexes or panel.sexes, by_age)
        return windows, self.measure.kind.of(self.options, counts)

    def trend(
        self,
        windows: Windows,
        estimand: Estimand,
        findings: pd.DataFrame,
        levels: list[str],
        polygons: gpd.GeoDataFrame | None = None,
    ) -> Trend:
        if self.model is not None and polygons is not None:
            source = smoothed(windows, polygons, estimand, self.model, self.seed)
            return Trend(source, estimand, levels, findings, polygons)._reported()
        _doubt_absent_years(windows)
        return Trend(windows, estimand, levels, findings, polygons)._reported()


def _checked(panel: Panel) -> tuple[Panel, pd.DataFrame]:
    panel, findings = checked(panel)
    warn_of_findings(findings, panel.provenance.names)
    return panel, findings


def _doubt_absent_years(counts: Windows) -> None:
    """A window over a year that has no counts would be shorter than its label says."""
    if not (absent := counts.panel.absent_years):
        return
    if not counts.whole_windows:
        raise CountsError(
            f"Every run of {counts.window} years lacks counts, as there are none for "
            f"{some(absent, 8)}. Add those years, or pass window=1."
        )
    warn(
        "absent_years",
        f"No area has counts for {some(absent, 8)}, so a window over any of those years has no "
        "estimate.",
    )


def read_once(
    frame: gpd.GeoDataFrame | None,
    counts: Source,
    population: Source | None,
    reading: Mapping[str, Any],
    *,
    on: str | None = None,
    within: Names = None,
    unmapped: str = "drop",
    by_cause: bool,
    allow_total_deaths: bool = False,
) -> tuple[Counts, Panel, gpd.GeoDataFrame | None]:
    """Counts that several trends can share, with the panel and polygons that each will have."""
    levels, keep = levels_asked(within), unmapped == "keep"
    settings = ReadOptions.from_keywords(
        reading,
        likely_area=on,
        keep_area_totals=frame is not None and not keep,
        periods_apart=True,
        keep_causes=by_cause,
        blank_causes_withheld=True,
        allow_total_deaths=allow_total_deaths,
    )
    read = partial(load_counts, counts, population)
    if frame is None:
        tables = read(replace(settings, by=levels or None))
    else:
        tables = _with_levels(read, settings, [n for n in levels if keep or n not in frame], frame)
    panel = _panel(with_withheld_causes_shared_out(tables), 1)
    with gathering():  # Each trend says the same.
        if frame is None:
            return tables, with_ids(panel, levels, []), None
        return tables, *on_polygons(panel, frame, on, levels, keep)
