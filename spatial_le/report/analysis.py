"""Everything that the report shows, computed from areas and their results."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spatial_le.areas import columns, geography
from spatial_le.areas.compute import compute
from spatial_le.areas.quantiles import quantiles
from spatial_le.areas.tidy import keyed_counts
from spatial_le.arrays import Seed
from spatial_le.core.closures import CLOSURES
from spatial_le.core.method import Method
from spatial_le.exceptions import SpatialLEError
from spatial_le.feedback.findings import Finding, gathering
from spatial_le.measures.gaps import gap
from spatial_le.measures.reference import everyone
from spatial_le.measures.results import result_frame
from spatial_le.measures.selection import Selection
from spatial_le.measures.slope import slope_index
from spatial_le.measures.tabulation import expectancies
from spatial_le.report.freshness import check_results
from spatial_le.report.settings import Settings
from spatial_le.spatial.polygons import numbers_in
from spatial_le.spatial.weights import weights_for
from spatial_le.tables.counts import Counts

SMOOTHED, GROUP = "smoothed", "deprivation group"
FEWEST_FOR_FIFTHS, FEWEST_FOR_TENTHS = 10, 100


@dataclass(frozen=True)
class Layer:
    """The areas under one closure, or smoothed."""

    name: str
    areas: Any
    method: Method


class Analysis:
    """``layers`` starts with the frame's own results. What cannot be done is said in ``notes``.

    Tests of clustering and inequality use ``plain``, the first layer that is not smoothed.
    """

    def __init__(self, frame: Any, deprivation: str | None, weights: Any, seed: Seed) -> None:
        self.frame, self.deprivation, self.settings = frame, deprivation, Settings.of(frame)
        self.counts = columns.counts_of(frame).of_sex(self.settings.sexes)
        self.notes = check_results(frame, self.settings)
        if deprivation is not None:
            numbers_in(frame, deprivation)
        with gathering() as findings:
            self.layers = self._layers()
            self.plain = self.layers[self.settings.smoothed]
            self.overall = self._overall()
            self.gap = self._attempt("The gap", self._gap)
            self.by_group = self._attempt("Inequality", self._by_group) if deprivation else None
            self.slope = self.by_group and self._attempt("Inequality", self._slope)
            graph = weights_for(frame, weights)
            self.closures = self._closures(graph, seed)
            self.clusters = {
                sex: self._attempt(
                    "Clusters",
                    geography.lisa,
                    self.plain.areas,
                    self.settings.column(sex),
                    graph,
                    9999,
                    0.05,
                    True,
                    seed,
                )
                for sex in self.settings.sexes
            }
        self.findings: list[Finding] = [
            f
            for f in findings
            if f.code in ("map_pieces", "missed_links", "missing_band", "no_group")
        ]

    @property
    def options(self) -> dict[str, Any]:
        """The plain results' choices, as `life_expectancy` takes them."""
        method = self.plain.method
        chosen = {
            name: getattr(method, name)
            for name in ("closure", "open_age", "max_age", "zero_deaths", "level")
        }
        return chosen | {"method": method.survival, "ages": self.settings.age}

    def _attempt(self, what: str, work: Any, *args: Any) -> Any:
        try:
            return work(*args)
        except SpatialLEError as error:
            self.notes.append(f"{what} could not be worked out. {error}")
            return None

    def _layers(self) -> list[Layer]:
        settings = self.settings
        layers = [
            Layer(SMOOTHED if settings.smoothed else settings.closure, self.frame, settings.method)
        ]
        names = (
            [settings.closure, *CLOSURES] if settings.method.max_age is None else [settings.closure]
        )
        for name in dict.fromkeys(names):
            method = (
                settings.method
                if name == settings.closure
                else replace(settings.method, closure=name)
            )
            if name != layers[0].name:
                selection = Selection(method, settings.age, sex=settings.sexes)
                areas = self._attempt(
                    f"The {name} closure", compute, self.frame, selection, None, None, None
                )
                layers += [] if areas is None else [Layer(name, areas, method)]
        return layers

    def _complete(self, counts: Counts) -> Counts:
        return counts.rows(~np.isnan((counts.deaths + counts.population).sum(axis=1)))

    def _overall(self) -> pd.DataFrame:
        ages, pooled = (
            np.array([self.settings.age]),
            everyone(self.counts).rows(np.arange(0, len(self.counts), len(self.frame))),
        )
        return result_frame(
            pooled.keys[["sex"]], expectancies(pooled, self.plain.method, ages), ages
        ).set_index("sex")

    def _gap(self) -> pd.DataFrame | None:
        # A gap of suppressed areas would give their values away.
        if len(self.frame) < FEWEST_FOR_FIFTHS or self.plain.method.suppress:
            return None
        return gap(self._complete(self.counts), **self.options).set_index("sex")

    def _by_group(self) -> Counts:
        groups = quantiles(
            self.frame, str(self.deprivation), 10 if len(self.frame) >= FEWEST_FOR_TENTHS else 5
        )
        counts = self._complete(
            keyed_counts(self.frame.assign(**{GROUP: groups}), GROUP).of_sex(self.settings.sexes)
        )
        return counts.rows(counts.keys[GROUP].notna().to_numpy())

    def _slope(self) -> pd.DataFrame:
        return slope_index(self.by_group, by=GROUP, **self.options).set_index("sex")

    def _closures(self, graph: Any, seed: Seed) -> pd.DataFrame:
        rows, names = [], list(map(self.settings.column, self.settings.sexes))
        for layer in self.layers[self.settings.smoothed :]:
            moran = geography.moran(layer.areas, names, graph, "b", 999, seed)
            for sex, name in zip(self.settings.sexes, names, strict=True):
                values = layer.areas[name]
                found = {
                    "sex": sex,
                    "closure": layer.name,
                    "median": values.dropna().median(),
                    "lowest": values.min(),
                    "highest": values.max(),
                }
                rows.append(
                    found
                    | {
                        "missing": values.isna().sum(),
                        "I": moran["I"][name],
                        "p": moran["p_permutation"][name],
                    }
                )
        return pd.DataFrame(rows).sort_values("sex", kind="stable")
