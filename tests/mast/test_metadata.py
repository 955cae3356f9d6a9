import json

import numpy as np
import pandas as pd
import pytest

from bayeswind.errors import InputError
from tests.mast.doubles import BOOMS, SHEAR, logger, read, true_wind

CHANNELS = {"Spd100mA": "Ch1", "Spd100mB": "Ch2", "Spd50mA": "Ch3", "Dir98m": "Ch4"}


def point(name, kind, height, *configs, boom=None):
    return {
        "name": name,
        "measurement_type_id": kind,
        "height_m": height,
        "mounting_arrangement": [{"mounting_type_id": "side", "boom_orientation_deg": boom}],
        "logger_measurement_config": list(configs),
    }


def config(column, units="m/s", **dates):
    columns = [{"column_name": column, "statistic_type_id": "avg"}]
    return {"measurement_units_id": units, "column_name": columns, **dates}


def description(*points, **clock):
    points = points or (
        point("top A", "wind_speed", 100, config("Ch1"), boom=BOOMS["A"]),
        point("top B", "wind_speed", 100, config("Ch2"), boom=BOOMS["B"]),
        point("low", "wind_speed", 50, config("Ch3", "knots"), boom=BOOMS["A"]),
        point("vane", "wind_direction", 98, config("Ch4", "deg")),
        point("spare", "wind_speed", 20, config("Ch9")),
    )
    place = {"name": "Hill", "latitude_ddeg": 55.0, "longitude_ddeg": -3.0}
    location = place | {"measurement_point": points, "logger_main_config": [clock]}
    return {"measurement_location": [location]}


@pytest.fixture
def table():
    table = logger()[list(CHANNELS)].rename(columns=CHANNELS)
    return table.assign(Ch3=table["Ch3"] * 3600 / 1852)


def test_a_description_names_what_the_columns_do_not(table, tmp_path):
    table.rename_axis("Timestamp").to_csv(tmp_path / "logger.csv")
    about = description(offset_from_utc_hrs=-3.5, timestamp_is_end_of_period=True)
    (tmp_path / "mast.json").write_text(json.dumps(about))
    mast = read(tmp_path / "logger.csv", metadata=tmp_path / "mast.json")
    assert mast.name == "Hill" and list(mast.wind["lat"]) == [55, 55]
    assert mast.shear().exponent == pytest.approx(SHEAR, abs=0.002)
    assert mast.sensors.loc["low", "shadow"] == 240 and "not in the data: 'spare'" in str(mast)
    assert mast.wind.indexes["time"][0] == pd.Timestamp("2019-12-31 23:50")
    assert mast.in_utc().wind.indexes["time"][0] == pd.Timestamp("2020-01-01 03:20")


def test_a_column_may_pass_from_one_sensor_to_another(table):
    early, late = {"date_to": "2020-01-31T23:50:00"}, {"date_from": "2020-02-01T00:00:00"}
    table.loc["2020-02":, "Ch3"] = table["Ch1"]
    table.loc["2020-02":, "Ch1"] = 0.5**SHEAR * true_wind()["speed"]
    about = description(
        point("top", "wind_speed", 100, config("Ch1", **early), config("Ch3", **late)),
        point("low", "wind_speed", 50, config("Ch3", "knots", **early), config("Ch1", **late)),
    )
    np.testing.assert_allclose(read(table, metadata=about).wind[:, 0], logger()["Spd100mA"])


def test_another_masts_description_is_refused():
    with pytest.raises(InputError, match="names no wind speed among"):
        read(logger(), metadata=description())


def test_a_spare_channel_is_left_out_with_a_warning():
    mast = read(logger().assign(Ch4_Anem_Avg=0.14))
    assert mast.warnings == ("Left out, having no height: 'Ch4_Anem_Avg'.",)


def test_units_and_heights_are_not_guessed(tmp_path):
    logger()[:500].rename_axis("Timestamp").to_csv(tmp_path / "logger.csv")
    with pytest.raises(InputError, match="does not state the units of 'Spd100mA'"):
        read(tmp_path / "logger.csv")
    with pytest.raises(InputError, match="height of 'Speed A', 'Speed B' is not known"):
        read(logger()[["Spd100mA", "Spd50mA"]].set_axis(["Speed A", "Speed B"], axis=1))
