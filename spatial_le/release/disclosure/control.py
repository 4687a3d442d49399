"""Disclosure control of all of a release's tables at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats, Ints, Objects
from spatial_le.core.flags import Flag
from spatial_le.counts.counts import parse_flags
from spatial_le.counts.grouping import group_rows, locate, sum_rows
from spatial_le.counts.panel import Panel
from spatial_le.counts.periods import Period
from spatial_le.estimation.scope import ALL, AREA
from spatial_le.measures.rates import RateEstimand
from spatial_le.release.disclosure.boxes import Box, Equation, deaths_in, differences, equations
from spatial_le.release.disclosure.published import NEITHER, SHOWN, WITHHELD, Axes, Published
from spatial_le.release.disclosure.suppression import Cells
from spatial_le.release.tables import Table

FEW = "It rests on too few deaths."
PROTECTS = "A small count would follow from it and the other figures."
ADDS_UP = "With the other areas' figures it adds up to a benchmark that is withheld."
NO_ESTIMATE = "It has no estimate, and its flag could tell whether anyone died."


@dataclass(frozen=True)
class Decision:
    """For each row of a table: why it is withheld or else ``""``, and its deaths if direct."""

    reasons: Objects
    deaths: Floats

    @property
    def withheld(self) -> Bools:
        return self.reasons != ""


def decide(
    tables: Sequence[Table], axes: Axes, fewest: int, earlier: Sequence[Published] = ()
) -> tuple[list[Decision], list[Published]]:
    """Which figures to withhold, and the records of the ``earlier`` releases and this one."""
    panel, numbers = axes.panel, dict[Box, int]()
    places = _Places.of(tables[0], panel.listed.sum(axis=(1, 2)) > 0)
    cells = [_cells_of(table, axes, places, numbers) for table in tables]
    if not (today := list(numbers)):
        nothing = [Decision(np.full(len(p), "", object), np.full(len(p), np.nan)) for p, _ in cells]
        return nothing, list(earlier)
    placed = axes.placed(earlier if fewest else (), today)
    theirs = [(*places.add(release, axes.areas), own) for release, own in placed]
    boxes = _with_differences([today, *([box for box, _ in own] for _, own in placed)])
    deaths, counted, invented, doubted = (places.sums(deaths_in(v, boxes)) for v in _grids(panel))
    # Where causes were shared out, the deaths of all of them together are still real.
    invented[:, [len(box[1]) * len(panel.sexes) == len(panel.strata) for box in boxes]] = 0
    lattice = Cells(deaths, places.equations, equations(boxes), fewest)

    def marked(rows: Sequence[Bools | pd.Series]) -> Bools:
        marks = np.zeros(deaths.shape, dtype=bool)
        for (place, box), own in zip(cells, rows, strict=False):
            marks[place[own & (box >= 0)], box[own & (box >= 0)]] = True
        return marks

    present = [table.series["estimate"].notna().to_numpy() for table in tables]
    # Readers may know that a cause is absent in a sex or a year, so its zeros protect nothing.
    absent = (deaths[places.of_area[ALL][0]] == 0) & (counted > 0) & lattice.small
    # At a benchmark's level, a figure that has no counts is the model's prediction.
    figures = marked(present) & ~absent & (counted > 0)
    # No count hides in an area that has none, or in causes that were shared out by a known rule.
    can_hide = figures | ((counted > 0) & (invented < counted) & ~absent)
    failed = [_failed(table) & (fewest > 0) for table in tables]
    known, guarded = (_marked_by(theirs, boxes, len(deaths), mark) for mark in (SHOWN, WITHHELD))
    secret = (lattice.small | (marked(failed) | guarded & ~known) & ~figures) & can_hide
    # A pooled reference tells the total of the sound areas, so one in doubt can hide nothing.
    areas, whole = places.of_area.get(AREA, np.zeros(0, dtype=int)), places.of_area[ALL][0]
    known[areas] |= (in_doubt := doubted[areas] > 0)
    # The whole, less that total, would be the deaths in doubt.
    telling = np.zeros_like(secret)
    if any(_has_pooled_reference(table) for table in tables):
        few = (deaths[areas] * in_doubt).sum(axis=0) < fewest
        telling[whole] = figures[whole] & in_doubt.any(axis=0) & few
    further = _complements(lattice, secret | telling, ~figures & can_hide, figures, known)
    reasons = np.select([secret | absent, further | telling], [1, 2], 0)
    decisions = []
    for table, (place, box), shown, blank in zip(tables, cells, present, failed, strict=True):
        why = np.array(["", FEW, PROTECTS], object)[reasons[place, box] * (shown & (box >= 0))]
        why[blank & (box >= 0)] = NO_ESTIMATE
        if table.asked.benchmark:
            why[_fed_by(table, places, place, why != "") & shown] = ADDS_UP
        is_counted = (box >= 0) & ~Flag.PREDICTED.within(parse_flags(table.series["flag"]))
        decisions.append(Decision(why, np.where(is_counted, deaths[place, box], np.nan)))
    blanks = [each.withheld for each in decisions]
    shows = marked([own & ~blank for own, blank in zip(present, blanks, strict=True)])
    marks = np.select([shows & (counted > 0), marked(blanks)], [SHOWN, WITHHELD], NEITHER)
    texts = {box: "".join(marks[: len(places.keys), at]) for box, at in numbers.items()}
    record = axes.published(places.scopes, texts)
    return decisions, [*(each for each in earlier if each != record), record]


def _with_differences(releases: Sequence[Sequence[Box]]) -> list[Box]:
    """The releases' boxes in order, then those that follow within each and from all together."""
    given = tuple(dict.fromkeys(box for own in releases for box in own))
    sets = dict.fromkeys([*(tuple(dict.fromkeys(own)) for own in releases), given])
    return list(dict.fromkeys([*given, *(box for own in sets for box in differences(own))]))


