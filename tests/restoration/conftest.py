from dataclasses import replace

import pytest

import orgdt
from tests.restoration.studies import HARDENED, star


@pytest.fixture(scope="session")
def evaluation():
    """With one crew. The load is half as large again for the storm's first five hours."""
    return orgdt.evaluate(star(load_factor=1.5), HARDENED, crews=1, workers=1)


@pytest.fixture(scope="session")
def plan():
    """Only line 1-2 can be hardened, which saves 600 MWh."""
    grid = star()
    lines = (grid.lines[0], *(replace(one, harden_cost=None) for one in grid.lines[1:]))
    return orgdt.plan(replace(grid, lines=lines), [1e6], model="dc", upkeep=0.02, workers=1)
