"""Little studies with every quirk that the format allows, and a check of `solve` on one of them."""

import itertools
from dataclasses import dataclass
from unittest import mock

import numpy as np
from hypothesis import strategies as st

import orgdt
from orgdt.grid.study import Study
from orgdt.runtime.clock import OutOfTime
from tests.enumeration import cheapest_cost
from tests.support import bus, instance, line
from tests.tiny import coastal

MOST_OFFERS = 8  # on lines, so that every design can be tried
GAP = 1e-4


@dataclass(frozen=True)
class OddStudy:
    instance: orgdt.Instance
    model: str
    ac: str


@st.composite
def odd_studies(draw):
    """Hypothesis draws the shape and the quirks. The figures come from a seed, or most would be 0 or a bound."""
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    count, wide_prices = draw(st.integers(3, 6)), draw(st.booleans())
    floods = draw(st.booleans())
    oddness = draw(st.sampled_from([0.15, 0.3, 0.05]))

    def figure(low, high):
        return round(float(random.uniform(low, high)), 4)

    def sometimes(chance, **keys):
        return keys if random.random() < chance else {}

    def price():
        return 0.0 if random.random() < oddness / 2 else round(10 ** figure(*((0, 9) if wide_prices else (3, 5))), 2)

    buses, sites = [], random.choice(count, draw(st.sampled_from([1, 0, 2])), replace=False)
    for number in range(count):
        keys = sometimes(
            0.8 if number else 0.3, load_mw=figure(15, 90), load_mvar=figure(0, 20), critical=random.random() < 0.5
        )
        keys |= sometimes(oddness / 2, load_mw=figure(-30, 0)) | sometimes(oddness, load_mvar=figure(-20, 0))
        reactive = {"gen_min_mvar": figure(-150, 0), "gen_max_mvar": figure(60, 200)}
        keys |= sometimes(0.15 if number else 1, gen_max_mw=figure(20, 150) + 200 * (not number), **reactive)
        keys |= sometimes(oddness / 3, gen_min_mvar=figure(0, 10), gen_max_mvar=figure(10, 60))
        keys |= sometimes(oddness, shunt_mvar=figure(-30, 30), shunt_mw=figure(-3, 3))
        keys |= sometimes(0.4, v_min=0.9, v_max=1.1) | sometimes(oddness / 4, v_min=1.0, v_max=1.0)
        keys |= sometimes(number in sites, site_cost=price(), mw_cost=price() / 100, new_max_mw=figure(20, 200))
        buses.append(bus(str(number), **keys))

    # A tree that may leave a bus out, and then lines that close loops or run in parallel.
    ends = [(int(random.integers(far)), far) for far in range(1, count) if random.random() > oddness / 3]
    tree = len(ends)
    ends += [tuple(random.choice(count, 2, replace=False)) for _ in range(draw(st.integers(1, 3)))]
    storms = [np.flatnonzero(random.random(len(ends)) < 0.45) for _ in range(draw(st.integers(1, 3)))]
    hit, offers = set(itertools.chain(*storms)), []
    for number in range(len(ends)):
        chances = {"harden": 0.95 if number in hit else 0.1, "build": 0.4 * (number >= tree)}
        chances |= {"switch": 0.25, "facts": 0.15, "pst": 0.15}
        offers += [(number, kind) for kind, chance in chances.items() if random.random() < chance]
    offers = sorted(offers, key=lambda offer: (offer[1] != "harden") + random.random())[: MOST_OFFERS - 3 * floods]
    lines = []
    for number, (start, end) in enumerate(ends):
        keys = {"r": figure(0, 0.04), "x": figure(0.03, 0.25)} | sometimes(0.7, rating_mva=figure(40, 250))
        keys |= sometimes(oddness, r=0.0) | sometimes(oddness / 3, r=figure(-0.01, 0))
        keys |= sometimes(oddness / 2, x=figure(-0.1, -0.02)) | sometimes(oddness / 3, r=0.0001, x=0.001)
        keys |= sometimes(2 * oddness, b=figure(0, 0.4)) | sometimes(oddness, tap=figure(0.95, 1.05))
        keys |= sometimes(oddness, shift_deg=figure(-8, 8))
        keys |= {f"{kind}_cost": price() for at, kind in offers if at == number}
        keys |= sometimes(0.3 * ("build_cost" in keys), x=0.02, rating_mva=figure(2, 20))  # it throttles its neighbours
        lines.append(orgdt.Line(**{**vars(line(f"{start}-{end}", **keys)), "id": f"L{number}"}))

    levels = [0.0, 0.8, 0.8, 0.8, 0.8, 0.99, 0.99, 0.99, 1.0]
    grid = instance(
        buses,
        lines,
        [[f"L{number}" for number in storm] for storm in storms],
        angle_limit_deg=draw(st.sampled_from([30, 15, 8, 60])),
        service=orgdt.Service(
            **{key: float(random.choice(levels)) for key in ("critical_p", "critical_q", "other_p", "other_q")}
        ),
    )
    grid = coastal(grid, random) if floods else grid
    return OddStudy(grid, draw(st.sampled_from(["qc", "qc", "dc"])), draw(st.sampled_from(["check", "certify"])))


class InThisProcess:
    """Stands in for the supervisor, whose child takes longer to start than these studies take to solve."""

    def run(self, job, receive, kill_at, tick=None):
        try:
            job(receive)
        except OutOfTime:
            return "time_limit"

    def close(self):
        pass


def check(odd, time_limit=None):
    """Raises `AssertionError` for a wrong answer or a stall. Returns the result."""
    grid = odd.instance
    with (
        mock.patch("orgdt.jobs.solve.solving.Supervisor", InThisProcess),
        mock.patch("orgdt.jobs.evaluate.evaluating.supervise", InThisProcess().run),
    ):
        result = orgdt.solve(grid, model=odd.model, ac=odd.ac, gap=GAP, workers=1, time_limit=time_limit)
        assert result.stopped_by is None, "stalled"
        if result.design is not None and odd.model == "qc":
            verdicts = [one.verdict for one in orgdt.evaluate(grid, result.design, workers=1).scenarios]
            assert "fail" not in verdicts, "evaluate refutes the design"

    # A check forgives a little shortfall and a bound forgives none, so the right cost lies between two optima.
    study = Study.of(grid, odd.model)
    cost = np.inf if result.cost is None else result.certification.model_cost if result.certification else result.cost
    bound = np.inf if result.bound is None else result.bound
    exact = cheapest_cost(study, forgiven=0.0)
    assert bound <= exact * (1 + 1e-6) + 1e-6, f"the bound {bound} is above the optimum {exact}"
    assert cost <= exact * (1 + 2 * GAP) + 1e-6, f"the cost {cost} is above the optimum {exact}"
    if cost < exact:
        lenient = cheapest_cost(study, forgiven=orgdt.grid.result.SHORTFALL_TOLERANCE)
        assert cost >= lenient * (1 - 1e-6) - 1e-6, f"the cost {cost} is below the optimum {lenient}"
    return result
