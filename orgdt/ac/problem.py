"""The recovery problem: with the discrete state fixed, miss the service levels by as little as possible.

    minimise  M (λp_critical + λq_critical) + λp_other + λq_other

    balance   generation − served − on · conj(shunt) v² − Σ s = 0     real and reactive, at each lit bus; links count
    angle     |y| (θ − va_from + va_to) = |y| (φ − shift)             on each line that is on
    thermal   |s|² / 2T ≤ T/2                                         at each end of a rated line
    service   Σ served + λ ≥ share · demand                           four rows, and those of the zones

Another `Aim` prices the λ otherwise. For a plan, one more row at each bus ties its reactive load served to the real.

θ is a variable, so the angle limit is a bound that every iterate keeps. φ is not: it is the range of the angle
row. The angle and thermal rows are scaled so that every violation is a power in per unit; otherwise an error
too small for a solver to see would unbalance the ends of a very short line.
"""

import numpy as np

from orgdt.ac.aim import Aim
from orgdt.ac.flows import PAIR_FIRST, PAIR_SECOND, LineEnds
from orgdt.ac.nlp import Pattern, Ranges, sum_at
from orgdt.ac.point import Dispatch, IpoptDispatch
from orgdt.arrays import Floats, Ints
from orgdt.grid.islands import islands
from orgdt.grid.operation import Freedom, Topology


