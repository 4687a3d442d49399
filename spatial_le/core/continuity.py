"""Checks of each area's years against one another, on counts shaped ``(area, sex, year, age)``.

A missing table is NaN, and takes no part. The thresholds are set so that real events, such as a
pandemic or a wave of immigration, pass; ``benchmarks/trends.py`` counts what they raise.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from spatial_le.arrays import Bools, Floats
from spatial_le.core.bands import ratio

NEAREST_YEARS = 6
# Real death rates move this much from year to year, beyond Poisson chance.
YEARLY_NOISE = 0.05
# The chance that a sound file raises any doubt about deaths, and the least score that does.
FALSE_ALARM, LEAST_SCORE = 0.01, 4.5
# The score that is enough where several areas share it.
SHARED_SCORE = 4.0
# In a year already known to have lost deaths, about this share of the areas doubted may be sound.
LENIENT_DISCOVERIES = 0.2
# All areas together, against their other years. A pandemic stays below the upper bound.
WHOLE_DEATHS = (0.85, 1.8)
# An empty cell is telling where at least this many deaths were expected.
TELLING_CELL, EXCESS_OF_EMPTY_CELLS = 1.5, 1.3
# The least step in an area's people, in the deaths expected of them, and in all areas' people.
PEOPLE_STEP, RISK_STEP, WHOLE_STEP = 0.05, 0.08, 0.025
# With fewer yearly changes than this the usual growth is unknown, so a step must be larger.
FEWEST_GROWTHS, UNKNOWN_GROWTH = 3, 2.5
# The ages are cut into groups where these shares of all deaths have been reached.
AGE_CUTS = (0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85)
# The deaths of one age group move more from year to year than those of all ages.
AGE_NOISE = 0.08
# The mean rank of a year's deaths by age, from 0 to 1, moves this much beyond chance.
RANK_NOISE = 0.01
# What is usual in a year is judged on about this many areas, where there are more.
SAMPLE = 400
_SD_PER_MEDIAN_DEVIATION = 1.4826


@dataclass(frozen=True)
class Doubts:
    """What the checks found.

    Attributes
    ----------
    deaths : (area, sex, year)
        Whether the deaths are in doubt.
    usual_deaths : (area, sex, year)
        What the area's other years, and all areas in that year, lead one to expect.
    moved : (area, year)
        The deaths that seem to stand at the wrong ages. Zero if none.
    population_step : (area, year)
        The step from the year before, in logs, beyond the area's usual growth. Zero if none.
    whole_deaths : (year,)
        All areas' deaths as a multiple of the usual, where that is in doubt. Otherwise NaN.
    whole_moved, whole_step : (year,)
        As ``moved`` and ``population_step``, for all areas together.
    empty_cells : (year,)
        The empty cells as a multiple of the usual, where there are too many. Otherwise NaN.
    """

    deaths: Bools
    usual_deaths: Floats
    moved: Floats
    population_step: Floats
    whole_deaths: Floats
    whole_moved: Floats
    whole_step: Floats
    empty_cells: Floats

    def trusting(self, years: Bools) -> "Doubts":
        """Without the doubts about these years' deaths."""
        return replace(
            self,
            deaths=self.deaths & ~years,
            whole_deaths=np.where(years, np.nan, self.whole_deaths),
            whole_moved=np.where(years, 0.0, self.whole_moved),
            empty_cells=np.where(years, np.nan, self.empty_cells),
        )


