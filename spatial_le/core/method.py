"""The choices that turn counts into life expectancy, as one object."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spatial_le.arrays import Floats, Ints
from spatial_le.core.bands import band_index, merge_bands
from spatial_le.core.closures import Closure, as_closure
from spatial_le.core.closures.base import Peers
from spatial_le.core.closures.stop import Stop
from spatial_le.core.flags import WIDE_INTERVAL, Flag, screen
from spatial_le.core.intervals import Estimates
from spatial_le.core.life_table import LifeTable
from spatial_le.core.survival import SURVIVAL_METHODS
from spatial_le.exceptions import OptionError
from spatial_le.feedback.options import between, one_of


@dataclass(frozen=True)
class Method:
    """How to build a life table and report it. See `spatial_le.life_expectancy`."""

    closure: str | Closure = "chiang"
    survival: str = "chiang"
    open_age: int | None = None
    max_age: int | None = None
    zero_deaths: float | None = None
    level: float = 0.95
    suppress: bool = False

    def __post_init__(self) -> None:
        as_closure(self.closure)
        one_of("method", self.survival, SURVIVAL_METHODS)
        between("level", self.level, 0, 1)
        if self.zero_deaths is not None:
            between("zero_deaths", self.zero_deaths)
        if self.max_age is not None and self.open_age is not None:
            raise OptionError("A table that stops at max_age has no open band. Drop open_age.")

    @property
    def rule(self) -> Closure:
        """The closure in force."""
        return as_closure(self.closure) if self.max_age is None else Stop()

    def for_known_rates(self) -> "Method":
        """The same choices, without the remedies for small counts."""
        return replace(self, closure=as_closure(self.closure).for_known_rates(), zero_deaths=None)

    def bands(self, ages: Ints) -> Ints:
        """The bands that the table is built on."""
        for name, age in (("open_age", self.open_age), ("max_age", self.max_age)):
            if age is not None:
                ages = ages[: band_index(name, age, ages) + 1]
        if len(ages) < 2:
            raise OptionError(f"A life table needs two age bands or more, not just {ages[0]}+.")
        return ages

    def describe(self, ages: Ints) -> str:
        """The record kept in a method column: ``key=value`` pairs joined by ``;``."""
        settings = {
            "closure": self.rule.describe(),
            "open_age" if self.max_age is None else "max_age": self.bands(ages)[-1],
            "level": self.level,
            "method": None if self.survival == "chiang" else "exponential",
            "zero_deaths": self.zero_deaths,
            "suppress": self.suppress or None,
        }
        return "; ".join(f"{key}={value}" for key, value in settings.items() if value is not None)

    def table(self, ages: Ints, deaths: Floats, population: Floats, peers: Peers) -> LifeTable:
        """Life tables for counts shaped ``(..., age)``."""
        bands = self.bands(ages)
        deaths, population, pooled_deaths, pooled_population = (
            merge_bands(counts, ages, bands)
            for counts in (deaths, population, peers.deaths, peers.population)
        )
        used = slice(None) if self.max_age is None else slice(-1)
        flags = screen(deaths[..., used], population[..., used])
        if self.zero_deaths is not None:
            none = (deaths == 0) & (population > 0)
            deaths = np.where(none, self.zero_deaths, deaths)
            flags = flags | Flag.IMPUTED_DEATHS.where(np.any(none[..., used], axis=-1))

        observed = SURVIVAL_METHODS[self.survival](bands, deaths, population)
        # One unknown rate voids the whole table, whichever bands the closure happens to use.
        void = Flag.MISSING_COUNTS.within(flags) | np.isnan(observed.lx[..., -1])
        observed.lx[void] = np.nan
        tail = self.rule.close(observed, Peers(peers.sex, pooled_deaths, pooled_population))
        flags = flags | np.where(void, 0, tail.flags)
        return LifeTable(observed, tail, flags | Flag.Q_CAPPED.where(observed.lx[..., -1] == 0))

    def rows(self, table: LifeTable, ages: Sequence[object]) -> list[int]:
        """Positions of the requested ages in a table."""
        available = table.ages if self.max_age is None else table.ages[:-1]
        return [band_index("ages", age, available) for age in ages]

    def estimates(self, table: LifeTable, ages: Sequence[object]) -> Estimates:
        """Life expectancy at the requested ages, shaped ``(..., len(ages))``."""
        rows = self.rows(table, ages)
        ex, variance = table.expectancy()[..., rows], table.variance()[..., rows]
        return self.reviewed(Estimates.normal(ex, variance, table.flags[..., None], self.level))

    def reviewed(self, years: Estimates) -> Estimates:
        """Flag wide intervals, and suppress as England's official statistics do if asked."""
        too_wide = years.uci - years.lci > WIDE_INTERVAL
        years = years.flagged(Flag.WIDE_INTERVAL.where(too_wide | (years.lci < 0)))
        if self.suppress:
            return years.suppressed(too_wide | Flag.SMALL_POPULATION.within(years.flags))
        return years
