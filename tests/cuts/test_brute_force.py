"""No cut removes a state that the study's own model accepts, on grids so small that every state can be tried.

A witness cannot show this: `qc` accepts more than AC does, and the bounds are for `qc`.
"""

from functools import cache

import numpy as np
import pytest

from orgdt.checks.cut import merge
from orgdt.checks.ladder import Depth, Effort, Ladder, Subproblem
from orgdt.checks.relaxed.region import Region
from orgdt.checks.relaxed.screen import Screen
from orgdt.checks.transport.model import Transport
from orgdt.formulation.freedom import Layout
from orgdt.grid.study import Study
from orgdt.search.cuts.cutsets import SetSearch
from orgdt.search.cuts.pool import CutPool
from orgdt.search.cuts.shedding import Shedding
from orgdt.search.master.space import DesignSpace
from tests.cuts.audit import DRAWS, TOLERANCE, Audit
from tests.tiny import most_freedom, tiny_grid, working_freedoms

pytestmark = pytest.mark.parametrize("model", ["qc", "dc"])


@cache
def enumerated(seed, model):
    study = Study.of(tiny_grid(seed), model)
    return study, working_freedoms(study, (0, 0.4))


def tiny_studies(model):
    for seed in range(4 * DRAWS):
        yield *enumerated(seed, model), np.random.default_rng(seed)


def check(audit, family, working, *alternatives):
    """Each working state meets one of the cuts."""
    assert sum((working @ cut.weights >= cut.need - 1e-5 for cut in alternatives), np.zeros(len(working))).all(), family
    audit[family] += len(working) > 0


def without_idle_devices(freedom, layout):
    for part in layout.devices:
        freedom[..., part] = np.minimum(freedom[..., part], freedom[..., layout.close])
    return freedom


def random_freedom(study, random):
    network, layout, most = study.network, Layout.of(study.network), most_freedom(study)
    freedom = without_idle_devices(most * (random.random(layout.size) < 0.65), layout)
    freedom[layout.open] = np.maximum(freedom[layout.open], 1 - freedom[layout.close])
    flooded = network.at_buses(freedom[layout.light] == 0, elsewhere=False)
    freedom[layout.open][flooded[network.from_bus] | flooded[network.to_bus]] = 1
    freedom[layout.capacity] = most[layout.capacity] * random.choice([0, 0.4])
    return freedom


def test_no_transport_cut_removes_a_working_state(model):
    audit = Audit()
    for study, working, random in tiny_studies(model):
        space, transport, cutsets = DesignSpace(study), Transport.of(study), SetSearch(Transport.of(study))
        assert all(transport.least_shortfall(one) < TOLERANCE for one in working[:: 1 + len(working) // 20])
        nodes, shedding, storms = transport.graph.node_count, Shedding(space), [0, 1, 2]
        for inside in np.unique(np.vstack((random.random((100, nodes)) < 0.5, ~np.eye(nodes, dtype=bool))), axis=0):
            if (cut := cutsets.cut(inside)).need > 0:
                check(audit, "cut sets", working, cut)
        for _ in range(3):
            point = space.investment.with_survivors(random.random(space.width) ** 3 * space.form.upper)
            found = shedding.separate(storms, space.freedoms(point), 2, 99, split=True)
            for _, cut in found + shedding.refute(storms, space.freedoms(space.rounded(point)), 2):
                check(audit, "shedding cuts", working, cut)
    audit.saw(cut_sets=30, shedding_cuts=55)


def test_no_region_cut_removes_a_working_state(model):
    audit = Audit()
    for study, working, random in tiny_studies(model):
        for inner in np.array([[False, True, False], [False, False, True], [False, True, True]]):
            region = Region.of(study, inner)
            screen = Screen(region, most_freedom(study)[region.entries], angles=False)
            for _ in range(12):
                if cut := screen.refute(random_freedom(study, random)[region.entries], {}, 1e-4, 8):
                    check(audit, "cuts", working, region.for_the_grid(cut))
    audit.saw(cuts=10)


def test_verdicts_match_brute_force_and_no_proof_or_cover_removes_a_working_state(model):
    audit = Audit()
    for study, working, random in tiny_studies(model):
        most, layout = most_freedom(study), Layout.of(study.network)
        ladder, pool = Ladder(study, most), CutPool(layout)
        for trial in range(12):
            freedom, exact = random_freedom(study, random), trial % 3 > 0
            growth = random.permutation(np.flatnonzero((freedom < most)[layout.discrete]))
            effort = Effort(Depth.EXACT if exact else Depth.SCREEN, strong=True, lift=True)
            answer = ladder.solve(Subproblem(freedom, effort, for_sale=growth))
            if exact:
                works = (working <= freedom).all(axis=1).any()
                assert (answer.operation is not None) == works != bool(answer.cuts)
                audit["passes" if works else "failures"] += 1
            for cuts in answer.cuts:
                assert all(cut.deficit(freedom) > 0 for cut in cuts)
                check(audit, "proofs", working, *cuts)
                pool.add([merge(cuts)] if cuts else [])
        shares = np.minimum(random.uniform(0, 1.3, (20, layout.size)), 1) * (random.random(layout.size) < 0.7)
        fractional = without_idle_devices(most * shares, layout)
        for row, cover in pool.separate(fractional, most=100, violation=1e-6):
            assert cover.deficit(fractional[row]) > 0
            check(audit, "covers", working, cover)
    audit.saw(passes=7, failures=8, proofs=20, covers=60)
