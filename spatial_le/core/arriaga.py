"""Arriaga's (1984) decomposition of a difference in life expectancy at the first age."""

import numpy as np

from spatial_le.arrays import Floats, Ints
from spatial_le.core.bands import ratio
from spatial_le.core.closures.base import Peers
from spatial_le.core.delta import log_slopes, log_variance
from spatial_le.core.life_table import LifeTable
from spatial_le.core.method import Method


def _table(ages: Ints, mx: Floats) -> LifeTable:
    ones = np.ones(mx.shape)
    return Method().table(ages, mx, ones, Peers("persons", mx, ones))


def years_per_rate(ages: Ints, mx: Floats, reference_mx: Floats) -> Floats:
    """Each band's contribution, over how much lower its rate is than the reference's.

    Arriaga's ``l1 (L2/l2 - L1/l1) + T2' (l1/l2 - l1'/l2')`` is ``l1 (q1 - q2) ((1 - a)n + e2')``,
    and in Chiang's table ``q1 - q2`` is a multiple of ``m1 - m2``. So the contribution splits
    among causes even where the two rates are equal in total.
    """
    ours, theirs = _table(ages, mx), _table(ages, reference_mx)
    n = np.diff(ages)
    rest = n * (1 - ours.observed.ax)
    q_per_rate = n / ((1 + rest * mx[..., :-1]) * (1 + rest * reference_mx[..., :-1]))
    closed = q_per_rate * (rest + ours.expectancy()[..., 1:])
    years = theirs.lx * np.concatenate([closed, ratio(1.0, mx * reference_mx)[..., -1:]], axis=-1)
    # The parts add up only if both tables have survivors at every age.
    whole = (ours.expectancy() + theirs.expectancy()).sum(axis=-1, keepdims=True)
    return np.where(np.isnan(whole), np.nan, years)


def contributions(
    ages: Ints, deaths: Floats, population: Floats, other_deaths: Floats, other_population: Floats
) -> tuple[Floats, Floats]:
    """Contributions and their variances, for deaths shaped ``(..., cause, age)``.

    The populations are ``(..., age)``. The two sides are taken as independent.
    """
    bands = len(ages)
    by_cause = np.concatenate([deaths, other_deaths], axis=-1)
    people = np.concatenate([population, other_population], axis=-1)[..., None, :]
    rates = ratio(by_cause, people)
    mx = rates.sum(axis=-2)

    def factor(both: Floats) -> Floats:
        return years_per_rate(ages, both[..., :bands], both[..., bands:])

    years, slopes = factor(mx)[..., None, :], log_slopes(factor, mx)
    lower = rates[..., bands:] - rates[..., :bands]
    noise = log_variance(by_cause.sum(axis=-2))
    variance = lower**2 * (slopes**2 * noise[..., None]).sum(axis=-2)[..., None, :]
    for side, sign in ((slice(bands), -1), (slice(bands, None), 1)):
        own_slope = np.diagonal(slopes[..., side, :], axis1=-2, axis2=-1)[..., None, :]
        covariance = sign * rates[..., side] * own_slope * noise[..., None, side]
        variance += years**2 * ratio(rates, people)[..., side] + 2 * years * lower * covariance
    return years * lower, variance
