"""No document gives a figure that rests on deaths in doubt."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import spatial_le as sle
from spatial_le.cli import main
from tests.examples import in_full, quietly, random_counts
from tests.report.county import (
    YEARS,
    assert_as_shown,
    layers,
    numbers,
    payload,
    polygons,
    words,
    written,
    yearly_counts,
)

pytestmark = pytest.mark.slow
AREA = "0100"


def faulty(factor, areas=(AREA,), year="2019"):
    counts = random_counts(36, size=40_000, periods=list(map(str, YEARS))).query("sex == 'male'")
    codes = dict(zip(counts["area_id"].unique(), polygons()["area_id"], strict=True))
    counts = counts.assign(area_id=counts["area_id"].map(codes)).astype({"deaths": float})
    cells = counts["area_id"].isin(areas) & (counts["period"] == year)
    return counts.assign(deaths=counts["deaths"].mask(cells, (counts["deaths"] * factor) // 1))


def atlas(counts, folder, route, **options):
    with quietly():
        if "trend" in route:
            trend = polygons().le.trend(
                counts, within="district", smooth="smoothed" in route, seed=1, **options
            )
            frame, given = trend.to_areas() if "frame" in route else polygons(), {"trend": trend}
        else:
            frame = polygons().le.join(counts, period="2017-2019")
            given = {"posterior": frame.le.smooth(seed=1)} if "smoothed" in route else {}
            frame = frame.le.compute(**given, **options)
    if "causes" in route:
        third = counts["deaths"] // 3
        causes = {"cancer": third, "other causes": counts["deaths"] - third}
        given["causes"] = pd.concat([counts.assign(cause=c, deaths=d) for c, d in causes.items()])
    return written(frame, folder, deprivation="<i>poverty</i>", within="district", **given)


@pytest.mark.parametrize(
    "route",
    [
        "trend",
        in_full("frame"),
        in_full("frame and trend with causes"),
        in_full("smoothed frame"),
        in_full("smoothed trend"),
    ],
)
def test_nothing_on_the_page_depends_on_what_the_doubted_deaths_are(tmp_path, route):
    """Chiang's closure borrows from no other area, so the two pages must be the very same."""
    pages = []
    for factor in (0.2, 0.4):
        path = atlas(faulty(factor), tmp_path, route, closure="chiang")
        data = payload(path)
        own_method = [each for each in data["layers"] if each["kind"] != "other"]
        pages.append((words(path), own_method, data["gaps"], data["curves"]))
    assert pages[0] == pages[1]
    for layer in data["layers"]:
        if layer["period"].endswith("2019"):
            assert layer["estimate"][0] is None
            assert data["flags"][layer["flag"][0]] == "doubtful_deaths"
    own = layers(path, kind="own")[0]
    assert None not in own["estimate"][1:]
    assert data["counts"]["male"]["deaths"][0] is None
    assert "A figure is left out in 1 area, as the deaths recorded there" in pages[0][0]


def test_the_average_is_that_of_the_sound_areas(tmp_path):
    counts = faulty(3)
    with quietly():
        frame = polygons().le.join(counts, period=2019).le.compute().le.standardize(measures="smr")
        rest = counts.query("period == '2019' and area_id != @AREA")
        whole, ratios = sle.life_expectancy(rest, by=[]), sle.standardized_ratio(rest)
    with pytest.warns(sle.DataWarning, match="Left out figures for 1 area, as the deaths are"):
        frame.le.to_report(tmp_path / "a.html", area="Ward 20")
    expectancy, ratio = layers(written(frame, tmp_path), kind="own")
    assert_as_shown(expectancy["estimate"][-1:], whole["estimate"])
    assert_as_shown(expectancy["estimate"][1:36], frame["e0_m"][1:])
    ratios = ratios.set_index("area_id")["estimate"][frame["area_id"][1:]]
    assert np.abs(numbers(ratio["estimate"][1:36]) - ratios).max() <= 0.5


