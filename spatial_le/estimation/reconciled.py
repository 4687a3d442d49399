"""A fit whose rates are divided among causes, or made to meet a benchmark, or both.

Its estimates are the measure of central rates, which add up exactly. Its draws give their errors.
There are too many to keep, so they are made a few areas at a time, on every core, and a larger
area's are summarised as soon as its last area has come.
"""

import functools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from spatial_le.arrays import Floats, Ints
from spatial_le.core.closures.base import Peers
from spatial_le.core.flags import Flag
from spatial_le.core.intervals import Estimates
from spatial_le.counts.grouping import sum_rows
from spatial_le.counts.record import Record
from spatial_le.counts.results import Results
from spatial_le.estimation.fitted import MATERIAL_SHARE, Fitted, Measuring, in_sums
from spatial_le.estimation.linearised import source_of
from spatial_le.estimation.moments import MOST_KEPT, Moments, unseen
from spatial_le.estimation.observed import Windows, all_causes_of
from spatial_le.estimation.scope import ALL, AREA, Scope
from spatial_le.exceptions import OptionError
from spatial_le.feedback.wording import quoted
from spatial_le.measures.cause_deleted import ExpectancyWithout
from spatial_le.measures.estimand import Estimand, in_order
from spatial_le.smoothing.annual.drawn import GaussianFit
from spatial_le.smoothing.benchmark import Benchmark
from spatial_le.smoothing.causes.deaths import Deaths
from spatial_le.smoothing.causes.fit import CauseFit
from spatial_le.smoothing.inputs import Inputs
from spatial_le.smoothing.reconciliation import Reconciliation

Made = TypeVar("Made")

