"""Every figure of a profile agrees with the others, read from the page, for every area."""

import re
from functools import cache

import geopandas as gpd
import numpy as np
import pytest

import spatial_le as sle
from tests.examples import in_full, quietly
from tests.report.county import by_cause, layers, number, written

pytestmark = pytest.mark.slow
READ_PROFILES = """async (links) => {
  const all = (from, selector) => [...from.querySelectorAll(selector)];
  const text = (from, selector) => from.querySelector(selector)?.textContent ?? "";
  const profiles = [];
  document.body.hidden = true; // Laying each profile out would take most of the time.
  for (const link of links) {
    await new Promise((done) => {
      addEventListener("hashchange", done, { once: true });
      location.hash = link;
    });
    const page = document.getElementById("profile");
    const rows = all(page, ".figures tbody").map((group) =>
      all(group, "tr:not(.group)").map((row) => ({
        title: text(group, ".group"), own: text(row, ".lead"), limits: text(row, ".limits"),
        verdict: text(row, ".called"), average: all(row, ".other").at(-1).textContent,
      })));
    profiles.push(...all(page, ".card").map((card, n) => ({
      name: text(page, "h1"), sex: text(card, "h3"), figure: text(card, ".figure"),
      caution: text(card, ".caution"), rows: rows.map((group) => group[n]),
      gap: all(page, ".gap h3")[n]?.textContent ?? "",
      excuses: all(all(page, ".gap")[n] ?? card, ":scope.gap > p").map((p) => p.textContent),
      lists: all(all(page, ".gap")[n] ?? card, ".bars").map((list) =>
        all(list, "td.n").map((cell) => cell.textContent)),
      series: all(all(page, "details")[n] ?? card, "tbody tr").map((row) =>
        row.lastChild.textContent),
    })));
  }
  return profiles;
}"""


@pytest.fixture(scope="module")
def build(shared, real_areas, tmp_path_factory):
    """Each real atlas, written once: its path, and the frame of its last period."""

    def trend_of(country, counts="counts.csv", **options):
        folder = shared / "data" / f"{country}_municipalities"
        return gpd.read_file(folder / "areas.gpkg").le.trend(folder / counts, on="area", **options)

    def with_trend(*given, causes=False, **options):
        trend = trend_of(*given, **options)
        frame = trend.to_areas()
        return frame, {"trend": trend} | ({"causes": by_cause(frame.le.counts())} if causes else {})

    def smoothed_denmark():
        areas = real_areas("denmark_municipalities", 2019)
        fit = areas.le.smooth(seed=1)
        return areas.le.compute(posterior=fit), {"posterior": fit}

    def london():
        counts = sle.datasets.london_series()
        trend = sle.datasets.london().le.trend(counts, within="borough", smooth=True, seed=1)
        return trend.to_areas(), {"trend": trend, "deprivation": "deprivation"}

    makers = {
        "denmark": lambda: with_trend("denmark"),
        "smoothed denmark": smoothed_denmark,
        "denmark in one year": lambda: (
            real_areas("denmark_municipalities", 2019).le.compute("chiang"),
            {},
        ),
        "smoothed danish trend": lambda: with_trend("denmark", smooth=True, seed=1),
        "sweden at 65": lambda: with_trend("sweden", ages=65, closure="brass"),
        "sweden in one year": lambda: (real_areas("sweden_municipalities", 2019).le.compute(), {}),
        "portugal": lambda: with_trend(
            "portugal", "counts.parquet", within=["nuts3", "nuts2"], causes=True
        ),
        "london": london,
    }

    @cache
    def built(name):
        with quietly():
            frame, options = makers[name]()
        return written(frame, tmp_path_factory.mktemp("real"), **options), frame

    return built


def profiles(visit, path, frame):
    codes = frame["area_id" if "area_id" in frame else "area"]
    page = visit(path)
    return page, page.evaluate(READ_PROFILES, [f"area={code}" for code in codes])


