"""Designs for one budget, by rounding a master that also holds the estimates. It has no effect on the bound."""

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.conic.rows import Rows
from orgdt.planning.appraising import Appraiser
from orgdt.planning.frontier import Appraisal
from orgdt.planning.separation import LossCuts, LossSeparator
from orgdt.planning.space import LossSpace
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import account
from orgdt.search.master.problem import WHOLE
from orgdt.search.master.space import FREE, Fixings


class Diver:
    def __init__(self, space: LossSpace, cuts: LossCuts, appraiser: Appraiser, point: int) -> None:
        self._space, self._appraiser, self._point = space, appraiser, point
        self._separator = LossSeparator(space, cuts, appraiser, point)
        self._master, self._random = self._separator.master, np.random.default_rng([tuning.SEED, point])
        self._admitted: Appraisal | None = None
        self._best: Floats = np.zeros(space.width)
        self._seen: set[bytes] = set()
        self._dives = 0

    def take(self, estimates: Rows) -> None:
        self._master.add_rows(estimates, self._best, proven=False)
        self._admitted = None

    def step(self) -> None:
        """One dive. It appraises the design that it ends at, if that is new and promises to be better."""
        best = self._appraiser.frontier.best[self._point]
        if best is not self._admitted:
            self._admitted, self._best = best, self._space.with_losses(best.design, best.losses)
            self._master.admit(self._best)
        self._dives += 1
        with account("dives") as tally:
            point = self._dive(self._start(), best.risk * (1 - tuning.LEAST_LOSS_GAIN / 10))
        if point is not None and (design := self._space.affordable(point)) is not None:
            key = self._space.point_of(design).round(3).tobytes()
            if key not in self._seen:
                self._seen.add(key)
                self._appraiser.consider(design)
                tally.found += self._appraiser.frontier.best[self._point] is not best

    def _start(self) -> Fixings:
        """Now and then nothing is fixed. Otherwise most of the best design is kept, and perhaps one upgrade barred."""
        space, random, fixings = self._space, self._random, self._space.all_free()
        owned = np.flatnonzero((self._best > 0.5) & space.form.integer & (space.form.lower == 0))
        if self._dives % tuning.FREE_DIVE_PERIOD != 1 and len(owned):
            fixings[owned[random.random(len(owned)) > random.uniform(*tuning.SHARE_OPEN)]] = 1
            if random.random() < tuning.SHARE_BARRING:
                space.bar(fixings, int(random.choice(owned)))
        return fixings

    def _dive(self, start: Fixings, cutoff: float) -> Floats | None:
        for restart in range(tuning.MOST_LOSS_DIVES):
            if restart <= tuning.RESTARTS:
                fixings = start.copy()
            if (point := self._rounded(fixings, cutoff)) is None or not self._separator.cut_whole(point):
                return point
        return None

    def _rounded(self, fixings: Fixings, cutoff: float) -> Floats | None:
        """Adds to `fixings` until the master's optimum is whole. A step that reaches `cutoff` is taken back."""
        space, master, last, retreats = self._space, self._master, None, 0
        while True:
            check_deadline(self._separator.deadline)
            left = space.budget - space.prices @ np.where(fixings == 1, 1.0, space.form.lower)
            too_dear = space.prices > left + WHOLE * space.budget
            fixings[(fixings == FREE) & (space.form.lower == 0) & space.form.integer & too_dear] = 0
            master.fix(fixings)
            if (point := master.solve(cutoff)) is None:
                if last is None or (retreats := retreats + 1) > tuning.MOST_RETREATS:
                    return None
                fixings, (column, last) = last[0], (last[1], None)
                space.bar(fixings, column)
                continue
            if not len(fractional := np.flatnonzero(master.fractionality(point) > WHOLE)):
                return space.rounded(point)
            blurred = point[fractional] * self._random.uniform(1 - tuning.DIVE_NOISE, 1, len(fractional))
            last = fixings.copy(), int(fractional[blurred.argmax()])
            fixings[last[1]] = 1
