"""Check what a smoothed trend is asked for, and fit the space-time model to its counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy

from spatial_le.arrays import Bools, Floats, Seed
from spatial_le.core.bands import ratio
from spatial_le.core.flags import Flag
from spatial_le.counts.panel import Panel
from spatial_le.counts.periods import Period
from spatial_le.estimation.fitted import Fitted
from spatial_le.estimation.linearised import source_of
from spatial_le.estimation.observed import Windows, all_causes_of
from spatial_le.estimation.reconciled import benchmark_of, reconciled
from spatial_le.exceptions import CountsError, OptionError
from spatial_le.feedback.findings import inform, warn
from spatial_le.feedback.options import as_list
from spatial_le.feedback.seeds import fixed_seed
from spatial_le.feedback.wording import counted, quoted, some
from spatial_le.measures.estimand import Estimand
from spatial_le.reading.door import Periods, period_asked
from spatial_le.smoothing.annual.drawn import FEWEST_YEARS, MOST_SHOCKS, GaussianFit, most_shocks
from spatial_le.smoothing.annual.limits import refuse_too_large
from spatial_le.smoothing.causes.deaths import Deaths
from spatial_le.smoothing.causes.fit import CauseFit
from spatial_le.smoothing.data import Covariates, CovariatesOption
from spatial_le.smoothing.fit import fitted, fitted_causes
from spatial_le.smoothing.inputs import Inputs
from spatial_le.smoothing.models import DRAWS, SPACE_TIME
from spatial_le.spatial.weights import Weights, connected_weights
from spatial_le.trends.levels import has_polygon

# Where so many deaths are due, no real area has this many times fewer.
MANY_DUE, FAR_OUT = 200, 20


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """The arguments of `spatial_le.Areas.trend` that are for the model."""

    covariates: CovariatesOption = None
    shocks: Periods = None
    omit_doubted: bool | None = None
    weights: Any = None
    benchmark: str | None = None

    def refuse_unused(self) -> None:
        """None of them does anything in a trend that is not smoothed."""
        for name, value in vars(self).items():
            if value is not None:
                raise OptionError(f"{name}= is for the model. Pass smooth=True, or drop {name}=.")


def smoothed(
    counts: Windows,
    polygons: gpd.GeoDataFrame,
    estimand: Estimand,
    options: ModelOptions,
    seed: Seed,
) -> Fitted:
    """The model's fit, as a source for the same areas and windows."""
    estimand.check_for_a_model()
    sexes, annual = _fitted_sexes(counts.sexes, counts.panel), len(counts.panel.periods) > 1
    refuse_too_large(
        len(counts.areas), len(sexes), len(counts.panel.periods), len(counts.panel.ages)
    )
    # An age or a closure that does not suit the bands is refused now, and not after the fit.
    estimand.for_known_rates().observed(counts.tables(counts.whole))
    panel, ids = all_causes_of(counts.panel).of_sex(sexes), pd.Index(counts.areas["area_id"])
    order = np.argsort(ids.to_numpy(dtype=str), kind="stable")
    deaths, population = panel.deaths[order], panel.population[order]
    given = _seen(deaths, population)
    deaths[_left_out(panel, options.omit_doubted)[order]] = np.nan
    seen = _seen(deaths, population)
    if annual:
        _check_years(panel.periods, seen, given)
    elif as_list(options.shocks):
        raise OptionError("shocks= is for a series of years, and this is one period. Drop it.")
    _refuse_far_out(ids[order], deaths, population)
    inputs = Inputs(
        model=SPACE_TIME if annual else "gaussian",
        ids=ids[order].astype(str),
        sexes=sexes,
        ages=panel.ages,
        periods=[period.label for period in panel.periods],
        deaths=deaths,
        population=population,
        shocks=None
        if options.shocks is None or not annual
        else _shocks(options.shocks, panel.periods, seen.sum(axis=0) > 0),
        covariates=Covariates.of(polygons, options.covariates, panel.ages).rows(order),
        adjacency=_neighbours(polygons, options.weights).subset(order).matrix,
        draws=DRAWS,
        seed=fixed_seed(seed),
    )
    fit = fitted(inputs)
    assert isinstance(fit, GaussianFit)
    fit.warn_of_faults(inputs.model)
    shocks = ",".join(inputs.periods[year] for year in fit.shocks)
    if shocks and options.shocks is None:
        inform("shocks", f"Fitted as shocks that struck some regions harder than others: {shocks}.")
    settings = {"shocks": shocks or None, "omit_doubted": options.omit_doubted}
    source = source_of(counts, inputs, fit, settings=settings)
    return divided(source, options.benchmark, fitted_causes)


