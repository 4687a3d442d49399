"""The folder, its manifest, and next year's release."""

import getpass
import hashlib
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import spatial_le as sle
from spatial_le.cli import main
from spatial_le.release.files import workbook
from tests.release.conftest import DATA, PLAIN

LIFE = '[[measure]]\nname = "life_expectancy"\nclosure = "chiang"\nwindow = 6\n'
JOB = DATA + LIFE + PLAIN


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_the_manifest_has_every_hash(released):
    manifest, files = (
        json.loads((released.folder / "manifest.json").read_bytes()),
        contents(released.folder),
    )
    del files["manifest.json"]
    assert manifest["outputs"] == {n: hashlib.sha256(v).hexdigest() for n, v in files.items()}
    given = contents(released.home)
    assert manifest["inputs"] == {
        name: hashlib.sha256(given[name]).hexdigest() for name in ("counts.csv", "areas.gpkg")
    }
    assert manifest["seed"] == 1 and manifest["versions"]["spatial_le"] == sle.__version__


def test_no_file_tells_of_a_folder_or_a_user(office):
    secret = office.home / "Secret Share"
    secret.mkdir()
    shutil.move(office.home / "counts.csv", secret)
    office.job = office.home / "jobs/job.toml"
    office.job.parent.mkdir()
    text = DATA.replace('"counts.csv"', f"'{secret / 'counts.csv'}'").replace(
        "areas.g", "../areas.g"
    )
    office.run(text + LIFE + PLAIN + f"folder = '{office.folder}'")
    for name, held in contents(office.folder).items():
        assert b"Secret" not in held and office.home.name.encode() not in held, name
    assert f"/{getpass.getuser()}" not in (office.folder / "manifest.json").read_text("utf-8")
    assert sle.check_release(office.job) == []


@pytest.mark.full
def test_the_bytes_are_the_same_on_one_core_or_several(office):
    office.job.write_text(DATA + 'deprivation = "poverty"\n' + LIFE + "smooth = true\n" + PLAIN)
    found = []
    for cores in ("1", "4"):
        names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONHASHSEED")
        command = [sys.executable, "-m", "spatial_le", "run", office.job]
        subprocess.run(command, env=os.environ | dict.fromkeys(names, cores), check=True)
        found.append({n: v for n, v in contents(office.folder).items() if n.endswith(".csv")})
    assert found[0] == found[1]


def test_check_says_what_no_longer_follows(office):
    office.run(JOB)
    before = contents(office.folder)
    assert CliRunner().invoke(main, ["run", str(office.job), "--check"]).exit_code == 0
    office.job.write_text(JOB + "# A comment changes nothing.\n")
    assert sle.check_release(office.job) == []

    office.job.write_text(JOB.replace("window = 6", "window = 5"))
    office.save(office.counts.assign(deaths=office.counts["deaths"] + 1))
    (office.folder / "estimates.xlsx").unlink()
    result = CliRunner().invoke(main, ["run", str(office.job), "--check"])
    assert result.exit_code == 1
    assert result.stdout.splitlines()[1:] == [
        "The input counts.csv has changed.",
        "The job's measure has changed.",
        "estimates.xlsx is changed or gone.",
    ]
    assert contents(office.folder).items() < before.items()


def test_check_works_the_figures_out_again(office):
    office.run(JOB)
    path, manifest = office.folder / "estimates.csv", office.folder / "manifest.json"
    old, table = hashlib.sha256(path.read_bytes()).hexdigest(), office.table()
    table.loc[table["scope"] == "all", "estimate"] += 0.1
    table.to_csv(path, index=False)
    new = hashlib.sha256(path.read_bytes()).hexdigest()
    manifest.write_text(manifest.read_text("utf-8").replace(old, new), "utf-8")
    assert sle.check_release(office.job) == ["Worked out again, 2 figures came out otherwise."]


