import itertools

import esda
import numpy as np
import pandas as pd
import pytest
import shapely

import spatial_le as sle
from tests.examples import quietly, squares, voronoi


def test_local_statistics_and_p_values_are_esdas():
    frame = voronoi(150, 0)
    frame["y"] = frame.centroid.x / 400 + np.random.default_rng(0).normal(size=150)
    ours = frame.le.lisa("y", seed=1)
    theirs = esda.Moran_Local(
        frame["y"], frame.le.weights().to_W(), permutations=9999, seed=1, n_jobs=1
    )
    np.testing.assert_allclose(ours["I"], theirs.Is, rtol=1e-10)
    np.testing.assert_allclose(ours["p_value"], 2 * theirs.p_sim, atol=0.05)


def test_p_values_match_a_full_enumeration():
    frame = squares(1, 7).assign(y=[9.0, 4, 7, 1, 2, 0, 3.5])
    ours = frame.le.lisa("y", permutations=99_999, seed=1)["p_value"]
    for area in range(1, 6):
        sums = np.array([sum(pair) for pair in itertools.combinations(frame["y"].drop(area), 2)])
        seen = frame["y"][area - 1] + frame["y"][area + 1]
        assert ours[area] == pytest.approx(
            min(1, 2 * min((sums >= seen).mean(), (sums <= seen).mean())), abs=0.01
        )


def test_every_label():
    y, x = np.divmod(np.arange(400), 20)
    frame = squares(20).assign(y=10.0 * ((x < 5) & (y < 8)) - 10 * ((x > 14) & (y < 8)))
    frame.loc[[62, 77, 390], "y"] = -5, 5, np.nan
    frame.loc[399, "geometry"] = shapely.box(30e3, 0, 31e3, 1e3)
    with quietly():
        found = frame.le.lisa("y", weights=frame.le.weights("queen"), seed=1)
    expected = {
        121: "High-High",
        138: "Low-Low",
        62: "Low-High",
        77: "High-Low",
        310: "Not significant",
        399: "Island",
        390: "Missing",
    }
    assert found["cluster"][list(expected)].to_dict() == expected
    assert found["p_value"][[390, 399]].isna().all()


def test_a_seed_gives_the_same_clusters_in_any_row_order():
    frame = voronoi(60, 0).assign(y=np.random.default_rng(0).normal(size=60))
    pd.testing.assert_frame_equal(
        frame.sample(frac=1, random_state=0).le.lisa("y", seed=1).sort_index(),
        frame.le.lisa("y", seed=1),
    )


def test_random_data_give_almost_no_clusters():
    frame, rng = voronoi(400, 0), np.random.default_rng(0)
    weights = frame.le.weights()
    found = pd.concat(
        frame.assign(y=rng.normal(size=400)).le.lisa("y", weights=weights, seed=n)
        for n in range(20)
    )
    assert 0.04 < (found["p_value"] <= 0.05).mean() < 0.06
    assert (found["cluster"] != "Not significant").mean() < 0.001


def test_a_constant_column_is_refused():
    with pytest.raises(sle.AreasError, match="constant"):
        squares(3).assign(y=1).le.lisa("y")
