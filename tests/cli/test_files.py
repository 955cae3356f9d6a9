import contextlib
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.cli import main
from bayeswind.data.cleaning import clean


class Handed(BaseException):
    """Stops a command at the point where it would sample."""


@pytest.fixture
def handed(run, monkeypatch, tmp_path):
    """Run `assess` on a site's speeds, and return them as they would be modelled."""

    def stop(site, references, **arguments):
        raise Handed(clean(site, exclude=arguments["exclude"])[0].to_pandas().iloc[:, 0])

    def runner(speeds, period, options):
        speeds.rename("speed (m/s)").rename_axis("time").to_csv(tmp_path / "site.csv")
        (tmp_path / "out.csv").write_text(f"start,end\n{period}\n")
        with pytest.raises(Handed) as caught:
            run(
                f"assess {options}",
                "--exclude",
                str(tmp_path / "out.csv"),
                str(tmp_path / "site.csv"),
            )
        return caught.value.args[0]

    monkeypatch.setattr(bw, "assess", stop)
    return runner


@pytest.mark.parametrize(("step", "first"), [("D", "2020-01-02"), ("h", "2020-01-02 05:00")])
def test_periods_move_to_utc_only_if_the_data_do(handed, step, first):
    speeds = pd.Series(np.resize([4.0, 6.0], 72), pd.date_range("2020", periods=72, freq=step))
    site = handed(speeds, "2020-01-02,2020-01-02", "--timezone=-05:00")
    assert site.isna().idxmax() == pd.Timestamp(first)


def test_faults_and_periods_go_before_days_are_averaged(handed):
    speeds = pd.Series(np.resize([4.0, 6.0], 72), pd.date_range("2020", periods=72, freq="h"))
    speeds.iloc[[2, 3]], speeds.iloc[46:50] = 120, [0.1, 0.2, 0.1, 0.2]
    site = handed(speeds, "2020-01-02 22:00,2020-01-03 01:00", "--min-coverage 0.5")
    assert site.tolist() == [5, 5, 5]


def test_a_closed_pipe_does_not_cost_the_report(folder, tmp_path, monkeypatch):
    result = bw.load(Path(__file__).parents[1] / "storage" / "version1" / "result.nc")
    monkeypatch.setattr(bw, "assess", lambda *_, **__: result)
    reader, writer = os.pipe()
    os.close(reader)
    words = ["assess", str(folder / "hourly.csv"), "--json", "--report", str(tmp_path / "a.csv")]
    with (
        os.fdopen(writer, "w", buffering=1) as pipe,
        contextlib.redirect_stdout(pipe),
        contextlib.suppress(SystemExit),
    ):
        main(words)
    assert "mean_speed" in set(pd.read_csv(tmp_path / "a.csv")["quantity"])


@pytest.mark.parametrize(("option", "level"), [("", 100), ("--height 12", 10)])
def test_height_chooses_the_references_level(run, monkeypatch, option, level):
    def stop(site, references, **arguments):
        raise Handed(references["height"].values)

    monkeypatch.setattr(bw, "assess", stop)
    with pytest.raises(Handed) as caught:
        run(f"assess hourly.csv --references era5.nc {option}")
    assert (caught.value.args[0] == level).all()
