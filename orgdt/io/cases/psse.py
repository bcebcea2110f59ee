"""PSS/E cases, from the records of a RAW or RAWX file. Field numbers count from 0."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

from orgdt.errors import InputError
from orgdt.io.cases.case import Branch, Case, CaseBus, Compensator, Generator, Route, check_counts
from orgdt.io.cases.psse_devices import SwitchedShunt, two_terminal_line, vsc_line
from orgdt.io.cases.psse_raw import raw_document
from orgdt.io.cases.psse_rawx import rawx_document
from orgdt.io.cases.psse_records import NO_LIMIT, Document, Record
from orgdt.io.cases.psse_substations import Substations, Switching, terminal
from orgdt.io.cases.psse_transformers import Transformer
from orgdt.io.files import PathLike

logger = logging.getLogger(__name__)

_LOAD_BUS, _SWING, _ISOLATED = 1, 3, 4
_EQUIPMENT = {
    **{"L": "load", "F": "shunt", "S": "switched shunt", "M": "machine", "A": "FACTS device"},
    **{"B": "circuit", "3": "a winding of transformer", "D": "DC line", "V": "DC line"},
}
_BYPASS = 24
_CHANGES = "IC is not 0, so this file holds changes to another case"


def read_psse(text: str, source: PathLike) -> Case:
    return _read(raw_document(text, source))


def read_rawx(text: str, source: PathLike) -> Case:
    return _read(rawx_document(text, source))


def _read(document: Document) -> Case:
    head = document.head
    if head.number(0, "IC") == 0:
        return _switched_case(document)
    # Some programs write a 1 on a whole case.
    try:
        case = _switched_case(document)
    except InputError as fault:
        raise InputError(f"{fault} ({_CHANGES}; if so, export the whole case)") from None
    if not any(bus.swing for bus in case.buses):
        raise head.fault(f"{_CHANGES}, and it has no swing bus; export the whole case")
    logger.warning("%s: IC is not 0, which marks changes to another case; it is read as a whole one", head.source)
    return case


def _switched_case(document: Document) -> Case:
    """The substations come last, so a file whose switches change anything is read again with that knowledge."""
    first = _Reader(document, Switching())
    case = first.read()
    switching = first.substations.switching()
    return case if switching == Switching() else _Reader(document, switching).read()


def _has_bypass_flag(branch: Record) -> bool:
    """PSS/E 36 writes one between STAT and MET, but its heading leaves it out, and so other programs may.

    The flag is 0 or 1 and MET is 1 or 2. Owners come in pairs, so a record with the flag has an odd length.
    """
    count = len(branch.fields)
    fits = branch.text(_BYPASS) == "0" or (count % 2 == 1 and count > _BYPASS + 1)
    return bool(branch.table) or (fits and branch.text(_BYPASS + 1) in ("", "1", "2"))


class _Reader:
    def __init__(self, document: Document, switching: Switching) -> None:
        self._document, self._version, self._switching = document, document.version, switching
        base_mva = document.head.number(1, "SBASE", 100.0)
        if not 0 < base_mva < math.inf:
            raise document.head.fault(f"SBASE is {base_mva:g}; it must be a positive number")
        self._case = Case(base_mva=base_mva, buses=[], generators=[], branches=[])
        self._notes = self._case.notes
        self._buses: dict[str, CaseBus] = {}
        self._load_buses: set[str] = set()
        self._rating_sets: dict[str, float] = {}
        self._ratings_in_amperes = False  # of switching devices
        self.substations = Substations()

    def read(self) -> Case:
        readers: dict[str, Callable[..., None]] = {
            "system-wide": self._read_setting,
            "bus": self._read_bus,
            "load": self._read_load,
            "fixed shunt": self._read_fixed_shunt,
            "generator": self._read_generator,
            "switching device rating set": self._read_rating_set,
            "branch": self._read_line,
            "system switching device": self._read_breaker,
            "transformer": self._read_transformer,
            "two-terminal DC": self._read_two_terminal_line,
            "VSC DC": self._read_vsc_line,
            "multi-section line": self._read_route,
            "FACTS device": self._read_facts_device,
            "switched shunt": self._read_switched_shunt,
            "substation": self.substations.add,
            "substation node": self.substations.add_node,
            "substation switching device": self.substations.add_switch,
            "substation terminal": self.substations.add_terminal,
        }
        for section, records in self._document.items():
            if section in readers:
                readers[section](*records)
            else:
                self._name_if_left_out(section, records[0])
            check_counts(records[0].source, len(self._buses), len(self._case.branches))
        self._finish_substations()
        self._case.buses = list(self._buses.values())
        return self._case

    def _name_if_left_out(self, section: str, record: Record) -> None:
        if section == "impedance correction":
            self._leave_out("transformers' impedance correction tables", record.text(0))
        elif section == "multi-terminal DC" and record.number(4, "MDC"):
            self._leave_out("multi-terminal DC lines", record.text(0))
        elif section == "interface":
            self._leave_out("the limits of interfaces", record.text(0))
        elif section == "GNE device":
            self._leave_out("GNE devices", record.text(0))
        elif section == "induction machine" and record.in_service(2):
            self._leave_out("induction machines", f"bus {record.bus(0)}")

    def _leave_out(self, what: str, name: str) -> None:
        self._notes.correct(f"left out {what}, which the study cannot model", name)

    def _finish_substations(self) -> None:
        self.substations.name_buses(self._buses)
        for name, whole in self._switching.parts.items():
            if bus := self._buses.get(whole):
                part = self._part(name)
                part.substation, part.latitude, part.longitude = bus.substation, bus.latitude, bus.longitude
        for start, end in self._switching.ties:
            self._case.branches.append(
                Branch(from_bus=start, to_bus=end, in_service=True, r=0, x=0, in_substation=True)
            )

    def _bus(self, record: Record, index: int) -> CaseBus:
        name = record.bus(index)
        if name not in self._buses:
            raise record.fault(f"bus {name} is not in the bus data")
        return self._buses[name]

    def _part(self, name: str) -> CaseBus:
        if name not in self._buses:
            whole = self._buses[self._switching.parts[name]]
            self._buses[name] = replace(whole, id=name, load_mw=0.0, load_mvar=0.0, shunt_mw=0.0, shunt_mvar=0.0)
            self._notes.warn("open switches part some buses in two, and so there are new buses", name)
        return self._buses[name]

    def _ends(self, kind: str, name: str, *buses: CaseBus) -> tuple[list[CaseBus], list[bool]]:
        """The bus that each end of a piece of equipment is switched to, and whether it is connected at all."""
        ends, connected = list(buses), [True] * len(buses)
        for at, bus in enumerate(buses if self._switching.moved else ()):
            others = [other.id for other in buses if other is not bus] if kind in "B3" else []
            part = self._switching.moved.get(terminal(bus.id, kind, name, others), bus.id)
            if part is None:
                connected[at] = False
                what = f"{_EQUIPMENT[kind]} {name} at {'-'.join(one.id for one in buses)}"
                self._notes.warn("open switches in their substations cut off", what)
            elif part != bus.id:
                ends[at] = self._part(part)
        return ends, connected

    def _connected_bus(self, record: Record, kind: str, name: str, index: int = 0) -> CaseBus | None:
        (bus,), (connected,) = self._ends(kind, name, self._bus(record, index))
        return bus if connected else None

    def _read_bus(self, record: Record) -> None:
        old, kind = self._version <= 30, record.code(3, "IDE", range(1, 5))
        area = 6 if old else 4
        bus = CaseBus(
            id=record.bus(0),
            name=record.name(1),
            base_kv=record.number(2, "BASKV"),
            in_service=kind != _ISOLATED,
            swing=kind == _SWING,
            area=f"{record.number(area, 'AREA', 1):g}",
            zone=f"{record.number(area + 1, 'ZONE', 1):g}",
            v_max=1.1 if old else record.number(9, "NVHI", 1.1),
            v_min=0.9 if old else record.number(10, "NVLO", 0.9),
        )
        if old:
            bus.shunt_mw, bus.shunt_mvar = record.number(4, "GL"), record.number(5, "BL")
        if old or not record.text(10):
            self._notes.assume("voltage limits of 0.9 to 1.1, PSS/E's default, at buses", bus.id)
        if kind == _LOAD_BUS and record.text(3):
            self._load_buses.add(bus.id)
        self._add_bus(record, bus)

    def _add_bus(self, record: Record, bus: CaseBus) -> None:
        if bus.id in self._buses:
            raise record.fault(f"{'transformer' if bus.star_point else 'bus'} {bus.id} is repeated")
        self._buses[bus.id] = bus

    def _read_load(self, record: Record) -> None:
        self._bus(record, 0)
        if not record.in_service(2) or not (bus := self._connected_bus(record, "L", record.text(1, "1"))):
            return
        load = complex(record.number(5, "PL"), record.number(6, "QL"))
        # YQ alone is negative for an inductive load.
        varying = complex(
            record.number(7, "IP") + record.number(9, "YP"), record.number(8, "IQ") - record.number(10, "YQ")
        )
        if varying:
            self._notes.assume("constant-current and constant-admittance loads draw as at 1 per unit, at buses", bus.id)
        if self._version >= 34 and record.number(16, "DGENM"):
            load -= complex(record.number(14, "DGENP"), record.number(15, "DGENQ"))
            self._notes.assume("distributed generation offsets the load at buses", bus.id)
        bus.load_mw += (load + varying).real
        bus.load_mvar += (load + varying).imag

    def _read_fixed_shunt(self, record: Record) -> None:
        if record.in_service(2) and (bus := self._connected_bus(record, "F", record.text(1, "1"))):
            bus.shunt_mw += record.number(3, "GL")
            bus.shunt_mvar += record.number(4, "BL")

    def _add_branch_shunt(self, ends: list[CaseBus], end: int, per_unit: complex) -> None:
        if per_unit and ends[0].in_service and ends[1].in_service:
            ends[end].shunt_mw += per_unit.real * self._case.base_mva
            ends[end].shunt_mvar += per_unit.imag * self._case.base_mva
            self._notes.assume("line shunts and magnetising admittances act as shunts of their buses", ends[end].id)

    def _read_switched_shunt(self, record: Record) -> None:
        shunt = SwitchedShunt(record, self._version)
        if not shunt.in_service or not (bus := self._connected_bus(record, "S", shunt.id)):
            return
        if shunt.locked:
            bus.shunt_mvar += shunt.present_mvar
            self._notes.assume("locked switched shunts give at most their present setting (BINIT), at buses", bus.id)
        else:
            low, high = shunt.reach()
            self._case.compensators.append(Compensator(bus=bus.id, min_mvar=low, max_mvar=high))

    def _read_facts_device(self, record: Record) -> None:
        """One with no second bus is a STATCOM."""
        if not record.number(3, "MODE", 1):
            return
        if record.number(2, "J"):
            self._leave_out("the case's own series FACTS devices", record.text(0))
        elif bus := self._connected_bus(record, "A", record.text(0), 1):
            most = abs(record.number(7, "SHMX", NO_LIMIT))
            self._case.compensators.append(Compensator(bus=bus.id, min_mvar=-most, max_mvar=most, converter=True))

    def _read_generator(self, record: Record) -> None:
        status = 15 if self._version >= 35 else 14
        (bus,), (connected,) = self._ends("M", record.text(1, "1"), self._bus(record, 0))
        if record.number(status - 2, "XT"):
            self._leave_out("step-up transformers within generator records", f"bus {bus.id}")
        generator = Generator(
            bus=bus.id,
            in_service=record.in_service(status) and connected,
            set_mw=record.number(2, "PG"),
            set_mvar=record.number(3, "QG"),
            max_mvar=record.number(4, "QT", NO_LIMIT),
            min_mvar=record.number(5, "QB", -NO_LIMIT),
            max_mw=record.number(status + 2, "PT", NO_LIMIT),
            min_mw=record.number(status + 3, "PB"),
        )
        if generator.in_service and record.bus(0) in self._load_buses:
            remark = "left out the machines at buses of type 1, which PSS/E is reported to ignore (type 2 keeps them)"
            self._notes.correct(remark, f"{bus.id} ({generator.max_mw:g} MW)")
        else:
            self._case.generators.append(generator)

    def _read_line(self, record: Record) -> None:
        rating, shunts = (7, 19) if self._version >= 34 else (6, 9)
        if self._version <= 30 and "." in record.text(shunts + 4) and len(record.fields) > shunts + 6:
            raise record.fault("this branch is laid out as before version 27; export the case as version 33 to 36")
        ends, connected = self._ends("B", record.text(2, "1"), self._bus(record, 0), self._bus(record, 1))
        flagged = self._version >= 36 and _has_bypass_flag(record)
        line = Branch(
            from_bus=ends[0].id,
            to_bus=ends[1].id,
            circuit=record.text(2, "1"),
            in_service=record.in_service(shunts + 4) and all(connected),
            r=record.number(3, "R"),
            x=record.number(4, "X", None),
            b=record.number(5, "B"),
            rating_mva=record.number(rating, "the rating"),
            length=record.number(shunts + (5 if self._version <= 30 else 6) + flagged, "LEN"),
            name=record.name(6) if self._version >= 34 else "",
        )
        if flagged and line.in_service and record.number(_BYPASS, "BP"):
            line.r = line.x = 0.0
            self._notes.correct("bypassed branches have no impedance", f"{line.from_bus}-{line.to_bus}")
        self._case.branches.append(line)
        for end in range(2 if line.in_service else 0):
            conductance, susceptance = record.number(shunts + 2 * end, "G"), record.number(shunts + 2 * end + 1, "B")
            self._add_branch_shunt(ends, end, complex(conductance, susceptance))

    def _read_setting(self, record: Record) -> None:
        if "SWDRATNAM" in (record.text(0).upper(), record.table.upper()) and record.text(1) == "1":
            self._ratings_in_amperes = record.text(3) == "1"

    def _read_rating_set(self, record: Record) -> None:
        self._rating_sets[record.text(0).upper()] = record.number(2, "the rating")

    def _breaker_rating(self, record: Record, bus: CaseBus) -> float:
        """From version 36 it names a set of ratings. A RAWX file from before then has its own, in a last field."""
        if self._version < 36:
            return record.number(4, "the rating")
        if not (name := record.text(4)):
            return record.number(6, "the rating") if record.table else 0.0
        if (rating := self._rating_sets.get(name.upper())) is None:
            self._notes.correct("switching devices have no limit where their rating set is missing", name)
            return 0.0
        if self._ratings_in_amperes and rating and bus.base_kv <= 0:
            raise record.fault(f"its rating is in amperes, but bus {bus.id} has no base voltage")
        return rating * math.sqrt(3) * bus.base_kv / 1000 if self._ratings_in_amperes else rating

    def _read_breaker(self, record: Record) -> None:
        status = record.code(5 if self._version >= 36 else 16, "STAT", range(3))
        ends, connected = self._ends("B", record.text(2, "1"), self._bus(record, 0), self._bus(record, 1))
        self._case.branches.append(
            Branch(
                from_bus=ends[0].id,
                to_bus=ends[1].id,
                circuit=record.text(2, "1"),
                in_service=status != 0 and all(connected),  # 2 is stuck closed
                r=0.0,
                x=record.number(3, "X"),
                rating_mva=self._breaker_rating(record, ends[0]),
                in_substation=True,
            )
        )

    def _read_transformer(self, head: Record, *records: Record) -> None:
        buses = [self._bus(head, end) for end in range(3 if head.number(2, "K") else 2)]
        ends, connected = self._ends("B" if len(buses) == 2 else "3", head.text(3, "1"), *buses)
        transformer = Transformer([head, *records], ends, self._case.base_mva)
        if len(ends) == 2:
            branches, connected = [transformer.two_winding()], [all(connected)]
        else:
            star, branches = transformer.three_winding()
            self._add_bus(head, star)
            self._notes.assume("each three-winding transformer is three lines to a new bus", star.id)
        for branch, switched_in in zip(branches, connected, strict=True):
            branch.in_service &= switched_in
        self._case.branches += branches
        if branches[0].in_service:
            self._add_branch_shunt(ends, 0, transformer.magnetising())

    def _read_two_terminal_line(self, head: Record, *converters: Record) -> None:
        if head.number(1, "MDC"):
            ends, connected = self._ends("D", head.text(0), *(self._bus(one, 0) for one in converters))
            self._case.dc_lines.append(two_terminal_line(head, ends, all(connected), self._notes))

    def _read_vsc_line(self, head: Record, *converters: Record) -> None:
        if head.number(1, "MDC", 1):
            ends, connected = self._ends("V", head.text(0), *(self._bus(one, 0) for one in converters))
            line, compensators = vsc_line([head, *converters], ends, all(connected), self._notes)
            self._case.dc_lines.append(line)
            self._case.compensators += compensators

    def _read_route(self, record: Record) -> None:
        first = 3 if self._version <= 30 else 4
        between = [record.bus(at) for at in range(first, len(record.fields)) if record.number(at, "DUM")]
        self._case.routes.append(Route(buses=[record.bus(0), *between, record.bus(1)], circuit=record.text(2, "&1")))
