"""A design in one storm, as a MATPOWER case whose power flow is our AC point.

What MATPOWER has no record for is fixed at its setting in that point: a series compensator is part of the reactance,
a phase shifter part of the shift, a shunt has its connected share, a load is what is served, and a DC link is two
generators with fixed outputs. MATPOWER's own `dcline` table is ignored unless its user turns it on.
"""

import io
import keyword
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orgdt.errors import InputError
from orgdt.exporting.selection import Selection
from orgdt.grid.instance import Bus
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Freedom
from orgdt.io.text import listing
from orgdt.views.storms import StormView

_PQ, _PV, _SLACK, _ISOLATED = 1, 2, 3, 4
_HEADINGS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max "
    "ramp_agc ramp_10 ramp_30 ramp_q apf",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
}
_BUS_NUMBER = re.compile(r"[1-9][0-9]{0,6}")  # MATPOWER and PYPOWER make arrays as long as the largest


@dataclass(frozen=True)
class MatpowerCase:
    base_mva: float
    matrices: dict[str, list[list[float]]]
    names: dict[str, list[str]]  # of the matrices' rows, by field
    remarks: list[str]

    @classmethod
    def of(cls, selection: Selection) -> "MatpowerCase":
        """The selection must have one scenario."""
        if len(selection.storms) != 1:
            choices = listing(one.id for one in selection.storms) or "none"
            raise InputError(f"a MATPOWER case holds one storm, so name its scenario; the run has {choices}")
        storm = _Storm(selection.storms[0])
        named = {"bus": list(storm.buses()), "gen": list(storm.generators()), "branch": list(storm.branches())}
        matrices = {key: [row for _, row in rows] for key, rows in named.items()}
        names = {f"{key}_name": [name for name, _ in rows] for key, rows in named.items()}
        for key, record in (("bus", selection.instance.bus), ("branch", selection.instance.line)):
            ids = names[f"{key}_name"]
            if any(record(one).name for one in ids):
                names |= {f"{key}_name": [record(one).name or one for one in ids], f"{key}_id": ids}
        return cls(selection.instance.base_mva, matrices, names, storm.remarks())

    def matlab(self, stem: str) -> str:
        rows = [f"function mpc = {_function_name(stem)}"]
        rows += [f"% {_one_line(remark)}" for remark in self.remarks]
        rows += ["", "mpc.version = '2';", f"mpc.baseMVA = {_number(self.base_mva)};"]
        for key, matrix in self.matrices.items():
            rows += ["", "%\t" + "\t".join(_HEADINGS[key].split()), f"mpc.{key} = ["]
            rows += ["\t" + "\t".join(map(_number, row)) + ";" for row in matrix] + ["];"]
        for key, names in self.names.items():
            quoted = (_one_line(name).replace("'", "''") for name in names)
            rows += ["", f"mpc.{key} = {{", *(f"\t'{name}';" for name in quoted), "};"]
        return "\n".join(rows) + "\n"

    def python(self, stem: str) -> str:
        """PYPOWER's own form. It reads no .m file, and under NumPy 2.4 it fails on any .mat file."""
        rows = [f"# {_one_line(remark).encode('ascii', 'backslashreplace').decode()}" for remark in self.remarks]
        rows += ["", "", f"def {_function_name(stem)}():", "    from numpy import array", ""]
        rows += [f'    ppc = {{"version": "2", "baseMVA": {float(self.base_mva)}}}']
        for key, matrix in self.matrices.items():
            rows += ["", f"    # {_HEADINGS[key]}", f'    ppc["{key}"] = array([']
            rows += [f"        [{', '.join(map(_number, row))}]," for row in matrix]
            rows += [f"    ], dtype=float).reshape(-1, {len(_HEADINGS[key].split())})"]
        rows += ["", *(f'    ppc["{key}"] = {names!a}' for key, names in self.names.items())]
        return "\n".join([*rows, "", "    return ppc", ""])

    def binary(self) -> bytes:
        from scipy.io import savemat

        fields: dict[str, object] = {"version": "2", "baseMVA": float(self.base_mva)}
        for key, matrix in self.matrices.items():
            fields[key] = np.array(matrix, dtype=float).reshape(-1, len(_HEADINGS[key].split()))
        for key, texts in {**self.names, "remarks": self.remarks}.items():
            fields[key] = np.array(texts, dtype=object).reshape(-1, 1)
        file = io.BytesIO()
        savemat(file, {"mpc": fields})
        return file.getvalue()


