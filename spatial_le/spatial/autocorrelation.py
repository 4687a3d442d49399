"""Global autocorrelation: Moran's I and Geary's C, for many columns at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from spatial_le.arrays import Floats, Seed
from spatial_le.feedback.findings import warn
from spatial_le.feedback.options import generator, whole_number
from spatial_le.feedback.wording import quoted
from spatial_le.spatial.weights import Weights

FEWEST_AREAS = 4
VALUES_PER_BATCH = 200_000
_NUMBERS = ["I", "expected", "z", "p_value", "p_permutation", "n", "C", "C_z", "C_p_value"]


def global_autocorrelation(
    columns: Mapping[Any, Floats], weights: Weights, transform: str, permutations: int, seed: Seed
) -> pd.DataFrame:
    """A row for each column. Areas where a column is missing leave its values and weights."""
    whole_number("permutations", permutations)
    order = weights.by_id()
    values = np.column_stack(list(columns.values()))[order]
    numbers = np.full((len(columns), len(_NUMBERS)), np.nan)
    flags = np.full(len(columns), "ok", dtype=object)
    rng = generator(seed)
    patterns = pd.factorize(np.array([np.isnan(v).tobytes() for v in values.T], dtype=object))[0]
    for pattern in range(patterns.max() + 1):
        group = np.flatnonzero(patterns == pattern)
        known = ~np.isnan(values[:, group[0]])
        matrix = weights.subset(order[known]).transformed(transform)
        numbers[group, _NUMBERS.index("n")] = known.sum()
        flags[group] = [why_undefined(values[known, column], matrix) for column in group]
        if len(group := group[flags[group] == "ok"]):
            found = _statistics(values[known][:, group], matrix, permutations, rng)
            numbers[group] = np.column_stack(np.broadcast_arrays(*(found[n] for n in _NUMBERS)))
    result = pd.DataFrame(numbers, pd.Index(list(columns), name="column"), _NUMBERS)
    for reason in sorted(set(flags) - {"ok"}):
        warn(reason, f"No Moran's I for {quoted(result.index[flags == reason])}: {reason}.")
    return result.astype({"n": int}).assign(flag=flags)


def why_undefined(values: Floats, matrix: Any) -> str:
    """``ok``, or the reason why these values have no autocorrelation."""
    if len(values) < FEWEST_AREAS:
        return "too_few_areas"
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return "constant"
    return "ok" if matrix.nnz else "no_neighbours"


def two_sided(at_least: Any, at_most: Any, permutations: Any) -> Floats:
    """Twice the smaller tail, counting the observed arrangement as one of the permutations."""
    return np.minimum(1, 2 * (np.minimum(at_least, at_most) + 1) / (permutations + 1))


def _statistics(
    values: Floats, matrix: Any, permutations: int, rng: np.random.Generator
) -> dict[str, Any]:
    """The statistics with their moments under randomisation (Cliff and Ord 1981)."""
    n = len(values)
    z = values / np.abs(values).max(axis=0)
    z -= z.mean(axis=0)
    z /= np.sqrt((z**2).sum(axis=0))
    both_ways = matrix + matrix.T
    degree = both_ways.sum(axis=1)
    s0, s1, s2 = matrix.sum(), (both_ways.data**2).sum() / 2, (degree**2).sum()
    kurtosis = n * (z**4).sum(axis=0)
    cross = (z * (matrix @ z)).sum(axis=0)

    moran, expected = n * cross / s0, -1 / (n - 1)
    second_moment = (
        n * ((n**2 - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
        - kurtosis * ((n**2 - n) * s1 - 2 * n * s2 + 6 * s0**2)
    ) / ((n - 1) * (n - 2) * (n - 3) * s0**2)
    geary = (n - 1) * (degree @ z**2 - 2 * cross) / (2 * s0)
    geary_variance = (
        (n - 1) * s1 * (n**2 - 3 * n + 3 - (n - 1) * kurtosis)
        - (n - 1) * s2 * (n**2 + 3 * n - 6 - (n**2 - n + 2) * kurtosis) / 4
        + s0**2 * (n**2 - 3 - (n - 1) ** 2 * kurtosis)
    ) / (n * (n - 2) * (n - 3) * s0**2)
    moran_z = _score(moran - expected, second_moment - expected**2)
    geary_z = _score(geary - 1, geary_variance)
    return {
        "I": moran,
        "expected": expected,
        "z": moran_z,
        "p_value": 2 * scipy.special.ndtr(-np.abs(moran_z)),
        "p_permutation": _permuted(z, both_ways, cross, permutations, rng)
        if permutations
        else np.nan,
        "n": n,
        "C": geary,
        "C_z": geary_z,
        "C_p_value": 2 * scipy.special.ndtr(-np.abs(geary_z)),
    }


def _score(departure: Floats, variance: Floats) -> Floats:
    """Where every area neighbours every other, the statistic cannot vary and has no score."""
    return departure / np.sqrt(np.where(variance > 1e-14, variance, np.nan))


def _permuted(
    z: Floats, both_ways: Any, observed: Floats, permutations: int, rng: np.random.Generator
) -> Floats:
    """All columns share each permutation, and each pair of neighbours is visited once."""
    n, columns = z.shape
    upper = scipy.sparse.triu(both_ways, format="csr")
    batch = max(1, VALUES_PER_BATCH // z.size)
    found = []
    for done in range(0, permutations, batch):
        size = min(batch, permutations - done)
        orders = rng.permuted(np.broadcast_to(np.arange(n), (size, n)), axis=1)
        shuffled = z.take(orders.T, axis=0).reshape(n, -1)
        found.append(np.einsum("ij,ij->j", shuffled, upper @ shuffled).reshape(size, columns))
    excess = np.vstack(found) - observed
    return two_sided((excess >= -1e-12).sum(axis=0), (excess <= 1e-12).sum(axis=0), permutations)
