"""The charts of the sections, as descriptions that the page's script draws."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from spatial_le.arrays import Floats
from spatial_le.core.flags import Flag
from spatial_le.core.intervals import Estimates
from spatial_le.language import names
from spatial_le.language.phrases import (
    capitalised,
    from_to,
    listed,
    number,
    percent,
    say,
    say_count,
)
from spatial_le.report.analysis import Analysis
from spatial_le.report.parts import causes
from spatial_le.report.parts.gaps import Parts
from spatial_le.report.parts.inequality import GROUP, Contrast, Gradient
from spatial_le.report.payload import SEX_COLOURS, Json, rounded
from spatial_le.report.words import inequality
from spatial_le.report.words.wording import Line, joined_by_sex, series_note, sex_title


@dataclass(frozen=True)
class Figure:
    """``drawings`` are arguments for the script's `chart` or `bars`, which ``kind`` names."""

    title: str
    kind: str
    drawings: list[Json]
    note: str = ""


@dataclass(frozen=True)
class Topic:
    """Figures that stand side by side, after any ``lines`` of text. Their bars share a scale."""

    heading: str
    figures: list[Figure]
    note: str = ""
    lines: list[Line] = field(default_factory=list)


def _series(
    sex: str, x: Floats | pd.Series, table: pd.DataFrame, places: int, **looks: object
) -> Json:
    parts = {"y": "estimate", "lci": "lci", "uci": "uci"}
    values = {key: rounded(table[name], places) for key, name in parts.items() if name in table}
    return {"colour": SEX_COLOURS[sex], "x": rounded(np.asarray(x), 2)} | values | looks


def _chart(title: str, note: str, series: list[Json], **axes: object) -> Figure:
    return Figure(title, "chart", [{"series": series, "description": title} | axes], note)


def inequality_topics(analysis: Analysis) -> Iterator[Topic]:
    """The gap of the worst fifth, and then that across deprivation. In each chart, up is wider."""
    lead, gap, gradient = analysis.lead, analysis.inequality.gap, analysis.inequality.gradient
    if gap is not None:
        note = say("Each period has its own fifth of areas.")
        lines = joined_by_sex(inequality.gap(analysis) + inequality.gap_change(analysis))
        yield Topic(inequality.gap_title(lead), _over_time(analysis, gap, note), lines=lines)
    if gradient is None:
        return
    column = names.label(gradient.column)
    heading = say("{Measure}, by “{column}”", measure=lead.phrase, column=column)
    yield Topic(heading, [_gradient(analysis, gradient)], lines=inequality.slope(analysis))
    note = say("Areas keep their groups throughout.")
    if figures := _over_time(analysis, inequality.as_widths(gradient.slope), note):
        heading = say("The gap between the areas lowest and highest in “{column}”", column=column)
        yield Topic(heading, figures, lines=inequality.slope_change(analysis))


def _over_time(analysis: Analysis, contrast: Contrast, note: str) -> list[Figure]:
    lead, table = analysis.lead, contrast.series
    if table["period"].nunique() < 2:
        return []
    # An empty row breaks the line at each window that is left out for doubt.
    lost = [
        (each.sex, each.period, lead.basis.years[each.window], False)
        for each in analysis.layers_of(lead, "series")
        if each.doubted[-1]
    ]
    if lost:
        empty = pd.DataFrame(lost, columns=["sex", "period", "year", "doubtful"])
        table = pd.concat([table, empty]).sort_values("year")
    series = [
        _series(str(sex), rows["year"], rows, lead.places, label=sex_title(str(sex)))
        | {"doubtful": rows["doubtful"].tolist(), "names": rows["period"].tolist()}
        for sex, rows in table.groupby("sex", observed=True)
    ]
    note = " ".join([say("Up means a wider gap."), note, series_note(analysis, lead)])
    unit = names.unit(lead.measure, of_change=True)
    return [
        _chart(
            say("The gap over time"), note, series, yTitle=unit, withZero=True, places=lead.places
        )
    ]


def _gradient(analysis: Analysis, gradient: Gradient) -> Figure:
    series, lead = [], analysis.lead
    for sex, line in gradient.slope.now.iterrows():
        groups, sex = gradient.values[gradient.values["sex"] == sex], str(sex)
        ends = pd.DataFrame({"estimate": line["intercept"] + np.array([0, line["estimate"]])})
        labels = [say("Group {number}", number=rank) for rank in groups[GROUP]]
        series += [
            _series(sex, np.array([0, 1]), ends, lead.places, dashed=True, weight=1.2),
            _series(sex, groups["midpoint"], groups, lead.places, mark="points", weight=2.8)
            | {"label": sex_title(sex), "names": labels},
        ]
    note = say_count(
        "The areas are pooled into {count} group, and the dashed line shows the slope.",
        "The areas are pooled into {count} groups, and the dashed line shows the slope.",
        gradient.size,
    )
    return _chart(
        capitalised(listed(lead.phrase, lead.period, analysis.how(lead.record))),
        note,
        series,
        yTitle=names.unit(lead.measure),
        xTitle=say(
            "People, in order of their area's “{column}”", column=names.label(gradient.column)
        ),
        xLabels=[[0.06, say("Lowest")], [0.94, say("Highest")]],
        places=lead.places,
    )


