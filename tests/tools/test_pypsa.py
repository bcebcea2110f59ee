"""PyPSA's networks, against its own power flow. Its examples are downloads, so these are invented."""

import logging
import math
import shutil
import warnings
from collections import defaultdict

import pytest

from orgdt import InputError, import_case
from orgdt.io.cases.pypsa_network import is_pypsa_network, is_pypsa_path, pypsa_case, read_pypsa
from tests.support import ROOT
from tests.tools.support import branch_flows, generation_needed, remarks

with warnings.catch_warnings(action="ignore"):
    pypsa = pytest.importorskip("pypsa")
    pytest.importorskip("netCDF4")

pytestmark = pytest.mark.filterwarnings("ignore:::pypsa", "ignore:::pandas", "ignore:::xarray")
FAULTS = ROOT / "tests" / "faults" / "readers"


@pytest.fixture(autouse=True)
def no_requests(monkeypatch):
    monkeypatch.setattr("urllib.request.urlopen", lambda *_, **__: pytest.fail("PyPSA went on line"))


def invented():
    n = pypsa.Network()
    n.set_snapshots(range(3))
    n.add("Bus", ["Nord", "Süd", "007"], v_nom=380, x=[9.0, 9.0, 10.0], y=[50.9, 50.0, 50.4], v_mag_pu_set=1.02)
    n.add("Bus", ["town", "mill", "farm"], v_nom=110, v_mag_pu_min=0.95)
    n.add("Line", "typed", bus0="Nord", bus1="Süd", type="Al/St 240/40 4-bundle 380.0", length=110, num_parallel=2)
    n.add("Line", "stated", bus0="Süd", bus1="007", r=3, x=25, b=3e-4, g=2e-6, s_nom=1000, s_max_pu=0.7)
    n.add("Line", "ring", bus0="007", bus1="Nord", r=2, x=20, s_nom=900)
    n.add("Line", "retired", bus0="007", bus1="Nord", r=2, x=20, active=False)
    n.add("Line", "local", bus0="town", bus1="mill", r=2, x=8, s_nom=150)
    n.add("Transformer", "typed", bus0="Süd", bus1="town", type="160 MVA 380/110 kV", tap_position=2)
    shifter = {"s_nom": 200, "r": 0.004, "x": 0.12, "g": 0.001, "b": -0.01, "tap_ratio": 1.03, "phase_shift": 4}
    n.add("Transformer", "low side", bus0="007", bus1="mill", tap_side=1, **shifter)
    n.add("Transformer", "pi", bus0="Nord", bus1="farm", model="pi", **shifter)
    n.add("ShuntImpedance", "bank", bus="town", b=1e-3, g=1e-5)
    n.add("Load", "town", bus="town", p_set=[60, 110, 80], q_set=[10, 30, 20])
    n.add("Load", "mill", bus="mill", p_set=70, q_set=15)
    n.add("Generator", "coal", bus="Nord", control="Slack", p_nom=500, p_set=0)
    n.add("Generator", "wind", bus="007", control="PV", p_nom=200, p_max_pu=[0.9, 0.4, 0.1], p_set=60)
    n.add("StorageUnit", "lake", bus="mill", p_nom=20, p_set=5)
    n.add("Link", "cable", bus0="farm", bus1="town", p_nom=40, p_min_pu=-0.5, efficiency=0.97, p_set=25)
    return n


def test_the_flows_are_pypsas_at_its_voltages():
    case = pypsa_case(n := invented())
    n.pf(x_tol=1e-8)
    buses = n.c["buses"].dynamic
    voltages = {bus: (buses.v_mag_pu.at[1, bus], math.degrees(buses.v_ang.at[1, bus])) for bus in buses.v_ang}
    given = defaultdict(complex, farm=-25, town=25 * 0.97)
    for one in (n.c["generators"], n.c["storage_units"]):
        for name, bus in one.static.bus.items():
            given[bus] += complex(one.dynamic.p.at[1, name], one.dynamic.q.at[1, name])
    assert generation_needed(case, voltages) == pytest.approx({bus: given[bus] for bus in voltages}, abs=1e-6)
    lines = n.c["lines"].dynamic
    theirs = [complex(lines[f"p{end}"].at[1, "typed"], lines[f"q{end}"].at[1, "typed"]) for end in (0, 1)]
    assert branch_flows(case, case.branches[0], voltages) == pytest.approx(theirs)


