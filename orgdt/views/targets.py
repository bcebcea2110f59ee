"""What a result says of its survival on fresh storms, and of the target that it was sought for."""

import math

from orgdt.grid.instance import Instance
from orgdt.grid.result import Result
from orgdt.grid.survival import Survival
from orgdt.io.text import counted
from orgdt.views.conditions import bound_terms, choices
from orgdt.views.survival import confidence_level, least_share, survival_sentence
from orgdt.views.wording import MODELS, STOPS, capital, money

TARGET_NOTE = (
    "The limit on the survival and the bound on the cost are statistical, and hold together with that confidence. The "
    "test stopped as soon as it had shown the target, so the share that passed may be a little above the true one."
)


def target_of(result: Result) -> Survival | None:
    """Its survival, if it was sought for a target."""
    return result.survival if result.survival is not None and result.survival.target is not None else None


def target_share(survival: Survival) -> str:
    return f"{100 * (survival.target or 0.0):.6g}%"


def physics_of(result: Result) -> str:
    """By which its fresh storms were judged. It follows "under"."""
    exact = result.study.model == "qc" or result.study.ac == "certify"
    return "exact AC power flow" if exact else f"the {MODELS['dc']} alone"


def fresh_sentence(result: Result, instance: Instance) -> str | None:
    """There is one wherever there is a design and the instance has events."""
    if result.design is None or not instance.events:
        return None
    if result.survival is None or not result.survival.count:
        return "The design has not been tested on fresh storms, so nothing is known of its survival."
    return capital(survival_sentence(result.survival, physics_of(result)))


def once_in(survival: Survival | None, instance: Instance) -> str | None:
    """The limit in years, where the events have rates of their own."""
    if survival is None or not survival.low or all(one.per_year is None for one in instance.events):
        return None
    years = 1 / ((1 - survival.low) * sum(map(instance.per_year, instance.events)))
    shown = f"{math.floor(years):,}" if years >= 10 else f"{math.floor(100 * years) / 100:g}"
    return f"That is a failure at most once in {shown} years, on average."


def target_verdict(result: Result, survival: Survival, instance: Instance) -> str:
    """Whole sentences."""
    target, stop = (
        target_share(survival),
        f" The run was stopped {STOPS[result.stopped_by]}." if result.stopped_by else "",
    )
    if result.status == "infeasible":
        return _out_of_reach(result, survival, instance) + stop
    if result.status == "no_design":
        return f"No design was found.{stop}"
    return f"The target of {target} is {'NOT shown' if result.status == 'unproven' else 'met'}.{stop}"


def bound_sentence(result: Result, instance: Instance) -> str:
    settings, least = result.study, money(result.bound)
    if (survival := target_of(result)) is None:
        return f"No design costs less than {least} {bound_terms(settings, instance)}."
    return (
        f"With {confidence_level(survival)}, no design that survives {target_share(survival)} costs less than {least} "
        f"{choices(settings, instance)}, in the {MODELS[settings.model]} at an angle limit of "
        f"{settings.angle_limit_deg:g}° and a load scale of {settings.load_scale:g}. This bound is statistical."
    )


def _out_of_reach(result: Result, survival: Survival, instance: Instance) -> str:
    allowed = choices(result.study, instance)
    if not survival.count:
        failing = counted(len(result.scenarios), "stored scenario")
        return f"No design {allowed} works: {failing} of no event must pass, and cannot even with everything bought."
    most = f"{math.ceil(1e4 * survival.high) / 100:g}%"
    return (
        f"No design {allowed} survives {target_share(survival)} of these events' storms. With everything bought, "
        f"{survival.passed:,} of {survival.count:,} fresh storms passed, so about {least_share(survival.share)} is the "
        f"most that can be reached; with {confidence_level(survival)}, it is no more than {most}."
    )
