"""The indicators that an atlas holds: from a frame of results with its trends, or from trends."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_le.areas import columns, stored
from spatial_le.areas.compute import compute
from spatial_le.areas.freshness import check_results, estimand_of
from spatial_le.arrays import Bools
from spatial_le.core.flags import Flag
from spatial_le.counts.grouping import locate
from spatial_le.counts.panel import UNDATED, Panel
from spatial_le.counts.results import Results
from spatial_le.estimation.fitted import Fitted
from spatial_le.estimation.observed import Windows, all_causes_of
from spatial_le.estimation.posterior import Posterior, source_for
from spatial_le.estimation.scope import ALL, Scope
from spatial_le.exceptions import AreasError, OptionError
from spatial_le.feedback.options import whole_number
from spatial_le.feedback.wording import quoted
from spatial_le.measures.life_expectancy import LifeExpectancy
from spatial_le.measures.table import LIFE_EXPECTANCY, MEASURES
from spatial_le.reading.labels.cells import text
from spatial_le.report.options import ReportOptions
from spatial_le.report.parts.basis import Basis
from spatial_le.report.parts.layers import Indicator
from spatial_le.report.parts.notes import attempt, caution
from spatial_le.report.parts.places import Places
from spatial_le.spatial.polygons import ID, area_ids
from spatial_le.trends.levels import UNMAPPED, has_polygon, levels_asked
from spatial_le.trends.trend import Trend

# Values that differ by less than this share are the same results, perhaps rounded.
SAME_WITHIN = 1e-3


@dataclass(frozen=True)
class Published:
    """A trend whose disclosure control the caller has done.

    Attributes
    ----------
    withheld
        Whether each row of ``trend.series`` is withheld.
    decimals
        Those of its figures. By default, one for years and three digits for a rate.
    """

    trend: Trend
    withheld: Bools
    decimals: int | None = None


@dataclass(frozen=True)
class Contents:
    """The first of the ``indicators`` leads the page.

    Attributes
    ----------
    frame
        The polygons, in the order of the areas.
    stored
        The frame's own indicator, for each one on the page that the frame has.
    is_published
        Whether the caller has decided what is withheld, so that nothing may be added to it.
    pooled_elsewhere
        Whether some of the frame's estimates borrowed from areas that it no longer holds.
    fits_by_cause
        The frame's fit, divided among its causes, if it has any.
    """

    frame: gpd.GeoDataFrame
    places: Places
    indicators: list[Indicator]
    stored: dict[Indicator, Indicator] = field(default_factory=dict)
    is_published: bool = False
    pooled_elsewhere: bool = False
    fits_by_cause: Sequence[Windows | Fitted] = ()

    def __post_init__(self) -> None:
        for each in self.indicators:
            level = each.record.settings.get("benchmark")
            if level not in (None, ALL, *self.places.levels):
                raise OptionError(
                    f"These results add up to the deaths of each {level!r}, so the rules for small "
                    f"counts must know of it. Name it in within=."
                )

    @classmethod
    def of_published(cls, published: Sequence[Published], options: ReportOptions) -> "Contents":
        """Just these trends' figures, on the polygons of the first."""
        trends, indicators = [each.trend for each in published], []
        if not trends or options.within is not None:
            raise OptionError("An atlas needs one trend or more, and takes its levels from them.")
        frame, places = _placed(_polygons_of(trends[0]), trends, options)
        for each in published:
            basis, withheld = Basis.of_trend(places, each.trend), np.asarray(each.withheld)
            if [s.key for s in basis.scopes] != list(basis.known):
                raise OptionError("These trends have different larger areas. Give all the same.")
            if withheld.dtype != bool or withheld.shape != (basis.values.flags.size,):
                raise OptionError(
                    "withheld needs True or False for each row of the trend's series."
                )
            withheld = withheld.reshape(basis.values.flags.shape)[basis.order]
            for own in Indicator.all_of(basis):
                decimals = own.places if each.decimals is None else each.decimals
                own = replace(own, places=whole_number("decimals", decimals), withheld=withheld)
                indicators.append(own)
        indicators.sort(key=lambda each: each.cause is not None)
        return cls(frame, places, indicators, is_published=True)

    @classmethod
    def of_frame(
        cls,
        frame: gpd.GeoDataFrame,
        trends: Sequence[Trend],
        posterior: Posterior | None,
        options: ReportOptions,
    ) -> "Contents":
        """A frame's results, of which a trend takes the place wherever it has the same ones."""
        if trends and not columns.has_counts(frame):
            if posterior is not None:
                raise OptionError(
                    "These polygons have no results for posterior= to explain. Drop it."
                )
            frame, places = _placed(_polygons_of(trends[0], frame), trends, options)
            bases = [Basis.of_trend(places, trend) for trend in trends]
            bases = [each.sound() for each in (*bases, *_life_expectancy_beside(bases))]
            return cls(frame, places, _in_order(bases))
        frame = _with_life_expectancy(frame, trends, posterior)
        if options.within is None and not trends and isinstance(posterior, Posterior):
            options = replace(options, within=posterior.levels)
        polygons, places = _placed(_with_unmapped(frame, trends), trends, options)
        remarks = check_results(frame)
        own = _in_order(
            [_basis_of(frame, places, r, posterior) for r in stored.read_results(frame)]
        )
        if posterior is not None and not own[0].basis.is_fitted:
            raise OptionError(
                "These life expectancies were not made from this fit. Call compute(posterior=fit) "
                "first, or drop posterior=."
            )
        if own[0].basis.lacks_its_fit and not trends:
            caution(
                "These results are smoothed, so their gaps and inequality must come from the fit. "
                "Pass posterior=fit to have them."
            )
        same = {each: each for each in own}
        for each in _in_order([Basis.of_trend(places, t, own[0].period).sound() for t in trends]):
            each = _beside_the_frame(each, own)
            twin = next((one for one in own if one in same and _repeats(each, one)), None)
            if twin is not None:
                window = each.basis.periods.index(twin.period)
                same = {
                    (replace(each, now=window, places=twin.places) if one is twin else one): frames
                    for one, frames in same.items()
                }
            else:
                same[each] = each
        indicators = sorted(same, key=_rank)
        in_frame = {shown: frames for shown, frames in same.items() if frames in own}
        return cls(
            polygons,
            places,
            indicators,
            in_frame,
            False,
            bool(remarks),
            _by_cause(posterior, own[0]),
        )