def test_limits_positions_and_remarks(caplog):
    case = pypsa_case(n := invented())
    assert n.c["lines"].static.x["typed"] == 0  # the types were applied to a copy
    assert [one.rating_mva for one in case.branches] == [0, 700, 900, 150, 160, 200, 200]
    assert [(one.max_mw, one.max_mvar) for one in case.generators] == [(500, 250), (80, 100), (20, 10)]
    assert [(one.max_mw, one.max_reverse_mw, one.loss) for one in case.dc_lines] == [(40, 20, pytest.approx(0.03))]
    north, town = case.buses[0], case.buses[3]
    assert (north.latitude, north.longitude, town.latitude) == (50.9, 9.0, None)
    assert (town.v_min, town.v_max, town.load_mw) == (0.95, 1.1, 110)
    said = remarks(case, caplog)
    assert all(words in said for words in ("as at 1,", "not active: retired", "reactive limits", "never runs empty"))


def test_a_line_across_voltages_is_pointed_out(caplog):
    (n := invented()).c["buses"].static.loc["mill", "v_nom"] = 1.0  # what PyPSA makes of a blank
    assert "read at that of bus0: local" in remarks(pypsa_case(n), caplog)


def test_other_carriers_and_shed_load_are_left_out(caplog):
    n = invented()
    n.add("Bus", "heat", carrier="heat")
    n.add("Bus", ["dc1", "dc2"], carrier="DC")
    n.add("Load", "heat", bus="heat", p_set=[900, 0, 0])
    n.add("Link", "pump", bus0="town", bus1="heat", p_nom=10, efficiency=3)
    n.add("Line", "dc", bus0="dc1", bus1="dc2", r=1, s_nom=300)
    n.add("Generator", "shed", bus="town", carrier="load", sign=1e-3, p_nom=1e9)
    case = pypsa_case(n)
    assert sum(bus.load_mw for bus in case.buses) == 180 and len(case.generators) == 3
    assert [(one.from_bus, one.max_mw) for one in case.dc_lines] == [("dc1", 300), ("farm", 40)]
    said = remarks(case, caplog)
    assert all(words in said for words in ("with all at them: heat", "among them: pump", "shed load: shed"))


def test_a_network_made_for_a_power_flow_has_a_slack_with_no_limit():
    n = invented()
    n.c["generators"].static[["p_nom", "control"]] = 0.0, "PQ"
    assert [(one.max_mw, one.max_mvar) for one in pypsa_case(n).generators[:2]] == [(math.inf, math.inf), (60, 0)]


def test_an_optimised_network_has_its_new_capacities():
    n = invented()
    n.c["lines"].static.loc[["stated", "ring"], "s_nom_extendable"] = True
    n.c["lines"].static.loc["ring", "s_nom_opt"] = 1200.0
    assert [one.rating_mva for one in pypsa_case(n).branches[1:3]] == [700, 900]
    n._objective = 1.0
    assert [(one.in_service, one.rating_mva) for one in pypsa_case(n).branches[1:3]] == [(False, 0), (True, 1200)]


@pytest.mark.parametrize("name", ["4a-empty-plant.nc", "4b-empty-slack.nc"])
def test_a_generator_with_no_capacity_gives_nothing(name):
    buses = import_case(FAULTS / name).buses
    assert [(bus.gen_max_mw, bus.gen_max_mvar) for bus in buses] == [
        (120, 60),
        (0, 0),
        (0, 0),
    ]


def test_a_slack_with_no_capacity_is_an_outside_supply_only_where_one_is_needed():
    (n := invented()).c["generators"].static.loc["coal", "p_nom"] = 0.0
    assert pypsa_case(n).generators[0].max_mw == math.inf
    n.c["generators"].static.loc["wind", "p_nom"] = 500.0
    assert pypsa_case(n).generators[0].max_mw == 0


@pytest.mark.parametrize(("name", "mva"), [("5-unbuilt-line", 180), ("8-no-circuits", 150)])
def test_a_line_that_is_not_built_is_left_out(name, mva, caplog):
    assert [line.rating_mva for line in import_case(FAULTS / name).lines] == [mva, mva]
    assert "no capacity or no circuit" in caplog.text


def test_a_transformer_that_is_not_built_is_left_out():
    (n := invented()).c["transformers"].static.loc["pi", ["s_nom", "s_nom_extendable"]] = 0.0, True
    assert [one.in_service for one in pypsa_case(n).branches[-2:]] == [True, False]


def test_rows_of_totals_are_skipped_but_not_a_bus_of_that_name(tmp_path, caplog):
    folder = shutil.copytree(FAULTS / "5-unbuilt-line", tmp_path / "grid")
    plain = read_pypsa(folder)
    for table, row in (("buses.csv", "Total,414\n"), ("loads.csv", "Total,,70\n"), ("generators.csv", ",,120,\n")):
        (folder / table).write_text((folder / table).read_text() + row)
    assert read_pypsa(folder) == plain
    assert "buses.csv: skipped 1 row of totals" in caplog.text
    (folder / "loads.csv").write_text("name,bus,p_set\nrefinery,Total,70\n")
    assert {bus.id: bus.load_mw for bus in read_pypsa(folder).buses}["Total"] == 70


