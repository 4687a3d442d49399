"""Hand a frame's counts and neighbours to the Bayesian models."""

import geopandas as gpd
import numpy as np

from spatial_le.areas import stored
from spatial_le.arrays import Floats, Ints, Seed
from spatial_le.counts.counts import Counts
from spatial_le.counts.panel import UNDATED
from spatial_le.estimation.posterior import Posterior
from spatial_le.exceptions import OptionError
from spatial_le.feedback.findings import warn
from spatial_le.feedback.options import one_of
from spatial_le.feedback.seeds import fixed_seed
from spatial_le.feedback.wording import counted
from spatial_le.reading.door import Names, sexes_asked
from spatial_le.smoothing.data import Covariates, CovariatesOption
from spatial_le.smoothing.fit import fitted, usual_draws
from spatial_le.smoothing.inputs import Inputs
from spatial_le.smoothing.models import one_period_models
from spatial_le.spatial.weights import connected_weights


def model_inputs(
    frame: gpd.GeoDataFrame,
    model: str,
    weights: object,
    covariates: CovariatesOption,
    sex: Names,
    draws: int | None,
    seed: Seed,
) -> tuple[Inputs, Ints | None]:
    """What the model is fitted to, and the flags of those counts."""
    one_of("model", model, one_period_models())
    draws = usual_draws(draws, len(frame))
    counts, period = stored.counts_of(frame), stored.one_period(frame)
    counts.require_all_causes()  # A fit gives life expectancies, also once it is saved.
    if sex is None and len(counts.sexes) > 1:  # Persons would count the sexes again.
        sex = [name for name in counts.sexes if name != "persons"]
    counts = counts.of_sex(sexes_asked(sex))
    sexes = counts.sexes
    if len(sexes) > 1 and "persons" in sexes:
        raise OptionError("Persons include the other sexes. Smooth them apart.")
    tables = np.column_stack(list(stored.tables_by_sex(frame, counts.keys).values()))
    effects = Covariates.of(frame, covariates, counts.ages)
    neighbours = connected_weights(frame, weights)
    order = neighbours.by_id()
    inputs = Inputs(
        model=model,
        ids=neighbours.ids.astype(str)[order],
        sexes=sexes,
        ages=counts.ages,
        periods=[period or UNDATED.label],
        deaths=_without_doubted(counts)[tables[order], None],
        population=counts.population[tables[order], None],
        covariates=effects.rows(order),
        adjacency=neighbours.subset(order).matrix,
        draws=draws,
        seed=fixed_seed(seed),
    )
    return inputs, None if counts.flags is None else counts.flags[tables[order]].ravel()


def _without_doubted(counts: Counts) -> Floats:
    """The deaths, less those in doubt, which would mislead the neighbours' estimates too."""
    doubted = counts.doubted
    if not doubted.any() or set(counts.keys["sex"][~doubted]) != set(counts.sexes):
        return counts.deaths  # With no sound area to predict from, every estimate is flagged.
    areas = counted(counts.keys["area_id"][doubted].nunique(), "area")
    warn(
        "doubted_omitted",
        f"Left out of the fit, and predicted: {areas} whose deaths are in doubt. If they are "
        "right, join the counts again with verified=.",
    )
    return np.where(doubted[:, None], np.nan, counts.deaths)


def smooth(
    frame: gpd.GeoDataFrame,
    model: str,
    weights: object,
    covariates: CovariatesOption,
    sex: Names,
    draws: int | None,
    seed: Seed,
) -> Posterior:
    """See `spatial_le.Areas.smooth`."""
    inputs, flags = model_inputs(frame, model, weights, covariates, sex, draws, seed)
    fit = fitted(inputs)
    fit.warn_of_faults(model)
    return Posterior(inputs, fit, flags)
