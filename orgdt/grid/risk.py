"""The measures of risk that a plan can minimise."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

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
        loss, rates = np.asarray(losses, dtype=float), np.asarray(per_year, dtype=float)
        if self.kind == "expected":
            return float(rates @ loss)
        if self.kind == "worst":
            return float(loss.max(initial=0))
        order, tail = np.argsort(-loss, kind="stable"), (1 - self.level) * rates.sum()
        counted = np.diff(np.minimum(np.cumsum(rates[order]), tail), prepend=0)
        return float(counted @ loss[order] / tail)
