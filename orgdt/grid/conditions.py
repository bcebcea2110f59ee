"""The load and the plants that a storm leaves. Storms that differ in them are operated on different networks."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.instance import Event, Instance, Scenario


@dataclass(frozen=True)
class Conditions:
    load_factor: float = 1.0
    outages: tuple[tuple[int, float, float], ...] = ()  # a bus's place, the MW that are out, and those that freeze

    @classmethod
    def of(cls, instance: Instance, storm: Scenario | Event) -> "Conditions":
        out, frozen = storm.out_mw, storm.frozen_mw
        outages = ((instance.bus_index[bus], out.get(bus, 0.0), frozen.get(bus, 0.0)) for bus in out | frozen)
        return cls(storm.load_factor, tuple(sorted(one for one in outages if any(one[1:]))))


USUAL = Conditions()


def code_of(number: int, count: int) -> Bools:
    """One of `count` conditions, as its binary digits and then their opposites.

    Any other's code has a 1 where this has a 0. So a freedom that holds the code is never taken to have as much as
    one under other conditions, and neither an operation nor a cut can cross between them.
    """
    digits = (number >> np.arange((count - 1).bit_length())) % 2 == 1
    return np.append(digits, ~digits)


def number_of(code: Bools | Floats) -> int:
    return sum(1 << place for place in range(len(code) // 2) if code[place] > 0.5)
