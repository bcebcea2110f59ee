"""What the job for a survival target sends, and all that is known from it so far."""

from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field

from orgdt import tuning
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Verdict
from orgdt.grid.result import ScenarioResult
from orgdt.grid.study import Study
from orgdt.io.survival_checkpoint_file import VERDICT_LETTERS, StoredTest, SurvivalCheckpoint
from orgdt.jobs.evaluate.storm_test import Judged
from orgdt.jobs.evaluate.telling_draws import TellingStorms
from orgdt.runtime.work import Accounts
from orgdt.search.survival.claims import Target, Test

REACH = 0  # the number of the test in which everything is bought


@dataclass(frozen=True)
class Drafted:
    """The search holds this design, of which nothing is shown yet."""

    design: Design


@dataclass(frozen=True)
class Begun:
    """A test begins, or is taken up again. Its design has passed the `required` scenarios."""

    test: Test
    required: tuple[ScenarioResult, ...] = ()


@dataclass(frozen=True)
class Tested:
    """The next verdicts of a test, and any of its storms that are worth keeping."""

    number: int
    verdicts: tuple[Verdict, ...]
    telling: tuple[Judged, ...] = ()


@dataclass(frozen=True)
class Served:
    """A telling storm again, with the point that serves all it can."""

    number: int
    judged: Judged


@dataclass(frozen=True)
class Bounded:
    bound: float


@dataclass(frozen=True)
class Unreachable:
    """No design will do: by the test of everything bought, or since these `required` scenarios fail even then."""

    required: tuple[ScenarioResult, ...] = ()


@dataclass(frozen=True)
class Spent:
    ac_solver: str
    accounts: Accounts


Message = Drafted | Begun | Tested | Served | Bounded | Unreachable | Spent


@dataclass(eq=False)
class Testing:
    """A test, and its course so far."""

    test: Test
    telling: TellingStorms
    verdicts: list[Verdict] = field(default_factory=list)
    tally: Counter[Verdict] = field(default_factory=Counter)
    required: tuple[ScenarioResult, ...] = ()
    served: dict[int, Judged] = field(default_factory=dict)  # by the storm's number

    @property
    def kept(self) -> list[Judged]:
        return [self.served.get(one.storm.number, one) for one in self.telling.kept]

    def copy(self) -> "Testing":
        return Testing(self.test, deepcopy(self.telling), [*self.verdicts], self.tally.copy(), self.required)

    def add(self, verdicts: tuple[Verdict, ...]) -> None:
        self.verdicts += verdicts
        self.tally.update(verdicts)

    def shows(self, target: Target) -> bool:
        return self.test.shows(target, *self.record)

    @property
    def record(self) -> tuple[int, int]:
        """How many storms it has passed, and how many were tested."""
        return self.tally["pass"], len(self.verdicts)

    def low(self, target: Target) -> float:
        return self.test.low(target, *self.record)


@dataclass(eq=False)
class SurvivalFindings:
    study: Study
    target: Target
    bound: float = 0.0
    draft: Design | None = None
    trials: dict[int, Testing] = field(default_factory=dict)  # by number
    unreachable: Unreachable | None = None
    spent: Spent | None = None

    @property
    def tests(self) -> list[Testing]:
        """Of designs, in order."""
        return [one for number, one in sorted(self.trials.items()) if number != REACH]

    @property
    def best(self) -> Testing | None:
        """The one that has shown the target, or else the most."""
        return self.shown or max(reversed(self.tests), key=lambda one: one.low(self.target), default=None)

    @property
    def shown(self) -> Testing | None:
        return next((one for one in self.tests if one.shows(self.target)), None)

    def is_over(self, test: Test, passed: int, tested: int) -> bool:
        """On a large grid a design that only just meets the target could take all the time, and a revised one pass."""
        slow = self.study.network.bus_count > tuning.MEDIUM_GRID
        return test.is_over(self.target, passed, tested) or (slow and test.dawdles(self.target, passed, tested))

    def receive(self, message: Message) -> None:
        match message:
            case Drafted(design):
                self.draft = design
            case Begun(test, required):
                new = Testing(test, TellingStorms(self.study, test.design))
                self.trials.setdefault(test.number, new).required = required
            case Tested(number, verdicts, telling):
                self.trials[number].add(verdicts)
                for judged in telling:
                    self.trials[number].telling.add(judged)
            case Served(number, judged):
                self.trials[number].served[judged.storm.number] = judged
            case Bounded(bound):
                self.bound = max(self.bound, bound)
            case Unreachable():
                self.unreachable = message
            case Spent():
                self.spent = message

    def checkpoint(self, sha256: str, most_bound: float) -> SurvivalCheckpoint:
        def stored(trial: Testing) -> StoredTest:
            letters, test = "".join(VERDICT_LETTERS[one] for one in trial.verdicts), trial.test
            return StoredTest(design=test.design, ratio=test.ratio, most=test.most, verdicts=letters)

        tests, bound = tuple(map(stored, self.tests)), min(self.bound, most_bound)
        return SurvivalCheckpoint(study_sha256=sha256, bound=bound, design=self.draft, tests=tests)

    def restore(self, saved: SurvivalCheckpoint) -> None:
        verdicts = {letter: verdict for verdict, letter in VERDICT_LETTERS.items()}
        self.receive(Bounded(saved.bound))
        self.draft = None if saved.design is None else self.study.fit(saved.design)[0]
        for number, one in enumerate(saved.tests, 1):
            self.receive(Begun(Test(number=number, design=one.design, ratio=one.ratio, most=one.most)))
            self.receive(Tested(number, tuple(verdicts[letter] for letter in one.verdicts)))
