"""``spatial-le trend``: a series over time, printed or written to a file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click
import geopandas as gpd
import pandas as pd

import spatial_le as sle
from spatial_le.areas import output
from spatial_le.areas.formats.xlsx import write_sheets
from spatial_le.areas.validate import findings_table
from spatial_le.cli.measure import (
    asks_for_causes,
    contrast_options,
    refuse_overwriting,
    typed,
    with_measure,
)
from spatial_le.cli.method import with_method
from spatial_le.cli.options import FILE, Inputs, with_inputs
from spatial_le.core.closures import as_closure
from spatial_le.feedback.options import one_of
from spatial_le.measures.table import LIFE_EXPECTANCY, MEASURES
from spatial_le.reading.labels.causes import CAUSE
from spatial_le.report.disclosure.digits import without_counts_quoted
from spatial_le.report.disclosure.series import published_sheets
from spatial_le.report.doubts import sound_ends
from spatial_le.spatial.polygons import ID
from spatial_le.trends import build
from spatial_le.trends.trend import Trend

_TABLES = (
    "series",
    "change",
    "unusual",
    "ranks",
    "rates",
    "parts",
    "gap",
    "gap-change",
    "slope",
    "slope-change",
)


def with_trend(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of a trend, beside those of `with_method`."""
    for decorate in reversed(
        [
            click.option("--window", type=int, help="Years to pool. Default: 3, or 1 if smoothed."),
            click.option(
                "--within",
                multiple=True,
                callback=lambda _, __, names: list(names) if names[1:] else next(iter(names), None),
                metavar="COLUMN",
                help="A column of larger areas. Repeat it for each level, smallest first.",
            ),
            click.option(
                "--shock",
                "shocks",
                multiple=True,
                metavar="YEAR",
                help="With --smooth: a year that struck regions unevenly. Default: those found.",
            ),
            click.option(
                "--omit-doubted", is_flag=True, help="With --smooth: leave out all years in doubt."
            ),
        ]
    ):
        command = decorate(command)
    return command


def trend_of(
    inputs: Inputs, polygons: gpd.GeoDataFrame | None, options: Mapping[str, Any]
) -> Trend:
    """The trend that the options ask for. Only those that the user typed are passed on."""
    given = typed(options)
    if not given.get("smooth") and {"shocks", "omit_doubted", "covariates", "benchmark"} & set(
        given
    ):
        raise sle.OptionError(
            "--shock, --omit-doubted, --covariate and --benchmark are for the model. Pass --smooth."
        )
    if asks_for_causes(inputs, MEASURES[given.get("measure", LIFE_EXPECTANCY.name)]):
        given.setdefault("by", CAUSE)
    if polygons is None:
        if given.get("smooth"):
            raise sle.OptionError("--smooth borrows from neighbours, so it needs --areas.")
        given.pop("unmapped", None)  # With no polygons, every area is kept.
        if "by" in given:
            given["by"] = [ID, given["by"]]
        return build.trend(inputs.counts, inputs.population, **inputs.options, **given)
    counts = inputs.source or pd.DataFrame(polygons)
    return sle.Areas(polygons).trend(
        counts, inputs.population, on=inputs.on, **inputs.options, **given
    )


@click.command()
@with_inputs
@with_trend
@click.option(
    "--unmapped",
    type=click.Choice(["drop", "keep"]),
    help="Whether areas with no polygon are estimated, and count in the whole. Default: drop.",
)
@click.option(
    "--benchmark",
    metavar="LEVEL",
    help="With --smooth: make the areas add up to the deaths of this --within level, or of all.",
)
@click.option("--by", metavar="COLUMN", help="The column of causes, such as cause: follow each.")
@click.option("--cause", metavar="NAME", help="Which cause a map holds, if there are several.")
@with_method
@with_measure
@click.option(
    "--table", type=click.Choice(_TABLES), help="What a CSV or Parquet holds. Default: series."
)
@click.option(
    "-o",
    "--output",
    "out",
    type=FILE,
    help=f"A .csv or .parquet table; a .xlsx of all tables; or {' '.join(output.GEOGRAPHIC)}, "
    "a map of the last window and its change.",
)
@click.option(
    "--counts",
    "in_full",
    is_flag=True,
    help="Keep every digit and estimate in a .xlsx, though counts follow from them.",
)
def trend(
    inputs: Inputs,
    out: Path | None,
    table: str | None,
    cause: str | None,
    in_full: bool,
    **options: Any,
) -> None:
    """Follow a measure over the years. With no -o, print the series as CSV."""
    as_closure(options["closure"])  # Refuse a bad one before any file is read.
    suffix = one_of("The output's extension", out.suffix.lower(), output.FORMATS) if out else None
    if table is not None and suffix in (".xlsx", *output.GEOGRAPHIC):
        raise sle.OptionError(f"--table is for a .csv or .parquet, not a {suffix}. Drop it.")
    if in_full and suffix != ".xlsx":
        raise sle.OptionError("--counts is for a workbook. Drop it, or write a .xlsx.")
    by_cause = options["by"] or asks_for_causes(inputs, MEASURES[options["measure"]])
    if by_cause and suffix in output.GEOGRAPHIC and cause is None:
        raise sle.OptionError(f"A {suffix} holds one cause. Name it with --cause, or write a .csv.")
    if cause is not None and not (by_cause and suffix in output.GEOGRAPHIC):
        raise sle.OptionError("--cause is for a map of a trend by cause. Drop it.")
    refuse_overwriting(inputs, options, out)
    contrast = contrast_options(options, table)
    polygons = inputs.polygons()
    if polygons is None and suffix in output.GEOGRAPHIC:
        raise sle.OptionError(f"A {suffix} file needs polygons. Pass --areas, or write a .csv.")
    followed = trend_of(inputs, polygons, options)
    if followed.diagnostics is not None:
        figures = ", ".join(f"{name}={value:.3g}" for name, value in followed.diagnostics.items())
        click.echo(f"Diagnostics: {figures}", err=True)
    if out is None:
        output.print_csv(_table(followed, table, contrast))
        return
    if suffix == ".xlsx":
        write_sheets(out, _sheets(followed, in_full))
    elif suffix in output.GEOGRAPHIC:
        output.write_results(followed.to_areas(cause=cause), out)
    else:
        output.write_results(_table(followed, table, contrast), out)
    click.echo(f"Wrote {out}", err=True)


def _table(followed: Trend, name: str | None, contrast: dict[str, Any]) -> pd.DataFrame:
    if name in (None, "series"):
        return followed.series
    methods = {"parts": "decompose", "slope": "slope_index"}
    method = getattr(followed, methods.get(str(name), str(name).replace("-", "_")))
    return method(contrast["groups"]) if "groups" in contrast else method(**contrast)


def _sheets(followed: Trend, in_full: bool) -> dict[str, pd.DataFrame]:
    sheets = {"series": followed.series}
    start, end = followed._usable[0], followed._usable[-1]
    if not in_full:
        start, end = (followed._windows[position] for position in sound_ends(followed))
    if not start.overlaps(end):
        sheets["change"] = followed.change(start.label, end.label)
    if len(followed.areas) > 1 and len(followed.periods) + followed.window > 2:
        sheets["unusual"] = followed.unusual()
    if not in_full:
        sheets = published_sheets(followed, sheets)
    warned = [found for found in click.get_current_context().obj if found.severity != "info"]
    findings = findings_table(warned, [followed.findings])
    if not in_full:
        findings["message"] = findings["message"].map(without_counts_quoted)
    return sheets | {"findings": findings}
