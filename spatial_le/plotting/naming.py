"""What to call a column and its areas, and which of them to mark."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatial_le.areas import stored
from spatial_le.areas.columns import ChangeColumn, ResultColumn
from spatial_le.arrays import Bools
from spatial_le.core.flags import Flag
from spatial_le.counts.record import Record
from spatial_le.exceptions import OptionError
from spatial_le.feedback.options import as_list
from spatial_le.feedback.wording import quoted, suggestion
from spatial_le.language import names
from spatial_le.language.phrases import (
    capitalised,
    from_to,
    listed,
    own_label,
    say,
    to_say,
)
from spatial_le.measures.table import MEASURES, Measure
from spatial_le.reading.labels.cells import text
from spatial_le.reading.labels.codes import match_codes
from spatial_le.spatial.polygons import area_ids, require_column

_PARTS = {
    "se": to_say("{Measure} (standard error)"),
    "rse": to_say("{Measure} (relative standard error)"),
    "lci": to_say("{Measure} (lower limit)"),
    "uci": to_say("{Measure} (upper limit)"),
    "pct": to_say("{Measure} (share of life)"),
    "years": to_say("{Measure} (in all)"),
}
_UNITS_OF_PARTS = {
    "rse": to_say("Share of the estimate"),
    "pct": to_say("Per cent"),
    "years": names.YEARS,
}


@dataclass(frozen=True)
class Subject:
    """A column of our own: one part of a measure's results, or of their change over time."""

    column: ResultColumn | ChangeColumn
    measure: Measure
    record: Record | None
    when: tuple[str, ...]

    @classmethod
    def of(cls, frame: pd.DataFrame, name: object) -> "Subject | None":
        """``None`` for a column of the user's."""
        result = ResultColumn.parse(name)
        if result and (result.label is None or result.is_ours_in(frame)):
            periods = stored.periods_of(frame)
            when = () if periods is None else tuple(periods.unique())
            return cls(result, result.measure, stored.record_in(frame, name), when)
        if (change := ChangeColumn.parse(name)) and (record := stored.record_in(frame, name)):
            of, start, end = (record.settings[key] for key in ("of", "start", "end"))
            return cls(change, MEASURES[of], record, (from_to(start, end),))
        return None

    @property
    def is_change(self) -> bool:
        return isinstance(self.column, ChangeColumn)

    @property
    def high_is_good(self) -> bool | None:
        """``None`` for a part that is neither good nor bad."""
        return None if self.column.part in ("se", "rse", "years") else self.measure.high_is_good

    @property
    def title_parts(self) -> tuple[str, ...]:
        """What, of whom and when."""
        what = names.phrase(self.measure, self.record, self.column.age)
        if self.is_change:
            what = say("Change in {measure}", measure=what)
        if self.column.part in _PARTS:
            what = say(_PARTS[self.column.part], measure=what)
        return capitalised(what), names.sex_name(self.column.sex), *self.when

    @property
    def unit(self) -> str:
        if self.column.part in _UNITS_OF_PARTS:
            return say(_UNITS_OF_PARTS[self.column.part])
        return names.unit(self.measure, of_change=self.is_change)


def describe_column(frame: pd.DataFrame, column: object) -> tuple[str, str]:
    """A title and a unit. Any column but our own results goes by its name."""
    subject = Subject.of(frame, column)
    if subject is None:
        return own_label(column) or str(column), ""
    return listed(*subject.title_parts), subject.unit


def flagged(frame: pd.DataFrame, column: object) -> Bools:
    """Which areas have a flag on this column."""
    return (stored.flags_in(frame, column) != "ok").to_numpy(bool)


def withheld(frame: pd.DataFrame, column: object) -> Bools:
    """Which areas' values of this column were suppressed."""
    return Flag.SUPPRESSED.within(stored.flags_of(frame, column))


def display_names(frame: pd.DataFrame, column: str | None = None) -> list[str]:
    """What to call each area: this column, or ``name`` if there is one, or its id."""
    column = "name" if column is None and "name" in frame else column
    ids = list(map(text, area_ids(frame)))
    given = ids if column is None else map(text, require_column(frame, column))
    return [name or code for name, code in zip(given, ids, strict=True)]


def areas_called(frame: pd.DataFrame, wanted: object, column: str | None = None) -> Bools:
    """Which areas have these codes, or else these of their `display_names`."""
    codes, called = pd.Index(map(text, area_ids(frame))), display_names(frame, column)
    folded = pd.Index([name.casefold() for name in called])
    labels = list(map(text, as_list(wanted)))
    coded = match_codes(labels, codes.tolist())
    chosen = codes.isin(coded.values())
    for label in (label for label in labels if label not in coded):
        matches = folded == label.casefold()
        if not matches.any():
            raise OptionError(f"There is no area {label!r}.{suggestion(label, [*called, *codes])}")
        if matches.sum() > 1:
            raise OptionError(f"{label!r} names {quoted(codes[matches])}. Give one of these codes.")
        chosen |= matches
    return np.asarray(chosen)
