"""Cut-sets and shedding cuts keep points that are known to work."""

import itertools

import numpy as np
import pytest

from orgdt.checks.cut import GRANTED
from orgdt.checks.transport.model import Transport
from orgdt.checks.transport.pockets import MergedGrid
from orgdt.formulation.freedom import Layout
from orgdt.grid.study import Study
from orgdt.search.cuts.cutsets import CutSets, SetSearch
from orgdt.search.cuts.shedding import Shedding, SheddingModel
from orgdt.search.master.space import DesignSpace
from tests.cuts.audit import TOLERANCE, Audit, witnesses
from tests.support import bus, instance, line, plant

models = pytest.mark.parametrize("model", ["qc", "dc"])


def count_features(audit, known, cut):
    layout = cut.layout
    audit["on floods"] += cut.weights[layout.light].any()
    audit["on compensation"] += cut.weights[layout.compensate] @ known.needs[layout.compensate] > 0
    audit["on generation"] += cut.weights[layout.capacity] @ known.needs[layout.capacity] > 0
    audit["with links"] += any(known.point.taken.values())


def tightened(cut, freedom):
    """The two forms that the search scores: with capacities capped, and with lines counted."""
    cover = cut.beyond(freedom[: cut.discrete] > GRANTED)
    return cover, cover.rounded(cover.weights[cut.layout.close].max() or 1)


@models
def test_the_cut_set_of_any_set_of_nodes_keeps_the_witness(model):
    audit = Audit()
    for known in witnesses(48, (4, 6, 9), model):
        cutsets, transport = SetSearch(Transport.of(known.study)), Transport.of(known.study)
        assert transport.least_shortfall(known.needs) < TOLERANCE
        nodes = transport.graph.node_count
        drawn = known.random.random((60, nodes)) < known.random.random((60, 1))
        for inside in np.unique(np.vstack((drawn, np.eye(nodes), 1 - np.eye(nodes))) > 0, axis=0):
            if (cut := cutsets.cut(inside)).need > 0:
                audit.keeps(known, cut)
    audit.saw(cuts=675, tight_cuts=50)


@models
def test_the_cut_sets_that_the_search_finds_remove_their_freedom(model):
    audit = Audit()
    for known in witnesses(32, (6, 12), model):
        cutsets, whole, fractional = CutSets(known.study), known.freedom(known.rival()), known.fractional_freedom()
        for cut in cutsets.separate(whole[None])[:12]:
            audit.separates(known, cut, whole)
            count_features(audit, known, cut)
        for cut in cutsets.separate(fractional[None])[:12]:
            audit.keeps(known, cut, "fractional cuts")
        # The search only estimates what generation, compensation and barriers give. On lines its score is exact.
        layout = known.space.layout
        fractional[layout.capacity], fractional[layout.compensate], fractional[layout.light] = 0, 0, 1
        for cut in cutsets.separate(fractional[None])[:12]:
            forms = tightened(cut, fractional)
            audit.separates(known, max(forms, key=lambda one: one.deficit(fractional)), fractional, "tightened cuts")
            audit["that only tightening finds"] += cut.deficit(fractional) <= 0
    audit.saw(cuts=54, tight_cuts=18, on_floods=39, on_compensation=2, on_generation=34, with_links=36)
    audit.saw(fractional_cuts=80, tightened_cuts=90, tight_tightened_cuts=25, that_only_tightening_finds=22)


