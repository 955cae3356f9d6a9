import pytest

from bayeswind import ExpertPrior
from bayeswind.errors import InputError


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("mean_speed: 10%=6.2, 50%=7, 90%=7.9", {0.1: 6.2, 0.5: 7, 0.9: 7.9}),
        ("mean_speed:0.1=6.2,0.9=7.9", {0.1: 6.2, 0.9: 7.9}),
        ("Mean speed: P90 = 6.2 m/s; median = 7 m/s", {0.1: 6.2, 0.5: 7}),
        ("power_density: 300 to 500 W/m2 @ 80%", {0.1: 300, 0.9: 500}),
        ("mean_speed=6..8@0.5", {0.25: 6, 0.75: 8}),
        ("annual_energy: 10 GWh ± 20% @ 90%", {0.05: 8000, 0.5: 10000, 0.95: 12000}),
        ("mean_speed: 7+-10%", {0.15865: 6.3, 0.5: 7, 0.84135: 7.7}),
    ],
)
def test_statements(text, stated):
    assert ExpertPrior.parse(text).stated == pytest.approx(stated)


def test_robust():
    plain = ExpertPrior.from_range("mean_speed", 6, 8)
    assert ExpertPrior.parse("mean_speed: 6-8 @ 90%, robust") == plain.robust()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("7", "Cannot read"),
        ("wind: 7 +- 10%", "one of mean_speed"),
        ("mean_speed: 6 to 8", "how probable"),
        ("mean_speed: 7 +- 0.5", "Cannot read"),
        ("mean_speed: 10%=6,2, 90%=7,9", "Cannot read"),
        ("mean_speed: 10%=6 knots, 90%=8 m/s", "mixes units"),
        ("mean_speed: 10%=6, 10%=7, 90%=8", "twice"),
    ],
)
def test_unclear_statements(text, message):
    with pytest.raises(InputError, match=message):
        ExpertPrior.parse(text)
