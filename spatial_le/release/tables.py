"""Read a job's files once, and follow each of its measures over time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_le.areas import boundaries
from spatial_le.areas.quantiles import equal_groups
from spatial_le.arrays import Ints
from spatial_le.counts.counts import Counts
from spatial_le.counts.panel import Panel
from spatial_le.counts.periods import Period, choose_periods
from spatial_le.estimation.scope import ALL, AREA
from spatial_le.exceptions import AreasError, CountsError, OptionError, SpatialLEError
from spatial_le.feedback.findings import gathering
from spatial_le.feedback.progress import progress_bar
from spatial_le.feedback.wording import quoted, suggestion
from spatial_le.language.names import SEXES
from spatial_le.measures.standardized import StandardizedRatio
from spatial_le.measures.table import MEASURES, Measure
from spatial_le.reading.labels.causes import ALL_CAUSES
from spatial_le.reading.labels.periods import requested
from spatial_le.release.attributes import with_attributes
from spatial_le.release.job import Job
from spatial_le.release.schema import MOST_GROUPS, Asked, Plan
from spatial_le.report.doubts import in_doubt_if_unsound, warn_of_doubted
from spatial_le.report.parts.inequality import FEWEST_FOR_TENTHS
from spatial_le.smoothing.fit import fitting_once
from spatial_le.spatial.polygons import ID, numbers_in, require_column
from spatial_le.trends import build
from spatial_le.trends.levels import has_polygon
from spatial_le.trends.trend import Trend

KEYS = ["measure", "scope", "area_id", "name", "sex", "age", "cause", "period"]
NUMBERS = ["estimate", "lci", "uci"]


@dataclass(frozen=True)
class Table:
    """One measure of a job. ``groups`` has each area's group of deprivation, by its code."""

    id: str
    asked: Asked
    trend: Trend
    decimals: int
    groups: pd.Series | None

    @property
    def measure(self) -> Measure:
        return MEASURES[self.trend.record.measure]

    @cached_property
    def series(self) -> pd.DataFrame:
        """The trend's series, and then its groups', under `KEYS`."""
        parts = [self.trend.series]
        if self.groups is not None:
            parts.append(self.trend.groups(self.groups))
        rows = self.keyed(pd.concat(parts, ignore_index=True))[[*KEYS, *NUMBERS, "flag"]]
        return in_doubt_if_unsound(rows, self.trend)

    @cached_property
    def direct(self) -> pd.Series:
        """Which rows are of the counts themselves: all, or a benchmark's level and those above."""
        scopes, levels = self.series["scope"], [*self.trend.levels, ALL]
        if not self.asked.smooth:
            return scopes.notna()
        level = self.asked.benchmark
        return scopes.isin(levels[levels.index(level) :] if level else [])

    def keyed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """One of the trend's tables, with the ``measure`` and the ``cause``."""
        cause = frame[self.trend.cause].astype(str) if self.trend.cause else ALL_CAUSES
        return frame.assign(measure=self.id, cause=cause)


