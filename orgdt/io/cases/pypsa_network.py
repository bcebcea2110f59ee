"""PyPSA's networks: netCDF files, CSV folders, or live.

A study has one load level, so a network with many snapshots is read at the one with the highest electric load.
"""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import networkx

from orgdt.errors import InputError
from orgdt.grid.projection import KM_PER_MILE, Point
from orgdt.io.cases.case import Branch, Case, CaseBus, DcLine, Generator, check_counts
from orgdt.io.cases.notes import Notes
from orgdt.io.cases.other_tools import base_mva_for, place_buses, voltage_limits, working_with
from orgdt.io.cases.pypsa_files import load_network
from orgdt.io.cases.recognition import is_pypsa_network, is_pypsa_path
from orgdt.io.extras import import_extra
from orgdt.io.files import PathLike

__all__ = ["is_pypsa_network", "is_pypsa_path", "pypsa_case", "read_pypsa"]

Record = dict[str, Any]

_PASSIVE = ("buses", "line_types", "transformer_types", "lines", "transformers", "shunt_impedances")
_AT_BUSES = ("lines", "transformers", "links", "shunt_impedances", "loads", "generators", "storage_units", "stores")
_ELECTRIC = ("", "ac", "dc", "electricity", "low voltage")
_SHEDDING = ("load", "load shedding", "load_shedding", "load-shedding", "shedding", "voll")
_DEGREES = 4326  # the EPSG code of latitude and longitude


def read_pypsa(path: PathLike) -> Case:
    """Reads what `export_to_netcdf` or `export_to_csv_folder` wrote."""
    with working_with("PyPSA", path):
        network = load_network(import_extra("pypsa", f"reading {path}"), Path(path))
    return pypsa_case(network, path)


def pypsa_case(network: Any, source: PathLike = "the PyPSA network") -> Case:
    """A bus's id is its name. The network is not changed."""
    count = {name: len(network.c[name].static) for name in ("buses", "lines", "transformers")}
    check_counts(source, count["buses"], count["lines"] + count["transformers"])
    with working_with("PyPSA", source):
        if network.has_scenarios:
            raise InputError("it is a stochastic network; take one of its scenarios, with get_scenario")
        _check_buses(network)
        return _Reader(network).case


def _check_buses(network: Any) -> None:
    names = network.c["buses"].static.index
    if names.empty:
        raise InputError("it has no buses, so it is not a PyPSA network")
    for table in _AT_BUSES:
        frame = network.c[table].static
        for column in frame.columns.intersection(["bus", "bus0", "bus1"]):
            for name, bus in frame[column][~frame[column].isin(names)].items():
                raise InputError(f"{name!r}, in {table}, is at bus {bus!r}, which is not among the buses")


