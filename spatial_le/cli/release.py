"""``spatial-le init`` and ``spatial-le run``: from an office's files to a release."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

import spatial_le as sle
from spatial_le.areas.output import print_text
from spatial_le.atomic import check_kind, expanded, replacing
from spatial_le.cli.options import FILE, Inputs, with_inputs
from spatial_le.feedback.wording import counted

if TYPE_CHECKING:
    from spatial_le.release.run import Release


@click.command()
@with_inputs
@click.option("-o", "--output", "out", type=FILE, default="job.toml", show_default=True)
def init(inputs: Inputs, out: Path) -> None:
    """Write a commented job for these files, which spatial-le run turns into a release."""
    from spatial_le.release.starter import first_job

    check_kind(out, ".toml")
    if expanded(out).exists():
        raise sle.OptionError(f"{out} exists, and may hold your edits. Name another with -o.")
    files = {"counts": inputs.counts, "population": inputs.population, "areas": inputs.areas}
    options = {"layer": inputs.layer, "on": inputs.on, **inputs.options}
    text = first_job(expanded(out).absolute().parent, files, inputs.polygons(), options)
    with replacing(out) as scratch:
        scratch.write_text(text, "utf-8")
    print_text(f"Wrote {out}. Read it, and then: spatial-le run {out}\n")


@click.command()
@click.argument("job", type=FILE)
@click.option(
    "--previous",
    type=click.Path(file_okay=False, path_type=Path),
    help="The last release's folder, to list revisions and protect small counts across both.",
)
@click.option(
    "--check", is_flag=True, help="Write nothing. Exit with 1 unless the folder still follows."
)
def run(job: Path, previous: Path | None, check: bool) -> None:
    """Make the release that a job describes: a folder that can be published as it is."""
    if not check:
        tell_of(sle.run(job, previous=previous))
        return
    if previous is not None:
        raise sle.OptionError("--check makes no release to compare with --previous. Drop one.")
    if faults := sle.check_release(job):
        print_text("\n".join(["The release does not follow from its inputs.", *faults, ""]))
        raise click.exceptions.Exit(1)
    print_text("The release follows from its job and its inputs.\n")


def tell_of(release: "Release") -> None:
    """Print what was withheld and revised, and where the files are."""
    lines = [release.summary.to_string(index=False), ""]
    if release.revisions is not None:
        lines.append(
            f"{counted(len(release.revisions), 'figure')} revised. Changed since the previous "
            f"release: {', '.join(release.changed) or 'nothing'}."
        )
    lines += [f"To publish: {release.folder}", f"Not to publish: {release.private}", ""]
    print_text("\n".join(lines))
