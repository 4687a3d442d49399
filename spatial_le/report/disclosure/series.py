"""A trend's tables, as a workbook that is handed on may hold them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_le.core.bands import missing_like
from spatial_le.core.flags import Flag, flag_codes
from spatial_le.counts.causes import CauseTables
from spatial_le.counts.counts import parse_flags
from spatial_le.counts.grouping import locate
from spatial_le.feedback.options import as_list
from spatial_le.measures.table import MEASURES
from spatial_le.report.disclosure.digits import as_shown, decimals_for
from spatial_le.report.disclosure.figures import public_flags
from spatial_le.report.disclosure.tables import publishable
from spatial_le.report.doubts import in_doubt_if_unsound
from spatial_le.trends.trend import Trend

_PLACE = ["scope", "area_id", "sex", "age"]


def published_sheets(trend: Trend, sheets: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The series under the rules for small counts. A change is given where both of its ends are."""
    series, parts = in_doubt_if_unsound(trend.series, trend), []
    for scope in trend._scopes:
        counts, rows = trend._source.tables(scope), series[series["scope"] == scope.name]
        ids = trend._units(scope)["area_id"].array.take(locate(counts.keys, scope.units))
        counts = replace(counts, keys=counts.keys[counts.strata_columns].assign(area_id=ids))
        is_direct = trend._source.is_direct(scope)
        record = replace(trend.record, smoothing=None) if is_direct else trend.record
        for cause, own in [(None, rows)] if trend.cause is None else rows.groupby(trend.cause):
            tables = (
                trend._estimand.counted(counts)
                if cause is None
                else CauseTables.of(counts).of_causes([cause])
            )
            parts.append(publishable([(own, record)], tables)[0].set_axis(own.index))
    shown = _within_shown_benchmarks(trend, pd.concat(parts).sort_index())
    published = {"series": shown}
    if "change" in sheets:
        change, keys = sheets["change"], [*_PLACE, *as_list(trend.cause)]
        ends = np.array(
            [
                locate(change[keys].assign(period=change[name]), shown[[*keys, "period"]])
                for name in ("start", "end")
            ]
        )
        start, end = shown["estimate"].to_numpy()[ends]
        flags = np.bitwise_or.reduce(parse_flags(shown["flag"])[ends]) | parse_flags(change["flag"])
        places = decimals_for(MEASURES[trend.record.measure], series["estimate"].to_numpy())
        numbers = {
            name: missing_like(as_shown(change[name].to_numpy(), places), end - start)
            for name in ("lci", "uci")
        }
        published["change"] = change.drop(columns=change.filter(regex="^(se$|p_)").columns).assign(
            estimate=(end - start).round(6),
            **numbers,
            direction=change["direction"].mask(np.isnan(end - start)),
            flag=flag_codes(public_flags(flags)),
        )
    if "unusual" in sheets:
        published["unusual"] = sheets["unusual"].filter(
            ["area_id", "name", *as_list(trend.cause), "direction", "source"]
        )
    return published


def _within_shown_benchmarks(trend: Trend, shown: pd.DataFrame) -> pd.DataFrame:
    """Smoothed figures add up to their benchmark's, and so are withheld where it is."""
    if (level := trend.record.settings.get("benchmark")) is None:
        return shown
    names = [scope.name for scope in trend._scopes]
    larger = trend._scopes[names.index(level)]
    withheld = Flag.SUPPRESSED.within(parse_flags(shown["flag"]))
    of_units = withheld[shown["scope"] == level].reshape(len(larger), -1)
    smaller = [of_units[s.within(larger)].ravel() for s in trend._scopes[: names.index(level)]]
    hidden = shown.index[np.flatnonzero(np.concatenate(smaller))]
    shown.loc[hidden, ["estimate", "lci", "uci"]] = np.nan
    shown.loc[hidden, "flag"] = Flag.SUPPRESSED.code
    return shown
