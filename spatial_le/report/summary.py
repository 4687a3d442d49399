"""The findings, in plain sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatial_le.core.flags import Flag
from spatial_le.feedback.wording import counted
from spatial_le.plotting.naming import SEXES, flagged
from spatial_le.report.analysis import Analysis


def headlines(analysis: Analysis, names: list[str]) -> dict[str, str]:
    """A short heading for each finding, and what was found."""
    found = {
        "Overall": _overall(analysis),
        "Range": _range(analysis, names),
        "Gap": _gap(analysis),
        "Deprivation": _deprivation(analysis),
        "Clustering": _clustering(analysis),
        "Reliability": _reliability(analysis),
    }
    joined = {heading: " ".join(sentences) for heading, sentences in found.items()}
    return {heading: text for heading, text in joined.items() if text}


def _for_each(table: pd.DataFrame, sign: int = 1) -> str:
    known = table.dropna(subset="estimate")
    return " and ".join(
        f"{sign * row['estimate']:.1f} years for {SEXES[sex]}" for sex, row in known.iterrows()
    )


def _overall(analysis: Analysis) -> Iterator[str]:
    if values := _for_each(analysis.overall):
        complete = int(
            (~np.isnan((analysis.counts.deaths + analysis.counts.population).sum(axis=1)))
            .reshape(-1, len(analysis.frame))
            .all(axis=0)
            .sum()
        )
        which = "this area" if complete == 1 else f"all {counted(complete, 'area')} together"
        if complete < len(analysis.frame):
            which = "the areas with complete counts together"
        yield f"In {which}, {analysis.settings.measure} is {values}."


def _range(analysis: Analysis, names: list[str]) -> Iterator[str]:
    ranges = list(filter(None, (_range_of(analysis, names, s) for s in analysis.settings.sexes)))
    yield from ranges
    if ranges and analysis.settings.smoothed:
        yield f"These estimates are {analysis.settings.smoothing}."


def _range_of(analysis: Analysis, names: list[str], sex: str) -> str | None:
    """Among the unflagged areas, if they are most of those with an estimate."""
    column = analysis.settings.column(sex)
    values = analysis.frame[column].to_numpy(float)
    known, doubtful = ~np.isnan(values), flagged(analysis.frame, column)
    mostly_sound = (known & ~doubtful).sum() > max(1, known.sum() / 2)
    shown = known & ~doubtful if mostly_sound else known
    if shown.sum() < 2:
        return None
    low, high = (find(np.where(shown, values, np.nan)) for find in (np.nanargmin, np.nanargmax))
    caveat = "" if shown.all() else f", leaving out {counted(int((~shown).sum()), 'flagged area')}"
    if (shown & doubtful).any():
        caveat += ", but many of these estimates are flagged"
    return (
        f"For {SEXES[sex]} it runs from {values[low]:.1f} in {names[low]} to "
        f"{values[high]:.1f} in {names[high]}{caveat}."
    )


def _gap(analysis: Analysis) -> Iterator[str]:
    if analysis.gap is not None and (values := _for_each(analysis.gap)):
        opening = "Without smoothing, the" if analysis.settings.smoothed else "The"
        yield f"{opening} lowest fifth of areas is behind the whole by {values}."
        yield "Some of that is chance, since areas are picked for being low."


def _deprivation(analysis: Analysis) -> Iterator[str]:
    if analysis.slope is None:
        return
    changes = []
    for sex, row in analysis.slope.iterrows():
        change = (
            f"{'falls' if row['estimate'] < 0 else 'rises'} by {abs(row['estimate']):.1f} years"
        )
        changes.append(
            f"{'shows no clear change' if row['lci'] <= 0 <= row['uci'] else change} for "
            f"{SEXES[sex]}"
        )
    yield (
        f"From the lowest values of “{analysis.deprivation}” to the highest, it "
        f"{' and '.join(changes)}."
    )


def _clustering(analysis: Analysis) -> Iterator[str]:
    rows = analysis.closures[analysis.closures["closure"] == analysis.plain.name].dropna(subset="I")
    verdicts: dict[str, list[str]] = {}
    for row in rows.itertuples():
        verdict = (
            "show no clear sign of being alike"
            if row.p > 0.05
            else "tend to be alike"
            if row.I > 0
            else "tend to differ"
        )
        verdicts.setdefault(verdict, []).append(f"{SEXES[row.sex]} (Moran's I {row.I:.2f})")
    for verdict, sexes in verdicts.items():
        yield f"Neighbouring areas {verdict} for {' and '.join(sexes)}."


def _reliability(analysis: Analysis) -> Iterator[str]:
    frame, names = analysis.frame, analysis.settings.estimate_columns
    doubtful = int(np.any([flagged(frame, name) for name in names], axis=0).sum())
    if not doubtful:
        yield "No area is flagged as unreliable."
        return
    missing = int(frame[names].isna().any(axis=1).sum())
    imputed = analysis.settings.flags(frame) == Flag.IMPUTED_DEATHS.value
    yield (
        f"{doubtful:,} of {counted(len(frame), 'area')} {'is' if doubtful == 1 else 'are'} "
        "flagged as unreliable."
    )
    if imputed.any():
        yield f"In {imputed.sum():,} of them, that is only because deaths were imputed."
    if missing:
        yield f"In {missing:,} of them, an estimate is missing or withheld."
