"""A design's survival, with its confidence, and what still defeats it. It serves any run that has a `Survival`."""

import math

from orgdt.grid.instance import Instance
from orgdt.grid.study import Model
from orgdt.grid.survival import Survival
from orgdt.io.text import counted
from orgdt.views.hazards import survival_by_hazard
from orgdt.views.names import called
from orgdt.views.wording import MODELS, Card, joined

CULPRITS_NOTE = (
    "A line is listed where storms that put it out defeat the design more often than other storms of the same events "
    "do. That is an association, and no proof that upgrading it would help."
)

_MOST_NAMED = 3


def least_share(share: float) -> str:
    """Rounded down, so that a lower limit stays one, and only a design that survives all reads 100%."""
    digits = 1 if share < 0.99 or share == 1 else 2 if share < 0.999 else 3
    return f"{math.floor(100 * 10**digits * share + 1e-9) / 10**digits:.{digits}f}%"


def confidence_level(survival: Survival) -> str:
    return f"{100 * survival.confidence:g}% confidence"


def survival_sentence(survival: Survival, physics: str, subject: str = "the design") -> str:
    """`physics` follows "under". It begins in lower case."""
    if survival.seed is None:
        return f"{subject} survives {survival.passed:,} of {counted(survival.count, 'scenario')} under {physics}."
    return (
        f"{subject} survives at least {least_share(survival.low)} of the storms that these events bring, with "
        f"{confidence_level(survival)}. It passed {survival.passed:,} of "
        f"{counted(survival.count, 'fresh storm')} under {physics}."
    )


def survival_card(survival: Survival, label: str) -> Card:
    tone, share = survival.passed == survival.count, least_share(survival.passed / survival.count)
    if survival.seed is None:
        interval = f"{confidence_level(survival)} interval {survival.low:.1%} to {survival.high:.1%}"
        return Card(label, share, f"Of {counted(survival.count, 'scenario')}; {interval}", "good" if tone else "warn")
    note = (
        f"With {confidence_level(survival)}. It passed {share} of {survival.count:,}, drawn with seed {survival.seed}"
    )
    tone = tone if survival.target is None else survival.low >= survival.target
    return Card(label, f"At least {least_share(survival.low)}", note, "good" if tone else "warn")


def failure_card(survival: Survival, model: Model) -> Card:
    note = f"Proven in the {MODELS[model]}"
    if survival.not_shown:
        note += f"; another {survival.not_shown:,} neither failed nor were shown to work"
    label = "Scenarios that fail" if survival.seed is None else "Storms that fail"
    return Card(label, f"{survival.failed:,} of {survival.count:,}", note, "bad" if survival.failed else "plain")


def defeats_sentence(survival: Survival, instance: Instance) -> str | None:
    """The events, and the lines that go with defeat beyond luck."""
    events = [one for one in survival.events if one.passed < one.tested]
    if not events:
        return None
    named = [f"“{one.event}” ({one.tested - one.passed:,} of {one.tested:,} storms)" for one in events[:_MOST_NAMED]]
    named += [counted(len(events) - len(named), "more event")] * (len(events) > len(named))
    words = f"It is still defeated by {joined(named)}."
    if hazards := survival_by_hazard(survival, instance):
        tallies = (f"{tested - passed:,} of {tested:,} ({hazard})" for hazard, (tested, passed) in hazards.items())
        words += f" By hazard, the storms not survived are {joined(tallies)}."
    if lines := [called(instance, "line", one.line, noun=False) for one in survival.lines if one.clear][:_MOST_NAMED]:
        return f"{words} Defeat goes most with the loss of line{'s' * (len(lines) > 1)} {joined(lines)}."
    return f"{words} No line's loss goes with defeat more than luck would explain."


def survival_note(survival: Survival) -> str:
    """What its limits rest on."""
    if survival.seed is None:
        return (
            "The confidence interval of the share survived is Clopper and Pearson's. It holds for storms drawn as "
            "these were, provided that they were not used to choose the design."
        )
    return (
        "Each limit on the survival is one-sided, and allows only for the luck of the draw. It takes the events, their "
        "rates and their chances of damage as right. A storm that is not shown to work counts against the design."
    )
