"""Write a first job, with comments, from what is understood of some files."""

import os
import textwrap
from collections.abc import Mapping, Sequence
from itertools import compress, groupby
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from spatial_le.areas.matching import code_column
from spatial_le.counts.counts import Counts
from spatial_le.counts.panel import Panel
from spatial_le.counts.periods import Period
from spatial_le.feedback.findings import Finding, gathering
from spatial_le.measures.table import MEASURES
from spatial_le.release.job import as_toml, job_words
from spatial_le.release.schema import FORMAT, RULES
from spatial_le.trends.build import WINDOW, read_once

MOST_REMARKS, WIDTH = 12, 96
OLDER, PREMATURE = 65, 75


def first_job(
    home: Path,
    files: Mapping[str, Sequence[Path] | Path | None],
    polygons: gpd.GeoDataFrame | None,
    options: Mapping[str, Any],
) -> str:
    """The text of a job in the folder ``home``, for these files and any keys of ``[data]``."""
    given = {name: value for name, value in options.items() if value is not None}
    reading = {name: value for name, value in given.items() if name not in ("layer", "on")}
    with gathering() as findings:
        counts, panel, _ = read_once(
            None, files["counts"], files["population"], reading, by_cause=True
        )
    data = {name: _relative(paths, home) for name, paths in files.items() if paths}
    data |= given | (
        {"lookup": _relative(Path(given["lookup"]), home)} if "lookup" in given else {}
    )
    lines = [f"{name} = {as_toml(value)}" for name, value in data.items()]
    years = panel.periods
    if "period" not in given and len(years) > 1:
        years, said = _sound_years(panel)
        lines += [*said, f"period = {as_toml(Period.pooling(years).label)}"]
    if polygons is not None:
        lines += _about_polygons(polygons, counts, given.get("on"))
    sections = [
        [
            "# A job for spatial-le. To make the release: spatial-le run <this file>",
            "# A line that starts with # is a comment. Remove the # to use the setting after it.",
            *_remarks(findings),
        ],
        [f"format = {FORMAT}", "seed = 1  # With the same seed, a run gives the same figures."],
        ["[data]  # Paths are relative to this file.", *lines],
        *_measures(counts, len(years), polygons is not None),
        [
            "[disclosure]",
            "min_count = 5  # An unsmoothed figure that rests on fewer deaths is withheld.",
            "round_to = 5  # Published deaths are rounded to a multiple of this.",
            "decimals = 1",
            f'# rule = "ons"  # A published rule, in place of min_count: {" or ".join(RULES)}.',
        ],
        [
            "[output]",
            'folder = "release"',
            '# title = "Life expectancy by area"',
            '# source = "Your office"',
            'language = "en"  # Or "pt", "es", or a .po file of your own.',
            '# labels = { all = "The whole country" }  # Also for levels, causes and measures.',
            *(['maps = "png"  # Or "pdf", "svg" or "none".'] if polygons is not None else []),
        ],
    ]
    return "\n\n".join("\n".join(section) for section in sections) + "\n"


