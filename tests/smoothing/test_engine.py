import numpy as np
import pytest
from scipy import signal, stats

from benchmarks.nuts import agreement, nuts
from benchmarks.worlds import observed, world
from spatial_le.areas.smooth import model_inputs
from spatial_le.smoothing import fit, priors
from spatial_le.smoothing.blocks import Factor, Lattice
from spatial_le.smoothing.diagnostics import convergence
from spatial_le.smoothing.field import Field
from spatial_le.smoothing.likelihood import Cells, Deaths
from spatial_le.smoothing.model import MODELS, Layout
from spatial_le.smoothing.sampler import chain
from spatial_le.smoothing.target import Point, Target
from tests.examples import quietly

RNG = np.random.default_rng(0)


def differences(function, x, step=1e-4):
    units = np.eye(x.size).reshape(-1, *x.shape)
    return np.array(
        [(function(x + step * e) - function(x - step * e)) / (2 * step) for e in units]
    ).reshape(x.shape)


@pytest.fixture(scope="module")
def areas():
    return observed(world(70, 0), 5000, 0).assign(score=RNG.normal(size=70))


@pytest.mark.parametrize("sex", [None, "male"])
@pytest.mark.parametrize("model", MODELS)
def test_the_whole_gradient_matches_finite_differences(areas, model, sex):
    gappy = areas.assign(
        pop_m5=np.where(areas.index < 3, np.nan, areas["pop_m5"]), dth_m80=areas["dth_m80"] + 0.3
    )
    data, adjacency = model_inputs(gappy, None, {"score": (40, 75)}, sex)
    lattice = Lattice.of(adjacency)
    assert len(lattice.diagonal) > 1
    target = Target(Layout(MODELS[model], data), Field(data.rows(lattice.order), lattice, 0.7))
    theta = target.layout.start() + np.random.default_rng(1).normal(0, 0.15, target.layout.size)
    expected = differences(lambda x: target(x).log_density, theta)
    np.testing.assert_allclose(target(theta).gradient, expected, atol=1e-3, rtol=1e-5)


@pytest.mark.parametrize(
    ("prior", "shape"),
    [
        (priors.age_walk, (2, 6)),
        (lambda x: priors.loading_walk(x, 5), (2, 6)),
        (lambda x: priors.exponential_sd(x, 4.6), (1,)),
        *(
            (prior, (n,))
            for prior in (priors.weak_covariance, priors.wishart_precision)
            for n in (1, 3)
        ),
    ],
)
def test_each_priors_gradient_matches_finite_differences(prior, shape):
    x = np.random.default_rng(2).normal(0, 0.5, shape)
    np.testing.assert_allclose(
        prior(x)[1], differences(lambda y: prior(y)[0], x), rtol=1e-6, atol=1e-7
    )


def test_the_wishart_prior_is_scipys_with_its_jacobian():
    def expected(shape):
        matrix, slopes = priors.covariance(shape)
        jacobian = np.linalg.det(slopes.reshape(3, 4)[:, [0, 1, 3]])
        return stats.invwishart(2, np.eye(2)).logpdf(matrix) + np.log(abs(jacobian))

    one, other = np.array([0.3, -0.4, 0.9]), np.array([-0.5, 0.2, -0.1])
    found = priors.wishart_precision(one)[0] - priors.wishart_precision(other)[0]
    assert found == pytest.approx(expected(one) - expected(other))


def test_the_likelihood_is_scipys_negative_binomial():
    deaths, people = np.array([0.0, 3, 40]), np.array([10.0, 200, 900])

    def both(rate, size):
        theirs = stats.nbinom(size, size / (size + people * rate)).logpmf(deaths).sum()
        return (
            Cells(Deaths(deaths, people), np.log(np.full(3, rate)), size).log_likelihood() - theirs
        )

    assert both(0.02, 5) == pytest.approx(both(0.05, 300))


def test_the_block_factor_agrees_with_dense_algebra(areas):
    lattice = Lattice.of(model_inputs(areas, None, None, None)[1])
    precision, weights = (
        np.array([[2, -1], [-1, 3.0]]),
        RNG.random((70, 1, 1)) * np.array([[1, 0.2], [0.2, 1]]),
    )
    dense = np.kron(lattice.laplacian.toarray(), precision)
    dense.reshape(70, 2, 70, 2)[range(70), :, range(70)] += weights
    factor, inverse = Factor(lattice, precision, weights), np.linalg.inv(dense)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])
    np.testing.assert_allclose(factor.solve(np.eye(140)), inverse, atol=1e-12)
    np.testing.assert_allclose(
        factor.colour(np.eye(140)) @ factor.colour(np.eye(140)).T, inverse, atol=1e-12
    )
    np.testing.assert_allclose(
        factor.inverse_blocks(), inverse.reshape(70, 2, 70, 2)[range(70), :, range(70)]
    )
    variances = np.diag(np.linalg.pinv(lattice.laplacian.toarray(), hermitian=True))
    assert lattice.typical_variance() == pytest.approx(stats.gmean(variances))


def test_the_sampler_recovers_a_skewed_distribution():
    def log_gamma(theta):
        return Point(theta, float((3 * theta - np.exp(theta)).sum()), 3 - np.exp(theta), None)

    points = chain(
        log_gamma, log_gamma(np.log([3.0, 3])), np.eye(2) / 2, 5000, np.random.default_rng(0)
    )
    draws = np.exp([point.theta for point, _ in points])
    assert (draws.mean(), draws.var()) == pytest.approx((3, 3), rel=0.06)


def test_diagnostics_of_known_chains():
    white = np.random.default_rng(0).normal(size=(20_000, 1))
    slow, apart = (
        signal.lfilter([1], [1, -0.8], white, axis=0),
        white + np.repeat([[0], [1]], 10_000, axis=0),
    )
    r_hat, ess = convergence(np.hstack([white, slow, apart]), 2)
    assert ess[:2] == pytest.approx([20_000, 20_000 * 0.2 / 1.8], rel=0.15)
    assert r_hat[0] < 1.01 < 1.1 < r_hat[2]


@pytest.mark.parametrize(("model", "allowed"), [("bym", 0.05), ("jonker1", 0.1), ("jonker2", 0.1)])
def test_the_posterior_is_that_of_nuts(model, allowed):
    areas = observed(world(16, 2), 5000, 2)
    with quietly():
        ours = areas.le.compute(posterior=areas.le.smooth(model, draws=4000, seed=1))
    gap, spread = agreement(ours, nuts(areas, model, chains=1, draws=3000))
    assert gap <= allowed
    assert 0.95 <= spread <= 1.05


def test_the_gaussian_for_large_maps_agrees_with_the_sampler(monkeypatch):
    areas = observed(world(300, 0), 20_000, 0).assign(
        score=np.random.default_rng(0).normal(size=300)
    )
    fits = [areas.le.smooth(covariates="score", draws=2000, seed=1)]
    monkeypatch.setattr(fit, "LARGEST_SAMPLED_MAP", 0)
    fits.append(areas.le.smooth(covariates="score", draws=2000, seed=1))
    sampled, gaussian = (each.draws() for each in fits)
    assert ((gaussian.mean() - sampled.mean()).abs() / sampled.std()).mean() < 0.1
    assert (gaussian.std() / sampled.std()).median() == pytest.approx(1, abs=0.05)
    np.testing.assert_allclose(*(each.rate_ratios()["se"] for each in fits), rtol=0.2)
