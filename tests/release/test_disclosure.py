"""No withheld figure or small count follows from those that are published."""

import itertools
import shutil

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import recovery
from benchmarks import release as benchmark
from spatial_le.release.disclosure.boxes import deaths_in, differences, equations
from spatial_le.release.disclosure.suppression import Cells
from tests.release.conftest import DATA, MEASURES, PLAIN, VERIFIED, Office

STOPS = {"life_expectancy": np.inf, "standardized_rate": np.inf}


def span(start, stop):
    return frozenset(range(start, stop))


def withheld_in(deaths):
    """For areas by causes, with a last row and column of totals."""
    deaths = np.array(deaths, dtype=float)
    areas, causes = deaths.shape
    boxes = [(span(n, n + 1),) for n in range(causes)] + [(span(0, causes),)]
    table = deaths_in(np.vstack([deaths, deaths.sum(axis=0)]), boxes)
    whole = [[dict.fromkeys(range(areas), 1.0) | {areas: -1.0}]]
    cells, every = Cells(table, whole, equations(boxes), 5), np.ones(table.shape, dtype=bool)
    return cells.small | cells.complements(cells.small, ~every, every)


def test_one_small_count_costs_the_smallest_rectangle():
    hidden = withheld_in([[2, 30, 90], [9, 20, 80], [50, 60, 70]])
    assert np.argwhere(hidden).tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]


def test_small_counts_that_protect_one_another_cost_nothing():
    assert withheld_in([[3, 4, 90], [4, 3, 80], [50, 60, 70]]).sum() == 4


def test_a_remainder_of_few_deaths_is_not_left():
    hidden = withheld_in([[0, 1, 90], [1, 0, 80], [50, 60, 70]])
    assert hidden[:2, :3].all() and hidden[2, :2].all() and not hidden[-1].any()


def test_a_cell_between_two_rectangles_is_protected():
    """Each row and column has two blanks, but two rows less two columns give the cell (0, 2)."""
    deaths = [[3, 3, 2, 50], [3, 3, 50, 50], [50, 50, 3, 3], [50, 50, 3, 3]]
    assert withheld_in(deaths)[:2, 2:4].sum() + withheld_in(deaths)[2:4, :2].sum() == 2


def test_a_secret_is_freed_where_it_can_only_lose_deaths():
    """Two rows less two columns give the cell (0, 2), and the zeros below it cannot fall."""
    deaths = np.array([[3, 3, 2, 50], [3, 3, 50, 50], [9, 50, 0, 0], [50, 50, 0, 0]], dtype=float)
    boxes = [(span(n, n + 1),) for n in range(4)] + [(span(0, 4),)]
    table = deaths_in(np.vstack([deaths, deaths.sum(axis=0)]), boxes)
    cells = Cells(table, [[dict.fromkeys(range(4), 1.0) | {4: -1.0}]], equations(boxes), 0)
    secret, optional = np.zeros((2, 5, 5), dtype=bool)
    secret[:4, :4], optional[2, 0] = deaths < 5, True
    assert np.argwhere(cells.complements(secret, secret, optional)).tolist() == [[2, 0]]


def test_what_follows_by_subtraction():
    assert differences([(span(0, 18),), (span(0, 15),)]) == [(span(15, 18),)]
    assert differences([(span(year, year + 3),) for year in range(5)]) == []
    mixed = [(span(year, year + size),) for size in (2, 3) for year in range(5 - size)]
    assert {(span(year, year + 1),) for year in range(4)} <= set(differences(mixed))


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 10_000), st.sets(st.integers(1, 4), min_size=1, max_size=2), st.booleans())
def test_no_secret_is_a_combination_of_published_cells(seed, windows, by_age):
    rng = np.random.default_rng(seed)
    deaths = rng.poisson(rng.gamma(1, 2, (6, 1, 1, 1)), (6, 2, 4, 2)).astype(float)
    sexes, ages = [span(0, 1), span(1, 2), span(0, 2)], [span(0, 2), span(0, 1)][: 1 + by_age]
    years = [span(year, year + size) for size in windows for year in range(5 - size)]
    figures = list(itertools.product(sexes, years, ages))
    boxes = figures + differences(figures)
    holds = np.vstack([np.eye(6), np.kron(np.eye(2), np.ones(3)), np.ones(6)])
    places = [[{0: 1, 1: 1, 2: 1, 6: -1}, {3: 1, 4: 1, 5: 1, 7: -1}], [{6: 1, 7: 1, 8: -1}]]
    cells = Cells(holds @ deaths_in(deaths, boxes), places, equations(boxes), 5)
    shown = np.broadcast_to(np.arange(len(boxes)) < len(figures), cells.deaths.shape)
    secret = cells.small | cells.complements(cells.small, ~shown, shown)

    members = np.zeros((len(boxes), 2, 4, 2))
    for number, box in enumerate(boxes):
        members[number][np.ix_(*map(sorted, box))] = 1
    sums = np.kron(holds, members.reshape(len(boxes), -1))
    published = np.vstack([sums[(shown & ~secret).ravel()], np.zeros(sums.shape[1])])
    unseen = sums[secret.ravel()] @ scipy.linalg.null_space(published)
    assert (np.linalg.norm(unseen, axis=1) > 1e-6).all()


