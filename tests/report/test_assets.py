"""Grades, projects, plants, repairs, names, hazards and programmes, in the terminal, the page and the exports."""

import json
from dataclasses import replace

import openpyxl
import pytest

import orgdt
from orgdt import Design, Upgrade
from orgdt.cli.plan_summary import print_plan
from orgdt.grid.result import Shortfall
from orgdt.grid.sweep import Cell, Outcome, Sweep, SweepRow
from orgdt.io.sweep_file import sweep_csv
from orgdt.report.assumptions import Assumptions
from orgdt.report.scenario_facts import scenario_facts
from orgdt.views.hazards import Hazards
from orgdt.views.names import called
from orgdt.views.points import Points
from orgdt.views.purchases import purchases
from orgdt.views.storms import DesignView
from orgdt.views.supply import worst_loss
from orgdt.views.verdicts import scenario_verdict, total_shortfall
from orgdt.views.years import years_of
from tests.report.assets import WHOLE, programme, solved, study, underbuilt
from tests.report.browsing import column, opened
from tests.report.reading import rows_of, words, words_of
from tests.report.samples import FORMULA, MARKUP
from tests.support import INSTANCES, bus, instance, line, plant


@pytest.mark.parametrize(
    ("start", "end", "own", "expected"),
    [
        ({"name": "Dayton", "kv": 230}, {"name": "Baytown", "kv": 230}, {}, "Dayton–Baytown 230 kV (line 1-2)"),
        ({"name": "Dayton", "kv": 115}, {"name": "Dayton", "kv": 230}, {}, "Dayton 230/115 kV (line 1-2)"),
        ({"name": "Dayton"}, {}, {"kv": 69}, "Dayton–bus 2 69 kV (line 1-2)"),
        ({"name": "Dayton"}, {}, {"name": "Bay 230kV tie", "kv": 230}, "Bay 230kV tie (line 1-2)"),
        ({"name": "1", "kv": 13.8}, {"name": " "}, {}, "line 1-2 (13.8 kV)"),
        ({}, {}, {}, "line 1-2"),
    ],
)
def test_a_line_goes_by_its_own_name_or_by_its_ends(start, end, own, expected):
    grid = instance([replace(bus("1"), **start), replace(bus("2"), **end)], [replace(line("1-2"), **own)])
    assert called(grid, "line", "1-2") == expected


def test_a_line_is_saved_only_by_the_grade_that_it_needs():
    gale = DesignView.of(underbuilt()).storms[0]
    assert (gale.held.tolist(), gale.outgraded.tolist()) == ([True, True, False], [False, False, True])
    assert dict(scenario_facts(gale)["facts"])["Lines damaged"] == ["Mill spur 230/115 kV (1-3) (needs concrete)"]
    lines = orgdt.data_frames(underbuilt(), scenario="gale")["scenario_lines"]
    assert list(zip(lines.state, lines.needs_grade, strict=True))[1:] == [("on", "steel"), ("damaged", "concrete")]
    assert DesignView.of(solved()).storms[0].held.all()


def test_a_storm_has_its_own_load_and_plants():
    frozen, kept = (DesignView.of(one).storms[1] for one in (underbuilt(), solved()))
    assert not frozen.topology.lit.any() and not kept.bare.topology.lit.any() and kept.topology.lit.all()
    assert worst_loss(frozen.view)[1].startswith("That is 100.00% of the load, in freeze")
    for storm, expected in ((frozen, (120, 100, 0)), (kept, (20, 0, 100))):
        assert (storm.plant_out_mw[0], storm.frozen_mw[0], storm.kept_running_mw[0]) == pytest.approx(expected)
    frames = orgdt.data_frames(solved())
    assert list(frames["scenarios"].load_mw) == [50, 75] and list(frames["scenarios"].plant_out_mw) == [0, 20]
    assert list(frames["scenario_buses"].load_mw) == [0, 40, 10, 0, 60, 15]
    assert list(frames["scenario_buses"].served_mw[3:]) == pytest.approx([0, 60, 15], abs=1e-3)


