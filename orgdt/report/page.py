"""A page, and what its template shows of each of its subjects."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from orgdt.errors import InputError
from orgdt.grid.design import Design, Upgrade, offered_upgrades
from orgdt.grid.evaluation import Evaluation, Losses
from orgdt.grid.instance import Instance
from orgdt.grid.plan import Plan
from orgdt.grid.result import Result
from orgdt.grid.sweep import Sweep
from orgdt.io.files import PathLike
from orgdt.io.result_file import read_result
from orgdt.io.text import counted, listing
from orgdt.report import charts
from orgdt.report.assumptions import Assumptions
from orgdt.report.defeats import defeat_tables
from orgdt.report.document import Store, render
from orgdt.report.estimates import event_loss_table, hazard_loss_table, loss_table
from orgdt.report.listing import Listing
from orgdt.report.plans.part import plan_part
from orgdt.report.restoration import evaluation_restoration
from orgdt.report.sections import Sections, scope
from orgdt.report.sweep_charts import sweep_charts
from orgdt.report.tables import sweep_table
from orgdt.views import answers
from orgdt.views.conditions import study_conditions, sweep_conditions
from orgdt.views.points import Points
from orgdt.views.storms import DesignView
from orgdt.views.survival import survival_card, survival_note
from orgdt.views.targets import TARGET_NOTE
from orgdt.views.wording import money

logger = logging.getLogger(__name__)


class Page:
    """Make and render it inside `house_style`."""

    def __init__(
        self,
        plan: Plan | None,
        result: Result | None,
        evaluation: Evaluation | None,
        sweep: Sweep | None,
        sweep_folder: PathLike | None,
    ) -> None:
        self.store = Store()
        self._names: list[str] = []
        self._parts = {
            "plan": plan and self._plan(plan),
            "result": result and self._result(result, evaluation),
            "evaluation": evaluation and self._evaluation(evaluation, plan or result),
            "sweep": sweep and self._sweep(sweep, sweep_folder),
        }

    def html(self, title: str | None) -> str:
        template = "plan.html" if self._parts["plan"] else "page.html"
        return render(template, self.store, **self._parts, title=title or self._names[0])

    def _plan(self, plan: Plan) -> dict[str, Any]:
        points = Points.of(plan)
        self.store.scripts.add("plan.js")
        self._names.append(name := points.study.instance.name)
        settings = {"Instance": name, "Search": _search_facts(plan), "Run": _run_facts(plan)}
        return {**plan_part(self.store, points), "settings": settings}

    def _result(self, result: Result, evaluation: Evaluation | None) -> dict[str, Any]:
        view, settings, keep = DesignView.of(result), result.study, self.store.keep
        sections, instance, survival, drawn = Sections(self.store, view), view.instance, result.survival, view.telling
        self._names.append(instance.name)
        answer = answers.with_outages(answers.result_answer(result, instance), view)
        if evaluation is not None and evaluation.survival is not None and _same_design(result, evaluation):
            answer.cards.append(survival_card(evaluation.survival, "Survived in the evaluation"))
        return {
            "answer": answer,
            "scope": scope(instance, drawn),
            "conditions": study_conditions(settings, instance, None if drawn else len(instance.scenarios)),
            "assumptions": [Assumptions.of(instance, view.study.offers, drawn)],
            "defeats": defeat_tables(survival, view, "map") if survival and result.design is not None else [],
            "survival_note": survival and " ".join((survival_note(survival), TARGET_NOTE * drawn)),
            "drawn": drawn,
            "design": sections.design(result),
            "scenarios": sections.scenarios(),
            "all_built": result.status == "infeasible",
            "supply": sections.supply(),
            "charts": keep(
                charts.cost_by_kind(result.design or Design(), instance), charts.search_history(result, instance)
            ),
            "settings": {
                "Instance": instance.name,
                **sections.service_levels(),
                "Search": _search_facts(result),
                "Run": _run_facts(result),
            },
        }

    def _evaluation(self, evaluation: Evaluation, lead: Plan | Result | None) -> dict[str, Any]:
        """`lead` comes before it on the page."""
        view, keep = DesignView.of(evaluation), self.store.keep
        sections, instance = Sections(self.store, view), view.instance
        self._names.append(instance.name)
        same = isinstance(lead, Result) and _same_design(lead, evaluation)
        survival, losses, drawn = evaluation.survival, evaluation.losses, view.telling
        prefix = "evaluation-" if lead and not same else ""  # of the design's map
        return {
            "answer": answers.with_outages(answers.evaluation_answer(evaluation, instance), view),
            "scope": scope(instance, drawn),
            "conditions": study_conditions(evaluation.study, instance, None if drawn else len(evaluation.scenarios)),
            "assumptions": [Assumptions.of(instance, view.design, drawn)],
            "design": None if same else sections.design(evaluation, prefix),
            "losses": _loss_tables(losses, view) if losses else [],
            "defeats": defeat_tables(survival, view, f"{prefix}map") if survival else [],
            "survival_note": survival and survival_note(survival),
            "drawn": drawn,
            "design_name": _design_name(evaluation, lead),
            "charts": [] if drawn else keep(charts.failure_sizes(evaluation), charts.lost_load(view)),
            "scenarios": sections.scenarios("evaluation-"),
            "supply": sections.supply("evaluation-"),
            "restoration": evaluation_restoration(self.store, evaluation, instance),
            "settings": {"Instance": instance.name, **sections.service_levels(), "Run": _run_facts(evaluation)},
        }

    def _sweep(self, sweep: Sweep, folder: PathLike | None) -> dict[str, Any]:
        rows = sweep.rows
        instances = {
            name: _sweep_instance(sweep, name, folder) for name in dict.fromkeys(row.cell.instance for row in rows)
        }
        kinds = {kind for row in rows for kind in row.cell.upgrades}
        self._names.append(listing(instances) or "Sweep")
        return {
            "answer": answers.sweep_answer(sweep),
            "scope": f"{counted(len(rows), 'run')} on {counted(len(instances), 'instance')}",
            "conditions": sweep_conditions(rows),
            "assumptions": [Assumptions.of(one, _offers(one, kinds)) for one in instances.values() if one is not None],
            "unknown": listing(name for name, instance in instances.items() if instance is None),
            "plots": self.store.keep(*sweep_charts(rows, on_page=True)),
            "table": sweep_table(sweep),
        }


def _loss_tables(losses: Losses, view: DesignView) -> list[Listing | None]:
    instance = view.instance
    return [loss_table(losses, instance), hazard_loss_table(losses, view.hazards), event_loss_table(losses, instance)]


def _offers(instance: Instance, kinds: set[str]) -> list[Upgrade]:
    return [one for one in offered_upgrades(instance) if one.kind in kinds]


def _sweep_instance(sweep: Sweep, name: str, folder: PathLike | None) -> Instance | None:
    """The copy in one of its results, under the name that the sweep gives it."""
    for row in sweep.rows:
        if folder is not None and row.cell.instance == name and row.result_file is not None:
            try:
                instance = read_result(Path(folder) / row.result_file).instance
            except InputError as error:
                logger.debug("no assumptions from %s", error)
            else:
                return instance and replace(instance, name=name)
    return None


def _same_design(result: Result, evaluation: Evaluation) -> bool:
    return result.design is not None and set(result.design) == set(evaluation.design)


def _design_name(evaluation: Evaluation, lead: Plan | Result | None) -> str:
    if isinstance(lead, Plan):
        for year, point in enumerate(lead.points):
            if set(point.design) == set(evaluation.design):
                if lead.study.yearly and year:
                    return f"the design of year {year}"
                return f"the design for a budget of {money(point.budget)}"
    return "the design" if isinstance(lead, Result) and _same_design(lead, evaluation) else "another design"


def _search_facts(subject: Plan | Result) -> str:
    return f"Method {subject.study.method}, to a gap of {100 * subject.study.gap:g}%"


def _run_facts(subject: Plan | Result | Evaluation) -> str:
    settings = subject.study
    solvers = " and ".join(filter(None, (settings.solver, settings.ac_solver)))
    return f"{subject.seconds:,.1f} s on {solvers}" + (
        f", orgdt {settings.orgdt_version}" if settings.orgdt_version else ""
    )
