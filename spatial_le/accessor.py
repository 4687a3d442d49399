"""``gdf.le``. Every method forwards to the layer that does the work."""

import os
from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import pandas as pd

from spatial_le.areas import (
    compute,
    dissolve,
    geography,
    join,
    quantiles,
    regionalize,
    smooth,
    standardize,
    tidy,
    validate,
)
from spatial_le.arrays import Seed
from spatial_le.core.closures import Closure
from spatial_le.core.method import Method
from spatial_le.exceptions import AreasError
from spatial_le.feedback.findings import one_warning
from spatial_le.measures import precision
from spatial_le.measures.monte_carlo import MonteCarlo
from spatial_le.measures.selection import Selection
from spatial_le.plotting import interactive, maps
from spatial_le.report import page, workbook
from spatial_le.smoothing.posterior import Posterior
from spatial_le.spatial.weights import build_weights
from spatial_le.studies import comparison, sensitivity
from spatial_le.studies.sensitivity import Sensitivity


class Areas:
    """Life expectancy for a GeoDataFrame of areas: what ``gdf.le`` returns.

    ``sle.Areas(gdf)`` is the same object, in a form that type checkers can follow. It keeps no
    state, and no method changes the frame. Calling it still means pandas' less-or-equal.

    Examples
    --------
    >>> areas = sle.datasets.london()  # simulated counts
    >>> "e0_f" in sle.Areas(areas).compute(closure="brass")
    True
    """

    def __init__(self, frame: gpd.GeoDataFrame) -> None:
        if not isinstance(frame, gpd.GeoDataFrame):
            raise AreasError(
                f"Areas need a GeoDataFrame, not a {type(frame).__name__}. To keep one when "
                "merging, put it on the left: gdf.merge(df)."
            )
        self._frame = frame
        self.__name__ = "le"

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        pandas: Any = super(gpd.GeoDataFrame, self._frame)
        return pandas.le(*args, **kwargs)

    @one_warning
    def join(
        self,
        counts: Any = None,
        population: Any = None,
        *,
        on: str | None = None,
        period: Any = None,
        **options: Any,
    ) -> gpd.GeoDataFrame:
        """Attach deaths and population as columns, and drop earlier counts and results.

        Parameters
        ----------
        counts, population : DataFrame, path or list of them
            As for `read_counts`. With no ``counts``, they are read from the frame's own columns.
        on : str, optional
            The polygons' column of area codes. By default, the one column that matches.
        period : label, year, list or range, optional
            The periods to pool. Required if the counts have several.
        **options
            As for `read_counts`.

        Examples
        --------
        >>> polygons = sle.datasets.london()[["area_id", "geometry"]]
        >>> areas = polygons.le.join(sle.datasets.london_counts(), period=range(2002, 2005))
        >>> areas["period"].iloc[0]
        '2002-2004'
        """
        return join.join(self._frame, counts, population, on, {"period": period, **options})

    def counts(self, by: Any = None) -> pd.DataFrame:
        """The counts as a tidy table. ``by`` names columns of the areas to carry along.

        Examples
        --------
        >>> counts = sle.datasets.london().le.counts(by="borough")
        >>> len(sle.life_expectancy(counts, by="borough", sex="persons"))
        33
        """
        return tidy.tidy_counts(self._frame, by)

    def validate(
        self, counts: Any = None, population: Any = None, *, on: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """What was understood of the counts, and every fault, without computing or raising.

        With no arguments it checks the counts attached. With `join`'s, it checks that join.

        Returns
        -------
        DataFrame
            ``area_id``, ``sex``, ``severity`` (``info``, ``warning`` or ``error``), ``code`` and
            ``message``. The first two are missing where a finding is about the whole input.

        Examples
        --------
        >>> sle.datasets.london().le.validate()["message"].iloc[0]
        '983 areas, for female and male.'
        """
        return validate.validate(self._frame, counts, population, on, options)

    @one_warning
    def compute(
        self,
        closure: str | Closure = "chiang",
        *,
        ages: Any = 0,
        sex: Any = None,
        open_age: int | None = None,
        level: float = 0.95,
        posterior: Posterior | None = None,
        compare: Any = None,
        method: str = "chiang",
        max_age: int | None = None,
        zero_deaths: float | None = None,
        suppress: bool = False,
        interval: str = "normal",
        draws: int = 2000,
        seed: Seed = None,
    ) -> gpd.GeoDataFrame:
        """Add life expectancy: ``e0_f``, its ``_se``, ``_lci``, ``_uci`` and ``_flag``, and so on.

        All earlier life expectancy columns of the same sexes are replaced, and ``e_f_method``
        records the choices.

        Parameters
        ----------
        closure, ages, sex, open_age, level, method, max_age, zero_deaths, suppress
            As for `life_expectancy`, as are ``interval``, ``draws`` and ``seed``.
        posterior : Posterior, optional
            A fit from `smooth`, of these areas or more. The columns then hold the mean, standard
            deviation and quantiles of its draws.
        compare : str, optional
            A column of groups, or ``"all"``. Adds ``e0_f_cmp``: ``higher``, ``lower`` or
            ``similar`` to the rest of the group. Nothing corrects for the many tests, so one in
            twenty identical areas will differ.

        Examples
        --------
        >>> areas = sle.datasets.london().le.compute("shrunk", ages=[0, 65], sex="persons")
        >>> areas["e_p_method"].iloc[0]
        'closure=shrunk(k=10, rate=pooled); open_age=85; level=0.95'
        """
        choices = Method(closure, method, open_age, max_age, zero_deaths, level, suppress)
        simulation = MonteCarlo.if_asked(interval, draws, seed)
        return compute.compute(
            self._frame, Selection(choices, ages, sex=sex), simulation, posterior, compare
        )

    @one_warning
    def health_expectancy(
        self, prevalence: Any, *, design_effect: float = 1.0, census: Any = None, **options: Any
    ) -> gpd.GeoDataFrame:
        """Add health expectancy: ``h0_f`` with its limits, and ``h0_f_pct``, its percent of life.

        The arguments are `spatial_le.health_expectancy`'s. Prevalence may also be keyed by a
        column of the areas, such as the borough.

        Examples
        --------
        >>> ages = [0, 1, *range(5, 90, 5)]
        >>> survey = pd.DataFrame({"age": ages, "prevalence": 0.8, "sample_size": 500})
        >>> round(sle.datasets.london().le.health_expectancy(survey)["h0_f_pct"].mean())
        80
        """
        selection = Selection.of(options, without=("by", "period", "max_age"))
        return compute.health_expectancy(self._frame, prevalence, selection, design_effect, census)

    @one_warning
    def quantiles(self, column: str, q: int = 10) -> pd.Series:
        """Group numbers from 1 (lowest values) to ``q``, each with an equal share of people.

        Examples
        --------
        >>> sorted(set(sle.datasets.london().le.quantiles("deprivation", 5)))
        [1, 2, 3, 4, 5]
        """
        return quantiles.quantiles(self._frame, column, q)

    @one_warning
    def sensitivity(self, **options: Any) -> Sensitivity:
        """How each area's Brass estimate moves with its choices. See `spatial_le.sensitivity`.

        Examples
        --------
        >>> len(sle.datasets.london().le.dissolve("borough").le.sensitivity(sex="male").areas)
        33
        """
        return sensitivity.sensitivity(tidy.keyed_counts(self._frame, options.get("by")), **options)

    @one_warning
    def years_needed(self, **options: Any) -> pd.DataFrame:
        """How many years each area must pool for a precision. See `spatial_le.years_needed`.

        Examples
        --------
        >>> bool(sle.datasets.london().le.years_needed(width=4)["years_needed"].median() < 10)
        True
        """
        return precision.years_needed(tidy.keyed_counts(self._frame, options.get("by")), **options)

    @one_warning
    def life_table(
        self,
        closure: str | Closure = "chiang",
        *,
        sex: Any = None,
        open_age: int | None = None,
        method: str = "chiang",
        zero_deaths: float | None = None,
    ) -> pd.DataFrame:
        """Every area's full life table, as `spatial_le.life_table` gives it.

        Examples
        --------
        >>> sle.datasets.london().le.life_table("brass")["age"].max().item()
        100
        """
        choices = Method(closure, method, open_age, zero_deaths=zero_deaths)
        return compute.life_tables(self._frame, choices, sex)

    @one_warning
    def standardize(
        self,
        standard: Any = "esp2013",
        *,
        reference: Any = None,
        measures: Any = ("asr", "smr"),
        max_age: int | None = None,
        sex: Any = None,
        level: float = 0.95,
    ) -> gpd.GeoDataFrame:
        """Add the standardised rate per 100,000 (``asr_f``) and mortality ratio (``smr_f``).

        The arguments are those of `standardized_rate` and `standardized_ratio`. ``measures``
        can also name ``cmf`` (comparative mortality figure), ``isr`` (indirectly standardised
        rate), ``cum`` and ``rsk`` (cumulative rate and risk, to 75 or ``max_age``).

        Examples
        --------
        >>> sle.datasets.london().le.standardize("esp1976")["asr_method"].iloc[0]
        'standard=esp1976; reference=pooled; level=0.95'
        """
        return standardize.standardize(
            self._frame, standard, reference, measures, max_age, sex, level
        )

    def dissolve(self, by: Any, *, aggfunc: Mapping[str, Any] | None = None) -> gpd.GeoDataFrame:
        """Merge areas into larger ones and sum their counts. A missing count stays missing.

        Parameters
        ----------
        by : str, list of str or Series
            The groups, whose labels become ``area_id`` and the index.
        aggfunc : dict, optional
            The other columns to keep, and how to combine each. Results are always dropped.

        Examples
        --------
        >>> len(sle.datasets.london().le.dissolve("borough", aggfunc={"deprivation": "mean"}))
        33
        """
        return dissolve.dissolve(self._frame, by, aggfunc)

    @one_warning
    def weights(
        self,
        kind: str = "rook",
        *,
        tolerance: float | None = None,
        islands: str = "keep",
        k: int = 6,
    ) -> Any:
        """Binary spatial weights, as a ``libpysal.graph.Graph`` keyed by ``area_id``.

        Parameters
        ----------
        kind : {"rook", "queen", "knn"}
            A shared edge, a shared point, or the ``k`` nearest centroids.
        tolerance : float, optional
            Also link boundaries this close, in the map's units (metres for longitude and
            latitude). For rook, they must stay that close for four times as far.
        islands : {"keep", "nearest"}
            Leave an area with no neighbours, or link it to the nearest.
        k : int

        Examples
        --------
        >>> sle.datasets.london().le.weights("queen").n
        983
        """
        return build_weights(self._frame, kind, tolerance, islands, k).to_graph()

    @one_warning
    def moran(
        self,
        columns: Any = None,
        *,
        weights: Any = None,
        transform: str = "b",
        permutations: int = 999,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """Moran's I, with Geary's C beside it.

        Parameters
        ----------
        columns : str or list of str, optional
            By default, the estimates present. Areas with a missing value are left out.
        weights : libpysal Graph or W, optional
            Matched by ``area_id``. By default, rook.
        transform : {"b", "r", "o"}
            Binary weights, as in the London paper; rows that sum to one; or the weights as given.
        permutations : int
        seed : int, optional

        Returns
        -------
        DataFrame
            A row for each column: ``I``, ``expected``, ``z`` and ``p_value`` under
            randomisation, ``p_permutation``, ``n``, ``C``, ``C_z``, ``C_p_value`` and ``flag``.
            All p-values are two-sided.

        Examples
        --------
        >>> sle.datasets.london().le.moran("deprivation", seed=1)["p_permutation"].tolist()
        [0.002]
        """
        return geography.moran(self._frame, columns, weights, transform, permutations, seed)

    @one_warning
    def lisa(
        self,
        column: str,
        *,
        weights: Any = None,
        permutations: int = 9999,
        alpha: float = 0.05,
        fdr: bool = True,
        seed: Seed = None,
    ) -> gpd.GeoDataFrame:
        """Local Moran statistics, and the clusters that they find.

        Parameters
        ----------
        column, weights, permutations, seed
            As for `moran`. Each area's weights are scaled to sum to one.
        alpha : float
            The false discovery rate, or with ``fdr=False`` each test's own level.
        fdr : bool
            Whether to apply Benjamini and Hochberg's control.

        Returns
        -------
        GeoDataFrame
            The areas with ``I``, the two-sided ``p_value``, ``p_adjusted``, the area's ``z_score``,
            its neighbours' mean ``z_lag``, and ``cluster``: ``High-High``, ``Low-Low``,
            ``High-Low``, ``Low-High``, ``Not significant``, ``Island`` or ``Missing``.

        Examples
        --------
        >>> clusters = sle.datasets.london().le.lisa("deprivation", seed=1)["cluster"]
        >>> bool((clusters == "High-High").any())
        True
        """
        return geography.lisa(self._frame, column, weights, permutations, alpha, fdr, seed)

    @one_warning
    def regionalize(
        self,
        min_population: float = 5000,
        *,
        within: Any = None,
        weights: Any = None,
        seed: Seed = None,
    ) -> pd.Series:
        """Number contiguous regions that each have enough person-years, to pass to `dissolve`.

        Parameters
        ----------
        min_population : float
            The least person-years for every sex. As many regions as possible reach it.
        within : str, optional
            A column of larger areas, whose borders no region crosses.
        weights, seed
            As for `moran`.

        Examples
        --------
        >>> areas = sle.datasets.london(2001)
        >>> regions = areas.le.dissolve(areas.le.regionalize(6000, seed=1))
        >>> bool(regions.filter(like="pop_m").sum(axis=1).min() >= 6000)
        True
        """
        return regionalize.regionalize(self._frame, min_population, within, weights, seed)

    @one_warning
    def compare_closures(
        self,
        closures: Any = None,
        *,
        counts: Any = None,
        periods: Any = None,
        standard: Any = "esp2013",
        weights: Any = None,
        seed: Seed = None,
    ) -> comparison.ClosureComparison:
        """Compare the closures on these areas, as the London closure paper does.

        Parameters
        ----------
        closures : list of closures, optional
            By default all four. Differences are from the first.
        counts : DataFrame or path, optional
            Counts of several periods, to use instead of those attached.
        periods : list, optional
            The periods to compare, each as for `join`. By default, each in ``counts``.
        standard, weights, seed
            For the standardised rate and Moran's I.

        Examples
        --------
        >>> compared = sle.datasets.london().le.compare_closures(["chiang", "brass"], seed=1)
        >>> compared.moran["measure"].tolist()
        ['chiang', 'brass', 'asr', 'chiang', 'brass', 'asr']
        """
        return comparison.compare_closures(
            self._frame, closures, counts, periods, standard, weights, seed
        )

    @one_warning
    def smooth(
        self,
        model: str = "bym",
        *,
        weights: Any = None,
        covariates: Any = None,
        sex: Any = None,
        draws: int = 1000,
        seed: Seed = None,
    ) -> Posterior:
        """Fit death rates that borrow strength across ages, sexes and neighbours.

        Parameters
        ----------
        model : {"bym", "jonker1", "jonker2"}
            Ours, or the two of Jonker et al. (2012) with that paper's priors.
        weights : libpysal Graph or W, optional
            By default rook. Islands and detached regions are linked to the nearest area.
        covariates : list or dict, optional
            Columns that act on the log rates. A dict limits each to some ages: ``{"care_beds":
            75}`` from 75 on, ``{"deprivation": (0, 65)}`` below 65, or ``None`` for all.
        sex, draws, seed

        Examples
        --------
        >>> boroughs = sle.datasets.london(2001).le.dissolve("borough")
        >>> boroughs.le.smooth(sex="male", seed=1).draws().shape
        (1000, 33)
        """
        return smooth.smooth(self._frame, model, weights, covariates, sex, draws, seed)

    @one_warning
    def cartogram(
        self, column: str | None = None, *, method: str = "flow", floor: float | None = None
    ) -> gpd.GeoDataFrame:
        """Resize the areas by a column, or by total population. See `Cartogram`.

        Examples
        --------
        >>> boroughs = sle.datasets.london().le.dissolve("borough")
        >>> bool(boroughs.le.cartogram()["area_error"].abs().max() <= 0.001)
        True
        """
        return geography.cartogram(self._frame, column, method, floor)

    def plot(
        self, column: str, *, outline: str | None = None, ax: Any = None, **options: Any
    ) -> Any:
        """Map a column in deciles. The options are `spatial_le.plotting.choropleth`'s.

        Examples
        --------
        >>> ax = sle.datasets.london().le.compute("brass").le.plot("e0_m", outline="borough")
        """
        return maps.choropleth(self._frame, column, outline=outline, ax=ax, **options)

    def explore(
        self,
        column: str,
        *,
        name: str | None = None,
        scheme: Any = "quantiles",
        k: int = 10,
        tiles: str | None = "OpenStreetMap",
    ) -> Any:
        """An interactive folium map, whose tooltip gives the name, estimate, interval and flag.

        ``name`` is the column of names, and ``scheme`` and ``k`` are `plot`'s. A cartogram gets no
        base map. The browser fetches Leaflet and any ``tiles``; `to_report` works offline.

        Examples
        --------
        >>> chart = sle.datasets.london().le.compute("brass").le.explore("e0_f")
        """
        return interactive.explore(self._frame, column, name, scheme, k, tiles)

    @one_warning
    def to_report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        name: str | None = None,
        deprivation: str | None = None,
        weights: Any = None,
        seed: Seed = 0,
    ) -> None:
        """Write one HTML file about the results in the frame, which opens offline.

        Parameters
        ----------
        path, title
        name : str, optional
            The column of area names. By default ``name``, or else the ids.
        deprivation : str, optional
            A numeric column by which to measure inequality.
        weights, seed
            As for `moran`.

        Examples
        --------
        >>> boroughs = sle.datasets.london().le.dissolve("borough").le.compute("brass")
        >>> boroughs.le.to_report("boroughs.html")
        """
        page.write_report(
            self._frame,
            path,
            title=title,
            name=name,
            deprivation=deprivation,
            weights=weights,
            seed=seed,
        )

    @one_warning
    def to_workbook(self, path: str | os.PathLike[str]) -> None:
        """Write an Excel workbook of the estimates, life tables, findings and methods.

        Examples
        --------
        >>> boroughs = sle.datasets.london().le.dissolve("borough")
        >>> boroughs.le.compute().le.to_workbook("boroughs.xlsx")
        """
        workbook.write_areas(self._frame, path)
