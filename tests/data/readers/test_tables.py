import bz2
import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from bayeswind import InputError, as_wind, read_wind
from bayeswind.data.readers import sources
from bayeswind.errors import DataWarning

STAMPS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%SZ",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%Y %H:%M",
    "%d-%b-%y %H:%M",
    "%b %d, %Y %H:%M",
    "%Y%m%d%H%M",
]


def frame(freq="h", seed=0, rows=30):
    rng = np.random.default_rng(seed)
    times = pd.date_range("2020-01-12 23:00", periods=rows, freq=freq, name="time")
    speeds = pd.DataFrame(rng.gamma(5, 1.2, (rows, 3)).round(3), times, ["Köln", "St. X, N", "240"])
    return speeds.mask(rng.random(speeds.shape) < 0.15)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 1000),
    freq=st.sampled_from(["10min", "h", "D"]),
    long=st.booleans(),
    stamp=st.sampled_from(STAMPS),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    gap=st.sampled_from(["", "NAN", "-999", "9999", "#N/A"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    preamble=st.sampled_from(["", "Wind\n\n", "Exported,2021-03-04\nRows;30\n", "# a; b, c\n"]),
    packed=st.booleans(),
)
def test_round_trip(
    tmp_path_factory,
    seed,
    freq,
    long,
    stamp,
    separator,
    decimal,
    gap,
    quoting,
    line_end,
    encoding,
    preamble,
    packed,
):
    speeds = frame(freq, seed)
    table = speeds.set_axis(speeds.index.strftime(stamp)).reset_index()
    if long:
        table = table.melt("time", var_name="station", value_name="speed")
    cells = table.map(
        lambda x: x if isinstance(x, str) else gap if np.isnan(x) else str(x).replace(".", decimal)
    )
    text = preamble + cells.to_csv(index=False, sep=separator, quoting=quoting, lineterminator="\n")
    content = text.replace("\n", line_end).encode(encoding)
    path = tmp_path_factory.getbasetemp() / "round-trip.txt"
    path.write_bytes(gzip.compress(content) if packed else content)
    xr.testing.assert_allclose(read_wind(path, units="m/s"), as_wind(speeds))


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,speed\n2020-01-31,23:00,1\n2020-02-01,00:00,2",
        "Date,Time,speed\n2020-01-31,2300,1\n2020-02-01,0000,2",
        "Date,Hour,Min,speed\n31 Jan 2020,23,0,1\n1 Feb 2020,0,0,2",
        "year,month,day,hour,speed\n2020,1,31,23,1\n2020,2,1,0,2",
        "year,doy,hhmm,speed\n2020,31,2300,1\n2020,32,0,2",
        "time,speed\n2020-01-31 23:00,1\n2020-01-31 24:00,2",
        "time,speed\n43861.9583333,1\n43862,2",
        "time,speed\n1580511600,1\n1580515200,2",
        "time,speed\n2020-02-01T00:00+01:00,1\n2020-02-01T02:00+02:00,2",
        "local,time (UTC),speed\n2020-02-01 08:00,2020-01-31 23:00,1\n"
        "2020-02-01 09:00,2020-02-01 00:00,2",
        ",speed\n2020-01-31 23:00,1\n2020-02-01 00:00,2",
        ",when,speed\n0,2020-01-31 23:00,1\n1,2020-02-01 00:00,2",
        "id,time,A\n7,2020-01-31 23:00,1\n8,2020-02-01 00:00,2",
        "time,speed,code,height\n2020-01-31 23:00,1,a,0.5\n2020-02-01 00:00,2,b,0.7",
        "time speed (m/s)\n2020-01-31 23:00   1\n2020-02-01 00:00   2",
        "date time speed\n2020-01-31 23:00 1\n2020-02-01 00:00 2",
        "2020-01-31 23:00,1\n2020-02-01 00:00,2",
        "time,speed,\n2020-01-31 23:00,1,\n,,\n2020-02-01 00:00,2,\nTotal,3,",
        "time,max wind,10 min mean wind speed,temp\n2020-01-31 23:00,9,1,5\n2020-02-01 00:00,9,2,5",
        "time,u,v\n2020-01-31 23:00,-0.6,0.8\n2020-02-01 00:00,0,-2",
    ],
)
def test_layouts(read, text):
    wind = read(text, units="m/s")
    np.testing.assert_allclose(wind, [[1], [2]])
    assert wind.indexes["time"].strftime("%Y-%m-%d %H").tolist() == [
        "2020-01-31 23",
        "2020-02-01 00",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,speed\n", "no rows with a time stamp"),
        ("time,speed\n2020-01-01,1\n2020-01-02,about 2", "line 3, column 'speed'.*not a number"),
        ("time,speed\n2020-01-01,1,5\n2020-01-02,2,5", "line 2.*Decimal commas"),
        ("time;speed\n2020-01-01;1.5\n2020-01-02;9,999", "line 3.*mixes decimal"),
        ("time,speed\n2020-01-01,1\n,2\n2020-01-03,2", "line 3.*not a time stamp"),
        ("time,speed\n2020-02-28,1\n2020-02-30,2", "line 3.*not a valid date"),
        ("time,speed\n13/01/2020,1\n01/14/2020,2", "not a valid date"),
        ("time,speed\n01/02/2020 00:00,1\n01/02/2020 01:00,2", "2020-02-01.*2020-01-02.*dayfirst"),
        ("time,speed\n01/01/2020,1\n01/02/2020,2\n01/03/2020,2", "dayfirst"),
        ("time,speed\n2020-01-01 00:00Z,1\n2020-01-01 01:00,2", "with and without a time zone"),
        ('time,speed,note\n2020-01-01,1,\n2020-01-02,2,"x\n2020-01-03,2,', "never closed"),
        ("time a b\n2020-01-01 1 2\n2020-01-02 2", "line 3.*2 cells"),
        ("time,ws40,ws80\n2020-01-01,1,2\n2020-01-02,2,3", "several columns.*'ws40', 'ws80'"),
        (",Mean,Gust\ntime,A,B\n2020-01-01,1,2\n2020-01-02,2,3", "no column that is plainly"),
        ("time,A,B\n2020-01-01,calm,2\n2020-01-02,calm,2\n2020-01-03,1,2", "'calm' is not a"),
        ("time,gust\n2020-01-01,1\n2020-01-02,2", "no column that is plainly"),
        ("time,wind_speed_max,dir\n2020-01-01,1,2\n2020-01-02,2,3", "no column that is plainly"),
        ("time,speed\n2020-01-01,\n2020-01-02,-999", "no values"),
        ("time,speed\n2020-01-01,-1\n2020-01-02,-2\n2020-01-03,-3\n2020-01-04,-4", "no wind speed"),
        ("time,speed\n2020-01-01,1\n2020-01-01,5\n2020-01-02,2\n2020-01-02,6", "Several sites"),
        (bytes(range(256)) * 9, "not text"),
        (gzip.compress(b"time,speed\n" * 99)[:-9], "damaged"),
        (b"PK\x03\x04 no archive", "damaged"),
        (b"\xd0\xcf\x11\xe0 old", "Excel"),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_doubt_is_refused_by_name(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text, units="m/s")
    assert "wind.csv" in str(caught.value)


@pytest.mark.parametrize("stamp", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%y-%m-%d"])
def test_regularity_settles_the_order_of_dates(read, stamp):
    days = pd.date_range("2011-03-02", periods=9)
    wind = read("date,speed\n" + "".join(f"{day:{stamp}},4\n" for day in days), units="m/s")
    assert wind.indexes["time"].equals(days)


@pytest.mark.parametrize(
    ("header", "first", "second", "sites"),
    [
        ("origin", "EWR", "JFK", ["EWR", "JFK"]),
        ("id", "240.0", "260", ["240", "260"]),
        ("height", "40", "80", ["40 m", "80 m"]),
        ("lat,lon", "53,-9", "53,-8", ["53N 9W", "53N 8W"]),
    ],
)
def test_long_tables(read, header, first, second, sites):
    days = pd.date_range("2020", periods=300).strftime("%Y-%m-%d")
    rows = [f"{day},{key},{speed}" for key, speed in ((first, 1), (second, 2)) for day in days]
    wind = read("\n".join([f"date,{header},speed (m/s)", *rows]))
    assert wind["site"].values.tolist() == sites
    assert wind.sum("time").values.tolist() == [300, 600]


def test_sites_may_be_named_like_other_things(read):
    sites = ["H", "DAY", "LON", "ID", "NO", "V1", "V10", "Augusta", "Windsor"]
    rows = [f"2020-01-0{day}" + f",{day}.5" * len(sites) for day in (1, 2, 3)]
    wind = read("\n".join([",".join(["date", *sites]), *rows]), units="m/s")
    assert wind["site"].values.tolist() == sites
    assert (wind.T == [1.5, 2.5, 3.5]).all()


def test_a_short_row_is_pointed_out(read):
    with pytest.warns(DataWarning, match="line 3"):
        assert read("date,A,B\n2020-01-01,1,2\n2020-01-02,2", units="m/s").count() == 3


def test_dayfirst_settles_the_rest(read):
    text = "time,speed (kt)\n01/02/2020 00:00,1\n01/02/2020 01:00,2"
    assert [read(text, dayfirst=d).indexes["time"][0].month for d in (True, False)] == [2, 1]


def test_units_come_from_the_file_but_not_from_a_sites_code(read):
    rows = "2020-01-01,36,72\n2020-01-02,99.9,72\n"
    for header in (
        "date,A (km/h),B [km/h]\n",
        "date,A,B\n,km/h,km/h\n",
        "Wind speed in km/h\ndate,A,B\n",
    ):
        wind = read(header + rows)
        np.testing.assert_allclose(wind.sel(site=["A", "B"]), [[10, 20], [27.75, 20]])
    with pytest.raises(InputError, match="does not state the units"):
        read("date,KN,MS\n" + rows)
    with pytest.warns(DataWarning, match="states km/h"):
        assert read("date,A (km/h),B\n" + rows, units="m/s")[0, 0] == 36


def test_choosing_columns_and_flags(read):
    text = "time,Spd80m,Spd40m,Spd80mMax\n2020-01-01,8,ice,12\n2020-01-02,88,6,12\n"
    wind = read(text, column="Spd*m", units="m/s", missing=[88, "ice"])
    np.testing.assert_array_equal(wind, [[8, np.nan], [np.nan, 6]])
    assert wind["height"].values.tolist() == [80, 40]
    with pytest.warns(DataWarning, match="gust"):
        read(text, column="spd80mmax", units="m/s")
    with pytest.raises(InputError, match=r"no column 'Spd60m'.*Spd80m"):
        read(text, column="Spd60m", units="m/s")


def test_another_script(read):
    content = "date,Мурманск,Архангельск\n2020-01-01,1,2\n2020-01-02,2,3\n".encode("cp1251")
    assert read(content, units="m/s", encoding="cp1251")["site"][0] == "Мурманск"
    with pytest.warns(DataWarning, match="encoding"):
        read(content, units="m/s")


def test_workbooks(tmp_path):
    path, speeds = tmp_path / "book.xlsx", frame("10min")
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="About")
        speeds.to_excel(book, sheet_name="Mast", startrow=2, startcol=1)
    xr.testing.assert_allclose(read_wind(path, units="m/s"), as_wind(speeds))
    with pd.ExcelWriter(path, mode="a") as book:
        (2 * speeds).to_excel(book, sheet_name="Other")
    with pytest.raises(InputError, match="'Mast', 'Other'"):
        read_wind(path, units="m/s")
    xr.testing.assert_allclose(read_wind(path, units="m/s", sheet="Other"), as_wind(2 * speeds))


@pytest.mark.parametrize(
    "text",
    [
        "site,lat,lon,height\nA,53.5,-8.25,10\nB,0,0,10\n",
        "Our stations\n\nLongitude (°E);Station;Latitude;Height [m]\n−8,25;a;53,5;10\n",
        "code\tname\tlat\tlon\theight\nA\tHill\t53.5 N\t8.25°W\t10\n",
        ",lat,lon (W),height\nA,53.5,8.25,10\n",
        ",lat,lon (W),height\nA,53.5,8.25 W,10\n",
    ],
)
def test_stations_tables(read, tmp_path, text):
    (tmp_path / "stations.csv").write_text(text, encoding="utf-16")
    wind = read("date,A (m/s)\n2020-01-01,1\n2020-01-02,2", stations=tmp_path / "stations.csv")
    assert [wind[field].item() for field in ("lat", "lon", "height")] == [53.5, -8.25, 10]


def test_feet_and_degrees_west_are_converted_in_every_kind_of_table(read):
    wide = "date,A (m/s)\n2020-01-01,1\n2020-01-02,2"
    table = pd.DataFrame({"lat": 53, "lon (W)": 8.25, "height (ft)": 100}, ["A"])
    long = "date,lat,lon (W),height (ft),speed (m/s)\n"
    long += "2020-01-01,53,8.25,100,1\n2020-01-02,53,8.25,100,2"
    for wind in (read(wide, stations=table), read(long)):
        assert [wind["lon"].item(), wind["height"].item()] == pytest.approx([-8.25, 30.48])
    with pytest.raises(InputError, match=r"'lon \(W\)'.*Drop their signs"):
        read(wide, stations=table.assign(**{"lon (W)": -8.25}))


def test_several_files_are_other_years_or_other_sites(tmp_path):
    speeds = frame(rows=96).fillna(1).set_axis(["speed (m/s)", "b", "c"], axis=1)
    with zipfile.ZipFile(tmp_path / "parts.zip", "w") as archive:
        archive.writestr("README.txt", "Two parts of one record.")
        archive.writestr("1.csv", speeds.iloc[:50, :1].to_csv())
        archive.writestr("2.csv", speeds.iloc[45:, :1].to_csv())
    np.testing.assert_allclose(read_wind(tmp_path / "parts.zip"), speeds.iloc[:, :1])

    speeds.iloc[:, :1].to_csv(tmp_path / "north.csv")
    (speeds.iloc[:, :1] + 1).resample("D").mean().to_csv(tmp_path / "south.csv")
    wind = read_wind(tmp_path / "*.csv")
    assert wind["site"].values.tolist() == ["north", "south"]
    np.testing.assert_allclose(wind.diff("site")[1:], 1)
    assert "averaged over 1 day" in wind.attrs["history"]


def test_the_size_limit_holds_for_archives(read, monkeypatch):
    content, archive = frame(rows=500).to_csv().encode(), io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as members:
        members.writestr("a.csv", content)
    monkeypatch.setattr(sources, "MAX_BYTES", len(content) - 1)
    for packed in (content, gzip.compress(content), archive.getvalue()):
        with pytest.raises(InputError, match="limit"):
            read(packed, units="m/s")


def test_paths_that_are_no_files(tmp_path):
    for path, message in ((tmp_path / "no.csv", "no file"), (tmp_path, "folder"), (3, "path")):
        with pytest.raises(InputError, match=message):
            read_wind(path)


def test_a_name_may_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~$mast.xlsx").write_bytes(b"\x05owner")
    with pytest.raises(InputError, match=r"~\$mast\.xlsx has no rows"):
        read_wind("~$mast.xlsx")


def test_bzip2_at_any_level(read):
    assert read(bz2.compress(b"date,A (m/s)\n2020-01-01,1\n2020-01-02,2", 1)).sum() == 3


def test_a_numpy_flag_and_a_blank_zone(read):
    text = "date,A (m/s)\n2020-01-01,1\n2020-01-02,88"
    assert read(text, missing=np.int64(88)).count() == 1
    with pytest.raises(InputError, match="not a time zone"):
        read(text, timezone="")
