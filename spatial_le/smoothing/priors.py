"""Log prior densities, up to a constant, each with its gradient.

Each is the density of the unconstrained numbers that the sampler moves, Jacobian included.
"""

import numpy as np

from spatial_le.arrays import Floats

Density = tuple[float, Floats]
WISHART_DEGREES = 2
# Exponential rates: a 1% chance that an area effect's sd is over 1, or a cell's over 0.5.
AREA_SD_RATE, CELL_SD_RATE = 4.6, 9.2
SEX_RATIO_SD = 0.35
CORRELATION_MEAN, CORRELATION_SD = 1.0, 0.7
SHARED_STEP_SD, OWN_STEP_SD = 0.2, 0.1
COEFFICIENT_SD = 0.5


def normal(x: Floats, mean: Floats | float, sd: Floats | float) -> Density:
    """Independent normals."""
    z = (x - mean) / sd
    return -0.5 * float((z**2).sum()), -z / sd


def exponential_sd(log_sd: Floats, rate: float) -> Density:
    """An exponential prior on a standard deviation."""
    return float((log_sd - rate * np.exp(log_sd)).sum()), 1 - rate * np.exp(log_sd)


def age_walk(mu: Floats) -> Density:
    """The paper's random walk over age, ``(sex, age)``, with its Wishart(2, I) integrated out."""
    steps = np.diff(mu)
    scatter = np.eye(len(mu)) + steps @ steps.T
    power = (WISHART_DEGREES + steps.shape[1]) / 2
    slope = -2 * power * np.linalg.solve(scatter, steps)
    gradient = np.zeros(mu.shape)
    gradient[:, 1:] += slope
    gradient[:, :-1] -= slope
    return -power * float(np.linalg.slogdet(scatter)[1]), gradient


def loading_walk(steps: Floats, band_width: float) -> Density:
    """Steps of log loading over age: one that the sexes share, and a smaller one of their own."""
    covariance = (SHARED_STEP_SD**2 + OWN_STEP_SD**2 * np.eye(len(steps))) * band_width / 5
    gradient = -np.linalg.solve(covariance, steps)
    return 0.5 * float((gradient * steps).sum()), gradient


def covariance(shape: Floats) -> tuple[Floats, Floats]:
    """A covariance between the sexes, and its derivative by each number of ``shape``.

    Those are the log of the sds' geometric mean; then, for two sexes, the log of their ratio
    and the inverse tanh of the correlation.
    """
    scale = np.exp(2 * shape[0])
    if len(shape) == 1:
        return np.array([[scale]]), np.array([[[2 * scale]]])
    one, two, rho = scale * np.exp(shape[1]), scale * np.exp(-shape[1]), np.tanh(shape[2])
    matrix, cross = np.array([[one, scale * rho], [scale * rho, two]]), scale * (1 - rho**2)
    return matrix, np.array([2 * matrix, [[one, 0], [0, -two]], [[0, cross], [cross, 0]]])


def weak_covariance(shape: Floats) -> Density:
    """Our prior on a `covariance`: small effects, alike and correlated between the sexes."""
    size = exponential_sd(shape[:1], AREA_SD_RATE)
    means, sds = np.array([[0, CORRELATION_MEAN], [SEX_RATIO_SD, CORRELATION_SD]])[
        :, : len(shape) - 1
    ]
    rest = normal(shape[1:], means, sds)
    return size[0] + rest[0], np.concatenate([size[1], rest[1]])


def wishart_precision(shape: Floats) -> Density:
    """The paper's prior on a `covariance`: its inverse is Wishart(2, I)."""
    matrix, derivatives = covariance(shape)
    inverse, power = np.linalg.inv(matrix), (WISHART_DEGREES + len(matrix) + 1) / 2
    value = -power * np.linalg.slogdet(matrix)[1] - np.trace(inverse) / 2
    gradient = (derivatives * (inverse @ inverse / 2 - power * inverse)).sum(axis=(1, 2))
    # The Jacobian is scale^2 for one sex, and scale^6 (1 - rho^2) for two.
    gradient[0] += 2 * len(shape)
    gradient[2:] -= 2 * np.tanh(shape[2:])
    return float(value + 2 * len(shape) * shape[0] - 2 * np.log(np.cosh(shape[2:])).sum()), gradient
