import pandas as pd
import pytest

from bayeswind.data.alignment import mismatches
from bayeswind.data.direction import without_direction
from bayeswind.data.vanes import vane_offset
from tests.longterm.doubles import site_and_reference

SITE, REFERENCE = site_and_reference()
SITE = SITE.sel(time=slice("2017-01", "2017-06"))


def turned(degrees):
    return SITE.assign_coords(direction=(SITE["direction"] + degrees) % 360)


def test_a_steady_offset_is_reported_without_a_warning():
    assert vane_offset(SITE, REFERENCE).offset == pytest.approx(40, abs=2)
    assert mismatches(SITE, REFERENCE) == []
    assert vane_offset(SITE, without_direction(REFERENCE)) is None


def test_a_jump_is_dated():
    site = turned(-25 * (SITE["time"] >= pd.Timestamp("2017-05-01")))
    found = vane_offset(site, REFERENCE)
    assert found.jump == pytest.approx(-25, abs=4)
    assert abs(found.date - pd.Timestamp("2017-05-01")) <= pd.Timedelta(days=3)
    assert "jumps by -2" in mismatches(site, REFERENCE)[0]


def test_a_vane_that_points_downwind_is_noticed():
    assert "where the wind comes from" in mismatches(turned(140), REFERENCE)[0]
