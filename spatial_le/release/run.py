"""Run a job, and check that a release still follows from its inputs."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from spatial_le.areas.formats.xlsx import check_not_foreign
from spatial_le.areas.validate import findings_table
from spatial_le.atomic import check_writable, replacing
from spatial_le.exceptions import OptionError
from spatial_le.feedback.display import ShownAsTables
from spatial_le.feedback.findings import Finding, gathering, one_warning
from spatial_le.feedback.progress import progress_bar
from spatial_le.feedback.wording import counted
from spatial_le.language import names
from spatial_le.language.phrases import speaking
from spatial_le.reading.pairing.all_ages import TotalDeaths
from spatial_le.release import folder
from spatial_le.release.disclosure.control import decide
from spatial_le.release.disclosure.published import Axes, Published
from spatial_le.release.figures import Figures
from spatial_le.release.files import atlas, geopackage, printed, tidy, workbook
from spatial_le.release.job import Job, in_job_words, job_words
from spatial_le.release.manifest import NAME, Manifest, differing
from spatial_le.release.revisions import PUBLISHED, RECORDS, Earlier, published_by
from spatial_le.release.tables import KEYS, NUMBERS, Sources
from spatial_le.release.words import Words
from spatial_le.report.disclosure.digits import as_shown
from spatial_le.spatial.weights import MAP_FINDINGS


@dataclass(frozen=True, repr=False)
class Release(ShownAsTables):
    """What `spatial_le.run` wrote.

    Attributes
    ----------
    folder, private : Path
        The folder to publish, and the workbook beside it that must not be.
    estimates : DataFrame
        The rows of ``estimates.csv``.
    revisions : DataFrame or None
        The rows of ``revisions.csv``, if there is a previous release.
    changed : list of str
        Which of ``data``, ``method`` and ``version`` differ from the previous release's.
    summary : DataFrame
        How many ``figures`` each measure has, and how many are ``withheld``, ``missing``, or
        published but ``flagged``.
    """

    folder: Path
    private: Path
    estimates: pd.DataFrame
    revisions: pd.DataFrame | None
    changed: list[str]
    summary: pd.DataFrame

    def _sections(self) -> tuple[str, dict[str, pd.DataFrame]]:
        revised = {} if self.revisions is None else {"Largest revisions": self.revisions.head()}
        return f"A release in {self.folder}", {"Figures": self.summary, **revised}


@one_warning
def run(job: str | os.PathLike[str], *, previous: str | os.PathLike[str] | None = None) -> Release:
    """Make the release that a job file describes: a folder that can be published as it is.

    Parameters
    ----------
    job : str or path
        A TOML file, such as ``spatial-le init`` writes.
    previous : str or path, optional
        The folder of the last release. Revised figures are listed, and disclosure control takes
        as known all that it published, and all that its own previous releases did.

    Returns
    -------
    Release

    Examples
    --------
    >>> sle.datasets.london_counts().query("borough == 'Camden'").to_csv("counts.csv", index=False)
    >>> with open("job.toml", "w") as job:
    ...     _ = job.write("data.counts = 'counts.csv'")
    >>> sle.run("job.toml").summary["measure"].tolist()
    ['life_expectancy']
    """
    read = Job.read(job)
    private = workbook.private_path(read.folder)
    with in_job_words() as findings, speaking(read.plan.output.spoken, _labels(read)):
        folder.check_replaceable(read.folder)
        if private.exists():
            check_writable(private)
            check_not_foreign(private)
        manifest = Manifest.of(read)
        earlier = None if previous is None else Earlier.read(previous).under_ids_of(manifest)
        records, revisions = [] if previous is None else published_by(previous), None
        figures, records = _figures(read, manifest, records)
        words, others = Words(read.plan, figures, list(findings)), _further_tables(figures)
        estimates = _stacked([each.estimates for each in figures])[
            [*KEYS, *NUMBERS, "flag", "deaths"]
        ]
        if earlier is not None:
            others["revisions"] = revisions = earlier.revisions(estimates, manifest)
            manifest.previous = earlier.summary(manifest, revisions)
        private.parent.mkdir(parents=True, exist_ok=True)
        with replacing(private) as beside, folder.staged(read.folder) as draft:
            (draft / PUBLISHED).write_bytes(RECORDS.dump_json(records))
            _write(draft, estimates, others, words, manifest)
            if moved := differing(manifest.inputs, Manifest.of(read).inputs):
                raise OptionError(f"{moved[0]} changed while the job ran. Run it again.")
            workbook.write_private(beside, figures, _findings(findings, figures))
        # The summary counts the flags. The atlas names any islands, which no key can link.
        of_atlas = [each for each in findings[len(words.findings) :] if each.code in MAP_FINDINGS]
        findings[:] = [each for each in findings if each.code != "flagged" and each not in of_atlas]
    changed = [] if earlier is None else earlier.changed(manifest)
    return Release(read.folder, private, estimates, revisions, changed, _summary(figures))


@one_warning
def check_release(job: str | os.PathLike[str]) -> list[str]:
    """Whether a job's folder still follows from the job and its inputs. Nothing is written.

    The files are checked by their hashes, and then the figures are worked out again.

    Parameters
    ----------
    job : str or path

    Returns
    -------
    list of str
        A sentence for each thing that differs. It is empty if the release stands.

    Examples
    --------
    >>> sle.datasets.london_counts().query("borough == 'Camden'").to_csv("counts.csv", index=False)
    >>> with open("job.toml", "w") as job:
    ...     _ = job.write("data.counts = 'counts.csv'")
    >>> release = sle.run("job.toml")
    >>> sle.check_release("job.toml")
    []
    """
    read = Job.read(job)
    then, now = Manifest.read(read.folder), Manifest.of(read)
    added = sorted(set(folder.files_in(read.folder)) - {NAME, *then.outputs})
    faults = [f"The input {name} has changed." for name in differing(then.inputs, now.inputs)]
    faults += [f"The job's {name} has changed." for name in differing(then.job, now.job)]
    faults += [f"{name} is changed or gone." for name in then.altered(read.folder)]
    faults += [f"{name} is no part of the release." for name in added]
    if faults:
        return faults
    written, unlike = Earlier.read(read.folder), 0
    with gathering(), in_job_words():
        tables = Sources.read(read).tables()
    for table in tables:
        differs = np.zeros(len(table.series), dtype=bool)
        for column in NUMBERS:
            had, published = written.figures_for(table.series, column)
            again = as_shown(table.series[column].to_numpy(), table.decimals)
            differs |= ~had | (~np.isnan(published) & (published != again))
        unlike += int(differs.sum())
    if not unlike:
        return []
    versions = [
        f"{name} was {then.versions.get(name)}, and is {now.versions.get(name)}."
        for name in differing(then.versions, now.versions)
    ]
    return [f"Worked out again, {counted(unlike, 'figure')} came out otherwise.", *versions]


def _labels(job: Job) -> dict[str, str]:
    """The groups of deprivation go by their column's name."""
    labels, column = job.plan.output.labels, job.plan.data.deprivation
    if column is None:
        return labels
    return {f"{column}_group": labels.get(column) or names.label(column), **labels}


