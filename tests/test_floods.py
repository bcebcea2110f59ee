"""Substations, barriers, destroyed lines, zones and links, from the instance file to the result."""

import csv
import json
import subprocess
import sys
from dataclasses import replace
from itertools import product
from unittest import mock

import pytest

import orgdt
from orgdt import Barrier, Design, InputError, Link, Scenario, Substation, Upgrade, Zone, ZoneService
from orgdt.ac import verify
from orgdt.checks.operating.states import all_on
from orgdt.cli.main import main
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.io.checkpoint_file import fingerprint
from tests.odd_studies import InThisProcess
from tests.search.support import search
from tests.support import INSTANCES, SHARED, bus, instance, line, needs_shared, plant

RISK = INSTANCES / "risk"
OPTIMA = list(csv.DictReader((RISK / "optima.csv").read_text().splitlines()))
LADDER = tuple(Barrier(height_m=height, cost=cost) for height, cost in ((1, 10), (2, 30), (3, 25), (4, 90)))


@pytest.fixture
def solve():
    with mock.patch("orgdt.jobs.solve.solving.Supervisor", InThisProcess):
        yield lambda grid, **choices: orgdt.solve(grid, workers=1, gap=1e-6, **choices)


def town(*depths, withstands_m=0.0):
    """A plant feeds one critical load, whose substation floods."""
    return replace(
        instance(
            [plant("1"), bus("2", load_mw=50, critical=True, substation="S", site_cost=1, new_max_mw=100)],
            [line("1-2")],
            substations=(Substation(id="S", withstands_m=withstands_m, barriers=LADDER),),
        ),
        scenarios=tuple(Scenario(id=f"s{at}", damaged=(), flood_m={"S": depth}) for at, depth in enumerate(depths)),
    )


@pytest.mark.parametrize(
    ("row", "way"),
    [*product(OPTIMA, ["auto"]), *product(OPTIMA[::3], ["sbd loop", "extensive loop"])],
    ids=lambda one: one if isinstance(one, str) else f"{one['instance']}-{one['model']}",
)
def test_the_known_optima(row, way):
    study = Study.of(orgdt.read_instance(RISK / row["instance"]), row["model"])
    assert search(study, way).cost == pytest.approx(float(row["cost"]), rel=1e-4)


@pytest.mark.parametrize(
    ("depths", "withstands_m", "protect"),
    [
        ([1.0], 0, {"S": 1}),  # a barrier as high as the water will do
        ([0.5, 1.01], 0, {"S": 3}),  # 3 m is cheaper than 2 m
        ([1.0], 1.0, {}),
        ([3.5], 1.0, {"S": 4}),  # what the substation withstands is not added to the barrier
    ],
)
def test_the_cheapest_barrier_that_is_high_enough(solve, depths, withstands_m, protect):
    result = solve(town(*depths, withstands_m=withstands_m), ac="certify")
    assert (result.status, result.design) == ("optimal", Design(protect=protect))
    assert [len(reason.needed_by) for reason in result.reasons] == [len(depths)] * len(protect)


def test_new_generation_does_not_save_a_flooded_bus(solve):
    result = solve(town(4.5))
    assert result.status == "infeasible"
    assert result.scenarios[0].shortfall.critical_mw == pytest.approx(49.5)


def test_committed_and_ruled_out_barriers(solve):
    def height(depth, **choices):
        return solve(town(depth), **choices).design.protect["S"]

    assert height(0.5, committed=[Upgrade("protect", "S", height_m=4)]) == 4
    assert height(3.5, committed=[Upgrade("protect", "S", height_m=1)]) == 4
    assert height(0.0, committed=[Upgrade("protect", "S")]) == 1
    assert height(1.5, ruled_out=[Upgrade("protect", "S", height_m=3)]) == 2
    assert solve(town(1), ruled_out=[Upgrade("protect", "S")]).status == "infeasible"
    with pytest.raises(InputError, match="heights on offer are 1, 2, 3, 4"):
        solve(town(1), committed=[Upgrade("protect", "S", height_m=2.5)])


def test_water_lets_a_line_open_behind_a_barrier(solve):
    """The weak line throttles the strong one, and has no switch."""
    lines = [line("1-2", x=0.2), line("1-2b", x=0.02, rating_mva=5)]
    assert solve(replace(town(0.0), lines=tuple(lines)), upgrades=["protect"]).status == "infeasible"
    (wet,) = solve(replace(town(1.0), lines=tuple(lines)), upgrades=["protect"]).scenarios
    assert wet.lines_on == ("1-2",)


def test_hardening_does_not_save_a_destroyed_line(solve):
    grid = instance([plant("1"), bus("2", load_mw=50)], [line("1-2", harden_cost=1), line("1-2b", harden_cost=9)])
    storm = Scenario(id="s", damaged=("1-2b",), destroyed=("1-2",))
    assert solve(replace(grid, scenarios=(storm,))).design == Design(harden=("1-2b",))


def zoned():
    return instance(
        [plant("1"), bus("2", load_mw=90), bus("3", load_mw=10, zone="coast")],
        [line("1-2"), line("1-3", harden_cost=7)],
        [["1-3"]],
        zones=(Zone(id="coast", service=ZoneService(other_p=0.5)),),
    )


def test_a_zone_may_not_go_dark_though_the_system_could_spare_it(solve):
    assert solve(zoned()).cost == 7
    (storm,) = orgdt.evaluate(zoned(), Design(), workers=1).scenarios
    assert (storm.verdict, storm.shortfall.total, storm.ac.shed_pct.other) == ("fail", pytest.approx(0, abs=1e-4), 0)
    assert storm.ac.zone_shortfall["coast"].other_mw == storm.total_shortfall == pytest.approx(5)
    assert storm.lost_mw == {"3": 10}