def test_figures_from_few_deaths_are_withheld_and_the_rest_have_rounded_deaths(released):
    rows, counts = released.table().query("measure in @STOPS"), released.labelled
    rows = rows[rows["scope"] != "poverty_group"].sample(500, random_state=0)
    true = np.array(
        [
            counts["deaths"].iloc[recovery.cells_of(counts, row, np.inf)].sum()
            for _, row in rows.iterrows()
        ]
    )
    assert (true < 5).sum() > 20
    assert rows.loc[true < 5, ["estimate", "lci", "uci", "deaths"]].isna().all(axis=None)
    shown = rows["estimate"].notna()
    assert (rows["deaths"][shown] == 5 * np.round(true[shown] / 5)).all()
    assert set(rows["flag"][~shown]) <= {"suppressed", "small_population;suppressed"}


@pytest.mark.slow
def test_linear_programming_recovers_no_small_count(released):
    rows = released.table().query("period == '2018-2020' and scope != 'poverty_group'")
    counts = released.labelled.query("year >= 2018").assign(year=2019)
    targets = rows[rows["flag"].str.contains("suppressed")].sample(40, random_state=0)
    found = recovery.ranges(rows, counts, STOPS, targets)
    assert ((found["least"] <= found["true"]) & (found["true"] <= found["most"])).all()
    assert (found["most"] > found["least"]).all()

    # The attack is a real one: it succeeds if only the small counts themselves are withheld.
    true = [
        counts["deaths"].iloc[recovery.cells_of(counts, row, np.inf)].sum()
        for _, row in rows.iterrows()
    ]
    careless = rows.assign(estimate=np.where(np.array(true) < 5, np.nan, 1.0))
    found = recovery.ranges(careless, counts, STOPS, targets[found["true"] < 5])
    assert (found["most"] == found["least"]).mean() > 0.2


def one_sex_of_one_area(office, deaths):
    """Every cell has plenty of deaths, but for this area's females."""
    counts = office.counts.assign(deaths=3, population=office.counts["population"] + 500)
    own = (counts["area_id"] == "0100") & (counts["sex"] == "female")
    counts.loc[own, "deaths"] = deaths(counts[own]).astype(int)
    office.save(counts)


def test_life_expectancy_at_65_does_not_give_away_the_deaths_before_it(office):
    one_sex_of_one_area(office, lambda own: 3 * (own["age"] >= 65))
    measure = '[[measure]]\nname = "life_expectancy"\nages = [0, 65]\nwindow = 6\n'
    blank = office.run(DATA + measure + PLAIN).estimates.query("estimate.isna()")
    assert set(blank["age"]) == {65} and set(blank["sex"]) == {"female"}
    assert len(blank) == 2 and "0100" in set(blank["area_id"]) and set(blank["scope"]) == {"area"}


@pytest.mark.slow
def test_nor_does_it_where_the_source_withheld_an_areas_causes(office):
    counts = office.counts.assign(deaths=3, population=office.counts["population"] + 500)
    own = counts["area_id"] == "0100"
    counts.loc[own & (counts["sex"] == "female") & (counts["age"] < 65), "deaths"] = 0
    keys = ["area_id", "sex", "period", "age", "population"]
    totals = counts.groupby(keys, as_index=False)["deaths"].sum().assign(cause="All causes")
    office.save(pd.concat([counts.assign(deaths=counts["deaths"].mask(own)), totals]))
    rows = office.run(DATA + MEASURES + PLAIN).estimates
    rows = rows.query("measure == 'life_expectancy' and area_id == '0100' and sex == 'female'")
    assert rows["estimate"].isna().tolist() == (rows["age"] == 65).tolist()


def test_a_window_less_a_shorter_one_gives_no_small_year(office):
    one_sex_of_one_area(office, lambda own: 3 * (own["period"] != "2020"))
    measure = '[[measure]]\nname = "standardized_ratio"\nwindow = {}\n'
    rows = office.run(VERIFIED + measure.format(6) + measure.format(5) + PLAIN).estimates
    own = rows.query("area_id == '0100' and sex == 'female'").set_index("period")["estimate"]
    assert own.isna().to_dict() == {"2015-2020": False, "2015-2019": True, "2016-2020": False}


