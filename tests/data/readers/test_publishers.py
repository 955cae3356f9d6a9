"""Other files of the publishers in cases/, in their full layouts, with invented numbers."""

import sys

import numpy as np
import pandas as pd
import pytest

from bayeswind import InputError, read_wind
from bayeswind.data.grid import time_step
from bayeswind.errors import DataWarning

BOM_CLOCK = "Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in Local"
ISD = "0123725300948462020010{}+41995-087934FM-15+0205KORD V020{}1N{}220001CN0160931N1+00061"
FILES = {
    "46042h1998.txt": (
        "YY MM DD hh WD   WSPD GST  WVHT\n98 01 01 00 270  4.0  5.1  2.10\n"
        "98 01 01 01 999 99.0 99.0  2.10\n98 01 01 02 280  6.0  7.1  2.10\n",
        "1998-01-01 00:00",
        {"site": "46042", "zone": "UTC"},
    ),
    "ndbc-continuous.txt": (
        "#YY  MM DD hh mm WDIR WSPD GDR GST GTIME\n#yr  mo dy hr mn degT m/s degT m/s hhmm\n"
        "2020 01 01 00 00 270  4.0 999 99.0 9999\n2020 01 01 00 10 999 99.0 999 99.0 9999\n"
        "2020 01 01 00 20 270  6.0 270  8.0 0012\n",
        "2020-01-01 00:00",
        {},
    ),
    "725300-94846-2020": (
        "\n".join(
            ISD.format(*parts)
            for parts in (
                ("100514", 270, "00401"),
                ("100514", 270, "00411"),
                ("101514", 270, "03003"),
                ("102514", 270, "00605"),
            )
        ),
        "2020-01-01 00:51",
        {"site": "72530094846", "lat": 41.995, "lon": -87.934},
    ),
    "037720-99999-2019": (
        "2019 01 01 00    85    41 -9999   270    40     4     0 -9999\n"
        "2019 01 01 02   -85  -141  9932   270    60 -9999    -1 -9999\n"
        "2019 01 01 01   -85  -141  9932 -9999 -9999 -9999    -1 -9999\n",
        "2019-01-01 00:00",
        {"site": "037720-99999"},
    ),
    "bom-half-hourly.txt": (
        f"hm,Station Number,{BOM_CLOCK} time,{BOM_CLOCK} standard time,Wind speed in km/h,"
        "Wind speed quality,Wind direction in degrees true,Wind direction quality,"
        "Speed of maximum windgust in last 10 minutes in  km/h,"
        "Quality of speed of maximum windgust in last 10 minutes,AWS Flag,#\n"
        "hm, 66037,2020,01,01,01,00,2020,01,01,00,00, 14.4,Y,270,Y, 20,W, 1,#\n"
        "hm, 66037,2020,01,01,01,30,2020,01,01,00,30, 99.0,S,270,Y, 20,Y, 2,#\n"
        "hm, 66037,2020,01,01,02,00,2020,01,01,01,00, 21.6,N,270,W, 30,Y, 1,#\n",
        "2020-01-01 00:00",
        {"site": "66037"},
    ),
    "bom.axf": (
        '[notice]\ncopyright[80]="Example"\n[$]\n\n[data]\n'
        "sort_order,wmo,name[80],local_date_time[80],local_date_time_full[80],aifstime_utc[80],"
        "lat,lon,gust_kmh,wind_dir[80],wind_spd_kmh,wind_spd_kt\n"
        '0,99999,"Hill","06/12:00pm","20201006120000","20201006020000",-27.5,153.0,30,"W",21.6,12\n'
        '1,99999,"Hill","06/11:30am","20201006113000","20201006013000",-27.5,153.0,9,"-",-9999,-9999\n'
        '2,99999,"Hill","06/11:00am","20201006110000","20201006010000",-27.5,153.0,20,"W",14.4,8\n'
        "[$]\n",
        "2020-10-06 01:00",
        {"zone": "UTC", "lat": -27.5},
    ),
    "inmet-table.csv": (
        '"Data";"Hora (UTC)";"Temp. Ins. (C)";"Vel. Vento (m/s)";"Dir. Vento (m/s)";'
        '"Raj. Vento (m/s)"\n'
        '"01/02/2022";"0000";"20,1";"4,0";"270,0";"7,0"\n"01/02/2022";"0100";"";"";"";""\n'
        '"01/02/2022";"0200";"20,1";"6,0";"270,0";"9,0"\n',
        "2022-02-01 00:00",
        {"zone": "UTC"},
    ),
    "midc-daily.csv": (
        "DATE (MM/DD/YYYY),PST,Avg Wind Speed @ 22ft [m/s],Avg Wind Direction @ 22ft [deg from N]\n"
        "01/02/2019,00:00,4,270\n01/02/2019,00:01,-99999,270\n01/02/2019,00:02,6,270\n",
        "2019-01-02 00:00",
        {"zone": "-08:00", "height": 22 * 0.3048},
    ),
    "midc-raw.csv": (
        ",Year,DOY,CST,Avg Wind Speed @ 10m [m/s],Avg Wind Direction @ 10m [deg]\n"
        "0,2019,32,959,4,270\n0,2019,32,1000,-7999,270\n0,2019,32,1001,6,270\n",
        "2019-02-01 09:59",
        {"zone": "-06:00"},
    ),
    "greenbyte.csv": (
        "# This file was exported by Greenbyte at 2022-02-01 13:06:11.\n#\n# Turbine: Hill 01\n"
        "# Turbine type: X\n# Time zone: UTC\n#\n# Date and time,Wind speed (m/s),"
        '"Wind speed, Maximum (m/s)",Long Term Wind (m/s),Nacelle position (°),'
        "Wind direction (°),Rotor speed (RPM),Data Availability\n"
        "2016-06-06 18:10:00,4,5,5.8,10,270,9,1\n2016-06-06 18:20:00,0,0,5.8,10,270,9,0\n"
        "2016-06-06 18:30:00,6,7,5.8,10,270,9,1\n",
        "2016-06-06 18:10",
        {"site": "Hill 01", "zone": "UTC"},
    ),
    "scada.csv": (
        "Turbine;PeriodEnd;RotorSpeed;GeneratorSpeed;WindSpeed [m/s];Rel. wind dir;WindDir\n"
        "T1;13.01.2020 00:10;9;900;4;3;270\nT1;13.01.2020 00:20;9;900;;3;270\n"
        "T1;13.01.2020 00:30;9;900;6;3;270\n",
        "2020-01-13 00:00",
        {"site": "T1"},
    ),
    "zx.csv": (
        "CSV Converter: v1,114;Unit: 1;Time sync: UTC -3,5 hrs;Measurement heights: 97m\n"
        "Reference;Time and Date;Timestamp (s);Status Flags;GPS;ZephIR Bearing (deg);"
        "Wind Direction (deg) at 97m;Horizontal Wind Speed (m/s) at 97m;"
        "Vertical Wind Speed (m/s) at 97m\n"
        "1;01.12.2016 00:00:00;547516800;Modem;47,5 -52,75;311;270;4,000;0,1\n"
        "2;01.12.2016 00:10:00;547517400;Low;47,5 -52,75;311;9998;9998,000;0,1\n"
        "3;01.12.2016 00:20:00;547518000;Modem;47,5 -52,75;311;270;6,000;0,1\n",
        "2016-12-01 00:00",
        {"zone": "-03:30", "lon": -52.75, "height": 97},
    ),
    "power-lst.csv": (
        "-BEGIN HEADER-\nNASA/POWER CERES/MERRA2 Native Resolution Hourly Data\n"
        "Dates (month/day/year): 01/01/2023 through 01/01/2023 in LST\n"
        "Location: Latitude  -5.5   Longitude -36.25\nParameter(s):\n"
        "T2M       MERRA-2 Temperature at 2 Meters (C)\n"
        "WS50M     MERRA-2 Wind Speed at 50 Meters (m/s)\n"
        "WD50M     MERRA-2 Wind Direction at 50 Meters (Degrees)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,T2M,WS50M,WD50M\n2023,1,1,0,20,4,270\n2023,1,1,1,20,-999,270\n"
        "2023,1,1,2,20,6,270\n",
        "2023-01-01 00:00",
        {"zone": "-02:00", "height": 50},
    ),
    "open-meteo-three-tables.csv": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "53.5,-8.0,60.0,3600,Europe/Dublin,IST\n\n"
        "time,wind_speed_10m (m/s)\n2023-04-01T12:15,9\n\n"
        "time,temperature_2m (°C)\n2023-04-01T00:00,5\n2023-04-01T01:00,5\n\n"
        "time,wind_speed_10m_mean (m/s),wind_direction_10m_dominant (°)\n"
        "2023-04-01,4,270\n2023-04-02,NaN,270\n2023-04-03,6,270\n",
        "2023-04-01",
        {"lat": 53.5},
    ),
    "half-hourly.epw": (
        "LOCATION,Hill,-,IRL,Invented,9,53.5,-8.0,-3.5,60\n"
        + "".join(f"{name},0\n" for name in "ABCDEF")
        + "DATA PERIODS,1,2,Data,Sunday,1/1,1/1\n"
        + "".join(
            f"2017,1,1,{clock},?{',0' * 14},270,{speed}{',0' * 13}\n"
            for clock, speed in (("1,30", 4), ("1,60", 999), ("2,30", 6))
        ),
        "2017-01-01 00:00",
        {"zone": "-03:30", "site": "Hill"},
    ),
    "ammonit.csv": (
        "Date/time,Top;wind_speed;Avg,Top;wind_speed;Min,Vane;wind_direction;Avg,C1;Avg,addr\n"
        "2023-02-14 00:10:00,4,3,270,80,1\n2023-02-14 00:20:00,,,270,80,2\n"
        "2023-02-14 00:30:00,6,5,270,80,3\n\n[System]\nname=Hill, north\ntimezone=UTC+05:30\n"
        "latitude=\n[Top;wind_speed]\nsensor_height=101.5\nunit=m/s\n",
        "2023-02-14 00:10",
        {"zone": "+05:30", "height": 101.5},
    ),
    "smhi.csv": (
        "Stationsnamn;Stationsnummer\nKulle;99\n\n"
        "Datum;Tid (UTC);Vindriktning;Kvalitet;Vindhastighet (m/s);Kvalitet;;Tidsutsnitt:\n"
        "2020-01-01;00:00:00;270;G;4.0;G;;Text\n2020-01-01;01:00:00;270;Y;;G\n"
        "2020-01-01;02:00:00;270;G;6.0;G\n",
        "2020-01-01 00:00",
        {"zone": "UTC"},
    ),
    "stated.csv": (
        "Anemometer height: 30 ft\nMissing value = 77.7\nTimestamps refer to the end of the hour\n"
        "时间,风速(m/s),风向\n2020年1月1日 01:00,4,270\n2020年1月1日 02:00,77.7,270\n"
        "2020年1月1日 03:00,6,270\n",
        "2020-01-01 00:00",
        {"height": 30 * 0.3048},
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_each_needs_no_arguments(read, name):
    text, first, facts = FILES[name]
    wind = read(text, name)
    np.testing.assert_allclose(wind.values.T, [[4, np.nan, 6]])
    assert wind.indexes["time"][0] == pd.Timestamp(first) and wind["direction"][0] == 270
    assert {k: wind.attrs["timezone"] if k == "zone" else wind[k].item() for k in facts} == facts


def test_synoptic_and_airport_reports_in_one_record(read):
    hours = pd.date_range("2020", periods=48, freq="h")
    rows = [
        f'"03772","{hour + pd.Timedelta(minutes=minute):%Y-%m-%dT%H:%M:%S}","270,1,N,0050,1"'
        for hour in hours
        for minute in (0, 20, 50)
    ]
    with pytest.warns(DataWarning, match="between the steps"):
        wind = read("\n".join(['"STATION","DATE","WND"', *rows]))
    assert time_step(wind) == pd.Timedelta("30min") and (wind == 5).all()


def test_dwds_clock_changes_in_2000(read):
    stamps = pd.date_range("1999-12-31 20:00", periods=48, freq="10min")
    wind = read("STATIONS_ID;MESS_DATUM;FF_10\n" + "".join(f"1;{t:%Y%m%d%H%M};4\n" for t in stamps))
    assert wind.attrs["timezone"] == "UTC" and wind.count() == 48
    assert list(wind.indexes["time"][[0, -1]]) == [stamps[0] - pd.Timedelta("1h"), stamps[-1]]


def test_a_sam_year_has_no_leap_day(read):
    head = "1,Hill,CO,USA,{},39.7,-105.2,0,1,8760\nText\nSpeed,Direction\nm/s,degrees\n80,80\n"
    wind = read(head.format(2012) + "5,270\n" * 8760).to_pandas()
    assert (
        wind.loc["2012-02-29"].isna().all(axis=None)
        and str(wind.index[-1]) == "2012-12-31 23:00:00"
    )
    with pytest.raises(InputError, match=r"wind\.csv.*year"):
        read(head.format("year??") + "5,270\n" * 48)


def test_a_long_table_whose_stations_have_other_steps(read):
    rows = [
        f"{site},{time},{speed}"
        for site, freq, speed in (("A", "10min", 4), ("B", "h", 6))
        for time in pd.date_range("2020-01-01", "2020-01-02 23:50", freq=freq)
    ]
    with pytest.warns(DataWarning, match="averaged over 1 hour"):
        wind = read("\n".join(["site,time,speed (m/s)", *rows]))
    np.testing.assert_allclose(wind, [[4, 6]] * 48)


def test_a_second_table_is_not_lost_silently(read):
    first = "time,speed (m/s)\n2020-01-01,1\n2020-01-02,2\n"
    with pytest.warns(DataWarning, match="table from line 4"):
        assert read(first + "time,temp,speed (m/s)\n2020-01-03,9,3\n").count() == 2


def test_advice_on_local_time_marked_as_utc_works(read):
    local = pd.date_range("2020-10-24", periods=72, freq="h", tz="Europe/Berlin")
    rows = "".join(f"{time:%Y-%m-%dT%H:%M}Z,{at / 8}\n" for at, time in enumerate(local))
    with pytest.warns(DataWarning, match="give timezone="):
        read(f"time,speed (m/s)\n{rows}")
    with pytest.warns(DataWarning, match="stated to be UTC"):
        wind = read(f"time,speed (m/s)\n{rows}", timezone="Europe/Berlin")
    assert list(wind.indexes["time"]) == list(local.tz_convert(None))


def test_a_timezone_that_agrees_with_the_file_is_no_news(read):
    for text in (
        "time (UTC+1),A\n{} 01:00,1\n{} 02:00,2",
        "time,A\n{} 01:00+01:00,1\n{} 02:00+01:00,2",
    ):
        wind = read(text.replace("{}", "2020-01-13"), units="m/s", timezone="Europe/Berlin")
        assert wind.indexes["time"][0] == pd.Timestamp("2020-01-13")


def test_a_folder_with_failed_transfers(tmp_path):
    header = "time,speed (m/s),direction\n"
    contents = [header + "2020-01-01,1,90\n2020-01-02,2,90\n", header, "\0" * 99]
    contents += [
        header + "2020-01-03,,\n2020-01-04,,\n",
        header + "2020-01-05,3,0\n2020-01-06,4,0\n",
    ]
    for at, content in enumerate(contents):
        (tmp_path / f"{at}.csv").write_text(content)
    with pytest.warns(DataWarning, match="Left out") as caught:
        wind = read_wind(tmp_path)
    assert len(caught) == 3 and wind.sum() == 10
    np.testing.assert_array_equal(wind["direction"][:, 0], [90, 90, np.nan, np.nan, 0, 0])


def test_parquet_with_a_zone_and_categories(tmp_path):
    times = pd.date_range("2020-03-28", periods=72, freq="h", tz="Europe/Dublin")
    table = pd.DataFrame({"when": times.repeat(2), "site": pd.Categorical(["A", "B"] * 72)})
    table.assign(speed=np.float32([4.1, 6.2] * 72))[::-1].to_parquet(tmp_path / "long.parquet")
    wind = read_wind(tmp_path / "long.parquet", units="m/s").sel(site=["A", "B"])
    assert list(wind.indexes["time"]) == list(times.tz_convert(None)) and (wind == [4.1, 6.2]).all()


def test_parquet_names_the_extra_that_it_needs(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read(b"PAR1 and the rest")
