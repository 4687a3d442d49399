"""The map as it is being deformed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from spatial_le.arrays import Floats, Ints
from spatial_le.spatial.cartogram.mesh import Mesh

Stage = Callable[[Floats], Floats]


def replay(stages: Sequence[Stage], points: Floats) -> Floats:
    """Carry points on the ground through every deformation so far."""
    for stage in stages:
        points = stage(points)
    return points


@dataclass
class Sheet:
    """A mesh, where its vertices now are, the stages that took them there, and the goal."""

    mesh: Mesh
    points: Floats
    shares: Floats
    stages: list[Stage] = field(default_factory=list)

    @property
    def areas(self) -> Floats:
        return self.mesh.areas(self.points)

    def targets(self, areas: Floats) -> Floats:
        """Each area's share of the present total."""
        return self.shares * areas.sum()

    @property
    def worst_error(self) -> float:
        areas = self.areas
        return float(np.abs(areas / self.targets(areas) - 1).max())

    def deform(self, stage: Stage, moved: Floats) -> None:
        """Record a stage, and where it put the vertices."""
        self.stages.append(stage)
        self.points = moved

    def split(self, pieces: Ints) -> None:
        """Add vertices on the ground and carry them here, so that the sheet stays one transform."""
        if (pieces > 1).any():
            self.mesh = self.mesh.split(pieces)
            added = replay(self.stages, self.mesh.source[len(self.points) :])
            self.points = np.vstack([self.points, added])
