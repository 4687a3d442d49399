"""An area is left out as a total only on strong evidence."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatial_le as sle
from benchmarks.histories import history
from tests.examples import AGES, quietly, random_counts
from tests.reading.advice import following_advice

KEYS = ["area_id", "sex", "age"]


def apportioned(sizes, structures, seed=0):
    """Each area has its size times an age structure, rounded. Deaths are Poisson."""
    people = np.round(np.asarray(sizes)[:, None] * structures / structures.sum(-1, keepdims=True))
    rates = 2e-4 + 3e-5 * np.exp(0.095 * (np.array(AGES) + 2.5))
    index = pd.MultiIndex.from_product(
        [[f"W{n:04d}" for n in range(len(sizes))], ["persons"], AGES], names=KEYS
    )
    deaths = np.random.default_rng(seed).poisson(people * rates)
    table = pd.DataFrame({"deaths": deaths.ravel(), "population": people.ravel()}, index)
    return table.reset_index().rename(columns={"area_id": "ward"})


def structure(rng=None, shape=()):
    usual = np.diff(AGES, append=90) * np.exp(-((np.array(AGES) / 82) ** 5))
    return usual if rng is None else usual * rng.uniform(0.7, 1.3, (*shape, len(AGES)))


def areas_read(table):
    """With the deaths, without them, and with the two apart."""
    deaths, people = table.drop(columns="population"), table.drop(columns="deaths")
    reads = (
        sle.read_counts(table),
        sle.read_table(people, measure="population"),
        sle.read_counts(deaths, people).dropna(),
    )
    return {counts["area_id"].nunique() for counts in reads}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("areas", [5, 36, 600])
def test_areas_of_one_age_structure_are_all_kept(seed, areas):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(20, 120, areas) * 100  # Round sizes, so that many add up to each other.
    by_district = structure(rng, (areas // 20 + 1,))[np.arange(areas) // 20]
    for structures in (structure(), by_district):
        with quietly():
            assert areas_read(apportioned(sizes, structures, seed)) == {areas}


@pytest.mark.parametrize("districts", [2, 20])
def test_areas_that_are_blends_of_others_as_they_were_apportioned_are_all_kept(districts):
    rng = np.random.default_rng(0)
    sizes, district = 3000 * rng.lognormal(0, 0.6, 160), np.arange(160) % districts
    sexes = [
        apportioned(sizes, structure(rng, (districts,))[district]).assign(sex=sex)
        for sex in ("female", "male")
    ]
    with quietly():
        assert areas_read(pd.concat(sexes)) == {160}


@pytest.mark.parametrize("areas", [6, 12, 300])
def test_populations_that_follow_a_formula_are_all_kept(areas):
    people = history(areas, 1, 1, size=5000).counts().drop(columns="deaths")
    with quietly():
        assert sle.read_table(people, measure="population")["area_id"].nunique() == areas


def test_londons_wards_with_apportioned_populations_are_all_kept(shared):
    wards = gpd.read_file(shared / "data/london_wards/areas.gpkg", ignore_geometry=True)
    assert areas_read(apportioned(wards["population_2011"], structure())) == {625}


def test_deaths_reveal_the_totals_among_apportioned_populations():
    wards = apportioned(np.random.default_rng(0).integers(4000, 12_000, 30), structure())
    districts = wards.assign(ward=wards["ward"].str[:4] + " district")
    districts = districts.groupby(["ward", "sex", "age"], as_index=False).sum()
    with pytest.warns(sle.DataWarning, match="left out 3 areas"):
        counts = sle.read_counts(pd.concat([wards, districts]).sort_values("ward", kind="stable"))
    assert counts["deaths"].sum() == wards["deaths"].sum()


def test_a_sum_of_populations_that_the_deaths_deny_is_kept_and_asked_about():
    counts = random_counts(4)
    region = counts[counts["area_id"] < counts["area_id"].max()].assign(area_id="R")
    region = region.groupby(KEYS, as_index=False)[["deaths", "population"]].sum()
    table = pd.concat([region.assign(deaths=region["deaths"] * 2), counts[list(region)]])
    with pytest.warns(sle.DataWarning, match=r"'R' may include.*totals=\['R'\].*totals=\[\]"):
        assert sle.read_counts(table)["area_id"].nunique() == 5
    assert sle.read_counts(table, totals=[])["area_id"].nunique() == 5
    with quietly():
        assert sle.read_counts(table, totals=["R"])["deaths"].sum() == counts["deaths"].sum()


def summed(areas, regions):
    """The totals of the areas' regions, which ``regions`` gives for each row."""
    keys = [name for name in areas if name not in ("deaths", "population")]
    return areas.assign(area_id=regions).groupby(keys, as_index=False, observed=True).sum()


def scattered(*tables):
    """One table, in an order and under codes that show no nesting, and each area's new code."""
    table = pd.concat(tables)
    ids = table["area_id"].unique()
    codes = pd.Series(np.random.default_rng(0).permutation(len(ids)), ids).map("A{:05d}".format)
    return table.assign(area_id=table["area_id"].map(codes)).sort_values("area_id"), codes


