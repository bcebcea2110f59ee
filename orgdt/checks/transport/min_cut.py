"""Minimum cuts of many copies of one graph at once. It knows no power systems."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from orgdt.arrays import Bools, Floats, Ints

_LARGEST = 2**29  # SciPy's flows are 32-bit integers, and a residual can be twice a capacity


def short_side(start: Ints, end: Ints, capacity: Floats, lack: Floats) -> Bools:
    """By copy and node, the least set whose `lack` most exceeds the `capacity` of the edges across its border.

    Edges carry either way, and a negative lack is a supply.
    """
    copies, count = lack.shape
    total = float(np.maximum(lack, 0).sum())
    if total <= 0:
        return np.zeros(lack.shape, dtype=bool)
    offsets, nodes, source, sink = np.arange(copies)[:, None] * count, np.arange(lack.size), lack.size, lack.size + 1
    start, end, short = (start + offsets).ravel(), (end + offsets).ravel(), lack.ravel() > 0
    tails = np.concatenate((start, end, np.where(short, nodes, source)))
    heads = np.concatenate((end, start, np.where(short, sink, nodes)))
    sizes = np.concatenate((capacity, capacity, np.abs(lack)), axis=None) * (_LARGEST / total)
    graph = csr_array((sizes, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1))
    graph.data = np.minimum(graph.data, _LARGEST).astype(np.int32)
    residual = graph - maximum_flow(graph, source, sink).flow
    residual.eliminate_zeros()
    inside = np.zeros(sink + 1, dtype=bool)
    inside[breadth_first_order(residual.T, sink, return_predecessors=False)] = True
    return inside[: lack.size].reshape(lack.shape)
