"""The figures of a release as they are published: rounded, and blank where they are withheld."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_le.arrays import Floats
from spatial_le.core.flags import Flag, flag_codes
from spatial_le.counts.counts import parse_flags
from spatial_le.counts.grouping import locate
from spatial_le.estimation.scope import ALL
from spatial_le.feedback.wording import counted
from spatial_le.language import names
from spatial_le.language.phrases import say
from spatial_le.release.disclosure.control import Decision
from spatial_le.release.tables import KEYS, NUMBERS, Table
from spatial_le.report.disclosure.digits import as_shown
from spatial_le.report.disclosure.figures import public_flags
from spatial_le.report.doubts import ADVICE, rows_in_doubt, warn_of_doubted
from spatial_le.report.parts.inequality import FEWEST_FOR_FIFTHS, FEWEST_IN_ALL

_PLACE = ["scope", "area_id", "sex", "age", "cause"]
_STRATUM = ["sex", "age", "cause", "period"]


@dataclass(frozen=True)
class Figures:
    """One table, after disclosure control. Every file is made from these."""

    table: Table
    decision: Decision
    round_to: int

    @classmethod
    def of(cls, table: Table, decision: Decision, round_to: int) -> "Figures":
        """Withhold what rests on deaths in doubt too, which can give no count away."""
        doubted = rows_in_doubt(table.series) & table.series["estimate"].notna().to_numpy()
        reasons = np.where(doubted, f"Its deaths are in doubt. {ADVICE}", decision.reasons)
        if count := int(doubted.sum()):
            warn_of_doubted(f"{counted(count, 'figure')} of {table.id}")
        return cls(table, replace(decision, reasons=reasons), round_to)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """`KEYS`, the estimate with its limits and flag, and its rounded ``deaths``."""
        series, withheld = self.table.series, self.decision.withheld
        rows = self._rounded(series, withheld)
        deaths = np.floor(self.decision.deaths / self.round_to + 0.5) * self.round_to
        deaths = pd.Series(deaths).mask(rows["estimate"].isna()).astype("Int64")
        return rows.assign(name=self._names(series), deaths=deaths)

    @cached_property
    def changes(self) -> pd.DataFrame | None:
        """The last window less the first, where both are published."""
        if not self.table.trend.has_change:
            return None
        change = self.table.keyed(self.table.trend.change())
        start, end = (self._at(change, _PLACE, name) for name in ("start", "end"))
        rows = self._between(change, start["estimate"], end["estimate"], start["flag"], end["flag"])
        rows = rows.assign(
            name=self._names(change), direction=change["direction"].mask(rows["estimate"].isna())
        )
        return rows[[*KEYS[:-1], "start", "end", *NUMBERS, "direction", "flag"]]

    @cached_property
    def inequality(self) -> pd.DataFrame | None:
        """The gap of the worst fifth of areas, and the slope index over any groups."""
        table, parts = self.table, []
        if table.trend.cause is None and len(table.trend.areas) >= FEWEST_FOR_FIFTHS:
            gap = self._keyed(table.trend.gap())
            whole = self._at(gap.assign(scope=ALL, area_id=ALL), _PLACE, "period")
            hidden = whole["estimate"].isna() | (whole["deaths"].fillna(np.inf) < FEWEST_IN_ALL)
            if not table.asked.smooth:  # One area's false figure would pass for a wider spread.
                doubted = table.series.loc[rows_in_doubt(table.series), _STRATUM].drop_duplicates()
                hidden |= locate(gap, doubted) >= 0
            parts.append(self._rounded(gap, hidden.to_numpy()).assign(contrast="gap"))
        if table.groups is not None:
            slope, groups = self._keyed(table.trend.slope_index(table.groups)), self.estimates
            blank = groups[(groups["scope"] == table.groups.name) & groups["estimate"].isna()]
            hidden = locate(slope, blank[_STRATUM].drop_duplicates()) >= 0
            p_value = slope.get("p_value", pd.Series(np.nan, slope.index)).round(3).mask(hidden)
            parts.append(
                self._rounded(slope, hidden).assign(contrast="slope_index", p_value=p_value)
            )
        columns = ["measure", "contrast", *_STRATUM, *NUMBERS, "p_value", "flag"]
        return pd.concat(parts, ignore_index=True).reindex(columns=columns) if parts else None

    @property
    def withheld(self) -> pd.DataFrame:
        """What is withheld and why, with the true figures. It is not for publication."""
        decision = self.decision
        rows = self.table.series.assign(deaths=decision.deaths.round(3), reason=decision.reasons)
        return rows[decision.withheld]

    def _keyed(self, contrast: pd.DataFrame) -> pd.DataFrame:
        first = self.table.series.iloc[0]
        return self.table.keyed(contrast).assign(
            age=contrast.get("age", first["age"]), period=contrast.get("period", first["period"])
        )

    def _at(self, rows: pd.DataFrame, keys: list[str], period: str) -> pd.DataFrame:
        found = locate(rows[keys].assign(period=rows[period]), self.estimates[[*keys, "period"]])
        deaths = self.decision.deaths[found]
        return self.estimates.iloc[found].reset_index(drop=True).assign(deaths=deaths)

    def _between(
        self, change: pd.DataFrame, start: pd.Series, end: pd.Series, *flags: pd.Series
    ) -> pd.DataFrame:
        """The change is that of the published ends, so that it tells no further digit of them."""
        withheld = Flag.SUPPRESSED.within(np.bitwise_or(*map(parse_flags, flags)))
        rows = self._rounded(change, withheld)
        estimate = self._shown((end - start).to_numpy())
        lci, uci = np.minimum(rows["lci"], estimate), np.maximum(rows["uci"], estimate)
        return rows.assign(estimate=estimate, lci=lci, uci=uci)

    def _rounded(self, rows: pd.DataFrame, withheld: np.ndarray) -> pd.DataFrame:
        withheld = withheld | rows_in_doubt(rows)
        numbers = {name: self._shown(rows[name].mask(withheld).to_numpy()) for name in NUMBERS}
        flags = public_flags(parse_flags(rows["flag"]) | Flag.SUPPRESSED.where(withheld))
        return rows.assign(**numbers, flag=flag_codes(flags))

    def _shown(self, values: Floats) -> Floats:
        return as_shown(values, self.table.decimals)

    def _names(self, rows: pd.DataFrame) -> pd.Series:
        named = rows["name"].mask(rows["scope"] == ALL, names.whole_name())
        if self.table.groups is not None:
            ranks = rows.loc[rows["scope"] == self.table.groups.name, "area_id"]
            named[ranks.index] = [say("Group {number}", number=rank) for rank in ranks]
        return named
