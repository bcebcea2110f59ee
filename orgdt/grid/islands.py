"""Connected parts of a network."""

import numpy as np

from orgdt.arrays import Bools, Ints
from orgdt.grid.per_unit import Network


def islands(bus_count: int, start: Ints, end: Ints) -> Ints:
    """A label for each bus, shared by those that the lines `start`-`end` connect."""
    # SciPy is slow to import, and the commands that only read files do without it.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(start)), (start, end)), shape=(bus_count, bus_count))
    labels: Ints = connected_components(graph, directed=False)[1]
    return labels


def islands_under(network: Network, on: Bools) -> Ints:
    return islands(network.bus_count, network.from_bus[on], network.to_bus[on])
