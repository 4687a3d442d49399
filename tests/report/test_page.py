import csv
import re
import shutil

import numpy as np
import pytest

import spatial_le as sle
from spatial_le.report import page as report_page
from tests.examples import AWKWARD_NAMES, quietly, square_areas


@pytest.fixture(scope="module")
def areas():
    areas = square_areas(5, risk=np.linspace(0.7, 1.5, 25)).assign(poverty=range(25))
    areas["name"] = [*AWKWARD_NAMES, *(f"Ward {n}" for n in range(25 - len(AWKWARD_NAMES)))]
    areas.loc[24, "dth_m85"], areas.loc[23, "dth_f0"] = 0, np.nan
    with quietly():
        return areas.le.compute("brass")


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


def written(frame, folder, **options):
    with quietly():
        frame.le.to_report(folder / "report.html", **options)
    return folder / "report.html"


def words(path):
    return re.sub(r"\s+", " ", path.read_text("utf-8").replace("&#39;", "'"))


@pytest.fixture(scope="module")
def report(areas, tmp_path_factory):
    return written(
        areas, tmp_path_factory.mktemp("report"), deprivation="poverty", title="</title><b>x"
    )


@pytest.fixture
def visit(browser):
    """Open a report. Any console message, error, dialog or request fails the test."""
    trouble, pages = [], []

    def open_page(path, width=1200):
        pages.append(page := browser.new_page(viewport={"width": width, "height": 900}))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.on(
            "request",
            lambda r: (
                r.url == path.as_uri()
                or r.url.startswith(("data:", "blob:"))
                or trouble.append(r.url)
            ),
        )
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert trouble == []


def column(page, number):
    return page.locator(f"#table tbody td:nth-child({number})").all_text_contents()


def test_the_findings_are_the_librarys_numbers(areas, report):
    counts, text = areas.le.counts().query("sex == 'male'"), words(report)
    with quietly():
        whole = sle.life_expectancy(counts, by=[], closure="brass")["estimate"][0]
        gap = sle.gap(counts, closure="brass")["estimate"][0]
    assert f"and {whole:.1f} years for males" in text
    assert f"and {gap:.1f} years for males. Some of that is chance" in text
    assert f"Moran's I {areas.le.moran('e0_m')['I'].iloc[0]:.2f}" in text
    assert "1 of 25 areas is flagged" in text
    assert "falls by" in text
    assert "fitted from age 50 with English Life Table No. 16" in text


def test_switches_redraw_the_map(visit, report):
    page = visit(report)

    def drawn(attribute):
        return page.eval_on_selector_all(
            "#areas path", f"all => all.map(p => p.getAttribute('{attribute}'))"
        )

    ground, female = drawn("d"), drawn("fill")
    assert female[23] == "url(#missing)"
    page.check("[value=cartogram]")
    page.check("[value=Males]")
    assert drawn("d") != ground and drawn("fill") != female
    assert "url(#missing)" not in drawn("fill")
    page.check("[value=Chiang]")
    assert drawn("fill")[24] == "url(#missing)"
    assert "Missing" in page.text_content("#legend")


def test_hover_click_and_keyboard_show_an_area(visit, areas, report):
    page, row = visit(report), areas.iloc[0]
    page.hover("#areas path >> nth=0")
    assert page.text_content("#tip") == (
        f"{row['name']}\n{row['e0_f']:.1f} years (95% interval {row['e0_f_lci']:.1f} to "
        f"{row['e0_f_uci']:.1f})"
    )
    page.click("#areas path >> nth=0")
    assert page.text_content("#detail-name") == row["name"]
    with quietly():
        survivors = areas.le.life_table("brass").query("area_id == '0100' and sex == 'female'")[
            "lx"
        ]
    heights = [float(y) for y in re.findall(r" ([\d.]+)", page.get_attribute("#curve-area", "d"))]
    np.testing.assert_allclose(heights[:22], 140 - 130 * survivors / 1e5, atol=0.1)
    page.reload()
    page.focus("#map")
    page.keyboard.press("ArrowRight")
    assert page.text_content("#detail-name") == areas["name"][areas["e0_f"].idxmin()]


def test_search_and_sort(visit, areas, report):
    page = visit(report)
    page.click("#more")
    assert sorted(column(page, 1)) == sorted(areas["name"])
    for ascending in (True, False):
        page.click("[data-key=estimate]")
        assert column(page, 2) == areas.sort_values("e0_f", ascending=ascending)["area_id"].tolist()
    page.fill("#search", "læsø")
    assert column(page, 1) == ["Læsø"]
    assert page.title() == "</title><b>x"


def test_the_download_holds_every_area_as_text(visit, areas, report):
    page = visit(report)
    with page.expect_download() as download:
        page.click("#download")
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["sex"] == "males"]
    assert [row["name"] for row in rows] == areas["name"].replace("=1+1", "'=1+1").tolist()
    np.testing.assert_allclose([float(row["estimate"]) for row in rows], areas["e0_m"], atol=0.005)


