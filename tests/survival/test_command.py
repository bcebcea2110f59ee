"""`solve` with a target and without one, as a user meets it: the terminal, the files, the page and the exports."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import openpyxl
import pytest

import orgdt
from orgdt import Scenario
from orgdt.cli.main import main
from orgdt.cli.summary import print_summary
from orgdt.grid.study import Study
from orgdt.io import survival_checkpoint_file as checkpoints
from orgdt.jobs.solve import survival_findings as messages
from tests.support import SHARED, needs_shared
from tests.survival.support import GALE, STAR, finished, prepared, solved

SAMPLED = replace(STAR, scenarios=(Scenario(id="one", damaged=("1-2",), event="gale"),))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    orgdt.write_instance(SAMPLED, "star.json")
    return tmp_path


def words(text):
    return " ".join(text.split())


def page_of(result, folder):
    orgdt.write_result(result, "shown.json")
    assert main(["report", "shown.json", "--out", "page.html"]) == 0
    return (folder / "page.html").read_text(encoding="utf-8")


def test_a_target_in_years_from_the_command_to_the_page_and_back_from_its_checkpoint(folder, capsys):
    command = ["solve", "star.json", "--once-in", "40", "--seed", "3", "--checkpoint", "saved.json", "--out", "r.json"]
    assert main(command) == 0
    stored, result, said = json.loads((folder / "r.json").read_text()), orgdt.read_result("r.json"), capsys.readouterr()
    assert (stored["version"], stored["status"], stored["cost"], stored["bound"]) == (3, "optimal", 120, 120)
    assert (stored["survival"]["target"], stored["survival"]["seed"]) == (pytest.approx(0.95), 3)
    assert re.search(r"target of 95% is met.* at least 95\.\d% .* once in 4\d years.* statistical", words(said.out))
    page = page_of(result, folder)
    assert '<p class="sentence">The design survives at least 95.' in page and "Gap to the statistical bound" in page
    assert "Events that still defeat the design" in page and "Lines whose loss goes with defeat" in page
    assert main([*command, "--workers", "2"]) == 0
    assert orgdt.read_result("r.json").survival == result.survival and "Testing" not in capsys.readouterr().err
    assert main([*command, "--confidence", "0.9"]) == 2 and "another study" in capsys.readouterr().err


@needs_shared
def test_its_telling_storms_pass_the_independent_check(folder):
    orgdt.write_result(solved(STAR, 0.95, model="qc"), "r.json")
    (folder / "own.json").write_text(json.dumps(json.loads((folder / "r.json").read_text())["instance"]))
    assert subprocess.run([sys.executable, SHARED / "tools" / "check_result.py", "own.json", "r.json"]).returncode == 0


def test_certified_never_stands_without_the_survival(folder, capsys):
    assert main(["solve", "star.json", "--ac", "certify", "--out", "r.json"]) == 0
    result = orgdt.read_result("r.json")
    assert result.certification.certified and result.survival.target is None and result.survival.tested == 100
    assert result.survival.low < 0.784 < result.survival.high and len(result.scenarios) == 1
    passed = f"It passed {result.survival.passed} of 100 fresh storms under exact AC"
    assert passed in words(capsys.readouterr().out) and passed in page_of(result, folder)
    assert main(["export", "r.json", "--out", "r.xlsx"]) == 0
    cells = " ".join(str(cell) for sheet in openpyxl.load_workbook("r.xlsx") for row in sheet.values for cell in row)
    assert passed in cells and "survived_low_pct" in cells
    print_summary(replace(result, survival=None), SAMPLED)
    assert "has not been tested on fresh storms" in words(capsys.readouterr().out)


def test_a_target_out_of_reach_exits_with_3_and_gives_the_most(folder, capsys):
    assert main(["solve", "star.json", "--survive", "0.95", "--upgrades", "harden", "--out", "r.json"]) == 3
    most = r"about (7[6-9]|8[0-3])\.\d% is the most that can be reached"
    assert re.search(most, words(capsys.readouterr().out))
    assert re.search(most, page_of(orgdt.read_result("r.json"), folder))


@pytest.mark.parametrize(("last", "said"), [(messages.Drafted, "has not been tested"), (messages.Tested, "1 of 2")])
def test_an_unproven_design_exits_with_5_and_says_so(last, said, folder, capsys, monkeypatch):
    result = finished(prepared(STAR, 0.9), lambda one: isinstance(one, last))
    monkeypatch.setattr(orgdt, "solve", lambda *_, **__: result)
    assert main(["solve", "star.json", "--survive", "0.9"]) == 5
    for text in (words(capsys.readouterr().out), page_of(result, folder)):
        assert "The target of 90% is NOT shown" in text and said in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"survive": 0}, "asks nothing"),
        ({"survive": 1}, "no number of storms can show"),
        ({"survive": 95}, "between 0 and 1"),
        ({"survive": float("nan")}, "between 0 and 1"),
        ({"survive": 0.9999999}, "the most allowed is 100,000"),
        ({"once_in": 2}, "a storm comes once in 2 years"),
        ({"once_in": float("inf")}, "finite number of years"),
        ({"survive": 0.9, "once_in": 50}, "not both"),
        ({"survive": 0.9, "confidence": 1}, "the confidence is 1"),
        ({"survive": 0.9, "seed": -1}, "cannot be negative"),
        ({"survive": 0.9, "method": "sbd"}, "needs auto"),
        ({"survive": 0.9, "model": "dc", "ac": "certify"}, "use --model qc"),
    ],
)
def test_a_bad_target_is_refused_with_its_cause(options, cause):
    with pytest.raises(orgdt.InputError, match=cause):
        orgdt.solve(STAR, **options)


def test_an_instance_without_events_is_refused():
    with pytest.raises(orgdt.InputError, match="no events to draw storms from"):
        orgdt.solve(orgdt.read_example("five-bus"), survive=0.9)


def test_a_checkpoint_knows_its_events_and_refuses_damage():
    def sha256(grid):
        return checkpoints.survival_fingerprint(Study.of(grid), 0.9, 0.95, 0)

    stronger = replace(GALE, chances={**GALE.chances, "1-3": 0.03})
    assert sha256(STAR) != sha256(replace(STAR, events=(stronger, *STAR.events[1:])))
    for damage in ({"verdicts": "px"}, {"ratio": 1.5}, {"design": orgdt.Design(harden=("1-4",))}):
        test = checkpoints.StoredTest(**{"design": orgdt.Design(), "ratio": 0.5, "most": 9, "verdicts": "pf"} | damage)
        saved = checkpoints.SurvivalCheckpoint(study_sha256="", bound=0.0, design=None, tests=(test,))
        checkpoints.write_survival_checkpoint(saved, "saved.json")
        with pytest.raises(orgdt.InputError, match="test number 1 is damaged"):
            checkpoints.read_survival_checkpoint("saved.json", Study.of(STAR), "")


def test_a_cluster_gives_the_same_answer():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        result = orgdt.solve(STAR, survive=0.9, cluster=cluster.scheduler_address)
    assert (result.status, result.cost) == ("optimal", 120)
