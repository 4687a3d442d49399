"""Search a table's areas for those that are sums of others, by their counts and their order."""

from collections.abc import Mapping, Sequence

import numpy as np

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.core.sum_evidence import Claims, judge
from spatial_le.core.sums import all_alike, slack

# Small counts can add up by chance.
FEWEST_PEOPLE = 100
FEWEST_BANDS = 3
# To equal this many other areas together, or to top their deaths in this many bands, is no chance.
MANY_PARTS = 8
MANY_BANDS = 8
# A region may hold this share beyond its areas, as people whose area is unknown.
UNPLACED = 0.05


def leading_measure(values: Mapping[str, Floats]) -> str:
    """The population where there is one, since it is seldom withheld."""
    return "population" if "population" in values else next(iter(values))


class SumSearch:
    """Marks ``is_total`` on strong evidence, and ``in_doubt`` for the user to say."""

    def __init__(self, values: Mapping[str, Floats], areas: Sequence[str], known: Bools) -> None:
        self.values, self.areas, self.measure = values, areas, leading_measure(values)
        self.counts = np.nan_to_num(self.values[self.measure])
        self.sizes = self.counts.sum(axis=1)
        self.largest = int(self.sizes.argmax())
        self.is_total = known.copy()
        self.in_doubt = np.zeros(len(known), dtype=bool)
        by_label = np.argsort(np.array(areas, dtype=object), kind="stable")
        self.orders: list[Ints] = [np.arange(len(known)), by_label, np.argsort(-self.sizes)]
        self.comparable = len(areas) > 2 and not all(
            all_alike(np.nan_to_num(v), m) for m, v in values.items()
        )

    def run(self) -> None:
        """Search the areas in the order listed, in that of their codes, and by size."""
        if not self.comparable:
            return
        as_listed, by_label, _ = self.orders
        in_order = np.array_equal(as_listed, by_label)
        for order in [as_listed, as_listed[::-1], by_label][: 2 if in_order else 3]:
            self._mark_headings(order)
        if self.sizes[self.largest] < FEWEST_PEOPLE:
            return
        if self.is_total.any() and self._layers() != 1:
            self._complete_the_layers()
        self._mark_upper_layers()
        self._mark_the_whole()
        if not self.is_total.any():  # Regions with no nation above them hold half of everything.
            self._mark_half()

    def near_headings(self) -> Bools:
        """The areas that are a little more than the sum of those listed next to them."""
        near, left = np.zeros_like(self.is_total), np.flatnonzero(~self.is_total)
        for order in (left, left[::-1]):
            if len(order) > 2 and (claims := self._headings(order, 2, UNPLACED)) is not None:
                near[claims.totals[judge(self.values, claims, tried=len(order) ** 2).proven]] = True
        return near

    def _rest(self) -> Ints:
        """The areas not yet marked, without the largest."""
        return np.flatnonzero(~self.is_total & (np.arange(len(self.sizes)) != self.largest))

    def _layers(self) -> int:
        """How many times over the areas left hold the largest one's counts, if evenly."""
        rest, whole = self.counts[self._rest()], self.counts[self.largest]
        times = round(rest.sum() / whole.sum())
        close = np.abs(rest.sum(axis=0) - times * whole) <= slack(self.measure, whole, len(rest))
        return times if close.all() and len(rest) > 1 else 0

    def _mark_headings(self, order: Ints, *, on_trial: bool = False) -> None:
        """Mark each area that equals the sum of those that follow it, from the innermost outwards.

        On trial, a match that proves nothing alone is marked too, for the caller to confirm.
        """
        while True:
            left = order[~self.is_total[order]]
            if (claims := self._headings(left, 1 if on_trial else 2)) is None:
                return
            verdicts = judge(self.values, claims, tried=len(left))
            self.in_doubt[claims.totals[verdicts.telling & ~verdicts.deaths_agree]] = True
            accepted = verdicts.proven | (on_trial & verdicts.deaths_equal)
            if not accepted.any():
                return
            self.is_total[claims.totals[accepted]] = True

    def _headings(self, order: Ints, fewest: int, beyond: float = 0.0) -> Claims | None:
        """The areas that equal a run of those after them, or exceed it by up to this share."""
        sizes = self.sizes[order]
        reached = np.cumsum(sizes)
        last = _nearest(reached, reached + sizes)
        lengths = last - np.arange(len(order))
        heads = np.flatnonzero((lengths >= fewest) & (sizes >= FEWEST_PEOPLE))
        totals = self.counts[order[heads]]
        # Rounding errors add up like a random walk, not in full.
        allowed = slack(self.measure, totals, 2 * np.sqrt(lengths[heads])[:, None])
        spare = beyond / 2 * totals + np.sqrt(beyond * totals)
        equal = self._runs_equal(order, heads + 1, last[heads] + 1, totals - spare, allowed + spare)
        heads = heads[equal & (np.count_nonzero(totals, axis=1) >= FEWEST_BANDS)]
        return Claims.of_runs(order, heads, lengths[heads]) if len(heads) else None

    def _complete_the_layers(self) -> None:
        """A region with one part looks like a repeat of it. It is one if the rest then add up."""
        before, layers = self.is_total.copy(), self._layers()
        for order in self.orders[:2]:
            self._mark_headings(order[order != self.largest], on_trial=True)
        if not 0 < self._layers() < (layers or np.inf):
            self.is_total = before

    def _mark_upper_layers(self) -> None:
        """Regions that stand together, apart from their areas."""
        while (layers := self._layers()) > 1:
            was_marked, self.is_total[self.largest] = self.is_total[self.largest], True
            run = self._run_equal_to(self.counts[self.largest])
            if len(run) and judge(self.values, Claims.single(self.largest, run)).proven[0]:
                self.is_total[run] = True
                continue
            stacked = {m: np.vstack([v, layers * v[self.largest]]) for m, v in self.values.items()}
            verdicts = judge(stacked, Claims.single(len(self.sizes), self._rest()))
            if not verdicts.proven[0]:
                self.is_total[self.largest] = was_marked
                self.in_doubt[self.largest] |= verdicts.telling[0]
            return

    def _mark_the_whole(self) -> None:
        """The largest area, if it holds all the rest, and perhaps counts that they withhold."""
        rest, exact = self._rest(), self._layers() == 1
        if self.is_total[self.largest] or not (exact or self._nearly_the_whole(rest)):
            return
        verdicts = judge(self.values, Claims.single(self.largest, rest))
        deaths = self.values["deaths"][self.largest] if "deaths" in self.values else []
        by_size = len(rest) >= MANY_PARTS if exact else np.count_nonzero(deaths) >= MANY_BANDS
        proven = (verdicts.telling[0] or by_size) and (verdicts.deaths_agree[0] or not exact)
        (self.is_total if proven else self.in_doubt)[self.largest] = True

    def _nearly_the_whole(self, rest: Ints) -> bool:
        for measure, counts in self.values.items():
            total, parts = counts[self.largest], np.nansum(counts[rest], axis=0)
            rounding = 0.01 * total if measure == "population" else 0.5
            if np.any(parts > total + rounding) or not parts.sum() >= 0.9 * np.nansum(total):
                return False
        return len(rest) > 2

    def _mark_half(self) -> None:
        if not len(run := self._run_equal_to(self.counts.sum(axis=0) / 2)):
            return
        others = np.setdiff1d(self.orders[0], run)
        stacked = {m: np.vstack([v, v[run].sum(axis=0)]) for m, v in self.values.items()}
        claim = Claims.single(len(self.sizes), others)
        self.is_total[run] = judge(stacked, claim, tried=len(self.sizes)).proven[0]

    def _run_equal_to(self, total: Floats) -> Ints:
        """A stretch of areas, in any order tried, that makes the total and is the coarser half."""
        allowed = slack(self.measure, total, 20)
        for order in (order[~self.is_total[order]] for order in self.orders):
            reached = np.cumsum(np.r_[0, self.sizes[order]])
            ends = _nearest(reached, reached + total.sum())
            lengths = ends - np.arange(len(ends))
            near = np.abs(reached[ends] - reached - total.sum()) <= allowed.sum()
            starts = np.flatnonzero(near & (lengths > 0) & (lengths < len(order) / 2))
            if not len(starts) or np.count_nonzero(total > FEWEST_PEOPLE) < FEWEST_BANDS:
                continue
            if len(starts := starts[self._runs_equal(order, starts, ends[starts], total, allowed)]):
                start = starts[lengths[starts].argmin()]
                return order[start : ends[start]]
        return np.array([], dtype=int)

    def _runs_equal(
        self, order: Ints, starts: Ints, stops: Ints, totals: Floats, allowed: Floats
    ) -> Bools:
        """Which stretches of areas make their totals. A few bands usually rule them all out."""
        equal = np.ones(len(starts), dtype=bool)
        for band in range(self.counts.shape[1]):
            if not equal.any():
                break
            running = np.cumsum(np.r_[0, self.counts[order, band]])
            gaps = np.abs(running[stops] - running[starts] - totals[..., band])
            equal &= gaps <= allowed[..., band]
        return equal

    def keep_usual_labels(self) -> None:
        """A region with one part has that part's counts. Keep the one labelled like the rest."""
        if not (self.comparable and self.is_total.any()):
            return
        lengths = np.array(list(map(len, self.areas)))
        usual = lengths == np.bincount(lengths[~self.is_total], minlength=1).argmax()
        for total in np.flatnonzero(self.is_total & usual):
            same = (self.counts == self.counts[total]).all(axis=1)
            if len(twins := np.flatnonzero(~self.is_total & ~usual & same)):
                self.is_total[total], self.is_total[twins[0]] = False, True


def _nearest(ascending: Floats, targets: Floats) -> Ints:
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, targets)
