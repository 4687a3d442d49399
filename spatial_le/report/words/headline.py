"""The figures for all areas together, with which the atlas opens."""

from dataclasses import dataclass

import numpy as np

from spatial_le.core.flags import Flag
from spatial_le.language import names
from spatial_le.language.phrases import capitalised, listed, number, own_label, say, say_count
from spatial_le.report.analysis import Analysis
from spatial_le.report.parts.layers import Indicator, Layer
from spatial_le.report.words.wording import interval, sex_title


@dataclass(frozen=True)
class Card:
    """One sex's figure, as text. ``caution`` says that it is less reliable, if it is."""

    sex: str
    value: str
    unit: str
    limits: str
    caution: str = ""


@dataclass(frozen=True)
class Row:
    """Another indicator, with a figure for each sex."""

    title: str
    note: str
    figures: list[str]


@dataclass(frozen=True)
class Headline:
    """A card for each sex of the lead, and a row for each other featured indicator."""

    title: str
    cards: list[Card]
    note: str
    sexes: list[str]
    others: list[Row]

    @classmethod
    def of(cls, analysis: Analysis) -> "Headline":
        lead, featured = analysis.lead, analysis.featured
        sexes = [sex for sex in names.SEXES if any(sex in each.sexes for each in featured)]
        title, which = listed(analysis.titles[lead], lead.period), _which_areas(analysis)
        if not analysis.options.title:  # The page's own title has just said what is measured.
            title, which = which, ""
        rows = (_row(analysis, each, sexes) for each in featured if each is not lead)
        return cls(
            title,
            [_card(layer) for layer in analysis.leads],
            capitalised(listed(which, analysis.how(analysis.leads[0].pooled_record))),
            list(map(sex_title, sexes)),
            [row for row in rows if row is not None],
        )


def _card(layer: Layer) -> Card:
    indicator, whole, sex = layer.indicator, layer.shown[-1], sex_title(layer.sex)
    if np.isnan(whole.estimate):
        why = say("Withheld") if layer.withheld[-1] else say("No estimate")
        return Card(sex, "–", "", say("Counts in doubt") if layer.doubted[-1] else why)
    return Card(
        sex,
        number(float(whole.estimate), indicator.places),
        names.unit_after(indicator.measure),
        capitalised(interval(indicator, float(whole.lci), float(whole.uci))),
        say("Less reliable") if whole.flags else "",
    )


def _row(analysis: Analysis, indicator: Indicator, sexes: list[str]) -> Row | None:
    """The whole's ratio to itself is 100, and says nothing."""
    layers = analysis.layers_of(indicator, "own")
    wholes = {layer.sex: layer.shown.estimate[-1] for layer in layers}
    is_own_reference = indicator.record.settings.get("reference") == "pooled"
    if np.isnan(list(wholes.values())).all() or (
        indicator.measure.unit == names.RATIO and is_own_reference
    ):
        return None
    period = None if indicator.period == analysis.lead.period else indicator.period
    note = listed(
        period, names.unit_after(indicator.measure), analysis.how(layers[0].pooled_record)
    )
    figures = [number(wholes.get(sex, np.nan), indicator.places) for sex in sexes]
    return Row(analysis.titles[indicator], note, figures)


def _which_areas(analysis: Analysis) -> str:
    places = analysis.places
    if any(Flag.AREAS_MISSING.within(each.values.flags[-1]) for each in analysis.leads):
        return say("The areas with complete counts together")
    if places.area_count == 1:
        return say("This area")
    return own_label("all") or say_count(
        "All {count} area together", "All {count} areas together", places.area_count
    )
