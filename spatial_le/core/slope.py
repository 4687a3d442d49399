"""The slope and relative indices of inequality, for groups along the last axis."""

import numpy as np

from spatial_le.arrays import Floats
from spatial_le.core.intervals import normal_quantile


def regression_weights(population: Floats) -> tuple[Floats, Floats]:
    """The weights on the groups' values that give the line's intercept and slope.

    The line is fitted to the midpoints of cumulative population share, weighted by that share.
    """
    share = population / population.sum(axis=-1, keepdims=True)
    rank = share.cumsum(axis=-1) - share / 2 - 0.5
    slope = share * rank / (share * rank**2).sum(axis=-1, keepdims=True)
    return share - slope / 2, slope


def ratio_limits(
    values: Floats, variances: Floats, top: Floats, bottom: Floats, level: float
) -> tuple[Floats, Floats]:
    """Fieller's limits for the ratio of two weighted sums of independent normal values."""
    z = normal_quantile(level)

    def term(one: Floats, other: Floats) -> Floats:
        product = (one * values).sum(axis=-1) * (other * values).sum(axis=-1)
        return product - z**2 * (one * other * variances).sum(axis=-1)

    a, b, c = term(bottom, bottom), term(top, bottom), term(top, top)
    a = np.where(a > 0, a, np.nan)  # The denominator may be zero, and the limits are unbounded.
    spread = np.sqrt(np.maximum(b**2 - a * c, 0))
    return (b - spread) / a, (b + spread) / a
