"""``gdf.le.trend(smooth=True, by="cause")``, on simulated causes whose rates are known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import spatial_le as sle
from benchmarks import smoothed_causes
from benchmarks.cause_histories import CAUSES, cause_history, standardised
from benchmarks.histories import chiang, covered
from spatial_le.cli import main
from spatial_le.smoothing import threads
from spatial_le.smoothing.causes import deaths as limits
from spatial_le.trends import smoothing
from tests.examples import quietly

pytestmark = pytest.mark.slow

TRUTH = cause_history(20, 4, 0, size=20_000)
AREAS = TRUTH.areas
COUNTS = TRUTH.counts().astype(dict.fromkeys(["area_id", "sex", "cause", "period"], str))
THREE = COUNTS.assign(cause=COUNTS["cause"].where(COUNTS["cause"].isin(["heart", "rare"]), "other"))
THREE = THREE.groupby(list(THREE)[:5], as_index=False, observed=True).agg(
    {"deaths": "sum", "population": "first"}
)
CELL = ["area_id", "sex", "period", "age"]


def smooth(counts=COUNTS, areas=AREAS, **options):
    usual = {"smooth": True, "seed": 1, "measure": "standardized_rate", "by": "cause"}
    return areas.le.trend(counts, **usual | options)


def of_areas(table):
    return table[table["scope"] == "area"]


@pytest.fixture(autouse=True)
def _flags_are_not_the_subject():
    with quietly():
        yield


@pytest.fixture(scope="module")
def trend():
    with quietly():
        return smooth(within="region", sex=["female", "male", "persons"])


def test_the_causes_add_up_to_the_all_cause_fit(trend):
    every = smooth(within="region", by=None, sex=["female", "male", "persons"])
    for ask, keys in ((sle.Trend.rates, CELL), (lambda t: t.series, ["scope", *CELL])):
        ours, theirs = (ask(t).query("sex != 'persons'").groupby(keys) for t in (trend, every))
        assert_allclose(ours["estimate"].sum(), theirs["estimate"].sum(), rtol=1e-9)


def test_they_add_up_in_every_draw(trend):
    source = trend._source
    ((_, causes, _),), ((_, every, _),) = (
        each.rate_draws(trend._scopes[1]) for each in (source, source.all_causes())
    )
    assert_allclose(causes.sum(axis=0), every[: causes.shape[1]], rtol=1e-5)


def test_it_has_the_plain_trends_rows_and_is_nearer_the_truth(trend):
    plain = smooth(within="region", sex=["female", "male", "persons"], smooth=False, window=1)
    assert list(trend.series) == list(plain.series)
    pd.testing.assert_frame_equal(trend.series.loc[:, :"year"], plain.series.loc[:, :"year"])
    true = standardised(TRUTH.rates)
    ours, theirs = (of_areas(t.series).query("sex != 'persons'") for t in (trend, plain))
    errors = [(t["estimate"].to_numpy().reshape(true.shape) - true) ** 2 for t in (ours, theirs)]
    assert (errors[0].sum(axis=(0, 1, 3)) < errors[1].sum(axis=(0, 1, 3))).all()
    assert 0.9 < covered(ours, true)[true > 0].mean() < 0.99


def test_a_cause_has_no_rate_in_the_sex_years_and_ages_that_it_is_absent_from(trend):
    rates = trend.rates()
    absent = rates.eval(
        "cause == 'prostate' and (sex == 'female' or age < 20) "
        "or cause == 'epidemic' and period < '2003'"
    )
    assert (rates.loc[absent, ["estimate", "lci", "uci"]] == 0).all(axis=None)
    assert rates.loc[absent, "flag"].str.contains("no_deaths").all()
    assert (rates.query("cause == 'epidemic' and period >= '2003' and age > 50")["lci"] > 0).all()
    rise = of_areas(trend.change()).query("cause == 'epidemic'")
    assert set(rise["direction"]) == {"rising"}
    ranks = trend.ranks().query("sex == 'female'").groupby("cause")["estimate"].count()
    assert (ranks["prostate"], ranks["heart"]) == (0, 80)


def test_a_cause_with_one_death_or_none_is_fitted_too():
    heart = THREE.query("cause == 'heart'")
    one = heart.assign(cause="plague", deaths=(np.arange(len(heart)) == 17) * 1.0)
    series = smooth(pd.concat([THREE, one, heart.assign(cause="pox", deaths=0.0)])).series
    whole = series.query("scope == 'all'").groupby("cause")["estimate"].max()
    assert whole["pox"] == 0 < whole["plague"] < 1 and series["uci"].notna().all()


@pytest.mark.full
def test_life_expectancy_without_a_cause_and_its_gain():
    options = {"measure": "life_expectancy", "by": None, "without": "heart", "closure": "chiang"}
    trend, plain = smooth(THREE, **options), smooth(THREE, smooth=False, window=1, **options)
    assert list(trend.series) == list(plain.series)
    every = TRUTH.rates.sum(axis=2)
    left = chiang(every - TRUTH.rates[:, :, list(CAUSES).index("heart")])
    series = of_areas(trend.series)
    gain = series[["gain_lci", "gain_uci"]].set_axis(["lci", "uci"], axis=1)
    assert covered(series, left).mean() > 0.88 < covered(gain, left - chiang(every)).mean()
    assert series["se"].mean() < 0.6 * of_areas(plain.series)["se"].mean()
    gained = smooth(THREE, **options | {"measure": "years_gained"})
    assert_allclose(gained.series["estimate"], trend.series["gain"])
    assert gained.change()["uci"].notna().all() and trend.gap()["uci"].notna().all()


@pytest.mark.parametrize("smoothed", [True, False])
def test_the_causes_behind_a_change_and_a_gap_add_up_to_them(smoothed):
    options = {"within": "region", "smooth": smoothed, "window": 1}
    causes, years = (
        smooth(THREE, **options),
        smooth(THREE, by=None, measure="life_expectancy", **options),
    )
    keys = ["scope", "area_id", "sex"]
    parts = causes.decompose(ages=[0, 65])
    assert set(parts["cause"]) == {"heart", "rare", "other"}
    change = years.change().set_index(keys)["estimate"]
    assert_allclose(parts.groupby(keys)["estimate"].sum()[change.index], change, atol=1e-8)
    gaps = causes.decompose(against="region", period=2002).groupby(["area_id", "sex"])["estimate"]
    series = years.series.query("period == '2002'").set_index(["area_id", "sex"])["estimate"]
    region = AREAS.set_index("area_id")["region"].astype(str)
    true = [series[area, sex] - series[region[area], sex] for area, sex in gaps.groups]
    assert_allclose(gaps.sum(), true, atol=1e-8)


@pytest.mark.full
def test_the_parts_by_cause_cover_those_of_the_true_rates(trend):
    true = TRUTH.counts().assign(deaths=(TRUTH.rates * TRUTH.population).ravel())
    exact = smooth(true, smooth=False, window=1, totals={"cause": []})
    for options in ({}, {"against": "all"}):
        ours, theirs = (
            of_areas(t.decompose(margins=True, ages=[0, 65], closure="chiang", **options)).query(
                "age.isna() and sex != 'persons' and cause != 'all causes'"
            )
            for t in (trend, exact)
        )
        present = (ours["se"] > 0).to_numpy()
        assert 0.88 < covered(ours, theirs["estimate"].to_numpy())[present].mean() < 0.995


@pytest.mark.parametrize("how", ["in the remainder", "blank beside a total"])
@pytest.mark.full
def test_withheld_causes_are_predicted_from_their_total_and_flagged(how):
    area = AREAS["area_id"][int(TRUTH.deaths.sum(axis=(1, 2, 3, 4)).argmin())]
    hidden, total = (
        COUNTS["area_id"] == area,
        COUNTS.groupby(CELL, observed=True)["deaths"].transform("sum"),
    )
    if how == "in the remainder":
        counts = COUNTS.assign(
            deaths=COUNTS["deaths"].mask(hidden, total * (COUNTS["cause"] == "other causes"))
        )
    else:
        totals = COUNTS.assign(deaths=total).query("cause == 'heart'").assign(cause="All causes")
        counts = pd.concat([COUNTS.assign(deaths=COUNTS["deaths"].mask(hidden)), totals])
    series, every = of_areas(smooth(counts).series), of_areas(smooth(by=None).series)
    own = (series["area_id"] == area).to_numpy()
    assert (series["flag"].str.contains("predicted") == own).all()
    assert_allclose(series.groupby(CELL)["estimate"].sum(), every["estimate"])
    true = standardised(TRUTH.rates)
    assert covered(series, true).ravel()[own].mean() > 0.85


@pytest.mark.full
def test_missing_middle_years_are_predicted():
    series, true = (
        of_areas(smooth(COUNTS.query("period != '2002'")).series),
        standardised(TRUTH.rates),
    )
    assert (series["flag"].str.contains("predicted") == (series["period"] == "2002")).all()
    assert covered(series, true)[..., 1][true[..., 1] > 0].mean() > 0.88


@pytest.mark.full
@pytest.mark.parametrize(
    "counts",
    [
        THREE.query("period == '2001'"),
        THREE.query("period == '2001'").drop(columns="period"),
        THREE.query("period == '2001'").assign(period="2001-2003"),
    ],
)
def test_one_period(counts):
    trend = smooth(counts, within="region", benchmark="all")
    every = smooth(counts, by=None, benchmark="all")
    sums = trend.rates().groupby(["area_id", "sex", "age"])["estimate"].sum()
    assert_allclose(sums, every.rates()["estimate"], rtol=1e-9)
    assert "gaussian" in trend.method and not trend.has_change and "20 areas" in repr(trend)
    for table in (trend.gap(), trend.ranks(), trend.decompose(against="region")):
        assert table["uci"].notna().all()
    assert "asr_m" in trend.to_areas(cause="rare")
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(trend)).series, trend.series)


@pytest.mark.full
def test_it_is_saved_whole_and_fitted_no_more(trend, tmp_path, monkeypatch):
    trend.save(tmp_path / "causes.trend")
    monkeypatch.setattr("spatial_le.smoothing.annual.drawn.fit", None)
    loaded = sle.Trend.load(tmp_path / "causes.trend")
    for ask in (lambda t: t.series, sle.Trend.change, sle.Trend.unusual, sle.Trend.gap):
        pd.testing.assert_frame_equal(ask(loaded), ask(trend))


def test_neither_the_cores_nor_the_order_of_the_rows_change_a_figure(monkeypatch):
    first = smooth(THREE, within="region").series
    monkeypatch.setattr(threads, "cores", lambda: 1)
    again = smooth(THREE.sample(frac=1, random_state=0), AREAS[::-1], within="region").series
    first, again = (
        each.set_index(["scope", "cause", *CELL]).sort_index() for each in (first, again)
    )
    pd.testing.assert_frame_equal(first, again, rtol=1e-6)


def test_covariates_act_on_each_cause():
    trend = smooth(THREE, covariates=["deprivation"])
    ratios = trend.rate_ratios().groupby("cause")["estimate"].mean()
    assert ratios["rare"] > ratios["other"] > 1
    held = trend.holding(deprivation=0)
    slopes = [
        np.polyfit(AREAS["deprivation"], np.log(t.to_areas(cause="rare")["asr_m"]), 1)[0]
        for t in (trend, held)
    ]
    assert abs(slopes[1]) < slopes[0] / 3


def test_an_area_whose_cause_takes_its_own_course_is_named():
    rising = (THREE["area_id"] == "a00007") & (THREE["cause"] == "heart")
    extra = rising * (THREE["period"].astype(int) - 2001) * 0.4 * THREE["deaths"]
    found = smooth(THREE.assign(deaths=THREE["deaths"] + extra.round())).unusual()
    assert found.loc[found["p_worse"].idxmax(), ["area_id", "cause", "direction"]].tolist() == [
        "a00007",
        "heart",
        "worse",
    ]


TOTALS = THREE.query("cause == 'heart'").assign(cause="All causes")


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (pd.concat([THREE, TOTALS]), "causes exceed their total for a000.. .*male 200. at age"),
        (
            THREE.replace({"cause": {"heart": "I00-I99", "rare": "I20-I25"}}),
            "'I00-I99', 'I20-I25' overlap",
        ),
        (THREE.assign(cause=THREE["cause"] + THREE["area_id"]), "60 causes.*at most 50"),
    ],
)
def test_bad_causes_are_refused_before_any_fit(counts, message, monkeypatch):
    monkeypatch.setattr(smoothing, "fitted", None)
    with pytest.raises(sle.CountsError, match=message):
        smooth(counts)


def test_too_many_cells_are_refused_before_any_fit(monkeypatch):
    monkeypatch.setattr(smoothing, "fitted", None)
    monkeypatch.setattr(limits, "MOST_CELLS", 9000)
    with pytest.raises(sle.CountsError, match="9,120 cells.*at most 9,000"):
        smooth(THREE)


@pytest.mark.full
def test_causes_that_are_mostly_withheld_are_refused_with_advice_that_works():
    marked = THREE.assign(deaths=THREE["deaths"].astype(object).mask(THREE["deaths"] == 1, "*"))
    with pytest.raises(sle.CountsError, match="Causes are known for .*fill="):
        smooth(marked)
    assert_allclose(smooth(marked, fill=1).series["estimate"], smooth(THREE).series["estimate"])


@pytest.mark.full
def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    THREE.to_csv("causes.csv", index=False)
    AREAS.set_crs(27700).to_file("areas.gpkg")
    line = (
        "trend causes.csv --areas areas.gpkg --smooth --by cause --measure standardized_rate "
        "--within district --within region --benchmark region --seed 1 -o"
    )
    for output in ("t.csv", "t.xlsx", "p.csv --table parts"):
        result = CliRunner().invoke(main, f"{line} {output}".split())
        assert result.exit_code == 0, result.output
    series = smooth(THREE, within=["district", "region"], benchmark="region").series
    assert_allclose(pd.read_csv("t.csv")["uci"], series["uci"], rtol=1e-6)


@pytest.mark.full
def test_the_intervals_cover_for_every_cause_and_its_change():
    found = smoothed_causes.coverage().loc[["areas", "areas: change"]]
    assert found.stack().between(0.92, 0.98).all()
