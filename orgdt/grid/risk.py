"""The measures of risk that a plan can minimise."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from orgdt.arrays import Floats
from orgdt.errors import InputError


@dataclass(frozen=True)
class Risk:
    """`expected` is in dollars a year, and the others in dollars a storm."""

    kind: Literal["expected", "worst", "cvar"]
    level: float = 0.0  # for `cvar`: the share of storms, the mildest first, that is left out

    @classmethod
    def of(cls, text: str) -> "Risk":
        name, colon, level = str(text).strip().lower().partition(":")
        if name == "expected" and not colon:
            return cls("expected")
        if name == "worst" and not colon:
            return cls("worst")
        if name != "cvar":
            raise InputError(f"unknown risk {text!r}; choose expected, worst or cvar:A, such as cvar:0.9")
        try:
            share = float(level)
        except ValueError:
            share = math.nan
        if not 0 <= share < 1:
            raise InputError(
                f"the risk {text!r} needs a level of at least 0 and less than 1, such as cvar:0.9 for the worst tenth "
                "of the storms"
            )
        return cls("cvar", share)

    def check_for_events(self) -> None:
        if self.kind == "worst":
            raise InputError(
                "the worst loss has no meaning over events, since a worse storm can always be drawn; choose the risk "
                "expected or cvar:A"
            )

    def __str__(self) -> str:
        return f"cvar:{self.level!r}" if self.kind == "cvar" else self.kind

    @property
    def meaning(self) -> str:
        return {
            "expected": "expected loss a year",
            "worst": "loss in the worst storm",
            "cvar": f"mean loss in the worst {100 * (1 - self.level):.6g}% of storms",
        }[self.kind]

    def measure(self, losses: ArrayLike, per_year: ArrayLike) -> float:
        return float(self.measures(np.asarray(losses, dtype=float)[None], np.asarray(per_year, dtype=float))[0])

    def measures(self, losses: Floats, per_year: Floats) -> Floats:
        """For each row of `losses`."""
        if self.kind != "cvar":
            return np.asarray(losses @ per_year if self.kind == "expected" else losses.max(axis=1, initial=0))
        order, tail = np.argsort(-losses, kind="stable"), (1 - self.level) * per_year.sum()
        counted = np.diff(np.minimum(np.cumsum(per_year[order], axis=1), tail), prepend=0)
        return np.asarray((counted * np.take_along_axis(losses, order, 1)).sum(axis=1) / tail)
