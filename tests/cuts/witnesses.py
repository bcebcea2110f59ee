"""Grids that are drawn around an operating point, so that a design is known to work on each, and only just.

The voltages and angles come first, and the π model gives the flows. Loads, generators, ratings and service levels are
then fitted to those flows, many with no margin at all. A cut that is slightly too strong therefore removes the point.
Under `dc` the flows are that model's.
"""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orgdt import (
    Barrier,
    Bus,
    Design,
    Instance,
    Line,
    Link,
    LostLoadValue,
    Scenario,
    Service,
    Substation,
    Upgrade,
    Zone,
    ZoneService,
)
from orgdt.checks.transport.model import Transport
from orgdt.grid.study import Study
from orgdt.search.master.space import DesignSpace
from tests.cuts.physics import (
    BASE,
    Point,
    angle_across,
    broken_limits,
    end_flows,
    exports,
    floodable,
    freedom_of,
    served_shares,
)

_HEIGHTS = (1.0, 2.0, 3.0)


@dataclass
class Witness:
    """With `design`, the grid runs at `point` in its first storm."""

    grid: Instance
    design: Design
    point: Point
    model: str
    seed: int
    random: np.random.Generator

    @cached_property
    def study(self):
        return Study.of(self.grid, self.model)

    @cached_property
    def space(self):
        return DesignSpace(self.study)

    def freedom(self, design, storm=0):
        return freedom_of(self.grid, design, self.grid.scenarios[storm])

    @cached_property
    def needs(self):
        """The least flat freedom that allows the point."""
        grid, lit, by_line = self.grid, self.point.voltage, []
        for line, opens in zip(grid.lines, self.freedom(self.design)[len(grid.lines) :], strict=False):
            if line.id in self.point.setting:
                factor, added = self.point.setting[line.id]
                by_line.append((1, 0, factor != 1, added != 0))
            elif opens or line.from_bus in lit or line.to_bus in lit:
                by_line.append((0, 1, 0, 0))
            else:
                by_line.append((1, 0, 0, 0))  # no design leaves a line that may be neither closed nor opened
        dry = [any(one.substation == name and one.id in lit for one in grid.buses) for name in floodable(grid)]
        capacity = [self.design.generation.get(one.id, 0) / BASE for one in grid.buses]
        return np.concatenate((np.transpose(by_line).ravel(), dry, capacity))

    @cached_property
    def survived(self):
        """The storms in which the design allows the point."""
        return [at for at in range(len(self.grid.scenarios)) if (self.freedom(self.design, at) >= self.needs).all()]

    def rival(self):
        """A design near the one that works, and likely to fail: it lacks a little, and may have something else."""
        random, design = self.random, self.design
        extras = [one for one in self.study.offers if one.kind not in ("generation", "protect")]
        design = Design.of([*design, *(one for one in extras if random.random() < random.choice([0, 0.2]))])
        bought = list(self.design)
        count = random.choice([0, 1, 1, 2, 4] if design.generation else [1, 1, 2, 4])
        for at in random.permutation(len(bought))[:count]:
            design = design.without(bought[at])
        share = random.choice([0, 0.5, 0.9, 1, 1] if count else [0.5, 0.9])
        design = replace(design, generation={bus: mw * share for bus, mw in design.generation.items() if share})
        return self.study.fit(design)[0]

    def subtle_rival(self):
        """If one turns up, a rival that lacks something which the point uses, though a maximum flow accepts it."""
        transport = Transport.of(self.study)
        for _ in range(8):
            freedom = self.freedom(rival := self.rival())
            if (freedom < self.needs).any() and transport.least_shortfall(freedom) < 1e-9:
                break
        return rival

    def fractional_freedom(self, storm=0):
        """A mixture of designs, as a master's LP gives. Some are a sliver of every upgrade."""
        random = self.random
        if random.random() < 0.3:
            designs, shares = [Design(), Design.of(self.study.offers)], random.dirichlet([6, 2])
            designs[1] = replace(designs[1], generation=self.design.generation)
        else:
            designs, shares = [self.design, self.rival(), self.rival()], random.dirichlet([2, 1, 1])
        return (shares @ [self.freedom(one, storm) for one in designs]).round(12)

    def slivers(self):
        """Of each line that the design hardens, just the share whose rating would carry the point's flow."""
        freedom = self.freedom(self.design)
        for at, line in enumerate(self.grid.lines):
            if line.id in self.design.harden and line.rating_mva:
                share = max(map(abs, end_flows(line, self.point, self.model))) * BASE / line.rating_mva
                freedom[at + len(self.grid.lines) * np.array([0, 2, 3])] *= min(share, 1)  # with its devices
        return freedom


