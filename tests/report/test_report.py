"""The report's files, read without a browser."""

import csv
import json
import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import orgdt
from orgdt import Design, InputError
from orgdt.ac.verify import _line_flows
from orgdt.cli.main import main
from orgdt.grid.result import Certification
from orgdt.io.evaluation_file import write_evaluation
from orgdt.io.spreadsheet import csv_text
from orgdt.io.sweep_file import write_sweep_file
from orgdt.jobs.sweep.metrics import with_metrics
from orgdt.report.maps.positions import bus_positions
from orgdt.report.writing import write_report
from orgdt.views.storms import DesignView
from tests.pglib import pglib_instance
from tests.report.reading import rows_of, words
from tests.report.samples import FORMULA, MARKUP, SHORT, evaluated, oddly_named, planned, swept
from tests.support import INSTANCES, bus, instance


def test_the_page_opens_with_the_answer_and_the_reasons(tmp_path):
    text = words(planned(), tmp_path)
    in_order = [
        "With 6 upgrades costing $17,910, the grid meets its service levels in all 2 scenarios, under exact AC",
        "Gap to the proven bound 0.00%",
        "Exact AC verdict Works",
        "line 1-2a $7,000 s2 fails, by at least 31.9 MW",
        "line 2-3 $500 1 not settled",
        "line 3-1 $400 needed only under AC: s1 not shown to work (0.40 MW short)",
        "The grid and its upgrades",
        "Load served against the targets",
        "Cost by kind",
        "Bound and best cost over time",
    ]
    places = [text.index(part) for part in in_order]
    assert places == sorted(places)


def without_points(result, **keys):
    return tuple(replace(one, ac=None, ac_reason="no luck", **keys) for one in result.scenarios)


def test_a_design_is_never_called_more_than_was_shown(tmp_path):
    result = planned()
    failed = Certification(certified=False, model_cost=result.cost, seconds=1)
    changes = {"status": "feasible", "bound": result.cost / 2, "stopped_by": "time_limit", "certification": failed}
    text = words(replace(result, scenarios=without_points(result), **changes), tmp_path)
    for part in ("has not been shown", "at the time limit", "50.00% A cheaper design may exist", "Not certified"):
        assert part in text
    assert "Optimal" not in text
    assert "Works" not in text


def test_results_without_a_design(tmp_path):
    bare = replace(planned(), cost=None, design=None, reasons=(), history=())
    text = words(
        replace(bare, status="infeasible", bound=None, scenarios=without_points(bare, shortfall=SHORT)), tmp_path
    )
    assert "No design works" in text
    assert "Fails in the model, short by 12.5 MW of critical load; 3.0 MW of other load" in text
    text = words(replace(bare, status="no_design", scenarios=(), stopped_by="interrupt"), tmp_path)
    assert "This does not show that none exists" in text


def test_a_lone_bus_with_nothing_to_buy(tmp_path):
    empty = {"cost": 0, "bound": 0, "design": Design(), "reasons": (), "scenarios": ()}
    lone = replace(planned(), **empty, instance=instance([bus("1")], [], storms=[[]]))
    assert "With no upgrade" in words(lone, tmp_path)
    assert "Nothing tested" in words(replace(lone, instance=instance([bus("1")], [], storms=())), tmp_path)


def test_line_loading_agrees_with_the_verifiers_flows():
    view = DesignView.of(planned())
    for storm in view.storms:
        assert abs(storm.point.phase_shift_deg["2-3"]) > 0.01
        for index in np.flatnonzero(storm.topology.on):
            line = view.study.instance.lines[index]
            flows = _line_flows(view.study, line, storm.point, storm.topology.compensated[index])
            expected = 100 * max(map(abs, flows)) / (line.rating_mva or np.nan)
            assert storm.loading_pct[index] == pytest.approx(expected, nan_ok=True)


def test_damage_is_told_from_switching():
    view = DesignView.of(planned())
    found = [[view.study.line_ids(mask) for mask in (one.out, one.held, one.opened)] for one in view.storms]
    assert found == [[("3-4",), (), ("1-2b",)], [(), ("1-2a",), ()]]


def test_an_evaluation_of_hundreds_of_scenarios_stays_small(tmp_path):
    text = words(evaluated(600), tmp_path)
    for part in ("survives 400 of 600 scenarios", "Share survived 66.6%", "The first 25 of 600", "Where load is lost"):
        assert part in text
    assert (tmp_path / "page.html").stat().st_size < 150_000


def test_a_sweep_shows_open_gaps_and_cells_not_run(tmp_path):
    rows = list(swept().rows)
    stopped = replace(rows[-2].outcome, status="feasible", stopped_by="time_limit", bound=rows[-2].outcome.cost / 2)
    rows[-2:] = replace(rows[-2], outcome=stopped), replace(rows[-1], outcome=None)
    text = words(replace(swept(), rows=with_metrics(rows)), tmp_path)
    for part in ("10 optimal, 1 feasible (time limit), 1 not run", "59.6 (19.3 to 59.6; gap 50.0%)", "A hollow point"):
        assert part in text


