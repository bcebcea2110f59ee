"""Whether a scenario works, and by how much it falls short."""

from collections.abc import Mapping, Sequence

from orgdt.grid.evaluation import ScenarioEvaluation
from orgdt.grid.result import ScenarioResult, Shortfall
from orgdt.io.text import counted
from orgdt.views.wording import Tone, megawatts

_MOST_ZONES_NAMED = 3
_LEAST_SHOWN_MW = 0.005


def _missed(shortfall: Shortfall) -> str:
    """Such as "2.1 MW and 0.40 MVAr of critical load"."""
    groups = []
    for group in ("critical", "other"):
        amounts = {unit: getattr(shortfall, f"{group}_{unit.lower()}") for unit in ("MW", "MVAr")}
        if parts := [megawatts(amount, unit) for unit, amount in amounts.items() if amount >= _LEAST_SHOWN_MW]:
            groups.append(f"{' and '.join(parts)} of {group} load")
    return "; ".join(groups)


def shortfall_text(shortfall: Shortfall, zones: Mapping[str, Shortfall]) -> str:
    """The whole system's, and then those of the worst zones."""
    worst_first = sorted(zones.items(), key=lambda zone: -zone[1].total)
    of_zones = [f"{missed} in zone {name}" for name, short in worst_first if (missed := _missed(short))]
    if (more := len(of_zones) - _MOST_ZONES_NAMED) > 0:
        of_zones[_MOST_ZONES_NAMED:] = [f"and in {counted(more, 'more zone')}"]
    if (whole := _missed(shortfall)) and of_zones:
        whole += " in the whole system"
    return "; ".join(filter(None, (whole, *of_zones))) or "less than 0.01 MW"


def shown_shortfall(scenario: ScenarioResult) -> tuple[Shortfall, Mapping[str, Shortfall]] | None:
    """The whole system's and the zones'. It is the AC point's, as the load lost is, and else the model's."""
    if (point := scenario.ac_figures) is not None and not point.meets_service:
        return point.shortfall, point.zone_shortfall
    return None if scenario.shortfall is None else (scenario.shortfall, scenario.zone_shortfall)


def total_shortfall(scenario: ScenarioResult) -> float:
    """Of `shown_shortfall`, in MW and MVAr alike."""
    shown = shown_shortfall(scenario)
    return 0.0 if shown is None else sum(one.total for one in (shown[0], *shown[1].values()))


def scenario_verdict(scenario: ScenarioResult) -> tuple[Tone, str]:
    """A local AC solve that falls short proves nothing, so only the model's shortfall is called a failure."""
    point = scenario.ac_figures
    if scenario.shortfall is not None and (shown := shown_shortfall(scenario)):
        whose = "," if point is None or point.meets_service else "; the AC point found is"
        return "bad", f"Fails in the model{whose} short by {shortfall_text(*shown)}"
    if isinstance(scenario, ScenarioEvaluation) and scenario.verdict == "fail":
        return "bad", "Fails: it cannot be operated"
    if point is not None and point.meets_service:
        return "good", "Works under exact AC"
    if point is not None:
        short = shortfall_text(point.shortfall, point.zone_shortfall)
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
    if any(point.zone_shortfall for point in points if not point.meets_service):
        worst = max(point.total_shortfall for point in points)
        faults.append(f"{len(points) - met} short, by at most {megawatts(worst, 'MW and MVAr')}, zones included")
    elif met < len(points):
        worst = max(max(point.shed_pct.critical, point.shed_pct.other) for point in points)
        faults.append(f"{len(points) - met} short, by at most {worst:.2f}% of a group's demand")
    if pointless := len(scenarios) - len(points) - unchecked:
        faults.append(f"{pointless} without an operating point")
    if unchecked:
        faults.append(f"{unchecked} not checked, because the run stopped")
    return met, faults
