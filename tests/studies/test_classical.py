import numpy as np
import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.studies.classical import classical_table, fit_line

# From brightwind 2.7.0, as `python -m benchmarks.classical` prints them.
BRIGHTWIND = {
    ("NW", "least squares"): (0.95379, -0.13488, 0.84582, 7.60270, 518),
    ("NW", "orthogonal"): (1.04038, -0.82832, 0.83885, 7.61172, 518),
}


def test_the_demonstration_mast_agrees_with_brightwind():
    mast = bw.datasets.demo_mast().sel(site=["Spd80mN"])
    table = classical_table(mast, bw.datasets.demo_reanalysis())
    for row, theirs in BRIGHTWIND.items():
        ours = table.loc[row, ["slope", "offset", "r2", "mean_speed", "days"]]
        assert list(ours) == pytest.approx(theirs, rel=1e-3)
    # The mast runs on for five months after the nodes end.
    assert set(table["end"]) == {pd.Timestamp("2017-06-30")}


@pytest.mark.parametrize("slope", [0.3, 2.5, -1.5])
def test_each_line_has_its_defining_property(slope):
    rng = np.random.default_rng(0)
    x = rng.gamma(4, 2, 300)
    y = 40 + slope * x + rng.normal(0, 2, 300)
    assert fit_line(x, y, "least squares")[:2] == pytest.approx(np.polyfit(x, y, 1))
    assert fit_line(x, y, "least squares").r2 == pytest.approx(np.corrcoef(x, y)[0, 1] ** 2)
    main_axis = np.linalg.svd(np.column_stack([x - x.mean(), y - y.mean()]))[2][0]
    assert fit_line(x, y, "orthogonal").slope == pytest.approx(main_axis[1] / main_axis[0])
    predicted = fit_line(x, y, "variance ratio").at(x)
    assert (predicted.mean(), predicted.std()) == pytest.approx((y.mean(), y.std()))


def test_a_reference_that_misses_the_campaign_has_no_line(ireland):
    references = ireland.sel(site=["MAL", "CLA"]).copy()
    references.loc["1973", "MAL"] = np.nan
    references.loc["1973-01", "CLA"] = np.nan
    table = classical_table(ireland.sel(site=["BEL"], time="1973"), references)
    assert table.loc["MAL", "mean_speed"].isna().all()
    assert list(table["days"]) == [334] * 3 + [0] * 3
    assert table.loc[("CLA", "orthogonal"), "start"] == pd.Timestamp("1973-02-01")
