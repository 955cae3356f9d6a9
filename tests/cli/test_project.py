import hashlib
import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

import bayeswind as bw

SAVED = Path(__file__).parents[1] / "storage" / "version1" / "result.nc"
START = 'site = "mast.csv"\ncolumn = "Spd80mN"\nreferences = ["era5*.nc"]\n'


@pytest.fixture
def calls(monkeypatch):
    """What `assess` was called with. Nothing is sampled."""
    seen, result = [], bw.load(SAVED)
    monkeypatch.setattr(bw, "assess", lambda *data, **given: seen.append((data, given)) or result)
    return seen


@pytest.fixture
def project(folder, tmp_path):
    """Write a project beside its data, away from the working folder, whose name is no pattern."""
    (home := tmp_path / "hill [2]").mkdir()
    shutil.copy(folder / "mast.csv", home / "mast.csv")
    shutil.copy(folder / "era5.nc", home / "era5-a.nc")

    def write(text):
        (home / "project.toml").write_text(text, encoding="utf-8-sig")  # as Notepad may
        return str(home / "project.toml")

    return write


def test_a_project_is_its_command_line(run, calls, project):
    path = project(
        START
        + """
        lat = 55.5
        lon = 7.9
        start = 2016-07-10
        turbine = "IEA-3.4MW"
        hub_height = 100
        height = 80
        shear = [0.2, 0.03]
        years = [5, 25]
        clean = false
        site-change = false
        target_accept = 0.9
        quiet = true
        model = "FractionalARIMA"
        set = { order = [1, 0] }
        prior = "expert.toml"
        speed-uncertainty = 0.02
        report = ["out.json"]

        [losses]
        wakes = "8%+-2%"
        icing = [0.01, 0.005]
        """
    )
    home = Path(path).parent
    bw.ExpertPrior.from_range("mean_speed", 6, 9).save(home / "expert.toml")
    assert run("assess", path).status == 0
    line = (
        "assess mast.csv -c Spd80mN -r era5.nc --lat 55.5 --lon 7.9 --start 2016-07-10 "
        "-t IEA-3.4MW --hub-height 100 --height 80 --shear 0.2+-0.03 --years 5,25 --no-clean "
        "--no-site-change --target-accept 0.9 "
        "-q --seed 1 -m FractionalARIMA --set order=1,0 --speed-uncertainty 2% "
        "--loss wakes=8%+-2% --loss icing=1%+-0.5% --prior"
    )
    assert run(line, str(home / "expert.toml")).status == 0
    (data, given), (other_data, other_given) = calls
    for one, other in zip(data, other_data, strict=True):
        xr.testing.assert_equal(one, other)
    assert given.pop("turbine").name == other_given.pop("turbine").name
    assert given == other_given
    assert (given["site_change"], given["target_accept"]) == (False, 0.9)
    assert json.loads((home / "out.json").read_text())["inputs"] == {
        name: hashlib.sha256((home / name).read_bytes()).hexdigest()
        for name in ("mast.csv", "era5-a.nc", "expert.toml", "project.toml")
    }


def test_the_command_line_overrules_the_project(run, calls, project):
    path = project(START + 'seed = 5\nturbine = "IEA-3.4MW"\nlosses = { wakes = 0.1 }\n')
    assert run("assess --seed=7 --loss icing=2% -cSpd60mN", path).status == 0
    (site, _), given = calls[0]
    assert (given["seed"], given["losses"], site["height"]) == (7, {"icing": 0.02}, 60)


def test_a_project_overrules_a_masts_sensors(run, calls, project):
    path = project(
        'site = "logger.csv"\nunits = "m/s"\n[sensor]\nSpd60mS = "off"\nSpd40mN = { boom = 10 }'
    )
    bw.datasets.demo_logger().to_csv(Path(path).with_name("logger.csv"))
    assert run("assess", path).status == 0
    sensors = calls[0][0][0].sensors
    assert "Spd60mS" not in sensors.index and sensors.loc["Spd40mN", "boom"] == 10


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("seed = 1", "names no site"),
        (START + "hub_heigth = 90", "Did you mean hub-height?"),
        (START + "hub_height = 90\nhub-height = 100", "hub-height is given twice"),
        (START + "hub_height = [90, 100]", "takes one value"),
        (START + 'hub_height = "tall"', "--hub-height"),
        (START + 'json = "yes"', "true or false"),
        (START + "losses = [0.08, 0.02]", "Name each"),
        (START + "[losses]\nwakes = 0.08\nshear = 0.2", "shear stands under [losses]"),
        (START + "[turbine]\nsize = 3", "not a table"),
        (START + 'turbine = "network.csv"', "hill [2]"),
        (START + 'report = "mast.csv"', "one of the inputs"),
        (r'site = "C:\data\mast.csv"', "line 1"),
    ],
)
def test_a_bad_project_gets_one_line(run, calls, project, text, reason):
    status, out, err = run("assess", project(text))
    assert (status, out, err.count("\n"), calls) == (2, "", 1, [])
    assert reason in err
