"""Hand a frame's counts and neighbours to the Bayesian models."""

from typing import Any

import numpy as np

from spatial_le.areas import columns
from spatial_le.arrays import Seed
from spatial_le.exceptions import OptionError
from spatial_le.smoothing.data import Covariates, Data
from spatial_le.smoothing.fit import fit
from spatial_le.smoothing.posterior import Posterior
from spatial_le.spatial.weights import connected_weights


def model_inputs(frame: Any, weights: Any, covariates: Any, sex: Any) -> tuple[Data, Any]:
    """The data and the adjacency matrix, sorted by id so that a seed means one thing."""
    counts = columns.counts_of(frame)
    if sex is None and counts.keys["sex"].nunique() > 1:  # Persons would count the sexes again.
        sex = [name for name in ("female", "male") if (counts.keys["sex"] == name).any()]
    counts = counts.of_sex(sex)
    sexes = counts.keys["sex"].unique().tolist()
    if len(sexes) > 1 and "persons" in sexes:
        raise OptionError("Persons include the other sexes. Smooth them apart.")
    deaths, population = (
        np.ascontiguousarray(values.reshape(len(sexes), len(frame), -1).transpose(1, 0, 2))
        for values in (counts.deaths, counts.population)
    )
    period = counts.keys["period"].iloc[0] if "period" in counts.keys else None
    effects = Covariates.of(frame, covariates, counts.ages)
    neighbours = connected_weights(frame, weights)
    data = Data(neighbours.ids.astype(str), sexes, counts.ages, period, deaths, population, effects)
    order = neighbours.by_id()
    return data.rows(order), neighbours.subset(order).matrix


def smooth(
    frame: Any, model: str, weights: Any, covariates: Any, sex: Any, draws: int, seed: Seed
) -> Posterior:
    """See `spatial_le.Areas.smooth`."""
    return fit(*model_inputs(frame, weights, covariates, sex), model, draws, seed)
