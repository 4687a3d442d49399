"""Every area's estimate and interval, in order, against the whole."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools, Floats, Ints, Objects
from spatial_le.core.change import change_between
from spatial_le.core.intervals import Estimates
from spatial_le.counts.provenance import is_simulated
from spatial_le.estimation.verdicts import Verdicts, grades, untested
from spatial_le.feedback.options import between
from spatial_le.language.names import RATIO, whole_name
from spatial_le.language.phrases import (
    Labels,
    Language,
    in_language,
    localised,
    number,
    say,
    to_say,
)
from spatial_le.plotting import style
from spatial_le.plotting.fills import VERDICTS
from spatial_le.plotting.naming import (
    Subject,
    areas_called,
    describe_column,
    display_names,
    flagged,
    withheld,
)
from spatial_le.plotting.whole import whole_of
from spatial_le.spatial.polygons import numbers_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMES, LONGEST_NAME = 40, 30
# From high to low.
GRADES = {
    "cmp": (
        to_say("Higher"),
        to_say("Possibly higher"),
        to_say("Similar"),
        to_say("Possibly lower"),
        to_say("Lower"),
    ),
    "dir": (
        to_say("Rising"),
        to_say("Possibly rising"),
        to_say("Unclear"),
        to_say("Possibly falling"),
        to_say("Falling"),
    ),
}
UNTESTED = 5


@in_language
def caterpillar(
    areas: pd.DataFrame,
    column: str,
    *,
    name: str | None = None,
    highlight: object = None,
    whole: bool | float = True,
    title: str | None = None,
    source: str | None = None,
    language: Language = None,
    labels: Labels = None,
    figsize: style.Size | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Every area's estimate and interval, in order, coloured where it differs from the whole.

    The verdicts allow for the number of areas, as those of ``compute(compare="all")`` do. An area
    whose interval alone excludes the line is "possibly" different. Change is set against zero.

    Parameters
    ----------
    areas : GeoDataFrame
    column : str
        It needs its ``_lci`` and ``_uci`` beside it.
    name : str, optional
        The column of names. Up to 40 areas are all named.
    highlight : code, name or list of them, optional
        Areas to mark, with their names and values.
    whole : bool or float
        The line. By default it is computed from the pooled counts of the frame's areas, where
        those can give it, and is 100 for a ratio. Or a value, such as the nation's, or ``False``.
    title, source, language, labels, figsize, ax
        As for `choropleth`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> boroughs = sle.datasets.london().le.dissolve("borough").le.compute()
    >>> ax = sle.plotting.caterpillar(boroughs, "e0_m", highlight="Camden")
    """
    values, lower, upper = (numbers_in(areas, f"{column}{part}") for part in ("", "_lci", "_uci"))
    names, marked = np.array(display_names(areas, name)), areas_called(areas, highlight, name)
    subject, held = Subject.of(areas, column), withheld(areas, column)
    estimates = Estimates(values, np.nan * values, lower, upper, np.zeros(len(values), np.int64))
    line = _Line.of(areas, subject, whole, estimates)
    order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
    ranks = np.full(len(values), np.nan)
    ranks[order] = np.arange(1, len(order) + 1)
    named = len(order) <= MOST_NAMES
    ax = style.axes(ax, (8.4, 5.2 if named else 4.4), figsize)

    colors, heading = np.full(len(values), style.PALETTE[0], dtype=object), ""
    if line is not None:
        ax.axhline(
            line.value, color=style.INK, linewidth=0.9, label=style.literal(line.label), zorder=1.5
        )
        shades = [*style.GRADES[:2], style.NEUTRAL_INK, *style.GRADES[3:]]
        shades = shades if subject is None or subject.measure.high_is_good else shades[::-1]
        grade, heading = line.grades(estimates), say("Allowing for the number of areas")
        colors = np.array([*shades, style.INK], dtype=object)[grade]
        words = [*map(say, GRADES[line.kind]), say("Not compared")]
        for n, count in enumerate(np.bincount(grade[order], minlength=len(words))):
            if count or n % 2 == 0:
                style.key_point(ax, f"{words[n]} ({number(count)})", [*shades, style.INK][n])
    ax.vlines(
        ranks[order],
        lower[order],
        upper[order],
        color=list(colors[order]) or None,
        alpha=0.55,
        linewidth=np.clip(200 / len(values), 0.2, 1.5),
        zorder=0.9,
    )
    style.points(ax, ranks, values, flagged(areas, column), held, colors)
    _mark(ax, names, np.column_stack([ranks, values, lower, upper]), marked, held)
    if named:
        _name_ticks(ax, names[order], marked[order])
    own_title, unit = describe_column(areas, column)
    across = "" if named else say("Areas, from lowest to highest")
    title = own_title if title is None else title
    style.finish_chart(ax, title, (across, unit), is_simulated(areas), legend=False, source=source)
    if handles := ax.get_legend_handles_labels()[0]:
        style.legend_beside(ax, handles, heading)
    return ax


