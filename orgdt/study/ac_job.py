"""The AC check of a design, as a supervised job."""

import logging
from dataclasses import dataclass

from orgdt.ac import Recovery, ac_solver_name, recover
from orgdt.clock import check_deadline, seconds_until
from orgdt.grid.design import Design
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.study import Study
from orgdt.study.supervisor import Send
from orgdt.study.workers import Workers

logger = logging.getLogger(__name__)

SECONDS_A_BUS = 0.003  # a rough cost of one recovery, for sharing out a time limit


@dataclass(frozen=True)
class AcJob:
    """Sends the name of the AC solver, and then (scenario, `Recovery`) for each scenario."""

    study: Study
    design: Design
    topologies: tuple[Topology, ...]
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        solver, study, grid = ac_solver_name(), self.study, self.study.without_scenarios()
        if solver != "ipopt":
            logger.info("Ipopt is not available, so SciPy does the AC check. The [ipopt] extra installs it.")
        send(solver)

        def task(scenario: int) -> tuple[int, tuple[object, ...]]:
            check_deadline(self.deadline)
            freedom = Freedom.of(study, self.design, study.damaged[scenario])
            return scenario, (grid, freedom, self.topologies[scenario], seconds_until(self.deadline), solver)

        # A recovery takes a small part of a search's time, so workers pay only for much more work.
        with self.workers.open(study.network.bus_count * len(self.topologies) / 10, most=64) as executor:
            for answer in executor.run(_recover, map(task, range(len(self.topologies)))):
                send(answer)


def _recover(study: Study, freedom: Freedom, topology: Topology, seconds: float, solver: str) -> Recovery:
    return recover(study, freedom, topology, seconds=seconds, solver=solver)
