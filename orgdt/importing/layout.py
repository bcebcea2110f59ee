"""Positions for buses that have none, such that distances on the map follow distances along the lines."""

import math

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from orgdt.arrays import Floats, Ints

# Kamada-Kawai weighs every pair of buses, so a larger island keeps its first guess.
MOST_FOR_KAMADA_KAWAI = 150
_MOST_ISLANDS_REFINED = 10
_PIVOTS = 50
_SLACK = 0.01  # of the island's diameter


def lay_out(known: Floats, lengths: dict[tuple[int, int], float]) -> Floats:
    """Fills the rows of `known` that are NaN. `lengths` holds one positive length for each joined pair of buses."""
    positions, count = known.copy(), len(known)
    ends = np.array(list(lengths), dtype=np.int32).reshape(-1, 2)
    graph = sparse.csr_array((list(lengths.values()), (ends[:, 0], ends[:, 1])), shape=(count, count), dtype=float)
    graph = graph + graph.T
    _, island_of = csgraph.connected_components(graph, directed=False)
    placed = ~np.isnan(known[:, 0])
    anchored = np.isin(island_of, island_of[placed])
    if (free := np.flatnonzero(anchored & ~placed)).size:
        positions[free] = _between_neighbours(graph, free, np.nan_to_num(known))

    order = np.argsort(island_of, kind="stable")
    islands = [
        buses for buses in np.split(order, np.flatnonzero(np.diff(island_of[order])) + 1) if not anchored[buses[0]]
    ]
    islands.sort(key=len, reverse=True)
    if islands and not placed.any():
        largest = islands.pop(0)
        positions[largest] = _island(graph, largest, refine=True)
    # The other islands go in columns to the east, as their true places are unknown.
    (_, south), (east, north) = np.nanmin(positions, axis=0), np.nanmax(positions, axis=0)
    gap = float(np.median(graph.data)) if graph.nnz else 1.0
    height = max(north - south, gap * math.sqrt(len(islands)))
    left, bottom = east + gap, south
    for rank, buses in enumerate(islands):
        shape = _island(graph, buses, refine=rank < _MOST_ISLANDS_REFINED)
        positions[buses] = shape - shape.min(axis=0) + (left, bottom)
        east, bottom = max(east, positions[buses, 0].max()), positions[buses, 1].max() + gap
        if bottom > south + height:
            left, bottom = east + gap, south
    return positions


def _between_neighbours(graph: sparse.csr_array, free: Ints, known: Floats) -> Floats:
    """Each free bus sits at the mean of its neighbours, the nearer ones weighing more."""
    pull = graph.copy()
    pull.data = 1 / pull.data
    laplacian = sparse.csr_array(csgraph.laplacian(pull))
    return np.reshape(spsolve(laplacian[free][:, free].tocsc(), pull[free] @ known), (-1, 2))


def _island(whole: sparse.csr_array, buses: Ints, *, refine: bool) -> Floats:
    if len(buses) == 1:
        return np.zeros((1, 2))
    graph = whole[buses][:, buses]
    pivots, distances = _far_apart(graph)
    positions = _pivot_scaling(distances)
    if refine and 2 < len(buses) <= MOST_FOR_KAMADA_KAWAI:
        # The nudge parts buses that start at one point, or all on one line.
        turns = np.arange(len(buses))
        start = positions / np.abs(positions).max() + 1e-3 * np.column_stack([np.cos(turns), np.sin(turns)])
        # Very short lines make the problem stiff, and tens of times slower.
        paths = csgraph.dijkstra(graph)
        paths[paths > 0] += _SLACK * paths.max()
        scaled = {bus: dict(enumerate(row)) for bus, row in enumerate((2 * paths / paths.max()).tolist())}
        found = nx.kamada_kawai_layout(nx.empty_graph(len(buses)), dist=scaled, pos=dict(enumerate(start)))
        positions = np.array([found[bus] for bus in range(len(buses))])
    drawn = np.linalg.norm(positions[pivots, None] - positions[None], axis=2)
    return (positions - positions.mean(axis=0)) * (drawn * distances).sum() / (drawn * drawn).sum()


def _far_apart(graph: sparse.csr_array) -> tuple[list[int], Floats]:
    """Buses spread over an island, and the distance from each to every bus."""
    pivots, rows = [0], [csgraph.dijkstra(graph, indices=0)]
    nearest = rows[0]
    while len(pivots) < min(_PIVOTS, graph.shape[0]):
        pivots.append(int(nearest.argmax()))
        rows.append(csgraph.dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return pivots, np.array(rows)


def _pivot_scaling(distances: Floats) -> Floats:
    """Brandes and Pich's pivot multidimensional scaling, up to a scale."""
    squares = distances.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    positions = vectors[:, :2] * np.sqrt(values[:2])
    return positions * np.where(positions[0] > 0, -1, 1)  # the signs of singular vectors vary between machines