def check_years(deaths: Floats, population: Floats) -> Doubts:
    """Run every check."""
    observed, people = (_weighted(v, np.ones(v.shape[1:])) for v in (deaths, population))
    present = ~np.isnan(observed + people)
    if not present.all():
        deaths, population = (np.where(present[..., None], v, 0.0) for v in (deaths, population))
        observed = np.where(present, observed, 0.0)
    all_deaths, all_people = deaths.sum(axis=0), population.sum(axis=0)
    yearly_rates = np.nan_to_num(ratio(all_deaths, all_people))
    steady_rates = ratio(all_deaths.sum(axis=1), all_people.sum(axis=1))[:, None]
    steady_rates = np.broadcast_to(np.nan_to_num(steady_rates), yearly_rates.shape)
    with_the_whole, steady, steady_squared = (
        _weighted(population, rates) for rates in (yearly_rates, steady_rates, steady_rates**2)
    )

    # Each sex is tested, and both together, which sees more where both are affected.
    both = _with_both_sexes
    doubted, scores, levels = _odd_years(both(observed), both(with_the_whole), both(steady))
    doubted = doubted[:, :-1] | doubted[:, -1:] | _one_sex_in_several(scores[:, :-1])
    scores, levels = scores[:, -1], levels[:, :-1]

    groups = _age_groups(all_deaths.sum(axis=(0, 1)))
    seen = _by_age_group(deaths, np.ones_like(steady_rates), groups)
    expected_by_age = [_by_age_group(population, r, groups) for r in (yearly_rates, steady_rates)]
    moved = _moved(seen, *expected_by_age) * ~doubted.any(axis=1)
    if (
        astray := moved.sum(axis=1) > 0
    ).any():  # They must not raise what is expected of the others.
        rest = all_deaths - deaths[astray].sum(axis=0), all_people - population[astray].sum(axis=0)
        yearly_rates = np.nan_to_num(ratio(*rest))

    empty_cells = _empty_cells(deaths, population, yearly_rates, levels)
    for year in np.flatnonzero(~np.isnan(empty_cells)):
        expected = population[:, :, year] * yearly_rates[:, year] * levels[:, :, year, None]
        thinned = np.maximum(_lost_to_zeros(deaths[:, :, year], expected), -scores[:, year])
        adjusted = scipy.stats.false_discovery_control(scipy.special.ndtr(-thinned))
        doubted[:, :, year] |= (adjusted <= LENIENT_DISCOVERIES)[:, None]

    # Among few areas, one that collapses would bring down the whole, and the others with it.
    sound = ~doubted.any(axis=(1, 2), keepdims=True)
    whole_deaths = _whole_deaths(*(v.sum(axis=(0, 1), where=sound) for v in (observed, steady)))
    usual = levels * np.where(np.isnan(whole_deaths), with_the_whole, steady)

    sound &= ~astray[:, None, None]
    whole = [v.sum(axis=0, where=sound, keepdims=True) for v in (seen, expected_by_age[1])]
    whole_moved = _moved(whole[0], whole[1], whole[1])[0]
    doubted |= (moved > 0)[:, None] | ~np.isnan(whole_deaths) | (whole_moved > 0)

    steps, whole_step = _population_steps(
        *(np.where(present, v, np.nan).sum(axis=1) for v in (people, steady, steady_squared))
    )
    return Doubts(
        doubted & present, usual, moved, steps, whole_deaths, whole_moved, whole_step, empty_cells
    )


def _weighted(counts: Floats, weights: Floats) -> Floats:
    """Sum counts over the ages, with weights shaped ``(sex, year, age)``."""
    return np.einsum("asyx,syx->asy", counts, weights)


def _age_groups(deaths: Floats) -> Floats:
    """Which of a few broad groups each band is in, shaped ``(age, group)``."""
    middle = (np.cumsum(deaths) - deaths / 2) / max(deaths.sum(), 1)
    group = np.searchsorted(AGE_CUTS, middle)
    return (group[:, None] == np.unique(group)) * 1.0


def _by_age_group(counts: Floats, weights: Floats, groups: Floats) -> Floats:
    """Weighted counts of both sexes together, shaped ``(area, group, year)``."""
    sums = counts.transpose(1, 2, 0, 3) @ (weights[..., None] * groups)
    return np.ascontiguousarray(sums.sum(axis=0).transpose(1, 2, 0))