@pytest.mark.parametrize("model", ["qc", "dc"])
def test_a_link_feeds_an_island_one_way_less_its_loss(solve, model):
    def grid(start, end, max_mw):
        link = Link(id="dc", from_bus=start, to_bus=end, max_mw=max_mw, loss=0.1)
        buses = [plant("1"), bus("2", load_mw=100, critical=True)]
        return instance(buses, [line("1-2", harden_cost=5, b=0.1)], [["1-2"]], links=(link,))

    result = solve(grid("1", "2", 110.1), model=model, ac="certify")
    assert (result.cost, result.scenarios[0].ac.link_mw) == (0, {"dc": pytest.approx(110.05, abs=0.06)})
    assert solve(grid("1", "2", 109), model=model).cost == solve(grid("2", "1", 200), model=model).cost == 5


def test_the_verifier_sees_each_new_kind_of_fault(solve):
    grid = replace(zoned(), links=(Link(id="dc", from_bus="1", to_bus="3", max_mw=8),))
    study, point = Study.of(grid), solve(grid).scenarios[0].ac
    freedom = Freedom.of(study, Design(), study.damage[0])

    def faults(**changes):
        return " ".join(verify.faults(study, freedom, all_on(study.network, freedom), replace(point, **changes)))

    assert not faults()
    assert "outside 0 to 8" in faults(link_mw={"dc": 9.0})
    assert "out of balance" in faults(link_mw={})
    assert "in zone 'coast'" in faults(zone_shortfall={"coast": replace(point.shortfall, other_mw=1.0)})
    flooded = Study.of(town(1.0))
    safe, unsafe = (Freedom.of(flooded, Design(protect=one), flooded.damage[0]) for one in ({"S": 1}, {}))
    assert list(verify.topology_faults(flooded, unsafe, all_on(flooded.network, safe))) == [
        "bus '2' is flooded but not dark"
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["buses"][0].update(substation="S9"), "bus '1': 'substation' names the unknown substation 'S9'"),
        (lambda d: d["buses"][0].update(zone="hills"), "unknown zone 'hills'"),
        (lambda d: d["scenarios"][0].update(flood_m={"S3": -1}), "depth at substation 'S3' is -1"),
        (lambda d: d["scenarios"][0].update(flood_m={"3": 1}), "'flood_m' names the unknown substation '3'"),
        (lambda d: d["scenarios"][0].update(destroyed=["dc1-2"]), "'destroyed' names the unknown line"),
        (lambda d: d["links"][0].update(loss=5), "link 'dc1-2': loss is 5; it is a share"),
        (lambda d: d["links"][0].update(to="1"), "both ends are at bus '1'"),
        (lambda d: d["zones"][0]["service"].update(other_p=90), "zone 'coast': other_p is 90"),
        (lambda d: d["substations"][1]["barriers"][0].update(cost=-1), "a barrier's cost is -1"),
        (lambda d: d["substations"][1]["barriers"][0].update(height_m=4), "two barriers of 4 m"),
        (lambda d: d["substations"][1].update(id="S1"), "substation 'S1': the id is repeated"),
        (lambda d: d.update(lost_load_value={"other": -1}), "lost_load_value: other is -1"),
    ],
)
def test_bad_records_are_named(tmp_path, change, message):
    document = json.loads((RISK / "risk-249.json").read_text())
    change(document)
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        orgdt.read_instance(tmp_path / "bad.json")


def test_a_result_that_uses_nothing_new_has_no_new_key(solve, tmp_path):
    unchecked = solve(orgdt.read_instance(INSTANCES / "five-bus.json"), ac="off")  # an AC point needs version 3
    orgdt.write_result(unchecked, tmp_path / "plain.json")
    text = (tmp_path / "plain.json").read_text()
    assert json.loads(text)["version"] == 1
    assert not any(key in text for key in ("protect", "height_m", "link_mw", "zone_shortfall", "flood_m"))


def test_a_checkpoint_tells_floods_apart_and_resumes(solve, tmp_path):
    assert fingerprint(Study.of(town(1.0))) != fingerprint(Study.of(town(2.0)))
    grid = orgdt.read_instance(RISK / "risk-249.json")
    assert [solve(grid, checkpoint=tmp_path / "saved.json").cost for _ in range(2)] == [1_690_000] * 2


def test_the_commands_take_barriers(tmp_path, capsys):
    grid, result = str(RISK / "risk-249.json"), tmp_path / "result.json"
    assert main(["solve", grid, "--commit", "protect:S3=4", "--ac", "certify", "--out", str(result)]) == 0
    assert "substation S3, 4 m" in capsys.readouterr().out
    assert orgdt.read_result(result).design.protect["S3"] == 4
    assert main(["evaluate", grid, "--design", str(result)]) == 0
    assert "4 of 4 under exact AC" in capsys.readouterr().out
    assert main(["sweep", grid, "--out", str(tmp_path / "sweep")]) == 0
    (row,) = csv.DictReader((tmp_path / "sweep" / "sweep.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (row["protect_count"], row["format_version"]) == ("2", "2")


@needs_shared
@pytest.mark.parametrize("name", sorted({row["instance"] for row in OPTIMA}))
def test_certified_designs_pass_the_independent_check(solve, tmp_path, name):
    result = solve(orgdt.read_instance(RISK / name), ac="certify")
    orgdt.write_result(result, tmp_path / "result.json")
    assert orgdt.read_result(tmp_path / "result.json") == result
    command = [sys.executable, SHARED / "tools" / "check_result.py", RISK / name, tmp_path / "result.json", "--no-shed"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "0 faults\n"
