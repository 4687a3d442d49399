"""Sentences on change over time."""

from collections.abc import Iterator

import numpy as np

from spatial_le.core.change import change_between
from spatial_le.core.intervals import Estimates
from spatial_le.counts.periods import Period
from spatial_le.estimation.verdicts import Verdicts
from spatial_le.language.names import RATIO
from spatial_le.language.phrases import say, say_count
from spatial_le.report.analysis import Analysis
from spatial_le.report.parts.layers import Indicator, Layer
from spatial_le.report.parts.verdicts import FIRST, LAST
from spatial_le.report.words.wording import Line, by_sex, interval, plainly


def overall(analysis: Analysis, *, with_areas: bool = False) -> list[Line]:
    """The whole's change from the first window to the last, and any reverse along the way."""
    if (followed := analysis.followed) is None:
        return []
    lines = []
    if followed is not analysis.lead:
        lines = plainly(say("This follows: {measure}.", measure=analysis.titles[followed]))
    if not (changes := analysis.layers_of(followed, "change")):
        return lines + plainly(say("No change can be tested, as the periods share years."))
    if followed.measure.unit == RATIO and followed.record.settings.get("reference") == "pooled":
        return lines + plainly(say("The average is 100 in every period, so only the areas move."))
    said = {each.sex: [_moved(each)] for each in changes}
    for each in changes:
        if each.values.flags[-1] and not np.isnan(each.values.estimate[-1]):
            said[each.sex].append(say("This is less reliable."))
        said[each.sex] += _setback(analysis, followed, each.sex)
        said[each.sex] += _directions(analysis, each) if with_areas else ()
    return lines + by_sex(said)


def _moved(change: Layer) -> str:
    whole, indicator = change.shown[-1], change.indicator
    if change.doubted[-1]:
        return say("The average's change is not known, as some deaths at one end are in doubt.")
    if np.isnan(whole.estimate):
        return say("The average's change is not known, as one of its ends has no figure.")
    start, end = (indicator.basis.periods[window] for window in indicator.basis.ends)
    assert change.called is not None
    side, size = change.called[-1] * (whole.estimate != 0), abs(float(whole.estimate))
    limits = sorted((side or 1) * float(limit) for limit in (whole.lci, whole.uci))
    values = {"start": start, "end": end, "size": indicator.amount(size)}
    values["interval"] = interval(indicator, *limits, signed=not side)
    if side > 0:
        return say("From {start} to {end}, the average rose by {size} ({interval}).", **values)
    if side < 0:
        return say("From {start} to {end}, the average fell by {size} ({interval}).", **values)
    values["size"] = indicator.amount(float(whole.estimate), signed=True)
    return say(
        "From {start} to {end}, the average did not clearly change: {size} ({interval}).", **values
    )


def _setback(analysis: Analysis, indicator: Indicator, sex: str) -> Iterator[str]:
    """The whole's worst reverse, tested among all pairs of sound windows that share no year."""
    series = [each for each in analysis.layers_of(indicator, "own", "series") if each.sex == sex]
    periods = [Period.stored_as(str(each.period)) for each in series]
    sound = [n for n, each in enumerate(series) if not each.values.flags[-1]]
    pairs = [(a, b) for a in sound for b in sound if a < b and not periods[a].overlaps(periods[b])]
    if not pairs:
        return
    whole, level = Estimates.stack([each.values[-1:] for each in series]), indicator.record.level
    first, last = np.transpose(pairs)
    called = Verdicts.of(*change_between(whole[first], whole[last], level), 1 - level).called()
    shown, worse = (
        np.array([e.shown.estimate[-1] for e in series]),
        1 - 2 * indicator.measure.high_is_good,
    )
    losses = np.where(called == worse, worse * (shown[last] - shown[first]), 0)
    start, end = pairs[losses.argmax()]
    if losses.max() <= 0 or end - start == len(series) - 1:
        return
    values = {"size": indicator.amount(losses.max()), "start": periods[start], "end": periods[end]}
    if worse < 0:
        yield say("Along the way it fell by {size}, from {start} to {end}.", **values)
    else:
        yield say("Along the way it rose by {size}, from {start} to {end}.", **values)


def _directions(analysis: Analysis, change: Layer) -> Iterator[str]:
    if change.verdicts is None or analysis.places.area_count < 2:
        return
    rose, fell = (change.verdicts.count(code, analysis.places.areas) for code in (FIRST, LAST))
    if rose:
        yield say_count(
            "There was a clear rise in {count} area.",
            "There was a clear rise in {count} areas.",
            rose,
        )
    if fell:
        yield say_count(
            "There was a clear fall in {count} area.",
            "There was a clear fall in {count} areas.",
            fell,
        )
    if not rose + fell and change.verdicts.has_any(analysis.places.areas):
        yield say("No single area shows a clear change.")


def unusual_counts(analysis: Analysis) -> list[int]:
    """How many areas are on a clearly better course, and how many on a worse."""
    courses, areas = analysis.courses[:1], analysis.places.areas
    return [each.verdicts.count(code, areas) for each in courses for code in (FIRST, LAST)]


def unusual(analysis: Analysis) -> list[Line]:
    """How many areas took a course of their own."""
    if not any(counts := unusual_counts(analysis)):
        return plainly(
            say("No area's death rates took a course that clearly differs from the average.")
        )
    better = say_count(
        "In {count} area, death rates took a clearly better course than the average.",
        "In {count} areas, death rates took a clearly better course than the average.",
        counts[0],
    )
    worse = say_count(
        "In {count} area, death rates took a clearly worse course than the average.",
        "In {count} areas, death rates took a clearly worse course than the average.",
        counts[1],
    )
    return plainly(better * bool(counts[0]), worse * bool(counts[1]))