def _by_cause(posterior: Posterior | None, lead: Indicator) -> list[Windows | Fitted]:
    if posterior is None or (counts := posterior._by_cause) is None:
        return []
    ours = counts.keys[ID].isin(lead.basis.source.areas[ID].astype(str)).to_numpy()
    return [posterior._source(counts.rows(ours), lead.sexes)]


def life_expectancies(frame: pd.DataFrame) -> list[Results]:
    """The frame's, which must all have been made in one way."""
    ways = [r for r in stored.read_results(frame) if r.record.measure == LIFE_EXPECTANCY.name]
    if len({(r.record.text(), r.ages is not None and r.ages.min()) for r in ways}) > 1:
        raise AreasError(
            "These results were not all made in one way. Call compute() again, for every sex."
        )
    return ways


def _with_life_expectancy(
    frame: gpd.GeoDataFrame, trends: Sequence[Trend], posterior: Posterior | None
) -> gpd.GeoDataFrame:
    """Bare counts take the method and sexes of a trend, and any fit."""
    if life_expectancies(frame):
        return frame
    methods = [trend.record.method for trend in trends if trend.record.method is not None]
    options = methods[0].options() if methods else {}
    sexes = trends[0].series["sex"].unique().tolist() if trends else None
    return compute(frame, LIFE_EXPECTANCY.name, options, sex=sexes, posterior=posterior)


def _polygons_of(trend: Trend, frame: gpd.GeoDataFrame | None = None) -> gpd.GeoDataFrame:
    """The trend's polygons, with any further columns of a frame of the same ones."""
    if (polygons := trend._polygons) is None:
        raise AreasError("This trend has no polygons. Make it with gdf.le.trend(counts).")
    if frame is None or not polygons.index[: len(frame)].equals(frame.index):
        return polygons
    return polygons.join(frame[[name for name in frame if name not in polygons]])


def _with_unmapped(frame: gpd.GeoDataFrame, trends: Sequence[Trend]) -> gpd.GeoDataFrame:
    """The frame, and then any areas that a trend kept though they have no polygon."""
    if not trends or not trends[0].unmapped:
        return frame
    theirs = _polygons_of(trends[0])
    rows = theirs.loc[~has_polygon(theirs), [name for name in theirs if name in frame]]
    return pd.concat(
        [frame.assign(**{UNMAPPED: False}), rows.assign(**{UNMAPPED: True})], ignore_index=True
    )


def _placed(
    frame: gpd.GeoDataFrame, trends: Sequence[Trend], options: ReportOptions
) -> tuple[gpd.GeoDataFrame, Places]:
    """The frame with its mapped areas first, and with the levels and names that a trend knows."""
    frame = frame.iloc[np.argsort(~has_polygon(frame), kind="stable")]
    ids = pd.Index(map(text, area_ids(frame)))
    levels = levels_asked(
        options.within if options.within is not None or not trends else trends[0].levels
    )
    for trend in trends:
        areas = trend.areas.set_axis(list(map(text, trend.areas[ID])))
        if odd := set(areas.index) ^ set(ids):
            raise OptionError(
                f"The trend and the frame are for different areas: only one has "
                f"{quoted(sorted(odd))}. Make the trend from these polygons, with gdf.le.trend."
            )
        for name in {*levels, "name"}.intersection(areas):
            theirs = areas[name].reindex(ids).set_axis(frame.index)
            if name in frame:
                theirs = frame[name].astype(object).where(frame[name].notna(), theirs)
            frame = frame.assign(**{name: theirs})
    return frame, Places.of(frame, options.name, levels)


