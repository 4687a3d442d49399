"""Checked counts as arrays. The layers above trust them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats, Ints, Objects
from spatial_le.core.bands import merge_bands, ratio
from spatial_le.core.closures.base import Peers
from spatial_le.core.flags import Flag, flag_codes
from spatial_le.core.intervals import Shares
from spatial_le.counts.covariances import Covariances, each, stacked, variance_of
from spatial_le.counts.grouping import describe_row, group_rows, locate, sum_rows
from spatial_le.counts.periods import Period, choose_periods, stored_periods
from spatial_le.counts.provenance import Provenance
from spatial_le.exceptions import CountsError
from spatial_le.feedback.findings import warn
from spatial_le.feedback.wording import some

# A frame's ``attrs`` say with this that its counts were checked, and need no guessing.
CHECKED = {"spatial_le": "counts"}
# The columns that keep the flags of counts, if there are any: in tidy counts, and in areas.
COUNT_FLAG = "count_flag"
COUNT_FLAGS = {"female": "dth_f_flag", "male": "dth_m_flag", "persons": "dth_p_flag"}
# A doubt passes to a sum if the tables in doubt hold this share of its people, and so could move
# its deaths by about 2%. One village must not flag a nation.
MATERIAL_SHARES = {Flag.DOUBTFUL_DEATHS: 0.02, Flag.POPULATION_BREAK: 0.15}


@dataclass(frozen=True)
class Counts:
    """One table of ages for each row of ``keys``, which always has ``sex``.

    Attributes
    ----------
    keys
        The strata, which are never pooled unasked, and the keys that identify a unit.
    deaths, population
        Shaped ``(table, age)``, and NaN where missing.
    cause
        The key, if any, that divides one population's deaths. Every unit has a table for each
        cause, and each of those holds the whole population.
    flags
        Doubts about each table's counts, as bits, which its results inherit.
    parts
        For pooled tables, what gives those of the areas and sexes that went into them. They have
        all of these tables' keys.
    covariances
        What the variance of the deaths needs, where some are shared between causes.
    women
        Where only the population is known by sex, the part of it that is female.
    """

    keys: pd.DataFrame
    ages: Ints
    deaths: Floats
    population: Floats
    cause: str | None = None
    provenance: Provenance = field(default_factory=Provenance)
    flags: Ints | None = None
    parts: Callable[[], "Counts"] | None = None
    covariances: Covariances = field(default_factory=dict)
    women: Floats | None = None

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def strata_columns(self) -> list[str]:
        """The keys that are never pooled unless the user says so."""
        return [name for name in ("sex", "period", self.cause) if name and name in self.keys]

    @property
    def unit_columns(self) -> list[str]:
        """The keys that say whose counts a table holds: an area, or a group."""
        return [name for name in self.keys if name not in self.strata_columns]

    @property
    def sexes(self) -> list[str]:
        return self.keys["sex"].unique().tolist()

    @property
    def periods(self) -> list[Period]:
        """The distinct periods in order, of which undated counts have none."""
        return stored_periods(self.keys["period"].unique()) if "period" in self.keys else []

    @property
    def complete(self) -> Bools:
        """Which tables lack no count."""
        return ~np.isnan(self.deaths.sum(axis=1) + self.population.sum(axis=1))

    @property
    def years(self) -> Ints:
        """How many years each table covers, taking one where its period does not say."""
        codes, labels = pd.factorize(self.keys.get("period", pd.Series("", self.keys.index)))
        return np.array([len(Period.stored_as(label).years) or 1 for label in labels])[codes]

    @property
    def variance(self) -> Floats:
        """The deaths' sampling variance, which is less than their number if some are shared."""
        return variance_of(self.deaths, self.covariances)

    @property
    def shares(self) -> Shares:
        """What the limits of each table's deaths need, beside their number."""
        if not self.covariances:
            return Shares(self.deaths, np.ones(len(self)))
        stratum, variance = group_rows(self.keys[self.strata_columns])[0], self.variance
        largest = np.zeros(stratum.max() + 1)
        np.fmax.at(largest, stratum, np.fmax.reduce(ratio(variance, self.deaths), axis=1))
        return Shares(variance, np.where(largest > 0, largest, 1.0)[stratum])

    @property
    def dispersion(self) -> Floats:
        """The variance of the deaths over their number, by band, in each table's whole stratum."""
        if not self.covariances:
            return np.broadcast_to(1.0, self.deaths.shape)
        stratum = group_rows(self.keys[self.strata_columns])[0]
        pooled = (sum_rows(np.nan_to_num(v), stratum) for v in (self.variance, self.deaths))
        return np.nan_to_num(ratio(*pooled), nan=1.0)[stratum]

    def changed(self, change: Callable[[Floats], Floats]) -> "Counts":
        """With the same sums or choices made in all of its counts."""
        return replace(
            self,
            deaths=change(self.deaths),
            population=change(self.population),
            covariances=each(self.covariances, change),
            women=None if self.women is None else change(self.women),
        )

    def members(self) -> tuple["Counts", Ints]:
        """The complete `parts`, once for each table that they are in, and that table's row."""
        parts = (self if self.parts is None else self.parts())._by_sex()
        found = []
        for sex in self.sexes:
            own = sex in parts.sexes and not (sex == "persons" and len(parts.sexes) == 3)
            fitting = (parts.keys["sex"] == sex) if own else (parts.keys["sex"] != "persons")
            rows = np.flatnonzero(fitting.to_numpy() & parts.complete)
            found.append(np.c_[rows, locate(parts.keys.iloc[rows].assign(sex=sex), self.keys)])
        rows, table = np.vstack(found).T
        return parts.rows(rows[table >= 0]), table[table >= 0]

    def _by_sex(self) -> "Counts":
        """With the population divided into its `women` and men. The women hold all the deaths."""
        if self.women is None:
            return self
        women = replace(self.with_keys(sex="female"), population=self.women, women=None)
        men = replace(women, deaths=0 * self.deaths, population=self.population - self.women)
        return stack_counts([women, replace(men.with_keys(sex="male"), covariances={})])

    def rows(self, which: Bools | Ints) -> "Counts":
        """Some of the tables."""
        return replace(
            self.changed(lambda values: values[which]),
            keys=self.keys.iloc[which].reset_index(drop=True),
            flags=None if self.flags is None else self.flags[which],
        )

    def sorted(self) -> "Counts":
        """In the order of the keys."""
        return self.rows(self.keys.sort_values(list(self.keys)).index.to_numpy())

    def with_keys(self, **columns: object) -> "Counts":
        """With keys added or replaced."""
        return replace(self, keys=self.keys.assign(**columns))

    @property
    def doubted(self) -> Bools:
        """The tables whose deaths are in doubt."""
        flags = np.zeros(len(self), dtype=np.int64) if self.flags is None else self.flags
        return Flag.DOUBTFUL_DEATHS.within(flags)

    @property
    def sound(self) -> Bools:
        """The tables that lack no count, and are not in doubt."""
        return self.complete & ~self.doubted

    def unflagged(self, flag: Flag) -> "Counts":
        """Without a doubt that no longer applies."""
        return self if self.flags is None else replace(self, flags=self.flags & ~flag.value)

    def in_bands(self, ages: Ints) -> "Counts":
        """Summed into coarser bands."""
        return replace(self.changed(lambda values: merge_bands(values, self.ages, ages)), ages=ages)

    def summed(self, keys: pd.DataFrame, expected: int = 1) -> "Counts":
        """Sum the tables that share the new keys. A sum of fewer than ``expected`` is missing."""
        groups, distinct = group_rows(keys)
        short = np.where(np.bincount(groups) < expected, np.nan, 0.0)[:, None]
        flags = None
        if self.flags is not None:
            flags = np.zeros(len(distinct), dtype=self.flags.dtype)
            np.bitwise_or.at(flags, groups, self.flags)
            people = np.nansum(self.population, axis=1)
            for flag, share in MATERIAL_SHARES.items():
                doubted = np.bincount(groups, people * flag.within(self.flags))
                flags &= ~flag.where(doubted < share * np.bincount(groups, people))
        summed = self.changed(lambda values: sum_rows(values, groups) + short)
        return replace(summed, keys=distinct, flags=flags)

    def pooled(self, by: Sequence[str] = ()) -> "Counts":
        """All units together, or those of each group. The strata stay apart."""
        keys = self.keys[list(dict.fromkeys([*by, *self.strata_columns]))]
        for name in by:
            if (blank := keys[name].isna().to_numpy()).any():
                raise CountsError(
                    f"{describe_row(self.keys.drop(columns=name), int(blank.argmax()))} has no "
                    f"{name!r}. Fill that column in, or drop the rows without one."
                )
        return self.summed(keys).sorted()

    def whole(self) -> "Counts":
        """For each stratum, its complete tables together."""
        complete = self.complete[:, None]
        known = self.changed(lambda values: np.where(complete, values, 0.0))
        return known.summed(self.keys[self.strata_columns])

    def in_period(self, period: Period, source: str = "The table of counts") -> "Counts":
        """The periods that make up this one, pooled. A unit that lacks one of them is missing."""
        parts = choose_periods([period], self.periods, source)
        within = self.rows(self.keys["period"].isin(map(str, parts)).to_numpy())
        return within.summed(within.keys.assign(period=period.label), expected=len(parts))

    def all_causes(self) -> "Counts":
        """Without the cause axis: the deaths add up, and the population counts once."""
        if self.cause is None:
            return self
        summed = self.summed(self.keys.drop(columns=self.cause))
        causes = self.keys[self.cause].nunique(dropna=False)
        summed = summed.unflagged(Flag.SUPPRESSED_CAUSES)  # The sum of the causes is known.
        people = summed.changed(lambda values: values / causes)
        # Deaths stay shared only with causes whose rows were dropped.
        shared = summed.covariances if self.provenance.lone_cause else {}
        return replace(people, deaths=summed.deaths, covariances=shared, cause=None)

    def of_sex(self, sexes: str | Sequence[str] | None) -> "Counts":
        """The tables of one sex or several, or of all. Persons are female and male together."""
        if sexes is None:
            return self
        if isinstance(sexes, str):
            return self._of_one_sex(sexes)
        return stack_counts([self._of_one_sex(sex) for sex in sexes])

    def _of_one_sex(self, sex: str) -> "Counts":
        present = set(self.sexes)
        if sex in present:
            return self.rows((self.keys["sex"] == sex).to_numpy())
        if sex == "persons" and present == {"female", "male"}:
            return self.summed(self.keys.assign(sex="persons"), expected=2)
        raise CountsError(
            f"sex={sex!r} was asked for, but the counts are only for {some(sorted(present))}."
        )

    def strata(self) -> Iterator[tuple[Ints, Peers]]:
        """The tables of each stratum, and their pooled counts without any that are in doubt."""
        groups, keys = group_rows(self.keys[self.strata_columns])
        sound = self.sound
        for group, sex in enumerate(keys["sex"]):
            rows = np.flatnonzero(groups == group)
            peers = rows[sound[rows]] if sound[rows].any() else rows
            yield rows, Peers.pooling(sex, self.deaths[peers], self.population[peers])

    def require_all_causes(self) -> None:
        """Refuse a life table in which people could die of only one cause."""
        if self.cause is not None:
            raise CountsError(
                f"{self.cause!r} divides the deaths of one population, and a life table needs "
                "them all: with one cause alone, people would seem to live far longer. Add them "
                f"up with sle.read_counts(..., sum_over={self.cause!r}). To compare causes, use "
                f"sle.standardized_rate(..., by={self.cause!r}) or sle.decompose."
            )
        if (cause := self.provenance.lone_cause) is None:
            return
        doubt = (
            f"These are the deaths from {cause.name!r} alone, and a life table needs them all: "
            "people would seem to live far longer. Keep every cause's rows, and use without= or "
            "sle.standardized_rate. If they are all the deaths, drop the column of causes."
        )
        if not cause.is_remainder:
            raise CountsError(doubt)
        warn("incomplete_causes", doubt)  # Its table is that without the named causes.

    def tidy(self) -> pd.DataFrame:
        """One row for each table and age."""
        counts: dict[str, Objects] = {"deaths": self.deaths, "population": self.population}
        counts |= self.covariances
        if self.flags is not None and self.flags.any():
            counts[COUNT_FLAG] = flag_codes(self.flags).repeat(len(self.ages))
        return as_checked(by_age(self.keys, self.ages, counts))


