"""Instances and results on disk. The files in stored/ are never rewritten: every later version must open them."""

import os

import pytest

import orgdt
from orgdt.grid.study import Study
from orgdt.io.checkpoint_file import read_checkpoint
from orgdt.io.files import write_atomically
from orgdt.io.plan_checkpoint_file import read_plan_checkpoint
from tests.support import INSTANCES, ROOT

STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize("path", sorted(INSTANCES.glob("*.json")), ids=lambda path: path.stem)
def test_an_instance_survives_writing(path, tmp_path):
    instance = orgdt.read_instance(path)
    orgdt.write_instance(instance, tmp_path / "copy.json")
    assert orgdt.read_instance(tmp_path / "copy.json") == instance


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_as_windows_saves_it(encoding, tmp_path):
    text = (INSTANCES / "five-bus.json").read_text().replace("five-bus", "Zürich").replace("\n", "\r\n")
    (tmp_path / "grid.json").write_bytes(text.encode(encoding))
    assert orgdt.read_instance(tmp_path / "grid.json").name == "Zürich"


def test_a_legacy_code_page_is_named(tmp_path):
    (tmp_path / "grid.json").write_bytes('{\n"name": "Zürich"}'.encode("cp1252"))
    with pytest.raises(orgdt.InputError, match="line 2 is not valid UTF-8"):
        orgdt.read_instance(tmp_path / "grid.json")


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "result.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(orgdt.InputError, match="No space left"):
        write_atomically(tmp_path / "result.json", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"result.json": "old"}


def test_version_1_files_open():
    instance, result = orgdt.read_instance(STORED / "instance-v1.json"), orgdt.read_result(STORED / "result-v1.json")
    assert (result.instance, result.design.cost(instance), result.cost) == (instance, 165_000, 165_000)
    assert all(len(scenario.ac.buses) == 5 for scenario in result.scenarios)
    checkpoint = read_checkpoint(STORED / "checkpoint-v1.json", Study.of(instance))
    assert (checkpoint.design, checkpoint.bound) == (result.design, result.bound)
    assert checkpoint.rows


def test_a_version_1_evaluation_opens():
    evaluation = orgdt.read_evaluation(STORED / "evaluation-v1.json")
    assert (evaluation.cost, evaluation.survival.share) == (165_000, 1)
    assert orgdt.read_design(STORED / "evaluation-v1.json") == orgdt.read_design(STORED / "result-v1.json")


def test_a_version_2_result_and_a_version_1_plan_and_its_checkpoint_open():
    result, plan = orgdt.read_result(STORED / "result-v2.json"), orgdt.read_plan(STORED / "plan-v1.json")
    assert result.design.protect and result.design.cost(result.instance) == 1_690_000
    assert (plan.instance, plan.points[1].loss) == (result.instance, pytest.approx(19_583_117))
    checkpoint = read_plan_checkpoint(STORED / "plan-checkpoint-v1.json", Study.of(plan.instance).for_least_loss())
    assert plan.points[1].design in checkpoint.designs and checkpoint.cuts
