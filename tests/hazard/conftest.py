import shlex
from pathlib import Path

import pytest

import orgdt
from orgdt.cli.main import main


@pytest.fixture
def make(tmp_path, monkeypatch, capsys):
    """Runs `orgdt scenarios` on a grid, beside some files. It returns the study, or else the error."""
    monkeypatch.chdir(tmp_path)

    def make(grid, options, **files):
        for name, text in files.items():
            Path(f"{name}.geojson" if text.startswith("{") else f"{name}.csv").write_text(text, encoding="utf-8")
        orgdt.write_instance(grid, "grid.json")
        if main(["scenarios", "grid.json", "--out", "out.json", *shlex.split(options)]) == 0:
            return orgdt.read_instance("out.json")
        return capsys.readouterr().err.rpartition("error: ")[2]

    return make
