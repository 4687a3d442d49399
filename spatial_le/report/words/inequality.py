"""Sentences on how much the areas differ, whether that has widened, and the causes behind it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatial_le.core.flags import Flag
from spatial_le.language import names
from spatial_le.language.phrases import say
from spatial_le.report.analysis import Analysis
from spatial_le.report.disclosure.digits import as_shown
from spatial_le.report.parts.gaps import Parts
from spatial_le.report.parts.inequality import Contrast
from spatial_le.report.parts.layers import Indicator
from spatial_le.report.words.wording import Line, by_sex, interval


def gap(analysis: Analysis) -> list[Line]:
    """How far the worst fifth of areas is from the average, once chance is allowed for."""
    if (found := analysis.inequality.gap) is None:
        return []
    said = {str(sex): [_gap(analysis.lead, row)] for sex, row in found.now.iterrows()}
    for sex in found.now.index[found.now["doubtful"]]:
        said[sex].append(say("This is less reliable."))
    return by_sex(said)


def _gap(lead: Indicator, row: pd.Series) -> str:
    if not row["lci"] > 0:
        return say("Taken together, the areas differ by little more than chance could explain.")
    size, limits = lead.amount(row["estimate"]), interval(lead, row["lci"], row["uci"])
    values = {"measure": lead.phrase, "size": size, "interval": limits}
    if lead.measure.high_is_good:
        return say(
            "Allowing for chance, the fifth of areas with the lowest {measure} is {size} below the "
            "average ({interval}).",
            **values,
        )
    return say(
        "Allowing for chance, the fifth of areas with the highest {measure} is {size} above the "
        "average ({interval}).",
        **values,
    )


def gap_title(lead: Indicator) -> str:
    """What the gap is between."""
    if lead.measure.high_is_good:
        return say(
            "The gap between the average and the fifth of areas with the lowest {measure}",
            measure=lead.phrase,
        )
    return say(
        "The gap between the average and the fifth of areas with the highest {measure}",
        measure=lead.phrase,
    )


def gap_change(analysis: Analysis) -> list[Line]:
    """Whether the gap widened: from what, to what, and the change with its interval."""
    if (found := analysis.inequality.gap) is None:
        return []
    return by_sex({str(sex): _widening(analysis.lead, row) for sex, row in found.change.iterrows()})


def _widening(lead: Indicator, row: pd.Series, may_be_chance: bool = False) -> Iterator[str]:
    start, end = (lead.basis.periods[window] for window in lead.basis.ends)
    values = {
        "before": lead.amount(row["before"]),
        "after": lead.amount(row["after"]),
        "start": start,
        "end": end,
        "change": lead.amount(row["estimate"], signed=True),
        "interval": interval(lead, row["lci"], row["uci"], signed=True),
    }
    if row["doubtful"]:
        yield say(
            "The gap went from {before} in {start} to {after} in {end}: a change of {change} "
            "({interval}). The figures are too unreliable to say whether it truly changed.",
            **values,
        )
    elif row["lci"] <= 0 <= row["uci"]:
        yield say(
            "The gap did not clearly widen or narrow. It went from {before} in {start} to {after} "
            "in {end}: a change of {change} ({interval}).",
            **values,
        )
    elif may_be_chance:
        yield say(
            "The gap went from {before} in {start} to {after} in {end}: a change of {change} "
            "({interval}). Areas change so much for other reasons that this may be chance.",
            **values,
        )
    elif row["lci"] > 0:
        yield say(
            "The gap widened from {before} in {start} to {after} in {end}: a change of {change} "
            "({interval}).",
            **values,
        )
    else:
        yield say(
            "The gap narrowed from {before} in {start} to {after} in {end}: a change of {change} "
            "({interval}).",
            **values,
        )
    if min(row["before"], row["after"]) < 0:
        yield say("A gap below zero runs the other way.")


def slope(analysis: Analysis) -> list[Line]:
    """The slope index, as far as its p-value bears it out."""
    if (gradient := analysis.inequality.gradient) is None:
        return []
    rows, lead, column = gradient.slope.now.iterrows(), analysis.lead, names.label(gradient.column)
    return by_sex({str(sex): _slope(lead, column, row) for sex, row in rows})


def _slope(lead: Indicator, column: str, row: pd.Series) -> Iterator[str]:
    if row["lci"] <= 0 <= row["uci"]:
        yield say(
            "There is no clear link between “{column}” and {measure}.",
            column=column,
            measure=lead.phrase,
        )
        return
    limits = interval(lead, *sorted(np.abs([row["lci"], row["uci"]])))
    values = {"column": column, "size": lead.amount(abs(row["estimate"])), "interval": limits}
    if row["estimate"] < 0:
        yield say(
            "From the areas lowest in “{column}” to the highest, the figure falls by {size} "
            "({interval}).",
            **values,
        )
    else:
        yield say(
            "From the areas lowest in “{column}” to the highest, the figure rises by {size} "
            "({interval}).",
            **values,
        )
    if _may_be_chance(lead, row):
        yield say("Areas differ so much for other reasons that this may be chance.")


def _may_be_chance(lead: Indicator, row: pd.Series) -> bool:
    """The limits describe these very groups, and only the p-value allows for the areas' scatter."""
    is_circular = bool(Flag.parse(row["flag"]) & Flag.CHOSEN_ON_SAME_DEATHS)
    return is_circular or not row.get("p_value", 1) <= 1 - lead.record.level


