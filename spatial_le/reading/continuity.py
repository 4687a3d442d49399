"""Pass on what the checks across years found: to a panel of years, and to the user."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_le.counts.counts import Counts
from spatial_le.counts.grouping import locate
from spatial_le.counts.marks import BITS
from spatial_le.counts.panel import UNKNOWN_MISFITS, Panel, over_windows
from spatial_le.counts.periods import Period
from spatial_le.counts.windows import refuse_gaps
from spatial_le.counts.year_checks import absences, across_years
from spatial_le.feedback.findings import warn
from spatial_le.feedback.wording import counted
from spatial_le.reading.labels.codes import match_codes


def of_areas(table: pd.DataFrame, ids: pd.Series | None) -> pd.DataFrame:
    """The rows about these areas, under these spellings of their codes."""
    if ids is None or table.empty or table["area_id"].isna().all():
        return table
    spelt = table["area_id"].map(match_codes(set(table["area_id"]), set(ids))).astype(object)
    return table.assign(area_id=spelt)[spelt.notna()]


def checked(panel: Panel) -> tuple[Panel, pd.DataFrame]:
    """The panel with the size of each doubt that reading found, and a finding for each."""
    if (checks := panel.provenance.year_checks) is None:
        checks = across_years(panel.rolling(1).all_causes(), panel.periods)
    ids = panel.areas.get("area_id")
    found, flags, misfits = of_areas(checks.misfits, ids), panel.flags.copy(), {}
    for flag in UNKNOWN_MISFITS:
        misfit = panel.misfit(flag).copy()
        for stratum, sex in enumerate(panel.strata["sex"] if len(found) else ()):
            rows = found[(found[BITS] == flag.value) & (found["sex"] == sex)]
            area = locate(rows, panel.areas[[name for name in panel.areas if name in rows]])
            year = pd.Index([x.label for x in panel.periods]).get_indexer(rows["period"])
            known = (area >= 0) & (year >= 0)
            misfit[area[known], stratum, year[known]] = rows["misfit"][known]
            flags[area[known], stratum, year[known]] |= flag.value
        misfits[flag] = misfit
    findings = pd.concat([of_areas(checks.findings, ids), absences(panel)], ignore_index=True)
    return replace(panel, flags=flags, misfits=misfits), findings


def warn_of_findings(findings: pd.DataFrame, names: Mapping[object, str]) -> None:
    """Sum up each kind of finding by its first example."""
    for code, rows in findings.groupby("code", sort=False):
        area, message = rows.iloc[0][["area_id", "message"]]
        if isinstance(area, str):
            years = Period.of_years(int(label[:4]) for label in rows["period"].unique())
            named = f"{area} {names.get(area, '')}".strip()
            areas = counted(rows["area_id"].nunique(), "area")
            message = f"{code} in {areas} ({years}), such as {named}: {message}"
        warn(str(code), message)


def in_windows(counts: Counts, window: int) -> Counts:
    """Rolling periods. One that lacks a year is missing."""
    panel = Panel.of(counts)
    refuse_gaps(panel.periods, panel.absent_years)
    windows = panel.rolling(window)
    warn_of_findings(absences(panel), panel.provenance.names)
    # An area has no rows for the windows wholly before its making or after its end.
    exists = over_windows(np.logical_or, panel.listed, window).ravel()
    windows = replace(windows, keys=windows.keys[list(counts.keys)])
    return (windows if exists.all() else windows.rows(exists)).sorted()
