"""A result, summed up for standard output."""

from collections import Counter
from dataclasses import replace

from rich.table import Table

from orgdt.cli.terminal import new_console, new_table
from orgdt.grid.instance import Instance
from orgdt.grid.result import FINDER_TITLES, NOTHING_SOUGHT, NOTHING_TESTED, Result, ScenarioResult
from orgdt.grid.survival import Survival
from orgdt.io.text import counted, listing
from orgdt.views.names import called
from orgdt.views.purchases import Purchase
from orgdt.views.storms import DesignView
from orgdt.views.supply import compares, critical_outages, knows_losses, supply_caveats, worst_first, worst_loss
from orgdt.views.survival import confidence_level, defeats_sentence
from orgdt.views.targets import fresh_sentence, once_in, target_of, target_verdict
from orgdt.views.upgrades import UpgradeRow, reasons_note, upgrade_rows
from orgdt.views.verdicts import ac_tally
from orgdt.views.wording import STOPS, capital, megawatts, money, percent

_MOST_SCENARIO_ROWS = 30


def print_summary(result: Result, instance: Instance) -> None:
    console, study = new_console(), result.study
    storms, target = f"{len(instance.scenarios)} scenarios", target_of(result)
    if target is not None:
        storms, instance = counted(len(instance.events), "event"), result.instance or instance
    console.print(
        f"{instance.name}: {study.model} model, {storms}, angle limit "
        f"{study.angle_limit_deg:g}°, load scale {study.load_scale:g}, upgrades: {', '.join(study.upgrades) or 'none'}"
    )
    facts, view = Table.grid(padding=(0, 2)), DesignView.of(replace(result, instance=instance))
    for row in _headlines(result, view) if target is None else _target_headlines(result, target, instance):
        facts.add_row(*row)
    sections: list[Table | str] = [facts]
    if result.design is not None and (instance.scenarios or any(result.design)):
        upgrades = upgrade_rows(result, view)
        sections.append(_design_table(upgrades) if upgrades else "No upgrade is needed.")
        sections += filter(None, [reasons_note(upgrades)])
        if any(scenario.ac_checked for scenario in result.scenarios):
            sections += [_scenario_table(view), *supply_caveats(view)]
    elif result.status == "infeasible" and (target is None or result.scenarios):
        sections += _infeasibility(result, instance)
    for section in sections:
        console.print()
        console.print(section)


def _meaning(result: Result) -> str:
    model, certification = result.study.model, result.certification
    optimal = f"optimal, to within {100 * result.study.gap:g}%"
    if certification is None:
        return {
            "optimal": f"{optimal}, under {model}",
            "feasible": f"feasible: it passes every scenario under {model}, but a cheaper design may exist",
            "infeasible": f"infeasible: under {model}, no design can meet the service levels",
            "no_design": "no design found",
        }[result.status]
    if not certification.certified:
        return f"NOT CERTIFIED: this design passes {model}, but none was shown to work under exact AC"
    return "certified under exact AC" + (
        f", and {optimal}" if result.status == "optimal" else "; a cheaper design may exist"
    )


def _target_headlines(result: Result, survival: Survival, instance: Instance) -> list[tuple[str, str]]:
    lead = {"optimal": f"optimal, to within {100 * result.study.gap:g}%"}.get(result.status, result.status)
    rows = [("Status", f"{lead.replace('_', ' ')}. {target_verdict(result, survival, instance)}")]
    rows += _survival_rows(result, instance)
    if result.cost is not None:
        rows.append(("Cost", money(result.cost)))
    if result.bound is not None:
        gap = "" if result.status == "unproven" or result.gap is None else f" (gap {percent(result.gap)})"
        meaning = f"statistical: it and the survival hold together with {confidence_level(survival)}"
        rows.append(("Bound", f"{money(result.bound)}{gap}, {meaning}"))
    return [*rows, ("Time", f"{result.seconds:.1f} s on {result.study.solver}, with seed {survival.seed}")]


def _survival_rows(result: Result, instance: Instance) -> list[tuple[str, str]]:
    if (fresh := fresh_sentence(result, instance)) is None:
        return []
    survival = result.survival
    advice = "To design for a share of them, give --survive." if target_of(result) is None else None
    rows = [("Survival", " ".join(filter(None, (fresh, once_in(survival, instance), advice))))]
    defeats = None if survival is None else defeats_sentence(survival, instance)
    return [*rows, ("Defeats", defeats)] if defeats else rows


def _headlines(result: Result, view: DesignView) -> list[tuple[str, str]]:
    tested = bool(view.instance.scenarios)
    untested = NOTHING_SOUGHT if view.instance.events else NOTHING_TESTED
    certification, meaning = result.certification, _meaning(result) if tested else untested
    rows = [("Status", meaning + (f" (stopped {STOPS[result.stopped_by]})" if result.stopped_by else ""))]
    rows += _survival_rows(result, view.instance)
    if result.cost is not None:
        rows.append(("Cost", money(result.cost)))
        if certification is not None and certification.model_cost < result.cost:
            rows[-1] = (
                "Cost",
                f"{money(result.cost)} ({money(certification.model_cost)} under {result.study.model} alone)",
            )
    if result.bound is not None:
        rows.append(("Bound", money(result.bound) + ("" if result.gap is None else f" (gap {percent(result.gap)})")))
    if result.design is not None and result.scenarios:
        rows.append(("AC check", _ac_verdict(result)))
        if worst := worst_loss(view):
            rows.append(("Most lost", ". ".join(worst)))
        if outages := critical_outages(view):
            rows.append(("Caution", outages))
    certifying = "" if certification is None else f", {certification.seconds:.1f} s of it to certify"
    return [*rows, ("Time", f"{result.seconds:.1f} s ({result.study.method} on {result.study.solver}){certifying}")]


