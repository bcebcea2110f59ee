"""A plan, and an evaluation's losses, as tables, maps and cases."""

import json
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import orgdt
from orgdt.cli.main import main
from tests.exporting.test_matpower import check_power_flow
from tests.plans.feeder import LOSS_AT_2, LOSS_AT_3


def test_the_curve_has_every_point_and_the_rest_is_of_the_best(planned):
    tables = orgdt.data_frames(planned)
    curve, losses = tables["curve"], tables["scenario_losses"]
    assert list(curve.budget_usd) == [0, 100_000, 600_000] and list(curve.best_net_benefit) == [False, True, False]
    assert list(curve.yearly_avoided_usd) == pytest.approx([0, 120_000, 126_000], rel=1e-4)
    assert list(curve.benefit_cost_ratio.isna()) == [True, False, False]
    assert list(tables["upgrades"].line) == ["1-2"] and tables["summary"].budget_usd[0] == 100_000
    assert list(losses.loss_usd) == pytest.approx([0, LOSS_AT_3], rel=1e-4)
    assert list(losses.baseline_loss_usd) == pytest.approx([LOSS_AT_2, LOSS_AT_2 + LOSS_AT_3], rel=1e-4)
    assert list(tables["scenarios"].served_mw) == pytest.approx([70, 40], rel=1e-4)
    assert tables["scenarios"].meets_service_under_ac.isna().all()  # a plan has no service levels


def test_the_command_writes_a_chosen_point(files):
    assert main(["export", "plan.json", "--point", "600k", "--scenario", "s2", "--out", "plan.xlsx"]) == 0
    book = openpyxl.load_workbook("plan.xlsx")
    header, *steps = book["build_order"].values
    assert [step[header.index("line")] for step in steps] == ["1-2", "1-3"]
    assert (book["curve"].max_row, book["scenario_losses"].max_row) == (4, 2)


def test_a_point_goes_on_a_map(planned, tmp_path):
    buses = tuple(replace(bus, latitude=30.0, longitude=-float(bus.id)) for bus in planned.instance.buses)
    placed = replace(planned, instance=replace(planned.instance, buses=buses))
    orgdt.export(placed, tmp_path / "plan.geojson", tables=["upgrades"])
    (feature,) = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == [[-1, 30], [-2, 30]]


@pytest.mark.filterwarnings("ignore:::pypower")
def test_pypower_solves_a_points_storm_to_our_ac_point(planned, tmp_path):
    check_power_flow(planned, planned.best.scenarios[1], tmp_path)
    assert "service levels" not in (tmp_path / "storm.py").read_text()


def test_only_an_evaluation_with_losses_has_their_tables(two_storms, planned):
    tested = orgdt.evaluate(two_storms, planned.best.design, risk="worst")
    estimates = orgdt.data_frames(tested)["loss_estimates"].set_index(["risk", "figure"]).estimate_usd
    assert [estimates["worst", "avoided"], estimates["expected", "loss"]] == pytest.approx([LOSS_AT_2, 6000], rel=1e-4)
    assert not {"curve", "loss_estimates", "scenario_losses"} & set(orgdt.data_frames(replace(tested, losses=None)))
    with pytest.raises(orgdt.InputError, match="has no table 'curve'"):
        orgdt.data_frames(tested, tables=["curve"])
    with pytest.raises(orgdt.InputError, match="only a plan"):
        orgdt.data_frames(tested, point=0)


def test_an_unknown_point_and_an_edited_plan_are_refused(files, capsys):
    assert main(["export", "plan.json", "--point", "5", "--out", "plan.xlsx"]) == 2
    assert "its budgets are 0, 100,000, 600,000" in capsys.readouterr().err
    document = json.loads(Path("plan.json").read_text())
    document["points"][1]["scenarios"][0]["lines_on"] = ["9-9"]
    Path("plan.json").write_text(json.dumps(document))
    assert main(["export", "plan.json", "--out", "plan.xlsx"]) == 2
    assert "no line '9-9'" in capsys.readouterr().err
