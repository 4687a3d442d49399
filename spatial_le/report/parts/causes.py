"""Counts by cause for the atlas: read, and checked against those of its life expectancies."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats
from spatial_le.core.flags import Flag
from spatial_le.counts.causes import CauseTables
from spatial_le.counts.counts import Counts, stack_counts
from spatial_le.counts.grouping import locate
from spatial_le.counts.marks import mark, marked
from spatial_le.counts.panel import UNDATED, Panel
from spatial_le.counts.periods import Period
from spatial_le.estimation.cause_counts import check_causes
from spatial_le.estimation.fitted import Fitted
from spatial_le.estimation.observed import Windows
from spatial_le.estimation.reconciled import reconciled
from spatial_le.estimation.scope import Scope
from spatial_le.exceptions import CountsError
from spatial_le.feedback.findings import gathering
from spatial_le.feedback.wording import quoted, some
from spatial_le.measures.life_expectancy import LifeExpectancy
from spatial_le.measures.selection import with_withheld_causes_shared_out
from spatial_le.reading.door import Source, select_causes
from spatial_le.reading.labels.causes import is_remainder
from spatial_le.reading.labels.cells import text
from spatial_le.report.disclosure.ledger import Ledger
from spatial_le.report.parts.basis import Basis
from spatial_le.report.parts.layers import Indicator
from spatial_le.report.parts.notes import caution
from spatial_le.smoothing.causes.fit import CauseFit
from spatial_le.spatial.polygons import ID
from spatial_le.trends.smoothing import divided

# Two exports of one period's deaths differ by less than this share, through late registrations.
SAME_DEATHS = 0.01
# Two fits of one model to the same deaths differ by less than this, through their draws.
SAME_YEARS = 0.05
_OF_YEARS = {"doubtful_deaths", "doubtful_year", "population_break", "whole_population"}


def nameable(ledger: Ledger, causes: list[object], sizes: Floats, wanted: Bools) -> Bools:
    """Which causes each place may name, shaped ``(place, cause)``.

    Some are always left as the rest: any remainder, or else the cause with the least of ``sizes``.
    """
    order = [n for n in np.argsort(-sizes, kind="stable") if not is_remainder(text(causes[n]))]
    shown = np.zeros((len(wanted), len(causes)), dtype=bool)
    wanted = ledger.admit([np.ones(len(causes), dtype=bool)], wanted)
    for n in order[: len(causes) - 1]:
        shown[:, n] = ledger.admit([np.arange(len(causes)) == n], wanted, extra=True)
    return shown


def tables_in(source: Windows, scope: Scope, window: int) -> CauseTables:
    """One window's counts, with a row for each unit and sex."""
    tables = source.tables(scope)
    return CauseTables.of(tables.rows(np.arange(window, len(tables), len(source.windows))))


def rows_of_sex(basis: Basis, sex: str) -> slice:
    """One sex's rows, among those for each unit and sex."""
    sexes = basis.source.observed.sexes
    return slice(sexes.index(sex), None, len(sexes))


def deaths_by_cause(
    basis: Basis, scopes: Sequence[Scope], window: int, sex: str
) -> tuple[list[object], Floats, Floats]:
    """The causes, the deaths ``(unit, cause, age)`` and the people ``(unit, age)``."""
    tables, rows = (
        [tables_in(basis.source.observed, s, window) for s in scopes],
        rows_of_sex(basis, sex),
    )
    deaths = np.concatenate([each.deaths[rows] for each in tables])
    return tables[0].causes, deaths, np.concatenate([t.units.population[rows] for t in tables])


def shares(basis: Basis, period: str | None, sex: str) -> dict[object, float]:
    """The share of the whole's deaths of each cause that may be named, from the largest."""
    causes, deaths, _ = deaths_by_cause(basis, basis.scopes[-1:], basis.periods.index(period), sex)
    table = deaths.sum(axis=2)[None]
    shown = nameable(Ledger(table, table, np.array([-1])), causes, table[0, 0], np.array([True]))
    order = [n for n in np.argsort(-table[0, 0], kind="stable") if shown[0, n]]
    return {causes[n]: table[0, 0, n] / table.sum() for n in order}


def basis_of_fitted_causes(sources: Iterable[Windows | Fitted], lead: Indicator) -> Basis | None:
    """The first fit by cause whose causes add up to the lead's own smoothed figures."""
    basis, estimand = lead.basis, lead.basis.at_age(lead.age)
    if not isinstance(basis.source, Fitted) or type(estimand) is not LifeExpectancy:
        return None
    for source in sources:
        if not isinstance(source, Fitted) or source.observed.panel.cause is None:
            continue
        every = Basis(basis.places, source.all_causes(), estimand)
        if every.periods != basis.periods or not set(lead.sexes) <= set(source.observed.sexes):
            continue
        theirs = Indicator(every, lead.age, None, lead.sexes, lead.places, lead.now)
        if source is basis.source or not any(
            (np.abs(one.values.estimate - other.values.estimate) > SAME_YEARS).any()
            for sex in lead.sexes
            for one, other in [(lead.layer(sex, lead.now), theirs.layer(sex, lead.now))]
        ):
            return Basis(basis.places, source, estimand)
    return None


