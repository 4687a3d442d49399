"""Write the atlas: one HTML file that holds all that it needs."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import geopandas as gpd

from spatial_le.atomic import check_kind, replacing
from spatial_le.estimation.posterior import Posterior
from spatial_le.exceptions import OptionError
from spatial_le.feedback.findings import Finding, gathering, report
from spatial_le.feedback.options import one_of
from spatial_le.language import names
from spatial_le.language.phrases import capitalised, listed, number, say, speaking
from spatial_le.measures.table import MEASURES
from spatial_le.reading.door import Source
from spatial_le.report import bundle, figures
from spatial_le.report.analysis import Analysis
from spatial_le.report.disclosure.figures import WITHHELD
from spatial_le.report.doubts import IN_DOUBT
from spatial_le.report.options import ReportOptions
from spatial_le.report.parts.contents import Contents, Published
from spatial_le.report.parts.notes import CAUTION
from spatial_le.report.payload import Payload
from spatial_le.report.words import appendix, change, summary
from spatial_le.report.words.headline import Headline
from spatial_le.report.words.wording import method_label, series_note
from spatial_le.spatial.weights import MAP_FINDINGS
from spatial_le.trends.trend import Trend

if TYPE_CHECKING:
    import jinja2

# The other findings repeat what the analyst was told when the results were made.
_FOR_THE_ANALYST = {*MAP_FINDINGS, CAUTION, IN_DOUBT, WITHHELD} - {"islands_counted"}


def write_report(
    frame: gpd.GeoDataFrame,
    path: str | os.PathLike[str],
    options: ReportOptions,
    findings: Sequence[Finding] = (),
    *,
    trend: Trend | Sequence[Trend] | None = None,
    causes: Source | None = None,
    posterior: Posterior | None = None,
) -> None:
    """See `spatial_le.Areas.to_report`. ``findings`` are those of reading the input."""
    trends: list[Any] = (
        [] if trend is None else [*trend] if isinstance(trend, list | tuple) else [trend]
    )
    for each in trends:
        if not isinstance(each, Trend):
            raise OptionError(
                f"trend= takes a Trend, not a {type(each).__name__}. Make one with "
                "gdf.le.trend(counts)."
            )

    def analysed() -> Analysis:
        analysis = Analysis(Contents.of_frame(frame, trends, posterior, options), options, causes)
        _refuse_unused_labels(analysis)
        return analysis

    _write(path, options, findings, analysed)


def write_atlas(
    path: str | os.PathLike[str],
    published: Sequence[Published],
    options: ReportOptions,
    findings: Sequence[Finding] = (),
) -> None:
    """Write an atlas of just these trends' figures, whose disclosure control is the caller's.

    The first measure of all causes leads. No estimate is made again, and the page adds no other
    unsmoothed figure of any area: no other closure, count, curve or part of a gap.
    """
    _write(
        path,
        options,
        findings,
        lambda: Analysis(Contents.of_published(published, options), options),
    )


def _write(
    path: str | os.PathLike[str],
    options: ReportOptions,
    findings: Sequence[Finding],
    analysed: Callable[[], Analysis],
) -> None:
    check_kind(path, ".html")
    with speaking(options.language, options.labels), replacing(path) as scratch:
        with gathering() as own_findings:
            analysis = analysed()
            context: dict[str, object] = {"data": Payload(analysis).encoded()}
            if analysis.alone is None:
                context |= _sections(analysis)
                context["notes"] = list(appendix.notes(analysis, [*findings, *own_findings]))
        report(f for f in own_findings if f.code in _FOR_THE_ANALYST)
        scratch.write_text(_rendered(context), encoding="utf-8")


def _refuse_unused_labels(analysis: Analysis) -> None:
    known = [*MEASURES, *names.SEXES, "all", *map(str, analysis.contents.frame)]
    for each in analysis.indicators:
        settings, smoothing = each.record.settings, each.record.smoothing
        known += [c.name for c in smoothing.covariates] if smoothing else []
        for causes in filter(None, (settings.get("cause"), settings.get("without"))):
            known += [causes, *causes.split(", ")]
    if analysis.by_cause is not None:
        known += map(str, analysis.by_cause.source.observed.panel.strata.iloc[:, -1])
    for name in analysis.options.labels or ():
        one_of("What is given a label", str(name), known)


def _sections(analysis: Analysis) -> dict[str, object]:
    """All that the atlas has beyond the profiles."""
    followed = analysis.followed
    return {
        "analysis": analysis,
        "subtitle": summary.subtitle(analysis),
        "headline": Headline.of(analysis),
        "findings": summary.findings(analysis),
        "text": summary.introductions(analysis),
        "trend_note": followed and series_note(analysis, followed),
        "has_unusual": any(change.unusual_counts(analysis)),
        "figures": {
            "inequality": list(figures.inequality_topics(analysis)),
            "causes": list(figures.cause_topics(analysis)),
            "smoothing": figures.smoothing_figures(analysis),
        },
        "flags": list(appendix.flag_counts(analysis)),
        "methods": list(appendix.methods(analysis)),
        "method_label": lambda layer: method_label(analysis, layer),
    }


def _rendered(context: Mapping[str, object]) -> str:
    return _template().render(context, style=bundle.style(), script=bundle.script())


@functools.cache
def _template() -> "jinja2.Template":
    """Compile it once, since a profile may be written for each of many areas."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spatial_le.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["number"] = number
    environment.globals |= {
        "say": say,
        "listed": listed,
        "capitalised": capitalised,
        "names": names,
    }
    return environment.get_template("report.html")
