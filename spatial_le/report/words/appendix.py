"""The words at the foot of the atlas: the flags, the notes and the methods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spatial_le.areas.publishing import LEAST_DEATHS
from spatial_le.feedback.findings import Finding
from spatial_le.language import methods as statements
from spatial_le.language import names
from spatial_le.language.phrases import in_order, joined, number, percent, say, say_count
from spatial_le.report.analysis import Analysis
from spatial_le.report.disclosure.ledger import FEWEST_DEATHS
from spatial_le.report.shapes import SMALLEST_SHOWN
from spatial_le.report.words.areas import doubted_years
from spatial_le.spatial.permutation import GlobalTest, LocalTest
from spatial_le.spatial.weights import links_lost
from spatial_le.trends.unusual import FALSE_DISCOVERIES

MOST_NAMED = 4


@dataclass(frozen=True)
class FlagCount:
    """How many areas have one kind of flag, and the names of a few."""

    count: str
    meaning: str
    areas: str


def flag_counts(analysis: Analysis) -> Iterator[FlagCount]:
    """The areas with each kind of flag, in any indicator and any window."""
    places = analysis.places
    layers = [each for each in analysis.estimates if not each.indicator.basis.lost[each.window]]
    bits = np.bitwise_or.reduce([each.values.flags[places.areas] for each in layers])
    for meaning in dict.fromkeys(names.MEANINGS.values()):
        flags = sum(flag for flag, its in names.MEANINGS.items() if its == meaning)
        if len(rows := np.flatnonzero(bits & flags)):
            count = say_count("{count} area", "{count} areas", len(rows))
            listed = joined(in_order(places.names[row] for row in rows), MOST_NAMED)
            yield FlagCount(count, say(meaning), listed)


def notes(analysis: Analysis, findings: Sequence[Finding]) -> Iterator[str]:
    """What a reader should know of the input. The findings' own words are for the analyst."""
    places, codes = analysis.places, {each.code for each in findings if each.severity != "info"}
    yield from doubted_years(analysis)
    if "no_polygon" in codes:
        yield say("The source has further areas, which are neither on the map nor in the average.")
    if unmapped := places.names[places.mapped_count : places.area_count]:
        yield say(
            "Some areas are in the table and the average, but not on the map: {names}.",
            names=joined(in_order(unmapped), MOST_NAMED),
        )
    if analysis.contents.pooled_elsewhere:
        yield pooled_elsewhere()
    if links_lost(list(findings)):
        yield say("Some boundaries nearly meet but do not, so those areas are not neighbours here.")
    for each in analysis.indicators:
        if each.basis.estimand is None:
            yield say(
                "{Measure}: there is no average, and no figure for larger areas, as that would "
                "need more than the counts of these areas.",
                measure=each.phrase,
            )


def pooled_elsewhere() -> str:
    """A closure borrowed from more areas than a frame now holds."""
    return say("Some estimates were worked out together with areas that are not shown here.")


def methods(analysis: Analysis) -> Iterator[str]:
    """Paragraphs that are fit to quote."""
    for basis in dict.fromkeys(each.basis for each in analysis.indicators):
        indicator = next(each for each in analysis.indicators if each.basis is basis)
        ages, has_series = basis.source.observed.panel.ages, len(basis.periods) > 1
        period = None if has_series else indicator.period
        by_cause = basis.source.observed.panel.cause is not None or (
            basis is analysis.lead.basis and bool(analysis.gaps and analysis.gaps.causes)
        )
        sentences = [
            statements.statement(basis.record, ages, period, indicator.age, by_cause=by_cause)
        ]
        if has_series and (window := basis.source.observed.window) > 1:
            sentences.append(
                say_count(
                    "Each period pools {count} year.", "Each period pools {count} years.", window
                )
            )
        if basis.lacks_its_fit and basis.estimand is not None:
            sentences.append(say("The figures for larger areas and the average are not smoothed."))
        yield " ".join(sentences)
    yield " ".join(_of_verdicts(analysis))
    if contrasts := " ".join(_of_contrasts(analysis)):
        yield contrasts
    yield " ".join(_of_maps(analysis))
    if analysis.contents.is_published:
        yield say(
            "Figures that rest on few deaths are withheld, as are any that would reveal them."
        )
    else:
        yield " ".join([disclosure(), say("Numbers of deaths are given to the nearest ten.")])


def disclosure() -> str:
    """The rule for small counts."""
    return say(
        "Estimates are rounded. Unless they are smoothed, they are withheld where they rest on "
        "fewer than {least} deaths, or would reveal fewer than {fewest} when set against another.",
        least=LEAST_DEATHS,
        fewest=FEWEST_DEATHS,
    )


def _of_verdicts(analysis: Analysis) -> Iterator[str]:
    yield say("The average is the figure for all areas together, and not a mean of their figures.")
    yield say(
        "Every verdict allows for testing many areas at once, by Benjamini and Hochberg's rule, so "
        "that about {share} or fewer of the clear ones are chance.",
        share=percent(1 - analysis.lead.record.level),
    )
    if analysis.courses:
        yield say("For an area's course, that share is {share}.", share=percent(FALSE_DISCOVERIES))


def _of_contrasts(analysis: Analysis) -> Iterator[str]:
    if analysis.inequality.gap:
        yield say(
            "The gap of a fifth of the areas allows for chance: they are chosen anew in each of "
            "many simulations of the areas' true figures."
        )
    if analysis.inequality.gradient:
        yield say(
            "The gap between the two ends of a ranking is the slope index of inequality: the rise "
            "of a line through the groups' figures, weighted by population."
        )
    if analysis.gaps_of_places:
        yield say("Gaps are divided into parts by Arriaga's (1984) method.")


def _of_maps(analysis: Analysis) -> Iterator[str]:
    yield say("Maps have classes of about equal numbers of areas, which stay fixed across periods.")
    if analysis.pattern.plain:
        if analysis.options.weights is None:
            yield say("Neighbours are areas that share a boundary.")
        yield say(
            "Moran's I is tested with {overall} permutations, and clusters, which are local Moran "
            "statistics, with {local}.",
            overall=number(GlobalTest.permutations),
            local=number(LocalTest.permutations),
        )
    if analysis.shapes.cartogram is not None:
        yield say(
            "The cartogram gives each area a size in proportion to its population, to within "
            "{error}, and at least {least} of the median area's.",
            error=percent(np.ceil(100 * analysis.shapes.size_error) / 100),
            least=percent(SMALLEST_SHOWN),
        )
