"""An estimate of the loss that the transport model misses, and of what would change it. It proves nothing.

The quick flow's multipliers say what each line, barrier, device and generator is worth. What the transport model
already credits them with is taken off, so that the estimate can be added to that model's own loss at any design.
"""

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.checks.cut import Cut
from orgdt.checks.estimates import at_substations
from orgdt.checks.transport import Transport
from orgdt.checks.trial import Trial
from orgdt.formulation.freedom import Layout, flatten


def excess_estimate(transport: Transport, trial: Trial, loss: float, changeable: Ints) -> Cut | None:
    """Its deficit at the trial's freedom is the excess of `loss`. None where there is too little to matter."""
    network, state, gains = transport.network, trial.topology, trial.gains
    layout, flat = Layout.of(network), flatten(trial.flow.freedom)
    (carried,), (scarcity,) = transport.least_loss(flat[None])
    if (excess := loss - carried) <= tuning.LEAST_LOSS + tuning.LEAST_EXCESS * loss or gains is None:
        return None

    # Whatever reaches a dark island is the transport model's to judge.
    lit_ends = state.lit[network.from_bus].astype(int) + state.lit[network.to_bus]
    by_line = np.where(state.on, gains.rent, np.maximum(gains.toggle, 0) * (lit_ends == 2))
    worth, unflooded = np.zeros(layout.size), trial.flow.freedom.unflooded(network)
    worth[layout.close] = by_line
    worth[layout.light] = network.by_substation(gains.surplus * state.lit) + at_substations(
        network, np.where(lit_ends == 1, gains.closing[0] * trial.flow.freedom.may_close, by_line)
    )
    for part, gain in ((layout.open, gains.toggle * state.on), (layout.compensate, gains.compensate)):
        worth[part] = _best_few(gain * (flat[part] < 1))
    worth[layout.shift] = _best_few(gains.shift * (flat[layout.shift] < 1))

    weights, entries = np.zeros(layout.size), changeable[worth[changeable] > tuning.NEGLIGIBLE_GAIN * excess]
    for block in np.array_split(entries, 1 + len(entries) // tuning.FLOWS_AT_ONCE):
        changed = np.tile(flat, (len(block), 1))
        changed[np.arange(len(block)), block] = 1 - flat[block]
        weights[block] = worth[block] - np.abs(transport.least_loss(changed)[0] - carried)
    weights = np.where(flat < 1, np.minimum(weights, excess), weights)
    weights[layout.capacity] = (gains.capacity - scarcity) * state.lit * unflooded
    weights[layout.capacity] *= weights[layout.capacity] > tuning.NEGLIGIBLE_GAIN
    weights = np.maximum(weights, 0)
    return Cut(weights, excess + float(weights @ flat), layout)


def _best_few(gains: Floats) -> Floats:
    """A device's gain soon runs out, which no multiplier shows."""
    kept = np.zeros_like(gains)
    best = np.argsort(-gains, kind="stable")[: tuning.DEVICES_CONSIDERED]
    kept[best] = gains[best]
    return kept
