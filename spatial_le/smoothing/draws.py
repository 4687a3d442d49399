"""A fit's draws, and the death rates and life expectancies that they stand for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spatial_le.arrays import Floats, Ints
from spatial_le.core.closures.base import Peers
from spatial_le.core.flags import Flag, screen
from spatial_le.core.intervals import Estimates, from_draws
from spatial_le.core.life_table import LifeTable
from spatial_le.core.method import Method
from spatial_le.exceptions import OptionError
from spatial_le.feedback.progress import progress_bar
from spatial_le.feedback.wording import some
from spatial_le.smoothing.data import Data
from spatial_le.smoothing.store import FieldStore

# Part of the saved format: it decides which areas share a stream of cell noise.
CELLS_PER_BLOCK = 100_000
# A fault of the life table is reported if it arises in more than this share of the draws.
OFTEN = 0.05


@dataclass(frozen=True)
class Draws:
    """The outer parameters have a row for each state of the chains, which ``state`` picks per draw.

    Each cell's own noise is too large to keep, and is drawn again from ``seed`` when needed.
    ``held`` has the covariates at which rates are reported.
    """

    data: Data
    state: Ints
    mu: Floats
    beta: Floats
    loadings: Floats
    size: Floats
    field: FieldStore
    seed: int
    held: Floats

    def __len__(self) -> int:
        return len(self.state)

    @property
    def block(self) -> int:
        """How many areas' rates are made at once."""
        return max(1, CELLS_PER_BLOCK // (len(self) * self.mu[0].size))

    def rates(self, wanted: Ints | None = None) -> Iterator[tuple[Ints, Floats]]:
        """Blocks of areas that hold the wanted ones, and their rates ``(draw, area, sex, age)``."""
        areas, block = len(self.data.ids), self.block
        starts = np.unique((np.arange(areas) if wanted is None else wanted) // block) * block
        mu, loadings, size = (
            each[self.state, None] for each in (self.mu, self.loadings, self.size[:, None, None])
        )
        with progress_bar("Life tables", len(starts), "block") as bar:
            for start in starts.tolist():
                rows = np.arange(start, min(start + block, areas))
                base = mu + loadings * self.field.read(start, rows[-1] + 1)[..., None]
                rates = np.exp(base + self._effect(self.held[rows]))
                if np.isfinite(self.size[0]):
                    fitted = rates
                    if not np.array_equal(self.held[rows], self.data.covariates.values[rows]):
                        fitted = np.exp(base + self._effect(self.data.covariates.values[rows]))
                    # NumPy promises never to change this generator, so a saved fit never changes.
                    noise = np.random.RandomState([self.seed, start]).standard_gamma(
                        size + self.data.observed[rows]
                    )
                    rates = rates * noise / (size + self.data.exposure[rows] * fitted)
                yield rows, rates
                bar.update()

    def _effect(self, values: Floats) -> Floats | float:
        covariates = self.data.covariates
        if not covariates.names:
            return 0.0
        return (
            covariates.standardized(values)[:, None] * self.beta[self.state, None]
        ) @ covariates.acts

    def columns_of(self, sex: str) -> list[int]:
        """The fitted sexes that make up this one."""
        sexes = self.data.sexes
        if sex not in sexes and not (sex == "persons" and len(sexes) == 2):
            raise OptionError(f"This fit is for {some(sexes)}, not for {sex}.")
        return [sexes.index(sex)] if sex in sexes else [0, 1]

    def table(self, expected: Floats, people: Floats, sex: str, method: Method) -> LifeTable:
        """Life tables from expected deaths and people, whose last axes are ``(sex, age)``."""
        columns = self.columns_of(sex)
        # Adding slices is quicker than indexing and reducing, and leaves contiguous arrays.
        deaths, population, *pooled = (
            sum((each[..., column, :] for column in columns), start=np.zeros(()))
            for each in (expected, people, *self.data.totals)
        )
        peers = Peers(sex, *pooled)
        return method.for_known_rates().table(
            self.data.ages, deaths, np.broadcast_to(population, deaths.shape), peers
        )

    def expectancies(
        self, sexes: list[str], method: Method, ages: list[int], wanted: Ints | None = None
    ) -> Iterator[tuple[Ints, Floats, Ints]]:
        """Blocks of areas, with draws ``(draw, area, sex, age)`` and flags ``(area, sex)``."""
        for rows, rates in self.rates(wanted):
            people = self.data.structure[rows]
            tables = [self.table(rates * people, people, sex, method) for sex in sexes]
            years = np.stack(
                [table.expectancy()[..., method.rows(table, ages)] for table in tables], axis=2
            )
            flags = [
                self._flags(rows, sex, table.flags)
                for sex, table in zip(sexes, tables, strict=True)
            ]
            yield rows, years, np.stack(flags, axis=1)

    def count_flags(self, sex: str, rows: Ints | slice = slice(None)) -> Ints:
        """What is doubtful in each area's counts. An empty band is no trouble to the model."""
        columns = self.columns_of(sex)
        counts = (
            each[rows][:, columns].sum(axis=1) for each in (self.data.deaths, self.data.population)
        )
        no_data = self.data.exposure[rows][:, columns].sum(axis=(1, 2)) == 0
        return screen(*counts) & ~Flag.EMPTY_BAND.value | Flag.PREDICTED.where(no_data)

    def _flags(self, rows: Ints, sex: str, in_draws: Ints) -> Ints:
        flags = self.count_flags(sex, rows)
        for flag in (Flag.BRASS_FALLBACK, Flag.Q_CAPPED):
            flags |= flag.where(flag.within(in_draws).mean(axis=0) > OFTEN)
        return flags

    def estimates(
        self, sexes: list[str], method: Method, ages: list[int], wanted: Ints
    ) -> Estimates:
        """Means, standard deviations and quantiles, shaped ``(wanted area, sex, age)``."""
        blocks = [
            (rows, from_draws(years, flags[..., None], method.level))
            for rows, years, flags in self.expectancies(sexes, method, ages, wanted)
        ]
        position = np.searchsorted(np.concatenate([rows for rows, _ in blocks]), wanted)
        return method.reviewed(Estimates.stack([found for _, found in blocks])[position])
