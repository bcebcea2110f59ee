"""Finds cuts on the scenarios' losses that remove a master's optimum, by the cheapest means first."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.losses import Proof
from orgdt.conic.rows import Rows
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import work_done
from orgdt.search.cuts.shedding import Shedding
from orgdt.search.master.problem import Master
from orgdt.search.master.row_pool import RowPool
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.frontier import ModelRecord
from orgdt.search.risk.space import WHOLE_LOSS, LossCut, LossSpace
from orgdt.search.separation import Verdict


class NotedCut(NamedTuple):
    scenario: int
    group: int
    terms: Rows  # in the scenario's freedom, for a checkpoint
    rows: Rows  # in the master's columns


class LossCuts:
    """The proven rows of one plan, and the means to find more. They hold for every budget."""

    def __init__(self, space: LossSpace) -> None:
        self.rows, self.shedding = RowPool(), [Shedding(space, group) for group in range(len(space.group_weights))]
        self.recent = deque[NotedCut](maxlen=tuning.MOST_SAVED_LOSS_CUTS)
        self._own, self.noted = deque[NotedCut](maxlen=tuning.MOST_SAVED_LOSS_CUTS), 0

    def note(self, found: LossCut, rows: Rows) -> None:
        entries = np.flatnonzero(found.cut.weights)
        terms = Rows(np.array([0, len(entries)]), entries, found.cut.weights[entries], np.array([found.cut.need]))
        self.recent.append(noted := NotedCut(found.scenario, found.group, terms, rows))
        self._own.append(noted)
        self.noted += 1

    def since(self, noted: int) -> list[NotedCut]:
        """Those that were found here after so many had been."""
        return list(self._own)[max(len(self._own) - (self.noted - noted), 0) :]

    def adopt(self, cuts: list[NotedCut]) -> None:
        """Those that were found elsewhere."""
        self.recent.extend(cuts)
        self.rows.add(Rows.stack([one.rows for one in cuts]))


class LossSeparator:
    """For one budget. Each method that returns True has changed its master so that its optimum no longer stands."""

    def __init__(self, space: LossSpace, cuts: LossCuts, appraiser: Appraiser, point: int) -> None:
        self.space, self.master, self.record = space, Master(space, cuts.rows), ModelRecord(appraiser.frontier, point)
        self._cuts, self._appraiser, self._buses = cuts, appraiser, space.study.network.bus_count
        self._core = space.generous()
        self._root_rounds, self._node_work = 0, 0.0
        self._screens_due = np.inf if appraiser.large else 0.0  # in work at the nodes
        self._proofs = [Proof.SCREEN, Proof.ANGLES, Proof.BRANCHING]
        if appraiser.large:  # an LP of a whole scenario would take too long
            self._proofs = [Proof.PRICES] * (space.study.model == "dc")
        self._centre: Floats | None = None  # of the root's screens
        self.by_lp = True  # the points that it is given come from its master's LP
        self.allowance = tuning.FIRST_ALLOWANCE  # of work, for the exact test of one scenario

    @property
    def deadline(self) -> float:
        return self._appraiser.deadline

    def root_rounds(self, screens: bool) -> Iterator[float]:
        """Cuts the LP without fixings until its bound stalls, and yields each bound."""
        master, bounds = self.master, list[float]()
        master.fix(self.space.all_free())
        while (point := master.solve()) is not None:
            check_deadline(self.deadline)
            yield master.bound()
            bounds.append(master.cost)
            if _stalled(bounds, tuning.SCREEN_STALL_ROUNDS if screens else tuning.STALL_ROUNDS):
                return
            if screens and self._buses > tuning.SMALL_GRID and len(bounds) > tuning.MOST_MEDIUM_SCREENS:
                return
            if not (self._screen_root(point) if screens else self._cut_root(point)):
                return

    def _screen_root(self, point: Floats) -> bool:
        """Screens are dear, so each is made near the last, and cheap cuts then settle the optimum again."""
        self._centre = point if self._centre is None else self._centre + tuning.SCREEN_STEP * (point - self._centre)
        at, before = self._centre.copy(), self.master.cost
        at[self.space.losses] = 0.0  # so that every cut is kept
        self._by_screens(at)
        for _ in range(tuning.STALL_ROUNDS):
            if (moved := self.master.solve()) is None or not self._by_shedding(moved, moved, 1, tuning.NODE_GAIN):
                break
        return moved is not None and (self.master.cost > before or not np.allclose(moved, self._centre, atol=1e-3))

    def cut_fraction(self, point: Floats, round_number: int, *, thorough: bool = False) -> bool:
        began, rounds = work_done(), int(thorough)
        found = round_number < tuning.LOSS_CUT_ROUNDS and self._by_shedding(point, point, rounds, tuning.NODE_GAIN)
        self._node_work += work_done() - began
        if found:
            return True
        return self._screens_due <= self._node_work and self._by_screens(point)

    def cut_whole(self, design: Floats) -> bool:
        """By the transport model alone. False means that the point's losses are that model's own."""
        space, found = self.space, []
        freedoms, harmless = space.freedoms(design), self._harmless(design)
        at_stake = space.transport.least_loss(freedoms)[0] > harmless
        for group, shedding in enumerate(self._cuts.shedding):
            shed = space.transport.shed(group, freedoms)
            for scenario in np.flatnonzero(at_stake & (shed > design[space.losses[group]])).tolist():
                check_deadline(self.deadline)
                cuts = shedding.refute([scenario], freedoms[[scenario]], tuning.HEURISTIC_POCKET_ROUNDS)
                found += [LossCut(scenario, group, cut) for _, cut in cuts]
        return self._add(design, found)

    def settle(self, design: Floats) -> Verdict:
        """`design` is the master's optimum, rounded. It has passed once no means at hand can raise its risk."""
        if self.cut_whole(design):
            return Verdict.CUT_OFF
        if (chosen := self.space.affordable(design)) is None:
            return Verdict.FAILED
        appraiser, freedoms, unsettled = self._appraiser, self.space.freedoms(self.space.point_of(chosen)), False
        appraiser.consider(chosen)
        for proof in self._proofs:
            doubt = (appraiser.model_losses(freedoms) - self._harmless(design)).clip(0) * self.space.exposure.counts
            scenarios = np.argsort(-doubt, kind="stable")[: np.count_nonzero(doubt)].tolist()
            found = list(appraiser.bounds(freedoms, scenarios, proof, self.allowance))
            if proof == Proof.BRANCHING and scenarios:
                appraiser.consider(chosen)
            if self._add(design, filter(None, found), least_gain=0.0 if proof == Proof.BRANCHING else self._gain):
                return Verdict.CUT_OFF
            unsettled = None in found
        return Verdict.UNSETTLED if unsettled else Verdict.PASSED

    @property
    def _gain(self) -> float:
        return tuning.GAP_SHARE * self.record.frontier.gap

    def _harmless(self, point: Floats) -> Floats:
        """By scenario, a loss that would leave the risk at `point` within a small share of the gap."""
        losses, bills = point[self.space.losses[WHOLE_LOSS]], self.space.bills.at(point)
        return self.space.exposure.harmless(losses, bills) * (1 + self._gain) + tuning.LEAST_LOSS

    def _cut_root(self, point: Floats) -> bool:
        """Cuts from between the optimum and an earlier point are deeper than those at the optimum itself."""
        self._root_rounds += 1
        split = self._root_rounds % tuning.SPLIT_PERIOD == 1
        for share in tuning.IN_OUT_SHARES:
            between = share * point + (1 - share) * self._core
            self._core = between if share == tuning.IN_OUT_SHARES[0] else self._core
            if self._by_shedding(point, between, tuning.POCKET_ROUNDS, tuning.ROOT_GAIN, split):
                return True
            split = False
        return False

    def _by_shedding(self, point: Floats, at: Floats, rounds: int, least_gain: float, split: bool = False) -> bool:
        losses = point[self.space.losses]
        near = self.space.group_weights @ losses[:-1] >= losses[-1] * (1 - tuning.NEAR_TRANSPORT)
        # Only where each loss is minimised does one far above the transport model's show that a screen put it there.
        near |= self.space.exposure.risk.kind != "expected" or self.space.budget == np.inf
        scenarios = np.flatnonzero(self.space.exposure.counts * near).tolist()
        freedoms, found = self.space.freedoms(at, scenarios), []
        for group, shedding in enumerate(self._cuts.shedding):
            for scenario, freedom in zip(scenarios, freedoms, strict=True):
                check_deadline(self.deadline)
                cuts = shedding.separate([scenario], freedom[None], rounds, 1, split=split)
                found += [LossCut(scenario, group, cut) for _, cut in cuts]
        return self._add(point, found, least_gain)

    def _by_screens(self, point: Floats) -> bool:
        began, scenarios = work_done(), np.flatnonzero(self.space.exposure.counts).tolist()
        freedoms = self.space.freedoms(point)
        found = list(self._appraiser.bounds(freedoms, scenarios, Proof.SCREEN, self.allowance, tuning.FRACTION_ROUNDS))
        self._screens_due = self._node_work + (work_done() - began) / tuning.SCREEN_SHARE
        return self._add(point, filter(None, found), tuning.ROOT_GAIN)

    def _add(self, point: Floats, found: Iterable[LossCut], least_gain: float = 0.0) -> bool:
        """Keeps the rows that `point` misses. True if they raise its risk by more than that share."""
        space, kept = self.space, Rows.none()
        before, raised = point[space.losses[WHOLE_LOSS]], point[space.losses]
        for one in found:
            rows = space.rows(one, space.freedoms(point, one.scenario))
            if (slack := rows.slack(point)).min(initial=0) < -tuning.LEAST_LOSS:
                kept += (missed := rows.where(slack < 0))
                self._cuts.note(one, missed)
                place = one.group, one.scenario
                raised[place] = max(raised[place], point[space.losses[place]] - slack.min())
        after = np.maximum(raised[-1], space.group_weights @ raised[:-1])
        cuts_off = self.master.add_rows(kept, self.master.relaxation.point if self.by_lp else point)
        return cuts_off and space.risk(point, after) > space.risk(point, before) * (1 + least_gain)


def _stalled(bounds: list[float], rounds: int) -> bool:
    """A bound of zero gets longer, since the first cuts often leave some other design with no loss."""
    patient = len(bounds) > (rounds if bounds[-1] > 0 else 3 * rounds)
    return patient and bounds[-1] <= tuning.STALL_GAIN * bounds[-1 - rounds]
