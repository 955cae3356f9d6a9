import warnings

import pytest

import bayeswind as bw
from bayeswind.errors import DataWarning
from tests.assessment.doubles import Regression


@pytest.fixture(scope="session")
def campaign(ireland):
    return ireland.sel(site="BEL", time=slice("1973-04-08", "1974-04-07")).drop_vars(
        "height", errors="ignore"
    )


@pytest.fixture(scope="session")
def neighbours(ireland):
    return ireland.sel(site=["CLA", "SHA", "CLO"], time=slice("1970", "1976"))


@pytest.fixture(scope="session")
def run(campaign, neighbours):
    """`assess` on the closed-form model; warnings about the records stay on the result."""

    def assess(site=campaign, references=neighbours, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            defaults = {"model": Regression(), "seed": 1, "draws": 500}
            return bw.assess(site, references, **defaults | options)

    return assess


@pytest.fixture(scope="session")
def plain(run):
    return run()


@pytest.fixture(scope="session")
def with_turbine(run):
    return run(turbine="IEA-3.4MW", height=10, shear=(0.1, 0.02), losses={"wakes": (0.1, 0.02)})
