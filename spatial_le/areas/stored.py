"""The one reader and the one writer of counts and results as columns. Rows are found by id."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_le.areas import columns
from spatial_le.areas.columns import (
    LETTERS,
    PERIOD,
    PREFIXES,
    ChangeColumn,
    CountColumn,
    Frame,
    ResultColumn,
)
from spatial_le.areas.ground import check_ground
from spatial_le.arrays import Floats, Ints, Objects
from spatial_le.core.bands import band_labels
from spatial_le.core.flags import flag_codes
from spatial_le.core.intervals import Estimates
from spatial_le.counts.counts import COUNT_FLAGS, Counts, parse_flags
from spatial_le.counts.provenance import Provenance
from spatial_le.counts.record import Record
from spatial_le.counts.results import Results
from spatial_le.exceptions import AreasError, CountsError
from spatial_le.feedback.findings import warn
from spatial_le.feedback.wording import quoted
from spatial_le.measures.table import MEASURES
from spatial_le.reading.pairing.bands import doubt_wide_bands
from spatial_le.spatial.polygons import ID, area_ids, numbers_in

UNDATED = "undated"
_Column = ResultColumn | ChangeColumn


def rows_in(frame: pd.DataFrame, keys: pd.DataFrame) -> Ints:
    """For each row of the keys, the frame's row for its area."""
    ids = area_ids(frame)
    # Keys mostly run through the areas in order, and to see that is quicker than to look them up.
    in_order = np.arange(len(keys)) % len(ids)
    return in_order if ids.take(in_order).equals(pd.Index(keys[ID])) else ids.get_indexer(keys[ID])


def tables_by_sex(frame: pd.DataFrame, keys: pd.DataFrame) -> dict[str, Ints]:
    """For each sex, the row of the keys that belongs to each of the frame's areas."""
    area, (sex, sexes) = rows_in(frame, keys), pd.factorize(keys["sex"])
    tables = np.full((len(sexes), len(frame)), -1)
    tables[sex[area >= 0], area[area >= 0]] = np.flatnonzero(area >= 0)
    if (absent := (tables < 0).any(axis=0)).any():
        raise AreasError(f"There is nothing to store for {quoted(area_ids(frame)[absent])}.")
    return dict(zip(sexes, tables, strict=True))


def count_values(frame: pd.DataFrame, counts: Counts) -> dict[str, Objects]:
    """The count columns for the frame's areas."""
    tables = tables_by_sex(frame, counts.keys)
    new: dict[str, Objects] = {
        CountColumn(counted, sex, age).name: values[rows, band]
        for counted, values in (("deaths", counts.deaths), ("population", counts.population))
        for sex, rows in tables.items()
        for band, age in enumerate(counts.ages.tolist())
    }
    if counts.flags is not None and counts.flags.any():
        new |= {COUNT_FLAGS[sex]: flag_codes(counts.flags[rows]) for sex, rows in tables.items()}
    return new


def counts_of(frame: pd.DataFrame) -> Counts:
    """The counts attached to a frame."""
    present = columns.count_columns(frame)
    if not present:
        raise AreasError(
            "These areas have no counts yet. Attach them with gdf.le.join(counts), or with "
            "gdf.le.join() if they are columns of the frame under other names."
        )
    ages = np.array(sorted({column.age for column in present}))
    sexes = [sex for sex in LETTERS if any(column.sex == sex for column in present)]
    names = [
        [[CountColumn(counted, sex, age).name for age in ages.tolist()] for sex in sexes]
        for counted in PREFIXES
    ]
    if absent := [name for name in np.ravel(names).tolist() if name not in frame]:
        lone = [column.name for column in present if not column.is_ours_in(frame)]
        raise CountsError(
            f"The count columns {quoted(absent)} are missing, for the bands "
            f"{', '.join(band_labels(ages))}. Join the counts again"
            + (f", or rename {quoted(lone)} if those are your own." if lone else ".")
        )
    keys = _keys(frame, sexes)
    deaths, population = (np.vstack([_counts_in(frame, row) for row in rows]) for rows in names)
    doubt_wide_bands(ages, population, "The count columns")
    check_ground(frame)
    return Counts(
        keys,
        ages,
        deaths,
        population,
        provenance=Provenance.of(frame),
        flags=_count_flags(frame, sexes),
    )


def _count_flags(frame: pd.DataFrame, sexes: Sequence[str]) -> Ints | None:
    names = [COUNT_FLAGS[sex] for sex in sexes]
    if not any(name in frame for name in names):
        return None
    return np.concatenate([parse_flags(c) for _, c in frame.reindex(columns=names).items()])


