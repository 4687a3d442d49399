"""Sentences on the areas that stand out, and on how far the estimates can be trusted."""

from collections.abc import Iterator
from functools import reduce
from itertools import compress
from operator import or_

import numpy as np

from spatial_le.core.flags import Flag
from spatial_le.counts.periods import Period
from spatial_le.language import names
from spatial_le.language.phrases import joined, number, say, say_count
from spatial_le.report.analysis import Analysis
from spatial_le.report.parts.layers import Layer
from spatial_le.report.parts.verdicts import FIRST, LAST
from spatial_le.report.words.wording import Line, by_sex, lost_years, plainly

MOST_NAMED = 2


def compared(analysis: Analysis) -> list[Line]:
    """How many areas are clearly better and worse than the average, and the surest of them."""
    if analysis.places.area_count < 2:
        return []
    return by_sex({each.sex: _compared(analysis, each) for each in analysis.leads if each.verdicts})


def _compared(analysis: Analysis, layer: Layer) -> Iterator[str]:
    assert layer.verdicts is not None
    places, side = analysis.places, 2 * layer.indicator.measure.high_is_good - 1
    better, worse = (layer.verdicts.count(code, places.areas) for code in (FIRST, LAST))
    best, worst = (
        joined(places.names[area] for area in layer.standing_out(way)[:MOST_NAMED])
        for way in (side, -side)
    )
    if best:
        yield say_count(
            "{count} area is clearly better than the average: {names}.",
            "{count} areas are clearly better than the average, such as {names}.",
            better,
            names=best,
        )
    elif better:
        yield say_count(
            "{count} area does clearly better than the average.",
            "{count} areas do clearly better than the average.",
            better,
        )
    if worst:
        yield say_count(
            "{count} area is clearly worse than the average: {names}.",
            "{count} areas are clearly worse than the average, such as {names}.",
            worse,
            names=worst,
        )
    elif worse:
        yield say_count(
            "{count} area does clearly worse than the average.",
            "{count} areas do clearly worse than the average.",
            worse,
        )
    if not better + worse and layer.verdicts.has_any(places.areas):
        yield say("No area clearly differs from the average.")


def reliability(analysis: Analysis) -> list[Line]:
    """The doubts about the counts of all areas together, and the flags on the lead's estimates."""
    leads, areas = analysis.leads, analysis.places.areas
    shared = reduce(or_, (lead.shared_flags for lead in leads))
    absent = np.isnan([lead.values.estimate[areas] for lead in leads])
    flagged = np.array([lead.values.flags[areas] & ~lead.shared_flags.value > 0 for lead in leads])
    in_doubt = np.array([lead.doubted[areas] for lead in leads])
    kinds = np.array([flagged & ~absent, absent & ~in_doubt, in_doubt])
    doubtful, missing, doubted = kinds.any(axis=1).sum(axis=1).tolist()
    total, sentences = number(analysis.places.area_count), list(doubted_years(analysis))
    if shared:
        sentences += [say("A caution applies to nearly every area."), *names.meanings(shared)]
    if doubtful:
        sentences.append(
            say_count(
                "The figure is less reliable in {count} of {total} areas.",
                "Figures are less reliable in {count} of {total} areas.",
                doubtful,
                total=total,
            )
        )
    if doubted:
        sentences.append(
            say_count(
                "A figure is left out in {count} area, as the deaths recorded there are in doubt.",
                "A figure is left out in {count} areas, as the deaths recorded there are in doubt.",
                doubted,
            )
        )
    if missing:
        sentences.append(
            say_count(
                "A figure is missing or withheld in {count} area.",
                "A figure is missing or withheld in {count} areas.",
                missing,
            )
        )
    return plainly(*sentences or [say("No area's figure is marked as less reliable.")])


def doubted_years(analysis: Analysis) -> Iterator[str]:
    """The years in which the counts of all areas together are in doubt."""
    if analysis.lost_years:
        yield lost_years(analysis)
    source = analysis.lead.basis.source
    panel = source.observed.panel_of(source.whole)
    stepped = compress(panel.periods, Flag.POPULATION_BREAK.within(panel.flags[0]).sum(axis=0))
    if years := joined(filter(None, Period.pooling(list(stepped)).label.split(","))):
        yield say("The population figures for {years} are in doubt.", years=years)
