"""pandapower's networks, saved as JSON or live.

pandapower works out the passive grid: line and transformer models, taps, switches, loads and shunts. It does so on a
copy without the sources, so that a network need not have a slack bus or a power flow that converges.
"""

import cmath
import copy
import json
import math
from typing import Any

from orgdt.errors import InputError
from orgdt.grid.projection import KM_PER_MILE, Point
from orgdt.io.cases.case import Branch, Case, CaseBus, check_counts
from orgdt.io.cases.notes import Notes
from orgdt.io.cases.other_tools import base_mva_for, place_buses, voltage_limits, working_with
from orgdt.io.cases.pandapower_json import checked_json
from orgdt.io.cases.pandapower_sources import SOURCE_TABLES, add_sources, in_service, number, text
from orgdt.io.cases.recognition import is_pandapower_file, is_pandapower_net
from orgdt.io.extras import import_extra
from orgdt.io.files import PathLike, read_bytes
from orgdt.io.text import decode

__all__ = ["is_pandapower_file", "is_pandapower_net", "pandapower_case", "read_pandapower"]

MAX_PANDAPOWER_BYTES = 256 << 20

_DC_GRID = ("vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "load_dc", "source_dc", "bus_dc")
_MODEL_OPTIONS = {"trafo_model": "t", "switch_rx_ratio": 2, "trafo3w_losses": "hv", "consider_line_temperature": False}
_FIXED_OPTIONS = {
    "mode": "pf",
    "calculate_voltage_angles": True,
    "check_connectivity": True,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "recycle": None,
}
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")


def read_pandapower(path: PathLike) -> Case:
    """Reads a file that `pandapower.to_json` wrote."""
    saved, _ = decode(read_bytes(path, MAX_PANDAPOWER_BYTES), path)
    with working_with("pandapower", path):
        saved = checked_json(saved)
        net = import_extra("pandapower", f"reading {path}").from_json_string(saved, convert=True)
        if not is_pandapower_net(net):
            raise InputError("not a pandapower network; save one with pandapower.to_json")
    return pandapower_case(net, path)


def pandapower_case(net: Any, source: PathLike = "the pandapower network") -> Case:
    """A bus's id is its index. The network is not changed."""
    check_counts(source, len(net.bus), len(net.line) + len(net.trafo) + 3 * len(net.trafo3w) + len(net.impedance))
    with working_with("pandapower", source):
        _check_buses(net)
        grid = _PassiveGrid(net)
        add_sources(net, grid.case, grid.bus_at, grid.inner_buses("xward"))
        _note_omissions(net, grid.case.notes)
        place_buses(grid.case, grid.places(), stated_real=False)
    return grid.case


def _check_buses(net: Any) -> None:
    if not net.bus.in_service.any():
        raise InputError("it has no bus in service")
    for table, frame in net.items():
        if hasattr(frame, "columns") and not table.startswith(("res_", "_")):
            for column in frame.columns.intersection(_BUS_COLUMNS):
                for index, bus in frame[column][~frame[column].isin(net.bus.index)].dropna().items():
                    raise InputError(f"{table} {index} is at bus {bus}, which is not in the bus table")


def _note_omissions(net: Any, notes: Notes) -> None:
    for table in _DC_GRID:
        for index, _ in in_service(net, table):
            notes.correct("left out DC grids and their converters, which the study cannot model", f"{table} {index}")
    for index, _ in in_service(net, "controller"):
        notes.assume("taps and set points stay as saved, as the study does not run the controllers", str(index))
    for index, load in in_service(net, "load"):
        if any(number(load, key, 0.0) for key in load if key.startswith("const_")):
            notes.assume("loads draw the same power at any voltage, though these are set not to", f"load {index}")
    for table in ("asymmetric_load", "asymmetric_sgen"):
        for index, _ in in_service(net, table):
            notes.assume("the three phases are summed into one balanced load", f"{table} {index}")


class _PassiveGrid:
    """The buses and branches of a case, from the MATPOWER-like tables that pandapower builds for a power flow."""

    def __init__(self, net: Any) -> None:
        self._net, self._notes = net, Notes()
        self._tables, self._lookups = _power_flow_tables(net)
        self._by_row: dict[int, CaseBus] = {}
        self.case = Case(
            base_mva=float(self._tables["baseMVA"]), buses=[], generators=[], branches=[], notes=self._notes
        )
        self.bus_at = {index: self._add_bus(index, bus) for index, bus in net.bus.sort_index().iterrows()}
        for bus in self.case.buses:
            bus.v_min, bus.v_max = voltage_limits(bus.id, bus.v_min, bus.v_max, self._notes)
        self._add_inner_buses("trafo3w", "hv_bus")
        self._add_inner_buses("xward", "bus")
        for table, (start, end) in self._lookups["branch"].items():
            self._add_branches(table, self._tables["branch"][start:end].real.tolist())

    def inner_buses(self, table: str) -> list[CaseBus]:
        return [self._by_row[self._lookups["bus"][index]] for index in self._lookups["aux"].get(table, ())]

    def places(self) -> dict[str, Point]:
        places: dict[str, Point] = {}
        for index, geo in self._net.bus.geo.dropna().sort_index().items():
            shape = json.loads(geo) if isinstance(geo, str) else geo
            if shape and shape.get("type") == "Point" and all(map(math.isfinite, shape["coordinates"])):
                longitude, latitude, *_ = map(float, shape["coordinates"])
                places.setdefault(self.bus_at[index].id, (latitude, longitude))
        for table, column in (("trafo3w", "hv_bus"), ("xward", "bus")):
            for inner, index in zip(self.inner_buses(table), self._net[table][column], strict=True):
                if (outer := self.bus_at[index].id) in places:
                    places[inner.id] = places[outer]
        return places

    def _new_bus(self, row: int, name: str, **keys: Any) -> CaseBus:
        from pandapower.pypower.idx_bus import BASE_KV, BS, GS, PD, QD

        kv, *powers = self._tables["bus"][row, [BASE_KV, PD, QD, GS, BS]].tolist()
        if not all(map(math.isfinite, powers)):
            raise InputError(f"a load or a shunt at bus {name} has no value")
        keys |= zip(("load_mw", "load_mvar", "shunt_mw", "shunt_mvar"), powers, strict=True)
        self._by_row[row] = bus = CaseBus(id=name, base_kv=kv, **keys)
        self.case.buses.append(bus)
        return bus

    def _add_bus(self, index: int, record: Any) -> CaseBus:
        row = self._lookups["bus"][index]
        low, high = number(record, "min_vm_pu", 0.0), number(record, "max_vm_pu", math.inf)
        if (bus := self._by_row.get(row)) is None:
            bus = self._new_bus(row, str(index), v_min=low, v_max=high, in_service=bool(record.in_service))
            bus.name, bus.zone = text(record.get("name")), text(record.get("zone")) or None
            return bus
        self._notes.assume("buses that closed switches join are one, under the lowest index", f"{index} in {bus.id}")
        bus.v_min, bus.v_max = max(bus.v_min, low), min(bus.v_max, high)
        return bus

    def _add_inner_buses(self, table: str, column: str) -> None:
        """No customer sees their voltage, so its limits are wide."""
        records = self._net[table].iterrows()
        for inner, (index, record) in zip(self._lookups["aux"].get(table, ()), records, strict=True):
            keys = {"in_service": bool(record.in_service), "zone": self.bus_at[record[column]].zone}
            self._new_bus(
                self._lookups["bus"][inner], f"{table}_{index}", v_min=0.7, v_max=1.3, star_point=True, **keys
            )

    def _add_branches(self, table: str, rows: list[list[float]]) -> None:
        lengths: list[float | None] = [None] * len(rows)
        if table == "line" and (self._net.line.length_km != 1).any():  # converted cases have 1 km throughout
            lengths = [km / KM_PER_MILE for km in self._net.line.length_km]
        indices = self._net[table].index.tolist() * (3 if table == "trafo3w" else 1)
        if table == "switch":
            switches = self._net.switch
            working = self._net.bus.index[self._net.bus.in_service.astype(bool)]
            joins = (switches.et == "b") & switches.bus.isin(working) & switches.element.isin(working)
            indices = switches.index[joins & switches.closed & (switches.z_ohm > 0)].tolist()
        for index, row, miles in zip(indices, rows, lengths, strict=True):
            self._add_branch(table, index, row, miles)

    def _add_branch(self, table: str, index: int, row: list[float], miles: float | None) -> None:
        from pandapower.pypower import idx_brch as at

        name, records = f"{table} {index}", self._net[table]
        start, end = (self._by_row.get(int(row[column])) for column in (at.F_BUS, at.T_BUS))
        tap, working = row[at.TAP] or 1.0, bool(row[at.BR_STATUS])
        at_start = complex(row[at.BR_G], row[at.BR_B]) / 2
        at_end = at_start + complex(row[at.BR_G_ASYM], row[at.BR_B_ASYM]) / 2
        series = complex(row[at.BR_R], row[at.BR_X])
        if working and not all(map(cmath.isfinite, (series, at_end, tap, row[at.SHIFT]))):
            raise InputError(f"the impedance or the tap of {name} has no value")
        if start is None or end is None:  # pandapower gives an open end a bus of its own
            if working and start:
                self._add_shunt(start, (at_start + at_end / (1 + series * at_end)) / tap**2)
            elif working and end:
                self._add_shunt(end, at_end + at_start / (1 + series * at_start))
            self._notes.warn("left out the branches with an open end, keeping their charging as a shunt", name)
            return
        if working and start.in_service and end.in_service:
            kept = complex(0, row[at.BR_B] / 2) if start is not end else 0
            self._add_shunt(start, (at_start - kept) / tap**2)
            self._add_shunt(end, at_end - kept)
            if at_start != kept or at_end != kept:
                self._notes.assume("iron losses and leakage are shunts at the branch's buses, for", name)
            if row[at.BR_R_ASYM] or row[at.BR_X_ASYM]:
                self._notes.correct("an impedance that differs by direction has its from-to value both ways", name)
        rating = row[at.RATE_A] if table in ("line", "trafo", "trafo3w") else 0.0
        branch = Branch(
            from_bus=start.id,
            to_bus=end.id,
            in_service=working,
            r=series.real,
            x=series.imag,
            b=row[at.BR_B],
            rating_mva=0.0 if math.isnan(rating) else rating,
            tap=tap,
            shift_deg=row[at.SHIFT],
            length_miles=miles or None,
            in_substation=table != "line",
            name=text(records.at[index, "name"]) if "name" in records else "",
        )
        self.case.branches.append(branch)

    def _add_shunt(self, bus: CaseBus, admittance: complex) -> None:
        bus.shunt_mw += admittance.real * self.case.base_mva
        bus.shunt_mvar += admittance.imag * self.case.base_mva


def _power_flow_tables(net: Any) -> tuple[Any, Any]:
    """The tables, and the rows of each element in them. The public `to_ppc` drops islands and those rows' order."""
    import pandapower
    from pandapower.auxiliary import _add_ppc_options
    from pandapower.pd2ppc import _pd2ppc

    empty, built = pandapower.create_empty_network(), copy.deepcopy(net)
    for table in (*SOURCE_TABLES, *_DC_GRID, "poly_cost", "pwl_cost"):
        built[table] = empty[table]
    if net.sn_mva == empty.sn_mva:
        built.sn_mva = base_mva_for(net.load.p_mw.sum())
    for table in ("line", "trafo", "trafo3w"):  # without this column, pandapower gives every branch 100 MVA
        stated = built[table].get("max_loading_percent")
        built[table]["max_loading_percent"] = 100.0 if stated is None else stated.astype(float).fillna(100.0)
    for index in net.bus.index[net.bus.in_service.astype(bool)][:1]:
        pandapower.create_ext_grid(built, index)
    options = {key: net.user_pf_options.get(key, default) for key, default in _MODEL_OPTIONS.items()}
    built._options = {}
    _add_ppc_options(built, **_FIXED_OPTIONS, **options)
    tables, _ = _pd2ppc(built)
    return tables, built._pd2ppc_lookups