def periods_of(frame: pd.DataFrame) -> pd.Series | None:
    """Each area's period. An area with no counts needs none, and takes another's."""
    if PERIOD not in frame or (blank := frame[PERIOD].isna()).all():
        return None
    periods = frame[PERIOD].astype(object)
    if blank.any():
        counted = frame[[column.name for column in columns.count_columns(frame)]].notna()
        periods = periods.mask(~blank | ~counted.any(axis=1), periods.fillna(periods.mode()[0]))
    return periods.fillna(UNDATED).astype(str)


def _mixture(frame: pd.DataFrame) -> str | None:
    periods = periods_of(frame)
    if periods is None or periods.nunique() == 1:
        return None
    return f"These areas mix the periods {quoted(periods.unique())}"


_ONE_PERIOD = (
    f"Keep the rows of one, or follow several with gdf.le.trend. If {PERIOD!r} is a column of "
    "your own, rename it."
)


def one_period(frame: pd.DataFrame) -> str | None:
    """The period, if any, for work that takes the areas as a whole."""
    if mixture := _mixture(frame):
        raise AreasError(f"{mixture}, so they cannot be pooled. {_ONE_PERIOD}")
    periods = periods_of(frame)
    return None if periods is None else periods.iloc[0]


def doubt_mixed_periods(frame: pd.DataFrame) -> None:
    """For work in which an area is set against the others."""
    if mixture := _mixture(frame):
        warn("mixed_periods", f"{mixture}: each is set against its own alone. {_ONE_PERIOD}")


def _keys(frame: pd.DataFrame, sexes: Sequence[str]) -> pd.DataFrame:
    sex, area = np.divmod(np.arange(len(sexes) * len(frame)), max(len(frame), 1))
    keys = {ID: area_ids(frame).array.take(area), "sex": pd.Series(sexes).array.take(sex)}
    if (periods := periods_of(frame)) is not None:
        keys[PERIOD] = periods.array.take(area)
    return pd.DataFrame(keys)


def _counts_in(frame: pd.DataFrame, names: list[str]) -> Floats:
    try:
        values = frame[names].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        text = [name for name in names if not pd.api.types.is_numeric_dtype(frame[name])]
        raise CountsError(f"{quoted(text)} must hold numbers. Join the counts again.") from None
    if values.shape[1] != len(names):
        raise CountsError(f"Some of the columns {quoted(names)} stand twice. Keep one of each.")
    if (bad := (values < 0) | np.isinf(values)).any():
        row, column = np.argwhere(bad)[0]
        raise CountsError(
            f"{names[column]} is {values[row, column]:g} for area {area_ids(frame)[row]!r}, but a "
            "count cannot be negative or infinite. Correct it, or make it NaN."
        )
    return values


def with_results(frame: Frame, results: Sequence[Results], label: str | None = None) -> Frame:
    """The frame with these results, in place of all earlier ones under the same method columns."""
    new: dict[str, object] = {}
    records: dict[str, str] = {}
    bands = np.unique([column.age for column in columns.count_columns(frame)])
    for each in results:
        measure, parts = MEASURES[each.record.measure], each.columns()
        if "share" in parts:
            parts["pct"] = 100 * parts["share"]
        parts = {p: values for p, values in parts.items() if p in ("estimate", *measure.parts)}
        for sex, rows in tables_by_sex(frame, each.keys).items():
            for position, age in enumerate([None] if each.ages is None else each.ages.tolist()):
                column = ResultColumn(measure, sex, age, label=label)
                for part, values in parts.items():
                    new[column.name_of(part)] = values.reshape(len(values), -1)[rows, position]
            records[column.method_column] = each.record.stored_text(sex, bands)
    earlier = [c for c in columns.result_columns(frame) if c.method_column in records]
    # Beside an expectancy's method column, a user's ``h1_m`` would pass for one of ours.
    in_the_way = [
        column.name
        for column in earlier
        if not column.is_ours_in(frame) and (column.measure.by_age or column.name in new)
    ]
    stale = [column.name for column in earlier if column.is_ours_in(frame)]
    in_the_way += [name for name in columns.lone_estimates(frame) if name in set(stale) - set(new)]
    return columns.with_columns(columns.set_aside(frame, in_the_way), new | records, stale)


