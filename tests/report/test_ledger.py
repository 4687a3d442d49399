"""The ledger's promise, checked by brute force on random figures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatial_le.report.disclosure.digits import as_shown
from spatial_le.report.disclosure.ledger import Ledger

AREAS, CELLS = 7, 5
GROUPS = np.array([0, 0, 1, 1, 1, 2, 2])
PARENTS = np.r_[AREAS + GROUPS, [AREAS + 3] * 3, -1]


def places(seed):
    rng = np.random.default_rng(seed)
    areas = rng.poisson(rng.choice([0.3, 3, 30], (AREAS, 1)), (AREAS, CELLS)).astype(float)
    larger = [areas[group == GROUPS].sum(axis=0) for group in range(3)]
    return np.vstack([areas, *larger, areas.sum(axis=0)])


@given(st.integers(0, 10**6), st.lists(st.integers(1, 2**CELLS - 1), min_size=1, max_size=5))
def test_no_two_figures_of_a_place_differ_by_a_few_deaths(seed, figures):
    deaths = places(seed)
    ledger = Ledger(deaths[None], deaths[None], PARENTS)
    cells = np.array([[bool(bits >> n & 1) for n in range(CELLS)] for bits in figures])
    shown = np.array([ledger.admit([each], np.ones(len(deaths), bool)) for each in cells])
    for own, admitted in zip(deaths, shown.T, strict=True):
        for one in cells[admitted]:
            assert own[one].sum() >= 10
            for other in cells[admitted]:
                assert not (one & ~other).any() or own[one & ~other].sum() >= 10


@given(st.integers(0, 10**6))
def test_no_sum_of_totals_leaves_a_few_deaths(seed):
    deaths = places(seed).sum(axis=1, keepdims=True)
    shown = Ledger(deaths[None], deaths[None], PARENTS).admit(
        [np.ones(1, bool)], np.ones(len(deaths), bool), additive=True
    )
    members = np.vstack([np.eye(AREAS), np.arange(3)[:, None] == GROUPS, np.ones(AREAS)])[shown]
    for bits in range(1, 2**AREAS):
        some = np.array([bits >> n & 1 for n in range(AREAS)])
        if shown.any() and some @ deaths[:AREAS, 0] < 10:
            with_some = np.vstack([members, some])
            assert np.linalg.matrix_rank(with_some) > np.linalg.matrix_rank(members)


@given(st.integers(-(10**6), 10**6), st.integers(0, 3))
def test_a_number_is_rounded_as_it_would_be_printed(thousandths, places):
    value = thousandths / 200
    assert as_shown(value, places) == float(f"{value:.{places}f}")


@pytest.mark.parametrize(("lone", "withheld"), [(2, [1, 3, 4, 5, 6, 7]), (50, [1, 5])])
def test_a_district_with_no_figure_hides_nothing_if_its_areas_are_shown(lone, withheld):
    """The first district lacks its second area, and so has no figure. The last has one area."""
    parents = np.array([5, 5, 6, 6, 7, 8, 8, 8, -1])
    deaths = np.array([90, np.nan, 80, 70, lone, 90, 150, lone, 240 + lone])[None, :, None]
    ledger = Ledger(np.nan_to_num(deaths), np.nan_to_num(deaths), parents, deaths)
    shown = ledger.admit([np.ones(1, bool)], ~np.isin(np.arange(9), [1, 5]), additive=True)
    assert np.flatnonzero(~shown).tolist() == withheld
