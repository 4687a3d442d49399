"""``gdf.le.trend(smooth=True)``, as users call it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

import spatial_le as sle
from benchmarks import annual_real, annual_simulated
from benchmarks.histories import AGES, Answers, chiang, covered, history, smoothed, tidy
from spatial_le.feedback.findings import gathering
from spatial_le.smoothing.annual import drawn, limits
from spatial_le.smoothing.annual import fit as engine
from tests.examples import quietly

TRUTH = history(24, 7, 0, size=8000)
AREAS = TRUTH.areas.assign(
    half=np.where(TRUTH.areas.centroid.x < 2.5, "west", "east"), third=np.arange(24) % 3
)
COUNTS, TRUE = TRUTH.counts(), chiang(TRUTH.rates)


def smooth(counts=COUNTS, areas=AREAS, **options):
    return areas.le.trend(counts, **{"smooth": True, "seed": 1} | options)


@pytest.fixture(scope="module")
def trend():
    return smooth(within="half", sex=["female", "male", "persons"])


def test_it_has_the_plain_trends_rows_and_columns(trend):
    with quietly():
        plain = AREAS.le.trend(COUNTS, within="half", window=1, sex=["female", "male", "persons"])
        pairs = [(t.series, t.gap(), t.slope_index("third")) for t in (trend, plain)]
    for ours, theirs in zip(*pairs, strict=True):
        assert list(ours) == list(theirs)
        pd.testing.assert_frame_equal(ours.loc[:, :"year"], theirs.loc[:, :"year"])
    assert "smoothing=space-time" in trend.method and trend.diagnostics["converged"]
    ours, theirs = (t.series.query("scope != 'area'") for t in (trend, plain))
    assert (abs(ours["estimate"] - theirs["estimate"]) < 3 * theirs["se"]).all()
    assert (ours["se"] < theirs["se"]).all()


def test_change_uses_the_covariance_between_years(trend):
    answers, change = Answers.of(trend), trend.change()
    years, errors = answers.annual["estimate"], answers.annual["se"]
    np.testing.assert_allclose(answers.change["estimate"][..., 0], years[..., -1] - years[..., 0])
    step = trend.change(2001, 2002).query("scope == 'area'")["se"]
    assert (step < np.hypot(errors[..., 0], errors[..., 1]).ravel()).all()
    p_value = 2 * np.minimum(change["p_decline"], 1 - change["p_decline"])
    adjusted = p_value.groupby([change["scope"], change["sex"]]).transform(false_discovery_control)
    assert ((adjusted <= 0.05) == (change["direction"] == "rising")).all()
    assert set(change["direction"]) == {"rising", "unclear"}
    np.testing.assert_allclose(trend.to_areas()["d0_m"], answers.change["estimate"][:, 1, 0])


def test_a_window_is_the_mean_of_its_years_and_persons_lie_between_the_sexes(trend):
    years = Answers.of(trend).annual["estimate"]
    windows = Answers.of(smooth(window=3)).annual["estimate"]
    np.testing.assert_allclose(windows[..., 1], years[:, :2, 1:4].mean(axis=2))
    assert ((years[:, 1] < years[:, 2]) & (years[:, 2] < years[:, 0])).all()


@pytest.mark.full
def test_the_order_of_the_rows_changes_nothing(trend):
    shuffled = smooth(
        COUNTS.sample(frac=1, random_state=0),
        AREAS.sample(frac=1, random_state=1),
        within="half",
        sex=["female", "male", "persons"],
    )
    group = ["a00003", "a00010", "a00011"]
    for ask in (lambda t: t.series, sle.Trend.unusual, lambda t: t.gap(group=group)):
        one, other = (
            ask(t).set_index([*ask(t).loc[:, :"estimate"]][:-1]) for t in (trend, shuffled)
        )
        pd.testing.assert_frame_equal(one.sort_index(), other.sort_index())


@pytest.mark.parametrize("closure", ["brass", "shrunk", "silcocks", "calibrated"])
def test_with_very_many_deaths_it_gives_any_closures_plain_result(closure):
    people = TRUTH.population[:8, :, :4] * 300
    counts = tidy(
        AREAS["area_id"][:8], TRUTH.years[:4], AGES, people * TRUTH.rates[:8, :, :4], people
    )
    options = {"closure": closure, "ages": [0, 65], "window": 1, "sex": "male"}
    with quietly():
        ours, plain = (smooth(counts, AREAS[:8], smooth=s, **options).series for s in (True, False))
    np.testing.assert_allclose(ours["estimate"], plain["estimate"], atol=0.15)


def test_a_closures_own_error_widens_each_year_and_three_quarters_cancel_from_change():
    vast = COUNTS.assign(
        deaths=(1000 * TRUTH.rates * TRUTH.population).ravel(),
        population=1000 * TRUTH.population.ravel(),
    )
    with quietly():
        ours, plain = (
            Answers.of(smooth(vast, smooth=s, sex="male", closure="calibrated", window=1), "all")
            for s in (True, False)
        )
    np.testing.assert_allclose(ours.annual["se"], plain.annual["se"], rtol=0.05)
    ends = (ours.annual["se"][..., [0, -1]] ** 2).sum()
    assert 0.25 < ours.change["se"].item() ** 2 / ends < 0.3


@settings(max_examples=4)
@given(
    st.sets(st.sampled_from(AGES[1:-1].tolist()), max_size=5),
    st.sampled_from([0, 0, 65]),
    st.sampled_from(["male", "persons"]),
)
def test_any_banding_gives_the_life_expectancy_of_those_bands(cuts, first, sex):
    ages = np.array(sorted({first, 75, 85} | {cut for cut in cuts if cut > first}))
    sexes = slice(1, 2) if sex == "male" else slice(None)
    deaths, expected, people = (
        np.add.reduceat(values, np.searchsorted(AGES, ages), axis=3)
        for values in (TRUTH.deaths, TRUTH.rates * TRUTH.population, TRUTH.population)
    )
    true = chiang(expected[:, sexes].sum(axis=1) / people[:, sexes].sum(axis=1), ages)
    with quietly():
        counts = tidy(AREAS["area_id"], TRUTH.years, ages, deaths, people)
        annual = Answers.of(smooth(counts, ages=first, sex=sex)).annual
    assert covered(annual, true).mean() > 0.85
    assert np.std(annual["estimate"][:, 0] - true) < 0.6 * np.std(true)


def test_missing_cells_years_areas_and_islands_are_predicted_and_flagged():
    counts = COUNTS.query("period != 2004 and area_id != 'a00005'").copy()
    counts.loc[
        counts.eval("area_id == 'a00002' and period == 2002 and age == '70-74'"), "deaths"
    ] = np.nan
    apart = AREAS.set_geometry(AREAS.geometry.where(AREAS.index != 9, AREAS.translate(50)))
    with pytest.warns(sle.DataWarning, match=r"(?s)No area has counts for 2004.*Bridged"):
        trend = smooth(counts, apart, closure="chiang")
    annual, predicted = Answers.of(trend).annual, np.zeros(TRUE.shape, dtype=bool)
    predicted[5] = predicted[:, :, 3] = predicted[2, :, 1] = True
    assert (annual["flag"] == np.where(predicted, "missing_counts;predicted", "ok")).all()
    assert (abs(annual["estimate"] - TRUE) < 4 * annual["se"]).all()
    assert annual["se"][:, 0, 0].argmax() == 5
    assert (annual["se"][:, :, 3] > annual["se"][:, :, 2]).all()
    assert "predicted" in trend.change()["flag"][10]


def test_deaths_that_collapse_are_left_out_unless_they_are_asked_for():
    faulty = COUNTS.eval("area_id == 'a00004' and period == 2007")
    counts = COUNTS.assign(deaths=COUNTS["deaths"].mask(faulty, 0))
    with pytest.warns(sle.DataWarning, match="1 area-year with doubted .* omit_doubted=True"):
        kept = Answers.of(smooth(counts, omit_doubted=False, closure="chiang")).annual
    with gathering() as findings:
        omitted = Answers.of(trend := smooth(counts, omit_doubted=True, closure="chiang")).annual
    assert any("Left out of the fit, and predicted: 1 area-year" in f.message for f in findings)
    with pytest.warns(sle.DataWarning, match="predicted .*: a00004 female 2007"):
        unasked = Answers.of(smooth(counts, closure="chiang")).annual
    np.testing.assert_array_equal(unasked["estimate"], omitted["estimate"])
    assert not covered(kept, TRUE)[4, :, -1].any() and covered(omitted, TRUE)[4, :, -1].all()
    assert {"predicted", "doubtful_deaths"} <= set(omitted["flag"][4, 0, -1].split(";"))
    assert "omit_doubted=True" in trend.method
    with pytest.warns(sle.DataWarning, match="doubtful_deaths"):
        gap = trend.gap(group=["a00004", "a00020"])
    assert gap["flag"].str.contains("doubtful_deaths").equals(gap["year"] == 2007)


@pytest.mark.full
def test_a_regional_shock_is_fitted_unasked_and_pointed_out_if_that_is_declined():
    truth = history(100, 10, 0, size=10_000, regional_shock=True)
    with pytest.warns(sle.DataWarning, match="In 2007, .* Drop shocks= to have it fitted"):
        series = smooth(truth.counts(), truth.areas, shocks=[], closure="chiang").series
    assert (series["flag"] == "unnamed_shock").equals(
        series.eval("year == 2007 and scope != 'all'")
    )
    declined, named, found = (annual_simulated.scores(truth, shocks=y) for y in ([], 2007, None))
    for fitted in (named, found):
        assert fitted["shock fitted"] and not fitted["shock warning"]
        assert declined["bad year"] < 0.85 < 0.9 < fitted["bad year"]


def test_lone_breaks_are_named_with_the_unsmoothed_test_beside_them():
    truth = history(60, 12, 0, size=20_000, trends="shared", breaks=3)
    unusual = smoothed(truth)[0].unusual()
    right = np.where(truth.broken, np.where(truth.rise > 0, "worse", "better"), "in line")
    for column in ("direction", "direction_unsmoothed"):
        assert (unusual[column] == right)[truth.broken].all()
        assert (unusual[column] != right).mean() < 0.05
    p_worse = unusual["p_worse"]
    named = false_discovery_control(2 * np.minimum(p_worse, 1 - p_worse)) <= 0.1
    named |= (unusual["direction_unsmoothed"] == "worse") & (p_worse > 0.975)
    assert ((unusual["direction"] == "worse") == (named & (p_worse > 0.5))).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "2001-2002"}, "needs 3 years or more .* not 2"),
        ({"areas": AREAS[:4]}, "needs 5 or more with counts, not 4"),
        ({"shocks": [2020]}, "shocks= names 2020, but the counts are for 2001 to 2007"),
        ({"shocks": "covid"}, "shocks= names 'covid'"),
        ({"shocks": True}, "shocks= names True"),
        ({"shocks": "2002-2006"}, "names 5 years, and these counts allow 4"),
        ({"counts": COUNTS.query("period != 2003"), "shocks": 2003}, "Drop it from shocks="),
        ({"measure": "standardized_rate", "max_age": 3}, "not the start of an age band"),
        ({"zero_deaths": 0.7}, "never zero"),
        ({"interval": "monte-carlo"}, "A model gives its own intervals"),
        ({"omit_doubted": "no"}, "True or False"),
        ({"ages": 3}, "not the start of an age band"),
        ({"window": 8}, "longer than the counts"),
        (
            {"counts": COUNTS.assign(deaths=COUNTS["deaths"].mask(COUNTS["period"] == 2007))},
            "does not forecast. Pass period='2001-2006'",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused_before_any_fit(options, message, monkeypatch):
    monkeypatch.delattr(drawn, "fit")
    with pytest.raises(sle.SpatialLEError, match=message):
        smooth(**options)


@pytest.mark.parametrize("limit", ["MOST_AREAS", "MOST_YEARS", "MOST_AREA_YEARS", "MOST_CELLS"])
def test_a_problem_past_a_limit_is_refused(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 6)
    with pytest.raises(sle.CountsError, match="the model takes at most 6"):
        smooth()


def test_the_gap_of_areas_that_the_model_chose_needs_no_caveat(trend):
    assert set(trend.gap()["flag"]) == {"ok"}
    assert set(trend.gap(group=AREAS["area_id"][:6])["flag"]) == {"ok"}


def test_a_fit_that_does_not_converge_warns_and_flags_every_result(monkeypatch):
    monkeypatch.setattr(engine, "MOST_ROUNDS", 2)
    with pytest.warns(sle.DataWarning, match="not converged in 2 rounds"):
        trend = smooth(sex="male", closure="chiang")
    with quietly():
        tables = [trend.series, trend.change(), trend.unusual(), trend.gap(group=["a00004"])]
        tables += [trend.gap(), trend.ranks(), trend.rates(), trend.slope_index("third")]
    assert all(set(table["flag"]) == {"not_converged"} for table in tables)
    assert not trend.diagnostics["converged"]


def test_deaths_that_vary_too_much_are_reported():
    with pytest.warns(sle.DataWarning, match="vary (1\\.9|2\\.0) times as much"):
        doubled = smooth(COUNTS.assign(**2 * COUNTS[["deaths", "population"]]))
    assert doubled.series["flag"].str.contains("poor_fit").all()


def test_counts_that_no_rates_could_give_are_refused():
    people = COUNTS["population"] * np.where(COUNTS["area_id"] == "a00003", 1000, 1)
    for omit_doubted in (None, False, True):
        with pytest.raises(sle.CountsError, match="cannot be fitted: 'a00003' had over 20 times"):
            smooth(COUNTS.assign(population=people), omit_doubted=omit_doubted)
    with quietly():
        assert smooth(COUNTS.query("area_id != 'a00003'")).series["estimate"].max() < 90


@pytest.mark.full
def test_coverage_and_false_discoveries_on_truths_that_are_not_the_models():
    differ, shared = (
        pd.DataFrame(
            annual_simulated.scores(history(100, 12, seed, trends=trends)) for seed in range(4)
        ).mean()
        for trends in ("differ", "shared")
    )
    assert differ[["annual", "change"]].between(0.94, 0.99).all()
    assert differ["model called"] > 5 and differ["model false"] <= 0.05 * differ["model called"]
    assert (shared[["annual", "change"]] >= 0.95).all() and shared["model called"] < 1
    assert not differ["shock warning"] and not shared["other warning"]


@pytest.mark.slow
def test_smoothing_does_not_flatten_the_slope_index_or_a_fixed_groups_gap():
    truth = history(100, 6, 0, size=1500, deprived=True)
    for name, (errors, holds) in annual_simulated.pooled_results(truth).items():
        assert abs(errors.mean()) < 0.5 and holds.mean() >= 0.75, name


@pytest.mark.full
def test_the_limits_of_the_lowest_fifths_gap_cover():
    maps = [history(150, 10, seed, deprived=True) for seed in range(20)]
    holds = [annual_simulated.pooled_results(each)["Gap of the lowest fifth"][1] for each in maps]
    assert 0.92 <= np.mean(holds) <= 0.99


@pytest.mark.full
def test_thinned_denmark_beats_chiang_and_rolling_windows(shared):
    rmse = annual_real.rmse(annual_real.Country.named("Denmark"), thinnings=1)
    assert rmse["Model"]["annual"] <= 0.25 * rmse["Chiang"]["annual"]
    assert (rmse["Model"] <= [0.5, 0.45] * rmse["Rolling"]).all()
