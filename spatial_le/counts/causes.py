"""Counts with their causes as an axis of the deaths, for work that needs them all at once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from spatial_le.arrays import Floats, Ints
from spatial_le.core.bands import merge_bands, missing_like, ratio
from spatial_le.core.flags import Flag
from spatial_le.counts.counts import Counts
from spatial_le.counts.covariances import Covariances, each, variance_of
from spatial_le.counts.grouping import group_rows, locate, sum_rows
from spatial_le.counts.provenance import CAUSE_COUNT


@dataclass(frozen=True)
class CauseTables:
    """``units`` holds the deaths of all causes, and ``deaths`` is shaped ``(table, cause, age)``.

    Counts with no cause axis have one cause, whose name is ``None``.
    """

    units: Counts
    causes: list[object]
    deaths: Floats
    covariances: Covariances = field(default_factory=dict)

    @classmethod
    def of(cls, counts: Counts) -> "CauseTables":
        if counts.cause is None:
            shared = each(counts.covariances, lambda values: values[:, None])
            return cls(counts, [None], counts.deaths[:, None], shared)
        table, keys = group_rows(counts.keys.drop(columns=counts.cause))
        which, causes = pd.factorize(counts.keys[counts.cause], sort=True)

        def by_cause(values: Floats) -> Floats:
            placed = np.zeros((len(keys), len(causes), len(counts.ages)))
            placed[table, which] = values
            return placed

        deaths, member = by_cause(counts.deaths), np.empty(len(keys), dtype=np.intp)
        member[table] = np.arange(len(table))
        units = replace(
            counts.rows(member), keys=keys, deaths=deaths.sum(axis=1), covariances={}, cause=None
        )
        if counts.flags is not None and units.flags is not None:
            np.bitwise_or.at(units.flags, table, counts.flags)
        return cls(units, causes.tolist(), deaths, each(counts.covariances, by_cause))

    @property
    def variance(self) -> Floats:
        """The sampling variance of each cause's deaths."""
        return variance_of(self.deaths, self.covariances)

    def of_causes(self, causes: Collection[object]) -> Counts:
        """The deaths of these causes together. They are missing wherever any cause's are."""
        chosen = [cause in causes for cause in self.causes]

        def together(values: Floats) -> Floats:
            return missing_like(values[:, chosen].sum(axis=1), self.units.deaths)

        shared = each(self.covariances, together)
        return replace(self.units, deaths=together(self.deaths), covariances=shared)

    def in_bands(self, ages: Ints) -> "CauseTables":
        """Summed into coarser bands."""
        deaths = merge_bands(self.deaths, self.units.ages, ages)
        shared = each(self.covariances, lambda values: merge_bands(values, self.units.ages, ages))
        return CauseTables(self.units.in_bands(ages), self.causes, deaths, shared)

    def with_causes(self, causes: Sequence[object]) -> "CauseTables":
        """With these causes, which include its own. No one died of the others."""
        self.units.require_all_causes()
        if list(causes) == self.causes:
            return self
        none = missing_like(np.zeros(1), self.units.deaths)[:, None]
        positions = pd.Index(self.causes, dtype=object).get_indexer(pd.Index(causes, dtype=object))

        def placed(values: Floats) -> Floats:
            return np.concatenate([values, none], axis=1)[:, positions]

        return CauseTables(
            self.units, list(causes), placed(self.deaths), each(self.covariances, placed)
        )


def with_cause_count(tidy: pd.DataFrame, counts: Counts) -> pd.DataFrame:
    """Tidy counts that say how many causes make up all the deaths, so that a filter will show."""
    if counts.cause is not None and counts.provenance.lone_cause is None:
        tidy[CAUSE_COUNT] = np.int32(counts.keys[counts.cause].nunique())
    return tidy


def with_known_totals(counts: Counts, totals: Counts) -> Counts:
    """Where a cause is missing but all causes are known, the table's causes count as withheld.

    The total is shared evenly, for `with_withheld_causes_shared_out` to share as the others are.
    """
    table = group_rows(counts.keys.drop(columns=counts.cause))[0]
    lacking = np.isnan(sum_rows(counts.deaths, table))[table]
    total = totals.deaths[locate(counts.keys, totals.keys)]
    known = lacking & ~np.isnan(total)
    flags = Flag.SUPPRESSED_CAUSES.where(known.sum(axis=1) > 0)
    return replace(
        counts,
        deaths=np.where(known, ratio(total, np.bincount(table)[table, None]), counts.deaths),
        flags=flags if counts.flags is None else counts.flags | flags,
    )