@dataclass(frozen=True)
class Sources:
    """What a job's files hold. ``panel`` has the counts of the trends' areas, in their order."""

    job: Job
    counts: Counts
    panel: Panel
    polygons: gpd.GeoDataFrame | None
    groups: pd.Series | None

    @classmethod
    def read(cls, job: Job) -> "Sources":
        """Read the files, and refuse whatever the job says that they do not bear out."""
        data, polygons, groups = job.plan.data, None, None
        if data.areas is not None:
            polygons = _polygons(job.plan, data.areas.path)
        counts, panel, placed = _counts(job.plan, polygons)
        if placed is not None and data.attributes is not None:
            nowhere = ~has_polygon(placed) & ~panel.listed.any(axis=(1, 2))
            if nowhere.any():
                raise AreasError(
                    f"{data.attributes.path.name} lists {quoted(placed[ID][nowhere])}, with "
                    "neither a polygon nor counts. Correct those codes, or remove their rows."
                )
        if polygons is not None and placed is not None and data.deprivation is not None:
            ranks = _groups(placed, panel, data.deprivation, data.groups)
            groups = pd.Series(ranks, placed[ID].array, name=f"{data.deprivation}_group")
            polygons = polygons.assign(**{str(groups.name): ranks})
        sources = cls(job, counts, panel, polygons, groups)
        sources._refuse_idle_labels()
        return sources

    def tables(self) -> list[Table]:
        """Every measure. Those that fail do so before any model is fitted."""
        plan, tables = self.job.plan, {}
        measures = sorted(enumerate(plan.measures), key=lambda each: each[1].smooth)
        for number, asked in measures:
            with _blaming(self.job, number), gathering():
                counts = self._counts_for(asked)
                own = asked.row.kind.keywords()
                asked.row.kind.of({k: v for k, v in asked.options.items() if k in own}, counts)
        with fitting_once(), progress_bar("Estimating", len(measures), "measure") as bar:
            for number, asked in measures:
                with _blaming(self.job, number):
                    trend = self._trend(asked)
                # A rate or a probability is mostly below one, and is rounded as a percentage is.
                more = 2 * (asked.row.unit in ("Rate", "Probability"))
                places = (
                    plan.disclosure.decimals + more if asked.decimals is None else asked.decimals
                )
                tables[number] = Table(self.job.ids[number], asked, trend, places, self.groups)
                _ = tables[number].series
                bar.update()
        return [tables[number] for number in sorted(tables)]

    def _counts_for(self, asked: Asked) -> Counts:
        counts = self.counts
        if not (asked.by or asked.row.needs_causes):
            counts = counts.all_causes()
        elif counts.cause is None:
            raise CountsError(
                "The counts have no causes of death. Name their column with columns={'cause': "
                "'...'}, or group the codes of records with causes='chapters'."
            )
        chosen = counts.periods
        if asked.period is not None:
            chosen = choose_periods(requested(asked.period), chosen, "The table of counts")
        # The maps and the changes are of a series' two ends, which must have figures.
        unsound = set(compress(self.panel.periods, self.panel.unsound))
        sound = [each for each in chosen if each not in unsound] or chosen
        if ends := [each for each in chosen if not min(sound) <= each <= max(sound)]:
            warn_of_doubted(Period.pooling(ends).label)
            chosen = [each for each in chosen if each not in ends]
        if chosen == counts.periods:
            return counts
        return counts.rows(counts.keys["period"].isin([each.label for each in chosen]).to_numpy())

    def _trend(self, asked: Asked) -> Trend:
        data, counts = self.job.plan.data, self._counts_for(asked)
        window = asked.window or (
            1 if asked.smooth else min(build.WINDOW, len(counts.periods) or 1)
        )
        options: dict[str, Any] = asked.options | {
            "measure": asked.name,
            "window": window,
            "sex": asked.sex,
        }
        options |= {"within": data.within, "seed": self.job.plan.seed}
        if self.polygons is None:
            return build.trend(counts, **options)
        return build.trend_of_areas(
            self.polygons,
            counts,
            on=data.on,
            unmapped=data.unmapped,
            smooth=asked.smooth,
            **options,
        )

    def _refuse_idle_labels(self) -> None:
        counts, data = self.counts, self.job.plan.data
        known = [ALL, AREA, *data.within]
        known += [] if counts.cause is None else list(map(str, counts.keys[counts.cause].unique()))
        known += [*SEXES, *MEASURES, *map(str, () if self.polygons is None else self.polygons)]
        for name in self.job.plan.output.labels:
            if name not in known:
                raise OptionError(
                    f"{self.job.path.name}, [output], labels: Nothing is called {name!r}."
                    f"{suggestion(name, known)} Labels are for {quoted(known, 20)}."
                )


def _polygons(plan: Plan, path: Path) -> gpd.GeoDataFrame:
    data, polygons = plan.data, boundaries.read_boundaries(path, plan.data.layer)
    polygons = boundaries.merge_parts(polygons, data.on) if data.on else polygons
    if data.attributes is not None and data.on is not None:
        covariates = [name for each in plan.measures for name in each.covariate_names]
        polygons = with_attributes(
            polygons,
            data.attributes.path,
            data.on,
            numeric=list(filter(None, [data.deprivation, *covariates])),
            decimal=data.reading.get("decimal"),
            keep_unmapped=data.unmapped == "keep",
        )
    for column in filter(None, (data.deprivation, plan.output.name)):
        require_column(polygons, column)
    return polygons.assign(name=polygons[plan.output.name]) if plan.output.name else polygons


def _counts(
    plan: Plan, polygons: gpd.GeoDataFrame | None
) -> tuple[Counts, Panel, gpd.GeoDataFrame | None]:
    data = plan.data
    return build.read_once(
        polygons,
        [each.path for each in data.counts],
        data.population and [each.path for each in data.population],
        data.reading,
        on=data.on,
        within=data.within,
        unmapped=data.unmapped,
        by_cause=any(each.by or each.row.needs_causes for each in plan.measures),
        allow_total_deaths=all(issubclass(m.row.kind, StandardizedRatio) for m in plan.measures),
    )


def _groups(polygons: pd.DataFrame, panel: Panel, column: str, count: int | None) -> Ints:
    """A column's own groups if it has few values, or else groups with equal numbers of people."""
    values = numbers_in(polygons, column)
    if np.isnan(values).any():
        raise AreasError(
            f"The groups must make up the whole, but {quoted(polygons[ID][np.isnan(values)])} "
            f"have no {column!r}. Give each a value, in the polygons or in a table named "
            "by attributes=."
        )
    if count is None and 1 < len(np.unique(values)) <= MOST_GROUPS:
        return np.unique(values, return_inverse=True)[1] + 1
    people = np.nansum(panel.by_sex()[1], axis=(1, 2, 3))
    usual = MOST_GROUPS if len(values) >= FEWEST_FOR_TENTHS else 5
    return equal_groups(values, people, count or usual, column, "groups=")


@contextmanager
def _blaming(job: Job, number: int) -> Iterator[None]:
    try:
        yield
    except SpatialLEError as error:
        error.args = (f"{job.path.name}, [[measure]] {number + 1}: {error}",)
        raise
