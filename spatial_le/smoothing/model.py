"""The three models, and the vector of outer parameters that the sampler moves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spatial_le.arrays import Floats
from spatial_le.smoothing import priors
from spatial_le.smoothing.data import Data


@dataclass(frozen=True)
class Model:
    """What a model includes.

    Attributes
    ----------
    loadings
        How an area's effect varies with age: ``none``; ``smooth``, a random walk whose
        death-weighted geometric mean is 1; or ``simplex``, uniform over loadings that sum to 1.
    noise
        Whether there is an independent area effect ``v``, and negative binomial noise by cell.
    scaled
        Whether the spatial prior is scaled so that its variance means the same on any map.
    """

    loadings: str
    noise: bool
    scaled: bool
    spatial_prior: Callable[[Floats], priors.Density]


MODELS = {
    "bym": Model("smooth", noise=True, scaled=True, spatial_prior=priors.weak_covariance),
    "jonker1": Model("none", noise=False, scaled=False, spatial_prior=priors.wishart_precision),
    "jonker2": Model("simplex", noise=False, scaled=False, spatial_prior=priors.wishart_precision),
}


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
        deaths = data.observed.sum(axis=0)
        self._crude = np.log((deaths + 0.5) / data.exposure.sum(axis=0))
        self._death_shares = deaths / deaths.sum(axis=1, keepdims=True)
        self._band_width = float(np.median(np.diff(data.ages)))
        sexes, bands = deaths.shape
        covariance = 2 * sexes - 1
        self._shapes = {
            "mu": (sexes, bands),
            "beta": (sexes, len(data.covariates.names)),
            "steps": (sexes, 0 if model.loadings == "none" else bands - 1),
            "spatial": (covariance,),
            "independent": (covariance * model.noise,),
            "cell_sd": (1 * model.noise,),
        }
        ends = np.cumsum([0, *(np.prod(shape) for shape in self._shapes.values())]).tolist()
        self.slices = dict(zip(self._shapes, map(slice, ends, ends[1:]), strict=True))
        self.size = ends[-1]

    def parts(self, theta: Floats) -> dict[str, Floats]:
        """Views of the vector's parts."""
        return {
            name: theta[self.slices[name]].reshape(shape) for name, shape in self._shapes.items()
        }

    def start(self) -> Floats:
        """The pooled rates, with modest variation between areas."""
        theta = np.zeros(self.size)
        part = self.parts(theta)
        part["mu"][:] = self._crude
        part["spatial"][0] = np.log(2.0 if self.model.loadings == "simplex" else 0.15)
        part["independent"][:1] = part["cell_sd"][:] = np.log(0.06)
        part["spatial"][2:] = part["independent"][2:] = priors.CORRELATION_MEAN
        return theta

    def natural(self, theta: Floats) -> Parameters:
        """The parameters that a vector stands for."""
        part = self.parts(theta)
        spatial = priors.covariance(part["spatial"])[0]
        independent, size = 0 * spatial, np.inf
        if self.model.noise:
            independent, size = (
                priors.covariance(part["independent"])[0],
                np.exp(-2 * part["cell_sd"][0]),
            )
        return Parameters(
            part["mu"], part["beta"], self._loadings(part["steps"]), spatial, independent, size
        )

    def _loadings(self, steps: Floats) -> Floats:
        logs = np.zeros(self._crude.shape)
        logs[:, 1 : 1 + steps.shape[1]] = steps.cumsum(axis=1)
        loadings = np.exp(logs - (self._death_shares * logs).sum(axis=1, keepdims=True))
        return (
            loadings / loadings.sum(axis=1, keepdims=True)
            if self.model.loadings == "simplex"
            else loadings
        )

    def _by_steps(self, loadings: Floats, by_log: Floats) -> Floats:
        """Carry a gradient by the log loadings back through their normalisation and their sum."""
        weights = loadings if self.model.loadings == "simplex" else self._death_shares
        centred = by_log - weights * by_log.sum(axis=1, keepdims=True)
        return -centred.cumsum(axis=1)[:, : self._shapes["steps"][1]]

    def pull_back(self, theta: Floats, at: Parameters, slope: Parameters) -> Floats:
        """A gradient by the natural parameters, as one by the vector."""
        part, gradient = self.parts(theta), np.empty(self.size)
        into = self.parts(gradient)
        into["mu"][:], into["beta"][:] = slope.mu, slope.beta
        into["steps"][:] = self._by_steps(at.loadings, slope.loadings * at.loadings)
        for name in ("spatial", "independent")[: 1 + self.model.noise]:
            into[name][:] = (priors.covariance(part[name])[1] * getattr(slope, name)).sum(
                axis=(1, 2)
            )
        if self.model.noise:
            into["cell_sd"][:] = -2 * at.size * slope.size
        return gradient

    def log_prior(self, theta: Floats) -> priors.Density:
        """The prior's log density and gradient."""
        part = self.parts(theta)
        terms = {
            "mu": priors.age_walk(part["mu"]),
            "beta": priors.normal(part["beta"], 0, priors.COEFFICIENT_SD),
            "spatial": self.model.spatial_prior(part["spatial"]),
        }
        if self.model.loadings == "smooth":
            terms["steps"] = priors.loading_walk(part["steps"], self._band_width)
        elif self.model.loadings == "simplex":  # Dirichlet(1): only the Jacobian is left.
            loadings = self._loadings(part["steps"])
            terms["steps"] = (
                float(np.log(loadings).sum()),
                self._by_steps(loadings, np.ones(loadings.shape)),
            )
        if self.model.noise:
            terms["independent"] = priors.weak_covariance(part["independent"])
            terms["cell_sd"] = priors.exponential_sd(part["cell_sd"], priors.CELL_SD_RATE)
        gradient = np.zeros(self.size)
        for name, (_, slope) in terms.items():
            gradient[self.slices[name]] = slope.ravel()
        return sum(value for value, _ in terms.values()), gradient
