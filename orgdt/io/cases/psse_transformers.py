"""PSS/E transformers as π-model branches.

PSS/E puts an ideal transformer at each winding, with the impedance between them:

    bus I ── t1:1 ── Z ── 1:t2 ── bus J

With its one ratio at the from end, the same branch has tap t1/t2 and impedance Z t2².
A three-winding transformer is three such branches, with t2 = 1, that meet at a star point.
"""

import math
from collections.abc import Sequence

from orgdt.io.cases.case import Branch, CaseBus
from orgdt.io.cases.psse_records import Record

_WATTS_PER_MW = 1e6
_WINDING_OUT = {4: 0, 2: 1, 3: 2}  # STAT: the one winding that is out of service
# Nothing is connected at a star point, so its voltage is left free within reason.
_STAR_VOLTAGES = (0.5, 1.5)


class Transformer:
    def __init__(self, records: Sequence[Record], buses: Sequence[CaseBus], base_mva: float) -> None:
        self._head, self._impedances, *self._windings = records
        self._buses, self._base_mva = buses, base_mva
        self._circuit = self._head.text(3, "1")
        self._status = self._head.code(11, "STAT", range(5 if len(buses) == 3 else 2))

    def two_winding(self) -> Branch:
        far_ratio = self._ratio(1)
        return self._branch(0, self._buses[1], self._impedance(0) * far_ratio * far_ratio, self._ratio(0) / far_ratio)

    def three_winding(self) -> tuple[CaseBus, list[Branch]]:
        star = CaseBus(
            id="T" + "_".join([*(bus.id for bus in self._buses), self._circuit.replace(" ", "")]),
            base_kv=self._buses[0].base_kv,
            v_min=_STAR_VOLTAGES[0],
            v_max=_STAR_VOLTAGES[1],
            in_service=self._status != 0,
            star_point=True,
            area=self._buses[0].area,
            zone=self._buses[0].zone,
        )
        pairs = [self._impedance(pair) for pair in range(3)]  # windings 1-2, 2-3 and 3-1
        legs = [(pairs[leg] + pairs[leg - 1] - pairs[leg - 2]) / 2 for leg in range(3)]
        return star, [self._branch(leg, star, legs[leg], self._ratio(leg)) for leg in range(3)]

    def magnetising(self) -> complex:
        """The admittance to ground at the first winding's bus, per unit."""
        first, second = self._head.number(7, "MAG1"), self._head.number(8, "MAG2")
        if self._head.code(6, "CM", range(1, 3)) == 1:
            return complex(first, second)
        # No-load loss in watts, and exciting current per unit on the winding's own power and voltage.
        conductance = first / _WATTS_PER_MW / self._base_mva
        magnitude = second * self._winding_mva(0) / self._base_mva
        susceptance = -math.sqrt(max(magnitude * magnitude - conductance * conductance, 0))
        return complex(conductance, susceptance) / self._nominal(0) / self._nominal(0)

    def _branch(self, winding: int, far_end: CaseBus, impedance: complex, tap: float) -> Branch:
        record = self._windings[winding]
        return Branch(
            from_bus=self._buses[winding].id,
            to_bus=far_end.id,
            circuit=self._circuit,
            in_service=self._status != 0 and _WINDING_OUT.get(self._status) != winding,
            r=impedance.real,
            x=impedance.imag,
            tap=tap,
            shift_deg=record.number(2, "ANG"),
            rating_mva=record.number(3, "the rating"),
            in_substation=True,
            name=self._head.name(10),
        )

    def _winding_mva(self, pair: int) -> float:
        mva = self._impedances.number(3 * pair + 2, "SBASE", self._base_mva)
        if mva <= 0:
            raise self._impedances.fault(f"the winding's base is {mva:g} MVA; it must be positive")
        return mva

    def _impedance(self, pair: int) -> complex:
        r, x = self._impedances.number(3 * pair, "R"), self._impedances.number(3 * pair + 1, "X", None)
        units = self._head.code(5, "CZ", range(1, 4))
        if units == 1:
            return complex(r, x)
        mva = self._winding_mva(pair)
        if units == 3:  # load loss in watts, and the magnitude of the impedance
            r /= _WATTS_PER_MW * mva
            if abs(x) < abs(r):
                raise self._impedances.fault("with CZ = 3, the load loss is more than the impedance allows")
            x = math.copysign(math.sqrt(x * x - r * r), x)
        return complex(r, x) * self._base_mva / mva

    def _nominal(self, winding: int) -> float:
        """The winding's nominal voltage, per unit of its bus's base."""
        kv, base_kv = self._windings[winding].number(1, "NOMV"), self._buses[winding].base_kv
        return kv / base_kv if kv > 0 and base_kv > 0 else 1.0

    def _ratio(self, winding: int) -> float:
        record, bus = self._windings[winding], self._buses[winding]
        units, value = self._head.code(4, "CW", range(1, 4)), record.number(0, "WINDV")
        if units == 2 and value:  # kV
            if bus.base_kv <= 0:
                raise record.fault(f"the winding's voltage is in kV (CW = 2), but bus {bus.id} has no base voltage")
            return value / bus.base_kv
        return (value or 1.0) * (self._nominal(winding) if units == 3 else 1.0)
