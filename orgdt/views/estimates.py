"""An evaluation's loss on fresh storms, beside the loss with no upgrades."""

from orgdt.grid.benefits import defaults_used
from orgdt.grid.evaluation import Losses
from orgdt.grid.instance import Instance
from orgdt.grid.loss_estimates import Estimate
from orgdt.grid.risk import Risk
from orgdt.io.text import counted
from orgdt.views.wording import STOPS, assuming, lost_load_price, rounded_money


def interval_text(estimate: Estimate) -> str | None:
    if estimate.low is None or estimate.high is None:
        return None
    return f"{rounded_money(estimate.low)} to {rounded_money(estimate.high)}"


def with_interval(value: float, low: float | None, high: float | None) -> str:
    return f"{rounded_money(value)} ({interval_text(Estimate(value=value, low=low, high=high)) or 'no interval'})"


def loss_defaults(losses: Losses | None, instance: Instance) -> str | None:
    """As `defaults_used`. Drawn storms have the rates and durations of their events."""
    return defaults_used(instance, over_events=losses is not None and losses.tested is not None)


def loss_sentence(losses: Losses, instance: Instance) -> str:
    if not losses.estimates:
        return "The run stopped too soon to estimate any loss."
    first, count = losses.estimates[0], losses.count
    interval = interval_text(first.loss)
    doubt = f"{100 * losses.confidence:g}% interval {interval}" if interval else "these storms give no interval"
    storms = counted(count, "scenario" if losses.tested is None else "fresh storm")
    words = (
        f"On {storms}, the design's {Risk.of(first.risk).meaning} is "
        f"{rounded_money(first.loss.value)} ({doubt}), against {rounded_money(first.baseline.value)} with no upgrades"
    )
    words = f"{assuming(words, loss_defaults(losses, instance))}. Lost load is valued at {lost_load_price(instance)}."
    if losses.stopped_by:
        whole = f" of the {len(instance.scenarios):,}" * (losses.tested is None)
        words += f" The search for losses was stopped {STOPS[losses.stopped_by]}, with a random {count:,}{whole}."
    return words