def test_a_buss_own_shortfall_is_named_and_counted():
    short = {"shortfall": Shortfall.of((0, 0, 0, 0)), "bus_shortfall": {"2": 5.0}, "ac": None}
    failed = replace(solved().scenarios[0], **short)
    assert scenario_verdict(failed, study())[1] == "Fails in the model, short by 5.0 MW at Baytown 230 kV (bus 2)"
    assert total_shortfall(failed) == 5
    assert list(orgdt.data_frames(underbuilt())["scenarios"].bus_shortfall_mw) == pytest.approx([5, 7.5], abs=1e-3)


def test_a_project_is_one_purchase_with_a_record_for_each_line(tmp_path):
    text = words(solved(), tmp_path, csv=tmp_path / "upgrades.csv")
    twins = "Dayton–Baytown 230 kV (line 1-2a), Dayton–Baytown 230 kV (line 1-2b)"
    for part in (
        "With 3 purchases costing $900,000",
        f"Hardening, steel project {MARKUP}: {twins} $200,000 hurricane gale fails",
        "Weatherising Dayton 230 kV (bus 1) $400,000 cold freeze fails",
        "Hardening, concrete $60,000 a mile 1 line Weatherising $400,000 each 1 bus",
    ):
        assert part in text
    rows = [(row["cost"], row["grade"], row["project"]) for row in rows_of(tmp_path / "upgrades.csv")]
    assert rows == [("400000", "", ""), ("300000", "concrete", ""), *[("100000", "steel", MARKUP)] * 2]
    orgdt.export(solved(), file := tmp_path / "out.geojson", tables=["upgrades"])
    plant = json.loads(file.read_text(encoding="utf-8"))["features"][-1]
    assert (plant["properties"]["name"], plant["geometry"]["coordinates"]) == ("Dayton 230 kV", [-94.8, 29.6])


