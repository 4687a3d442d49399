"""Run the checks across years on `Counts`, and put their doubts into words."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats
from spatial_le.core.continuity import NEAREST_YEARS, Doubts, check_years
from spatial_le.core.flags import Flag
from spatial_le.counts.counts import Counts
from spatial_le.counts.grouping import group_rows
from spatial_le.counts.marks import BITS
from spatial_le.counts.panel import Panel
from spatial_le.counts.periods import Period
from spatial_le.counts.provenance import FINDING_COLUMNS, YearChecks
from spatial_le.counts.windows import are_single_years, single_years
from spatial_le.feedback.findings import warn
from spatial_le.feedback.wording import quoted, some

_LEAVE_OUT = "or leave that year out with period=."
_CHECK = "Mend them, leave the year out with period=, or if right, read them with verified=."


def across_years(
    counts: Counts, wanted: Collection[Period], verified: Collection[Period] = ()
) -> YearChecks:
    """The doubts about the wanted years, on the evidence of every year of all-cause counts.

    The deaths of the ``verified`` years are not doubted.
    """
    present = counts.periods
    if len(present) < 2 or not are_single_years(present):
        return YearChecks()
    # One mistyped year must not fill the memory with the empty century before the others.
    held = np.array([period.first for period in present])
    periods = [x for x in single_years(present) if min(abs(held - x.first)) <= NEAREST_YEARS // 2]
    units, sexes, deaths, population = _arranged(counts, periods)
    doubts = check_years(deaths, population)
    comes_and_goes = counts.provenance.lone_cause is not None  # As one cause truly may.
    doubts = doubts.trusting(np.array([comes_and_goes or x in verified for x in periods]))
    kept = np.array([period in wanted for period in periods])
    _warn_of_the_whole(periods, doubts, kept)

    if not doubts.deaths.any() and not doubts.population_step.any():
        return YearChecks()
    labels = np.array([period.label for period in periods], dtype=object)
    step = np.broadcast_to(doubts.population_step[:, None], doubts.deaths.shape)
    # Where most areas are seen to have lost small counts, the others have lost some too.
    mostly = ~np.isnan(doubts.empty_cells) & (doubts.deaths.any(axis=1).mean(axis=0) > 0.5)
    doubted, misfits = doubts.deaths | mostly & ~np.isnan(deaths[..., 0]), []
    for flag, where in ((Flag.DOUBTFUL_DEATHS, doubted), (Flag.POPULATION_BREAK, step != 0)):
        area, sex, year = cells = (where & kept).nonzero()
        observed = np.nansum(deaths[cells], axis=-1)
        # In a year that lost deaths everywhere, the usual is itself too low, so all are in doubt.
        odd = observed * np.isnan(doubts.empty_cells[year]) - doubts.usual_deaths[cells]
        moved = np.maximum(doubts.moved[area, year], observed * (doubts.whole_moved[year] > 0))
        size = np.where(moved > 0, -moved, odd)
        size = size if flag == Flag.DOUBTFUL_DEATHS else observed * step[cells]
        named = {"sex": sexes[sex], "period": labels[year], BITS: flag.value, "misfit": size}
        misfits.append(units.iloc[area].assign(**named))
    findings = [
        _odd_deaths(doubts, deaths, sexes, labels, kept),
        _population_steps(doubts, population, labels, kept),
    ]
    return YearChecks(pd.concat(misfits, ignore_index=True), _as_findings(units, findings))


def _arranged(
    counts: Counts, periods: list[Period]
) -> tuple[pd.DataFrame, np.ndarray, Floats, Floats]:
    """The units, the sexes, and deaths and population shaped ``(unit, sex, year, age)``."""
    unit, units = group_rows(counts.keys[counts.unit_columns])
    sex, sexes = pd.factorize(counts.keys["sex"])
    period, labels = pd.factorize(counts.keys["period"])
    year = pd.Index([x.label for x in periods]).get_indexer(labels)[period]
    shape = (len(units), len(sexes), len(periods))
    cell, ones = np.ravel_multi_index((unit, sex, year), shape), np.ones(len(counts.ages))
    # Offices list an area with zeros in the years before its making and after its end.
    rows = np.flatnonzero((counts.deaths @ ones != 0) | (counts.population @ ones != 0))
    arrays = [counts.deaths, counts.population]
    if not np.array_equal(cell[rows], np.arange(np.prod(shape))):
        place = np.full(np.prod(shape), -1)
        place[cell[rows]] = rows
        arrays = [values[place] for values in arrays]
        arrays[0][place < 0] = arrays[1][place < 0] = np.nan
    return units, sexes.to_numpy(object), *(v.reshape(*shape, -1) for v in arrays)  # type: ignore[return-value]


def _warn_of_the_whole(periods: list[Period], doubts: Doubts, kept: Bools) -> None:
    for year in np.flatnonzero(kept & ~np.isnan(doubts.whole_deaths)):
        warn(
            "doubtful_year",
            f"In {periods[year]} all areas together have {doubts.whole_deaths[year]:.0%} of the "
            f"deaths that their other years suggest. Is it unfinished, or entered twice? Mend it, "
            f"{_LEAVE_OUT}",
        )
    for year in np.flatnonzero(kept & (doubts.whole_moved > 0) & np.isnan(doubts.whole_deaths)):
        warn(
            "doubtful_year",
            f"In {periods[year]} the deaths of all areas together are at other ages than in the "
            f"other years. Check its age labels, {_LEAVE_OUT}",
        )
    thinned = np.flatnonzero(kept & ~np.isnan(doubts.empty_cells) & np.isnan(doubts.whole_deaths))
    if len(thinned):
        listed = (f"{periods[n]} ({doubts.empty_cells[n]:.1f} times)" for n in thinned)
        warn(
            "doubtful_year",
            f"Far more cells than usual have no deaths in {some(listed, 8)}. If small counts were "
            "withheld and shown as zero, leave those years out with period=.",
        )
    if len(steps := np.flatnonzero(kept & (doubts.whole_step != 0))) and len(doubts.moved) > 1:
        listed = (f"{np.expm1(doubts.whole_step[n]):+.1%} in {periods[n]}" for n in steps)
        warn(
            "whole_population",
            f"The population of all areas together steps by {some(listed)}, beyond its usual "
            "growth. If it was rebased, use one series of estimates for all years.",
        )


def _odd_deaths(
    doubts: Doubts, deaths: Floats, sexes: np.ndarray, years: np.ndarray, kept: Bools
) -> pd.DataFrame:
    """A row for each area and year that is doubted on its own evidence, the worst first."""
    own = np.isnan(doubts.whole_deaths) & (doubts.whole_moved == 0) | (len(deaths) == 1)
    area, year = (doubts.deaths.any(axis=1) & kept & own).nonzero()
    doubted, moved = doubts.deaths[area, :, year], doubts.moved[area, year]
    seen, usual = (
        np.where(doubted, values, 0).sum(axis=1)
        for values in (deaths[area, :, year].sum(axis=-1), doubts.usual_deaths[area, :, year])
    )
    messages = [
        f"{label} has about {astray:,.0f} of its {count:,.0f} deaths at other ages than the other "
        f"years suggest. {_CHECK}"
        if astray
        else f"{label} has {count:,.0f} deaths, where the other years suggest about {due:,.0f}. "
        f"{_CHECK}"
        for label, count, due, astray in zip(years[year], seen, usual, moved, strict=True)
    ]
    sex = np.where(doubted.all(axis=1), np.array(None), sexes[doubted.argmax(axis=1)])
    found = {"unit": area, "sex": sex, "period": years[year], "message": messages}
    worst_first = np.argsort(-np.maximum(abs(seen - usual), moved) / np.sqrt(usual + 1))
    return pd.DataFrame(found, dtype=object).assign(code="doubtful_deaths").iloc[worst_first]


def _population_steps(
    doubts: Doubts, population: Floats, years: np.ndarray, kept: Bools
) -> pd.DataFrame:
    areas, stepped = ((doubts.population_step != 0) & kept).nonzero()
    messages = [
        f"From {years[year - 1]} to {years[year]} the population goes from "
        f"{population[area, :, year - 1].sum():,.0f} to {population[area, :, year].sum():,.0f}: in "
        f"all or at the oldest ages, {np.expm1(doubts.population_step[area, year]):+.0%} beyond "
        "its usual growth. If it was rebased, use one series of estimates; if redrawn, pass "
        "lookup=."
        for area, year in zip(areas, stepped, strict=True)
    ]
    found = {"unit": areas, "sex": None, "period": years[stepped], "message": messages}
    return pd.DataFrame(found, dtype=object).assign(code="population_break")


def absences(panel: Panel) -> pd.DataFrame:
    """One finding for each area that lacks years which others have, dated to the first of them."""
    held = np.asarray((panel.population > 0).any(axis=(1, 3)))
    absent = ~held & held.any(axis=0) & held.any(axis=1, keepdims=True)
    areas = np.flatnonzero(absent.any(axis=1))
    messages = [
        f"There are no counts for {Period.of_years(panel.years[years].tolist())}. Add them, or if "
        "the area was merged, split or recoded, pass lookup=."
        for years in absent[areas]
    ]
    first = [panel.periods[year].label for year in absent[areas].argmax(axis=1)]
    found = {"unit": areas, "sex": None, "period": first, "message": messages}
    return _as_findings(panel.areas, [pd.DataFrame(found).assign(code="absent_year")])


def _as_findings(units: pd.DataFrame, parts: list[pd.DataFrame]) -> pd.DataFrame:
    found = pd.concat([part.astype(object) for part in parts], ignore_index=True)
    ids = units.reindex(columns=["area_id"])["area_id"].to_numpy(object)
    found = found.assign(area_id=ids[found["unit"].to_numpy(int)], severity="warning")
    return found[FINDING_COLUMNS].astype(object)


def doubt_changed_codes(counts: Counts) -> None:
    """Warn where some area codes stop just as others start."""
    keys = counts.keys
    if "area_id" not in keys or len(periods := counts.periods) < 2 or not periods[0].years:
        return
    held = (counts.deaths > 0).any(axis=1) | (counts.population > 0).any(axis=1)
    period, labels = pd.factorize(keys["period"], sort=True)
    area, codes = pd.factorize(keys["area_id"])
    exists = np.zeros((len(codes), len(labels)), dtype=bool)
    exists[area[held], period[held]] = True
    first = np.where(exists.any(axis=1), exists.argmax(axis=1), -1)
    last = np.where(exists.any(axis=1), len(labels) - 1 - exists[:, ::-1].argmax(axis=1), -2)
    if seams := sorted(set(first[first > 0].tolist()) & set((last + 1).tolist())):
        seam = seams[0]
        more = f" The same happens in {some(labels[seams[1:]])}." if seams[1:] else ""
        warn(
            "codes_change",
            f"The codes {quoted(codes[last == seam - 1])} stop after {labels[seam - 1]}, and "
            f"{quoted(codes[first == seam])} start in {labels[seam]}.{more} If boundaries "
            "changed, put all years on one set with lookup=: a dict from old code to new, or a "
            "table with the columns old, new and share.",
        )
