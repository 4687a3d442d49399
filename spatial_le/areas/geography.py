"""The spatial layer, with the defaults that counts and results suggest."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_le.areas import columns
from spatial_le.areas.stored import flags_of, is_smoothed, record_in
from spatial_le.areas.tidy import person_years
from spatial_le.arrays import Floats
from spatial_le.core.flags import Flag
from spatial_le.exceptions import AreasError, OptionError
from spatial_le.feedback.findings import warn
from spatial_le.feedback.options import as_list
from spatial_le.feedback.wording import counted, quoted
from spatial_le.spatial.autocorrelation import global_moran
from spatial_le.spatial.bivariate import bivariate_moran
from spatial_le.spatial.cartogram.transform import Cartogram
from spatial_le.spatial.permutation import GlobalTest, LocalTest
from spatial_le.spatial.polygons import numbers_in
from spatial_le.spatial.weights import GivenWeights, Weights, weights_for

LocalStatistic: TypeAlias = Callable[[Floats, Weights, LocalTest], pd.DataFrame]
# A column is taken for a copy of another above this correlation.
SAME_VALUES = 0.999


def autocorrelation(
    frame: gpd.GeoDataFrame,
    names: Hashable | Iterable[Hashable] | None,
    against: Hashable | None,
    weights: GivenWeights,
    test: GlobalTest,
) -> pd.DataFrame:
    """See `spatial_le.Areas.moran`."""
    chosen = columns.estimate_columns(frame) if names is None else as_list(names)
    if not chosen:
        raise AreasError("There are no estimates yet. Call compute() first, or name a column.")
    if names is None:
        chosen = [name for name in chosen if not is_smoothed(frame, name)] or chosen
    values = {name: _sound_numbers(frame, name) for name in chosen}
    if against is None:
        _refuse_smoothed(frame, chosen)
        return global_moran(values, weights_for(frame, weights), test)
    other = _sound_numbers(frame, against)
    _refuse_smoothed(frame, [*chosen, against])
    return bivariate_moran(values, other, weights_for(frame, weights), test)


def clusters(
    statistic: LocalStatistic,
    frame: gpd.GeoDataFrame,
    column: Hashable,
    weights: GivenWeights,
    test: LocalTest,
) -> gpd.GeoDataFrame:
    """The areas with the columns of a local statistic."""
    values = _sound_numbers(frame, column)
    _refuse_smoothed(frame, [column])
    table = statistic(values, weights_for(frame, weights), test)
    # Where the frame has them all, they are those of an earlier call.
    if (replaced := [name for name in table if name in frame]) and len(replaced) < table.shape[1]:
        warn("replaced", f"The result's own {quoted(replaced)} stands in place of the frame's.")
    return columns.with_columns(frame, {name: table[name].array for name in table})


def _sound_numbers(frame: gpd.GeoDataFrame, name: Hashable) -> Floats:
    """A column without its figures in doubt, which would make or hide a pattern."""
    values, doubted = numbers_in(frame, name), Flag.DOUBTFUL_DEATHS.within(flags_of(frame, name))
    if not doubted.any():
        return values
    warn(
        "in_doubt",
        f"Left out {counted(int(doubted.sum()), 'area')} whose deaths are in doubt. If they are "
        "right, join the counts again with verified=.",
    )
    return np.where(doubted, np.nan, values)


def _refuse_smoothed(frame: gpd.GeoDataFrame, names: Iterable[Hashable]) -> None:
    fitted = [name for name in columns.estimate_columns(frame) if is_smoothed(frame, name)]

    def copies(name: Hashable) -> bool:
        """Whether it is one of those under another name, perhaps rounded or less a constant."""
        if record_in(frame, name):
            return False
        both = pd.DataFrame({n: numbers_in(frame, each) for n, each in enumerate([name, *fitted])})
        return bool((both.corr()[0][1:].abs() > SAME_VALUES).any())

    if smoothed := [
        name for name in names if is_smoothed(frame, name) or (fitted and copies(name))
    ]:
        raise OptionError(
            f"{quoted(smoothed)} are smoothed. The model makes neighbours alike, so a test would "
            "find clusters even in noise. Compute them again without the model, and test those."
        )


def cartogram(
    frame: gpd.GeoDataFrame, column: Hashable | None, method: str, floor: float | None
) -> gpd.GeoDataFrame:
    """See `spatial_le.Areas.cartogram`."""
    if column is not None:
        return Cartogram(frame, column, method=method, floor=floor).areas
    size = "total population"
    sized = columns.with_columns(frame, {size: person_years(frame)})
    drawn = Cartogram(sized, size, method=method, floor=floor).areas
    return drawn.assign(**{size: frame[size]}) if size in frame else drawn.drop(columns=size)
