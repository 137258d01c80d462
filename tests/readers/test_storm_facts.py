from datetime import UTC, date, datetime

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from isohyet.errors import InputError
from isohyet.method.observed.storm import StormFacts
from isohyet.readers.storms.facts import GivenFacts, with_facts
from tests.support.storms import region


def facts(**given):
    return with_facts(StormFacts(), given, "The storm")


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("2001-06-30", (2001, 7, 1)),
        (date(2001, 6, 30), (2001, 7, 1)),
        ("2001-06-30 24:00", (2001, 7, 1)),
        ("2001-06-30 2400", (2001, 7, 1)),
        ("2001-06-30 00:00", (2001, 6, 30)),
        ("2001/6/30 6:30", (2001, 6, 30, 6, 30)),
        ("2001-06-30T18:00:00-06:00", (2001, 7, 1)),
        (datetime(1889, 5, 31, 6), (1889, 5, 31, 6)),
    ],
)
def test_an_end_is_read_in_utc(written, expected):
    assert facts(end=written).end == datetime(*expected, tzinfo=UTC)


def test_us_and_si_give_the_same_facts():
    us = facts(
        dew_point="68 °F", max_dew_point="77F", elevation="1000 ft", type=" Local  MCS", centre="267, 42"
    )
    assert us == facts(
        dew_point="20 C", max_dew_point="25,0 degC", elevation="304.8 m", type="local mcs", centre=(-93, 42)
    )


def test_a_region_is_a_box_or_wkt_and_may_cross_the_antimeridian():
    assert all(facts(region=text).region.equals(region()) for text in ("-100,35,-85,47", region().wkt))
    fiji = facts(region="176,-20,-178,-15").region
    assert fiji.area == 30
    assert shapely.contains_xy(fiji, [179, -179, 0], -17).tolist() == [True, True, False]


def test_an_empty_value_removes_one_fact():
    before = facts(type="local", factor=1.1)
    assert with_facts(before, {"factor": ""}, "") == facts(type="local")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"start": "6/7/2001"}, "day or the month first"),
        ({"start": "2001-02-30"}, "not a date"),
        ({"start": "2001-06-01 24:30"}, "not a date"),
        ({"start": "2001-06-02", "end": "2001-06-01"}, "later than the start"),
        ({"dew_point": "22"}, "with its unit"),
        ({"dew_point": "72 C"}, "Check the unit"),
        ({"dew_point": "25 C", "max_dew_point": "72 F"}, "above the maximum"),
        ({"elevation": "300"}, "with its unit"),
        ({"factor": "115"}, "from 0.1 to 10"),
        ({"factor": "nan"}, "from 0.1 to 10"),
        ({"centre": "42,-93"}, "longitude and then a latitude"),
        ({"region": "-85,35,-100,47"}, "west,south,east,north"),
        ({"region": "POLYGON((0 0, 500000 0, 0 9, 0 0))"}, "longitude and latitude"),
        ({"region": "nowhere.geojson"}, "nowhere.geojson"),
    ],
)
def test_a_bad_fact_is_named(given, message):
    with pytest.raises(InputError, match=message):
        facts(**given)


@given(st.sampled_from(list(GivenFacts.__annotations__)), st.text("0129-+:,. TZCFm°\0٣", max_size=20))
def test_any_text_gives_a_fact_or_a_clear_error(key, text):
    try:
        assert isinstance(facts(**{key: text}), StormFacts)
    except InputError as error:
        assert str(error)
