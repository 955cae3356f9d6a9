import io
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.errors import InputError
from bayeswind.plots import assessment, kinds, plot
from bayeswind.plots.style import labels, smooth_density
from bayeswind.plots.wording import rounded
from tests.assessment.doubles import Regression

SAVED = Path(__file__).parents[1] / "storage" / "version1"
# Read as mathtext, these names would raise when drawn.
SITE, REFERENCE = r"<b>$\nope$", r"_$x^^$"
pytestmark = pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")


@pytest.fixture(scope="module")
def result(ireland):
    wind = ireland.sel(site=["BEL", "CLA", "MAL"], time=slice("1971", "1975"))
    wind = wind.assign_coords(site=[SITE, REFERENCE, "MAL"])
    return bw.assess(
        wind.sel(site=SITE, time=slice("1973-04-08", "1973-10-07")),
        wind.drop_sel(site=SITE),
        model=Regression(),
        prior=bw.ExpertPrior.from_range("mean_speed", 6, 8, name=SITE),
        speed_uncertainty={SITE: 0.02},
        seed=1,
        draws=200,
    )


@pytest.fixture(scope="module")
def fit():
    return bw.load(SAVED / "FractionalARIMA.nc")


def line(ax, start):
    return next(one for one in ax.lines if one.get_label().startswith(start))


@pytest.mark.parametrize("kind", [kind for kind in assessment.PLOTS if kind != "overview"])
def test_each_kind_draws_on_given_axes_and_changes_nothing_else(result, kind):
    settings, ax = dict(mpl.rcParams), mpl.figure.Figure((5, 3), dpi=30).add_subplot()
    options = {"priors": [result.prior]} if kind == "sensitivity" else {}
    assert result.plot(kind, ax=ax, **options) is ax
    ax.figure.savefig(io.BytesIO())
    assert ax.has_data()
    assert not plt.get_fignums()
    assert dict(mpl.rcParams) == settings


def test_names_are_shown_as_they_are(result):
    with mpl.rc_context({"svg.fonttype": "none"}):
        result.plot("scatter", reference=REFERENCE).figure.savefig(
            svg := io.StringIO(), format="svg"
        )
    assert r"&lt;b&gt;$\nope$, daily" in svg.getvalue()
    assert "_$x^^$, daily" in svg.getvalue()


def test_the_plots_show_the_summarys_numbers(result):
    summary = result.summary()
    ax = result.plot("posterior", quantity="power_density", years=10)
    for level in ("P50", "P90"):
        expected = summary.loc["future_power_density[10]", level]
        assert line(ax, level).get_xdata()[0] == pytest.approx(expected)
    values, chances = line(result.plot("exceedance"), "next year").get_data()
    assert np.interp(0.9, chances, values) == pytest.approx(
        summary.loc["future_mean_speed[1]", "P90"]
    )
    months = line(result.plot("record"), "measured").get_ydata()
    assert months[1] == pytest.approx(result.site.sel(time="1973-05").mean())


def test_several_panels(result):
    assert len(result.plot("overview").axes) == 4
    figure, grid = plt.subplots(2, 2)
    assert result.plot("overview", ax=grid) is figure
    assert all(ax.has_data() for ax in grid.flat)
    figure, ax = plt.subplots()
    assert sum(one.has_data() for one in result.plot("overview", ax=ax).axes) == 4
    with pytest.raises(InputError, match="4 panels"):
        result.plot("overview", ax=grid[0])


def test_a_fits_plots(fit):
    titles = [ax.get_title("left") for ax in fit.plot().axes]
    assert {"alpha", "beta", "d"} <= set(titles)
    ax = fit.plot("forecast", site="MAL", steps=5, draws=50, seed=2)
    expected = fit.forecast(5, draws=50, seed=2).sel(site="MAL").median("draw")
    np.testing.assert_allclose(line(ax, "median").get_ydata(), expected)
    shares, edges, _ = fit.plot("simulated", draws=3).patches[-1].get_data()
    assert shares @ np.diff(edges) == pytest.approx(100, abs=0.2)
    assert 0.5 < line(fit.plot("correlation"), "fitted").get_ydata()[0] <= 1


def test_a_models_own_kinds_join_the_general_ones():
    assert {"parameters", "loadings"} <= set(kinds(bw.load(SAVED / "LatentWind.nc")))


def test_a_priors_plots():
    prior = bw.ExpertPrior.from_range("mean_power", 900, 1500, 0.8, name=REFERENCE)
    np.testing.assert_allclose(
        line(prior.plot("cdf"), "stated").get_xydata(), [[900, 0.1], [1500, 0.9]]
    )
    ax = bw.ExpertPrior.pool([prior]).plot()
    ax.figure.canvas.draw()
    assert "(100%)" in ax.get_legend().get_texts()[0].get_text()


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("rose", {}, "Choose from: posterior"),
        ("posterior", {"quantity": "annual_energy"}, "one of mean_speed"),
        ("posterior", {"years": 7}, "horizons"),
        ("posterior", {"colour": "red"}, "takes quantity"),
        ("sensitivity", {}, "priors"),
        ("scatter", {"reference": "DUB"}, "MAL"),
        ("series", {"start": "2030"}, "no values"),
    ],
)
def test_bad_requests_leave_no_figure(result, kind, options, message):
    with pytest.raises(InputError, match=message):
        result.plot(kind, **options)
    assert not plt.get_fignums()


def test_other_objects_are_refused():
    with pytest.raises(InputError, match="type int"):
        plot(3)


def test_the_density_estimate_is_near_the_truth_despite_a_stray_draw():
    draws = np.append(stats.norm.ppf(np.linspace(0.0001, 0.9999, 4000)), 1e6)
    x, height = smooth_density(draws)
    np.testing.assert_allclose(height, stats.norm.pdf(x), atol=0.015)


@pytest.mark.parametrize(
    ("value", "quantity", "text"),
    [
        (7.004, "mean_speed", "7.00"),
        (0.4567, "capacity_factor", "45.7%"),
        (23.46, "mean_power", "23.5"),
        (1523.4, "mean_power", "1,523"),
        (13187.0, "annual_energy", "13,190"),
        (0.0, "annual_energy", "0"),
    ],
)
def test_rounding(value, quantity, text):
    assert rounded(value, quantity) == text


@pytest.mark.parametrize("sites", [1, 3])
def test_a_backtests_plots_show_its_scores(ireland, sites):
    wind = ireland.isel(site=slice(4), time=slice(1100))
    options = {"days": (30, 90), "sites": sites, "runs": 4, "draws": 50, "seed": 1}
    scores = bw.backtest(wind, model=Regression(), **options)
    expected = scores.summary().loc[(90, "Regression")]
    stated, held = line(scores.plot(), "Regression, 90").get_data()
    assert np.interp(0.8, stated, held) == pytest.approx(expected["coverage_80"])
    assert line(scores.plot("errors"), "Regression").get_ydata()[1] == expected["rmse"]


def test_long_names_keep_what_tells_them_apart():
    files = [f"MERRA-2_{node}_2000-01-01_2017-06-30" for node in ("NE", "SW")]
    assert labels([*files, "BEL"]) == ["MERRA-2_NE…", "MERRA-2_SW…", "BEL"]
    alike = labels([f"{end * 20}{middle}{end * 20}" for end, middle in ("a1", "a2", "b1")])
    assert len(set(alike)) == 3
    assert max(map(len, alike)) <= 30
