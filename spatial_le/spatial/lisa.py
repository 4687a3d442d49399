"""Local Moran statistics (Anselin 1995), with conditional permutation and FDR control."""

from typing import Any

import numpy as np
import pandas as pd
import scipy

from spatial_le.arrays import Floats, Ints, Seed
from spatial_le.exceptions import AreasError
from spatial_le.feedback.findings import warn
from spatial_le.feedback.options import between, generator, whole_number
from spatial_le.spatial.autocorrelation import two_sided, why_undefined
from spatial_le.spatial.weights import Weights

CLUSTERS = ("High-High", "Low-Low", "High-Low", "Low-High", "Not significant", "Island", "Missing")
VALUES_PER_BLOCK = 400_000


def standardized(values: Floats, weights: Weights) -> tuple[Ints, Floats, Any]:
    """The areas that have a value, in the order of their ids; their z-scores; and their weights."""
    order = weights.by_id()
    rows = order[~np.isnan(values[order])]
    matrix = weights.subset(rows).transformed("r")
    if (reason := why_undefined(values[rows], matrix)) != "ok":
        raise AreasError(
            f"This column has no spatial pattern to measure ({reason}). Choose another."
        )
    return rows, (values[rows] - values[rows].mean()) / values[rows].std(), matrix


def local_moran(
    values: Floats, weights: Weights, permutations: int, alpha: float, fdr: bool, seed: Seed
) -> pd.DataFrame:
    """A row for each area, in the order of the weights."""
    whole_number("permutations", permutations, 1)
    between("alpha", alpha, 0, 1)
    rows, z, matrix = standardized(values, weights)
    linked = np.diff(matrix.indptr) > 0
    lag = np.where(linked, matrix @ z, np.nan)
    p = _conditional_p(z, lag, matrix, permutations, generator(seed))
    adjusted = p.copy()
    if fdr:
        adjusted[linked] = scipy.stats.false_discovery_control(p[linked])
    if 2 / (permutations + 1) > alpha / (10 if fdr else 1):
        warn("permutations", f"{permutations} permutations are too few to find clusters. Use 9999.")
    quadrant = np.where((z > 0) == (lag > 0), 0, 2) + (z <= 0)
    cluster = np.select([~linked, adjusted > alpha], [5, 4], quadrant)
    found = {"I": z * lag * (len(z) - 1) / len(z), "p_value": p, "p_adjusted": adjusted}
    found |= {"cluster": np.array(CLUSTERS, dtype=object)[cluster], "z_score": z, "z_lag": lag}
    return pd.DataFrame(found, rows).reindex(range(len(values))).fillna({"cluster": "Missing"})


def _conditional_p(
    z: Floats, lag: Floats, matrix: Any, permutations: int, rng: np.random.Generator
) -> Floats:
    """Hold each area's value, and draw its neighbours from the others.

    All areas share one set of draws from all but the last area. Where an area would draw itself,
    it takes the last one instead.
    """
    n, degree = len(z), np.diff(matrix.indptr)
    drawn = _without_replacement(n - 1, permutations, int(degree.max()), rng)
    p, block = np.full(n, np.nan), max(1, VALUES_PER_BLOCK // permutations)
    for k in np.unique(degree[degree > 0]).tolist():
        picks, areas = drawn[:, :k], np.flatnonzero(degree == k)
        values = z[picks].T
        itself = scipy.sparse.csr_array(
            (np.ones(picks.size), (picks.ravel(), np.arange(picks.size))), (n, picks.size)
        )
        for start in range(0, len(areas), block):
            some = areas[start : start + block]
            weight = matrix.data[matrix.indptr[some, None] + np.arange(k)]
            excess = weight @ values - lag[some, None]
            row, place = itself[some].nonzero()
            excess[row, place // k] += weight[row, place % k] * (z[-1] - z[some[row]])
            p[some] = two_sided(
                (excess >= -1e-12).sum(axis=1), (excess <= 1e-12).sum(axis=1), permutations
            )
    return p


def _without_replacement(n: int, samples: int, k: int, rng: np.random.Generator) -> Ints:
    """Samples of ``k`` distinct numbers below ``n``, each in random order."""
    if n < 4 * k or k > 100:
        return rng.permuted(np.broadcast_to(np.arange(n, dtype=np.int32), (samples, n)), axis=1)[
            :, :k
        ]
    drawn = rng.integers(n, size=(samples, k))
    for column in range(1, k):
        while (again := (drawn[:, :column] == drawn[:, column, None]).any(axis=1)).any():
            drawn[again, column] = rng.integers(n, size=int(again.sum()))
    return drawn
