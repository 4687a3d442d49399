"""Find the areas that are sums of others wherever those stand, from the counts alone.

A total is a blend of smaller areas, each with a share of 0 or 1. A real area has an age structure
and chance deaths of its own, so with enough cells no shares between 0 and 1 give its counts. That
is a convex problem, and it mostly recovers the parts even with far fewer cells than areas.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import scipy

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.core.area_sums import FEWEST_BANDS, FEWEST_PEOPLE, leading_measure
from spatial_le.core.sum_evidence import Claims, judge
from spatial_le.core.sums import slack

# The share of what sets an area apart that its parts may miss, and that a blend may.
NEAR, BLEND = 0.2, 0.03
# The limits of areas tried x areas x cells: in any table, and in one that seems to hold totals.
FIRST_WORK, MOST_WORK = 3e7, 3e8
# The same limit for the areas that the first few steps do not rule out.
LONG_WORK = 4e6
# Among more areas than this, the cells are too few to single out any parts.
MOST_AREAS = 4000
# With fewer cells than this, or more areas for each, a real area may be a blend of others.
TELLING_CELLS, FEW_AREAS_PER_CELL = 30, 5
# So it may if the populations vary along fewer axes than this.
FEWEST_AXES = 12
# Among more areas, a blend is suspect if it is this many times the size of the areas below it.
STANDS_OUT, STANDS_OUT_OF_MANY = 1.5, 3.0
# Blends are suspect if they hold this share of the table between them.
HEAVY = 0.1
# So many areas of middling size are tried, to see whether blends are usual.
CONTROLS = 12
# So many independent sums are all even by chance less than once in 10,000 times.
FEWEST_SUMS, MOST_LAYERS = 14, 6
# Counts with up to three decimals are whole numbers once multiplied by this.
SCALE = 1000


@dataclass(frozen=True)
class Fit:
    """Masks of the proven totals, their parts, the areas near a sum, and all the blends."""

    totals: Bools
    parts: Bools
    near: Bools
    blends: Bools


class ScatteredSearch:
    """Search counts shaped ``(area, cell)``, of which none is missing.

    It leaves two kinds of area for the user to judge: those ``near`` to a sum that it found, and
    ``suspects``, which it could neither take apart nor rule out.
    """

    def __init__(self, values: Mapping[str, Floats]) -> None:
        self.values = {measure: _distinct_cells(counts) for measure, counts in values.items()}
        self.measure = leading_measure(values)
        self.counts = self.values[self.measure]
        self.sizes = self.counts.sum(axis=1)
        self.cells = sum(counts.shape[1] for counts in self.values.values())
        self.bases = {m: max(_unit(counts) / SCALE, 1) for m, counts in self.values.items()}
        self.near, self.suspects = np.zeros((2, len(self.sizes)), dtype=bool)

    def run(self, known: Bools) -> Bools:
        """The proven totals, with those already ``known``."""
        pool, layered = ~known & (self.sizes > 0), self.layers(known) > 1
        if pool.sum() < 3 or (self._adds_up(known) and not layered):
            return known
        outliers = self._outliers(pool)
        if pool.sum() > MOST_AREAS:
            if outliers.any() and self._fit(pool, 0).blends.any() and self._blends_tell(pool):
                self.suspects = outliers
            return known

        too_many = pool.sum() ** 2 * self.cells > MOST_WORK  # Smaller totals would go untried.
        largest = np.sort(self.sizes[pool])[-self._tries(pool, FIRST_WORK) :].sum()
        if too_many and not (layered or outliers.any() or largest >= HEAVY * self.sizes.sum()):
            return known  # No blend that could be tried would be suspect.

        twins = self._twins(pool)
        pool &= ~twins
        fit = self._fit(pool, FIRST_WORK)
        heavy = self.sizes[fit.blends].sum() >= HEAVY * self.sizes.sum()
        suspect = (heavy or (fit.blends & outliers).any()) and self._blends_tell(pool)
        if not (layered or suspect or (fit.totals | fit.near).any()):
            return known
        if too_many:
            self.suspects = fit.blends
            return known

        fit = self._peeled(pool)
        is_total = known | fit.totals | twins  # A region of one area has that area's counts.
        if self._adds_up(is_total) and self.layers(is_total) == 1:
            return is_total
        self.near, self.suspects = fit.near | twins, fit.blends & ~fit.near
        return known | fit.totals

    def _peeled(self, pool: Bools) -> Fit:
        """Fit every area until no more totals are found.

        With a total in place of its parts, fewer areas hide the next one. But areas may be grouped
        in two ways, so the last fit has them all again.
        """
        left, (totals, near) = pool, np.zeros((2, len(pool)), dtype=bool)
        while True:
            fit = self._fit(left, MOST_WORK)
            totals, near = totals | fit.totals, near | fit.near
            if not fit.totals.any() and np.array_equal(left, pool & ~totals):
                return replace(fit, totals=totals, near=near & ~totals)
            left = left & ~fit.parts if fit.totals.any() else pool & ~totals

    def layers(self, is_total: Bools) -> int:
        """How many times over the table holds its areas, or 1 if the others hold them once.

        With every region beside its areas, the sum of all rows is even in every cell.
        """
        for counts in self.values.values():
            rest = counts[~is_total]
            if (times := _common_factor(rest)) > 1:
                return times
            times = _common_factor(counts) if is_total.any() else 1
            if times > 1 and rest.sum() * times > counts.sum() * (1 + 1e-9):
                return times
        return 1

    def _adds_up(self, is_total: Bools) -> bool:
        """Whether the totals hold the other areas a whole number of times."""
        totals, rest = self.counts[is_total].sum(axis=0), self.counts[~is_total].sum(axis=0)
        times = round(totals.sum() / max(rest.sum(), 1))
        allowed = slack(self.measure, self.counts[self.sizes.argmax()], 4 * len(is_total) ** 0.5)
        return times > 0 and bool((np.abs(totals - times * rest) <= times * allowed).all())

    def _blends_tell(self, pool: Bools) -> bool:
        """Whether to be a blend is unusual. With populations that were modelled, most areas are."""
        # A cell that is mostly rounded to nothing tells no areas apart.
        cells = sum((v.mean(axis=0) >= self.bases[m] - 1).sum() for m, v in self.values.items())
        if self.measure != "population" or cells < TELLING_CELLS:
            return False
        people = {self.measure: self.counts[pool][:MOST_AREAS]}
        if _axes(_whitened(people, self.bases)[0]) < FEWEST_AXES:
            return False
        middling = pool & (self.sizes <= np.quantile(self.sizes[pool], 0.7))
        controls = np.argsort(-self.sizes * middling)[:CONTROLS]
        blends = self._fit(middling, CONTROLS * middling.sum() * self.cells).blends
        return max(blends.sum(), sum(map(self._is_apportioned, controls))) < CONTROLS / 4

    def _is_apportioned(self, area: int) -> bool:
        """Whether an area is a scaled copy of a larger one, but for rounding."""
        larger = self.sizes > self.sizes[area]
        scaled = self.counts[larger] * (self.sizes[area] / self.sizes[larger, None])
        return bool((np.abs(scaled - self.counts[area]) <= self.bases[self.measure]).all(1).any())

    def _outliers(self, pool: Bools) -> Bools:
        """The areas that are suspect if they are blends.

        Among many areas, those stand above a wide gap in size, within the largest fifth.
        """
        sizes = np.sort(self.sizes[pool])[::-1][: pool.sum() // 5 + 1]
        wide = STANDS_OUT if pool.sum() <= MOST_AREAS else STANDS_OUT_OF_MANY
        least = sizes[:-1][sizes[:-1] >= wide * sizes[1:]].min(initial=np.inf)
        few = pool.sum() <= FEW_AREAS_PER_CELL * self.cells
        return pool & (few | (self.sizes >= least))

    def _twins(self, pool: Bools) -> Bools:
        """The areas that repeat an earlier one's counts."""
        marks = sum(_fingerprints(counts) for counts in self.values.values())
        twins = pool & (self.sizes >= FEWEST_PEOPLE)
        rows = np.flatnonzero(twins)
        twins[rows[np.unique(np.asarray(marks)[rows], return_index=True)[1]]] = False
        return twins

    def _tries(self, pool: Bools, work: float) -> int:
        """How many areas the work allows to be tried, and at least one."""
        return max(1, int(work / max(pool.sum() * self.cells, 1)))

    def _fit(self, pool: Bools, work: float) -> Fit:
        """Try the largest areas in the pool."""
        fit, rows = Fit(*np.zeros((4, len(pool)), dtype=bool)), np.flatnonzero(pool)
        counts, sizes = {m: v[rows] for m, v in self.values.items()}, self.sizes[rows]
        tried: Ints = np.argsort(-sizes)[: self._tries(pool, work)]
        varied = np.count_nonzero(self.counts[rows[tried]], axis=1) >= FEWEST_BANDS
        if not len(tried := tried[varied & (sizes[tried] >= FEWEST_PEOPLE)]):
            return fit
        basis, root = _whitened(counts, self.bases)
        tried, misfit, parts = _blends(basis, root, sizes, tried)
        number = parts.sum(axis=1)
        rounded = max(self.bases.values()) > 1
        fit.blends[rows[tried[misfit <= (NEAR / 2 if rounded else BLEND)]]] = True
        if not (claimed := number > 1).any():
            return fit
        owner, part = np.nonzero(parts[claimed])
        claims, number = Claims(rows[tried[claimed]], rows[part], owner), number[claimed]
        # Rounded counts match by chance as often as the smaller ones that they are multiples of.
        units = {measure: v / self.bases[measure] for measure, v in self.values.items()}
        subsets = len(rows) * scipy.special.comb(len(rows), number)
        verdicts = judge(units, claims, subsets, free=_axes(basis) / self.cells)
        totals = self.counts[claims.totals]
        gaps = np.abs(totals - claims.summed(self.counts[claims.parts]))
        equal = (gaps <= slack(self.measure, totals, number[:, None])).all(axis=1)
        fit.totals[claims.totals[verdicts.proven & equal]] = True
        fit.near[claims.totals[verdicts.proven & ~equal]] = True
        fit.blends[claims.totals] = True
        fit.parts[claims.parts[fit.totals[claims.totals][owner]]] = True
        return fit