# Where all areas' draws must be in memory at once, strata are taken about so many values at a time.
MOST_JOINT_VALUES = 200_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Reconciled(Fitted):
    """Its rates have a first axis of causes, which is of one if the fit has none.

    Counts that are not by cause are those of the ``chosen`` causes together.
    """

    causes: CauseFit | None = None
    benchmark: Benchmark | None = None
    chosen: Sequence[object] = ()

    @cached_property
    def rates(self) -> Reconciliation:
        """The central rates and the draws, of all the fit's areas."""
        every = np.arange(len(self.inputs.ids))
        mean = replace(source_of(self.counts, self.inputs, self.fit), rows=every).mean_rates
        return Reconciliation.of(self.inputs, self.fit, mean, self.causes, self.benchmark)

    @property
    def draw_count(self) -> int:
        return self.rates.count

    @property
    def pattern_years(self) -> int | None:
        return (
            len(self.inputs.periods) if self.causes or isinstance(self.fit, GaussianFit) else None
        )

    def record(self, record: Record) -> Record:
        return (
            super().record(record).with_settings(benchmark=self.benchmark and self.benchmark.name)
        )

    def is_direct(self, scope: Scope) -> bool:
        """Whether each of its units is made of whole units of the benchmark."""
        if self.benchmark is None or scope.name == AREA:
            return False
        ours, every = self.benchmark.of_area[self.rows], self.benchmark.of_area
        nested = len(np.unique(np.c_[ours, scope.of_area], axis=0)) == len(np.unique(ours))
        return nested and np.isin(every, ours).sum() == len(ours)

    def unbenchmarked(self) -> Fitted:
        return self if self.benchmark is None else self._unbenchmarked

    def all_causes(self) -> Fitted:
        return self if self.causes is None else self._all_causes

    def holding(self, values: Mapping[str, float]) -> Self:
        if self.benchmark is not None:
            raise OptionError(
                "Rates at other covariates do not add up to the observed deaths. Drop benchmark=."
            )
        held = super().holding(values)
        return replace(held, causes=self.causes and self.causes.holding(held.fit.held))

    def rate_ratios(self, level: float) -> pd.DataFrame:
        """Each cause's own, where it has deaths."""
        column, given = self.counts.panel.cause, self.inputs.covariates.names
        if self.causes is None or column is None:
            return super().rate_ratios(level)
        tables = []
        for name, cause in zip(self.causes.deaths.causes, self.causes.causes, strict=True):
            if cause is not None:
                # The other causes' slope is a covariate too, and in one period it has no spread.
                with np.errstate(over="ignore", invalid="ignore"):
                    source = Fitted(self.counts, cause.fit.inputs, cause.fit, self.rows)
                    own = source.rate_ratios(level)
                own.insert(1, column, [name] * len(own))
                tables.append(own[own["covariate"].isin(given)])
        return pd.concat(tables, ignore_index=True)

    def all_results(self, estimand: Estimand, scopes: Sequence[Scope]) -> list[Results]:
        """One pass over the draws serves them all."""
        self._keep(estimand, scopes)
        return super().all_results(estimand, scopes)

    def results(self, estimand: Estimand, scope: Scope | None = None) -> Results:
        """The direct figures at and above the benchmark, wherever the counts give one."""
        found = super().results(estimand, scope)
        if scope is None or not self.is_direct(scope):
            return found
        direct = self.counts.results(estimand, scope)
        given = ~np.isnan(direct.estimates.estimate) | Flag.SUPPRESSED.within(
            direct.estimates.flags
        )
        estimates, more = (
            {name: np.where(given, theirs[name], values) for name, values in ours.items()}
            for ours, theirs in (
                (vars(found.estimates), vars(direct.estimates)),
                (found.more, direct.more),
            )
        )
        return replace(found, estimates=Estimates(**estimates), more=more)

    def sums(self, estimand: Estimand, scope: Scope, weights: Floats) -> Estimates:
        self._keep(estimand, [scope])
        blocks = self._kept[estimand].get(scope.key) or (
            moments for _, moments in self._moments(estimand, [scope])
        )
        found = in_order(
            [
                (
                    block[0].units,
                    Estimates.stack([m.estimates(estimand, weights)[:, None] for m in block], 1),
                )
                for block in blocks
            ]
        )
        absent = (found.estimate == 0) & estimand.skewed & (weights >= 0).all()
        return found.flagged(self.doubts(estimand, scope, weights) | Flag.NO_DEATHS.where(absent))

    def measuring(self, estimand: Estimand, scope: Scope) -> list[Measuring]:
        strata, measures = self._strata(estimand), super().measuring(estimand, scope)
        removing = isinstance(estimand, ExpectancyWithout)
        return [
            replace(
                measure,
                causes=causes,
                peers=self._peers_of(causes, measure),
                all_causes=measure.peers if removing else None,
            )
            for measure, causes in zip(measures, strata * len(self.counts.sexes), strict=True)
        ]

    def doubts(self, estimand: Estimand, scope: Scope, weights: Floats) -> Ints:
        of_causes = self.cause_flags(scope, weights)
        strata = [np.bitwise_or.reduce(of_causes[:, :, each], 2) for each in self._strata(estimand)]
        flags = np.stack(strata, axis=2)[..., None] | self.flags(scope, weights)[:, :, None]
        return flags.reshape(len(scope), -1, len(weights), 1)

    def flags(self, scope: Scope, weights: Floats) -> Ints:
        """A benchmark passes any fault in its unit's deaths on to all that unit's areas."""
        flags = super().flags(scope, weights)
        if self.benchmark is None or self.is_direct(scope):
            return flags
        units = Scope.by(pd.DataFrame({self.benchmark.name: self.benchmark.of_area[self.rows]}))
        of_units = self.counts.panel_of(units).flags_for(pd.DataFrame({"sex": self.counts.sexes}))
        doubted = _pooled(Flag.DOUBTFUL_DEATHS.within(of_units)[units.of_area] * 1.0, scope) > 0
        return flags | in_sums(Flag.DOUBTFUL_DEATHS.where(doubted), weights)[..., None]

    def cause_flags(self, scope: Scope, weights: Floats) -> Ints:
        """Where causes are predicted, or their fits faulty: ``(unit, sex, cause, sum)``."""
        if self.causes is None:
            return np.zeros((len(scope), len(self.counts.sexes), 1, len(weights)), dtype=np.int64)
        people = self.people.sum(axis=3)
        unknown, total = (
            _pooled(v, scope) for v in (people * ~self.causes.known[self.rows], people)
        )
        predicted = [
            unknown[:, sexes].sum(axis=1) > MATERIAL_SHARE * total[:, sexes].sum(axis=1)
            for sexes in map(self.inputs.columns_of, self.counts.sexes)
        ]
        of_fits = self.causes.flags & ~Flag.UNNAMED_SHOCK.where(np.array(len(scope) == 1))
        flags = Flag.PREDICTED.where(np.stack(predicted, axis=1))[:, :, None] | of_fits
        return in_sums(flags, weights)

    def rate_draws(
        self, scope: Scope, draws: slice = slice(None), years: slice = slice(None)
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """The rates are shaped ``(cause, draw, unit, sex, year, age)``."""
        blocks = (block for _, block in self._drawn([scope], lambda _, *each: each, (draws, years)))
        if scope.name == AREA:
            yield from blocks
            return
        _, rates, people = zip(*sorted(blocks, key=lambda block: block[0][0]), strict=True)
        yield np.arange(len(scope)), np.concatenate(rates, axis=2), np.concatenate(people)

    def centres(self, scope: Scope, years: slice) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Like `rate_draws`, with the central rates as the one draw."""
        units = np.arange(len(scope))
        for part in np.array_split(units, 1 + len(units) // 500 * (scope.name == AREA)):
            rates, people = self._centre(scope, part)
            yield part, rates[:, None, :, :, years], people[:, :, years]

    def strata_draws(
        self, estimand: Estimand, measures: list[Measuring], draws: slice
    ) -> Iterator[tuple[Floats, Floats]]:
        areas = Scope.of_areas(self.areas)
        shape = len(range(self.draw_count)[draws]), *measures[0].rows.shape, estimand.size
        at_once = max(1, MOST_JOINT_VALUES // int(np.prod(shape)))
        for batch in (measures[n : n + at_once] for n in range(0, len(measures), at_once)):
            values = np.empty((len(batch), *shape), dtype=np.float32)

            def fill(_: int, units: Ints, rates: Floats, people: Floats) -> None:
                for own, measure in zip(values, batch, strict=True):  # noqa: B023
                    drawn = measure.of(units, rates, people).values
                    own[:, units] = self._centred(measure, areas, drawn, units)[..., : shape[-1]]

            for _ in self._drawn([areas], fill, (draws, slice(None))):
                pass
            for own, measure in zip(values, batch, strict=True):
                yield (
                    own,
                    self.rates.centre[:, :, measure.sexes][measure.causes].sum(axis=0)[self.rows],
                )

    def _centred(
        self, measure: Measuring, scope: Scope, draws: Floats, units: Ints | None = None
    ) -> Floats:
        units = np.arange(len(scope)) if units is None else units
        return draws - draws.mean(axis=0) + measure.of(units, *self._centre(scope, units)).values

    def _refitted(self, trait: Floats) -> Self:
        if self.causes is not None and (key := b"causes" + trait.tobytes()) not in self.refits:
            self.refits[key] = self.causes.with_gradient(trait)
            self.refits[key].warn_of_faults()
        return replace(super()._refitted(trait), causes=self.causes and self.refits[key])

    def _strata(self, estimand: Estimand) -> list[Ints]:
        """The positions of the causes that make up each of a sex's strata."""
        if self.causes is None:
            return [np.zeros(1, dtype=int)]
        names = pd.Index(self.causes.deaths.causes, dtype=object)
        if isinstance(estimand, ExpectancyWithout):
            return [np.flatnonzero(~names.isin(estimand.without))]
        if self.counts.panel.cause is None:
            return [np.flatnonzero(names.isin(self.chosen))]
        return list(np.arange(len(names))[:, None])

    def _peers_of(self, causes: Ints, measure: Measuring) -> Peers:
        deaths = self.rates.national_deaths[:, measure.sexes].sum(axis=1)
        shares = deaths[causes].sum(axis=0) / np.maximum(deaths.sum(axis=0), np.finfo(float).tiny)
        return replace(measure.peers, deaths=measure.peers.deaths * shares)

    def _centre(self, scope: Scope, units: Ints) -> tuple[Floats, Floats]:
        """Some units' central rates ``(cause, unit, sex, year, age)``, and their people."""
        if scope.name == AREA:
            return self.rates.centre[:, self.rows[units]], self.people[units]
        if scope.key not in self._pooled:
            lived = _pooled(self.people, scope)
            rates = [_pooled(each[self.rows] * self.people, scope) for each in self.rates.centre]
            self._pooled[scope.key] = np.array(rates) / lived, lived
        rates_of_units, lived = self._pooled[scope.key]
        return rates_of_units[:, units], lived[units]

    def _keep(self, estimand: Estimand, scopes: Sequence[Scope]) -> None:
        """Work out the moments of those of these scopes that are small enough to keep."""
        kept, strata = self._kept.setdefault(estimand, {}), len(self._strata(estimand))
        each = estimand.size * len(self.inputs.periods) ** 2 * len(self.counts.sexes) * strata
        new = {s.key: s for s in scopes if s.key not in kept and len(s) * each < MOST_KEPT}
        found: list[list[list[Moments]]] = [[] for _ in new]
        for position, moments in self._moments(estimand, list(new.values())) if new else ():
            found[position].append(moments)
        kept.update(zip(new, found, strict=True))

    def _moments(
        self, estimand: Estimand, scopes: Sequence[Scope]
    ) -> Iterator[tuple[int, list[Moments]]]:
        """Blocks of each scope's units, with the moments of each stratum."""
        measures = [self.measuring(estimand, scope) for scope in scopes]

        def summarised(position: int, units: Ints, rates: Floats, people: Floats) -> list[Moments]:
            centre, strata = self._centre(scopes[position], units)[0], []
            for measure in measures[position]:
                found = measure.of(units, centre, people)
                drawn = measure.of(units, rates, people).values.transpose(1, 3, 2, 0)
                lacking = np.isnan(drawn)
                mean = np.nansum(drawn, axis=3) / np.maximum((~lacking).sum(axis=3), 1)
                apart = np.where(lacking, 0.0, drawn - mean[..., None])
                covariance = apart @ apart.mT / (drawn.shape[3] - 1) + unseen(estimand, found)
                flags = found.flags | Flag.UNDEFINED_DRAWS.where(lacking.sum(axis=(1, 3)) > 0)
                counted_at = None if self.benchmark is None else mean
                strata.append(Moments(units, found.values.mT, covariance, flags, counted_at))
            return strata

        return self._drawn(scopes, summarised)

    def _drawn(
        self,
        scopes: Sequence[Scope],
        work: Callable[[int, Ints, Floats, Floats], Made],
        joint: tuple[slice, slice] | None = None,
    ) -> Iterator[tuple[int, Made]]:
        """``work(position of the scope, units, rates, people)`` for all units of these scopes."""
        people, larger = (
            self.people[:, :, joint[1] if joint else slice(None)],
            [s for s in scopes if s.name != AREA],
        )
        lived = {scope: _pooled(people, scope) for scope in larger}
        waiting = {scope: np.bincount(scope.of_area) for scope in larger}
        area_of = np.full(len(self.inputs.ids), -1)
        area_of[self.rows] = np.arange(len(self.rows))

        def of_block(rows: Ints, rates: Floats) -> tuple[list[tuple[int, Made]], list[_Part]]:
            units, made, parts = area_of[rows], [], []
            for position, scope in enumerate(scopes):
                if scope.name == AREA:
                    made.append((position, work(position, units, rates, people[units])))
                    continue
                own = scope.of_area[units]
                shares = (people[units] / lived[scope][own]).astype(np.float32)
                for unit in np.unique(own).tolist():
                    places = np.flatnonzero(own == unit)
                    pooled = functools.reduce(np.add, (rates[:, :, n] * shares[n] for n in places))
                    parts.append((position, unit, len(places), pooled))
            return made, parts

        order = np.lexsort([self.rows, *(scope.of_area for scope in larger)])
        sums: dict[tuple[int, int], Floats] = {}
        with threadpool_limits(1):
            for made, parts in self.rates.drawn(self.rows[order], of_block, joint):
                yield from made
                for position, unit, areas, pooled in parts:
                    scope, key = scopes[position], (position, unit)
                    sums[key] = np.add(sums[key], pooled, out=pooled) if key in sums else pooled
                    waiting[scope][unit] -= areas
                    if not waiting[scope][unit]:
                        rates, units = sums.pop(key)[:, :, None], np.array([unit])
                        yield position, work(position, units, rates, lived[scope][units])

    @cached_property
    def _unbenchmarked(self) -> Fitted:
        return reconciled(self, self.counts, self.causes, None, self.chosen)

    @cached_property
    def _all_causes(self) -> Fitted:
        counts = self.counts.of_panel(all_causes_of(self.counts.panel))
        return reconciled(self, counts, None, self.benchmark and self.benchmark.all_causes())

    @cached_property
    def _kept(self) -> WeakKeyDictionary[Estimand, dict[Hashable, list[list[Moments]]]]:
        return WeakKeyDictionary()


# A scope's position, one of its units, how many of that unit's areas, and their part of its rates.
_Part = tuple[int, int, int, Floats]


def reconciled(
    like: Fitted,
    counts: Windows,
    causes: CauseFit | None,
    benchmark: Benchmark | None,
    chosen: Sequence[object] = (),
) -> Fitted:
    """A source's fit for these counts of the same areas, with any causes and benchmark."""
    shared = {"settings": like.settings, "refits": like.refits}
    if causes is None and benchmark is None:
        return source_of(counts, like.inputs, like.fit, **shared)
    return Reconciled(
        counts, like.inputs, like.fit, like.rows, like.settings, like.refits,
        causes=causes, benchmark=benchmark, chosen=chosen,
    )  # fmt: skip


def benchmark_of(
    level: str | None, areas: pd.DataFrame, inputs: Inputs, deaths: Deaths
) -> Benchmark | None:
    """The value of a ``benchmark=`` argument. The areas' keys are in the fit's order."""
    if level is None:
        return None
    scope = Scope.whole(areas) if level == ALL else Scope.by(areas[[level]])
    return Benchmark(level, scope.of_area, deaths, inputs.population)


def check_benchmark(level: object, levels: Sequence[str]) -> None:
    """Refuse one that is not among the levels."""
    if level is not None and (not isinstance(level, str) or level not in (*levels, ALL)):
        raise OptionError(
            f"benchmark={level!r} is not a level. Choose from {quoted([*levels, ALL])}, or name "
            "its column in within= too."
        )


def _pooled(values: Floats, scope: Scope) -> Floats:
    return sum_rows(values.reshape(len(values), -1), scope.of_area).reshape(-1, *values.shape[1:])
