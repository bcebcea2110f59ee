"""In a real browser, the page and its map say what the workbook and GeoJSON say, for runs that are really made."""

import json
import re
from dataclasses import replace
from functools import cache

import openpyxl
import pytest

import orgdt
from orgdt import Design, Scenario, Service
from orgdt.views.wording import megawatts, rounded_money
from tests.report.browsing import column, facts, opened, saved
from tests.report.reading import rows_of
from tests.support import bus, instance, line, plant

LAPTOP = {"width": 1366, "height": 660}

# The buses at which a layer of the map is drawn, told by the middle of each of its shapes.
MARKED = """(figure, layer) => {
  const map = maps.get(figure.id);
  const path = figure.querySelector(`path[data-layer="${layer}"]`);
  return (path?.getAttribute("d").match(/M[^M]*/g) ?? []).map((d) => {
    const shape = path.parentNode.appendChild(svgElement("path", { d }));
    const box = shape.getBBox();
    shape.remove();
    const apart = map.view.buses.map(([x, y]) => Math.hypot(x - box.x - box.width / 2, y - box.y - box.height / 2));
    return map.map.about.buses[apart.indexOf(Math.min(...apart))].match(/^Bus (.*?):/)[1];
  });
}"""


def marked(page, figure, layer):
    return set(page.locator(figure).evaluate(MARKED, layer))


def exports(subject, folder, **options):
    """The workbook's sheets, once GeoJSON has been found to hold the same rows."""
    orgdt.export(subject, folder / "out.xlsx", **options)
    orgdt.export(subject, folder / "out.geojson", **options)
    sheets = {}
    for sheet in openpyxl.load_workbook(folder / "out.xlsx"):
        header, *rows = sheet.values
        sheets[sheet.title] = [dict(zip(header, row, strict=True)) for row in rows]
    features = [one["properties"] for one in json.loads((folder / "out.geojson").read_text())["features"]]
    for name in ("upgrades", "scenario_buses", "scenario_lines"):
        assert [one for one in features if one["table"] == name] == [{"table": name} | row for row in sheets[name]]
    return sheets


def shown_mw(mw):
    return megawatts(mw) if mw else "None"


def check_scenarios(page, sheets, figure):
    """Every storm's facts, map and row, with the design and without it."""
    picker = f".picker[data-map='{figure}']"
    page.click(f"#{figure} [data-view=whole]")
    table = page.locator(f"{picker} .listing").first
    listed = dict(zip(column(table, 1), column(table, 3), strict=True))
    losses = {row["scenario"]: row["lost_mw"] for row in sheets["scenarios"]}
    assert [losses[name] for name in listed] == sorted(losses.values(), reverse=True)
    for number, storm in enumerate(sheets["scenarios"]):
        page.select_option(f"{picker} select", index=number)
        assert listed[storm["scenario"]].replace("\xa0", " ") == shown_mw(storm["lost_mw"])
        buses = [row for row in sheets["scenario_buses"] if row["scenario"] == storm["scenario"]]
        for key in ("baseline_lost_mw", "lost_mw"):
            page.set_checked(f"{picker} .controls input", key != "lost_mw")
            shown, lost = facts(page, picker), {row["bus"]: row[key] for row in buses if row[key]}
            assert shown["Load lost"].startswith(shown_mw(storm[key]))
            named = re.findall(r"([\d,.]+ MW) at bus ([^ ,]+)", shown.get("Loses power", ""))
            assert {name: mw for mw, name in named} == {name: megawatts(mw) for name, mw in lost.items()}
            dark, shedding = (marked(page, f"#{figure}", layer) for layer in ("dark", "sheds"))
            dark_in_facts = re.sub(r" \(critical\)| and \d+ more|None", "", shown["Dark buses"]).replace(",", " ")
            assert dark == set(dark_in_facts.split())
            assert shedding == lost.keys() - dark
            assert all(lost.get(row["bus"], 0) == pytest.approx(row["load_mw"]) for row in buses if row["bus"] in dark)
        assert dark == {row["bus"] for row in buses if row["state"] != "lit"}
        assert all(row["served_mw"] + row["lost_mw"] == pytest.approx(row["load_mw"], abs=0.01) for row in buses)


@cache
def planned():
    """A town behind two lines, the weaker of which cannot feed it alone, and a hospital and a farm on spurs."""
    buses = [plant("1"), bus("2", load_mw=60), bus("3", load_mw=10, critical=True), bus("4", load_mw=2)]
    buses = [replace(one, latitude=30 + n % 2 / 5, longitude=-95 + n / 5) for n, one in enumerate(buses)]
    lines = [
        line("1-2a", harden_cost=9e6),
        line("1-2b", x=0.2, rating_mva=30),
        line("1-3", harden_cost=1e5),
        line("2-4"),
    ]
    return orgdt.plan(instance(buses, lines, storms=[["1-3"], ["1-3", "2-4"], ["1-2a", "1-3"]]), [2e5, 1e7], workers=1)


