"""MATPOWER cases, versions 1 and 2, with PowerModels' `ne_branch` and `switch` tables."""

import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from orgdt.errors import InputError
from orgdt.io.cases.case import Branch, Case, CaseBus, Compensator, DcLine, Generator, check_counts
from orgdt.io.files import PathLike
from orgdt.io.matlab.mat_file import read_mat
from orgdt.io.matlab.script import read_script, refusal
from orgdt.io.matlab.values import Matrix, Unknown, Value
from orgdt.io.text import listing

logger = logging.getLogger(__name__)


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


_BUS = _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN")
_GEN = (
    _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11)
)
_BRANCH = (
    _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20)
)
# Each in the order in which MATPOWER's function returns them.
_INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE") | _BUS,
    "idx_gen": _GEN,
    "idx_brch": _BRANCH,
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
_CANDIDATE = _BRANCH | {"CONSTRUCTION_COST": 14}
_SWITCH = _numbered("F_BUS T_BUS PSW QSW STATE THERMAL_RATING STATUS")
_DC_LINE = _numbered("F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1")

_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch")
_READ = {*_VERSION_1_OUTPUTS, "version", "ne_branch", "dcline", "switch", "bus_name", "branch_name", "genfuel"}
_BRANCH_NEEDS = "F_BUS T_BUS BR_R BR_X BR_B RATE_A TAP SHIFT BR_STATUS"
_LIMITS = {"VMAX", "VMIN", "QMAX", "QMIN", "PMAX", "PMIN", "RATE_A", "ANGMIN", "ANGMAX", "THERMAL_RATING"}
_LIMITS |= {"QMINF", "QMAXF", "QMINT", "QMAXT"}
_MAY_BE_UNKNOWN = {"BUS_AREA", "ZONE", "PG", "QG"}
_SWING, _ISOLATED = 3, 4
_CANDIDATE_HEADING = re.compile(r"^%column_names%(.*)\n\s*\w+\.ne_branch\b", re.MULTILINE)


def read_matpower_text(text: str, source: PathLike) -> Case:
    script = read_script(text, source, _INDEX_FUNCTIONS)
    outputs, variables = script.outputs, script.variables
    if len(outputs) >= len(_VERSION_1_OUTPUTS):
        fields = {
            key: variables[name] for key, name in zip(_VERSION_1_OUTPUTS, outputs, strict=False) if name in variables
        }
    else:
        fields = _case_fields(variables, outputs[0] if outputs else "mpc", source)
    heading = _CANDIDATE_HEADING.search(text)
    case = _Tables(fields, source).case(_numbered(heading[1].upper()) if heading else _CANDIDATE)
    if script.applied:
        changes = listing(f"line {line} ({name})" for line, name in script.applied.items())
        logger.info("applied the statements that change a table: %s", changes)
    if script.skipped:
        skipped = listing(f"line {line} ({name})" for line, name in script.skipped.items())
        logger.warning("could not work out these statements, on which the study does not depend: %s", skipped)
    return case


def read_matpower_binary(data: bytes, source: PathLike) -> Case:
    return _Tables(_case_fields(read_mat(data, source), "mpc", source), source).case(_CANDIDATE)


