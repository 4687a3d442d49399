"""Integrate out the area field by Laplace's method, with the exact gradient of the result.

Given the outer parameters, the field's posterior is log-concave, so Newton's method finds its
mode. The independent effect is held as ``v = Sv a``, so that ``Sv`` may be zero.
"""

import functools
from dataclasses import dataclass

import numpy as np

from spatial_le.arrays import Floats
from spatial_le.smoothing.blocks import Factor, Lattice
from spatial_le.smoothing.data import Data
from spatial_le.smoothing.likelihood import Cells, Deaths
from spatial_le.smoothing.model import Parameters

MOST_NEWTON_STEPS = 60
# In log rate: the longest step, one short enough to keep the same factorisation, and none at all.
LONGEST_STEP, SHORT_STEP, TOLERANCE = 1.0, 0.15, 1e-6


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("ist,it...->is...", matrices, vectors)


class Curvature:
    """The field's precision, with ``v`` eliminated and ``b`` made to sum to zero by kriging.

    ``weight`` is W, the information on each ``u``; ``gain`` is ``G = (I + Sv W)⁻¹``; and ``b`` has
    the precision ``R ⊗ Sb⁻¹ + blockdiag(W G)``.
    """

    def __init__(
        self, lattice: Lattice, precision: Floats, independent: Floats, weight: Floats
    ) -> None:
        areas, sexes = weight.shape
        self.weight, self._independent = weight, independent
        self._spread = np.eye(sexes) + independent * weight[:, None, :]
        self.gain = np.linalg.inv(self._spread)
        self.reduced = weight[:, :, None] * self.gain
        self._factor = Factor(lattice, precision, self.reduced)
        self._towards_sum = self._factor.solve(np.tile(np.eye(sexes), (areas, 1))).reshape(
            areas, sexes, sexes
        )
        self._kriging = self._towards_sum @ np.linalg.inv(self._towards_sum.sum(axis=0))

    def _constrained(self, b: Floats) -> Floats:
        return b - np.tensordot(self._kriging, b.sum(axis=0), axes=1)

    def solve(self, by_b: Floats, by_v: Floats) -> tuple[Floats, Floats, Floats]:
        """Newton's step in ``b``, ``a`` and ``u`` for these gradients, with any trailing axes."""
        weight = self.weight.reshape(self.weight.shape + (1,) * (by_b.ndim - 2))
        transposed = self.gain.transpose(0, 2, 1)
        right = by_b - by_v + _apply(transposed, by_v)
        b = self._constrained(
            self._factor.solve(right.reshape(-1, *right.shape[2:])).reshape(right.shape)
        )
        a = _apply(transposed, by_v - weight * b)
        return b, a, b + np.einsum("st,it...->is...", self._independent, a)

    def log_determinant(self) -> float:
        """Of the whole field's precision on its constraint, times ``|Sv|`` for each area."""
        on_sum = np.linalg.slogdet(self._towards_sum.sum(axis=0))[1]
        return float(
            self._factor.log_determinant + on_sum + np.log(np.linalg.det(self._spread)).sum()
        )

    def covariance_of_b(self) -> Floats:
        """Each area's, shaped ``(area, sex, sex)``."""
        return self._factor.inverse_blocks() - self._kriging @ self._towards_sum.transpose(0, 2, 1)

    def noise(self, draws: int, rng: np.random.Generator) -> Floats:
        """Draws of ``u`` less its mean, shaped ``(area, sex, draw)``."""
        shape = (*self.weight.shape, draws)
        b = self._constrained(
            self._factor.colour(rng.standard_normal((self.weight.size, draws))).reshape(shape)
        )
        u = _apply(self.gain, b)
        if self._independent.any():
            u += _apply(
                np.linalg.cholesky(self.gain @ self._independent), rng.standard_normal(shape)
            )
        return u


