"""The delta method for any smooth function of Poisson counts."""

from collections.abc import Callable

import numpy as np

from spatial_le.arrays import Floats

STEP = 1e-5


def log_slopes(function: Callable[[Floats], Floats], values: Floats) -> Floats:
    """``d function / d log value`` by central differences, shaped ``(..., value, output)``.

    ``function`` maps ``(..., 1 or more, value)`` to ``(..., the same, output)``.
    """
    nudge = STEP * np.eye(values.shape[-1])
    up, down = (function(values[..., None, :] * (1 + sign * nudge)) for sign in (1, -1))
    return (up - down) / (2 * STEP)


def log_variance(deaths: Floats) -> Floats:
    """The variance of a Poisson count's logarithm. An empty cell is taken to add none."""
    return 1 / np.where(deaths == 0, np.inf, deaths)


def poisson_variance(function: Callable[[Floats], Floats], deaths: Floats) -> Floats:
    """The variance of each of the function's outputs."""
    return (log_slopes(function, deaths) ** 2 * log_variance(deaths)[..., None]).sum(axis=-2)
