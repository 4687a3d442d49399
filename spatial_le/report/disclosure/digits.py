"""Keep out of a document any digit that it does not show, and any message that quotes a count."""

import re

import numpy as np

from spatial_le.arrays import Floats
from spatial_le.language.names import RATIO, YEARS
from spatial_le.measures.table import Measure

SIGNIFICANT_DIGITS = 3
LEFT_OUT = "This message is left out, as it may quote a count."
_YEAR = re.compile(r"\b(19|20)\d\d\b")


def decimals_for(measure: Measure, values: Floats) -> int:
    """One decimal for years, and otherwise three digits of a typical value."""
    if measure.unit == YEARS:
        return 1
    typical = np.median(values[values > 0]) if (values > 0).any() else 1
    typical = 100 if measure.unit == RATIO else typical
    return max(0, SIGNIFICANT_DIGITS - 1 - int(np.floor(np.log10(typical))))


def as_shown(values: Floats | float, places: int) -> Floats:
    """Round as text formatting does. NumPy scales first, and so rounds 70.35 the other way."""
    numbers = np.asarray(values, dtype=float)
    rounded = np.array(np.round(numbers, places) + 0.0)
    near_tie = np.abs(np.abs(np.modf(numbers * 10.0**places)[0]) - 0.5) < 1e-6
    rounded[near_tie] = [round(value, places) + 0.0 for value in numbers[near_tie].tolist()]
    return rounded


def without_counts_quoted(message: str) -> str:
    """A finding about the input, as a document may give it."""
    return message if quotes_no_count(message) else LEFT_OUT


def quotes_no_count(message: str) -> bool:
    """Whether a finding about the input has no number in it but years."""
    return not re.search(r"\d", _YEAR.sub("", message))
