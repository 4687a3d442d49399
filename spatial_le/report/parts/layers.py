"""What the map, the table and the profiles show: a value for every place, and what it is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.core.flags import Flag
from spatial_le.core.intervals import Estimates
from spatial_le.counts.record import Record
from spatial_le.estimation.verdicts import in_doubt
from spatial_le.language import names
from spatial_le.language.phrases import from_to
from spatial_le.measures.table import MEASURES, Measure
from spatial_le.report.disclosure.digits import as_shown, decimals_for
from spatial_le.report.disclosure.figures import totals_of, without_telling_flags
from spatial_le.report.doubts import without_doubted
from spatial_le.report.parts import verdicts
from spatial_le.report.parts.basis import Basis
from spatial_le.report.parts.verdicts import Verdicts

NEARLY_ALL, FEWEST_TO_SHARE = 0.9, 5
# An area is named only if chance would give one so far out on fewer than this share of maps.
NAMED_BY_CHANCE = 0.005


@dataclass(frozen=True, eq=False)
class Indicator:
    """A measure at one age and for one cause, or for all.

    Attributes
    ----------
    places
        The number of decimals that it is shown with.
    now
        The window that the page opens with.
    withheld
        What must be withheld whatever the counts, shaped as the basis's values.
    """

    basis: Basis
    age: int | None
    cause: object
    sexes: list[str]
    places: int
    now: int
    withheld: Bools | None = None

    @classmethod
    def all_of(cls, basis: Basis) -> Iterator["Indicator"]:
        """One for each cause and age of a basis, at its last window."""
        measure, sexes = MEASURES[basis.record.measure], [sex for sex, _ in basis.strata]
        for cause in dict.fromkeys(cause for _, cause in basis.strata):
            own = [each == cause for _, each in basis.strata]
            places = decimals_for(measure, basis.values.estimate[:, own])
            for age in basis.ages:
                yield cls(basis, age, cause, list(dict.fromkeys(sexes)), places, basis.ends[1])

    @property
    def measure(self) -> Measure:
        return MEASURES[self.basis.record.measure]

    @cached_property
    def record(self) -> Record:
        return self.basis.record.with_settings(cause=self.cause)

    @property
    def period(self) -> str | None:
        return self.basis.periods[self.now]

    @property
    def phrase(self) -> str:
        """Its title within a sentence. Whether it is smoothed is said beside it."""
        return names.phrase(self.measure, replace(self.record, smoothing=None), self.age)

    def amount(self, value: float, *, signed: bool = False) -> str:
        """A size or a difference, with its unit."""
        return names.amount(self.measure, value, self.places, signed=signed)

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """Its rows among those of a contrast that was taken of its basis."""
        table, cause = table[table["sex"].isin(self.sexes)], self.basis.source.observed.panel.cause
        if self.cause is not None:
            table = table[table[cause] == self.cause]
        return table[table["age"] == self.age] if self.age is not None and "age" in table else table

    def cell(self, sex: str, window: int) -> tuple[slice, int, int, int]:
        """Where one layer lies in the arrays of the basis."""
        stratum = self.basis.strata.index((sex, self.cause))
        return slice(None), stratum, window, self.basis.ages.index(self.age)

    def layer(self, sex: str, window: int) -> "Layer":
        """One sex and window, before disclosure control."""
        basis, cell = self.basis, self.cell(sex, window)
        values = basis.values[cell]
        return Layer(
            indicator=self,
            sex=sex,
            kind="own" if window == self.now else "series",
            window=window,
            period=basis.periods[window],
            values=values if self.withheld is None else values.suppressed(self.withheld[cell]),
            record=self.record,
            pooled_record=basis.pooled_record,
            called=basis.comparison and basis.comparison[0][cell],
            p_value=basis.comparison and basis.comparison[1][cell],
        )

    def layers(self) -> list["Layer"]:
        """Those of every sex and window."""
        first, last = self.basis.ends
        return [self.layer(sex, n) for sex in self.sexes for n in range(first, last + 1)]


@dataclass(frozen=True, kw_only=True, eq=False)
class Layer:
    """One indicator for one sex and period.

    Attributes
    ----------
    kind
        The indicator's ``own`` period, that period under an ``other`` method, another window of
        its ``series``, or its ``change``.
    record, pooled_record
        How the areas' values were made, and the whole's.
    called, p_value
        The test of each place against the average, or of its change.
    overlaps
        Whether it is a window that shares years with those that are given in full.
    """

    indicator: Indicator
    sex: str
    kind: Literal["own", "other", "series", "change"]
    window: int
    period: str | None
    values: Estimates
    record: Record
    pooled_record: Record
    called: Floats | None = None
    p_value: Floats | None = None
    overlaps: bool = False

    @cached_property
    def shown(self) -> Estimates:
        """The values with only the digits that the page has."""
        values, places = self.values, self.indicator.places
        estimate, lci, uci = as_shown(np.array([values.estimate, values.lci, values.uci]), places)
        return replace(values, estimate=estimate, lci=lci, uci=uci)

    @cached_property
    def verdicts(self) -> Verdicts | None:
        """The middle grade goes by the limits on show, so that a reader can see the reason."""
        shown, high_is_good = self.shown, self.indicator.measure.high_is_good
        if self.called is None:
            return None
        called = np.where(np.isnan(shown.estimate), np.nan, self.called)
        if self.kind == "change":
            return verdicts.of_change(called, shown.lci, shown.uci, high_is_good)
        lci, uci = (limit - shown.estimate[-1] for limit in (shown.lci, shown.uci))
        if self.doubted[-1]:  # There is no average to be set against.
            called[:] = np.nan
        return verdicts.against_average(called, lci, uci, high_is_good)

    def changed(self, start: "Layer", change: Estimates, called: Floats) -> "Layer":
        """The change to this layer. It is the difference of the two figures on show."""
        change = change.suppressed(start.withheld | self.withheld)
        change = without_doubted(change, start.doubted | self.doubted)
        estimate = self.shown.estimate - start.shown.estimate + 0 * change.estimate
        lci, uci = np.minimum(change.lci, estimate), np.maximum(change.uci, estimate)
        values = without_telling_flags(replace(change, estimate=estimate, lci=lci, uci=uci))
        period = from_to(start.period, self.period)
        return replace(
            self, kind="change", period=period, values=values, called=called, overlaps=False
        )

    @property
    def withheld(self) -> Bools:
        return Flag.SUPPRESSED.within(self.values.flags)

    @property
    def doubted(self) -> Bools:
        """Which places have no figure, since it would rest on deaths in doubt."""
        return in_doubt(self.values)

    @property
    def modelled(self) -> Bools:
        """Which places' values are a model's. From a benchmark's level up, they are the counts'."""
        basis = self.indicator.basis
        is_direct = np.array([False, *map(basis.source.is_direct, basis.scopes[1:])])
        return ~is_direct[basis.places.tiers] & (self.record.smoothing is not None)

    @property
    def totals(self) -> Ints:
        """The place whose deaths each one's value tells of."""
        return totals_of(self.modelled, self.indicator.basis.places.parents)

    @cached_property
    def shared_flags(self) -> Flag:
        """Those on nearly every area with a value. They are stated once, and mark no area out."""
        areas = self.values[self.indicator.basis.places.areas]
        flags = areas.flags[~np.isnan(areas.estimate)]
        if len(flags) < FEWEST_TO_SHARE:
            return Flag(0)
        raised = Flag(np.bitwise_or.reduce(flags).item())
        return Flag(sum(flag for flag in raised if flag.within(flags).mean() >= NEARLY_ALL))

    def standing_out(self, side: int) -> Ints:
        """The unflagged areas that are surely higher (1) or lower (-1), from the furthest out.

        They go by the limit that is nearest to the average, so that chance cannot lead the list.
        """
        places = self.indicator.basis.places
        if self.called is None or self.p_value is None or self.doubted[-1]:
            return np.zeros(0, dtype=np.int64)
        values, sure = self.values, self.p_value * places.area_count <= NAMED_BY_CHANCE
        sure &= (self.called == side) & (values.flags == 0) & ~np.isnan(values.estimate)
        areas = np.flatnonzero(sure[places.areas])
        return areas[np.argsort((-values.lci if side > 0 else values.uci)[areas], kind="stable")]


@dataclass(frozen=True)
class Overlay:
    """A view of the map that shows a layer's values, and colours its areas by another verdict."""

    layer: Layer
    view: str
    label: str
    title: str
    verdicts: Verdicts
