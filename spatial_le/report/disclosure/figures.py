"""Decide which estimates of one period are withheld, and how finely ages may be divided."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from spatial_le.areas.publishing import LEAST_DEATHS, TELLING_FLAGS
from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.core.bands import ratio
from spatial_le.core.flags import Flag
from spatial_le.core.intervals import Estimates, normal_quantile
from spatial_le.core.method import Method
from spatial_le.counts.periods import Period
from spatial_le.counts.record import Record
from spatial_le.feedback.findings import warn
from spatial_le.feedback.wording import counted
from spatial_le.measures.table import MEASURES
from spatial_le.report.disclosure.ledger import (
    FEWEST_DEATHS,
    FEWEST_EXPECTED,
    Ledger,
    expected_from,
)

WITHHELD = "withheld"
# Beside a measure's youngest age, these come first. Any other age is an extra.
USUAL_AGES = (65, 85)
# With fewer deaths a year, one child's death visibly widens the interval of each window it is in.
FEWEST_FOR_OVERLAPPING_LIMITS = 500
# These say how many died in one age band, so all are published as `FEW_DEATHS`.
_TELLING = Flag.parse(";".join(TELLING_FLAGS)) & ~Flag.IMPUTED_DEATHS.value
# The other flags describe the deaths, so a withheld value does not keep them.
_FLAGS_OF_WITHHELD = (
    Flag.SUPPRESSED | Flag.SUPPRESSED_CAUSES | Flag.SMALL_POPULATION | Flag.DOUBTFUL_DEATHS
)


@dataclass(frozen=True)
class Figure:
    """One measure at one age, for one sex in every place. ``modelled`` places are smoothed."""

    record: Record
    age: int | None
    sex: str
    values: Estimates
    modelled: Bools

    @property
    def cause(self) -> str | None:
        return self.record.settings.get("cause") or self.record.settings.get("without")

    @property
    def span(self) -> tuple[int, float]:
        """The age from which its deaths count, and the age at which they stop."""
        stop = self.record.max_age or MEASURES[self.record.measure].max_age
        return self.age or int(self.record.settings.get("min_age", 0)), stop or np.inf


class Disclosure:
    """What has been published of one period's deaths, and so what more can be.

    Parameters
    ----------
    ages
        Where each band starts.
    deaths, population
        For each sex that is published, shaped ``(year, place, age)``.
    parents
        As for `Ledger`.
    by_year
        Whether each year must pass, as where windows overlap and so can be subtracted.
    """

    def __init__(
        self,
        ages: Ints,
        deaths: Mapping[str, Floats],
        population: Mapping[str, Floats],
        parents: Ints,
        *,
        by_year: bool = False,
    ) -> None:
        self._ages, self._parents = ages, parents
        given = {sex: np.array(each, ndmin=3) for sex, each in deaths.items()}
        expected = {sex: expected_from(given[sex], population[sex]) for sex in given}
        years = {sex: np.where(np.isnan(given[sex]), expected[sex], given[sex]) for sex in given}
        summed = {sex: _summed(each, parents) for sex, each in given.items()}
        if not by_year:
            years, expected, summed = (
                {sex: _together(each) for sex, each in by_sex.items()}
                for by_sex in (years, expected, summed)
            )
        self._deaths, self._expected = (
            {sex: each.mean(axis=0) for sex, each in by_sex.items()} for by_sex in (years, expected)
        )
        self._sharing = max(map(len, years.values()))
        self._left_out = {sex: 0 * _together(each) for sex, each in summed.items()}
        summed = {sex: np.nan_to_num(each) for sex, each in summed.items()}
        self._ledgers = {
            sex: Ledger(
                _tables(years, sex),
                _tables(expected, sex),
                parents,
                _tables(summed, sex) + left_out,
            )
            for sex, left_out in self._left_out.items()
        }
        self._first_methods: dict[str, Method] = {}

    def of_another_period(self, sharing: int = 1) -> "Disclosure":
        """Start afresh for a period as long, or for one of its ``sharing`` years.

        Its own counts are not at hand, so it is judged by the deaths to be expected, with a margin.
        """
        other = copy(self)
        other._deaths = {sex: deaths / sharing for sex, deaths in self._deaths.items()}
        other._expected = {sex: deaths / sharing for sex, deaths in self._expected.items()}
        other._sharing, other._first_methods, other._ledgers = sharing, {}, {}
        for sex in self._deaths:
            deaths, expected = (_tables(each, sex) for each in (other._deaths, other._expected))
            deaths = np.vstack([deaths, expected * FEWEST_DEATHS / FEWEST_EXPECTED])
            summed = deaths + self._left_out[sex]
            other._ledgers[sex] = Ledger(deaths, expected, self._parents, summed)
        return other

    def published(self, figures: Sequence[Figure]) -> list[Estimates]:
        """Each figure's values, less those that must be withheld. Earlier figures come first."""
        youngest = {each.record.measure: each.age for each in reversed(figures)}
        extra = [each.age not in (youngest[each.record.measure], *USUAL_AGES) for each in figures]
        of_causes, shown = self._causes_shown(figures), dict[int, Bools]()
        for n in sorted(range(len(figures)), key=lambda n: (figures[n].sex == "persons", extra[n])):
            figure = figures[n]
            wanted = ~np.isnan(figure.values.estimate)
            if figure.cause is not None:
                wanted &= of_causes[figure.sex, figure.cause, figure.span]
            for m, of_sex in shown.items():  # Persons less one sex would give the other.
                if figure.sex == "persons" != figures[m].sex and _are_alike(figure, figures[m]):
                    wanted &= of_sex
            shown[n] = self._admit(figure, wanted, extra[n])
        return [self._masked(figure, shown[n]) for n, figure in enumerate(figures)]

    def broad_ages(self, sex: str, starts: Ints, wanted: Bools) -> Bools:
        """Which of the ``starts`` may open a band of its own, shaped ``(place, start)``."""
        wanted = wanted & self._has_enough(sex, (starts[0], np.inf))
        return cut_ages(self._ledgers[sex], self._ages, starts, wanted)

    def ages_of_the_whole(self, sex: str, starts: Ints) -> Bools:
        """Which of the ``starts`` may open a band of the whole's death rates."""
        return cut_ages(copy(self._ledgers[sex]), self._ages, starts, self._parents < 0)[-1]

    def _within(self, span: tuple[int, float]) -> Bools:
        return (self._ages >= span[0]) & (self._ages < span[1])

    def _has_enough(self, sex: str, span: tuple[int, float]) -> Bools:
        """With fewer deaths, few tables of them give the same estimate and limits."""
        return np.asarray(self._deaths[sex][:, self._within(span)].sum(axis=1) >= LEAST_DEATHS)

    def _admit(self, figure: Figure, wanted: Bools, extra: bool) -> Bools:
        """A model hides an area's own deaths, but not those of a total that it keeps to."""
        is_whole = self._parents < 0
        shown = wanted & (is_whole | ~figure.modelled)
        if figure.cause is None or figure.record.method is not None:
            shown = self._ledgers[figure.sex].admit(
                [self._within(figure.span), *self._closing_cells(figure)],
                (shown | is_whole) & self._has_enough(figure.sex, figure.span),
                extra=extra,
                additive=figure.record.method is None,
            )
        total = totals_of(figure.modelled, self._parents)
        return np.where(figure.modelled, shown[total], shown & wanted)

    def _closing_cells(self, figure: Figure) -> list[Bools]:
        """Two ways of closing one table differ by the deaths of its last two bands."""
        method = figure.record.method
        if method is None or method.max_age is not None:
            return []
        first = self._first_methods.setdefault(figure.sex, method)
        if first.rule.describe() == method.rule.describe() and first.open_age == method.open_age:
            return []
        starts = [start for each in (first, method) for start in each.bands(self._ages)[-2:]]
        return [self._within((max(start, figure.span[0]), np.inf)) for start in starts]

    def _causes_shown(
        self, figures: Sequence[Figure]
    ) -> dict[tuple[str, str, tuple[int, float]], Bools]:
        """Which places have enough deaths from each cause, and enough left from the others.

        Results do not keep their counts by cause. But a weighted sum of ``n`` deaths is at most
        ``sqrt(n)`` standard errors from zero, so its precision gives the least that ``n`` can be.
        A closure that borrows gives a small, precise gain to a place with no such deaths at all.
        There the upper limit is the measure of precision, since it allows for one death more.
        """
        fewest: dict[tuple[str, str, tuple[int, float]], Floats] = {}
        for each in figures:
            if each.cause is not None:
                values, method, error = each.values, each.record.method, each.values.se
                if method is not None and method.rule.borrows:
                    above = (values.uci - values.estimate) / normal_quantile(method.level)
                    error = np.fmax(error, above)
                least = np.nan_to_num(ratio(values.estimate, error)) ** 2
                least[Flag.SUPPRESSED_CAUSES.within(values.flags)] = 0
                least *= (each.record.measure != "life_expectancy_without") / self._sharing
                key = each.sex, each.cause, each.span
                fewest[key] = np.maximum(least, fewest.get(key, 0))
        shown: dict[tuple[str, str, tuple[int, float]], Bools] = {}
        for (sex, cause, span), deaths in fewest.items():
            left = self._deaths[sex][:, self._within(span)].sum(axis=1) - deaths
            apart = np.ones(len(deaths), dtype=bool)
            for (its_sex, its_cause, its_span), is_shown in shown.items():
                theirs = fewest[its_sex, its_cause, its_span]
                if (its_sex, its_span) == (sex, span):
                    left -= theirs * is_shown
                elif (its_sex, its_cause) == (sex, cause):
                    is_wider = self._within(span).sum() > self._within(its_span).sum()
                    more = deaths - theirs if is_wider else theirs - deaths
                    apart &= ~is_shown | (more >= FEWEST_DEATHS)
            table = deaths[None, :, None]
            shown[sex, cause, span] = Ledger(table, table, self._parents).admit(
                [np.ones(1, dtype=bool)],
                apart & (deaths > LEAST_DEATHS - 1e-6) & (left >= FEWEST_DEATHS),
                additive=True,
            )
        return shown

    def _masked(self, figure: Figure, shown: Bools) -> Estimates:
        """Withhold what is not shown. No flag may tell a place with no deaths from one with few."""
        values, deaths = figure.values, self._deaths[figure.sex].sum(axis=1)
        has_few = ~self._has_enough(figure.sex, figure.span)
        has_few &= ~(Flag.MISSING_COUNTS | Flag.DOUBTFUL_DEATHS).within(values.flags)
        is_known = ~np.isnan(values.estimate)
        hidden = ~shown & (is_known | (has_few & (values.flags > 0)))
        if figure.cause is not None:
            hidden |= Flag.SUPPRESSED_CAUSES.within(values.flags)
        is_sparse = is_known & has_few & (deaths < FEWEST_DEATHS)
        values = values.flagged(Flag.FEW_DEATHS.where(is_sparse)).suppressed(hidden)
        if self._sharing > 1:
            is_small = (deaths < FEWEST_FOR_OVERLAPPING_LIMITS) & ~figure.modelled
            se, lci, uci = np.where(is_small, np.nan, [values.se, values.lci, values.uci])
            values = replace(values, se=se, lci=lci, uci=uci)
        return without_telling_flags(values)


