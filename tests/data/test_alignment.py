import pandas as pd

import bayeswind as bw
from bayeswind.data import alignment


def mismatches(site, references):
    return alignment.mismatches(bw.as_wind(site), references)


def later(wind, shift):
    return wind.assign_coords(time=wind["time"] + pd.Timedelta(shift))


def test_real_stations_raise_no_alarm(ireland):
    for site in ireland["site"].values:
        assert mismatches(ireland.sel(site=site, time="1970"), ireland.drop_sel(site=site)) == []


def test_a_shift_is_found_with_its_size_and_sign(ireland):
    (note,) = mismatches(later(ireland.sel(site="BIR", time="1970"), "1D"), ireland[:, :4])
    assert "1 day earlier" in note
    hourly = bw.datasets.new_york()
    (note,) = mismatches(later(hourly[:2000, 2], "-5h"), hourly[:, :2])
    assert "5 hours later" in note


def test_a_units_factor_is_found_on_either_side(ireland):
    site, references = ireland.sel(site="SHA", time="1970"), ireland.drop_sel(site="SHA")
    assert "knots" in mismatches(site * 1.944, references)[0]
    assert "references' speeds" in mismatches(site, references * 3.6)[0]
    references[:, 0] *= 10
    assert "RPT" in mismatches(site, references)[0]


def test_different_stated_clocks_are_named():
    hourly = bw.datasets.new_york()
    site = hourly[:500, 2].assign_attrs(timezone="+01:00")
    assert "+01:00" in mismatches(site, hourly[:, :2].assign_attrs(timezone="UTC"))[0]
