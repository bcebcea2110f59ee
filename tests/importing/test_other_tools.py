"""pandapower's and PyPSA's networks reach a study, whether they are live or saved."""

import warnings
from dataclasses import replace

import pytest

from orgdt import InputError, import_case, read_instance
from orgdt.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower", "ignore:::pypsa", "ignore:::pandas", "ignore:::xarray")


def library(name):
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip(name)


def by_command(case, tmp_path, *options):
    assert main(["import", str(case), "--no-check", "--out", str(tmp_path / "out.json"), *map(str, options)]) == 0
    return read_instance(tmp_path / "out.json")


def test_pandapower(tmp_path):
    net = library("pandapower.networks").case9()
    library("pandapower").to_json(net, str(tmp_path / "case9.json"))
    study = import_case(net)
    assert (study.name, len(study.lines), sum(bus.load_mw for bus in study.buses)) == ("case9", 9, 315)
    saved = by_command(tmp_path / "case9.json", tmp_path)
    assert (saved.buses, saved.assumptions) == (study.buses, study.assumptions)


# PyPSA's own reader of CSV files takes a name such as 007 for a number.
@pytest.mark.parametrize(("saved", "town"), [("grid.nc", "007"), ("grid", "Ost")])
def test_pypsa(tmp_path, save, saved, town):
    library("netCDF4")
    network = library("pypsa").Network(name="grid")
    network.add("Bus", ["Süd", town], v_nom=380, x=[9.0, 10.0], y=[50.0, 50.4])
    network.add("Line", "ring", bus0="Süd", bus1=town, r=2, x=20, s_nom=900)
    network.add("Load", "town", bus=town, p_set=110)
    network.add("Generator", "coal", bus="Süd", p_nom=500)
    (network.export_to_netcdf if "." in saved else network.export_to_csv_folder)(tmp_path / saved)
    study = import_case(network, save("critical.csv", f"bus\n{town}"), write_tables=tmp_path / "tables")
    assert [(bus.id, bus.critical, bus.latitude) for bus in study.buses] == [("Süd", False, 50), (town, True, 50.4)]
    assert replace(by_command(tmp_path / saved, tmp_path, "--tables", tmp_path / "tables"), name="grid") == study


def test_anything_else_is_refused():
    with pytest.raises(InputError, match="not a dict"):
        import_case({"bus": []})
