"""An estimate of the loss that the transport model misses, and of what would change it. It proves nothing.

The quick flow's multipliers say what each line, barrier, device and generator is worth. What the transport model
already credits them with is taken off, so that the estimate can be added to that model's own loss at any design.
"""

import numpy as np

from orgdt import tuning
from orgdt.arrays import Ints
from orgdt.checks.cut import Cut
from orgdt.checks.estimates.cures import at_substations
from orgdt.checks.operating.trial import Trial
from orgdt.checks.transport.model import Transport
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
    worth[layout.run] = network.thawing_gain(gains.price.real * state.lit)
    for_sale = np.zeros(layout.size, dtype=bool)
    for_sale[changeable] = flat[changeable] < 1
    devices = [(layout.shift, gains.shift)]
    # On a large grid each switching step costs a whole flow, whereas phase shifters are set within one.
    if network.bus_count <= tuning.MEDIUM_GRID or not for_sale[layout.shift].any():
        devices += [(layout.open, gains.toggle * state.on), (layout.compensate, gains.compensate)]
    for part, gain in devices:
        best = np.argsort(-gain * for_sale[part], kind="stable")[: tuning.LOSS_DEVICES]
        worth[part.start + best] = gain[best] * for_sale[part][best]
    worth[layout.shift] *= tuning.SHIFTER_SHARE

    weights, entries = np.zeros(layout.size), changeable[worth[changeable] > tuning.LEAST_RELIEF * excess]
    weights[entries] = worth[entries]
    # The transport model gains only from an edge that crosses its minimum cut, and from no switch or phase shifter.
    crossing = np.zeros(layout.size, dtype=bool)
    crossing[layout.close] = crossing[layout.compensate] = scarcity[network.from_bus] != scarcity[network.to_bus]
    crossing[layout.close] |= state.on
    crossing[layout.sites] = True
    entries = entries[crossing[entries]]
    for block in np.array_split(entries, 1 + len(entries) // tuning.FLOWS_AT_ONCE):
        changed = np.tile(flat, (len(block), 1))
        changed[np.arange(len(block)), block] = 1 - flat[block]
        weights[block] = worth[block] - np.abs(transport.least_loss(changed)[0] - carried)
    # No multiplier shows what a device that is in use is worth. They are taken to share a part of the excess.
    in_use = np.zeros(layout.size, dtype=bool)
    in_use[layout.open], in_use[layout.compensate] = state.opened(network), state.compensated
    in_use[layout.shift] = trial.flow.freedom.may_shift & state.on
    held = changeable[in_use[changeable] & (flat[changeable] >= 1)]
    weights[held] = tuning.DEVICE_RENT * excess / max(len(held), 1)
    weights = np.where(flat < 1, np.minimum(weights, excess), weights)
    weights[layout.capacity] = (gains.capacity - scarcity) * state.lit * unflooded
    weights[layout.capacity] *= weights[layout.capacity] > tuning.NEGLIGIBLE_GAIN
    weights = np.maximum(weights, 0)
    return Cut(weights, excess + float(weights @ flat), layout)