def _basis_of(
    frame: gpd.GeoDataFrame, places: Places, results: Results, posterior: Posterior | None
) -> Basis:
    """The areas keep the frame's own values. Other places have those of its fit, or its counts."""
    counts, sexes = stored.counts_of(frame), results.keys["sex"].unique().tolist()
    source: Windows | Fitted = Windows(Panel.of(counts, counts.periods or [UNDATED]), 1, sexes)
    record, estimand = results.record, estimand_of(frame, results)
    if record.smoothing is not None and posterior is not None:
        fitted = source_for(posterior, counts, sexes)
        assert isinstance(fitted, Fitted)
        made = fitted.record(record)
        if (str(made.smoothing), made.seed) == (str(record.smoothing), record.seed):
            source = fitted
    if record.smoothing and record.smoothing.held and not isinstance(source, Fitted):
        estimand = None  # The counts hold no covariate fixed.
    if len(frame) < places.area_count:
        estimand = None  # Its whole would lack the areas that have no polygon.
    rows = locate(source.tables().keys, results.keys[[ID, "sex"]])
    known = {Scope.of_areas(source.areas).key: results.rows(rows)}
    return Basis(places, source, estimand, known).sound()


def _life_expectancy_beside(bases: Sequence[Basis]) -> list[Basis]:
    """Life expectancy leads the page. If no trend has it, it comes from the first's own source."""
    trend = bases[0].trend
    assert trend is not None
    method, source = trend.record.method, trend._source
    if not source.observed.by_age or any(e.record.measure == LIFE_EXPECTANCY.name for e in bases):
        return []
    if isinstance(source, Fitted):
        source = source.all_causes()
    else:
        source = source.of_panel(all_causes_of(source.panel))

    def made() -> Basis:
        counts = source.observed.unpooled()
        estimand = LifeExpectancy.of(method.options() if method else {}, counts)
        return Basis.of_trend(
            bases[0].places, Trend(source, estimand, trend.levels, trend.findings)
        )

    return [each for each in [attempt("Life expectancy", made)] if each is not None]


def _in_order(bases: Sequence[Basis]) -> list[Indicator]:
    return sorted((each for basis in bases for each in Indicator.all_of(basis)), key=_rank)


def _rank(indicator: Indicator) -> tuple[bool, int, int]:
    """All causes before single ones, then as in the table of measures, and then by age."""
    position = list(MEASURES).index(indicator.record.measure)
    return indicator.cause is not None, position, indicator.age or 0


def _beside_the_frame(indicator: Indicator, own: Sequence[Indicator]) -> Indicator:
    """A trend shows the frame's sexes, and withholds what the frame and its rules withhold."""
    basis, lead = indicator.basis, own[0]
    if absent := [sex for sex in lead.sexes if sex not in indicator.sexes]:
        raise OptionError(
            f"The frame has results for {quoted(absent)}, and the trend has none. Make the trend "
            f"with sex={lead.sexes!r}."
        )
    like = next((each for each in own if each.phrase == indicator.phrase), lead)
    rules, method, values = like.record.method, basis.record.method, basis.values
    if rules is not None and rules.suppress and method is not None:
        values = replace(method, suppress=True).reviewed(values)
    withheld = Flag.SUPPRESSED.within(values.flags)
    for sex in set(lead.sexes) & set(like.sexes):
        theirs = Flag.SUPPRESSED.within(like.basis.values.flags[like.cell(sex, 0)])
        withheld[:, indicator.cell(sex, 0)[1]] |= theirs[:, None, None]
    return replace(indicator, sexes=lead.sexes, withheld=withheld)


def _repeats(followed: Indicator, own: Indicator) -> bool:
    """Whether a window of a trend's indicator has just the values that the frame has."""
    if (followed.phrase, set(followed.sexes)) != (own.phrase, set(own.sexes)):
        return False
    if own.period not in followed.basis.periods:
        return False
    if (followed.record.smoothing is None) != (own.record.smoothing is None):
        return False
    window, areas = followed.basis.periods.index(own.period), own.basis.places.areas
    for sex in own.sexes:
        ours = own.basis.values[own.cell(sex, 0)][areas]
        theirs = followed.basis.values[followed.cell(sex, window)][areas]
        kept = ~Flag.SUPPRESSED.within(ours.flags)
        for a, b in ((ours.estimate, theirs.estimate), (ours.lci, theirs.lci)):
            if not np.allclose(a[kept], b[kept], rtol=SAME_WITHIN, equal_nan=True):
                return False
    return True
