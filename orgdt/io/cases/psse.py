"""PSS/E RAW cases, versions 32 to 35. Field numbers count from 0."""

import logging
import math
from collections import defaultdict

from orgdt.io.cases.case import Branch, Case, CaseBus, Generator, check_counts
from orgdt.io.cases.psse_records import Record, Records
from orgdt.io.cases.psse_transformers import Transformer
from orgdt.io.files import PathLike
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

_VERSIONS = range(32, 36)
_ISOLATED = 4
_NO_LIMIT = 9999.0  # PSS/E's default for a generator's limits


def read_psse(text: str, source: PathLike) -> Case:
    return _Reader(Records(text, source), source).read()


class _Reader:
    def __init__(self, records: Records, source: PathLike) -> None:
        self._records, self._source = records, source
        self._buses: dict[str, CaseBus] = {}
        self._branches: list[Branch] = []
        self._notes: dict[tuple[int, str], list[str]] = defaultdict(list)

        head = records.take("heading")
        if head.number(0, "IC") != 0:
            raise head.fault("IC is not 0, so this file holds changes to another case; export the whole case")
        self._base_mva = head.number(1, "SBASE", 100.0)
        if not 0 < self._base_mva < math.inf:
            raise head.fault(f"SBASE is {self._base_mva:g}; it must be a positive number")
        self._version = head.number(2, "the version")
        if self._version not in _VERSIONS:
            found = f"is version {self._version:g}" if self._version else "states no version"
            raise head.fault(f"this RAW file {found}; export it as version 33, 34 or 35")
        records.skip_titles()

    def read(self) -> Case:
        section = self._records.section
        first = self._records.peek()
        if self._version >= 34 and first and (first.fields[0] == "0" or not first.text(0).isdigit()):
            self._skip("system-wide")
        for record in section("bus", required=True):
            self._add_bus(record, self._read_bus(record))
        for record in section("load", required=True):
            self._add_load(record)
        for record in section("fixed shunt", required=True):
            if record.in_service(2):
                self._add_shunt(record, 0, complex(record.number(3, "GL"), record.number(4, "BL")))
        generators = [self._read_generator(record) for record in section("generator", required=True)]
        for record in section("branch", required=True):
            self._add_line(record)
        # Some programs write version 34 without this section.
        if self._version >= 34 and "BEGIN TRANSFORMER" not in self._records.last_comment:
            for record in section("system switching device", required=True):
                self._add_breaker(record)
        for record in section("transformer", required=True):
            self._add_transformer(record)
        self._read_later_sections()
        for (level, message), names in self._notes.items():
            logger.log(level, "%s: %s", message, listing(dict.fromkeys(names)))
        buses = list(self._buses.values())
        return Case(base_mva=self._base_mva, buses=buses, generators=generators, branches=self._branches)

    def _read_later_sections(self) -> None:
        section, take = self._records.section, self._records.take
        self._skip("area")
        for kind in ("two-terminal DC", "VSC DC"):
            for record in section(kind):
                ends = [take(f"{kind} data").bus(0) for _ in range(2)]
                if record.number(1, "MDC", 1 if kind == "VSC DC" else 0):
                    self._leave_out("DC lines", f"{record.text(0)} ({'-'.join(ends)})")
        for record in section("impedance correction"):
            if record.text(0).isdigit() and record.text(0) != "0":
                self._leave_out("transformers' impedance correction tables", record.text(0))
        for record in section("multi-terminal DC"):
            for index, name in enumerate(("NCONV", "NDCBS", "NDCLN"), 1):
                for _ in range(record.code(index, name, range(1000), 0)):
                    take("multi-terminal DC data")
            if record.number(4, "MDC"):
                self._leave_out("DC lines", record.text(0))
        self._skip("multi-section line", "zone", "inter-area transfer", "owner")
        for record in section("FACTS device"):
            if record.number(3, "MODE", 1):
                self._leave_out("the case's own FACTS devices", record.text(0))
        if self._records.peek() is None and self._records.exhausted:
            logger.warning("%s ends before its switched shunts, with no closing Q; it may be cut short", self._source)
        for record in section("switched shunt"):
            self._add_switched_shunt(record)
        # A GNE record has no fixed length, so nothing after one can be told apart.
        if device := next(section("GNE device"), None):
            self._leave_out("GNE devices and any induction machines", f"from line {device.line}")
            return
        for record in section("induction machine"):
            if record.in_service(2):
                self._leave_out("induction machines", f"bus {record.bus(0)}")

    def _skip(self, *sections: str) -> None:
        for name in sections:
            for _ in self._records.section(name):
                pass

    def _leave_out(self, what: str, name: str) -> None:
        self._notes[logging.WARNING, f"left out {what}, which the study cannot model"].append(name)

    def _assume(self, what: str, name: str) -> None:
        self._notes[logging.INFO, f"assumed: {what}"].append(name)

    def _bus(self, record: Record, index: int) -> CaseBus:
        name = record.bus(index)
        if name not in self._buses:
            raise record.fault(f"bus {name} is not in the bus data")
        return self._buses[name]

    def _read_bus(self, record: Record) -> CaseBus:
        if not record.text(10):
            self._assume("voltage limits of 0.9 to 1.1, PSS/E's default, at buses", record.bus(0))
        return CaseBus(
            id=record.bus(0),
            base_kv=record.number(2, "BASKV"),
            in_service=record.code(3, "IDE", range(1, 5)) != _ISOLATED,
            v_max=record.number(9, "NVHI", 1.1),
            v_min=record.number(10, "NVLO", 0.9),
        )

    def _add_bus(self, record: Record, bus: CaseBus) -> None:
        if bus.id in self._buses:
            raise record.fault(f"{'transformer' if bus.star_point else 'bus'} {bus.id} is repeated")
        self._buses[bus.id] = bus
        check_counts(self._source, len(self._buses), len(self._branches))

    def _add_branch(self, branch: Branch) -> None:
        self._branches.append(branch)
        check_counts(self._source, len(self._buses), len(self._branches))

    def _add_load(self, record: Record) -> None:
        bus = self._bus(record, 0)
        if not record.in_service(2):
            return
        load = complex(record.number(5, "PL"), record.number(6, "QL"))
        # YQ alone is negative for an inductive load.
        varying = complex(
            record.number(7, "IP") + record.number(9, "YP"), record.number(8, "IQ") - record.number(10, "YQ")
        )
        if varying:
            self._assume("constant-current and constant-admittance loads draw as at 1 per unit, at buses", bus.id)
        if self._version >= 34 and record.number(16, "DGENM"):
            load -= complex(record.number(14, "DGENP"), record.number(15, "DGENQ"))
            self._assume("distributed generation offsets the load at buses", bus.id)
        bus.load_mw += (load + varying).real
        bus.load_mvar += (load + varying).imag

    def _add_shunt(self, record: Record, index: int, mva: complex) -> None:
        bus = self._bus(record, index)
        bus.shunt_mw += mva.real
        bus.shunt_mvar += mva.imag

    def _add_branch_shunt(self, record: Record, end: int, per_unit: complex) -> None:
        if per_unit and self._bus(record, 0).in_service and self._bus(record, 1).in_service:
            self._add_shunt(record, end, per_unit * self._base_mva)
            self._assume("line shunts and magnetising admittances act as shunts of their buses", record.bus(end))

    def _add_switched_shunt(self, record: Record) -> None:
        status, setting = (4, 11) if self._version >= 35 else (3, 9)
        if record.in_service(status):
            self._add_shunt(record, 0, complex(0, record.number(setting, "BINIT")))
            self._assume("switched shunts give at most their present setting (BINIT), at buses", record.bus(0))

    def _read_generator(self, record: Record) -> Generator:
        status = 15 if self._version >= 35 else 14
        bus = self._bus(record, 0)
        if record.number(status - 2, "XT"):
            self._leave_out("step-up transformers within generator records", f"bus {bus.id}")
        return Generator(
            bus=bus.id,
            in_service=record.in_service(status),
            max_mvar=record.number(4, "QT", _NO_LIMIT),
            min_mvar=record.number(5, "QB", -_NO_LIMIT),
            max_mw=record.number(status + 2, "PT", _NO_LIMIT),
            min_mw=record.number(status + 3, "PB"),
        )

    def _add_line(self, record: Record) -> None:
        rating, shunts = (7, 19) if self._version >= 34 else (6, 9)
        in_service = record.in_service(shunts + 4)
        self._add_branch(
            Branch(
                from_bus=self._bus(record, 0).id,
                to_bus=self._bus(record, 1).id,
                circuit=record.text(2, "1"),
                in_service=in_service,
                r=record.number(3, "R"),
                x=record.number(4, "X", None),
                b=record.number(5, "B"),
                rating_mva=record.number(rating, "the rating"),
                length=record.number(shunts + 6, "LEN"),
            )
        )
        for end in range(2 if in_service else 0):
            conductance, susceptance = record.number(shunts + 2 * end, "G"), record.number(shunts + 2 * end + 1, "B")
            self._add_branch_shunt(record, end, complex(conductance, susceptance))

    def _add_breaker(self, record: Record) -> None:
        self._add_branch(
            Branch(
                from_bus=self._bus(record, 0).id,
                to_bus=self._bus(record, 1).id,
                circuit=record.text(2, "1"),
                in_service=record.code(16, "STAT", range(3)) != 0,  # 2 is stuck closed
                r=0.0,
                x=record.number(3, "X"),
                rating_mva=record.number(4, "the rating"),
                in_substation=True,
            )
        )

    def _add_transformer(self, head: Record) -> None:
        windings = 3 if head.number(2, "K") else 2
        records = [head, *(self._records.take("transformer data") for _ in range(windings + 1))]
        transformer = Transformer(records, [self._bus(head, end) for end in range(windings)], self._base_mva)
        if windings == 2:
            branches = [transformer.two_winding()]
        else:
            star, branches = transformer.three_winding()
            self._add_bus(head, star)
            self._assume("each three-winding transformer is three lines to a new bus", star.id)
        for branch in branches:
            self._add_branch(branch)
        if branches[0].in_service:
            self._add_branch_shunt(head, 0, transformer.magnetising())
