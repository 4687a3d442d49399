"""A fitted model, and the questions that it answers."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatial_le.arrays import Floats, Ints
from spatial_le.core.closures import Closure
from spatial_le.core.flags import Flag
from spatial_le.core.intervals import Estimates, from_draws
from spatial_le.core.method import Method
from spatial_le.exceptions import AreasError, CountsError, OptionError
from spatial_le.feedback.display import ShownAsTables
from spatial_le.feedback.findings import one_warning, warn
from spatial_le.feedback.options import as_list, between, one_of
from spatial_le.feedback.wording import counted, quoted
from spatial_le.smoothing import diagnostics as checks
from spatial_le.smoothing import saving
from spatial_le.smoothing.draws import Draws
from spatial_le.smoothing.summaries import Joint
from spatial_le.spatial.polygons import area_ids, numbers_in, require_column
from spatial_le.tables.counts import Counts
from spatial_le.tables.labels.sexes import sex_option
from spatial_le.tables.ordering import group_ranks


class Posterior(ShownAsTables):
    """What ``gdf.le.smooth()`` returns. Pass it to ``compute``, or ask it directly.

    Methods that concern life expectancy take ``closure``, ``age`` and ``sex``. Their limits are
    quantiles of the draws, at ``level``.

    Attributes
    ----------
    model : str
    diagnostics : Series
        The worst ``r_hat`` and ``ess`` of the areas' life expectancies; the sampler's
        ``acceptance``, missing on a map too large to need it; ``predictive_p``, the chance that
        the model's own deaths fit it worse than the real ones; and ``peak_found``.

    Examples
    --------
    >>> boroughs = sle.datasets.london(2001).le.dissolve("borough")  # simulated
    >>> fit = boroughs.le.smooth(seed=1)
    >>> boroughs.le.compute("brass", posterior=fit)["e_f_method"].iloc[0].split("; ")[-1]
    'smoothing=bym(draws=1000)'
    """

    def __init__(
        self, model: str, draws: Draws, sds: dict[str, Floats], diagnostics: dict[str, float]
    ) -> None:
        self.model = model
        self._draws, self._sds, self._diagnostics = draws, sds, diagnostics

    @property
    def diagnostics(self) -> pd.Series:
        return pd.Series(self._diagnostics)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with the counts behind it, in a form that later releases read."""
        saving.save(path, (self.model, self._draws, self._sds, self._diagnostics))

    @classmethod
    @one_warning
    def load(cls, path: str | os.PathLike[str]) -> "Posterior":
        """Read a fit that `save` wrote."""
        return checked(cls(*saving.load(path)))

    def holding(self, values: Mapping[str, float] | None = None, **more: float) -> "Posterior":
        """The same fit with covariates set to one value everywhere, such as no care homes."""
        covariates, held = self._draws.data.covariates, self._draws.held.copy()
        for name, value in {**(values or {}), **more}.items():
            column = covariates.names.index(one_of("covariate", name, covariates.names))
            held[:, column] = between(name, value, -np.inf)
        return Posterior(self.model, replace(self._draws, held=held), self._sds, self._diagnostics)

    def rates(self, *, level: float = 0.95) -> pd.DataFrame:
        """Smoothed deaths per person-year, for each area, sex and age."""
        data = self._draws.data
        found = Estimates.stack([self._summary(rates, level) for _, rates in self._draws.rates()])
        return _frame({"area_id": data.ids, "sex": data.sexes, "age": data.ages}, found.columns())

    def rate_ratios(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each covariate's factor on the death rates: per unit, and ``per_sd`` between areas."""
        data, beta = self._draws.data, self._draws.beta[self._draws.state]
        per_sd = self._summary(np.exp(beta), level).limits("per_sd")
        per_unit = self._summary(np.exp(beta / data.covariates.values.std(axis=0)), level)
        return _frame(
            {"sex": data.sexes, "covariate": data.covariates.names}, per_unit.columns() | per_sd
        )

    def draws(
        self, closure: str | Closure = "chiang", *, age: int = 0, sex: Any = None
    ) -> pd.DataFrame:
        """Life expectancy, with a row for each draw and a column for each sex and area."""
        joint = self._joint(closure, age, sex)
        years = joint.years(thinned=False).transpose(0, 2, 1)
        columns = pd.MultiIndex.from_product(
            [joint.sexes, self._draws.data.ids], names=["sex", "area_id"]
        )
        return pd.DataFrame(years.reshape(len(years), -1), columns=columns).rename_axis("draw")

    def probability_below(
        self,
        benchmark: Any = None,
        *,
        closure: str | Closure = "chiang",
        age: int = 0,
        sex: Any = None,
    ) -> pd.DataFrame:
        """The chance that each area is below a number, one for each sex, or all areas together."""
        joint = self._joint(closure, age, sex)
        if benchmark is None:
            line = joint.whole()[:, None]
        else:
            given = (
                benchmark
                if isinstance(benchmark, Mapping)
                else dict.fromkeys(joint.sexes, benchmark)
            )
            line = np.array([between(f"The benchmark for {s}", given.get(s)) for s in joint.sexes])
        excess = joint.years() - line
        chance = (excess < 0).mean(axis=0) + 0 * excess.sum(axis=0)
        return _frame(
            {"area_id": self._draws.data.ids, "sex": joint.sexes}, {"probability": chance}
        )

    def ranks(
        self,
        *,
        closure: str | Closure = "chiang",
        age: int = 0,
        sex: Any = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Each area's mean rank, from 1 for the lowest life expectancy, with limits."""
        joint = self._joint(closure, age, sex)
        found = self._summary(joint.ranks(), level)
        return _frame({"area_id": self._draws.data.ids, "sex": joint.sexes}, found.columns())

    def gap(
        self,
        share: float = 0.2,
        *,
        closure: str | Closure = "chiang",
        age: int = 0,
        sex: Any = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The whole less the lowest fifth of areas, chosen anew in each draw, so not by chance."""
        joint = self._joint(closure, age, sex)
        whole, lowest = joint.gap(
            max(1, int(between("share", share, 0, 1) * len(self._draws.data.ids) + 0.5))
        )
        relative = self._summary(1 - lowest / whole, level).limits("relative")
        return _frame(
            {"sex": joint.sexes}, self._summary(whole - lowest, level).columns() | relative
        )

    @one_warning
    def slope_index(
        self,
        areas: Any,
        by: str,
        *,
        closure: str | Closure = "chiang",
        age: int = 0,
        sex: Any = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The slope and relative indices, over the ordered groups in a column of ``areas``."""
        joint, ranks = self._joint(closure, age, sex), np.full(len(self._draws.data.ids), -1)
        ranks[self._rows(area_ids(areas))] = group_ranks(require_column(areas, by))
        intercept, slope = joint.line(ranks)
        relative = self._summary(1 + slope / intercept, level).limits("relative")
        return _frame({"sex": joint.sexes}, self._summary(slope, level).columns() | relative)

    def regress(
        self,
        areas: Any,
        columns: Any,
        *,
        closure: str | Closure = "chiang",
        age: int = 0,
        sex: Any = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Regress life expectancy on columns of ``areas``, carrying its uncertainty through.

        The slopes are pulled towards zero unless the columns were also covariates of the fit.
        """
        joint, names = self._joint(closure, age, sex), as_list(columns)
        design = np.column_stack(
            [np.ones(len(areas)), *(numbers_in(areas, name) for name in names)]
        )
        if np.isnan(design).any() or not np.linalg.matrix_rank(design) == design.shape[1] < len(
            design
        ):
            raise AreasError(
                f"The columns {quoted(names)} are missing somewhere, constant or collinear."
            )
        found = joint.regression(
            self._rows(area_ids(areas)), design, np.random.RandomState(self._draws.seed)
        )
        return _frame(
            {"sex": joint.sexes, "term": ["intercept", *names]},
            self._summary(found, level).columns(),
        )

    def _joint(self, closure: str | Closure, age: int, sex: Any) -> Joint:
        sexes = list(map(sex_option, as_list(sex))) or self._draws.data.sexes
        return Joint(self._draws, sexes, Method(closure), age)

    def _summary(self, draws: Floats, level: float) -> Estimates:
        return from_draws(draws, self._flag(), between("level", level, 0, 1))

    def _flag(self) -> Ints:
        return Flag.NOT_CONVERGED.where(np.array(bool(checks.faults(self._diagnostics))))

    def _rows(self, ids: pd.Index) -> Ints:
        rows = self._draws.data.ids.get_indexer(ids.astype(str))
        if (rows < 0).any():
            raise AreasError(
                f"These areas are not in the fit: {quoted(ids[rows < 0])}. Smooth them too."
            )
        return rows

    def _sections(self) -> tuple[str, dict[str, Any]]:
        data = self._draws.data
        sds = self._sds | {
            "cell": np.repeat(self._draws.size[:, None] ** -0.5, len(data.sexes), axis=1)
        }
        kinds = [kind for kind, values in sds.items() if values.any()]
        found = self._summary(np.stack([sds[kind] for kind in kinds], axis=1), 0.95)
        areas, draws = counted(len(data.ids), "area"), counted(len(self._draws), "draw")
        heading = f"Model {self.model!r}: {areas}, {draws}"
        return heading, {
            "Diagnostics": self.diagnostics.to_frame().T,
            "Standard deviations of the effects on log rates": _frame(
                {"effect": kinds, "sex": data.sexes}, found.columns()
            ),
            "Rate ratios": self.rate_ratios(),
        }


def _frame(levels: Mapping[str, Any], columns: Mapping[str, Any]) -> pd.DataFrame:
    keys = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(
        index=False
    )
    return keys.assign(**{name: values.ravel() for name, values in columns.items()})


def checked(fit: Posterior) -> Posterior:
    """Warn of poor diagnostics."""
    if faults := checks.faults(fit._diagnostics):
        warn(
            "not_converged", f"The fit has not converged: {'; '.join(faults)}. Ask for more draws."
        )
    if fit._diagnostics["predictive_p"] < checks.LOWEST_PREDICTIVE_P:
        warn(
            "poor_fit",
            f"The deaths vary more than model {fit.model!r} allows, so its intervals are too "
            "narrow."
            + (" Look for faults in the counts." if fit.model == "bym" else " Use model='bym'."),
        )
    return fit


def smoothed_estimates(
    fit: Any, own: Counts, sexes: list[str], method: Method, ages: Ints
) -> tuple[Estimates, str]:
    """For ``compute``: these counts' estimates, sex by sex, and the fit's record."""
    if not isinstance(fit, Posterior):
        raise OptionError(
            f"posterior= takes the result of gdf.le.smooth(), not {type(fit).__name__}."
        )
    if method.zero_deaths is not None:
        raise OptionError("Smoothed rates are never zero. Drop zero_deaths=.")
    draws, data = fit._draws, fit._draws.data
    rows = fit._rows(pd.Index(own.keys["area_id"]))
    columns = pd.Index(data.sexes).get_indexer(own.keys["sex"])
    shared = columns >= 0
    same = shared.any() and np.array_equal(own.ages, data.ages)
    for ours, theirs in ((own.deaths, data.deaths), (own.population, data.population)):
        same = same and np.allclose(
            ours[shared], theirs[rows[shared], columns[shared]], rtol=1e-9, equal_nan=True
        )
    if not same:
        raise CountsError(
            "This fit was made from other counts than these areas hold. Smooth them again."
        )
    areas = rows[: own.keys["area_id"].nunique()]
    found = draws.estimates(sexes, method, ages.tolist(), areas).flagged(fit._flag())
    settings = [f"draws={len(draws)}"]
    for name, values, held in zip(
        data.covariates.names, data.covariates.values.T, draws.held.T, strict=True
    ):
        settings.append(name if np.array_equal(values, held) else f"{name} held at {held[0]:g}")
    return Estimates.stack(
        [found[:, n] for n in range(len(sexes))]
    ), f"{fit.model}({', '.join(settings)})"
