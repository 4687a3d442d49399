"""The population that counts are compared with."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spatial_le.arrays import Floats, Ints
from spatial_le.core.bands import band_labels, ratio
from spatial_le.counts.counts import Counts, stack_counts
from spatial_le.counts.grouping import describe_row, group_rows, locate, sum_rows
from spatial_le.exceptions import CountsError
from spatial_le.feedback.options import as_list
from spatial_le.feedback.wording import some
from spatial_le.reading.door import Source, counts_from
from spatial_le.reading.pairing.bands import WIDEST_BAND


def shared_bands(ours: Ints, theirs: Ints, other: str) -> Ints:
    """The finest bands that both sides can be merged into."""
    ages = np.intersect1d(ours, theirs)
    widest = max(WIDEST_BAND, *np.diff(ours), *np.diff(theirs))
    reach = np.diff(ages, append=min(ours[-1], theirs[-1]))
    if ours[0] != theirs[0] or len(ages) < min(2, len(ours), len(theirs)) or reach.max() > widest:
        raise CountsError(
            f"The age bands of the counts ({some(band_labels(ours), 8)}) and of {other} "
            f"({some(band_labels(theirs), 8)}) cannot be matched. Regroup one to fit the other."
        )
    return ages


def read_reference(reference: Source | None, cause: str | None = None) -> Counts | None:
    """The value of a ``reference=`` argument, for counts that have this cause axis."""
    if reference is None:
        return None
    try:
        known = counts_from(reference, cause, None, keep_causes=True)
    except CountsError as error:
        error.add_note("This is about the reference, which must be divided as the counts are.")
        raise
    if cause is None and known.cause is not None:
        # The counts may be those of one cause, which all causes together would dwarf.
        raise CountsError(
            f"The reference is divided by {known.cause!r}, and the results would not be. For a "
            f"row for each cause, name it in by=, as in by=['area_id', {known.cause!r}]. Otherwise "
            "keep the reference's rows for the same cause as the counts, or add its causes up "
            f"with sle.read_counts(..., sum_over={known.cause!r})."
        )
    return known


def everyone(counts: Counts) -> Counts:
    """For each table, all complete tables of its stratum together, but for those in doubt."""
    if counts.parts is not None and (parts := counts.parts()).doubted.any():
        # A larger area holds the doubted deaths of a few of its areas, and the others still count.
        areas = parts.of_sex(counts.sexes)
        whole = everyone(areas).rows(np.array([rows[0] for rows, _ in areas.strata()]))
        rows = locate(counts.keys, whole.keys[whole.strata_columns])
        return replace(whole.rows(rows).in_bands(counts.ages), keys=counts.keys, parts=None)
    deaths, population = np.empty_like(counts.deaths), np.empty_like(counts.population)
    for rows, peers in counts.strata():
        deaths[rows], population[rows] = peers.deaths, peers.population
    return replace(
        counts, deaths=deaths, population=population, flags=None, covariances={}, women=None
    )


def beside_reference(counts: Counts, reference: Counts | None) -> tuple[Counts, Counts]:
    """The counts and, row for row, the pooled reference, in the same bands.

    A reference is matched on sex and cause, and also on period if it has several.
    """
    if reference is None:
        return counts, everyone(counts)
    pooled, matched = pooled_to_match(counts, reference)
    if not pooled.complete.all():
        raise CountsError("The reference has missing counts. Fill them in, or drop those areas.")
    rows = rows_of_reference(counts, pooled, [*matched, *as_list(counts.cause)])
    ages = shared_bands(counts.ages, pooled.ages, "the reference")
    return counts.in_bands(ages), pooled.rows(rows).in_bands(ages)


def reference_rates(counts: Counts, reference: Counts | None) -> tuple[Counts, Floats]:
    """The pooled reference, row for row, and the death rates expected of each table's people.

    Where both sides know the sexes, persons are expected to die at their own sex's rates.
    """
    theirs = beside_reference(counts, reference)[1]
    rates = ratio(theirs.deaths, theirs.population)
    if "persons" not in counts.sexes or (counts.parts is None and counts.women is None):
        return theirs, rates
    persons = np.flatnonzero(counts.keys["sex"] == "persons")
    parts, table = counts.rows(persons).members()
    if not all({"female", "male"} <= set(side.sexes) for side in (parts, reference or parts)):
        return theirs, rates
    ours, of_sex = beside_reference(parts, reference)
    expected = np.where(
        ours.population == 0, 0.0, ours.population * ratio(of_sex.deaths, of_sex.population)
    )
    people, deaths = (
        sum_rows(each, table)[np.unique(table)] for each in (ours.population, expected)
    )
    rows = persons[np.unique(table)]
    rates[rows] = np.where(people > 0, ratio(deaths, people), rates[rows])
    return theirs, rates


def pooled_to_match(
    counts: Counts, reference: Counts, keys: Sequence[str] = ()
) -> tuple[Counts, list[str]]:
    """The reference by these keys, for the counts' sexes and periods, and the keys to match."""
    if reference.doubted.any():  # They are left out, wherever some sound table is left.
        names = list(dict.fromkeys([*keys, *reference.strata_columns]))
        groups = group_rows(reference.keys[names])[0]
        has_sound = np.bincount(groups, ~reference.doubted) > 0
        reference = reference.rows(~reference.doubted | ~has_sound[groups])
    pooled, matched = reference.pooled(keys), [*keys, "sex"]
    if "persons" in counts.sexes and set(pooled.sexes) == {"female", "male"}:
        pooled = stack_counts([pooled, pooled.of_sex("persons")])
    if len(available := pooled.periods) > 1:
        if not counts.periods:
            raise CountsError("The reference has several periods, and the counts none. Keep one.")
        longer = [period for period in counts.periods if len(period.parts_among(available)) > 1]
        pooled = stack_counts([pooled, *(pooled.in_period(p, "The reference") for p in longer)])
        matched.append("period")
    return pooled, matched


def rows_of_reference(counts: Counts, pooled: Counts, matched: list[str]) -> Ints:
    """For each table, the row of the pooled reference that agrees on these keys."""
    rows = locate(counts.keys, pooled.keys[matched])
    if (rows < 0).any():
        wanted = describe_row(counts.keys[matched], int(rows.argmin()))
        other_years = "period" in matched and not set(counts.periods) <= set(pooled.periods)
        advice = ", or keep one period of it, which then serves all" if other_years else ""
        raise CountsError(f"The reference has no counts for {wanted}. Add them{advice}.")
    return rows
