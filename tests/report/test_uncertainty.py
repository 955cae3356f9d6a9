import numpy as np
import pytest

import bayeswind as bw
from bayeswind.report import categories, uncertainty
from bayeswind.report.cells import Strong
from tests.assessment.doubles import Regression

pytestmark = pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")


@pytest.fixture(scope="module")
def run(ireland):
    wind = ireland.sel(site=["BEL", "CLA", "MAL"], time=slice("1971", "1975"))
    site, references = wind.sel(site="BEL", time="1973"), wind.drop_sel(site="BEL")
    fixed = {"model": Regression(spread=0.1), "seed": 1, "years": 10, "draws": 500}
    return lambda **options: bw.assess(site, references, **fixed, **options)


def share(text):
    return float(text.rstrip("%"))


def test_a_category_that_was_not_given_is_not_zero(run):
    rows = {name: cells for name, *cells in uncertainty.budget(run()).rows}
    for name in ("Measurement", "Horizontal extrapolation", "Plant performance"):
        assert rows[name] == ["not included", "", "not included"]
    assert rows["Vertical extrapolation"][0] == "none needed"
    assert not any(cell == "0.0%" for cells in rows.values() for cell in cells)


def test_the_categories_add_up_to_the_total(run):
    result = run(
        turbine="NREL-100kW",
        shear=(0.2, 0.02),
        speed_uncertainty={"anemometer": 0.02, "flow model": 0.03, "luck": 0.01},
        energy_uncertainty={"wakes": 0.04},
        losses={"wakes": (0.1, 0.018), "electrical": 0.02},
    )
    rows = uncertainty.budget(result).rows
    *groups, _, total = [row for row in rows if isinstance(row, Strong)]
    assert [row[0].partition(",")[0] for row in groups] == [*categories.CATEGORIES, "Other"]
    assert share(total[3]) == round(result.uncertainty(years=10).loc["total", "percent"], 1)
    for column in (1, 3):
        summed = np.linalg.norm([share(row[column]) for row in groups if row[column]])
        assert summed == pytest.approx(share(total[column]), rel=0.05)
    wakes = [share(row[3]) for row in rows if row[0] == "Wakes"]
    assert wakes == pytest.approx([4, 2], abs=0.15)
    assert ["Electrical, taken as exact", "", "", "not included"] in rows

    # The sensitivity is what 2% more speed does to the energy.
    less, more = (
        run(turbine="NREL-100kW", shear=0.2 + step / np.log(4)).summary().loc["mean_power", "mean"]
        for step in (-0.02, 0.02)
    )
    anemometer = next(row for row in rows if row[0] == "Anemometer")
    assert float(anemometer[2]) == pytest.approx(np.log(more / less) / 0.04, rel=0.05)


@pytest.mark.parametrize(
    ("name", "kind", "expected"),
    [
        ("speed uncertainty", "speed", categories.MEASUREMENT),
        ("Mast flow distortion", "speed", categories.MEASUREMENT),
        ("flow_model", "energy", categories.HORIZONTAL),
        ("power curve measurement", "energy", categories.PLANT),
        ("climate change", "speed", categories.PERIOD),
        ("hiccup", "speed", categories.OTHER),
        ("terrain", "loss", categories.PLANT),
    ],
)
def test_a_source_goes_by_its_name(name, kind, expected):
    assert categories.category({"name": name, "kind": kind}) == expected
