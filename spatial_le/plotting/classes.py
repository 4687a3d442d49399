"""Class breaks and their colours, shared by static and interactive maps."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from spatial_le.arrays import Floats, Ints
from spatial_le.exceptions import OptionError
from spatial_le.feedback.options import one_of, whole_number
from spatial_le.plotting.style import SEQUENTIAL

SCHEMES = ("quantiles", "equal_interval", "fisher_jenks", "natural_breaks", "std_mean")


@dataclass(frozen=True)
class Classes:
    """``bounds`` runs from the least value to the greatest. Each class includes its upper bound."""

    bounds: Floats
    colors: list[str]

    @classmethod
    def of(
        cls, values: Floats, scheme: Any = "quantiles", k: int = 10, cmap: str = SEQUENTIAL
    ) -> "Classes":
        """Classes for these values, from a scheme's name or a list of breaks."""
        from matplotlib import colormaps, colors

        known = values[~np.isnan(values)]
        if not len(known):
            return cls(np.array([]), [])
        inner = np.unique(_breaks(known, scheme, whole_number("k", k, 1)))
        bounds = np.r_[
            known.min(), inner[(inner >= known.min()) & (inner < known.max())], known.max()
        ]
        scale = colormaps[one_of("cmap", cmap, list(colormaps))] if isinstance(cmap, str) else cmap
        return cls(
            bounds, [colors.to_hex(c) for c in scale(np.linspace(0.03, 0.97, len(bounds) - 1))]
        )

    def index(self, values: Floats) -> Ints:
        """Each value's class."""
        return np.searchsorted(self.bounds[1:-1], values)

    @property
    def labels(self) -> list[str]:
        """``76.0 – 78.5``, with as many decimals as keep the bounds apart."""
        distinct = np.unique(self.bounds)
        least = 0 if np.all(distinct % 1 == 0) or np.ptp(distinct) > 100 else 1
        places = next(
            (n for n in range(least, 9) if len(set(distinct.round(n))) == len(distinct)), 9
        )
        return [f"{low:,.{places}f} – {high:,.{places}f}" for low, high in pairwise(self.bounds)]


def _breaks(values: Floats, scheme: Any, k: int) -> Floats:
    if not isinstance(scheme, str):
        try:
            return np.asarray(scheme, dtype=float)
        except (TypeError, ValueError):
            raise OptionError(f"scheme= is a name or a list of breaks, not {scheme!r}.") from None
    k = min(k, len(np.unique(values)))
    if one_of("scheme", scheme, SCHEMES) == "quantiles":  # mapclassify is slow to load.
        return np.quantile(values, np.linspace(0, 1, k + 1)[1:-1])
    import mapclassify

    return mapclassify.classify(values, scheme, k=k).bins
