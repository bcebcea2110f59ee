"""One storm under one design: an order of repairs, and the verified operation of the grid as it comes back."""

from dataclasses import dataclass
from functools import lru_cache

from orgdt import tuning
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.operating.linear import LinearFlow
from orgdt.checks.operation import Operation
from orgdt.runtime.work import work_limit
from orgdt.search.restoration.meters import AcMeter, LinearMeter, Meter
from orgdt.search.restoration.orders import OrderSearch, last_to_first
from orgdt.search.restoration.outage import Moment, Order, Outage
from orgdt.search.restoration.stages import verified_moments

_FIRST_ORDER_WORK, _LINEAR_WORK, _AC_WORK, _TRY_ALL_WORK = 10.0, 1.5, 5.0, 30.0
_MOST_TO_TRY_ALL = 10  # repairs


@dataclass(frozen=True, eq=False)
class Restored:
    """The two figures are those of `Meter.excess`, by the meter that chose the order."""

    order: Order
    stages: list[tuple[Moment, Operation]]  # the last holds for ever
    excess: float
    excess_by_rating: float
    lasting: float
    under_ac: bool
    tried_all: bool


def restore(ladder: SharedLadder, outage: Outage, deadline: float) -> Restored:
    """The linear flow finds the order. On a small grid, AC then has the last word."""
    linear = LinearMeter(outage, deadline, _flow(ladder))
    exact, by_rating = AcMeter(linear, ladder), outage.highest_rated_first()
    tried_all, small = len(by_rating) <= outage.crews, outage.study.network.bus_count <= tuning.SMALL_GRID
    order = by_rating if tried_all else _by_linear_flow(linear, by_rating)
    if small and not tried_all:
        search = OrderSearch(exact, by_rating)
        search.offer(order)
        if len(order) <= _MOST_TO_TRY_ALL:
            with work_limit(_TRY_ALL_WORK):
                search.try_all()
                tried_all = True
        if not tried_all:
            with work_limit(_AC_WORK):
                search.improve()
        order = search.best
    moments = verified_moments(outage.moments(order), linear, exact)
    stages = [(one, exact.runs[one.mended, one.weather].operation) for one in moments]
    meter: Meter = exact if small else linear
    return Restored(order, stages, meter.excess(order), meter.excess(by_rating), meter.lasting, small, tried_all)


def _by_linear_flow(linear: LinearMeter, by_rating: Order) -> Order:
    search, order = OrderSearch(linear, by_rating), by_rating
    with work_limit(_FIRST_ORDER_WORK):
        for order in last_to_first(linear, by_rating):  # noqa: B007  (the last that there is work for)
            pass
    search.offer(order)
    with work_limit(_LINEAR_WORK):
        search.improve()
    return search.best


@lru_cache(maxsize=1)
def _flow(ladder: SharedLadder) -> LinearFlow:
    return LinearFlow.standing_in_for(ladder.study)
