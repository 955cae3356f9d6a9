import numpy as np
import pytest
from scipy import stats

from bayeswind import ExpertPrior
from bayeswind.errors import InputError

SPEED = "mean_speed"
STATED = ExpertPrior.from_quantiles(SPEED, {0.1: 6.2, 0.5: 7.0, 0.9: 7.9})
PANEL = ExpertPrior.pool(
    [
        ExpertPrior.from_estimate(SPEED, 14, 10, units="knots", name="=1+1"),
        ExpertPrior.from_chips(SPEED, [5, 6, 7, 8], [2, 5, 3], name="Met, Éireann"),
        ExpertPrior.from_range(SPEED, 6, 8, family="gamma"),
    ],
    [1, 2, 1],
    method="log",
).robust(0.05)
X = np.linspace(4, 10, 7)


@pytest.mark.parametrize("suffix", [".toml", ".csv"])
@pytest.mark.parametrize("prior", [STATED, PANEL])
def test_round_trip(tmp_path, prior, suffix):
    path = tmp_path / f"prior{suffix}"
    prior.save(path)
    again = ExpertPrior.parse(str(path))
    np.testing.assert_allclose(again.logpdf(X), prior.logpdf(X), rtol=1e-9)
    assert [m.name for m in again.members] == [m.name for m in prior.members]
    assert "\n=" not in path.read_text(encoding="utf-8")


def test_a_distribution_needs_toml(tmp_path):
    prior = ExpertPrior.from_distribution(SPEED, stats.gamma(100, scale=0.07))
    with pytest.raises(InputError, match=r"as \.toml"):
        prior.save(tmp_path / "a.csv")
    prior.save(tmp_path / "a.toml")
    assert ExpertPrior.load(tmp_path / "a.toml") == prior


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.toml", 'quantity = "mean_speed"\nquantiles = {0.1 = 6.2, 0.5 = 7, 0.9 = 7.9}'),
        ("a.toml", '[[experts]]\nquantity="mean_speed"\nquantiles={P90=6.2, P50=7, P10=7.9}'),
        (
            "a.csv",
            "sep=,\nPanel\nquantity,probability,value,notes,\n,,[km/h],,\n"
            "mean_speed,0.1,22.32,low,\n,0.5,25.2,,\n,0.9,28.44,,\n",
        ),
        ("a.csv", "\ufeffQuantity;Probability;Value\nmean_speed;0,1;6,2\n;50%;7\n\n;P10;7,9\n"),
    ],
)
def test_files_as_people_write_them(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    np.testing.assert_allclose(ExpertPrior.load(tmp_path / name).logpdf(X), STATED.logpdf(X))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", None, "No such file"),
        ("a.txt", "", "must end in"),
        ("a.toml", "quantity = ", "not valid TOML"),
        ("a.toml", 'quantity="mean_speed"\nrange=[6,8]', "needs `probability`"),
        ("a.toml", 'quantity="mean_speed"\nvalue=7\npercent=5\nunit="mph"', "Unknown key 'unit'"),
        ("a.toml", 'quantity="mean_speed"\ndistribution="describe"\nparameters={}', "no contin"),
        ("a.toml", 'quantity="mean_speed"\n[[experts]]\nname="B"\nquantiles=3', "B: Give"),
        ("a.csv", "a,b\n1,2", "columns quantity, probability, value"),
        ("a.csv", "quantity,probability,value,unit\nmean_speed,0.1,6,mph", "columns must be"),
        ("a.csv", "quantity,probability,value\nmean_speed,0.1,6\nTotal,1.5,7", "Line 3.*1.5"),
        ("a.csv", "quantity,probability,value\nmean_speed,0.1,six", "Line 2: The value"),
        ("a.csv", "quantity,probability,value\nmean_speed,0.1,6\n,0.1,7", "Line 3.*twice"),
    ],
)
def test_bad_files_are_named(tmp_path, name, text, message):
    if text is not None:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        ExpertPrior.load(tmp_path / name)
