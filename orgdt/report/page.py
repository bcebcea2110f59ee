"""Puts the page together from its template, its figures and the data for its script."""

import base64
import hashlib
import json
import zlib
from importlib import resources
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from orgdt.grid.design import Design
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.result import Result
from orgdt.grid.sweep import Sweep
from orgdt.io.sweep_file import sweep_csv
from orgdt.io.text import counted, listing
from orgdt.report import answers, charts, wording
from orgdt.report.canvas import MOST_ON_SMALL_MAP
from orgdt.report.drawing import Plot, as_svg
from orgdt.report.maps import design_map, scenario_map
from orgdt.report.states import Operated, State
from orgdt.report.sweep_charts import sweep_charts
from orgdt.report.upgrades import upgrade_rows, upgrades_csv
from orgdt.version import __version__

_MOST_SCENARIO_ROWS = 25
_MOST_SWEEP_ROWS = 500
_TONE_ORDER = ("bad", "warn", "plain", "good")


class Page:
    """Make and render it inside `house_style`."""

    def __init__(self, result: Result | None, evaluation: Evaluation | None, sweep: Sweep | None) -> None:
        self.plots: list[Plot] = []
        self.downloads: dict[str, str] = {}  # CSV text, by file name
        self._maps: dict[str, Any] = {}
        self._names: list[str] = []
        self._parts = {
            "result": result and self._result(result, evaluation),
            "evaluation": evaluation and self._evaluation(evaluation, result),
            "sweep": sweep and self._sweep(sweep),
        }

    def html(self, title: str | None) -> str:
        environment = jinja2.Environment(
            loader=jinja2.FunctionLoader(_asset),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters.update(money=wording.money, svg=lambda plot: Markup(as_svg(plot)))
        script = _asset("page.js")
        data = json.dumps({"maps": self._maps, "downloads": self.downloads}, separators=(",", ":"), allow_nan=False)
        return environment.get_template("page.html").render(
            **self._parts,
            title=title or self._names[0],
            version=__version__,
            style=Markup(_asset("page.css")),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            data=base64.b64encode(zlib.compress(data.encode(), 9)).decode(),
        )

    def _result(self, result: Result, evaluation: Evaluation | None) -> dict[str, Any]:
        operated, settings = Operated.of(result), result.study
        instance, design = operated.study.instance, result.design or Design()
        self._names.append(instance.name)
        constraints = {"Committed": tuple(settings.committed), "Ruled out": settings.ruled_out}
        answer = answers.result_answer(result, instance)
        if evaluation is not None and evaluation.survival is not None and _same_design(result, evaluation):
            answer.cards.append(answers.survival_card(evaluation.survival, "Survived in the evaluation"))
        return {
            "answer": answer,
            "scope": _scope(operated),
            "design": self._design(result, operated),
            "scenarios": self._scenarios("scenario", operated),
            "all_built": result.status == "infeasible",
            "served": self._keep(charts.load_served("served", operated)),
            "charts": self._keep_all(charts.cost_by_kind(design, instance), charts.search_history(result)),
            "settings": {
                **_study_facts(operated),
                "Upgrades on offer": ", ".join(wording.KINDS[kind] for kind in settings.upgrades) or "None",
                **{name: listing(f"{one.kind} {one.id}" for one in part) for name, part in constraints.items() if part},
                "Search": f"Method {settings.method}, to a gap of {100 * settings.gap:g}%",
                "Run": _run_facts(result),
            },
        }

    def _evaluation(self, evaluation: Evaluation, result: Result | None) -> dict[str, Any]:
        operated = Operated.of(evaluation)
        instance = operated.study.instance
        self._names.append(instance.name)
        same = result is not None and _same_design(result, evaluation)
        return {
            "answer": answers.evaluation_answer(evaluation, instance),
            "scope": _scope(operated),
            "design": None if same else self._design(evaluation, operated, "evaluation-" if result else ""),
            "other_design": result is not None and not same,
            "charts": self._keep_all(charts.failure_sizes(evaluation), charts.lost_load(evaluation, instance)),
            "scenarios": self._scenarios("evaluation-scenario", operated),
            "served": self._keep(charts.load_served("evaluation-served", operated)),
            "settings": {**_study_facts(operated), "Run": _run_facts(evaluation)},
        }

    def _sweep(self, sweep: Sweep) -> dict[str, Any]:
        rows = sweep.rows
        self._names.append(listing(dict.fromkeys(row.cell.instance for row in rows)) or "Sweep")
        self.downloads["sweep.csv"] = sweep_csv(sweep)
        shared, texts, figures = wording.sweep_columns(rows)
        return {
            "answer": answers.sweep_answer(sweep),
            "scope": " · ".join(f"{axis}: {value}" for axis, value in shared.items()),
            "plots": self._keep_all(*sweep_charts(rows)),
            "headers": [*texts, *figures],
            "text_columns": len(texts),
            "rows": list(zip(*texts.values(), *figures.values(), strict=True))[:_MOST_SWEEP_ROWS],
            "left_out": max(0, len(rows) - _MOST_SWEEP_ROWS),
        }

    def _design(self, subject: Result | Evaluation, operated: Operated, prefix: str = "") -> dict[str, Any]:
        instance = operated.study.instance
        rows, file = upgrade_rows(subject, instance), f"{prefix}upgrades.csv"
        plot, self._maps[f"{prefix}map"] = design_map(f"{prefix}map", operated, subject.design or Design())
        self.downloads[file] = upgrades_csv(rows, instance)
        return {
            "rows": rows,
            "file": file,
            "cost": subject.cost,
            "explained": any(row.why for row in rows),
            "unsettled": any(row.reason and row.reason.unsettled for row in rows),
            "map": self._keep(plot),
            "beside": len(instance.buses) <= MOST_ON_SMALL_MAP,
        }

    def _scenarios(self, name: str, operated: Operated) -> dict[str, Any] | None:
        states = operated.states
        if not states:
            return None
        worst_first = sorted(range(len(states)), key=lambda index: _severity(states[index]))
        plot, self._maps[name] = scenario_map(name, operated, worst_first[0])
        shown = worst_first[:_MOST_SCENARIO_ROWS] if len(states) > _MOST_SCENARIO_ROWS else range(len(states))
        return {
            "map": self._keep(plot),
            "first": worst_first[0],
            "rows": [_scenario_row(index, states[index]) for index in shown],
            "count": len(states),
            "beside": len(operated.study.instance.buses) <= MOST_ON_SMALL_MAP,
        }

    def _keep(self, plot: Plot | None) -> Plot | None:
        if plot is not None:
            self.plots.append(plot)
        return plot

    def _keep_all(self, *plots: Plot | None) -> list[Plot]:
        return [plot for plot in map(self._keep, plots) if plot is not None]


def _asset(name: str) -> str:
    return (resources.files("orgdt.report") / "assets" / name).read_text(encoding="utf-8")


def _same_design(result: Result, evaluation: Evaluation) -> bool:
    return result.design is not None and set(result.design) == set(evaluation.design)


def _scope(operated: Operated) -> str:
    study, instance = operated.study, operated.study.instance
    return " · ".join(
        [
            counted(len(instance.buses), "bus"),
            counted(int((~study.network.candidate).sum()), "line"),
            counted(len(instance.scenarios), "storm scenario"),
            f"{study.model} model",
            f"angle limit {study.angle_limit_deg:g}°",
            f"load scale {study.load_scale:g}",
        ]
    )


def _study_facts(operated: Operated) -> dict[str, str]:
    network, facts = operated.study.network, {"Instance": operated.study.instance.name}
    for name, (real, reactive) in (("Critical load", network.service[:2]), ("Other load", network.service[2:])):
        facts[name] = (
            f"{wording.megawatts(real.demand * network.base_mva)} at {counted(len(real.buses), 'bus')}. Every scenario "
            f"must serve {100 * real.share:g}% of the real and {100 * reactive.share:g}% of the reactive demand."
            if real.demand or reactive.demand
            else "None"
        )
    return {**facts, "Model": answers.MODELS[operated.study.model].replace("the", "The", 1)}


def _run_facts(subject: Result | Evaluation) -> str:
    settings = subject.study
    solvers = " and ".join(filter(None, (settings.solver, settings.ac_solver)))
    return f"{subject.seconds:,.1f} s on {solvers}" + (
        f", orgdt {settings.orgdt_version}" if settings.orgdt_version else ""
    )


def _severity(state: State) -> tuple[int, float, int]:
    """Sorts the worst first: by verdict, then by shortfall, then by damage."""
    scenario = state.scenario
    short = scenario.shortfall or (scenario.ac.shortfall if scenario.ac and not scenario.ac.meets_service else None)
    tone = wording.scenario_verdict(scenario)[0]
    return _TONE_ORDER.index(tone), -(short.total if short else 0.0), -int(state.out.sum() + state.held.sum())


def _scenario_row(index: int, state: State) -> dict[str, Any]:
    def known(values: Any) -> Any:
        return values[~np.isnan(values)]

    loading, voltage = known(state.loading_pct), known(state.voltage)
    tone, verdict = wording.scenario_verdict(state.scenario)
    figures = [
        *(int(mask.sum()) for mask in (state.out, state.held, state.opened, ~state.topology.lit)),
        *("-" if np.isnan(share) else f"{share:.2f}%" for share in state.served_pct[[0, 2]]),
        f"{loading.max():.0f}%" if loading.size else "-",
        f"{voltage.min():.3f}" if voltage.size else "-",
    ]
    return {"index": index, "id": state.scenario.id, "tone": tone, "verdict": verdict, "figures": figures}
