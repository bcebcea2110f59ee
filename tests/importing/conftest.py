import logging

import pytest

from orgdt.importing.importer import import_case
from tests.importing.samples import CASE


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def load(save, caplog):
    """Imports a case given as text, with each keyword as a CSV table of that name."""
    caplog.set_level(logging.INFO, "orgdt")

    def load(case=CASE, suffix=".m", options=None, **tables):
        files = [save(f"{name}.csv", table) for name, table in tables.items()]
        return import_case(save(f"case{suffix}", case), files, **options or {})

    return load
