"""A frame's identities, numbers and polygons, checked once for the whole layer."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatial_le.arrays import Floats, Ints, Objects
from spatial_le.exceptions import AreasError
from spatial_le.feedback.wording import quoted, suggestion

ID = "area_id"


def area_ids(frame: pd.DataFrame) -> pd.Index:
    """What identifies each area: the ``area_id`` column, or else the index."""
    ids = pd.Index(frame[ID]) if ID in frame.columns else frame.index.to_flat_index()
    if len(ids) == 0:
        raise AreasError("There are no areas in this frame. Check the filter that made it.")
    if ids.hasnans or not ids.is_unique:
        what = ID if ID in frame.columns else "index"
        raise AreasError(
            f"Each area needs one row and its own {what}, but these repeat or are missing: "
            f"{quoted(ids[ids.duplicated() | ids.isna()].unique())}. If one area is split over "
            "rows, merge them with GeoDataFrame.dissolve; otherwise renumber them."
        )
    return ids


def require_column(frame: pd.DataFrame, column: Any) -> pd.Series:
    """A column that the user named."""
    if not pd.api.types.is_hashable(column) or column not in frame.columns:
        hint = " Call compute() first." if str(column)[:2] in ("e0", "e6") else ""
        raise AreasError(f"There is no column {column!r}.{hint}{suggestion(column, frame.columns)}")
    return frame[column]


def numbers_in(frame: pd.DataFrame, column: Any) -> Floats:
    """A numeric column, in which an infinite value counts as missing."""
    values = require_column(frame, column)
    if not pd.api.types.is_numeric_dtype(values) and values.notna().any():
        raise AreasError(f"The column {column!r} is not numeric. Convert it with pd.to_numeric.")
    numbers = values.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def polygons_of(frame: Any) -> Objects:
    """The frame's geometry, all of which must be polygons."""
    ids = area_ids(frame)
    if getattr(frame, "active_geometry_name", None) not in frame.columns:
        raise AreasError("This frame has no geometry column. Keep it when you select columns.")
    shapes = np.asarray(frame.geometry.array)
    kinds = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
    if (bad := ~np.isin(shapely.get_type_id(shapes), kinds) | shapely.is_empty(shapes)).any():
        raise AreasError(f"These areas have no polygon: {quoted(ids[bad])}. Drop or repair them.")
    return shapes


def planar_crs(frame: Any) -> Any:
    """The frame's CRS, or for longitude and latitude an equal-area one in metres around it."""
    if frame.crs is None or not frame.crs.is_geographic:
        return frame.crs
    points = np.radians(shapely.get_coordinates(shapely.centroid(polygons_of(frame))))
    # The circular mean, for maps that span the date line.
    longitude = np.degrees(np.angle(np.exp(1j * points[:, 0]).sum()))
    latitude = np.degrees(points[:, 1].mean())
    return f"+proj=laea +lat_0={latitude:.2f} +lon_0={longitude:.2f} +ellps=WGS84 +units=m"


def planar_polygons(frame: Any) -> Objects:
    """The polygons in `planar_crs`."""
    shapes, crs = polygons_of(frame), planar_crs(frame)
    return shapes if crs == frame.crs else np.asarray(frame.geometry.to_crs(crs).array)


def ring_vertices(shapes: Objects) -> tuple[Floats, Ints, Ints, Ints, Ints]:
    """The distinct vertices, the closed rings as one path through them, and who owns what.

    The last three give the ring of each step of the path, the part of each ring, and the area
    of each part.
    """
    parts, area_of_part = shapely.get_parts(shapes, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points, ring_of_step = shapely.get_coordinates(rings, return_index=True)
    path, vertices = pd.factorize(points.view(complex).ravel())
    return vertices.view(float).reshape(-1, 2), path, ring_of_step, part_of_ring, area_of_part