def smoothing_figures(analysis: Analysis) -> list[Figure]:
    """How far smoothing moved each area, by its size."""
    figures, areas, lead = [], analysis.places.areas, analysis.lead
    for smoothed, plain in zip(analysis.leads, analysis.plain, strict=False):
        moved = (smoothed.shown.estimate - plain.shown.estimate)[areas]
        people = analysis.counts[smoothed.sex][1, areas].sum(axis=1)
        if smoothed is plain or not (known := (people > 0) & ~np.isnan(moved)).any():
            continue
        sizes = np.log10(people[known])
        ticks = np.outer(10.0 ** np.arange(9), [1] if np.ptp(sizes) > 1.6 else [1, 2, 5]).ravel()
        ticks = ticks[(np.log10(ticks) >= sizes.min()) & (np.log10(ticks) <= sizes.max())]
        table = pd.DataFrame({"estimate": moved[known]})
        figures.append(
            _chart(
                listed(say("How far smoothing moved each area"), names.sex_name(smoothed.sex)),
                "",
                [_series(smoothed.sex, sizes, table, lead.places, mark="points")],
                yTitle=say("Years, smoothed less not smoothed"),
                xTitle=say("Person-years"),
                xLabels=[[np.log10(tick), number(tick)] for tick in ticks],
            )
        )
    return figures


def cause_topics(analysis: Analysis) -> Iterator[Topic]:
    """What people die of, and then which ages and causes make up each difference."""
    if (basis := analysis.by_cause) is None:
        return
    lead, figures = analysis.lead, []
    for sex in lead.sexes if not analysis.contents.is_published else ():
        named = causes.shares(basis, lead.period, sex)
        if shares := {names.cause_name(c): int(100 * s + 0.5) for c, s in named.items()}:
            rows = [_bar(name, share, text=percent(share / 100)) for name, share in shares.items()]
            rest = int(100 * (1 - sum(named.values())) + 0.5)
            rows.append(_bar(say("all other causes"), rest, text=percent(rest / 100), plain=True))
            figures.append(Figure(sex_title(sex), "bars", [{"rows": rows, "signed": False}]))
    if figures:
        note = say("“All other causes” are those that are not named above.")
        if Flag.SUPPRESSED_CAUSES.within(basis.source.observed.panel.flags).any():
            note += " " + say(
                "The source seems to have withheld the causes of deaths in some small areas, so "
                "those deaths are shared out as they are elsewhere."
            )
        how = analysis.how(replace(lead.record, smoothing=None, method=None))
        heading = listed(say("Share of deaths in all areas together"), lead.period, how)
        yield Topic(heading, figures, note)
    if (gradient := analysis.inequality.gradient) and analysis.parts_of_gradient:
        heading = say(
            "Group {number}, the highest in “{column}”, against group 1, the lowest",
            number=gradient.size,
            column=names.label(gradient.column),
        )
        yield _differences(analysis, heading, analysis.parts_of_gradient)
    if analysis.parts_of_change:
        span = from_to(*(lead.basis.periods[window] for window in lead.basis.ends))
        heading = listed(say("The change in all areas together"), span)
        yield _differences(analysis, heading, analysis.parts_of_change)


def _bar(label: str, estimate: object, **more: object) -> Json:
    return {"label": capitalised(label), "estimate": estimate} | more


def _differences(analysis: Analysis, heading: str, by_sex: dict[str, Parts]) -> Topic:
    lead = analysis.lead
    figures = [
        Figure(
            say(
                "{name}: {text}", name=sex_title(sex), text=lead.amount(parts.total[0], signed=True)
            ),
            "bars",
            list(_difference_bars(analysis, parts)),
        )
        for sex, parts in by_sex.items()
    ]
    note = say(
        "Bars are the years of {measure} that each cause or age adds or takes away, and each list "
        "adds up to the whole difference. Lines are {level} intervals, and a pale bar may be "
        "chance.",
        measure=lead.phrase,
        level=percent(lead.record.level),
    )
    return Topic(heading, figures, note)


def _difference_bars(analysis: Analysis, parts: Parts) -> Iterator[Json]:
    assert analysis.gaps is not None
    places, by_cause, by_age = analysis.lead.places, parts.by_cause[0], parts.by_age[0]

    def bar(label: str, part: Estimates) -> Json:
        estimate, lci, uci = (rounded(v, places) for v in (part.estimate, part.lci, part.uci))
        return _bar(label, estimate, lci=lci, uci=uci)

    named = [
        n for n in np.argsort(-np.abs(by_cause.estimate)) if not np.isnan(by_cause.estimate[n])
    ]
    if named:
        rows = [bar(names.cause_name(parts.causes[n]), by_cause[n]) for n in named]
        rest = rounded(parts.total[0] - np.nansum(by_cause.estimate), places)
        rows.append(_bar(say("all other causes"), rest, plain=True))
        yield {"heading": say("By cause of death"), "rows": rows, "places": places}
    if len(bands := np.flatnonzero(~np.isnan(by_age.estimate))):
        starts = analysis.gaps.ages[bands].tolist()
        stops = zip_longest(starts, starts[1:], fillvalue=analysis.lead.record.max_age)
        rows = [bar(_ages(*ends), by_age[n]) for n, ends in zip(bands, stops, strict=True)]
        yield {"heading": say("By age"), "rows": rows, "places": places}


def _ages(first: int | None, stop: int | None) -> str:
    if stop is None:
        return say("Ages {first}+", first=first)
    return say("Ages {first}-{last}", first=first, last=stop - 1)
