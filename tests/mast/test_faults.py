import numpy as np
import pandas as pd
import pytest

from tests.mast.doubles import error, logger, read, stop, true_wind

SPELL = slice("2020-01-20 00:00", "2020-01-20 12:00")


def found(mast):
    return set(mast.faults[["sensor", "reason"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(("name", "value"), [("Spd100mA", 0.0), ("Dir98m", 213.0)])
def test_a_dead_sensor_is_dropped_and_another_stands_in(name, value):
    table = logger()
    stop(table, name, slice("2020-02-10", None), value)
    mast = read(table)
    assert found(mast) == {(name, "failed")} and "for good at 2020-02-10 00:" in mast.warnings[0]
    assert abs(error(mast)["2020-02-10":].mean()) < 0.003
    assert mast.wind["direction"].notnull().all()


def test_a_dead_vane_is_found_without_its_sd():
    table = logger().filter(regex="^(?!Dir.*Std)")
    table.loc["2020-02-10":, "Dir98m"] = 0.0
    assert found(read(table)) == {("Dir98m", "failed")}


def test_a_vane_of_compass_points_may_hold_one_for_a_day():
    table = logger().filter(regex="Spd100mA|Spd50mA|Dir98m$")
    table["Dir98m"] = (table["Dir98m"] / 22.5).round() * 22.5
    table.loc["2020-01-20", "Dir98m"] = 45.0
    assert read(table).faults.empty
    table.loc["2020-02-10":, "Dir98m"] = 45.0
    assert found(read(table)) == {("Dir98m", "failed")}


def test_a_spell_of_hourly_values_is_no_fault():
    table = logger().filter(regex="^(?!.*Std)")
    table[["Spd50mA", "Spd50mB"]] *= 0.4  # so that the low cups are nearly calm in a light wind
    week = table["2020-01-20":"2020-01-26"]
    table.loc[week.index] = week.resample("h").transform("first")
    assert read(table).faults.empty


def test_a_barometer_is_stuck_only_if_it_holds_one_value():
    table = logger()
    table["P2m"] = np.round(1000 + 10 * np.sin(np.arange(len(table)) / 200))
    assert read(table).faults.empty
    table.loc["2020-02":, "P2m"] = 990.0
    assert found(read(table)) == {("P2m", "stuck")}


def test_only_the_airs_temperature_and_pressure_count():
    others = {"PanelTemp_C": 35.0, "Dew point temperature": -5.0, "Sea level pressure": 1040.0}
    mast = read(pd.DataFrame(others, true_wind().index).join(logger()))
    assert list(mast.sensors.index[-3:]) == ["Dir48m", "T2m", "P2m"]


def test_a_stall_in_frost_is_icing_and_spares_heated_sensors():
    table = logger()
    stop(table, "Spd100mA", SPELL)
    assert found(read(table)) == {("Spd100mA", "stuck")}
    table["T2m"] -= 17
    mast = read(table, sensors={"Spd50mA": {"heated": True}})
    assert set(mast.faults["reason"]) == {"icing"} and "Spd50mA" not in set(mast.faults["sensor"])
    assert mast.wind.sel(time=SPELL).count("time").values.tolist() == [0, 73]


@pytest.mark.parametrize("chill", [0, 17])
def test_a_calm_is_no_fault(chill):
    table = logger()
    table["T2m"] -= chill
    for name in table.filter(regex="Spd.*[AB]$"):
        stop(table, name, slice("2020-01-20 00:00", "2020-01-20 04:00"))
    assert read(table).wind.notnull().all()


def test_a_dragging_cup_and_a_slipped_vane_are_dropped():
    table, week = logger(), slice("2020-01-20", "2020-01-26")
    table.loc[week, "Spd100mB"] *= 0.8
    table.loc[week, "Dir73m"] = (table.loc[week, "Dir73m"] + 90) % 360
    mast = read(table)
    assert found(mast) == {("Spd100mB", "slower than its partner"), ("Dir73m", "astray")}
    assert abs(error(mast)[week].mean()) < 0.005


def test_spikes_are_dropped():
    table = logger()
    table.loc["2020-01-20 00:00", ["Spd50mA", "T2m", "P2m"]] = [120, -39, 600]
    assert found(read(table)) == {(name, "impossible") for name in ("Spd50mA", "T2m", "P2m")}


def test_the_user_has_the_last_word():
    table = logger()
    stop(table, "Spd100mA", SPELL)
    assert read(table, clean=False).faults.empty
    assert read(table, keep=[("2020-01-19", "2020-01-21")]).faults.empty
    periods = pd.DataFrame({"sensor": ["Spd", "Tower"], "start": SPELL.start, "end": SPELL.stop})
    mast = read(table, exclude=periods)
    assert set(mast.faults["reason"]) == {"excluded"} and len(mast.faults) == 4
    assert "'Tower': there is no such sensor" in mast.warnings[0]
    assert np.isnan(mast.wind).sum() == 2 * len(true_wind()[SPELL])
