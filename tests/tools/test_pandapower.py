"""pandapower's networks, against its own power flow."""

import copy
import json
import math
import subprocess
import sys
import warnings
from collections import defaultdict

import pytest

from orgdt import InputError, SetupError, import_case
from orgdt.io.cases.pandapower_net import is_pandapower_file, is_pandapower_net, pandapower_case, read_pandapower
from tests.support import INSTANCES, ROOT
from tests.tools.support import branch_flows, generation_needed, remarks

with warnings.catch_warnings(action="ignore"):
    pp = pytest.importorskip("pandapower")
    networks = pytest.importorskip("pandapower.networks")

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower", "ignore:::pandas")


def quirky():
    """An invented network, with what pandapower's examples lack."""
    net = pp.create_empty_network()
    a, b, c, d, twin, off = (pp.create_bus(net, 110, index=index) for index in (7, 3, 12, 5, 20, 21))
    low, medium, tied = pp.create_bus(net, 10, index=30), pp.create_bus(net, 20, index=31), pp.create_bus(net, 110)
    net.bus.loc[off, "in_service"] = False
    pp.create_ext_grid(net, a, vm_pu=1.02)
    kind = "149-AL1/24-ST1A 110.0"
    for start, end in ((a, b), (b, c), (a, d), (d, c), (b, d), (c, off)):
        pp.create_line(net, start, end, 20, kind, parallel=1 + (start == a), df=0.9)
    net.line.loc[1, "g_us_per_km"] = 2.0
    pp.create_switch(net, b, 4, "l", closed=False)
    pp.create_switch(net, twin, c, "b")
    pp.create_switch(net, d, tied, "b", z_ohm=0.5)
    pp.create_transformer(net, c, medium, "40 MVA 110/20 kV", tap_pos=3)
    net.trafo["leakage_reactance_ratio_hv"] = 0.3
    pp.create_transformer3w(net, b, medium, low, "63/25/38 MVA 110/20/10 kV", tap_pos=-2)
    net.trafo3w["shift_mv_degree"] = 150.0
    pp.create_impedance(net, a, c, 0.02, 0.2, 100, gf_pu=0.001, bf_pu=0.01, bt_pu=0.03, gt_pu=0.0)
    for bus, mw in ((twin, 30), (c, 10), (low, 8), (medium, 12), (tied, 5), (off, 9)):
        pp.create_load(net, bus, mw, mw / 4, scaling=0.8)
    pp.create_motor(net, low, 1.0, 0.9, efficiency_percent=90)
    pp.create_ward(net, d, 1, 2, 3, 4)
    pp.create_shunt(net, medium, -2, vn_kv=21, step=1, max_step=3)
    pp.create_sgen(net, medium, 4, 1, scaling=0.5)
    pp.create_storage(net, low, -1.5, 10, min_p_mw=-2)
    pp.create_gen(net, d, 20, vm_pu=1.01, max_p_mw=50, min_q_mvar=-10, max_q_mvar=15)
    pp.create_dcline(net, a, b, 10, 2, 0.3, 1.02, 1.015, max_p_mw=30)
    return net


def with_thyristors():
    net = networks.case9()
    pp.create_svc(net, 4, 1000, -2000, 1.0, 140, min_angle_degree=90, max_angle_degree=180)
    pp.create_tcsc(net, 3, 6, 1000, -2000, 0, 160, controllable=False)
    return net


def their_point(net, case):
    """The voltage and the generation at each of our buses, in pandapower's power flow."""
    pp.runpp(net, numba=False, calculate_voltage_angles=True)
    voltages = {str(index): (bus.vm_pu, bus.va_degree) for index, bus in net.res_bus.iterrows()}
    for table in ("trafo3w", "xward"):
        for index, inner in net[f"res_{table}"].iterrows():
            voltages[f"{table}_{index}"] = inner.vm_internal_pu, inner.va_internal_degree
    rows = net._pd2ppc_lookups["bus"]
    ours = {rows[int(bus.id)]: bus.id for bus in case.buses if not bus.star_point}
    given = defaultdict(complex)
    for table, sign in (("ext_grid", 1), ("gen", 1), ("sgen", 1), ("storage", -1), ("svc", -1)):
        for index, one in net[f"res_{table}"].iterrows():
            given[ours[rows[net[table].bus[index]]]] += sign * complex(one.get("p_mw", 0), one.q_mvar)
    for index, one in net.res_dcline.iterrows():
        for side in ("from", "to"):
            given[str(net.dcline[f"{side}_bus"][index])] -= complex(one[f"p_{side}_mw"], one[f"q_{side}_mvar"])
    return voltages, given


EXAMPLES = ("case24_ieee_rts", "example_simple", "example_multivoltage", "create_cigre_network_hv", "mv_oberrhein")


