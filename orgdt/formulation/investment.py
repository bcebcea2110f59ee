"""The design's variables, their cost, and the freedom that they give in a storm."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic import Affine, Program
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.study import Study

_NEGLIGIBLE_MW = 1e-7


@dataclass(frozen=True, eq=False)
class Investment:
    study: Study
    bought: Affine  # one binary for each of `study.offers`
    sites: Ints  # the offers that are generation
    megawatts: Affine  # one for each site
    cost: Affine
    intact: Affine  # the flat freedom where no line is damaged
    ruined: Affine  # and where every line is
    most_intact: Floats  # upper bounds on those two, entry by entry
    most_ruined: Floats
    survivors: Ints  # three rows of columns: a device that outlasts damage, the device, and its line's hardening

    def hit(self, damaged: Bools) -> Bools:
        """Which entries of the flat freedom follow `ruined`. The last axis of `damaged` is by line."""
        mask = np.zeros((*damaged.shape[:-1], len(self.intact)), dtype=bool)
        mask[..., : 4 * damaged.shape[-1]] = np.tile(damaged, 4)
        return mask

    def with_survivors(self, point: Floats) -> Floats:
        """A survivor costs nothing and never hurts, so it may as well be as large as its rows allow."""
        point = point.copy()
        point[self.survivors[0]] = point[self.survivors[1:]].min(axis=0)
        return point

    @property
    def most(self) -> Floats:
        """An upper bound on the flat freedom of any design in any scenario."""
        return np.maximum(self.most_intact, self.most_ruined)

    def most_freedom(self, damaged: Bools) -> Floats:
        return np.where(self.hit(damaged), self.most_ruined, self.most_intact)

    def freedom_at(self, point: Floats, damaged: Bools) -> Floats:
        return np.where(self.hit(damaged), self.ruined.at(point), self.intact.at(point))

    def freedom(self, damaged: Bools) -> Affine:
        hit = self.hit(damaged)
        return self.ruined * hit + self.intact * ~hit

    def design(self, point: Floats) -> Design:
        offers, bought = self.study.offers, self.bought.at(point) > 0.5
        on_lines = [offer for offer, yes in zip(offers, bought, strict=True) if yes and offer.kind != "generation"]
        committed = self.study.committed.generation
        plants = [
            Upgrade("generation", offer.id, float(np.clip(mw, committed.get(offer.id, 0.0), offer.mw)))
            for site, mw in zip(self.sites, self.megawatts.at(point), strict=True)
            if (offer := offers[site]).id in committed or (bought[site] and mw > _NEGLIGIBLE_MW)
        ]
        return Design.of(on_lines + plants)


def add_investment(program: Program, study: Study) -> Investment:
    instance, network, offers = study.instance, study.network, study.offers
    committed = {(upgrade.kind, upgrade.id): upgrade.mw for upgrade in study.committed}
    decided = np.array([(one.kind, one.id) in committed for one in offers], dtype=bool)
    # Hardening does nothing for a line that no storm damages.
    exposed = study.damaged.sum(axis=0) > 0
    useful = np.array([one.kind != "harden" or exposed[instance.line_index[one.id]] for one in offers], dtype=bool)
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

    fixed_costs = [Upgrade(offer.kind, offer.id).cost(instance) for offer in offers]
    intact = Affine.stack([exists, by_line("switch") + 1 - exists, by_line("facts"), by_line("pst"), capacity])
    ruined = Affine.stack([by_line("harden"), Affine.of(1.0, network.line_count), *surviving, capacity])
    ceiling = np.concatenate((np.ones(4 * network.line_count), np.full(network.bus_count, np.inf)))
    return Investment(
        study=study,
        bought=bought,
        sites=sites,
        megawatts=megawatts,
        cost=(bought * fixed_costs).sum() + (megawatts * [bus.mw_cost or 0.0 for bus in buses]).sum(),
        intact=intact,
        ruined=ruined,
        most_intact=np.minimum(program.largest(intact), ceiling),
        most_ruined=np.minimum(program.largest(ruined), ceiling),
        survivors=np.hstack(survivors).astype(int),
    )
