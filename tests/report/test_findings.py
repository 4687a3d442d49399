"""The atlas says what was found, and no more."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import spatial_le as sle
from spatial_le.core.flags import Flag
from spatial_le.report.analysis import Analysis
from spatial_le.report.options import ReportOptions
from spatial_le.report.parts.contents import Contents
from spatial_le.report.words import summary
from tests.examples import in_full, quietly, random_counts, square_areas, squares
from tests.report.county import (
    ODD_CODE,
    by_cause,
    fits,
    layers,
    payload,
    polygons,
    words,
    written,
    yearly_counts,
)

pytestmark = pytest.mark.slow
YEARS = list(map(str, range(2011, 2020)))


def findings(path):
    """The text of each finding at the head of the page, by its heading."""
    listed = re.search(r'(?s)<dl class="findings">.*?</dl>', path.read_text("utf-8"))[0]
    return {
        heading: " ".join(html.unescape(re.sub("<.*?>", " ", text)).split())
        for heading, text in re.findall(r"(?s)<dt>(.*?)</dt><dd>(.*?)</dd>", listed)
    }


def country(seed=0, risk=1.0, drift=0.0):
    """100 areas of 3,000 to 100,000 people. ``drift`` is each one's yearly rise in log rates."""
    rng = np.random.default_rng(seed)
    poverty = rng.permutation(100)
    counts = random_counts(100, 1_000_000, YEARS, seed)
    area, year = counts["area_id"].factorize()[0], counts["period"].astype(int) - 2011
    rates = counts.groupby("age")["deaths"].transform("sum")
    rates /= counts.groupby("age")["population"].transform("sum")
    counts["population"] = np.ceil(counts["population"] * np.geomspace(0.003, 0.1, 100)[area])
    level = np.broadcast_to(risk, 100)[area] * np.exp(np.broadcast_to(drift, 100)[area] * year)
    counts["deaths"] = rng.poisson(counts["population"] * rates * level)
    areas = squares(10, codes=counts["area_id"].unique())
    areas = areas.assign(name=[f"Town{n}x" for n in range(100)], poverty=poverty)
    return areas, counts


def atlas_of(folder, areas, counts, **options):
    with quietly():
        trend = areas.le.trend(counts)
    return written(areas, folder, trend=trend, deprivation="poverty", **options)


def headline(areas, counts, smooth):
    """The sentences that would open an atlas, without the work of the rest of the page."""
    options = ReportOptions(deprivation="poverty")
    with quietly():
        trend = areas.le.trend(counts, smooth=smooth, seed=1)
        found = summary.findings(
            Analysis(Contents.of_frame(areas, [trend], None, options), options)
        )
    return " ".join(line.text for lines in found.values() for line in lines)


@pytest.mark.parametrize(("trials", "smooth"), [(1, False), in_full(60, False), in_full(60, True)])
def test_the_headline_finds_nothing_in_areas_that_do_not_differ(trials, smooth):
    claims = {
        "a gap": "Allowing for chance",
        "a change of gap": "The gap (?:widened|narrowed)",
        "a name": r"Town\d+x",
        "a clear area": r"clearly (?:better|worse)",
        "a change": "the average (?:rose|fell)",
        "a slope": r"(?:falls|rises) by [^)]*\)\.(?! Areas differ so much)",
    }
    made = dict.fromkeys(claims, 0)
    for seed in range(trials):
        said = headline(*country(seed), smooth)
        for claim, pattern in claims.items():
            made[claim] += len(re.findall(pattern, said))
    print(made)
    # Each sex is a trial. A test at 5% exceeds this once in a hundred runs.
    most = 0.05 * 2 * trials + 2.4 * np.sqrt(0.05 * 2 * trials)
    assert max(made.values()) <= most and made["a name"] <= trials / 20, made


def test_a_gap_that_widens_is_said_to_with_both_its_ends_and_is_drawn_rising(tmp_path):
    areas, _ = country()
    poverty = areas["poverty"].to_numpy() / 99 - 0.5
    areas, counts = country(risk=np.exp(0.2 * poverty), drift=0.06 * poverty)
    path = atlas_of(tmp_path, areas, counts)
    said = findings(path)
    sentence = (
        r"The gap widened from ([\d.]+) years in 2011-2013 to ([\d.]+) years in 2017-2019: a "
        r"change of \+([\d.]+) years \(95% interval \+[\d.]+ to \+[\d.]+\)"
    )
    assert len(re.findall(sentence, said["Has that gap widened?"])) == 2
    assert (
        said["Inequality"].count("the figure falls by") == 2 and "chance" not in said["Inequality"]
    )
    assert "with the lowest life expectancy at birth" in said["How much areas differ"]
    stated = np.array(re.findall(sentence, words(path)), dtype=float)
    np.testing.assert_allclose(stated[:, 1] - stated[:, 0], stated[:, 2], atol=1e-9)
    drawings = re.findall(r'data-drawing="(.*?)"', path.read_text("utf-8"))
    series = [s for each in drawings for s in json.loads(html.unescape(each)).get("series", [])]
    drawn = {(each["y"][0], each["y"][-1]) for each in series}
    assert len(stated) == 6 and set(map(tuple, stated[:, :2])) <= drawn


@pytest.mark.full
def test_a_gap_that_turns_round_is_explained(tmp_path):
    poverty = country()[0]["poverty"].to_numpy() / 99 - 0.5
    path = atlas_of(tmp_path, *country(risk=np.exp(0.4 * poverty), drift=-0.08 * poverty))
    turned = r"to −[\d.]+ years in 2017-2019: [^)]*\)\. A gap below zero runs the other way"
    assert len(re.findall(turned, words(path))) == 2


