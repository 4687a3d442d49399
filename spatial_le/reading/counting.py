"""From long tables of deaths and population to `Counts`, flagged where they are in doubt."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from spatial_le.core.flags import Flag
from spatial_le.counts import plausibility, year_checks
from spatial_le.counts.counts import Counts
from spatial_le.counts.lookup import Lookup
from spatial_le.counts.marks import inherited, marked, marks_in, stored_marks
from spatial_le.counts.periods import Period, stored_periods
from spatial_le.counts.provenance import Provenance
from spatial_le.counts.windows import are_single_years
from spatial_le.exceptions import CountsError, OptionError
from spatial_le.feedback.findings import Finding, gathering, report, warn
from spatial_le.feedback.options import as_list
from spatial_le.reading import continuity
from spatial_le.reading.causes import doubt_remainders, with_cause_axis
from spatial_le.reading.gridding.assemble import assemble
from spatial_le.reading.gridding.banding import split_unknown_ages
from spatial_le.reading.gridding.cause_groups import refuse_straddling
from spatial_le.reading.gridding.causes import settle_causes
from spatial_le.reading.gridding.grid import Grid
from spatial_le.reading.gridding.ledger import OTHER_PERIODS, close, entered
from spatial_le.reading.labels import cells
from spatial_le.reading.labels.headers import MEASURES
from spatial_le.reading.layout.long import Long, NoPopulationError
from spatial_le.reading.lookup import moved
from spatial_le.reading.options import KEYS, ReadOptions
from spatial_le.reading.pairing import all_ages, years
from spatial_le.reading.pairing.bands import refuse_gaps, starts
from spatial_le.reading.pairing.combine import combine
from spatial_le.reading.tidy import TidyLong, tidy_grid
from spatial_le.reading.verified import Verified


class Reading:
    """One call's tables, and the steps from them to counts.

    ``findings`` is the growing list of what the call has found, some of which marks tables.
    """

    def __init__(
        self,
        longs: list[Long],
        options: ReadOptions,
        lookup: Lookup | None,
        findings: Sequence[Finding],
    ) -> None:
        deaths, population = (_holder(longs, measure) for measure in MEASURES)
        undivided = all_ages.total_deaths(deaths, population, options)
        self.longs = [undivided or deaths, population][: len(longs)]
        self.ageless = undivided is not None
        self.sexless = self.ageless and all_ages.lack_sex(deaths, population)
        self.options, self.lookup, self.findings = options, lookup, findings
        self.verified = Verified()

    def counts(self, provenance: Provenance) -> Counts:
        """The counts of the chosen periods."""
        options, grids = self.options, self._grids(self.options)
        keys = [*KEYS, *options.extra_keys]
        marks = [x for long in self.longs for x in stored_marks(long.labels, keys)]
        marks, seen = marks + marks_in(self.findings), len(self.findings)
        cuts = starts(grids[1]) if len(grids) == 2 else None
        refuse_straddling(grids[0], options, cuts, self.longs[0].one_row_per_death)
        grids, apportioned = self._moved(grids)
        if self.lookup is not None:
            marks = [*(inherited(each, self.lookup) for each in marks), *apportioned]
        grid, options = with_cause_axis(self._paired(grids, options), options)
        for table in grids:
            close(entered(table, OTHER_PERIODS, years.used(table, grid, options)), options.expect)
        counts = _as_counts(finished(grid, options), options, provenance)
        self.verified = Verified.of(options.verified, self.longs[0], years.periods_in(grid))
        if self.ageless:
            if options.window is not None:
                raise OptionError("window= needs deaths by age, and these are of all ages.")
            counts = all_ages.of_persons(counts) if self.sexless else counts
            plausibility.report_missing(counts, grid.name)
            marks = [self.verified.trusting(each) for each in marks]
            return all_ages.TotalDeaths.of(doubt_remainders(marked(counts, marks), grid.name))

        unpooled = _as_counts(grid, options, provenance).all_causes()  # Pooling hides a lost year.
        periods = unpooled.periods
        every_year = self._every_year(grids, unpooled, periods)
        checks = year_checks.across_years(every_year, periods, self.verified.periods)
        if not (options.periods_apart or options.keep_area_totals):  # Those know the areas' names.
            continuity.warn_of_findings(checks.findings, provenance.names)
        year_checks.doubt_changed_codes(unpooled)
        all_causes = counts.all_causes() if options.pools_periods or options.sum_over else unpooled
        plausibility.summarise(all_causes)
        plausibility.report_missing(counts, grid.name)
        plausibility.doubt_empty_old_ages(all_causes, grid.name)
        if provenance.lone_cause is None:
            plausibility.doubt_zeros(unpooled, grid.name)
            plausibility.doubt_the_level(all_causes, grid.name)
        marks = [self.verified.trusting(x) for x in (*marks, *marks_in(self.findings[seen:]))]
        counts = marked(counts, [*marks, checks.misfits])
        counts = replace(counts, provenance=replace(provenance, year_checks=checks))
        if counts.cause is None and provenance.lone_cause is None:
            counts = counts.unflagged(Flag.SUPPRESSED_CAUSES)  # Their sum is sound.
        if options.window is not None:
            counts = continuity.in_windows(counts, options.window)
        return doubt_remainders(counts, grid.name)

    def behind_blank_causes(self, counts: Counts) -> Counts | None:
        """The source's deaths of all causes together, if some cause of these counts is blank."""
        if counts.cause is None or counts.provenance.lone_cause or counts.complete.all():
            return None
        by = [name for name in as_list(self.options.by) if name != counts.cause]
        options = replace(self.options, keep_causes=False, by=by, expect=None)
        with gathering() as findings:  # It has all been said.
            return Reading(self.longs, options, self.lookup, findings).counts(counts.provenance)

    def _grids(self, options: ReadOptions) -> list[Grid]:
        """A total that is found in one table is a total in the other too."""
        if isinstance(self.longs[0], TidyLong):
            return [settle_causes(tidy_grid(self.longs[0], options), options)]
        with gathering() as findings:
            grids = [assemble(self.longs[-1], options)]  # A population is seldom withheld.
        if len(self.longs) == 2:
            grids.insert(0, assemble(self.longs[0], options, grids[0].totals))
            if any(set(v) - set(grids[1].totals.get(k, v)) for k, v in grids[0].totals.items()):
                findings, grids[1] = [], assemble(self.longs[1], options, grids[0].totals)
        report(findings)
        return [split_unknown_ages(settle_causes(grid, options))[0] for grid in grids]

    def _moved(self, grids: list[Grid]) -> tuple[list[Grid], list[pd.DataFrame]]:
        if self.lookup is None:
            return grids, []
        moves = [moved(grid, self.lookup) for grid in grids]
        return [grid for grid, _ in moves], [marks for _, marks in moves]

    def _paired(self, grids: list[Grid], options: ReadOptions) -> Grid:
        if len(grids) == 1:
            grid = years.chosen(grids[0], options.period)
            refuse_gaps(grid)
            return years.times_years(grid, options.years)
        if self.ageless:
            totals = all_ages.as_womens(grids[0]) if self.sexless else grids[0]
            grids = [all_ages.in_bands_of(totals, grids[1]), grids[1]]
        return combine(grids[0], grids[1], self.longs[0].one_row_per_death, options)

    def _every_year(self, grids: list[Grid], chosen: Counts, periods: list[Period]) -> Counts:
        """All-cause counts of every year that the tables have, as evidence about those chosen."""
        labels = self.longs[0].labels
        held = stored_periods(cells.labels_in(labels["period"])) if "period" in labels else []
        others = [period for period in held if period.years and period not in periods]
        if not others or not are_single_years(periods):
            return chosen
        options = replace(self.options, period=None, years=None, window=None, keep_causes=False)
        options = replace(options, by=[x for x in as_list(options.by) if x != options.cause])
        try:
            with gathering():  # The faults of other years do not concern this call.
                if self.lookup is None and not isinstance(self.longs[0], TidyLong):
                    grids = self._grids(replace(options, totals=grids[0].totals | grids[-1].totals))
                if len(grids) == 2:
                    grids = years.with_nearest_population(*grids)
                grid, options = with_cause_axis(self._paired(grids, options), options)
        except CountsError as error:
            warn("unchecked", f"The years could not be checked against the file's others: {error}")
            return chosen
        counts = _as_counts(grid, options, chosen.provenance).all_causes()
        single = [period.label for period in counts.periods if len(period.years) == 1]
        kept = counts.keys["period"].isin(single).to_numpy()
        return counts if kept.all() else counts.rows(kept)


