"""The linear flow, as a guess at which scenarios a design will fail. It spares most AC flows, and proves nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.checks.checker import Checker, Failure, ForSale, freedom_key
from orgdt.checks.estimates.cures import Shortage, estimates_for
from orgdt.checks.estimates.gains import linear_gains
from orgdt.checks.operating.linear import LinearFlow, LinearPoint, switched
from orgdt.checks.operating.states import Choices
from orgdt.formulation.freedom import unflatten
from orgdt.grid.study import Study
from orgdt.runtime.work import account

_MOST_REMEMBERED = 100  # passes, for each scenario


@dataclass
class _Scenario:
    reserve: float = 0.0  # how much more the quick flow has been seen to shed than this one; it can be negative
    passed: dict[bytes, Choices] = field(default_factory=dict)  # freedoms, with the switching that did it
    choices: Choices | None = None  # of the last pass
    watched: Ints | None = None


class LinearFilter:
    """It learns, scenario by scenario, how far it is from the quick flow."""

    def __init__(self, study: Study, checker: Checker) -> None:
        self._network, self._checker = study.network, checker
        self._flow = LinearFlow(study.network, margin=tuning.FILTER_MARGIN if study.model == "qc" else 1.0, exact=False)
        self._scenarios = [_Scenario() for _ in study.stages]

    def failures(self, freedoms: Floats, for_sale: ForSale, enough: int) -> list[Failure]:
        found: list[Failure] = []
        for scenario in list(self._checker.hardest_first):
            if len(found) < enough and (point := self._failing(scenario, freedoms[scenario])) is not None:
                entries = for_sale(scenario, freedoms[scenario])
                with account("estimates"):
                    gains = linear_gains(point, entries[entries < self._network.line_count])
                    short = Shortage(point.flow.network, point.freedom, point.topology, point.total, gains)
                    found.append(Failure(scenario, (), estimates_for(short, entries)))
                self._checker.promote(scenario)
        return found

    def lend_switching(self, freedoms: Floats) -> None:
        """For a design that has passed here, so that the quick flow begins in the same states."""
        for scenario, (known, freedom) in enumerate(zip(self._scenarios, freedoms, strict=True)):
            if (choices := known.passed.get(freedom_key(freedom))) is not None:
                self._checker.suggest(scenario, choices)

    def admit(self, freedoms: Floats) -> None:
        """Takes a design that works."""
        for scenario, freedom in enumerate(freedoms):
            if (point := self._failing(scenario, freedom)) is not None:
                self._scenarios[scenario].reserve -= point.total

    def belie(self, freedoms: Floats, failures: Sequence[Failure]) -> None:
        """Takes the quick flow's failures of a design that has passed here. Part of each is that design's own."""
        for failure in failures:
            known, freedom = self._scenarios[failure.scenario], freedoms[failure.scenario]
            known.reserve += tuning.RESERVED_SHARE * min((one.deficit(freedom) for one in failure.estimates), default=0)
            known.passed.clear()

    def _failing(self, scenario: int, freedom: Floats) -> LinearPoint | None:
        known = self._scenarios[scenario]
        if (key := freedom_key(freedom)) in known.passed:
            return None
        with account("linear flow") as tally:
            point = self._flow.solve(unflatten(self._network, freedom), known.choices, known.watched, known.reserve)
            known.watched, point = point.binding, switched(point, tries=1)
            tally.found += point.passes
        if not point.passes:
            return point
        known.passed[key] = known.choices = point.choices
        if len(known.passed) > _MOST_REMEMBERED:
            del known.passed[next(iter(known.passed))]
        return None
