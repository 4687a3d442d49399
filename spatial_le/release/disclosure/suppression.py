"""Choose the further cells to withhold, so that no withheld one follows from those published.

A published figure is taken to tell its exact number of deaths, as a ratio with its limits does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.feedback.progress import progress_bar
from spatial_le.release.disclosure.boxes import Equation
from spatial_le.spatial.contiguity import Sparse

# A total is withheld in place of one of its parts only if that spares more than this many cells.
TOTAL_COSTS = 1.5
# Counts that were shared out are not whole numbers.
ROUNDING = 1e-6
UNMOVED = 1e-7
AREAS_TO_MOVE = (3, 20)


@dataclass(frozen=True)
class Cells:
    """The deaths of each box in each place, with the equations between them.

    Attributes
    ----------
    deaths : (place, box)
    of_places, of_boxes
        The equations that hold for every box, and in every place. They come in families, within
        which few share a cell.
    fewest
        A count below this is small.
    """

    deaths: Floats
    of_places: Sequence[Sequence[Equation]]
    of_boxes: Sequence[Sequence[Equation]]
    fewest: int

    @property
    def small(self) -> Bools:
        return self.deaths < self.fewest - ROUNDING

    def complements(self, secret: Bools, unknown: Bools, optional: Bools) -> Bools:
        """Which ``optional`` cells must be withheld to keep the ``secret`` ones so.

        ``unknown`` marks the other cells that are not published. Afterwards no secret cell, and
        none of those chosen, is a linear combination of published cells; and no published total
        less its published parts leaves a small count.
        """
        state = _State(self, secret.ravel().copy(), unknown.ravel(), optional.ravel())
        state.mend()
        state.spare()
        while state.secret.any() and state.unpin():
            state.mend()
        return (state.secret & state.optional).reshape(secret.shape) & ~secret

    def pinned(self, hidden: Bools) -> Bools:
        """The ``hidden`` cells that stay put when all move at random within the equations."""
        cells = np.flatnonzero(hidden)
        weights = self._weights[:, cells]
        weights = weights[np.diff(weights.indptr) > 0]
        weights = scipy.sparse.diags_array(weights.power(2).sum(axis=1) ** -0.5) @ weights
        move = np.random.default_rng(0).normal(size=len(cells))
        if weights.shape[0]:
            move -= scipy.sparse.linalg.lsqr(
                weights, weights @ move, atol=1e-14, btol=1e-14, conlim=0, iter_lim=100_000
            )[0]
        pinned = np.zeros(hidden.shape, dtype=bool)
        pinned[hidden] = np.abs(move) < UNMOVED
        return pinned

    @cached_property
    def areas(self) -> Ints:
        """The places that are no sum of others."""
        return np.flatnonzero(self._holds.sum(axis=1) == 1)

    def around(self, place: int, merit: Floats, count: int) -> Ints:
        """So many areas within a place and so many near it, with all the places that hold them."""
        holds = self._holds
        inside = holds[[place]].toarray()[0, self.areas] > 0
        above = holds[:, [place]].toarray()[:, 0]
        nearness = (holds.T @ above + merit / 2)[self.areas]
        order = np.argsort(-nearness, kind="stable")
        areas = self.areas[np.r_[order[inside[order]][:count], order[~inside[order]][:count]]]
        return np.unique(holds[:, areas].nonzero()[0])

    @cached_property
    def _holds(self) -> Sparse:
        """Whether each place holds each other, or is it. The families run from the areas up."""
        holds = scipy.sparse.eye_array(len(self.deaths), format="csr")
        for family in filter(None, self.of_places):
            sums = _matrix(family, len(self.deaths))
            holds = holds + (sums < 0).T.astype(float) @ (sums > 0).astype(float) @ holds
        return holds.astype(bool).astype(float).tocsr()

    @cached_property
    def _families(self) -> list[Sparse]:
        places, boxes = self.deaths.shape
        kron, eye = scipy.sparse.kron, scipy.sparse.eye_array
        families = [kron(_matrix(each, places), eye(boxes)) for each in self.of_places if each]
        families += [kron(eye(places), _matrix(each, boxes)) for each in self.of_boxes if each]
        return families or [scipy.sparse.csr_array((0, places * boxes))]

    @cached_property
    def _weights(self) -> Sparse:
        """All equations, shaped ``(equation, cell)``."""
        weights = scipy.sparse.vstack(self._families, format="csr")
        weights.eliminate_zeros()
        return weights

    @cached_property
    def _cost(self) -> Floats:
        """From 0 to 1, by the deaths that a cell's place and box would lead one to expect.

        Parallel equations then choose the same place or box, which closes a rectangle at once.
        """
        expected = np.outer(self.deaths.sum(axis=1), self.deaths.sum(axis=0)).round(3).ravel()
        return expected.argsort(kind="stable").argsort() / expected.size


class _State:
    """The search. ``secret`` grows by the cells that it chooses."""

    def __init__(self, cells: Cells, secret: Bools, unknown: Bools, optional: Bools) -> None:
        self.secret, self.unknown, self.optional = secret, unknown, optional & ~secret
        self._cells, self._weights = cells, cells._weights
        self._by_cell = self._weights.tocsc()
        self._in = self._weights.astype(bool).astype(np.float32)
        self._totals = (self._weights < 0).astype(np.float32)
        self._is_sum = self._totals.sum(axis=1) == 1
        sizes = [family.shape[0] for family in cells._families]
        self._family = np.repeat(np.arange(len(sizes)), sizes)

    def mend(self) -> None:
        """Withhold one more cell of each equation that gives a secret away, until none does."""
        while True:
            before = self.secret.sum()
            for family in np.unique(self._family[self._leaks()]):
                leaks = self._leaks()
                self._withhold_one(np.flatnonzero(leaks & (self._family == family)), leaks)
            if self.secret.sum() == before:
                return

    def spare(self) -> None:
        """Publish again the chosen cells that later choices have made needless."""
        deaths, cost = self._cells.deaths.ravel(), self._cells._cost
        while (chosen := np.flatnonzero(self.secret & self.optional)).size:
            hidden, secrets, totals, left = self._tallies()
            entries = self._by_cell[:, chosen].tocoo()
            rows, cells = entries.row, chosen[entries.col]
            needed = self._leaking(
                rows,
                hidden[rows] - 1,
                secrets[rows] - 1,
                totals[rows] - (entries.data < 0),
                left[rows] - entries.data * deaths[cells],
            )
            free = ~np.isin(cells, cells[needed])
            rows, cells = rows[free], cells[free]
            # Of the free cells in one equation, only the largest goes in this round.
            waiting = np.ones(len(rows), dtype=bool)
            waiting[_first_of_each(rows, -cost[cells])] = False
            if not (spared := np.setdiff1d(cells, cells[waiting])).size:
                return
            self.secret[spared] = False

    def unpin(self) -> bool:
        """Free each secret that several equations together give away. Say if any was."""
        pinned = self._cells.pinned(self.secret | self.unknown) & self.secret
        before = self.secret.sum()
        with progress_bar("Protecting small counts", int(pinned.sum()), "figure") as bar:
            for cell in np.flatnonzero(pinned):
                if pinned[cell]:
                    moved = self._cheapest_move(int(cell))
                    pinned[moved] = False
                    self.secret[moved[self.optional[moved]]] = True
                bar.update()
        return bool(self.secret.sum() > before)

    def _cheapest_move(self, cell: int) -> Ints:
        """The cells of a change to the deaths that adds one to this cell, and shows least.

        It is sought over a few areas nearby, or else over more.
        """
        cells, hidden = self._cells, self.secret | self.unknown
        deaths, best = cells.deaths.ravel(), np.zeros(0, dtype=int)
        for areas in AREAS_TO_MOVE:
            if (moved := self._move(cell, areas, deaths)).size:
                best = moved
                if np.isin(moved[~hidden[moved]] // cells.deaths.shape[1], cells.areas).all():
                    break
        # Earlier releases can leave room only to take deaths from the cell, or only far away.
        for areas in (AREAS_TO_MOVE[-1], len(cells.areas)):
            if not (best.size or self._lost[cell]):
                best = self._move(cell, areas, np.full(len(deaths), np.inf))
        return best

    def _move(self, cell: int, areas: int, most_lost: Floats) -> Ints:
        """The linear programme over so many areas. There are no cells if it has no solution."""
        cells, hidden = self._cells, self.secret | self.unknown
        boxes = cells.deaths.shape[1]
        places = cells.around(cell // boxes, hidden.reshape(-1, boxes).mean(axis=1), areas)
        free = (places[:, None] * boxes + np.arange(boxes)).ravel()
        free = free[hidden[free] | self.optional[free]]
        weights = self._by_cell[:, free].tocsr()
        weights = weights[np.diff(weights.indptr) > 0]
        is_total = ~np.isin(free // boxes, cells.areas)
        cost = np.where(hidden[free], 1e-4, 1 + cells._cost[free] + boxes * is_total)
        up = np.column_stack([free == cell, np.full(len(free), np.inf)])
        down = np.column_stack([0 * free, np.where(free == cell, 0, most_lost[free])])
        found = scipy.optimize.linprog(
            np.tile(cost, 2),
            A_eq=scipy.sparse.hstack([weights, -weights]),
            b_eq=np.zeros(weights.shape[0]),
            bounds=np.vstack([up, down]),
        )
        return free[found.x.reshape(2, -1).sum(axis=0) > UNMOVED] if found.success else free[:0]

    @cached_property
    def _lost(self) -> Bools:
        """The cells that would follow even if all that can be were withheld."""
        return self._cells.pinned(self.secret | self.unknown | self.optional)

    def _tallies(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each equation's hidden cells, secrets and hidden totals, and its hidden deaths."""
        hidden = self.secret | self.unknown
        left = self._weights @ (hidden * self._cells.deaths.ravel())
        return self._in @ hidden, self._in @ self.secret, self._totals @ hidden, left

    def _leaks(self) -> Bools:
        return self._leaking(np.arange(len(self._family)), *self._tallies())

    def _leaking(
        self, rows: Ints, hidden: Floats, secrets: Floats, totals: Floats, left: Floats
    ) -> Bools:
        few_left = self._is_sum[rows] & (totals == 0) & (left < self._cells.fewest - ROUNDING)
        return (secrets > 0) & ((hidden == 1) | few_left)

    def _withhold_one(self, rows: Ints, leaks: Bools) -> None:
        """In each equation, take the cell that leaves the least to mend."""
        hidden = self.secret | self.unknown
        harm = self._in.T @ ((self._in @ hidden == 0).astype(np.float32) - leaks)
        entries = self._weights[rows].tocoo()
        usable = self.optional[entries.col] & ~hidden[entries.col]
        row, cells = entries.row[usable], entries.col[usable]
        is_total = (entries.data[usable] < 0) & self._is_sum[rows][row]
        score = harm[cells] + TOTAL_COSTS * is_total + self._cells._cost[cells] / 2
        self.secret[cells[_first_of_each(row, score)]] = True


def _first_of_each(groups: Ints, score: Floats) -> Ints:
    """The position of each group's lowest score."""
    order = np.lexsort((score, groups))
    return order[np.unique(groups[order], return_index=True)[1]]


def _matrix(equations: Sequence[Equation], size: int) -> Sparse:
    rows = np.repeat(np.arange(len(equations)), list(map(len, equations)))
    cells = [cell for equation in equations for cell in equation]
    weights = [weight for equation in equations for weight in equation.values()]
    return scipy.sparse.csr_array((weights, (rows, cells)), shape=(len(equations), size))
