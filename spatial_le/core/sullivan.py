"""Sullivan's method: years lived in a state of health."""

from dataclasses import dataclass

import numpy as np

from spatial_le.arrays import Floats, Ints
from spatial_le.core.bands import ratio
from spatial_le.core.life_table import LifeTable

YOUNGEST_SURVEYED, OLDEST_ANCHOR, IMPUTED_FROM = 16, 80, 85


@dataclass(frozen=True)
class Prevalence:
    """A band's prevalence is ``factor`` times what the survey found in the band ``source``."""

    surveyed: Floats
    variance: Floats
    source: Ints
    factor: Floats

    @classmethod
    def from_survey(
        cls, prevalence: Floats, sample_size: Floats, design_effect: Floats
    ) -> "Prevalence":
        """Each band on its own, with the variance ``deff π(1 - π) / N``."""
        variance = ratio(design_effect * prevalence * (1 - prevalence), sample_size)
        return cls(prevalence, variance, np.arange(prevalence.shape[-1]), np.ones(prevalence.shape))

    def imputed(self, ages: Ints, census: Floats) -> "Prevalence":
        """The ONS imputation: the youngest and oldest bands follow the census's ratios."""
        source = census_anchors(ages)
        imputed = source != np.arange(len(ages))
        factor = np.where(imputed, ratio(census, census[..., source]), 1.0)
        return Prevalence(self.surveyed, self.variance, source, factor)

    def rows(self, which: Ints) -> "Prevalence":
        """Some of the tables."""
        return Prevalence(
            self.surveyed[which], self.variance[which], self.source, self.factor[which]
        )


def census_anchors(ages: Ints) -> Ints:
    """For each band, the surveyed band that it follows: those holding 16 and 80, or itself."""
    youngest, oldest = np.searchsorted(ages, [YOUNGEST_SURVEYED, OLDEST_ANCHOR], side="right") - 1
    return np.where(ages >= IMPUTED_FROM, oldest, np.maximum(np.arange(len(ages)), youngest))


def sullivan(table: LifeTable, prevalence: Prevalence, row: int) -> dict[str, Floats]:
    """Health expectancy at one age, its share of life, and the parts of their variances."""
    band = np.minimum(np.arange(len(table.ages)), len(prevalence.source) - 1)
    source, factor = prevalence.source[band], prevalence.factor[..., band]
    uncapped = factor * prevalence.surveyed[..., source]
    weights = np.minimum(uncapped, 1)
    weights[..., :row] = 0  # A gap at a younger age does no harm.
    healthy, total = table.expectancy(weights)[..., row], table.expectancy()[..., row]
    share = healthy / total

    # Bands that rest on one survey figure share its error, so their years add before squaring.
    years = (table.nLx * np.where(uncapped > 1, 0, factor))[..., row:]
    sources, position = np.unique(source[row:], return_inverse=True)
    by_source = years @ np.eye(len(sources))[position]
    survey = ratio(
        (by_source**2 * prevalence.variance[..., sources]).sum(axis=-1), table.lx[..., row] ** 2
    )
    return {
        "healthy": healthy,
        "total": total,
        "share": share,
        "prevalence_variance": survey,
        "mortality_variance": table.variance(weights)[..., row],
        "share_variance": (survey + table.variance(weights - share[..., None])[..., row])
        / total**2,
    }