def _moved(observed: Floats, with_the_whole: Floats, steady: Floats) -> Floats:
    """The deaths that stand at the wrong ages, where an age group's share of a year is odd.

    The group's count must be odd too, since an epidemic among the old lowers the young's share.
    """
    moved = np.zeros((len(observed), observed.shape[-1]))
    usual = with_the_whole * _level(observed, with_the_whole, axis=2)
    usual *= _level(observed, usual, axis=1)
    # Few areas come near the bar, and only those need the exact test.
    rough = (observed - usual) ** 2 > 6 * (usual + 1) * (1 + AGE_NOISE**2 * usual)
    near = np.flatnonzero(rough.any(axis=(1, 2)))
    bar = _bar(observed.size)
    odd, _, levels = _odd_years(observed[near], usual[near], steady[near], AGE_NOISE, bar)
    moved[near] = np.max(np.abs(observed[near] - levels * usual[near]) * odd, axis=1)
    shifted = _shifted(observed, with_the_whole)
    return np.maximum(
        moved, np.minimum(shifted, _shifted(observed, steady)) if shifted.any() else 0
    )


def _shifted(observed: Floats, expected: Floats) -> Floats:
    """The deaths moved where a whole year's are older or younger than usual, as by one band."""
    shares = np.einsum("agy->g", expected) / max(expected.sum(), 1e-12)
    rank = np.cumsum(shares) - shares / 2
    deaths, due = (np.einsum("agy->ay", values) for values in (observed, expected))
    offset = ratio(rank @ observed, deaths) - ratio(rank @ expected, due)
    # A rank's variance is at most 1/12, and the other years' median adds about a third.
    least = _bar(deaths.size) * np.sqrt(1 / (9 * np.maximum(deaths, 1)) + RANK_NOISE**2)
    spread = np.fmax.reduce(offset, axis=1) - np.fmin.reduce(offset, axis=1)
    near, shift = spread > least.min(axis=1), np.zeros_like(offset)
    shift[near] = np.abs(offset[near] - _nearest_quantile(offset[near], 0.5))
    return np.where(shift > least, shift * deaths, 0.0)


def _level(observed: Floats, expected: Floats, axis: int) -> Floats:
    """Observed over expected, each summed along one axis of three."""
    kept = "agy".replace("agy"[axis], "")
    died, due = (np.einsum(f"agy->{kept}", values) for values in (observed, expected))
    return np.expand_dims(died / np.maximum(due, 1e-12), axis)


def _bar(tests: int) -> float:
    """The score that sound counts pass, in so many tests, with the chance `FALSE_ALARM`."""
    return max(LEAST_SCORE, -scipy.special.ndtri(FALSE_ALARM / (2 * tests)))


def _with_both_sexes(values: Floats) -> Floats:
    return np.concatenate([values, values.sum(axis=1, keepdims=True)], axis=1)


def _nearest(years: int) -> Bools:
    """For each year, the nearest other years, shaped ``(year, other year)``."""
    distance = np.abs(np.arange(years)[:, None] - np.arange(years))
    rank = np.argsort(np.argsort(distance, axis=1, kind="stable"), axis=1)
    return (rank >= 1) & (rank <= NEAREST_YEARS)


def _nearest_quantile(values: Floats, share: float) -> Floats:
    """Along the last axis, a quantile of each year's nearest others. NaN if none is known."""
    years = values.shape[-1]
    if years < 2:
        return np.full_like(values, np.nan)
    others = np.sort(values[..., _nearest(years).nonzero()[1].reshape(years, -1)], axis=-1)
    position = share * np.maximum((~np.isnan(others)).sum(axis=-1, keepdims=True) - 1, 0)
    below, above = (
        np.take_along_axis(others, rounded(position).astype(int), axis=-1)[..., 0]
        for rounded in (np.floor, np.ceil)
    )
    return below + (position[..., 0] % 1) * (above - below)