def basis_of_causes(source: Source, lead: Indicator) -> Basis:
    """The lead's measure from counts by cause: in its own window, and its ends if they have any.

    A fit is divided among the causes instead, if they cover all that it was fitted to.
    """
    basis, observed = lead.basis, lead.basis.source.observed
    own, sexes = observed.windows[lead.now], lead.sexes
    if isinstance(basis.source, Fitted):
        sexes = list(dict.fromkeys([*basis.source.inputs.sexes, *sexes]))
    every = observed.tables()
    ours = every.rows((every.keys["period"] == own.label).to_numpy()) if every.periods else every
    counts = _of_our_areas(source, ours.keys[ID].drop_duplicates(), sexes)
    if not counts.periods or own == UNDATED:
        if len(counts.periods) > 1:
            raise CountsError(
                f"The causes cover {some(counts.periods)}, and the frame does not say which period "
                "it holds. Choose one, with sle.read_counts(..., period=...)."
            )
        tables = {own: counts.with_keys(period=own.label)}
    else:
        ends = [observed.windows[end] for end in basis.ends]
        if not all(end.parts_among(counts.periods) for end in ends):
            ends = []
        tables = {p: counts.in_period(p, "The table of causes") for p in sorted({own, *ends})}
    _check(ours.all_causes().of_sex(lead.sexes), tables[own])
    # They are the lead's own deaths, so they have its doubts and no others.
    doubts = [mark(Flag.DOUBTFUL_DEATHS, every.keys[every.doubted])]
    tables = {period: marked(each, doubts) for period, each in tables.items()}
    found: Windows | Fitted | None = None
    if isinstance(basis.source, Fitted):
        found = _divided(basis.source, counts, tables, basis.record.settings.get("benchmark"))
    found = found or Windows(_panel(tables, list(tables), observed.areas), 1, lead.sexes)
    return Basis(basis.places, found, basis.at_age(lead.age)).sound()


def _panel(tables: Mapping[Period, Counts], periods: list[Period], areas: pd.DataFrame) -> Panel:
    panel = Panel.of(with_withheld_causes_shared_out(stack_counts(list(tables.values()))), periods)
    return panel.for_areas(pd.Index(panel.areas[ID]).get_indexer(areas[ID]), areas)


def _divided(
    source: Fitted, counts: Counts, tables: Mapping[Period, Counts], benchmark: str | None
) -> Fitted | None:
    """The same fit, with a model of each cause's share. ``tables`` has some of its periods."""
    observed, inputs = source.observed, source.inputs
    years = [year for year in observed.panel.periods if year not in observed.panel.absent_years]
    if (
        len(source.areas) < len(inputs.ids)
        or not np.array_equal(counts.ages, inputs.ages)
        or not all(year in tables or year.parts_among(counts.periods) for year in years)
    ):
        return None
    check_causes(counts)
    by_year = {
        year: (tables.get(year) or counts.in_period(year)).of_sex(inputs.sexes) for year in years
    }
    windows = observed.of_panel(_panel(by_year, observed.panel.periods, observed.areas))
    return divided(
        reconciled(source, windows, None, None),
        benchmark,
        lambda *given: CauseFit.of(*given).holding(source.fit.held),
    )


def _of_our_areas(source: Source, ids: pd.Series, sexes: list[str]) -> Counts:
    with gathering() as findings:
        counts = select_causes(source, sex=sexes).unflagged(Flag.DOUBTFUL_DEATHS)
    for finding in findings:
        # The lead's own counts have been checked across the years, and their findings told.
        if finding.severity != "info" and finding.code not in _OF_YEARS:
            caution(finding.message)
    if counts.cause is None or ID not in counts.keys:
        raise CountsError(
            "causes= needs deaths for each area and cause, but these counts are divided only "
            f"by {quoted(counts.keys)}. Call the column of causes 'cause', or pass "
            "sle.read_counts(..., columns={'cause': ...})."
        )
    codes, theirs = pd.factorize(counts.keys[ID])
    area = pd.Index(list(map(text, ids))).get_indexer(list(map(text, theirs)))[codes]
    return counts.rows(area >= 0).with_keys(**{ID: ids.array.take(area[area >= 0])})


def _check(ours: Counts, now: Counts) -> None:
    """The causes must explain the same life expectancies that the page shows."""
    ours, theirs = ours.rows(ours.complete), now.all_causes()
    rows = locate(ours.keys, theirs.keys[[ID, "sex"]])
    if (absent := rows < 0).any() or (absent := ~theirs.complete[rows]).any():
        raise CountsError(
            f"The causes lack counts for {quoted(ours.keys[ID][absent].unique())}. Give every "
            "area of the frame, under the same codes."
        )
    for what in ("deaths", "population"):
        own, given = getattr(ours, what).sum(axis=1), getattr(theirs, what)[rows].sum(axis=1)
        if np.abs(own - given).sum() > SAME_DEATHS * own.sum():
            raise CountsError(
                f"The {what} of the causes ({given.sum():,.0f} in all) are not those of the "
                f"frame ({own.sum():,.0f}), area for area. Give the same years, and every "
                "cause, with a row for all the others."
            )
        if (apart := np.abs(own - given) > SAME_DEATHS * own).any():
            caution(
                f"The {what} by cause differ from those of all causes in "
                f"{some(ours.keys[ID][apart].unique())}, so the parts of those gaps are rough."
            )
