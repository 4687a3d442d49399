"""Period labels, the years that they cover, and choosing among them."""

import functools
import re
from collections.abc import Collection, Iterable

from spatial_le.exceptions import CountsError
from spatial_le.feedback.options import as_list
from spatial_le.feedback.wording import some
from spatial_le.tables.labels.cells import TOTAL_WORDS, plain, text, words

ALL_PERIODS = "all periods"
YEAR = r"(?:1[7-9]|2[01])\d\d"


@functools.lru_cache(maxsize=4096)
def parse_period(label: str) -> str | None:
    """``2015``, ``2015-2019`` or the split year ``2015/16``; ``None`` if it names no years."""
    if words(label) in TOTAL_WORDS | {"all years", ALL_PERIODS}:
        return ALL_PERIODS
    bare = re.sub(r"^(?:mid|year|yr|y|x)[-_ ]?", "", plain(label))
    if match := re.fullmatch(rf"({YEAR})(?:\.0+| ?[a-z])?", bare):
        return match[1]
    if match := re.fullmatch(rf"({YEAR}) ?(-|_|/|to) ?({YEAR}|\d\d)", bare):
        first, last = int(match[1]), int(match[3])
        if len(match[3]) == 2:
            last = first + (last - first) % 100
        if match[2] == "/" and last == first + 1:
            return f"{first}/{last % 100:02d}"
        return period_label(range(first, last + 1)) if 0 <= last - first < 60 else None
    date = rf"({YEAR})[-/]\d\d?[-/]\d\d?(?:[ t].*)?|\w{{1,9}}[-/. ]\w{{1,9}}[-/., ]+({YEAR})"
    return (match[1] or match[2]) if (match := re.fullmatch(date, bare)) else None


def years_of(period: str) -> frozenset[int]:
    """The years in a parsed label; none for a label such as ``before``."""
    years: set[int] = set()
    for part in period.split(","):
        if not (match := re.fullmatch(rf"({YEAR})(?:-({YEAR})|/\d\d)?", part)):
            return frozenset()
        years.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return frozenset(years)


def period_label(years: Iterable[int]) -> str:
    """``2015``, ``2015-2019``, or ``2015,2017-2019`` where there are gaps."""
    known = set(years)
    starts = sorted(year for year in known if year - 1 not in known)
    ends = sorted(year for year in known if year + 1 not in known)
    return ",".join(f"{a}" if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))


def pooled_label(periods: Collection[str]) -> str:
    """One label for several periods together."""
    if len(periods) > 1 and all(years_of(period) and "/" not in period for period in periods):
        return period_label(year for period in periods for year in years_of(period))
    return ",".join(sorted(periods))


def requested(period: object) -> list[str]:
    """The labels in a ``period=`` argument: a label, a year, or a list or range of them."""
    labels = [part.strip() for item in as_list(period) for part in _parts(text(item))]
    if not labels:
        raise CountsError("period= is empty. Give a year, a range such as '2015-2019', or a list.")
    return [parse_period(label) or label for label in labels]


def _parts(label: str) -> list[str]:
    return label.split(",") if years_of(label.replace(" ", "")) else [label]


def tiling(period: str, available: Collection[str]) -> list[str] | None:
    """The available labels that lie within a period, if together they cover it."""
    if period in available:
        return [period]
    years = years_of(period)
    inside = [label for label in available if years_of(label) and years_of(label) <= years]
    return inside if inside and frozenset().union(*map(years_of, inside)) == years else None


def refuse_overlap(periods: list[str], source: str) -> None:
    """Pooling periods that share a year would count its deaths twice."""
    for position, one in enumerate(periods):
        for other in periods[:position]:
            if one == other or years_of(one) & years_of(other):
                raise CountsError(
                    f"{source}: the periods {other} and {one} overlap, so they cannot be pooled. "
                    "Pass period= one label, or a list of labels that share no year."
                )


def choose_periods(period: object, available: Collection[str], source: str) -> list[str]:
    """The available labels that make up a ``period=`` argument."""
    chosen: list[str] = []
    for label in requested(period):
        if (parts := tiling(label, available)) is None:
            raise CountsError(
                f"{source} does not cover the period {label}: it has "
                f"{some(sorted(available), 12)}. Choose among these with period=."
            )
        chosen += parts
    refuse_overlap(chosen, source)
    return chosen