def flags_in(frame: pd.DataFrame, column: object) -> pd.Series:
    """The text of each area's flags on a column, which may be the user's own."""
    ours = ResultColumn.parse(column) or ChangeColumn.parse(column)
    name = ours.name_of("flag") if ours else f"{column}_flag"
    return frame[name].fillna("ok") if name in frame else pd.Series("ok", index=frame.index)


def flags_of(frame: pd.DataFrame, column: object) -> Ints:
    """The same flags, as bits."""
    return parse_flags(flags_in(frame, column))


def record_in(frame: pd.DataFrame, name: object) -> Record | None:
    """How a column of results or of change was made, if the frame says so."""
    column = ResultColumn.parse(name) or ChangeColumn.parse(name)
    if column is None or column.method_column not in frame:
        return None
    texts = frame[column.method_column].dropna().unique()
    if len(texts) > 1:
        raise AreasError(
            f"The rows of {name!r} were not all made in one way: {column.method_column!r} holds "
            f"{quoted(texts, 2)}. Compute them again, all together."
        )
    measure = column.measure.name if isinstance(column, ResultColumn) else "change"
    if not len(texts):
        return None
    names = {sex: replace(column, sex=sex).method_column for sex in LETTERS}
    by_sex = {
        sex: text
        for sex, name in names.items()
        if name in frame
        for text in frame[name].dropna()[:1]
    }
    return Record.parse(texts[0], measure, by_sex)


def is_smoothed(frame: pd.DataFrame, name: object) -> bool:
    """Whether a column's estimates come from a fit."""
    record = record_in(frame, name)
    return record is not None and record.smoothing is not None


def read_results(frame: pd.DataFrame) -> list[Results]:
    """All of the frame's results. Sexes that were made in one way, at the same ages, share one."""
    return _read(frame, columns.result_columns(frame))


def read_changes(frame: pd.DataFrame) -> list[Results]:
    """The frame's columns of a trend's change, whose directions are under ``dir``."""
    return _read(frame, columns.change_columns(frame))


def _read(frame: pd.DataFrame, named: Sequence[_Column]) -> list[Results]:
    families: dict[str, list[_Column]] = {}
    for column in named:
        if column.part == "estimate" and column.is_ours_in(frame):
            families.setdefault(replace(column, age=None).name, []).append(column)
    alike: dict[tuple[object, ...], tuple[Record, list[list[_Column]]]] = {}
    for family in families.values():
        family.sort(key=lambda column: column.age or 0)
        if (record := record_in(frame, family[0].name)) is None:
            raise _dropped([family[0].method_column])
        way = record.text(named=True), *(replace(column, sex="persons").name for column in family)
        alike.setdefault(way, (record, []))[1].append(family)
    return [_results(frame, record, sexes) for record, sexes in alike.values()]


def _results(frame: pd.DataFrame, record: Record, sexes: list[list[_Column]]) -> Results:
    """From the estimates' columns, listed by sex and then age."""
    first, every = sexes[0][0], [column for ages in sexes for column in ages]
    by_age = first.age is not None
    needed = [part for part in first.parts if part in ("se", "lci", "uci", "flag")]
    if absent := [
        c.name_of(part) for c in every for part in needed if c.name_of(part) not in frame
    ]:
        raise _dropped(absent)

    def values_of(part: str) -> Objects:
        by_sex = [np.column_stack([_part(frame, c, part) for c in ages]) for ages in sexes]
        return np.vstack(by_sex) if by_age else np.vstack(by_sex)[:, 0]

    parts = {
        part: values_of(part)
        for part in ("estimate", *first.parts)
        if any(column.name_of(part) in frame for column in every)
    }
    estimate, lci, uci, flags = (parts.pop(part) for part in ("estimate", "lci", "uci", "flag"))
    se = parts.pop("se") if "se" in parts else estimate * parts.get("rse", np.nan)
    return Results(
        _keys(frame, [ages[0].sex for ages in sexes]),
        Estimates(estimate, se, lci, uci, flags),
        record,
        np.array([column.age for column in sexes[0]]) if by_age else None,
        parts,
        Provenance.of(frame),
    )


def _part(frame: pd.DataFrame, column: _Column, part: str) -> Objects:
    if (name := column.name_of(part)) not in frame:
        return np.full(len(frame), np.nan)
    if part == "flag":
        return parse_flags(frame[name])
    return frame[name].to_numpy(object) if part in ("cmp", "dir") else numbers_in(frame, name)


def _dropped(names: Sequence[str]) -> AreasError:
    return AreasError(
        f"The columns {quoted(names)} were dropped, and the estimates cannot be shown without "
        "them. Keep them, or compute the results again."
    )
