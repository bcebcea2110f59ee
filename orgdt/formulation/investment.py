"""The design's variables, their cost, and the freedom that they give in a storm."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.conic import Affine, Program
from orgdt.formulation.freedom import Layout
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.study import Study

_NEGLIGIBLE_MW = 1e-7

Scenarios = int | list[int] | slice


@dataclass(frozen=True, eq=False)
class Investment:
    """A barrier's binary says that its substation has one at least that high, and costs the step from the one below.

    Each entry of a scenario's flat freedom is one of `options`. Those are the flat freedom where nothing is hit, the
    same where every line is damaged and every substation flooded, each of `bought`, and lastly zero.
    """

    study: Study
    bought: Affine  # one binary for each of `study.offers`
    sites: Ints  # the offers that are generation
    megawatts: Affine  # one for each site
    cost: Affine
    options: Affine
    least_of_options: Floats  # bounds on each, over all designs
    most_of_options: Floats
    survivors: Ints  # three rows of columns: a device that outlasts damage, the device, and its line's hardening
    steps: Ints  # two rows of columns: a barrier, and the next one below it; the lowest steps come first

    @cached_property
    def picks(self) -> Ints:
        """By scenario and entry of the flat freedom, its place in `options`."""
        study, layout, damage = self.study, Layout.of(self.study.network), self.study.damage
        hit = np.zeros((len(damage.damaged), layout.size), dtype=bool)
        hit[:, layout.by_line] = np.tile(damage.damaged, 4)
        hit[:, layout.open], hit[:, layout.light] = damage.openable(study.network), damage.water_m > 0
        entries = np.arange(layout.size, dtype=np.int32)
        picks: Ints = np.where(hit, entries + layout.size, entries)
        for part in (layout.close, *layout.devices):
            picks[:, part][damage.destroyed] = len(self.options) - 1
        offer = {one: index for index, one in enumerate(study.offers) if one.kind == "protect"}
        for scenario, substation in np.argwhere(damage.water_m):
            if barrier := study.barrier(study.floodable[substation], damage.water_m[scenario, substation]):
                picks[scenario, layout.light.start + substation] = 2 * layout.size + offer[barrier]
        return picks

    def with_survivors(self, point: Floats) -> Floats:
        """A survivor costs nothing and never hurts, so it may as well be as large as its rows allow."""
        point = point.copy()
        point[self.survivors[0]] = point[self.survivors[1:]].min(axis=0)
        return point

    @property
    def most(self) -> Floats:
        """An upper bound on the flat freedom of any design in any scenario."""
        size = Layout.of(self.study.network).size
        return np.maximum(self.most_of_options[:size], self.most_of_options[size : 2 * size])

    def most_freedom(self, scenarios: Scenarios = slice(None)) -> Floats:
        return self.most_of_options[self.picks[scenarios]]

    def freedom(self, scenario: int) -> Affine:
        return self.options[self.picks[scenario]]

    def design(self, point: Floats) -> Design:
        offers, bought = self.study.offers, self.bought.at(point) > 0.5
        whole = [offer for offer, yes in zip(offers, bought, strict=True) if yes and offer.kind != "generation"]
        committed = self.study.committed.generation
        plants = [
            Upgrade("generation", offer.id, float(np.clip(mw, committed.get(offer.id, 0.0), offer.mw)))
            for site, mw in zip(self.sites, self.megawatts.at(point), strict=True)
            if (offer := offers[site]).id in committed or (bought[site] and mw > _NEGLIGIBLE_MW)
        ]
        return Design.of(whole + plants)  # of a substation's barriers it keeps the last, which is the highest


def add_investment(program: Program, study: Study) -> Investment:
    instance, network, offers = study.instance, study.network, study.offers
    committed = {(upgrade.kind, upgrade.id): upgrade.mw for upgrade in study.committed}
    # Hardening does nothing for a line that no storm damages, nor does a step up that keeps out no storm's water.
    exposed, needed = study.damage.exposed, _highest_barriers(study)

    def is_decided(one: Upgrade) -> bool:
        return (one.kind, one.id) in committed and one.height_m <= study.committed.protect.get(one.id, 0.0)

    def is_useful(one: Upgrade) -> bool:
        if one.kind == "protect":
            return one.height_m <= needed.get(one.id, 0.0)
        return one.kind != "harden" or bool(exposed[instance.line_index[one.id]])

    decided, useful = (np.array(list(map(test, offers)), dtype=bool) for test in (is_decided, is_useful))
    bought = program.variables(len(offers), decided, decided | useful, integer=True)

    def offers_of(kind: str) -> Ints:
        return np.array([index for index, offer in enumerate(offers) if offer.kind == kind], dtype=int)

    def lines_of(kind: str) -> Ints:
        return np.array([instance.line_index[offers[index].id] for index in offers_of(kind)], dtype=int)

    def by_line(kind: str) -> Affine:
        return bought[offers_of(kind)].sum_into(lines_of(kind), network.line_count)

    exists = by_line("build") + ~network.candidate
    for kind in ("harden", "switch", "facts", "pst"):
        program.require(bought[offers_of(kind)] <= exists[lines_of(kind)])

    sites = offers_of("generation")
    buses = [instance.bus(offers[site].id) for site in sites]
    largest = np.array([bus.new_max_mw for bus in buses])
    megawatts = program.variables(len(sites), [committed.get(("generation", bus.id), 0) for bus in buses], largest)
    program.require(megawatts <= bought[sites] * largest)
    places = np.array([instance.bus_index[bus.id] for bus in buses], dtype=int)
    capacity = megawatts.sum_into(places, network.bus_count) / network.base_mva

    # On a damaged line a device serves only if the line is hardened too. Without this, rows would accept the device
    # in place of the hardening.
    survivors, surviving = [], []
    for kind in ("facts", "pst"):
        common = np.intersect1d(lines_of(kind), lines_of("harden"), return_indices=True)
        lines, device, hardening = (part[exposed[common[0]]].astype(int) for part in common)
        parents = bought[offers_of(kind)[device]], bought[offers_of("harden")[hardening]]
        both = program.variables(len(lines), 0, 1)
        program.require(both <= parents[0], both <= parents[1])
        survivors.append([one.columns for one in (both, *parents)])
        surviving.append(both.sum_into(lines, network.line_count))

    barriers = offers_of("protect")[1:]
    higher = np.array([one for one in barriers if offers[one].id == offers[one - 1].id], dtype=int)
    program.require(bought[higher] <= bought[higher - 1])
    fixed_costs = np.array([replace(offer, mw=0.0).cost(instance) for offer in offers])
    fixed_costs[higher] -= fixed_costs[higher - 1]

    dry, flooded = (Affine.of(value, network.substation_count) for value in (1.0, 0.0))
    intact = [exists, by_line("switch") + 1 - exists, by_line("facts"), by_line("pst"), dry, capacity]
    ruined = [by_line("harden"), Affine.of(1.0, network.line_count), *surviving, flooded, capacity]
    options, layout = Affine.stack([*intact, *ruined, bought, Affine.of(0.0)]), Layout.of(network)
    most = program.largest(options)
    whole = most[: 2 * layout.size].reshape(2, -1)[:, layout.discrete]
    np.minimum(whole, 1.0, out=whole)
    return Investment(
        study=study,
        bought=bought,
        sites=sites,
        megawatts=megawatts,
        cost=(bought * fixed_costs).sum() + (megawatts * [bus.mw_cost or 0.0 for bus in buses]).sum(),
        options=options,
        least_of_options=np.maximum(-program.largest(-options), 0),
        most_of_options=most,
        survivors=np.hstack(survivors).astype(int),
        steps=bought.columns[np.array([higher, higher - 1])],
    )


def _highest_barriers(study: Study) -> dict[str, float]:
    """By floodable substation, the height of the highest barrier that is the cheapest for some scenario's water."""
    heights = {}
    for name, depths in zip(study.floodable, study.damage.water_m.T, strict=True):
        barriers = (study.barrier(name, depth) for depth in np.unique(depths[depths > 0]))
        heights[name] = max((one.height_m for one in barriers if one is not None), default=0.0)
    return heights
