import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from libpysal.graph import Graph

import spatial_le as sle
from tests.examples import quietly, squares, voronoi


def pairs(graph):
    return set(graph.adjacency[graph.adjacency > 0].index)


def with_island():
    frame = squares(3)
    frame.loc[8, "geometry"] = shapely.box(4000, 1100, 5000, 1900)
    return frame


@given(st.integers(5, 60), st.integers(0, 1000), st.booleans())
def test_contiguity_is_libpysals(size, seed, rook):
    frame = voronoi(size, seed).sample(frac=0.8, random_state=seed)
    with quietly():
        ours = frame.le.weights("rook" if rook else "queen")
    theirs = Graph.build_contiguity(frame.set_index("area_id"), rook=rook)
    assert ours.equals(theirs)
    assert ours.unique_ids.tolist() == frame["area_id"].tolist()
    assert (ours.sparse != theirs.sparse).nnz == 0


def test_queen_adds_corners():
    assert set(squares(3).le.weights().neighbors["a000"]) == {"a001", "a003"}
    assert set(squares(3).le.weights("queen").neighbors["a000"]) == {"a001", "a003", "a004"}


def test_nearest_neighbours_are_libpysals():
    frame = voronoi(40, 0)
    theirs = Graph.build_knn(frame.set_index("area_id").centroid, k=4)
    assert pairs(frame.le.weights("knn", k=4)) == pairs(theirs)


def test_islands_are_kept_and_reported_or_linked():
    with pytest.warns(sle.DataWarning, match="1 island: 'a008'"):
        assert with_island().le.weights().isolates.tolist() == ["a008"]
    linked = with_island().le.weights(islands="nearest")
    assert linked.neighbors["a008"] == ("a005",)
    assert "a008" in linked.neighbors["a005"]


@pytest.mark.parametrize("crs", [27700, 4326])
@pytest.mark.parametrize("kind", ["rook", "queen"])
def test_tolerance_recovers_boundaries_digitised_apart(kind, crs):
    exact = squares(4)
    apart = exact.set_geometry(exact.buffer(-0.1, join_style="mitre")).to_crs(crs)
    with pytest.warns(sle.DataWarning, match="16 pieces.*tolerance=1"):
        apart.le.weights(kind)
    assert pairs(apart.le.weights(kind, tolerance=1)) == pairs(exact.le.weights(kind))


def test_tolerance_links_edges_that_share_no_vertex():
    bricks = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 90, 10), shapely.box(20, 10, 60, 20)])
    with pytest.warns(sle.DataWarning, match="vertices differ.*'0 and 1'"):
        bricks.le.weights()
    assert pairs(bricks.le.weights(tolerance=0.1)) == {(0, 1), (1, 0)}


def test_tolerance_recovers_londons_wards_shifted_by_borough(shared):
    wards = gpd.read_file(shared / "data/london_wards/areas.gpkg")
    shift = np.random.default_rng(0).uniform(-0.2, 0.2, (33, 2))[pd.factorize(wards["borough"])[0]]
    moved = [
        shapely.affinity.translate(shape, *by)
        for shape, by in zip(wards.geometry, shift, strict=True)
    ]
    exact, found = (
        pairs(wards.le.weights()),
        pairs(wards.set_geometry(moved, crs=27700).le.weights(tolerance=1)),
    )
    assert len(exact - found) + len(found - exact) <= 0.005 * len(exact)


def test_points_are_refused():
    frame = squares(2)
    with pytest.raises(sle.AreasError, match="no polygon: 'a000'"):
        frame.set_geometry(frame.centroid).le.weights()