def _blends(basis: Floats, root: Floats, sizes: Floats, tried: Ints) -> tuple[Ints, Floats, Bools]:
    """Fit each area tried as a blend of smaller ones, by accelerated projected gradient.

    An area's counts are its row of ``basis`` times its ``root``. Returns the areas that come near,
    the share of each that its best blend misses, and its parts, shaped ``(area tried, area)``.
    It has no parts unless a sum of whole areas comes near too.
    """
    targets = basis[tried] * root[tried, None]
    norms = np.linalg.norm(targets, axis=1)
    whole = (sizes < sizes[tried, None]) * root  # The weight of a share of 1.
    weights = ahead = np.zeros_like(whole)
    misfit = np.zeros(len(tried))
    for step in range(300):
        residuals = targets - ahead @ basis
        slopes = residuals @ basis.T
        if step <= 100:
            misfit = np.linalg.norm(residuals, axis=1) / norms
        moved = ahead + slopes
        if step > 100:  # Of the blends that fit, lean to one of whole areas.
            moved += 0.005 * (ahead - whole / 2)
        np.minimum(np.maximum(moved, 0, out=moved), whole, out=moved)
        weights, ahead = moved, (moved - weights) * (step / (step + 3)) + moved
        if step % 4 == 3 and step < 100:
            # No blend reaches further along the residual than this, which rules most areas out.
            beyond = (residuals * targets).sum(axis=1) - np.einsum(
                "ij,ij->i", slopes.clip(0), whole
            )
            kept = beyond <= NEAR * norms**2 * misfit
            if step > 16:
                kept[np.argsort(misfit)[max(8, int(LONG_WORK / basis.size)) :]] = False
            tried, targets, norms, whole, weights, ahead, misfit = (
                each[kept] for each in (tried, targets, norms, whole, weights, ahead, misfit)
            )
            if not len(tried):
                break
    parts = weights > whole / 2
    close = np.linalg.norm(targets - (parts * whole) @ basis, axis=1) <= NEAR * norms
    return tried, misfit, parts & close[:, None]


