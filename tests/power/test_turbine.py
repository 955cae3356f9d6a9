import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from bayeswind.errors import DataWarning, InputError
from bayeswind.power.air import air_density
from bayeswind.power.turbine import Turbine

SPEEDS = np.linspace(0, 35, 701)
DERATED = {"speeds": [3, 4, 8, 12, 20, 28], "power": [20, 100, 1000, 2000, 2000, 600]}


@pytest.mark.parametrize("name", Turbine.names())
def test_built_in_turbines_stop_outside_their_range(name):
    turbine = Turbine(name.lower())
    power = turbine.power(SPEEDS)
    assert not power[(turbine.cut_in > SPEEDS) | (turbine.cut_out < SPEEDS)].any()
    assert turbine.cut_in < turbine.rated_speed < turbine.cut_out == 25
    assert turbine.power(turbine.rated_speed) == pytest.approx(turbine.rated_power, rel=0.01)
    assert Turbine.from_dict(json.loads(json.dumps(turbine.to_dict()))) == turbine


def test_table_is_interpolated_and_not_extended():
    turbine = Turbine(**DERATED)
    assert turbine.power([2.9, 3, 6, 24, 28.1]) == pytest.approx([0, 20, 550, 1300, 0])
    assert Turbine(**DERATED, cut_in=4, cut_out=20).power([3.5, 21]).tolist() == [0, 0]


def test_gaps_and_labels_are_kept():
    series = pd.Series([8, np.nan], pd.date_range("2020", periods=2))
    power = Turbine(**DERATED).power(series)
    pd.testing.assert_series_equal(power, pd.Series([1000, np.nan], series.index))
    array = xr.DataArray(series, attrs={"units": "m/s"})
    assert Turbine(**DERATED).power(array).attrs == {"units": "kW"}


def test_density_correction_is_the_iec_one():
    turbine = Turbine(**DERATED)
    assert turbine.power(7, 1.0) == pytest.approx(turbine.power(7 * (1 / 1.225) ** (1 / 3)))
    assert turbine.power(28.5, 1.0) == 0


def test_thinner_air_never_gives_more_power(shared_data):
    for turbine in (Turbine(**DERATED), Turbine(shared_data / "turbines/v112.wtg")):
        power = [turbine.power(SPEEDS, density) for density in np.linspace(0.8, 1.4, 25)]
        assert np.diff(power, axis=0).min() > -1e-9


def test_wtg_uses_the_table_of_each_density(tmp_path):
    def table(density, watts):
        points = "".join(
            f'<DataPoint WindSpeed="{v}" PowerOutput="{p}"/>' for v, p in [(4, 0), (10, watts)]
        )
        return (
            f'<PerformanceTable AirDensity="{density}"><StartStopStrategy LowSpeedCutIn="4" '
            f'HighSpeedCutOut="22"/><DataTable>{points}</DataTable></PerformanceTable>'
        )

    path = tmp_path / "machine.wtg"
    path.write_text(
        '<WindTurbineGenerator Description="T"><SuggestedHeights><Height>70</Height>'
        f"</SuggestedHeights>{table(1.2, 9e5)}{table(1.0, 7e5)}</WindTurbineGenerator>"
    )
    turbine = Turbine(path)
    assert (turbine.name, turbine.hub_height, turbine.cut_out) == ("T", 70, 22)
    assert [turbine.power(10, d) for d in (1.0, 1.1, 1.2)] == pytest.approx([700, 800, 900])


def test_published_files(shared_data):
    folder = shared_data / "turbines"
    assert Turbine(folder / "v112.wtg").power([8, 13]).tolist() == [1375, 3075]
    assert Turbine(folder / "NREL_Reference_5MW_126.csv").power(7) == pytest.approx(1187.18)
    normalised = folder / "IEC_Class2_Normalized_Industry_Composite.csv"
    assert Turbine(normalised, rated_power=2000).power(6) == pytest.approx(465.85137)
    with pytest.raises(InputError, match="rated_power"):
        Turbine(normalised)