@pytest.mark.parametrize("make", [quirky, with_thyristors, *(getattr(networks, name) for name in EXAMPLES)])
def test_every_bus_balances_at_pandapowers_voltages(make):
    net = make()
    case = pandapower_case(net)
    voltages, given = their_point(net, case)
    for bus, needed in generation_needed(case, voltages).items():
        if bus.startswith("xward"):  # its source holds the voltage, and gives no real power
            needed = needed.real
        assert needed == pytest.approx(given[bus], abs=1e-5), bus


def test_the_lines_flows_and_ratings_are_pandapowers():
    net = networks.create_cigre_network_hv()
    case = pandapower_case(net)
    voltages, _ = their_point(net, case)
    for branch, (_, theirs) in zip(case.branches, net.res_line.iterrows(), strict=False):
        flows = branch_flows(case, branch, voltages)
        assert flows == pytest.approx(
            (theirs.p_from_mw + 1j * theirs.q_from_mvar, theirs.p_to_mw + 1j * theirs.q_to_mvar)
        )
        current = max(abs(flows[0]) / theirs.vm_from_pu, abs(flows[1]) / theirs.vm_to_pu)
        assert 100 * current / branch.rating_mva == pytest.approx(theirs.loading_percent)


def test_limits_lengths_and_remarks(caplog):
    net = quirky()
    before = copy.deepcopy(net)
    case = pandapower_case(net)
    assert pp.toolbox.nets_equal(net, before)
    buses, limits = {bus.id: bus for bus in case.buses}, {}
    for one in case.generators:
        limits.setdefault(one.bus, (one.max_mw, one.min_mvar, one.max_mvar))
    assert "20" not in buses and buses["12"].load_mw == pytest.approx(32) and not buses["21"].in_service
    assert limits["7"] == (math.inf, -math.inf, math.inf) and buses["7"].swing
    assert (limits["5"], limits["31"], limits["30"]) == ((50, -10, 15), (2, 0, 0.5), (2, 0, 0))
    assert case.branches[0].rating_mva == pytest.approx(math.sqrt(3) * 110 * 0.47 * 2 * 0.9)
    assert case.branches[0].length_miles == pytest.approx(12.4274, abs=1e-4)
    assert [one.rating_mva for one in case.branches if one.in_substation] == [40, 63, 25, 38, 0, 0]
    assert [(one.from_bus, one.to_bus, one.max_mw, one.loss) for one in case.dc_lines] == [("7", "3", 30, 0.03)]
    assert [(one.min_mvar, one.max_mvar) for one in case.compensators if not one.converter] == [
        (0, pytest.approx(4 * (20 / 21) ** 2))
    ]
    said = remarks(case, caplog)
    assert all(
        words in said
        for words in ("20 in 12", "as a shunt: line 4, line 5", "never runs empty", "iron losses", "0.9 or 1.1")
    )


def test_an_svc_has_the_range_of_its_firing_angles():
    (svc,) = pandapower_case(with_thyristors()).compensators
    assert (svc.min_mvar, svc.max_mvar) == pytest.approx((345**2 * (1 / 2000 - 1 / 1000), 345**2 / 2000))


def test_islands_and_a_network_with_no_slack_keep_their_load():
    net = quirky()
    net.ext_grid = net.ext_grid.iloc[:0]
    pp.create_load(net, pp.create_bus(net, 110, index=0), 6)
    loads = {bus.id: bus.load_mw for bus in pandapower_case(net).buses}
    assert (loads["0"], loads["12"]) == pytest.approx((6, 32))


def test_only_real_coordinates_become_positions(caplog):
    first = pandapower_case(networks.mv_oberrhein()).buses[0]
    assert (first.latitude, first.longitude) == pytest.approx((48.41, 7.77), abs=0.01)
    drawn = pandapower_case(networks.case14())
    assert all(bus.latitude is None for bus in drawn.buses) and "coordinates" in remarks(drawn, caplog)
    assert all(branch.length_miles is None for branch in drawn.branches)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_network_reads_as_the_live_one(encoding, tmp_path, caplog):
    from pandapower.control import DiscreteTapControl
    from pandapower.timeseries import OutputWriter

    net = networks.example_simple()
    net.bus.loc[0, "name"] = '[Süd] "1"'
    DiscreteTapControl(net, 0, 0.99, 1.01)
    OutputWriter(net)  # it is saved with tuples of `builtins`
    (file := tmp_path / "net.txt").write_text(pp.to_json(net), encoding=encoding)
    assert is_pandapower_file(file) and is_pandapower_net(net)
    assert (case := read_pandapower(file)) == pandapower_case(net)
    assert "does not run the controllers" in remarks(case, caplog)


def test_other_things_are_not_taken_for_pandapowers():
    assert not is_pandapower_file(INSTANCES / "five-bus.json") and not is_pandapower_file(INSTANCES)
    assert not is_pandapower_net({"bus": []})
    script = "import sys, orgdt.io.cases.pandapower_net, orgdt.io.cases.pypsa_network; print(*sys.modules)"
    assert not {"pandapower", "pypsa", "pandas"} & {
        *subprocess.check_output([sys.executable, "-c", script], text=True).split()
    }


def table(cell):
    content = json.dumps({"columns": ["object"], "index": [0], "data": [[cell]]})
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": content, "orient": "split"}


