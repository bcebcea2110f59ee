"""How near a discrete state comes to the service levels under exact AC, asked in few variables.

The variables are the voltages, the load shed, the share of each shunt that is on, the links' power and the phase
shifts. Generation is whatever balances a bus, so its limits are the range of that bus's row. Every bus and line has its
place whether it is on or not, so one network has one Newton system, and any state can start from any other's answer.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import qdldl
from scipy.sparse import csc_array

from orgdt.ac.flows import PAIR_FIRST, PAIR_SECOND, LinearEnds, LineEnds
from orgdt.ac.interior_point import TOLERANCE, NewtonSystem
from orgdt.ac.nlp import Ranges, sum_at
from orgdt.ac.point import Dispatch, QuickFlowDispatch
from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network, load_size

# For a unit of violation, where a unit of shortfall costs 1. Each is above what that unit is usually worth.
_IMBALANCE_PRICE, _OVERLOAD_PRICE, _LIMIT_PRICE = 20.0, 50.0, 1000.0
_CRITICAL_WEIGHT = 30.0  # much more would spoil the scaling of the Newton system
_LEAST_WEIGHT = 1e-3  # load of no value is still served where that costs nothing
_LONGEST_VOLTAGE_STEP, _LONGEST_ANGLE_STEP = 0.2, 1.0
_FIRST_VOLTAGE = 1.02  # a little above 1, since load pulls it down


@dataclass(frozen=True, eq=False)
class Start:
    """From the solve of another state, whose lines `on` these were."""

    x: Floats
    multipliers: Floats
    on: Bools


class Places:
    """Where each variable and row lies. Arrays of twice the buses hold real power, then reactive."""

    def __init__(self, network: Network, shifters: bool, linear: bool) -> None:
        buses, lines = network.bus_count, network.line_count
        self.load = np.concatenate((network.load_p, network.load_q))
        # Each `loaded` row sheds a multiple of one variable. A negative load that is not among them is a source.
        self.loaded = np.flatnonzero(self.load != 0 if network.one_fraction else self.load > 0)
        size = load_size(network) if network.one_fraction else self.load
        self.sheds, self.slot = np.unique(self.loaded % len(size), return_inverse=True)
        self.most_shed = size[self.sheds]
        self.multiple = self.load[self.loaded] / self.most_shed[self.slot]
        self.firm_load = np.bincount(self.loaded, self.load[self.loaded], len(self.load))
        self.shunted = np.flatnonzero((network.shunt_g != 0) | (network.shunt_b != 0))
        self.rated = np.flatnonzero(np.isfinite(np.tile(network.rating, 2)))  # line ends
        self.long = np.flatnonzero(linear | _angle_can_bind(network))
        sizes = [buses, buses, len(self.sheds), len(self.shunted), len(network.links), lines * shifters]
        sizes += [2 * buses, len(self.rated), len(self.long), len(network.service)]
        self.size, self.variable_count = sum(sizes), sum(sizes[:6])
        parts = np.split(np.arange(self.size), np.cumsum(sizes)[:-1])
        self.vm, self.va, self.shed, self.shunt_on, self.link_p, self.phi = parts[:6]
        self.balance, self.thermal, self.angle, self.service = parts[6:]

        self.near = np.concatenate((network.from_bus, network.to_bus))
        self.far = np.concatenate((network.to_bus, network.from_bus))
        # θ = va_from − va_to + φ − shift
        self.turns = np.array([self.va[network.from_bus], self.va[network.to_bus], *[self.phi] * shifters])
        self.turn_signs = np.array([1.0, -1.0, 1.0])[: len(self.turns), None]
        self.turn_pairs = np.triu_indices(len(self.turns))
        self._lay_out(network)

    def _lay_out(self, network: Network) -> None:
        """The blocks here are in the order in which `QuickFlow` fills them."""
        buses = network.bus_count
        linear: list[tuple[Ints, Ints, float | Floats]] = [
            (self.balance[self.loaded], self.shed[self.slot], -self.multiple),
            (self.balance[network.links.from_bus], self.link_p, 1.0),
            (self.balance[network.links.to_bus], self.link_p, -network.links.efficiency),
        ]
        for row, service in zip(self.service, network.service, strict=True):
            members = np.searchsorted(self.loaded, service.buses + buses * service.reactive)
            linear.append((np.full(len(members), row), self.shed[self.slot[members]], self.multiple[members]))
        linear += [
            (self.angle, turn[self.long], sign[0]) for turn, sign in zip(self.turns, self.turn_signs, strict=True)
        ]
        linear_rows, self.linear_columns = (np.concatenate([term[side] for term in linear]) for side in (0, 1))
        self.linear_factors = np.concatenate([np.full(len(rows), factor) for rows, _, factor in linear])

        self.end_p, self.end_q = self.balance[self.near], self.balance[buses + self.near]
        self.shunt_rows = self.balance.reshape(2, -1)[:, self.shunted]
        self.term_rows = np.concatenate((linear_rows, self.end_p, self.end_q, self.thermal, self.shunt_rows), axis=None)
        arguments = np.vstack((self.near, self.far, np.tile(self.turns, 2)))
        jacobian = [
            (linear_rows, self.linear_columns),
            (self.end_p, arguments),
            (self.end_q, arguments),
            (self.thermal, arguments[:, self.rated]),
            (self.shunt_rows, self.shunted),
            (self.shunt_rows, self.shunt_on),
        ]
        start, end = network.from_bus, network.to_bus
        hessian = [
            (np.array([start, start, end]), np.array([start, end, end])),
            (start, self.turns),
            (end, self.turns),
            (self.turns[self.turn_pairs[0]], self.turns[self.turn_pairs[1]]),
            (self.shunted, self.shunted),
            (self.shunted, self.shunt_on),
        ]
        self.newton = NewtonSystem(self.variable_count, self.size, jacobian, hessian)


def _angle_can_bind(network: Network) -> Bools:
    """False where the rating keeps a line within the angle limit by itself."""
    start, end, tap = network.from_bus, network.to_bus, network.tap
    series = network.rating + np.abs(network.charging) / 2 * (network.v_max[start] / tap) ** 2
    impedance = np.hypot(network.r, network.x * max(network.facts_factor, 1.0))
    return series * impedance * tap >= network.v_min[start] * network.v_min[end] * np.sin(network.angle_limit)


_places = lru_cache(maxsize=8)(Places)


class QuickFlow:
    """An `interior_point.System`."""

    def __init__(self, network: Network, freedom: Freedom, topology: Topology, *, linear: bool = False) -> None:
        """`linear` puts the `dc` model in place of exact AC."""
        network = network.under(freedom.conditions)
        self.network, self.freedom, self.topology, self.linear = network, freedom, topology, linear
        self._shifts = freedom.may_shift & topology.on
        self.at = _places(network, bool(self._shifts.any()), linear)
        self.newton = self.at.newton
        self.ends = (LinearEnds if linear else LineEnds).of_all(network, topology)
        self._rating = self.ends.rating[self.at.rated]
        shunt = ((network.shunt_g - 1j * network.shunt_b) * (topology.lit & (not linear)))[self.at.shunted]
        self._shunt = np.array([shunt.real, shunt.imag])
        self._set_ranges()

    def _set_ranges(self) -> None:
        network, at, lit = self.network, self.at, np.tile(self.topology.lit, 2)
        least_q, most_q = self.freedom.q_range(network)
        self.rows, self.prices = Ranges(), np.full(at.size, _LIMIT_PRICE)
        add = self.rows.add
        add(len(at.vm), network.v_min, network.v_max)
        add(len(at.va), -np.inf, np.inf)
        add(len(at.shed), np.where(lit[at.sheds], 0, at.most_shed), at.most_shed)
        add(len(at.shunt_on), 0, 1)
        add(len(at.link_p), 0, network.links.p_max * network.links.between(self.topology.lit))
        reach = (network.shift_limit * self._shifts)[: len(at.phi)]
        add(len(at.phi), -reach, reach)
        # What leaves a bus, less what it sheds, is its generation less its whole load. A negative load may be cut.
        self._least_made = np.concatenate((np.zeros_like(least_q), least_q))
        least = self._least_made - at.firm_load
        most = np.concatenate((self.freedom.most_p(network), most_q)) - at.load
        balanced = lit & np.repeat([True, not self.linear], network.bus_count)
        add(len(at.balance), np.where(balanced, least, -np.inf), np.where(balanced, most, np.inf))
        add(len(at.thermal), -np.inf, np.where(np.tile(self.topology.on, 2)[at.rated], self._rating / 2, np.inf))
        span = np.where(self.topology.on, network.angle_limit, np.inf)[at.long]
        add(len(at.angle), network.shift[at.long] - span, network.shift[at.long] + span)
        unasked = self.linear or network.one_fraction
        self._sheddable = [np.inf if unasked and row.reactive else row.sheddable for row in network.service]
        add(len(at.service), -np.inf, self._sheddable)
        self.prices[at.balance], self.prices[at.thermal] = _IMBALANCE_PRICE, _OVERLOAD_PRICE
        weights = np.array([row.weight for row in network.service])
        self.prices *= weights.max(initial=1.0)
        self.price_service(weights)
        self.longest_step = np.full(at.variable_count, np.inf)
        self.longest_step[at.vm], self.longest_step[at.va] = _LONGEST_VOLTAGE_STEP, _LONGEST_ANGLE_STEP

    def price_service(self, prices: Floats) -> None:
        self.prices[self.at.service] = np.maximum(prices, _LEAST_WEIGHT)

    def put_critical_first(self) -> None:
        self.prices *= _CRITICAL_WEIGHT
        self.prices[self.at.service] = [_CRITICAL_WEIGHT if row.critical else 1.0 for row in self.network.service]

    def put_rows_first(self) -> None:
        """Makes every violation but a shortfall dearer."""
        self.prices *= _CRITICAL_WEIGHT
        self.prices[self.at.service] /= _CRITICAL_WEIGHT

    def ease_service(self, shortfalls: Floats) -> None:
        self.rows.upper[self.at.service] = shortfalls + self._sheddable

    def flat_start(self) -> Floats:
        at, network = self.at, self.network
        x = np.zeros(at.variable_count)
        x[at.vm] = np.clip(_FIRST_VOLTAGE, network.v_min, network.v_max)
        x[at.shed] = np.maximum(self.rows.lower[at.shed], 0.1 * at.most_shed)
        x[at.shunt_on], x[at.link_p] = 0.5, self.rows.upper[at.link_p] / 2
        return x

    def random_start(self, generator: np.random.Generator) -> Floats:
        """The angles stay flat, since random ones would overload most lines."""
        count = self.at.variable_count
        lower, upper = (np.where(np.isfinite(ends), ends, 0.0)[:count] for ends in (self.rows.lower, self.rows.upper))
        return lower + generator.random(count) * (upper - lower)

    def start_at(self, dispatch: Dispatch) -> Floats:
        at, x, known = self.at, self.flat_start(), dispatch.vm > 0
        x[at.vm[known]], x[at.va] = dispatch.vm[known], dispatch.va
        served = np.concatenate((dispatch.served_p, dispatch.served_q))
        x[at.shed[at.slot]] = (at.load - served)[at.loaded] / at.multiple
        x[at.shunt_on], x[at.link_p] = dispatch.shunt_on[at.shunted], dispatch.link_p
        x[at.phi] = dispatch.phase_shift[: len(at.phi)]
        return x

    def start_from(self, other: Start) -> tuple[Floats, Floats]:
        """The variables and multipliers of another state's answer. Either of the two may lack the phase shifts."""
        at, (x, multipliers) = self.at, (other.x, other.multipliers)
        if (count := len(x)) != at.variable_count:
            shared, shifts = at.variable_count - len(at.phi), np.zeros(len(at.phi))
            x, multipliers = (
                np.append(x[:shared], shifts),
                np.concatenate((multipliers[:shared], shifts, multipliers[count:])),
            )
        return self._eased(x, self.topology.on & ~other.on), multipliers

    def _eased(self, x: Floats, closed: Bools) -> Floats:
        """Spreads over the grid the differences of voltage and angle across the lines that have just `closed`."""
        if not closed.any():
            return x
        network, at, x = self.network, self.at, x.copy()
        start, end, count = network.from_bus, network.to_bus, network.bus_count
        weight, buses = self.topology.on / np.hypot(network.r, network.x), np.arange(count)
        degree = np.bincount(at.near, np.tile(weight, 2), count) + 1e-3
        places = np.append(np.minimum(start, end), buses), np.append(np.maximum(start, end), buses)
        solver = qdldl.Solver(csc_array((np.append(-weight, degree), places), shape=(count, count)), upper=True)
        near, far, angle = (part[: network.line_count] for part in self.arguments(x))
        for columns, across in ((at.va, angle), (at.vm, near / network.tap - far)):
            surge = weight * closed * across
            x[columns] += solver.solve(np.bincount(end, surge, count) - np.bincount(start, surge, count))
        return x

    def arguments(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Of each line end: the near voltage, the far one and the line's angle."""
        angle = (x[self.at.turns] * self.at.turn_signs).sum(axis=0) - self.network.shift
        return x[self.at.near], x[self.at.far], np.concatenate((angle, angle))

    def keeps_angles(self, x: Floats) -> bool:
        """A rating cannot tell an angle from the same one a whole turn on, so the rows alone do not show this."""
        angle = self.arguments(x)[2][: self.network.line_count]
        return bool((np.abs(angle) <= self.network.angle_limit + TOLERANCE)[self.topology.on].all())

    def shed(self, x: Floats) -> Floats:
        """By bus: the real load that is shed, and then the reactive."""
        at = self.at
        return sum_at(at.loaded, x[at.shed][at.slot] * at.multiple, len(at.load))

    def dispatch(self, x: Floats) -> Dispatch:
        network, at, lit = self.network, self.at, self.topology.lit
        shed, shunt_on, phi = self.shed(x), np.zeros(network.bus_count), np.zeros(network.line_count)
        shunt_on[at.shunted], phi[: len(at.phi)] = x[at.shunt_on], x[at.phi]
        leaving = self.values(x)[at.balance] + shed
        served = np.where(at.firm_load != 0, at.load - shed, self._least_made - leaving)
        served = np.clip(served, np.minimum(at.load, 0), np.maximum(at.load, 0))
        by_bus = np.vstack((x[at.vm], x[at.va], *np.split(leaving + served, 2), *np.split(served, 2), shunt_on))
        vm, va, gen_p, gen_q, served_p, served_q, shunt_on = by_bus * lit
        link_p = np.clip(x[at.link_p], 0, self.rows.upper[at.link_p])
        shunt_on, phi = np.clip(shunt_on, 0, 1), phi * self._shifts
        return QuickFlowDispatch(vm, va, gen_p, gen_q, served_p, served_q, shunt_on, phi, link_p)

    def values(self, x: Floats) -> Floats:
        at, power = self.at, self.ends.power(*self.arguments(x))
        rated = power[at.rated]
        terms = (
            at.linear_factors * x[at.linear_columns],
            power.real,
            power.imag,
            (rated.real**2 + rated.imag**2) / (2 * self._rating),
            self._shunt * (x[at.shunt_on] * x[at.shunted] ** 2),
        )
        values = sum_at(at.term_rows, np.concatenate(terms, axis=None), at.size)
        values[: len(x)] = x
        return values

    def derivatives(self, x: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        at, arguments, vm, shunt_on = self.at, self.arguments(x), x[self.at.shunted], x[self.at.shunt_on]
        power, first, second = self.ends.expansion(*arguments)
        by_variable = np.concatenate((first[:2], first[2] * at.turn_signs))
        loading = (power.conj() * by_variable).real[:, at.rated] / self._rating
        shunts = self._shunt * (2 * shunt_on * vm), self._shunt * vm**2
        jacobian = np.concatenate((at.linear_factors, by_variable.real, by_variable.imag, loading, *shunts), axis=None)

        thermal = np.zeros(len(power))
        thermal[at.rated] = multipliers[at.thermal] / self._rating
        # Re(conj(weight) · s) weighs p by the real part and q by the imaginary part.
        weight = thermal * power + multipliers[at.end_p] + 1j * multipliers[at.end_q]
        by_end = (weight.conj() * second + (thermal * first.conj())[PAIR_FIRST] * first[PAIR_SECOND]).real
        lines = self.network.line_count
        uu, uv, ut, vv, vt, tt = by_end[:, :lines] + by_end[[3, 1, 4, 0, 2, 5], lines:]  # a to end swaps u and v
        signs, (one, other) = at.turn_signs, at.turn_pairs
        shunt = 2 * (self._shunt * multipliers[at.shunt_rows]).sum(axis=0)
        blocks = uu, uv, vv, ut * signs, vt * signs, tt * (signs[one] * signs[other]), shunt * shunt_on, shunt * vm
        return jacobian, np.concatenate(blocks, axis=None)
