"""Every file of a release holds the same figures, which are the library's own."""

import json
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import matplotlib.image
import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest

import spatial_le as sle
from tests.conftest import skip_unless_in_ci
from tests.examples import quietly
from tests.release.conftest import DATA, PLAIN
from tests.report.county import payload

KEYS = ["area_id", "sex", "period"]
METHOD = "método II de Chiang"


def test_the_figures_are_those_of_the_functions(released):
    rows = released.table().dropna(subset="estimate")
    counts = released.counts.merge(released.areas[["area_id", "district"]])
    with quietly():
        life = sle.life_expectancy(counts, period="2016-2018", ages=[0, 65])
        rates = sle.standardized_rate(counts, period="2018-2020", by=["district", "cause"])
    for measure, scope, expected, keys in (
        ("life_expectancy", "area", life, [*KEYS, "age"]),
        (
            "standardized_rate",
            "district",
            rates.rename(columns={"district": "area_id"}),
            [*KEYS, "cause"],
        ),
    ):
        both = rows[(rows["measure"] == measure) & (rows["scope"] == scope)].merge(
            expected, on=keys
        )
        assert len(both) > 20
        for name in ("estimate", "lci", "uci"):
            np.testing.assert_allclose(both[f"{name}_x"], both[f"{name}_y"].round(1), atol=1e-9)


@pytest.mark.slow
def test_an_area_whose_causes_are_blank_still_counts_by_its_total(office):
    counts, keys = office.counts, ["area_id", "sex", "period", "age", "population"]
    totals = counts.groupby(keys, as_index=False)["deaths"].sum()
    codes = {"heart": "I21.9", "cancer": "C18.9", "falls": "W19"}
    blank = counts.assign(deaths=counts["deaths"].mask(counts["area_id"] == "0100"))
    office.save(pd.concat([blank.replace({"cause": codes}), totals.assign(cause="All causes")]))
    reading = 'causes = "chapters"\nlabels = { cause = { "other causes" = "F03" } }\n'
    measure = '[[measure]]\nname = "standardized_rate"\nwindow = 6\nsex = "male"\n'
    text = DATA + reading + measure + measure + 'by = "cause"\n[disclosure]\nround_to = 1\n' + PLAIN
    rows, men = office.run(text).estimates, totals.query("sex == 'male'")
    deaths = rows.query("cause == 'all causes'").set_index("area_id")["deaths"]
    assert deaths["0100"] == men.query("area_id == '0100'")["deaths"].sum()
    assert deaths["all"] == men["deaths"].sum()
    by_cause = rows.query("cause != 'all causes'").set_index("area_id")
    assert by_cause.loc["0100", "estimate"].isna().all()
    assert by_cause.loc["all", "deaths"].sum() == pytest.approx(deaths["all"], abs=2)


def test_groups_of_deprivation_have_figures_and_a_slope_index(released):
    poorer = released.areas["poverty"].rank() > 8
    groups = released.table().query("scope == 'poverty_group' and measure == 'life_expectancy'")
    slopes = released.table("inequality").query(
        "contrast == 'slope_index' and measure == 'life_expectancy'"
    )
    assert poorer.sum() == 8 and set(groups["name"]) == {"Grupo 1", "Grupo 2"}
    # Two groups' midpoints lie half of the people apart, so the index is twice their difference.
    wide = groups.pivot_table("estimate", ["sex", "period", "age"], "area_id")
    found = slopes.set_index(["sex", "period", "age"])["estimate"].sort_index()
    np.testing.assert_allclose(found, 2 * (wide["2"] - wide["1"]), atol=0.26)


def test_the_data_package_is_valid(released, monkeypatch):
    import frictionless

    monkeypatch.chdir(released.folder)
    assert frictionless.validate("datapackage.json").valid
    assert METHOD in json.loads(Path("datapackage.json").read_bytes())["description"]


def test_the_workbook_has_the_same_figures_and_keeps_text_as_text(released):
    book = openpyxl.load_workbook(released.folder / "estimates.xlsx")
    assert book.sheetnames[:3] == ["Capa", "Notas", "Métodos"] and len(book.sheetnames) == 8
    assert any(METHOD in (cell.value or "") for cell in book["Métodos"]["A"])
    assert any("aos 65 anos. Cada" in (cell.value or "") for cell in book["Métodos"]["A"])
    assert book["Variações"]["A2"].value.endswith("esperança de vida aos 65 anos")
    sheet, rows = book.worksheets[3], released.table().query("measure == 'life_expectancy'")
    cells = {header.value: own for header, *own in sheet.columns}
    assert [cell.value for cell in cells["Código"]] == rows["area_id"].tolist()
    assert (cells["Nome"][0].value, cells["Nome"][0].data_type) == ("=1+1", "s")
    assert "Distrito" in {cell.value for cell in cells["Nível"]}
    shown = np.array([cell.value for cell in cells["Estimativa"]], dtype=float)
    np.testing.assert_array_equal(shown, rows["estimate"])
    assert cells["Estimativa"][0].number_format.startswith("0.0")
    assert book["Métodos"].row_dimensions[3].height > 45
    assert rows["name"].iloc[0] == "'=1+1"


