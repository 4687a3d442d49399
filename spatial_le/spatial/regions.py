"""Merge neighbours into as many regions as can each reach a least size: the max-p problem.

Regions grow greedily from the corners of what is left, and then patches of neighbouring regions
are regrown at random, keeping any outcome that has no fewer. The work is sequential by nature,
so it is plain Python over lists.
"""

import heapq
import random
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatial_le.arrays import Floats, Ints, Seed
from spatial_le.feedback.options import generator
from spatial_le.feedback.progress import progress_bar

SWEEPS = 6
FEWEST_TRIES = 400


@dataclass(frozen=True)
class _Map:
    """``sizes`` are shares of the least size, so a region is done when all of its reach 1."""

    neighbours: list[list[int]]
    sizes: list[list[float]]
    rng: random.Random

    def grow(self, areas: Collection[int]) -> list[list[int]] | None:
        """Regions that cover these areas, or ``None`` if some are left with no region to join."""
        free = {a for a in areas if min(self.sizes[a]) < 1}
        regions = [[a] for a in areas if a not in free]
        room = {a: sum(n in free for n in self.neighbours[a]) + self.rng.random() for a in free}
        queue = [(value, a) for a, value in room.items()]
        heapq.heapify(queue)

        def take(area: int) -> None:
            free.remove(area)
            for n in self.neighbours[area]:
                if n in free:
                    room[n] -= 1
                    heapq.heappush(queue, (room[n], n))

        left = []
        while queue:
            if (start := heapq.heappop(queue)[1]) not in free:
                continue
            members, total, edge = [], [0.0] * len(self.sizes[start]), {start}
            while edge and min(total) < 1:
                area = min(edge, key=lambda a: self._cost(total, a, room[a]))
                take(area)
                members.append(area)
                total = [x + y for x, y in zip(total, self.sizes[area], strict=True)]
                edge = {n for n in (*edge, *self.neighbours[area]) if n in free}
            if min(total) >= 1:
                regions.append(members)
            else:
                left.append(members)
        return self._absorb(regions, left)

    def _cost(self, total: list[float], area: int, room: float) -> tuple[bool, float]:
        """Finish with the least to spare; or else take the area most at risk of being cut off."""
        reached = min(x + y for x, y in zip(total, self.sizes[area], strict=True))
        return (False, reached) if reached >= 1 else (True, room)

    def _absorb(self, regions: list[list[int]], left: list[list[int]]) -> list[list[int]] | None:
        """Give each remnant to the smallest region beside it."""
        owner = {area: region for region in regions for area in region}
        while left:
            waiting = []
            for remnant in left:
                beside = [owner[n] for a in remnant for n in self.neighbours[a] if n in owner]
                if beside:
                    smallest = min(
                        beside, key=lambda region: sum(sum(self.sizes[a]) for a in region)
                    )
                    smallest += remnant
                    owner |= dict.fromkeys(remnant, smallest)
                else:
                    waiting.append(remnant)
            if len(waiting) == len(left):
                return None
            left = waiting
        return regions


def max_regions(matrix: Any, sizes: Floats, seed: Seed) -> Ints:
    """Each area's region, given sizes shaped ``(area, measure)`` as shares of the least size.

    Every connected piece of the map must be able to reach that size.
    """
    neighbours = [row.tolist() for row in np.split(matrix.indices, matrix.indptr[1:-1])]
    rng = random.Random(int(generator(seed).integers(2**62)))
    chart = _Map(neighbours, (sizes * (1 + 1e-12)).tolist(), rng)
    owner = {area: region for region in chart.grow(range(len(sizes))) or () for area in region}
    small = np.flatnonzero(sizes.min(axis=1) < 1).tolist()
    tries = max(SWEEPS * int(sizes.min(axis=1)[small].sum()), FEWEST_TRIES) if small else 0
    with progress_bar("Regions", tries) as bar:
        for _ in range(tries):
            around = (owner[n] for a in owner[rng.choice(small)] for n in (a, *neighbours[a]))
            patch = {region[0]: region for region in around}.values()
            regrown = chart.grow([area for region in patch for area in region])
            if regrown is not None and len(regrown) >= len(patch):
                owner |= {area: region for region in regrown for area in region}
            bar.update()
    return np.array([owner[area][0] for area in range(len(sizes))], dtype=int)
