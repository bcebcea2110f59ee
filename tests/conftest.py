import pytest
from hypothesis import HealthCheck, settings

from orgdt import SetupError, tuning
from orgdt.ac import ac_solver_name
from orgdt.conic.models import check_backend

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ac_solver_name()  # tests mix both solvers in one process, where cyipopt must load before CBC


@pytest.fixture(params=["cbc", "highs", "gurobi"])
def backend(request, monkeypatch):
    """Each back end that loads here. CBC must."""
    monkeypatch.setenv("ORGDT_SOLVER", request.param)
    try:
        check_backend()
    except SetupError:
        if request.param == "cbc":
            raise
        pytest.skip(f"{request.param} is missing or unlicensed")
    return request.param


@pytest.fixture
def large(monkeypatch):
    """Any grid is searched as a large one is."""
    monkeypatch.setattr(tuning, "MEDIUM_GRID", 0)
    monkeypatch.setattr(tuning, "MILP_LINES", 0)
    monkeypatch.setattr(tuning, "LEAST_ERRAND_WORK", 0.5)