def _whitened(values: Mapping[str, Floats], bases: Mapping[str, float]) -> tuple[Floats, Floats]:
    """Rows on axes along which they vary alike, and the root of its size that each is divided by.

    Axes are damped where rows vary far less than Poisson counts, or little more than by rounding
    to each measure's base. So is each measure's sum, as a region may hold counts of no known area.
    """
    counts = np.hstack(list(values.values()))
    sums = scipy.linalg.block_diag(*(each.sum(axis=0) for each in values.values()))
    used, sizes = counts.any(axis=0), counts.sum(axis=1)
    base = np.concatenate([np.full(each.shape[1], bases[m]) for m, each in values.items()])
    poisson = max(counts.shape) * sums.sum(axis=0) / sizes.sum()
    rounding = (base**2 - 1) / 12 * (1 / sizes).sum()
    damping = np.sqrt(0.02 * poisson + 4 / NEAR**2 * rounding)
    scaled = np.vstack([counts / np.sqrt(sizes)[:, None], sums / np.sqrt(sizes.sum())])
    scaled = scaled[:, used] / damping[used]
    if len(scaled) < scaled.shape[1]:
        scaled = np.linalg.qr(scaled.T)[1].T
    variances, axes = np.linalg.eigh(scaled.T @ scaled)
    basis = scaled[: len(counts)] @ (axes / np.sqrt(np.maximum(variances, 0) + 1))
    return basis.astype(np.float32), np.sqrt(sizes).astype(np.float32)


def _axes(basis: Floats) -> float:
    """The effective number of axes along which whitened rows vary."""
    return float((basis**2).sum())


def _unit(counts: Floats) -> int:
    """The greatest common divisor of a sample of rows, times ``SCALE``."""
    sample = counts[:: len(counts) // 200 + 1]
    return int(np.gcd.reduce(np.rint(SCALE * sample).astype(np.int64), axis=None))


def _common_factor(counts: Floats) -> int:
    """The small number that divides the sum of every cell, beyond what divides the counts."""
    times, over = divmod(_unit(counts.sum(axis=0, keepdims=True)), max(_unit(counts), 1))
    if over or not 1 < times <= MOST_LAYERS:
        return 1
    # Areas that are copies of each other, or follow a formula, have such sums too.
    distinct = len(np.unique(_fingerprints(counts))) > len(counts) / 2
    return times if distinct and np.linalg.matrix_rank(counts[:1000]) >= FEWEST_SUMS else 1


def _distinct_cells(counts: Floats) -> Floats:
    """A population that each cause or year repeats is evidence only once."""
    first = np.sort(np.unique(_fingerprints(counts.T), return_index=True)[1])
    return counts if len(first) == counts.shape[1] else counts[:, first]


def _fingerprints(rows: Floats) -> Floats:
    """A number for each row, which only equal rows share."""
    return np.einsum("ij,j->i", rows, np.cos(np.arange(rows.shape[1])))
