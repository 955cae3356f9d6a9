import subprocess
import sys
import time

import pytest

import bayeswind as bw
from bayeswind.cli.options import Workers
from bayeswind.cli.workers import executor

MAST = "assess mast.csv --column Spd80mN --references era5.nc"


@pytest.mark.parametrize("words", ["--help", "assess --help"])
def test_help_imports_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-m", "bayeswind", *words.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "Usage" in done.stdout and "typer" in imported
    assert not imported & {"numpy", "pandas", "xarray", "pymc"}


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("asses", "No such command"),
        ("assess", "Missing argument"),
        (f"{MAST} --lat north", "--lat"),
        (f"{MAST} --lat 55", "both --lat and --lon"),
        (f"{MAST} --lat 555 --lon 7", "-90 to 90"),
        ("assess absent.csv", "no file absent.csv"),
        ("assess mast.csv -c Gust -r era5.nc", "It has 'Spd80mN (m/s)'"),
        ("assess -c Spd80mN mast.csv -r era5.nc network.csv", "--reference-units"),
        ("assess -q mast.csv -c Spd80mN --references=era5.nc network.csv", "--reference-units"),
        ("assess -c Spd80mN -r network.csv mast.csv", "--reference-units"),
        ("assess hub_height.csv", "no file hub_height.csv"),
        ("assess mast.csv -c air_density", "no column 'air_density'"),
        ("assess mast.csv -c Spd80mN", "needs references"),
        ("assess mast.csv -c Spd80mN -r network.csv", "--reference-units"),
        ("assess mast.csv -c Spd80mN -r network.csv --reference-units m/s", "do not overlap"),
        ("assess network.csv -c SHA --units m/s -r network.csv", "--drop 'SHA'"),
        ("assess sites.csv --units m/s -r network.csv --report a.html", "a-{site}.html"),
        (f"{MAST} --drop nowhere", "--drop names"),
        (f"{MAST} --stations stations.csv", "names none of the sites"),
        (f"{MAST} --start 2030", "leave nothing"),
        (f"{MAST} --start 1/2/2016", "such as 2020-01-31"),
        (f"{MAST} --end 2016-07-05", "at least 14"),
        (f"{MAST} --model magic", "WeatherDrift"),
        (f"{MAST} --model fractional-arima --set colour=red", "order"),
        (f"{MAST} --turbine nothing", "IEA-3.4MW"),
        (f"{MAST} --losses 8%", "--turbine"),
        (f"{MAST} --turbine IEA-3.4MW --losses 8+-2%", "both numbers"),
        (f"{MAST} --shear steep", "--shear takes"),
        (f"{MAST} --prior windy", "prior"),
        (f"{MAST} --years soon", "--years"),
        (f"{MAST} --report mast.csv", "one of the inputs"),
        (f"{MAST} --save ./era5.nc", "one of the inputs"),
        (f"{MAST} --report a.pdf", ".html"),
        (f"{MAST} --report nowhere/a.html", "folder does not exist"),
        ("fit era5.nc --save era5.nc", "one of the inputs"),
        ("fit era5.nc", "'u10,v10', 'u100,v100'"),
        ("simulate era5.nc", "not a saved"),
        ("forecast absent.nc", "absent.nc"),
    ],
)
def test_bad_input_gets_status_2_and_one_line(run, folder, line, reason):
    before = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert reason in err
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == before


def test_ctrl_c_is_no_traceback(run, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(bw.datasets, "ireland", interrupt)
    status, out, err = run("demo")
    assert (status, out, err.strip()) == (130, "", "Interrupted.")


def test_ctrl_c_stops_running_workers():
    with pytest.raises(KeyboardInterrupt), executor(Workers(jobs=2)) as pool:
        assert pool.submit(abs, -1).result() == 1
        running = pool.submit(time.sleep, 300)
        raise KeyboardInterrupt
    assert running.exception() is not None
