"""The design's variables, their cost, and the freedom that they give in a storm."""

from dataclasses import dataclass, replace

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic import Affine, Program
from orgdt.formulation.freedom import Layout
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.kinds import DEVICES, GUARDS, KINDS
from orgdt.grid.study import Study

_NEGLIGIBLE_MW = 1e-7
_NEVER, _ALWAYS = -2, -1  # the last two of the options

Scenarios = int | list[int] | slice


@dataclass(frozen=True, eq=False)
class Investment:
    """A guard's binary says that its asset has one at least that strong, and costs the step from the one below.

    The lines of a project share their binaries. Each entry of a scenario's flat freedom is one of `options`. Those are
    the flat freedom where nothing is hit, each of `bought`, each survivor, and lastly zero and one.
    """

    study: Study
    bought: Affine  # one binary for each of `study.offers`
    sites: Ints  # the offers that are generation
    megawatts: Affine  # one for each site
    cost: Affine
    options: Affine
    picks: Ints  # by scenario and entry of the flat freedom, its place in `options`
    least_of_options: Floats  # bounds on each, over all designs
    most_of_options: Floats
    survivors: Ints  # three rows of columns: a device that outlasts damage, the device, and the grade that it needs
    steps: Ints  # two rows of columns: a guard, and the next one below it; the lowest steps come first

    def with_survivors(self, point: Floats) -> Floats:
        """A survivor costs nothing and never hurts, so it may as well be as large as its rows allow."""
        point = point.copy()
        point[self.survivors[0]] = point[self.survivors[1:]].min(axis=0)
        return point

    @property
    def most(self) -> Floats:
        """An upper bound on the flat freedom of any design in any scenario."""
        layout = Layout.of(self.study.network)
        most = self.most_of_options[: layout.size].copy()
        most[layout.open] = 1.0
        return most

    def most_freedom(self, scenarios: Scenarios = slice(None)) -> Floats:
        return self.most_of_options[self.picks[scenarios]]

    def freedom(self, scenario: int) -> Affine:
        return self.options[self.picks[scenario]]

    def design(self, point: Floats) -> Design:
        offers, bought = self.study.offers, self.bought.at(point) > 0.5
        whole = [offers[one] for one in np.flatnonzero(bought).tolist() if offers[one].kind != "generation"]
        committed = self.study.committed.generation
        plants = [
            Upgrade("generation", offer.id, float(np.clip(mw, committed.get(offer.id, 0.0), offer.mw)))
            for site, mw in zip(self.sites, self.megawatts.at(point), strict=True)
            if (offer := offers[site]).id in committed or (bought[site] and mw > _NEGLIGIBLE_MW)
        ]
        return Design.of(whole + plants)  # of a ladder it keeps the last, which is the strongest


def add_investment(program: Program, study: Study) -> Investment:
    offers, layout = _Offers(study), Layout.of(study.network)
    needed = {kind: offers.needed(kind) for kind in GUARDS}
    bought = _add_purchases(program, offers, np.concatenate([saver for _, _, saver in needed.values()]))
    exists = offers.by_line(bought, "build") + ~study.network.candidate
    for kind in ("harden", *DEVICES):
        program.require(bought[offers.of(kind)] <= exists[offers.assets(kind)])
    megawatts, capacity, running_cost = _add_generation(program, offers, bought)

    opened, compensated, shifted = (offers.by_line(bought, kind) for kind in DEVICES)
    untouched = Affine.of(1.0, layout.capacity.start - layout.light.start)
    intact = Affine.stack([exists, opened + 1 - exists, compensated, shifted, untouched, capacity])
    picks = np.tile(np.arange(layout.size, dtype=np.int32), (len(study.stages), 1))
    picks[:, layout.open][study.damage.opens] = _ALWAYS
    picks[:, layout.conditions] = np.where(study.damage.conditions, _ALWAYS, _NEVER)
    for kind, (scenario, asset, saver) in needed.items():
        picks[scenario, layout.part(kind).start + asset] = np.where(saver < 0, _NEVER, layout.size + saver)
    surviving, survivors = _add_survivors(program, offers, bought, needed["harden"], picks)
    options = Affine.stack([intact, bought, surviving, Affine.of((0.0, 1.0))])
    picks[picks < 0] += len(options)

    steps = _add_ladders(program, offers, bought)
    most = program.largest(options)
    np.minimum(most[layout.discrete], 1.0, out=most[layout.discrete])
    return Investment(
        study=study,
        bought=bought,
        sites=offers.of("generation"),
        megawatts=megawatts,
        cost=(bought * offers.step_prices()).sum() + running_cost,
        options=options,
        picks=picks,
        least_of_options=np.maximum(-program.largest(-options), 0),
        most_of_options=most,
        survivors=survivors,
        steps=steps,
    )


