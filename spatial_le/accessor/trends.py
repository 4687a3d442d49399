"""Series over time."""

from typing import Any, Literal

import geopandas as gpd

from spatial_le.arrays import Seed
from spatial_le.feedback.findings import one_warning
from spatial_le.reading.door import Names, Periods, Source
from spatial_le.smoothing.data import CovariatesOption
from spatial_le.trends import build
from spatial_le.trends.trend import Trend


class TrendMethods:
    """A part of `spatial_le.Areas`."""

    _frame: gpd.GeoDataFrame

    @one_warning
    def trend(
        self,
        counts: Source,
        population: Source | None = None,
        *,
        on: str | None = None,
        period: Periods = None,
        window: int | None = None,
        within: Names = None,
        unmapped: Literal["drop", "keep"] = "drop",
        measure: str = "life_expectancy",
        smooth: bool = False,
        benchmark: str | None = None,
        covariates: CovariatesOption = None,
        shocks: Periods = None,
        omit_doubted: bool | None = None,
        weights: Any = None,
        seed: Seed = None,
        sex: Names = None,
        **options: Any,
    ) -> Trend:
        """Follow a measure over time, in every area, its larger areas and all areas together.

        Each area's years are checked against one another, and windows in doubt are flagged.

        Parameters
        ----------
        counts, population : DataFrame, path or list of them
            Counts by single year, as `read_counts` reads them. A ratio with a ``reference`` can
            take deaths of all ages together.
        on : str, optional
            The polygons' column of area codes, if several could be.
        period : label, list or range, optional
            The years to use, such as ``"2011-2019"``. By default, all.
        window : int, optional
            How many years each estimate pools: by default 3, or 1 when smoothed.
        within : str or list of str, optional
            The column of larger areas, or one for each level, smallest first. Each is a column of
            the polygons, or else of the counts.
        unmapped : {"drop", "keep"}
            Whether areas with counts but no polygon are left out, or are estimated and count
            towards the whole. They take their larger areas from columns of the counts.
        measure : str
            The name of a function, such as ``"standardized_rate"``.
        smooth : bool
            Estimate the measure for each year with the space-time model, or for one period. With
            ``by="cause"`` or ``without=``, each cause is modelled too.
        benchmark : str, optional
            For the model: one of ``within``, or ``"all"``. The smoothed deaths then add up to those
            observed in each such unit, whose figures are the direct ones, as are all above it.
        covariates, weights
            For the model, as for `smooth`.
        shocks : list of years, optional
            For the model: years, such as a pandemic's, that struck some regions harder than others.
            By default it finds them. ``[]`` fits none.
        omit_doubted : bool, optional
            For the model: leave out and predict all the years whose deaths the checks doubt, or
            none. By default it keeps only a jump that many areas share.
        seed : int or Generator, optional
            For whatever is random.
        sex : str or list of str, optional
            By default, each sex present. ``"persons"`` is both together.
        **options
            The measure's own, such as ``closure`` and ``ages``, and `read_counts`'s, such as
            ``lookup``. ``by="cause"`` follows each cause of death.

        Returns
        -------
        Trend

        Examples
        --------
        >>> areas = sle.datasets.london()  # simulated
        >>> trend = areas.le.trend(sle.datasets.london_series(), within="borough", closure="brass")
        >>> trend.series.loc[0, ["scope", "sex", "period"]].tolist()
        ['area', 'female', '2001-2003']
        """
        return build.trend_of_areas(
            self._frame,
            counts,
            population,
            on=on,
            period=period,
            window=window,
            within=within,
            unmapped=unmapped,
            measure=measure,
            smooth=smooth,
            benchmark=benchmark,
            covariates=covariates,
            shocks=shocks,
            omit_doubted=omit_doubted,
            weights=weights,
            seed=seed,
            sex=sex,
            **options,
        )