def _marked_by(
    releases: Sequence[tuple[Ints, Ints, list[tuple[Box, str]]]],
    boxes: list[Box],
    places: int,
    mark: str,
) -> Bools:
    """The cells with this mark in any release, from its places' numbers there and here."""
    found = np.zeros((places, len(boxes)), dtype=bool)
    for old, new, own in releases:
        for box, marks in own:
            found[new[np.array(list(marks))[old] == mark], boxes.index(box)] = True
    return found


def _complements(
    lattice: Cells, secret: Bools, unknown: Bools, figures: Bools, known: Bools
) -> Bools:
    """The figures to withhold, so that the secrets hold with the ``known`` cells and without."""
    alone = lattice.complements(secret, unknown, figures)
    if not known.any():
        return alone
    # What is known, if only by subtraction, protects nothing.
    untold = (secret | unknown | figures) & ~known
    untold &= ~lattice.pinned(untold)
    # Starting from the same choice lets the same job give the same release again.
    further = alone & untold[alone].all()
    further |= lattice.complements((secret | further) & untold, unknown & untold, figures & untold)
    # Counts are revised, so one that was published and is now small still needs protection.
    return further | lattice.complements(secret | further, unknown, figures)


@dataclass(frozen=True)
class _Places:
    """The areas, then each level's units, the whole and the groups. ``of_area`` is by scope.

    After those come the places that only earlier releases have. They are made of the areas that
    have counts, and ``further`` pairs each such area's smaller place with its larger.
    """

    keys: pd.DataFrame
    of_area: dict[str, Ints]
    has_counts: Bools
    further: list[tuple[Ints, Ints]] = field(default_factory=list)
    added: list[Ints] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table, has_counts: Bools) -> "_Places":
        members = table.trend.membership
        if (groups := table.groups) is not None:
            own = {"scope": groups.name, "area_id": groups.astype(str), "member": groups.index}
            members = pd.concat([members, pd.DataFrame(own)])
        keys = members[["scope", "area_id"]].drop_duplicates().reset_index(drop=True)
        ids, of_area = pd.Index(table.trend.areas["area_id"]), {}
        for scope, rows in members.groupby("scope", sort=False):
            of_area[str(scope)] = np.zeros(len(ids), dtype=int)
            of_area[str(scope)][ids.get_indexer(rows["member"])] = locate(rows, keys)
        return cls(keys, of_area, has_counts)

    @property
    def scopes(self) -> dict[str, list[int]]:
        """As `Published` has them."""
        return {s: np.where(self.has_counts, own, -1).tolist() for s, own in self.of_area.items()}

    def add(self, release: Published, areas: Sequence[str]) -> tuple[Ints, Ints]:
        """Take in an earlier release's places. Return their numbers there, and here."""
        rows = pd.Index(release.areas).get_indexer(pd.Index(areas))[self.has_counts]
        ours = [own[self.has_counts] for own in self.of_area.values()]
        top, their_top = list(self.of_area).index(ALL), list(release.scopes).index(ALL)
        pairs = []
        for position, own in enumerate(release.scopes.values()):
            old = np.array([*own, -1])[rows]
            new = self._numbered(old)
            pairs.append(np.column_stack([old, new])[old >= 0])
            self.further.extend([(ours[0], new), (new, ours[top])])
            # An old unit less a new one can leave a few areas, whose deaths together are small.
            for other in ours[1:top] if position <= their_top else ours[top + 1 :]:
                shared = self._numbered(new * len(self.keys) + other)
                self.further.extend([(ours[0], shared), (shared, new), (shared, other)])
        old, new = np.unique(np.vstack(pairs), axis=0).T
        return old, new

    def _numbered(self, labels: Ints) -> Ints:
        """The place of the areas that share each label, which is added if there is none."""
        places = np.zeros(len(labels), dtype=int)
        for rows in pd.Series(labels).groupby(labels).indices.values():
            if (members := tuple(rows)) not in self._numbers:
                self._numbers[members] = len(self.keys) + len(self.added)
                self.added.append(np.flatnonzero(self.has_counts)[rows])
            places[rows] = self._numbers[members]
        return places

    @cached_property
    def _numbers(self) -> dict[tuple[int, ...], int]:
        """The smallest place with each set of areas."""
        return {
            tuple(rows): int(own[rows[0]])
            for own in (each[self.has_counts] for each in reversed(self.of_area.values()))
            for rows in pd.Series(own).groupby(own).indices.values()
        }

    def sums(self, values: Floats) -> Floats:
        """From the areas' values to every place's."""
        totals = np.zeros((len(self.keys), values.shape[1]))
        for place in self.of_area.values():
            own = sum_rows(values, place)
            totals[: len(own)] += own
        return np.vstack([totals, *(values[rows].sum(axis=0) for rows in self.added)])

    @property
    def equations(self) -> list[list[Equation]]:
        """Each level's units are sums of the level's below, and the groups of their areas."""
        scopes = list(self.of_area.values())
        top = list(self.of_area).index(ALL)
        steps = list(pairwise(scopes[: top + 1]))
        for groups in scopes[top + 1 :]:
            steps += [(scopes[0], groups), (groups, scopes[top])]
        families = [_sums_of(*step) for step in steps]
        seen = {frozenset(each.items()) for family in families for each in family}
        for step in self.further:
            own = [e for e in _sums_of(*step) if len(e) > 1 and frozenset(e.items()) not in seen]
            seen.update(frozenset(each.items()) for each in own)
            families.append(own)
        return families