def _case_fields(variables: dict[str, Value], name: str, source: PathLike) -> dict[str, Any]:
    """The structure that holds the case or, in version 1, the loose variables."""
    named = variables.get(name)
    if isinstance(named, Unknown):
        raise refusal(source, named.cause, named.line)
    if isinstance(named, dict):
        return named
    cases = {key: value for key, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1:
        raise InputError(f"{source}: it holds several cases ({listing(cases)}); keep one, or name it mpc")
    return next(iter(cases.values()), {key: value for key, value in variables.items() if key in _READ})


class _Tables:
    def __init__(self, fields: Mapping[str, Value], source: PathLike) -> None:
        self._fields, self._source = fields, source

    def case(self, candidate_columns: Mapping[str, int]) -> Case:
        for name in ("bus", "branch", "gen", "baseMVA"):
            if name not in self._fields:
                raise InputError(f"{self._source}: not a whole MATPOWER case: it defines no {name!r}")
        check_counts(self._source, len(self._matrix("bus")), len(self._matrix("branch")))
        base = self._matrix("baseMVA")
        if base.size != 1 or not 0 < base.item() < math.inf:
            raise InputError(f"{self._source}: baseMVA must be one positive number")
        buses = list(self._buses())
        base_kv = {bus.id: bus.base_kv for bus in buses}
        angles = " ANGMIN ANGMAX" if self._has_angle_limits() else ""
        branches = [_branch(row, base_kv) for row in self._rows("branch", _BRANCH, _BRANCH_NEEDS + angles)]
        self._label(buses, "name", "bus_name")
        self._label(branches, "name", "branch_name")
        branches += self._switches()
        candidates = self._rows("ne_branch", candidate_columns, f"{_BRANCH_NEEDS} CONSTRUCTION_COST")
        branches += [_branch(row, base_kv) for row in candidates]
        case = Case(base_mva=base.item(), buses=buses, generators=list(self._generators()), branches=branches)
        self._label(case.generators, "fuel", "genfuel")
        self._add_dc_lines(case)
        self._name_what_is_left_out(case)
        return case

    def _label(self, records: Sequence[object], attribute: str, field: str) -> None:
        texts = self._fields.get(field)
        if isinstance(texts, tuple) and len(texts) == len(records):
            for record, text in zip(records, texts, strict=True):
                setattr(record, attribute, text)
        elif texts is not None:
            logger.warning("%s is not used, as it is not a list with one text for each of %d rows", field, len(records))

    def _matrix(self, name: str) -> Matrix:
        value = self._fields.get(name, np.zeros((0, 0)))
        if isinstance(value, Unknown):
            raise refusal(self._source, value.cause, value.line)
        if not isinstance(value, np.ndarray):
            raise InputError(f"{self._source}: {name!r} must hold numbers")
        return value

    def _rows(self, name: str, columns: Mapping[str, int], wanted: str) -> Iterator[dict[str, Any]]:
        """Rows by column name, with bus numbers as ids."""
        matrix, keys = self._matrix(name), wanted.split()
        if not matrix.size:
            return
        for key in keys:
            if columns.get(key, math.inf) > matrix.shape[1]:
                raise InputError(f"{self._source}: {name!r} has {matrix.shape[1]} columns and lacks {key}")
        table = matrix[:, [columns[key] - 1 for key in keys]].astype(float)
        for key, column in zip(keys, table.T, strict=True):
            self._check_column(name, key, column)
        bus_keys = [key for key in keys if _is_bus_number(key)]
        for cells in table.tolist():
            row = dict(zip(keys, cells, strict=True))
            yield row | {key: str(int(row[key])) for key in bus_keys}

    def _check_column(self, name: str, key: str, column: Matrix) -> None:
        if key in _MAY_BE_UNKNOWN:
            return
        bad, need = ~np.isfinite(column), "a finite number"
        if key in _LIMITS:
            bad, need = np.isnan(column), "a number, or Inf for no limit"
        elif _is_bus_number(key):
            bad, need = bad | (column != np.floor(column)), "a whole number"
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(f"{self._source}: {name} row {row + 1}: {key} is {column[row]:g}; it must be {need}")

    def _has_angle_limits(self) -> bool:
        """In version 1, columns 12 and 13 of a solved case hold flows."""
        width, version = self._matrix("branch").shape[1], self._fields.get("version")
        if version is None:
            return width == _BRANCH["ANGMAX"] or (width > _BRANCH["ANGMAX"] and self._matrix("gen").shape[1] >= 21)
        if not isinstance(version, str):
            version = " ".join(f"{number:g}" for number in self._matrix("version").ravel())
        if version.strip() not in ("1", "2"):
            raise InputError(f"{self._source}: MATPOWER case version {version!r} is not read; versions 1 and 2 are")
        return version.strip() == "2" and width >= _BRANCH["ANGMAX"]

    def _buses(self) -> Iterator[CaseBus]:
        for row in self._rows("bus", _BUS, "BUS_I BUS_TYPE PD QD GS BS BUS_AREA BASE_KV ZONE VMAX VMIN"):
            yield CaseBus(
                id=row["BUS_I"],
                in_service=row["BUS_TYPE"] != _ISOLATED,
                swing=row["BUS_TYPE"] == _SWING,
                area=_division(row["BUS_AREA"]),
                zone=_division(row["ZONE"]),
                base_kv=row["BASE_KV"],
                v_min=row["VMIN"],
                v_max=row["VMAX"],
                load_mw=row["PD"],
                load_mvar=row["QD"],
                shunt_mw=row["GS"],
                shunt_mvar=row["BS"],
            )

    def _generators(self) -> Iterator[Generator]:
        for row in self._rows("gen", _GEN, "GEN_BUS PG QG QMAX QMIN GEN_STATUS PMAX PMIN"):
            yield Generator(
                bus=row["GEN_BUS"],
                in_service=row["GEN_STATUS"] > 0,
                min_mw=row["PMIN"],
                max_mw=row["PMAX"],
                min_mvar=row["QMIN"],
                max_mvar=row["QMAX"],
                set_mw=row["PG"] if math.isfinite(row["PG"]) else 0.0,
                set_mvar=row["QG"] if math.isfinite(row["QG"]) else 0.0,
            )

    def _switches(self) -> Iterator[Branch]:
        for row in self._rows("switch", _SWITCH, "F_BUS T_BUS STATE THERMAL_RATING STATUS"):
            if row["STATE"] and row["STATUS"]:
                ends = {"from_bus": row["F_BUS"], "to_bus": row["T_BUS"]}
                yield Branch(**ends, in_service=True, r=0, x=0, rating_mva=row["THERMAL_RATING"], in_substation=True)

    def _add_dc_lines(self, case: Case) -> None:
        """MATPOWER's loss is LOSS0 + LOSS1 × the flow. The study has only a share, which is right at full load."""
        for row in self._rows("dcline", _DC_LINE, "F_BUS T_BUS BR_STATUS PF" + self._dc_limits()):
            forward, reverse = row.get("PMAX", row["PF"]), -row.get("PMIN", row["PF"])
            name, most, on = f"{row['F_BUS']}-{row['T_BUS']}", max(forward, reverse), row["BR_STATUS"] > 0
            loss = row.get("LOSS1", 0.0) + (row.get("LOSS0", 0.0) / most if most > 0 else 0.0)
            ends = {"from_bus": row["F_BUS"], "to_bus": row["T_BUS"]}
            case.dc_lines.append(DcLine(**ends, in_service=on, max_mw=forward, max_reverse_mw=reverse, loss=loss))
            if not on:
                continue
            if "PMAX" not in row:
                case.notes.assume("DC lines that state no limits carry at most their present flow", name)
            elif min(forward, reverse) < 0:
                case.notes.assume("DC lines can be turned down to 0 MW, whatever their minimum", name)
            if row.get("LOSS0"):
                case.notes.assume("a DC line's fixed loss is taken as a share of its full load", name)
            for end in "FT" if "PMAX" in row else "":
                reach = {"min_mvar": row[f"QMIN{end}"], "max_mvar": row[f"QMAX{end}"]}
                case.compensators.append(Compensator(bus=row[f"{end}_BUS"], **reach, converter=True))

    def _dc_limits(self) -> str:
        whole = self._matrix("dcline").shape[1] >= _DC_LINE["LOSS1"]
        return " PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1" if whole else ""

    def _name_what_is_left_out(self, case: Case) -> None:
        unused = [name for name in self._fields if name not in _READ]
        if equipment := [name for name in unused if name == "storage" or name.startswith(("branchdc", "dcbranch"))]:
            case.notes.correct("left out equipment that the study cannot model", listing(equipment))
        if others := [name for name in unused if name not in equipment]:
            logger.info("not used from the case: %s", listing(others))


def _division(number: float) -> str | None:
    return f"{number:.15g}" if math.isfinite(number) else None


def _is_bus_number(key: str) -> bool:
    return key == "BUS_I" or key.endswith("_BUS")


def _branch(row: Mapping[str, Any], base_kv: Mapping[str, float]) -> Branch:
    tap = row["TAP"] or 1.0
    # Some cases give every line a ratio of 1, and some give a line's two ends different base voltages.
    changes_voltage = base_kv.get(row["F_BUS"]) != base_kv.get(row["T_BUS"]) and not row["BR_B"]
    return Branch(
        from_bus=row["F_BUS"],
        to_bus=row["T_BUS"],
        in_service=row["BR_STATUS"] > 0,
        r=row["BR_R"],
        x=row["BR_X"],
        b=row["BR_B"],
        rating_mva=row["RATE_A"],
        tap=tap,
        shift_deg=row["SHIFT"],
        angle_min_deg=row.get("ANGMIN", 0.0),
        angle_max_deg=row.get("ANGMAX", 0.0),
        in_substation=tap != 1 or row["SHIFT"] != 0 or changes_voltage,
        build_cost=row.get("CONSTRUCTION_COST"),
    )
