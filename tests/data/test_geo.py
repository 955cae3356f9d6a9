import numpy as np
import pytest

from bayeswind import InputError
from bayeswind.data.geo import distances_km, great_circle_km, has_positions, map_longitudes


def test_known_distances():
    assert great_circle_km(0, 0, 90, 0) == pytest.approx(10_007.6, abs=0.1)
    assert great_circle_km(0, 179.5, 0, -179.5) == pytest.approx(111.2, abs=0.1)
    assert great_circle_km(60, 0, 60, 1) == pytest.approx(55.6, abs=0.1)


def test_distances_between_sites(ireland):
    np.testing.assert_array_equal(distances_km(ireland[:, 3], ireland), distances_km(ireland)[[3]])
    assert not has_positions(ireland.drop_vars("lon"))
    with pytest.raises(InputError, match="position"):
        distances_km(ireland.drop_vars("lon"))


def test_a_map_is_in_one_piece_across_either_seam():
    assert map_longitudes([359.5, 0.5, -1]).tolist() == [-0.5, 0.5, -1]
    assert map_longitudes([179, -179]).tolist() == [179, 181]
    assert map_longitudes([351], beside=[-8, -7]).tolist() == [-9]
