"""What is printed claims no more than was tested, and a design that was found is never lost."""

from dataclasses import replace

import pytest

import orgdt
from orgdt.cli.main import main
from orgdt.cli.summary import print_summary
from orgdt.grid.result import NOT_REACHED
from orgdt.runtime.supervisor import Supervisor
from orgdt.views.answers import evaluation_answer, result_answer
from tests.support import INSTANCES

PATH = str(INSTANCES / "five-bus.json")
FIVE_BUS = orgdt.read_instance(PATH)


@pytest.fixture(scope="module")
def solved():
    return orgdt.solve(FIVE_BUS)


@pytest.mark.parametrize(("ac", "status"), [("check", 0), ("certify", 5)])
def test_with_no_scenarios_it_says_that_nothing_was_tested(tmp_path, capsys, ac, status):
    orgdt.write_instance(calm := replace(FIVE_BUS, scenarios=()), tmp_path / "calm.json")
    assert main(["solve", str(tmp_path / "calm.json"), "--ac", ac, "--out", str(tmp_path / "result.json")]) == status
    printed = capsys.readouterr().out + result_answer(orgdt.read_result(tmp_path / "result.json"), calm).sentence
    assert printed.lower().count("nothing was tested") == printed.count("orgdt scenarios") == 2
    assert not any(claim in printed.lower() for claim in ("certified", "optimal", "no upgrade is needed"))


@pytest.mark.parametrize("checked", [0, 1])
def test_a_check_that_never_ran_is_not_a_failure(solved, capsys, checked):
    unchecked = [replace(one, ac=None, ac_reason=NOT_REACHED) for one in solved.scenarios[checked:]]
    result = replace(solved, status="feasible", scenarios=(*solved.scenarios[:checked], *unchecked))
    print_summary(result, FIVE_BUS)
    card = result_answer(result, FIVE_BUS).cards[-1]
    for text in (printed := capsys.readouterr().out, f"{card.value} {card.note}"):
        assert "not checked" in text.lower()
        assert "0 of" not in text
        assert "without an operating point" not in text
    assert "passes every scenario under qc" in printed


def test_evaluating_on_the_designs_own_storms_is_flagged_everywhere(solved, tmp_path, capsys):
    design, out = str(tmp_path / "result.json"), str(tmp_path / "evaluation.json")
    orgdt.write_result(solved, design)
    assert main(["evaluate", PATH, "--design", design, "--out", out]) == 0
    printed, evaluation = capsys.readouterr(), orgdt.read_evaluation(out)
    assert evaluation.own_scenarios == len(FIVE_BUS.scenarios)
    for text in (printed.out, printed.err, evaluation_answer(evaluation, FIVE_BUS).sentence):
        assert "these very scenarios" in text


def test_fresh_storms_are_not_flagged(solved, caplog):
    fresh = replace(FIVE_BUS, scenarios=(orgdt.Scenario(id="calm", damaged=()),))
    assert orgdt.evaluate(fresh, solved.design, designed_for=FIVE_BUS.scenarios).own_scenarios == 0
    assert "these very" not in caplog.text


@pytest.mark.parametrize(
    ("trouble", "status"),
    [(orgdt.SetupError("no licence"), 2), (OSError("cannot fork"), 1), (MemoryError(), 1), (KeyboardInterrupt(), 0)],
)
def test_whatever_follows_the_search_the_design_is_printed_and_written(tmp_path, capsys, monkeypatch, trouble, status):
    run = Supervisor.run

    def search_and_no_more(self, job, *arguments):
        if type(job).__name__ != "SearchJob":
            raise trouble
        return run(self, job, *arguments)

    monkeypatch.setattr(Supervisor, "run", search_and_no_more)
    assert main(["solve", PATH, "--out", str(tmp_path / "result.json")]) == status
    assert "$165,000" in capsys.readouterr().out
    assert orgdt.read_result(tmp_path / "result.json").cost == 165_000


def test_running_out_of_memory_is_named_as_the_cause(monkeypatch):
    def exhaust(*arguments):
        raise MemoryError

    monkeypatch.setattr(Supervisor, "run", exhaust)
    with pytest.raises(orgdt.SolverError, match="could not go on: out of memory"):
        orgdt.solve(FIVE_BUS)
