"""Benders cuts, region cuts, lifted covers and disjunctions keep points that are known to work."""

from dataclasses import replace

import numpy as np
import pytest

from orgdt.checks.cut import merge
from orgdt.checks.ladder import Depth, Effort, Ladder, Subproblem
from orgdt.checks.relaxed.branching import Refutation, branch_and_bound, refute_without_angles
from orgdt.checks.relaxed.proofs import Prover
from orgdt.checks.relaxed.region import Region, with_neighbours
from orgdt.checks.relaxed.screen import Screen
from orgdt.checks.transport.model import Transport
from orgdt.grid.result import SHORTFALL_TOLERANCE
from orgdt.runtime.clock import NEVER
from orgdt.search.master.problem import Master
from tests.cuts.audit import TOLERANCE, Audit, spare, witnesses

models = pytest.mark.parametrize("model", ["qc", "dc"])


@models
@pytest.mark.parametrize("angles", [False, True], ids=["without angles", "with angles"])
def test_benders_cuts_keep_the_witness(model, angles):
    audit = Audit()
    for known in witnesses(16, (4, 7), model):
        screen, transport = Screen(known.study, known.space.investment.most, angles=angles), Transport.of(known.study)
        assert screen.refute(known.needs, {}, SHORTFALL_TOLERANCE, 12) is None
        whole = [known.freedom(one) for one in (known.rival(), known.subtle_rival(), known.subtle_rival())]
        for freedom in (*whole, known.slivers(), known.fractional_freedom(), known.fractional_freedom(2)):
            if cut := screen.refute(freedom, {}, SHORTFALL_TOLERANCE, 12):
                audit.separates(known, cut, freedom)
                audit["that flows miss"] += transport.least_shortfall(freedom) < TOLERANCE
    audit.saw(cuts=23, tight_cuts=10, that_flows_miss=3 if model == "qc" else 0)


@models
def test_region_cuts_keep_the_witness(model):
    audit = Audit()
    for known in witnesses(56, (10, 16), model):
        network, most = known.study.network, known.space.investment.most
        for _ in range(3):
            freedom = known.freedom(known.rival())
            lacking = (freedom < known.needs)[known.space.layout.close]
            inner = (freedom < known.needs)[known.space.layout.capacity] & (known.random.random() < 0.5)
            inner[np.where(known.random.random(len(lacking)) < 0.5, network.from_bus, network.to_bus)[lacking]] = True
            region = Region.of(known.study, with_neighbours(network, inner) if known.random.random() < 0.5 else inner)
            if not any(row.required for row in region.network.service):
                continue
            screen = Screen(region, most[region.entries], angles=False)
            assert screen.refute(known.needs[region.entries], {}, SHORTFALL_TOLERANCE, 8) is None
            if cut := screen.refute(freedom[region.entries], {}, SHORTFALL_TOLERANCE, 8):
                audit.separates(known, region.for_the_grid(cut), freedom)
                audit["from half of the grid or less"] += 2 * region.network.bus_count <= network.bus_count
    audit.saw(cuts=17, tight_cuts=4, from_half_of_the_grid_or_less=3)


@models
def test_lifted_covers_keep_the_witness(model):
    audit = Audit()
    for known in witnesses(24, (5, 8), model):
        space, prover = known.space, Prover(known.study, known.space.investment.most)
        for storm in (0, 0, 1):
            freedom = known.freedom(known.rival(), storm)
            for_sale = space.for_sale(storm, freedom)
            if not (found := prover.by_screen(freedom, for_sale, storm, 4, NEVER)):
                continue
            (plain,), (lifted,) = found[0], found[-1]
            granted = freedom[space.layout.discrete] > 0.5
            audit.separates(known, lifted, freedom)
            audit.separates(known, lifted.beyond(granted), freedom, "covers")
            grown = freedom.copy()
            for entry in for_sale:
                grown[entry] = lifted.deficit(grown) > lifted.weights[entry]
            audit["that lifting strengthened"] += plain.deficit(grown) <= 0 < lifted.deficit(grown)
    audit.saw(cuts=26, tight_cuts=3, tight_covers=11, that_lifting_strengthened=4)


def stiff_rivals(known):
    """Designs that lack a switch, a shifter or some generation. Often only branching can show that they fail."""
    design = known.design
    smaller = replace(design, generation={bus: 0.9 * mw for bus, mw in design.generation.items()})
    rivals = [design.without(one) for one in design if one.kind == "switch"][:1]
    rivals.append(known.subtle_rival())
    return rivals + [smaller, replace(smaller, switch=(), pst=())] * bool(design.generation)


def some_choice_allows(master, point):
    """Whether one of the binaries that the master has added can be 1 at that design."""
    width, count = master.space.width, len(master.relaxation.lower) - master.space.width
    rows = master.relaxation.form.inequalities
    return any(rows.slack(np.append(point[:width], one)).min() >= -TOLERANCE for one in np.eye(count))


@models
def test_disjunctions_and_their_merged_cuts_keep_the_witness(model):
    audit = Audit()
    for known in witnesses(40, (4, 6), model):
        space, study, most = known.space, known.study, known.space.investment.most
        prover = Prover(study, most)
        for number, rival in enumerate(stiff_rivals(known)):
            freedom = known.freedom(rival)
            search = refute_without_angles if (known.seed + number) % 3 == 0 else branch_and_bound
            if not isinstance(proof := search(study, freedom, most, NEVER, 30), Refutation):
                continue
            for_sale = space.for_sale(0, freedom)
            for strong in (False, True):
                for cuts in prover.from_refutation(freedom, for_sale, proof, strong, NEVER):
                    assert cuts, "the proof says that no freedom is enough"
                    assert all(cut.deficit(freedom) > 0 for cut in cuts)
                    spares = [spare(cut, known) for cut in cuts]
                    audit.slack(known, max(spares), "disjunctions" if len(cuts) > 1 else "single leaves")
                    if len(cuts) > 1:
                        audit["with a cut that removes the witness"] += min(spares) < -TOLERANCE
                        audit.keeps(known, merge(cuts), "merged cuts")
                        audit["merged cuts that remove the rival"] += merge(cuts).deficit(freedom) > 0
                        (master := Master(space)).add_choice(0, cuts)
                        assert some_choice_allows(master, space.point_of(known.design))
                        assert not some_choice_allows(master, space.point_of(rival))
    audit.saw(single_leaves=70, tight_single_leaves=35, tight_disjunctions=2, tight_merged_cuts=2)
    audit.saw(with_a_cut_that_removes_the_witness=1, merged_cuts_that_remove_the_rival=2)


@models
def test_the_ladder_passes_the_witness_and_its_cuts_keep_it(model):
    audit = Audit()
    for known in witnesses(12, (5,), model):
        ladder, exact = Ladder(known.study, known.space.investment.most), Effort(Depth.EXACT, strong=True, lift=True)
        assert ladder.solve(Subproblem(known.freedom(known.design), exact)).operation
        for _ in range(2):
            freedom = known.freedom(known.rival())
            for cuts in ladder.solve(Subproblem(freedom, exact, for_sale=known.space.for_sale(0, freedom))).cuts:
                assert all(cut.deficit(freedom) > 0 for cut in cuts)
                audit.slack(known, max(spare(cut, known) for cut in cuts), "proofs")
    audit.saw(proofs=16, tight_proofs=3)
