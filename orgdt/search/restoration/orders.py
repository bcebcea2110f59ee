"""Searches for the order of repairs that loses least. Each method can be cut short, and `best` is then still whole."""

import heapq
import math
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from orgdt import tuning
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import spend
from orgdt.search.restoration.meters import LinearMeter, Meter
from orgdt.search.restoration.outage import Order

_LEAST_GAIN = 1e-6  # as a share of the loss
_PROMOTED = 12  # repairs that are tried earlier, for their promise, from each order
_NODE_WORK = 1e-5

_Running = tuple[tuple[float, int], ...]  # the end of each repair in hand, and the repair; the soonest first


class OrderSearch:
    def __init__(self, meter: Meter, first: Order) -> None:
        self._meter, self._outage = meter, meter.outage
        self.best, self.excess = first, meter.excess(first)
        self._random = np.random.default_rng(tuning.SEED)
        self._tried = {first}

    def offer(self, order: Order) -> bool:
        if order in self._tried:
            return False
        self._tried.add(order)
        needed = self.excess - _LEAST_GAIN * abs(self.excess)
        if better := (excess := self._meter.excess(order, needed)) < needed:
            self.best, self.excess = order, excess
        return better

    def improve(self) -> None:
        """Moves or swaps one repair at a time, until none helps."""
        while any(map(self.offer, chain(self._promotions(), self._neighbours()))):
            pass

    def try_all(self) -> None:
        """Every timetable, but for those that have already lost more than the best, or than one in the same state."""
        meter, outage = self._meter, self._outage
        reached: dict[tuple[float, Order, _Running], float] = {}

        def extend(order: Order, left: Order, running: _Running, hour: float, mended: int, lost: float) -> None:
            spend(_NODE_WORK)
            check_deadline(meter.deadline)
            if not left:
                self.offer(order)
                return
            while len(running) == outage.crews or (running and running[0][0] <= hour):
                (end, repair), running = running[0], running[1:]
                turn = min(max(outage.weather_hours, hour), end)
                for hours, weather in ((turn - hour, True), (end - turn, False)):
                    lost += hours and hours * meter.beyond_lasting(meter.loss(mended, weather), weather)
                hour, mended = end, mended | 1 << repair
            hopeless = lost >= self.excess and hour >= outage.weather_hours
            if hopeless or lost >= reached.get((hour, left, running), math.inf):
                return
            reached[hour, left, running] = lost
            for place, repair in enumerate(left):
                in_hand = tuple(sorted((*running, (outage.end(repair, hour), repair))))
                extend((*order, repair), left[:place] + left[place + 1 :], in_hand, hour, mended, lost)

        extend((), self.best, (), 0.0, outage.instant, 0.0)

    def _promotions(self) -> Iterator[Order]:
        """The repairs that promise most, each put first among those that start at some earlier hour."""
        meter, outage, order = self._meter, self._outage, self.best
        if not isinstance(meter, LinearMeter):
            return
        moments, hours, promise = outage.moments(order), np.array(outage.hours), np.zeros(len(outage))
        for (now, then), loss in zip(pairwise(moments), meter.curve(moments), strict=False):
            if loss > meter.lasting:
                promise += meter.promise(now) * np.clip(then.hour - hours, 0, then.hour - now.hour)
        starts = [shift.start for shift in outage.shifts(order)]
        for repair in np.argsort(-promise, kind="stable")[:_PROMOTED].tolist():
            if promise[repair] > 0:
                place = order.index(repair)
                earlier = sorted({start for start in starts if start < starts[place]})
                for start in dict.fromkeys(earlier[:1] + earlier[len(earlier) // 2 :][:1] + earlier[-1:]):
                    yield _moved(order, place, starts.index(start))

    def _neighbours(self) -> Iterator[Order]:
        """In a random order, and only those that change something before the last of the load is back."""
        outage, order, meter = self._outage, self.best, self._meter
        moments, shifts = outage.moments(order), list(outage.shifts(order))
        losing = zip(moments[1:], meter.curve(moments), strict=False)
        back = max((then.hour for then, loss in losing if loss), default=0.0)
        early = sum(shift.start < back for shift in shifts)
        for pair in self._random.permutation(early * len(order)).tolist():
            first, second = divmod(pair, len(order))
            if shifts[first].start < shifts[second].start:
                swapped = list(order)
                swapped[first], swapped[second] = order[second], order[first]
                yield from (tuple(swapped), _moved(order, second, first), _moved(order, first, second))


def last_to_first(meter: LinearMeter, usual: Order) -> Iterator[Order]:
    """From the whole grid, it takes out in turn the repair that is missed least for each hour of a crew.

    Going backwards, it sees the worth of two lines that help only together. Of those that are not missed at all, the
    slowest goes first. A repair's worth is measured again only when it seems the least. After each step it yields an
    order, in which the repairs that are left come as in the `usual` one.
    """
    outage, weather = meter.outage, meter.outage.weather_hours > 0
    mended, taken = outage.everything, list[int]()
    worth = {repair: (0.0, -outage.hours[repair], -place, repair) for place, repair in enumerate(usual)}
    queue = sorted(worth.values())
    while queue:
        entry = heapq.heappop(queue)
        if worth.get(repair := entry[-1]) != entry:
            continue
        missed = max(meter.loss(mended & ~(1 << repair), weather) - meter.loss(mended, weather), 0.0)
        worth[repair] = entry = (missed * (missed > tuning.LEAST_LOSS) / outage.hours[repair], *entry[1:])
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
            continue
        mended &= ~(1 << repair)
        del worth[repair]
        taken.append(repair)
        for idle in meter.idle(mended).tolist() if entry[0] else ():
            if idle in worth:  # it was worth something only together with that one
                worth[idle] = (0.0, *worth[idle][1:])
                heapq.heappush(queue, worth[idle])
        yield (*(one for one in usual if one in worth), *reversed(taken))


def _moved(order: Order, source: int, target: int) -> Order:
    moved = list(order)
    moved.insert(target, moved.pop(source))
    return tuple(moved)
