"""A last look at the counts as a whole."""

import numpy as np

from spatial_le.core.closures.base import Peers
from spatial_le.core.method import Method
from spatial_le.feedback.findings import warn
from spatial_le.feedback.wording import counted, some
from spatial_le.tables.counts import Counts
from spatial_le.tables.grouping import describe_row

HUMAN_LIFE_EXPECTANCY = (58, 95)
# No population on record loses this share a year of those aged 75 and over.
HIGHEST_RATE_FROM_75 = 0.25
FEWEST_DEATHS = 100


def report_missing(counts: Counts, source: str) -> None:
    """Warn of the tables that lack a count, and name the option that fills one."""
    missing = np.flatnonzero(np.isnan(counts.deaths + counts.population).any(axis=1))
    if len(missing):
        named = [describe_row(counts.keys, row) for row in missing[:5]]
        warn(
            "missing_counts",
            f"{source}: counts are absent, blank or suppressed in {counted(len(missing), 'table')} "
            f"({some(named + [''] * (len(missing) - len(named)))}). They are missing, not zero. "
            "To put a number in place of a mark such as '*', pass fill=2 or fill={'-': 0}.",
        )


def doubt_the_level(counts: Counts, source: str) -> None:
    """Deaths and population of different years give a life expectancy that no people has."""
    pool = Peers.pooling("persons", counts.deaths, counts.population)
    if counts.ages[0] > 0 or counts.ages[-1] < 60 or pool.deaths.sum() < FEWEST_DEATHS:
        return
    old = counts.ages >= 75
    method = Method(open_age=int(counts.ages[counts.ages <= 85][-1]))
    e0 = method.table(counts.ages, pool.deaths, pool.population, pool).expectancy()[0, 0]
    low, high = HUMAN_LIFE_EXPECTANCY
    too_fast = pool.deaths[0, old].sum() > HIGHEST_RATE_FROM_75 * pool.population[0, old].sum()
    if e0 < low or e0 > high or too_fast:
        warn(
            "implausible",
            f"{source}: all areas together have a life expectancy of {e0:.1f}, with death rates "
            "far outside recent human experience. Do deaths and population cover the same years? "
            "The population must be person-years: if it is one year's under five years' deaths, "
            "pass years=5.",
        )
