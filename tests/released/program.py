"""A user's program, written against release 0.1.0. It may gain calls.

A call is edited only to take an upgrade step of CHANGELOG.md, which must give the released numbers.
Its inputs are the simulated files that a release wrote, so a release and today's code see the same.
"""

from functools import cached_property

import geopandas as gpd
import pandas as pd

import spatial_le as sle

FORMATS = ("gpkg", "shp", "parquet")
MODELS = ("bym", "jonker2")


class Stored:
    """The files in a release's folder."""

    def __init__(self, folder):
        self.folder = folder
        self.counts = folder / "simulated_counts.csv.gz"

    def map_path(self, kind):
        if kind == "shp":
            return self.folder / "simulated_areas.shp.zip"
        return self.folder / f"simulated_areas.{kind}"

    def fit_path(self, model):
        return self.folder / f"simulated_{model}.fit"

    def map(self, kind):
        return (gpd.read_parquet if kind == "parquet" else gpd.read_file)(self.map_path(kind))

    def fit(self, model="bym"):
        return sle.Posterior.load(self.fit_path(model))

    def year(self, year):
        # The smallest area's deaths at 85+ were set to zero, and so are doubted.
        return upgraded(sle.read_counts, self.counts, period=year, steps={"verified": "all"})

    @cached_property
    def pooled(self):
        return self.year("2001-2003")

    @cached_property
    def areas(self):
        return self.map("parquet")

    @cached_property
    def survey(self):
        ages = self.pooled[["age"]].drop_duplicates()
        return ages.assign(prevalence=0.9 - ages["age"] / 250, sample_size=250)


INFANTS = pd.DataFrame({"group": ["x", "y"], "deaths": [12, 40], "births": [3000, 6000]})
CHIANG = {"closure": "chiang"}
BRASS = "brass(standard=england-2001)"
UNADJUSTED = {"adjust": False}


def upgraded(function, *arguments, steps, **options):
    """Call with the keywords that keep the released answer, or without if they do not exist."""
    try:
        return function(*arguments, **options, **steps)
    except (TypeError, sle.OptionError):
        return function(*arguments, **options)


# Calls whose results follow from the stored files alone, with no random numbers of their own.
EXACT = {
    "read_counts": lambda s: s.pooled,
    "read_table": lambda s: sle.read_table(s.counts, measure="population", period=2003),
    "life_table": lambda s: sle.life_table(s.pooled, by=[], open_age=80, **CHIANG),
    "chiang": lambda s: sle.life_expectancy(s.counts, ages=[0, 65], level=0.9, **CHIANG),
    "silcocks": lambda s: sle.life_expectancy(s.pooled, closure=sle.Silcocks()),
    "brass": lambda s: sle.life_expectancy(
        s.pooled, closure=sle.Brass(standard="england-2001", fit_from=55)
    ),
    "shrunk": lambda s: sle.life_expectancy(s.pooled, closure=sle.Shrunk(k=5), sex="persons"),
    "temporary": lambda s: sle.life_expectancy(
        s.pooled, max_age=70, method="exponential", **CHIANG
    ),
    "suppressed": lambda s: sle.life_expectancy(s.year(2002), suppress=True, **CHIANG),
    "difference": lambda s: sle.difference(
        sle.life_expectancy(s.year(2003), by=[], **CHIANG),
        sle.life_expectancy(s.year(2001), by=[], **CHIANG),
        on="sex",
    ),
    "compare_open_ages": lambda s: sle.compare_open_ages(s.pooled, open_ages=(75, 85), **CHIANG),
    "decompose": lambda s: upgraded(sle.decompose, s.year(2003), s.year(2001), by=[], steps=CHIANG),
    "gap": lambda s: upgraded(sle.gap, s.pooled, share=0.25, **CHIANG, steps=UNADJUSTED),
    "gap_change": lambda s: sle.gap_change(s.counts, 2002, 2003, baseline=2001, **CHIANG),
    "slope_index": lambda s: sle.slope_index(
        s.areas.assign(third=s.areas.le.quantiles("poverty", 3)).le.counts("third"),
        by="third",
        **CHIANG,
    ),
    "health_expectancy": lambda s: sle.health_expectancy(
        s.pooled, s.survey, design_effect=1.5, **CHIANG
    ),
    "infant_mortality": lambda s: sle.infant_mortality(INFANTS),
    "infant_mortality_gap": lambda s: sle.infant_mortality_gap(INFANTS, by="group", group="y"),
    "standardized_rate": lambda s: sle.standardized_rate(s.pooled, max_age=75),
    "standardized_ratio": lambda s: sle.standardized_ratio(s.pooled),
    "comparative_mortality_figure": lambda s: sle.comparative_mortality_figure(s.pooled),
    "indirect_rate": lambda s: sle.indirect_rate(s.pooled),
    "cumulative_rate": lambda s: sle.cumulative_rate(s.pooled),
    "years_needed": lambda s: sle.years_needed(s.pooled, se=1, **CHIANG),
    "sensitivity": lambda s: sle.sensitivity(s.pooled).areas,
    "le.join": lambda s: s.areas[["area_id", "geometry"]].le.join(s.counts, period=2002),
    "le.life_table": lambda s: s.areas.le.life_table(BRASS, sex="female"),
    "le.health_expectancy": lambda s: s.areas.le.health_expectancy(s.survey, **CHIANG),
    "le.dissolve": lambda s: upgraded(
        s.areas.le.dissolve("half").le.compute, compare="all", **CHIANG, steps=UNADJUSTED
    ),
    **{
        f"{kind} computed again": lambda s, kind=kind: (
            s.map(kind).le.compute(**CHIANG).le.standardize()
        )
        for kind in FORMATS
    },
    **{
        f"{model} fit": lambda s, model=model: s.areas.le.compute(posterior=s.fit(model), **CHIANG)
        for model in MODELS
    },
    "fit.holding": lambda s: s.fit().holding(poverty=0).rates(),
    "fit.ranks": lambda s: s.fit().ranks(**CHIANG),
    "fit.rate_ratios": lambda s: s.fit().rate_ratios(),
    "fit.gap": lambda s: upgraded(s.fit().gap, 0.25, **CHIANG, steps=UNADJUSTED),
    "fit.probability_below": lambda s: s.fit().probability_below(**CHIANG),
    "fit.slope_index": lambda s: s.fit().slope_index(s.areas, "poverty", **CHIANG),
}

# Calls that draw random numbers, so that only their columns are promised.
RANDOM = {
    "le.moran": lambda s: s.areas.le.moran(permutations=99, seed=1),
    "le.lisa": lambda s: s.areas.le.lisa("e0_f", permutations=99, seed=1),
    "le.compare_closures": lambda s: s.areas.le.compare_closures(seed=1).summary,
    "monte carlo": lambda s: sle.life_expectancy(s.pooled, interval="monte-carlo", draws=200),
    "sampling_distribution": lambda s: sle.sampling_distribution(s.pooled, draws=100, seed=1),
    "simulate_counts": lambda s: sle.simulate_counts(s.areas, seed=1),
    "fit.regress": lambda s: s.fit().regress(s.areas, ["poverty"]),
}
CALLS = EXACT | RANDOM
