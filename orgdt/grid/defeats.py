"""Which events, and which damaged lines, defeat a design."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.design import Design
from orgdt.grid.drawing import Stream
from orgdt.grid.study import Study
from orgdt.grid.survival import Culprit, EventTally

_MOST_LINES, _FALSE_ALARMS = 10, 0.05


def defeats(
    study: Study, design: Design, stream: Stream, passes: Iterable[bool]
) -> tuple[tuple[EventTally, ...], tuple[Culprit, ...]]:
    """`passes` are the verdicts of the stream's first storms, which are drawn again.

    Each line is compared within its events. Otherwise every line of the strongest hurricane would seem guilty.
    """
    instance, passed = stream.hazard.instance, np.fromiter(passes, dtype=bool)
    exists, hardened = ~study.network.candidate | study.line_mask(design.build), study.strength(design, "harden")
    by_event = defaultdict(list)
    for storm in stream.draw(range(len(passed))):
        by_event[storm.event].append(storm.number)
    out, lost, by_chance = np.zeros((3, len(instance.lines)))
    for numbers in by_event.values():
        rate = 1 - passed[numbers].mean()
        for storm in stream.draw(numbers):
            lines = storm.lines_out(hardened)
            out[lines] += 1
            lost[lines] += not passed[storm.number]
            by_chance[lines] += rate
    tallies = [
        EventTally(event=instance.events[event].id, tested=len(numbers), passed=int(passed[numbers].sum()))
        for event, numbers in sorted(by_event.items())
    ]
    tallies.sort(key=lambda one: one.passed - one.tested)
    return tuple(tallies), _culprits(study, exists & (out > 0), out, lost, by_chance)


def _culprits(study: Study, seen: Bools, out: Floats, lost: Floats, by_chance: Floats) -> tuple[Culprit, ...]:
    """The binomial tail overstates what luck can do here (Hoeffding, 1956 and 1963), so `clear` errs towards no."""
    from scipy.special import betainc

    lines = np.flatnonzero(seen & (lost > by_chance + 1e-6))
    luck = betainc(lost[lines], out[lines] - lost[lines] + 1, np.minimum(by_chance[lines] / out[lines], 1))
    ranked = sorted(zip(luck, -lost[lines], lines, strict=True))[:_MOST_LINES]
    return tuple(
        Culprit(
            line=study.instance.lines[line].id,
            out=int(out[line]),
            defeats=int(lost[line]),
            by_chance=round(float(by_chance[line]), 2),
            clear=bool(chance * seen.sum() < _FALSE_ALARMS),
        )
        for chance, _, line in ranked
    )
