"""Keep every published figure, and every difference of two, resting on enough deaths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats, Ints

FEWEST_DEATHS = 10
# Where 20 deaths are expected, fewer than 5 happen about once in 60,000 times.
FEWEST_EXPECTED = 20
# One death more or less is lost in the rounding of a life expectancy that rests on this many.
LOST_IN_ROUNDING = 2_000


class Ledger:
    """The pieces into which published figures have cut each place's deaths.

    A figure rests on some cells, such as the age bands from 65 up. Set beside another figure, it
    also tells of the cells in which the two differ. A figure is admitted for a place only if each
    piece that it cuts off holds `FEWEST_DEATHS`.

    Parameters
    ----------
    deaths, expected
        Shaped ``(table, place, cell)``. Each table must pass: there are several where a place's
        deaths could be divided further, as persons can by sex.
    parents
        Each place's larger place, or -1 for the whole, which is the last.
    summed
        What each place adds to its larger place, if that is not its ``deaths``. It is NaN for a
        place that is left out, and so can hide no other.
    """

    def __init__(
        self, deaths: Floats, expected: Floats, parents: Ints, summed: Floats | None = None
    ) -> None:
        self._deaths, self._expected, self._parents = deaths, expected, parents
        summed = deaths if summed is None else summed
        self._summed, self._is_summed = np.nan_to_num(summed), ~np.isnan(summed).all(axis=(0, 2))
        self._pieces: Ints = np.indices(deaths.shape[1:])[0]
        self._covered: Bools = np.zeros(deaths.shape[1:], dtype=bool)

    def admit(
        self, cells: Sequence[Bools], wanted: Bools, *, extra: bool = False, additive: bool = False
    ) -> Bools:
        """Which of the ``wanted`` places may show a figure that tells of each set of ``cells``.

        An ``extra`` figure also needs `FEWEST_EXPECTED` in each piece. Then whether it is shown
        depends on the population, and says next to nothing of the deaths. An ``additive`` figure
        is one that gives a count, as a rate does.
        """
        pieces, covered = self._pieces, self._covered | np.any(cells, axis=0)
        for each in cells:
            pieces = _renumbered(2 * pieces + each)
        ones = np.ones(pieces.shape)
        is_cut = _totals(ones, pieces) != _totals(ones, self._pieces)
        is_new = covered & (is_cut | ~self._covered)
        shown = wanted & _enough(self._deaths, pieces, is_new, FEWEST_DEATHS)
        if extra:
            shown &= _enough(self._expected, pieces, is_new, FEWEST_EXPECTED)
        shown = self._with_complements_withheld(shown, pieces, covered, additive)
        self._pieces = _renumbered(np.where(shown[:, None], 2 * pieces + 1, 2 * self._pieces))
        self._covered = np.where(shown[:, None], covered, self._covered)
        return shown

    def _with_complements_withheld(
        self, shown: Bools, pieces: Ints, covered: Bools, additive: bool
    ) -> Bools:
        """Withhold one more part wherever a place, less its shown parts, would leave few deaths."""
        shown, parents, size = shown.copy(), self._parents, self._deaths[0].sum(axis=1)
        can_be_differenced = additive | (self._deaths.sum(axis=2).min(axis=0) < LOST_IN_ROUNDING)
        level, at_first = parents < 0, shown.copy()
        unknown, is_unknown = self._beyond_parts(shown)
        while (level := level[parents] & (parents >= 0)).any():  # From the top level down.
            hidden = np.flatnonzero(level & ~shown & is_unknown)
            left = np.zeros(self._deaths.shape)
            np.add.at(left.swapaxes(0, 1), parents[hidden], unknown[:, hidden].swapaxes(0, 1))
            has_hidden = np.isin(np.arange(len(parents)), parents[hidden])
            exposed = has_hidden & ~_enough(left, pieces, covered, FEWEST_DEATHS)
            # A place that was withheld for another's sake could be added up from its parts.
            exposed = (exposed & can_be_differenced) | (at_first & ~shown & ~has_hidden)
            candidates = np.flatnonzero(level & shown & exposed[parents])
            candidates = candidates[np.argsort(size[candidates], kind="stable")]
            shown[candidates[np.unique(parents[candidates], return_index=True)[1]]] = False
        return shown

    def _beyond_parts(self, shown: Bools) -> tuple[Floats, Bools]:
        """What is left of each place that is not shown, less its parts that are; and if any is."""
        left, parents = self._summed.copy(), self._parents
        parts, reduced = np.flatnonzero(shown & (parents >= 0)), np.zeros_like(shown)
        above = parents[parts]
        while (hides := ~shown[above] & (parents[above] >= 0)).any():
            parts, above = parts[hides], above[hides]
            np.subtract.at(left.swapaxes(0, 1), above, self._summed[:, parts].swapaxes(0, 1))
            reduced[above], above = True, parents[above]
        return left, self._is_summed & ~(reduced & (left.sum(axis=(0, 2)) < 1e-6))


def expected_from(deaths: Floats, population: Floats) -> Floats:
    """The deaths at the rates of the last place, the whole. Shaped ``(..., place, age)``."""
    died, lived = np.nan_to_num(deaths[..., -1:, :]), np.nan_to_num(population)
    whole = lived[..., -1:, :]
    return np.asarray(lived * died / np.where(whole > 0, whole, np.inf))


def _renumbered(pieces: Ints) -> Ints:
    return np.asarray(pd.factorize(pieces.ravel())[0].reshape(pieces.shape))


def _totals(values: Floats, pieces: Ints) -> Floats:
    """For each cell, the sum over its piece."""
    return np.bincount(pieces.ravel(), values.ravel())[pieces].astype(float)


def _enough(tables: Floats, pieces: Ints, among: Bools, fewest: int) -> Bools:
    """Which places have no piece with too few deaths in any table."""
    is_short = [among & (_totals(table, pieces) < fewest - 1e-6) for table in tables]
    return np.asarray(~np.any(is_short, axis=(0, 2)))
