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


def loss_sentence(losses: Losses, instance: Instance) -> str:
    if not losses.estimates:
        return "The run stopped too soon to estimate any loss."
    first, count = losses.estimates[0], len(losses.scenarios)
    interval = interval_text(first.loss)
    doubt = f"{100 * losses.confidence:g}% interval {interval}" if interval else "these storms give no interval"
    words = (
        f"On {counted(count, 'scenario')}, the design's {Risk.of(first.risk).meaning} is "
        f"{rounded_money(first.loss.value)} ({doubt}), against {rounded_money(first.baseline.value)} with no upgrades"
    )
    words = f"{assuming(words, defaults_used(instance))}. Lost load is valued at {lost_load_price(instance)}."
    if losses.stopped_by:
        words += (
            f" The search for losses was stopped {STOPS[losses.stopped_by]}, with a random {count:,} of the "
            f"{len(instance.scenarios):,}."
        )
    return words