@pytest.mark.parametrize(
    ("place", "note"),
    [
        (lambda n: {}, "have no positions"),
        (lambda n: {"x": n // 3 % 10, "y": n // 30}, "drawn apart"),  # three to a place
        (lambda n: {"x": n // 3 % 10, "y": n // 30} if n % 9 else {}, "sit among their neighbours"),
        (lambda n: {"x": n % 20, "y": n // 20} if n else {"x": 1000, "y": 1000}, "too close together"),
    ],
)
def test_300_buses_are_drawn_apart(place, note):
    grid = pglib_instance("case300_ieee")
    grid = replace(grid, buses=tuple(replace(one, **place(n)) for n, one in enumerate(grid.buses)))
    positions = bus_positions(grid, 760, 680)
    points = positions.points
    assert note in positions.note
    assert pdist(points).min() > 12  # a bus is 7 points across
    assert points.min() >= 0
    assert (points.max(axis=0) <= (760, 680)).all()


def test_the_command_saves_the_page_the_figures_and_the_upgrades(tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", lambda address: opened.append(address) or True)
    monkeypatch.chdir(tmp_path)
    orgdt.write_result(planned(), "plan.json")
    write_evaluation(evaluated(), "test.json")
    write_sweep_file(swept(), "studies")
    assert (
        main(
            [
                "report",
                "plan.json",
                "test.json",
                "studies",
                "--time-limit=0",
                "--open",
                "--figures",
                "out",
                "--csv",
                "list.csv",
            ]
        )
        == 0
    )
    assert opened == [(tmp_path / "plan.html").resolve().as_uri()]
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', page)) <= set(ids)
    assert {path.stem for path in (tmp_path / "out").iterdir()} == set(re.findall(r'<figure id="([^"]+)"', page))
    rows = {row["kind"]: row for row in rows_of("list.csv")}
    assert sum(float(row["cost"]) for row in rows.values()) == planned().cost
    assert (rows["harden"]["where"], rows["harden"]["least_short_mw"], rows["generation"]["mw"]) == (
        "line 1-2a",
        "31.9",
        "10",
    )


def test_odd_names_stay_text_in_figures_and_in_the_list(tmp_path):
    write_report(oddly_named(), tmp_path / "page.html", figures=tmp_path, csv=tmp_path / "list.csv")
    assert FORMULA in ElementTree.parse(tmp_path / "map.svg").getroot().itertext()
    (row,) = rows_of(tmp_path / "list.csv")
    assert (row["where"], row["to"]) == (f"line {MARKUP}", f"bus {FORMULA}")
    assert row["why"].startswith(f"'{FORMULA} fails")
    write_report(oddly_named(), tmp_path / "page.html", figures=tmp_path, figure_format="png")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_only_what_a_spreadsheet_would_change_is_marked_as_text():
    changed = ["=A1", " +1", "-x", "@a", "\t=1", "007", "1-2", "1e5", "3/4", "12:30", "MAR1", "1-Sep", "TRUE", "5%"]
    kept = ["rts24-d50", "line 1-2", "harden+facts", "15-21b", "none", "e", ""]
    lines = list(csv.reader(csv_text(["a"], [[text] for text in changed + kept] + [[-1.5]]).splitlines()))
    assert [line[0] for line in lines[1:]] == ["'" + text for text in changed] + kept + ["-1.5"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([str(INSTANCES / "five-bus.json"), "--out", "page.html"], "it is an instance; solve it first"),
        (["missing.json"], "missing.json: cannot be read"),
        (["."], "not a sweep's folder"),
        (["plan.json", "plan.json"], "one result, not 2"),
        (["plan.json", "--out", "plan.json"], "is an input"),
        (["plan.json", "--csv", "plan.html"], "is the page too"),
        (["plan.json", "--figures", "plan.json"], "not a writable folder"),
        (["plan.json", "--time-limit=-1"], "a number of seconds"),
        (["plan.json", "--time-limit=nan"], "a number of seconds"),
        (["plan.json", "--workers=0"], "at least 1"),
        (["bare.json"], "bare.json: the result has no copy of its instance"),
        (["edited.json"], "edited.json: scenario 's1': the instance has no bus '9'"),
    ],
)
def test_bad_input_is_named(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    orgdt.write_result(planned(), "plan.json")
    orgdt.write_result(replace(planned(), instance=None), "bare.json")
    edited = json.loads((tmp_path / "plan.json").read_text())
    edited["scenarios"][0]["dark"] = ["9"]
    (tmp_path / "edited.json").write_text(json.dumps(edited))
    assert main(["report", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("*.html"))


def test_a_path_in_place_of_a_result_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs a Result"):
        write_report("plan.json", tmp_path / "page.html")


def test_other_commands_do_not_wait_for_matplotlib():
    code = "import sys, orgdt.cli.commands.report, orgdt.cli.commands.sweep; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