def witness(seed, buses, model="qc"):
    draw = _Draw(seed, buses, model)
    found = Witness(draw.grid, Design.of(draw.bought), draw.point, model, seed, draw.random)
    assert not broken_limits(found.grid, found.design, found.point, model)
    assert 0 in found.survived
    return found


class _Draw:
    """Even seeds have no losses, which makes the transport model tight. Odd ones have all that a line or bus can have.

    Half of each kind are coastal, with floods, zones and links.
    """

    def __init__(self, seed, count, model):
        random = self.random = np.random.default_rng([seed, count])
        self.model, self.rich, self.coastal = model, seed % 2 == 1, seed % 4 > 1
        self.step = random.uniform(0.05, 0.25) if self.rich else self.pick(0.01, 0.01, 0.25)  # the widest angle
        self.factor, self.damage = self.pick(0.5, 0.7), self.pick(0.3, 0.6)
        self.sheds = self.pick((), (), (False,), (False,), (True,), (False, True))  # by whether the load is critical
        self.tightness = {kind: self.pick(0.2, 0.7, 1) for kind in ("rating", "real", "reactive", "voltage")}
        self.point, self.bought, self.damaged, self.destroyed = Point({}, {}, {}, {}), [], [], []

        names = [str(number) for number in range(count)]
        lit = [name for at, name in enumerate(names) if at < 3 or not (self.sheds and self.chance(0.12))]
        lines = [self.rated(one) for one in self.flowing_lines(lit)]
        lines += [self.idle_line(f"idle {at}", names) for at in range(1 + count // 3)]
        links = [self.link(f"link {at}", names) for at in range(self.coastal * random.integers(3))]
        buses = [self.bare_bus(name) for name in names]
        drawn = exports(buses, lines, links, self.point, model)
        buses = [self.fitted(one, drawn[one.id]) if one.id in drawn else self.dark(one) for one in buses]
        substations = [self.substation(name) for name in sorted({one.substation for one in buses} - {None})]
        zones = [
            Zone(id=name, service=ZoneService(**self.levels([one for one in buses if one.zone == name])))
            for name in sorted({one.zone for one in buses} - {None})
        ]
        widest = max(abs(angle_across(one, self.point)) for one in lines if one.id in self.point.setting)
        self.grid = Instance(
            name=f"witness {seed}",
            base_mva=BASE,
            angle_limit_deg=math.degrees(widest) if widest > 0.02 and self.chance(0.7) else 20,
            phase_shift_limit_deg=math.degrees(max(abs(added) for _, added in self.point.setting.values())) or 5,
            facts_reactance_factor=self.factor,
            service=Service(**self.levels(buses)),
            buses=tuple(buses),
            lines=tuple(lines),
            links=tuple(links),
            substations=tuple(substations),
            zones=tuple(zones),
            scenarios=tuple(self.storms(buses, lines, substations)),
            lost_load_value=LostLoadValue(critical=self.pick(1.0, 4.0, 4.0, 0.5), other=1.0),
        )

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def chance(self, share):
        return bool(self.random.random() < share)

    def sometimes(self, share, low, high):
        return self.random.uniform(low, high) if self.chance(share) else 0.0

    def margin(self, kind, most):
        return self.sometimes(1 - self.tightness[kind], 0, most)

    def levels(self, buses):
        return {name: share * self.pick(1, 1, 1, 1, 1, 0.7) for name, share in served_shares(buses, self.point).items()}

    def flowing_lines(self, lit):
        """Power runs down the angles from a few sources. Each line's reactance suits what it is to carry."""
        random, voltage, feeders = self.random, self.point.voltage, {}
        for at, name in enumerate(lit):
            if at == 0 or (at > 2 and self.chance(0.15)):
                voltage[name], feeders[name] = 1 + 0j, []
                continue
            feeders[name] = random.permutation(lit[max(at - 4, 0) : at])[: self.pick(1, 1, 2)].tolist()
            feeders[name] += feeders[name][:1] * self.chance(0.2)  # a double circuit
            sag = 1 - self.rich * random.uniform(-0.05, 0.25) * self.step
            voltage[name] = voltage[feeders[name][0]] * cmath.rect(
                sag, -self.step * self.pick(1, random.uniform(0.4, 1))
            )
        demand, lines = {name: random.uniform(0.1, 0.6) for name in lit}, []
        for name in reversed(lit):
            for feeder in feeders[name]:
                flow = demand[name] / len(feeders[name])
                demand[feeder] += flow
                lines.append(self.flowing_line(f"line {len(lines)}", feeder, name, flow))
        return lines

    def flowing_line(self, name, start, end, flow):
        random, rich, voltage = self.random, self.rich, self.point.voltage
        angle = natural = cmath.phase(voltage[start] / voltage[end])
        if not 0.2 < angle / self.step < 1 + 1e-9 or self.chance(0.1):
            angle = self.step * self.pick(1, random.uniform(0.4, 1))
        x, turn = angle / flow, (angle - natural) * (abs(angle - natural) > 1e-9)
        if self.chance(0.5):
            start, end, turn = end, start, -turn
        factor, added = self.factor if self.chance(0.2) else 1, 0 if self.chance(0.5 * rich) else turn
        self.point.setting[name] = factor, added
        line = Line(
            id=name,
            from_bus=start,
            to_bus=end,
            r=x * rich * self.pick(random.uniform(0, 0.3), random.uniform(0, 0.3), 0, random.uniform(-0.1, 0)),
            x=x / factor * (-1 if self.chance(0.03 * rich) else 1),
            b=self.sometimes(0.4 * rich, 0, 0.2),
            tap=1 + self.sometimes(0.2 * rich, -0.2, 0.2) * self.step,
            shift_deg=math.degrees(added - turn),
        )
        uses = {"build": self.chance(0.15), "harden": self.chance(self.damage), "facts": factor != 1, "pst": added != 0}
        self.damaged += [name] * uses["harden"]
        return self.priced(line, [kind for kind, used in uses.items() if used])

    def rated(self, line):
        flow = max(map(abs, end_flows(line, self.point, self.model))) * BASE
        return line if self.chance(0.2) else replace(line, rating_mva=flow * (1 + self.margin("rating", 6)))

    def idle_line(self, name, names):
        start, end = self.random.choice(names, 2, replace=False).tolist()
        x, rating = self.step * self.random.uniform(0.3, 4), self.random.uniform(5, 150)
        line = Line(id=name, from_bus=start, to_bus=end, r=0.1 * x * self.rich, x=x, rating_mva=rating)
        why = self.pick("damaged", "damaged", "destroyed", "not built", "opened")
        self.damaged += [name] * (why == "damaged")
        self.destroyed += [name] * (why == "destroyed")
        dead = start not in self.point.voltage and end not in self.point.voltage
        line = self.priced(line, ["switch"] * (why == "opened" and not dead))
        return replace(line, build_cost=90.0) if why == "not built" else line

    def priced(self, line, bought):
        self.bought += [Upgrade(kind, line.id) for kind in bought]
        offers = {"build": 0, "harden": 0.9, "switch": 0.3, "facts": 0.15, "pst": 0.15}
        kinds = [kind for kind, share in offers.items() if kind in bought or self.chance(share)]
        return replace(line, **{f"{kind}_cost": self.random.uniform(10, 200) for kind in kinds})

    def link(self, name, names):
        start, end = self.random.choice(names, 2, replace=False).tolist()
        most = self.random.uniform(0.05, 0.4)
        if start in self.point.voltage and end in self.point.voltage:
            self.point.taken[name] = most * self.pick(1, 1, 0.5, 0)
        return Link(id=name, from_bus=start, to_bus=end, max_mw=most * BASE, loss=self.pick(0, 0.05))

    def bare_bus(self, name):
        size, yards = abs(self.point.voltage.get(name, 1)), "AB" if name in self.point.voltage else "AW"
        return Bus(
            id=name,
            v_min=size - self.margin("voltage", 0.05) - 0.05 * (not self.rich),
            v_max=size + self.margin("voltage", 0.05),
            critical=self.chance(0.4),
            shunt_mw=self.sometimes(0.2 * self.rich, -5, 5),
            shunt_mvar=self.sometimes(0.2 * self.rich, -15, 15),
            substation=self.pick(*yards, None, None) if self.coastal else None,
            zone=self.pick("north", "south", None) if self.coastal else None,
        )

    def fitted(self, bus, drawn):
        """With the load and the generators that balance what the grid draws there."""
        p = max(-drawn.real, 0) + self.sometimes(0.25, 0.05, 0.3)
        q = (max(-drawn.imag, 0) + self.sometimes(0.25, 0, 0.1)) * (self.model == "qc")
        if drawn.real > 0 and self.chance(0.15 * self.rich):
            p = -drawn.real  # a negative load
        served = self.point.served[bus.id] = complex(p, q)
        made, load = (drawn + served) * BASE, served * BASE
        if bus.critical in self.sheds and self.chance(0.4):
            load /= self.random.uniform(0.4, 1)
        new = made.real * self.pick(0, 0, 1, self.random.uniform(0.1, 1)) * (made.real > 1)
        if new or self.chance(0.2):
            prices = {"site_cost": self.random.uniform(20, 90), "mw_cost": self.random.uniform(2, 9)}
            bus = replace(bus, new_max_mw=new + self.sometimes(0.7 if new else 1, 5, 40), **prices)
        self.bought += [Upgrade("generation", bus.id, new)] * (new > 0)
        firm = max(made.real - new, 0)
        return replace(
            bus,
            load_mw=load.real,
            load_mvar=load.imag,
            gen_max_mw=firm * (1 + self.margin("real", 2)),
            gen_min_mvar=min(made.imag + new / 2, 0) - self.margin("reactive", 40),
            gen_max_mvar=max(made.imag - new / 2, 0) + self.margin("reactive", 40),
        )

    def dark(self, bus):
        load = self.random.uniform(5, 30)
        return replace(bus, critical=self.sheds[0], load_mw=load, load_mvar=load / 5, gen_max_mw=self.pick(0, 0, 20))

    def substation(self, name):
        costs = np.cumsum(self.random.uniform(10, 90, len(_HEIGHTS))).tolist()
        return Substation(
            id=name, barriers=tuple(Barrier(height_m=a, cost=b) for a, b in zip(_HEIGHTS, costs, strict=True))
        )

    def storms(self, buses, lines, substations):
        """The first is the point's own. The second is a little milder, and the third has nothing to do with it."""
        water = {one.id: self.pick(0.0, 0.5, 1.0, 2.0, 2.5) for one in substations}
        for name in sorted({one.substation for one in buses if one.id in self.point.voltage} - {None}):
            if water[name]:
                height = min(one for one in _HEIGHTS if one >= water[name])
                self.bought.append(Upgrade("protect", name, height_m=height))
        yield Scenario(id="own", damaged=tuple(self.damaged), destroyed=tuple(self.destroyed), flood_m=water)
        milder = [name for name in self.damaged if name not in self.point.setting or self.chance(0.7)]
        shallow = {name: depth / 2 for name, depth in water.items()}
        yield Scenario(id="milder", damaged=(*milder, *self.destroyed), flood_m=shallow)
        other = tuple(one.id for one in lines if self.chance(self.damage))
        yield Scenario(id="other", damaged=other, flood_m={one.id: self.pick(0.0, 1.0, 3.0) for one in substations})
