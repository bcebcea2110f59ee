import json

import pytest
from scipy.stats import binomtest

import orgdt
from orgdt import Design
from orgdt.cli.main import main
from orgdt.grid.evaluation import Survival
from orgdt.io.evaluation_file import read_evaluation
from orgdt.jobs.evaluate.evaluating import evaluate
from tests.certify.grids import feeder, parallel


@pytest.fixture
def run(tmp_path):
    def command(document, *flags, grid=None):
        paths = [tmp_path / name for name in ("grid.json", "design.json", "out.json")]
        orgdt.write_instance(grid or feeder([["1-2"], ["1-3"], [], ["1-3"]]), paths[0])
        paths[1].write_text(json.dumps(document))
        status = main(["evaluate", str(paths[0]), "--design", str(paths[1]), "--out", str(paths[2]), *flags])
        return status, read_evaluation(paths[2]) if paths[2].exists() else None

    return command


def test_a_hand_written_design_gets_verdicts_shortfalls_and_places(run, capsys):
    status, evaluation = run({"design": {"harden": ["1-2"]}})
    assert (status, evaluation.cost, evaluation.stopped_by) == (0, 200, None)
    verdicts = {one.id: one.verdict for one in evaluation.scenarios}
    assert verdicts == {"s1": "pass", "s2": "fail", "s3": "pass", "s4": "fail"}
    passed, failed = evaluation.scenarios[:2]
    assert (passed.ac.meets_service, passed.shortfall, passed.lost_mw) == (True, None, {})
    assert failed.lost_mw == {"3": pytest.approx(30)}
    assert (failed.shortfall.other_mw, failed.ac.shortfall.other_mw) == pytest.approx((30, 30))
    assert failed.least_short_mw == pytest.approx(30, rel=0.01)
    assert "2 of 4 under exact AC: 50.00% (95% interval 6.76% to 93.24%)" in capsys.readouterr().out


def test_a_result_brings_its_own_conditions_unless_a_flag_says_otherwise(run):
    study = {"angle_limit_deg": 30, "load_scale": 0.5}
    _, evaluation = run({"format": "orgdt-result", "version": 1, "study": study, "design": {}}, "--angle-limit", "20")
    assert (evaluation.study.angle_limit_deg, evaluation.study.load_scale) == (20, 0.5)
    assert evaluation.scenarios[0].lost_mw == {"2": pytest.approx(25)}


def test_a_failed_ac_solve_is_not_a_failure_and_switching_is_used():
    evaluation = evaluate(parallel([[], ["1-2b"]], harden_cost=1), Design(harden=("1-2b",)))
    unshown, passed = evaluation.scenarios
    assert (unshown.verdict, unshown.shortfall, evaluation.survival.high) == ("not_shown", None, 1)
    assert unshown.lost_mw == {"2": pytest.approx(30.72, abs=0.1)}
    assert (passed.verdict, passed.lines_on) == ("pass", ("1-2",))


def test_a_run_stopped_at_once_claims_nothing(run):
    status, evaluation = run({"design": {}}, "--time-limit", "0.001")
    assert (status, evaluation.stopped_by, evaluation.survival, evaluation.scenarios) == (4, "time_limit", None, ())


@pytest.mark.parametrize(("passed", "failed", "unshown"), [(0, 5, 0), (5, 0, 0), (700, 290, 10)])
def test_the_interval_is_the_exact_binomial_one_widened_by_what_is_not_shown(passed, failed, unshown):
    survival, count = Survival.of(passed, failed, unshown), passed + failed + unshown
    assert survival.low == pytest.approx(binomtest(passed, count).proportion_ci().low)
    assert survival.high == pytest.approx(binomtest(passed + unshown, count).proportion_ci().high)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"harden": ["1-2"]}, "the key 'design' is missing"),
        ({"design": None}, "has no design"),
        ({"design": {"hardened": []}}, "did you mean 'harden'"),
        ({"design": {"harden": ["7-8"]}}, "unknown line '7-8'"),
        ({"design": {"harden": ["1-2", "1-2"]}}, "more than once"),
        ({"design": {"harden": ["2-3"]}}, "does not build"),
        ({"design": {"generation": {"3": float("nan")}}}, "0 to 80 is offered"),
        ({"format": "orgdt-instance", "version": 1}, "not an orgdt-result file"),
    ],
)
def test_a_bad_design_is_refused_by_name(run, capsys, document, cause):
    assert run(document) == (2, None)
    message = capsys.readouterr().err
    assert "design.json" in message
    assert cause in message


def test_an_instance_without_scenarios_is_refused(run, capsys):
    assert run({"design": {}}, grid=feeder(()))[0] == 2
    assert "no scenarios" in capsys.readouterr().err
