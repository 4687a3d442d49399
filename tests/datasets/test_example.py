import pytest

import spatial_le as sle


def test_boundaries_are_londons_middle_layer_areas(london):
    assert (len(london), london["borough"].nunique()) == (983, 33)
    assert london.is_valid_coverage()
    assert london.area.sum() / 1e6 == pytest.approx(1572, rel=0.01)


def test_counts_resemble_the_papers_tables(london):
    compared = london.le.compare_closures(["chiang", "brass"], seed=1)
    counts, summary, moran = (
        t.set_index(["sex", "measure"])
        for t in (compared.descriptives, compared.summary, compared.moran)
    )
    # Tables 1, 3 and 9: crude rate, share of deaths at 85+, London's life expectancy, Moran's I.
    for sex, crude, old, e0, i in [
        ("female", 7.75, 0.40, 81.18, 0.393),
        ("male", 7.49, 0.20, 76.49, 0.447),
    ]:
        pooled = counts.loc[sex, "pooled"]
        assert pooled["crude_rate"] == pytest.approx(crude, rel=0.1)
        assert pooled["open_deaths"] / pooled["deaths"] == pytest.approx(old, abs=0.05)
        assert summary.loc[(sex, "chiang"), "pooled"] == pytest.approx(e0, abs=0.5)
        assert moran.loc[(sex, "chiang"), "I"] == pytest.approx(i, abs=0.1)
        assert moran.loc[(sex, "brass"), "I"] > moran.loc[(sex, "chiang"), "I"]
        assert summary.loc[(sex, "brass"), "max"] < summary.loc[(sex, "chiang"), "max"]


def test_estimates_track_the_truth_and_deprivation(london):
    areas = london.le.compute("brass")
    assert (areas["e0_m"] - areas["true_e0_m"]).mean() == pytest.approx(0, abs=0.3)
    assert areas["true_e0_m"].corr(areas["deprivation"]) < -0.7


def test_everything_is_labelled_simulated_until_real_counts_replace_it(london):
    counts = sle.datasets.london_counts()
    for table in (counts, london, london.le.counts(), london.le.dissolve("borough")):
        assert set(table["source"]) == {"simulated"}
    assert "source" not in london.le.join(counts.drop(columns="source"), period=2001)


def test_changing_the_example_does_not_change_the_next_one(london):
    changed = sle.datasets.london()
    changed.loc[0, ["deprivation", "dth_f0"]] = -1
    assert sle.datasets.london().equals(london)
