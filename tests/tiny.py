"""Random tiny grids with every feature, and a brute-force account of what works on them."""

import itertools
from dataclasses import replace

import numpy as np

from orgdt import Barrier, Link, Substation, Zone, ZoneService
from orgdt.conic import Program
from orgdt.conic.relaxation import Relaxation
from orgdt.formulation.freedom import Layout
from orgdt.formulation.investment import add_investment
from orgdt.formulation.scenario import add_scenario
from tests.support import bus, instance, line, plant


def tiny_grid(seed, generation=True):
    """Three buses and four lines, one a candidate. Odd seeds add charging, taps, shifts, shunts and negative data.

    Half of the seeds are `coastal`.
    """
    random = np.random.default_rng(seed)
    rich = seed % 2

    def draw(low, high):
        return round(float(random.uniform(low, high)), 4)

    def sometimes(chance, **keys):
        return keys if random.random() < chance else {}

    buses = [plant("1", 400)]
    for name in "23":
        site = {"site_cost": draw(20, 90), "mw_cost": draw(2, 9), "new_max_mw": 60} if generation else {}
        load = {"load_mw": draw(30, 110), "load_mvar": draw(0, 25), "critical": name == "2"}
        extras = sometimes(0.4 * rich, shunt_mvar=draw(-30, 30), shunt_mw=draw(-3, 3))
        buses.append(bus(name, **load, **sometimes(0.7, **site), **extras, **sometimes(0.3, gen_max_mvar=60)))
    lines = []
    for name in ("1-2", "1-3", "3-2", "2-1b"):
        keys = {"r": draw(-0.01 * rich, 0.05), "x": draw(0.05, 0.3), "harden_cost": draw(50, 200)}
        keys |= sometimes(0.8, rating_mva=draw(60, 200)) | sometimes(0.4, switch_cost=draw(1, 9))
        keys |= sometimes(0.3, facts_cost=draw(10, 60)) | sometimes(0.3, pst_cost=draw(10, 60))
        keys |= sometimes(0.5 * rich, b=draw(0, 0.4)) | sometimes(0.3 * rich, tap=draw(0.96, 1.04))
        keys |= sometimes(0.2 * rich, shift_deg=draw(-8, 8)) | sometimes(name == "2-1b", build_cost=draw(50, 300))
        lines.append(line(name, **keys))
    storms = [[one.id for one in lines if random.random() < 0.45] for _ in range(3)]
    grid = instance(buses, lines, storms)
    return coastal(grid, random) if seed % 4 > 1 else grid


def coastal(grid, random, most_barriers=4):
    """With substations, floods, barriers, destroyed lines, a zone and links, all at random."""
    names, depths = [one.id for one in grid.buses], [0.5, 1.0, 2.0, 3.0]
    substations = []
    for name in "AB":
        heights = random.choice(depths[1:], random.integers(most_barriers // 2 + 1), replace=False)
        barriers = tuple(Barrier(height_m=float(one), cost=float(random.integers(20, 200))) for one in heights)
        substations.append(Substation(id=name, withstands_m=float(random.choice([0, 0.5])), barriers=barriers))
    deepest = {one.id: max((barrier.height_m for barrier in one.barriers), default=1.0) for one in substations}
    buses = [
        replace(one, substation=["A", "B", None][random.integers(3)], zone=["Z", None][random.integers(2)])
        for one in grid.buses
    ]
    links = [
        Link(id=f"dc{number}", from_bus=start, to_bus=end, max_mw=float(random.integers(10, 90)), loss=0.05 * number)
        for number in range(random.integers(3))
        for start, end in [random.choice(names, 2, replace=False).tolist()]
    ]
    scenarios = [
        replace(
            one,
            destroyed=tuple(line.id for line in grid.lines if random.random() < 0.08),
            flood_m={
                name: float(min(random.choice(depths), most)) for name, most in deepest.items() if random.random() < 0.5
            },
        )
        for one in grid.scenarios
    ]
    shares = {key: float(random.choice([0, 0.5, 0.9])) for key in vars(ZoneService())}
    return replace(
        grid,
        buses=tuple(buses),
        substations=tuple(substations),
        zones=(Zone(id="Z", service=ZoneService(**shares)),),
        links=tuple(links),
        scenarios=tuple(scenarios),
    )


def most_freedom(study):
    return add_investment(Program(), study).most


def working_freedoms(study, capacity_shares=(0,)):
    """The least freedom that each working state needs, by trying every discrete state. One row each."""
    return operated_freedoms(study, capacity_shares, cutoff=1e-8)[0]


def operated_freedoms(study, capacity_shares=(0,), cutoff=np.inf):
    """The same for every state whose shortfall is within `cutoff`, and those shortfalls."""
    network, layout, most = study.network, Layout.of(study.network), most_freedom(study)
    program = Program()
    freedom = program.variables(len(most), 0, most)
    scenario = add_scenario(program, study, freedom, most)
    program.minimise(scenario.shortfall)
    relaxation, choices = Relaxation(program.standard_form()), scenario.topology.choices

    def ways(index):
        devices = itertools.product(*({0, int(most[part][index])} for part in (layout.compensate, layout.shift)))
        return [(0, 0, 0)] + [(1, *device) for device in devices if most[layout.close][index]]

    can_be_dark = (choices[2 * network.line_count :] >= 0).any()
    lightings = list(itertools.product((0, 1) if can_be_dark else (1,), repeat=network.bus_count))
    working, shortfalls = [], []
    for lines, lit, share in itertools.product(
        itertools.product(*map(ways, range(network.line_count))), map(np.array, lightings), capacity_shares
    ):
        on, compensated, shifted = np.array(lines).T
        ends_lit = lit[network.from_bus] + lit[network.to_bus]
        if (on & (ends_lit < 2)).any():
            continue
        needs = np.concatenate((on, (1 - on) * (ends_lit > 0), compensated, shifted))
        needs = np.concatenate((needs, network.by_substation(lit) > 0, share * most[layout.capacity]))
        state = np.concatenate((on, compensated, lit))[choices >= 0]
        relaxation.set_bounds(freedom.columns, needs, needs)
        relaxation.set_bounds(choices[choices >= 0], state, state)
        if relaxation.converge(cutoff=cutoff, tolerance=1e-6):
            working.append(needs)
            shortfalls.append(relaxation.objective)
    return np.array(working).reshape(-1, layout.size), np.array(shortfalls)
