from tests.assessment.conftest import campaign, neighbours, plain, run, with_turbine  # noqa: F401
