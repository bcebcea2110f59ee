"""The conditions under which a page's claims hold, in words that stand beside them."""

from collections.abc import Sequence

from orgdt.grid.design import Upgrade
from orgdt.grid.evaluation import EvaluationSettings
from orgdt.grid.instance import Instance
from orgdt.grid.kinds import KINDS
from orgdt.grid.plan import PlanSettings
from orgdt.grid.result import Settings
from orgdt.grid.sweep import SweepRow
from orgdt.io.text import counted, listing
from orgdt.views.purchases import purchases, upgrade_place, upgrade_title
from orgdt.views.sweeps import cell_axes
from orgdt.views.wording import MODELS, capital, joined, kinds_in_prose

_MODEL_LIMITS = {
    "qc": "What is impossible in it is impossible under exact AC power flow too.",
    "dc": "It ignores voltage and reactive power, so its findings prove nothing about exact AC power flow.",
}


def _kinds(settings: Settings, instance: Instance) -> tuple[list[str], list[str]]:
    """Of the kinds that the instance prices, those that the study allowed and those that it left out."""
    offered = [name for name, kind in KINDS.items() if any(kind.prices(instance, one) for one in kind.assets(instance))]
    return [one for one in offered if one in settings.upgrades], [
        one for one in offered if one not in settings.upgrades
    ]


def choices(settings: Settings, instance: Instance) -> str:
    """Ends "No design ...", such as "with only hardening (1 of the 6 kinds of upgrade on offer)"."""
    allowed, left_out = _kinds(settings, instance)
    if not allowed:
        return "without upgrades"
    if left_out:
        share = f"{len(allowed)} of the {len(allowed) + len(left_out)} kinds of upgrade on offer"
        words = f"with only {kinds_in_prose(allowed)} ({share})"
    else:
        words = f"with {kinds_in_prose(allowed)} (all that is on offer)"
    fixed = {"committed": len(list(settings.committed)), "ruled out": len(settings.ruled_out)}
    terms = joined(f"{counted(count, 'upgrade')} {state}" for state, count in fixed.items() if count)
    return f"{words}, given {terms}" if terms else words


def bound_terms(settings: Settings, instance: Instance) -> str:
    """Ends "No design costs less ..."."""
    count = len(instance.scenarios)
    storms = "this scenario" if count == 1 else f"these {count:,} scenarios"
    if isinstance(settings, PlanSettings) and settings.events is not None:
        storms = f"the search's sample of {settings.events.sample:,} storms"
    return (
        f"{choices(settings, instance)}, for {storms}, in the {MODELS[settings.model]} "
        f"at an angle limit of {settings.angle_limit_deg:g}° and a load scale of {settings.load_scale:g}"
    )


def study_conditions(
    settings: Settings | EvaluationSettings, instance: Instance, scenarios: int | None
) -> dict[str, str]:
    """`scenarios` is how many the claims cover, or None where they cover the instance's events."""
    storms = (
        f"those of the {counted(len(instance.events), 'event')}"
        if scenarios is None
        else f"the {counted(scenarios, 'scenario')}"
    )
    conditions = {}
    if isinstance(settings, Settings):
        allowed, left_out = _kinds(settings, instance)
        conditions["Upgrades allowed"] = f"{capital(kinds_in_prose(allowed)) or 'None'}."
        if left_out:
            conditions["On offer, but left out"] = (
                f"{capital(kinds_in_prose(left_out))}. They may give a better answer."
            )
        if committed := purchases(settings.committed, instance):
            conditions["Committed"] = listing(f"{one.title} ({one.where})" for one in committed)
        if settings.ruled_out:
            conditions["Ruled out"] = listing(_ruled_out(one, instance) for one in settings.ruled_out)
    factors = [one.load_factor for one in (instance.events if scenarios is None else instance.scenarios)]
    own = ""
    if set(factors) - {1.0}:
        span = " to ".join(dict.fromkeys(f"{factor:g}" for factor in (min(factors), max(factors))))
        own = f" Each storm multiplies it again, by its own factor of {span}, and its shares are of that load."
    return {
        **conditions,
        "Storms": f"Only {storms} here. Other storms may do worse.",
        "Model": f"The {MODELS[settings.model]}. {_MODEL_LIMITS[settings.model]}",
        "Angle limit": f"{settings.angle_limit_deg:g}° across any line.",
        "Load scale": f"{settings.load_scale:g}, by which every load in the instance is multiplied.{own}",
    }


def sweep_conditions(rows: Sequence[SweepRow]) -> dict[str, str]:
    shared, varied = cell_axes([row.cell for row in rows], plain=True)
    conditions = {
        **shared,
        **{axis: f"By study: {'; '.join(dict.fromkeys(values))}" for axis, values in varied.items()},
    }
    return {**conditions, "Storms": "Only the scenarios of each study's instance. Other storms may do worse."}


def _ruled_out(upgrade: Upgrade, instance: Instance) -> str:
    """One with no size is ruled out in every size, as generation always is."""
    kind = KINDS[upgrade.kind]
    title = upgrade_title(upgrade, instance) if upgrade.size and kind.size != "mw" else kind.title
    return f"{title} ({upgrade_place(upgrade, instance)})"
