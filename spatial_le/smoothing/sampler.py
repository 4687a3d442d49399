"""Hamiltonian Monte Carlo, in coordinates where the posterior is nearly a standard normal."""

from collections.abc import Callable, Iterator

import numpy as np

from spatial_le.arrays import Floats
from spatial_le.smoothing.target import Point

WARM_UP = 20
FIRST_STEP, AIMED_ACCEPTANCE = 0.4, 0.8
# A quarter turn of the standard normal's orbit gives an independent draw.
TRAJECTORY, MOST_LEAPS = np.pi / 2, 12


def chain(
    target: Callable[[Floats], Point],
    peak: Point,
    root: Floats,
    length: int,
    rng: np.random.Generator,
) -> Iterator[tuple[Point, float]]:
    """Points after a warm-up that tunes the step, each with its proposal's chance of acceptance."""
    # At the peak itself every trajectory gains energy, so start out where the mass is.
    starts = (
        target(peak.theta + spread * root @ rng.standard_normal(len(root))) for spread in (0.7, 0.3)
    )
    point = next(
        (start for start in starts if start.log_density > peak.log_density - len(root)), peak
    )
    step = FIRST_STEP
    for iteration in range(-WARM_UP, length):
        leaps = min(int(np.ceil(TRAJECTORY / step)), MOST_LEAPS)
        proposal, chance = _trajectory(
            target, point, root, step * rng.uniform(0.7, 1.2), leaps, rng
        )
        if rng.random() < chance:
            point = proposal
        if iteration < 0:
            step *= np.exp((chance - AIMED_ACCEPTANCE) / np.sqrt(iteration + WARM_UP + 4))
        else:
            yield point, chance


def _trajectory(
    target: Callable[[Floats], Point],
    start: Point,
    root: Floats,
    step: float,
    leaps: int,
    rng: np.random.Generator,
) -> tuple[Point, float]:
    momentum = rng.standard_normal(len(root))
    energy, point = momentum @ momentum / 2 - start.log_density, start
    for _ in range(leaps):
        momentum = momentum + step / 2 * root.T @ point.gradient
        point = target(point.theta + step * root @ momentum)
        if not point.log_density > -energy - 1000:
            return start, 0.0
        momentum = momentum + step / 2 * root.T @ point.gradient
    return point, float(np.exp(np.minimum(0, energy + point.log_density - momentum @ momentum / 2)))