def test_a_programme_in_the_workbook(tmp_path):
    orgdt.export(programme(), file := tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(file)

    def sheet(name, *columns):
        header, *rows = book[name].values
        return [tuple(row[header.index(one)] for one in columns) for row in rows]

    years = sheet("programme", "year", "spent_usd", "left_over_usd")
    assert years == [(0, 0, 0), (1, 200_000, 50_000), (2, 0, 50_000), (3, 700_000, 0)]
    assert sheet("build_order", "step", "year") == [(1, 1), (1, 1), (2, 3), (3, 3)]
    upkeep = 0.02 * (2 * 200_000 + 8 * 900_000)
    assert sheet("summary", "year", "present_cost_usd") == [(3, pytest.approx(900_000 + upkeep))]
    assert set(sheet("curve", "net_benefit_usd", "best_net_benefit")) == {(None, None)}
    # The gale darkens both loads for 10 hours, and the mill for 20 more. The freeze darkens half as much again.
    gale, freeze = 10 * 70_000 + 20 * 30_000 + 7000, 10 * 105_000
    by_hazard = dict(sheet("hazard_losses", "hazard", "avoided_usd"))
    assert by_hazard == pytest.approx({"hurricane": 0.5 * gale, "cold": 0.1 * freeze})
    assert sheet("scenario_losses", "outage_hours", "baseline_repairs_usd") == [(30, 7000), (10, None)]
    assert sheet("buses", "name")[2] == (f"{FORMULA} 115 kV",)


def test_the_terminal_tells_apart_two_years_of_one_budget(capsys):
    print_plan(programme(), programme().points[2])
    text = " ".join(capsys.readouterr().out.split())
    assert "1 2 hardened lines $250,000 $200,000 $50,000 $558,500" in text
    assert "What is bought up to year 2" in text and "Cost, with upkeep of 2% a year $1,052,000" in text
    assert "best" not in text.replace("best programme", "")


def test_generation_that_grows_is_bought_in_parts():
    plan, grid = programme(), programme().instance
    site = replace(grid.buses[1], site_cost=1000, mw_cost=10, new_max_mw=50)
    designs = (Design(), *(Design(generation={"2": mw}) for mw in (10, 10, 25)))
    points = tuple(
        replace(one, design=design, build_order=()) for one, design in zip(plan.points, designs, strict=True)
    )
    grown = replace(plan, points=points, instance=replace(grid, buses=(grid.buses[0], site, grid.buses[2])))
    bought = [[(one.title, one.cost) for one in year.bought] for year in years_of(Points.of(grown))]
    assert bought == [[], [("Generation, 10.0 MW", 1100)], [], [("Generation, 15.0 MW more", 150)]]
    with pytest.raises(orgdt.InputError, match="money for 3 years, but points for 2"):
        Points.of(replace(plan, points=plan.points[:-1]))


def test_over_events_a_guard_addresses_the_hazards_whose_chances_it_lowers():
    wind, front = study().events
    ice = replace(wind, id="glaze", hazard="ice", chances={"1-3": (0.4, 0.4, 0.1), "1-2a": (0.2, 0.2)})
    grid = replace(study(), scenarios=(), events=(wind, front, ice))
    hazards = Hazards(solved().study.applied_to(grid), drawn=True)
    for design, expected in (
        (WHOLE, ["hurricane", "hurricane, ice", "cold"]),
        (Design(harden=("1-3",)), ["hurricane"]),
    ):
        assert list(map(hazards.addressed(design), purchases(design, grid))) == expected


def test_the_page_of_a_programme(browser, tmp_path):
    orgdt.write_report(programme(), path := tmp_path / "page.html")
    text = words_of(path)
    assert "In 3 years the programme spends $900,000" in text and "Benefit to cost 6.15 to 1" in text
    assert "that of its budget alone" in text and "best net benefit" not in text
    with opened(browser, path) as page:
        table = page.locator("#plan-design [data-point]:not([hidden]) .listing")
        assert column(table, 4) == ["1", "3", "3"]
        table.locator("input").fill("baytown")
        assert column(table, 3) == ["$200,000"]
        table.locator("tbody tr").click()
        assert page.locator('[data-layer="visited"]').get_attribute("d").count("M") == 2
        with page.expect_download() as download:
            table.locator("[data-download]").click()
        assert [row["where"] for row in rows_of(download.value.path())] == ["line 1-2a", "line 1-2b"]
        table.locator("input").fill(FORMULA)  # the far end of a line that has a name of its own
        assert column(table, 3) == ["$300,000"]
        page.check('.choices input[value="2"]')
        assert column(table, 4) == ["1"] and page.title().startswith("test")


def test_the_assumptions_give_the_prices_source_and_say_what_wind_and_solar_do():
    paper = Assumptions.of(orgdt.read_instance(INSTANCES / "rts24-d50.json"))
    assert "times as much" in paper.placeholder
    source = "Prices go by each line's voltage, and are from our own ledger, in 2024 dollars."
    grid = replace(study(), assumptions=("The grid is invented.", "So is its load.", source))
    grid = replace(grid, buses=(replace(grid.buses[0], fuels={"wind": 30, "gas": 90}), *grid.buses[1:]))
    assumed = Assumptions.of(grid, [Upgrade("harden", "1-3")])
    assert assumed.placeholder is None and assumed.highlights[1] == source
    assert "In 1 of the 2 storms, nothing limits wind and solar, so they can give their full 30.0 MW." in assumed.storms


def test_a_sweep_counts_every_kind():
    cell = Cell(instance="a", model="qc", upgrades=solved().study.upgrades, angle_limit_deg=15, load_scale=1)
    row = SweepRow(cell=cell, outcome=replace(Outcome.of(solved(), 2), survival=None))
    header, values = (one.split(",") for one in sweep_csv(Sweep(rows=(row,))).splitlines())
    found = dict(zip(header, values, strict=True))
    assert (found["harden_count"], found["weatherise_count"], found["format_version"]) == ("3", "1", "3")


def test_a_project_that_has_its_lines_name_is_named_once():
    circuits = [line(name, harden_cost=1, project="Dayton–Baytown") for name in ("1-2a", "1-2b")]
    grid = instance([replace(plant("1"), name="Dayton"), replace(bus("2"), name="Baytown")], circuits)
    (purchase,) = purchases(orgdt.Design(harden=("1-2a", "1-2b")), grid)
    assert purchase.where == "Dayton–Baytown (lines 1-2a, 1-2b)"
