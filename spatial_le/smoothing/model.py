"""The three models, and the vector of outer parameters that the sampler moves."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from spatial_le.arrays import Floats
from spatial_le.smoothing import priors, transforms
from spatial_le.smoothing.data import Data


@dataclass(frozen=True)
class Model:
    """What a model includes.

    Attributes
    ----------
    loadings
        How an area's effect varies with age: ``level``, not at all; ``smooth``, a random walk whose
        death-weighted geometric mean is 1; or ``simplex``, uniform over loadings that sum to 1.
    noise
        Whether there is an independent area effect ``v``, and negative binomial noise by cell.
    wishart
        Whether the spatial effect has the paper's prior. Ours is exponential on its size, and
        scaled so that this means the same on any map.
    """

    loadings: str
    noise: bool
    wishart: bool


MODELS = {
    "bym": Model("smooth", noise=True, wishart=False),
    "jonker1": Model("level", noise=False, wishart=True),
    "jonker2": Model("simplex", noise=False, wishart=True),
}
LOADINGS = {
    "level": transforms.level_loadings,
    "smooth": transforms.smooth_loadings,
    "simplex": transforms.simplex_loadings,
}
_area_sd = functools.partial(transforms.exponential, rate=priors.AREA_SD_RATE)


@dataclass(frozen=True)
class Parameters:
    """The outer parameters on their natural scales; or a gradient with respect to them.

    ``mu`` and ``loadings`` are ``(sex, age)``, ``beta`` is ``(sex, covariate)``, and the two
    covariances are ``(sex, sex)``. An infinite ``size`` makes the deaths Poisson.
    """

    mu: Floats
    beta: Floats
    loadings: Floats
    spatial: Floats
    independent: Floats
    size: float


class Layout:
    """Where each parameter sits in the vector ``theta``, and the prior on that vector."""

    def __init__(self, model: Model, data: Data) -> None:
        self.model = model
        deaths, exposure = data.totals
        self._crude = np.log((deaths + 0.5) / exposure)
        self.death_shares = deaths / deaths.sum(axis=1, keepdims=True)
        sexes, bands = deaths.shape
        self._sexes = sexes
        covariance, band_width = 2 * sexes - 1, float(np.median(np.diff(data.ages)))
        flat = functools.partial(priors.independent, sd=np.inf)  # `log_prior` adds their own.
        normals = {
            "mu": flat(deaths.size),
            "beta": priors.independent(sexes * len(data.covariates.names), priors.COEFFICIENT_SD),
            "loadings": {
                "level": priors.independent(0),
                "smooth": priors.loading_walk(sexes, bands - 1, band_width),
                "simplex": priors.independent(sexes * (bands - 1)),
            }[model.loadings],
            "spatial": flat(covariance) if model.wishart else priors.weak_covariance(covariance),
            "independent": priors.weak_covariance(covariance * model.noise),
            "cell_sd": priors.independent(1 * model.noise),
        }
        means, precisions = zip(*normals.values(), strict=True)
        self._normal = priors.Normal(np.concatenate(means), scipy.linalg.block_diag(*precisions))
        ends = np.cumsum([0, *map(len, means)]).tolist()
        self.slices = dict(zip(normals, map(slice, ends, ends[1:]), strict=True))
        # The parameters of the rates come first, and the variances after them.
        self.rate_count, self.size = self.slices["loadings"].stop, ends[-1]

    def _parts(self, theta: Floats) -> list[Floats]:
        return [theta[span] for span in self.slices.values()]

    def start(self) -> Floats:
        """The pooled rates, with modest variation between areas."""
        theta = self._normal.mean.copy()
        mu, _, _, spatial, independent, _ = self._parts(theta)
        mu[:], spatial[2:] = self._crude.ravel(), priors.CORRELATION_MEAN
        if self.model.wishart:
            spatial[0] = np.log(2.0 if self.model.loadings == "simplex" else 0.15)
        independent[:1] = transforms.score_of_exponential(0.06, priors.AREA_SD_RATE)
        return theta

    def natural(self, theta: Floats) -> tuple[Parameters, Callable[[Parameters], Floats]]:
        """What a vector stands for, and a function that makes a gradient by that one by it."""
        mu, beta, ages, shape, own_shape, cell_score = self._parts(theta)
        mu, beta, ages = (part.reshape(self._sexes, -1) for part in (mu, beta, ages))
        loadings, loadings_back = LOADINGS[self.model.loadings](ages, self.death_shares)
        spatial, spatial_back = transforms.covariance(
            shape, transforms.positive if self.model.wishart else _area_sd
        )
        independent: Floats = np.zeros(spatial.shape)
        size = np.inf
        if self.model.noise:
            independent, independent_back = transforms.covariance(own_shape, _area_sd)
            cell_sd, cell_back = transforms.exponential(cell_score, priors.CELL_SD_RATE)
            size = cell_sd[0] ** -2

        def back(by: Parameters) -> Floats:
            parts = [by.mu, by.beta, loadings_back(by.loadings), spatial_back(by.spatial)]
            if self.model.noise:
                parts += [
                    independent_back(by.independent),
                    cell_back(-2 * size / cell_sd * by.size),
                ]
            return np.concatenate(parts, axis=None)

        return Parameters(mu, beta, loadings, spatial, independent, size), back

    def log_prior(self, theta: Floats) -> priors.Density:
        """The prior's log density and gradient."""
        value, gradient = self._normal.density(theta)
        mu, spatial = self.slices["mu"], self.slices["spatial"]
        walk, by_mu = priors.age_walk(theta[mu].reshape(self._sexes, -1))
        gradient[mu] = by_mu.ravel()
        if self.model.wishart:
            wishart, gradient[spatial] = priors.wishart_precision(theta[spatial])
            value += wishart
        return value + walk, gradient