def _comment(text: str) -> list[str]:
    """Text from a user's file cannot end the comment."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(plain, WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _remarks(findings: Sequence[Finding]) -> list[str]:
    said = [job_words(each.message) for each in findings if each.code != "options"]
    messages = list(dict.fromkeys(said))[:MOST_REMARKS]
    heading = ["#", "# What was understood of the files:"] if messages else []
    return [*heading, *(line for message in messages for line in _comment(message))]


def _relative(paths: Sequence[Path] | Path, home: Path) -> str | list[str]:
    def named(path: Path) -> str:
        path = path.expanduser().absolute()
        on_this_disk = path.anchor == home.anchor
        return Path(os.path.relpath(path, home) if on_this_disk else path).as_posix()

    names = list(map(named, [paths] if isinstance(paths, Path) else paths))
    return names if len(names) > 1 else names[0]


def _sound_years(panel: Panel) -> tuple[list[Period], list[str]]:
    """The last good run of years that have counts and are not in doubt as a whole, and why."""
    unfit = sorted({*compress(panel.periods, panel.unsound), *panel.absent_years})
    runs = [list(run) for bad, run in groupby(panel.periods, unfit.__contains__) if not bad]
    if not unfit or not runs:
        return panel.periods, []
    said = (
        f"The counts cover {Period.pooling(panel.periods)}, but those of "
        f"{', '.join(map(str, unfit))} are absent or in doubt. spatial-le check says why."
    )
    return max(reversed(runs), key=lambda run: min(len(run), 2 * WINDOW)), _comment(said)


def _about_polygons(polygons: gpd.GeoDataFrame, counts: Counts, on: str | None) -> list[str]:
    codes, lines = counts.keys["area_id"].unique().tolist(), []
    if on is None:
        on = code_column(polygons, codes)
        lines.append(f"on = {as_toml(on)}  # The polygons' column of area codes.")
    columns = pd.DataFrame(polygons.drop(columns=[on, polygons.geometry.name])).dropna(axis=1)
    numbers = list(columns.select_dtypes("number"))
    levels = _levels(columns.select_dtypes(exclude=["number", "bool", "datetime"]))
    lines.append(
        f"{'' if levels else '# '}within = {as_toml(levels or ['region'])}  # Larger areas, "
        "smallest first."
    )
    if len(codes) > len(polygons):
        lines += _comment(
            f"The counts have {len(codes) - len(polygons):,} more areas than the polygons. To "
            "count them in the whole, use:"
        )
        lines.append('# unmapped = "keep"')
    lines += _comment(
        f"For any names, larger areas or scores that the polygons lack, name a table with a row "
        f"for each area, and its codes under {on!r}:"
    )
    lines.append('# attributes = "areas.csv"')
    lines += _comment("For groups of deprivation and their slope index, name a column of numbers:")
    return [*lines, f"# deprivation = {as_toml(numbers[0] if numbers else 'score')}"]


def _levels(columns: pd.DataFrame) -> list[str]:
    """The columns that group the areas, from the smallest groups, each within the next."""
    sizes, levels = columns.astype(str).nunique(), list[str]()
    for name in sizes[(sizes > 1) & (sizes <= len(columns) / 2)].sort_values(ascending=False).index:
        if not levels or (
            sizes[name] < sizes[levels[-1]]
            and (columns.groupby(levels[-1])[name].nunique() == 1).all()
        ):
            levels.append(name)
    return levels


def _measures(counts: Counts, years: int, has_polygons: bool) -> list[list[str]]:
    ages = [age for age in (int(counts.ages[0]), OLDER) if age in counts.ages[:-1]]
    window = [f"window = {min(WINDOW, years)}  # The years that each figure pools."] * (years > 1)
    smooth = ["# smooth = true  # Borrow strength from neighbours. Then window can be 1."]
    smooth *= has_polygons
    premature = [f"max_age = {PREMATURE}"] if PREMATURE in counts.ages else []
    offered = ", ".join(name for name in MEASURES if name != "years_gained")
    sections = [
        _comment(f"Each [[measure]] is a table of the release. The names are: {offered}."),
        [
            "[[measure]]",
            'name = "life_expectancy"',
            f"ages = {as_toml(list(dict.fromkeys(ages)))}",
            *window,
            '# sex = ["female", "male", "persons"]',
            '# closure = "chiang"  # To match official figures.',
            *smooth,
        ],
        ["[[measure]]", 'name = "standardized_rate"', *premature, *window, *smooth],
    ]
    if counts.cause is not None:
        sections.append(["[[measure]]", 'name = "standardized_rate"', 'by = "cause"', *window])
    return [
        *sections,
        ["# [[measure]]", '# name = "health_expectancy"', '# prevalence = "survey.csv"'],
    ]
