"""Every verdict on an area: higher or lower than a benchmark, rising or falling, unusual or not.

A map tests many areas at once, so each is called by Benjamini and Hochberg's rule among the areas
of one stratum, period and age. One whose interval excludes zero, but which the rule does not call,
has a middle grade: it may be chance among so many.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy

from spatial_le.arrays import Bools, Floats, Ints, Objects
from spatial_le.core.bands import missing_like, ratio
from spatial_le.core.change import change_between
from spatial_le.core.closures.base import Peers
from spatial_le.core.flags import Flag
from spatial_le.core.intervals import Estimates, two_sided_p
from spatial_le.core.saddlepoint import binomial_score
from spatial_le.core.standardization import expected_deaths, mortality_ratio, weighted_rate
from spatial_le.counts.counts import Counts
from spatial_le.counts.grouping import group_rows
from spatial_le.counts.results import Results
from spatial_le.estimation.fitted import Fitted
from spatial_le.estimation.observed import Windows
from spatial_le.estimation.scatter import at_usual_rates
from spatial_le.estimation.scope import AREA, Scope
from spatial_le.exceptions import OptionError
from spatial_le.measures.estimand import Estimand, observed_rates
from spatial_le.measures.rates import RateEstimand
from spatial_le.measures.reference import reference_rates
from spatial_le.measures.standardized import StandardizedRatio
from spatial_le.measures.tabulation import CELLS_PER_BLOCK, TableEstimand

LEVELS = ("lower", "similar", "higher")
DIRECTIONS = ("falling", "unclear", "rising")
COURSES = ("better", "in line", "worse")


@dataclass(frozen=True)
class Verdicts:
    """Differences shaped ``(area, ...)``, and the p-values of none. Each further axis is a map.

    ``rate`` is the share of the areas named that may be named falsely.
    """

    difference: Estimates
    p_value: Floats
    p_adjusted: Floats
    rate: float

    @classmethod
    def of(
        cls, difference: Estimates, p_value: Floats, rate: float, maps: Ints | None = None
    ) -> "Verdicts":
        """``maps`` divides the first axis too, where that runs over several maps."""
        adjusted = np.full(p_value.shape, np.nan).reshape(len(p_value), -1)
        for rows in (
            pd.RangeIndex(len(p_value))
            .groupby(np.zeros(len(p_value)) if maps is None else maps)
            .values()
        ):
            for column, family in enumerate(p_value.reshape(adjusted.shape)[rows].T):
                tested = ~np.isnan(family)
                adjusted[rows[tested], column] = scipy.stats.false_discovery_control(family[tested])
        return cls(difference, p_value, adjusted.reshape(p_value.shape), rate)

    def called(self, *, adjust: bool = True) -> Ints:
        """1 for a clear excess, -1 for a clear lack, or 0. Unadjusted, the interval decides."""
        side = _side(self.difference.lci, self.difference.uci)
        return side * (self.p_adjusted <= self.rate) if adjust else side

    def words(self, names: Sequence[str], *, adjust: bool = True) -> Objects:
        """The first, middle or last of three names."""
        return np.array(names, dtype=object)[1 + self.called(adjust=adjust)]

    def tests(self) -> dict[str, Objects]:
        """The columns ``p_value`` and ``p_adjusted``."""
        return {"p_value": self.p_value, "p_adjusted": self.p_adjusted}


def grades(called: Ints, lci: Floats, uci: Floats) -> Ints:
    """2 or -2 where a difference is `called`, 1 or -1 where only its limits exclude zero, or 0."""
    return np.where(called == 0, _side(lci, uci), 2 * called)


def in_doubt(estimates: Estimates) -> Bools:
    """Which areas get no verdict, since one that lost deaths would seem to do well."""
    return Flag.DOUBTFUL_DEATHS.within(estimates.flags)


def _side(lci: Floats, uci: Floats) -> Ints:
    return (lci > 0).astype(np.int64) - (uci < 0)


def of_change(
    source: Windows | Fitted,
    estimand: Estimand,
    scope: Scope,
    series: Estimates,
    start: int,
    end: int,
) -> Verdicts:
    """A later window of a scope's ``series`` less an earlier one, as ``(unit, stratum, age)``."""
    level, windows = estimand.confidence, len(source.observed.windows)
    series = series.reshaped(len(scope), -1, windows, estimand.size)
    before, after = series[:, :, start], series[:, :, end]
    if isinstance(source, Windows) or source.is_direct(scope):
        change, p_value = change_between(before, after, level)
    else:
        weights = source.weights[[end]] - source.weights[[start]]
        change = source.sums(estimand, scope, weights)[:, :, 0, : estimand.size]
        change = change.suppressed(Flag.SUPPRESSED.within(before.flags | after.flags))
        p_value = two_sided_p(ratio(change.estimate, change.se))
    if scope.name == AREA:  # A larger area is flagged for a far smaller fault.
        p_value = untested(untested(p_value, before), after)
    return Verdicts.of(change, p_value, 1 - level)


