import numpy as np
import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.data.direction import turn
from bayeswind.errors import InputError
from tests.mast.doubles import BOOMS, INTENSITY, SHEAR, error, logger, read, true_wind


@pytest.fixture(scope="module")
def mast():
    return bw.read_mast(logger())


def test_the_shadow_is_found_in_the_data_and_taken_out(mast):
    assert list(mast.wind["site"]) == ["100m", "50m"] and mast.faults.empty
    shadows = mast.sensors.loc[["Spd100mA", "Spd100mB"], "shadow"]
    assert np.abs(turn(shadows, [BOOMS["B"], BOOMS["A"]])).max() <= 3
    assert error(mast).abs().max() < 0.025 and abs(error(mast).mean()) < 0.001
    assert error(read(logger(), shadow_width=0)).mean() < -0.01


def test_shear_turbulence_and_density_are_the_true_ones(mast):
    assert mast.shear().exponent == pytest.approx(SHEAR, abs=0.002)
    np.testing.assert_allclose(mast.turbulence().loc[4:16, "p90"], INTENSITY, atol=0.002)
    np.testing.assert_allclose(mast.turbulence("sector")["mean"], INTENSITY, atol=0.002)
    # The standard atmosphere's table: 1.2250 at sea level, and 1.2133 at 100 m.
    assert mast.density().mean() == pytest.approx(1.2250, abs=2e-4)
    assert mast.density(102).mean() == pytest.approx(1.2133, abs=2e-4)


@pytest.mark.parametrize(("factor", "category"), [(1, "C"), (1.35, "B"), (1.8, "A+"), (2, "S")])
def test_the_category_is_the_lowest_that_covers_the_turbulence(factor, category):
    # At 20 m/s the categories allow 0.124, 0.144, 0.165 and 0.185.
    table = logger()
    table[table.filter(regex="Spd.*Std").columns] *= factor
    assert read(table).turbulence_class() == category


def test_shear_by_sector_follows_the_terrain():
    table, forest = logger(), np.abs(turn(90, true_wind()["direction"])) < 45
    table.loc[forest, ["Spd50mA", "Spd50mB"]] *= 0.5**0.15
    by_sector = read(table).shear(n=4).by_sector
    np.testing.assert_allclose(by_sector, [SHEAR, SHEAR + 0.15, SHEAR, SHEAR], atol=0.006)


def test_a_cup_that_stands_in_leaves_neither_shadow_nor_step():
    table = logger()
    table["Spd100mA"] *= 1.01
    table["Spd100mB"] *= 0.99
    table.loc["2020-02":, "Spd100mA"] = np.nan
    alone = error(read(table))["2020-02":]
    assert abs(alone.mean()) < 0.003 and alone.abs().quantile(0.95) < 0.03


def test_a_lone_cups_shadow_is_kept_out_of_shear():
    table = logger().filter(regex="^(?!Spd50mB)")
    mast = read(table, sensors={"Spd50mA": {"boom": BOOMS["A"]}})
    assert "no partner" in mast.warnings[0] and mast.wind.notnull().all()
    assert mast.shear().exponent == pytest.approx(SHEAR, abs=0.002)
    assert read(table).shear().exponent > SHEAR + 0.015


def test_another_vane_fills_a_gap_without_its_offset():
    table = logger()
    table["Dir73m"] = (table["Dir73m"] + 12) % 360
    table.loc["2020-02":, "Dir98m"] = np.nan
    found = read(table).wind["direction"][:, 0]
    assert abs(turn(true_wind()["direction"], found)[-2000:].mean()) < 0.2


def test_choices_can_be_overruled():
    changes = {"Spd50mA": None, "Spd50mB": {"height": 40}, "Dir48m": {"offset": -10}}
    mast = read(logger(), sensors=changes, vane="Dir48m")
    assert list(mast.wind["height"]) == [100, 40] and "Spd50mA" not in mast.sensors.index
    turned = turn(true_wind()["direction"], mast.wind["direction"][:, 0])
    assert turned.mean() == pytest.approx(-10, abs=0.1)
    assert "Direction at 100 m is from Dir48m." in str(mast)


def test_a_wrongly_stated_boom_gives_way_to_the_data():
    table = logger().rename(columns=lambda name: name.replace("100mA", "100mN"))
    mast = read(table)
    assert "stated at 0°" in mast.warnings[0] and error(mast).abs().max() < 0.025


def test_a_table_gets_the_grid_clock_and_units_of_wind_data(mast):
    table = logger().drop(pd.Timestamp("2020-01-05")).iloc[::-1].rename_axis("time").reset_index()
    moved = read(table, timezone="+02:00", stamps="end", units="knots").wind
    assert moved.indexes["time"].equals(mast.wind.indexes["time"] - pd.Timedelta("130min"))
    assert moved[:, 0].isnull().sum() == 1
    np.testing.assert_allclose(moved.mean(), mast.wind.mean() * 1852 / 3600, rtol=2e-3)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ("Dir|T2m", {}, "plainly a mean wind speed"),
        (".", {"vane": "T2m"}, "the vanes are 'Dir98m'"),
        (".", {"sensors": {"Spd1": None}}, "the columns are"),
        (".", {"sensors": {"Spd50mA": {"hieght": 3}}}, "any of 'kind'"),
        (".", {"sensors": {"Spd50mA": {"offset": 3}}}, "turns a vane"),
        (".", {"shadow_width": 200}, "shadow_width"),
        (".", {"metadata": {"name": 1}}, "not an IEA Task 43"),
        (".", {"metadata": "absent.json"}, "Cannot read absent.json"),
    ],
)
def test_bad_input_is_named(columns, options, message):
    with pytest.raises(InputError, match=message):
        read(logger().filter(regex=columns), **options)
