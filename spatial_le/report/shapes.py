"""Polygons as compact SVG paths."""

from typing import Any

import numpy as np
import shapely

from spatial_le.arrays import Objects

WIDTH = 10_000
# In those units: about half a pixel at twice the usual zoom.
TOLERANCE = 3


def svg_layer(shapes: Objects) -> dict[str, Any]:
    """A path for each area, in whole numbers and relative moves, and the size of the whole."""
    low, high = shapely.total_bounds(shapes).reshape(2, 2)
    scale = WIDTH / (high - low).max()
    placed = shapely.transform(
        shapely.force_2d(shapes), lambda xy: (xy - [low[0], high[1]]) * [scale, -scale]
    )
    simple = shapely.coverage_simplify(placed, TOLERANCE)
    parts, area_of_part = shapely.get_parts(simple, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    paths = [""] * len(shapes)
    for area, ring in zip(area_of_part[part_of_ring].tolist(), rings, strict=True):
        points = shapely.get_coordinates(ring)[:-1].round().astype(int)
        moves = np.diff(points, axis=0)
        steps = " ".join(map(str, moves[moves.any(axis=1)].ravel().tolist())).replace(" -", "-")
        paths[area] += f"M{points[0, 0]} {points[0, 1]}l{steps or '0 0'}z"
    return {"paths": paths, "size": np.ceil((high - low) * scale).tolist()}
