"""Factorise ``R ⊗ P + blockdiag(W)``, where R is a map's Laplacian, in dense blocks.

Sorted by their distance from one corner of the map, areas neighbour only those at the same
distance or the next. That makes the matrix block tridiagonal, so NumPy alone can factorise it
and find the diagonal of its inverse (Takahashi's recursion).
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from spatial_le.arrays import Floats, Ints

# Fewer areas than this in a block would spend more time in Python than in arithmetic.
SMALLEST_BLOCK = 20


@dataclass(frozen=True)
class Lattice:
    """A connected map's Laplacian, with its areas in ``order``, cut into blocks."""

    order: Ints
    laplacian: Any
    diagonal: list[Floats]
    below: list[Floats]

    @classmethod
    def of(cls, adjacency: Any) -> "Lattice":
        """From a symmetric matrix of ones."""
        distance = np.zeros(adjacency.shape[0])
        graph = scipy.sparse.csr_matrix(adjacency)  # SciPy 1.14 searches only 32-bit indices.
        graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
        for _ in range(3):  # Each sweep starts from the far end of the last.
            distance = scipy.sparse.csgraph.dijkstra(
                graph, indices=distance.argmax(), unweighted=True
            )
        order = np.argsort(distance, kind="stable")
        laplacian = (scipy.sparse.diags_array(adjacency.sum(axis=1)) - adjacency).tocsr()[order][
            :, order
        ]
        cuts = [0]
        for end in np.cumsum(np.bincount(distance.astype(int))).tolist():
            if end - cuts[-1] >= SMALLEST_BLOCK and len(order) - end >= SMALLEST_BLOCK:
                cuts.append(end)
        spans = [slice(*ends) for ends in pairwise([*cuts, len(order)])]
        diagonal = [laplacian[span, span].toarray() for span in spans]
        return cls(
            order, laplacian, diagonal, [laplacian[b, a].toarray() for a, b in pairwise(spans)]
        )

    def typical_variance(self) -> float:
        """The geometric mean of the areas' variances under the intrinsic prior, summing to zero."""
        size = len(self.order)
        pinned = np.zeros((size, 1, 1))
        pinned[0] = (
            1  # Pinning one area gives a generalised inverse, which centring makes the true one.
        )
        factor = Factor(self, np.ones((1, 1)), pinned)
        means = factor.solve(np.full(size, 1 / size))
        return float(
            np.exp(np.log(factor.inverse_blocks()[:, 0, 0] - 2 * means + means.mean()).mean())
        )


def _kron(block: Floats, small: Floats) -> Floats:
    product = np.empty((len(block), len(small), block.shape[1], len(small)))
    for row, column in np.ndindex(small.shape):
        np.multiply(block, small[row, column], out=product[:, row, :, column])
    return product.reshape(len(block) * len(small), -1)


class Factor:
    """The Cholesky factor L, as the inverses of its diagonal blocks and the blocks below them."""

    def __init__(self, lattice: Lattice, precision: Floats, weights: Floats) -> None:
        self._sexes = sexes = len(precision)
        self._inverse: list[Floats] = []
        self._below: list[Floats] = []
        self._spans: list[slice] = []
        self.log_determinant, first = 0.0, 0
        for number, laplacian in enumerate(lattice.diagonal):
            areas = np.arange(len(laplacian))
            block = _kron(laplacian, precision)
            block.reshape(len(areas), sexes, len(areas), sexes)[areas, :, areas] += weights[
                first + areas
            ]
            if number:
                self._below.append(
                    _kron(lattice.below[number - 1], precision) @ self._inverse[-1].T
                )
                block -= self._below[-1] @ self._below[-1].T
            lower, failed = scipy.linalg.lapack.dpotrf(block.T, lower=True, overwrite_a=True)
            if failed:
                raise np.linalg.LinAlgError("The field's precision is not positive definite.")
            self.log_determinant += 2 * np.log(lower.diagonal()).sum()
            self._inverse.append(scipy.linalg.lapack.dtrtri(lower, lower=True, overwrite_c=True)[0])
            self._spans.append(slice(first * sexes, (first + len(areas)) * sexes))
            first += len(areas)

    def solve(self, right: Floats) -> Floats:
        """``H⁻¹ right``, for a vector or for columns."""
        half = np.empty(right.shape)
        for number, span in enumerate(self._spans):
            carried = self._below[number - 1] @ half[self._spans[number - 1]] if number else 0
            half[span] = self._inverse[number] @ (right[span] - carried)
        return self.colour(half)

    def colour(self, white: Floats) -> Floats:
        """``L⁻ᵀ white``, which gives independent noise the covariance ``H⁻¹``."""
        result, carried = np.empty(white.shape), np.zeros(())
        for number in reversed(range(len(self._spans))):
            span = self._spans[number]
            result[span] = self._inverse[number].T @ (white[span] - carried)
            if number:
                carried = self._below[number - 1].T @ result[span]
        return result

    def inverse_blocks(self) -> Floats:
        """The diagonal of ``H⁻¹``, shaped ``(area, sex, sex)``."""
        found, later = [], np.zeros(())
        for number in reversed(range(len(self._spans))):
            inverse = self._inverse[number]
            covariance = inverse.T @ inverse
            if number < len(self._below):
                gain = self._below[number] @ inverse
                covariance += gain.T @ (later @ gain)
            later, areas = covariance, np.arange(len(inverse) // self._sexes)
            found.append(
                covariance.reshape(len(areas), self._sexes, len(areas), self._sexes)[
                    areas, :, areas
                ]
            )
        return np.concatenate(found[::-1])
