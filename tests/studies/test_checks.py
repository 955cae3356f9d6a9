import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.errors import InputError
from bayeswind.studies.breakdown import gross_to_net, speed_at_mast
from bayeswind.studies.consistency import consistency_table, wind_index
from bayeswind.studies.held_out import held_out_months
from tests.assessment.doubles import Regression

QUICK = {"model": Regression(), "seed": 1, "draws": 500}
pytestmark = pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")


@pytest.fixture(scope="module")
def references(ireland):
    return ireland.sel(site=["CLA", "MAL", "SHA"], time=slice("1971", "1975"))


@pytest.fixture(scope="module")
def site(ireland):
    return ireland.sel(site="BEL", time="1973").to_series()


def test_a_held_out_month_does_not_inform_its_own_prediction(site, references):
    changed = site * np.where(site.index.month > 8, 1.3, 1)
    before, after = (
        held_out_months(bw.assess(one, references, **QUICK)).months for one in (site, changed)
    )
    assert list(after["part"]) == [1] * 4 + [2] * 4 + [3] * 4
    np.testing.assert_allclose(after["measured"], changed.resample("MS").mean())
    np.testing.assert_allclose(after["predicted"][8:], before["predicted"][8:])
    np.testing.assert_allclose(1 + after["error"][8:], (1 + before["error"][8:]) / 1.3)
    low, _, high = (
        bw.assess(site[:"1973-08"], references, **QUICK).series.sel(time="1973-12").values.T
    )
    assert after["within"].iloc[-1] == changed["1973-12"].between(low, high).mean()
    assert abs(before["error"].mean()) < 0.02

    x = references.sel(site="CLA", time="1973").to_series()
    line = np.polyfit(x[:"1973-08"], site[:"1973-08"], 1)
    december = np.polyval(line, x["1973-12"].mean()) / site["1973-12"].mean() - 1
    assert before["least_squares"].iloc[-1] == pytest.approx(december)


def test_a_short_campaign_has_no_months_to_spare(site, references):
    with pytest.raises(InputError, match="the campaign has 2"):
        held_out_months(bw.assess(site[:"1973-03-10"], references, **QUICK))


def test_a_trend_in_one_reference_is_put_down_to_it():
    days = pd.date_range("2001", "2020-12-31")
    season = 7 + 2 * np.cos(2 * np.pi * days.day_of_year / 365.25)
    years = 1 + 0.04 * (-1.0) ** days.year
    table = pd.DataFrame(dict.fromkeys("ABCD", season * years), days)
    table["D"] *= 1 - 0.005 * (days.year - 2010.5)
    table.loc["2005-01":"2005-02", "A"] = np.nan  # the windiest months
    wind = bw.as_wind(table)
    assert wind_index(wind).loc[2005, "A"] == pytest.approx(0.96, abs=1e-3)
    found = consistency_table(wind)
    np.testing.assert_allclose(found["departure_trend"], [0, 0, 0, -0.05], atol=1e-3)
    assert found.loc["B", "variability"] == pytest.approx(0.04 * np.sqrt(20 / 19), rel=0.01)
    assert consistency_table(wind.sel(site=["A"]))["departure"].isna().all()


def test_the_stages_are_what_an_assessment_without_the_later_ones_gives(site, references):
    def run(**options):
        return bw.assess(site, references, height=10, **options, **QUICK)

    energy = {"turbine": "NREL-100kW", "shear": (0.2, 0.03)}
    net = run(**energy, losses={"wakes": stats.beta(1, 12), "electrical": 0.02})
    table = gross_to_net(net)
    ends = [one.summary().loc["annual_energy", "P50"] for one in (run(**energy), net)]
    np.testing.assert_allclose(table["energy"].iloc[[0, -1]], ends)
    np.testing.assert_allclose(table["loss"][1:], [stats.beta(1, 12).median(), 0.02], rtol=1e-3)
    assert speed_at_mast(net).mean() == pytest.approx(run().summary().loc["mean_speed", "mean"])
