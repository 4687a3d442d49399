"""Whether the chains converged, and whether the model fits."""

import numpy as np
import scipy

from spatial_le.arrays import Floats
from spatial_le.smoothing.likelihood import Cells

HIGHEST_R_HAT, LOWEST_ESS, LOWEST_ACCEPTANCE, LOWEST_PREDICTIVE_P = 1.05, 100, 0.4, 0.01


def convergence(draws: Floats, chains: int) -> tuple[Floats, Floats]:
    """Rank-normalised split R-hat and bulk effective sample size (Vehtari et al. 2021).

    ``draws`` is shaped ``(draw, quantity)``, with one chain after another.
    """
    length = len(draws) // (2 * chains)
    ranks = scipy.stats.rankdata(draws[: 2 * chains * length], axis=0)
    z = scipy.special.ndtri((ranks - 0.375) / (len(ranks) + 0.25)).reshape(2 * chains, length, -1)
    power = np.abs(np.fft.rfft(z - z.mean(axis=1, keepdims=True), 2 * length, axis=1)) ** 2
    covariance = np.fft.irfft(power, axis=1)[:, :length].mean(axis=0) / (length - 1)
    within = np.maximum(covariance[0], 1e-12)
    total = within * (length - 1) / length + z.mean(axis=1).var(axis=0, ddof=1)
    correlation = 1 - (within - covariance) / total
    # Geyer: sum the pairs of lags while they stay positive and keep falling.
    pairs = correlation[: length // 2 * 2].reshape(length // 2, 2, -1).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum(axis=0) - 1
    return np.sqrt(total / within), len(ranks) / np.maximum(time, 1 / np.log10(len(ranks)))


def replicate_is_further(
    cells: Cells, deaths: Floats, size: float, rng: np.random.Generator
) -> bool:
    """Whether simulated deaths stray further from the model than the real ones (Freeman-Tukey)."""
    mean = cells.mean
    replicate = rng.poisson(mean if np.isinf(size) else rng.gamma(size, mean / size))
    ours, real = (((np.sqrt(counts) - np.sqrt(mean)) ** 2).sum() for counts in (replicate, deaths))
    return bool(ours >= real)


def faults(diagnostics: dict[str, float]) -> list[str]:
    """The signs that the draws do not represent the posterior."""
    limits = {
        "the search for the posterior's peak did not finish": not diagnostics["peak_found"],
        f"R-hat reaches {diagnostics['r_hat']:.2f}": not diagnostics["r_hat"] <= HIGHEST_R_HAT,
        f"the effective sample size falls to {diagnostics['ess']:.0f}": not diagnostics["ess"]
        >= LOWEST_ESS,
        f"only {diagnostics['acceptance']:.0%} of moves were accepted": diagnostics["acceptance"]
        < LOWEST_ACCEPTANCE,
    }
    return [fault for fault, found in limits.items() if found]
