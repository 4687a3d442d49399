"""Flags on counts: where the checks across years raise them, and how far they travel."""

import geopandas as gpd
import pandas as pd
import pytest

import spatial_le as sle
from spatial_le.counts.counts import as_checked
from tests.examples import quietly
from tests.trends.yearly import by_cause, cell, polygons_for, yearly

COUNTS = yearly(12, 9)
COUNTS.loc[cell(COUNTS, "0002", 2015), "deaths"] //= 4
POLYGONS = polygons_for(COUNTS)
TOUCHED = ["2013-2015", "2014-2016", "2015-2017"]


def doubted(table, column="flag"):
    return table[table[column].str.contains("doubtful_deaths")]


def test_a_collapse_flags_the_windows_that_it_touches_and_names_the_area():
    with pytest.warns(sle.DataWarning, match="0002 Town 2: 2015 has"):
        trend = POLYGONS.le.trend(COUNTS, within="side")
    flagged = doubted(trend.series).groupby("area_id")["period"].unique().map(list)
    assert flagged.to_dict() == {"0002": TOUCHED, "west": TOUCHED, "all": TOUCHED}
    assert doubted(trend.change()).empty
    assert set(doubted(trend.change(end="2015-2017"))["area_id"]) == {"0002", "west", "all"}
    assert trend.findings[["area_id", "period"]].to_numpy().tolist() == [["0002", "2015"]]


def test_lost_deaths_get_an_area_no_verdict():
    with quietly():
        areas = POLYGONS.le.join(COUNTS, period=2015).le.compute(compare="all")
        change = sle.trend(COUNTS, window=1).change(end=2015).query("area_id == '0002'")
    assert areas["e0_m_cmp"].isna().tolist() == (areas["area_id"] == "0002").tolist()
    assert (change["lci"] > 0).all()
    assert set(change["direction"]) == {"unclear"}


def test_a_year_in_doubt_does_not_make_its_area_unusual():
    with quietly():
        row = sle.trend(COUNTS, period="2011-2015").unusual().iloc[1]
    assert (row["direction"], row["flag"]) == ("in line", "doubtful_deaths")


def test_a_step_in_the_population_between_two_windows_flags_their_change():
    counts = yearly(12, 9)
    counts.loc[(counts["area_id"] == "0003") & (counts["period"] >= "2015"), "population"] *= 1.1
    with pytest.warns(sle.DataWarning, match="From 2014 to 2015 the population"):
        change = sle.trend(counts).change().query("scope == 'area' and flag != 'ok'")
    assert set(change["area_id"] + " " + change["flag"]) == {"0003 population_break"}


def test_flags_survive_tidy_counts_a_csv_wide_columns_and_a_shapefile(tmp_path):
    with quietly():
        windows = sle.read_counts(COUNTS, window=3)
        windows.to_csv(tmp_path / "windows.csv", index=False)
        for source in (windows, tmp_path / "windows.csv"):
            flagged = doubted(sle.life_expectancy(source, sex="persons"))
            assert flagged[["area_id", "period"]].to_numpy().tolist() == [
                ["0002", period] for period in TOUCHED
            ]
        assert doubted(sle.life_expectancy(windows, period="2012-2014")).empty
        POLYGONS.le.trend(COUNTS).to_areas("2014-2016").to_file(tmp_path / "areas.shp")
        areas = gpd.read_file(tmp_path / "areas.shp")
        for again in (areas, areas.le.join(), POLYGONS.le.join(areas.le.counts())):
            assert doubted(again.le.standardize(), "asr_f_flag")["area_id"].tolist() == ["0002"]
        sides = areas.le.dissolve("side").le.compute()
        assert doubted(sides, "e0_m_flag")["area_id"].tolist() == ["west"]
        assert "dth_f_flag" not in areas.le.join(COUNTS, period=2011)


