"""Gauss-Newton steps on the polygons' exact areas, which a grid cannot resolve.

The unknown is a smooth displacement: a sum of bilinear grids, each half as fine as the last,
with the finer ones present only near small or thin polygons.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.spatial.cartogram.sheet import Sheet

FINEST_LEVEL = 16
MOST_SHRINKING, MOST_GROWTH = 0.4, 0.8
# A displacement whose gradient stays under one cannot fold the plane.
STEEPEST = 0.6
RIDGE = 1e-6
DAMPING_ROUNDS = 4
MOST_PIECES = 16
_ROW = 2**31
_CORNERS = np.array([0, 1, _ROW, _ROW + 1])


@dataclass(frozen=True)
class Nodes:
    """The nodes present at each level, as keys made of their grid positions."""

    spacing: float
    levels: list[pd.Index]

    @classmethod
    def around(cls, points: Floats, depth: Ints, spacing: float) -> "Nodes":
        """Each point gets the corners of its cell at every level down to its depth."""
        levels = []
        for level in range(depth.max() + 1):
            cells = pd.unique(_cells(points[depth >= level], spacing / 2**level)[0])
            levels.append(pd.Index(pd.unique((cells[:, None] + _CORNERS).ravel())))
        return cls(spacing, levels)

    def _touching(self, points: Floats) -> Iterator[tuple[Ints, Ints, Bools, Floats, float]]:
        """For each level: points near a node, their cells' corners, and their place in the cell."""
        rows, first = np.arange(len(points)), 0
        for level, keys in enumerate(self.levels):
            spacing = self.spacing / 2**level
            cells, within = _cells(points[rows], spacing)
            position, distinct = pd.factorize(cells)
            found = keys.get_indexer((distinct[:, None] + _CORNERS).ravel()).reshape(-1, 4)
            # A finer level's nodes reach no further than this one's.
            near = (found >= 0).any(axis=1)[position]
            rows, corners = rows[near], found[position[near]]
            yield rows, corners + first, corners >= 0, within[near], spacing
            first += len(keys)

    def basis(self, points: Floats, slopes: bool = False) -> list[Any]:
        """The matrix from the nodes' displacements to the points', then its x and y slopes."""
        rows, columns, values = [], [], []
        for near, corners, present, within, spacing in self._touching(points):
            u, v = within.T
            weights = [((1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v)]
            if slopes:
                # Single precision is enough to bound the gradient, and saves much memory.
                (u, v), whole = (within / spacing).astype(np.float32).T, np.float32(1 / spacing)
                weights += [(v - whole, -v, whole - v, v), (u - whole, whole - u, -u, u)]
            rows.append(np.repeat(near.astype(np.int32), 4)[present.ravel()])
            columns.append(corners[present].astype(np.int32))
            values.append([np.column_stack(each)[present] for each in weights])
        places = np.concatenate(rows), np.concatenate(columns)
        shape = len(points), sum(map(len, self.levels))
        return [
            scipy.sparse.coo_array((np.concatenate(each), places), shape)
            for each in zip(*values, strict=True)
        ]


def _cells(points: Floats, spacing: float) -> tuple[Ints, Floats]:
    scaled = points / spacing
    corner = np.floor(scaled)
    whole = corner.astype(np.int64)
    return whole[:, 0] * _ROW + whole[:, 1], scaled - corner


@dataclass(frozen=True)
class Displacement:
    """One step, which can be replayed on any points."""

    nodes: Nodes
    moves: Floats

    def __call__(self, points: Floats) -> Floats:
        return points + self.nodes.basis(points)[0] @ self.moves


def polish_step(sheet: Sheet, most_vertices: int) -> None:
    """Take one damped step towards the exact areas."""
    sizes = _densify(sheet, most_vertices)
    areas = sheet.areas
    targets = sheet.targets(areas)
    spacing = float(np.sqrt(targets.mean()))
    tail, _, area = sheet.mesh.segments
    levels = np.clip(np.ceil(np.log2(spacing / sizes)), 0, FINEST_LEVEL).astype(int)
    depth = np.zeros(len(sheet.points), dtype=int)
    np.maximum.at(depth, tail, levels[area])
    nodes = Nodes.around(sheet.points, depth, spacing)
    basis, *slopes = nodes.basis(sheet.points, slopes=True)

    basis = basis.tocsr()
    responses = [jacobian @ basis for jacobian in _area_jacobians(sheet)]
    normal = responses[0] @ responses[0].T + responses[1] @ responses[1].T
    normal = normal + scipy.sparse.diags_array(RIDGE * normal.diagonal() + 1e-30 * targets)
    solver = scipy.sparse.linalg.splu(
        normal.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    room = np.maximum(np.abs(areas), 1e-3 * targets)
    residual = np.clip(targets - areas, -MOST_SHRINKING * room, MOST_GROWTH * room)
    first_segments = np.flatnonzero(np.diff(area, prepend=-1))
    for _ in range(DAMPING_ROUNDS):
        multipliers = solver.solve(residual)
        moves = np.column_stack([response.T @ multipliers for response in responses])
        gradient = np.sqrt(
            sum(np.einsum("ij,ij->i", *[slope @ moves.astype(np.float32)] * 2) for slope in slopes)
        )
        steepest = np.maximum.reduceat(gradient[tail], first_segments)
        if steepest.max() <= STEEPEST:
            break
        # Ease only the areas that are too steep, so that one of them does not slow the whole map.
        residual *= STEEPEST / np.maximum(steepest / 0.9, STEEPEST)
    moves *= STEEPEST / max(steepest.max(), STEEPEST)
    sheet.deform(Displacement(nodes, moves), sheet.points + basis @ moves)


def _densify(sheet: Sheet, most_vertices: int) -> Floats:
    """Give each polygon edges about as short as it is wide, and return half that width.

    Otherwise a few far-apart vertices reach the target in a way that no bent edge could follow.
    """
    _, _, area = sheet.mesh.segments
    edge = sheet.mesh.edges[2]
    lengths = sheet.mesh.edge_lengths(sheet.points)
    areas = np.maximum(np.abs(sheet.areas), 1e-6 * sheet.shares * sheet.areas.sum())
    sizes = np.maximum(4 * areas / np.bincount(area, lengths[edge]), np.sqrt(areas) / 8) / 2
    if len(sheet.points) < most_vertices:
        longest = np.full(len(lengths), np.inf)
        np.minimum.at(longest, edge, 2 * sizes[area])
        added = np.clip(np.ceil(lengths / longest), 1, MOST_PIECES) - 1
        affordable = min(1, (most_vertices - len(sheet.points)) / max(added.sum(), 1))
        sheet.split(1 + (added * affordable).astype(int))
    return sizes


def _area_jacobians(sheet: Sheet) -> list[Any]:
    """``d area / d x`` and ``d area / d y`` for each area and vertex, from the shoelace formula."""
    tail, head, area = sheet.mesh.segments
    x, y = sheet.points.T
    places, shape = (np.r_[area, area], np.r_[tail, head]), (sheet.mesh.size, len(x))
    return [
        scipy.sparse.csr_array((np.tile(change / 2, 2), places), shape)
        for change in (y[head] - y[tail], x[tail] - x[head])
    ]
