import numpy as np
import pandas as pd
import pytest

import spatial_le as sle
from tests.examples import quietly, square_areas


def methods_sheet(frame, folder):
    frame.le.to_workbook(folder / "out.xlsx")
    return " ".join(pd.read_excel(folder / "out.xlsx", "methods", engine="openpyxl")["methods"])


@pytest.mark.parametrize("writer", ["to_report", "to_workbook"])
@pytest.mark.parametrize(("column", "value"), [("dth_m60", 900), ("pop_f0", np.nan), ("e0_f", 60)])
def test_results_that_the_counts_do_not_give_are_refused(tmp_path, writer, column, value):
    areas = square_areas(3).le.compute("brass")
    areas.loc[2, column] = value
    with pytest.raises(sle.AreasError, match=r"of 0114 do not follow.*compute\(\) again"):
        getattr(areas.le, writer)(tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "options",
    [
        {"closure": "silcocks", "ages": [65, 75], "open_age": 80},
        {"closure": sle.Brass(fit_from=40), "zero_deaths": 0.5},
        {"closure": sle.Shrunk(k=3, rate={"male": np.float64(0.2), "female": 0.1})},
        {"method": "exponential", "max_age": 75},
        {"interval": "monte-carlo", "seed": 1, "sex": "female"},
    ],
)
def test_a_rounded_subset_with_a_blanked_area_is_accepted(tmp_path, options):
    with quietly():
        areas = square_areas(3, size=6000).le.compute(**options)
    estimates = areas.filter(regex=r"^e\d+_.$").round(1).mask(areas["area_id"] == "0114")
    assert "other estimates" not in methods_sheet(areas.assign(**estimates).iloc[:0:-1], tmp_path)


def test_a_subset_under_a_pooled_closure_gets_a_note(tmp_path):
    with quietly():
        areas = square_areas(4, size=3000, risk=np.repeat([0.5, 2], 8)).le.compute("shrunk")
    assert "other estimates" not in methods_sheet(areas, tmp_path)
    assert "pooled other areas" in methods_sheet(areas[:8], tmp_path)
