"""The estimators that a simulation study can try, behind one interface."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from spatial_le.arrays import Floats
from spatial_le.core.closures import CLOSURES, Closure
from spatial_le.core.closures.base import Peers
from spatial_le.core.method import Method
from spatial_le.exceptions import OptionError
from spatial_le.feedback.findings import gathering
from spatial_le.feedback.options import as_list
from spatial_le.measures.selection import Selection
from spatial_le.tables.counts import Counts
from spatial_le.tables.grouping import locate

COLUMNS = ["estimate", "se", "lci", "uci"]


class Estimator(Protocol):
    """Something that estimates every table's life expectancy in each replicate."""

    @property
    def method(self) -> Method:
        """What is being estimated."""

    def __call__(self, truth: Counts, deaths: Floats, age: int, rng: np.random.Generator) -> Floats:
        """`COLUMNS`, stacked, each shaped ``(replicate, table)`` as the deaths are."""


@dataclass(frozen=True)
class LifeTableEstimator:
    """The plain life table, for all replicates at once."""

    method: Method

    def __call__(self, truth: Counts, deaths: Floats, age: int, rng: np.random.Generator) -> Floats:
        found = np.empty((len(COLUMNS), *deaths.shape[:2]))
        for rows, peers in truth.strata():
            died = deaths[:, rows]
            population = np.broadcast_to(truth.population[rows], died.shape)
            table = self.method.table(
                truth.ages, died, population, Peers.pooling(peers.sex, died, population)
            )
            years = self.method.estimates(table, [age])
            found[:, :, rows] = [getattr(years, name)[..., 0] for name in COLUMNS]
        return found


@dataclass(frozen=True)
class FunctionEstimator:
    """A user's function from tidy counts to a result, called once for each replicate."""

    function: Callable[[pd.DataFrame], pd.DataFrame]
    method: Method

    def __call__(self, truth: Counts, deaths: Floats, age: int, rng: np.random.Generator) -> Floats:
        found = []
        for died in deaths:
            with gathering():
                result = self.function(replace(truth, deaths=died).tidy())
            needed = {*truth.keys, *COLUMNS}
            if not needed <= set(result) or len(result) != len(truth):
                raise OptionError(
                    f"An estimator must give one row for each table, with {sorted(needed)}."
                )
            found.append(
                result[COLUMNS].to_numpy(float)[locate(truth.keys, result[list(truth.keys)])]
            )
        return np.moveaxis(np.array(found), -1, 0)


def named_estimators(estimators: Any, level: float) -> dict[str, Estimator]:
    """The value of an ``estimators=`` argument."""
    if not isinstance(estimators, Mapping):
        estimators = {
            _name(each): each for each in as_list(CLOSURES if estimators is None else estimators)
        }
    if not estimators:
        raise OptionError("estimators= is empty. Name at least one.")
    return {name: _estimator(each, level) for name, each in estimators.items()}


def _name(estimator: Any) -> str:
    if isinstance(estimator, Closure):
        return estimator.describe()
    return getattr(estimator, "__name__", str(estimator))


def _estimator(given: Any, level: float) -> Estimator:
    if callable(given):
        return FunctionEstimator(given, Method(level=level))
    options = {"level": level} | (dict(given) if isinstance(given, Mapping) else {"closure": given})
    return LifeTableEstimator(Selection.of(options, without=("ages", "by", "sex", "period")).method)
