"""Which deaths each release has published, and where those lie in today's counts.

The record is in the counts' own labels, so it outlives the job's measures. It holds no number of
deaths, and each release hands on those of the releases before it.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import BaseModel

from spatial_le.arrays import Floats
from spatial_le.counts.panel import Panel
from spatial_le.counts.periods import Period, stored_periods
from spatial_le.exceptions import OptionError
from spatial_le.feedback.wording import quoted
from spatial_le.reading.labels.causes import ALL_CAUSES
from spatial_le.release.disclosure.boxes import Box, are_tied, differences

SHOWN, WITHHELD, NEITHER = "+", "x", "."
_SEXES_IN = {"persons": {"female", "male"}}
_YEAR_AXIS = 2


class Covered(BaseModel):
    """The deaths behind some figures. ``marks`` has a character for each place, such as `SHOWN`."""

    sexes: list[str]
    causes: list[str] | None
    years: list[str]
    age: int
    stop: int | None
    marks: str


class Published(BaseModel):
    """One release's unsmoothed figures.

    Attributes
    ----------
    where, grouping
        The job's keys that choose the deaths, and that group their causes.
    scopes
        For each level or set of groups, the place of each of the ``areas``: its position in a
        figure's ``marks``, or -1 if it had no counts.
    """

    where: list[Any]
    grouping: list[Any]
    causes: list[str]
    areas: list[str]
    scopes: dict[str, list[int]]
    figures: list[Covered]


@dataclass(frozen=True)
class Axes:
    """The labels of today's counts. ``data`` is the job's section, as the manifest has it."""

    panel: Panel
    data: Mapping[str, Any]
    has_ages: bool

    @cached_property
    def causes(self) -> list[str]:
        if self.panel.cause is None:
            return [ALL_CAUSES]
        return self.panel.strata[self.panel.cause].astype(str).unique().tolist()

    @cached_property
    def areas(self) -> list[str]:
        return self.panel.areas["area_id"].astype(str).tolist()

    @property
    def where(self) -> list[Any]:
        return [self.data.get("where"), self._of_deaths.get("where")]

    @property
    def grouping(self) -> list[Any]:
        corrections = (each.get("labels", {}).get("cause") for each in (self.data, self._of_deaths))
        return [self.data.get("causes"), *corrections]

    def published(self, scopes: dict[str, list[int]], marks: Mapping[Box, str]) -> Published:
        """The record of today's release."""
        panel, figures = self.panel, []
        for box, own in marks.items():
            sexes, causes, years, ages = map(sorted, box)
            figures.append(
                Covered(
                    sexes=[panel.sexes[at] for at in sexes],
                    causes=[self.causes[at] for at in causes]
                    if len(causes) < len(self.causes)
                    else None,
                    years=[panel.periods[at].label for at in years],
                    age=panel.ages[ages[0]],
                    stop=[*panel.ages, None][ages[-1] + 1],
                    marks=own,
                )
            )
        return Published(
            where=self.where,
            grouping=self.grouping,
            causes=self.causes if any(each.causes for each in figures) else [],
            areas=self.areas,
            scopes=scopes,
            figures=figures,
        )

    def placed(
        self, earlier: Sequence[Published], today: Collection[Box]
    ) -> list[tuple[Published, list[tuple[Box, str]]]]:
        """Each release that bears on today's counts, with the box and marks of those figures.

        Refuse one that shares years with ``today``'s figures, but whose deaths the counts lack.
        """
        periods = self.panel.periods
        ours = [periods[at] for at in frozenset[int]().union(*(box[_YEAR_AXIS] for box in today))]
        beyond: dict[Period, int] = {}
        found, outside = [], []
        for release in earlier:
            of_all, of_causes, own = self._other_deaths(release), self._other_causes(release), []
            for figure in release.figures:
                if fault := of_all or (figure.causes and of_causes) or self._too_coarse(figure):
                    if any(_may_overlap(a, b) for a in stored_periods(figure.years) for b in ours):
                        raise _refusal(fault, earlier)
                elif max((box := self._box(figure, beyond))[_YEAR_AXIS]) < len(periods):
                    own.append((box, figure.marks))
                else:
                    outside.append(box)
            if own:
                found.append((release, own))
        inside = list(dict.fromkeys([*today, *(box for _, own in found for box, _ in own)]))
        # A window that has dropped out of a rolling series tells nothing of those that are left.
        if outside := list(dict.fromkeys(outside)):
            further = differences([*inside, *outside])
            outside += [box for box in further if max(box[_YEAR_AXIS]) >= len(periods)]
            if are_tied(inside, outside):
                raise OptionError(
                    f"An earlier release has figures of {Period.pooling(beyond)}, which the counts "
                    "lack. With this one's they could give away a small count. Add those years to "
                    "the files and to period= under [data]. To publish no figure of them, give "
                    "each [[measure]] a period= of its own."
                )
        return found

    def _box(self, figure: Covered, beyond: dict[Period, int]) -> Box:
        """A year that the counts lack is given a position after theirs, and kept in ``beyond``."""
        panel, years = self.panel, set[int]()
        for year in stored_periods(figure.years):
            parts = year.parts_among(self._years)
            years.update(map(panel.periods.index, parts))
            if not parts:
                years.add(beyond.setdefault(year, len(panel.periods) + len(beyond)))
        ages = (panel.ages >= figure.age) & (panel.ages < (figure.stop or np.inf))
        return (
            frozenset(map(panel.sexes.index, self._sexes(figure))),
            frozenset(map(self.causes.index, figure.causes or self.causes)),
            frozenset(years),
            frozenset(np.flatnonzero(ages).tolist()),
        )

    def _sexes(self, figure: Covered) -> list[str]:
        """The counts' sexes that make up the figure's, if any do."""
        if set(figure.sexes) <= set(self.panel.sexes):
            return figure.sexes
        theirs, ours = (
            set[str]().union(*(_SEXES_IN.get(sex, {sex}) for sex in sexes))
            for sexes in (figure.sexes, self.panel.sexes)
        )
        return self.panel.sexes if theirs == ours else []

    def _other_deaths(self, release: Published) -> str:
        """How the release's deaths or areas differ from today's, and what to do; else ``""``."""
        if release.where != self.where:
            return "chose its deaths with another where=. Use the one in its job"
        places = next(iter(release.scopes.values()))
        had = {area for area, place in zip(release.areas, places, strict=True) if place >= 0}
        # A new area with deaths in those years may have been cut out of one that keeps its code.
        with_deaths = np.compress(self._deaths_during(release).any(axis=1), self.areas).tolist()
        if changed := (had - set(self.areas)) | (set(with_deaths) - set(release.areas)):
            return f"has other areas: only one has {quoted(sorted(changed))}. Use its areas"
        return ""

    def _other_causes(self, release: Published) -> str:
        """A cause that comes or goes changes what the others hold, though they keep their names."""
        with_deaths = np.compress(self._deaths_during(release).any(axis=0), self.causes).tolist()
        changed = set(release.causes) - set(self.causes) | set(with_deaths) - set(release.causes)
        if self.panel.cause is None:
            return "has figures by cause, and the counts have no causes. Give them its causes"
        if changed:
            return f"has other causes: only one has {quoted(sorted(changed))}. Use its causes"
        if release.grouping != self.grouping:
            return "grouped the causes otherwise. Use the causes= and labels= in its job"
        return ""

    def _too_coarse(self, figure: Covered) -> str:
        """What the counts do not tell apart that the figure does, and what to do; else ``""``."""
        edges = {None, *self.panel.ages[: None if self.has_ages else 1].tolist()}
        if not self._sexes(figure):
            return f"has figures for {quoted(figure.sexes)}. Give the counts of that sex too"
        for age in {figure.age, figure.stop} - edges:
            return f"has figures that start or stop at age {age}. Give deaths in bands that do so"
        for year in stored_periods(figure.years):
            if not year.parts_among(self._years) and any(
                _may_overlap(year, y) for y in self._years
            ):
                return f"has figures of {year.label or 'no date'}. Give counts of the same periods"
        return ""

    def _deaths_during(self, release: Published) -> Floats:
        """Today's deaths in the release's years, shaped ``(area, cause)``."""
        panel = self.panel
        theirs = stored_periods(year for each in release.figures for year in each.years)
        during = [any(year.overlaps(other) for other in theirs) for year in panel.periods]
        deaths = np.nansum(panel.deaths[:, :, during], axis=(2, 3))
        return deaths.reshape(len(deaths), len(panel.sexes), -1).sum(axis=1)

    @cached_property
    def _years(self) -> set[Period]:
        return set(self.panel.periods) - set(self.panel.absent_years)

    @property
    def _of_deaths(self) -> Mapping[str, Any]:
        return self.data.get("per_table", {}).get("deaths", {})


def _may_overlap(one: Period, other: Period) -> bool:
    return one.overlaps(other) or not (one.years and other.years)


def _refusal(fault: str, earlier: Sequence[Published]) -> OptionError:
    years = stored_periods(y for each in earlier for figure in each.figures for y in figure.years)
    last = max((year.last for year in years if year.last), default=None)
    later = f", or publish only years after {last} by setting period=" if last else ""
    return OptionError(
        "A small count could follow from this release and an earlier one, and these counts cannot "
        f"show which. The earlier one {fault}{later}."
    )
