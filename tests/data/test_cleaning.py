import numpy as np
import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.data.cleaning import clean


@pytest.fixture(scope="module")
def mast():
    return bw.datasets.demo_mast()


def test_real_calms_and_rounded_speeds_are_kept(mast, ireland):
    hourly = bw.datasets.new_york()
    for wind in (mast, ireland, ireland.round(), hourly, hourly.round()):
        assert clean(wind)[1] == []


def test_whole_metre_hourly_records_are_kept(shared_data):
    wind = bw.read_wind(shared_data / "hourly" / "netherlands-2011-2024.csv.gz", units="m/s")
    assert clean(wind)[1] == []


def test_faults_become_gaps_and_are_counted(mast):
    wind = mast[:5000].copy()
    wind[100, 0], wind[200:230, 0], wind[1000:1600, 1], wind[1000:1100, 2] = 120, 6.123, 0.2, 0.2
    cleaned, notes = clean(wind)
    assert (wind.count("time") - cleaned.count("time")).values.tolist() == [31, 600, 0]
    assert "1 value(s) above 75 m/s" in notes[0] and "30 value(s) where" in notes[1]
    assert wind[100, 0] == 120
    assert clean(wind, faults=False)[0].equals(wind)


def test_speeds_in_the_wrong_units_are_refused_not_trimmed(mast):
    with pytest.raises(bw.InputError, match="units"):
        clean(10 * mast)


def test_periods_are_left_out(mast, tmp_path):
    def dropped(exclude):
        return (mast.count("time") - clean(mast, exclude=exclude)[0].count("time")).values.tolist()

    assert dropped([("2017-02-01", "2017-02-02")]) == [288] * 3
    assert dropped([(pd.Timestamp("2017-02-01"), "2017-02-01 01:00")]) == [7] * 3
    path = tmp_path / "icing.csv"
    path.write_text(
        "Sensor;Start;Stop;Reason\nSpd;13/02/2017 06:00;13/02/2017 06:50;Icing\n"
        "Spd60mN;01/03/2017;01/03/2017;Cable\nDir;01/04/2017;;Vane\n"
    )
    assert dropped(path) == [6, 150, 6]
    table = pd.DataFrame({"start": ["2017-02-01"], "end": [np.nan], "site": ["other"]})
    assert "No period" in clean(mast, exclude=table)[1][0]


@pytest.mark.parametrize(
    ("exclude", "message"),
    [
        ([("2017-02-02", "2017-01-01")], "ends before"),
        ([("01/02/2017", "03/02/2017")], "Write it as"),
        (("2017-01-01", "2017-02-02"), "pairs"),
    ],
)
def test_bad_periods(ireland, exclude, message):
    with pytest.raises(bw.InputError, match=message):
        clean(ireland, exclude=exclude)


def test_doubtful_dates_have_a_remedy_that_needs_no_argument(ireland, tmp_path):
    (tmp_path / "icing.csv").write_text("start,end\n01/02/1970,03/02/1970\n")
    with pytest.raises(bw.InputError, match=r"icing\.csv, line 2.*Write them as 2020-01-31"):
        clean(ireland, exclude=tmp_path / "icing.csv")
