"""Find straight edges that cross, where the curves that they stand for do not."""

import numpy as np
import shapely

from spatial_le.arrays import Bools, Floats
from spatial_le.spatial.cartogram.mesh import Mesh


def crossing_edges(mesh: Mesh, points: Floats) -> Bools:
    """Which of the mesh's edges meet another anywhere but at a shared vertex."""
    low, high, _ = mesh.edges
    lines = shapely.linestrings(np.stack([points[low], points[high]], axis=1))
    one, other = shapely.STRtree(lines).query(lines)
    apart = (one < other) & (low[one] != low[other]) & (low[one] != high[other])
    apart &= (high[one] != low[other]) & (high[one] != high[other])
    one, other = one[apart], other[apart]
    meet = shapely.intersects(lines[one], lines[other])
    crossing = np.zeros(len(low), dtype=bool)
    crossing[one[meet]] = crossing[other[meet]] = True
    return crossing
