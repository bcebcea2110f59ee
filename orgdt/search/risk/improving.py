"""Better designs for one budget, from walks over the cuts and the estimates. It has no effect on the bound."""

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import account
from orgdt.search.heuristics.items import items_of
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.separation import LossCuts, LossSeparator
from orgdt.search.risk.space import LossSpace
from orgdt.search.risk.walking import RiskRows, walk


class Improver:
    def __init__(self, space: LossSpace, cuts: LossCuts, appraiser: Appraiser, point: int) -> None:
        self._space, self._cuts, self._appraiser = space, cuts, appraiser
        self._separator, self._random = LossSeparator(space, cuts, appraiser, point), np.random.default_rng(point)
        self._separator.by_lp = False
        self._base = space.rounded(space.form.lower)
        self._seen: set[bytes] = set()

    def step(self, start: Floats | None = None) -> None:
        """Walks from `start` or from the best design, and appraises where it ends, if that promises to be better."""
        space, best = self._space, self._appraiser.likeliest(self._space.budget)
        if start is None:
            start = space.point_of(best.design)
            self._seen.add(self._key(start))
        with account("walks") as tally:
            found = self._promising(start, best.risk * (1 - tuning.LEAST_PROMISE))
        if found is not None and (design := space.affordable(found)) is not None:
            self._seen.add(self._key(found))
            self._appraiser.consider(design)
            tally.found += self._appraiser.likeliest(space.budget) is not best

    def _promising(self, start: Floats, cutoff: float) -> Floats | None:
        """Each walk's end is tested by the transport model, whose cuts guide the next."""
        space, random, visited = self._space, self._random, [start]
        found, idle, devices = None, 0, self._random.random() > tuning.WALKS_WITHOUT_DEVICES
        for _ in range(tuning.MOST_WALKS):
            check_deadline(self._separator.deadline)
            rows = self._rows()
            chosen = rows.nearest([*visited[-tuning.WALK_MEMORY :], start])
            piece = space.budget * random.uniform(*tuning.PIECE_SHARES)
            named = np.bincount(rows.matrix[chosen[chosen >= 0]].indices, minlength=space.width) > 0
            named[space.investment.survivors[1]] |= named[space.investment.survivors[0]]
            items = items_of(space, start, self._base, named & devices, self._site_scores(rows, start), piece)
            moves = int(np.exp(random.uniform(*np.log(tuning.WALK_MOVES))))
            point = self._base + walk(rows, chosen, items, self._base, moves, random) @ items.columns
            point[space.sites] = np.maximum(point[space.sites], point[space.megawatts] > 0)
            visited.append(point := space.rounded(point))
            risk = self._risk(rows, point)
            if risk < cutoff and self._separator.cut_whole(self._with_losses(rows, point)):
                risk = self._risk(self._rows(), point)
            idle += 1
            if risk < cutoff and self._key(point) not in self._seen and space.affordable(point) is not None:
                found, start, cutoff, idle = point, point, risk * (1 - tuning.LEAST_PROMISE), 0
            if idle >= tuning.MOST_IDLE_WALKS:
                break
        return found

    def _rows(self) -> RiskRows:
        return RiskRows.of(self._space, self._cuts.rows.rows, self._appraiser.estimates.rows)

    def _risk(self, rows: RiskRows, point: Floats) -> float:
        return float(rows.risks(rows.parts_at(point)[:, None], self._space.bills.at(point))[0])

    def _with_losses(self, rows: RiskRows, point: Floats) -> Floats:
        """Those that the rows give the transport model."""
        space, point = self._space, point.copy()
        shed = rows.parts_at(point).reshape(-1, space.losses.shape[1])[:-2]
        point[space.losses] = [*shed, space.group_weights @ shed]
        return point

    def _site_scores(self, rows: RiskRows, point: Floats) -> Floats:
        """What generation at each site would save, by the rows that bind at `point`."""
        binding = rows.need - rows.matrix @ point >= rows.parts_at(point)[rows.slot] - tuning.LEAST_LOSS
        shares = binding / np.maximum(np.bincount(rows.slot, binding)[rows.slot], 1)
        counts = self._space.exposure.counts
        return np.asarray((shares * counts[rows.slot % len(counts)]) @ rows.matrix)[self._space.megawatts]

    def _key(self, point: Floats) -> bytes:
        return point[: self._space.total].round(2).tobytes()
