"""Fit a model: find the peak, sample the outer parameters, and draw the field for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from spatial_le.arrays import Floats, Seed
from spatial_le.core.method import Method
from spatial_le.exceptions import CountsError
from spatial_le.feedback.options import generator, one_of, whole_number
from spatial_le.feedback.progress import progress_bar
from spatial_le.smoothing import shortcut
from spatial_le.smoothing.blocks import Lattice
from spatial_le.smoothing.curvature import Curvature
from spatial_le.smoothing.data import Data
from spatial_le.smoothing.diagnostics import convergence, replicate_is_further
from spatial_le.smoothing.draws import Draws
from spatial_le.smoothing.field import Field
from spatial_le.smoothing.likelihood import Cells
from spatial_le.smoothing.model import MODELS, Layout, Model, Parameters
from spatial_le.smoothing.posterior import Posterior, checked
from spatial_le.smoothing.sampler import CHAINS, Sampler
from spatial_le.smoothing.store import FieldStore
from spatial_le.smoothing.target import Point, Target, square_root

FEWEST_DRAWS, FEWEST_STATES, MOST_STATES = 20, 100, 1600
PREDICTIVE_CHECKS, AREAS_CHECKED = 200, 200
VALUES_PER_BATCH = 1_000_000


@dataclass(frozen=True)
class _State:
    """One value of the outer parameters, and the field's Gaussian given it."""

    at: Parameters
    mean: Floats
    curvature: Curvature
    acceptance: float


def fit(data: Data, adjacency: Any, model: str, draws: int, seed: Seed) -> Posterior:
    """``adjacency`` is symmetric and connected, in the order of the data's areas."""
    result, sds, diagnostics = sample(data, adjacency, model, draws, seed)
    return checked(Posterior(model, result, sds, _convergence(result) | diagnostics))


def sample(
    data: Data, adjacency: Any, model: str, draws: int, seed: Seed
) -> tuple[Draws, dict[str, Floats], dict[str, float]]:
    """The draws, those of the effects' standard deviations, and the sampler's own diagnostics."""
    chosen, draws = (
        MODELS[one_of("model", model, MODELS)],
        whole_number("draws", draws, FEWEST_DRAWS),
    )
    data.check()
    rng = generator(seed)
    # The matrices are small, and threads would only slow them and unsettle their rounding.
    with threadpool_limits(1), progress_bar("Smoothing", draws, "draw") as bar:
        lattice = Lattice.of(adjacency, len(data.sexes))
        scale = 1.0 if chosen.wishart else lattice.typical_variance()
        field = Field(data.rows(lattice.order), lattice, scale)
        target = Target(Layout(chosen, data), field)
        try:
            peak, root, found = target.peak()
        except np.linalg.LinAlgError:
            raise CountsError(
                "The model cannot be fitted to these counts. Look at validate()."
            ) from None
        count = _states_needed(draws, len(data.ids))
        states = (
            _gaussian(target, peak, count, rng)
            if found and shortcut.is_safe(target, peak, root)
            else _sampled(target, peak, root, count, rng)
        )
        state_of_draw = np.arange(draws) * count // draws
        store, kept, acceptance, further = FieldStore(*data.deaths.shape[:2]), [], [], []
        batch, back = max(1, VALUES_PER_BATCH // len(data.ids)), np.argsort(lattice.order)
        for number, (state, share) in enumerate(
            zip(states, np.bincount(state_of_draw).tolist(), strict=True)
        ):
            for done in range(0, share, batch):
                u = state.mean[..., None] + state.curvature.noise(min(batch, share - done), rng)
                store.append(u[back])
            if number % -(-count // PREDICTIVE_CHECKS) == 0:
                cells = Cells(
                    field.deaths,
                    field.offset(state.at) + state.at.loadings * u[..., :1],
                    state.at.size,
                )
                further.append(replicate_is_further(cells, field.deaths.counts, state.at.size, rng))
            kept.append(state.at)
            acceptance.append(state.acceptance)
            bar.update(share)
        store.flush()
    outer = {name: np.array([getattr(at, name) for at in kept]) for name in vars(kept[0])}
    sds = {
        name: np.sqrt(np.diagonal(outer.pop(name), axis1=1, axis2=2))
        for name in ("spatial", "independent")
    }
    result = Draws(
        data,
        state_of_draw,
        field=store,
        seed=int(rng.integers(2**32)),
        held=data.covariates.values,
        **outer,
    )
    return (
        result,
        sds,
        {
            "acceptance": float(np.mean(acceptance)),
            "predictive_p": float(np.mean(further)),
            "peak_found": float(found),
        },
    )


def _states_needed(draws: int, areas: int) -> int:
    """The larger the map, the less of an area's uncertainty comes from the outer parameters."""
    states = np.clip(draws * np.interp(areas, [50, 400], [0.4, 0.12]), FEWEST_STATES, MOST_STATES)
    return min(int(states), draws) // CHAINS * CHAINS


def _turn(model: Model, areas: int) -> float:
    """Loadings multiply the field, which draws a small map's posterior out into a long curve."""
    longest = np.pi / 2 if model.loadings == "level" else 3 * np.pi / 4
    return float(np.interp(areas, [100, 400], [longest, np.pi / 2]))


def _sampled(
    target: Target, peak: Point, root: Floats, count: int, rng: np.random.Generator
) -> Iterator[_State]:
    turn = _turn(target.layout.model, len(target.field.lattice.order))
    sampler = Sampler(target, peak, target.exact_root(peak, root), turn, rng)
    for point, chance in sampler.chains(count // CHAINS):
        assert point.mode is not None
        yield _State(point.mode.at, point.mode.mean, point.mode.curvature, chance)


def _gaussian(
    target: Target, peak: Point, count: int, rng: np.random.Generator
) -> Iterator[_State]:
    """The variances stay at the peak, and the field follows the other parameters linearly."""
    assert peak.mode is not None
    information, following = target.rate_information(peak)
    rates, root = target.layout.rate_count, square_root(information)
    for _ in range(count):
        change = root @ rng.standard_normal(rates)
        at, _ = target.layout.natural(peak.theta + np.pad(change, (0, len(peak.theta) - rates)))
        yield _State(at, peak.mode.mean + following @ change, peak.mode.curvature, np.nan)


def _convergence(draws: Draws) -> dict[str, float]:
    """The worst R-hat and effective sample size of life expectancy, in evenly spaced blocks."""
    areas = len(draws.data.ids)
    most = max(1, min(AREAS_CHECKED, VALUES_PER_BATCH // len(draws)))
    wanted = np.arange(0, areas, -(-areas // most) * draws.block)
    blocks = draws.expectancies(draws.data.sexes, Method(), draws.data.ages[:1].tolist(), wanted)
    years = np.concatenate([found for _, found, _ in blocks], axis=1)
    r_hat, ess = convergence(years.reshape(len(draws), -1), CHAINS)
    return {"r_hat": float(r_hat.max()), "ess": float(ess.min())}