@pytest.mark.full
def test_revisions_come_largest_first_and_say_why(office, monkeypatch):
    office.run(JOB)
    last, before = shutil.copytree(office.folder, office.home / "last"), office.table()
    same = office.run(JOB, previous=last)
    assert same.revisions.empty and same.changed == []

    late = (office.counts["area_id"] == "0107") & (office.counts["age"] == 40)
    office.save(office.counts.assign(deaths=office.counts["deaths"] + late))
    assert office.run(JOB, previous=last).changed == ["data"]
    revised, moved = office.table("revisions"), (office.table()["estimate"] - before["estimate"])
    assert sorted(revised["change"]) == sorted(moved[moved.abs() > 0].round(1))
    assert revised["change"].abs().is_monotonic_decreasing and revised["area_id"][0] == "0107"
    assert set(revised["reason"]) == {"data"}

    office.save(office.counts)
    assert office.run(JOB.replace("chiang", "brass"), previous=last).changed == ["method"]
    monkeypatch.setattr("spatial_le.release.manifest.version", lambda name: "99")
    assert office.run(JOB, previous=last).changed == ["version"]


@pytest.mark.full
def test_a_table_is_followed_when_a_new_namesake_takes_its_id(office):
    rate = '[[measure]]\nname = "standardized_rate"\nwindow = 6\n'
    office.run(DATA + rate + "max_age = 75\n" + LIFE + PLAIN)
    late = (office.counts["area_id"] == "0107") & (office.counts["age"] == 40)
    office.save(office.counts.assign(deaths=office.counts["deaths"] + late))
    office.job.write_text(DATA + rate + "max_age = 75\n" + rate + PLAIN + 'folder = "next"')
    with pytest.warns(sle.DataWarning, match='give that one `id = "life_expectancy"`'):
        revised = sle.run(office.job, previous=office.folder).revisions
    assert set(revised["measure"]) == {"standardized_rate_under_75"}
    assert set(revised["area_id"]) == {"0107", "A", "North", "all"}
    assert set(revised["reason"]) == {"data"}


def test_a_figure_that_is_now_withheld_is_not_repeated(office):
    office.run(JOB)
    strict = office.run(JOB + "[disclosure]\nmin_count = 100\n", previous=office.folder)
    assert len(strict.revisions) and strict.revisions["previous"].isna().all()


def test_a_previous_release_that_excel_saved_is_refused(office):
    office.run(JOB)
    last = shutil.copytree(office.folder, office.home / "last")
    pd.read_csv(last / "estimates.csv").to_csv(last / "estimates.csv", index=False, sep=";")
    with pytest.raises(sle.OptionError, match="not as that release wrote it"):
        office.run(JOB, previous=last)


def test_only_an_untouched_release_is_replaced(office):
    for folder in (".", "counts.csv"):
        with pytest.raises(sle.OptionError, match="Choose another `folder`"):
            office.run(JOB + f'folder = "{folder}"')
    office.run(JOB)
    with pytest.raises(sle.OptionError, match="within a release"):
        office.run(JOB + 'folder = "release/2"')
    (office.folder / "Thumbs.db").touch()
    with closing(sqlite3.connect(office.folder / "estimates.gpkg")) as opened_by_a_gis:
        opened_by_a_gis.execute("PRAGMA journal_mode = WAL")
    office.run(JOB)
    (office.folder / "~$estimates.xlsx").touch()
    with pytest.raises(sle.OptionError, match="Close it in Excel"):
        office.run(JOB)
    (office.folder / "~$estimates.xlsx").unlink()
    office.areas.to_file(office.folder / "estimates.gpkg", layer="mine")
    (office.folder / "notes.txt").write_text("Mine")
    before = contents(office.folder)
    with pytest.raises(sle.OptionError, match="'notes.txt', 'estimates.gpkg', added or changed"):
        office.run(JOB)
    assert contents(office.folder) == before


@pytest.mark.parametrize("step", ["writing", "moving"])
def test_a_failure_leaves_the_earlier_release_whole(office, monkeypatch, step):
    office.run(JOB)
    before, rename = (contents(office.folder), contents(office.home)), Path.rename

    def fail(*given):
        if step == "moving" and (given[1] != office.folder or "earlier" in given[0].name):
            return rename(*given)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(
        *((workbook, "write_workbook") if step == "writing" else (Path, "rename")), fail
    )
    with pytest.raises(sle.OptionError, match="No space left"):
        office.run(DATA + LIFE.replace("6", "5") + PLAIN)
    office.job.write_text(JOB, "utf-8")
    assert (contents(office.folder), contents(office.home)) == before
    assert [path.name for path in office.home.iterdir() if path.is_dir()] == ["release"]
