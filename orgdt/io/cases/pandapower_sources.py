"""The parts of a pandapower network that give or control power: generators, storage, compensators and DC lines."""

import math
from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any

from orgdt.io.cases.case import Branch, Case, CaseBus, Compensator, DcLine, Generator

Record = Mapping[str, Any]

SOURCE_TABLES = ("ext_grid", "gen", "sgen", "storage", "dcline", "svc", "ssc", "tcsc")
_FIRING_ANGLE = "thyristor_firing_angle_degree"


def in_service(net: Any, table: str) -> Iterator[tuple[int, Record]]:
    records = net[table].to_dict("index") if table in net else {}
    return ((index, record) for index, record in records.items() if _flag(record, "in_service"))


def number(record: Record, key: str, default: float) -> float:
    """pandapower leaves out a column that no record uses, and has NaN, None or NA for a blank."""
    value = record.get(key)
    return float(value) if isinstance(value, int | float) and not math.isnan(value) else default


def text(value: object) -> str:
    """A name or a zone, which may be a number."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    return str(value) if isinstance(value, str | Integral) else ""


def _flag(record: Record, key: str) -> bool:
    return bool(number(record, key, 0.0))


def add_sources(net: Any, case: Case, bus_at: dict[int, CaseBus], inside_xwards: list[CaseBus]) -> None:
    sources = _Sources(case, bus_at)
    for table in (*SOURCE_TABLES, "shunt"):
        for index, record in in_service(net, table):
            getattr(sources, f"add_{table}")(f"{table} {index}", record)
    for bus in inside_xwards:
        if bus.in_service:
            sources.add_reactive(bus)


class _Sources:
    """Has one method for each of pandapower's tables."""

    def __init__(self, case: Case, bus_at: dict[int, CaseBus]) -> None:
        self._case, self._bus_at, self._notes = case, bus_at, case.notes

    def add_ext_grid(self, name: str, grid: Record) -> None:
        self._notes.assume("an external grid is a generator, which no storm touches", name)
        self._bus_at[grid["bus"]].swing = True
        self._add(grid, 0.0, number(grid, "max_p_mw", math.inf), _reactive_range(grid, -math.inf, math.inf))

    def add_gen(self, name: str, gen: Record) -> None:
        mw, slack = gen["p_mw"] * gen["scaling"], _flag(gen, "slack")
        self._bus_at[gen["bus"]].swing |= slack
        if math.isnan(most := number(gen, "max_p_mw", math.inf if slack else math.nan)):
            self._notes.assume("a generator with no max_p_mw gives at most its set point", name)
            most = mw
        if most <= 0 and mw < 0:
            self._bus_at[gen["bus"]].load_mw -= mw
            self._notes.assume("a generator that draws power is a load", name)
            mw = most = 0.0
        if _flag(gen, "reactive_capability_curve"):
            self._notes.correct("min_q_mvar and max_q_mvar stand in for a capability curve", name)
        least = min(number(gen, "min_p_mw", 0.0), most) if most else 0.0
        self._add(gen, least, most, _reactive_range(gen, -math.inf, math.inf), mw)

    def add_sgen(self, name: str, sgen: Record) -> None:
        mw, mvar = sgen["p_mw"] * sgen["scaling"], sgen["q_mvar"] * sgen["scaling"]
        most, reactive = mw, (min(mvar, 0.0), max(mvar, 0.0))
        if _flag(sgen, "controllable"):
            most, reactive = number(sgen, "max_p_mw", mw), _reactive_range(sgen, *reactive)
        elif mw >= 0:
            self._notes.assume("a static generator that is not controllable gives up to its set point", name)
        if most <= 0 and mw < 0:
            self._bus_at[sgen["bus"]].load_mw -= mw
            self._notes.assume("a generator that draws power is a load", name)
            mw = most = 0.0
        self._add(sgen, 0.0, most, reactive, mw, mvar)

    def add_storage(self, name: str, storage: Record) -> None:
        """Its signs are a load's."""
        mw, mvar = -storage["p_mw"] * storage["scaling"], -storage["q_mvar"] * storage["scaling"]
        low, high = _reactive_range(storage, min(-mvar, 0.0), max(-mvar, 0.0))
        self._notes.correct("storage is a generator that never runs empty, and does not charge", name)
        most = max(0.0, mw, -number(storage, "min_p_mw", -number(storage, "sn_mva", 0.0)))
        if not most:
            self._notes.warn("this storage gives nothing, as neither min_p_mw nor sn_mva lets it discharge", name)
        self._add(storage, 0.0, most, (-high, -low), mw, mvar)

    def add_dcline(self, name: str, line: Record) -> None:
        """It runs one way, as in pandapower's optimal power flow."""
        most = number(line, "max_p_mw", abs(line["p_mw"]))
        start, end = (self._bus_at[line[key]].id for key in ("from_bus", "to_bus"))
        if line["p_mw"] < 0:
            start, end = end, start
        loss = line["loss_percent"] / 100 + (line["loss_mw"] / most if most else 0.0)
        if line["loss_mw"]:
            self._notes.assume("a DC line's fixed loss grows with its flow, and is whole at its limit", name)
        self._case.dc_lines.append(DcLine(from_bus=start, to_bus=end, in_service=True, max_mw=most, loss=loss))
        for side in ("from", "to"):
            low, high = number(line, f"min_q_{side}_mvar", -math.inf), number(line, f"max_q_{side}_mvar", math.inf)
            self.add_reactive(self._bus_at[line[f"{side}_bus"]], low, high)

    def add_shunt(self, name: str, shunt: Record) -> None:
        """The steps that are on are in the passive grid already."""
        bus, spare = self._bus_at[shunt["bus"]], number(shunt, "max_step", 0.0) - shunt["step"]
        if spare > 0 and _flag(shunt, "step_dependency_table"):
            self._notes.correct("a shunt with a table of steps goes no higher than its present step", name)
        elif spare > 0:
            self._compensate(
                bus, 0.0, -spare * shunt["q_mvar"] * (bus.base_kv / number(shunt, "vn_kv", bus.base_kv)) ** 2
            )

    def add_svc(self, name: str, svc: Record) -> None:
        bus = self._bus_at[svc["bus"]]
        keys = ("min_angle_degree", "max_angle_degree") if _flag(svc, "controllable") else (_FIRING_ANGLE,)
        self._compensate(bus, 0.0, *(-_inductive_siemens(svc, key) * bus.base_kv**2 for key in keys))

    def add_ssc(self, name: str, statcom: Record) -> None:
        self.add_reactive(self._bus_at[statcom["bus"]])

    def add_tcsc(self, name: str, tcsc: Record) -> None:
        start, end = self._bus_at[tcsc["from_bus"]], self._bus_at[tcsc["to_bus"]]
        x = self._case.base_mva / (_inductive_siemens(tcsc, _FIRING_ANGLE) * start.base_kv**2)
        self._notes.assume("a series compensator stays at its saved firing angle", name)
        branch = Branch(from_bus=start.id, to_bus=end.id, in_service=True, r=0.0, x=x, in_substation=True)
        self._case.branches.append(branch)

    def add_reactive(self, bus: CaseBus, low: float = -math.inf, high: float = math.inf) -> None:
        self._case.compensators.append(Compensator(bus=bus.id, min_mvar=low, max_mvar=high, converter=True))

    def _compensate(self, bus: CaseBus, *mvars: float) -> None:
        if bus.in_service:
            self._case.compensators.append(Compensator(bus=bus.id, min_mvar=min(mvars), max_mvar=max(mvars)))

    def _add(
        self, record: Record, least: float, most: float, mvars: tuple[float, float], mw: float = 0.0, mvar: float = 0.0
    ) -> None:
        generator = Generator(
            bus=self._bus_at[record["bus"]].id,
            in_service=True,
            min_mw=least,
            max_mw=most,
            min_mvar=mvars[0],
            max_mvar=mvars[1],
            set_mw=mw,
            set_mvar=mvar,
            fuel=text(record.get("type")),
        )
        self._case.generators.append(generator)


def _reactive_range(record: Record, low: float, high: float) -> tuple[float, float]:
    return number(record, "min_q_mvar", low), number(record, "max_q_mvar", high)


def _inductive_siemens(device: Record, angle_key: str) -> float:
    """Of a thyristor-controlled reactor beside a capacitor."""
    from pandapower.pf.makeYbus_facts import calc_y_svc_pu

    return float(calc_y_svc_pu(math.radians(device[angle_key]), device["x_l_ohm"], device["x_cvar_ohm"]))
