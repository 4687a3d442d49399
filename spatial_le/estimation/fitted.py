"""A fitted model as a source of rates. Any measure is taken from its draws, a block at a time."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from spatial_le.arrays import Floats, Ints
from spatial_le.core.closures.base import Peers
from spatial_le.core.flags import RAISED_BY_TABLE, SMALL_POPULATION, Flag
from spatial_le.core.intervals import Estimates, from_draws
from spatial_le.counts.counts import Counts
from spatial_le.counts.grouping import sum_rows
from spatial_le.counts.record import Covariate, Record, Smoothing
from spatial_le.counts.results import Results, tabled
from spatial_le.estimation.joint import Draws, Joint
from spatial_le.estimation.observed import Windows
from spatial_le.estimation.scope import ALL, AREA, Scope
from spatial_le.estimation.source import AreaDraws, RateSource
from spatial_le.exceptions import OptionError
from spatial_le.feedback.options import between, one_of
from spatial_le.feedback.progress import progress_bar
from spatial_le.measures.estimand import Estimand, Formula, Rates, Values, in_order
from spatial_le.measures.tabulation import TableEstimand
from spatial_le.smoothing.annual.drawn import GaussianFit
from spatial_le.smoothing.engine import Fit
from spatial_le.smoothing.fit import fitted_with_gradient
from spatial_le.smoothing.inputs import Inputs

# A fault of the life table is reported if over 5% of the draws have it, or else over this share.
OFTEN = {Flag.OUTSIDE_CALIBRATION: 0.5}
# A larger area is flagged as predicted if its areas that lack counts hold this share of its people.
MATERIAL_SHARE = 0.02
# The rank correlation at which groups follow a covariate. Its own two halves reach 0.87.
FOLLOWS = 0.8
# What needs all areas' draws in memory at once uses no more draws, or about no more values.
MOST_JOINT_DRAWS, MOST_JOINT_VALUES = 2000, 60_000_000
# The pooled draws of up to so many groups are kept.
FEW_GROUPS = 25

_OF_TABLE = sum(flag.value for flag in RAISED_BY_TABLE) | Flag.MISSING_PREVALENCE.value


@dataclass(frozen=True)
class Measuring:
    """A formula for one sex of a scope's units, as a function of the fitted sexes' rates.

    ``rows`` is shaped ``(unit, year)``, and says which yearly table each is. Rates may have a first
    axis of causes, of which it takes the ``causes``. If its formula needs all causes too,
    ``all_causes`` has their peers.
    """

    formula: Formula
    ages: Ints
    sexes: slice
    peers: Peers
    rows: Ints
    causes: Ints | None = None
    all_causes: Peers | None = None

    def of(self, units: Ints | slice, rates: Floats, people: Floats) -> Values:
        """Its values, given the rates and people of all fitted sexes."""
        return self(units, rates[..., self.sexes, :, :], people[:, self.sexes])

    def __call__(self, units: Ints | slice, rates: Floats, people: Floats) -> Values:
        """Values ``(..., unit, year, output)`` of rates ``(..., unit, sex, year, age)``."""
        found = self.formula(self.rates(units, rates, people))
        # The other flags are of counts, and mean nothing for modelled rates.
        return replace(
            found, flags=np.broadcast_to(found.flags & _OF_TABLE, found.values.shape[:-1])
        )

    def in_years(self, years: slice) -> "Measuring":
        """The same, for some of the years."""
        peers = Peers(self.peers.sex, self.peers.deaths[years], self.peers.population[years])
        return replace(self, peers=peers, rows=self.rows[:, years])

    def rates(self, units: Ints | slice, rates: Floats, people: Floats) -> Rates:
        """The expected deaths and the people, with the sexes pooled."""
        if self.causes is not None:
            own = reduce(np.add, (rates[cause] for cause in self.causes))
            found = replace(self, causes=None).rates(units, own, people)
            if self.all_causes is None:
                return found
            every = replace(self, causes=None, peers=self.all_causes)
            return replace(found, all_causes=every.rates(units, rates.sum(axis=0), people))
        # With the draws adjacent in memory, NumPy's loops run over them and not over few ages.
        deaths = np.multiply(rates, people, order="F", dtype=float)
        deaths = reduce(np.add, np.moveaxis(deaths, -3, 0))
        return Rates(self.ages, deaths, people.sum(axis=-3), self.peers, self.rows[units])


@dataclass(frozen=True, eq=False)
class Fitted(RateSource):
    """A fit, for the areas of some ``counts``. A window's value is the mean of its years'.

    ``rows`` has the fit's row for each of those areas, and ``settings`` goes into its records.
    """

    counts: Windows
    inputs: Inputs
    fit: Fit
    rows: Ints
    settings: Mapping[str, object] = field(default_factory=dict)
    refits: dict[bytes, Any] = field(default_factory=dict, repr=False)

    @property
    def areas(self) -> pd.DataFrame:
        return self.counts.areas

    @property
    def observed(self) -> Windows:
        return self.counts

    @cached_property
    def weights(self) -> Floats:
        """The weight of each year in each window, shaped ``(window, year)``."""
        years, window = len(self.inputs.periods), self.counts.window
        since_start = np.arange(years) - np.arange(years - window + 1)[:, None]
        return ((since_start >= 0) & (since_start < window)) / window

    def tables(self, scope: Scope | None = None) -> Counts:
        return self.as_fitted.tables(scope).unflagged(Flag.AREAS_MISSING)  # Those are predicted.

    @cached_property
    def as_fitted(self) -> Windows:
        """The counts, without the flags that would withhold what the model predicts."""
        panel = self.counts.panel
        if not (Flag.SUPPRESSED_CAUSES | Flag.DOUBTFUL_DEATHS).within(panel.flags).any():
            return self.counts
        left_out = np.isnan(self.inputs.deaths[self.rows].sum(axis=(1, 3))) & ~panel.unsound
        panel = replace(panel, flags=panel.flags & ~Flag.SUPPRESSED_CAUSES.value)
        return self.counts.of_panel(panel.with_doubts_unused(left_out[:, None]))

    def results(self, estimand: Estimand, scope: Scope | None = None) -> Results:
        outputs = self.sums(estimand, scope or Scope.of_areas(self.areas), self.weights)
        return self._results(estimand, scope, outputs)

    def sums(self, estimand: Estimand, scope: Scope, weights: Floats) -> Estimates:
        """Weighted sums ``(sum, year)`` of the years' values, as ``(unit, sex, sum, output)``."""
        measures, level, parts = self.measuring(estimand, scope), estimand.confidence, []
        for units, rates, people in self.rate_draws(scope):
            by_sex = []
            for measure in measures:
                found = measure.of(units, rates, people)
                flags = in_sums(often(found.flags), weights)[..., None]
                estimates = from_draws(summed(found.values, weights), flags, level)
                unseen = np.broadcast_to(np.nan_to_num(found.error()), found.values.shape).mean(
                    axis=0
                )
                by_sex.append(
                    estimates.widened(summed(np.sqrt(unseen), weights) ** 2, level)[:, None]
                )
            parts.append((units, Estimates.stack(by_sex, axis=1)))
        return in_order(parts).flagged(self.flags(scope, weights))

    def joint(self, estimand: Estimand, groups: Scope) -> Joint:
        ((_, rates, people),) = self.rate_draws(groups)
        return self._joint(estimand, groups, rates, people)

    def with_whole(self, estimand: Estimand, groups: Scope) -> tuple[Joint, Joint]:
        ((_, rates, people),) = self.rate_draws(groups)
        everyone = people.sum(axis=0, keepdims=True)
        overall = (rates * people).sum(axis=-4, keepdims=True) / everyone
        return self._joint(estimand, groups, rates, people), self._joint(
            estimand, self.whole, overall, everyone
        )

    def area_draws(self, estimand: Estimand, seed: int) -> Iterator[AreaDraws]:
        """Each map's draws are spread by one factor, for doubt about how far the areas differ."""
        measures = self.measuring(estimand, Scope.of_areas(self.areas))
        shape = len(self.areas), len(measures), len(self.weights)
        tables = np.arange(math.prod(shape)).reshape(shape)
        strata = self.strata_draws(estimand, measures, self.joint_draws(estimand))
        for position, (values, rates) in enumerate(strata):
            measure = measures[position]
            people = self.people[:, measure.sexes]
            scores = np.random.RandomState(self.fit.seed).permutation(len(values))
            scores = scipy.special.ndtri((scores + 0.5) / len(values))
            for window, weights in enumerate(self.weights):
                deaths, lived = (weights @ each.sum(axis=1) for each in (rates * people, people))
                peers = Peers.pooling(measure.peers.sex, deaths, lived)
                pooled = Rates(self.inputs.ages, deaths, lived, peers, tables[:, position, window])
                for output in range(estimand.size):
                    drawn = values[..., weights > 0, output].mean(axis=2, dtype=float)
                    if drawn.any():  # An absent cause has no order.
                        yield AreaDraws(pooled, output, drawn, self._spread(drawn, scores))

    def strata_draws(
        self, estimand: Estimand, measures: list[Measuring], draws: slice
    ) -> Iterator[tuple[Floats, Floats]]:
        """The `value_draws` of each stratum in turn."""
        return (self.value_draws(estimand, measure, draws) for measure in measures)

    @property
    def draw_count(self) -> int:
        """How many draws it has."""
        return len(self.fit)

    @cached_property
    def mean_rates(self) -> Floats:
        """The areas' all-cause rates, shaped as `people`."""
        rates = np.empty(self.people.shape)
        for units, drawn, _ in self.rate_draws(Scope.of_areas(self.areas)):
            rates[units] = drawn.mean(axis=0)
        return rates

    def all_causes(self) -> "Fitted":
        """The same source, for all causes together."""
        return self

    def doubts(self, estimand: Estimand, scope: Scope, weights: Floats) -> Ints:
        """The `flags` of each of a measure's strata."""
        return self.flags(scope, weights)

    def joint_draws(self, estimand: Estimand) -> slice:
        """The draws that are kept where all areas' must be in memory at once."""
        each = len(self.areas) * len(self.inputs.periods) * estimand.size
        most = np.clip(MOST_JOINT_VALUES // each, 200, MOST_JOINT_DRAWS)
        return slice(None, None, math.ceil(self.draw_count / most))

    def value_draws(
        self, estimand: Estimand, measure: Measuring, draws: slice
    ) -> tuple[Floats, Floats]:
        """The areas' values ``(draw, area, year, age)``, and their mean rates for these sexes."""
        people = self.people[:, measure.sexes]
        values = np.empty((len(range(len(self.fit))[draws]), *measure.rows.shape, estimand.size))
        mean = np.empty(people.shape)
        for units, rates, _ in self.rate_draws(Scope.of_areas(self.areas), draws):
            rates = rates[:, :, measure.sexes]
            values[:, units] = measure(units, rates, people[units]).values[..., : estimand.size]
            mean[units] = rates.mean(axis=0)
        return values, mean

    def holding(self, values: Mapping[str, float]) -> Self:
        """The same fit, with some covariates set to one value everywhere."""
        names, held = self.inputs.covariates.names, self.fit.held.copy()
        if not names:
            raise OptionError("This fit has no covariates to hold. Smooth with covariates=.")
        for name, value in values.items():
            held[:, names.index(one_of("covariate", name, names))] = between(name, value, -np.inf)
        return replace(self, fit=self.fit.holding(held), refits={})

    def rate_ratios(self, level: float) -> pd.DataFrame:
        """See `spatial_le.Posterior.rate_ratios`."""
        known, beta, sexes = self.inputs.covariates, self.fit.coefficients(), self.inputs.sexes
        flags = np.bitwise_or.reduce(self.fit.flags, axis=None) & ~Flag.UNNAMED_SHOCK.value
        per_unit, per_sd = (
            from_draws(np.exp(beta / unit), flags, between("level", level, 0, 1))
            for unit in (known.values.std(axis=0), 1)
        )
        ages = {"ages": np.array(known.spans(self.inputs.ages) * len(sexes), dtype=object)}
        return tabled(
            {"sex": sexes, "covariate": known.names},
            ages | per_unit.columns() | per_sd.limits("per_sd"),
        )

    def follows(self, trait: Floats) -> bool:
        """Whether a trait of the areas follows one of the fit's covariates."""
        both = np.column_stack([trait, self.inputs.covariates.values[self.rows]])
        return bool((pd.DataFrame(both).corr("spearman").iloc[0, 1:].abs() >= FOLLOWS).any())

    def knowing(self, trait: Floats, name: str) -> "Fitted":
        """The model fitted again with the trait, unless that follows one of its covariates."""
        covariates = self.inputs.covariates.values
        if self.follows(trait):
            return self
        if self.inputs.adjacency is None or not np.array_equal(self.fit.held, covariates):
            raise OptionError(
                f"{name!r} follows no covariate of this fit, so smoothing has flattened its "
                "gradient. Smooth again, with the column that it was cut on among covariates=."
            )
        on_map = np.full(len(covariates), trait.mean())
        on_map[self.rows] = trait
        if (key := on_map.tobytes()) not in self._known:
            self._known[key] = self._refitted(on_map)
        return self._known[key]

    def _refitted(self, trait: Floats) -> Self:
        if (key := trait.tobytes()) not in self.refits:
            self.refits[key] = fitted_with_gradient(self.inputs, self.fit, trait)
            self.refits[key].warn_of_faults(self.inputs.model)
        return replace(self, fit=self.refits[key], refits={})

    def rate_draws(
        self, scope: Scope, draws: slice = slice(None), years: slice = slice(None)
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Blocks of units, with their rates ``(draw, unit, sex, year, age)`` and their people."""
        people = self.people[:, :, years]
        if scope.name == AREA:
            for start, units, within in self.blocks(self.fit.block):
                yield units, self.fit.rates(start, draws, years)[:, within], people[units]
            return
        if (key := (scope.key, repr(draws), repr(years))) not in self._pooled:
            lived = sum_rows(people.reshape(len(people), -1), scope.of_area).reshape(
                -1, *people.shape[1:]
            )
            rates = np.zeros((len(scope), len(range(len(self.fit))[draws]), *people.shape[1:]))
            for units, drawn, own in self.rate_draws(Scope.of_areas(self.areas), draws, years):
                drawn = drawn * (own / lived[scope.of_area[units]]).astype(drawn.dtype)
                for position, unit in enumerate(scope.of_area[units].tolist()):
                    rates[unit] += drawn[:, position]
            self._pooled[key] = rates.swapaxes(0, 1), lived
        kept = self._pooled[key] if len(scope) <= FEW_GROUPS else self._pooled.pop(key)
        yield np.arange(len(scope)), *kept

    def blocks(self, size: int) -> Iterator[tuple[int, Ints, Ints | slice]]:
        """The blocks that hold our areas: each one's start, our rows and their places in it."""
        order = np.argsort(self.rows)
        starts, first = np.unique(self.rows[order] // size * size, return_index=True)
        with progress_bar("Estimates", len(starts), "block") as bar:
            for start, units in zip(starts.tolist(), np.split(order, first[1:]), strict=True):
                yield start, units, slice(None) if len(units) == size else self.rows[units] - start
                bar.update()

    @cached_property
    def people(self) -> Floats:
        """The weights with which rates are pooled, shaped ``(area, sex, year, age)``."""
        return self.inputs.cells.people[self.rows]

    def measuring(self, estimand: Estimand, scope: Scope) -> list[Measuring]:
        """The measure of each sex and cause. What cannot be measured is refused here."""
        estimand.check_for_a_model()
        yearly = estimand.counted(replace(self.counts, window=1).tables(scope))
        if isinstance(estimand, TableEstimand) and yearly.cause is not None:
            yearly.require_all_causes()
        formula, inputs = estimand.for_known_rates().formula(yearly), self.inputs
        shape = len(scope), len(self.counts.sexes), -1, len(inputs.periods)
        rows, peers = np.arange(len(yearly)).reshape(shape), map(self.peers, self.counts.sexes)
        return [
            Measuring(formula, inputs.ages, inputs.columns_of(own.sex), own, rows[:, sex, cause])
            for sex, own in enumerate(peers)
            for cause in range(rows.shape[2])
        ]

    def peers(self, sex: str) -> Peers:
        """All areas' counts in each year. A year that has none gets those of all years."""
        cells, columns = self.inputs.cells, self.inputs.columns_of(sex)
        deaths, exposure = (
            each[:, columns].sum(axis=(0, 1)) for each in (cells.deaths, cells.exposure)
        )
        unseen = (exposure == 0).any(axis=1, keepdims=True)
        return Peers(
            sex, *(np.where(unseen, each.mean(axis=0), each) for each in (deaths, exposure))
        )

    def flags(self, scope: Scope, weights: Floats) -> Ints:
        """What is doubtful in the counts and the fit, shaped ``(unit, sex, sum, 1)``.

        All years inform each estimate, so a population is small only if it is so in all together.
        """
        cells, by_sex = self.inputs.cells, []
        lacking = np.isnan(self.inputs.deaths.sum(axis=3) + self.inputs.population.sum(axis=3))
        people = cells.people.sum(axis=3)
        # The national surface follows any year.
        of_fit = self.fit.flags & ~Flag.UNNAMED_SHOCK.where(np.array(scope.name == ALL))
        for columns in map(self.inputs.columns_of, self.counts.sexes):
            total, unknown, deaths, exposure = (
                sum_rows(
                    each[:, columns].sum(axis=1)[self.rows].reshape(len(self.rows), -1),
                    scope.of_area,
                ).reshape(-1, *each.shape[2:])
                for each in (people, people * lacking, cells.deaths, cells.exposure)
            )
            missing, unseen = unknown > MATERIAL_SHARE * total, exposure.sum(axis=2) == 0
            person_years = total.sum(axis=1, keepdims=True)  # Next to none if they are unknown.
            flags = (
                Flag.MISSING_COUNTS.where(missing)
                | Flag.PREDICTED.where(missing | unseen)
                | Flag.NO_DEATHS.where((deaths.sum(axis=(1, 2)) == 0)[:, None] & ~missing)
                | Flag.DEATHS_EXCEED_POPULATION.where(np.any(deaths > exposure, axis=2))
                | Flag.SMALL_POPULATION.where(
                    ((person_years >= 1) | ~missing) & (person_years <= SMALL_POPULATION)
                )
            )
            by_sex.append(in_sums(flags | of_fit, weights))
        return np.stack(by_sex, axis=1)[..., None]

    def record(self, record: Record) -> Record:
        """The record of a measure, once it is smoothed."""
        given = self.inputs.covariates
        covariates = tuple(
            Covariate(name, None if np.array_equal(values, held) else float(held[0]), span)
            for name, values, held, span in zip(
                given.names,
                given.values.T,
                self.fit.held.T,
                given.spans(self.inputs.ages),
                strict=False,
            )
        )
        smoothing = Smoothing(self.inputs.model, self.draw_count, covariates)
        return replace(record, smoothing=smoothing, seed=self.inputs.seed).with_settings(
            **self.settings
        )

    def _results(self, estimand: Estimand, scope: Scope | None, outputs: Estimates) -> Results:
        outputs = outputs.reshaped(-1, outputs.estimate.shape[-1])
        unexplained = np.isnan(outputs.estimate) & (outputs.flags == 0)
        results = estimand.for_known_rates().results(
            estimand.counted(self.tables(scope)),
            outputs.flagged(Flag.NO_REFERENCE.where(unexplained)),
        )
        return replace(results, record=self.record(results.record))

    def _joint(self, estimand: Estimand, scope: Scope, rates: Floats, people: Floats) -> Joint:
        values, flags, lived = [], [], []
        rng = np.random.RandomState([self.fit.seed, len(scope)])
        for measure in self.measuring(estimand, scope):
            found = measure.of(slice(None), rates, people)
            drawn = self._centred(measure, scope, found.values)
            if scope.name != ALL and estimand.error_differs_by_place:
                drawn = drawn + np.sqrt(found.error()) * rng.standard_normal(
                    (*drawn.shape[:2], 1, 1)
                )
            values.append(summed(drawn, self.weights))
            flags.append(in_sums(often(found.flags), self.weights))
            lived.append(people[:, measure.sexes].sum(axis=(1, 3)) @ self.weights.T)
        drawn = np.stack(values, axis=2)
        doubts = np.stack(flags, axis=1)[..., None] | self.doubts(estimand, scope, self.weights)
        results = self._results(estimand, scope, from_draws(drawn, doubts, estimand.confidence))
        drawn = Draws.with_mean(drawn[..., : estimand.size].reshape(len(drawn), -1, estimand.size))
        return Joint.of(results, drawn, Draws(), np.stack(lived, axis=1).ravel())

    def _centred(self, measure: Measuring, scope: Scope, draws: Floats) -> Floats:
        """A scope's draws of a measure, about its estimates."""
        return draws

    def _spread(self, drawn: Floats, scores: Floats) -> Floats:
        """The draws hold the areas' variance as fitted, and a prior keeps that above zero.

        Where noise is a share B of what is seen, n areas give the variance of their true values a
        relative error of ``√(2 / n) B (2 - B) / (1 - B)``. A sampler has drawn that already, so
        there only the chance is kept that the areas do not differ at all.
        """
        apart = drawn - drawn.mean(axis=1, keepdims=True)
        noise = min(apart.var(axis=0).mean() / (apart**2).mean(), 1 - 1e-9)
        error = math.sqrt(2 / drawn.shape[1]) * noise * (2 - noise) / (1 - noise)
        factor = np.sqrt(np.clip(1 + error * scores, 0, 4))
        return factor if isinstance(self.fit, GaussianFit) else np.sign(factor)

    @cached_property
    def _pooled(self) -> dict[Hashable, tuple[Floats, Floats]]:
        return {}

    @cached_property
    def _known(self) -> dict[bytes, "Fitted"]:
        return {}


def summed(values: Floats, weights: Floats) -> Floats:
    """Weighted sums of ``(..., year, output)``. A missing year spoils only its own sums."""
    if weights.shape == (1, 1):
        return values
    return np.stack(
        [np.einsum("...yo,y->...o", values[..., w != 0, :], w[w != 0]) for w in weights], axis=-2
    )


def in_sums(flags: Ints, weights: Floats) -> Ints:
    """The flags ``(..., year)`` of the years in each weighted sum."""
    return np.bitwise_or.reduce(flags[..., None, :] * (weights != 0), axis=-1)


def often(flags: Ints) -> Ints:
    """The flags that many of the draws raise."""
    raised = Flag(int(np.bitwise_or.reduce(flags, axis=None)))
    none = np.zeros(flags.shape[1:], dtype=np.int64)
    return reduce(
        np.bitwise_or,
        (flag.where(flag.within(flags).mean(axis=0) > OFTEN.get(flag, 0.05)) for flag in raised),
        none,
    )
