"""A release gives no figure that rests on deaths in doubt."""

import pytest

from tests.release.conftest import DATA, PLAIN
from tests.report.county import layers

pytestmark = pytest.mark.slow
MEASURE = '[[measure]]\nname = "life_expectancy"\nwindow = 1\nsex = "male"\n'


def lose_deaths(office, year, areas):
    """Four fifths of those of the largest areas, whose codes are returned."""
    counts = office.counts
    codes = counts.groupby("area_id")["population"].sum().nlargest(areas).index
    lost = counts["area_id"].isin(codes) & (counts["period"] == year)
    office.save(counts.assign(deaths=counts["deaths"].mask(lost, counts["deaths"] // 5)))
    return codes


@pytest.mark.full
def test_an_area_in_doubt_is_withheld_with_all_that_rests_on_it_until_verified(office):
    (code,) = lose_deaths(office, "2020", 1)
    office.run(DATA + MEASURE + '[output]\nmaps = "none"\n')
    last = office.table().query("period == '2020'").set_index("area_id")
    blank = last[last["flag"].str.contains("doubtful_deaths")]
    assert {code, "all"} <= set(blank.index) and len(blank) == 4
    assert blank[["estimate", "lci", "uci", "deaths"]].isna().all(axis=None)
    assert office.table("changes").set_index("area_id")["estimate"][blank.index].isna().all()
    assert office.table("inequality").query("period == '2020'")["estimate"].isna().all()
    on_page = layers(office.folder / "atlas.html", period="2020")[0]["estimate"]
    assert sorted(v for v in on_page if v) == sorted(last["estimate"].dropna())

    office.run(DATA + "verified = 2020\n" + MEASURE + PLAIN)
    last = office.table().query("period == '2020'").set_index("area_id")
    assert last["estimate"][blank.index].notna().all()


@pytest.mark.parametrize("year", ["2018", "2020"])
def test_an_unsound_year_has_no_figure_and_ends_no_series(office, year):
    lose_deaths(office, year, 3)
    office.run(DATA + MEASURE + PLAIN)
    given = set(office.table().dropna(subset="estimate")["period"])
    assert given == set(office.counts["period"]) - {year}
    changes = office.table("changes").query("scope == 'all'").iloc[0]
    assert str(changes["end"]) == max(given) and changes.notna()["estimate"]


def test_an_area_in_doubt_hides_no_small_count(office):
    """It has the fewest deaths after the tiny one, and so would be the cheapest to withhold."""
    counts = office.counts.assign(deaths=3, population=office.counts["population"] + 500)
    tiny, doubted = counts["area_id"].unique()[:2]
    one = (counts["age"] == 80) & (counts["cause"] == "heart")
    counts.loc[counts["area_id"] == tiny, ["deaths", "population"]] = [0, 5]
    counts.loc[(counts["area_id"] == tiny) & one, "deaths"] = 1
    counts.loc[counts.eval("area_id == @doubted and period == '2020' and age > 5"), "deaths"] = 0
    office.save(counts)
    measure = MEASURE.replace("life_expectancy", "standardized_ratio")
    rows = office.run('[data]\ncounts = "counts.csv"\n' + measure + PLAIN).estimates
    blank = rows.query("period == '2020' and scope == 'area' and estimate.isna()")
    assert blank["flag"].str.contains("doubtful_deaths").sum() == 1
    assert {tiny, doubted} < set(blank["area_id"])


@pytest.mark.parametrize(
    ("name", "scopes"), [("standardized_rate", {"area"}), ("standardized_ratio", {"area", "all"})]
)
def test_the_few_deaths_of_an_area_in_doubt_do_not_follow_from_the_whole(office, name, scopes):
    """It has 3 where 76 are usual, which is too slight to put the whole in doubt."""
    own = office.counts["area_id"] == office.counts["area_id"].iloc[0]
    counts = office.counts.assign(deaths=30 - 29 * own, population=30_000 - 29_000 * own)
    lost = own & (counts["period"] == "2020")
    counts.loc[lost, "deaths"] = 3 * counts[lost].eval("age == 80 and cause == 'heart'")
    office.save(counts)
    measure = MEASURE.replace("life_expectancy", name)
    rows = office.run('[data]\ncounts = "counts.csv"\n' + measure + PLAIN).estimates
    blank = rows.query("period == '2020' and estimate.isna()")
    assert set(blank["flag"]) == {"doubtful_deaths;suppressed", "suppressed"}
    assert set(blank["scope"]) == scopes  # A ratio tells the sound total.
