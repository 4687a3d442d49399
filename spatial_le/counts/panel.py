"""Single-year counts on a full grid of areas, strata and years."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TypeVar

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.core.bands import ratio
from spatial_le.core.flags import Flag
from spatial_le.counts.counts import Counts
from spatial_le.counts.covariances import Covariances, each, variance_of
from spatial_le.counts.grouping import describe_row, group_rows, locate, sorted_groups, sum_rows
from spatial_le.counts.periods import Period
from spatial_le.counts.provenance import Provenance
from spatial_le.counts.windows import refuse_gaps, rolling_windows, single_years
from spatial_le.exceptions import CountsError
from spatial_le.feedback.wording import quoted, some

Yearly = TypeVar("Yearly", Floats, Ints, Bools)

# A doubt passes from some areas to their total if it could move the total's deaths by this many
# standard errors, or by this share.
MATERIAL_ERRORS, MATERIAL_SHARE = 0.5, 0.02
# A doubt of no known size, such as one stored with the counts, could be of this share of deaths.
UNKNOWN_MISFITS = {Flag.DOUBTFUL_DEATHS: 1.0, Flag.POPULATION_BREAK: 0.1}
# Areas that start replace those that stop if their people agree to within this share.
REPLACED_WITHIN = 0.1
# One mistyped year must not fill the memory with the empty century before the others.
MOST_EMPTY_CELLS = 30_000_000
# The one period of counts that do not say when they are from.
UNDATED = Period.stored_as("")
# A doubt is of the year, and not of single areas, if it touches more than this share of them.
WIDESPREAD = 0.05
# Without more than this share of its people, a sum no longer stands for its unit.
MOST_DOUBTED = 0.1


@dataclass(frozen=True)
class Panel:
    """Every area in every stratum and year, with NaN where counts are missing or absent.

    Attributes
    ----------
    areas, strata
        The keys of each area, such as ``area_id``; and of each stratum: ``sex`` and any cause.
    periods
        As a rule consecutive single years, among them any that the data lack.
    deaths, population : (area, stratum, year, age)
    flags : (area, stratum, year)
    misfits : (area, stratum, year)
        For a flag, the signed number of deaths, of all causes, by which its fault may be out.
    covariances : (area, stratum, year, age)
        As for `Counts`.
    """

    areas: pd.DataFrame
    strata: pd.DataFrame
    periods: list[Period]
    ages: Ints
    deaths: Floats
    population: Floats
    flags: Ints
    misfits: Mapping[Flag, Floats] = field(default_factory=dict)
    cause: str | None = None
    provenance: Provenance = field(default_factory=Provenance)
    covariances: Covariances = field(default_factory=dict)

    @classmethod
    def of(cls, counts: Counts, periods: list[Period] | None = None) -> "Panel":
        """From counts by single year, or by these ``periods``."""
        if periods == [UNDATED]:
            counts = counts.with_keys(period=UNDATED.label)
        periods = periods or single_years(counts.periods)
        area, areas = sorted_groups(counts.keys[counts.unit_columns])
        stratum, strata = sorted_groups(counts.keys[counts.strata_columns].drop(columns="period"))
        labels = pd.DataFrame({"period": [period.label for period in periods]})
        year = locate(counts.keys, labels)
        shape = (len(areas), len(strata), len(periods))
        absent = sorted(set(periods) - set(counts.periods))
        if len(absent) * len(areas) * len(strata) * len(counts.ages) > MOST_EMPTY_CELLS:
            refuse_gaps(periods, absent)

        def placed(values: Floats) -> Floats:
            grid = np.full((*shape, len(counts.ages)), np.nan)
            grid[area, stratum, year] = values
            return grid

        deaths, population = placed(counts.deaths), placed(counts.population)
        flags = np.zeros(shape, dtype=np.int64)
        if counts.flags is not None:
            flags[area, stratum, year] = counts.flags
        # Offices list an area with zeros in the years before its making and after its end.
        held = np.any((deaths > 0) | (population > 0), axis=(1, 3))
        void = ~held & held.any(axis=1, keepdims=True)
        for values in (deaths, population):
            values.swapaxes(1, 2)[void] = np.nan
        return cls(
            areas,
            strata,
            periods,
            counts.ages,
            deaths,
            population,
            flags,
            cause=counts.cause,
            provenance=counts.provenance,
            covariances=each(counts.covariances, placed),
        )

    @property
    def years(self) -> Ints:
        return np.array([period.first for period in self.periods])

    @property
    def sexes(self) -> list[str]:
        return self.strata["sex"].unique().tolist()

    @property
    def present(self) -> Bools:
        """Which tables lack no count."""
        return ~np.isnan(self.deaths.sum(axis=-1) + self.population.sum(axis=-1))

    @property
    def doubted(self) -> Bools:
        """The tables whose deaths the checks across years doubt."""
        return Flag.DOUBTFUL_DEATHS.within(self.flags)

    @property
    def unsound(self) -> Bools:
        """Which years of a series lost deaths in many areas, or are in doubt in most."""
        lost = self.doubted & (self.misfit(Flag.DOUBTFUL_DEATHS) <= 0)
        unsound = self.widespread(lost) | self.widespread(self.doubted, 0.5)
        return unsound & (len(self.periods) > 1)

    def widespread(self, tables: Bools, share: float = WIDESPREAD) -> Bools:
        """The years in which these tables are of over two areas, and over this share of all."""
        return np.asarray(tables.any(axis=1).sum(axis=0) > max(2, share * len(self.areas)))

    def without_doubted(self) -> "Panel":
        """With the doubted deaths missing: those of every cause, where one is doubted."""
        sex = pd.factorize(self.strata["sex"])[0]
        doubted = (sex[:, None] == sex) @ self.doubted
        flags = self.flags | Flag.DOUBTFUL_DEATHS.where(doubted)
        panel = replace(self, deaths=np.where(doubted[..., None], np.nan, self.deaths), flags=flags)
        return panel.with_doubts_unused(doubted)

    def with_doubts_unused(self, unused: Bools) -> "Panel":
        """These tables keep their doubts, but pass them only to sums of which they are much."""
        misfit = self.misfit(Flag.DOUBTFUL_DEATHS)
        misfit = np.where(unused, 1e-9 * np.sign(misfit), misfit)  # `unsound` needs its sign.
        return replace(self, misfits={**self.misfits, Flag.DOUBTFUL_DEATHS: misfit})

    def misfit(self, flag: Flag) -> Floats:
        """The deaths by which each table with this flag may be out."""
        if flag in self.misfits:
            return self.misfits[flag]
        misfit, where = np.zeros(self.flags.shape), flag.within(self.flags).nonzero()
        if where[0].size:
            deaths, _, sex = self.by_sex()
            misfit[where] = -np.nansum(deaths[where[0], sex[where[1]], where[2]], axis=-1)
        return misfit * UNKNOWN_MISFITS[flag]

    @property
    def listed(self) -> Bools:
        """Which tables have any count."""
        return ~np.all(np.isnan(self.deaths) & np.isnan(self.population), axis=-1)

    @property
    def absent_years(self) -> list[Period]:
        """The years in which no area has any count."""
        return list(compress(self.periods, self.listed.sum(axis=(0, 1)) == 0))

    def dispersion(self, axis: int | tuple[int, ...] | None = None) -> Floats:
        """The variance of the deaths over their number, which is 1 unless some are shared."""
        both = variance_of(self.deaths, self.covariances), self.deaths
        return np.nan_to_num(ratio(*(np.asarray(np.nansum(v, axis)) for v in both)), nan=1.0)

    def changed(self, change: Callable[[Floats], Floats]) -> "Panel":
        """With the same sums or choices made in all of its counts."""
        return replace(
            self,
            deaths=change(self.deaths),
            population=change(self.population),
            covariances=each(self.covariances, change),
        )

    def of_sex(self, sexes: Sequence[str]) -> "Panel":
        """The strata of these sexes, in their order. Persons are female and male together."""
        if list(sexes) == self.sexes:
            return self
        strata = self.strata_for(sexes)
        return replace(
            self.changed(lambda values: self.summed_into(strata, values)),
            strata=strata,
            flags=self.flags_for(strata),
            misfits={flag: self.summed_into(strata, v) for flag, v in self.misfits.items()},
        )

    def strata_for(self, sexes: Sequence[str]) -> pd.DataFrame:
        """A row for each of these sexes and each cause."""
        causes = group_rows(self.strata.drop(columns="sex"))[1]
        return every_combination([pd.DataFrame({"sex": list(sexes)}), causes])

    def summed_into(self, strata: pd.DataFrame, values: Floats) -> Floats:
        """Values shaped ``(area, stratum, ...)``, for other strata, which may be persons."""
        parts = [self._parts(stratum) for stratum in strata.to_dict("records")]
        return np.stack([values[:, rows].sum(axis=1) for rows in parts], axis=1)

    def flags_for(self, strata: pd.DataFrame) -> Ints:
        """The flags of other strata, which may be persons or lack the cause."""
        parts = [self._parts(stratum) for stratum in strata.to_dict("records")]
        return np.stack([np.bitwise_or.reduce(self.flags[:, rows], axis=1) for rows in parts], 1)

    def _parts(self, stratum: Mapping[Hashable, object]) -> Bools:
        """Which of our strata make up this one."""
        sexes = set(self.strata["sex"])
        if stratum["sex"] in sexes:
            parts = self.strata["sex"] == stratum["sex"]
        elif stratum["sex"] == "persons" and sexes == {"female", "male"}:
            parts = self.strata["sex"].notna()
        else:
            raise CountsError(
                f"sex={stratum['sex']!r} was asked for, but the counts are only for "
                f"{some(sorted(sexes))}."
            )
        if self.cause in stratum:
            parts &= self.strata[self.cause] == stratum[self.cause]
        return parts.to_numpy()

    def by_sex(self) -> tuple[Floats, Floats, Ints]:
        """Deaths of all causes and population, by sex in place of stratum; each stratum's sex."""
        sex = pd.factorize(self.strata["sex"])[0]
        if self.cause is None:
            return self.deaths, self.population, sex
        first = np.unique(sex, return_index=True)[1]  # The strata of a sex stand together.
        return np.add.reduceat(self.deaths, first, axis=1), self.population[:, first], sex

    def for_areas(self, rows: Ints, areas: pd.DataFrame) -> "Panel":
        """These rows, as ``areas``. A row of -1 is an area with no counts."""
        if np.array_equal(rows, np.arange(len(self.areas))):
            return replace(self, areas=areas)
        chosen, flags = self.changed(lambda values: values[rows]), self.flags[rows]
        misfits = {flag: values[rows] for flag, values in self.misfits.items()}
        chosen.deaths[rows < 0] = chosen.population[rows < 0] = np.nan
        for values in (flags, *misfits.values()):
            values[rows < 0] = 0
        return replace(chosen, areas=areas, flags=flags, misfits=misfits)

    def in_strata(self, strata: Bools) -> "Panel":
        """Some of the strata."""
        return replace(
            self.changed(lambda values: values[:, strata]),
            strata=self.strata[strata].reset_index(drop=True),
            flags=self.flags[:, strata],
            misfits={flag: values[:, strata] for flag, values in self.misfits.items()},
        )

    def in_years(self, years: slice) -> "Panel":
        """Some consecutive years, by position."""
        return replace(
            self.changed(lambda values: values[:, :, years]),
            periods=self.periods[years],
            flags=self.flags[:, :, years],
            misfits={flag: values[:, :, years] for flag, values in self.misfits.items()},
        )

    def pooled(self, groups: Ints, areas: pd.DataFrame) -> "Panel":
        """Each group's complete tables together, with the doubts that matter at that scale."""

        def total(values: Floats | Bools) -> Floats:
            sums = sum_rows(values.reshape(len(groups), -1).astype(float, copy=False), groups)
            return sums.reshape(len(areas), *values.shape[1:])

        present = self.present
        none = np.where(total(present) > 0, 0.0, np.nan)[..., None]
        pooled = self.changed(
            lambda v: total(v if present.all() else np.where(present[..., None], v, 0.0)) + none
        )
        misfits = {flag: total(self.misfit(flag)) for flag in UNKNOWN_MISFITS}
        pooled = replace(pooled, areas=areas, misfits=misfits)

        flags = np.zeros(pooled.deaths.shape[:-1], dtype=np.int64)
        np.bitwise_or.at(flags, groups, self.flags)
        all_causes, _, sex = pooled.by_sex()
        size = all_causes.sum(axis=-1)[:, sex]
        material = np.minimum(MATERIAL_ERRORS * np.sqrt(size), MATERIAL_SHARE * size)
        for flag, misfit in misfits.items():
            flags &= ~flag.where(np.abs(misfit) < material)
        # Where all the parts of a split area come together again, nothing is apportioned.
        fractions = (np.abs(all_causes - all_causes.round()) > 1e-6).sum(axis=(1, 2, 3))
        flags &= ~Flag.APPORTIONED.where(fractions[:, None, None] == 0)

        listed = self.listed
        absent = total(~listed) > 0
        unknown = (listed & ~present) | ~listed.any(axis=-1, keepdims=True)
        people = np.nansum(self.population, axis=-1)
        gutted = total(people * self.doubted) > MOST_DOUBTED * total(people)
        flags |= Flag.DOUBTFUL_DEATHS.where(gutted)
        stopping = total(people[..., :-1] * ~listed[..., 1:])
        starting = total(people[..., 1:] * ~listed[..., :-1])
        # After a merger the codes differ, but no one is missing.
        replaced = np.isclose(stopping, starting, rtol=REPLACED_WITHIN).all(axis=-1, keepdims=True)
        lacking = (total(unknown) > 0) | (absent & ~replaced)
        return replace(pooled, flags=flags | Flag.AREAS_MISSING.where(lacking))

    def pooled_by(self, names: Sequence[str]) -> "Panel":
        """The areas that share these keys, together."""
        if set(names) == set(self.areas):
            return self
        if (blank := self.areas[list(names)].isna().any(axis=1).to_numpy()).any():
            raise CountsError(
                f"{describe_row(self.areas, int(blank.argmax()))} has no {quoted(names)}. Fill "
                "that column in, or drop the rows without one."
            )
        return self.pooled(*sorted_groups(self.areas[list(names)]))

    def rolling(self, window: int) -> Counts:
        """A table for every area, stratum and run of years, in that order."""
        labels = pd.DataFrame(
            {"period": [run.label for run in rolling_windows(self.periods, window)]}
        )
        if self.periods == [UNDATED]:
            labels = labels.drop(columns="period")
        summed = self.changed(lambda v: over_windows(np.add, v, window).reshape(-1, len(self.ages)))
        return Counts(
            every_combination([self.areas, self.strata, labels]),
            self.ages,
            summed.deaths,
            summed.population,
            cause=self.cause,
            provenance=self.provenance,
            flags=over_windows(np.bitwise_or, self.flags, window).ravel(),
            covariances=summed.covariances,
        )


def over_windows(combine: np.ufunc, values: Yearly, window: int) -> Yearly:
    """Combine each run of years, which are the third axis."""
    if window == 1:
        return values
    runs = values.shape[2] - window + 1
    combined = values[:, :, :runs].copy()
    for year in range(1, window):
        combine(combined, values[:, :, year : year + runs], out=combined)
    return combined


def every_combination(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """A row for each element of an array that has an axis for each frame."""
    rows = np.indices([len(frame) for frame in frames], dtype=np.int32).reshape(len(frames), -1)
    return pd.DataFrame(
        {
            name: frame[name].array.take(taken)
            for frame, taken in zip(frames, rows, strict=True)
            for name in frame
        },
        copy=False,
    )
