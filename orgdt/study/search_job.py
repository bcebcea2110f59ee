"""The search, as a supervised job, and what it reports."""

import math
from dataclasses import dataclass, field

from orgdt.conic.backend import new_model
from orgdt.executors import Executor
from orgdt.formulation.freedom import Layout
from orgdt.grid.design import Design
from orgdt.grid.result import Settings
from orgdt.grid.study import Study
from orgdt.io.checkpoint_file import Checkpoint
from orgdt.io.files import PathLike
from orgdt.search.auto import solve_auto
from orgdt.search.decomposition import solve_extensive, solve_sbd
from orgdt.search.head_start import head_start
from orgdt.search.library import Library
from orgdt.search.opening import everything, open_search
from orgdt.search.operate import Operation
from orgdt.search.pricing import price_scenarios
from orgdt.search.record import Incumbent, Record
from orgdt.study.checkpointing import Checkpointer
from orgdt.study.supervisor import Send
from orgdt.study.workers import Workers


@dataclass
class Findings:
    """What the job has sent so far. `receive` takes each message."""

    bound: float = 0.0
    closed: bool = False  # the gap is
    incumbent: Incumbent | None = None
    with_everything: dict[int, Operation] = field(default_factory=dict)  # only where no design can work
    library: Library | None = None  # only where the design is to be certified

    def receive(self, changes: dict[str, object]) -> None:
        vars(self).update(changes)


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
        new_model()  # fails early, and clearly, where the back end is missing
        study, library = self.study, Library(Layout.of(self.study.network))
        checkpointer = Checkpointer(self.checkpoint_path, study, library, self.checkpoint)
        sent: Incumbent | None = None

        def report(record: Record) -> None:
            nonlocal sent
            news = {} if record.incumbent is sent else {"incumbent": record.incumbent}
            send({"bound": record.bound, "closed": record.finished, **news})
            sent = record.incumbent
            checkpointer.save_if_due(record)

        record = Record(study, self.settings.gap, report)
        if self.checkpoint is not None:
            record.raise_bound(self.checkpoint.bound)
        report(record)
        work = study.network.bus_count * len(study.damaged)
        if self.settings.method == "auto":
            work //= 4  # most of its questions are so quick that handing them over costs as much as it saves
        with self.workers.open(work) as executor:
            try:
                self._search(record, library, checkpointer, executor)
            finally:
                checkpointer.save(record)
                if self.settings.ac == "certify":
                    send({"library": library})
            if record.bound == math.inf:
                prices = price_scenarios(study, everything(study), range(len(study.damaged)), executor, self.deadline)
                send({"with_everything": {scenario: price.operation for scenario, price in prices.items()}})

    def _search(self, record: Record, library: Library, checkpointer: Checkpointer, executor: Executor) -> None:
        study, settings, deadline = self.study, self.settings, self.deadline
        checks = open_search(study, record, executor, deadline, self.starts)
        if record.finished:
            return
        if settings.method == "auto":
            well_begun = self.starts or head_start(study, record, checks, library, executor, deadline)
            starts = self.starts if well_begun else None
            solve_auto(study, record, checks, library, deadline, starts, lambda: checkpointer.save_if_due(record))
        elif settings.method == "sbd":
            solve_sbd(study, record, settings.cuts, executor, deadline)
        else:
            solve_extensive(study, record, settings.cuts, deadline)