@pytest.mark.parametrize(
    ("options", "found"),
    [({}, ["0002"]), ({"period": 2015}, ["0002"]), ({"period": "2011-2014"}, [])],
)
def test_validate_sets_the_chosen_years_against_all_the_others(options, found):
    findings = POLYGONS.le.validate(COUNTS, **options)
    assert findings.query("code == 'doubtful_deaths'")["area_id"].tolist() == found
    assert "unusable" not in set(findings["code"])


def test_validate_finds_a_year_that_all_areas_or_one_lack():
    counts = COUNTS[(COUNTS["period"] != "2012") & ~cell(COUNTS, "0005", 2017)]
    messages = POLYGONS.le.validate(counts).query("code == 'absent_year'")["message"].tolist()
    assert ["2012" in messages[0], "2017" in messages[1], len(messages)] == [True, True, 2]


@pytest.mark.slow
def test_portugals_2014_is_caught_and_its_pandemic_is_not(shared):
    with pytest.warns(sle.DataWarning, match="0707: 2014 has 14 deaths"):
        trend = sle.trend(shared / "data/portugal_municipalities/counts.parquet", window=1)
    years = doubted(trend.series).groupby("scope")["year"].agg(set)
    assert 2014 in years["all"]
    assert years["area"] == {2011, 2013, 2014, 2015, 2024}  # The faulty years, by its source.
    too_many = doubted(trend.series).query("scope == 'area' and year == 2011")
    assert set(too_many["area_id"] + too_many["sex"]) == {f"{n}male" for n in range(1208, 1212)}


@pytest.mark.slow
def test_the_whole_is_flagged_in_the_years_that_are_said_to_have_lost_small_counts(shared):
    folder = shared / "data/portugal_municipalities"
    with pytest.warns(sle.DataWarning, match=r"no deaths in .*2014 \(.*\), 2015 \("):
        trend = gpd.read_file(folder / "areas.gpkg").le.trend(folder / "counts.parquet", window=1)
    women = doubted(trend.series).query("scope == 'all' and sex == 'female'")
    assert set(women["year"]) == {2013, 2014, 2015, 2024}


def test_denmark_raises_nothing(shared):
    with quietly():
        assert sle.trend(shared / "data/denmark_municipalities/counts.csv").findings.empty


def test_a_population_break_is_an_areas_own_whichever_years_are_asked_for(shared):
    path = shared / "data/portugal_municipalities/counts.parquet"
    counts, broken = pd.read_parquet(path, filters=[("period", ">=", 2016)]), []
    with quietly():
        for period in ("2016-2023", "2016-2024", "2019-2023"):
            series = sle.trend(counts, period=period, measure="standardized_rate").series
            last = series.query("scope == 'area' and period == '2021-2023'")
            broken.append(set(last.loc[last["flag"].str.contains("break"), "area_id"]))
    assert broken[0] == broken[1] == broken[2]
    assert 0 < len(broken[0]) < 30


def test_a_step_in_the_whole_population_is_said_once_and_flags_no_area():
    counts = yearly(12, 9)
    counts.loc[counts["period"] >= "2015", "population"] *= 1.03
    with pytest.warns(sle.DataWarning, match=r"all areas together steps by \+3.0% in 2015"):
        trend = sle.trend(counts)
    assert set(trend.series["flag"]) == {"ok"}


