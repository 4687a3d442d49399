"""Give every GeoDataFrame its ``le``."""

from typing import Any

import geopandas as gpd


class _Le:
    """``le`` is also pandas' less-or-equal, which a registered accessor would break everywhere."""

    def __get__(self, frame: Any, owner: Any) -> Any:
        if frame is None:
            pandas: Any = super(gpd.GeoDataFrame, owner)
            return pandas.le
        from spatial_le.accessor import Areas

        return Areas(frame)


def install() -> None:
    """Only GeoDataFrames are touched."""
    gpd.GeoDataFrame.le = _Le()
