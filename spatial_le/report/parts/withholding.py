"""Apply disclosure control to the atlas's layers, each under the counts of its own period."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from spatial_le.core.bands import merge_bands
from spatial_le.counts.periods import Period
from spatial_le.report.disclosure.figures import Disclosure, Figure, overlapping
from spatial_le.report.parts.layers import Indicator, Layer


class Withholding:
    """Keeps account of what the page has published of each period."""

    def __init__(self, indicators: Sequence[Indicator]) -> None:
        self._indicators, self._places = indicators, indicators[0].basis.places
        labels = sorted({p for each in indicators for p in each.basis.periods if p is not None})
        self._now = indicators[0].period
        self._shared = overlapping(labels, self._now)
        self._periods: dict[str | None, Disclosure] = {}

    def of(self, period: str | None) -> Disclosure:
        """The account of one period. One that overlaps others is judged by its single years."""
        if period not in self._periods:
            having = [each for each in self._indicators if period in each.basis.periods]
            bases = {sex: each.basis for each in reversed(having) for sex in each.sexes}
            bands = {sex: basis.source.observed.panel.ages for sex, basis in bases.items()}
            ages, deaths, people = reduce(np.intersect1d, bands.values()), {}, {}
            for sex, basis in bases.items():
                windows = [n for n, p in enumerate(basis.periods) if self._tells_of(period, p)]
                yearly = np.concatenate([basis.yearly(sex, n) for n in windows], axis=1)
                deaths[sex], people[sex] = (merge_bands(v, bands[sex], ages) for v in yearly)
            self._periods[period] = Disclosure(
                ages, deaths, people, self._places.parents, by_year=period in self._shared
            )
        return self._periods[period]

    def applied(self, layers: Sequence[Layer]) -> list[Layer]:
        """The layers less what must be withheld. Within a period, the earlier have priority."""
        done = {}
        for period in dict.fromkeys(layer.period for layer in layers):
            own = [layer for layer in layers if layer.period == period]
            published = self.of(period).published(list(map(self._figure, own)))
            for layer, values in zip(own, published, strict=True):
                done[layer] = replace(layer, values=values, overlaps=period in self._shared)
        return [done[layer] for layer in layers]

    def as_if_earlier(self, layers: Sequence[Layer]) -> list[Layer]:
        """Layers of one period, withheld wherever those of another period as long might be."""
        other = self.of(layers[0].period).of_another_period()
        published = other.published(list(map(self._figure, layers)))
        return [replace(each, values=v) for each, v in zip(layers, published, strict=True)]

    def _tells_of(self, period: str | None, other: str | None) -> bool:
        """The page's own period, less some of its parts, would give the other parts."""
        if period == other or period not in self._shared:
            return period == other
        whole, *parts = (Period.stored_as(p or "") for p in (self._now, period, other))
        return all(part.lies_within(whole) for part in parts)

    def _figure(self, layer: Layer) -> Figure:
        return Figure(layer.record, layer.indicator.age, layer.sex, layer.values, layer.modelled)
