import hashlib
import json
import re
import warnings

import pandas as pd
import pytest

import bayeswind as bw

QUICK = "--seed 1 --draws 100 --tune 150 --chains 2"
SITES = f"assess sites.csv --units m/s --references network.nc {QUICK}"


@pytest.fixture(scope="module")
def network(run):
    return run(f"fit network.csv --units m/s --stations stations.csv -o network.nc --json {QUICK}")


def test_demo_holds_the_truth(run):
    answer = run(f"demo --json {QUICK}").json
    speed = answer["summary"]["mean_speed"]
    assert answer["campaign"]["days"] == 320
    assert speed["lower"] < answer["true_mean_speed"] < speed["upper"]
    assert answer["true_mean_speed"] == pytest.approx(6.75, abs=0.005)


def test_from_a_logger_export_and_a_download_to_a_report(run, folder):
    (folder / "icing.csv").write_text("sensor,start,end\nSpd,2016-07-01,2016-07-02\n")
    done = run(
        "assess mast.csv --column Spd*mN --references era5.nc --lat 55.5 --lon 7.9 --json "
        "--turbine IEA-3.4MW --hub-height 100 --losses wakes=8%+-2% --speed-uncertainty 2% "
        "--exclude icing.csv --name Hill --report hill.html --report hill.json "
        f"--no-held-out -o hill.nc {QUICK}",
        "--prior",
        "mean_speed: 6 to 9 @ 90%",
    )
    answer = done.json
    assert 7.2 < answer["summary"]["mean_speed"]["mean"] < 8.4
    assert answer["campaign"] == {"start": "2016-07-03", "end": "2016-09-30", "days": 90}
    assert "annual_energy" in answer["summary"] and answer["prior"]
    assert "'u100'" in done.err and "Sampling" in done.err and "coverage" in answer["read"][1]
    page = (folder / "hill.html").read_text(encoding="utf-8")
    for name in ("mast.csv", "era5.nc", "icing.csv"):
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() in page
    for change, name in (
        (True, "With the site&#39;s own change"),
        (False, "The site as it stands"),
    ):
        one = bw.load(folder / "hill.nc").with_site_change(change).summary().loc["mean_speed"]
        assert f"{one.lower:.2f} – {one.upper:.2f}" in re.search(f"<td>{name}<.*?</tr>", page)[0]
    assert "Correlation over the campaign" in page
    assert "Hill" in page and "left out as asked" in page and "left out as" not in done.err
    assert json.loads((folder / "hill.json").read_text())["summary"] == answer["summary"]
    assert bw.load(folder / "hill.nc").to_dict()["summary"] == answer["summary"]


def test_a_saved_fit_gives_the_librarys_answer(run, folder, network):
    assert network.json["sites"] == ["VAL", "SHA", "BIR", "MUL"]
    status, out, err = run(f"{SITES} --column CLA --quiet --full")
    assert status == 0 and "Sampling the" not in err
    site = bw.read_wind(folder / "sites.csv", column="CLA", units="m/s")
    with warnings.catch_warnings(action="ignore", category=bw.errors.BayeswindWarning):
        result = bw.assess(
            site, bw.load(folder / "network.nc"), seed=1, draws=100, tune=150, chains=2
        )
    row = next(line.split() for line in out.splitlines() if line.startswith("mean_speed"))
    assert row[1] == f"{result.summary().loc['mean_speed', 'mean']:.2f}"
    assert "future_mean_speed[10]" in out

    def span(answer):
        return "{lower:.2f} to {upper:.2f}".format(**answer.summary().loc["mean_speed"])

    table, _, other = run(f"{SITES} --column CLA --no-site-change").out.partition("as it stands.")
    assert span(result.with_site_change(False)) in table and span(result) in other


def test_one_bad_site_does_not_lose_the_others(run, folder, network):
    status, out, err = run(f"{SITES} --report all.csv --save each-{{site}}.nc")
    assert status == 2 and "flat" in err.splitlines()[-1]
    assert "CLA" in out and "=1+1" in out
    assert set(pd.read_csv(folder / "all.csv")["site"]) == {"CLA", "'=1+1", "flat"}
    assert bw.load(folder / "each-_1+1.nc").name == "=1+1"


def test_a_cluster_gives_the_serial_answer(run, network):
    distributed = pytest.importorskip("distributed")
    line = f"{SITES} --column CLA --column =1+1 --json"
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **local
    ) as cluster:
        remote = run(line, "--scheduler", cluster.scheduler_address)
    assert remote.json == run(line).json
