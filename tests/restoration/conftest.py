import pytest

import orgdt
from tests.restoration.studies import HARDENED, star


@pytest.fixture(scope="session")
def evaluation():
    """With one crew. The load is half as large again for the storm's first five hours."""
    return orgdt.evaluate(star(load_factor=1.5), HARDENED, crews=1, workers=1)
