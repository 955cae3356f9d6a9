import numpy as np
import pandas as pd
import pytest

from bayeswind import InputError, read_wind

KNOT = 1852 / 3600

TOA5 = """"TOA5","hill","CR1000","1","CR1000.Std.27","CPU:hill.CR1","2","Table10"
"TIMESTAMP","RECORD","WS_Max","WS_Avg","WS_Std","WindDir"
"TS","RN","miles/hour","miles/hour","miles/hour","Degrees"
"","","Max","Avg","Std","Smp"
"2024-04-06 13:30:00",0,12,10,1,300
"2024-04-06 13:40:00",1,"NAN","NAN","NAN",280
"2024-04-06 13:50:00",2,25,20,2,270
"""
WINDOGRAPHER = """Created 10-05-2019 14:36 by Windographer 4.1

Latitude = S 33.500000
Longitude = W 70.250000
Calm threshold = 1 mph
Time stamps indicate the end of the time step.

Date/Time\tSpeed 50 m [m/s]\tSpeed 50 m SD [m/s]
1/13/2016 0:10\t4\t1
1/13/2016 0:20\t9999\t1
1/13/2016 0:30\t6\t1
"""
NRG = """NRG Systems SymphoniePRO
Generated:\t2022-03-18 14:37:03
Latitude:\t44.5000000
Longitude:\t-73.2000000
Time Zone:\tUTC-5:00
Date:\t2022-03-17 06:10:02
Height:\t85.00

Timestamp\tCh1_Anem_85.00m_S_Avg_knots\tCh1_Anem_85.00m_S_Gust_knots\tCh2_Vane_80.00m_N_Avg_Deg
2022-03-17 06:10:00\t10\t15\t200
2022-03-17 06:20:00\t-1000\t15\t200
2022-03-17 06:30:00\t20\t25\t200
"""
TOOLKIT = """SiteID,77,Site Timezone,-6,Data Timezone,0,Longitude,-98.5,Latitude,32.25
Year,Month,Day,Hour,Minute,wind speed at 100m (m/s),wind direction at 100m (deg)
2014,1,1,0,30,4,10
2014,1,1,1,30,N/A,10
2014,1,1,2,30,6,10
"""
OPEN_METEO = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
28.5,77.25,200.0,19800,Asia/Kolkata,IST

time,temperature_2m (°C),wind_gusts_10m (km/h),wind_speed_10m (km/h)
2020-01-01T00:00,5,50,18
2020-01-01T01:00,5,50,NaN
2020-01-01T02:00,5,50,36
"""
KNMI_HOURLY = """# SOURCE: ROYAL NETHERLANDS METEOROLOGICAL INSTITUTE (KNMI)
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 260         5.180       52.100      1.90        De Bilt
# STN,YYYYMMDD,   HH,   FH,   FF,   FX
  260,20210101,   23,   40,   50,   90
  260,20210101,   24,     ,   50,   90
  260,20210102,    1,   99,   50,  190
"""
KNMI_DAILY = """FG        = Daily mean windspeed (in 0.1 m/s)
# STN,YYYYMMDD,FHVEC,   FG,  FHX

  249,19990323,   33,   40,   90
  249,19990324,   33,     ,   90
  249,19990325,   33,   60,   90
"""
MET_EIREANN = """Station Name: HILLTOP
Station Height: 40 M
Latitude:53.289  ,Longitude: -8.786

date:  -  00 to 00 utc
wdsp:  -  Mean Wind Speed (kt)

date,ind,rain,wdsp,ind,hm,ind,hg
27-feb-2010,0,0.1,10,0,14,0,20
28-feb-2010,0,0.1, ,0,14,0,20
01-mar-2010,0,0.1,20,0,24,0,30
"""
DWD_DAILY = """STATIONS_ID;MESS_DATUM;QN_3;  FX;  FM;eor
       44;19550407;    5;  13.6;   4.0;eor
       44;19550408;    5;-999;-999;eor
       44;19550409;    5;  10.7;   6.0;eor
"""
DWD_HOURLY = """STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor
       44;2019112722;   10;   4.0; 150;eor
       44;2019112723;   10;-999; 150;eor
       44;2019112800;   10;   6.0; 150;eor