def divided(
    source: Fitted, benchmark: str | None, causes_of: Callable[[Inputs, Deaths], CauseFit]
) -> Fitted:
    """An all-cause source, with any causes that its counts have and any benchmark."""
    counts, inputs, order = source.counts, source.inputs, np.argsort(source.rows)
    if counts.panel.cause is None and benchmark is None:
        return source
    deaths, causes = Deaths.of(counts.panel.of_sex(inputs.sexes), order), None
    if counts.panel.cause is not None:
        causes = causes_of(inputs, deaths)
        causes.warn_of_faults()
    met = benchmark_of(benchmark, counts.areas.iloc[order], inputs, deaths)
    return reconciled(source, counts, causes, met)


def _neighbours(areas: gpd.GeoDataFrame, weights: Any) -> Weights:
    """An area with no polygon has only the neighbours that the user's own graph gives it."""
    if (mapped := has_polygon(areas)).all():
        return connected_weights(areas, weights)
    ids = pd.Index(areas["area_id"])
    links = np.flatnonzero(mapped)[
        np.array(connected_weights(areas[mapped], weights).matrix.nonzero())
    ]
    if hasattr(weights, "sparse"):
        theirs = weights.unique_ids if hasattr(weights, "unique_ids") else weights.id_order
        own = ids.get_indexer(pd.Index(theirs).astype(str))[np.array(weights.sparse.nonzero())]
        own = own[:, (own >= 0).all(axis=0) & (own[0] != own[1]) & ~mapped[own].all(axis=0)]
        links = np.hstack([links, own, own[::-1]])
    links = np.unique(links, axis=1)
    return Weights(ids, scipy.sparse.csr_array((np.ones(links.shape[1]), links), (len(ids),) * 2))


def _fitted_sexes(asked: list[str], panel: Panel) -> list[str]:
    """One sex is fitted alone. Several come from one fit of females and males."""
    if len(asked) == 1:
        return asked
    if not {"female", "male"} <= set(panel.sexes):
        raise OptionError(
            f"The model takes one sex, or females and males together, but the counts are for "
            f"{some(panel.sexes)}. Choose one with sex=."
        )
    return ["female", "male"]


def _left_out(panel: Panel, omit: object) -> Bools:
    """The tables that the model predicts in place of fitting them, ``(area, sex, year)``.

    No real event makes deaths collapse, and the model would spread one area's jump over its
    neighbours and other years. So those are left out unasked. Many jumps may be a regional shock.
    """
    if not isinstance(omit, bool | np.bool_ | None):
        raise OptionError(f"omit_doubted must be True or False, not {omit!r}.")
    jumps = panel.doubted & (panel.misfit(Flag.DOUBTFUL_DEATHS) > 0)
    left_out = panel.doubted & (~(jumps & panel.widespread(jumps)) if omit is None else bool(omit))
    if left_out.any():
        tables = counted(int(left_out.any(axis=1).sum()), "area-year")
        inform(
            "doubted_omitted", f"Left out of the fit, and predicted: {tables} with doubted deaths."
        )
    if (kept := panel.doubted & ~left_out).any():
        warn(
            "doubted_fitted",
            f"The fit includes {counted(int(kept.any(axis=1).sum()), 'area-year')} with doubted "
            "deaths. If those are faults and not real events, pass omit_doubted=True.",
        )
    return left_out