def totals_of(modelled: Bools, parents: Ints) -> Ints:
    """Each place itself or, if it is modelled, the first one above it that is not, or the whole."""
    total = np.arange(len(modelled))
    while (hides := modelled[total] & (parents[total] >= 0)).any():
        total = np.where(hides, parents[total], total)
    return total


def without_telling_flags(values: Estimates) -> Estimates:
    """Replace the flags that tell a band's deaths, and leave a withheld value hardly any."""
    return replace(values, flags=public_flags(values.flags))


def public_flags(flags: Ints) -> Ints:
    """The flags that `without_telling_flags` leaves."""
    flags = flags & ~_TELLING | Flag.FEW_DEATHS.where(flags & _TELLING > 0)
    return np.where(Flag.SUPPRESSED.within(flags), flags & _FLAGS_OF_WITHHELD.value, flags)


def blank(*shape: int) -> Estimates:
    """For places that have no value, and no flag to say why."""
    estimate, se, lci, uci = np.full((4, *shape), np.nan)
    return Estimates(estimate, se, lci, uci, np.zeros(shape, dtype=np.int64))


def warn_of_withheld(before: Sequence[Floats], after: Sequence[Floats]) -> None:
    """Tell the analyst how many of the estimates that they made will not be in the document."""
    if lost := sum(np.isnan(each).sum() for each in after) - sum(np.isnan(e).sum() for e in before):
        warn(
            WITHHELD,
            f"Withheld {counted(lost, 'estimate')} from which a few deaths could be worked out. "
            "To show more, pool more years or smooth them.",
        )


