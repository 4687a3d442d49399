"""The deaths that a figure rests on, and the sums that tie such sets together in any one place."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import permutations
from typing import TypeAlias

import numpy as np
import scipy

from spatial_le.arrays import Floats, Objects

# Some positions on each axis of a place's deaths: sex, cause, year and age band.
Box: TypeAlias = tuple[frozenset[int], ...]
# Boxes by their number, with weights under which their deaths add up to zero.
Equation: TypeAlias = dict[int, float]

ZERO = 1e-8


def deaths_in(deaths: Objects, boxes: Sequence[Box]) -> Floats:
    """Sum deaths shaped ``(place, *axes)`` to ``(place, box)``."""
    positions = []
    for axis in reversed(range(deaths.ndim - 1)):
        sets = list(dict.fromkeys(box[axis] for box in boxes))
        members = _members(sets, range(deaths.shape[-1]))
        deaths = np.moveaxis(deaths @ members.T, -1, 1)
        positions.append([sets.index(box[axis]) for box in boxes])
    flat = np.ravel_multi_index(positions[::-1], deaths.shape[1:])
    return deaths.reshape(len(deaths), -1)[:, flat]


def differences(boxes: Sequence[Box]) -> list[Box]:
    """The further boxes whose deaths follow by subtraction, as 75+ does from all ages and 0-74."""
    atoms = _atoms(boxes)
    basis = _vectors(boxes, atoms)[_independent(boxes, atoms)]
    solver = np.linalg.pinv(basis)
    # A box is a combination of the others just if it is blind to any change that they all are.
    change = np.random.default_rng(0).standard_normal((len(solver),))
    unseen = (change - solver @ (basis @ change)).reshape([len(each) for each in atoms])
    candidates = [_pieces({box[axis] for box in boxes}, each) for axis, each in enumerate(atoms)]
    for sets, each in zip(candidates, atoms, strict=True):
        unseen = np.tensordot(unseen, _members(sets, map(min, each)), axes=(0, 1))
    found = [
        tuple(sets[at] for sets, at in zip(candidates, index, strict=True))
        for index in np.argwhere(np.abs(unseen) < ZERO)
    ]
    given = {*boxes}
    if not (found := [box for box in found if box not in given]):
        return []
    subtracts = (_vectors(found, atoms) @ solver).min(axis=1) < -ZERO
    return [box for box, wanted in zip(found, subtracts, strict=True) if wanted]


def equations(boxes: Sequence[Box]) -> list[list[Equation]]:
    """Every way in which some boxes' deaths give another's.

    There is a family for each axis, of totals (weight -1) with their parts, and then the rest.
    """
    families = [list(_sums(boxes, axis)) for axis in range(len(boxes[0]))]
    atoms = _atoms(boxes)
    vectors, basis = _vectors(boxes, atoms), _independent(boxes, atoms)
    solver, rest = np.linalg.pinv(vectors[basis]), []
    # A total of two axes has two sums, which are one equation only if the parts' parts are there.
    known = _matrix([each for family in families for each in family], len(boxes))
    free = scipy.linalg.null_space(known) if len(known) else np.eye(len(boxes))
    for number in sorted(set(range(len(boxes))) - set(basis)):
        weights = np.zeros(len(boxes))
        weights[basis], weights[number] = vectors[number] @ solver, -1
        if np.abs(weights @ free).max() > ZERO:
            rest.append(
                {int(at): round(weights[at], 9) for at in np.flatnonzero(abs(weights) > ZERO)}
            )
    return [*families, rest]


def are_tied(some: Sequence[Box], others: Sequence[Box]) -> bool:
    """Whether any combination of some boxes' deaths is also one of the others'."""
    both = [*some, *others]
    one, other, joint = (len(_independent(each, _atoms(each))) for each in (some, others, both))
    return one + other > joint


def _sums(boxes: Sequence[Box], axis: int) -> Iterator[Equation]:
    """Each box that is cut along this axis into others, by its smallest such parts."""
    alike = defaultdict(list)
    for number, box in enumerate(boxes):
        alike[box[:axis] + box[axis + 1 :]].append((box[axis], number))
    for group in alike.values():
        group.sort(key=lambda each: (len(each[0]), sorted(each[0])))
        for total, number in group:
            left, parts = total, {}
            for part, at in group:
                if part != total and part <= left:
                    left, parts[at] = left - part, 1.0
            if not left:
                yield parts | {number: -1.0}


def _independent(boxes: Sequence[Box], atoms: Sequence[Sequence[frozenset[int]]]) -> list[int]:
    """The numbers of some boxes from which all follow. None is a plain sum of others."""
    totals = {
        at
        for axis in range(len(atoms))
        for equation in _sums(boxes, axis)
        for at, weight in equation.items()
        if weight < 0
    }
    parts = [at for at in range(len(boxes)) if at not in totals]
    vectors = _vectors([boxes[at] for at in parts], atoms)
    upper, order = scipy.linalg.qr(vectors.T, mode="r", pivoting=True)
    return sorted(parts[at] for at in order[: (np.abs(upper.diagonal()) > ZERO).sum()])


def _atoms(boxes: Sequence[Box]) -> list[list[frozenset[int]]]:
    """For each axis, the sets of positions that no box tells apart."""
    atoms = []
    for sets in map(set, zip(*boxes, strict=True)):
        alike = defaultdict(list)
        for position in sorted(frozenset().union(*sets)):
            alike[frozenset(each for each in sets if position in each)].append(position)
        atoms.append(list(map(frozenset, alike.values())))
    return atoms


def _pieces(sets: set[frozenset[int]], atoms: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    less = {outer - inner for outer, inner in permutations(sets, 2) if inner < outer}
    return sorted({*sets, *atoms, *less}, key=sorted)


def _members(sets: Iterable[frozenset[int]], positions: Iterable[int]) -> Floats:
    positions = list(positions)
    return np.array([[at in each for at in positions] for each in sets], dtype=float)


def _vectors(boxes: Sequence[Box], atoms: Sequence[Sequence[frozenset[int]]]) -> Floats:
    """Which combinations of atoms each box holds."""
    axes = [
        _members((box[axis] for box in boxes), map(min, each)) for axis, each in enumerate(atoms)
    ]
    return reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(boxes), -1), axes)


def _matrix(rows: Sequence[Equation], size: int) -> Floats:
    matrix = np.zeros((len(rows), size))
    for row, equation in zip(matrix, rows, strict=True):
        row[list(equation)] = list(equation.values())
    return matrix
