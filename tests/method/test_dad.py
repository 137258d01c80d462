import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isohyet.method.dad import Dad, Fault, duration_curve
from isohyet.method.idealized.increments import DURATIONS_H, excess_over_table, ranked_increments, spans
from isohyet.method.idealized.pattern import hmr52
from isohyet.units import KM2_PER_MI2
from tests.support.examples import example_dad

FINE_H = np.linspace(0, 72, 1441)
durations = st.lists(st.sampled_from([1, 2, 3, 6, 12, 18, 24, 36, 48, 60]), unique=True).map(
    lambda hours: np.array([*sorted(hours), 72.0])
)
intensities = st.lists(st.floats(0, 100).map(lambda x: round(x, 1)), min_size=11, max_size=11)


def table(areas, hours, depths):
    return Dad(np.array(areas, float), np.array(hours, float), np.array(depths, float))


@given(durations, intensities)
def test_duration_curve_meets_every_depth_and_never_falls(hours, rates):
    depths = np.cumsum(np.diff(hours, prepend=0) * rates[: hours.size])
    assert duration_curve(hours, depths, hours) == pytest.approx(depths, abs=1e-9)
    curve = duration_curve(hours, depths, FINE_H)
    assert curve[0] == 0
    assert np.diff(curve).min() > -1e-9


@given(durations, intensities)
def test_increments_do_not_grow_where_the_table_allows(hours, rates):
    depths = np.cumsum(np.diff(hours, prepend=0) * sorted(rates, reverse=True)[: hours.size])
    assert np.diff(duration_curve(hours, depths, FINE_H), 2).max() < 1e-8


def test_steady_rain_gives_a_straight_line():
    hours = np.array([6.0, 24, 72])
    assert duration_curve(hours, 2 * hours, FINE_H) == pytest.approx(2 * FINE_H)


def test_a_table_that_is_linear_in_log_area_is_read_exactly():
    areas = np.array([10.0, 100, 3000, 50_000])
    dad = table(areas, [6], (500 - 30 * np.log(areas))[:, None])
    assert dad.at(777, 6) == pytest.approx(500 - 30 * np.log(777))


def test_nothing_is_extrapolated():
    dad = table([100, 1000], [6, 24], [[50, 80], [40, np.nan]])
    assert np.isnan(dad.at([90, 1100], 6)).all()
    assert np.isnan(dad.at(100, 25))
    assert np.isnan(dad.at(500, 24))
    assert dad.at(99.7, 24) == 80  # an area rounded in print


def test_faults_are_found_across_blanks():
    assert table([1, 2, 3], [6], [[5], [np.nan], [6]]).first_fault() == Fault((2, 0), (0, 0))
    assert table([1], [6, 12, 24], [[5, np.nan, 4]]).first_fault() == Fault((0, 2), (0, 0))
    assert example_dad().first_fault() is None


def test_example_increments_add_up_to_the_table():
    totals = np.cumsum(ranked_increments(example_dad(), 1000 * KM2_PER_MI2)[0]) / 25.4
    assert totals[[0, 1, 3, 7, 11]] == pytest.approx([16.2, 21.2, 26.8, 31.0, 34.5])


def test_a_table_whose_increments_grow_is_ranked_and_the_excess_is_named():
    dad = table([100], DURATIONS_H, [np.cumsum([100, 10, 40, 9, 8, 7, 6, 5, 4, 3, 2, 1])])
    assert ranked_increments(dad, 100)[0, :3] == pytest.approx([100, 40, 10])
    assert excess_over_table(dad, 100) == pytest.approx((12, 30))
    assert excess_over_table(example_dad(), 1000 * KM2_PER_MI2) is None


def test_storm_areas_need_6_to_72_hours():
    standard = hmr52().storm_areas_km2
    assert spans(example_dad(), standard).size == 33
    assert spans(table([25, 60_000], [6, 48], [[9, 10], [1, 2]]), standard).size == 0
    assert spans(table([25, 60_000], [24, 72], [[9, 10], [1, 2]]), standard).size == 0
