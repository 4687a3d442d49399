"""What the user has said about how to read a table.

Every function that reads counts takes its options from `ReadOptions`. A new field also needs a
row in ``cli/reading_flags.py``, which a test checks.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from spatial_le.exceptions import CountsError, OptionError
from spatial_le.feedback.options import as_list, between, one_of, whole_number
from spatial_le.reading.labels.cause_groups import CausesOption, Grouping, grouping_asked
from spatial_le.reading.labels.cells import text
from spatial_le.reading.labels.headers import MEASURES
from spatial_le.reading.labels.periods import requested

KEYS = ("area_id", "sex", "period")
LABELLED = (*KEYS, "age", "measure", "age_unit")
LAST_HEADER_ROW = 10_000
_INTERNAL = {"internal": True}
# These are about the counts as a whole, so cannot differ between deaths and population.
_SHARED = "period years by sum_over window lookup causes verified per_table".split()


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keyword arguments of `spatial_le.read_counts`, and a few that only we set."""

    # Where the table is.
    sheet: Any = None
    encoding: str | None = None
    delimiter: str | None = None
    header: int | Sequence[int] | None = None
    last_row: int | None = None
    # What its rows and columns hold.
    columns: Mapping[Any, Any] | None = None
    split: Mapping[Any, str] | None = None
    across: str | Sequence[str | None] | None = None
    constants: Mapping[str, Any] | None = None
    labels: Mapping[Any, Any] | None = None
    records: bool | None = None
    # What its numbers mean.
    decimal: str | None = None
    scale: float | Mapping[str, float] | None = None
    fill: float | Mapping[Any, float | None] | None = None
    absent: float | str | None = None
    # Which counts are wanted.
    where: Mapping[Any, Any] | None = None
    period: Any = None
    years: int | None = None
    by: Any = None
    sum_over: Any = None
    totals: Any = None
    window: int | None = None
    lookup: Any = None
    causes: CausesOption = None
    expect: Mapping[str, float] | None = None
    verified: Any = None
    per_table: Mapping[str, Mapping[str, Any]] | None = None

    # A column of this name, if there is one, holds the area codes.
    likely_area: str | None = field(default=None, metadata=_INTERNAL)
    # The polygons decide which areas count, so a nation or region need not be dropped.
    keep_area_totals: bool = field(default=False, metadata=_INTERNAL)
    # The periods that ``period`` chooses are not pooled, as with ``window``.
    periods_apart: bool = field(default=False, metadata=_INTERNAL)
    # The column of causes. They are added up, unless ``by`` names it or they are to be kept.
    cause: str | None = field(default=None, metadata=_INTERNAL)
    keep_causes: bool = field(default=False, metadata=_INTERNAL)
    # Where a cause is blank but all causes are given, the causes are withheld and not missing.
    blank_causes_withheld: bool = field(default=False, metadata=_INTERNAL)
    cause_position: int | None = field(default=None, metadata=_INTERNAL)
    own_causes: frozenset[str] = field(default=frozenset(), metadata=_INTERNAL)
    # The deaths may be of all ages together.
    allow_total_deaths: bool = field(default=False, metadata=_INTERNAL)
    # Which of two tables is being read, if there are two.
    table: str | None = field(default=None, metadata=_INTERNAL)

    def __post_init__(self) -> None:
        for name in ("columns", "split", "constants", "labels", "where", "expect", "per_table"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise OptionError(f"{name}= must be a dict, not {getattr(self, name)!r}.")
        if self.columns:
            columns = {k: tuple(v) if isinstance(v, list) else v for k, v in self.columns.items()}
            object.__setattr__(self, "columns", columns)
        if self.period is not None:
            object.__setattr__(self, "period", [part.label for part in requested(self.period)])
        for name in ("years", "window"):
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name), 1)
        self._check_layout()
        self._check_numbers()
        for table, options in (self.per_table or {}).items():
            one_of("per_table", table, MEASURES)
            if not isinstance(options, Mapping):
                raise OptionError(f"per_table[{table!r}] must be a dict of options.")
            for name in options:
                one_of(
                    "per_table", name, [x for x in self.names() if x not in (*_SHARED, "expect")]
                )

    def _check_layout(self) -> None:
        if self.delimiter is not None and not (
            isinstance(self.delimiter, str) and len(self.delimiter.encode()) == 1
        ):
            raise OptionError(f"delimiter= must be one ASCII character, not {self.delimiter!r}.")
        if isinstance(self.header, range) and len(self.header) > LAST_HEADER_ROW:
            raise OptionError(f"header= must lie within the first {LAST_HEADER_ROW:,} rows.")
        for row in self.header_rows or ():
            whole_number("header", row, most=LAST_HEADER_ROW)
        if self.last_row is not None:
            whole_number("last_row", self.last_row)
        for template in (*as_list(self.across), *(self.split or {}).values()):
            if not isinstance(template, str | None):
                raise OptionError(
                    f"across= and split= take text such as '{{sex}} {{age}}', not {template!r}."
                )
        for role in self.constants or ():
            one_of("constants", role, (*KEYS, "age"))
        for role, corrections in (self.labels or {}).items():
            if role not in (*LABELLED, "cause") or not (
                isinstance(corrections, Mapping) or callable(corrections)
            ):
                raise CountsError(
                    "labels= maps a role (area_id, sex, period, age, age_unit, cause or measure) "
                    "to its corrections, as in labels={'age': {'80-84': '80+'}}, or to a function."
                )
        if "cause" in (self.labels or ()) and self.grouping is None:
            raise OptionError(
                "labels= says which code a cause stands for, but no causes= groups the codes. "
                "Pass that too, or drop it."
            )

    def _check_numbers(self) -> None:
        if self.decimal is not None:
            one_of("decimal", self.decimal, (".", ","))
        fills = self.fill.values() if isinstance(self.fill, Mapping) else [self.fill]
        if not all(map(_is_count, fills)):
            raise OptionError(f"fill= must be a count or a dict of counts, not {self.fill!r}.")
        if self.absent != "missing" and not _is_count(self.absent):
            raise OptionError(f"absent= must be a count or 'missing', not {self.absent!r}.")
        scales = self.scale if isinstance(self.scale, Mapping) else {"deaths": self.scale}
        for measure, factor in scales.items() if self.scale is not None else ():
            one_of("scale", measure, MEASURES)
            between("scale", factor, 0, 1e10)
        for measure, total in (self.expect or {}).items():
            between(f"expect[{one_of('expect', measure, MEASURES)!r}]", total, -1, 1e15)

    @classmethod
    def names(cls) -> list[str]:
        """The options that a user may give."""
        return [option.name for option in fields(cls) if not option.metadata.get("internal")]

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any], **internal: Any) -> "ReadOptions":
        """Options from a user's ``**keywords``, naming the nearest one for a mistyped name."""
        for name in keywords:
            one_of("option", name, cls.names())
        return cls(**keywords, **internal)

    def for_table(self, measure: str) -> "ReadOptions":
        """The options that hold for the table of one measure, where that is read apart."""
        sheet = self.sheet.get(measure) if isinstance(self.sheet, Mapping) else self.sheet
        own: dict[str, Any] = {"sheet": sheet} | dict((self.per_table or {}).get(measure, {}))
        for name, value in own.items():
            if isinstance(value, Mapping) and isinstance(shared := getattr(self, name), Mapping):
                own[name] = {**shared, **value}
        return replace(self, **own, per_table=None)

    def to_pass(self, **options: Any) -> str:
        """These options as the user would type them, for this table alone."""
        if self.table is not None:
            return f"per_table={ ({self.table: options})!r}"
        return ", ".join(f"{name}={value!r}" for name, value in options.items())

    def renames(self, role: str, labels: Iterable[str] = ()) -> dict[str, str]:
        """What ``labels=`` says of a role, as text. A label to leave out becomes ``""``.

        A function says something only of the ``labels`` that are shown to it.
        """
        said = (self.labels or {}).get(role, {})
        if callable(said):
            return {label: text(_applied(said, label)) for label in labels}
        return {text(old): text(new) for old, new in said.items()}

    def totals_in(self, column: str) -> list[str] | None:
        """The labels that ``totals=`` names in a column, or ``None`` if it says nothing of it."""
        said = self.totals if isinstance(self.totals, Mapping) else {"area_id": self.totals}
        return None if said.get(column) is None else list(map(text, as_list(said[column])))

    @property
    def grouping(self) -> Grouping | None:
        """The groups of codes that ``causes=`` names, if it names any."""
        return grouping_asked(self.causes)

    @property
    def header_rows(self) -> list[int] | None:
        """The rows that ``header=`` names, of which there are none for ``header=False``."""
        if self.header is None:
            return None
        return [] if self.header is False else as_list(self.header)

    @property
    def pools_periods(self) -> bool:
        """Whether the periods that are read become one."""
        return self.period is not None and self.window is None and not self.periods_apart

    @property
    def extra_keys(self) -> list[str]:
        """Columns that tell rows apart, beside area, sex, period and age."""
        names = as_list(self.by) + as_list(self.sum_over) + as_list(self.cause)
        return list(dict.fromkeys(map(str, names)))


def _applied(function: Callable[[Any], object], label: str) -> object:
    """A code of digits is passed as a number, or as text if that fails or it starts with 0."""
    forms = [int(label), label] if label.isdecimal() else [label]
    *first, last = forms[::-1] if label[0] == "0" and len(label) > 1 else forms
    try:
        with suppress(TypeError, AttributeError, LookupError):
            for form in first:
                return function(form)
        return function(last)
    except (TypeError, AttributeError, LookupError, ValueError) as error:
        raise CountsError(f"The function in labels= fails on {label!r}: {error!r}.") from error


def _is_count(value: object) -> bool:
    return value is None or (isinstance(value, Real) and 0 <= float(value) < 1e15)
