"""Bend straight edges that cross, where the curves that they stand for do not."""

import numpy as np
import shapely

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.spatial.cartogram.coverage import faults
from spatial_le.spatial.cartogram.mesh import Mesh
from spatial_le.spatial.cartogram.sheet import Sheet

MOST_ROUNDS = 10


def crossing_edges(mesh: Mesh, points: Floats, edges: Ints) -> Bools:
    """Which of these edges meet another of them anywhere but at a shared vertex."""
    low, high = mesh.edges[0][edges], mesh.edges[1][edges]
    lines = shapely.linestrings(np.stack([points[low], points[high]], axis=1))
    one, other = shapely.STRtree(lines).query(lines)
    apart = (one < other) & (low[one] != low[other]) & (low[one] != high[other])
    apart &= (high[one] != low[other]) & (high[one] != high[other])
    one, other = one[apart], other[apart]
    meet = shapely.intersects(lines[one], lines[other])
    crossing = np.zeros(len(low), dtype=bool)
    crossing[one[meet]] = crossing[other[meet]] = True
    return crossing


def repair(sheet: Sheet, most_vertices: int, rounds: int = MOST_ROUNDS) -> bool:
    """Cut the edges of faulty polygons in three until none is faulty. Says whether that worked."""
    changed = np.ones(sheet.mesh.size, dtype=bool)
    for remaining in range(rounds, -1, -1):
        shapes = sheet.mesh.polygons(sheet.points)
        # Only polygons that changed, and those beside them, can have become faulty.
        near = np.unique(shapely.STRtree(shapes).query(shapes[changed])[1])
        faulty = np.zeros(len(shapes), dtype=bool)
        faulty[near] = faults(shapes[near])
        if not faulty.any() or not remaining or len(sheet.points) > most_vertices:
            break
        suspects = np.unique(sheet.mesh.edges[2][faulty[sheet.mesh.segments[2]]])
        crossing = suspects[crossing_edges(sheet.mesh, sheet.points, suspects)]
        pieces = np.ones(len(sheet.mesh.edges[0]), dtype=int)
        # A ring can turn inside out, or jump an edge, without any crossing.
        pieces[crossing if len(crossing) else suspects] = 3
        changed = faulty | (
            np.bincount(sheet.mesh.segments[2], pieces[sheet.mesh.edges[2]] > 1) > 0
        )
        sheet.split(pieces)
    return not faulty.any()
