"""Designs near the incumbent: most of its upgrades are kept, and the rest are open."""

import numpy as np

from orgdt.arrays import Floats
from orgdt.search.master.space import DesignSpace, Fixings


def shaken(space: DesignSpace, best: Floats, random: np.random.Generator, share_open: float) -> Fixings:
    """About `share_open` of the upgrades to lines and barriers are open, and all generation. One is ruled out."""
    form, fixings = space.form, space.all_free()
    owned = np.flatnonzero((best > 0.5) & form.integer & (form.lower == 0) & ~space.of_kinds(("generation",)))
    fixings[owned[random.random(len(owned)) > share_open]] = 1
    if form.cost[owned].any():  # a dear one more often
        space.bar(fixings, int(random.choice(owned, p=form.cost[owned] / form.cost[owned].sum())))
    return fixings