class RecoveryProblem:
    """An `Nlp`. Each attribute that names variables or rows holds their positions, by lit bus or by line on."""

    def __init__(self, aim: Aim, freedom: Freedom, topology: Topology) -> None:
        self.network = network = aim.network
        self.buses = np.flatnonzero(topology.lit)
        self.lines = np.flatnonzero(topology.on)
        self._place = np.cumsum(topology.lit) - 1  # of a lit bus in `buses`
        self._from, self._to = self._place[network.from_bus[self.lines]], self._place[network.to_bus[self.lines]]
        self._ends = LineEnds.of(network, topology)
        self._admittance = np.abs(self._ends.mutual[: len(self.lines)])
        self._rated = np.flatnonzero(np.isfinite(self._ends.rating))
        self._rating = self._ends.rating[self._rated]
        self._live = network.links.between(topology.lit)
        shunt = (network.shunt_g - 1j * network.shunt_b)[self.buses]
        self.shunted = np.flatnonzero(shunt)  # positions in `buses`
        self._shunt = np.array([shunt.real, shunt.imag])[:, self.shunted]

        self.variables, self.rows = Ranges(), Ranges()
        self._add_variables(freedom)
        self._add_rows(freedom)
        self.cost: Floats = np.zeros(len(self.variables))
        self.cost[self.shortfall] = aim.prices
        self.rows.lower[self.service] -= aim.allowed
        self._lay_out_linear_terms(topology)
        self._lay_out_derivatives()

    def _add_variables(self, freedom: Freedom) -> None:
        network, buses, add, count = self.network, self.buses, self.variables.add, len(self.buses)
        reach = np.full(count, np.inf)
        reach[self._references()] = 0
        self.vm = add(count, network.v_min[buses], network.v_max[buses])
        self.va = add(count, -reach, reach)
        self.angle = add(len(self.lines), -network.angle_limit, network.angle_limit)
        self.gen_p = add(count, 0, freedom.most_p(network)[buses])
        self.gen_q = add(count, *(end[buses] for end in freedom.q_range(network)))
        self.served_p, self.served_q = (
            add(count, np.minimum(load[buses], 0), np.maximum(load[buses], 0))
            for load in (network.load_p, network.load_q)
        )
        self._by_bus = np.array([self.vm, self.va, self.gen_p, self.gen_q, self.served_p, self.served_q])
        self.shunt_on = add(len(self.shunted), 0, 1)
        self.link_p = add(int(self._live.sum()), 0, network.links.p_max[self._live])
        self.shortfall = add(len(network.service), 0, np.inf)

    def _references(self) -> Ints:
        """The first bus of each island."""
        return np.unique(islands(len(self.buses), self._from, self._to), return_index=True)[1]

    def _add_rows(self, freedom: Freedom) -> None:
        network, add = self.network, self.rows.add
        shift, reach = network.shift[self.lines], network.shift_limit * freedom.may_shift[self.lines]
        self.balance_p = add(len(self.buses), 0, 0)
        self.balance_q = add(len(self.buses), 0, 0)
        self.angle_rows = add(len(self.lines), self._admittance * (-reach - shift), self._admittance * (reach - shift))
        self.thermal = add(len(self._rated), -np.inf, self._rating / 2)
        self._tied = np.flatnonzero((network.load_p * network.load_q)[self.buses] * network.one_fraction)
        self.ties = add(len(self._tied), 0, 0)
        self.service = add(len(network.service), [row.required for row in network.service], np.inf)

    def _lay_out_linear_terms(self, topology: Topology) -> None:
        links = self.network.links.where(self._live)
        p, q = (load[self.buses[self._tied]] for load in (self.network.load_p, self.network.load_q))
        terms: list[tuple[Ints, Ints, float | Floats]] = [
            (self.ties, self.served_p[self._tied], q / np.hypot(p, q)),
            (self.ties, self.served_q[self._tied], -p / np.hypot(p, q)),
            (self.balance_p[self._place[links.from_bus]], self.link_p, -1.0),
            (self.balance_p[self._place[links.to_bus]], self.link_p, links.efficiency),
            (self.balance_p, self.gen_p, 1.0),
            (self.balance_p, self.served_p, -1.0),
            (self.balance_q, self.gen_q, 1.0),
            (self.balance_q, self.served_q, -1.0),
            (self.angle_rows, self.angle, self._admittance),
            (self.angle_rows, self.va[self._from], -self._admittance),
            (self.angle_rows, self.va[self._to], self._admittance),
            (self.service, self.shortfall, 1.0),
        ]
        for position, row in zip(self.service, self.network.service, strict=True):
            members = self._place[row.buses[topology.lit[row.buses]]]
            served = self.served_q if row.reactive else self.served_p
            terms.append((np.full(len(members), position), served[members], 1.0))
        self._linear_rows = np.concatenate([rows for rows, _, _ in terms])
        self._linear_columns = np.concatenate([columns for _, columns, _ in terms])
        self._linear_values = np.concatenate([np.full(len(rows), factor) for rows, _, factor in terms])

    def _lay_out_derivatives(self) -> None:
        """The blocks here are in the order in which `constraints`, `jacobian` and `hessian` fill them."""
        near, far = self._place[self._ends.near], self._place[self._ends.far]
        self._arguments = np.array([self.vm[near], self.vm[far], np.tile(self.angle, 2)])
        self._end_p, self._end_q = self.balance_p[near], self.balance_q[near]
        self._shunt_rows = np.array([self.balance_p, self.balance_q])[:, self.shunted]
        self._shunt_vm = self.vm[self.shunted]
        self._term_rows = np.concatenate(
            [self._linear_rows, self._end_p, self._end_q, self.thermal, self._shunt_rows], axis=None
        )
        self.jacobian_pattern = Pattern(
            [
                (self._linear_rows, self._linear_columns),
                (self._end_p, self._arguments),
                (self._end_q, self._arguments),
                (self.thermal, self._arguments[:, self._rated]),
                (self._shunt_rows, self._shunt_vm),
                (self._shunt_rows, self.shunt_on),
            ]
        )
        self.hessian_pattern = Pattern(
            [
                (self._arguments[PAIR_FIRST], self._arguments[PAIR_SECOND]),
                (self._shunt_vm, self._shunt_vm),
                (self._shunt_vm, self.shunt_on),
            ],
            symmetric=True,
        )

    def constraints(self, x: Floats) -> Floats:
        power = self._ends.power(*x[self._arguments])
        terms = [
            self._linear_values * x[self._linear_columns],
            -power.real,
            -power.imag,
            np.abs(power[self._rated]) ** 2 / (2 * self._rating),
            -self._shunt * x[self.shunt_on] * x[self._shunt_vm] ** 2,
        ]
        return sum_at(self._term_rows, np.concatenate(terms, axis=None), len(self.rows))

    def jacobian(self, x: Floats) -> Floats:
        vm = x[self._shunt_vm]
        power, first, _ = self._ends.expansion(*x[self._arguments])
        return self.jacobian_pattern.fill(
            [
                self._linear_values,
                -first.real,
                -first.imag,
                (power.conj() * first).real[:, self._rated] / self._rating,
                -2 * self._shunt * x[self.shunt_on] * vm,
                -self._shunt * vm**2,
            ]
        )

    def hessian(self, x: Floats, multipliers: Floats) -> Floats:
        power, first, second = self._ends.expansion(*x[self._arguments])
        thermal = np.zeros(len(power))
        thermal[self._rated] = multipliers[self.thermal] / self._rating
        # Re(conj(weight) · s) weighs p by the real part and q by the imaginary part.
        weight = thermal * power - multipliers[self._end_p] - 1j * multipliers[self._end_q]
        curvature = weight.conj() * second
        squares = thermal * first[PAIR_FIRST].conj() * first[PAIR_SECOND]
        shunt = -2 * (self._shunt * multipliers[self._shunt_rows]).sum(axis=0)
        return self.hessian_pattern.fill(
            [(curvature + squares).real, shunt * x[self.shunt_on], shunt * x[self._shunt_vm]]
        )

    def dispatch(self, x: Floats) -> Dispatch:
        network, x = self.network, self.variables.clip(x)
        by_bus, shunt_on, phase_shift = np.zeros((6, network.bus_count)), np.zeros(network.bus_count), -network.shift
        by_bus[:, self.buses] = x[self._by_bus]
        shunt_on[self.buses[self.shunted]] = x[self.shunt_on]
        phase_shift[self.lines] += x[self.va[self._from]] - x[self.va[self._to]] - x[self.angle]
        vm, va, gen_p, gen_q, served_p, served_q = by_bus
        link_p = np.zeros(len(network.links))
        link_p[self._live] = x[self.link_p]
        return IpoptDispatch(vm, va, gen_p, gen_q, served_p, served_q, shunt_on, -phase_shift, link_p)

    def start_at(self, dispatch: Dispatch) -> Floats:
        x, lines = np.zeros(len(self.variables)), self.lines
        label = islands(len(self.buses), self._from, self._to)
        parts = dispatch.vm, dispatch.va, dispatch.gen_p, dispatch.gen_q, dispatch.served_p, dispatch.served_q
        x[self._by_bus] = np.array(parts)[:, self.buses]
        x[self.va] -= x[self.va[self._references()[label]]]
        x[self.angle] = (
            x[self.va[self._from]] - x[self.va[self._to]] + (dispatch.phase_shift - self.network.shift)[lines]
        )
        x[self.shunt_on], x[self.link_p] = dispatch.shunt_on[self.buses[self.shunted]], dispatch.link_p[self._live]
        return self._with_shortfalls(self.variables.clip(x))

    def flat_start(self) -> Floats:
        """Voltages as near 1 as they may be, no angles, and all else in the middle of its range."""
        x = self._within_bounds(np.full(len(self.variables), 0.5))
        x[self.vm] = 1.0
        return self._with_shortfalls(self.variables.clip(x))

    def random_start(self, generator: np.random.Generator) -> Floats:
        x = self._within_bounds(generator.random(len(self.variables)))
        x[self.angle] *= 0.25  # angles drawn from the whole range would overload most lines
        return self._with_shortfalls(x)

    def _within_bounds(self, fractions: Floats) -> Floats:
        bounded = np.isfinite(self.variables.upper)
        lower, upper = (np.where(bounded, bound, 0.0) for bound in (self.variables.lower, self.variables.upper))
        return lower + fractions * (upper - lower)

    def _with_shortfalls(self, x: Floats) -> Floats:
        x[self.shortfall] = self.rows.violation(self.constraints(x))[self.service]
        return x
