"""How every method begins: with a design that works, however dear, or a proof that there is none."""

from collections.abc import Iterable

import numpy as np

from orgdt.arrays import Floats
from orgdt.conic import Program
from orgdt.executors import Executor
from orgdt.formulation.freedom import flatten
from orgdt.formulation.investment import add_investment
from orgdt.grid.design import UPGRADES, Design
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.search.checks import Checks
from orgdt.search.record import Record

_NODES = 30
_LADDER = (("harden",), ("harden", "switch", "facts", "pst"), UPGRADES)


def everything(study: Study, kinds: Iterable[str] = UPGRADES) -> Design:
    """All that is committed, and every offer of `kinds` at its largest size."""
    kinds = set(kinds)
    unbuilt = {one.id for one in study.offers if one.kind == "build" and "build" not in kinds}
    unbuilt -= set(study.committed.build)
    chosen = [one for one in study.offers if one.kind in kinds and (one.kind == "generation" or one.id not in unbuilt)]
    return Design.of([*study.committed, *chosen])


def freedoms_of(study: Study, design: Design) -> Floats:
    """The flat freedom of each scenario, one row each."""
    rows = [flatten(Freedom.of(study, design, damaged)) for damaged in study.damaged]
    return np.array(rows) if rows else np.zeros((0, 0))


def open_search(study: Study, record: Record, executor: Executor, deadline: float, starts: Iterable[Design]) -> Checks:
    """Offers `record` each of `starts` that works, or else the first of a few generous designs that does."""
    investment = add_investment(Program(), study)
    checks = Checks(study, np.maximum(investment.most_intact, investment.most_ruined), executor, deadline)

    def attempt(design: Design, nodes: float) -> None:
        operations, failures = checks.settle(freedoms_of(study, design), nodes=nodes, learn=False)
        if not failures:
            record.offer(design, operations)

    for design in starts:
        attempt(design, 10 * _NODES)
    if not len(study.damaged):
        attempt(study.committed, _NODES)
    for kinds in _LADDER:
        if record.incumbent is None:
            attempt(everything(study, kinds), _NODES)
    # Everything is not always the most freedom: a new line without a switch cannot be opened.
    if record.incumbent is None and checks.settle(investment.most_freedom(study.damaged), learn=False)[1]:
        record.raise_bound(np.inf)
    return checks
