"""A statistical bound on the cost of every design that reaches the target.

Fix the cheapest design that survives a share p of all storms. It depends on no draw, so the number of drawn storms that
defeat it is at most binomial, with a chance of 1 − p each. Both arguments are Luedtke and Ahmed's (2008).

By batches. It passes all of m storms with a chance of at least pᵐ, and then costs no less than any proven bound for
that batch. Of M batches it passes none with a chance of at most (1 − pᵐ)ᴹ, which is kept within the error. So the least
of their bounds is a bound.

By one sample. Of N storms, more than k defeat it with a chance that is kept within the error. So a bound holds for it
if it holds for every design under which at most k are proven to fail. That is a MILP in which a storm's cuts may be
missed at the price of counting it. It is far tighter, but can be solved only where few of the storms differ.

A storm counts against a design only by a proven cut. Work that runs out makes a bound weaker, and never wrong.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import bdtrc

from orgdt import conic, tuning
from orgdt.checks.checker import Checker
from orgdt.checks.cut import Cut
from orgdt.checks.ladder import Depth, Effort
from orgdt.conic.models import check_backend
from orgdt.formulation.investment import add_investment
from orgdt.grid.drawing import Stream
from orgdt.grid.study import Study
from orgdt.runtime.clock import after, check_deadline, seconds_until
from orgdt.runtime.executors import Executor
from orgdt.runtime.work import work_done, work_limit
from orgdt.search.cuts.pool import CutPool
from orgdt.search.cuts.store import CutStore
from orgdt.search.master.space import DesignSpace
from orgdt.search.methods import run_method
from orgdt.search.record import Record
from orgdt.search.survival.lessons import MET, proven_cuts
from orgdt.search.survival.sample import Sample, required_scenarios, with_scenarios

_BATCHES, _MOST_BATCHES, _MOST_IN_A_BATCH, _BATCH_GAP = 8, 200, 200, 0.01
_MOST_ROUNDS, _NODES = 60, 500
_PROOF = Effort(Depth.EXACT, tuning.QUICK_BREADTH, tuning.QUICK_NODES, work=5.0, strong=True, lift=True)


def batches_for(share: float, error: float) -> tuple[int, int]:
    """Their number and their size."""
    size = min(max(int(math.log(1 - error ** (1 / _BATCHES)) / math.log(share)), 1), _MOST_IN_A_BATCH)
    return math.ceil(math.log(error) / math.log1p(-(share**size))), size


def most_defeats(storms: int, share: float, error: float) -> int:
    """More defeat a design of that survival with a chance of at most `error`."""
    return int(np.argmax(bdtrc(np.arange(storms + 1), storms, 1 - share) <= error))


def bound_by_batches(
    study: Study, stream: Stream, share: float, error: float, work: float, executor: Executor, deadline: float
) -> float:
    (count, size), required = batches_for(share, error), required_scenarios(study)
    if count > _MOST_BATCHES:  # so low a target asks almost nothing, and only the required scenarios can bound it
        count, size = 1, 0

    def task(batch: int) -> tuple[int, tuple[Study, float, float]]:
        check_deadline(deadline)
        drawn = map(stream.scenario, stream.draw(range(batch * size, (batch + 1) * size)))
        return batch, (with_scenarios(study, (*required, *drawn)), work / count, seconds_until(deadline))

    return min(bound for _, bound in executor.run(_proven_bound, map(task, range(count))))


def _proven_bound(study: Study, work: float, seconds: float) -> float:
    check_backend()
    space, record = DesignSpace(study), Record(study, _BATCH_GAP)
    checker = Checker(study, space.investment.most, Executor(), after(seconds))
    with work_limit(work):
        run_method("auto", "loop", CutStore(space, CutPool(space.layout)), checker, record)
    return record.bound


def bounds_by_one_sample(
    study: Study,
    stream: Stream,
    share: float,
    error: float,
    work: float,
    executor: Executor,
    deadline: float,
    known: Sequence[Cut],
    storms: int,
) -> Iterator[float]:
    """Each is as high as the one before, and they all hold together."""
    sample, cuts, began = Sample(study, stream, required_scenarios(study)), list(known), work_done()
    sample.grow_to(storms)
    space, program = DesignSpace(study := sample.as_study()), conic.Program()
    investment, checker = add_investment(program, study), Checker(study, space.investment.most, executor, deadline)
    counted = program.variables(len(sample), 0, np.arange(len(sample)) >= sample.required)
    program.require((counted * (storms * sample.weights)).sum() <= most_defeats(storms, share, error) + 0.5)
    program.minimise(investment.cost)
    for _ in range(_MOST_ROUNDS):
        check_deadline(deadline)
        solution = conic.solve(program, time_limit=seconds_until(deadline), node_limit=_NODES)
        yield solution.bound
        if solution.point is None or work_done() - began > work:
            return
        freedoms = space.freedoms(space.point_of(investment.design(solution.point)))
        excused = counted.at(solution.point)
        if not (rows := _broken_rows(cuts, freedoms, excused)):
            open_storms = [one for one in checker.hardest_first if excused[one] < MET]
            with work_limit(began + work - work_done()):
                failures = checker.settle(freedoms, _PROOF, space.for_sale, 8, open_storms)[1]
                cuts += [cut for failure in failures for cut in proven_cuts(failure, space)]
            if not (rows := _broken_rows(cuts, freedoms, excused)):
                return
        for storm, row in rows:
            program.require((investment.freedom(storm) * row.weights).sum() + counted[storm : storm + 1] >= 1)


def _broken_rows(cuts: Sequence[Cut], freedoms: np.ndarray, excused: np.ndarray) -> list[tuple[int, Cut]]:
    """For each storm, its most broken cut with all granted that it has, so that it counts in full."""
    if not cuts:
        return []
    deficits, rows = 1 - freedoms @ np.array([cut.weights / cut.need for cut in cuts]).T, []
    for storm in np.flatnonzero((deficits.max(axis=1) > MET) & (excused < 1 - MET)).tolist():
        cut = cuts[int(deficits[storm].argmax())]
        row = cut.beyond(freedoms[storm, : cut.discrete] >= 1)
        if row.deficit(freedoms[storm]) > excused[storm] + MET:
            rows.append((storm, row))
    return rows
