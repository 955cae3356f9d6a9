import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayeswind import InputError, read_wind
from bayeswind.data.readers.logger import about_columns, read_columns
from bayeswind.data.readers.records import Options
from bayeswind.errors import DataWarning

seeded = settings(max_examples=60, derandomize=True, deadline=None, database=None)
TIMES = pd.date_range("2021-03-13", periods=48, freq="h", name="time")
# Speed, gust, direction and power.
LANGUAGES = [
    ("Wind speed", "Gust", "Wind direction", "Active power"),
    ("WS_avg", "WS_max", "WD_avg", "P (kW)"),
    ("Windgeschwindigkeit", "Windböe", "Windrichtung", "Wirkleistung"),
    ("Wind Mittelwert", "Windspitze", "Wind (°)", "Ertrag"),
    ("Windsnelheid", "Windstoot", "Windrichting", "Vermogen"),
    ("Vitesse du vent", "Vitesse des rafales", "Direction du vent", "Puissance"),
    ("Velocidad del viento", "Racha", "Dirección del viento", "Potencia"),
    ("Vel. Vento", "Raj. Vento", "Dir. Vento", "Potência"),
    ("Velocità del vento", "Velocità massima", "Direzione", "Potenza"),
    ("Vindhastighed", "Vindstød", "Vindretning", "Effekt"),
    ("Vindhastighet", "Byvind", "Vindriktning", "Effekt"),
    ("Tuulen nopeus", "Puuskanopeus", "Tuulen suunta", "Teho"),
    ("Prędkość wiatru", "Poryw wiatru", "Kierunek wiatru", "Moc"),
    ("Rüzgar Hızı", "Maksimum Rüzgar Hızı", "Rüzgar Yönü", "Güç"),
    ("Ταχύτητα ανέμου", "Ριπή", "Διεύθυνση ανέμου", "Ισχύς"),
    ("Скорость ветра", "Порыв ветра", "Направление ветра", "Мощность"),
    ("平均风速", "最大风速", "风向", "有功功率"),
    ("風速", "最大瞬間風速", "風向", "出力"),
    ("풍속", "최대 풍속", "풍향", "발전량"),
]


def weather(seed=0):
    rng = np.random.default_rng(seed)
    speed = rng.gamma(5, 1.4, 48).round(2)
    return speed, (1.4 * speed).round(2), rng.integers(120, 360, 48), (2 * speed**3).clip(0, 2000)


def text(columns, above=""):
    return above + pd.DataFrame(columns, TIMES).to_csv()


@seeded
@given(
    seed=st.integers(0, 1000),
    names=st.sampled_from(LANGUAGES),
    order=st.permutations(range(4)),
    count=st.integers(1, 4),
    case=st.sampled_from([str, str.upper, str.lower]),
)
def test_the_speed_is_read_or_nothing_is(tmp_path_factory, seed, names, order, count, case):
    values, chosen = weather(seed), order[:count]
    path = tmp_path_factory.getbasetemp() / "languages.csv"
    path.write_text(text({case(names[at]): values[at] for at in chosen}), encoding="utf-8")
    if 0 not in chosen:
        with pytest.raises(InputError, match="column="):
            read_wind(path, units="m/s")
        return
    wind = read_wind(path, units="m/s")
    np.testing.assert_array_equal(wind.T, [values[0]])
    assert ("direction" in wind.coords) == (2 in chosen)
    if 2 in chosen:
        np.testing.assert_allclose(wind["direction"].T, [values[2]])


@seeded
@given(
    seed=st.integers(0, 1000),
    others=st.sets(st.sampled_from([2, 3]), min_size=1),
    units=st.sampled_from(["m/s", "knots", "mph"]),
)
def test_values_betray_columns_in_an_unknown_language(tmp_path_factory, seed, others, units):
    values = weather(seed)
    path = tmp_path_factory.getbasetemp() / "unknown.csv"
    path.write_text(text({f"kolom{at}": values[at] for at in (0, *others)}))
    with pytest.raises(InputError, match=r"does not look like wind speeds.*column="):
        read_wind(path, units=units)


def test_the_names_of_real_stations_stay_sites(shared_data, read):
    lists = [pd.read_csv(path) for path in (shared_data / "networks").glob("*stations*")]
    names = {str(name) for table in lists for name in table.get("name", table.iloc[:, 0])}
    assert len(names) > 100
    assert read(text(dict.fromkeys(names, weather()[0])), units="m/s").sizes["site"] == len(names)


@pytest.mark.parametrize(
    "above",
    ["Daily maximum gust\n", "Output in MW\n", "# A: air temperature\n", "Lufttemperatur (°C)\n"],
)
def test_a_preamble_can_rule_out_speeds(read, above):
    table = text({"A": weather()[0], "B": weather(1)[0]}, above)
    with pytest.raises(InputError, match="column="):
        read(table, units="m/s")
    assert read(table, units="m/s", column="*").sizes["site"] == 2


@pytest.mark.parametrize(
    "above", ["Wind power study, 50 MW\n", "Mean wind speed; no gusts\nWind speed\n"]
)
def test_a_title_does_not(read, above):
    assert read(text({"A": weather()[0], "B": weather(1)[0]}, above), units="m/s").count() == 96


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Status", "OK", "Icing"),
        ("WS80_flag", "", "invalid"),
        ("Quality of wind speed", "no error", "sensor error"),
        ("Valid", 1, 0),
        ("Data availability", 1, 0.3),
        ("Quality 80 m (%)", 95, 20),
    ],
)
def test_quality_columns_are_obeyed(read, name, good, bad):
    judged = {"WS80 80m (m/s)": weather()[0], name: [bad] * 5 + [good] * 43}
    others = {"Direction quality": "bad", "Availability": 0, "40m Data Availability (%)": 0}
    wind = read(text(judged | others))
    assert wind.count() == 43 and wind[:5].isnull().all() and name in wind.attrs["history"]
    assert read(text(judged), quality=False).count() == 48


