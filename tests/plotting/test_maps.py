import matplotlib as mpl
import numpy as np

from tests.examples import square_areas, squares


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_deciles_hold_equal_numbers_of_areas_in_the_legends_colours():
    ax = squares(10).assign(y=np.arange(100.0)[::-1]).le.plot("y")
    colors = ax.collections[0].get_facecolors()
    assert np.unique(colors, axis=0, return_counts=True)[1].tolist() == [10] * 10
    assert legend(ax)[0] == "89.1 – 99.0"
    np.testing.assert_allclose(colors[0], ax.get_legend().get_patches()[0].get_facecolor())


def test_missing_and_flagged_areas_are_hatched():
    areas = square_areas().le.compute()
    areas.loc[0, "e0_f"], areas.loc[5, "e0_f_flag"] = np.nan, "small_population"
    ax = areas.le.plot("e0_f")
    corners = {
        c.get_hatch()[0]: c.get_paths()[0].vertices.min(axis=0).tolist()
        for c in ax.collections
        if c.get_hatch()
    }
    assert corners == {"/": [0, 0], ".": [1000, 1000]}
    assert legend(ax)[-2:] == ["Flagged", "Missing"]
    assert ax.get_legend().get_title().get_text() == "Years"
    assert ax.get_title("left") == "Life expectancy at birth, females, 2019"


def test_outlines_are_named_and_names_stay_text():
    before = dict(mpl.rcParams)
    ax = square_areas().replace({"north": "$x^$"}).le.plot("pop_f0", outline="half", names=True)
    ax.figure.canvas.draw()
    in_north = {text.get_text(): text.get_position()[1] > 2000 for text in ax.texts}
    assert in_north == {r"\$x^\$": True, "south": False}
    assert {k: v for k, v in mpl.rcParams.items() if k != "backend"} == {
        k: v for k, v in before.items() if k != "backend"
    }


def test_the_legend_fits_in_the_figure_and_simulated_data_say_so(london):
    ax = london.le.compute("brass").le.plot("e0_m")
    ax.figure.canvas.draw()
    assert ax.get_legend().get_window_extent().x1 <= ax.figure.bbox.x1
    assert "Simulated data" in [text.get_text() for text in ax.texts]


def test_a_column_with_one_value_or_none_can_be_drawn():
    assert legend(squares(2).assign(y=3).le.plot("y")) == ["3 – 3"]
    assert legend(squares(2).assign(y=np.nan).le.plot("y")) == ["Missing"]
