"""The findings, in plain sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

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
        which = (
            f"all {counted(complete, 'area')}"
            if complete == len(analysis.frame)
            else "the areas with complete counts"
        )
        yield f"In {which} together, {analysis.settings.measure} is {values}."


def _range(analysis: Analysis, names: list[str]) -> Iterator[str]:
    for sex in analysis.settings.sexes:
        column = analysis.settings.column(sex)
        values = analysis.frame[column].to_numpy(float)
        sound = np.where(flagged(analysis.frame, column), np.nan, values)
        some_sound = np.count_nonzero(~np.isnan(sound)) > max(1, len(values) / 2)
        shown = sound if some_sound else values
        if np.count_nonzero(~np.isnan(shown)) > 1:
            low, high = np.nanargmin(shown), np.nanargmax(shown)
            caveat = (
                ""
                if not np.isnan(sound).any()
                else ", leaving out flagged areas"
                if some_sound
                else ", but many of these estimates are unreliable"
            )
            yield (
                f"For {SEXES[sex]} it runs from {shown[low]:.1f} in {names[low]} to "
                f"{shown[high]:.1f} in {names[high]}{caveat}."
            )


def _gap(analysis: Analysis) -> Iterator[str]:
    if analysis.gap is not None and (values := _for_each(analysis.gap)):
        yield f"The lowest fifth of areas is behind the whole by {values}."
        yield "Some of that is chance, since areas are picked for being low."


def _deprivation(analysis: Analysis) -> Iterator[str]:
    if analysis.slope is None:
        return
    changes = []
    for sex, row in analysis.slope.dropna(subset="estimate").iterrows():
        change = (
            f"{'falls' if row['estimate'] < 0 else 'rises'} by {abs(row['estimate']):.1f} years"
        )
        changes.append(
            f"{'shows no clear change' if row['lci'] <= 0 <= row['uci'] else change} for "
            f"{SEXES[sex]}"
        )
    if changes:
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
    frame, names = analysis.frame, list(map(analysis.settings.column, analysis.settings.sexes))
    doubtful = int(np.any([flagged(frame, name) for name in names], axis=0).sum())
    if not doubtful:
        yield "No area is flagged as unreliable."
        return
    missing = int(frame[names].isna().any(axis=1).sum())
    yield (
        f"{doubtful:,} of {counted(len(frame), 'area')} {'is' if doubtful == 1 else 'are'} "
        "flagged as unreliable."
    )
    if missing:
        yield f"In {missing:,} of them, an estimate is missing or withheld."