class _Offers:
    """A study's offers as arrays."""

    def __init__(self, study: Study) -> None:
        self.study, self.all, instance = study, study.offers, study.instance
        self._kinds = np.array([one.kind for one in self.all], dtype=object)
        self.strengths = np.array([one.strength(instance) for one in self.all])
        pairs = zip(self.all, self.all[1:], strict=False)
        self.higher: Ints = 1 + np.flatnonzero([lower.place == one.place for lower, one in pairs])

    def of(self, kind: str) -> Ints:
        return np.flatnonzero(self._kinds == kind)

    def assets(self, kind: str) -> Ints:
        """Of those offers, by their places in the instance."""
        index = KINDS[kind].index(self.study.instance)
        return np.array([index[self.all[one].id] for one in self.of(kind)], dtype=int)

    def by_line(self, bought: Affine, kind: str) -> Affine:
        return bought[self.of(kind)].sum_into(self.assets(kind), self.study.network.line_count)

    def needed(self, kind: str) -> tuple[Ints, Ints, Ints]:
        """Three columns: a scenario, an asset that it hits, and the cheapest offer that saves it, or −1."""
        stress, places = self.study.damage.stress[kind], self.study.guarded[kind]
        scenario, asset = np.nonzero(stress)
        left = [one for one in self.of(kind).tolist() if self.all[one].id in places]
        saver = np.full(len(asset), -1)
        while left:  # each asset's strongest, and then the one below that
            rung, strongest = np.full(len(places), -1), {places[self.all[one].id]: one for one in left}
            rung[list(strongest)] = list(strongest.values())
            saves = (rung[asset] >= 0) & (self.strengths[rung[asset]] >= stress[scenario, asset])
            saver[saves], left = rung[asset[saves]], [one for one in left if rung[places[self.all[one].id]] != one]
        return scenario, asset, saver

    def step_prices(self) -> Floats:
        prices = np.array([replace(one, mw=0.0).cost(self.study.instance) for one in self.all])
        prices[self.higher] -= prices[self.higher - 1]
        return prices


def _add_purchases(program: Program, offers: _Offers, savers: Ints) -> Affine:
    """A guard does nothing unless it is among the `savers`, or is a step on the way to one."""
    study, numbers = offers.study, dict[Upgrade, int]()
    leaders = (one.with_its_project(study.instance)[0] for one in offers.all)
    purchase = np.array([numbers.setdefault(one, len(numbers)) for one in leaders], dtype=int)
    held = {one.place: replace(one, mw=np.inf).strength(study.instance) for one in study.committed}
    decided: Bools = offers.strengths <= [held.get(one.place, -1.0) for one in offers.all]
    useful = np.array([not KINDS[one.kind].guards for one in offers.all], dtype=bool)
    useful[savers[savers >= 0]] = True
    for step in offers.higher[::-1].tolist():
        useful[step - 1] |= useful[step]
    lower, upper = (np.bincount(purchase, one, len(numbers)) > 0 for one in (decided, decided | useful))
    return program.variables(len(numbers), lower, upper, integer=True)[purchase]


def _add_ladders(program: Program, offers: _Offers, bought: Affine) -> Ints:
    """No step is taken without the one below."""
    higher = offers.higher[np.sort(np.unique(bought.columns[offers.higher], return_index=True)[1])]
    program.require(bought[higher] <= bought[higher - 1])
    steps: Ints = bought.columns[np.array([higher, higher - 1])]
    return steps


def _add_generation(program: Program, offers: _Offers, bought: Affine) -> tuple[Affine, Affine, Affine]:
    """The megawatts at each site, the new capacity by bus, and the cost of the megawatts."""
    study, sites, places = offers.study, offers.of("generation"), offers.assets("generation")
    buses = [study.instance.buses[one] for one in places]
    largest = np.array([bus.new_max_mw for bus in buses])
    megawatts = program.variables(len(sites), [study.committed.generation.get(bus.id, 0) for bus in buses], largest)
    program.require(megawatts <= bought[sites] * largest)
    capacity = megawatts.sum_into(places, study.network.bus_count) / study.network.base_mva
    return megawatts, capacity, (megawatts * [bus.mw_cost or 0.0 for bus in buses]).sum()


def _add_survivors(
    program: Program, offers: _Offers, bought: Affine, damaged: tuple[Ints, Ints, Ints], picks: Ints
) -> tuple[Affine, Ints]:
    """On a damaged line a device serves only if the line is saved too. Without this, rows would accept the device in
    place of the hardening. It points the `picks` of such devices at their survivors.
    """
    (scenario, line, saver), layout = damaged, Layout.of(offers.study.network)
    surviving, survivors, first = list[Affine](), [], layout.size + len(bought)
    for kind in ("facts", "pst"):
        device = np.full(layout.close.stop, -1)
        device[offers.assets(kind)] = offers.of(kind)
        possible = (saver >= 0) & (device[line] >= 0)
        grades, where, which = np.unique(saver[possible], return_index=True, return_inverse=True)
        parents = bought[device[line[possible][where]]], bought[grades]
        both = program.variables(len(grades), 0, 1)
        program.require(both <= parents[0], both <= parents[1])
        option = np.full(len(line), _NEVER)
        option[possible] = first + sum(map(len, surviving)) + which
        picks[scenario, layout.part(kind).start + line] = option
        surviving.append(both)
        survivors.append([one.columns for one in (both, *parents)])
    return Affine.stack(surviving), np.hstack(survivors).astype(int)
