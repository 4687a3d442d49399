import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatial_le as sle
from tests.examples import covers

CLASSES = pd.DataFrame(
    {"class": ["I", "II", "IV", "V"], "deaths": [8, 12, 30, 10], "births": [3000, 3000, 3000, 1000]}
)


def test_rates_have_wilsons_limits():
    found = sle.infant_mortality(CLASSES).iloc[3]
    limits = stats.binomtest(10, 1000).proportion_ci(method="wilson")
    assert found["class"] == "V"
    assert (found["estimate"], found["lci"], found["uci"]) == pytest.approx(
        (10, 1000 * limits.low, 1000 * limits.high)
    )


def test_pooling_leaves_totals_out():
    total = pd.DataFrame({"class": ["Total"], "deaths": 60, "births": 10_000})
    with pytest.warns(sle.DataWarning, match="totals"):
        assert sle.infant_mortality(pd.concat([CLASSES, total]), by=[])["births"].tolist() == [
            10_000
        ]


def test_the_gap_of_the_manual_classes():
    found = sle.infant_mortality_gap(CLASSES, by="class", group=["IV", "V"]).iloc[0]
    assert (found["estimate"], found["relative"]) == pytest.approx((10 - 6, 4 / 6))
    with pytest.raises(sle.CountsError, match="empty"):
        sle.infant_mortality_gap(CLASSES, by="class", group="VI")


def test_impossible_rows_are_flagged():
    with pytest.warns(sle.DataWarning, match="more infant deaths than births"):
        found = sle.infant_mortality(
            CLASSES.assign(births=[5, 0, np.nan, 1000], deaths=[8, 0, 1, 0])
        )
    assert found["flag"].tolist() == ["deaths_exceed_births", "no_births", "missing_counts", "ok"]
    assert found["estimate"].isna().tolist() == [True, True, True, False]


def test_rates_and_gaps_cover():
    births = np.tile([8000, 24_000], 5000)
    deaths = np.random.default_rng(0).binomial(births, np.tile([0.008, 0.004], 5000))
    table = pd.DataFrame(
        {
            "period": [f"p{n // 2}" for n in range(10_000)],
            "group": ["a", "b"] * 5000,
            "deaths": deaths,
            "births": births,
        }
    )
    assert covers(sle.infant_mortality(table).query("group == 'a'"), 8)
    gaps = sle.infant_mortality_gap(table, by="group", group="a")
    assert covers(gaps, 8 - 5) and covers(gaps, 3 / 5, "relative_")


def test_years_and_sexes_pool_and_births_count_once():
    index = pd.MultiIndex.from_product(
        [[2018, 2019], ["M", "F"], ["x", "y"]], names=["Year", "sex", "cause"]
    )
    table = pd.DataFrame({"deaths": 2, "births": 1000}, index)
    found = sle.infant_mortality(table, by=[], sex="persons", period="2018-2019")
    assert found[["deaths", "births"]].to_numpy().tolist() == [[16, 4000]]