def test_the_geopackage_has_the_same_figures(released):
    path, rows = released.folder / "estimates.gpkg", released.table()
    every = gpd.read_file(path, layer="estimates")
    np.testing.assert_array_equal(
        every[["estimate", "lci", "uci"]], rows[["estimate", "lci", "uci"]]
    )
    own = rows.query("measure == 'standardized_rate' and sex == 'male' and cause == 'falls'")
    layer = gpd.read_file(path, layer="standardized_rate_over_time")
    np.testing.assert_array_equal(layer["male_falls"], own.query("scope == 'area'")["estimate"])
    assert layer["valid_from"].dt.year.unique().tolist() == [2016, 2017, 2018, 2019]
    assert layer.geometry[::4].geom_equals(released.areas.geometry, align=False).all()
    regions = gpd.read_file(path, layer="standardized_rate_region")
    assert regions["area_id"].tolist() == ["North", "South"] and (regions.area == 8e6).all()


def test_what_is_withheld_is_told_beside_the_folder(released):
    private = released.release.private
    assert private.parent == released.home
    told = pd.read_excel(private, "withheld", engine="openpyxl")
    assert len(told) == released.table()["flag"].str.contains("suppressed").sum()
    assert (told["reason"].str.contains("too few") == (told["deaths"] < 5)).all()


@pytest.mark.slow
def test_a_map_for_print_has_its_method_in_the_language(office, monkeypatch):
    monkeypatch.setattr("matplotlib.pyplot.new_figure_manager", None)  # It would open a window.
    measure = '[[measure]]\nname = "life_expectancy"\nsex = "male"\nages = [0, 65]\n'
    office.run(
        DATA
        + measure
        + '[output]\natlas = false\nlanguage = "pt"\nmaps = "pdf"\nsource = "$I_{NE}$"'
    )
    (path,) = office.folder.glob("*_65.pdf")
    text = " ".join(pypdf.PdfReader(path).pages[0].extract_text().split())
    assert "2018-2020" in text and METHOD in text and "$I_{NE}$" in text
    assert "à nascença" not in text


@pytest.mark.full
@pytest.mark.parametrize(
    ("unmapped", "said"), [("drop", "neither on the map nor in"), ("keep", "on the map: 0205.")]
)
def test_every_document_tells_of_areas_that_have_no_polygon(office, unmapped, said):
    office.save(office.labelled)
    office.areas[:-1].to_file(office.home / "areas.gpkg")
    measure = '[[measure]]\nname = "life_expectancy"\nsex = "male"\nwindow = 6\n'
    office.run(DATA + f'unmapped = "{unmapped}"\n' + measure + '[output]\nmaps = "pdf"')
    (path,) = office.folder.glob("*.pdf")
    notes = openpyxl.load_workbook(office.folder / "estimates.xlsx")["Notes"]["A"]
    assert said in " ".join(pypdf.PdfReader(path).pages[0].extract_text().split())
    assert any(said in (cell.value or "") for cell in notes)
    for name in ("atlas.html", "datapackage.json", "estimates.gpkg"):
        assert said.encode() in (office.folder / name).read_bytes(), name


def test_a_job_needs_no_polygons(office):
    office.save(office.counts.merge(office.areas[["area_id", "region"]]))
    rows = office.run('[data]\ncounts = "counts.csv"\nwithin = "region"\n').estimates
    assert set(rows["scope"]) == {"area", "region", "all"}
    assert not list(office.folder.glob("*.gpkg"))


@pytest.mark.parametrize("period", ["2019", "2015-2019", None])
def test_counts_of_one_period(office, period):
    counts = office.counts.query("period == '2019'")
    office.save(counts.assign(period=period) if period else counts.drop(columns="period"))
    rows = office.run(DATA + PLAIN).estimates.query("scope == 'all'")
    with quietly():
        expected = sle.life_expectancy(counts, by=[])["estimate"].round(1)
    assert rows["estimate"].tolist() == expected.tolist()
    assert sle.check_release(office.job) == []