"""


@pytest.mark.parametrize(
    ("text", "name", "first", "speeds", "facts"),
    [
        (TOA5, "Campbell", "2024-04-06 13:30", (4.4704, 8.9408), {}),
        (WINDOGRAPHER, "Windographer", "2016-01-13", (4, 6), {"lat": -33.5, "lon": -70.25}),
        (NRG, "NRG", "2022-03-17 06:10", (10 * KNOT, 20 * KNOT), {"height": 85, "zone": "-05:00"}),
        (TOOLKIT, "NREL", "2014-01-01 00:30", (4, 6), {"lon": -98.5, "zone": "UTC"}),
        (OPEN_METEO, "Open-Meteo", "2020-01-01", (5, 10), {"lat": 28.5, "zone": "+05:30"}),
        (KNMI_HOURLY, "KNMI", "2021-01-01 22:00", (4, 9.9), {"lat": 52.1, "name": "De Bilt"}),
        (KNMI_DAILY, "KNMI", "1999-03-23", (4, 6), {"site": "249"}),
        (
            MET_EIREANN,
            "Met",
            "2010-02-27",
            (10 * KNOT, 20 * KNOT),
            {"site": "HILLTOP", "lon": -8.786},
        ),
        (DWD_DAILY, "DWD", "1955-04-07", (4, 6), {"site": "44"}),
        (DWD_HOURLY, "DWD", "2019-11-27 22:00", (4, 6), {}),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_each_format_needs_no_arguments(read, text, name, first, speeds, facts):
    wind = read(text)
    np.testing.assert_allclose(wind.values.T, [[speeds[0], np.nan, speeds[1]]])
    assert wind.indexes["time"][0] == pd.Timestamp(first)
    assert f"({name}" in wind.attrs["history"]
    found = {k: wind.attrs["timezone"] if k == "zone" else wind[k].item() for k in facts}
    assert found == facts


def test_open_meteo_with_several_places(read):
    wind = read(
        "location_id,latitude,longitude,elevation,utc_offset_seconds,timezone\n"
        "0,41.0,2.0,5,0,GMT\n1,42.0,3.0,5,0,GMT\n\nlocation_id,time,wind_speed_100m (m/s)\n"
        "0,2020-01-01T00:00,1\n0,2020-01-01T01:00,2\n1,2020-01-01T00:00,3\n1,2020-01-01T01:00,4\n"
    )
    assert wind.values.tolist() == [[1, 3], [2, 4]]
    assert wind["lat"].values.tolist() == [41, 42]


def test_logger_files_pasted_together(read):
    assert read(TOA5 + TOA5.replace(" 13:", " 14:")).count() == 4


def test_a_calm_threshold_does_not_state_the_units(read):
    with pytest.raises(InputError, match=r"does not state the units.*knots"):
        read(WINDOGRAPHER.replace(" [m/s]", ""))


def test_real_files(shared_data):
    folder = shared_data / "files"
    for row in pd.read_csv(folder / "expected.csv").fillna("").itertuples():
        column = tuple(row.column.split(",")) if "," in row.column else row.column or None
        wind = read_wind(folder / row.file, column=column, units=row.units_to_pass or None)
        assert wind.count() == row.values, row.file
        assert float(wind.mean()) == pytest.approx(row.mean_m_per_s, abs=1e-3), row.file
        assert wind.indexes["time"][0] == pd.Timestamp(row.first_stamp_in_file_clock), row.file


def test_the_original_irish_file_equals_the_shipped_data(shared_data, ireland):
    wind = read_wind(shared_data / "files" / "statlib-wind.data", units="knots")
    np.testing.assert_allclose(wind, ireland)
    assert wind.indexes["time"].equals(ireland.indexes["time"])


ROWS = "\n2020-01-13 00:00,1.5\n2020-01-13 01:00,2.5\n"


@pytest.mark.parametrize(
    ("header", "zone"),
    [
        ("Time (UTC)", "UTC"),
        ("Time (UTC+1)", "+01:00"),
        ("Timestamp [UTC−03:30]", "-03:30"),
        ('"Date Time, GMT+01:00"', "+01:00"),
        ("Time zone: UTC + 1\ntime", "+01:00"),
    ],
)
def test_an_offset_from_utc_is_not_utc(read, header, zone):
    assert read(f"{header},speed (m/s){ROWS}").attrs["timezone"] == zone


@pytest.mark.parametrize(("south", "west"), [("South", "West"), ("S,", "W.")])
def test_a_preambles_position_keeps_its_side(read, south, west):
    wind = read(f'"Latitude: 33.9 {south} Longitude: 8.25° {west}"\ntime,speed (m/s){ROWS}')
    assert (wind["lat"].item(), wind["lon"].item()) == (-33.9, -8.25)


def test_a_height_may_have_a_decimal_comma(read):
    assert read(f'time,"Speed 82,5 m (m/s)"{ROWS}')["height"].item() == 82.5


@pytest.mark.parametrize("units", ["0.01 m/s", "m/s x10", "knots*10", "10^-1 m/s"])
def test_scaled_units_are_not_taken_for_plain_ones(read, units):
    with pytest.raises(InputError, match="units="):
        read(f"time,speed ({units}){ROWS}")
