"""Phrases that several parts of the atlas share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spatial_le.language import names
from spatial_le.language.methods import closure_name
from spatial_le.language.phrases import capitalised, joined, listed, number, percent, say, say_count
from spatial_le.report.analysis import Analysis
from spatial_le.report.parts.layers import Indicator, Layer


@dataclass(frozen=True)
class Line:
    """Whole sentences, and the sex that they are about, if they are about one."""

    text: str
    sex: str = ""


def by_sex(sentences: Mapping[str, Iterable[str]]) -> list[Line]:
    """A line for each sex. If all would say the same, it is said once."""
    texts = {sex: " ".join(each) for sex, each in sentences.items()}
    if len(texts) > 1 and len(set(texts.values())) == 1:
        return plainly(next(iter(texts.values())))
    return [Line(text, sex_title(sex)) for sex, text in texts.items() if text]


def joined_by_sex(lines: Sequence[Line]) -> list[Line]:
    """The lines, with those about one sex made into one."""
    return [
        Line(" ".join(line.text for line in lines if line.sex == sex), sex)
        for sex in dict.fromkeys(line.sex for line in lines)
    ]


def plainly(*sentences: str) -> list[Line]:
    """A line that is about no one sex, or none if there is nothing to say."""
    return [Line(text) for text in [" ".join(filter(None, sentences))] if text]


def sex_title(sex: str) -> str:
    """Such as ``Females``."""
    return capitalised(names.sex_name(sex))


def interval(indicator: Indicator, lci: float, uci: float, *, signed: bool = False) -> str:
    """Such as ``95% interval 1.0 to 1.7``."""
    if np.isnan(lci + uci):
        return say("no interval is given")
    low, high = (number(limit, indicator.places, signed=signed) for limit in (lci, uci))
    level = percent(indicator.record.level)
    return say("{level} interval {low} to {high}", level=level, low=low, high=high)


def method_label(analysis: Analysis, layer: Layer) -> str:
    """What the switch between methods, and the table of them, call a layer."""
    if (smoothing := layer.record.smoothing) is not None:
        return say("Adjusted") if smoothing.held else say("Smoothed")
    name = closure_name(layer.record) or say("Observed")
    is_beside_a_fit = layer.kind == "other" and analysis.lead.record.smoothing is not None
    return listed(name, say("not smoothed") if is_beside_a_fit else None)


def series_note(analysis: Analysis, indicator: Indicator) -> str:
    """What stands under a chart over time."""
    how, window = analysis.how(indicator.record), indicator.basis.source.observed.window
    sentences = [
        f"{capitalised(how)}." if how else "",
        say("Shading marks the {level} interval.", level=percent(indicator.record.level)),
    ]
    if window > 1:
        sentences.append(
            say_count(
                "Each point pools {count} year, and stands at its middle.",
                "Each point pools {count} years, and stands at their middle.",
                window,
            )
        )
    return " ".join(filter(None, [*sentences, lost_years(analysis)]))


def lost_years(analysis: Analysis) -> str:
    """Why some periods are left out, if any are."""
    return (years := joined(analysis.lost_years)) and say(
        "The deaths recorded for {years} are in doubt, so periods that include them are left out.",
        years=years,
    )
