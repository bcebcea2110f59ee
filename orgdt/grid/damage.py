"""What storms do to a grid, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.kinds import GUARDS

DESTROYED = 255  # a stress that no grade meets


@dataclass(frozen=True, eq=False)
class Damage:
    """Of one scenario, or of many with a row for each.

    An asset survives if the strength of its guard is at least its stress. That is a line's weakest grade that outlasts
    the storm, from 1; the depth of the water that reaches a substation; or 1 at a plant that freezes.
    """

    stress: dict[str, Floats]  # by kind of guard, and then by asset of `Study.guarded`; zero where it is not hit
    opens: Bools  # by line: it may be opened without a switch, since it was damaged or the water reached an end
    conditions: Bools  # the code of its `Conditions`

    @classmethod
    def stack(cls, rows: Sequence["Damage"], like: "Damage") -> "Damage":
        """`like` gives the shapes, in case there are no rows."""

        def table(parts: list[np.ndarray], empty: np.ndarray) -> np.ndarray:
            return np.array(parts, dtype=empty.dtype).reshape(len(rows), len(empty))

        return cls(
            {kind: table([one.stress[kind] for one in rows], like.stress[kind]) for kind in GUARDS},
            table([one.opens for one in rows], like.opens),
            table([one.conditions for one in rows], like.conditions),
        )

    def __getitem__(self, scenario: int) -> "Damage":
        stress = {kind: rows[scenario] for kind, rows in self.stress.items()}
        return Damage(stress, self.opens[scenario], self.conditions[scenario])

    def __len__(self) -> int:
        return len(self.opens)

    def with_lines(self, lines: Ints, needs: np.ndarray) -> "Damage":
        """Of one scenario, with these lines damaged too."""
        stress, opens = self.stress["harden"].copy(), self.opens.copy()
        stress[lines], opens[lines] = needs, True
        return replace(self, stress=self.stress | {"harden": stress}, opens=opens)

    @property
    def damaged(self) -> Bools:
        """By line; the destroyed ones too."""
        return self.stress["harden"] > 0

    def exposed(self, kind: str) -> Bools:
        """By asset: a guard of this kind could save it in one of these scenarios."""
        stress = self.stress[kind]
        return np.asarray(((stress > 0) & ((stress < DESTROYED) | (kind != "harden"))).any(axis=0))

    @property
    def extent(self) -> Floats:
        """How many lines, substations and plants are hit."""
        return np.asarray(sum((stress > 0).sum(axis=-1) for stress in self.stress.values()), dtype=float)