def as_widths(slopes: Contrast) -> Contrast:
    """Each sex's slopes with the sign by which a wider gap is a greater number."""
    ends = slopes.change.filter(["before", "after"]).sum(axis=1).reindex(slopes.now.index)
    signs = np.sign(ends.fillna(slopes.now["estimate"])).replace(0, 1)

    def turned(table: pd.DataFrame, sexes: pd.Series | pd.Index) -> pd.DataFrame:
        if table.empty:
            return table
        sign = signs.reindex(sexes, fill_value=1).to_numpy()[:, None]
        values = table.filter(["estimate", "before", "after"]) * sign + 0.0
        lci, uci = np.sort(table[["lci", "uci"]].to_numpy() * sign).T
        return table.assign(**values, lci=lci, uci=uci)

    series, change = slopes.series, slopes.change
    return Contrast(turned(series, series["sex"]), slopes.now, turned(change, change.index))


def slope_change(analysis: Analysis) -> list[Line]:
    """Whether the gap between the two ends of the gradient widened."""
    if (gradient := analysis.inequality.gradient) is None:
        return []
    lead, rows = analysis.lead, as_widths(gradient.slope).change.iterrows()
    return by_sex({str(sex): _widening(lead, row, _may_be_chance(lead, row)) for sex, row in rows})


def largest_causes(analysis: Analysis) -> list[Line]:
    """Name the cause with the largest part in each clear difference, if that part is clear too."""
    sentences: dict[str, list[str]] = {sex: [] for sex in analysis.lead.sexes}
    gradient, places = analysis.inequality.gradient, analysis.lead.places
    for sex, parts in analysis.parts_of_gradient.items():
        assert gradient is not None
        if (cause := _largest(parts, places)) and not _may_be_chance(
            analysis.lead, gradient.slope.now.loc[sex]
        ):
            sentences[sex].append(
                say(
                    "The largest named cause behind the gap by “{column}” is {cause}.",
                    column=names.label(gradient.column),
                    cause=cause,
                )
            )
    changes = {each.sex: each.called for each in analysis.layers_of(analysis.lead, "change")}
    for sex, parts in analysis.parts_of_change.items():
        if (
            (cause := _largest(parts, places))
            and (called := changes[sex]) is not None
            and called[-1]
        ):
            sentences[sex].append(
                say("The largest named cause behind the change is {cause}.", cause=cause)
            )
    return by_sex(sentences)


def _largest(parts: Parts, places: int) -> str | None:
    """Its limits, as shown, must lie beyond zero and the estimate of every other named cause."""
    found = parts.by_cause[0].scaled(np.sign(parts.total[0]))
    order = np.argsort(-np.nan_to_num(found.estimate, nan=-np.inf))
    runner_up = np.nanmax([0, *found.estimate[order[1:2]]])
    least = as_shown(np.minimum(found.lci, found.uci), places)
    if not len(order) or not least[order[0]] > runner_up:
        return None
    return names.cause_name(parts.causes[order[0]])
