import numpy as np
import pytest
from scipy import stats

import spatial_le as sle
from spatial_le.studies.normality import royston_p
from tests.examples import quietly, square_areas


@pytest.fixture(scope="module")
def compared(london):
    periods = ["2001-2005", "2001-2002", "2003-2004", "2005-2006"]
    with quietly():
        return london.le.compare_closures(
            counts=sle.datasets.london_counts(), periods=periods, seed=1
        )


def row(table, sex="male", measure="brass", period="2001-2005"):
    return table.set_index(["period", "sex", "measure"]).loc[period, sex, measure]


def test_tables_agree_with_direct_calculations(london, compared):
    brass, chiang = london.le.compute("brass"), london.le.compute()
    people = london.filter(like="pop_m").sum(axis=1)
    assert row(compared.descriptives, measure="open_deaths")["max"] == london["dth_m85"].max()
    assert row(compared.summary)["weighted_mean"] == pytest.approx(
        np.average(brass["e0_m"], weights=people)
    )
    whole = sle.life_expectancy(london.le.counts(), by=[], closure="brass", sex="male")
    assert row(compared.summary)["pooled"] == pytest.approx(whole["estimate"][0])
    assert row(compared.differences)["min"] == pytest.approx((brass["e0_m"] - chiang["e0_m"]).min())
    assert row(compared.normality)["kurtosis"] == pytest.approx(stats.kurtosis(brass["e0_m"]) + 3)
    rank = stats.spearmanr(brass["e0_f"], brass["e0_m"]).statistic
    assert row(compared.correlation, "female-male")["spearman"] == pytest.approx(rank)
    assert row(compared.moran)["I"] == pytest.approx(brass.le.moran()["I"]["e0_m"])


def test_stability_pairs_periods_that_follow_each_other(compared):
    pairs = compared.stability[["period", "next_period"]].drop_duplicates().to_numpy().tolist()
    assert pairs == [["2001-2002", "2003-2004"], ["2003-2004", "2005-2006"]]


# The London closure paper's Table 5: the p-values of skewness, kurtosis and the joint test.
@pytest.mark.parametrize(
    ("skew", "peak", "joint"), [(0.005, 0.175, 0.011), (0.013, 0.815, 0.044), (0.043, 0.431, 0.096)]
)
def test_the_joint_test_gives_the_papers_p_values(skew, peak, joint):
    def at(step):
        return royston_p(sum(stats.norm.isf((p + step) / 2) ** 2 for p in (skew, peak)), 625)

    assert at(-0.0005) - 0.0005 <= joint <= at(0.0005) + 0.0005


def test_it_displays_and_says_that_it_is_simulated(compared):
    assert "(simulated counts)" in repr(compared)
    assert compared._repr_html_().count("<table") == 7


def test_two_settings_of_one_closure_stay_apart():
    compared = square_areas().le.compare_closures(["brass", sle.Brass(fit_from=60)], seed=1)
    assert compared.differences["measure"][0] == "brass(standard=england-2001, fit_from=60)"
    assert compared.stability.empty