def _holder(longs: list[Long], measure: str) -> Long:
    """The one table that holds a measure."""
    if not (found := [long for long in longs if measure in long.values]):
        raise (NoPopulationError if measure == "population" else CountsError)(
            f"{longs[0].name} has no column of {measure}. Name it with "
            f"columns={{{measure!r}: ...}}, or pass a second table as population=. "
            "To see such a table on its own, use sle.read_table."
        )
    if len(found) > 1:
        raise CountsError(
            f"{found[0].name} holds {' and '.join(found[0].values)}, but {found[1].name} holds "
            f"{' and '.join(found[1].values)}. Give every table the same columns."
        )
    return found[0]


def _as_counts(grid: Grid, options: ReadOptions, provenance: Provenance) -> Counts:
    deaths, population = (grid.known(measure) for measure in MEASURES)
    return Counts(
        grid.keys,
        starts(grid),
        deaths,
        population,
        options.cause,
        provenance,
        covariances=grid.covariances,
    )


def finished(grid: Grid, options: ReadOptions) -> Grid:
    """Pool the chosen periods, and put columns and rows in their standard order."""
    if options.pools_periods:
        periods = years.periods_in(grid)
        grid = years.pooled(grid, {Period.pooling(periods): periods})
    if "sex" in as_list(options.sum_over):
        grid = grid.summed(grid.keys.assign(sex="persons"), expected=grid.keys["sex"].nunique())
    order = [name for name in dict.fromkeys([*KEYS, *grid.keys]) if name in grid.keys]
    grid = replace(grid, keys=grid.keys[order])
    rows = grid.keys.sort_values(order).index
    return grid if rows.is_monotonic_increasing else grid.rows(rows.to_numpy())
