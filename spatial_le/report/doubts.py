"""No document gives a figure that rests on deaths in doubt."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from spatial_le.arrays import Bools
from spatial_le.core.flags import Flag, flag_codes
from spatial_le.core.intervals import Estimates
from spatial_le.counts.counts import parse_flags
from spatial_le.counts.periods import Period
from spatial_le.estimation.observed import Windows
from spatial_le.estimation.verdicts import in_doubt
from spatial_le.exceptions import CountsError
from spatial_le.feedback.findings import warn
from spatial_le.trends.trend import Trend

IN_DOUBT = "in_doubt"
ADVICE = "Mend them, choose other years with period=, or if right, read them with verified=."


def without_doubted(values: Estimates, also: Bools | bool = False) -> Estimates:
    """Leave out the numbers that are in doubt. Their other flags describe those same deaths."""
    doubted = in_doubt(values) | also
    flags = values.flags & Flag.SUPPRESSED.value | Flag.DOUBTFUL_DEATHS.value
    return replace(values.missing(doubted), flags=np.where(doubted, flags, values.flags))


def rows_in_doubt(table: pd.DataFrame) -> Bools:
    """Which rows of a tidy table are flagged for their deaths."""
    return Flag.DOUBTFUL_DEATHS.within(parse_flags(table["flag"]))


def unsound_years(counts: Windows, kept: str | None = None) -> list[Period]:
    """The years that no figure may rest on, but for those of a period that was asked for."""
    years, own = compress(counts.panel.periods, counts.panel.unsound), Period.stored_as(kept or "")
    return [year for year in years if not year.lies_within(own)]


def lost_windows(counts: Windows, kept: str | None = None) -> Bools:
    """Which windows hold any of those years."""
    years = unsound_years(counts, kept)
    return np.array([any(year.lies_within(run) for year in years) for run in counts.windows])


def sound_ends(trend: Trend, kept: str | None = None) -> tuple[int, int]:
    """The first and the last window that have counts, and hold no unsound year."""
    counts = trend._source.observed
    usable = np.array([run in trend._usable for run in counts.windows])
    usable &= ~lost_windows(counts, kept)
    if not (sound := np.flatnonzero(usable).tolist()):
        raise CountsError(f"Every period holds a year whose deaths are in doubt. {ADVICE}")
    return sound[0], sound[-1]


def in_doubt_if_unsound(series: pd.DataFrame, trend: Trend) -> pd.DataFrame:
    """Rows of a trend, flagged in every window that holds an unsound year."""
    if not (periods := list(compress(trend.periods, lost_windows(trend._source.observed)))):
        return series
    lost = series["period"].isin(periods)
    flags = parse_flags(series["flag"]) | Flag.DOUBTFUL_DEATHS.where(lost.to_numpy())
    return series.assign(flag=flag_codes(flags))


def sound_counts(counts: Windows) -> Windows:
    """The same windows with the doubted deaths missing, so that no sum holds them."""
    return counts.of_panel(counts.panel.without_doubted()) if counts.panel.doubted.any() else counts


def warn_of_doubted(what: str) -> None:
    """Tell the analyst what the document lacks."""
    warn(IN_DOUBT, f"Left out {what}, as the deaths are in doubt. {ADVICE}")