def check_verdict(row):
    """No verdict contradicts the interval beside it, nor the side that the figure is on."""
    if row["verdict"] == "":
        return
    is_change = row["title"].startswith("Change")
    line = 0 if is_change else number(row["average"])
    low, high = (
        map(number, row["limits"].split(" to ")) if " to " in row["limits"] else [np.nan] * 2
    )
    if row["verdict"].startswith("No clear"):
        assert not (low > line or high < line), row
    else:
        side = 1 if re.search("better|rising", row["verdict"].lower()) else -1
        assert side * (number(row["own"]) - line) > 0, row
        assert not side * ((low if side > 0 else high) - line) < 0, row


@pytest.mark.parametrize(
    "name",
    [
        "denmark",
        in_full("smoothed denmark"),
        in_full("denmark in one year"),
        in_full("smoothed danish trend"),
        in_full("sweden at 65"),
        in_full("sweden in one year"),
        in_full("portugal"),
        in_full("london"),
    ],
)
def test_every_profile_agrees_with_itself_and_with_the_headline(visit, build, name):
    path, frame = build(name)
    page, found = profiles(visit, path, frame)
    headline = [number(text) for text in page.locator("#headlines .figure").all_text_contents()]
    rises = re.findall(r"the average rose by ([\d.]+)", page.text_content(".findings"))
    if name == "portugal":  # Its last period lacks the areas in doubt, and its first does not.
        assert not rises and "at one end are in doubt" in page.text_content(".findings")
        rises = ["nan"] * 2
    stored = frame.filter(regex=r"^e\d+_[fm]$").to_numpy().ravel()
    assert len(found) == len(stored) == 2 * len(frame)
    divided = 0
    for n, (profile, value) in enumerate(zip(found, stored, strict=True)):
        level, *change = profile["rows"]
        own, average = number(profile["figure"]), number(level["average"])
        assert average == headline[n % 2]
        for row in profile["rows"]:
            check_verdict(row)
        if np.isnan(own):
            assert profile["caution"] and "years in all" not in profile["gap"], profile
            continue
        assert own == number(level["own"]) == pytest.approx(value, abs=0.0501), profile
        gap = number(profile["gap"].removeprefix(profile["sex"]).strip())
        assert gap == pytest.approx(own - average, abs=1e-6), profile
        assert profile["lists"] or profile["excuses"], profile
        divided += bool(profile["lists"])
        for parts in profile["lists"]:
            assert sum(map(number, parts)) == pytest.approx(gap, abs=1e-6), profile
        for row in change:
            first, *_, last = map(number, profile["series"])
            assert last == own, profile
            np.testing.assert_equal(number(row["average"]), float(rises[n % 2]), str(profile))
            assert number(row["own"]) == pytest.approx(last - first, abs=1e-6, nan_ok=True), profile
    assert divided > len(found) / 3


@pytest.mark.full
def test_an_estimate_from_no_deaths_is_marked_on_its_card(visit, build):
    path, frame = build("smoothed denmark")
    for card in profiles(visit, path, frame[frame["name"] == "Christiansø"])[1]:
        assert number(card["figure"]) > 70 and "less reliable" in card["caution"]


@pytest.mark.full
def test_portugals_lost_deaths_give_no_figure(visit, build):
    """The source shows small counts as zero in 2024, which would give these women 90 years."""
    path, frame = build("portugal")
    females, _ = profiles(visit, path, frame[frame["name"] == "Castanheira de Pêra"])[1]
    assert [row["own"] for row in females["rows"]] == ["Counts in doubt"] * 2
    # 2014 lacks 4% of its deaths, some of them in areas that are not doubted.
    assert {v for layer in layers(path, period="2013-2015") for v in layer["estimate"]} == {None}


@pytest.mark.full
@pytest.mark.parametrize("name", ["denmark in one year", "sweden in one year"])
def test_a_missing_gap_gives_its_true_reason(visit, build, name):
    for profile in profiles(visit, *build(name))[1]:
        excuse, has_figure = " ".join(profile["excuses"]), number(profile["figure"]) > 0
        assert ("no figure to compare" in excuse) != has_figure, profile
        if profile["name"] in ("Stevns", "Hallsberg"):
            assert has_figure and "years in all" in profile["gap"]
