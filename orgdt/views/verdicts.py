"""Whether a scenario works, and by how much it falls short."""

from collections.abc import Sequence

from orgdt.grid.evaluation import ScenarioEvaluation
from orgdt.grid.instance import Instance
from orgdt.grid.result import AcFigures, ScenarioResult, Shortfall
from orgdt.io.text import counted
from orgdt.views.names import called
from orgdt.views.wording import Tone, megawatts

_MOST_NAMED = 3  # zones, and buses
_LEAST_SHOWN_MW = 0.005


def _missed(shortfall: Shortfall) -> str:
    """Such as "2.1 MW and 0.40 MVAr of critical load"."""
    groups = []
    for group in ("critical", "other"):
        amounts = {unit: getattr(shortfall, f"{group}_{unit.lower()}") for unit in ("MW", "MVAr")}
        if parts := [megawatts(amount, unit) for unit, amount in amounts.items() if amount >= _LEAST_SHOWN_MW]:
            groups.append(f"{' and '.join(parts)} of {group} load")
    return "; ".join(groups)


def _shortfall_text(short: AcFigures | ScenarioResult, instance: Instance) -> str:
    """The whole system's, and then those of the worst zones and buses."""
    zones = sorted(short.zone_shortfall.items(), key=lambda zone: -zone[1].total)
    buses = sorted(short.bus_shortfall.items(), key=lambda bus: -bus[1])
    places = {
        "zone": [f"{missed} in zone {name}" for name, one in zones if (missed := _missed(one))],
        "bus": [f"{megawatts(mw)} at {called(instance, 'bus', name)}" for name, mw in buses if mw >= _LEAST_SHOWN_MW],
    }
    for noun, listed in places.items():
        if (more := len(listed) - _MOST_NAMED) > 0:
            listed[_MOST_NAMED:] = [f"and {'in' if noun == 'zone' else 'at'} {counted(more, f'more {noun}')}"]
    if (whole := _missed(short.shortfall) if short.shortfall else "") and any(places.values()):
        whole += " in the whole system"
    return "; ".join(filter(None, (whole, *places["zone"], *places["bus"]))) or "less than 0.01 MW"


def shown_shortfall(scenario: ScenarioResult) -> AcFigures | ScenarioResult | None:
    """What holds it: the AC point, as for the load lost, and else the scenario, whose shortfall is the model's."""
    if (point := scenario.ac_figures) is not None and not point.meets_service:
        return point
    return None if scenario.shortfall is None else scenario


def total_shortfall(scenario: ScenarioResult) -> float:
    """Of `shown_shortfall`, in MW and MVAr alike."""
    shown = shown_shortfall(scenario)
    return 0.0 if shown is None else shown.total_shortfall


def scenario_verdict(scenario: ScenarioResult, instance: Instance) -> tuple[Tone, str]:
    """A local AC solve that falls short proves nothing, so only the model's shortfall is called a failure."""
    point = scenario.ac_figures
    if scenario.shortfall is not None and (shown := shown_shortfall(scenario)):
        whose = "," if point is None or point.meets_service else "; the AC point found is"
        return "bad", f"Fails in the model{whose} short by {_shortfall_text(shown, instance)}"
    if isinstance(scenario, ScenarioEvaluation) and scenario.verdict == "fail":
        return "bad", "Fails: it cannot be operated"
    if point is not None and point.meets_service:
        return "good", "Works under exact AC"
    if point is not None:
        short = _shortfall_text(point, instance)
        return "warn", f"Not shown to work: the AC point found is short by {short}"
    if isinstance(scenario, ScenarioEvaluation) and scenario.verdict == "pass":
        return "plain", "Passes the model; not checked under AC"
    if not scenario.ac_checked:
        return "plain", f"Not checked under AC: {scenario.ac_reason}"
    return "warn", f"No AC point: {scenario.ac_reason}"


def ac_tally(scenarios: Sequence[ScenarioResult]) -> tuple[int, list[str]]:
    """How many work under exact AC, and what became of the rest."""
    points = [point for scenario in scenarios if (point := scenario.ac_figures) is not None]
    met, unchecked = sum(point.meets_service for point in points), sum(not one.ac_checked for one in scenarios)
    faults = []
    short = [point for point in points if not point.meets_service]
    places = {
        "zones": any(one.zone_shortfall for one in short),
        "single buses": any(one.bus_shortfall for one in short),
    }
    if included := " and ".join(name for name, missed in places.items() if missed):
        worst = max(point.total_shortfall for point in points)
        faults.append(f"{len(points) - met} short, by at most {megawatts(worst, 'MW and MVAr')}, {included} included")
    elif met < len(points):
        worst = max(max(point.shed_pct.critical, point.shed_pct.other) for point in points)
        faults.append(f"{len(points) - met} short, by at most {worst:.2f}% of a group's demand")
    if pointless := len(scenarios) - len(points) - unchecked:
        faults.append(f"{pointless} without an operating point")
    if unchecked:
        faults.append(f"{unchecked} not checked, because the run stopped")
    return met, faults
