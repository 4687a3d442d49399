import numpy as np

from spatial_le.spatial.cartogram.rubber_sheet import Forces
from tests.examples import quietly


def test_forces_follow_the_published_formula():
    forces = Forces(centres=np.zeros((1, 2)), radii=np.array([2.0]), masses=np.array([0.5]))
    moved = forces(np.array([[8.0, 0], [0, 1], [0, 0]]))
    np.testing.assert_allclose(moved, [[8 + 0.5 * 2 / 8, 0], [0, 1 + 0.5 * 0.25 * 2.5], [0, 0]])


def test_london_nears_its_sizes_without_folding(london):
    drawn = london.le.cartogram(method="rubber-sheet")
    people = london.filter(regex="^pop_").sum(axis=1)
    error = drawn.area / drawn.area.sum() / (people / people.sum()) - 1
    np.testing.assert_allclose(drawn["area_error"], error, atol=1e-9)
    assert error.abs().mean() < 0.03
    assert drawn.crs is None
    assert drawn.is_valid.all() and drawn.is_valid_coverage()
    assert drawn.le.weights().equals(london.le.weights())


def test_sweden_stops_before_it_folds(real_areas):
    with quietly():
        drawn = real_areas("sweden_municipalities", 2019).le.cartogram(method="rubber-sheet")
    assert drawn.is_valid.all() and drawn.is_valid_coverage()
    assert drawn["area_error"].abs().median() < 0.3
