import contextlib
import io
import re
from pathlib import Path

import pytest

import bayeswind as bw
from bayeswind.cli import console, main

SAVED = Path(__file__).parents[1] / "storage" / "version1" / "result.nc"


@pytest.fixture
def result(monkeypatch):
    result = bw.load(SAVED)
    monkeypatch.setattr(bw, "assess", lambda *_, **__: result)
    return result


def test_the_answer_is_a_few_figures_in_words(run, result):
    status, out, _ = run("assess hourly.csv --interval 0.8")
    summary = result.summary(0.8)
    speed, p90 = summary.loc["mean_speed"], summary.loc["future_annual_energy[10]", "P90"]
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0 and len(lines) < 16 and "future_" not in out
    figures = f"{speed.P50:.2f} {speed.lower:.2f} to {speed.upper:.2f} {speed.P90:.2f}"
    assert f"Mean speed (m/s) long term {figures}" in lines
    assert re.search(rf"Net annual energy.*next 10 years.* {round(p90, -1):,.0f}\s", out)
    assert all(name in run("assess hourly.csv --full").out for name in summary.index)


@pytest.mark.parametrize("code_page", ["cp437", "cp1251", "cp1252", "cp932", "ascii"])
def test_a_windows_code_page_shows_everything_legibly(folder, result, code_page):
    out, err = (io.TextIOWrapper(io.BytesIO(), code_page) for _ in range(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        assert main(["assess", "--help"]) == main(["assess", str(folder / "hourly.csv")]) == 0
        assert main(["assess", "Łódź 風.csv"]) == 2
        with console.session():
            print("0.14 ± 0.06 ≥ −1")
    for stream in (out, err):
        stream.seek(0)
    shown = out.read()
    assert re.search(r"Power density \(W/m[²2]\)", shown)
    assert re.search(r"0.14 (±|\+-) 0.06 (≥|>=) [-−－]1", shown)
    assert re.search(r"\\u0141[oó]dz (風|\\u98a8)\.csv", err.read())


@pytest.mark.parametrize("command", ["demo", "assess", "backtest", "fit", "simulate", "forecast"])
def test_every_option_has_a_topic(run, command):
    out = run(f"{command} --help").out
    assert re.findall(r"--[\w-]+", out.partition("\nOther:")[2]) == ["--help"]
    assert "Model and sampler:" in out
