"""Each area's page: its figures, its link, and its sheet of paper."""

import io
from urllib.parse import quote

import numpy as np
import pypdf
import pytest

import spatial_le as sle
from tests.examples import quietly, square_areas
from tests.report.county import (
    ODD_CODE,
    by_cause,
    payload,
    polygons,
    shape,
    survival,
    written,
    yearly_counts,
)

pytestmark = pytest.mark.slow


def sheets(page):
    return pypdf.PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages


def figures(page, group):
    rows = page.locator(f".figures tbody:nth-of-type({group}) tr:not(.group)").all()
    return [row.locator("td.n").all_text_contents() for row in rows]


def bars(page, sex):
    rows = page.locator(f"#profile figure:has(.bars) >> nth={sex}").locator("tr").all()
    cells = [row.locator("th, .n").all_text_contents() for row in rows]
    return {label: float(value.replace("−", "-")) for label, value in cells}


def test_a_profile_has_the_librarys_figures_on_one_sheet_of_a4(visit, rich):
    area, counts = rich.frame.iloc[33], yearly_counts()
    page = visit(rich.path, f"#area={area['area_id']}")
    north = counts[counts["area_id"].isin(rich.frame.query("district == 'North'")["area_id"])]
    own = counts[counts["area_id"] == area["area_id"]]
    for group, measure in ((1, sle.life_expectancy), (5, sle.standardized_rate)):
        options, places = ({}, 1) if group == 1 else ({"max_age": 75}, 0)
        expected = [measure(c, by=[], period="2017-2019", **options) for c in (own, north, counts)]
        assert figures(page, group) == [
            [f"{each['estimate'][sex]:.{places}f}" for each in expected] for sex in (0, 1)
        ]
    assert (
        page.locator("#profile .card .verdict").all_text_contents()
        == ["Worse than the average"] * 2
    )
    assert page.locator("#profile .key >> nth=0").text_content() == "All areasNorthWard 33"

    recent = "period >= '2017'"
    everyone = by_cause(counts).query(recent).assign(period="2017-2019")
    everyone = everyone.groupby(["area_id", "sex", "period", "cause", "age"], as_index=False).sum()
    with quietly():
        parts = sle.decompose(everyone.query("area_id == @area.area_id"), everyone, sex="male")
    shown = bars(page, 1)
    assert shown["Cancer"] == round(parts.query("cause == 'cancer'")["estimate"].sum(), 1)
    assert shown["Ages 40-64"] == round(parts.query("40 <= age < 65")["estimate"].sum(), 1)
    own, _, whole = map(float, figures(page, 1)[1])
    for is_age in (True, False):
        listed = [years for label, years in shown.items() if label.startswith("Ages") == is_age]
        assert sum(listed) == pytest.approx(own - whole)

    (sheet,) = sheets(page)
    assert [round(float(side) / 72 * 25.4) for side in sheet.mediabox[2:]] == [210, 297]
    assert "Source: <u>Registrar</u>" in " ".join(sheet.extract_text().split())


@pytest.mark.full
def test_a_profile_of_every_age_still_fits_one_sheet(visit, tmp_path):
    areas = square_areas(3).le.compute(ages="all").le.standardize()
    assert len(sheets(visit(written(areas, tmp_path, area="0100")))) == 1


def test_a_large_places_survival_curve_is_close_to_its_life_tables(visit, smoothed, tmp_path):
    with quietly():
        table = smoothed.frame.le.dissolve("district").le.life_table(method="exponential")
        path = written(smoothed.frame.le.compute(), tmp_path, within="district", area="North")
    table = table.query("area_id == 'North' and sex == 'male'")
    curve = survival(visit(path), "#profile .chart >> nth=1")
    # Rates have two digits, and those from 80 up are tilted as one. Each can cost a point.
    np.testing.assert_allclose(curve[table["age"]], table["lx"] / 1000, atol=2)


@pytest.mark.full
def test_a_link_opens_its_area_whatever_its_code_and_back_returns(visit, rich):
    page = visit(rich.path)
    page.click(shape(2))
    page.click("#detail-profile")
    link = page.url
    assert page.text_content("#profile h1") == "$x^2$"
    page.click("#profile .where a")
    assert page.text_content("#profile h1") == "South"
    page.go_back()
    page.go_back()
    assert page.is_visible("#map") and not page.is_visible("#profile")
    fresh = visit(rich.path, link[link.index("#") :])
    assert ODD_CODE in fresh.text_content("#profile .where")


def test_users_text_stays_text_and_an_unknown_area_gets_a_message(visit, rich):
    page, markup = (
        visit(rich.path, "#area=0100"),
        "em, s, u, i:not(:empty), img, body script:not([type])",
    )
    assert page.title() == "<script>alert(1)</script>: </title><b>x"
    assert "<s>heart</s>" in page.text_content("#profile")
    assert "<em>Middle</em>" in page.text_content("#compare")
    assert "<i>poverty</i>" in page.text_content("#inequality")
    assert page.locator(markup).count() == 0
    for typed in ("9999", "<img src=x onerror=alert(1)>"):
        page.evaluate("link => location.hash = link", f"area={quote(typed)}")
        page.wait_for_function("text => unknown.textContent.includes(text)", arg=typed)
        assert page.is_visible("#unknown") and page.is_visible("#map")
    assert page.locator(markup).count() == 0


@pytest.mark.parametrize(
    ("area", "names"),
    [("0331", ["Ward 33", "North", "All areas"]), ("North", ["North", "All areas"])],
)
def test_a_profile_written_alone_is_the_atlass_and_holds_no_other_area(
    visit, rich, tmp_path, area, names
):
    options = {"trend": rich.trend, "causes": by_cause(yearly_counts()), "area": area}
    path = written(rich.frame, tmp_path, title="</title><b>x", source="<u>Registrar</u>", **options)
    assert payload(path)["places"]["names"] == names
    assert {len(layer["estimate"]) for layer in payload(path)["layers"]} == {len(names)}
    assert "Malm" not in path.read_text("utf-8").split('id="data"')[1].split("</script>")[0]
    alone = visit(path)
    within = visit(rich.path, f"#{'larger' if area == 'North' else 'area'}={area}")
    assert alone.text_content("#profile") == within.text_content("#profile")
    assert len(sheets(alone)) == 1


def test_a_year_in_doubt_breaks_the_areas_line(visit, tmp_path):
    counts = yearly_counts()
    counts.loc[(counts["area_id"] == "0100") & (counts["period"] == "2014"), "deaths"] //= 3
    with quietly():
        trend = polygons().le.trend(counts)
    page = visit(written(polygons(), tmp_path, trend=trend, area="0100"))
    line = page.get_attribute('.chart path[stroke="#12436d"] >> nth=0', "d")
    assert line.count("M") == 2  # 2011-2013, and then from 2015-2017.
    assert "deaths disagree with other years" in page.text_content("#profile footer")
