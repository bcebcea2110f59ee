"""Saves a plan's search as it runs, and restores one."""

import numpy as np

from orgdt.checks.cut import Cut
from orgdt.grid.programme import fits
from orgdt.io.checkpoint_file import StoredCut
from orgdt.io.files import PathLike
from orgdt.io.plan_checkpoint_file import (
    PlanCheckpoint,
    StoredBound,
    StoredLossCut,
    plan_fingerprint,
    write_plan_checkpoint,
)
from orgdt.jobs.solve.checkpointing import SavingPace
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.frontier import Frontier
from orgdt.search.risk.separation import LossCuts
from orgdt.search.risk.space import LossCut, LossSpace


class PlanCheckpointer:
    """Without a path it saves nothing."""

    def __init__(self, path: PathLike | None, space: LossSpace, cuts: LossCuts, saved: PlanCheckpoint | None) -> None:
        self._path, self._cuts, self._risk, self._pace = path, cuts, str(space.exposure.risk), SavingPace()
        self._fingerprint = "" if path is None else plan_fingerprint(space.study)
        self._bounds = {} if saved is None else {(one.risk, one.budget): one.bound for one in saved.bounds}
        self.designs = () if saved is None else saved.designs  # they are kept until they have been appraised again
        for stored in () if saved is None else saved.cuts:
            weights = np.zeros(space.layout.size)
            weights[list(stored.terms.entries)] = stored.terms.weights
            found = LossCut(stored.scenario, stored.group, Cut(weights, stored.need, space.layout))
            if stored.group < len(cuts.shedding):
                cuts.note(found, rows := space.rows(found, space.least_freedom(stored.scenario)))
                cuts.rows.add(rows)

    def restore_bounds(self, frontier: Frontier) -> None:
        for point, budget in enumerate(frontier.budgets):
            for (risk, stored), bound in self._bounds.items():
                if risk == self._risk and fits(budget, stored):
                    frontier.raise_bound(point, bound)

    def save_if_due(self, appraiser: Appraiser) -> None:
        if self._pace.due:
            self.save(appraiser)

    def save(self, appraiser: Appraiser) -> None:
        if self._path is None:
            return
        frontier = appraiser.frontier
        held = dict.fromkeys((*frontier.best, *map(appraiser.likeliest, frontier.budgets)))
        with self._pace.saving():
            for budget, bound in zip(frontier.budgets, frontier.bounds, strict=True):
                self._bounds[self._risk, budget] = max(bound, self._bounds.get((self._risk, budget), 0.0))
            cuts = (
                StoredLossCut(
                    scenario=scenario,
                    group=group,
                    need=float(row.rhs[0]),
                    terms=StoredCut(tuple(row.columns.tolist()), tuple(row.values.tolist())),
                )
                for scenario, group, row, _ in self._cuts.recent
            )
            checkpoint = PlanCheckpoint(
                study_sha256=self._fingerprint,
                bounds=tuple(StoredBound(risk=risk, budget=at, bound=one) for (risk, at), one in self._bounds.items()),
                designs=(*(one.design for one in held), *self.designs),
                cuts=tuple(cuts),
            )
            write_plan_checkpoint(checkpoint, self._path)
