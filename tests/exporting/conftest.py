import pytest

import orgdt
from tests.exporting.samples import DESIGN, study


@pytest.fixture(scope="session")
def evaluation():
    return orgdt.evaluate(study(), DESIGN, load_scale=1.1, workers=1)


@pytest.fixture(scope="session")
def result():
    return orgdt.solve(orgdt.read_example("five-bus"), workers=1)
