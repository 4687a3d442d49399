"""No small count follows from a release together with those before it."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import scipy

import spatial_le as sle
from benchmarks import recovery
from tests.examples import in_full
from tests.release.conftest import PLAIN, VERIFIED

BY_CAUSE = 'by = "cause"\n'


def job(keys="", data=VERIFIED, window=6):
    rate = f'[[measure]]\nname = "standardized_ratio"\nsex = "female"\nwindow = {window}\n'
    return data + rate + keys + "\n" + PLAIN


def plenty_but(office, few):
    """Three deaths in every cell, but just one in all the cells that this query chooses."""
    counts = office.labelled.assign(deaths=3, population=office.counts["population"] + 500)
    rows = counts.query(f"sex == 'female' and {few}").index
    counts.loc[rows, "deaths"] = 0
    counts.loc[rows[0], "deaths"] = 1
    office.counts = office.counts.assign(deaths=counts["deaths"], population=counts["population"])
    office.save(office.counts)


class Reader:
    """Someone who keeps every release, and knows the exact deaths behind each figure."""

    def __init__(self, office):
        self.office, self.last, self.sums = office, None, []

    def publish(self, text, stop=np.inf):
        office = self.office
        rows = office.run(text, previous=self.last).estimates
        self.last = shutil.move(office.folder, office.home / f"release {len(self.sums)}")
        counts = office.labelled.eval("county = district")
        shown = rows.dropna(subset="estimate")
        sums = np.zeros((len(shown), len(counts)))
        for own, (_, row) in zip(sums, shown.iterrows(), strict=True):
            own[recovery.cells_of(counts, row, stop)] = 1
        self.sums.append(sums)
        return rows[rows["estimate"].isna()]

    def works_out(self, few):
        """Whether adding and subtracting figures gives the deaths of these cells."""
        sought = self.office.labelled.eval(f"sex == 'female' and {few}").to_numpy(float)
        sums = scipy.sparse.csr_array(np.vstack(self.sums).T)
        return scipy.sparse.linalg.lsqr(sums, sought, atol=1e-12, btol=1e-12)[3] < 1e-6


OWN = "area_id == '0100' and "
LATER = VERIFIED + 'period = "2016-2020"\n'
CHANGES = {
    "other ages": (OWN + "age == 75", (job("max_age = 75"), 75), (job("max_age = 80"), 80)),
    "all ages": (OWN + "age >= 75", (job("max_age = 75"), 75), (job(),)),
    "another window": (OWN + "year == 2020", (job(),), (job(window=5),)),
    "other years": (OWN + "year == 2015", (job(),), (job('period = "2016-2020"', window=5),)),
    "causes dropped": (OWN + "cause == 'falls'", (job(BY_CAUSE),), (job(),)),
    "causes added": (OWN + "cause == 'falls'", (job(),), (job(BY_CAUSE),)),
}


@pytest.mark.parametrize("change", ["other ages", *map(in_full, list(CHANGES)[1:])])
def test_no_small_count_follows_from_two_releases(office, change):
    few, *releases = CHANGES[change]
    plenty_but(office, few)
    reader = Reader(office)
    for each in releases:
        blank = reader.publish(*each)
    assert not reader.works_out(few)
    assert set(blank["scope"]) == {"area"} and len(blank) <= 4


def test_the_reader_does_find_the_count_if_the_last_release_is_not_named(office):
    few, first, second = CHANGES["other ages"]
    plenty_but(office, few)
    reader = Reader(office)
    reader.publish(*first)
    reader.last = None
    reader.publish(*second)
    assert reader.works_out(few)


@pytest.mark.full
def test_a_release_hands_on_what_those_before_it_published(office):
    few, first, last = CHANGES["other ages"]
    plenty_but(office, few)
    reader = Reader(office)
    for each in (first, (job("max_age = 40"), 40), last):
        reader.publish(*each)
    assert not reader.works_out(few)


@pytest.mark.parametrize(("moved", "level"), [(["0100"], "district"), (["0100", "0101"], "county")])
@pytest.mark.full
def test_areas_that_move_to_another_unit_are_not_given_away(office, moved, level):
    few = f"area_id in {moved}"
    plenty_but(office, few)
    reader = Reader(office)
    reader.publish(job())
    office.areas.loc[office.areas["area_id"].isin(moved), "district"] = "B"
    office.areas.assign(county=office.areas["district"]).to_file(office.home / "areas.gpkg")
    reader.publish(job(data=VERIFIED.replace("district", level)))
    assert not reader.works_out(few)


@pytest.mark.full
def test_areas_that_move_to_another_group_are_not_given_away(office):
    few, reader = "area_id in ['0100', '0101']", Reader(office)
    plenty_but(office, few)
    for first in (1, 2):
        groups = [first] * 2 + [1, 2] * 7
        office.areas.assign(poverty=groups).to_file(office.home / "areas.gpkg")
        office.counts["poverty_group"] = office.counts["area_id"].map(
            dict(zip(office.areas["area_id"], map(str, groups), strict=True))
        )
        reader.publish(job(data=VERIFIED + 'deprivation = "poverty"\n'))
    assert not reader.works_out(few)


@pytest.mark.full
def test_a_count_that_is_revised_to_be_small_is_protected(office):
    reader = Reader(office)
    plenty_but(office, OWN + "age == 0")
    assert reader.publish(job()).empty
    plenty_but(office, "area_id == '0100'")
    reader.publish(job())
    del reader.sums[0]
    assert not reader.works_out("area_id == '0100'")


@pytest.mark.full
def test_a_rolling_series_needs_no_year_that_it_has_left(office):
    plenty_but(office, OWN + "year == 2015")
    reader = Reader(office)
    reader.publish(job(data=VERIFIED + 'period = "2015-2019"\n', window=3))
    assert reader.publish(job(data=LATER, window=3)).empty


@pytest.mark.full
def test_a_year_that_would_follow_must_be_in_the_counts(office):
    few, first, advised = CHANGES["other years"]
    plenty_but(office, few)
    reader = Reader(office)
    reader.publish(*first)
    with pytest.raises(sle.OptionError, match="figures of 2015, which the counts lack"):
        reader.publish(job(data=LATER, window=5))
    reader.publish(*advised)
    assert not reader.works_out(few)


def added_up(column, labels):
    """The counts with some labels of a column made one."""

    def change(counts):
        keys = ["area_id", "sex", "period", "age", "cause"]
        sums = counts.replace({column: labels}).groupby(keys, as_index=False)
        return sums.agg({"deaths": "sum", "population": "max" if column == "cause" else "sum"})

    return change


UNKNOWABLE = {
    "only one has 'falls'": (added_up("cause", {"falls": "other causes"}), ""),
    "only one has '0100'": (added_up("area_id", {"0100": "0101"}), ""),
    "at age 75": (added_up("age", {75: 70}), ""),
    "figures for 'female'": (added_up("sex", {"female": "persons", "male": "persons"}), ""),
    "have no causes": (lambda counts: counts.query("cause == 'heart'").drop(columns="cause"), ""),
    "another `where`": (lambda counts: counts.assign(born="here"), 'where = { born = "here" }\n'),
}


@pytest.mark.parametrize(
    "fault", ["at age 75", *map(in_full, sorted({*UNKNOWABLE} - {"at age 75"}))]
)
def test_what_the_counts_cannot_show_is_refused_unless_no_year_is_shared(office, fault):
    change, keys = UNKNOWABLE[fault]
    data, reader = '[data]\ncounts = "counts.csv"\n', Reader(office)
    reader.publish(job(BY_CAUSE + 'max_age = 75\nperiod = "2015-2017"', data, 3))
    office.save(change(office.counts))
    text = data + keys + '[[measure]]\nname = "standardized_ratio"\n'
    with pytest.raises(sle.OptionError, match=f"{fault}.*only years after 2017"):
        office.run(text, previous=reader.last)
    office.run(text + 'period = "2018-2020"', previous=reader.last)


def test_a_previous_release_must_have_its_record(office):
    office.run(job())
    last = shutil.move(office.folder, office.home / "last")
    (last / "published.json").write_text("[]")
    with pytest.raises(sle.OptionError, match="published.json is not as that release wrote it"):
        office.run(job(), previous=last)
    manifest = json.loads((last / "manifest.json").read_bytes())
    del manifest["outputs"]["published.json"]
    (last / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(sle.OptionError, match="Run its job again"):
        office.run(job(), previous=last)


@pytest.mark.full
def test_the_same_job_again_withholds_the_same(office):
    first = office.run().estimates
    record = (office.folder / "published.json").read_bytes()
    pd.testing.assert_frame_equal(office.run(previous=office.folder).estimates, first)
    assert (office.folder / "published.json").read_bytes() == record
