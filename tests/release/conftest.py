import numpy as np
import pandas as pd
import pytest

import spatial_le as sle
from tests.examples import quietly, random_counts, squares

YEARS = [str(year) for year in range(2015, 2021)]
SHARES = {"heart": 0.45, "cancer": 0.3, "falls": 0.04, "other causes": 0.21}
DATA = """
[data]
counts = "counts.csv"
areas = "areas.gpkg"
within = ["district", "region"]
"""
# For counts that are made small on purpose, which would be doubted.
VERIFIED = DATA + 'verified = "all"\n'
MEASURES = """
[[measure]]
name = "life_expectancy"
ages = [0, 65]
[[measure]]
name = "standardized_rate"
by = "cause"
sex = ["female", "male", "persons"]
"""
PLAIN = '[output]\natlas = false\nmaps = "none"\n'


def country(seed=0):
    """16 areas, some tiny, in four districts and two regions, with four causes of death."""
    rng = np.random.default_rng(seed)
    counts = random_counts(16, 4000, YEARS, seed)
    codes = counts["area_id"].unique()
    size = counts["area_id"].map(
        dict(zip(codes, np.geomspace(0.15, 6, 16)[rng.permutation(16)], strict=True))
    )
    people = (counts["population"] * size).round() + 1
    expected = counts.groupby("age")["deaths"].transform("sum") * people
    expected /= counts.groupby("age")["population"].transform("sum")
    counts = pd.concat(
        counts.assign(cause=cause, deaths=rng.poisson(share * expected), population=people)
        for cause, share in SHARES.items()
    )
    areas = squares(4, codes=codes).assign(
        district=np.repeat(list("ABCD"), 4),
        region=np.repeat(["North", "South"], 8),
        poverty=rng.normal(size=16),
    )
    return areas, counts.reset_index(drop=True)


class Office:
    """A folder with an office's files, in which jobs are run."""

    def __init__(self, home, seed=0):
        self.home, self.job, self.folder = home, home / "job.toml", home / "release"
        self.areas, self.counts = country(seed)
        self.areas.to_file(home / "areas.gpkg")
        self.save(self.counts)

    def save(self, counts):
        counts.to_csv(self.home / "counts.csv", index=False)

    def run(self, text=DATA + MEASURES + PLAIN, **options):
        self.job.write_text(text, "utf-8")
        with quietly():
            return sle.run(self.job, **options)

    def table(self, name="estimates"):
        return pd.read_csv(self.folder / f"{name}.csv", dtype={"area_id": str, "period": str})

    @property
    def labelled(self):
        """The counts with their larger areas, as `benchmarks.recovery` takes them."""
        counts = self.counts.merge(self.areas[["area_id", "district", "region"]])
        return counts.assign(year=counts["period"].astype(int)).drop(columns="period")


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """One whole release, in Portuguese, which no test changes."""
    office = Office(tmp_path_factory.mktemp("office"))
    office.areas["name"] = ["=1+1", "<b>Évora</b>", *(f"Place {n}" for n in range(14))]
    office.areas.to_file(office.home / "areas.gpkg")
    smoothed = '[[measure]]\nname = "years_of_life_lost"\nsmooth = true\nsex = "male"\n'
    output = '[output]\nlanguage = "pt"\nmaps = "none"\nlabels = { district = "Distrito" }\n'
    text = DATA + 'deprivation = "poverty"\ngroups = 2\n' + MEASURES + smoothed + output
    office.release = office.run(text)
    return office