def cut_ages(ledger: Ledger, ages: Ints, starts: Ints, wanted: Bools) -> Bools:
    """Cut at each of the ``starts`` that the ledger allows, from the oldest down."""
    cuts = np.zeros((len(wanted), len(starts)), dtype=bool)
    cuts[:, 0] = ledger.admit([ages >= starts[0]], wanted)
    for n in range(len(starts) - 1, 0, -1):
        cuts[:, n] = ledger.admit([ages >= starts[n]], cuts[:, 0], extra=True)
    return cuts


def overlapping(labels: Sequence[str], first: str | None = None) -> set[str]:
    """The periods left over once ``first``, the two ends and others that share no year are kept."""
    kept: list[Period] = []
    for label in [*([first] if first else []), *labels[-1:], *labels[:1], *reversed(labels)]:
        if not any(Period.stored_as(label).overlaps(other) for other in kept):
            kept.append(Period.stored_as(label))
    return set(labels) - {period.label for period in kept}


def _summed(deaths: Floats, parents: Ints) -> Floats:
    """What each place adds to its larger place in each year, or NaN if it is left out.

    An incomplete table is left out, but of persons one sex may be in. The sums show which.
    """
    summed = deaths + 0 * deaths.sum(axis=2, keepdims=True)
    parts, rest = np.flatnonzero(parents >= 0), summed.copy()
    np.subtract.at(
        rest.swapaxes(0, 1), parents[parts], np.nan_to_num(summed[:, parts]).swapaxes(0, 1)
    )
    has_parts = np.isin(np.arange(len(parents)), parents)
    for year, place in np.argwhere((rest.sum(axis=2) > 1e-6) & has_parts):
        lacking = np.flatnonzero((parents == place) & np.isnan(summed[year, :, 0]))
        summed[year, lacking[:1]] = rest[year, place]
    return summed


def _together(years: Floats) -> Floats:
    """The sum of the years that are known, as one year."""
    return np.where(np.isnan(years).all(axis=0), np.nan, np.nansum(years, axis=0))[None]


def _are_alike(one: Figure, other: Figure) -> bool:
    what = ((each.record.measure, each.cause, each.span) for each in (one, other))
    return len(set(what)) == 1 and not one.record.disagreements(other.record)


def _tables(by_sex: Mapping[str, Floats], sex: str) -> Floats:
    """One sex's table; or for persons that are published beside a sex, that sex's and the rest."""
    other = next((each for each in by_sex if each != "persons"), None)
    if sex != "persons" or other is None:
        return np.array(by_sex[sex], ndmin=3)
    both = np.broadcast_arrays(by_sex[other], by_sex[sex] - by_sex[other])
    return np.vstack([np.array(each, ndmin=3) for each in both])