def as_checked(tidy: pd.DataFrame) -> pd.DataFrame:
    """Mark a frame of our own making as checked counts."""
    tidy.attrs = dict(CHECKED)
    return tidy


def parse_flags(column: pd.Series) -> Ints:
    """The bits of a column of flags. A blank has none."""
    codes, texts = pd.factorize(column)
    return np.array([*map(Flag.parse, texts), 0], dtype=np.int64)[codes]


def stack_counts(parts: Sequence[Counts]) -> Counts:
    """Tables with the same bands and key columns, one after another."""
    flags = None
    if any(part.flags is not None for part in parts):
        flags = np.concatenate(
            [np.zeros(len(p), dtype=np.int64) if p.flags is None else p.flags for p in parts]
        )
    return replace(
        parts[0],
        keys=pd.concat([part.keys for part in parts], ignore_index=True),
        deaths=np.vstack([part.deaths for part in parts]),
        population=np.vstack([part.population for part in parts]),
        covariances=stacked([part.covariances for part in parts], [part.deaths for part in parts]),
        flags=flags,
    )


def by_age(keys: pd.DataFrame, ages: Ints, columns: Mapping[str, Objects]) -> pd.DataFrame:
    """A tidy frame from arrays shaped ``(table, age)``."""
    rows = np.repeat(np.arange(len(keys), dtype=np.int32), len(ages))
    frame = {name: keys[name].array.take(rows) for name in keys}
    frame["age"] = np.tile(ages, len(keys))
    return pd.DataFrame(frame | {name: v.ravel() for name, v in columns.items()}, copy=False)
