"""What the page says first: a sentence, and a few figures that back it."""

from dataclasses import dataclass

from orgdt.grid.evaluation import Evaluation, own_scenarios_caveat
from orgdt.grid.instance import Instance
from orgdt.grid.result import NOTHING_SOUGHT, NOTHING_TESTED, Result
from orgdt.grid.survival import Survival
from orgdt.grid.sweep import Sweep
from orgdt.io.text import counted
from orgdt.views.conditions import bound_terms, choices
from orgdt.views.estimates import loss_sentence
from orgdt.views.purchases import design_summary, purchases
from orgdt.views.storms import DesignView, was_drawn
from orgdt.views.supply import critical_outages, worst_loss
from orgdt.views.survival import defeats_sentence, failure_card, survival_card, survival_sentence
from orgdt.views.sweeps import cell_axes, is_open, metric_text, status_tally
from orgdt.views.targets import bound_sentence, fresh_sentence, once_in, target_of, target_share, target_verdict
from orgdt.views.verdicts import ac_tally
from orgdt.views.wording import MODELS, STOPS, Card, capital, money, percent


@dataclass(frozen=True)
class Answer:
    sentence: str
    cards: list[Card]
    warnings: tuple[str, ...] = ()


def with_outages(answer: Answer, view: DesignView) -> Answer:
    """With the most load that a storm loses, and the critical buses that have no power."""
    worst, critical = worst_loss(view), critical_outages(view)
    cards = [*answer.cards, Card("Most load lost in a scenario", *worst)] if worst else answer.cards
    return Answer(answer.sentence, cards, (*answer.warnings, critical) if critical else answer.warnings)


def result_answer(result: Result, instance: Instance) -> Answer:
    """Where the instance has events, it leads with the survival on fresh storms."""
    survival, fresh, target = result.survival, fresh_sentence(result, instance), target_of(result)
    answer = _stored_answer(result, instance) if target is None else _target_answer(result, target, instance)
    if fresh is None:
        return answer
    label, defeats = "Survival on fresh storms", None if survival is None else defeats_sentence(survival, instance)
    untested = Card(label, "Not tested", "The run stopped before any was drawn", "warn")
    card = survival_card(survival, label) if survival is not None and survival.count else untested
    parts = (fresh, once_in(survival, instance), answer.sentence)
    return Answer(" ".join(filter(None, parts)), [card, *answer.cards], tuple(filter(None, [defeats])))


def _target_answer(result: Result, survival: Survival, instance: Instance) -> Answer:
    verdict, target = target_verdict(result, survival, instance), target_share(survival)
    if result.design is None:
        value = "Out of reach" if result.status == "infeasible" else "No design yet"
        return Answer(verdict, [Card("Target", value, f"To survive {target} of all storms", "bad")])
    cards = [Card("Cost", money(result.cost), design_summary(result.design))]
    if result.status == "unproven":
        cards.append(Card("Target", "Not shown", f"To survive {target} of all storms", "bad"))
    else:
        cards.append(_gap_card(result, instance))
    return Answer(f"{verdict} The design costs {money(result.cost)}.", cards)


def _stored_answer(result: Result, instance: Instance) -> Answer:
    stop = f" The run was stopped {STOPS[result.stopped_by]}." if result.stopped_by else ""
    storms = counted(len(instance.scenarios), "stored scenario" if instance.events else "scenario")
    if not instance.scenarios and instance.events:
        return Answer(NOTHING_SOUGHT, [])
    if not instance.scenarios:
        card = Card("Answer", "Nothing tested", "No claim is made about any storm", "warn")
        return Answer(_as_sentence(NOTHING_TESTED), [card])
    if result.status == "infeasible":
        failing = sum(scenario.shortfall is not None for scenario in result.scenarios)
        cards = [Card("Answer", "No design works", f"Proven {bound_terms(result.study, instance)}", "bad")]
        if failing:
            cards.append(
                Card("Scenarios that fail", f"{failing} of {len(instance.scenarios)}", "With everything allowed built")
            )
        allowed = choices(result.study, instance)
        return Answer(f"No design {allowed} meets the service levels in every scenario.{stop}", cards)
    if result.design is None:
        cards = [
            Card("Answer", "No design yet", "This does not show that none exists", "warn"),
            Card("Proven bound", money(result.bound), f"No design costs less {bound_terms(result.study, instance)}"),
        ]
        return Answer(f"No design was found.{stop}", cards)
    count, verdict = len(purchases(result.design, instance)), _ac_card(result)
    if count:
        noun = "upgrade" if count == len(list(result.design)) else "purchase"
        sentence = f"With {counted(count, noun)} costing {money(result.cost)}, the grid meets its service levels"
    else:
        sentence = "With no upgrade, the grid meets its service levels"
    sentence += f" in all {storms}" if len(instance.scenarios) > 1 else f" in {storms}"
    if verdict.tone == "good":
        sentence += ", under exact AC power flow."
    else:
        sentence += f" in the {MODELS[result.study.model]}. It has not been shown to do so under exact AC power flow."
    cards = [Card("Cost", money(result.cost), design_summary(result.design)), _gap_card(result, instance), verdict]
    return Answer(sentence + stop, cards)