def against(estimand: Estimand, results: Results, tables: Counts, rest: Counts) -> Verdicts:
    """Each table's measure less that of its row of ``rest``, with the errors of both.

    Observed counts are tested as if both sides had one set of rates. An area's own standard error
    would not do: few deaths make it small, so that chance would find many areas better.
    """
    own, level, banded = results.estimates, estimand.confidence, tables.in_bands(rest.ages)
    smoothed = results.record.smoothing is not None
    if isinstance(estimand, TableEstimand):
        method = replace(estimand.method, suppress=False)
        if method.open_age is not None and method.open_age not in rest.ages:
            method = replace(method, open_age=None)
        estimand = replace(estimand, method=method)
        if not np.array_equal(method.bands(rest.ages), results.record.method.bands(tables.ages)):  # type: ignore[union-attr]
            if smoothed:
                raise OptionError(
                    "The benchmark has coarser age bands than the fit, so their life tables would "
                    "differ for that alone. Give it the areas' bands, or lower open_age to its own."
                )
            own = estimand.observed(banded).estimates
        theirs = (estimand.for_known_rates() if smoothed else estimand).observed(rest).estimates
        difference = Estimates.normal(
            own.estimate - theirs.estimate, own.se**2 + theirs.se**2, own.flags, level
        )
        p_value = two_sided_p(ratio(difference.estimate, difference.se))
    else:
        assert isinstance(estimand, RateEstimand)
        difference, p_value = change_between(
            *_rates(estimand, own if smoothed else None, banded, rest), level
        )
    if not smoothed:
        score = _score(estimand, banded, rest).reshape(p_value.shape)
        p_value = missing_like(
            np.where(score * difference.estimate > 0, two_sided_p(score), 1.0), p_value
        )
    difference = difference.missing(np.isnan(results.estimates.estimate))
    maps = group_rows(tables.keys[tables.strata_columns])[0]
    p_value = untested(missing_like(p_value, difference.estimate), results.estimates)
    return Verdicts.of(difference, p_value, 1 - level, maps)


def untested(p_value: Floats, estimates: Estimates) -> Floats:
    """False differences would lower the bar for the sound areas, so those in doubt get no test."""
    return np.where(in_doubt(estimates), np.nan, p_value)


def _rates(
    estimand: RateEstimand, own: Estimates | None, tables: Counts, rest: Counts
) -> tuple[Estimates, Estimates]:
    """The rest's rate and the table's, in terms in which the two can be compared."""
    if not isinstance(estimand, StandardizedRatio):
        estimand = replace(estimand, reference=estimand.reference or tables.whole())
        return estimand.observed(rest).estimates, own or estimand.observed(tables).estimates
    # Each area's people are its own weights, so its deaths are set against those at their rates.
    used, level = estimand.bands(tables.ages), estimand.level
    people = tables.population[:, used] * _sex_mix(estimand, tables)[:, None]
    theirs = weighted_rate(
        rest.deaths[:, used], rest.population[:, used], people, rest.shares[used], level
    )
    if own is None:
        deaths, shares = tables.deaths[:, used], tables.shares[used]
        return theirs, mortality_ratio(deaths, people, np.ones(len(tables)), shares, level)
    return theirs, own.scaled(estimand.deaths_per_unit(tables))


def _sex_mix(estimand: Estimand, tables: Counts) -> Floats:
    """The deaths that a ratio expects of each table, over those that it would by age alone."""
    if not isinstance(estimand, RateEstimand) or "reference" not in estimand.takes:
        return np.ones(len(tables))
    reference, rates = reference_rates(tables, estimand.reference)
    people, used = tables.in_bands(reference.ages).population, estimand.bands(reference.ages)
    by_age = ratio(reference.deaths, reference.population)
    return np.nan_to_num(
        ratio(*(expected_deaths(people[:, used], each[:, used]) for each in (rates, by_age))),
        nan=1.0,
    )


def _score(estimand: Estimand, tables: Counts, rest: Counts) -> Floats:
    """The normal score of each table's share of both sides' deaths, by the measure's weights."""
    known, score = estimand.for_known_rates(), np.empty((len(tables), estimand.size))
    formula, mix, dispersion = known.formula(tables), _sex_mix(estimand, tables), tables.dispersion
    for rates in observed_rates(tables, CELLS_PER_BLOCK):
        rows, people = rates.rows, rates.population * mix[rates.rows, None]
        deaths, everyone = rates.deaths + rest.deaths[rows], people + rest.population[rows]
        peers = Peers.pooling(rates.peers.sex, deaths, everyone)
        usual, shares = (
            at_usual_rates(replace(rates, peers=peers)),
            np.nan_to_num(ratio(people, everyone)),
        )
        per_death = np.nan_to_num(ratio(1.0, np.where(people > 0, usual.deaths, 0) * (1 - shares)))
        slopes = known.slopes(formula, usual)
        whole = formula(
            replace(usual, deaths=peers.deaths, population=peers.population, rows=rows[:1])
        )
        error = np.broadcast_to(2 * whole.error(), whole.values.shape)[0]
        for output in range(estimand.size):
            # Shares of deaths vary as more deaths of less weight would.
            weights = slopes[..., output] * per_death * dispersion[rows]
            own, both = (each / dispersion[rows] for each in (rates.deaths, deaths))
            score[rows, output] = binomial_score(
                own, both, shares, weights, np.full(len(rows), error[output])
            )
    return score
