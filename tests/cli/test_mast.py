import json

import pytest
import yaml

import bayeswind as bw

LOGGER = "assess logger.csv --units m/s --references node.csv --seed 1 --draws 100 --chains 2"


@pytest.fixture(scope="module", autouse=True)
def files(folder):
    table = bw.datasets.demo_logger()
    table.to_csv(folder / "logger.csv")
    table.filter(like="Spd").to_csv(folder / "cups.csv")
    node = bw.datasets.demo_reanalysis(hourly=True).sel(site="NE", time=slice("2015", None))
    columns = node.to_dataframe()[["wind_speed", "direction"]]
    columns.set_axis(["WS50m_m/s", "WD50m_deg"], axis=1).to_csv(folder / "node.csv")
    (folder / "visit.csv").write_text("sensor,start,end\nSpd40mN,2016-12-01,2016-12-02\n")


def test_a_whole_mast_needs_no_column(run, folder):
    told = run(
        f"{LOGGER} --turbine IEA-3.4MW --lat 53 --lon -6 --name Hill --exclude visit.csv --json "
        "--sensor Spd60mS=off --sensor Dir38mS:offset=3 --end 2016-12-30 --timezone +01:00 "
        "--export site.tab --export site.yaml --climate P90 --sectors 16"
    ).json
    assert told["site"] == "Hill" and told["campaign"]["end"] == "2016-12-30"
    assert "Spd60mS" not in told["mast"]["sensors"] and abs(told["vane_offset"]) < 20
    assert "Dropped as excluded: 288 value(s) of 'Spd40mN'." in told["read"]
    lines = (folder / "site.tab").read_text().splitlines()
    assert lines[:3] == ["Hill: long-term wind, P90", "53.00000 -6.00000 110.00", "16 1.00 0.00"]
    resource = yaml.safe_load((folder / "site.yaml").read_text())["wind_resource"]
    assert resource["density"]["data"] == pytest.approx(told["settings"]["air_density"], abs=1e-4)
    assert 0.08 < min(resource["turbulence_intensity"]["data"]) < 0.16


def test_metadata_name_the_sensors(run, folder):
    def point(name, kind, height):
        return {"name": name, "measurement_type_id": kind, "height_m": height}

    points = [point("Spd80mN", "wind_speed", 83), point("Dir38mS", "wind_direction", 38)]
    about = {"measurement_location": [{"name": "Moor", "measurement_point": points}]}
    (folder / "mast.json").write_text(json.dumps(about))
    told = run(f"{LOGGER} --metadata mast.json --export hours.csv --export-draws 2 --json").json
    assert told["site"] == "Moor" and told["settings"]["height"] == 83
    assert (folder / "hours.csv").read_text().startswith("time,speed_1,speed_2,direction_1,")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{LOGGER} --export site.txt", "must end in one of .tab"),
        (f"{LOGGER} --export logger.csv", "is one of the inputs"),
        (f"{LOGGER} --export a.tab --climate P0", "such as 'P90'"),
        (f"{LOGGER} --climate P90", "go with --export"),
        (f"{LOGGER} --sensor Spd80mN", "NAME=off"),
        (f"{LOGGER} --mast --column Spd80mN", "Leave out --column"),
        (f"{LOGGER} --sensor T2m:kind=speed,height=-1", "height of T2m"),
        (f"{LOGGER.replace('logger', 'cups')} --export a.tab", "has no direction"),
        ("assess logger.csv -r node.csv", "--units"),
    ],
)
def test_bad_requests_are_refused_before_sampling(run, line, message):
    status, out, err = run(line)
    assert status == 2 and not out and message in err