def _as_sentence(message: str) -> str:
    return f"{message[0].upper()}{message[1:].replace('`', '')}."


def _gap_card(result: Result, instance: Instance) -> Card:
    bound, kind = bound_sentence(result, instance), "proven" if target_of(result) is None else "statistical"
    closed = result.status == "optimal" or (result.gap or 0.0) <= result.study.gap
    lead = f"Optimal to within {100 * result.study.gap:g}%" if closed else "A cheaper design may exist"
    return Card(f"Gap to the {kind} bound", percent(result.gap), f"{lead}. {bound}", "good" if closed else "warn")


def _ac_card(result: Result) -> Card:
    label, count, certification = "Exact AC verdict", len(result.scenarios), result.certification
    if not any(scenario.ac_checked for scenario in result.scenarios):
        return Card(label, "Not checked", "The run made no AC check", "warn")
    met, faults = ac_tally(result.scenarios)
    if met == count:
        note = f"{met} of {counted(count, 'scenario')} with a verified operating point that meets every service level"
        if certification is not None and (added := (result.cost or 0.0) - certification.model_cost) > 0:
            note += f"; certifying added {money(added)}"
        return Card(label, "Works" if certification is None else "Certified", note, "good")
    parts = faults if certification is None else [f"{met} of {count} work", *faults]
    if certification is None:
        return Card(label, f"{met} of {count} work", "; ".join(parts), "warn")
    return Card(label, "Not certified", "; ".join(parts), "bad")


def evaluation_answer(evaluation: Evaluation, instance: Instance) -> Answer:
    """Drawn storms lead with the survival, and stored ones with the loss where there is one."""
    survival, losses, study = evaluation.survival, evaluation.losses, evaluation.study
    cost = Card("Cost of the design", money(evaluation.cost), design_summary(evaluation.design))
    parts, cautions = [loss_sentence(losses, instance)] if losses else [], []
    if evaluation.stopped_by:
        done, planned = (survival.count, survival.planned) if survival else (0, None)
        whole = f" of {planned or len(instance.scenarios):,}" * bool(planned or not was_drawn(evaluation))
        cautions.append(f"The run was stopped {STOPS[evaluation.stopped_by]}, after {done:,}{whole}.")
    if evaluation.own_scenarios and (survival or losses):
        cautions.append(_as_sentence(own_scenarios_caveat(evaluation.own_scenarios, with_losses=losses is not None)))
    if survival is None:
        parts.append(f"No scenario was evaluated{' against the service levels' * bool(losses)}.")
        return Answer(" ".join(parts + cautions), [cost])
    physics = "exact AC power flow" if study.ac == "check" else f"the {MODELS[study.model]} alone"
    subject = "against the service levels, which a plan does not aim at, the design" if losses else "the design"
    parts.insert(0 if was_drawn(evaluation) else len(parts), capital(survival_sentence(survival, physics, subject)))
    cards = [survival_card(survival, "Share survived"), failure_card(survival, study.model), cost]
    return Answer(" ".join(parts + cautions), cards, tuple(filter(None, [defeats_sentence(survival, instance)])))


def sweep_answer(sweep: Sweep) -> Answer:
    rows = sweep.rows
    tally = status_tally(rows)
    settled = sum(row.status in ("optimal", "infeasible") for row in rows)
    cards = [Card("Studies settled", f"{settled} of {len(rows)}", tally, "good" if settled == len(rows) else "warn")]
    for name, key in (
        ("Largest understatement by the linear model", "zeta"),
        ("Largest saving found from devices", "psi"),
    ):
        if measured := [row for row in rows if getattr(row, key) is not None]:
            row = max(measured, key=lambda row: getattr(row, key).pct)
            metric = getattr(row, key)
            doubt = f"; not settled: {metric_text(metric)}" if is_open(metric.gap) else ""
            terms = "; ".join(f"{axis}: {value}" for axis, value in cell_axes([row.cell], plain=True)[0].items())
            cards.append(Card(name, f"{metric.pct:z.1f}%", f"{terms}{doubt}", "warn" if doubt else "plain"))
    costs = [row.outcome.cost for row in rows if row.outcome is not None and row.outcome.cost is not None]
    if not costs:
        return Answer("No study of this sweep has a design.", cards)
    span = money(costs[0]) if min(costs) == max(costs) else f"from {money(min(costs))} to {money(max(costs))}"
    return Answer(
        f"The {counted(len(costs), 'design')} found in this sweep cost{'s' * (len(costs) == 1)} {span}.", cards
    )
