"""`evaluate` with a few crews."""

import json
import runpy
from dataclasses import replace

import numpy as np
import pytest

import orgdt
from orgdt.cli.main import main
from orgdt.grid.instance import RepairRates
from tests.restoration.studies import HARDENED, star
from tests.support import INSTANCES, SHARED, needs_shared

PRICE = 35_000


def test_both_designs_are_restored_in_the_best_order_and_counted_over_the_same_time(evaluation):
    losses = evaluation.losses
    (own,), (bare,), (order,) = losses.scenarios, losses.baseline_scenarios, losses.baseline_orders
    assert [(one.id, one.crew, one.start, one.end) for one in order.repairs] == [
        ("1-2", 1, 0, 10),
        ("1-3", 1, 10, 30),
        ("1-4", 1, 30, 70),
    ]
    assert [one.hours for one in bare.stages] == [5, 5, 20, 40] and [one.hours for one in own.stages] == [5, 15, 40, 10]
    assert (bare.lost_mwh, own.lost_mwh) == pytest.approx((250 + 600 + 900 + 700, 100 + 600 + 600), rel=1e-4)
    assert own.loss == pytest.approx(PRICE * own.lost_mwh + 60_000) and losses.avoided_repairs == pytest.approx(1000)
    assert order.lost_load == pytest.approx(bare.loss - bare.repair_cost) and order.tried_all and not order.estimated
    assert order.lost_load_by_rating == pytest.approx(PRICE * (250 + 10 * 40 + 30 * 60 + 60 * 70), rel=1e-4)
    assert losses.risk == "expected" and losses.estimates[0].loss.value == pytest.approx(0.1 * own.loss)


def test_the_file_holds_the_orders(evaluation, tmp_path):
    orgdt.write_evaluation(evaluation, path := tmp_path / "evaluation.json")
    assert orgdt.read_evaluation(path) == evaluation and json.loads(path.read_text())["version"] == 3


@needs_shared
def test_every_stage_passes_the_independent_checker(tmp_path):
    source, checker = INSTANCES / "assets" / "repairs-1003.json", runpy.run_path(SHARED / "tools" / "check_result.py")
    (design := tmp_path / "design.json").write_text('{"design": {"generation": {"2": 20}}}')
    out = tmp_path / "evaluation.json"
    assert main(["evaluate", str(source), "--design", str(design), "--crews", "2", "--out", str(out)]) == 0
    case, found = json.loads(source.read_text()), json.loads(out.read_text())
    for prefix, result in (("", found), ("baseline_", found | {"design": found["design"] | {"generation": {}}})):
        losses = found["losses"]
        for storm, state, order in zip(
            case["scenarios"], losses[f"{prefix}scenarios"], losses[f"{prefix}orders"], strict=True
        ):
            timed = json.loads(json.dumps(storm))
            for one in order["repairs"]:
                timed.setdefault(f"{one['asset']}_repairs", {}).setdefault(one["id"], {})["hours"] = one["end"]
            assert list(checker["storm_faults"](case, result, timed, state)) == []


def test_drawn_storms_are_restored_too():
    rates = {"": RepairRates(hours=10, cost=500)}
    event = orgdt.Event(id="e", per_year=0.5, hours=1, chances={"1-2": (1, 0), "1-3": (1, 0)}, repair_rates=rates)
    grid = replace(star(), scenarios=(), events=(event,))
    losses = orgdt.evaluate(grid, HARDENED, crews=np.int64(1), draw=3, most_served=False, workers=1).losses
    assert losses.tested == 3 and [one.id for one in losses.orders] == [one.id for one in losses.scenarios]
    assert losses.avoided_repairs == pytest.approx(250)
    assert losses.estimates[0].avoided.value == pytest.approx(0.5 * PRICE * (600 + 300) + 250, rel=1e-4)


def test_at_the_time_limit_no_storm_is_half_counted():
    found = orgdt.evaluate(star(), HARDENED, crews=1, time_limit=0.01, workers=1)
    assert found.losses.stopped_by == "time_limit" and found.losses.orders == found.losses.scenarios == ()


@pytest.mark.parametrize(("crews", "words"), [(0, "nothing would ever be mended"), (-2, "is -2"), (1.5, "whole")])
def test_a_number_of_crews_that_cannot_work_is_refused(crews, words):
    with pytest.raises(orgdt.InputError, match=words):
        orgdt.evaluate(star(), HARDENED, crews=crews)