@pytest.mark.parametrize(
    ("make", "phrase"),
    [
        (lambda a: a[:5].le.compute(sex="male"), "all 5 areas"),
        (lambda a: a[:1].le.compute(), "In this area,"),
        (lambda a: a.le.compute(posterior=a.le.smooth(draws=400, seed=1)), "400 posterior draws"),
        (lambda a: a.le.compute(max_age=75, ages=25), "between ages 25 and 75"),
        (
            lambda a: a.le.compute(sle.Shrunk(k=4), sex="persons", level=0.9, open_age=80),
            "weight of 4 deaths. The 90%",
        ),
        (
            lambda _: square_areas(4, size=3000).le.compute(suppress=True),
            "16 of 16 areas are flagged",
        ),
    ],
)
def test_unusual_reports_work_at_a_phones_width(visit, areas, tmp_path, make, phrase):
    with quietly():
        frame = make(areas.drop(columns=areas.filter(regex="^e").columns))
    page = visit(written(frame, tmp_path), width=360)
    page.click("td button >> nth=0")
    assert phrase in page.text_content("main")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_table_rounds_once(visit, tmp_path):
    areas = square_areas(3).le.compute(sex="female")
    # Limits are shown as they are stored, so they can be put just either side of a tie.
    limits = [86.045, 86.04999, 86.05001, 85.248, 70.25, 70.75, 70.15, 70.35, -0.25001]
    page = visit(written(areas.assign(e0_f_lci=limits), tmp_path))
    shown = dict(zip(column(page, 2), column(page, 4), strict=True))
    assert [shown[code] for code in areas["area_id"]] == [f"{limit:.1f}" for limit in limits]


def test_hatching_is_not_drawn_with_the_outlines_fixed_stroke(visit, report):
    effect = "path => getComputedStyle(path).vectorEffect"
    assert visit(report).eval_on_selector("#missing path", effect) == "none"


def test_withheld_areas_are_counted_and_stay_out_of_the_inequality_figure(tmp_path):
    areas = square_areas(4).assign(poverty=np.r_[0, np.ones(15)])
    areas.loc[0, areas.filter(regex="^(dth|pop)_").columns] *= 0.01
    with quietly():
        areas = areas.le.compute(suppress=True)
    with pytest.warns(sle.DataWarning, match="Inequality could not.*withheld"):
        areas.le.to_report(tmp_path / "report.html", deprivation="poverty")
    text = words(tmp_path / "report.html")
    assert "leaving out 1 flagged area." in text
    assert "The gap could not be worked out" in text and 'id="inequality"' not in text
    assert "lowest fifth of areas is behind" in words(written(areas[1:], tmp_path))


@pytest.mark.parametrize(
    ("values", "groups"), [(np.arange(25) // 13, 2), (np.arange(25) // 4, 7), (np.arange(25), 5)]
)
def test_a_column_of_few_values_gives_the_groups(areas, tmp_path, values, groups):
    text = words(written(areas.assign(band=values), tmp_path, deprivation="band"))
    assert f"pooled into {groups} groups" in text


def test_findings_say_which_are_smoothed_and_what_was_held(areas, tmp_path):
    with quietly():
        fit = areas.le.smooth(covariates={"poverty": 65}, draws=200, seed=1).holding(poverty=3)
        text = words(written(areas.le.compute(posterior=fit), tmp_path))
    assert "These estimates are smoothed, with poverty held at 3." in text
    assert "Without smoothing, the lowest fifth" in text


def test_a_table_that_stops_names_no_closure(tmp_path):
    text = words(written(square_areas(3).le.compute(max_age=75), tmp_path))
    assert "Chiang closure" not in text and "65-69, 70-74)" in text


def test_islands_are_named_for_the_reader_and_advice_goes_to_the_analyst(areas, tmp_path):
    apart = areas.set_geometry(areas.translate(1e6).where(areas.index == 24, areas.geometry))
    with pytest.warns(sle.DataWarning, match="islands='nearest'"):
        apart.le.to_report(tmp_path / "report.html")
    text = words(tmp_path / "report.html")
    assert f"in no cluster: {areas['name'][24]}." in text and "islands=" not in text


def test_a_thousand_areas_stay_under_5_mb_and_say_that_they_are_simulated(london, tmp_path):
    path = written(london, tmp_path, deprivation="deprivation")
    assert path.stat().st_size < 5e6
    assert "These counts are simulated" in words(path)


@pytest.mark.parametrize("options", [{}, {"closure": "brass", "ages": 65}])
def test_results_made_in_different_ways_are_refused(areas, tmp_path, options):
    with quietly(), pytest.raises(sle.AreasError, match="not all made in one way"):
        areas.le.compute(sex="male", **options).le.to_report(tmp_path / "report.html")


def test_an_interrupted_report_leaves_the_earlier_one(areas, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "report.html").write_text("earlier")
    monkeypatch.setattr(report_page, "figures", interrupt)
    with pytest.raises(KeyboardInterrupt):
        written(areas, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