@models
def test_shedding_cuts_keep_the_witness_on_merged_and_split_grids(model, monkeypatch):
    audit, made_by, find = Audit(), {}, SheddingModel.cut

    def cut_and_note(self, *arguments):
        made_by[cut := find(self, *arguments)] = self
        return cut

    monkeypatch.setattr(SheddingModel, "cut", cut_and_note)
    for known in witnesses(12, (8, 14, 24), model):
        shedding, transport, network = Shedding(known.space), Transport.of(known.study), known.study.network
        of_the_system = transport.groups[: 3 if all(row.demand for row in transport.rows[:2]) else 1]
        for storm, freedom, whole in (
            (0, known.fractional_freedom(), False),
            (0, known.freedom(known.rival()), True),
            (0, known.slivers(), False),
            (1, known.freedom(known.rival(), 1), True),
            (2, known.fractional_freedom(2), False),
        ):
            flows_fail = transport.least_shortfall(freedom) > 1e-5
            if whole:
                found = shedding.refute([storm], freedom[None], 2)
                assert bool(found) == flows_fail
            else:
                found = shedding.separate([storm], freedom[None], 2, 99, split=True)
            for _, cut in found:
                audit.separates(known, cut, freedom, "cuts" if cut in made_by else "minimum cuts")
                if merged := made_by.get(cut):
                    count_features(audit, known, cut)
                    label, least = merged._bus_label, known.space.least_freedom(storm)
                    dry = network.at_buses(least[cut.layout.light] == 1, elsewhere=True)
                    firm = (least[cut.layout.close] == 1) & dry[network.from_bus] & dry[network.to_bus]
                    audit["with three buses in a node"] += np.bincount(label).max() >= 3
                    audit["with a split node"] += (label[network.from_bus] != label[network.to_bus])[firm].any()
                    audit["that only pockets find"] += not flows_fail
                    audit["for a zone"] += not any((merged._group.lack == one.lack).all() for one in of_the_system)
    audit.saw(cuts=62, tight_cuts=18, minimum_cuts=20, on_floods=22, on_compensation=14, on_generation=35)
    audit.saw(with_three_buses_in_a_node=57, with_a_split_node=20, that_only_pockets_find=8)
    audit.saw(with_links=44, for_a_zone=23)


def test_no_pocket_row_removes_a_flow():
    """Any flow will do, with nodes that shed what it leaves them short of."""
    random, count = np.random.default_rng(0), 0
    sets = np.array(list(itertools.product([False, True], repeat=5)))
    for _ in range(60):
        lack, ends = random.uniform(-1, 2, 5), np.array([random.choice(5, 2, replace=False) for _ in range(7)]).T
        firm, capacity = np.triu(random.random((5, 5)) * (random.random((5, 5)) < 0.2), 1), random.uniform(0.2, 2, 7)
        need, tail, head = np.maximum(lack, 0), ends.ravel(), ends[::-1].ravel()
        grid = MergedGrid(need, np.maximum(-lack, 0), firm + firm.T, tail, head, np.tile(capacity, 2))
        point = need * random.random(5) / 3, random.random(5) / 9, np.minimum(1.3 * random.random(14) ** 3, 1)
        table, needs = grid.violated_rows(sets, *point)
        assert (table @ np.concatenate(point) < needs).all()
        for _ in range(200):
            way, carried = random.integers(-1, 2, 7), firm * random.choice([-1, 0, 1], (5, 5))
            y = np.append(way > 0, way < 0)
            flow = y * grid.capacity * np.minimum(2 * random.random(14), 1)
            short = lack + np.bincount(tail, flow, 5) - np.bincount(head, flow, 5) + carried.sum(1) - carried.sum(0)
            shed = np.clip(short, 0, need) * random.choice([0.5, 1, 1], 5)
            assert (table @ np.concatenate((shed, np.maximum(short - shed, 0), y)) >= needs - 1e-9).all()
        count += len(needs)
    assert count > 100


def test_pockets_cut_off_slivers_of_large_lines_that_every_cut_set_accepts():
    towns = "23456"
    buses = [plant("1"), *(bus(name, load_mw=10) for name in towns)]
    lines = [line(f"1-{name}", x=0.01, rating_mva=100, harden_cost=1) for name in towns]
    study = Study.of(instance(buses, lines, [[one.id for one in lines]]), "dc")
    layout, cutsets = Layout.of(study.network), SetSearch(Transport.of(study))
    freedom = np.zeros(layout.size)
    freedom[layout.close] = 0.3
    for inside in itertools.product([False, True], repeat=6):
        assert cutsets.cut(np.array(inside)).deficit(freedom) <= 0
    ((_, row),) = Shedding(DesignSpace(study)).separate([0], freedom[None], 2, 9)
    assert row.weights[layout.close] / row.need == pytest.approx([1 / 4] * 5)  # a fifth of the load may be shed
