"""What a frame or a trend holds beside its estimates: its own verdicts, changes and courses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_le.areas import stored
from spatial_le.areas.compare import OUTSIDE
from spatial_le.core.flags import Flag
from spatial_le.core.intervals import Estimates
from spatial_le.estimation.verdicts import COURSES, DIRECTIONS, LEVELS
from spatial_le.language import names
from spatial_le.language.phrases import from_to, listed, say
from spatial_le.report.disclosure.figures import blank, without_telling_flags
from spatial_le.report.doubts import without_doubted
from spatial_le.report.parts import verdicts
from spatial_le.report.parts.basis import signs
from spatial_le.report.parts.layers import Indicator, Layer, Overlay
from spatial_le.spatial.polygons import ID


def against_benchmark(layer: Layer, in_frame: Indicator) -> Overlay | None:
    """The frame's own verdicts, unless they are against all areas and the page has those."""
    results, other = in_frame.basis.results[0], in_frame.record.settings.get("compare")
    if other is None or "cmp" not in results.more or (other == "all" and layer.called is not None):
        return None
    called = in_frame.basis.placed([signs(results.more["cmp"], LEVELS)])[
        in_frame.cell(layer.sex, 0)
    ]
    heading = {"all": say("Against the average"), OUTSIDE: say("Against the benchmark")}.get(
        other, say("Against the rest of its {level}", level=names.label(other))
    )
    found = verdicts.against_benchmark(
        np.where(np.isnan(layer.values.estimate), np.nan, called),
        in_frame.measure.high_is_good,
        heading,
        in_frame.record.settings.get("adjust") == "True",
    )
    title = listed(
        names.title(in_frame.measure, layer.record, in_frame.age), names.sex_name(layer.sex)
    )
    return Overlay(layer, "benchmark", heading, f"{title}. {heading}", found)


def stored_changes(frame: pd.DataFrame, ends: Sequence[Layer]) -> Iterator[Layer]:
    """The frame's columns of change, for layers that are withheld wherever either end might be."""
    for results in stored.read_changes(frame):
        settings, tables = results.record.settings, stored.tables_by_sex(frame, results.keys)
        for end in ends:
            record, ages = end.record, [None] if results.ages is None else results.ages.tolist()
            what = settings["of"], results.record.max_age, settings.get("cause")
            if what != (record.measure, record.max_age, record.settings.get("cause")):
                continue
            if end.sex not in tables or end.indicator.age not in ages:
                continue
            cells = (
                tables[end.sex],
                *([] if results.ages is None else [ages.index(end.indicator.age)]),
            )
            others = blank(len(end.withheld) - len(frame))
            values = Estimates.stack([results.estimates[cells], others]).suppressed(end.withheld)
            values = without_doubted(values, end.doubted)
            yield replace(
                end,
                kind="change",
                period=from_to(settings["start"], settings["end"]),
                values=without_telling_flags(values),
                called=np.r_[signs(results.more["dir"][cells], DIRECTIONS), others.estimate],
            )


def courses(layers: Sequence[Layer], span: tuple[str, str]) -> list[Overlay]:
    """Each area's course against the whole's, for the own layers of an indicator of a trend."""
    indicator = layers[0].indicator
    basis, trend = indicator.basis, indicator.basis.trend
    assert trend is not None
    rows = trend.unusual()
    rows = rows if indicator.cause is None else rows[rows[trend.cause] == indicator.cause]
    tested = np.full((3, len(basis.places)), np.nan)
    called = signs(rows["direction"].to_numpy(), COURSES) + 0 * rows["estimate"]
    tested[:, basis.places.rows_of(rows[ID])] = called, rows["lci"], rows["uci"]
    tested[:, np.any([layer.withheld for layer in layers], axis=0)] = np.nan
    # The test names no area whose population steps, and the page says why.
    stepped = np.zeros(len(basis.places), dtype=bool)
    stepped[basis.places.rows_of(rows[ID])] = rows["flag"].str.contains(Flag.POPULATION_BREAK.code)
    note = say(
        "An area's course is the change in its death rates through the years, for the sexes "
        "together, set against that of all areas. “Possibly” means that the difference may be "
        "chance among so many areas."
    )
    title = say("The course of death rates against that of all areas")
    found = verdicts.of_course(tested[0], tested[1], tested[2], note)
    found = found.without(stepped & ~np.isnan(tested[0]))
    return [
        Overlay(layer, "unusual", say("Unusual course"), listed(title, from_to(*span)), found)
        for layer in layers
    ]
