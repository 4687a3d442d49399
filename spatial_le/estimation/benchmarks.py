"""What each area is set against: the rest of its group, or counts from outside."""

from dataclasses import replace

import numpy as np

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.counts.counts import Counts
from spatial_le.counts.covariances import each
from spatial_le.counts.grouping import locate, sum_rows
from spatial_le.feedback.findings import warn
from spatial_le.feedback.wording import some
from spatial_le.measures.reference import beside_reference


def _others(values: Floats, groups: Ints) -> Floats:
    """For each row, the sum of the other rows of its group."""
    return _less(sum_rows(values, groups)[groups], values)


def _less(total: Floats, part: Floats) -> Floats:
    """Subtraction can leave a rounding error where there should be nothing."""
    return np.where(total - part > 1e-12 * total, total - part, 0.0)


def rest_of_group(counts: Counts, groups: Ints) -> Counts:
    """For each table, the other tables of its group that are complete and not in doubt, pooled."""
    sound = counts.sound[:, None]
    deaths, population = (
        _others(np.where(sound, values, 0.0), groups)
        for values in (counts.deaths, counts.population)
    )
    known = each(counts.covariances, lambda values: np.where(sound, values, 0.0))
    shared = each(known, lambda values: sum_rows(values, groups)[groups] - values)
    return replace(
        counts, deaths=deaths, population=population, covariances=shared, flags=None, parts=None
    )


def rest_of_benchmark(counts: Counts, benchmark: Counts) -> Counts:
    """For each table, the pooled benchmark in the bands that both have.

    An area that the benchmark lists with the same deaths is taken out of it.
    """
    if len(benchmark.periods) == 1 and counts.periods and counts.periods != benchmark.periods:
        warn(
            "benchmark",
            f"The areas are for {some(counts.periods)} and the benchmark for "
            f"{benchmark.periods[0]}, so a difference may be one of time and not of place.",
        )
    ours, theirs = beside_reference(counts, benchmark)
    own = _listed_in(counts, benchmark)[:, None]
    return replace(
        ours,
        deaths=_less(theirs.deaths, np.where(own, ours.deaths, 0.0)),
        population=_less(theirs.population, np.where(own, ours.population, 0.0)),
        covariances={},  # A benchmark's causes are added up.
        flags=None,
        parts=None,
    )


def _listed_in(counts: Counts, benchmark: Counts) -> Bools:
    if "area_id" not in benchmark.keys or len(counts.periods) > 1:
        return np.zeros(len(counts), dtype=bool)
    if len(benchmark.periods) > 1:
        benchmark = benchmark.in_period(counts.periods[0])
    benchmark = benchmark.of_sex(counts.sexes)
    rows = locate(counts.keys, benchmark.keys[["area_id", "sex"]])
    return (rows >= 0) & np.isclose(benchmark.deaths.sum(axis=1)[rows], counts.deaths.sum(axis=1))