def test_a_year_that_many_areas_lost_is_left_out_for_all(tmp_path):
    counts = faulty(0.2, polygons()["area_id"][::9])
    path = atlas(counts, tmp_path, "trend")
    assert payload(path)["period"] == "2016-2018"
    assert not re.search("2019", str([each["period"] for each in layers(path)]))
    assert "The deaths recorded for 2019 are in doubt, so periods that include" in words(path)
    with pytest.raises(sle.CountsError, match="Every period holds a year .* period="):
        atlas(counts, tmp_path, "trend", period="2017-2019")


def test_an_atlas_of_nothing_but_doubted_deaths_is_refused(tmp_path):
    with pytest.raises(sle.CountsError, match="every area rest on deaths in doubt.* verified="):
        atlas(faulty(0.5, polygons()["area_id"]), tmp_path, "frame")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "command",
    [
        "compute --period 2019 --results-only -o out.csv",
        "compute --period 2019 -o out.xlsx",
        "trend --window 1 -o out.xlsx",
    ],
)
def test_a_table_to_hand_on_lacks_a_disaster_until_it_is_verified(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    counts = faulty(3).query("period >= '2015'")
    counts.to_csv("counts.csv", index=False)

    def figure(*more):
        name, *options = command.split()
        said = CliRunner().invoke(main, [name, "counts.csv", *options, *more]).stderr
        read = pd.read_csv if "csv" in command else partial(pd.read_excel, engine="openpyxl")
        table = read(options[-1], dtype=str)
        return table.query("area_id == @AREA and period == '2019'").iloc[0], said

    row, said = figure()
    assert pd.isna(row["estimate"]) and row["flag"] == "doubtful_deaths"
    assert said.count("other years with --period, or if right, read them with --verified") == 1
    row, said = figure("--verified", "2019")
    own = sle.life_expectancy(counts.query("period == '2019'"))["estimate"][0]
    assert float(row["estimate"]) == round(own, 1)
    assert "doubt" not in said + row["flag"]


def with_a_tiny_area(counts, code):
    own = counts["area_id"] == code
    counts.loc[own, "population"] = counts.loc[own, "population"] // 500 + 1
    counts.loc[own, "deaths"] = 1.0 * counts[own].eval("age == 80")
    return counts


def test_an_area_in_doubt_hides_no_other_in_a_workbook(tmp_path):
    """The ratios are to the sound areas together, so one of those must go with the tiny one."""
    counts = with_a_tiny_area(faulty(0.2), polygons()["area_id"][3])
    with quietly():
        frame = polygons().le.join(counts, period=2019).le.compute().le.standardize(measures="smr")
        frame.le.to_workbook(tmp_path / "a.xlsx")
    ratios = pd.read_excel(tmp_path / "a.xlsx", "other measures", engine="openpyxl")
    assert ratios["estimate"].isna().sum() == 3


def test_one_sex_of_an_area_that_lacks_the_other_is_not_given_away_by_persons(tmp_path):
    code = polygons()["area_id"][3]
    counts = yearly_counts().query("period == '2019'").astype({"deaths": float})
    counts = with_a_tiny_area(counts, code)
    counts.loc[counts.eval("area_id == @code and sex == 'male' and age == 80"), "deaths"] = np.nan
    with quietly():
        frame = polygons().le.join(counts).le.compute(sex="persons")
        frame = frame.le.standardize(measures="smr", sex="persons")
    assert layers(written(frame, tmp_path))[1]["estimate"].count(None) == 2


def test_an_area_that_is_left_out_hides_no_other(tmp_path):
    """Its district is then a large area and a tiny one, whose deaths a subtraction would give."""
    areas = polygons()
    tiny, large = areas["area_id"][[3, 4]]
    counts = with_a_tiny_area(faulty(0.2), tiny)
    counts.loc[counts["area_id"] == large, ["deaths", "population"]] *= 12
    areas["district"] = np.where(areas["area_id"].isin([AREA, tiny, large]), "Isles", "Main")
    with quietly():
        frame = areas.le.join(counts, period=2019).le.compute().le.standardize(measures="smr")
    path = written(frame, tmp_path, within="district")
    ratio = dict(zip(payload(path)["places"]["ids"], layers(path)[1]["estimate"], strict=True))
    assert ratio["Isles"] is not None
    assert ratio[AREA] is ratio[tiny] is ratio[large] is None


@pytest.mark.parametrize("route", ["trend", in_full("smoothed frame")])
def test_a_larger_area_that_lacks_much_of_itself_has_no_figure(tmp_path, route):
    counts = faulty(0.2, polygons()["area_id"][:2])  # A sixth of the South, and 6% of the whole.
    path = atlas(counts, tmp_path, route)
    names, values = payload(path)["places"]["names"], layers(path, kind="own")[0]["estimate"]
    own = dict(zip(names, values, strict=True))
    assert own["South"] is None and None not in (own["North"], own["All areas"])


@pytest.mark.full
@pytest.mark.parametrize("factor", [0.2, 2.5])
def test_a_smoothed_trend_leaves_out_a_lone_fault_and_keeps_the_averages_change(tmp_path, factor):
    path = atlas(faulty(factor), tmp_path, "smoothed trend")
    assert layers(path, kind="change")[0]["estimate"][-1] is not None
    assert "No area's death rates took a course that clearly differs" in words(path)


def test_a_trends_workbook_quotes_no_count_and_ends_with_a_sound_year(tmp_path):
    faulty(0.02, polygons()["area_id"][::9]).to_csv(source := tmp_path / "c.csv", index=False)
    said = CliRunner().invoke(main, ["trend", str(source), "-o", str(tmp_path / "t.xlsx")]).stderr
    sheets = pd.read_excel(tmp_path / "t.xlsx", sheet_name=None, engine="openpyxl")
    assert re.search(r"has \d deaths", said)
    assert not sheets["findings"]["message"].str.contains(r"\d deaths").any()
    assert set(sheets["change"]["end"]) == {"2016-2018"}
    assert sheets["change"]["estimate"].notna().all()


def slightly_faulty():
    """One area has 3 deaths in 2019, and the others are so large that no sum is in doubt."""
    counts = faulty(1)
    own = counts["area_id"] == AREA
    counts = counts.assign(deaths=np.where(own, 4, 400), population=np.where(own, 400, 40_000))
    lost = own & (counts["period"] == "2019")
    counts.loc[lost, "deaths"] = 3 * (counts.loc[lost, "age"] == 80)
    return counts


def test_the_few_deaths_of_an_area_in_doubt_do_not_follow_from_a_workbooks_whole(tmp_path):
    slightly_faulty().to_csv(source := tmp_path / "c.csv", index=False)
    options = ["--window", "1", "--measure", "standardized_rate", "-o", str(tmp_path / "t.xlsx")]
    CliRunner().invoke(main, ["trend", str(source), *options])
    last = pd.read_excel(tmp_path / "t.xlsx", engine="openpyxl").query("period == 2019")
    assert last.loc[last["estimate"].isna(), "scope"].tolist() == ["area", "area"]


def test_larger_areas_have_the_sound_reference_however_slight_the_doubt():
    with quietly():
        trend = polygons().le.trend(
            slightly_faulty(), window=1, measure="standardized_ratio", within="district"
        )
    expected = trend.series.query("period == '2019'").groupby("scope")["expected"].sum()
    assert expected.tolist() == pytest.approx([expected["area"]] * 3, rel=1e-9)


def test_no_change_is_taken_between_unlike_sets_of_areas(tmp_path):
    """The area in doubt is 8% of the South and 2.8% of the whole, but only in the last window."""
    path = atlas(faulty(0.2), tmp_path, "trend")
    names, values = payload(path)["places"]["names"], layers(path, kind="change")[0]["estimate"]
    change = dict(zip(names, values, strict=True))
    assert change["South"] is change["All areas"] is None
    assert change["North"] is not None
