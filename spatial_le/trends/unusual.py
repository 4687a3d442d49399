"""Which areas' courses depart from that of all areas."""

import numpy as np
import pandas as pd
import scipy

from spatial_le.arrays import Floats
from spatial_le.core import poisson_trend
from spatial_le.core.flags import Flag
from spatial_le.core.intervals import FEW_DEATHS, Estimates, two_sided_p
from spatial_le.counts.panel import Panel, every_combination
from spatial_le.counts.record import Record
from spatial_le.estimation.fitted import Fitted
from spatial_le.estimation.observed import Windows
from spatial_le.estimation.reconciled import Reconciled
from spatial_le.estimation.scope import Scope
from spatial_le.estimation.verdicts import COURSES, Verdicts
from spatial_le.exceptions import CountsError
from spatial_le.measures.cause_deleted import ExpectancyWithout, YearsGained
from spatial_le.measures.estimand import Estimand
from spatial_le.smoothing.annual.drawn import GaussianFit

# The share of the areas named that may be named falsely.
FALSE_DISCOVERIES = 0.1


def unusual_areas(
    source: Windows | Fitted, estimand: Estimand, record: Record, youngest: int
) -> pd.DataFrame:
    """The columns of `spatial_le.Trend.unusual`, with a row for each area and cause."""
    panel = source.observed.panel
    if len(panel.areas) < 2 or len(panel.periods) < 2:
        raise CountsError(
            "An area's course is set against the others', so it takes two areas and two years or "
            "more. Add them, or drop by= and period=."
        )
    causes, panels = _by_cause(panel, source.observed.sexes, estimand)
    tests = [_test(each, record, youngest) for each in panels]
    found = Estimates.stack([departure[:, None] for departure, _ in tests], axis=1)
    plain = Verdicts.of(found, np.column_stack([p for _, p in tests]), FALSE_DISCOVERIES)
    more = plain.tests() | {"direction": plain.words(COURSES)}
    if isinstance(source, Fitted) and not isinstance(estimand, ExpectancyWithout):
        assert isinstance(source.fit, GaussianFit)
        departures = source.fit.departures[..., None]
        if isinstance(source, Reconciled) and source.causes is not None:
            departures = source.causes.departures()
        mean, variance = departures[:, source.rows]
        every_year = np.ones((1, len(panel.periods)))
        flags = source.doubts(estimand, Scope.of_areas(source.areas), every_year)
        flags = np.bitwise_or.reduce(flags.reshape(len(mean), -1, mean.shape[1]), axis=1)
        found = Estimates.normal(
            mean, variance, flags | found.flags & ~Flag.FEW_DEATHS.value, record.level
        )
        score = found.estimate / found.se
        modelled = Verdicts.of(found, two_sided_p(score), FALSE_DISCOVERIES).words(COURSES)
        # The model has shrunk its estimates already, so adjusting them too names very few areas.
        # Those that the adjusted test names are kept, where the model's limits agree with it.
        agreed = np.select([found.lci > 0, found.uci < 0], ["worse", "better"], "")
        modelled = np.where(agreed == more["direction"], more["direction"], modelled)
        more = plain.tests() | {
            "p_worse": scipy.special.ndtr(score),
            "direction": modelled,
            "direction_unsmoothed": more["direction"],
        }
    # A step in the population would pass for a change in death rates.
    for name in {"direction", "direction_unsmoothed"}.intersection(more):
        more[name] = np.where(Flag.POPULATION_BREAK.within(found.flags), COURSES[1], more[name])
    columns = found.columns()
    flag = columns.pop("flag")
    columns |= {"ratio": np.exp(found.estimate)} | more | {"flag": flag}
    return every_combination([panel.areas[["area_id"]], causes]).assign(
        **{name: v.ravel() for name, v in columns.items()}
    )


def _by_cause(
    panel: Panel, sexes: list[str], estimand: Estimand
) -> tuple[pd.DataFrame, list[Panel]]:
    """The trend's causes, and the counts that it rests on for each, or for all together."""
    if "persons" in sexes:  # Each sex keeps its own level, and no death counts twice.
        sexes = ["persons"] if "persons" in panel.sexes else panel.sexes
    panel = panel.of_sex(sexes)
    if panel.cause is None:
        return pd.DataFrame(index=range(1)), [panel]
    labels = panel.strata[panel.cause]
    if isinstance(estimand, ExpectancyWithout):
        # A gain comes from the causes removed, and the life expectancy from those that remain.
        counted = labels.isin(estimand.without) == isinstance(estimand, YearsGained)
        return pd.DataFrame(index=range(1)), [panel.in_strata(counted.to_numpy())]
    causes = labels.drop_duplicates().reset_index(drop=True)
    return causes.to_frame(), [panel.in_strata(labels.eq(cause).to_numpy()) for cause in causes]


def _test(panel: Panel, record: Record, youngest: int) -> tuple[Estimates, Floats]:
    """The Poisson trend test, at the ages that the measure covers, without the years in doubt."""
    stop = None if record.max_age is None else np.searchsorted(panel.ages, record.max_age)
    bands = slice(np.searchsorted(panel.ages, youngest), stop)
    panel = panel.changed(lambda values: values[..., bands])
    deaths, population = panel.deaths, panel.population
    present = ~np.isnan(deaths.sum(axis=-1) + population.sum(axis=-1))
    usable = present & ~panel.doubted & ~panel.unsound
    usable &= ~Flag.SUPPRESSED_CAUSES.within(panel.flags)
    # Shares of deaths vary as more deaths of less weight would.
    slope = poisson_trend.departures(deaths / panel.dispersion(), population, usable)
    flags = (
        np.bitwise_or.reduce(panel.flags, axis=(1, 2))
        | Flag.MISSING_COUNTS.where((~present & present.any(axis=(0, 1))).any(axis=(1, 2)))
        | Flag.FEW_DEATHS.where(deaths.sum(axis=(1, 2, 3), where=usable[..., None]) < FEW_DEATHS)
    )
    p_value = np.where(np.isnan(slope.estimate), np.nan, two_sided_p(slope.z))
    return Estimates.normal(slope.estimate, slope.variance, flags, record.level), p_value
