"""Which storms are telling. A file that keeps only their operating points stays small, however many storms it has."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Literal, TypeVar

from orgdt.grid.evaluation import Evaluation, ScenarioEvaluation
from orgdt.grid.plan import OperatedLoss, Plan, ScenarioLoss
from orgdt.grid.result import LEFT_OUT, AcFigures, Result, ScenarioResult

Keep = Literal["all", "telling"]
Answer = TypeVar("Answer", Result, Plan, Evaluation)
Storm = TypeVar("Storm", bound=ScenarioResult)
State = TypeVar("State", bound=OperatedLoss)

LARGE_FILE_BYTES = 50_000_000
_OF_EACH_KIND = 4


def telling_storms(answer: Result | Plan | Evaluation) -> set[str]:
    """The four that fail by the most, the four that lose most with the design, and the four in which it saves most.

    In a plan, the design is that of the largest budget. Ties go to the earlier storm.
    """
    if isinstance(answer, Plan):
        return _telling_losses(answer.points[-1].scenarios, answer.points[0].scenarios)
    storms = answer.scenarios
    lost = {one.id: 0.0 if one.supply is None else sum(one.supply.lost_mw.values()) for one in storms}
    without = {
        one.id: sum(one.supply.lost_mw_without.values())
        for one in storms
        if one.supply is not None and one.supply.lost_mw_without is not None
    }
    if isinstance(answer, Evaluation) and answer.losses is not None and answer.losses.scenarios:
        telling = _telling_losses(answer.losses.scenarios, answer.losses.baseline_scenarios)
    else:
        telling = _costliest(lost, without)
    return telling | _largest({one.id: _shortfall(one) for one in storms if _fails(one)})


def only_telling(answer: Answer) -> Answer:
    """Without the AC points of the other storms. Their states, verdicts and losses stay."""
    kept = telling_storms(answer)
    if isinstance(answer, Plan):
        points = (replace(one, scenarios=_trimmed_losses(one.scenarios, kept)) for one in answer.points)
        return replace(answer, points=tuple(points))
    if isinstance(answer, Result):
        return replace(answer, scenarios=_trimmed(answer.scenarios, kept))
    if (losses := answer.losses) is not None:
        own, bare = (_trimmed_losses(one, kept) for one in (losses.scenarios, losses.baseline_scenarios))
        losses = replace(losses, scenarios=own, baseline_scenarios=bare)
    return replace(answer, scenarios=_trimmed(answer.scenarios, kept), losses=losses)


def _fails(storm: ScenarioResult) -> bool:
    if isinstance(storm, ScenarioEvaluation):
        return storm.verdict != "pass"
    figures = storm.ac_figures
    return storm.shortfall is not None or (storm.ac_checked and (figures is None or not figures.meets_service))


def _shortfall(storm: ScenarioResult) -> float:
    return max(storm.total_shortfall, 0.0 if storm.ac_figures is None else storm.ac_figures.total_shortfall)


def _telling_losses(own: Sequence[ScenarioLoss], baseline: Sequence[ScenarioLoss]) -> set[str]:
    return _costliest({one.id: one.loss for one in own}, {one.id: one.loss for one in baseline})


def _costliest(lost: dict[str, float], without: dict[str, float]) -> set[str]:
    saved = {name: figure - lost[name] for name, figure in without.items() if figure > lost.get(name, figure)}
    return _largest(lost) | _largest(saved)


def _largest(figures: dict[str, float]) -> set[str]:
    return set(sorted(figures, key=lambda name: -figures[name])[:_OF_EACH_KIND])


def _trimmed(storms: Sequence[Storm], kept: set[str]) -> tuple[Storm, ...]:
    def trimmed(storm: Storm) -> Storm:
        figures = AcFigures(**{field.name: getattr(storm.ac, field.name) for field in fields(AcFigures)})
        return replace(storm, ac=None, ac_reason=LEFT_OUT, left_out=figures)

    return tuple(one if one.ac is None or one.id in kept else trimmed(one) for one in storms)


def _trimmed_losses(storms: Sequence[ScenarioLoss], kept: set[str]) -> tuple[ScenarioLoss, ...]:
    def trimmed(state: State) -> State:
        return state if state.ac is None else replace(state, ac=None, ac_reason=LEFT_OUT)

    return tuple(
        one if one.id in kept else replace(trimmed(one), stages=tuple(map(trimmed, one.stages))) for one in storms
    )
