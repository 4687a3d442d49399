"""No small count can be worked out from an atlas, a profile or a workbook.

Each way of trying is first shown to work on the library's own results, which are not protected.
"""

import json
import re
from html import unescape

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import spatial_le as sle
from spatial_le.cli import main
from spatial_le.feedback.findings import Finding
from spatial_le.report import page, workbook
from spatial_le.report.options import ReportOptions
from tests.examples import quietly, square_areas
from tests.report import recovery
from tests.report.county import (
    by_cause,
    layers,
    numbers,
    payload,
    polygons,
    words,
    written,
    yearly_counts,
)

pytestmark = pytest.mark.filterwarnings("ignore::spatial_le.DataWarning")
SWEDEN, DENMARK = "sweden_municipalities/counts.csv", "denmark_municipalities/counts.csv"
KINDS = ("series", "own")
PORTUGAL = "portugal_causes/counts.parquet"


def by_age(frame, prefix):
    """The ages, and a column of counts for each."""
    table = frame.filter(regex=rf"^{prefix}\d+$")
    return np.array([int(name[len(prefix) :]) for name in table]), table.to_numpy()


def is_small(deaths):
    return (deaths >= 1) & (deaths <= 4)


def sheet(frame, folder, name="estimates", **options):
    frame.le.to_workbook(folder / "out.xlsx", **options)
    return pd.read_excel(folder / "out.xlsx", name, engine="calamine", dtype={"area_id": str})


def deaths_between(ages, ex, people):
    """Chiang's table run backwards: e(x) = n (1 + p) / 2 + p e(x + n)."""
    width = np.diff(ages)
    p = (ex[:, :-1] - width / 2) / (ex[:, 1:] + width / 2)
    return np.round(people[:, :-1] * (1 - p) / (width * (1 + p) / 2))


@pytest.mark.full
@pytest.mark.parametrize("suppress", [False, pytest.param(True, marks=pytest.mark.full)])
def test_life_expectancy_at_every_age_gives_no_small_count(sweden, tmp_path, suppress):
    frame = sweden.frame.drop(columns=sweden.frame.filter(regex=r"^e\d*_"))
    frame = frame.le.compute("chiang", sex="female", ages="all", open_age=95, suppress=suppress)
    (ages, deaths), (_, people) = by_age(frame, "dth_f"), by_age(frame, "pop_f")
    small = is_small(deaths[:, :-1])

    def from_workbook(**options):
        table = sheet(frame, tmp_path, **options)
        return table.pivot(index="area_id", columns="age")["estimate"].loc[frame["area_id"]]

    unguarded = from_workbook(counts=True).to_numpy(float).round(1)
    assert (deaths_between(ages, unguarded, people) == deaths[:, :-1])[small].mean() > 0.6
    atlas = [each["estimate"][:290] for each in layers(written(frame, tmp_path), kind="own")]
    for ex in (from_workbook().to_numpy(float), numbers(atlas).T):
        assert not (deaths_between(ages, ex, people) == deaths[:, :-1])[small].any()
        assert not (np.round(people[:, -1] / ex[:, -1]) < 10).any()
        for shown, own in zip(~np.isnan(ex), deaths, strict=True):
            assert (np.add.reduceat(own, np.flatnonzero(shown)) >= 10).all()
        should_have = frame["e0_f"].notna() & (deaths.sum(axis=1) >= 20)
        assert not np.isnan(ex[should_have, 0]).any() and (~np.isnan(ex)).sum() > 3 * len(ex)


def test_two_closures_do_not_give_the_deaths_of_the_open_band(sweden):
    frame, path = sweden.frame, sweden.path
    deaths, people = frame["dth_m95"].to_numpy(), frame["pop_m95"].to_numpy()
    table = frame.le.life_table(open_age=95).query("sex == 'male' and age == 95")
    survivors, beyond = table["lx"].to_numpy() / 100_000, table["ex"].to_numpy()

    def worked_out(calibrated, chiang):
        """Even granted the survivors to 95 and their calibrated years."""
        with np.errstate(all="ignore"):
            found = np.round(people / (beyond + (chiang - calibrated) / survivors))
        return (found == deaths)[is_small(deaths)].mean()

    chiang = frame.le.compute("chiang", open_age=95)["e0_m"]
    assert worked_out(frame["e0_m"].round(1), chiang.round(1)) > 0.4
    own, other = (
        numbers(layers(path, sex="male", method=m)[0]["estimate"]) for m in ("Calibrated", "Chiang")
    )
    assert worked_out(own[:290], other[:290]) == 0
    assert not np.isnan(other[:290][deaths > 50]).any()
    # Nor does a gap, which is the difference of the two figures on show and no more.
    gaps = payload(path)["gaps"]["sexes"]["male"]
    np.testing.assert_allclose(numbers(gaps["total"])[:290], own[:290] - own[-1], atol=1e-9)


