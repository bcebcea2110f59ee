"""Pocket rows: what a set of nodes lacks, it must shed, make anew, or bring in across its border.

A node is a set of buses that has either a `need` or a `spare`. It sheds σ and has new capacity z. An arc is one
direction of a line that a design may add, and y = 1 says that power flows that way. For a set S and any T within it,

    σ(T) + z(S) + Σ min(capacity, d) y ≥ d        where d = need(T) − spare(S) − firm capacity into S

and the sum is over the arcs into S. With the whole capacities this is the balance of S, since the nodes outside T serve
no less than nothing. An arc with y = 1 and a capacity above d meets the row alone, so its capacity can be cut to d.
Since y ≤ 1, an arc can also be counted as firm. The row can then be rounded, as `Cut.rounded` does.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.cut import GRANTED, rounded_weights, rounding_divisors
from orgdt.grid.islands import islands
from orgdt.runtime.work import spend

_LEAST_DEFICIT, _LEAST_VIOLATION = 1e-4, 1e-4  # per unit


@dataclass(frozen=True, eq=False)
class MergedGrid:
    need: Floats  # by node
    spare: Floats
    firm: Floats  # node by node: the capacity between them under any design
    tail: Ints  # by arc
    head: Ints
    capacity: Floats

    @cached_property
    def _into_tail(self) -> Floats:
        return (self.tail[:, None] == np.arange(len(self.need))).astype(float)

    def grown_sets(self, short: Bools, y: Floats, random: np.random.Generator) -> Bools:
        """From nodes that are `short`, traces the supply back: each step takes in the neighbour that gives the most."""
        seeds = random.permutation(np.flatnonzero(short))
        count, used = min(tuning.POCKET_SEEDS, 2 * len(seeds)), np.flatnonzero(y > 0)
        inside = np.resize(seeds, count)[:, None] == np.arange(len(self.need))
        blurred = y[used] * random.uniform(1 - tuning.POCKET_NOISE, 1 + tuning.POCKET_NOISE, (count, len(used)))
        firmness, each, sets = random.uniform(0.3, 1.5, (count, 1)), np.arange(count), [inside]
        head, capacity, into_tail = self.head[used], self.capacity[used], self._into_tail[used]
        for _ in range(min(tuning.POCKET_STEPS, len(self.need) // 2)):
            need = (inside @ self.need)[:, None]
            given = (inside[:, head] * blurred * np.minimum(capacity, need)) @ into_tail + firmness * (
                inside @ self.firm
            )
            given *= ~inside * np.where(self.spare > need, 0.05, 1)  # a node that can meet it all ends the trail
            inside, best = inside.copy(), given.argmax(axis=1)
            inside[each, best] |= given[each, best] > 0
            sets.append(inside)
        return np.vstack(sets)

    def parts_of(self, inside: Bools, y: Floats) -> Bools:
        """The set itself, and each part of it that firm lines and arcs in use hold together."""
        start, end = np.nonzero((self.firm > 0) & inside & inside[:, None])
        used = inside[self.tail] & inside[self.head] & (y > 1e-3)
        label = islands(len(inside), np.append(start, self.tail[used]), np.append(end, self.head[used]))
        return np.vstack((inside, label == np.unique(label[inside])[:, None]))

    def violated_rows(self, sets: Bools, shed: Floats, new: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The most violated rows of the sets: a table of their coefficients on σ, z and y, and what each must reach."""
        keys = np.packbits(sets, axis=1)
        sets = sets[np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True)[1]]
        used, entering = np.flatnonzero(y > 0), sets[:, self.head] & ~sets[:, self.tail]
        spend(tuning.POCKET_WORK + tuning.POCKET_WORK_A_TERM * entering.size)
        granted = y > GRANTED
        sources = sets @ self.spare + ((sets @ self.firm) * ~sets).sum(axis=1) + entering @ (self.capacity * granted)
        capacity = entering * (self.capacity * ~granted)
        # A node that sheds more than the arcs leave unmet would only weaken the row.
        met = (
            np.minimum(capacity[:, used] / np.maximum(sets @ self.need - sources, _LEAST_DEFICIT)[:, None], 1) @ y[used]
        )
        counted = np.vstack((sets, sets & (shed < self.need * (1 - met[:, None]))))
        deficit = counted @ self.need - np.tile(sources, 2)
        kept = np.flatnonzero(deficit > _LEAST_DEFICIT)
        counted, deficit, which = counted[kept], deficit[kept], kept % len(sets)

        weights, others = (
            np.minimum(capacity[:, used][which] / deficit[:, None], 1),
            counted @ shed + (sets @ new)[which],
        )
        violation, divisor = deficit * (1 - weights @ y[used]) - others, np.ones(len(kept))
        for trial in rounding_divisors(weights, y[used]):
            rounded, scale = rounded_weights(weights, trial[:, None])
            trial_violation = deficit / scale[:, 0] * (1 - rounded @ y[used]) - others
            divisor = np.where(trial_violation > violation + 1e-6, trial, divisor)
            violation = np.maximum(violation, trial_violation)
        best = np.flatnonzero(violation > _LEAST_VIOLATION)
        best = best[np.argsort(-violation[best] / np.sqrt(deficit[best]), kind="stable")]
        best = best[np.sort(np.unique(violation[best].round(7), return_index=True)[1])][: tuning.POCKET_ROWS]
        weights = np.minimum(capacity[which[best]] / deficit[best, None], 1)
        rounded, scale = rounded_weights(weights, divisor[best, None])
        needs = deficit[best] / scale[:, 0]
        return np.hstack((counted[best], sets[which[best]], rounded * needs[:, None])), needs