DEATHS, PEOPLE = COUNTS.drop(columns="population"), COUNTS.drop(columns="deaths")
ONE_YEAR = {
    "one table": lambda: sle.life_expectancy(COUNTS, period=2015),
    "tidy": lambda: sle.life_expectancy(as_checked(COUNTS.copy()), period="2014-2016"),
    "a rate": lambda: sle.standardized_rate(COUNTS, period=2015),
    "filtered later": lambda: sle.life_expectancy(
        sle.read_counts(COUNTS).query("period == '2015'")
    ),
    "two tables": lambda: sle.life_expectancy(sle.read_counts(DEATHS, PEOPLE, period=2015)),
    "one population": lambda: sle.life_expectancy(
        sle.read_counts(DEATHS, PEOPLE.query("period == '2015'"), period=2015)
    ),
    "undated population": lambda: sle.life_expectancy(
        sle.read_counts(
            DEATHS, PEOPLE.query("period == '2015'").drop(columns="period"), period=2015, years=1
        )
    ),
    "by cause": lambda: sle.standardized_rate(
        by_cause(COUNTS), period=2015, by=["area_id", "cause"]
    ),
    "a lookup": lambda: sle.life_expectancy(
        sle.read_counts(COUNTS, period=2015, lookup={"0003": "0004"})
    ),
    "a join": lambda: (
        POLYGONS.le.join(COUNTS, period=2015).le.compute().rename(columns={"e0_m_flag": "flag"})
    ),
    "a trend's first year": lambda: sle.trend(COUNTS, period="2015-2016", window=1).series.query(
        "scope == 'area' and period == '2015'"
    ),
}


@pytest.mark.parametrize("path", ONE_YEAR)
def test_every_path_checks_its_years_against_the_files_others(path):
    with pytest.warns(sle.DataWarning) as caught:
        assert set(doubted(ONE_YEAR[path]())["area_id"]) == {"0002"}
    assert ": 2015 has" in str(caught[0].message)


def test_a_sound_year_of_a_faulty_file_is_quiet():
    assert set(sle.life_expectancy(COUNTS, period=2016)["flag"]) == {"ok"}
    with pytest.warns(sle.DataWarning, match="no polygon") as caught:
        POLYGONS[2:].le.join(COUNTS, period=2015)
    assert "doubtful" not in str(caught[0].message)


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d[~cell(d, "0004", 2012)],
        lambda d: pd.concat([d, d[cell(d, "0004", 2012)][:1].assign(age="Total", deaths=5000)]),
    ],
    ids=["a lost year", "a total that its parts do not make"],
)
def test_what_a_warning_says_of_an_area_is_in_its_flag(damage):
    counts = yearly(5, 2)
    deaths, people = counts.drop(columns="population"), counts.drop(columns="deaths")
    with pytest.warns(sle.DataWarning, match="0004 female 2012"):
        pooled = sle.read_counts(damage(deaths), people, period="2011-2012")
    assert set(doubted(pooled, "count_flag")["area_id"]) == {"0004"}


def test_the_open_cases_are_flagged(shared):
    folder = shared / "cases/open"
    with quietly():
        shifted = sle.read_counts(folder / "ages_shifted_one_year.csv", period=2021)
        lost = [folder / f"lost_year_{name}.csv" for name in ("deaths", "population")]
        for counts in (shifted, sle.read_counts(*lost, period="2015-2019")):
            assert set(doubted(counts, "count_flag")["area_id"]) == {"Northby"}


def test_verified_years_are_not_doubted_and_the_others_still_are(tmp_path):
    counts = COUNTS.copy()
    counts.loc[cell(counts, "0005", 2012), "deaths"] //= 4
    with quietly():
        flagged = sle.read_counts(counts)  # Its column of flags must not outlast the user's word.
        for source in (counts, flagged):
            trend = sle.trend(source, window=1, verified=2015)
            assert set(doubted(trend.series)["period"]) == set(trend.findings["period"]) == {"2012"}
            pooled = POLYGONS.le.join(source, period="2012-2015", verified="2014-2015").le.compute()
            assert doubted(pooled, "e0_m_flag")["area_id"].tolist() == ["0005"]
    assert doubted(sle.trend(flagged, verified="all").series).empty
    tidy = sle.read_counts(COUNTS, verified=2015)
    tidy.to_csv(tmp_path / "tidy.csv", index=False)
    for again in (tidy, tmp_path / "tidy.csv", sle.read_counts(tidy)):
        with quietly():
            assert doubted(sle.life_expectancy(again, period=2015)).empty
    with quietly():
        assert len(doubted(sle.trend(COUNTS.assign(count_flag="unverified")).series))
    none_died = COUNTS.query("period == '2015'").drop(columns="period")
    none_died.loc[none_died["area_id"] == "0002", "deaths"] = 0
    with quietly():
        for said, count in ((None, 2), ("all", 0)):
            undated = sle.read_counts(none_died, verified=said)
            assert len(doubted(sle.standardized_rate(undated))) == count
    with pytest.raises(sle.OptionError, match="not read from .* Choose from 2011"):
        sle.read_counts(counts, verified=2051)