@pytest.mark.full
def test_a_tiny_island_has_no_figure_and_no_sign_of_whether_anyone_died(real_areas, tmp_path):
    frame, seen = real_areas("denmark_municipalities", 2019), []
    frame = frame[frame["name"].isin(["Bornholm", "Christiansø", "Dragør", "Tårnby"])]
    frame = frame.reset_index(drop=True)
    island = frame["name"].tolist().index("Christiansø")
    for died in (0, 1, 3):
        frame.loc[island, frame.filter(regex=r"^dth_\w\d").columns] = 0
        frame.loc[island, "dth_m60"] = died
        results = frame.le.compute("calibrated", open_age=85, sex="male").le.standardize(sex="male")
        data = payload(written(results, tmp_path))
        rows = [sheet(results, tmp_path, name) for name in ("estimates", "other measures")]
        own = np.transpose(recovery.per_place(recovery.everything(data, "male"), 5))[island]
        assert {layer["estimate"][island] for layer in data["layers"]} == {None}
        flags = {data["flags"][layer["flag"][island]] for layer in data["layers"]}
        assert flags == {"small_population;suppressed"}
        seen.append([own.tolist(), *(each.query("area_id == '411'").to_numpy() for each in rows)])
    assert len(set(map(str, seen))) == 1


@pytest.fixture(scope="module")
def portugal(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("portugal")
    with quietly():
        causes = sle.read_counts(shared / "data" / PORTUGAL, period=2019)
        frame = gpd.read_file(shared / "data/portugal_municipalities/areas.gpkg")
        frame = frame.le.join(sle.read_counts(causes, sum_over="cause")).le.compute(sex="female")
        for cause in ("respiratory", "external"):
            frame = frame.le.standardize(causes=causes, cause=cause, label=cause, sex="female")
        frame = frame.le.without("external", causes, sex="female")
    counts = causes.query("sex == 'female'")
    deaths = counts.pivot_table("deaths", "area_id", "cause", "sum").loc[frame["area_id"]]
    return frame, counts, deaths, written(frame, folder, causes=causes, within="nuts3")


@pytest.mark.full
@pytest.mark.parametrize("cause", ["respiratory", "external"])
def test_a_ratio_times_the_expected_deaths_is_never_a_small_count(portugal, tmp_path, cause):
    frame, counts, deaths, path = portugal
    counts = counts[counts["area_id"].isin(frame["area_id"])].query("cause == @cause")
    expected = recovery.expected_deaths(counts).groupby(counts["area_id"]).sum()[frame["area_id"]]
    deaths, title = deaths[cause].to_numpy(), f"Standardised mortality ratio from {cause}"
    unguarded = np.round(frame[f"smr_{cause}_f"].round().to_numpy() * expected / 100)
    assert (unguarded == deaths)[is_small(deaths)].mean() > 0.3
    book = sheet(frame, tmp_path, "other measures").query("measure == @title")
    for ratios in (layers(path, measure=title)[0]["estimate"][:278], book["estimate"]):
        hidden = np.isnan(numbers(ratios))
        assert hidden[deaths < 20].all() and not hidden[deaths > 60].any()
    # Nor is a region's total, less its areas that are shown.
    hidden = np.isnan(numbers(layers(path, measure=title)[0]["estimate"][:278]))
    assert pd.Series(deaths)[hidden].groupby(frame["nuts3"]).sum().min() >= 10


@pytest.mark.full
def test_no_part_or_gain_is_given_for_a_cause_with_few_deaths(portugal):
    _, _, deaths, path = portugal
    gaps = payload(path)["gaps"]["sexes"]["female"]
    named = ~np.isnan(numbers(gaps["byCause"]["estimate"]))[:278]
    assert named.sum() > 300 and deaths.to_numpy()[named].min() >= 10
    assert (deaths.to_numpy() * ~named).sum(axis=1)[named.any(axis=1)].min() >= 10
    for each in [each for each in layers(path) if "without" in each["measure"]]:
        shown = ~np.isnan(numbers(each["estimate"][:278]))
        assert shown.any() and deaths["external"][shown].min() >= 20


def test_areas_whose_causes_were_withheld_get_nothing_by_cause(portugal, visit):
    frame, _, _, path = portugal
    data, withheld = payload(path), frame["asr_external_f_flag"].str.contains("suppressed_causes")
    areas = np.flatnonzero(withheld)
    assert len(areas) > 20
    for each in [each for each in data["layers"] if re.search("from|without", each["measure"])]:
        assert {each["estimate"][area] for area in areas} == {None}
        assert not each["verdicts"] or {each["verdicts"]["codes"][n] for n in areas} == {"-"}
    gaps = data["gaps"]["sexes"]["female"]
    assert np.isnan(numbers(gaps["byCause"]["estimate"])[areas]).all()
    area = next(n for n in areas if gaps["total"][n] is not None)
    profile = visit(path, f"#area={frame['area_id'][area]}").text_content("#profile")
    assert "not divided by cause, as the source seems to have withheld" in profile
    assert "those deaths are shared out as they are elsewhere" in words(path)


def test_a_larger_area_less_its_other_areas_is_never_a_small_count(tmp_path):
    areas = square_areas(3, size=8000).assign(district=list("aabbbcccc"))
    areas.loc[0, areas.filter(regex="^pop_").columns] *= 0.04
    areas.loc[0, areas.filter(regex="^dth_").columns] = 0
    areas.loc[0, "dth_m80"] = 3
    path = written(areas.le.compute(sex="male").le.standardize(), tmp_path, within="district")
    for each in layers(path, kind="own", sex="male"):
        assert [value is None for value in each["estimate"]] == [True] * 2 + [False] * 11
    deaths = payload(path)["counts"]["male"]["deaths"]
    assert deaths[0] == 0 and {n % 10 for n in deaths} == {0}


@pytest.mark.parametrize("writer", ["to_report", "to_workbook"])
def test_the_analyst_is_told_what_is_withheld_and_smoothing_brings_it_back(tmp_path, writer):
    areas, path = square_areas(3), tmp_path / ("a.html" if writer == "to_report" else "a.xlsx")
    areas.loc[0, areas.filter(regex="^(dth|pop)_").columns] *= 0.035
    with pytest.warns(sle.DataWarning, match="Withheld 1 estimate from.*smooth"):
        getattr(areas.le.compute(sex="male").le, writer)(path)
    frame = areas.le.compute(sex="male", posterior=areas.le.smooth("gaussian", seed=1))
    if writer == "to_report":
        assert None not in layers(written(frame, tmp_path), kind="own")[0]["estimate"]
    else:
        assert sheet(frame, tmp_path)["estimate"].notna().all()


def test_persons_less_one_sex_is_never_a_small_count(tmp_path):
    areas = square_areas(3, size=400_000)
    areas.loc[0, areas.filter(regex=r"^dth_f(\d|[1-5]\d|60)$").columns] = 0
    areas.loc[0, "dth_f30"] = 2
    for sexes in (["male", "persons"], ["female", "male", "persons"]):
        path = written(areas.le.compute(sex=sexes, ages=[0, 65]), tmp_path)
        (persons,) = layers(path, sex="persons", measure="Life expectancy at 65")
        assert [value is None for value in persons["estimate"]] == [True] + [False] * 9


def test_overlapping_windows_cannot_be_subtracted_in_a_small_area(shared, tmp_path):
    areas = gpd.read_file(shared / "data/denmark_municipalities/areas.gpkg")
    trend = areas.le.trend(shared / "data" / DENMARK, sex="male", closure="calibrated", open_age=85)
    series = [e for e in layers(written(areas, tmp_path, trend=trend)) if e["kind"] in KINDS]
    full = [each["period"] for each in series if not each["overlaps"]]
    assert full == ["2010-2012", "2014-2016", "2017-2019"]
    counts = sle.read_counts(shared / "data" / DENMARK).query("sex == 'male'")
    yearly = counts.pivot_table("deaths", "area_id", "period", "sum").loc[areas["area"]]
    for each in [each for each in series if each["overlaps"]]:
        shown, limited = (~np.isnan(numbers(each[part])) for part in ("estimate", "lci"))
        years = yearly.loc[:, each["period"][:4] : each["period"][-4:]]
        assert shown.sum() > 90 and years[shown[:-1]].min(axis=None) >= 10
        assert limited[-1] and yearly[limited[:-1]].min(axis=None) > 400


def test_a_workbook_of_overlapping_windows_follows_the_same_rule(tmp_path):
    sle.read_counts(yearly_counts(), window=3).to_csv(tmp_path / "counts.csv", index=False)
    line = ["compute", tmp_path / "counts.csv", "-o", tmp_path / "out.xlsx"]
    assert CliRunner().invoke(main, list(map(str, line))).exit_code == 0
    table = pd.read_excel(tmp_path / "out.xlsx", engine="calamine").query("area_id == '0100'")
    assert table["estimate"].notna().all()
    assert set(table.dropna(subset="lci")["period"]) == {"2011-2013", "2014-2016", "2017-2019"}


def decimals(node):
    """The most that any number in some JSON has."""
    return max(map(len, re.findall(r"\d\.(\d+)", json.dumps(node))), default=0)


@pytest.mark.parametrize("name", ["rich", "smoothed"])
def test_an_atlas_holds_no_digit_that_it_does_not_show(request, name):
    path = request.getfixturevalue(name).path
    data = payload(path)
    places = {measure["key"]: measure["places"] for measure in data["measures"]}
    for layer in data["layers"]:
        values = [layer[part] for part in ("estimate", "lci", "uci", "spread")]
        assert decimals(values) <= places[layer["measure"]]
    assert decimals(data["gaps"]) == decimals(data["curves"]["sexes"]["male"]["tilts"]) == 1
    drawings = re.findall(r'data-drawing="(.*?)"', path.read_text("utf-8"))
    assert drawings
    for drawing in (json.loads(unescape(each)) for each in drawings):
        assert decimals(drawing.get("rows")) <= drawing.get("places", 0)
        for series in drawing.get("series", []):
            assert decimals([series.get(part) for part in ("y", "lci", "uci")]) <= 1


def test_a_workbook_holds_only_rounded_estimates_and_limits(tmp_path):
    frame = square_areas(3).le.compute().le.standardize().le.years_of_life_lost()
    for name, places in (("estimates", 1), ("other measures", 0)):
        table = sheet(frame, tmp_path, name).drop(columns=["age", "period"], errors="ignore")
        table = table.select_dtypes("number")
        assert list(table) == ["estimate", "lci", "uci"] and table.notna().all(axis=None)
        assert (table == table.round(places)).all(axis=None)
    assert sheet(frame, tmp_path)["estimate"][1::2].tolist() == frame["e0_m"].round(1).tolist()


def test_a_warning_that_quotes_a_count_is_not_handed_on(tmp_path):
    frame = square_areas(2).le.compute()
    found = [
        Finding("warning", "unknown_age", "In Ward A, 3 deaths are of unknown age."),
        Finding("warning", "partial_year", "The counts of 2019 lack some months."),
    ]
    page.write_report(frame, tmp_path / "out.html", ReportOptions(), found)
    workbook.write_areas(frame, tmp_path / "out.xlsx", found)
    said = pd.read_excel(tmp_path / "out.xlsx", "findings", engine="calamine")
    assert said["code"].tolist() == ["unknown_age", "partial_year"]
    text = " ".join(said["message"])
    assert "lack some months" in text and "3 deaths" not in text + words(tmp_path / "out.html")


def test_a_rare_cause_is_not_named_even_for_all_areas_together(tmp_path):
    counts = yearly_counts().query("period == '2019'")
    causes = by_cause(counts)
    rare = counts.assign(cause="rabies", deaths=0.0)
    rare.iloc[17, rare.columns.get_loc("deaths")] = 2
    frame = polygons().le.join(counts)
    path = written(frame, tmp_path, causes=pd.concat([causes, rare]), deprivation="<i>poverty</i>")
    gaps = payload(path)["gaps"]["sexes"]["female"]
    assert np.isnan(numbers(gaps["byCause"]["estimate"])[:, gaps["causes"].index("Rabies")]).all()
    drawn = " ".join(re.findall(r'data-drawing="(.*?)"', path.read_text("utf-8")))
    assert "Cancer" in drawn and "Rabies" not in drawn


def plain(areas, counts):
    return areas.le.join(counts).le.compute("calibrated", open_age=90), {}


def suppressed(areas, counts):
    return areas.le.join(counts).le.compute("chiang", open_age=90, suppress=True), {}


def modelled(areas, counts):
    frame = areas.le.join(counts)
    fit = frame.le.smooth("gaussian", draws=200, seed=1)
    return frame.le.compute("calibrated", open_age=90, posterior=fit), {"posterior": fit}


def followed(areas, counts):
    return areas, {"trend": areas.le.trend(counts, closure="calibrated", open_age=90)}


def with_causes(areas, counts):
    frame = areas.le.join(sle.read_counts(counts, sum_over="cause"))
    return frame.le.compute("calibrated"), {"causes": counts}


@pytest.mark.parametrize(
    ("source", "years", "make", "size"),
    [
        (SWEDEN, "2019", plain, 4),
        pytest.param(SWEDEN, "2019", plain, 16, marks=pytest.mark.full),
        pytest.param(SWEDEN, "2019", suppressed, 16, marks=pytest.mark.full),
        pytest.param(SWEDEN, "2019", modelled, 16, marks=pytest.mark.full),
        pytest.param(SWEDEN, "2014 2015 2016 2017 2018 2019", followed, 16, marks=pytest.mark.full),
        pytest.param(DENMARK, "2019", plain, 16, marks=pytest.mark.full),
        pytest.param(
            DENMARK, "2014 2015 2016 2017 2018 2019", followed, 16, marks=pytest.mark.full
        ),
        pytest.param(PORTUGAL, "2019", with_causes, 16, marks=pytest.mark.full),
    ],
)
def test_learning_from_simulated_atlases_does_no_better_than_the_headline_figures(
    shared, tmp_path, source, years, make, size
):
    """Any further figure must help a little: 3 points is a twentieth of what a life table adds."""
    counts = sle.read_counts(shared / "data" / source).drop(columns="count_flag", errors="ignore")
    counts = counts[counts["period"].isin(years.split())]
    people = counts.groupby("area_id")["population"].sum().sort_values()
    ids = people.index[(np.linspace(0, 0.8, size) ** 1.5 * len(people)).astype(int)]
    areas, worlds = recovery.likely_worlds(counts, ids, copies=300, seed=1)
    frame, options = make(areas, worlds)
    data = payload(written(frame, tmp_path, **options))

    def with_life_table(data, sex):
        own = worlds[worlds["sex"] == sex]
        keys = [name for name in ("period", "cause", "age") if name in own]
        table = own.pivot(index="area_id", columns=keys, values="deaths").cumsum(axis=1)
        return [table.reindex(data["places"]["ids"]).to_numpy().tolist()]

    guess, found, leaked = (
        recovery.recovered(data, worlds, ids, read)
        for read in (recovery.headlines, recovery.everything, with_life_table)
    )
    assert leaked.simulated > guess.simulated + 0.2
    assert found.simulated < guess.simulated + 0.03
    # The real cells are too few to set two tries against each other, so they check the simulation.
    share = found.simulated
    assert found.real < share + 2 * np.sqrt(share * (1 - share) / found.real_cells)


@pytest.mark.full
def test_life_expectancy_at_65_beside_that_at_birth_would_give_a_few_deaths_under_65(shared):
    """This is why it is withheld so often in a single year, even with no limits."""
    counts = sle.read_counts(shared / "data" / SWEDEN, period=2019).query("sex == 'female'")
    ids = counts.groupby("area_id")["population"].sum().sort_values().index[:120:4]
    _, worlds = recovery.likely_worlds(counts, ids, copies=300, seed=1)
    young = worlds[worlds["age"] < 65].groupby("area_id")["deaths"].sum()
    table = sle.life_expectancy(worlds, ages=[0, 65], open_age=90).set_index(["age", "area_id"])
    at_birth = table.loc[0, ["estimate", "lci", "uci"]].round(1)
    both = at_birth.assign(later=table.loc[65, "estimate"].round(1))

    def guessed(known):
        right = []
        for code in ids:
            deaths = young[young.index.str.startswith(code)]
            found = recovery.guesses(known.loc[deaths.index].to_numpy(), deaths.to_numpy()[:, None])
            right += (found[:, 0] == deaths)[is_small(deaths)].tolist()
        return np.mean(right)

    assert guessed(at_birth) < 0.4 and guessed(both) > 0.7
