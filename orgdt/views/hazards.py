"""A study of several hazards: what each costs, and which of them each purchase addresses."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orgdt.grid.damage import Damage
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.evaluation import Losses
from orgdt.grid.instance import Event, Instance, Scenario
from orgdt.grid.loss_estimates import EventLoss
from orgdt.grid.operation import surviving
from orgdt.grid.plan import ScenarioLoss
from orgdt.grid.study import Study
from orgdt.grid.survival import Survival
from orgdt.views.purchases import Purchase

ADDRESSES_NOTE = (
    "An upgrade addresses each hazard from which it can save its own line, substation or plant, or in whose storms it "
    "was shown to be needed. Where none is named, the file does not tell."
)
SUMMED_NOTE = (
    "A hazard's figures add up those of its events that were drawn, each of which rests on its own storms alone. They "
    "have no interval, and need not add up to the whole."
)
_UNNAMED = "other"


@dataclass(frozen=True)
class HazardLoss:
    """Its losses are expected, in dollars a year."""

    hazard: str
    per_year: float
    baseline: float
    loss: float

    @property
    def avoided(self) -> float:
        return self.baseline - self.loss


def hazard_of(instance: Instance, storm: Scenario | Event | str) -> str | None:
    """A string is an event's id."""
    event = storm.event if isinstance(storm, Scenario) else storm.id if isinstance(storm, Event) else storm
    return instance.events[instance.event_index[event]].hazard if event in instance.event_index else None


@dataclass(frozen=True, eq=False)
class Hazards:
    """Of a study's scenarios, and of its events too where its storms were `drawn`. A single hazard has no figures."""

    study: Study
    drawn: bool

    @property
    def _events(self) -> Sequence[Event]:
        return self.study.instance.events if self.drawn else ()

    def _of(self, storm: Scenario | Event | str) -> str:
        return hazard_of(self.study.instance, storm) or _UNNAMED

    @cached_property
    def _by_storm(self) -> list[str]:
        return [*map(self._of, self.study.instance.scenarios), *map(self._of, self._events)]

    @cached_property
    def several(self) -> bool:
        return len(set(self._by_storm)) > 1

    def of_scenarios(self, own: Sequence[ScenarioLoss], baseline: Sequence[ScenarioLoss]) -> list[HazardLoss]:
        """There are none unless every scenario has both losses."""
        instance, after, before = self.study.instance, *({one.id: one.loss for one in side} for side in (own, baseline))
        if not all(one.id in after and one.id in before for one in instance.scenarios):
            return []
        rates = ((one, instance.per_year(one)) for one in instance.scenarios)
        return self._summed((one, rate, rate * before[one.id], rate * after[one.id]) for one, rate in rates)

    def of_events(self, events: Iterable[EventLoss]) -> list[HazardLoss]:
        return self._summed((one.event, one.per_year, one.baseline.value, one.loss.value) for one in events)

    def of_evaluation(self, losses: Losses) -> list[HazardLoss]:
        if losses.tested is not None:
            return self.of_events(losses.events)
        return self.of_scenarios(losses.scenarios, losses.baseline_scenarios)

    def _summed(self, storms: Iterable[tuple[Scenario | str, float, float, float]]) -> list[HazardLoss]:
        """The costliest in the baseline first."""
        sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(3))
        for storm, *figures in storms if self.several else ():
            sums[self._of(storm)] += figures
        return sorted((HazardLoss(name, *sums[name].tolist()) for name in sums), key=lambda one: -one.baseline)

    def addressed(self, design: Design) -> Callable[..., str | None]:
        """Gives those of a purchase, joined by commas, from it and the ids of any scenarios that need it."""
        if not self.several:
            return lambda *_: None
        saved, of_scenario = self._saved(design), {one.id: self._of(one) for one in self.study.instance.scenarios}

        def hazards(purchase: Purchase, needed_by: Iterable[str] = ()) -> str:
            found = {of_scenario[name] for name in needed_by if name in of_scenario}
            return ", ".join(sorted(found.union(*(saved[one.place] for one in purchase.costs))))

        return hazards

    @cached_property
    def _damage(self) -> tuple[Study, Damage]:
        study = self.study.for_events() if self.drawn else self.study
        rows = [*map(study.damage_of, study.instance.scenarios), *map(study.damage_of, self._events)]
        return study, Damage.stack(rows, like=rows[0])

    def _saved(self, design: Design) -> dict[tuple[str, str], set[str]]:
        """By the place of each guard, the hazards of the storms from which it saves its asset."""
        (study, damage), names = self._damage, np.array(self._by_storm, dtype=object)
        saved: dict[tuple[str, str], set[str]] = defaultdict(set)
        for kind, survives in surviving(study, design, damage).items():
            for one in design.of_kind(kind):
                if (at := study.guarded[kind].get(one.id)) is not None:
                    saved[one.place].update(names[survives[:, at] & (damage.stress[kind][:, at] > 0)])
        for one in design.of_kind("harden"):
            saved[one.place].update(self._of(event) for event in self._events if self._lowers_chance(one, event))
        return saved

    def _lowers_chance(self, hardening: Upgrade, event: Event) -> bool:
        if not (given := event.chances.get(hardening.id)):
            return False
        chances, grade = np.atleast_1d(given), int(hardening.strength(self.study.instance))
        return bool(chances[0] > chances[grade : grade + 1].sum())


def survival_by_hazard(survival: Survival, instance: Instance) -> dict[str, tuple[int, int]]:
    """The storms tested and passed, where there are several hazards."""
    tested, passed = Counter[str](), Counter[str]()
    for one in survival.events:
        hazard = hazard_of(instance, one.event) or _UNNAMED
        tested[hazard] += one.tested
        passed[hazard] += one.passed
    ranked = sorted(tested, key=lambda hazard: passed[hazard] - tested[hazard])
    return {hazard: (tested[hazard], passed[hazard]) for hazard in ranked} if len(tested) > 1 else {}
