"""The optimum of a tiny study by trying every design and every discrete state. It shares nothing with the search."""

import itertools

import numpy as np

from orgdt import Design
from orgdt.conic import Program
from orgdt.conic.relaxation import Relaxation
from orgdt.formulation.freedom import Layout, flatten
from orgdt.formulation.scenario import add_scenario
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Freedom
from tests.tiny import most_freedom


def subsets(items):
    return itertools.chain.from_iterable(itertools.combinations(items, size) for size in range(len(items) + 1))


def states(network, freedom):
    """Each allowed way to set the lines that are on, those that are compensated, and the buses that are lit."""
    for opened in subsets(np.flatnonzero(freedom.usable(network) & freedom.may_open)):
        closed = freedom.usable(network) & ~np.isin(np.arange(network.line_count), opened)
        island = islands_under(network, closed)
        for dark in subsets(np.unique(island)):
            lit = ~np.isin(island, dark)
            if (lit & ~freedom.unflooded(network)).any():
                continue
            on = closed & lit[network.from_bus]
            for chosen in subsets(np.flatnonzero(freedom.may_compensate & on)):
                yield on, np.isin(np.arange(network.line_count), chosen), lit


def cheapest_cost(study, forgiven):
    """Infinite where no design works. Each scenario may fall short by `forgiven`, in per unit."""
    plants = [one for one in study.offers if one.kind == "generation"]
    on_lines = [one for one in study.offers if one.kind != "generation"]
    best, operators = np.inf, {sites: _Operator(study, sites, forgiven) for sites in subsets(plants)}
    designs = [
        Design.of(chosen) for chosen in subsets(on_lines) if len({(u.kind, u.id) for u in chosen}) == len(chosen)
    ]
    for design in sorted(
        filter(lambda one: study.fit(one)[0] == one, designs), key=lambda one: one.cost(study.instance)
    ):
        for sites, operator in operators.items():
            fixed = design.cost(study.instance) + sum(study.instance.bus(one.id).site_cost for one in sites)
            if fixed < best:
                best = min(best, fixed + operator.generation_cost(Design.of([*design, *sites]), best - fixed))
    return best


class _Operator:
    """One conic program for the first scenario, one for the first two, and so on. They share the generators' sizes."""

    def __init__(self, study, sites, forgiven):
        self._study, self._programs, self._known = study, [], {}
        most, lines = most_freedom(study), Layout.of(study.network).discrete.stop
        chosen = {one.id for one in sites}
        prices = np.array([one.mw_cost * (one.id in chosen) if one.mw_cost else 0.0 for one in study.instance.buses])
        # An LP takes a tiny price for none, so the least price in use is the unit.
        least = min(prices[prices > 0], default=1.0)
        self._unit, prices = least * study.instance.base_mva, prices / least
        for count in range(1, len(study.stages) + 1):
            program, parts = Program(), []
            sizes = program.variables(len(most) - lines, 0, most[lines:])
            for _ in range(count):
                freedom = program.variables(len(most), 0, most)
                scenario = add_scenario(program, study, freedom, most)
                program.require(scenario.shortfall.sum() <= forgiven)
                program.require(freedom[lines:] <= sizes)
                parts.append((freedom.columns, scenario.topology.choices))
            program.minimise((sizes * prices).sum())
            self._programs.append((Relaxation(program.standard_form()), parts))

    def generation_cost(self, design, cutoff):
        """The least that the design's generators can cost, or infinity if that is not below `cutoff`."""
        options = []
        for scenario in range(len(self._study.stages)):
            freedom = Freedom.of(self._study, design, self._study.damage[scenario])
            costs = {key: self._cost((key,)) for key in self._keys(freedom)}
            options.append(sorted((key for key in costs if costs[key] < cutoff), key=costs.get))
            if not options[-1]:
                return np.inf
        if len(design.generation) < 2:
            return max(self._cost((keys[0],)) for keys in options)
        best = np.inf
        for keys in itertools.product(*options):
            if max(self._cost((key,)) for key in keys) < min(best, cutoff) and self._cost(keys[:2]) < best:
                best = min(best, self._cost(keys))
        return best

    def _keys(self, freedom):
        network = self._study.network
        for on, compensated, lit in states(network, freedom):
            used = Freedom(on, ~on, compensated, freedom.may_shift & on, freedom.may_light, freedom.new_capacity)
            yield tuple(flatten(used)), tuple(np.concatenate((on, compensated, lit)))

    def _cost(self, keys):
        if keys not in self._known:
            relaxation, parts = self._programs[len(keys) - 1]
            possible = True
            for (flat, state), (columns, choices) in zip(keys, parts, strict=True):
                state, flat = np.array(state, dtype=float), np.minimum(flat, relaxation.form.upper[columns])
                lines, buses = Layout.of(self._study.network).discrete.stop, 2 * self._study.network.line_count
                relaxation.set_bounds(columns, np.where(np.arange(len(flat)) < lines, flat, 0), flat)
                relaxation.set_bounds(choices[choices >= 0], state[choices >= 0], state[choices >= 0])
                # Where the model has no dark buses, an idle island is lit instead.
                possible &= bool(state[buses:][choices[buses:] < 0].all())
            self._known[keys] = relaxation.objective * self._unit if possible and relaxation.settle() else np.inf
        return self._known[keys]