@pytest.mark.full
def test_every_measure_can_be_released(office):
    survey = pd.DataFrame({"age": [0, 45, 65], "prevalence": [0.9, 0.7, 0.5], "sample_size": 400})
    survey.to_csv(office.home / "survey.csv", index=False)
    own = {
        "health_expectancy": 'prevalence = "survey.csv"',
        "life_expectancy_without": 'without = "falls"',
    }
    names = [name for name in sle.measures.table.MEASURES if name != "years_gained"]
    text = "".join(f'[[measure]]\nname = "{n}"\nwindow = 6\n{own.get(n, "")}\n' for n in names)
    whole = office.run(DATA + text + PLAIN).estimates.query("scope == 'all'")
    assert whole["measure"].unique().tolist() == names and (whole["estimate"] > 0).all()
    assert (whole["uci"] > whole["lci"]).all()


@pytest.mark.full
def test_qgis_opens_it_styled_and_slides_through_time(released, tmp_path):
    python = Path("/usr/bin/python3")
    if not python.exists() or subprocess.run([python, "-c", "import qgis"]).returncode:
        skip_unless_in_ci("needs QGIS for the system's Python")
    path, name = released.folder / "estimates.gpkg", "life_expectancy_over_time"
    asked = ["life_expectancy", f"{name}:2016", f"{name}:2030"]
    command = [python, Path(__file__).parents[2] / "scripts/in_qgis.py", path, tmp_path, *asked]
    environment = {"PATH": os.environ["PATH"], "HOME": tmp_path, "QT_QPA_PLATFORM": "offscreen"}
    found = json.loads(subprocess.run(command, env=environment, capture_output=True).stdout)
    assert found[asked[0]]["aliases"]["female_0"].startswith("Esperança de vida")
    assert METHOD in found[asked[0]]["abstract"]
    assert (matplotlib.image.imread(tmp_path / f"{name}_2030.png") == 1).all()
    for each, period in zip(asked, ("2018-2020", "2015-2017"), strict=False):
        image = matplotlib.image.imread(tmp_path / f"{each.replace(':', '_')}.png")
        left, bottom, right, top = found[each]["extent"]
        centres = released.areas.centroid
        x = ((centres.x - left) / (right - left) * image.shape[1]).astype(int)
        y = ((top - centres.y) / (top - bottom) * image.shape[0]).astype(int)
        rows = released.table().query(
            f"measure == 'life_expectancy' and scope == 'area' and period == '{period}'"
        )
        values = rows.query("sex == 'female' and age == 0")["estimate"].to_numpy()
        known = ~np.isnan(values)
        patches = [image[b - 8 : b + 8, a - 8 : a + 8] for a, b in zip(x, y, strict=True)]
        flags = rows.query("sex == 'female' and age == 0")["flag"].to_numpy()
        dotted = np.array([(each != each[0, 0]).any() for each in patches])
        assert dotted[known].any() and (dotted == (flags != "ok"))[known].all()
        colours = np.median(patches, axis=(1, 2))[known][np.argsort(values[known])]
        # From orange for the lowest to blue for the highest, as in the atlas.
        blueness = colours[:, 2] - colours[:, 0]
        assert blueness[0] < -0.3 and blueness[-1] > 0.3
        assert (np.diff(blueness.round(1)) >= -0.1).all()


def test_the_atlas_has_the_same_figures_and_classes(released):
    data, rows = payload(released.folder / "atlas.html"), released.table()
    rows = rows[rows["scope"] != "poverty_group"]
    shown = [
        (
            layer["sex"],
            layer["period"],
            code,
            *(layer[part][n] for part in ("estimate", "lci", "uci")),
        )
        for layer in data["layers"]
        if layer["kind"] != "change"
        for n, code in enumerate(data["places"]["ids"])
        if layer["estimate"][n] is not None
    ]
    published = rows.dropna(subset="estimate")[
        ["sex", "period", "area_id", "estimate", "lci", "uci"]
    ]
    assert set(shown) == set(published.itertuples(index=False, name=None))

    styles = gpd.read_file(released.folder / "estimates.gpkg", layer="layer_styles")
    classes = {
        tuple(rule.get("label") for rule in ElementTree.fromstring(qml).iterfind(".//rule"))[1:-2]
        for qml in styles["styleQML"]
    }
    assert classes <= {
        tuple(each["label"] for each in scale["classes"]) for scale in data["scales"]
    }