class _Reader:
    def __init__(self, network: Any) -> None:
        self._network, self._notes = network, Notes()
        self._passive = _with_impedances(network)
        self._buses = self._electric_buses()
        self._snapshot, load_mw = self._peak()
        self.case = Case(
            base_mva=base_mva_for(load_mw),
            buses=list(self._buses.values()),
            generators=[],
            branches=[],
            notes=self._notes,
        )
        for table, add in (
            ("loads", self._add_load),
            ("shunt_impedances", self._add_shunt),
            ("lines", self._add_line),
            ("transformers", self._add_transformer),
            ("links", self._add_link),
        ):
            for name, record in self._records(table).items():
                add(name, record)
        self._add_generators()
        for table in ("stores", "processes"):
            for name in network.c[table].static.index:
                self._notes.correct(f"left out the {table}, which the study cannot model", name)
        place_buses(self.case, self._places(), stated_real=True)

    def _electric_buses(self) -> dict[str, CaseBus]:
        tables = (self._passive.c[table].static for table in ("lines", "transformers"))
        wired = {bus for table in tables for bus in (*table.bus0, *table.bus1)}
        buses = {}
        for name, bus in self._passive.c["buses"].static.to_dict("index").items():
            if name in wired or bus["carrier"].lower() in _ELECTRIC:
                low, high = voltage_limits(name, bus["v_mag_pu_min"], bus["v_mag_pu_max"], self._notes)
                area = country if isinstance(country := bus.get("country"), str) and country else None
                buses[name] = CaseBus(id=name, base_kv=bus["v_nom"], v_min=low, v_max=high, area=area)
            else:
                self._notes.correct("left out the buses of other carriers than electricity, with all at them", name)
        return buses

    def _peak(self) -> tuple[Any, float]:
        network, loads = self._network, self._network.c["loads"].static
        counted = -loads.sign * (loads.bus.isin(self._buses) & loads.active)
        totals = network.get_switchable_as_dense("Load", "p_set").mul(counted).sum(axis="columns")
        snapshot = totals.idxmax()
        if len(totals) > 1:
            self._notes.assume(f"the network is as at {snapshot}, the first snapshot with the highest load")
        return snapshot, float(totals.max())

    def _records(self, table: str) -> dict[str, Record]:
        """Those that are active at the snapshot and lie in the electric grid, with their values then."""
        component = self._network.c[table]
        frame = (self._passive.c[table] if table in _PASSIVE else component).static
        period = self._snapshot[0] if self._network.has_periods else None
        active = component.get_active_assets(period)
        records: dict[str, Record] = frame.to_dict("index")
        for key, series in component.dynamic.items():
            if key in frame and not series.empty:
                for name, value in series.loc[self._snapshot].dropna().items():
                    records.get(name, {})[key] = value
        for name, record in list(records.items()):
            inside = [record[key] in self._buses for key in ("bus", "bus0", "bus1") if key in record]
            if all(inside) and not active[name]:
                self._notes.warn(f"left out the {table.replace('_', ' ')} that are not active", name)
            elif any(inside) and not all(inside):
                self._notes.correct("left out the links to and from other carriers, power plants among them", name)
            if not (all(inside) and active[name]):
                del records[name]
        return records

    def _optimised(self, record: Record, key: str) -> bool:
        return bool(record[f"{key}_extendable"] and self._network.is_solved)

    def _capacity(self, name: str, record: Record, key: str) -> float:
        if self._optimised(record, key):
            self._notes.assume("what is extendable has the capacity that PyPSA's optimisation gave it", name)
            return max(0.0, float(record[f"{key}_opt"]))
        if record[f"{key}_extendable"]:
            self._notes.assume("what is extendable has only its present capacity", name)
        return float(record[key])

    def _add_load(self, name: str, load: Record) -> None:
        bus = self._buses[load["bus"]]
        bus.load_mw -= load["sign"] * _set_point(load, "p_set")
        bus.load_mvar -= load["sign"] * _set_point(load, "q_set")

    def _add_shunt(self, name: str, shunt: Record) -> None:
        """PyPSA's per-unit base is 1 MVA."""
        self._buses[shunt["bus"]].shunt_mw += shunt["g_pu"]
        self._buses[shunt["bus"]].shunt_mvar += shunt["b_pu"]

    def _add_line(self, name: str, line: Record) -> None:
        if self._passive.c["buses"].static.carrier[line["bus0"]].lower() != "dc":
            if self._buses[line["bus0"]].base_kv != self._buses[line["bus1"]].base_kv:
                self._notes.warn("these lines join buses whose v_nom differs, and are read at that of bus0", name)
            self._add_branch(name, line, line["bus0"], line["bus1"], length_miles=line["length"] / KM_PER_MILE or None)
            return
        mw = self._capacity(name, line, "s_nom") * line["s_max_pu"]
        self._notes.correct("a line between DC buses is a link with no loss, which carries up to its rating", name)
        link = DcLine(from_bus=line["bus0"], to_bus=line["bus1"], in_service=True, max_mw=mw, max_reverse_mw=mw)
        self.case.dc_lines.append(link)

    def _add_transformer(self, name: str, transformer: Record) -> None:
        """A study's tap is at the from end, so one that is tapped at its second bus is turned round."""
        start, end, shift = transformer["bus0"], transformer["bus1"], transformer["phase_shift"]
        if transformer["tap_side"] == 1:
            start, end, shift = end, start, -shift
        tap = transformer["tap_ratio"] or 1.0
        self._add_branch(name, transformer, start, end, tap=tap, shift_deg=shift, in_substation=True)

    def _add_branch(self, name: str, record: Record, start: str, end: str, **keys: Any) -> None:
        base, rating = self.case.base_mva, self._capacity(name, record, "s_nom") * record["s_max_pu"]
        if self._is_unbuilt(record, rating):
            self._notes.correct("left out the lines and transformers that have no capacity or no circuit", name)
            self.case.branches.append(Branch(from_bus=start, to_bus=end, in_service=False, r=0.0, x=0.0, **keys))
            return
        if not all(math.isfinite(record[f"{key}_pu"]) for key in "rxgb"):
            raise InputError(f"{name!r} has no impedance in per unit; check its s_nom, and its buses' v_nom")
        branch = Branch(
            from_bus=start,
            to_bus=end,
            in_service=True,
            r=record["r_pu"] * base,
            x=record["x_pu"] * base,
            b=record["b_pu"] / base,
            rating_mva=rating,
            name=name,
            **keys,
        )
        if math.isfinite(limit := record["v_ang_max"]):
            branch.angle_min_deg, branch.angle_max_deg = -limit, limit
        self.case.branches.append(branch)
        if record["g_pu"]:
            self._notes.assume("iron losses and leakage are shunts at the branch's buses, for", name)
            self._buses[start].shunt_mw += record["g_pu"] / 2 / branch.tap**2
            self._buses[end].shunt_mw += record["g_pu"] / 2

    def _is_unbuilt(self, record: Record, rating: float) -> bool:
        """A rating of 0 is no limit only where it is PyPSA's default, which a power flow ignores."""
        if record["num_parallel"] == 0 and (record["type"] or not rating):
            return True
        planned = record["s_nom_extendable"] or record.get("under_construction") in (True, "True", "TRUE")
        return not rating and bool(record["s_nom"] or planned or self._network.is_solved)

    def _add_link(self, name: str, link: Record) -> None:
        mw = self._capacity(name, link, "p_nom")
        forward, reverse = max(0.0, mw * link["p_max_pu"]), max(0.0, -mw * link["p_min_pu"])
        if not mw and not link["p_nom_extendable"]:
            self._notes.assume("what has no p_nom gives at most its set point", name)
            forward, reverse = max(0.0, _set_point(link, "p_set")), max(0.0, -_set_point(link, "p_set"))
        if not 0 < link["efficiency"] <= 1:
            self._notes.correct("left out the links whose efficiency is not between 0 and 1", name)
            return
        if any(value for key, value in link.items() if key.startswith("bus") and key[3:] not in ("0", "1")):
            self._notes.correct("a link with more than two buses joins only its first two", name)
        if reverse and link["efficiency"] < 1:
            self._notes.assume("a link that runs backwards loses the same share as forwards", name)
        line = DcLine(
            from_bus=link["bus0"],
            to_bus=link["bus1"],
            in_service=True,
            max_mw=forward,
            max_reverse_mw=reverse,
            loss=1 - link["efficiency"],
        )
        self.case.dc_lines.append(line)

    def _add_generators(self) -> None:
        generators = self._records("generators")
        for name in [name for name, one in generators.items() if one["carrier"].lower() in _SHEDDING]:
            self._notes.correct("left out the generators that stand for shed load", name)
            del generators[name]
        self._mark_slacks(generators)
        for name, generator in generators.items():
            self._add_generator(name, generator)
        for name, unit in self._records("storage_units").items():
            self._notes.correct("storage is a generator that never runs empty, and does not charge", name)
            self._add_generator(name, unit | {"p_min_pu": 0.0})

    def _mark_slacks(self, generators: dict[str, Record]) -> None:
        """A network with no capacities is made for a power flow, in which each island's first generator balances it."""
        joined = networkx.utils.UnionFind()
        for branch in self.case.branches:
            if branch.in_service:
                joined.union(branch.from_bus, branch.to_bus)
        if any(map(_has_capacity, generators.values())):
            self._unmark_idle_slacks(generators, joined)
            return
        balanced = {joined[one["bus"]] for one in generators.values() if one["control"] == "Slack"}
        for generator in generators.values():
            if (island := joined[generator["bus"]]) not in balanced:
                balanced.add(island)
                generator["control"] = "Slack"

    def _unmark_idle_slacks(self, generators: dict[str, Record], islands: networkx.utils.UnionFind) -> None:
        """PyPSA itself marks each island's first generator as its slack, even one with no capacity.

        So that stands for an outside supply only where the island needs one, and no optimisation did without it.
        """
        short = defaultdict[str, float](float)
        for bus in self._buses.values():
            short[islands[bus.id]] += bus.load_mw
        for one in generators.values():
            mw = one["p_nom"] * one["p_max_pu"] if _has_capacity(one) else _set_point(one, "p_set")
            short[islands[one["bus"]]] -= math.inf if one["p_nom_extendable"] else one["sign"] * mw
        for name, one in generators.items():
            needed = short[islands[one["bus"]]] > 0 and not self._network.is_solved
            if one["control"] == "Slack" and not _has_capacity(one) and not needed:
                self._notes.correct("a slack with no p_nom is no outside supply, as others can serve the load", name)
                one["control"] = "PQ"

    def _add_generator(self, name: str, record: Record) -> None:
        sign, slack = record["sign"], record["control"] == "Slack"
        mw, mvar = sign * _set_point(record, "p_set"), sign * _set_point(record, "q_set")
        if _has_capacity(record):
            size = self._capacity(name, record, "p_nom")
            least, most = sorted(sign * size * record[key] if record[key] else 0.0 for key in ("p_min_pu", "p_max_pu"))
            reach = abs(sign) * size / 2
            self._notes.assume("PyPSA has no reactive limits, so they are half of the capacity each way, for", name)
        else:
            least, most = min(mw, 0.0), math.inf if slack else max(mw, 0.0)
            reach = math.inf if record["control"] in ("PV", "Slack") else 0.0
            if reach:
                self._notes.assume("with no p_nom, a slack has no limits, and a PV generator no reactive ones", name)
            self._buses[record["bus"]].swing |= slack
            if not slack:
                self._notes.assume("what has no p_nom gives at most its set point", name)
        generator = Generator(
            bus=record["bus"],
            in_service=True,
            min_mw=least,
            max_mw=most,
            min_mvar=min(-reach, mvar),
            max_mvar=max(reach, mvar),
            set_mw=mw,
            set_mvar=mvar,
            fuel=record["carrier"],
        )
        self.case.generators.append(generator)

    def _places(self) -> dict[str, Point]:
        from pyproj import Transformer

        buses = self._passive.c["buses"].static.loc[list(self._buses)]
        buses = buses[((buses.x != 0) | (buses.y != 0)) & buses.x.notna() & buses.y.notna()]  # 0, 0 is the default
        x, y = buses.x.tolist(), buses.y.tolist()
        if self._network.crs.to_epsg() != _DEGREES:
            x, y = Transformer.from_crs(self._network.crs, _DEGREES, always_xy=True).transform(x, y)
        return dict(zip(buses.index, zip(y, x, strict=True), strict=True))


def _with_impedances(network: Any) -> Any:
    """A copy of the passive parts, in which PyPSA has applied its line and transformer types."""
    import pypsa

    passive = pypsa.Network()
    for table in _PASSIVE:
        passive.c[table].static = network.c[table].static.copy()
    passive.calculate_dependent_values()
    return passive


def _has_capacity(generator: Record) -> bool:
    return bool(generator["p_nom"] or generator["p_nom_extendable"])


def _set_point(record: Record, key: str) -> float:
    return 0.0 if math.isnan(record[key]) else float(record[key])