def test_titles_and_formatted_numbers_in_a_folder(tmp_path):
    folder = shutil.copytree(FAULTS / "5-unbuilt-line", tmp_path / "grid")
    plain, lines = read_pypsa(folder), (folder / "lines.csv").read_text()
    (folder / "buses.csv").write_text("Which,Ratings\n" + (folder / "buses.csv").read_text())
    (folder / "lines.csv").write_text("Lines; draft 2\n\n" + lines.replace("4000", '"$4,000.00"'))
    assert read_pypsa(folder) == plain
    (folder / "lines.csv").write_text(lines.replace("c1", "c0"))
    with pytest.raises(InputError, match="several have 'c0'"):
        read_pypsa(folder)


def test_an_asset_counts_only_in_its_own_periods():
    n = invented()
    n.set_investment_periods([2030, 2040])
    n.add("Generator", "later", bus="town", p_nom=50, build_year=2040)
    assert len(pypsa_case(n).generators) == 3
    n.c["loads"].dynamic.p_set.loc[(2040, 2), "town"] = 200
    assert len(pypsa_case(n).generators) == 4


def test_projected_coordinates_become_degrees():
    n = pypsa.Network()
    n.add("Bus", "a", x=500_000, y=5_538_630.7)
    n._crs = n.crs.from_epsg(32632)
    (bus,) = pypsa_case(n).buses
    assert (bus.latitude, bus.longitude) == pytest.approx((50, 9))


def test_saved_networks_read_as_the_live_one(tmp_path, monkeypatch):
    n, file, folder = invented(), tmp_path / "grid.nc", tmp_path / "grid"
    n.export_to_netcdf(file)
    n.export_to_csv_folder(folder)
    assert is_pypsa_network(n) and is_pypsa_path(file) and is_pypsa_path(folder)
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    assert read_pypsa(file) == read_pypsa(folder) == pypsa_case(n)
    assert not logging.getLogger().handlers
    for table in ("buses.csv", "lines.csv"):  # as Excel saves them in much of Europe
        text = (folder / table).read_text(encoding="utf-8").replace(",", ";").replace(".", ",")
        text = text.replace("bundle 380,0", "bundle 380.0").replace("v_nom", "V nom")
        (folder / table).write_text(text + ";;;\n", encoding="cp1252", newline="\r\n")
    assert read_pypsa(folder) == pypsa_case(n)
    (folder / "loads-p_set.csv").write_text("\ttown\n0\t60\n1\t110\n2\t80\n")
    assert read_pypsa(folder) == pypsa_case(n)
    for text, message in ((",Town\n0,1\n", "'Town', which is not a name"), (",town\n0,n/a\n", "town is 'n/a'")):
        (folder / "loads-p_set.csv").write_text(text)
        with pytest.raises(InputError, match=message):
            read_pypsa(folder)


def test_a_planners_own_tables_are_not_taken_for_pypsas(tmp_path):
    (tmp_path / "buses.csv").write_text("bus,critical\n1,yes\n")
    assert not is_pypsa_path(tmp_path) and not is_pypsa_path(tmp_path / "buses.csv") and not is_pypsa_network(tmp_path)


def test_faults_are_named(tmp_path):
    import xarray

    xarray.Dataset({"depth": ("x", [1.0])}).to_netcdf(file := tmp_path / "flood.nc")
    with pytest.raises(InputError, match=r"flood\.nc: .*PyPSA network"):
        read_pypsa(file)
    file.write_bytes(file.read_bytes()[:300])
    with pytest.raises(InputError, match="not a sound PyPSA network"):
        read_pypsa(file)
    n = invented()
    n.c["transformers"].static.loc["pi", "s_nom"] = 0.0
    with pytest.raises(InputError, match="'pi' has no impedance"):
        pypsa_case(n)
    n.c["loads"].static.loc["mill", "bus"] = "Mill"
    with pytest.raises(InputError, match="'mill', in loads, is at bus 'Mill'"):
        pypsa_case(n)
    (n := invented()).set_scenarios(["wet", "dry"])
    with pytest.raises(InputError, match="stochastic"):
        pypsa_case(n)


def test_names_and_fuels():
    network = pypsa.Network()
    network.add("Bus", ["Alder", "Birch"], v_nom=220)
    network.add("Line", "Ridge", bus0="Alder", bus1="Birch", x=10, s_nom=100)
    network.add("Generator", list("abcd"), bus="Alder", p_nom=5, carrier=["CCGT", "OCGT", "offwind-ac", ""])
    study = import_case(network)
    assert [(line.name, line.kv) for line in study.lines] == [("Ridge", 220)]
    assert study.bus("Alder").fuels == {"gas": 10, "wind": 5}
