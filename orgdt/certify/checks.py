"""The search's checks, with an AC point demanded of every scenario."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orgdt.arrays import Floats
from orgdt.certify.examination import AcQuestion, examine
from orgdt.certify.witnesses import Witness, Witnesses
from orgdt.clock import check_deadline, seconds_until
from orgdt.executors import Executor
from orgdt.grid.study import Study
from orgdt.search.checks import Checks, Failure, Growth, no_growth
from orgdt.search.master import Master
from orgdt.search.operate import Operation


@dataclass(frozen=True, eq=False)
class Bench:
    """What every stage of a certification shares."""

    study: Study
    master: Master  # of the study under `qc`
    executor: Executor
    solver: str
    witnesses: Witnesses


class AcChecks(Checks):
    """Whatever works under AC works under `qc`, so its screens apply to a `dc` study too.

    That does not hold of `dc`, whose bound covers only designs that pass it. So a `dc` study must pass both.
    """

    def __init__(self, bench: Bench, deadline: float, *, thorough: bool = False) -> None:
        investment, study = bench.master.investment, bench.study
        most, relaxed = np.maximum(investment.most_intact, investment.most_ruined), replace(study, model="qc")
        super().__init__(relaxed, most, bench.executor, deadline)
        self._bench, self._until, self._thorough, self._grid = bench, deadline, thorough, relaxed.without_scenarios()
        self._linear = Checks(study, most, bench.executor, deadline) if study.model == "dc" else None

    def settle(
        self, freedoms: Floats, growth: Growth = no_growth, nodes: float = np.inf, learn: bool = True
    ) -> tuple[tuple[Operation, ...], list[Failure]]:
        """Each operation is a `Witness`. A failure may be unproven, and so may its lessons."""
        if self._linear is not None and (failures := self._linear.settle(freedoms, growth, nodes, learn)[1]):
            return (), failures
        known, passed, failures, refuted = self._bench.witnesses, dict[int, Witness](), [], False

        def questions() -> Iterator[tuple[int, tuple[Study, AcQuestion]]]:
            for scenario in list(self.hardest_first):
                if failures:
                    return
                if (witness := known.find(freedoms[scenario])) is not None:
                    passed[scenario] = witness
                else:
                    yield scenario, (self._grid, self._question(scenario, freedoms[scenario], learn))

        for scenario, answer in self._bench.executor.run(examine, questions()):
            for cure in answer.cures:
                known.add(cure)
            if answer.witness is None:
                self.promote(scenario)
                refuted |= answer.refuted
                failures.append(Failure(scenario, () if answer.lesson is None else ((answer.lesson,),)))
            else:
                known.add(answer.witness)
                passed[scenario], known.hints[scenario] = answer.witness, answer.witness.topology
        if refuted and learn:  # the relaxation's own lessons are the stronger
            failures = [one for one in failures if one.lessons] + super().settle(freedoms, growth, nodes)[1] or failures
        return () if failures else tuple(passed[scenario] for scenario in range(len(freedoms))), failures

    def _question(self, scenario: int, freedom: Floats, learn: bool) -> AcQuestion:
        check_deadline(self._until)
        bench = self._bench
        for_sale = bench.master.growth(scenario, freedom) if learn else None
        hint = bench.witnesses.hints.get(scenario)
        return AcQuestion(freedom, hint, for_sale, self._thorough, bench.solver, seconds_until(self._until))
