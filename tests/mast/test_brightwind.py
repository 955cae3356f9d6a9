"""brightwind's demonstration files as they are, against figures from a separate NumPy analysis."""

from pathlib import Path

import pytest

from benchmarks import mast as study
from benchmarks.peers import ask
from tests.mast.doubles import read


@pytest.fixture(scope="module")
def folder():
    if (answer := ask("brightwind_files")) is None:
        pytest.skip("brightwind is not in the peers' environment")
    return Path(answer["folder"])


def test_shear_turbulence_and_density_after_the_cleaning_file(folder):
    options = {"metadata": folder / study.METADATA, "exclude": folder / study.CLEANING}
    figures = study.figures(read(folder / study.DATA, **options))
    assert list(figures.values()) == pytest.approx([0.122, 0.122, 0.162, 1.185], abs=0.002)


def test_faults_are_found_without_the_cleaning_file(folder):
    found = study.detection(read(folder / study.DATA, units="m/s"), folder)
    assert found["failed sensors found"] == 3 and found["icing spells found"] >= 6
    assert found["other values flagged, %"] < 1


def test_a_floating_lidar(folder):
    mast = read(folder / "demo_floating_lidar_data.csv", units="m/s")
    assert list(mast.wind["height"]) == [50, 40] and mast.faults.empty
    assert mast.sensors["shadow"].isna().all() and mast.has_shear
