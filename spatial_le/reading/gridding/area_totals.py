"""Find the nation and its regions among the areas, from their codes and their counts."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.core.area_sums import FEWEST_PEOPLE, SumSearch, leading_measure
from spatial_le.core.scattered_sums import ScatteredSearch
from spatial_le.core.sums import all_alike, is_near, slack
from spatial_le.counts.grouping import group_rows, locate, sum_rows
from spatial_le.exceptions import CountsError
from spatial_le.feedback.findings import inform, warn
from spatial_le.feedback.wording import counted, quoted
from spatial_le.reading.gridding.grid import Grid
from spatial_le.reading.gridding.totals import check_totals
from spatial_le.reading.labels import cells, vocabulary
from spatial_le.reading.labels.codes import match_codes
from spatial_le.reading.options import ReadOptions

_TOTAL_NAMES = (vocabulary.ENGLISH_TOTAL - {"t"}) | {"all areas", "all regions", "whole country"}
_NUTS = re.compile(r"[A-Z]{2}[A-Z\d]{0,3}")
# Eurostat's groups of countries, and its second figures for Germany and France.
_GROUPS = re.compile(r"(EU|EA|EEA)\d\d(_\d{4})?|EU|EA|EFTA|DE_TOT|FX")
# A search for scattered totals adds cells together beyond so many, for each measure and in all.
MOST_CELLS, MOST_COUNTS = 200, 1_500_000
# More suspects than this may well include real areas, so no list is offered to copy.
MOST_SUSPECTS = 5


def without_area_totals(grid: Grid, known: list[str], options: ReadOptions) -> Grid:
    """The grid without the areas that are sums of others, of which some may be ``known``."""
    if "area_id" not in grid.keys:
        return grid
    by_area = grid.summed(grid.keys[["area_id"]])
    areas, nuts, strict = by_area.keys["area_id"], False, not options.keep_area_totals
    if (named := options.totals_in("area_id")) is not None:
        is_total = areas.isin(match_codes(named, areas.tolist()).values()).to_numpy()
        if strict and named:
            _refuse_near_totals(by_area, ScatteredSearch(_by_cell(grid)), is_total)
    else:
        by_area = _without_gaps(grid, by_area)
        by_code = totals_by_code(by_area)
        nuts = bool(by_code.any()) and are_nuts(areas.tolist())
        is_total = by_code | country_groups(areas.tolist()) | areas.isin(known).to_numpy()
        if not nuts:
            is_total = _guess(grid, by_area, is_total, strict=strict)
    if not is_total.any() or is_total.all():
        return grid
    totals = areas[is_total].tolist()
    rows = grid.keys["area_id"].isin(totals).to_numpy()
    if nuts:
        check_countries(grid, rows)
    else:
        _check_whole(by_area, is_total)
    grid = replace(grid, totals={**grid.totals, "area_id": totals})
    if not strict:
        inform("area_totals", f"{grid.name}: these areas are totals of others: {quoted(totals)}.")
        return grid
    warn(
        "area_totals",
        f"{grid.name}: left out {counted(len(totals), 'area')} whose counts are totals of other "
        f"areas: {quoted(totals)}. To decide this yourself, list such areas in totals=.",
    )
    return grid.rows(~rows)


def _refuse_near_totals(by_area: Grid, search: ScatteredSearch, is_total: Bools) -> None:
    """Stop if the areas that are left seem to hold a total that is not proven."""
    areas, unproven = by_area.keys["area_id"], search.near | search.suspects
    largest, times = _times_the_largest(by_area, is_total)
    by_size = np.argsort(-search.sizes)
    named = quoted(areas[by_size[unproven[by_size]]], MOST_SUSPECTS)
    totals, certain = is_total | unproven, search.suspects.sum() <= MOST_SUSPECTS
    if times:
        fault = f"the other areas add up to about {f'{times} times ' * (times > 1)}"
        fault += repr(areas[largest])
        totals[largest], certain = True, certain and times == 1
    elif (layers := search.layers(is_total)) > 1:
        fault = f"the areas add up to a multiple of {layers} at every age, so some are regions, "
        fault += f"such as {named or repr(areas[by_size[~is_total[by_size]][0]])} perhaps"
        certain = certain and unproven.any()
    elif unproven.any():
        fault = f"other areas add up to about the counts of {named}"
    else:
        return
    advice = f"List {'it and its regions' if times else 'every nation and region'} in totals="
    if certain:
        advice = f"If these are all the totals, pass totals={areas[totals].tolist()!r}"
    otherwise = "If no area is a total, pass an empty list as totals="
    if is_total.any() and certain:
        otherwise = f"If not, pass totals={areas[is_total].tolist()!r}"
    raise CountsError(
        f"{by_area.name}: {fault}, and a total is never added to its parts. {advice}. {otherwise}."
    )


def _times_the_largest(by_area: Grid, is_total: Bools) -> tuple[int, int]:
    """The largest area, and how many times the others hold it, or 0 if that is not too often."""
    values = {m: np.nan_to_num(v) for m, v in by_area.values.items()}
    sizes = values[leading_measure(values)].sum(axis=1)
    largest = int(sizes.argmax())
    rest = ~is_total & (np.arange(len(sizes)) != largest)
    times = round(sizes[rest].sum() / max(sizes[largest], 1))
    if (
        times <= is_total[largest]
        or rest.sum() < 3 * times - 1
        or all(map(all_alike, values.values(), values))
    ):
        return largest, 0
    counts = np.hstack(list(values.values()))
    near = is_near(times * counts[largest], counts[rest].sum(axis=0), one_sided=times == 1)
    return largest, times * near


def _by_cell(grid: Grid) -> dict[str, Floats]:
    """Each area's counts by age, sex, period and so on, with zeros where some area lacks one."""
    area = group_rows(grid.keys[["area_id"]])[0]
    table = group_rows(grid.keys.drop(columns="area_id"))[0]
    areas, bands = area.max() + 1, len(grid.bands)
    kept = min(table.max() + 1, max(1, min(MOST_CELLS, MOST_COUNTS // areas) // bands))
    values = {}
    for measure, counts in grid.values.items():
        if (gaps := np.isnan(counts)).any():
            counts = np.nan_to_num(counts)
            has_any = np.bincount(area, counts.sum(axis=1)) > 0
            counts *= (sum_rows(gaps * has_any[area, None] * 1.0, table) == 0)[table]
        sums = sum_rows(counts, area * kept + table % kept)
        values[measure] = np.pad(sums, [(0, areas * kept - len(sums)), (0, 0)]).reshape(areas, -1)
    return values


def _without_gaps(grid: Grid, by_area: Grid) -> Grid:
    """Each area's sums over the periods that lack no count, since a gap would hide every total."""
    measure = leading_measure(grid.values)
    if "period" not in grid.keys or not np.isnan(by_area.values[measure]).any():
        return by_area
    periods = grid.keys["period"]
    gaps = (np.isnan(grid.values[measure]) & grid.listed).any(axis=1)
    left_out = periods.isin(periods[gaps].unique()).to_numpy()[:, None]
    if left_out.all():
        return by_area
    values = {m: np.where(left_out, 0.0, v) for m, v in grid.values.items()}
    return replace(grid, values=values).summed(grid.keys[["area_id"]])


def _guess(grid: Grid, by_area: Grid, known: Bools, *, strict: bool) -> Bools:
    areas = by_area.keys["area_id"]
    worded = ~areas.str.contains(r"\d").to_numpy(bool)
    named = np.zeros(len(areas), dtype=bool)
    named[worded] = cells.where(areas[worded], lambda area: cells.words(area) in _TOTAL_NAMES)
    # Alle and Tous are also towns, so a total in another language must be the largest area.
    largest = int(np.nansum(by_area.values[leading_measure(by_area.values)], axis=1).argmax())
    named[largest] |= cells.words(areas[largest]) in cells.TOTAL_WORDS - {"t"}
    search = SumSearch(by_area.values, areas.tolist(), named | known)
    search.run()
    # Totals that are to stay in the table have no polygon, so one that is missed does no harm.
    scattered = ScatteredSearch(_by_cell(grid)) if strict and search.comparable else None
    if scattered is not None:
        search.is_total = scattered.run(search.is_total)
    search.keep_usual_labels()
    if scattered is not None:
        scattered.near |= search.near_headings()
        _refuse_near_totals(by_area, scattered, search.is_total)
    largest, sizes = search.largest, search.sizes
    search.in_doubt[largest] |= len(areas) > 3 and sizes[largest] > 0.9 * sizes.sum()
    if doubtful := areas[search.in_doubt & ~search.is_total].tolist():
        totals = [*areas[search.is_total], *doubtful]
        warn(
            "area_totals",
            f"{by_area.name}: {quoted(doubtful)} may include other areas, but the counts do not "
            f"prove it, so nothing was left out for that. If so, pass totals=[{quoted(totals, 30)}]"
            f"; if not, pass totals=[{quoted(areas[search.is_total], 30)}].",
        )
    return search.is_total


def _check_whole(by_area: Grid, is_total: Bools) -> None:
    """Check the areas against the largest total, where that is meant to hold them all."""
    sizes = np.nansum(by_area.values[leading_measure(by_area.values)], axis=1)
    whole = np.array([np.where(is_total, sizes, -1).argmax()])
    if sizes[whole[0]] >= 0.9 * sizes[~is_total].sum():
        total = by_area.rows(whole)
        sums = {m: v[~is_total].sum(axis=0, keepdims=True) for m, v in by_area.values.items()}
        known = {measure: total.known(measure) for measure in sums}
        check_totals(total, "all areas", known, sums, int((~is_total).sum()))


def country_groups(codes: list[str]) -> Bools:
    """Which codes are Eurostat's aggregates, in a table that is plainly Eurostat's."""
    # EA19 could be anyone's code, but EU27_2020 and EFTA could not.
    if not any(_GROUPS.fullmatch(code) for code in codes if "_" in code or code == "EFTA"):
        return np.zeros(len(codes), dtype=bool)
    return np.fromiter(map(bool, map(_GROUPS.fullmatch, codes)), bool, len(codes))


def are_nuts(codes: list[str]) -> bool:
    """Whether the codes have the shape of NUTS codes."""
    return all(_NUTS.fullmatch(code) or _GROUPS.fullmatch(code) for code in codes)


def _parents(codes: list[str]) -> Ints:
    """For each code, the longest other code that starts it, or -1."""
    parents = np.full(len(codes), -1)
    lengths = np.fromiter(map(len, codes), int, len(codes))
    for length in np.unique(lengths)[:-1]:
        longer = np.flatnonzero(lengths > length)
        found = pd.Index(codes).get_indexer([codes[n][:length] for n in longer])
        parents[longer[found >= 0]] = found[found >= 0]
    return parents


def totals_by_code(by_area: Grid) -> Bools:
    """The areas whose codes start others', if the counts bear out that the codes nest."""
    codes, measure = by_area.keys["area_id"].tolist(), leading_measure(by_area.values)
    counts, parents = by_area.values[measure], _parents(codes)
    children = np.flatnonzero(parents >= 0)
    if not len(children) or all_alike(np.nan_to_num(counts), measure):
        return np.zeros(len(codes), dtype=bool)
    sums = np.zeros(counts.shape)
    np.add.at(sums, parents[children], np.nan_to_num(counts[children]))
    parts = np.bincount(parents[children], minlength=len(codes))
    equal = (np.abs(counts - sums) <= slack(measure, np.nan_to_num(counts), parts[:, None])).all(
        axis=1
    )
    telling = (parts > 0) & (counts.sum(axis=1) >= FEWEST_PEOPLE)
    if (equal & telling).sum() < max(2, telling.sum() / 2):
        return np.zeros(len(codes), dtype=bool)
    if not are_nuts(codes):
        return equal & (parts > 0)
    # A country may hold deaths of unknown region. One whose regions have no counts is no total.
    return (parts > 0) & ((sums.sum(axis=1) > 0) | ~(np.nansum(counts, axis=1) > 0))


def check_countries(grid: Grid, is_total: Bools) -> None:
    """Check NUTS areas against their countries: two versions of the codes may overlap."""
    areas = grid.rows(~is_total)
    areas = replace(areas, values={m: np.nan_to_num(v) for m, v in areas.values.items()})
    sums = areas.summed(areas.keys.assign(area_id=areas.keys["area_id"].str[:2]))
    rows = locate(grid.keys, sums.keys)
    countries = grid.rows(is_total & (rows >= 0))
    if len(countries.keys):
        known = {measure: countries.known(measure) for measure in sums.values}
        parts = {m: v[rows[is_total & (rows >= 0)]] for m, v in sums.values.items()}
        check_totals(countries, "countries", known, parts, 1)
        measure = leading_measure(grid.values)
        excess = (parts[measure] > 1.01 * known[measure] + 1).any(axis=1)
        if doubled := countries.keys["area_id"][excess].unique().tolist():
            warn(
                "overlapping_areas",
                f"{grid.name}: the areas of {quoted(doubled, 12)} add up to more than the country, "
                "as they do where two versions of NUTS overlap. A join takes only those with "
                "polygons. Before pooling, drop the old codes: labels={'area_id': {code: None}}.",
            )
