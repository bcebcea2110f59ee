"""Checks cuts against witnesses, and counts what fired.

ORGDT_CUT_DRAWS=20 draws twenty times as many grids.
"""

import os
from collections import Counter

from tests.cuts.witnesses import witness

DRAWS = int(os.environ.get("ORGDT_CUT_DRAWS", 1))
TOLERANCE = 1e-6
NEAR = 0.01  # a cut is tight where this much more need would remove the witness


def witnesses(count, sizes, model="qc"):
    """Every size meets each of the four kinds of grid."""
    return (witness(seed, sizes[seed // 4 % len(sizes)], model) for seed in range(count * DRAWS))


def spare(cut, known):
    """By how much the witness exceeds the cut's need, as a share of it."""
    return (cut.weights @ known.needs - cut.need) / max(cut.need, 0.01)


class Audit(Counter):
    def keeps(self, known, cut, family="cuts"):
        assert (cut.weights >= 0).all()
        self.slack(known, spare(cut, known), family)

    def separates(self, known, cut, freedom, family="cuts"):
        assert cut.weights @ freedom < cut.need, f"{family} miss their own freedom on seed {known.seed}"
        self.keeps(known, cut, family)

    def slack(self, known, slack, family):
        assert slack >= -TOLERANCE, f"{family} remove the witness of seed {known.seed}"
        self[family] += 1
        self[f"tight {family}"] += bool(slack < NEAR)

    def saw(self, **least):
        """Underscores stand for spaces. Ask for about half of the counts that `pytest -s` shows."""
        print({name: int(count) for name, count in self.items()})
        least = {name.replace("_", " "): count for name, count in least.items()}
        assert not {name: self[name] for name, count in least.items() if self[name] < count}
