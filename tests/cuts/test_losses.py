"""No cut on a plan's loss puts it above that of a point which is known to work."""

import numpy as np
import pytest

from orgdt.checks.operating.linear import LinearFlow
from orgdt.checks.relaxed.branching import least_loss
from orgdt.checks.relaxed.loss_screen import LossScreen
from orgdt.checks.relaxed.price_cut import price_cut
from orgdt.formulation.risk import Exposure
from orgdt.grid.risk import Risk
from orgdt.runtime.clock import NEVER
from orgdt.search.cuts.shedding import Shedding
from orgdt.search.risk.space import WHOLE_LOSS, LossCut, LossSpace
from tests.cuts.audit import Audit, witnesses
from tests.cuts.physics import BASE

models = pytest.mark.parametrize("model", ["qc", "dc"])


class Plan:
    """A witness's losses, in per unit of the dearer load. Each bus there serves one fraction of both its loads."""

    def __init__(self, known):
        self.known, self.study, value = known, known.study.for_least_loss(), known.grid.lost_load_value
        self.space = LossSpace(self.study, Exposure.of(self.study, Risk.of("expected")))
        loads = [one for one in known.grid.buses if one.load_mw > 0]
        shed = np.array([one.load_mw / BASE - known.point.served.get(one.id, 0).real for one in loads])
        worth = np.array([value.critical if one.critical else value.other for one in loads])
        # All of the load, then the dearer kind if there is one, and lastly the whole loss.
        self.losses = [shed[worth >= least].sum() for least in np.unique(worth)]
        self.losses.append(shed @ worth / max(value.critical, value.other))
        self.working = self.space.point_of(known.design)
        self.working[self.space.losses[:, 0]] = self.losses

    def check(self, audit, group, cut, freedom):
        """A cut counts where it shows that `freedom` loses more than the witness does."""
        known, loss, column = self.known, self.losses[group], self.space.losses[group, 0]
        fired = cut.deficit(freedom) > loss + 1e-3
        audit.slack(known, loss - cut.deficit(known.freedom(known.design)), "cuts" if fired else "idle cuts")
        assert self.space.form.lower[column] <= loss + 1e-9
        audit["where the witness has a loss"] += fired and loss > 1e-3
        for budget in (1, 1e9) if fired else ():  # the small one pools generation
            rows = self.space.within(budget).rows(LossCut(0, group, cut), freedom)
            pooled = self.space.total in rows.columns
            audit.slack(known, rows.slack(self.working).min(), "pooled rows" if pooled else "rows")
        return fired

    def check_rival(self, audit, group, cut, rival):
        """The rows must raise the rival's loss as far as the cut does."""
        freedom, column = self.known.freedom(rival), self.space.losses[group, 0]
        if self.check(audit, group, cut, freedom):
            point = self.space.point_of(rival)
            point[column] = cut.deficit(freedom) - 1e-5
            assert self.space.rows(LossCut(0, group, cut), freedom).slack(point).min() < 0


@models
def test_shedding_cuts_bound_each_groups_loss(model):
    audit = Audit()
    for known in witnesses(24, (7, 14), model):
        plan = Plan(known)
        transport = plan.space.transport
        assert transport.least_loss(known.needs[None])[0] <= plan.losses[WHOLE_LOSS] + 1e-9
        for group in range(len(transport.valued_groups)):
            shedding, rival = Shedding(plan.space, group), known.rival()
            for freedom in (known.fractional_freedom(), known.slivers()):
                for _, cut in shedding.separate([0], freedom[None], 2, 9, split=True):
                    assert cut.deficit(freedom) > 0
                    audit["for the dearer load"] += plan.check(audit, group, cut, freedom) and group > 0
            for _, cut in shedding.refute([0], known.freedom(rival)[None], 2):
                assert cut.deficit(known.freedom(rival)) > 0
                plan.check_rival(audit, group, cut, rival)
    audit.saw(cuts=44, tight_cuts=8, where_the_witness_has_a_loss=25, for_the_dearer_load=5, rows=75, pooled_rows=13)


@models
def test_screens_with_pockets_bound_the_loss(model):
    audit = Audit()
    for known in witnesses(16, (5, 8), model):
        plan = Plan(known)
        space, rival = plan.space, known.rival()
        least, most = space.least_freedom(0), space.investment.most_freedom(0)
        screen = LossScreen(plan.study, space.transport, least, most, angles=known.seed % 3 == 0)
        for freedom in (known.slivers(), known.fractional_freedom(), known.freedom(known.design)):
            fired = plan.check(audit, WHOLE_LOSS, screen.cut(freedom, 8), freedom)
            audit["with pocket rows"] += fired and len(screen._known) > 0
        plan.check_rival(audit, WHOLE_LOSS, screen.cut(known.freedom(rival), 8), rival)
    audit.saw(cuts=13, tight_cuts=2, where_the_witness_has_a_loss=7, with_pocket_rows=8, rows=24, pooled_rows=2)


@models
def test_branching_bounds_the_loss(model):
    audit = Audit()
    for known in witnesses(16, (4,), model):
        plan = Plan(known)
        for rival in (known.design, known.rival(), known.rival()):
            freedom = known.freedom(rival)
            cut, best = least_loss(plan.study, freedom, plan.space.investment.most, NEVER)
            plan.check_rival(audit, WHOLE_LOSS, cut, rival)
            assert freedom[cut.discrete :].any() or cut.deficit(freedom) > 0.999 * best.shortfall.sum() - 2e-4
            lacks_only_generation = rival != known.design and (freedom >= known.needs)[: cut.discrete].all()
            audit["that generation alone lowers"] += lacks_only_generation and cut.deficit(freedom) > 0
    audit.saw(cuts=13, tight_cuts=5, where_the_witness_has_a_loss=5, that_generation_alone_lowers=3, rows=22)


def test_the_linear_flows_prices_bound_the_loss():
    audit = Audit()
    for known in witnesses(60, (5, 9), "dc"):
        plan = Plan(known)
        least, most = plan.space.least_freedom(0), plan.space.investment.most_freedom(0)
        for rival in (known.design, known.rival(), known.rival()):
            freedom = known.freedom(rival)
            cut = price_cut(LinearFlow(plan.study.under(plan.study.damage.conditions[0]).network), freedom, least, most)
            plan.check_rival(audit, WHOLE_LOSS, cut, rival)
            assert cut.deficit(freedom) >= plan.space.transport.least_loss(freedom[None])[0] - 1e-4
    audit.saw(cuts=45, tight_cuts=17, where_the_witness_has_a_loss=29, rows=85, pooled_rows=9)
