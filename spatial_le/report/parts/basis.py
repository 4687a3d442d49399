"""One measure from one source of rates, laid out by the atlas's places.

Every figure of that measure on the page comes from here, by way of the estimation layer.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats, Ints, Objects
from spatial_le.core.change import change_between
from spatial_le.core.intervals import Estimates
from spatial_le.counts.counts import parse_flags
from spatial_le.counts.grouping import group_rows, sum_rows
from spatial_le.counts.panel import MATERIAL_SHARE
from spatial_le.counts.periods import Period
from spatial_le.counts.record import Record
from spatial_le.counts.results import Results
from spatial_le.counts.windows import middle_year
from spatial_le.estimation import verdicts
from spatial_le.estimation.benchmarks import rest_of_group
from spatial_le.estimation.fitted import Fitted
from spatial_le.estimation.observed import Windows
from spatial_le.estimation.scope import AREA, Scope
from spatial_le.measures.cause_deleted import ExpectancyWithout, YearsGained
from spatial_le.measures.estimand import Estimand
from spatial_le.measures.life_expectancy import LifeExpectancy
from spatial_le.reading.labels.cells import text
from spatial_le.report.doubts import (
    lost_windows,
    sound_counts,
    sound_ends,
    unsound_years,
    without_doubted,
)
from spatial_le.report.parts.notes import attempt
from spatial_le.report.parts.places import Places
from spatial_le.spatial.polygons import ID
from spatial_le.trends.trend import Trend


@dataclass(frozen=True, eq=False)
class Basis:
    """Its arrays are shaped ``(place, stratum, window, age)``.

    Attributes
    ----------
    estimand
        ``None`` for a frame's results that rest on more than it holds. Only the areas have those.
    known
        The results that need not be worked out again, by the key of their scope.
    trend
        The trend that it is taken from, if any.
    kept
        A period that was asked for by name, and so is given even if it holds an unsound year.
    """

    places: Places
    source: Windows | Fitted
    estimand: Estimand | None
    known: Mapping[Hashable, Results] = field(default_factory=dict)
    trend: Trend | None = None
    kept: str | None = None

    @classmethod
    def of_trend(cls, places: Places, trend: Trend, kept: str | None = None) -> "Basis":
        known = {s.key: r for s, r in zip(trend._scopes, trend._results, strict=True)}
        return cls(places, trend._source, trend._estimand, known, trend, kept)

    def sound(self) -> "Basis":
        """With any doubted deaths left out of the larger areas, the whole and every contrast."""
        source, trend = self.source, self.trend
        if isinstance(source, Fitted) or (counts := sound_counts(source)) is source:
            return self
        if trend is not None:
            again = Trend(counts, trend._estimand, trend.levels, trend.findings)
            return self.of_trend(self.places, again, self.kept)
        return replace(self, source=counts)  # Only the areas' results are known, and they stand.

    @cached_property
    def place_of_area(self) -> Ints:
        """The place of each of the source's areas."""
        return self.places.rows_of(self.source.areas[ID])

    @cached_property
    def scopes(self) -> list[Scope]:
        """The areas, each level and the whole. A level that the source has keeps its scope."""
        areas, places, larger = self.source.areas, self.places, []
        for level, units in zip(places.levels, places.units[1:], strict=False):
            labels = [places.ids[place] for place in units[self.place_of_area]]
            is_own = level in areas and list(map(text, areas[level])) == labels
            larger.append(Scope.by(areas[[level]] if is_own else pd.DataFrame({level: labels})))
        return [Scope.of_areas(areas), *larger, self.source.whole]

    @cached_property
    def order(self) -> Ints:
        """For each place, its row among the units of all the scopes, or -1."""
        rows, start = np.full(len(self.places), -1), 0
        for scope, units in zip(self.scopes, self.places.units, strict=True):
            rows[units[self.place_of_area]] = start + scope.of_area
            start += len(scope)
        return rows

    @cached_property
    def results(self) -> list[Results]:
        """Those of each scope, or of the areas alone."""
        if self.estimand is None:
            return [self.known[self.scopes[0].key]]
        new = [scope for scope in self.scopes if scope.key not in self.known]
        made = self.source.all_results(self.estimand, new) if new else []
        found = {**self.known, **{s.key: each for s, each in zip(new, made, strict=True)}}
        return [found[scope.key] for scope in self.scopes]

    @property
    def record(self) -> Record:
        return self.results[0].record

    @property
    def pooled_record(self) -> Record:
        """How the whole's values were made. A benchmark leaves them unsmoothed."""
        record = self.results[-1].record
        return replace(record, smoothing=None) if "benchmark" in record.settings else record

    @property
    def is_fitted(self) -> bool:
        return isinstance(self.source, Fitted)

    @property
    def lacks_its_fit(self) -> bool:
        """Whether the areas were smoothed by a fit that is not at hand."""
        return self.record.smoothing is not None and not self.is_fitted

    @cached_property
    def strata(self) -> list[tuple[str, object]]:
        """The sex and the cause, or ``None``, of each stratum."""
        keys, cause = self.results[0].keys, self.source.observed.panel.cause
        if cause not in keys:
            return [(sex, None) for sex in keys["sex"].unique()]
        return list(group_rows(keys[["sex", cause]])[1].itertuples(index=False, name=None))

    @cached_property
    def periods(self) -> list[str | None]:
        return [window.label or None for window in self.source.observed.windows]

    @cached_property
    def years(self) -> list[float | None]:
        """Where each window stands on an axis of time."""
        return [middle_year(each) if each.years else None for each in self.source.observed.windows]

    @cached_property
    def lost_years(self) -> list[Period]:
        return unsound_years(self.source.observed, self.kept)

    @cached_property
    def lost(self) -> Bools:
        """Which windows are left out for every place."""
        return lost_windows(self.source.observed, self.kept)

    @cached_property
    def ends(self) -> tuple[int, int]:
        """The first and the last window that have counts, and are not lost."""
        return (0, 0) if self.trend is None else sound_ends(self.trend, self.kept)

    @property
    def ages(self) -> list[int | None]:
        ages = self.results[0].ages
        return [None] if ages is None else ages.tolist()

    def placed(self, by_scope: Sequence[Objects], absent: object = np.nan) -> Objects:
        """One array, from one for each of the first scopes in the order of their results."""
        rows = np.concatenate([each.ravel() for each in by_scope])
        units = sum(map(len, self.scopes[: len(by_scope)]))
        rows = rows.reshape(units, len(self.strata), -1, len(self.ages))
        rest = np.full((len(self.places) - units + 1, *rows.shape[1:]), absent)
        return np.concatenate([rows, rest])[self.order]

    def _estimates(self, by_scope: Sequence[Estimates]) -> Estimates:
        estimate, se, lci, uci = (
            self.placed([getattr(each, name) for each in by_scope])
            for name in ("estimate", "se", "lci", "uci")
        )
        return Estimates(estimate, se, lci, uci, self.placed([e.flags for e in by_scope], 0))

    @cached_property
    def values(self) -> Estimates:
        values = self._estimates([each.estimates for each in self.results])
        return without_doubted(values, self.lost[:, None])

    @cached_property
    def comparison(self) -> tuple[Floats, Floats] | None:
        """Whether each place is `called` higher or lower than the average, and its p-value."""
        if self.estimand is None or isinstance(self.estimand, YearsGained):
            return None
        tests = [
            attempt("The verdicts", lambda: self._against(scope, results))  # noqa: B023
            if len(scope) > 1
            else None
            for scope, results in zip(self.scopes[:-1], self.results, strict=False)
        ]
        found = [each for each in tests if each is not None]
        if not found or tests[: len(found)].count(None):
            return None
        p_value = self.placed([each.p_value for each in found])
        called = self.placed([each.called() for each in found])
        return np.where(np.isnan(p_value), np.nan, called), p_value

    def _against(self, scope: Scope, results: Results) -> verdicts.Verdicts:
        estimand, smoothing = self.estimand, self.record.smoothing
        assert estimand is not None
        if smoothing is not None and (self.trend is not None or smoothing.held):
            # The other areas' counts hold no covariate fixed, and keep years that a fit leaves out.
            own, whole = (
                each.estimates.reshaped(-1, len(self.strata), len(self.periods), len(self.ages))
                for each in (results, self.results[-1])
            )
            level = estimand.confidence
            return verdicts.Verdicts.of(*change_between(whole, own, level), 1 - level)
        tables = estimand.counted(self.source.observed.tables(scope))
        if isinstance(estimand, ExpectancyWithout):
            estimand = LifeExpectancy(estimand.method, estimand.ages)
        rest = rest_of_group(tables, group_rows(tables.keys[tables.strata_columns])[0])
        return verdicts.against(estimand, results, tables, rest)

    @cached_property
    def change(self) -> tuple[Estimates, Floats] | None:
        """The last window less the first, and whether each place is `called` rising or falling."""
        first, last = (self.source.observed.windows[end] for end in self.ends)
        if self.trend is None or first.overlaps(last):
            return None
        changes, called = zip(*map(self._change, self.scopes, self.results), strict=True)
        unlike = np.concatenate(list(map(self._loses_areas, self.scopes)))[self.order]
        change = without_doubted(self._estimates(changes), unlike[:, None, None, None])
        return change, self.placed(called)

    def _loses_areas(self, scope: Scope) -> Bools:
        """Which larger units lack so many people at an end, for doubt, that the ends are unlike."""
        panel, window = self.source.observed.panel, self.source.observed.window
        years = np.add.outer(self.ends, range(window)).ravel()
        people = np.nansum(panel.population[:, :, years], axis=(1, 3))
        left_out = (panel.doubted & ~panel.present)[:, :, years].any(axis=1)
        lacking, everyone = (sum_rows(v, scope.of_area) for v in (people * left_out, people))
        return np.asarray((lacking > MATERIAL_SHARE * everyone).any(axis=1) & (scope.name != AREA))

    def _change(self, scope: Scope, results: Results) -> tuple[Estimates, Objects]:
        assert self.trend is not None and self.estimand is not None
        for own in self.trend._scopes:
            if own.key == scope.key:  # The trend also flags what lies between the two windows.
                found = self.trend._change(own, *self.ends)
                flags = parse_flags(pd.Series(found["flag"].ravel()))
                change = Estimates(
                    found["estimate"], found["se"], found["lci"], found["uci"], flags
                )
                return change, signs(found["direction"], verdicts.DIRECTIONS)
        test = verdicts.of_change(self.source, self.estimand, scope, results.estimates, *self.ends)
        return test.difference, test.called()

    def yearly(self, sex: str, window: int) -> tuple[Floats, Floats]:
        """The deaths of all causes and the people in a window, shaped ``(year, place, age)``."""
        observed = self.source.observed
        years = slice(window, window + observed.window)
        by_scope = [
            observed.panel_of(scope).in_years(years).of_sex([sex]).by_sex()[:2]
            for scope in self.scopes
        ]
        deaths, people = np.concatenate(by_scope, axis=1)[:, self.order, 0].swapaxes(1, 2)
        absent = np.where(self.order < 0, np.nan, 0)[:, None]
        return deaths + absent, people + absent

    def at_age(self, age: int | None) -> Estimand | None:
        """The estimand at one of its ages. A fit keeps its work under the very same object."""
        if self.estimand is None or self.estimand.size == 1:
            return self.estimand
        return replace(self.estimand, ages=np.array([age]))  # type: ignore[type-var]


def signs(words: Objects, order: Sequence[str]) -> Floats:
    """-1, 0 or 1 for the first, second or third of three words, and otherwise NaN."""
    position = pd.Index(order).get_indexer(pd.Index(words.ravel(), dtype=object))
    return np.where(position < 0, np.nan, position - 1.0).reshape(words.shape)
