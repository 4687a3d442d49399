"""A one-period fit with its counts, levels and causes, as a source for any of its areas."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from spatial_le.arrays import Ints
from spatial_le.core.flags import flag_codes
from spatial_le.counts.causes import with_known_totals
from spatial_le.counts.counts import Counts, parse_flags
from spatial_le.counts.grouping import locate
from spatial_le.counts.panel import UNDATED, Panel, every_combination
from spatial_le.counts.results import Results
from spatial_le.estimation.cause_counts import check_causes
from spatial_le.estimation.fitted import FEW_GROUPS, Fitted
from spatial_le.estimation.linearised import source_of
from spatial_le.estimation.observed import Windows
from spatial_le.estimation.reconciled import benchmark_of, reconciled
from spatial_le.estimation.scope import Scope
from spatial_le.exceptions import AreasError, CountsError, OptionError
from spatial_le.feedback.options import as_list
from spatial_le.feedback.wording import quoted
from spatial_le.measures.cause_deleted import causes_named
from spatial_le.measures.estimand import Estimand
from spatial_le.measures.selection import with_withheld_causes_shared_out, withheld
from spatial_le.reading.door import Names
from spatial_le.reading.labels.cells import is_numeric
from spatial_le.smoothing.archive import Archive
from spatial_le.smoothing.benchmark import Benchmark
from spatial_le.smoothing.causes.deaths import Deaths
from spatial_le.smoothing.causes.fit import CauseFit
from spatial_le.smoothing.engine import Fit
from spatial_le.smoothing.inputs import Inputs
from spatial_le.smoothing.models import MODELS
from spatial_le.smoothing.saving import read_fit, write_fit
from spatial_le.spatial.polygons import ID

# Ordered groups with less than this share of the links between neighbours inside them are
# scattered over the map. A fit would flatten their differences unless it is told of them.
CONTIGUOUS = 0.5

# An earlier release would read a fit's rates, and not know of its levels, benchmark or causes.
EXTENDED_FORMAT = 3


class OnePeriodFit:
    """The part of `spatial_le.Posterior` that knows what was fitted."""

    def __init__(self, inputs: Inputs, fit: Fit, count_flags: Ints | None = None) -> None:
        self.model, self.seed = inputs.model, inputs.seed
        self._inputs, self._fit, self._count_flags = inputs, fit, count_flags
        self._refits: dict[bytes, Any] = {}
        self._areas = pd.DataFrame({ID: inputs.ids})
        self._benchmark: str | None = None
        self._by_cause: Counts | None = None
        self._causes: CauseFit | None = None
        self._chosen: list[object] = []

    @property
    def levels(self) -> list[str]:
        """The columns of larger areas that were given as ``within``."""
        return self._areas.columns[1:].tolist()

    def _extended(
        self,
        areas: pd.DataFrame,
        benchmark: str | None,
        by_cause: Counts | None,
        fitted_causes: Callable[[Inputs, Deaths], CauseFit] = CauseFit.of,
    ) -> Self:
        """With each area's larger areas, a benchmark, and the same deaths by cause."""
        ids = pd.Index(areas[ID].astype(str))
        self._areas = self._areas.join(
            areas.drop(columns=ID).iloc[ids.get_indexer(self._inputs.ids)].reset_index(drop=True)
        )
        self._benchmark = benchmark
        if by_cause is not None:
            check_causes(by_cause)
            by_cause = by_cause.with_keys(**{ID: by_cause.keys[ID].astype(str)})
            by_cause = with_known_totals(by_cause.of_sex(self._inputs.sexes), self._counts())
            self._by_cause = with_withheld_causes_shared_out(by_cause).sorted()
            self._causes = fitted_causes(self._inputs, self._deaths(self._by_cause))
            self._causes.warn_of_faults()
        return self

    @property
    def _format(self) -> int:
        plain = not self.levels and self._benchmark is None and self._causes is None
        return MODELS[self.model].format if plain else EXTENDED_FORMAT

    def _write(self, archive: Archive) -> None:
        write_fit(archive, self._inputs, self._fit)
        if self._count_flags is not None:
            archive.manifest["count_flags"] = flag_codes(self._count_flags).tolist()
        if self._format != EXTENDED_FORMAT:
            return
        counts = self._by_cause
        archive.manifest.update(benchmark=self._benchmark, cause=counts and counts.cause)
        archive.write_table("areas", self._areas)
        if counts is not None and self._causes is not None:
            flags = np.zeros(len(counts), np.int64) if counts.flags is None else counts.flags
            archive.write_table("causes/keys", counts.keys.assign(flag=flag_codes(flags)))
            archive.manifest["covariances"] = list(counts.covariances)
            archive.part("causes").write(
                deaths=counts.deaths, population=counts.population, **counts.covariances
            )
            self._causes.write(archive)

    @classmethod
    def _read(cls, archive: Archive) -> Self:
        manifest, (inputs, fit), counts = archive.manifest, read_fit(archive), None
        flags = manifest.get("count_flags")
        loaded = cls(inputs, fit, flags and parse_flags(pd.Series(flags)))
        if "benchmark" not in manifest:
            return loaded
        if manifest["cause"] is not None:
            keys, part = archive.read_table("causes/keys"), archive.part("causes")
            flags = parse_flags(keys.pop("flag"))
            counts = Counts(
                keys,
                inputs.ages,
                part.read("deaths"),
                part.read("population"),
                manifest["cause"],
                flags=flags,
                covariances={name: part.read(name) for name in manifest["covariances"]},
            )
        areas = archive.read_table("areas")
        return loaded._extended(
            areas, manifest["benchmark"], counts, partial(CauseFit.read, archive)
        )

    def _holding(self, values: Mapping[str, float]) -> Self:
        held = copy.copy(self)
        held._fit, held._refits = self._source().holding(values).fit, {}
        held._causes = self._causes and self._causes.holding(held._fit.held)
        return held

    def _of_causes(self, counts: Counts, names: Names) -> Self:
        """The fit of some causes together, given its areas' counts of every cause."""
        self._check_counts(counts)
        chosen = copy.copy(self)
        chosen._chosen = causes_named(counts, names, "cause")
        return chosen

    def _source(self, counts: Counts | None = None, sexes: list[str] | None = None) -> Fitted:
        """The fit as a source for some of its areas' counts, or for all."""
        if counts is not None and not self._chosen:
            self._check_counts(counts)
        counts = with_withheld_causes_shared_out(counts or self._counts())
        windows = Windows(_panel(counts), 1, sexes or self._inputs.sexes)
        source = source_of(windows, self._inputs, self._fit, refits=self._refits)
        causes = self._causes if counts.cause or self._chosen else None
        return reconciled(source, windows, causes, self._met(causes), self._chosen)

    def _met(self, causes: CauseFit | None) -> Benchmark | None:
        if self._benchmark is None:
            return None
        deaths = self._deaths(self._counts()) if causes is None else causes.deaths
        return benchmark_of(self._benchmark, self._areas, self._inputs, deaths)

    def _deaths(self, counts: Counts) -> Deaths:
        panel = _panel(counts).of_sex(self._inputs.sexes)
        return Deaths.of(panel, pd.Index(panel.areas[ID]).get_indexer(self._inputs.ids))

    def _counts(self) -> Counts:
        inputs = self._inputs
        keys = every_combination(
            [pd.DataFrame({ID: inputs.ids}), pd.DataFrame({"sex": inputs.sexes})]
        )
        deaths, people = (
            each.reshape(len(keys), -1) for each in (inputs.deaths, inputs.population)
        )
        keys = keys.assign(period=inputs.periods[0]) if inputs.periods[0] else keys
        return Counts(keys, inputs.ages, deaths, people, flags=self._count_flags)

    def _counts_by_cause(self) -> Counts:
        if self._by_cause is None:
            raise OptionError(
                "This fit is of all causes together. For causes, make it with "
                "gdf.le.smooth(causes=...), or drop posterior=."
            )
        return self._by_cause

    def _with_levels(self, counts: Counts) -> Counts:
        rows = self._inputs.ids.get_indexer(counts.keys[ID])
        return counts.with_keys(**{name: self._areas[name].array[rows] for name in self.levels})

    def _check_counts(self, counts: Counts) -> None:
        if ID not in counts.keys:
            raise OptionError("A fit is of each area's deaths. Give those, or drop posterior=.")
        own = self._counts() if counts.cause is None else self._counts_by_cause()
        counts = counts.of_sex("persons" if own.sexes == ["persons"] else None)
        ids = counts.keys[ID].astype(str)
        if (absent := ~ids.isin(self._inputs.ids)).any():
            raise AreasError(
                f"These areas are not in the fit: {quoted(ids[absent].unique())}. Smooth them too."
            )
        keys, causes = counts.keys.assign(**{ID: ids}), as_list(own.cause)
        same = counts.cause == own.cause and all(set(keys[n]) == set(own.keys[n]) for n in causes)
        rows = locate(keys, own.keys[[ID, "sex", *causes]]) if same else np.array([-1])
        if (rows >= 0).any() and np.array_equal(counts.ages, own.ages) and len(counts.periods) < 2:
            # The fit keeps withheld causes only as it shared them out, and may lack doubted deaths.
            known = (rows >= 0) & ~withheld(own)[rows] & ~(own.doubted[rows] & counts.doubted)
            pairs = (counts.deaths, own.deaths), (counts.population, own.population)
            if all(np.allclose(a[known], b[rows[known]], 1e-9, equal_nan=True) for a, b in pairs):
                return
        raise CountsError(
            "This fit was made from other counts than these areas hold. Smooth them again."
        )

    def _smoothed(self, estimand: Estimand, areas: Counts, tables: Counts) -> Results:
        source, scope = self._source(areas, tables.sexes), None
        if ID not in tables.keys:
            scope = (
                Scope.by(source.areas[tables.unit_columns]) if tables.unit_columns else source.whole
            )
            source = self._knowing_scattered(source, scope)
        found = source.results(estimand, scope)
        rows = locate(tables.keys, found.keys[[name for name in found.keys if name in tables.keys]])
        return replace(found.rows(rows), keys=tables.keys)

    def _knowing_scattered(self, source: Fitted, groups: Scope) -> Fitted:
        if groups.units.shape[1] != 1 or len(groups) < 2 or self._inputs.adjacency is None:
            return source
        labels = groups.units.iloc[:, 0]
        one, other = self._inputs.adjacency[source.rows][:, source.rows].nonzero()
        inside = groups.of_area[one] == groups.of_area[other]
        ordered = is_numeric(labels) or (labels.dtype == "category" and labels.cat.ordered)
        if not ordered or len(groups) > FEW_GROUPS or inside.sum() >= CONTIGUOUS * len(inside):
            return source
        return source.knowing(groups.of_area.astype(float), str(labels.name))


def _panel(counts: Counts) -> Panel:
    return Panel.of(counts, counts.periods or [UNDATED])
