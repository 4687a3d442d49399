"""A measure followed over time, for areas, their larger areas and the whole."""

import io
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy

from spatial_le.arrays import Objects
from spatial_le.atomic import check_kind, replacing
from spatial_le.core.bands import ratio
from spatial_le.core.flags import MEANINGS, Flag
from spatial_le.counts.grouping import locate
from spatial_le.counts.periods import Period
from spatial_le.counts.record import Record
from spatial_le.estimation import verdicts
from spatial_le.estimation.decomposition import DecompositionOptions, parts_between
from spatial_le.estimation.fitted import Fitted
from spatial_le.estimation.observed import all_causes_of
from spatial_le.estimation.parts import Units
from spatial_le.estimation.reconciled import Reconciled
from spatial_le.estimation.scope import Scope
from spatial_le.exceptions import AreasError, OptionError
from spatial_le.feedback.display import ShownAsTables
from spatial_le.feedback.findings import gathering, one_warning, warn
from spatial_le.feedback.options import one_of
from spatial_le.feedback.wording import counted, some
from spatial_le.measures.age_rates import AgeRates
from spatial_le.measures.life_expectancy import LifeExpectancy
from spatial_le.measures.rates import RateEstimand
from spatial_le.measures.table import MEASURES
from spatial_le.measures.tabulation import TableOptions
from spatial_le.reading.labels.causes import doubt_completeness
from spatial_le.smoothing.annual.drawn import GaussianFit
from spatial_le.trends import choosing, columns, overview, saving
from spatial_le.trends.choosing import WindowLabel
from spatial_le.trends.inequalities import Inequalities
from spatial_le.trends.levels import UNMAPPED, has_polygon
from spatial_le.trends.unusual import unusual_areas

# What is wrong with counts stays wrong between two windows.
_OF_COUNTS = Flag.APPORTIONED | Flag.DOUBTFUL_DEATHS | Flag.POPULATION_BREAK