def test_unknown_codes_are_pointed_out_with_a_remedy_that_works(read):
    table = text({"speed (m/s)": weather()[0], "QC": [3] * 5 + [1] * 43})
    with pytest.warns(DataWarning, match="missing= 'QC=3'"):
        assert read(table).count() == 48
    assert read(table, missing="QC=3").count() == 43


def test_each_station_may_have_its_flag(read):
    table = {"A": weather()[0], "A_flag": ["bad"] + ["ok"] * 47, "B": 3.5, "B_flag": "ok"}
    assert read(text(table), units="m/s").count("time").values.tolist() == [47, 48]


def test_each_speed_takes_the_nearest_vane(read):
    speed = weather()[0]
    table = text({"Spd80m": speed, "Spd40m": speed, "Dir38m": "NNE", "Dir78mStd": 5, "Dir78m": 200})
    options = {"column": "Spd*", "units": "m/s"}
    assert read(table, **options)["direction"][0].values.tolist() == [200, 22.5]
    assert read(table, direction="Dir78m", **options)["direction"][0].values.tolist() == [200, 200]
    assert "direction" not in read(table, direction=False, **options).coords


def test_an_unreadable_vane_stops_only_those_who_ask_for_it(read):
    table = text({"speed (m/s)": weather()[0], "Richtung": "ONO"})
    assert "Direction was left out" in read(table).attrs["history"]
    with pytest.raises(InputError, match="'ONO'"):
        read(table, direction="Richtung")


def test_a_loggers_files_are_read_whole(tmp_path):
    speed, gust, degrees, _ = weather()
    columns = {"Spd80mN [kt]": speed, "Spd80mNMax [kt]": gust, "Dir78mS": degrees, "T2m (°F)": -9.5}
    table = pd.DataFrame(columns | {"RECORD": range(48), "Site": "hill"}, TIMES)
    table.iloc[3, [0, 3]] = 9999
    table[:20].to_csv(tmp_path / "a.csv")
    table[24:].iloc[:, ::-1].to_csv(tmp_path / "b.csv")
    read = read_columns(tmp_path, Options(timezone="+01:00"))
    expected = table.iloc[:, :4].replace(9999, np.nan).astype(float)
    expected.iloc[20:24] = np.nan
    np.testing.assert_allclose(read.table, expected)
    assert read.table.index[0] == TIMES[0] - pd.Timedelta("1h") and read.attrs["timezone"] == "UTC"
    assert read.about.values.tolist() == [
        ["speed", "mean", 80, "knots"],
        ["speed", "max", 80, "knots"],
        ["direction", "mean", 78, ""],
        ["temperature", "mean", 2, "°F"],
    ]
    pd.testing.assert_frame_equal(about_columns(columns), read.about)


def test_places_may_share_words_with_other_things(read):
    sites = ["Puget Sound", "Swift Current", "Long Range", "High Wycombe"]
    assert read(text(dict.fromkeys(sites, 4.5)), units="m/s").sizes["site"] == 4
    for odd in ("Power Station (m/s)", "Cape Flag (m/s)"):
        with pytest.raises(InputError, match=f"column= from.*{odd[:9]}"):
            read(text({odd: 4.5, "Dublin (m/s)": 5.5}))


def test_unnamed_gusts_and_shares_are_noticed(read):
    speed, gust, _, power = weather()
    with pytest.warns(DataWarning, match="'h1'.*gusts of 'h0'"):
        read(text({"h0": speed, "h1": gust}), units="m/s")
    with pytest.raises(InputError, match="capacity factors"):
        read(text({"DE": power / 2000}), units="m/s")


def test_a_table_with_a_row_for_each_parameter(read):
    speed, gust, degrees, _ = weather()
    rows = {
        "wind_gust": (gust, "kt"),
        "wind_speed": (speed, "km/h"),
        "wind_direction": (degrees, "°"),
    }
    tables = {
        (site, name): pd.DataFrame({"value": values, "unit": unit}, TIMES)
        for site in "AB"
        for name, (values, unit) in rows.items()
    }
    table = pd.concat(tables, names=["station_id", "parameter"])
    wind = read(table.to_csv())
    np.testing.assert_allclose(wind.T, [speed / 3.6] * 2)
    np.testing.assert_allclose(wind["direction"].T, [degrees] * 2)
    with pytest.raises(InputError, match=r"wind_gust.*\(maximum\)"):
        read(table[:48].to_csv())


def test_a_melted_table_of_stations(read):
    table = pd.DataFrame({"A": weather()[0], "B": weather(1)[0]}, TIMES)
    np.testing.assert_array_equal(read(table.melt(ignore_index=False).to_csv(), units="m/s"), table)


def test_a_column_of_units_and_one_of_ending_hours(read):
    wind = read("Date,Hour Ending,speed,unit\n2020-01-13,1,36,km/h\n2020-01-13,2,18,km/h\n")
    assert wind.values.tolist() == [[10], [5]] and wind.indexes["time"][0].hour == 0
