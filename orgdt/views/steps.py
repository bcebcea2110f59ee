"""The purchases of a plan's point, in the order to build them in, or year by year in a programme."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from orgdt.grid.plan import BuildStep
from orgdt.views.points import Points
from orgdt.views.purchases import Purchase, purchases


@dataclass(frozen=True)
class Step:
    """Its figures are those of `BuildStep`, once for the whole purchase."""

    purchase: Purchase
    committed: bool
    hazards: str | None  # those that it addresses, where the study has several
    year: int | None = None  # in a programme; what is committed is in year 0
    avoids: float | None = None
    loss_after: float | None = None
    estimated: bool = False


def steps_of(points: Points, number: int) -> list[Step]:
    """In a programme, those of every year up to this one."""
    point, instance = points[number], points.study.instance
    committed = {one.place for one in points.plan.study.committed}
    addressed = points.hazards.addressed(point.design)

    def step(purchase: Purchase) -> Step:
        return Step(purchase, purchase.first.place in committed and not purchase.adds_to, addressed(purchase))

    if points.yearly:
        return [replace(step(one), year=year) for year in range(number + 1) for one in bought_in(points, year)]
    listed = {one.upgrade: one for one in point.build_order or (BuildStep(upgrade=one, cost=0) for one in point.design)}
    return [
        replace(step(one), avoids=found.avoids, loss_after=found.loss_after, estimated=found.estimated)
        for one in purchases(listed, instance)
        for found in [listed[one.first]]
    ]


def bought_in(points: Points, year: int) -> list[Purchase]:
    """What that year of a programme adds to the one before, the dearest first."""
    return sorted(_added(points, year), key=lambda one: -one.cost)


def _added(points: Points, year: int) -> Iterator[Purchase]:
    instance, before = points.study.instance, {one.place: one for one in points[year - 1].design} if year else {}
    for purchase in purchases(points[year].design, instance):
        now = purchase.first
        if (earlier := before.get(now.place)) is None:
            yield purchase
        elif now.mw > earlier.mw:
            more = replace(now, mw=now.mw - earlier.mw)
            yield Purchase(instance, {more: purchase.cost - earlier.cost(instance)}, adds_to=True)


def are_ordered(steps: list[Step]) -> bool:
    return any(step.avoids is not None or step.loss_after is not None for step in steps)