def _figures(
    job: Job, manifest: Manifest, earlier: list[Published]
) -> tuple[list[Figures], list[Published]]:
    sources, rules = Sources.read(job), job.plan.disclosure
    tables, panel = sources.tables(), sources.panel
    if panel.cause is None and any(each.causes for old in earlier for each in old.figures):
        # No measure needs the causes now, but a total could give away one that was withheld.
        measures = [each.model_copy(update={"by": "cause"}) for each in job.plan.measures]
        with gathering():
            by_cause = replace(job, plan=job.plan.model_copy(update={"measures": measures}))
            panel = Sources.read(by_cause).panel
    axes = Axes(panel, manifest.job["data"], not isinstance(sources.counts, TotalDeaths))
    decisions, records = decide(tables, axes, rules.min_count, earlier)
    pairs = zip(tables, decisions, strict=True)
    return [Figures.of(*each, rules.round_to) for each in pairs], records


def _further_tables(figures: list[Figures]) -> dict[str, pd.DataFrame]:
    parts = {
        "changes": [each.changes for each in figures if each.changes is not None],
        "inequality": [each.inequality for each in figures if each.inequality is not None],
    }
    return {name: _stacked(tables) for name, tables in parts.items() if tables}


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)


def _write(
    draft: Path,
    estimates: pd.DataFrame,
    others: dict[str, pd.DataFrame],
    words: Words,
    manifest: Manifest,
) -> None:
    output, has_map = words.plan.output, words.plan.data.areas is not None
    steps: list[Callable[[], None]] = [
        lambda: tidy.write_tidy(draft, {"estimates": estimates, **others}, words),
        lambda: workbook.write_workbook(draft, others, words, manifest.date),
    ]
    if has_map:
        steps.append(lambda: geopackage.write_geopackage(draft, estimates, words))
    if has_map and output.atlas:
        steps.append(lambda: atlas.write_page(draft, words))
    if has_map and output.maps != "none":
        steps.append(lambda: printed.write_maps(draft, words, output.maps))
    with progress_bar("Writing", len(steps), "file") as bar:
        for step in steps:
            step()
            bar.update()
    manifest.layers = geopackage.layers_in(draft / geopackage.GEOPACKAGE)
    manifest.methods, manifest.notes = words.methods, words.notes
    manifest.write(draft)


def _findings(findings: list[Finding], figures: list[Figures]) -> pd.DataFrame:
    of_areas = [each.table.trend.findings for each in figures]
    table = findings_table(findings, of_areas).drop_duplicates()
    return table.assign(message=table["message"].map(job_words))


def _summary(figures: list[Figures]) -> pd.DataFrame:
    rows = [
        (
            each.table.id,
            len(each.estimates),
            int(each.decision.withheld.sum()),
            int((each.table.series["estimate"].isna() & ~each.decision.withheld).sum()),
            int((each.estimates.dropna(subset="estimate")["flag"] != "ok").sum()),
        )
        for each in figures
    ]
    return pd.DataFrame(rows, columns=["measure", "figures", "withheld", "missing", "flagged"])