def test_no_cause_is_named_for_a_change_that_is_not_clear(tmp_path):
    """A third of the deaths move from a named cause to the rest, and no one lives longer."""
    first = yearly_counts().query("period == '2011'")
    last = first.assign(period="2012")
    cancer = pd.concat(
        [first.assign(deaths=first["deaths"] // 2), last.assign(deaths=last["deaths"] // 6)]
    )
    counts = pd.concat([first, last])
    rest = counts.assign(
        cause="other", deaths=counts["deaths"].to_numpy() - cancer["deaths"].to_numpy()
    )
    with quietly():
        trend = polygons().le.trend(counts, window=1)
    path = written(
        polygons(), tmp_path, trend=trend, causes=pd.concat([cancer.assign(cause="cancer"), rest])
    )
    assert "The change in all areas together" in words(path)
    assert "did not clearly change" in findings(path)["Change"] and "Causes" not in findings(path)


def test_a_slope_that_the_areas_scatter_explains_may_be_chance(tmp_path):
    """These areas are large, and the worst of them happens to be among the poorest."""
    areas = square_areas(5, size=2_000_000, risk=np.r_[np.tile([0.9, 1.1], 12), 1.3])
    areas = areas.assign(poverty=np.arange(25) // 5).le.compute()
    said = findings(written(areas, tmp_path, deprivation="poverty"))["Inequality"]
    assert said.count("the figure falls by") == said.count("this may be chance") == 2


def test_a_flagged_area_never_leads(tmp_path):
    risk = np.r_[12.0, 1.3, np.ones(23)]
    areas = square_areas(5, risk=risk).assign(name=["Tiny", "Large", *"abcdefghijklmnopqrstuvw"])
    counted = areas.filter(regex="^(dth|pop)_").columns
    areas.loc[0, counted] = (areas.loc[0, counted].astype(float) / 15).round()
    with quietly():
        path = written(areas.le.compute(), tmp_path)
    lead = layers(path, kind="own")[0]
    assert lead["verdicts"]["codes"][0] == "4" and lead["estimate"][0] < lead["estimate"][1] - 10
    said = " ".join(findings(path).values())
    assert "Large" in said and "Tiny" not in said


@pytest.mark.full
def test_the_page_has_no_word_for_the_analyst(visit, rich, sparse, smoothed):
    codes = "|".join(flag.code for flag in Flag if "_" in flag.code)
    for atlas in (rich, sparse, smoothed):
        page = visit(atlas.path)
        said = page.inner_text("body")
        for code in atlas.frame["area_id"][[1, 20, 27]]:
            page.goto(f"{atlas.path.as_uri()}#area={code}")
            page.wait_for_selector(f"#profile :text('{code}')")
            said += page.inner_text("#profile")
        said = said.replace("spatial_le", "").replace(ODD_CODE, "")
        assert not re.findall(rf"{codes}|\w+=\S|\b[a-z0-9]+_\w+|\w\(\)|\bPass\b|--\w", said)


@pytest.mark.full
def test_a_smoothed_frame_has_parts_only_from_its_own_fit(tmp_path):
    areas = square_areas(4, risk=np.linspace(0.7, 1.4, 16))
    with quietly():
        fit = areas.le.smooth("gaussian", draws=200, seed=1)
        other = square_areas(4).le.smooth("gaussian", draws=200, seed=1)
        frame = areas.le.compute(posterior=fit)
    with pytest.warns(sle.DataWarning, match="posterior="):
        frame.le.to_report(tmp_path / "bare.html")
    assert not payload(tmp_path / "bare.html")["gaps"]
    assert payload(written(frame, tmp_path, posterior=fit))["gaps"]
    with pytest.raises(sle.SpatialLEError, match="fit"):
        written(frame, tmp_path, posterior=other)


@pytest.mark.full
def test_no_model_is_fitted_twice(tmp_path):
    areas = polygons().rename(columns={"<i>poverty</i>": "poverty"})
    with quietly():
        trend = areas.le.trend(yearly_counts(), smooth=True, seed=1, sex="male")
    with fits() as made:
        for language in ("en", "pt"):
            written(areas, tmp_path, trend=trend, deprivation="poverty", language=language)
    assert len(made) == 1  # The one that keeps the gradient across the groups.


def test_one_cause_deleted_measure_leaves_life_expectancy_its_larger_areas(tmp_path):
    counts = yearly_counts().query("period == '2019'")
    with quietly():
        frame = polygons().le.join(counts).le.compute()
        frame = frame.le.without("cancer", by_cause(counts))
    path = written(frame, tmp_path, within="district")
    assert None not in layers(path, kind="own")[0]["estimate"]
    assert "Life expectancy at birth: there is no average" not in words(path)


def test_a_step_in_the_population_is_no_unusual_course_and_casts_doubt_on_the_gaps_change(tmp_path):
    """From 2016 every area has a tenth more people, and Ward 20 half as many again."""
    counts = yearly_counts().astype({"population": float})
    later, code = counts["period"] >= "2016", polygons()["area_id"][20]
    counts.loc[later, "population"] *= np.where(counts.loc[later, "area_id"] == code, 1.5, 1.1)
    with quietly():
        trend = polygons().le.trend(counts)
    row = trend.unusual().set_index("area_id").loc[code]
    assert row["p_adjusted"] < 0.001 and row["direction"] == "in line"
    path = written(polygons(), tmp_path, trend=trend)
    course = next(e["verdicts"] for e in payload(path)["overlays"] if e["view"] == "unusual")
    assert course["key"][int(course["codes"][20])]["label"] == "Counts in doubt"
    widened = re.search(r"Has that gap widened\?(.*?)Who stands out", words(path))[1]
    assert widened.count("too unreliable to say") == 2 and "gap widened" not in widened
