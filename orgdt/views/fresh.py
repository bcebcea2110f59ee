"""What a plan over events has shown on storms that its search never saw."""

from orgdt.grid.loss_estimates import LEAST_STORMS, LEAST_UNUSUAL
from orgdt.grid.plan import FRESH_CONFIDENCE, FRESH_PRECISION, Fresh
from orgdt.io.text import counted
from orgdt.views.estimates import with_interval
from orgdt.views.points import Points
from orgdt.views.wording import STOPS, joined

INTERVAL = f"{FRESH_CONFIDENCE:.0%} interval"
EVENTS_NOTE = (
    "The events that cost the baseline most come first, and one that was not drawn is not listed. Each event's figures "
    "rest on its own storms alone, so they need not add up to the plan's."
)
_PRECISION = f"±{FRESH_PRECISION:.0%}"


def loss_text(fresh: Fresh) -> str:
    return with_interval(fresh.loss, fresh.low, fresh.high)


def avoided_text(fresh: Fresh) -> str:
    return with_interval(fresh.avoided, fresh.avoided_low, fresh.avoided_high)


def sample_note(points: Points) -> str | None:
    if (draws := points.plan.study.events) is None:
        return None
    instance = points.study.instance
    return (
        f"The search used {counted(draws.sample, 'storm')} from {counted(len(instance.events), 'event')} (seed "
        f"{draws.seed}), drawn most where the loss varies most and weighted by their rates. Alike storms are merged, "
        f"which leaves {counted(len(instance.scenarios), 'scenario')}. Each bound, gap, status and order to build in "
        "holds only for that sample."
    )


def fresh_note(points: Points) -> str | None:
    """How the test ended, where it reached its precision."""
    if (fresh := points[0].fresh) is None or fresh_warning(points):
        return None
    known = f", and each loss avoided is known to {_PRECISION}" * any(map(points.is_new, range(1, len(points))))
    return f"Every point was tested under exact AC on the same {counted(fresh.tested, 'fresh storm')}{known}."


def fresh_warning(points: Points) -> str | None:
    """How it ended, where it fell short."""
    plan, fresh = points.plan, points[0].fresh
    if plan.study.events is None:
        return None
    stopped = plan.fresh_stopped_by and f"was stopped {STOPS[plan.fresh_stopped_by]}"
    if fresh is None:
        return (
            f"The run {stopped or 'ended'} before fresh storms could give any figure. The benefits are those of the "
            "search's own sample, and tend to be too high."
        )
    loose = [
        f"{_margin(one)} for {points.budget(number)}"
        for number, point in enumerate(plan.points)
        if (one := point.fresh) and one.margin > FRESH_PRECISION and points.is_new(number)
    ]
    if not loose:
        return None
    return (
        f"The test {stopped or 'reached its cap'} after {counted(fresh.tested, 'fresh storm')}, before each loss "
        f"avoided was known to {_PRECISION}: it has {joined(loose)}."
    )


def _margin(fresh: Fresh) -> str:
    if fresh.avoided_low is None:
        return "no interval"
    return f"±{100 * fresh.margin:.1f}%" if fresh.margin < 1 else "more than ±100%"


def interval_note(points: Points) -> str | None:
    if points[0].fresh is None:
        return None
    note = (
        "Each fresh loss is that of a verified exact AC operating point; better operation may lower it, with a design "
        f"or without. Each {INTERVAL} allows only for the luck of the draw. It takes the events' rates, "
        "chances and durations as right, and cannot allow for rare storms far worse than any drawn."
    )
    if guessed := points[0].fresh.guessed:
        note += (
            f" The figures are the linear flow's mean over {guessed:,} more storms, corrected by its mean error on the "
            "verified ones, and the intervals allow for both."
        )
    if any(one.fresh and None in (one.fresh.low, one.fresh.avoided_low) for one in points.plan.points):
        note += (
            f" An interval needs {LEAST_STORMS} storms of like weight, and {LEAST_UNUSUAL} in which the figure differs "
            "from the usual one; a figure that has none is not certain."
        )
    return note