def _refuse_far_out(ids: pd.Index, deaths: Floats, population: Floats) -> None:
    """Refuse an area whose deaths and people cannot belong together. It would mislead the fit."""
    known = ~np.isnan(deaths + population)
    died, lived = (each.sum(axis=2, where=known) for each in (deaths, population))
    due = np.nansum(lived * ratio(died.sum(axis=0), lived.sum(axis=0)), axis=(1, 2))
    if not (has_deaths := (observed := died.sum(axis=(1, 2))) * due > 0).any():
        return
    # Such an area drags the overall rates down, so the median area sets their level.
    due *= np.median(observed[has_deaths] / due[has_deaths])
    if (far := has_deaths & (due > MANY_DUE) & (observed * FAR_OUT < due)).any():
        raise CountsError(
            f"The model cannot be fitted: {quoted(ids[far])} had over {FAR_OUT} times as many "
            "people as the deaths there allow. Correct those counts, or leave them out."
        )


def _seen(deaths: Floats, population: Floats) -> Bools:
    """Whether any area has counts, shaped ``(sex, year)``."""
    return (~np.isnan(deaths) & (population > 0)).sum(axis=(0, 3)) > 0


def _check_years(years: list[Period], seen: Bools, given: Bools) -> None:
    """Refuse too few years, or an empty first or last. ``given`` includes the doubted ones."""
    if doubted := [years[position] for position in np.flatnonzero((given & ~seen).any(axis=0))]:
        warn(
            "years_omitted",
            f"The deaths of {some(doubted)} are in doubt everywhere, and are left out of the fit. "
            "If they are right, and only seem low beside an epidemic, pass omit_doubted=False.",
        )
    known = np.flatnonzero(seen.all(axis=0))
    if len(known) < FEWEST_YEARS:
        raise CountsError(
            f"A smoothed trend needs {FEWEST_YEARS} years or more with counts for each sex, not "
            f"{len(known)}. Add years, or pool them into one period with "
            f"sle.read_counts(..., period={Period.pooling(years).label!r})."
        )
    start, stop = known[0], known[-1] + 1
    if outside := years[:start] + years[stop:]:
        raise CountsError(
            f"No area has usable counts for a sex in {some(outside)}, and the model does not "
            f"forecast. Pass period={Period.pooling(years[start:stop]).label!r}."
        )
    if absent := [years[position] for position in np.flatnonzero(~seen.any(axis=0))]:
        warn(
            "years_predicted",
            f"No area has counts for {some(absent)}. The model predicts them from the other years, "
            "and cannot know of any shock in them.",
        )


def _shocks(asked: object, years: Sequence[Period], seen: Bools) -> list[int]:
    """The value of ``shocks=``: years, or runs of them such as ``"2020-2021"``."""
    first_years = [year.first for year in years]
    named: set[int] = set()
    for each in as_list(asked):
        if not (period := period_asked(each)).years or not period.years <= set(first_years):
            raise OptionError(
                f"shocks= names {each!r}, but the counts are for {years[0]} to {years[-1]}. Name "
                "only years among those."
            )
        named |= {first_years.index(year) for year in period.years}
    if empty := [years[position] for position in sorted(named) if not seen[position]]:
        raise OptionError(f"No area has usable counts for {some(empty)}. Drop it from shocks=.")
    most = most_shocks(seen)
    if len(named) > most:
        raise OptionError(
            f"shocks= names {counted(len(named), 'year')}, and these counts allow {most}: a fit "
            f"takes at most {MOST_SHOCKS}, and needs {FEWEST_YEARS} ordinary years. Name fewer, or "
            "add years."
        )
    return sorted(named)