def _against_other_years(
    observed: Floats, expected: Floats, trusted: Bools, noise: float
) -> tuple[Floats, Floats]:
    """A normal score of each year against the nearest trusted ones, and their level.

    Given the deaths of all those years, one year's are binomial. The score is the signed root of
    that deviance, widened by the ``noise`` of real rates.
    """
    nearest = _nearest(observed.shape[-1]).T.astype(float)
    other_deaths, other_expected = (
        np.tensordot(values * trusted, nearest, 1) for values in (observed, expected)
    )
    pooled = (observed + other_deaths) / np.maximum(expected + other_expected, 1e-12)
    deviance = 2 * (
        scipy.special.kl_div(observed, pooled * expected)
        + scipy.special.kl_div(other_deaths, pooled * other_expected)
    )
    level = other_deaths / np.where(other_expected > 0, other_expected, np.inf)
    usual = level * expected
    widened = np.maximum(deviance, 0) / (1 + noise**2 * usual)
    testable = (expected > 0) & (other_expected > 0) & np.isfinite(deviance)
    return np.sign(observed - usual) * np.sqrt(np.where(testable, widened, 0.0)), level


def _odd_years(
    observed: Floats,
    with_the_whole: Floats,
    steady: Floats,
    noise: float = YEARLY_NOISE,
    bar: float | None = None,
) -> tuple[Bools, Floats, Floats]:
    """The years that collapse or jump, with every year's score and the level expected of it.

    A year must stand out both from the whole's course and from a steady one, so that an area
    which a pandemic spared is not doubted. Each round sets aside every series' worst year, which
    would otherwise make its neighbours look odd.
    """
    threshold = bar or _bar(observed.size)
    doubted = np.zeros(observed.shape, dtype=bool)
    scores, levels = _against_other_years(observed, with_the_whole, ~doubted, noise)
    # An epidemic strikes unevenly, so a jump is judged by how far that year's areas scatter.
    scatter = np.ones(observed.shape[1:])
    if len(observed) >= 10 and bar is None:
        typical = np.median(np.abs(_sample(scores)), axis=0)
        scatter = np.maximum(_SD_PER_MEDIAN_DEVIATION * typical, 1)
    scatter = np.broadcast_to(scatter, observed.shape)
    suspects = (np.abs(scores) > threshold).any(axis=-1)
    for _ in range(observed.shape[-1] // 2):
        deaths, trusted = observed[suspects], ~doubted[suspects]
        relative = scores[suspects] / np.where(scores[suspects] > 0, scatter[suspects], 1)
        absolute, _ = _against_other_years(deaths, steady[suspects], trusted, noise)
        oddness = np.minimum(np.abs(relative), np.sign(relative) * absolute) * trusted
        worst = (oddness > threshold) & (oddness == oddness.max(axis=-1, keepdims=True))
        if not worst.any():
            break
        doubted[suspects] |= worst
        scores[suspects], levels[suspects] = _against_other_years(
            deaths, with_the_whole[suspects], trusted & ~worst, noise
        )
    return doubted, scores, levels


def _one_sex_in_several(scores: Floats) -> Bools:
    """Where one sex is far out and the other is not, in more of a year's areas than by chance.

    An epidemic strikes both sexes, so this is a file in which some rows were lost or repeated.
    """
    sides = np.array([scores, -scores])
    far = (sides > SHARED_SCORE) & (sides[:, :, ::-1] < 1)
    by_chance = len(scores) * scipy.special.ndtr(-SHARED_SCORE)
    most = max(2, scipy.stats.poisson.isf(FALSE_ALARM / far[:, 0].size, by_chance))
    return np.asarray((far & (far.sum(axis=1, keepdims=True) > most)).any(axis=0))


def _sample(values: Floats) -> Floats:
    return values[:: max(len(values) // SAMPLE, 1)]


def _lost_to_zeros(deaths: Floats, expected: Floats) -> Floats:
    """A normal score for each area, of the deaths that its empty cells should hold."""
    chance = np.exp(-expected)
    lost = (expected * ((deaths == 0) - chance)).sum(axis=(1, 2))
    return lost / np.sqrt((expected**2 * chance * (1 - chance)).sum(axis=(1, 2)) + 1)


def _empty_cells(
    deaths: Floats, population: Floats, yearly_rates: Floats, levels: Floats
) -> Floats:
    """The years with too many empty cells, as when small counts are withheld and shown as zero."""
    expected = _sample(population) * yearly_rates * _sample(levels)[..., None]
    telling = np.nonzero(expected > TELLING_CELL)
    counted, by_chance = (
        np.bincount(telling[2], weights, deaths.shape[2]) * 1.0
        for weights in (_sample(deaths)[telling] == 0, np.exp(-expected[telling]))
    )
    # Areas differ by age too, which leaves a few more empty cells than chance in every year.
    usual = by_chance * np.fmax(_nearest_quantile(ratio(counted, by_chance), 0.5), 1)
    too_many = (counted > EXCESS_OF_EMPTY_CELLS * usual) & (
        counted - usual > LEAST_SCORE * np.sqrt(usual + 4)
    )
    return np.where(too_many, counted / np.maximum(usual, 1), np.nan)


def _whole_deaths(observed: Floats, steady: Floats) -> Floats:
    """The years in which all areas together collapse, as an unfinished year does, or double."""
    level = ratio(observed, steady)
    low, high = (_nearest_quantile(level, share) * steady for share in (0.25, 0.75))
    too_few = observed < np.minimum(WHOLE_DEATHS[0] * low, low - LEAST_SCORE * np.sqrt(low))
    too_many = observed > np.maximum(WHOLE_DEATHS[1] * high, high + LEAST_SCORE * np.sqrt(observed))
    multiple = observed / np.maximum(_nearest_quantile(level, 0.5) * steady, 1)
    return np.where(too_few | too_many, multiple, np.nan)


def _population_steps(people: Floats, risk: Floats, risk_squared: Floats) -> tuple[Floats, Floats]:
    """Each area's steps, in its people or in the deaths expected of them; and the whole's."""
    of_people = _steps(people, people, PEOPLE_STEP)
    of_risk = _steps(risk, ratio(risk**2, risk_squared), RISK_STEP)
    held = ~np.isnan(people)
    whole = people[(held | ~held.any(axis=0)).all(axis=1)].sum(axis=0, keepdims=True)
    of_whole = _steps(whole, whole, WHOLE_STEP)
    own = np.where(of_people != 0, of_people, of_risk)
    # A lone area is the whole, so the whole's step is its own.
    return (np.where(own != 0, own, of_whole) if len(people) == 1 else own), of_whole[0]


def _steps(totals: Floats, effective_people: Floats, least: float) -> Floats:
    """Growth far from both zero and the nearest years' growth, shaped ``(area, year)``."""
    growth = np.diff(np.log(np.where(totals > 0, totals, np.nan)), axis=1)
    known = np.abs(_beyond_usual(_sample(growth)))
    known = known[~np.isnan(known)]
    # Neighbourhoods are more restless than towns, and a few people more so than many.
    restlessness = _SD_PER_MEDIAN_DEVIATION * np.median(known) if len(known) >= 4 else 0.0
    by_chance = ratio(2.0, np.sqrt(np.fmin(effective_people[:, 1:], effective_people[:, :-1])))
    if (~np.isnan(_sample(growth))).any(axis=0).sum() < FEWEST_GROWTHS:
        least *= UNKNOWN_GROWTH
    threshold = np.maximum(max(least, 6 * restlessness), by_chance)
    step, fast = np.zeros_like(growth), (np.abs(growth) > threshold).any(axis=1)
    step[fast] = _beyond_usual(growth[fast])
    broken = np.minimum(np.abs(step), np.sign(step) * growth) > threshold
    return np.pad(np.where(broken, step, 0.0), ((0, 0), (1, 0)))


def _beyond_usual(growth: Floats) -> Floats:
    return growth - np.nan_to_num(_nearest_quantile(growth, 0.5))
