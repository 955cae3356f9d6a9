import numpy as np
import pandas as pd
import pytest

import bayeswind as bw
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
