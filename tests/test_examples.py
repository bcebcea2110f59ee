"""The shipped examples, and what a command says when it is given another tool's case."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import orgdt
from orgdt.cli.main import main
from tests.support import INSTANCES, ROOT


def test_every_study_is_listed_and_described(capsys):
    examples = orgdt.list_examples()
    assert {"invented-track", *(file.stem for file in INSTANCES.glob("*.json"))} <= set(examples)
    assert "optima" not in examples
    assert all(examples.values())
    assert main(["example"]) == 0
    assert [row.split()[0] for row in capsys.readouterr().out.splitlines()] == list(examples)


def test_an_example_is_written_as_it_ships(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["example", "five-bus", "--out", "new/mine.json"]) == 0
    assert orgdt.read_instance("new/mine.json") == orgdt.read_example("five-bus.json")
    assert main(["example", "invented-track"]) == main(["example", "invented-track"]) == 0
    assert (tmp_path / "invented-track.csv").read_bytes() == (INSTANCES / "invented-track.csv").read_bytes()


def test_an_edited_copy_is_kept(tmp_path):
    (mine := tmp_path / "five-bus.json").write_text("edited")
    with pytest.raises(orgdt.InputError, match="may hold your edits"):
        orgdt.write_example("five-bus", mine)
    assert mine.read_text() == "edited"


def test_wrong_names_are_explained(capsys):
    with pytest.raises(orgdt.InputError, match="did you mean 'five-bus'"):
        orgdt.read_example("fivebus")
    with pytest.raises(orgdt.InputError, match="is not a study"):
        orgdt.read_example("invented-track")
    assert main(["example", "--out", "x.json"]) == 2
    assert "name the example" in capsys.readouterr().err


def test_the_credits_name_the_source_and_its_licence(capsys):
    assert main(["example", "--credits"]) == 0
    text = capsys.readouterr().out
    assert "PGLib-OPF" in text and "CC BY 4.0" in text and "../docs" not in text


def test_a_build_holds_the_examples_and_runs_without_a_clone(tmp_path):
    pytest.importorskip("setuptools")
    source, built = tmp_path / "source", tmp_path / "built"
    for folder in ("orgdt", "instances"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("setup.cfg", "README.md"):
        shutil.copy(ROOT / file, source)
    build = [sys.executable, "-c", "import setuptools; setuptools.setup()", "build_py", "-d", built]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    modules = [{file.relative_to(top) for file in (top / "orgdt").rglob("*.py")} for top in (source, built)]
    assert modules[0] == modules[1], "setup.cfg must list every package"
    shutil.rmtree(source)
    script = "import json, orgdt; print(json.dumps([orgdt.__file__, orgdt.list_examples()]))"
    environment = os.environ | {"PYTHONPATH": str(built)}
    origin, examples = json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=built, env=environment))
    assert origin.startswith(str(built)) and examples == orgdt.list_examples()


CASES = {
    "case14.m": (b"function mpc = case14\nmpc.bus = [];", "MATPOWER case"),
    "case.MAT": (b"MATLAB 5.0 MAT-file\xff\0\x01", "MATPOWER case"),
    "grid.raw": (b"0, 100.0, 33", "PSS/E case"),
    "grid.rawx": (b'{"network": {"bus": {}}}', "PSS/E case"),
    "rawx.json": (b'{"general": {}, "network": {"caseid": {}}}', "PSS/E case"),
    "net.json": (b'{"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}', "pandapower network"),
    "net.nc": (b"\x89HDF\r\n\x1a\n\0\0", "PyPSA network"),
    "folder/buses.csv": (b"name\na\n", "PyPSA network"),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("command", ["solve", "evaluate --design d.json", "scenarios --damage 5 --out s.json"])
def test_a_case_is_pointed_to_import(name, command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder/network.csv").write_text("name\nmine\n")
    data, kind = CASES[name]
    (tmp_path / name).write_bytes(data)
    given = name.partition("/")[0]
    assert main([*command.split(), given]) == 2
    message = capsys.readouterr().err
    assert kind in message and f"`orgdt import {given} " in message


def test_an_instance_is_read_whatever_its_name(tmp_path):
    orgdt.write_example("five-bus", tmp_path / "study.m")
    assert orgdt.read_instance(tmp_path / "study.m").name == "five-bus"
    with pytest.raises(orgdt.InputError, match="cannot be read"):
        orgdt.read_instance(tmp_path / "missing.m")
