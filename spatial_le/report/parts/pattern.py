"""The spatial pattern of the lead: Moran's I under each method, and local clusters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from spatial_le.arrays import Seed
from spatial_le.language.names import sex_name
from spatial_le.language.phrases import listed, say
from spatial_le.plotting.style import BETTER, NEUTRAL, WORSE
from spatial_le.report.parts.layers import Layer, Overlay
from spatial_le.report.parts.notes import attempt
from spatial_le.report.parts.verdicts import NONE, Category, Verdicts
from spatial_le.spatial.autocorrelation import global_moran
from spatial_le.spatial.lisa import local_moran
from spatial_le.spatial.permutation import GlobalTest, LocalTest
from spatial_le.spatial.weights import Weights


@dataclass(frozen=True)
class Spread:
    """One layer's areas in brief. A smoothed one has no Moran's I."""

    layer: Layer
    median: float
    lowest: float
    highest: float
    missing: int
    moran: float
    p_value: float


class Pattern:
    """``layers`` holds one indicator under every method. Clusters are those of the ``plain``."""

    def __init__(
        self, layers: Sequence[Layer], plain: Sequence[Layer], weights: Weights, seed: Seed
    ) -> None:
        self._places, self._weights, self._seed = layers[0].indicator.basis.places, weights, seed
        self._mapped = slice(self._places.mapped_count)
        self.by_method = self._spreads(layers)
        self.plain = [row for row in self.by_method if row.layer in plain]
        tested = [attempt("Clusters", partial(self._clusters, layer)) for layer in plain]
        self.overlays = [overlay for overlay in tested if overlay] if all(tested) else []
        self.islands = [self._places.names[area] for area in np.flatnonzero(weights.islands)]

    @property
    def sexes_with_clusters(self) -> list[str]:
        return [
            each.layer.sex
            for each in self.overlays
            if any(each.verdicts.count(code, self._mapped) for code in range(4))
        ]

    def _spreads(self, layers: Sequence[Layer]) -> list[Spread]:
        values = pd.DataFrame([layer.values.estimate[self._places.areas] for layer in layers]).T
        unsmoothed = {
            n: values[n].to_numpy()[self._mapped]
            for n, layer in enumerate(layers)
            if not layer.record.smoothing
        }
        tests = pd.DataFrame(np.nan, values.columns, ["I", "p_permutation"])
        if unsmoothed:
            tests = global_moran(unsmoothed, self._weights, GlobalTest(seed=self._seed))
            tests = tests.reindex(values.columns)
        # Small areas are withheld under some methods, which would pass for a difference in them.
        sexes = [layer.sex for layer in layers]
        shared = values.mask(values.isna().T.groupby(sexes).transform("any").T)
        return [
            Spread(
                layer,
                shared[n].dropna().median(),
                shared[n].min(),
                shared[n].max(),
                int(values[n].isna().sum()),
                tests["I"][n],
                tests["p_permutation"][n],
            )
            for n, layer in enumerate(layers)
        ]

    def _clusters(self, layer: Layer) -> Overlay:
        test, key = LocalTest(seed=self._seed), _categories(layer.indicator.measure.high_is_good)
        found = local_moran(layer.values.estimate[self._mapped], self._weights, test)
        words = np.array(found["cluster"], dtype=object)
        words[(words == "Island") & ~self._weights.islands] = "Stranded"
        codes = np.full(len(self._places), NONE)
        codes[self._mapped] = pd.Index(list(key)).get_indexer(pd.Index(words))
        rule = say(
            "A cluster is marked only where neighbours are too alike for it to be chance, even "
            "among so many areas. It is sought in figures that are not smoothed."
        )
        title = say("Clusters of {measure}", measure=layer.indicator.phrase)
        title = listed(title, sex_name(layer.sex), layer.period)
        verdicts = Verdicts(say("Cluster"), rule, tuple(key.values()), codes)
        return Overlay(layer, "clusters", say("Clusters"), title, verdicts)


def _categories(high_is_good: bool) -> dict[str, Category]:
    high, odd_high, odd_low, low = (BETTER, "#abd9e9", "#fdae61", WORSE)[:: 2 * high_is_good - 1]
    stranded = say("No neighbour has a value")
    return {
        "High-High": Category(say("High among high"), high, say("In a cluster of high figures")),
        "High-Low": Category(
            say("High among low"), odd_high, say("High among low neighbours"), True
        ),
        "Low-High": Category(
            say("Low among high"), odd_low, say("Low among high neighbours"), True
        ),
        "Low-Low": Category(say("Low among low"), low, say("In a cluster of low figures")),
        "Not significant": Category(say("No cluster"), NEUTRAL, say("In no cluster")),
        "Island": Category(say("No neighbours"), "#6b7177", say("Has no neighbours"), True),
        "Stranded": Category(stranded, "#a9afb4", stranded, True),
    }