class Field:
    """The data, in the lattice's order, and the last mode found, to start the next search."""

    def __init__(self, data: Data, lattice: Lattice, scale: float) -> None:
        self.lattice, self.scale = lattice, scale
        self.deaths = Deaths(data.observed, data.exposure)
        self.design = data.covariates.standardized(data.covariates.values)
        self.acts = data.covariates.acts.astype(float)
        self._start = np.zeros(data.deaths.shape[:2]), np.zeros(data.deaths.shape[:2])

    def offset(self, at: Parameters) -> Floats:
        """The log rates without the area effects."""
        if not at.beta.size:
            return at.mu
        return at.mu + np.tensordot(self.design, at.beta.T[:, :, None] * self.acts[:, None], axes=1)

    def mode(self, at: Parameters) -> "Mode":
        """Raises ``LinAlgError`` where the parameters are too extreme to find it."""
        b, a = self._start
        offset, precision = self.offset(at), self.scale * np.linalg.inv(at.spatial)
        reach, squared, length = at.loadings.max(axis=1), at.loadings**2, np.inf
        for _ in range(MOST_NEWTON_STEPS):
            u = b + a @ at.independent
            cells = Cells(self.deaths, offset + at.loadings * u[:, :, None], at.size)
            if not TOLERANCE < length < SHORT_STEP:
                weight = np.einsum("isx,sx->is", cells.weight, squared)
                curvature = Curvature(self.lattice, precision, at.independent, weight)
            if length <= TOLERANCE:
                self._start = b, a
                return Mode(self, at, b, a, u, cells, curvature)
            pull = np.einsum("isx,sx->is", cells.score, at.loadings)
            by_b, by_a, by_u = curvature.solve(
                pull - self.lattice.laplacian @ b @ precision, pull - a
            )
            previous, length = (
                length,
                float(np.abs(by_u * reach).max() + np.abs(by_b * reach).max() / 10),
            )
            if not np.isfinite(length):
                break
            step = min(1.0, LONGEST_STEP / max(length, TOLERANCE))
            b, a = b + step * by_b, a + step * by_a
            # Convergence is fast: a step this much shorter than the last leaves almost nothing.
            length = 0.0 if length**2 < TOLERANCE * previous < np.inf else length
        raise np.linalg.LinAlgError("The field's mode was not found.")


@dataclass(frozen=True)
class Mode:
    """The field's Gaussian approximation at given outer parameters."""

    field: Field
    at: Parameters
    b: Floats
    a: Floats
    u: Floats
    cells: Cells
    curvature: Curvature

    @functools.cached_property
    def _rough(self) -> Floats:
        """``R b``, with the prior's scale."""
        return self.field.scale * (self.field.lattice.laplacian @ self.b)

    def log_marginal(self) -> float:
        """The log likelihood of the outer parameters, up to a constant."""
        spatial = np.vdot(self.b.T @ self._rough, np.linalg.inv(self.at.spatial))
        spatial += (len(self.b) - 1) * np.linalg.slogdet(self.at.spatial)[1]
        independent = np.vdot(self.a, self.u - self.b)
        return (
            self.cells.log_likelihood()
            - float(spatial + independent + self.curvature.log_determinant()) / 2
        )

    @functools.cached_property
    def _second_order(self) -> tuple[Floats, Floats, tuple[Floats, Floats, Floats]]:
        """The covariance of ``b``, the variance of ``u``, and the field's mean less its mode.

        That shift is also how the log determinant pulls on the mode, so the gradient needs it.
        """
        covariance, gain = self.curvature.covariance_of_b(), self.curvature.gain
        variance = ((gain @ covariance + self.at.independent) * gain).sum(axis=2)
        pull = -variance / 2 * np.einsum("isx,sx->is", self.cells.skew, self.at.loadings**3)
        return covariance, variance, self.curvature.solve(pull, pull)

    @property
    def mean(self) -> Floats:
        """The posterior mean of ``u``, corrected for its skewness."""
        return self.u + self._second_order[2][2]

    def gradient(self) -> Parameters:
        """Of `log_marginal`, including the movement of the mode."""
        at, cells, reduced = self.at, self.cells, self.curvature.reduced
        covariance, variance, (shift_b, shift_a, shift) = self._second_order
        by_weight, by_score = (
            variance[:, :, None] * (at.loadings**2 / -2),
            shift[:, :, None] * at.loadings,
        )
        by_cell = cells.score + by_weight * cells.skew - by_score * cells.weight

        def over_areas(values: Floats, weights: Floats) -> Floats:
            return np.einsum("isx,is->sx", values, weights)

        loadings = over_areas(by_cell, self.u) + over_areas(cells.score, shift)
        loadings -= at.loadings * over_areas(cells.weight, variance)
        beta = np.einsum("isc,ic->sc", by_cell @ self.field.acts.T, self.field.design)
        inverse, resolved = np.linalg.inv(at.spatial), covariance @ reduced
        spatial = inverse @ (
            (self.b / 2 + shift_b).T @ self._rough @ inverse - resolved.sum(axis=0) / 2
        )
        independent = (
            self.a.T @ (self.a / 2 + shift_a) - (reduced - reduced @ resolved).sum(axis=0) / 2
        )
        size = 0.0
        if np.isfinite(at.size):
            likelihood, score, weight = cells.by_size()
            size = likelihood + float(np.vdot(by_score, score) + np.vdot(by_weight, weight))
        return Parameters(by_cell.sum(axis=0), beta, loadings, spatial, independent, size)
