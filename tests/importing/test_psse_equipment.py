"""PSS/E's DC lines, reactive devices and node-breaker substations, in RAW and in RAWX."""

import json
import math

import pytest

from orgdt import InputError
from tests.importing.samples import RAW_BUS, raw


@pytest.mark.parametrize(("order", "taken"), [("1,10,500,500", 500), ("1,10,-500,500", 510), ("2,10,1000,500", 510)])
def test_a_two_terminal_line_carries_its_set_point(load, order, taken):
    (link,) = load(raw(two_terminal_dc=f"'EAST',{order}\n2,2\n1,2\n'OFF',0,5,100\n1,2\n3,2"), ".raw").links
    # 1 kA through 10 ohms loses 10 MW.
    assert (link.from_bus, link.to_bus, link.max_mw, link.loss) == ("2", "1", taken, pytest.approx(10 / taken))


def test_a_vsc_line_runs_both_ways_at_its_lesser_rating(load):
    vsc = "'WEST',1,4\n1,1,1,400,1,500,1,0,300,0,1,80,-900\n2,2,2,50,1,0,0,1000,200,0"
    study = load(raw(vsc_dc=vsc), ".raw")
    # At 200 MW and 0.5 kA, the line loses 1 MW, and so does each converter.
    assert [(link.id, link.max_mw, link.loss) for link in study.links] == [("dc1-2", 200, 0.015), ("dc2-1", 200, 0.015)]
    assert [(bus.gen_min_mvar, bus.gen_max_mvar) for bus in study.buses[:2]] == [(-200, 80), (0, 0)]
    by_current = load(raw(vsc_dc=vsc.replace("200,0", "0,250")), ".raw")
    assert by_current.links[0].max_mw == pytest.approx(math.sqrt(3) * 230 * 0.25)


@pytest.mark.parametrize(
    ("version", "record", "figures"),
    [
        (33, "3,1,0,1,1.05,0.95,0,100,'',0,2,25,1,10", (60, 0, 0)),
        (33, "3,0,0,1,1.05,0.95,0,100,'',25,2,25", (25, 0, 0)),
        (33, "3,1,0,1,1.05,0.95,0,100,'',0,2,-25", (-50, 0, 0)),
        (33, "3,2,0,1,1.05,0.95,0,100,'',0,1,-50,1,80", (80, -50 * 0.94**2, 0)),
        (33, "3,2,0,1,1.05,0.95,0,100,'',0,1,-80,1,50", (-80, 0, 50 * 0.94**2)),
        (33, "3,1,0,1,1.05,0.95,0,100,'',0,1,25,0,0,1,99", (25, 0, 0)),
        (35, "3,'1',1,0,1,1.05,0.95,0,0,100,'',0,0,1,99,1,3,10", (30, 0, 0)),
    ],
    ids=["steps", "locked", "reactors", "SVC", "inductive SVC", "after an empty block", "a block out of service"],
)
def test_the_range_of_a_switched_shunt(load, version, record, figures):
    bus = load(raw(version, switched_shunt=record), ".raw").bus("3")
    assert (bus.shunt_mvar, bus.gen_min_mvar, bus.gen_max_mvar) == pytest.approx(figures)


def test_a_statcom(load):
    study = load(raw(facts="'ON',2,0,1,0,0,1,75\n'OFF',3,0,0,0,0,1,75"), ".raw")
    assert [(bus.gen_min_mvar, bus.gen_max_mvar) for bus in study.buses[1:3]] == [(-75, 75), (0, 0)]


# Bus 2 has two bars, nodes 1 and 2. The first has circuit 1 and load A; the second has circuit 2 and load B.
SWITCHES = {"coupler": (1, 2), "circuit 1": (1, 3), "load A": (1, 4), "circuit 2": (2, 5), "load B": (2, 6)}
SWITCHES |= {"winding": (1, 7)}
TERMINALS = [(3, "B", 1, 0, "1"), (4, "L", 0, 0, "A"), (5, "B", 1, 0, "2"), (6, "L", 0, 0, "B"), (7, "3", 4, 3, "T")]


def station_raw(opened, dead):
    case = raw(
        35,
        load="2,'A',1,1,1,10,0\n2,'B',1,1,1,20,0",
        branch="1,2,'1',0,0.1\n1,2,'2',0,0.2",
        transformer="2,3,4,'T'\n0,0.2,100,0,0.2,100,0,0.2,100\n1\n1\n1",
    )
    lines = [
        "7,'SOUTH YARD',29.5,-95.25,0.1",
        *(f"{node},'N',2,{int(node != dead)}" for node in range(1, 8)),
        "0",
        *(f"{start},{end},'1','S',2,{int(name not in opened)}" for name, (start, end) in SWITCHES.items()),
        "0",
        *(f"2,{node},'{kind}',{f'{j},' * bool(j)}{f'{k},' * bool(k)}'{name} '" for node, kind, j, k, name in TERMINALS),
        "0",
    ]
    return case.removesuffix("Q\n") + "\n".join(lines) + "\n0 / END OF SUBSTATION DATA\nQ\n"


def rawx(**tables):
    network = {name: {"fields": fields.split(), "data": data} for name, (fields, data) in tables.items()}
    return json.dumps({"network": network})