def read(*tables, **options):
    with quietly():
        return sle.read_counts(*tables, **options)


@pytest.fixture(scope="module")
def sweden(shared):
    table = pd.read_csv(shared / "data/sweden_municipalities/counts.csv", dtype={"area": str})
    return table.query("period == 2014").drop(columns="name").rename(columns={"area": "area_id"})


@pytest.mark.parametrize("counties", ["..", "0[3-9]|2[0-5]", "14", "23"])
@pytest.mark.parametrize("nation", [False, True])
def test_swedens_scattered_counties_are_left_out_or_named(sweden, counties, nation):
    regions = summed(sweden, sweden["area_id"].str[:2])
    regions = regions[regions["area_id"].str.fullmatch(counties)]
    table, _ = scattered(sweden, regions, *[summed(sweden, "Riket")] * nation)
    apart = [table.drop(columns=name) for name in ("population", "deaths")]
    for tables in ([table], apart):
        counts = following_advice(sle.read_counts, *tables)
        assert counts["area_id"].nunique() == 290
        assert counts["deaths"].sum() == sweden["deaths"].sum()


@pytest.mark.full
def test_portugals_three_scattered_levels_of_nuts_are_left_out(shared):
    folder = shared / "data/portugal_municipalities"
    areas = pd.read_parquet(folder / "counts.parquet").rename(columns={"area": "area_id"})
    areas = areas[areas["period"].astype(int) == 2014]
    names = pd.read_csv(folder / "names.csv", dtype=str).set_index("area")
    levels = [summed(areas, areas["area_id"].map(names[f"nuts{n}"] + str(n))) for n in (1, 2, 3)]
    counts = read(scattered(areas, *levels)[0])
    assert counts["area_id"].nunique() == 308
    assert counts["deaths"].sum() == areas["deaths"].sum()


@pytest.mark.parametrize(
    "name", ["sweden_municipalities", "denmark_municipalities", "england_wales_districts"]
)
def test_real_areas_are_not_taken_for_regions(shared, name):
    table = pd.read_csv(shared / "data" / name / "counts.csv").query("period == 2014")
    table = table.drop(columns="name").rename(columns={"area": "area_id"})
    persons = table.groupby(["area_id", "age"], as_index=False)[["deaths", "population"]].sum()
    rounded = table.drop(columns="population").assign(deaths=5 * (table["deaths"] / 5).round())
    with quietly():
        assert sle.read_table(rounded)["deaths"].sum() == rounded["deaths"].sum()
    for each in (table, persons):
        assert read(each)["deaths"].sum() == table["deaths"].sum()


def test_a_scattered_region_is_found_beside_withheld_and_unplaced_deaths():
    areas = random_counts(60)
    region = summed(areas[areas["area_id"].isin(areas["area_id"].unique()[::7])], "R")
    region.loc[region["age"] >= 75, "deaths"] += 1
    areas["deaths"] = areas["deaths"].mask(areas["deaths"].between(1, 4))
    table, codes = scattered(areas, region)
    assert set(read(table)["area_id"]) == set(codes.drop("R"))


def test_a_scattered_region_with_people_of_no_area_is_refused():
    areas = random_counts(60)
    region = summed(areas[areas["area_id"].isin(areas["area_id"].unique()[::7])], "R")
    table, codes = scattered(areas, region.assign(population=(1.02 * region["population"]).round()))
    with pytest.raises(sle.CountsError, match=rf"pass totals=\['{codes['R']}'\]"):
        read(table)
    assert following_advice(sle.read_counts, table)["deaths"].sum() == areas["deaths"].sum()


@pytest.mark.parametrize(("present", "fault"), [(40, "multiple of 2"), (6, "about the counts of")])
def test_scattered_regions_among_thousands_of_areas_are_refused(present, fault):
    areas = random_counts(4200, size=2000)
    number = pd.factorize(areas["area_id"])[0]
    # The last region has one area, so the regions are not simply the largest rows.
    region = pd.Series(np.where(number == 0, 39, number % 39), areas.index)
    regions = summed(areas[region < present], region.map("R{}".format))
    table, codes = scattered(areas, regions)
    totals = codes[regions["area_id"].unique()].tolist()
    with pytest.raises(sle.CountsError, match=f"{fault}.*every nation and region in totals="):
        read(table)
    assert read(table, totals=totals)["deaths"].sum() == areas["deaths"].sum()


def test_a_list_of_totals_that_lacks_some_regions_is_refused():
    areas = random_counts(60)
    table, codes = scattered(areas, summed(areas, "R" + areas["area_id"].str[-1]))
    with pytest.raises(sle.CountsError, match="multiple of 2"):
        read(table, totals=[codes["R0"], codes["R1"]])
    assert read(table)["deaths"].sum() == areas["deaths"].sum()


def test_a_region_a_little_above_the_areas_listed_after_it_is_refused():
    areas = random_counts(24)
    first = summed(areas[areas["area_id"].isin(areas["area_id"].unique()[:8])], "0000")
    table = pd.concat([first.assign(population=(1.03 * first["population"]).round()), areas])
    with pytest.raises(sle.CountsError, match=r"pass totals=\['0000'\]"):
        read(table)
