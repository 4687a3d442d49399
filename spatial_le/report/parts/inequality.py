"""Inequality in the lead: the gap of the worst fifth of areas, and the slope across deprivation."""

from contextlib import suppress
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_le.areas import stored
from spatial_le.areas.publishing import LEAST_DEATHS
from spatial_le.areas.quantiles import quantiles
from spatial_le.arrays import Bools, Floats
from spatial_le.counts.results import Results
from spatial_le.estimation.fitted import Fitted
from spatial_le.estimation.gaps import Gaps, gaps_of_worst
from spatial_le.estimation.observed import Windows
from spatial_le.estimation.scope import Scope
from spatial_le.estimation.slopes import Slopes, group_values, slopes_of
from spatial_le.exceptions import AreasError
from spatial_le.report.disclosure.digits import as_shown
from spatial_le.report.disclosure.ledger import LOST_IN_ROUNDING
from spatial_le.report.doubts import rows_in_doubt
from spatial_le.report.parts.layers import Indicator, Layer
from spatial_le.report.parts.notes import attempt, caution
from spatial_le.spatial.polygons import ID, numbers_in

GROUP = "rank"
FIFTH, TENTHS = 0.2, 10
FEWEST_FOR_FIFTHS, FEWEST_FOR_TENTHS = 10, 100
# The worst fifth of the people have over a fifth of the deaths, unless they are far younger.
FEWEST_IN_ALL = 200


@dataclass(frozen=True)
class Contrast:
    """A gap or a slope, with just the digits that are shown.

    ``series`` has a row for each sex and window, and ``now`` for each sex. ``change`` has one for
    each sex that has both ends: their figures ``before`` and ``after``, and the difference.
    """

    series: pd.DataFrame
    now: pd.DataFrame
    change: pd.DataFrame


@dataclass(frozen=True)
class Gradient:
    """The lead across the ordered groups of a column.

    ``values`` has a row for each sex and group, with the ``midpoint`` of its share of the people.
    ``scope`` is ``None`` if some areas have no group.
    """

    column: str
    values: pd.DataFrame
    slope: Contrast
    scope: Scope | None

    @property
    def size(self) -> int:
        return int(self.values[GROUP].nunique())


