"""Skewness, kurtosis and their joint test, as Stata's ``sktest`` reports them."""

import math

import numpy as np
import scipy

from spatial_le.arrays import Floats

FEWEST_VALUES = 20
COLUMNS = ("skewness", "p_skewness", "kurtosis", "p_kurtosis", "p_value")


def normality(values: Floats) -> dict[str, float]:
    """Kurtosis is 3 for a normal sample. The tests need 20 values that are not all equal."""
    values = values[~np.isnan(values)]
    result = dict.fromkeys(COLUMNS, math.nan) | {"n": len(values)}
    if len(values) < 3 or np.ptp(values) < 1e-9:
        return result
    result["skewness"] = scipy.stats.skew(values)
    result["kurtosis"] = scipy.stats.kurtosis(values, fisher=False)
    if len(values) >= FEWEST_VALUES:
        skew, peak = scipy.stats.skewtest(values), scipy.stats.kurtosistest(values)
        joint = royston_p(skew.statistic**2 + peak.statistic**2, len(values))
        result |= {"p_skewness": skew.pvalue, "p_kurtosis": peak.pvalue, "p_value": joint}
    return result


def royston_p(k_squared: float, n: int) -> float:
    """The p-value of D'Agostino's K², with Royston's (1991) adjustment for the sample size."""
    z = -scipy.special.ndtri_exp(-k_squared / 2)
    log_n = math.log(n)
    cut = 0.55 * n**0.2 - 0.21
    intercept = (-5 + 3.46 * log_n) * math.exp(-1.37 * log_n)
    slope = 1 + (0.854 - 0.148 * log_n) * math.exp(-0.55 * log_n)
    if z >= -1:
        z = intercept + slope * z + 2.13 / (1 - 2.37 * log_n) * max(z - cut, 0)
    return float(scipy.special.ndtr(-z))
