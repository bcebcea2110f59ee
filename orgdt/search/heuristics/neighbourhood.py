"""Designs near the incumbent: most of its upgrades are kept, and the rest are open."""

import numpy as np

from orgdt.arrays import Floats
from orgdt.search.heuristics.estimating import EstimatingSeparator
from orgdt.search.master.space import DesignSpace, Fixings
from orgdt.search.master.tree import Tree


def shaken(space: DesignSpace, best: Floats, random: np.random.Generator, share_open: float, barring: bool) -> Fixings:
    """About `share_open` of the upgrades to lines are left open, and all generation. `barring` rules one out."""
    form, fixings = space.form, space.all_free()
    owned = np.flatnonzero((best > 0.5) & form.integer & (form.lower == 0) & ~space.of_kinds(("generation",)))
    fixings[owned[random.random(len(owned)) > share_open]] = 1
    if barring and form.cost[owned].any():  # a dear one more often
        fixings[random.choice(owned, p=form.cost[owned] / form.cost[owned].sum())] = 0
    return fixings


def explore(separator: EstimatingSeparator, fixings: Fixings, nodes: int, failures: int) -> bool:
    """A small tree within `fixings`. True if it was searched to the end."""
    tree, separator.failures = Tree(separator, fixings), 0
    while not tree.exhausted and tree.nodes < nodes and separator.failures < failures:
        tree.step()
    return tree.exhausted
