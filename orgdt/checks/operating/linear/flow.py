"""The least shortfall of one discrete state under `dc`, found without a general solver.

The shortfall is the weighted sum over the real-power service rows. On a network `for_least_loss` it is the loss.

What it proves. With no margin, every point meets the rows of `dc` to 1e-6, which is checked at each bus and line. So
under `dc` a point that passes proves that the scenario does, and any point's shortfall bounds the least from above.

What it does not. A point of the `exact` flow that is `settled` has the least shortfall of its state, but for costs of
1e-6 a unit that break ties. That bounds the scenario from below only where no other state could do better: no line can
be opened, no compensation changed, and no fixed shift makes a dark island worth while. Under `qc` or exact AC it proves
nothing either way, since it knows no voltage, reactive power or losses. Prices and gains are always guesses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.operating.linear.circuit import Circuit, Wiring
from orgdt.checks.operating.linear.redispatch import Redispatch, Solution, Terms
from orgdt.checks.operating.linear.state import State
from orgdt.checks.operating.states import Choices
from orgdt.checks.operation import Operation
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.result import SHORTFALL_TOLERANCE
from orgdt.grid.study import ModelledGrid
from orgdt.runtime.work import spend

AC_MARGIN = 0.97  # the share of each rating that is left to real power, where this flow stands in for AC

_EXACT_TIE_COST, _ROUGH_TIE_COST = 1e-6, 0.05  # of shedding a unit, where a unit of shortfall costs 1
_CHANGE_COST = 0.02  # of generation, as a share of that
_OTHER_LOAD_COST = 0.25  # likewise, so that critical load is kept longest
_USUAL_MARGIN = 0.9  # of the undamaged dispatch, so that a distant storm overloads nothing
_STATE_WORK, _STATE_WORK_A_LINE = 1e-4, 3e-8
_MOST_CONDITIONS, _MOST_DENSE_ROWS = 64, 16


@dataclass(frozen=True, eq=False)
class LinearPoint:
    """All in per unit."""

    flow: "LinearFlow"
    freedom: Freedom
    state: State
    solution: Solution
    shed_by_row: Floats  # in the order of `Network.service`, and zero in the reactive rows
    shortfall: Floats  # likewise, and weighted
    reserve: float
    settled: bool  # False where an island could not be run and was left dark, or the duals prove no optimum

    @property
    def total(self) -> float:
        """The sum of the shortfalls, or the loss."""
        return float(self.shortfall.sum())

    @property
    def passes(self) -> bool:
        return self.total <= SHORTFALL_TOLERANCE

    @property
    def served(self) -> Floats:
        """By bus. A negative load is used before the generators beside it."""
        load = self.flow.network.load_p
        return np.where(load > 0, load - self.solution.shed, np.maximum(load, -self.solution.supply))

    @property
    def line_p(self) -> Floats:
        return self.state.circuit.susceptance * self.solution.angle * self.state.on

    @property
    def binding(self) -> Ints:
        """The lines whose limits hold the optimum back."""
        return self.solution.line_dual.nonzero()[0]

    @property
    def topology(self) -> Topology:
        """An island that serves nothing and uses no link is reported dark."""
        network, state = self.flow.network, self.state
        links, used = network.links.where(self.solution.link_p > 0), self.served > 0
        used[links.from_bus] = used[links.to_bus] = True
        label = islands_under(network, state.on)
        return Topology.within(network, state.on, state.compensated, state.lit & (np.bincount(label, used) > 0)[label])

    @property
    def choices(self) -> Choices:
        """Those that lead to its state. Unlike `topology`, they leave an idle island lit."""
        state = self.state
        return Choices.of(self.flow.network, self.freedom, Topology(state.on, state.compensated, state.lit))

    def operation(self) -> Operation:
        """It is one under `dc` alone."""
        topology = self.topology
        return Operation(topology, self.shortfall, self.served * topology.lit)


class LinearFlow:
    """Make one for a network, and ask it about any number of storms and designs. No answer depends on an earlier one.

    `margin` scales the ratings. Unless it is `exact`, it does not move much power for a very small gain, and so can
    leave a shortfall a little above the least. Given a few `typical` cases, it starts from the mean of their
    dispatches, and has less to change. It cannot be pickled or shared between threads.
    """

    def __init__(
        self, network: Network, *, margin: float = 1.0, exact: bool = True, typical: Sequence[Freedom] = ()
    ) -> None:
        self.network, self._wiring = network, Wiring(network)
        reactance = np.outer((1.0, network.facts_factor), network.x)
        self.susceptance = reactance / (network.r**2 + reactance**2)  # a row as it is, and a row compensated
        self._real_rows = np.flatnonzero([not row.reactive for row in network.service])
        self._terms = self._terms_for(_ROUGH_TIE_COST)
        self._negative_load, self._settings = np.maximum(-network.load_p, 0), (margin, exact)
        self._by_conditions: dict[Network, LinearFlow] = {}
        # Every storm starts from a dispatch that suits the undamaged grid.
        self.limit, self._usual = self._limits(margin * _USUAL_MARGIN), network.gen_p_max + self._negative_load
        nowhere, dry = np.zeros(network.line_count, dtype=bool), np.ones(network.substation_count, dtype=bool)
        nothing, thawed = np.zeros(network.bus_count), np.ones(network.plant_count, dtype=bool)
        whole = Freedom(~network.candidate, nowhere, nowhere, nowhere, dry, nothing, thawed, network.code)
        self._usual = self.solve(whole).solution.supply
        self.limit = self._limits(margin)  # on the angle across each line, in the same two rows
        if typical:
            self._usual = np.mean([self.solve(freedom).solution.supply for freedom in typical], axis=0)
        if exact:
            self._terms = self._terms_for(_EXACT_TIE_COST)

    @classmethod
    def standing_in_for(cls, grid: ModelledGrid) -> "LinearFlow":
        """One that guesses quickly at what the grid's own model would find."""
        return cls(grid.network, margin=AC_MARGIN if grid.model == "qc" else 1.0, exact=False)

    def solve(
        self, freedom: Freedom, choices: Choices | None = None, watched: Ints | None = None, reserve: float = 0.0
    ) -> LinearPoint:
        """Every line is on that may be, and all compensation, unless `choices` say otherwise and the freedom allows.

        Given the `binding` lines of a like case as `watched`, it reaches the same optimum sooner. A `reserve` comes
        off what each service level may shed, to allow for what AC adds.
        """
        if (network := self.network.under(freedom.conditions)) is not self.network:
            return self._under(network).solve(freedom, choices, watched, reserve)
        terms = self._terms
        if reserve:
            terms = replace(terms, sheddable=np.maximum(terms.sheddable - reserve, 0))
        on, compensated = freedom.may_close, freedom.may_compensate
        live = np.ones(network.bus_count, dtype=bool)
        if not freedom.may_light.all():
            on, live = freedom.usable(network), freedom.unflooded(network)
        if choices is not None:
            on, compensated = on & ~(choices.opened & freedom.may_open), compensated & ~choices.bypassed
            if choices.darkened.any():
                live = live & self._islands_with(on, ~choices.darkened)
        settled = True
        while True:
            state = self._state(freedom, on & live[network.from_bus], compensated, live)
            if state.circuit.is_sound():
                program = Redispatch(terms, state, self._first_supply(state))
                if (solution := program.solve(watched)) is not None:
                    break
                troubled = program.troubled() & live
            else:
                troubled = np.isin(np.arange(network.bus_count), network.from_bus[state.circuit.susceptance < 0])
            live, settled = live & ~self._islands_with(on, troubled if troubled.any() else live), False
        shed, shortfall = np.zeros((2, len(network.service)))
        shed[self._real_rows] = terms.members @ solution.shed
        shortfall[self._real_rows] = terms.weight * np.maximum(shed[self._real_rows] - terms.sheddable, 0)
        return LinearPoint(self, freedom, state, solution, shed, shortfall, reserve, settled and solution.least)

    def _under(self, network: Network) -> "LinearFlow":
        if network not in self._by_conditions:
            if len(self._by_conditions) >= _MOST_CONDITIONS:
                self._by_conditions.popitem()  # they come round in turn, so the newest is needed last
            self._by_conditions[network] = LinearFlow(network, margin=self._settings[0], exact=self._settings[1])
        return self._by_conditions[network]

    def _state(self, freedom: Freedom, on: Bools, compensated: Bools, live: Bools) -> State:
        """An island is lit if it has a source or a link."""
        network, susceptance, limit = self.network, self.susceptance[0], self.limit[0]
        spend(_STATE_WORK + _STATE_WORK_A_LINE * network.line_count)
        if compensated.any():
            susceptance, limit = (np.where(compensated, both[1], both[0]) for both in (self.susceptance, self.limit))
        circuit = Circuit(self._wiring, susceptance * on)
        capacity = (freedom.most_p(network) + self._negative_load) * live
        fed = capacity > 0
        if len(network.links):
            fed[network.links.to_bus[network.links.between(live)]] = True
        conducting = susceptance.all()
        lit = (circuit.by_island(fed) > 0)[circuit.island] if conducting else self._islands_with(on, fed)
        on = on & lit[network.from_bus]
        return State(circuit, on, compensated & on, freedom.may_shift & on, limit, lit, capacity)

    def _first_supply(self, state: State) -> Floats:
        """The usual dispatch, raised or lowered in each island to meet its load, as far as it can."""
        circuit, usual = state.circuit, np.minimum(self._usual, state.capacity)
        room = state.capacity - usual
        supplied, spare = circuit.by_island(usual), circuit.by_island(room)
        lacking = circuit.by_island(self._terms.load) - supplied
        lowered = np.maximum(-lacking, 0) / np.maximum(supplied, 1e-12)
        raised = np.minimum(np.maximum(lacking, 0) / np.maximum(spare, 1e-12), 1)
        return usual - usual * lowered[circuit.island] + room * raised[circuit.island]

    def _islands_with(self, on: Bools, buses: Bools) -> Bools:
        label = self._wiring.islands(on)[1]
        return (np.bincount(label, buses) > 0)[label]

    def _limits(self, margin: float) -> Floats:
        by_rating = margin * self.network.rating / np.maximum(np.abs(self.susceptance), 1e-12)
        return np.minimum(self.network.angle_limit, by_rating)

    def _terms_for(self, tie_cost: float) -> Terms:
        network = self.network
        rows = [network.service[index] for index in self._real_rows]
        members, shed_cost = np.zeros((len(rows), network.bus_count)), np.full(network.bus_count, _OTHER_LOAD_COST)
        for place, row in enumerate(rows):
            members[place, row.buses] = 1.0
            if row.critical:
                shed_cost[row.buses] = 1.0
        weight = np.array([row.weight for row in rows])
        unit = tie_cost * min(weight[weight > 0], default=1.0)
        uneven = np.arange(network.bus_count) * (np.sqrt(5) - 1) / 2 % 1  # no two alike
        return Terms(
            network=network,
            load=np.maximum(network.load_p, 0),
            members=members if len(rows) <= _MOST_DENSE_ROWS else csr_array(members),
            sheddable=np.array([row.sheddable for row in rows]),
            weight=weight,
            scale=np.maximum(np.abs(self.susceptance[0]), 1.0),
            shed_cost=unit * shed_cost * (1 - 0.01 * uneven),
            change_cost=unit * _CHANGE_COST * (1 - 0.2 * uneven),
        )
