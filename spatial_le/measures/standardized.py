"""Age-standardised rates and ratios."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats, Ints, Objects
from spatial_le.core.bands import merge_bands, ratio
from spatial_le.core.intervals import Estimates
from spatial_le.core.standardization import expected_deaths, mortality_ratio
from spatial_le.counts.counts import Counts
from spatial_le.counts.results import Results
from spatial_le.exceptions import CountsError, OptionError
from spatial_le.feedback.findings import one_warning
from spatial_le.measures.estimand import Formula, Rates, Values
from spatial_le.measures.rates import PERCENT, DirectRate, RateEstimand, Standard
from spatial_le.measures.reference import reference_rates
from spatial_le.measures.selection import Smoother, estimate
from spatial_le.reading.door import Names, Periods, Source, counts_from
from spatial_le.reading.pairing.all_ages import ONLY_INDIRECT, TotalDeaths


@one_warning
def standardized_rate(
    counts: Source,
    *,
    standard: Standard = "esp2013",
    min_age: int | None = None,
    max_age: int | None = None,
    by: Names = None,
    sex: Names = None,
    period: Periods = None,
    level: float = 0.95,
    posterior: Smoother | None = None,
) -> pd.DataFrame:
    """The directly standardised death rate per 100,000, with Dobson's limits.

    Parameters
    ----------
    counts, by, sex, period, level, posterior
        As for `life_expectancy`. Deaths by cause are added up, unless ``by`` names the cause:
        ``by=["area_id", "cause"]``.
    standard : {"esp2013", "esp1976", "who2000", "segi", "us2000"}, DataFrame or dict
        The standard population. Your own has ``age`` and ``weight``.
    min_age, max_age : int, optional
        Use only the ages from the first and below the second, as for premature mortality.

    Returns
    -------
    DataFrame
        The keys, ``estimate``, ``se``, ``lci``, ``uci``, ``flag``, ``rse`` and ``method``.

    Examples
    --------
    >>> counts = pd.DataFrame({"age": [0, 65], "deaths": [20, 50], "population": [10_000, 1000]})
    >>> sle.standardized_rate(counts, standard={0: 80, 65: 20})["estimate"].round().tolist()
    [1160.0]
    """
    options = {"standard": standard, "min_age": min_age, "max_age": max_age, "level": level}
    areas = counts_from(counts, by, period)
    return estimate(StandardizedRate, options, areas, by, sex, posterior).reported().frame()


@one_warning
def standardized_ratio(
    counts: Source,
    *,
    reference: Source | None = None,
    min_age: int | None = None,
    max_age: int | None = None,
    by: Names = None,
    sex: Names = None,
    period: Periods = None,
    level: float = 0.95,
    posterior: Smoother | None = None,
) -> pd.DataFrame:
    """The standardised mortality ratio, where 100 is the reference.

    Parameters
    ----------
    counts, by, sex, period, level, posterior
        As for `standardized_rate`. With a ``reference``, the deaths may be of all ages together,
        as ``read_counts(deaths, population)`` gives them.
    reference : DataFrame or path, optional
        Counts whose rates give the expected deaths. By default, all these areas together. Deaths
        in doubt are left out of it. Each sex, period and cause is set against its own, and persons
        are expected to die at their own sex's rates.
    min_age, max_age : int, optional
        Use only the ages from the first and below the second.

    Returns
    -------
    DataFrame
        The usual result columns, and the ``observed`` and ``expected`` deaths.

    Examples
    --------
    >>> counts = pd.DataFrame({"age": [0, 65], "deaths": [20, 50], "population": [10_000, 1000]})
    >>> nation = counts.assign(deaths=[10, 25])
    >>> sle.standardized_ratio(counts, reference=nation)["estimate"].round().tolist()
    [200.0]
    """
    options = {"reference": reference, "min_age": min_age, "max_age": max_age, "level": level}
    areas = counts_from(counts, by, period, allow_total_deaths=True)
    return estimate(StandardizedRatio, options, areas, by, sex, posterior).reported().frame()


class StandardizedRate(DirectRate):
    """The deaths of 100,000 people of the standard population, at these rates."""

    name = "standardized_rate"
    takes = ("standard",)

    def weights(self, tables: Counts) -> tuple[Ints, Bools, Floats]:
        ages, shares = self.standard_shares(tables.ages)
        return ages, shares > 0, shares


class StandardizedRatio(RateEstimand):
    """Deaths per 100 that are expected at the reference's rates."""

    name = "standardized_ratio"
    takes = ("reference",)

    def scale(self, reference: Counts) -> Floats:
        """What a ratio of 1 is shown as, in each table."""
        return np.full(len(reference), PERCENT)

    def formula(self, tables: Counts) -> Formula:
        reference, usual = self.reference_for(tables)
        used, scale = self.bands(reference.ages), self.scale(reference)

        def measured(rates: Rates) -> Values:
            deaths, people = (
                merge_bands(each, rates.ages, reference.ages)[..., used]
                for each in (rates.deaths, rates.population)
            )
            expected = expected_deaths(people, usual[rates.rows][..., used])
            return Values((scale[rates.rows] * ratio(deaths.sum(axis=-1), expected))[..., None])

        return measured

    def slopes(self, formula: Formula, usual: Rates) -> Floats:
        """Each table's own people are its weights."""
        expected = usual.deaths * np.isin(usual.ages, usual.ages[self.bands(usual.ages)])
        return (
            ratio(expected, expected.sum(axis=1, keepdims=True))[..., None]
            * formula(usual).values[:, None]
        )

    def observed(self, tables: Counts) -> Results:
        deaths, people, expected, scale = self._against_reference(tables)
        shares = tables.shares[self.bands(tables.ages)]
        smr = mortality_ratio(deaths, people, expected, shares, self.level)
        return self.results(tables, smr.scaled(scale)[:, None])

    def columns(
        self, tables: Counts, own: Estimates, companions: Mapping[str, Estimates]
    ) -> dict[str, Objects]:
        deaths, _, expected, _ = self._against_reference(tables)
        return {"rse": own.rse, "observed": deaths.sum(axis=1), "expected": expected}

    def deaths_per_unit(self, tables: Counts) -> Floats:
        """The deaths that one unit of it stands for, in each table."""
        _, _, expected, scale = self._against_reference(tables)
        return ratio(expected, scale)

    def _against_reference(self, tables: Counts) -> tuple[Floats, Floats, Floats, Floats]:
        """The deaths and people of the bands in use, the deaths expected, and the scale."""
        reference, usual = self.reference_for(tables)
        banded, used = tables.in_bands(reference.ages), self.bands(reference.ages)
        people = banded.population[:, used]
        return (
            banded.deaths[:, used],
            people,
            expected_deaths(people, usual[:, used]),
            self.scale(reference),
        )

    def reference_for(self, tables: Counts) -> tuple[Counts, Floats]:
        """The reference, row for row, and the death rates that it expects."""
        if isinstance(tables, TotalDeaths) and self.reference is None:
            raise CountsError(f"There is no reference. {ONLY_INDIRECT}")
        if isinstance(tables, TotalDeaths) and (self.min_age or self.max_age is not None):
            raise OptionError(
                "min_age= and max_age= need deaths by age, and these are of all ages."
            )
        return reference_rates(tables, self.reference)