def _sums_of(parts: Ints, totals: Ints) -> list[Equation]:
    """Each total with its parts, from each area's place among both."""
    return [
        dict.fromkeys(own.unique().tolist(), 1.0) | {int(total): -1.0}
        for total, own in pd.Series(parts).groupby(totals)
    ]


def _grids(panel: Panel) -> list[Floats | Bools]:
    """Shaped ``(area, sex, cause, year, age)``: deaths; what is counted, shared out and doubted."""
    shape = len(panel.areas), len(panel.sexes), -1, *panel.deaths.shape[2:]
    counted = np.broadcast_to(panel.present[..., None], panel.deaths.shape)
    invented = counted & Flag.SUPPRESSED_CAUSES.within(panel.flags)[..., None]
    deaths = np.where(counted, panel.deaths, 0.0)
    doubted = counted & panel.doubted[..., None]
    return [each.reshape(shape) for each in (deaths, counted, invented, doubted)]


def _cells_of(
    table: Table, axes: Axes, places: _Places, numbers: dict[Box, int]
) -> tuple[Ints, Ints]:
    """Each row's place, and its box by its number, or -1 if it is smoothed or has no counts."""
    series, direct = table.series, table.direct.to_numpy()
    kind, kinds = group_rows(series.loc[direct, ["sex", "cause", "period", "age"]])
    panel, causes = axes.panel, axes.causes
    left = set(causes) - set(map(str, table.trend._estimand.inputs().get("without", ())))
    stop = table.trend.record.max_age or table.measure.max_age or np.inf
    absent = panel.absent_years

    def box(sex: str, cause: str, period: str, age: int) -> int:
        sexes = [sex] if sex in panel.sexes else panel.sexes
        window = Period.stored_as(period)
        positions = (
            np.isin(panel.sexes, sexes),
            np.isin(causes, [cause] if table.trend.cause else list(left)),
            [y not in absent and (y == window or window.overlaps(y)) for y in panel.periods],
            (panel.ages >= age) & (panel.ages < stop),
        )
        found = tuple(frozenset(np.flatnonzero(each).tolist()) for each in positions)
        return numbers.setdefault(found, len(numbers)) if all(found) else -1

    boxes = np.full(len(series), -1)
    boxes[direct] = np.array([box(*row) for row in kinds.itertuples(index=False)], int)[kind]
    return locate(series, places.keys), boxes


def _has_pooled_reference(table: Table) -> bool:
    estimand = table.trend._estimand
    return isinstance(estimand, RateEstimand) and estimand.reference_moves


def _failed(table: Table) -> Bools:
    """The rows that have counts and yet no estimate, as where no one died at the oldest ages."""
    flags = parse_flags(table.series["flag"])
    not_given = Flag.MISSING_COUNTS.within(flags) | Flag.SUPPRESSED_CAUSES.within(flags)
    return table.series["estimate"].isna().to_numpy() & ~not_given


def _fed_by(table: Table, places: _Places, place: Ints, withheld: Bools) -> Bools:
    """The smoothed rows of places that hold any area of a benchmark's unit that is withheld."""
    stratum, strata = group_rows(table.series[["sex", "cause", "period", "age"]])
    hidden = np.zeros((len(places.keys), len(strata)))
    hidden[place, stratum] = withheld
    holding = places.sums(hidden[places.of_area[str(table.asked.benchmark)]])
    return (holding[place, stratum] > 0) & ~table.direct.to_numpy()
