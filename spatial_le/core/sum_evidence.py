"""How strongly the counts show that one area is the sum of some others.

Adding up is not enough. Populations that were apportioned from a larger area share one age
structure, so any area is the sum of any others of the right size. A match tells something only
where it is much closer than the parts are to each other.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.core.sums import slack

# The log odds against chance that one claim needs. Each further claim tried raises the bar.
STRONG = 4.0


@dataclass(frozen=True)
class Claims:
    """That each of ``totals`` is a sum of areas. ``parts[n]`` belongs to claim ``owner[n]``."""

    totals: Ints
    parts: Ints
    owner: Ints

    @classmethod
    def single(cls, total: int, parts: Ints) -> "Claims":
        """One area as the sum of these."""
        return cls(np.array([total]), parts, np.zeros(len(parts), dtype=int))

    @classmethod
    def of_runs(cls, order: Ints, heads: Ints, lengths: Ints) -> "Claims":
        """The area at each of ``heads`` in ``order`` as the sum of so many that follow it."""
        owner = np.repeat(np.arange(len(heads)), lengths)
        step = np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]
        return cls(order[heads], order[heads[owner] + 1 + step], owner)

    def summed(self, values: Floats) -> Floats:
        """Sum values that have a row for each part, within each claim."""
        return np.add.reduceat(values, np.searchsorted(self.owner, range(len(self.totals))))


@dataclass(frozen=True)
class Verdicts:
    """For each claim: whether chance is ruled out, and whether the deaths allow it."""

    telling: Bools
    deaths_agree: Bools
    deaths_equal: Bools

    @property
    def proven(self) -> Bools:
        return self.telling & self.deaths_agree


def judge(
    values: Mapping[str, Floats], claims: Claims, tried: int | Floats = 1, free: float = 1.0
) -> Verdicts:
    """Weigh claims against counts shaped ``(area, cell)``. ``tried`` is how many were sought.

    ``free`` is the share of the cells that vary independently.
    """
    odds = sum(_log_odds(np.nan_to_num(v), claims, m == "deaths") for m, v in values.items())
    agree: Bools = np.ones(len(claims.totals), dtype=bool)
    equal = agree
    if "deaths" in values:
        total = values["deaths"][claims.totals]
        parts = values["deaths"][claims.parts]
        gap = np.nan_to_num(total - claims.summed(np.nan_to_num(parts)))
        withheld = claims.summed(np.isnan(parts) * 1.0) > 0
        gap = np.abs(np.where(withheld, np.minimum(gap, 0), gap))
        rounding = slack("deaths", np.nan_to_num(total), np.bincount(claims.owner)[:, None])
        equal = np.asarray((gap <= rounding).all(axis=1))
        # A total may hold deaths of unknown residence, and offices round small counts.
        agree = equal | (gap.sum(axis=1) <= 0.1 * np.nansum(total, axis=1))
    return Verdicts(np.asarray(free * odds > STRONG + np.log(tried)), agree, equal)


def _log_odds(counts: Floats, claims: Claims, random: bool) -> Floats:
    """In each cell, chance would miss the total by about as much as its parts differ in shape."""
    total, parts = counts[claims.totals], counts[claims.parts]
    shape = total / np.maximum(total.sum(axis=1, keepdims=True), 1e-9)
    residuals = parts - parts.sum(axis=1, keepdims=True) * shape[claims.owner]
    spread = np.sqrt(claims.summed(residuals**2))
    if random:  # Whole deaths that add up exactly have also beaten Poisson chance.
        exact = ((claims.summed(parts) == total) & (total % 1 == 0)).all(axis=1, keepdims=True)
        spread = np.maximum(spread, np.sqrt(total) * exact * (spread > 1e-6))
    miss = np.abs(claims.summed(residuals)) + 0.5
    varied = spread >= 1
    closeness = (spread * varied).sum(axis=1) / np.maximum(2 * (miss * varied).sum(axis=1), 1)
    return varied.sum(axis=1) * np.log(np.maximum(closeness, 1))