@pytest.mark.parametrize(
    "text",
    [
        "Wind speed (m/s);Cp;Power (MW)\n3,0;0,1;0\n10;0,4;1,5\n",
        "sep=;\nPower curve;Wind class II\n\nv;P;\nm/s;kW;\n3;0;\n10;1500;\nSource: maker;;\n",
        "Windgeschwindigkeit\tLeistung (Kilowatt)\n10\t1500\n3\t0\n",
        "Wind power (M W),Speed (mph),Speed (m/s)\n0,6.7,3\n#1,9,4\n1.5,22.4,10\n",
        "speed power[kW]\n0 0\n3 0\n3 40\n10 1500\n10 1500\n25 1500\n25 0\n30 0\n",
        'speed,kW\n3,0.0\n10,"1,500.0"\n',
        "speed;P (W)\n3;0\n10;1\xa0500\xa0000\n",
        "风速(m/s),功率(kW)\n3,0\n10,1500\n",
        "# a comment\npower_w,wind_speed\n0,3\n1500000,10\n,\n",
    ],
)
def test_csv_dialects_and_units(tmp_path, text):
    (path := tmp_path / "curve.csv").write_text(text, encoding="utf-8")
    assert Turbine(path).power(10) == 1500


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "", "is empty"),
        ("a.csv", "3,0\n10,1500\n", "needs a header"),
        ("a.csv", "speed,power\n3,0\n10,1500\n", "states no unit"),
        ("a.csv", "speed [mph],power [kW]\n3,0\n10,1500\n", "to m/s"),
        ("a.csv", "speed,power [kW]\n3,0\nten,1500\n", "line 3"),
        ("a.csv", "speed,power [kW]\n3,0\n", "two speeds"),
        ("a.csv", 'speed,power [kW]\n3,0\n10,"1,500"\n', "thousands separator"),
        ("a.csv", "speed;power [kW]\n3;0\n7;800\n10;1.500\n", "thousands separator"),
        ("a.csv", "speed,power [kW]\n3,0\n#DIV/0!,#DIV/0!\n10,1500\n", "line 3.*#DIV/0!"),
        ("a.csv", "speed,power [kW]\n#REF!,#REF!\n3,0\n10,1500\n", "line 2.*#REF!"),
        ("a.csv", "speed,power [kW]\n3,0\n10,1500\n#N/A,#N/A\n", "line 4.*#N/A"),
        ("a.csv", "speed,power [kW]\n3,0\n7,\n10,1500\n", "line 3"),
        ("a.csv", "speed,power [kW]\n3,0\n7,700\n7,800\n10,1500\n", "must increase"),
        ("a.csv", "speed,power [kWh]\n3,0\n10,1500\n", "needs a header"),
        ("a.csv", "turbine_type,3,10\nA,0,2e6\nB,0,3e6\n", "name= from 'A', 'B'"),
        ("a.csv", "turbine_type,3,10\nA,0.1,0.4\n", "power in W"),
        ("a.pow", '"T"\n"82"\n"0"\n"25"\n"3"\n"0"\n"0"\n"30"\n', "not a whole WindPower"),
        ("a.wtg", "<WindTurbineGenerator", "not a WAsP"),
        ("a.wtg", "<WindTurbineGenerator/>", "not a WAsP"),
    ],
)
def test_bad_files(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        Turbine(tmp_path / name)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give a Turbine"),
        ({"source": "V999"}, "IEA-3.4MW"),
        ({"speeds": [5, 4], "power": [1, 2]}, "increase"),
        ({"speeds": [4, 5], "power": [1, np.nan]}, "missing"),
        ({"speeds": [4, 5], "power": [0, 3e6]}, "unit"),
        ({**DERATED, "rated_power": 2}, "both in kW"),
        ({**DERATED, "hub_height": -80}, "hub_height"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        Turbine(**arguments)


def test_air_density_follows_the_standard_atmosphere():
    assert [air_density(z) for z in (0, 1000, 3000)] == pytest.approx(
        [1.2250, 1.1117, 0.9093], abs=3e-4
    )
    assert air_density(0, 0) == pytest.approx(1.2923, abs=2e-4)
    with pytest.raises(InputError, match="°C"):
        air_density(0, 288)


def test_several_columns_of_power(tmp_path):
    path = tmp_path / "curve.csv"
    path.write_text("speed,kW at 1.2 kg/m3,kW at 1.0 kg/m3\n4,0,0\n10,900,700\n")
    assert Turbine(path).power(10, 1.1) == pytest.approx(800)
    path.write_text("speed,Mode 0 [kW],Mode 1 [kW]\n4,0,0\n10,900,700\n")
    with pytest.warns(DataWarning, match="not from 'Mode 1"):
        assert Turbine(path).power(10) == 900


def test_a_name_chooses_among_turbines(tmp_path):
    (path := tmp_path / "all.csv").write_text("turbine_type,3,7,10\nA/1,0,,2e6\nB/2,0,1e6,3e6\n")
    assert Turbine(path, name="b/2").power([7, 10]).tolist() == [1000, 3000]