@dataclass(frozen=True)
class _Line:
    """What areas are set against, and each one's verdict in the words of ``_cmp`` or ``_dir``."""

    value: float
    label: str
    verdicts: Objects
    kind: str = "cmp"

    @classmethod
    def of(
        cls, areas: pd.DataFrame, subject: Subject | None, whole: bool | float, own: Estimates
    ) -> "_Line | None":
        record = subject and subject.record
        level = record.level if record else 0.95

        def fixed(value: float, name: str, kind: str = "cmp") -> "_Line":
            exact = np.full(len(areas), float(value))
            known = Estimates(exact, 0 * exact, exact, exact, own.flags)
            difference, p_value = change_between(known, own, level)
            found = Verdicts.of(difference, untested(p_value, own), 1 - level)
            words = found.words(VERDICTS[kind][::-1])
            words[np.isnan(found.p_value)] = None
            return cls(value, name, words, kind)

        def named(name: str, value: float) -> str:
            return say("{name}: {text}", name=name, text=_figure(value))

        if not isinstance(whole, bool):
            value = between("whole", whole, -np.inf)
            return fixed(value, named(say("Benchmark"), value))
        if not whole or subject is None:
            return None
        if subject.is_change:
            return fixed(0, say("No change"), "dir")._with_stored(areas, subject)
        if subject.measure.unit == RATIO:
            return fixed(100, say("Reference: 100"))
        if (pooled := whole_of(areas, subject)) is None:
            return None
        line = cls(pooled[0], named(whole_name(), pooled[0]), pooled[1])
        is_same_test = record and record.settings.get("compare") == "all"
        return line._with_stored(areas, subject) if is_same_test else line

    def _with_stored(self, areas: pd.DataFrame, subject: Subject) -> "_Line":
        """The frame's own verdicts were made among all its areas, before any were dropped."""
        column, record = subject.column.name_of(self.kind), subject.record
        if column not in areas or (record and record.settings.get("adjust") == "False"):
            return self
        return replace(self, verdicts=areas[column].to_numpy(object))

    def grades(self, own: Estimates) -> Ints:
        """Each area's place in `GRADES`, or `UNTESTED`."""
        side = pd.Index(VERDICTS[self.kind]).get_indexer(pd.Index(self.verdicts, dtype=object))
        found = grades(1 - side, own.lci - self.value, own.uci - self.value)
        return np.where((side < 0) | np.isnan(own.lci), UNTESTED, 2 - found)


def _figure(value: float) -> str:
    return localised(f"{value:,.1f}" if abs(value) >= 1 else f"{value:.2g}")


def _mark(ax: "Axes", names: Objects, rows: Floats, marked: Bools, held: Bools) -> None:
    """Highlight some areas. ``rows`` has every area's rank, estimate and limits."""
    from spatial_le.plotting.labels import PointLabels

    known = ~np.isnan(rows[:, 1])
    for name, is_held in zip(names[marked & ~known], held[marked & ~known], strict=True):
        why = say("Withheld") if is_held else say("Missing")
        style.note(ax, say("{name}: {text}", name=why, text=_shortened(name)))
    if not (marked := marked & known).any():
        return
    rank, value, lower, upper = rows[marked].T
    ax.vlines(rank, lower, upper, color=style.INK, linewidth=1.6, zorder=2)
    ax.plot(rank, value, "o", color=style.INK, markersize=8, markerfacecolor="none", zorder=3)
    # A name stands above most of the intervals near it, on a stem.
    near = np.abs(rows[known, 0] - rank[:, None]) <= known.sum() / 6
    tops = np.fmax(rows[known, 3], rows[known, 1])
    heights = np.fmax(upper, np.nanquantile(np.where(near, tops, np.nan), 0.95, axis=1))
    ax.vlines(rank, value, heights, color=style.MUTED, linewidth=0.5, zorder=2)
    texts = [f"{_shortened(n)}: {_figure(v)}" for n, v in zip(names[marked], value, strict=True)]
    others = np.vstack([rows[known, :2], np.column_stack([rows[known, 0], tops])])
    PointLabels(ax, texts, np.column_stack([rank, heights]), others, points=9)


def _name_ticks(ax: "Axes", names: Objects, marked: Bools) -> None:
    labels = [style.literal(_shortened(name)) for name in names]
    ax.set_xticks(
        np.arange(1, len(names) + 1), labels, rotation=60, ha="right", rotation_mode="anchor"
    )
    for label, bold in zip(ax.get_xticklabels(), marked, strict=True):
        label.set_fontweight("bold" if bold else "normal")


def _shortened(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