class Trend(Inequalities, ShownAsTables):
    """A measure over time: what `Areas.trend` and `spatial_le.trend` return.

    Attributes
    ----------
    series : DataFrame
        The estimates, as one long table.
    periods : list of str
        The windows' labels, in order.
    window : int
        How many years each pools.
    areas : DataFrame
        Each area's ``area_id``, ``name`` and larger areas.
    levels : list of str
        The columns that name the larger areas, smallest first.
    within, cause : str or None
        The first of those, and the column of causes.
    membership : DataFrame
        The areas in each unit of each scope.
    unmapped : list of str
        The areas that were kept though they have no polygon.
    record : Record
        What the estimates are. `method` is its text.
    findings : DataFrame
        What the checks across years doubt: ``area_id, sex, period, severity, code, message``.
    diagnostics : Series or None
        How well the model fitted, if the trend is smoothed.

    Examples
    --------
    >>> trend = sle.trend(sle.datasets.london_series(), by="borough", window=5)  # simulated
    >>> trend.periods[0], trend.periods[-1]
    ('2001-2005', '2016-2020')
    """

    def __reduce__(self) -> tuple[Callable[..., "Trend"], tuple[bytes]]:
        buffer = io.BytesIO()
        saving.save(buffer, self._saved())
        return _unpickled, (buffer.getvalue(),)

    @property
    def diagnostics(self) -> pd.Series | None:
        """How well the model fitted, if the trend is smoothed."""
        source = self._source
        if not isinstance(source, Fitted) or not isinstance(source.fit, GaussianFit):
            return None
        figures = dict(source.fit.diagnostics)
        if isinstance(source, Reconciled) and source.causes is not None:
            fits = pd.DataFrame([each.fit.diagnostics for each in source.causes.causes if each])
            figures["causes_converged"] = fits["converged"].min()
            figures["causes_dispersion"] = fits["dispersion"].max()
        sds = {f"sd_{name.replace(' ', '_')}": sd for name, sd in source.fit.sds.items()}
        return pd.Series(figures | sds, dtype=float)

    @one_warning
    def change(self, start: WindowLabel = None, end: WindowLabel = None) -> pd.DataFrame:
        """A later window's estimate less an earlier one's.

        Parameters
        ----------
        start, end : label or year, optional
            Two of `periods` that share no year. By default the first and the last.

        Returns
        -------
        DataFrame
            The keys of `series` without ``period``; ``start, end, estimate, se, lci, uci``;
            ``p_value``; ``p_adjusted``, by Benjamini and Hochberg's method among the units of one
            scope, sex and age; ``direction``; and ``flag``. The direction is ``rising`` or
            ``falling`` where ``p_adjusted`` is at most ``1 - level``, and otherwise ``unclear``.
            A smoothed trend has ``p_decline`` too.

        Examples
        --------
        >>> trend = sle.trend(sle.datasets.london_series(), by="borough")  # simulated
        >>> change = trend.change(end="2017-2019")
        >>> change.loc[change["scope"] == "all", ["sex", "start", "end", "direction"]]
               sex      start        end direction
        66  female  2001-2003  2017-2019    rising
        67    male  2001-2003  2017-2019    rising
        """
        first, last = self._two_windows(("start", start), ("end", end))
        ends = pd.DataFrame({"start": [self.periods[first]], "end": [self.periods[last]]})
        parts = [self._change(scope, first, last) for scope in self._scopes]
        return self._table(self._scopes, parts, ends, self._change_record(first, last))

    @one_warning
    def unusual(self) -> pd.DataFrame:
        """How each area's course departs from that of all areas.

        A straight line is fitted to the log of each area's deaths over those expected at all
        areas' rates in each year. It uses every year that is not in doubt, the sexes together,
        and the ages and causes that the measure covers.

        Returns
        -------
        DataFrame
            A row for each area. ``estimate``, with ``se, lci, uci``, is the line's rise from the
            first year to the last, and ``ratio`` its exponential: at 1.2, the area's death rate
            has gained 20% on that of all areas. ``direction`` is ``better`` or ``worse`` where
            ``p_adjusted`` is at most 0.1, and otherwise ``in line``, as it is wherever the
            population steps. In a smoothed trend the estimates and ``direction`` are the model's,
            with ``p_worse``; ``p_value``, ``p_adjusted`` and ``direction_unsmoothed`` are the
            test's. The model names an area on its own adjusted evidence, or where its limits bear
            out the test's verdict.

        Examples
        --------
        >>> trend = sle.trend(sle.datasets.london_series(), by="borough")  # simulated
        >>> sorted(set(trend.unusual()["direction"]))
        ['better', 'in line', 'worse']
        """
        found = unusual_areas(self._source, self._estimand, self.record, int(self._ages.min()))
        found.insert(1, "name", found["area_id"].map(self.areas.set_index("area_id")["name"]))
        return self._said.labelled(found)

    @one_warning
    def to_areas(
        self, period: WindowLabel = None, *, since: WindowLabel = None, cause: str | None = None
    ) -> gpd.GeoDataFrame:
        """The polygons with one window's counts and estimates, and their change since another.

        Parameters
        ----------
        period : label or year, optional
            One of `periods`. By default the last.
        since : label or year, optional
            An earlier one that shares no year with it. By default the first, and if that does
            share one, there are no columns of change.
        cause : str, optional
            Which cause, if the trend has several. The count columns hold all causes.

        Returns
        -------
        GeoDataFrame
            The usual columns, such as ``e0_f``; and the change, ``d0_f``, with ``_se``, ``_lci``,
            ``_uci``, ``_dir``, ``_flag`` and ``d_f_method``. The change in a rate is ``d_f``.
            The `unmapped` areas have no row.

        Examples
        --------
        >>> areas = sle.datasets.london()  # simulated
        >>> trend = areas.le.trend(sle.datasets.london_series(), period="2001-2010", window=5)
        >>> [name for name in trend.to_areas() if name.startswith("d0_m")]
        ['d0_m', 'd0_m_se', 'd0_m_lci', 'd0_m_uci', 'd0_m_dir', 'd0_m_flag']
        """
        if self._polygons is None:
            raise AreasError("This trend has no polygons. Make it with gdf.le.trend(counts).")
        last = self._window("period", period, default=-1)
        strata, found = choosing.strata_of(self._strata, self.cause, cause), self._results[0]
        mapped = np.flatnonzero(has_polygon(self._polygons))
        panel = self._source.observed.panel.in_years(slice(last, last + self.window))
        counts = panel.for_areas(mapped, panel.areas.iloc[mapped]).rolling(self.window)
        rows = np.arange(len(found.keys)).reshape(-1, len(self._strata), len(self._windows))
        results = found.rows(rows[mapped][:, strata, last].ravel())
        results = replace(results, record=self.record.with_settings(cause=cause))
        polygons = self._polygons.iloc[mapped].drop(columns=UNMAPPED, errors="ignore")
        frame = columns.with_window(polygons, counts.all_causes(), results)
        if since is None and self._usable[0].overlaps(self._windows[last]):
            warn(
                "no_change",
                f"There are no columns of change, since every window before {self.periods[last]} "
                "shares a year with it. Choose a later period=, or a shorter window=.",
            )
            return frame
        first, _ = self._two_windows(("since", since), ("period", period))
        change = {
            name: v[mapped][:, strata]
            for name, v in self._change(self._scopes[0], first, last).items()
        }
        record = self._change_record(first, last).with_settings(cause=cause)
        return columns.with_change(frame, results, change, record)

    @one_warning
    def rates(self) -> pd.DataFrame:
        """The areas' deaths per person-year in each window, smoothed if the trend is.

        Returns
        -------
        DataFrame
            A row for each ``area_id``, ``sex``, ``period`` and ``age``, with the usual columns.
            Counts by cause give a row for each, and those add up to the rate of all causes.

        Examples
        --------
        >>> trend = sle.trend(sle.datasets.london_series(), by="borough", window=20)  # simulated
        >>> trend.rates().shape[0] == 33 * 2 * 19
        True
        """
        self._require_ages("rates by age")
        estimand = AgeRates(self._source.observed.panel.ages, self.record.level)
        return replace(self._source.results(estimand), more={}).frame()

    @one_warning
    def decompose(
        self,
        start: WindowLabel = None,
        end: WindowLabel = None,
        *,
        ages: Sequence[int] | None = None,
        age: int | None = None,
        margins: bool = False,
        against: str | None = None,
        period: WindowLabel = None,
        **options: Unpack[TableOptions],
    ) -> pd.DataFrame:
        """Each age's and cause's part of the change in life expectancy, or of a gap in it.

        A trend by cause explains life expectancy too, whichever rate it follows.

        Parameters
        ----------
        start, end
            As for `change`.
        ages, margins
            As for `spatial_le.decompose`.
        age : int, optional
            Explain life expectancy at this age. By default it is the trend's first.
        against : str, optional
            One of `levels`, or ``"all"``. In place of a change, explain each smaller unit's life
            expectancy less that of its unit there.
        period : label or year, optional
            The window of that gap. By default the last.
        **options
            How the life table is built, such as ``closure``, if the trend is by cause.

        Returns
        -------
        DataFrame
            The keys of `change`, or ``period`` and ``against``; then the columns of
            `spatial_le.decompose`.

        Examples
        --------
        >>> trend = sle.trend(sle.datasets.london_series(), by=[], sex="male")  # simulated
        >>> trend.decompose(ages=[0, 65])["share"].sum().round(6).item()
        1.0
        """
        expectancy = self._explained(age, options)
        if against is None:
            if period is not None:
                raise OptionError(
                    "period= is for a gap. Pass against= too, or use start= and end=."
                )
            first, last = self._two_windows(("start", start), ("end", end))
            sides = [(Units(s, None, last), Units(s, None, first)) for s in self._scopes]
            when = {"start": self.periods[first], "end": self.periods[last]}
        else:
            if start is not None or end is not None:
                raise OptionError("against= explains a gap in one period=. Drop start= and end=.")
            names = [scope.name for scope in self._scopes]
            level = names.index(one_of("against", against, names[1:]))
            larger, window = self._scopes[level], self._window("period", period, default=-1)
            sides = [
                (Units(scope, None, window), Units(larger, scope.within(larger), window))
                for scope in self._scopes[:level]
            ]
            when = {"period": self.periods[window], "against": against}
        frames = []
        for ours, theirs in sides:
            parts, scope = parts_between(self._source, expectancy, ours, theirs, ages), ours.scope
            units = self._units(scope).iloc[locate(parts.keys, scope.units)].reset_index(drop=True)
            keys = pd.DataFrame({"scope": scope.name, **units, "sex": parts.keys["sex"], **when})
            frames.append(replace(parts, keys=keys).frame(margins))
        return pd.concat(frames, ignore_index=True)

    def rate_ratios(self) -> pd.DataFrame:
        """The factor by which each covariate multiplies the death rates, in the middle year.

        Returns
        -------
        DataFrame
            As `Posterior.rate_ratios`.

        Examples
        --------
        >>> areas = sle.datasets.london().query("borough == 'Camden'")  # simulated
        >>> counts = sle.datasets.london_counts().merge(areas[["area_id"]])
        >>> trend = areas.le.trend(counts, smooth=True, covariates=["deprivation"], seed=1)
        >>> bool((trend.rate_ratios()["estimate"] > 1).all())
        True
        """
        return self._model().rate_ratios(self.record.level)

    def holding(self, values: Mapping[str, float] | None = None, **more: float) -> "Trend":
        """The same smoothed trend, with covariates set to one value everywhere.

        Parameters
        ----------
        values, **more
            As for `Posterior.holding`.

        Returns
        -------
        Trend

        Examples
        --------
        >>> areas = sle.datasets.london().query("borough == 'Camden'")  # simulated
        >>> counts = sle.datasets.london_counts().merge(areas[["area_id"]])
        >>> trend = areas.le.trend(counts, smooth=True, covariates=["deprivation"], seed=1)
        >>> "deprivation held at 20" in trend.holding(deprivation=20).method
        True
        """
        held = self._model().holding({**(values or {}), **more})
        return Trend(held, self._estimand, self.levels, self.findings, self._polygons)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the trend with its counts, polygons and any fit, for later releases to read.

        Parameters
        ----------
        path : str or path
            As for `Posterior.save`.

        Examples
        --------
        >>> sle.trend(sle.datasets.london_counts(), by="borough").save("boroughs.trend")
        """
        check_kind(path, ".trend")
        with replacing(path) as scratch:
            saving.save(scratch, self._saved())

    @classmethod
    @one_warning
    def load(cls, path: str | os.PathLike[str]) -> "Trend":
        """Read a trend that `save` wrote. Nothing is fitted again.

        Parameters
        ----------
        path : str or path
            A damaged file is refused, as is one in a newer format.

        Returns
        -------
        Trend

        Examples
        --------
        >>> sle.trend(sle.datasets.london_counts(), by="borough").save("boroughs.trend")
        >>> sle.Trend.load("boroughs.trend").window
        3
        """
        return cls(*saving.load(path))

    def _reported(self) -> "Trend":
        first = self._results[0]
        usable = np.resize([each in self._usable for each in self._windows], len(first.keys))
        first.rows(np.flatnonzero(usable)).reported()
        return self

    def _saved(self) -> saving.Saved:
        return saving.Saved(
            self._source, self._estimand, self.levels, self.findings, self._polygons
        )

    def _model(self) -> Fitted:
        if not isinstance(self._source, Fitted):
            raise OptionError("This trend has no model. Make it with smooth=True and covariates=.")
        return self._source

    def _explained(self, age: int | None, options: Mapping[str, Any]) -> LifeExpectancy:
        """The life expectancy whose parts are asked for."""
        if type(self._estimand) is LifeExpectancy:
            if options:
                raise OptionError(f"The parts are of this trend's own table. Drop {some(options)}.")
            at = np.array([self._ages[0] if age is None else age])
            return replace(self._estimand, ages=at, simulation=None)
        counts = self._source.observed
        if counts.panel.cause is None:
            raise OptionError(
                f"Only life expectancy has parts, and this trend is of {self.record.measure!r}. "
                "Make it again without measure=, or with by='cause'."
            )
        self._require_ages("life expectancy")
        causes = sorted(map(str, counts.panel.strata[counts.panel.cause].unique()))
        doubt_completeness(causes, "The table of counts")
        own = self.record.method.options() if self.record.method else {"level": self.record.level}
        table = {name: own[name] for name in own if name not in ("zero_deaths", "suppress")}
        every = all_causes_of(counts.panel).rolling(1)
        return DecompositionOptions(age=age, table=table | dict(options)).expectancy(every)

    def _title(self, age: int) -> str:
        return MEASURES[self.record.measure].describe(self.record, age)

    def _sections(self) -> tuple[str, dict[str, pd.DataFrame]]:
        span = Period.pooling(self._source.observed.panel.periods)
        length = len(self._windows[0].years) or self.window
        heading = (
            f"{self._title(int(self._ages[0]))} in {counted(len(self.areas), 'area')}, "
            f"{span.label or 'undated'}, in {counted(len(self.periods), 'window')} of "
            f"{counted(length, 'year')}" + (" (simulated)" if self.simulated else "")
        )
        return heading, overview.sections(self)

    def _change(self, scope: Scope, first: int, last: int) -> dict[str, Objects]:
        """Its columns, shaped ``(unit, stratum, age)``."""
        series = self._results[self._scopes.index(scope)].estimates
        found = verdicts.of_change(self._source, self._estimand, scope, series, first, last)
        counts = self._source.as_fitted if isinstance(self._source, Fitted) else self._source
        doubts = counts.panel_of(scope).flags_for(self._strata) & _OF_COUNTS.value
        # A step in the population parts the two windows even if it falls in neither.
        doubts[..., first + self.window : last] &= Flag.POPULATION_BREAK.value
        flags = np.bitwise_or.reduce(doubts[..., first : last + self.window], axis=-1)[..., None]
        if isinstance(self._estimand, RateEstimand) and self._estimand.reference_moves:
            flags |= Flag.REFERENCES_DIFFER.value
            warn(
                "references_differ",
                f"In this change {MEANINGS[Flag.REFERENCES_DIFFER]}, each its own window's, so it "
                "shows movement against the reference and not in mortality. Give reference= the "
                "counts of one period, or use measure='standardized_rate'.",
            )
        change, direction = found.difference.flagged(flags), found.words(verdicts.DIRECTIONS)
        if scope is self._scopes[0]:  # A larger area is flagged for a far smaller fault.
            direction[verdicts.in_doubt(change)] = "unclear"
        numbers, tests = change.columns(), found.tests()
        if isinstance(self._source, Fitted):
            tests["p_decline"] = scipy.special.ndtr(
                -ratio(found.difference.estimate, found.difference.se)
            )
        flag = numbers.pop("flag")
        return numbers | tests | {"direction": direction, "flag": flag}

    def _change_record(self, first: int, last: int) -> Record:
        return replace(self.record, measure="change").with_settings(
            of=self.record.measure, start=self.periods[first], end=self.periods[last]
        )


def _unpickled(saved: bytes) -> Trend:
    with gathering():
        return Trend(*saving.load(io.BytesIO(saved)))
