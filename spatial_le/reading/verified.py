"""The periods whose doubted deaths the user has found right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatial_le.core.flags import Flag
from spatial_le.counts.counts import COUNT_FLAG
from spatial_le.counts.marks import BITS
from spatial_le.counts.periods import Period
from spatial_le.exceptions import OptionError
from spatial_le.feedback.options import as_list
from spatial_le.feedback.wording import some
from spatial_le.reading.labels.periods import requested
from spatial_le.reading.layout.long import Long

# Tidy counts say this in their column of flags, so that no later reading doubts them again.
WORD = "verified"


@dataclass(frozen=True)
class Verified:
    """Some ``periods``. If they are ``everything`` that was read, undated counts are too."""

    periods: Sequence[Period] = ()
    everything: bool = False

    @classmethod
    def of(cls, option: object, deaths: Long, periods: list[Period]) -> "Verified":
        """Those of the ``periods`` that ``verified=`` names, or that the table says it did."""
        said, labels = as_list(option), deaths.labels
        if said == ["all"]:
            return cls(periods, True)
        named = [each.parts_among(periods) for each in (requested(said) if said else ())]
        if not all(named):
            advice = f"Choose from {some(periods, 12)}" if periods else "Pass verified='all'"
            raise OptionError(
                f"verified= names a period that was not read from {deaths.name}. {advice}, or "
                "drop it."
            )
        found = {period for parts in named for period in parts}
        if COUNT_FLAG in labels:
            flags = labels[COUNT_FLAG]
            noted = flags.isin([flag for flag in flags.unique() if WORD in str(flag).split(";")])
            if noted.all():
                return cls(periods, True)
            if "period" in labels and noted.any():
                in_full = set(labels["period"][noted]) - set(labels["period"][~noted])
                found |= {period for period in periods if period.label in in_full}
        return cls(sorted(found), 0 < len(found) == len(periods))

    def trusting(self, marks: pd.DataFrame) -> pd.DataFrame:
        """The marks without their doubts about these deaths."""
        if marks.empty or not (self.periods or self.everything):
            return marks
        trusted = Flag.DOUBTFUL_DEATHS.where(self._covers(marks))
        return marks.assign(**{BITS: marks[BITS] & ~trusted})

    def noted_in(self, tidy: pd.DataFrame) -> pd.DataFrame:
        """The tidy counts, with `WORD` among the flags of these periods."""
        if not (self.periods or self.everything):
            return tidy
        flags = tidy[COUNT_FLAG] if COUNT_FLAG in tidy else pd.Series("ok", tidy.index)
        noted = (flags.astype(str) + f";{WORD}").str.removeprefix("ok;")
        return tidy.assign(**{COUNT_FLAG: noted.where(self._covers(tidy), flags.astype(str))})

    def _covers(self, rows: pd.DataFrame) -> np.ndarray:
        if self.everything or "period" not in rows:
            return np.full(len(rows), self.everything)
        labels = rows["period"].unique()
        covered = [x for x in labels if Period.stored_as(str(x)).parts_among(self.periods)]
        return rows["period"].isin(covered).to_numpy()