def _ac_verdict(result: Result) -> str:
    if result.study.ac == "off":
        return "not asked for"
    if not any(scenario.ac_checked for scenario in result.scenarios):
        return f"not checked: {result.scenarios[0].ac_reason}"
    met, faults = ac_tally(result.scenarios)
    parts = [f"{met} of {len(result.scenarios)} scenarios meet every service level", *faults]
    finders = Counter(one.ac_figures.found_by for one in result.scenarios if one.ac_figures is not None)
    credits = [f"{finders[name]} by {title}" for name, title in FINDER_TITLES.items() if finders[name]]
    return "; ".join(parts) + (f" (points found: {', '.join(credits)})" if credits else "")


def _design_table(upgrades: list[UpgradeRow]) -> Table:
    table = new_table("Upgrade", "Where", "Cost", text_columns=2)
    explained, by_hazard = any(one.why for one in upgrades), upgrades[0].hazards is not None
    for header in ["Addresses"] * by_hazard + ["Why"] * explained:
        table.add_column(header, overflow="fold")
    for one in upgrades:
        words = [one.hazards or "-"] * by_hazard + [one.why] * explained
        table.add_row(one.purchase.first.kind, place_of(one.purchase), money(one.purchase.cost), *words)
    return table


def place_of(purchase: Purchase) -> str:
    """With its size."""
    size = f"{purchase.first.mw:.2f} MW{' more' * purchase.adds_to}" if purchase.first.mw else purchase.size
    return f"{purchase.where}{'; ' if purchase.project else ', '}{size}" if size else purchase.where


def _scenario_table(view: DesignView) -> Table:
    losses = ("Lost", "Critical lost", *["Without the design"] * compares(view)) if knows_losses(view) else ()
    table = new_table(
        capital(view.noun), "Under AC", "Dark buses", "Critical short", "Other short", *losses, text_columns=2
    )
    shown = view.storms
    if len(shown) > _MOST_SCENARIO_ROWS:
        ranked = (view.storms[index] for index in worst_first(view))
        shown = sorted(ranked, key=lambda storm: storm.verdict[0] == "good")[:_MOST_SCENARIO_ROWS]
        table.caption = f"and {len(view.storms) - len(shown):,} more, all in the result file"
    for storm in shown:
        assert storm.judged is not None
        point, lost, without = storm.judged.ac_figures, storm.lost, storm.lost_without
        shed = ("-", "-") if point is None else (f"{point.shed_pct.critical:.2f}%", f"{point.shed_pct.other:.2f}%")
        figures = ["-", "-"] if lost is None else [megawatts(lost.total_mw), megawatts(lost.critical_mw)]
        figures.append("-" if without is None else "about " * storm.without_estimated + megawatts(without.total_mw))
        dark = str((~storm.topology.lit).sum())
        table.add_row(storm.id, _verdict(storm.judged, view.instance), dark, *shed, *figures[: len(losses)])
    return table


def _verdict(scenario: ScenarioResult, instance: Instance) -> str:
    if (point := scenario.ac_figures) is None:
        return f"no point: {scenario.ac_reason}" if scenario.ac_checked else "not checked"
    if point.meets_service:
        return "works"
    places = [f"in zone {', '.join(point.zone_shortfall)}"] * bool(point.zone_shortfall)
    places += [f"at {listing(called(instance, 'bus', bus) for bus in point.bus_shortfall)}"] * bool(point.bus_shortfall)
    return f"short {' and '.join(places)}".strip()


def _infeasibility(result: Result, instance: Instance) -> list[Table | str]:
    table = new_table("Scenario", "Critical MW", "Critical MVAr", "Other MW", "Other MVAr")
    for scenario in result.scenarios:
        if scenario.shortfall is not None:
            zones = {f"{scenario.id}, zone {zone}": short for zone, short in scenario.zone_shortfall.items()}
            for name, shortfall in {scenario.id: scenario.shortfall, **zones}.items():
                table.add_row(name, *(f"{value:.2f}" for value in vars(shortfall).values()))
            for bus, mw in scenario.bus_shortfall.items():
                figures = [f"{mw:.2f}", "-", "-", "-"] if instance.bus(bus).critical else ["-", "-", f"{mw:.2f}", "-"]
                table.add_row(f"{scenario.id}, {called(instance, 'bus', bus)}", *figures)
    if not table.row_count:
        return ["The run stopped before it had measured the shortfalls."]
    return ["With everything built, these scenarios still fall short of the service levels by:", table]