class Inequality:
    """Each part is ``None`` if it was not asked for or cannot be had.

    ``layers`` are the lead's in every window, once disclosure control is done.
    """

    def __init__(
        self, frame: gpd.GeoDataFrame, layers: list[Layer], deprivation: str | None
    ) -> None:
        self._frame, self._layers = frame, layers
        self._lead: Indicator = layers[0].indicator
        basis = self._lead.basis
        self.gap: Contrast | None = None
        self.gradient: Gradient | None = None
        if basis.lacks_its_fit or (estimand := basis.at_age(self._lead.age)) is None:
            if deprivation is not None and not basis.lacks_its_fit:
                caution("There is no slope index, as the closure of these results is not at hand.")
            return
        self._estimand = estimand
        if basis.places.area_count >= FEWEST_FOR_FIFTHS:
            self.gap = attempt("The gap", self._gap)
        if deprivation is not None:
            self.gradient = attempt(
                "The slope index", lambda: self._gradient(deprivation), asked_for=True
            )

    def _gap(self) -> Contrast:
        source = self._lead.basis.source
        gaps = gaps_of_worst(source, self._estimand, FIFTH)
        panel = source.observed.panel
        # One area's false figure would pass for a wider spread of them all.
        holds_doubted = not self._lead.basis.is_fitted and (panel.doubted & panel.present).any()
        safe = [
            self._deaths(source, source.whole, e)[0] >= FEWEST_IN_ALL
            and not (holds_doubted and e.doubted.any())
            for e in self._layers
        ]
        return self._contrast(gaps, safe)

    def _gradient(self, column: str) -> Gradient:
        lead, source = self._lead, self._lead.basis.source
        ranks = self._groups(column)[lead.basis.place_of_area]
        if not (known := ~np.isnan(ranks)).all():
            caution(f"The slope index leaves out the areas that have no {column!r}.")
            source = _of_areas(source, known)
        scope = Scope.by(pd.DataFrame({GROUP: ranks[known].astype(int)}))
        safe = [self._hides_its_areas(source, scope, layer) for layer in self._layers]
        slope = self._contrast(slopes_of(source, self._estimand, scope), safe)
        groups = group_values(source, self._estimand, scope)
        found = groups.errors.estimates(groups.values, groups.flags, lead.record.level)
        values = self._shown(groups.keys.assign(**found.columns(), people=groups.people))
        values = values[
            (values["period"] == (lead.period or "")) & values["sex"].isin(slope.now.index)
        ]
        share = values["people"] / values.groupby("sex")["people"].transform("sum")
        values = values.assign(midpoint=share.groupby(values["sex"]).cumsum() - share / 2)
        return Gradient(column, values, slope, scope if known.all() else None)

    def _hides_its_areas(self, source: Windows | Fitted, groups: Scope, layer: Layer) -> bool:
        """A group, less its areas that are shown, must not give away those that are withheld."""
        lead, fewest = self._lead, self._deaths(source, groups, layer).min()
        if lead.basis.is_fitted or not layer.withheld[lead.basis.places.areas].any():
            return bool(fewest >= LEAST_DEATHS)
        return lead.measure.by_age and fewest >= LOST_IN_ROUNDING * 10 ** (lead.places - 1)

    def _deaths(self, source: Windows | Fitted, scope: Scope, layer: Layer) -> pd.Series:
        """Those behind each unit's figure, for a layer's sex and window."""
        lead, tables = self._lead, self._estimand.counted(source.tables(scope))
        first = lead.age or int(lead.record.settings.get("min_age", 0))
        covered = (tables.ages >= first) & (tables.ages < (lead.record.max_age or np.inf))
        table = lead.rows(tables.keys.assign(deaths=tables.deaths[:, covered].sum(axis=1)))
        if layer.period is not None:
            table = table[table["period"] == layer.period]
        return table.loc[table["sex"] == layer.sex, "deaths"].reset_index(drop=True)

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        table = self._lead.rows(table)
        rounded = {
            n: as_shown(table[n].to_numpy(), self._lead.places) for n in ("estimate", "lci", "uci")
        }
        return table.assign(**rounded, period=table.get("period", ""))

    def _contrast(self, found: Gaps | Slopes, safe: list[bool]) -> Contrast:
        """A window is left out unless it is ``safe``, and the average is shown for it."""
        lead, basis = self._lead, self._lead.basis
        windows = pd.DataFrame(
            [
                (e.sex, e.period or "", basis.years[e.window], e.values.flags[-1] > 0)
                for e, is_safe in zip(self._layers, safe, strict=True)
                if is_safe and not np.isnan(e.values.estimate[-1])
            ],
            columns=["sex", "period", "year", "doubtful"],
        )
        series = windows.merge(self._shown(found.results().frame())).dropna(subset="estimate")
        series = series[~rows_in_doubt(series)]
        series["doubtful"] |= series["flag"] != "ok"

        def of(period: str | None) -> pd.DataFrame:
            return series[series["period"] == (period or "")].set_index("sex")

        if (now := of(lead.period)).empty:
            raise AreasError("Some group has too few deaths, or its figure is missing or withheld.")
        if basis.change is None:
            return Contrast(series, now, pd.DataFrame())
        start, end = (str(basis.periods[window]) for window in basis.ends)
        results: Results = (
            found.change(start, end, 0.0) if isinstance(found, Gaps) else found.change(start, end)
        )
        change = self._shown(results.frame()).set_index("sex")
        change = change.assign(before=of(start)["estimate"], after=of(end)["estimate"])
        change = change.dropna(subset=["before", "after", "lci"])
        estimate = change["after"] - change["before"]
        # The whole's change is flagged too where the population steps between the two ends.
        of_whole = pd.Series({s: basis.change[0][lead.cell(s, 0)].flags[-1] for s in lead.sexes})
        change = change.assign(
            estimate=estimate,
            lci=np.minimum(change["lci"], estimate),
            uci=np.maximum(change["uci"], estimate),
            doubtful=of(start)["doubtful"] | of(end)["doubtful"] | (of_whole > 0),
        )
        return Contrast(series, now, change)

    def _groups(self, column: str) -> Floats:
        """The column's own groups if it has few values, or else as many quantiles as it allows."""
        lead, frame = self._lead, self._frame
        values = pd.Series(numbers_in(frame, column))
        if values.nunique() < 2:
            raise AreasError(f"{column!r} does not differ between the areas.")
        if values.nunique() > TENTHS:
            observed = lead.basis.source.observed
            years = observed.panel.in_years(slice(lead.now, lead.now + observed.window))
            areas = observed.areas[[ID]].iloc[np.argsort(lead.basis.place_of_area)]
            counts = stored.count_values(areas, years.rolling(observed.window).all_causes())
            areas = pd.DataFrame({ID: areas[ID].array, column: values} | counts)
            for q in range(TENTHS if len(frame) >= FEWEST_FOR_TENTHS else 5, 1, -1):
                with suppress(AreasError):  # Ties or a large area left a group empty.
                    return quantiles(areas, column, q).to_numpy(float, na_value=np.nan)
        return values.rank(method="dense").to_numpy()


def _of_areas(source: Windows | Fitted, kept: Bools) -> Windows | Fitted:
    """The same source, for some of its areas."""
    observed, rows = source.observed, np.flatnonzero(kept)
    panel = observed.panel.for_areas(rows, observed.areas.iloc[rows].reset_index(drop=True))
    counts = Windows(panel, observed.window, observed.sexes)
    return (
        replace(source, counts=counts, rows=source.rows[rows])
        if isinstance(source, Fitted)
        else counts
    )