def station_rawx(opened, dead):
    return rawx(
        caseid=("ic sbase rev", [0, 100, 35]),
        bus=("ibus baskv ide", [[1, 230, 3], [2, 230, 1], [3, 115, 1], [4, 13.8, 1]]),
        load=("ibus loadid pl", [[2, "A", 10], [2, "B", 20]]),
        acline=("xpu ibus jbus ckt", [[0.1, 1, 2, "1"], [0.2, 1, 2, "2"]]),
        transformer=("ibus jbus kbus ckt x1_2 x2_3 x3_1", [[2, 3, 4, "T", 0.2, 0.2, 0.2]]),
        sub=("isub name lati long", [[7, "SOUTH YARD", 29.5, -95.25]]),
        subnode=("isub inode ibus stat", [[7, node, 2, int(node != dead)] for node in range(1, 8)]),
        subswd=("isub inode jnode stat", [[7, *ends, int(name not in opened)] for name, ends in SWITCHES.items()]),
        subterm=("isub ibus inode type jbus kbus eqid", [[7, 2, *one] for one in TERMINALS]),
    )


@pytest.mark.parametrize(("write", "suffix"), [(station_raw, ".raw"), (station_rawx, ".rawx")])
@pytest.mark.parametrize(
    ("opened", "dead", "loads", "reached"),
    [
        ([], None, {"2": 30}, ["2", "2", "2"]),
        (["load A"], None, {"2": 20}, ["2", "2", "2"]),
        (["circuit 2", "winding"], None, {"2": 30}, ["2"]),
        (["coupler"], None, {"2": 10, "2_2": 20}, ["2", "2_2", "2"]),
        (["coupler", "circuit 2"], None, {"2": 10}, ["2", "2"]),
        ([], 2, {"2": 10}, ["2", "2"]),
    ],
    ids=["closed", "a load", "a line and a winding", "a split bus", "a dead bar", "a node out of service"],
)
def test_switches_decide_what_is_connected(load, write, suffix, opened, dead, loads, reached):
    study = load(write(opened, dead), suffix)
    assert {bus.id: bus.load_mw for bus in study.buses if bus.load_mw} == loads
    assert [end for line in study.lines for end in (line.from_bus, line.to_bus) if end[0] == "2"] == reached
    for bus in map(study.bus, loads):
        assert (bus.substation, bus.latitude, bus.longitude) == ("SOUTH YARD", 29.5, -95.25)


def test_a_closed_switch_between_two_buses_is_a_tie(load):
    station = "1,'YARD',0,0,0\n1,'A',1,1\n2,'B',2,1\n0\n1,2,'1','S',2,1\n0\n0\n0\nQ\n"
    study = load(raw(35).removesuffix("Q\n") + station, ".raw")
    assert [(line.id, line.x) for line in study.lines] == [("1-2", 1e-4)]
    assert [(bus.substation, bus.latitude) for bus in study.buses[:2]] == [("YARD", None)] * 2


def test_a_bare_list_of_substations_and_a_gne_device_before_it(load):
    case = raw(34, gne="'G','MODEL',1,2,1,0,0\n0,1,2\n0.5", bus=RAW_BUS)
    assert load(
        case.removesuffix("Q\n") + "1,'A',30.5,-95.0,0\n2,'B',30.0,-95.0,0\n0 / END OF SUBSTATION DATA\nQ", ".raw"
    ).buses == (load(raw(34), ".raw").buses)


def test_rawx_has_the_equipment_that_raw_has(load):
    vsc = "name mdc rdc ibus1 type1 dcset1 smax1 maxq1 ibus2 type2 dcset2 bloss2"
    as_json = rawx(
        bus=("ibus baskv ide area", [[1, 230, 3, 5], [2, 230, 1, 6]]),
        twotermdc=("name mdc rdc setvl vschd ipr ipi", [["E", 1, 10, 500, 500, 2, 1]]),
        vscdc=(vsc, [["W", 1, 4, 1, 1, 400, 200, 80, 2, 2, 50, 1]]),
        facts=("name ibus jbus mode shmx", [["F", 2, 0, 1, 75]]),
        swshunt=("ibus modsw name s1 n1 b1", [[2, 1, "", 1, 3, 10]]),
        sysswd=("ibus jbus ckt xpu rate1 stat", [[1, 2, "@1", 0.001, 900, 1]]),
    )
    as_text = raw(
        35,
        bus="1,'',230,3,5\n2,'',230,1,6",
        two_terminal_dc="'E',1,10,500,500\n2\n1",
        vsc_dc="'W',1,4\n1,1,,400,,,,,200,,,80\n2,2,,50,,,1",
        facts="'F',2,0,1,,,,75",
        switched_shunt="2,,1,,,,,,,,,,1,3,10",
        system_switching_device="1,2,'@1',0.001,900",
    )
    study = load(as_json, ".txt")
    assert study == load(as_text, ".raw")
    assert (len(study.links), study.bus("2").shunt_mvar, study.bus("2").zone) == (3, 30, "6")


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ('{"network": {', "not valid JSON: line 1"),
        ("[1]", "not a RAWX case"),
        ('{"network": {"bus": 1}}', "the table 'bus' needs a list of fields"),
        (rawx(bus=("ibus baskv", [[1, 230], 2])), "bus row 2: it is not a list"),
        (rawx(bus=("ibus baskv", [[1, 230], [2, "high"]])), "bus row 2: BASKV is 'high', not a number"),
        (
            rawx(bus=("ibus", [[1]]), subswd=("isub inode jnode", [[1, 1, 2]])),
            "subswd row 1: substation 1 has no node 1",
        ),
    ],
)
def test_bad_rawx_files_are_refused(load, case, cause):
    with pytest.raises(InputError, match=rf"case\.rawx: {cause}"):
        load(case, ".rawx")
