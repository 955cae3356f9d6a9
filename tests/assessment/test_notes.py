import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.errors import DataWarning
from tests.assessment.doubles import Regression


def assess(ireland, exclude):
    site, references = ireland.sel(site="BEL", time="1973"), ireland.sel(site=["CLA", "MAL"])
    return bw.assess(site, references, model=Regression(), exclude=exclude, seed=1, draws=200)


@pytest.mark.filterwarnings("ignore:Step or trend")
def test_periods_left_out_are_a_note(ireland):
    result = assess(ireland, [("1973-03-01", "1973-03-10"), ("1973-05-01", "1973-05-02")])
    assert result.notes == ("Values left out as asked, from 1973-03-01 to 1973-05-02: 12 of BEL.",)
    assert result.notes[0] in repr(result)
    assert set(result.classical()["days"]) == {353}


@pytest.mark.filterwarnings("ignore:Step or trend")
def test_periods_of_another_sensor_are_still_a_warning(ireland):
    periods = pd.DataFrame({"start": ["1973-03-01"], "end": ["1973-03-10"], "site": ["Spd80"]})
    with pytest.warns(DataWarning, match="No period was left out"):
        assert assess(ireland, periods).notes == ()