def controller(content):
    return {"_module": "pandapower.control.basic_controller", "_class": "Controller", "_object": content}


FOREIGN = {"_module": "orgdt_canary", "_class": "function", "_object": "sing"}
HIDDEN = {
    "plain": FOREIGN,
    "in a table": table(FOREIGN),
    "in a controller": table(controller(json.dumps({"step": FOREIGN}))),
    "escaped": controller(json.dumps({"step": FOREIGN}).replace("_module", r"\u005fmodule")),
    "before a fault": controller(json.dumps({"step": FOREIGN})[:-1]),
    "under a repeated key": controller(json.dumps({"step": FOREIGN})[:-1] + ', "step": 1}'),
    "in a tuple": {"_module": "builtins", "_class": "tuple", "_object": [FOREIGN]},
    "half a character": table({key.replace("_m", "_\ud800m"): value for key, value in FOREIGN.items()}),
    "a like name": FOREIGN | {"_module": "pandapower_canary"},
    "a program": FOREIGN | {"_module": "pandapower.__main__"},
    "another file": table(None) | {"_object": "/nowhere/table.json"},
}


@pytest.mark.parametrize("way", HIDDEN)
def test_a_file_that_names_other_code_is_refused_before_it_loads(way, tmp_path, monkeypatch):
    monkeypatch.setattr(pp, "from_json_string", lambda *_, **__: pytest.fail("pandapower was given the file"))
    document = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": {"extra": HIDDEN[way]}}
    (file := tmp_path / "net.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"net\.json: .*(could run code|damaged|incomplete)"):
        read_pandapower(file)


@pytest.mark.parametrize("wrap", [lambda record: record, table, lambda record: controller(json.dumps({"f": record}))])
def test_a_function_that_a_file_names_is_never_looked_up(wrap, tmp_path, monkeypatch):
    monkeypatch.setattr(pp, "__getattr__", lambda name: name == "canary" and pytest.fail("looked up"), raising=False)
    document = json.loads(pp.to_json(net := networks.example_simple()))
    document["_object"]["extra"] = wrap({"_module": "pandapower", "_class": "function", "_object": "canary"})
    (file := tmp_path / "net.json").write_text(json.dumps(document))
    assert read_pandapower(file) == pandapower_case(net)


def test_storage_gives_its_limit_or_else_its_nominal_power(caplog):
    net = pp.create_empty_network()
    bus = pp.create_bus(net, 110)
    for keys in ({"sn_mva": 20}, {"sn_mva": 20, "min_p_mw": -8}, {}):
        pp.create_storage(net, bus, 0, 40, **keys)
    case = pandapower_case(net)
    assert [one.max_mw for one in case.generators] == [20, 8, 0]
    assert "lets it discharge: storage 2" in remarks(case, caplog)


@pytest.mark.parametrize("notes", ["", "long " * 1000], ids=["tables first", "tables late"])
def test_the_layout_of_version_1(notes, tmp_path):
    document = json.loads((ROOT / "tests/faults/readers/15-pandapower-1x.json").read_text())
    solar = {"bus": 2, "p_kw": -4e3, "q_kvar": 0.0, "scaling": 1.0, "in_service": True}
    document["sgen"] = {column: {"0": solar.get(column)} for column in document["sgen"]}
    (file := tmp_path / "net.json").write_text(json.dumps({"notes": notes} | document))
    study = import_case(file)
    assert ([bus.load_mw for bus in study.buses], len(study.lines), study.bus("2").gen_max_mw) == ([0, 45, 25], 2, 4)


def test_faults_are_named(tmp_path, monkeypatch):
    net = networks.example_simple()
    (file := tmp_path / "net.json").write_text(pp.to_json(net)[:5000])
    with pytest.raises(InputError, match="not valid JSON"):
        read_pandapower(file)
    file.write_text(json.dumps(table(1)))
    with pytest.raises(InputError, match="pandapower network"):
        read_pandapower(file)
    net.line.loc[0, "x_ohm_per_km"] = math.nan
    with pytest.raises(InputError, match="line 0 has no value"):
        pandapower_case(net)
    net.load.loc[0, "bus"] = 99
    with pytest.raises(InputError, match="load 0 is at bus 99"):
        pandapower_case(net)
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(SetupError, match=r"orgdt\[pandapower\]"):
        read_pandapower(file)


def test_names_and_fuels():
    net = pp.create_empty_network()
    first, second = pp.create_bus(net, 110, name="Alder"), pp.create_bus(net, 110)
    pp.create_line(net, first, second, 10, "149-AL1/24-ST1A 110.0", name="Ridge")
    for kind in ("WP", "PV", "wye"):
        pp.create_sgen(net, first, 5, type=kind)
    study = import_case(net)
    assert [(one.name, one.kv) for one in (*study.buses, *study.lines)] == [("Alder", 110), (None, 110), ("Ridge", 110)]
    assert study.buses[0].fuels == {"wind": 5, "solar": 5}
