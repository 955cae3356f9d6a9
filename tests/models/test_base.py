import pytest

from bayeswind.errors import InputError
from bayeswind.models.base import interval_ends


def test_an_interval_has_equal_tails():
    assert interval_ends(0.8) == pytest.approx((0.1, 0.9))


@pytest.mark.parametrize("interval", [95, "95%", None, float("nan")])
def test_an_interval_that_is_no_probability_is_refused(interval):
    with pytest.raises(InputError, match="between 0 and 1"):
        interval_ends(interval)