def _function_name(stem: str) -> str:
    if not re.fullmatch(r"[A-Za-z]\w*", stem, re.ASCII) or keyword.iskeyword(stem) or stem in ("case", "end"):
        raise InputError("a case is a function that is named as its file, so use a name such as storm_1")
    return stem


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _one_line(text: str) -> str:
    """A line break in a name would end its comment or its string, and MATLAB would run the rest."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _plants(storm: StormView) -> list[list[float]]:
    """By bus, the most MW and the least and most MVAr: of what the storm leaves under the design, and what is new."""
    study = storm.view.study
    freedom = Freedom.of(study, storm.view.design, study.damage_of(storm.scenario))
    network = study.network.under(freedom.conditions)
    limits = network.base_mva * np.column_stack([freedom.most_p(network), *freedom.q_range(network)])
    return [[float(f"{limit:.12g}") for limit in row] for row in limits]  # without the noise of per unit


class _Storm:
    def __init__(self, storm: StormView) -> None:
        self._storm, self._instance = storm, storm.view.instance
        if storm.point is None:
            raise InputError(f"scenario {storm.id!r} has no AC point to export: {storm.record.ac_reason}")
        ids = [bus.id for bus in self._instance.buses]
        self._point, self._dark = storm.point, {ids[at] for at in np.flatnonzero(~storm.topology.lit)}
        if self._dark.issuperset(ids):
            raise InputError(f"every bus is dark in scenario {storm.id!r}, so there is no power flow")
        numbered = all(map(_BUS_NUMBER.fullmatch, ids))
        self._numbers = {name: int(name) if numbered else number for number, name in enumerate(ids, 1)}
        self._plants = _plants(storm)
        self._slacks = self._choose_slacks()

    def remarks(self) -> list[str]:
        verdict = "loses the least load that was found"
        if self._storm.judged and (judged := self._storm.judged.ac):
            verdict = f"{'meets' if judged.meets_service else 'does NOT meet'} the study's service levels"
        scenario = self._storm.scenario
        if_so = {
            f"The storm multiplies every load by {scenario.load_factor:g}.": scenario.load_factor != 1,
            "Generators' limits are what the storm leaves of them.": scenario.out_mw or scenario.frozen_mw,
            "This is its worst moment, before any repair.": scenario.line_repairs or scenario.substation_repairs,
            "Where the study holds no base voltage, baseKV is 0.": not all(bus.kv for bus in self._instance.buses),
        }
        return [
            f"Study {self._instance.name}, scenario {self._storm.id}, with its upgrades, written by orgdt.",
            f"Its power flow is an AC operating point that {verdict}.",
            "Loads are what is served. Dark buses have type 4, and each island has its own slack bus.",
            "Compensators, phase shifters and shunts are fixed at their settings. A DC link is two fixed generators.",
            *(remark for remark, applies in if_so.items() if applies),
        ]

    def _limits(self, bus: Bus) -> tuple[float, float, float]:
        most_mw, least, most = self._plants[self._instance.bus_index[bus.id]]
        return most_mw, least, most

    def _choose_slacks(self) -> set[str]:
        """In each lit island, the bus with the largest generator, or failing that the end of a link."""
        instance = self._instance
        labels = islands_under(self._storm.view.study.network, self._storm.topology.on).tolist()
        fed = {link.to_bus for link in instance.links if self._point.link_mw.get(link.id)}
        lit = [bus for bus in instance.buses if bus.id not in self._dark]
        ranked = sorted(lit, key=lambda bus: (self._limits(bus)[0], bus.id in fed, any(self._limits(bus))))
        return set({labels[instance.bus_index[bus.id]]: bus.id for bus in ranked}.values())

    def buses(self) -> Iterator[tuple[str, list[float]]]:
        zones: dict[str | None, int] = {zone.id: number for number, zone in enumerate(self._instance.zones, 1)}
        for bus in self._instance.buses:
            at, (_, least, most) = self._point.buses[bus.id], self._limits(bus)
            kind = (
                _ISOLATED
                if bus.id in self._dark
                else _SLACK
                if bus.id in self._slacks
                else _PV
                if least < most
                else _PQ
            )
            power = [at.served_mw, at.served_mvar, at.shunt_on * bus.shunt_mw, at.shunt_on * bus.shunt_mvar]
            zone = zones.get(bus.zone, len(zones) + 1)
            voltage = [at.vm, at.va_deg, bus.kv or 0]
            yield bus.id, [self._numbers[bus.id], kind, *power, 1, *voltage, zone, bus.v_max, bus.v_min]

    def generators(self) -> Iterator[tuple[str, list[float]]]:
        for bus in self._instance.buses:
            at, (most_mw, least, most) = self._point.buses[bus.id], self._limits(bus)
            if most_mw or least or most or bus.id in self._slacks:
                yield bus.id, self._generator(bus.id, [at.gen_mw, at.gen_mvar, most, least], [most_mw, 0])
        for link in self._instance.links:
            if sent := self._point.link_mw.get(link.id):
                for side, name, mw in (("from", link.from_bus, -sent), ("to", link.to_bus, (1 - link.loss) * sent)):
                    yield f"link {link.id} {side}", self._generator(name, [mw, 0, 0, 0], [mw, mw])

    def _generator(self, bus: str, power: list[float], real_limits: list[float]) -> list[float]:
        voltage, running = self._point.buses[bus].vm or 1.0, bus not in self._dark
        return [self._numbers[bus], *power, voltage, self._instance.base_mva, running, *real_limits, *[0.0] * 11]

    def branches(self) -> Iterator[tuple[str, list[float]]]:
        view, topology = self._storm.view, self._storm.topology
        reach = view.study.angle_limit_deg
        for index in np.flatnonzero(view.exists):
            line, on = self._instance.lines[index], bool(topology.on[index])
            x = line.x * (self._instance.facts_reactance_factor if topology.compensated[index] else 1)
            shift = line.shift_deg - self._point.phase_shift_deg.get(line.id, 0.0)
            ratio = 0 if line.tap == 1 and not shift else line.tap  # 0 marks a plain line
            ends, ratings = [self._numbers[line.from_bus], self._numbers[line.to_bus]], [line.rating_mva or 0] * 3
            yield (
                line.id,
                [*ends, line.r, x, line.b, *ratings, ratio, shift, on, shift - reach, shift + reach],
            )
