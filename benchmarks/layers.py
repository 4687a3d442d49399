"""The real layers in ``../shared/data``, each with a column ``size`` for its cartogram."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

DATA = Path(__file__).parents[2] / "shared" / "data"
NAMES = (
    "london_wards",
    "sweden_municipalities",
    "denmark_municipalities",
    "england_wales_districts",
    "england_wales_wards",
)


def layer(name: str) -> gpd.GeoDataFrame:
    """Sized by population. The 8,533 wards have none, and get lognormal sizes."""
    frame = gpd.read_file(DATA / name / "areas.gpkg")
    if name == "london_wards":
        size = frame["population_2011"]
    elif name == "england_wales_wards":
        size = 6000 * np.random.default_rng(0).lognormal(0, 0.5, len(frame))
    else:
        counts = pd.read_csv(DATA / name / "counts.csv", dtype={"area": str})
        latest = counts[counts["period"] == counts["period"].max()]
        size = frame["area"].map(latest.groupby("area")["population"].sum())
    return frame.assign(size=size, area_id=frame["area"])[["area_id", "size", "geometry"]]


def shape_kept(before: gpd.GeoDataFrame, after: gpd.GeoDataFrame, most: int = 600) -> float:
    """Mean intersection over union of the polygons, both centred and scaled to unit area."""
    sample = np.linspace(0, len(before) - 1, min(most, len(before))).astype(int)

    def unit(shape: shapely.Geometry) -> shapely.Geometry:
        centre = shapely.get_coordinates(shape.centroid)
        return shapely.make_valid(
            shapely.transform(shape, lambda xy: (xy - centre) / shape.area**0.5)
        )

    one, other = (
        [unit(shape) for shape in frame.geometry.iloc[sample]] for frame in (before, after)
    )
    shared = shapely.area(shapely.intersection(one, other))
    return float(np.mean(shared / (2 - shared)))