def test_a_finished_plan(browser, tmp_path):
    plan = planned()
    assert plan.stopped_by is None and [len(list(point.design)) for point in plan.points] == [0, 1, 2]
    orgdt.write_report(plan, tmp_path / "page.html")
    with opened(browser, tmp_path / "page.html") as page:
        for number, point in list(enumerate(plan.points))[1:]:
            sheets = exports(plan, tmp_path, point=point.budget)
            page.check(f".choices input[value='{number}']")
            row = page.locator(f"#plan tr[data-scenario='{number}'] td").all_text_contents()
            assert row[2] == rounded_money(sheets["summary"][0]["loss_usd"])
            bought = [f"line {step['line']}" for step in sheets["build_order"]]
            assert column(page.locator("#plan-design .listing:visible"), 2) == bought
            listed = rows_of(saved(page, "#plan-design [data-download]:visible", tmp_path / "list.csv"))
            assert [(float(row["budget"]), row["where"]) for row in listed] == [(point.budget, one) for one in bought]
            storms, buses = (page.locator("#plan-losses .listing:visible").nth(at) for at in (0, 1))
            energy = {row["scenario"]: megawatts(24 * row["lost_mw"], "MWh") for row in sheets["scenarios"]}
            assert dict(zip(column(storms, 1), column(storms, 6), strict=True)) == energy
            losers = {name for name, how in zip(column(buses, 1), column(buses, 4), strict=True) if how != "Never"}
            assert losers == {row["bus"] for row in sheets["scenario_buses"] if row["lost_mw"]}
            assert losers == marked(page, "#plan-map", "loses") == ({"2", "4"} if number == 1 else {"4"})


def test_a_plans_evaluation_with_failures(browser, tmp_path):
    plan = planned()
    tested = orgdt.evaluate(plan.instance, plan.points[1].design, risk="expected", workers=1)
    assert [one.verdict for one in tested.scenarios] == ["pass", "pass", "fail"]
    orgdt.write_report([plan, tested], tmp_path / "page.html")
    sheets = exports(tested, tmp_path)
    with opened(browser, tmp_path / "page.html") as page:
        verdict, failure = page.inner_text(".details > p"), sheets["scenarios"][2]
        assert f"short by {megawatts(failure['shortfall_mw'])}" in verdict
        assert 0 < failure["shortfall_mw"] < failure["lost_mw"]
        check_scenarios(page, sheets, "evaluation-scenario")
    priced = [row["lost_mwh"] / 24 for row in sheets["scenario_losses"]]
    assert priced == pytest.approx([row["lost_mw"] for row in sheets["scenarios"]], abs=0.05)


def lattice(side=9):
    """Each row is fed from its west end, and has a weak tie at its east end to the next."""
    buses, lines = [], []
    for row in range(side):
        for place in range(side):
            keys = {"latitude": 29.5 + row / 10, "longitude": -96 + place / 10}
            load = {"load_mw": 2, "critical": (row, place) == (4, 8)}
            buses.append(bus(f"{row}.{place}", **keys, **load) if place else plant(f"{row}.0", **keys))
        lines += [line(f"{row}.{place}-{row}.{place + 1}", x=0.01, harden_cost=1000) for place in range(side - 1)]
    lines += [line(f"{row}.8-{row + 1}.8", x=0.01, rating_mva=5) for row in (0, 2)]
    cuts = (["0.2-0.3", "4.6-4.7"], ["4.6-4.7", "6.1-6.2", "7.2-7.3"], ["2.0-2.1", "4.1-4.2"])
    storms = tuple(Scenario(id=f"s{number}", damaged=tuple(cut)) for number, cut in enumerate(cuts, 1))
    service = Service(critical_p=0.99, critical_q=0, other_p=0.5, other_q=0)
    return replace(instance(buses, lines, service=service), scenarios=storms)


def test_a_large_grid_with_real_positions(browser, tmp_path):
    result = orgdt.solve(lattice(), workers=1)
    assert result.design == Design(harden=("4.1-4.2", "4.6-4.7"))
    orgdt.write_report(result, tmp_path / "page.html")
    sheets = exports(result, tmp_path)
    with opened(browser, tmp_path / "page.html", viewport=LAPTOP) as page:
        worst = max(row["lost_mw"] for row in sheets["scenarios"])
        assert page.inner_text(".card:last-child .value") == megawatts(worst) == "26.0 MW"
        boxes = [page.locator(f"#storms {part}").bounding_box() for part in (".controls", ".frame", ".details")]
        assert max(box["y"] + box["height"] for box in boxes) - boxes[0]["y"] <= LAPTOP["height"]

        losers = page.locator("#storms dt:text-is('Loses power') + dd")
        assert losers.inner_text().endswith("and 3 more")
        page.emulate_media(media="print")
        assert losers.inner_text().count(" at bus ") == 13 and "more" not in losers.inner_text()
        page.emulate_media(media="screen")

        check_scenarios(page, sheets, "scenario")
        assert marked(page, "#scenario", "sheds")  # the weak tie feeds only part of the last storm's row
