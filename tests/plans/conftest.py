import pytest

import orgdt
from tests.plans.feeder import feeder


@pytest.fixture(scope="session")
def two_storms():
    """It loses $120,000 a year at bus 2, and $6,000 at bus 3."""
    return feeder([["1-2"], ["1-2", "1-3"]], [0.1, 0.2])


@pytest.fixture(scope="session")
def planned(two_storms):
    """Its best point is the second, which hardens 1-2."""
    return orgdt.plan(two_storms, [100_000, 600_000], workers=1)


@pytest.fixture
def files(two_storms, planned, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    orgdt.write_instance(two_storms, "grid.json")
    orgdt.write_plan(planned, "plan.json")