@pytest.mark.full
def test_lost_deaths_reach_no_neighbour_through_a_fit_or_a_cluster():
    with quietly():
        areas = POLYGONS.le.join(COUNTS, period=2015)
        blank = areas.copy()
        blank.loc[blank["area_id"] == "0002", blank.filter(regex=r"^dth_._\d").columns] = None
        expected = blank.le.compute(posterior=blank.le.smooth(seed=1))["e0_m"]
        clusters = areas.le.compute().le.lisa("e0_m", seed=1)["cluster"]
    with pytest.warns(sle.DataWarning, match="Left out of the fit, and predicted: 1 area"):
        fit = areas.le.smooth(seed=1)
    with quietly():
        pd.testing.assert_series_equal(areas.le.compute(posterior=fit)["e0_m"], expected)
    assert (clusters == "Missing").tolist() == (areas["area_id"] == "0002").tolist()


def test_areas_in_doubt_lower_the_bar_for_no_other():
    counts = yearly(12, 9)
    counts.loc[cell(counts, "0002", 2019), "deaths"] //= 4
    with quietly():
        found = [
            sle.trend(each, window=1, closure="chiang")
            .change()
            .query("scope == 'area' and area_id != '0002'")
            for each in (counts, counts.query("area_id != '0002'"))
        ]
    assert found[0]["p_adjusted"].tolist() == pytest.approx(found[1]["p_adjusted"].tolist())


def test_the_sound_areas_are_set_against_each_other_alone():
    sound = COUNTS.query("period == '2015' and area_id != '0002'")
    with quietly():
        series = POLYGONS.le.trend(COUNTS, window=1, measure="standardized_ratio", within="side")
        found = series.series.query("period == '2015'").set_index(["area_id", "sex"])["estimate"]
        frames = [
            each.le.join(COUNTS, period=2015).le.compute(compare="all", adjust=False)
            for each in (POLYGONS, POLYGONS.query("area_id != '0002'"))
        ]
    cells = sound.groupby(["sex", "age"])
    rate = cells["deaths"].transform("sum") / cells["population"].transform("sum")
    sound = sound.assign(expected=rate * sound["population"]).merge(POLYGONS[["area_id", "side"]])
    for key, rows in (("area_id", sound), ("side", sound.query("side == 'east'"))):
        sums = rows.groupby([key, "sex"])[["deaths", "expected"]].sum()
        assert found[sums.index].tolist() == pytest.approx(sums.eval("100 * deaths / expected"))
    with quietly():
        year = sle.read_counts(COUNTS, period=2015)
        own, named = (sle.standardized_ratio(year, reference=r)["estimate"] for r in (None, year))
    assert named.tolist() == pytest.approx(own.tolist())
    results = [each.query("area_id != '0002'")[["e0_m", "e0_m_cmp"]] for each in frames]
    pd.testing.assert_frame_equal(*results)


@pytest.mark.slow
def test_a_year_in_which_most_areas_lost_small_counts_is_in_doubt_everywhere(shared):
    """The others have an eighth fewer cells of one or two deaths than in their sound years."""
    counts = pd.read_parquet(shared / "data/portugal_municipalities/counts.parquet")
    with quietly():
        found = sle.life_expectancy(counts.query("2010 <= period <= 2018"), period=2014)
    assert len(doubted(found)) == len(found) == 616
