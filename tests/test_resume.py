"""Checkpoints and warm starts."""

import json
from dataclasses import replace

import pytest

import orgdt
from orgdt.grid.study import Study
from orgdt.io.checkpoint_file import fingerprint, read_checkpoint
from tests.odd_studies import InThisProcess
from tests.support import INSTANCES, ROOT

FIVE_BUS = orgdt.read_instance(INSTANCES / "five-bus.json")
STORED = ROOT / "tests" / "stored"


def test_an_interrupted_search_resumes_with_its_design_bound_and_rows(tmp_path):
    grid, path = orgdt.read_instance(INSTANCES / "rts24-d90.json"), tmp_path / "search.json"
    choices = {"model": "dc", "upgrades": ["harden"], "ac": "off", "workers": 1, "checkpoint": path}
    study = Study.of(grid, "dc", ["harden"])

    pressed = []

    def interrupt(progress):
        if not pressed and path.exists() and read_checkpoint(path, study).rows:
            pressed.append(progress)
            raise KeyboardInterrupt

    orgdt.solve(grid, **choices, on_progress=interrupt)
    saved = read_checkpoint(path, study)
    resumed = orgdt.solve(grid, **choices)
    assert (resumed.status, resumed.cost) == ("optimal", 1_257_500)
    first = next(step for step in resumed.history if step.cost is not None)
    assert first.cost <= saved.design.cost(grid)
    assert first.bound >= saved.bound > 0
    assert len(read_checkpoint(path, study).rows) >= len(saved.rows)


def test_a_checkpoint_from_another_study_is_refused_and_kept(tmp_path):
    path = tmp_path / "search.json"
    path.write_bytes((STORED / "checkpoint-v1.json").read_bytes())
    with pytest.raises(orgdt.InputError, match="another study"):
        orgdt.solve(FIVE_BUS, load_scale=1.1, checkpoint=path)
    assert path.read_bytes() == (STORED / "checkpoint-v1.json").read_bytes()


def test_a_damaged_checkpoint_is_refused(tmp_path):
    document = json.loads((STORED / "checkpoint-v1.json").read_text())
    document["rows"][0]["weights"][0] = -1.0
    (tmp_path / "search.json").write_text(json.dumps(document))
    with pytest.raises(orgdt.InputError, match="row number 1 is damaged"):
        orgdt.solve(FIVE_BUS, checkpoint=tmp_path / "search.json")


def test_the_fingerprint_follows_the_mathematics_alone():
    original = fingerprint(Study.of(FIVE_BUS))
    assert fingerprint(Study.of(replace(FIVE_BUS, name="renamed", base_mva=100))) == original
    assert fingerprint(Study.of(replace(FIVE_BUS, scenarios=FIVE_BUS.scenarios[:1]))) != original
    assert fingerprint(Study.of(FIVE_BUS, "dc")) != original


def test_a_working_start_is_the_first_design_and_a_failing_one_is_not():
    best = orgdt.solve(FIVE_BUS, ac="off", start=orgdt.Design(pst=("nowhere",)))
    assert best.cost == 165_000
    assert min(step.cost for step in best.history if step.cost is not None) == 165_000
    again = orgdt.solve(FIVE_BUS, ac="off", start=best.design)
    assert {step.cost for step in again.history} == {None, 165_000}


@pytest.mark.parametrize("job", ["solve", "plan"])
def test_a_checkpoint_that_cannot_be_saved_warns_once_and_the_run_goes_on(tmp_path, monkeypatch, caplog, job):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("orgdt.io.files._replace", full)
    for module in ("solve.solving", "plan.planning"):
        monkeypatch.setattr(f"orgdt.jobs.{module}.Supervisor", InThisProcess)
    answer = getattr(orgdt, job)(FIVE_BUS, model="dc", ac="off", workers=1, checkpoint=tmp_path / "search.json")
    assert answer.stopped_by is None
    assert caplog.text.count("the checkpoint was not saved") == caplog.text.count("No space left") == 1