def test_a_cause_that_no_one_died_of_protects_nothing_and_costs_nothing(office):
    one_sex_of_one_area(office, lambda own: 3 * ((own["cause"] != "cancer") | (own["age"] == 0)))
    counts = pd.read_csv(office.home / "counts.csv", dtype={"area_id": str, "period": str})
    office.save(counts.assign(deaths=counts["deaths"].mask(counts["cause"] == "falls", 0)))
    measure = '[[measure]]\nname = "standardized_rate"\nperiod = "2020"\n'
    rows = office.run(DATA + measure + measure + 'by = "cause"\n' + PLAIN).estimates
    assert rows.query("cause == 'falls'")["estimate"].isna().all()
    # The three deaths from cancer take the smallest rectangle of other figures with them.
    blank = rows.query("estimate.isna() and cause != 'falls'")
    assert len(blank) == 4 and len(blank.query("area_id == '0100' and sex == 'female'")) == 2


def test_a_figure_that_cannot_be_had_does_not_tell_that_no_one_died(office):
    counts = office.counts.assign(deaths=3, population=office.counts["population"] + 500)
    own = counts["area_id"] == "0100"
    one = (counts["age"] == 80) & (counts["cause"] == "heart") & (counts["period"] == "2020")
    counts.loc[own, "deaths"] = (one & (counts["sex"] == "male"))[own].astype(int)
    counts.loc[own & (counts["age"] == 5), "population"] = 0
    office.save(counts)
    measure = '[[measure]]\nname = "{}"\nwindow = 6\n'
    text = (
        VERIFIED + measure.format("life_expectancy") + measure.format("standardized_rate") + PLAIN
    )
    release = office.run(text)
    assert release.estimates.query("area_id == '0100'")["flag"].tolist() == ["suppressed"] * 4
    told = pd.read_excel(release.private, "withheld", dtype=str, engine="openpyxl")
    told = told[told["area_id"] == "0100"]
    assert told["flag"].str.contains("empty_band").tolist() == [True] * 4
    assert release.summary["missing"].sum() == 0


def test_a_threshold_of_zero_withholds_nothing(office):
    counts = office.counts
    office.save(counts.assign(deaths=counts["deaths"].mask(counts["cause"] == "falls", 0)))
    measure = '[[measure]]\nname = "standardized_rate"\nby = "cause"\nwindow = 6\n'
    rows = office.run(DATA + measure + "[disclosure]\nmin_count = 0\n" + PLAIN).estimates
    assert set(rows.query("cause == 'falls'")["estimate"]) == {0}


def test_a_change_needs_both_of_its_ends(released):
    keys, changes = (
        ["measure", "scope", "area_id", "sex", "age", "cause"],
        released.table("changes"),
    )
    ends = released.table().set_index([*keys, "period"])["estimate"]
    start, end = (ends[pd.MultiIndex.from_frame(changes[[*keys, e]])] for e in ("start", "end"))
    np.testing.assert_allclose(changes["estimate"], end.array - start.array, atol=1e-9)
    blank = changes[changes["estimate"].isna()]
    assert len(blank) and blank[["lci", "uci", "direction"]].isna().all(axis=None)


@pytest.mark.full
def test_what_the_last_release_published_protects_nothing(office):
    measure = '[[measure]]\nname = "standardized_rate"\nwindow = 1\nsex = "female"\n'
    one_sex_of_one_area(office, lambda own: 3 * (own["period"] != "2020"))
    first = office.run(VERIFIED + measure + PLAIN).estimates.query("estimate.isna()")
    (partner,) = set(first["area_id"]) - {"0100"}
    shutil.copytree(office.folder, office.home / "last")
    # The partner grows, so that another area would now be the cheapest to withhold.
    counts = pd.read_csv(office.home / "counts.csv", dtype={"area_id": str})
    office.save(counts.assign(deaths=counts["deaths"] + (counts["area_id"] == partner)))
    assert partner not in set(
        office.run(VERIFIED + measure + PLAIN).estimates.query("estimate.isna()")["area_id"]
    )
    again = office.run(VERIFIED + measure + PLAIN, previous=office.home / "last")
    assert set(again.estimates.query("estimate.isna()")["area_id"]) == {"0100", partner}


@pytest.mark.full
def test_a_published_rule_raises_the_threshold(office):
    rules = '[disclosure]\nrule = "cdc-wonder"\nround_to = 1\n'
    rows = office.run(DATA + MEASURES + rules + PLAIN).estimates
    assert rows["deaths"].min() >= 10 and rows["estimate"].isna().any()


@pytest.mark.full
@pytest.mark.parametrize("seed", range(3))
def test_all_windows_together_recover_nothing(tmp_path, seed):
    office = Office(tmp_path, seed)
    office.run()
    rows = office.table()
    targets = rows[rows["flag"].str.contains("suppressed")].sample(100, random_state=0)
    found = recovery.ranges(rows, office.labelled, STOPS, targets)
    assert (found["most"] > found["least"]).all()


@pytest.mark.full
def test_nothing_is_recovered_in_denmark(shared, tmp_path):
    office = Office(tmp_path)
    office.run(benchmark.DENMARK + PLAIN)
    found = benchmark.denmark_attacked(office.table())
    assert (found["true"] < 5).any() and (found["most"] > found["least"]).all()
