"""Whether a discrete state can meet the service levels under exact AC, asked in few variables and with no objective.

The variables are the voltages, the load shed and the share of each shunt that is on. Generation is whatever balances a
bus, so its limits are the range of that bus's row. Phase shifters rest at zero. Each row is scaled to be like a power.
"""

import numpy as np
from numpy.typing import ArrayLike

from orgdt.ac.flows import LineEnds
from orgdt.ac.gauss_newton import Attempt
from orgdt.ac.nlp import Ranges, sum_at
from orgdt.arrays import Floats, Ints
from orgdt.grid.operation import Topology
from orgdt.grid.per_unit import Network

_VOLTAGE_SCALE, _ANGLE_SCALE, _SERVICE_SCALE = 10.0, 3.0, 2.0
_FIRST_VOLTAGE = 1.03  # a little above 1, since load pulls it down


class QuickFlow:
    """A `gauss_newton.System`. Arrays of twice the buses hold real power, then reactive."""

    def __init__(self, network: Network, topology: Topology, new_capacity: Floats) -> None:
        self._network, self._ends = network, LineEnds.of(network, topology)
        self._lines, self._lit = np.flatnonzero(topology.on), np.tile(topology.lit, 2)
        self._load = np.concatenate((network.load_p, network.load_q))
        self._loaded = np.flatnonzero((self._load > 0) & self._lit)
        shunt = (network.shunt_g - 1j * network.shunt_b) * topology.lit
        self._shunted = np.flatnonzero(shunt)
        self._shunt = np.array([shunt.real, shunt.imag])[:, self._shunted]
        self._rated = np.flatnonzero(np.isfinite(self._ends.rating))
        self._rating, self._shift = self._ends.rating[self._rated], np.tile(network.shift[self._lines], 2)

        count = network.bus_count
        self.vm, self.va = np.arange(count), count + np.arange(count)
        self._shed = 2 * count + np.arange(len(self._loaded))
        self.shunt_on = 2 * count + len(self._loaded) + np.arange(len(self._shunted))
        self.rows, self.wide_rows = Ranges(), len(network.service)
        self._linear: list[tuple[Ints, Ints, Floats]] = []
        self._add_balance(new_capacity)
        self._thermal = self.rows.add(len(self._rated), -np.inf, self._rating / 2)
        self._add_limits()
        self._add_service()
        self._lay_out()

    def _add_balance(self, new: Floats) -> None:
        """What leaves a bus, less what it sheds, is its generation less its whole load. A negative load may be cut."""
        network = self._network
        least = np.concatenate((np.zeros_like(new), network.gen_q_min - new / 2)) - np.maximum(self._load, 0)
        most = np.concatenate((network.gen_p_max + new, network.gen_q_max + new / 2)) - self._load
        self.rows.add(len(least), np.where(self._lit, least, -np.inf), np.where(self._lit, most, np.inf))
        self._add_terms(self._loaded, self._shed, -1.0)

    def _add_limits(self) -> None:
        network, lines = self._network, self._lines

        def add_range(columns: Ints, lower: ArrayLike, upper: ArrayLike, scale: float | Floats) -> Ints:
            rows = self.rows.add(len(columns), np.multiply(scale, lower), np.multiply(scale, upper))
            self._add_terms(rows, columns, scale)
            return rows

        add_range(self.vm, network.v_min, network.v_max, _VOLTAGE_SCALE)
        add_range(self._shed, 0, self._load[self._loaded], 1.0)
        add_range(self.shunt_on, 0, 1, np.hypot(*self._shunt))
        shift, reach = network.shift[lines], network.angle_limit
        spans = add_range(self.va[network.from_bus[lines]], shift - reach, shift + reach, _ANGLE_SCALE)
        self._add_terms(spans, self.va[network.to_bus[lines]], -_ANGLE_SCALE)

    def _add_service(self) -> None:
        place, self._first_shed = np.zeros(len(self._load), dtype=int), np.zeros(len(self._loaded))
        place[self._loaded] = np.arange(len(self._loaded))
        for row in self._network.service:
            members = row.buses + self._network.bus_count * row.reactive
            members = members[self._lit[members]]
            scale = _SERVICE_SCALE / np.sqrt(max(len(members), 1))
            sheddable = self._load[members].sum() - row.required
            position = self.rows.add(1, -np.inf, scale * sheddable)
            self._add_terms(position.repeat(len(members)), self._shed[place[members]], scale)
            self._first_shed[place[members]] = self._load[members] * (1 - row.share) / 2

    def _add_terms(self, rows: Ints, columns: Ints, factor: float | Floats) -> None:
        self._linear.append((rows, columns, np.full(len(rows), factor)))

    def _lay_out(self) -> None:
        """The blocks here are in the order in which `values` and `jacobian` fill them."""
        network, ends, count = self._network, self._ends, self._network.bus_count
        rows, self._columns, self._factors = (np.concatenate(part) for part in zip(*self._linear, strict=True))
        start, end = (np.tile(self.va[bus[self._lines]], 2) for bus in (network.from_bus, network.to_bus))
        self._arguments = np.array([ends.near, ends.far, start, end])
        shunt_rows = np.array([self._shunted, count + self._shunted])
        self._term_rows = np.concatenate((rows, ends.near, count + ends.near, self._thermal, shunt_rows), axis=None)
        blocks = [
            (rows, self._columns),
            (np.tile(ends.near, 4), self._arguments),
            (np.tile(count + ends.near, 4), self._arguments),
            (np.tile(self._thermal, 4), self._arguments[:, self._rated]),
            (shunt_rows, np.tile(self._shunted, 2)),
            (shunt_rows, np.tile(self.shunt_on, 2)),
        ]
        block_rows, block_columns = (np.concatenate(side, axis=None) for side in zip(*blocks, strict=True))
        self.jacobian_places = block_rows, block_columns

    def flat_start(self) -> Floats:
        vm = np.clip(_FIRST_VOLTAGE, self._network.v_min, self._network.v_max)
        return np.concatenate((vm, np.zeros_like(vm), self._first_shed, np.full(len(self._shunted), 0.5)))

    def values(self, x: Floats) -> Floats:
        power = self._ends.power(*self._at_ends(x))
        terms = (
            self._factors * x[self._columns],
            power.real,
            power.imag,
            np.abs(power[self._rated]) ** 2 / (2 * self._rating),
            self._shunt * x[self.shunt_on] * x[self._shunted] ** 2,
        )
        return sum_at(self._term_rows, np.concatenate(terms, axis=None), len(self.rows))

    def jacobian(self, x: Floats) -> Floats:
        at_ends, vm = self._at_ends(x), x[self._shunted]
        first = self._ends.first_derivatives(*at_ends)
        first = np.concatenate((first, -first[2:]))
        thermal = (self._ends.power(*at_ends).conj() * first).real[:, self._rated] / self._rating
        shunts = 2 * self._shunt * x[self.shunt_on] * vm, self._shunt * vm**2
        return np.concatenate((self._factors, first.real, first.imag, thermal, *shunts), axis=None)

    def _at_ends(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        near, far, start, end = x[self._arguments]
        return near, far, start - end - self._shift

    def served(self, x: Floats) -> Floats:
        """Real power by bus. A negative load is taken only as far as the bus's own generation cannot do without it."""
        served = np.maximum(self._load, 0) * self._lit
        served[self._loaded] -= x[self._shed]
        count = self._network.bus_count
        spare = np.where(self._lit, self.rows.upper[: 2 * count] + self._load - self.values(x)[: 2 * count], 0)
        return np.where(self._load < 0, np.minimum(spare, 0), served)[:count]

    def imbalance(self, attempt: Attempt) -> Floats:
        """By bus, the apparent power that it has too much of, or too little."""
        return np.hypot(*attempt.excess[: len(self._load)].reshape(2, -1))
