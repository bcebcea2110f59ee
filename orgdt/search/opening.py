"""How every method begins: with a design that works, however dear, or a proof that there is none."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.checker import Checker
from orgdt.checks.ladder import Depth, Effort
from orgdt.formulation.freedom import flatten
from orgdt.formulation.investment import Investment
from orgdt.grid.design import UPGRADES, Design
from orgdt.grid.kinds import DEVICES, GUARDS
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.search.record import Record
from orgdt.search.usage import used_part

GENEROUS = (GUARDS, (*GUARDS, *DEVICES), (*GUARDS, *DEVICES, "generation"), UPGRADES)

_QUICK = Effort(Depth.FLOW, tuning.QUICK_BREADTH)
THOROUGH = Effort(Depth.EXACT, tuning.QUICK_BREADTH, tuning.OPENING_NODES, tuning.OPENING_WORK)


def everything(study: Study, kinds: Iterable[str] = UPGRADES) -> Design:
    """All that is committed, and every offer of `kinds` at its largest size. Only what storms hit is made safe."""
    kinds = set(kinds)
    exposed = {kind: set(compress(study.guarded[kind], study.damage.exposed(kind))) for kind in GUARDS}
    unbuilt = {one.id for one in study.offers if one.kind == "build" and "build" not in kinds}
    unbuilt -= set(study.committed.build)
    chosen = [one for one in study.offers if one.kind in kinds and not (one.on_line and one.id in unbuilt)]
    useful = (one for one in chosen if one.kind not in exposed or one.id in exposed[one.kind])
    return study.fit(Design.of(useful))[0]


def freedoms_of(study: Study, design: Design) -> Floats:
    """The flat freedom of each scenario, one row each."""
    rows = [flatten(Freedom.of(study, design, study.damage[scenario])) for scenario in range(len(study.stages))]
    return np.array(rows) if rows else np.zeros((0, 0))


def attempt(study: Study, design: Design, checker: Checker, record: Record, effort: Effort = THOROUGH) -> bool:
    operations, failures = checker.settle(freedoms_of(study, design), effort)
    if not failures:
        record.offer(design, operations)
    return not failures


def open_search(study: Study, checker: Checker, record: Record, starts: Iterable[Design]) -> None:
    """Offers each of `starts` that works, and then nothing but what is committed, or else all that is hit."""
    for design in starts:
        attempt(study, design, checker, record)
    if not record.finished and not attempt(study, study.committed, checker, record, _QUICK) and not record.incumbent:
        attempt(study, everything(study, GENEROUS[0]), checker, record, _QUICK)


def last_resort(investment: Investment, checker: Checker, record: Record) -> None:
    """Where there is still no design: ever more generous ones, and then a proof that there is none, if it can."""
    study = investment.study
    for kinds in GENEROUS:
        if record.incumbent is None:
            attempt(study, everything(study, kinds), checker, record)
    if record.incumbent is not None:
        return
    # Everything is not always the most freedom: a new line without a switch cannot be opened.
    operations, failures = checker.settle(investment.most_freedom(), Effort(Depth.EXACT))
    if failures:
        record.raise_bound(np.inf)
    else:
        attempt(study, used_part(study, everything(study), operations), checker, record)
