"""The search, as a supervised job, and what it reports."""

import math
from dataclasses import dataclass, field

from orgdt.checks.checker import Checker
from orgdt.checks.operation import Operation
from orgdt.checks.pricing import price_scenarios
from orgdt.conic.models import check_backend
from orgdt.grid.design import Design
from orgdt.grid.result import Settings
from orgdt.grid.study import Study
from orgdt.io.checkpoint_file import Checkpoint
from orgdt.io.files import PathLike
from orgdt.jobs.accounts import AccountsSender
from orgdt.jobs.solve.checkpointing import Checkpointer
from orgdt.runtime.supervisor import Send
from orgdt.runtime.work import Accounts, accounts_so_far, new_ledger
from orgdt.runtime.workers import Workers
from orgdt.search.cuts.pool import CutPool
from orgdt.search.cuts.store import CutStore
from orgdt.search.master.space import DesignSpace
from orgdt.search.methods import run_method
from orgdt.search.opening import everything
from orgdt.search.record import Incumbent, Record


@dataclass
class Findings:
    """What the job has sent so far. `receive` takes each message."""

    bound: float = 0.0
    closed: bool = False  # the gap is
    incumbent: Incumbent | None = None
    under_ac: Incumbent | None = None  # the best that works under exact AC; only where it is to be certified
    pool: CutPool | None = None  # likewise
    with_everything: dict[int, Operation] = field(default_factory=dict)  # only where no design can work
    accounts: Accounts = field(default_factory=dict)

    def receive(self, changes: dict[str, object]) -> None:
        vars(self).update(changes)


def certifies_as_it_goes(settings: Settings) -> bool:
    """Whatever works under AC passes `qc`, so there the heuristics of `auto` can serve both."""
    return (settings.ac, settings.method, settings.model) == ("certify", "auto", "qc")


@dataclass(frozen=True)
class SearchJob:
    study: Study
    settings: Settings
    workers: Workers
    deadline: float
    starts: tuple[Design, ...] = ()
    checkpoint_path: PathLike | None = None
    checkpoint: Checkpoint | None = None

    def __call__(self, send: Send) -> None:
        check_backend()
        study = self.study
        work = study.network.bus_count * len(study.stages)
        if self.settings.method != "extensive":
            work //= 4  # most subproblems are so quick that handing them over costs as much as it saves
        with new_ledger(), self.workers.open(work) as executor:
            space = DesignSpace(study)
            store = CutStore(space, CutPool(space.layout))
            checkpointer = Checkpointer(self.checkpoint_path, study, store.pool, self.checkpoint)
            reporter = _Reporter(study, self.settings, checkpointer, send)
            record, checker = reporter.record, Checker(study, space.investment.most, executor, self.deadline)
            record.raise_bound(0.0 if self.checkpoint is None else self.checkpoint.bound)
            reporter.report(record)
            try:
                method, cuts = self.settings.method, self.settings.cuts
                run_method(method, cuts, store, checker, record, self.starts, reporter.under_ac, reporter.step)
            finally:
                checkpointer.save(record)
                send({"accounts": accounts_so_far(), "pool": store.pool if self.settings.ac == "certify" else None})
            if record.bound == math.inf:
                prices = price_scenarios(study, everything(study), range(len(study.stages)), executor, self.deadline)
                send({"with_everything": {scenario: price.operation for scenario, price in prices.items()}})


class _Reporter:
    """Keeps the model's record and the one for exact AC in step, and sends each change."""

    def __init__(self, study: Study, settings: Settings, checkpointer: Checkpointer, send: Send) -> None:
        self._checkpointer, self._send, self._accounts = checkpointer, send, AccountsSender(send)
        self._sent: dict[str, Incumbent | None] = {}
        self.record = Record(study, settings.gap, self.report)
        self.under_ac = Record(study, settings.gap, self.report) if certifies_as_it_goes(settings) else None

    def report(self, changed: Record) -> None:
        record, under_ac = self.record, self.under_ac
        if under_ac is not None:
            other = under_ac if changed is record else record
            if (best := changed.incumbent) is not None and best.cost < other.cost and best.works_under_ac:
                other.offer(best.design, best.operations)
            under_ac.raise_bound(record.bound)
        held = {"incumbent": record.incumbent, "under_ac": None if under_ac is None else under_ac.incumbent}
        news = {name: one for name, one in held.items() if one is not self._sent.get(name)}
        self._send({"bound": record.bound, "closed": record.finished, **news})
        self._sent = held
        self.step()

    def step(self) -> None:
        self._checkpointer.save_if_due(self.record)
        self._accounts.send_if_due()
