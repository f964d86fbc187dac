"""Seeded LPs of any size, each feasible and bounded, with about the asked number of nonzeros.

Each generator returns the arguments of `LinearProgram`, and needs little more memory than they take.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp


class Arrays(NamedTuple):
    c: np.ndarray
    A: sp.csr_array | sp.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray

    @property
    def nbytes(self) -> int:
        matrix = self.A.data, self.A.indices, self.A.indptr
        return sum(array.nbytes for array in (self.c, *matrix, self.row_lower, self.row_upper))


def by_columns(values: np.ndarray, rows: np.ndarray, height: int) -> sp.csc_array:
    """A matrix whose columns have equally many entries, listed along the last axis. Nothing is copied."""
    starts = np.arange(0, rows.size + 1, rows.shape[-1], dtype=np.int32)
    return sp.csc_array((values.ravel(), rows.ravel(), starts), shape=(height, len(starts) - 1))


def transport(nonzeros: int, seed: int = 0) -> Arrays:
    """Ship from depots to four times as many shops, all scattered on a square, at least total distance."""
    rng = np.random.default_rng(seed)
    depots = max(1, round(math.sqrt(nonzeros / 8)))
    shops = max(1, round(nonzeros / 2 / depots))
    depot_at, shop_at = (rng.random(count) + 1j * rng.random(count) for count in (depots, shops))
    distance = np.empty((depots, shops))
    for depot, place in enumerate(depot_at):
        distance[depot] = abs(shop_at - place)
    demand, supply = rng.uniform(1, 10, shops), rng.uniform(1, 10, depots)
    supply *= 1.1 * demand.sum() / supply.sum()
    rows = np.empty((depots, shops, 2), dtype=np.int32)
    rows[..., 0], rows[..., 1] = np.arange(depots)[:, None], depots + np.arange(shops)
    A = by_columns(np.ones(rows.shape), rows, depots + shops)
    return Arrays(distance.ravel(), A, np.r_[np.full(depots, -np.inf), demand], np.r_[supply, demand])


def multicommodity_flow(nonzeros: int, seed: int = 0) -> Arrays:
    """Route commodities at least cost over shared arcs. A planted flow sets the demands and capacities."""
    rng = np.random.default_rng(seed)
    degree, commodities = 4, max(2, round(nonzeros ** (1 / 3) / 4))
    nodes = max(2, round(nonzeros / (3 * degree * commodities)))
    arcs = degree * nodes
    tail = np.repeat(np.arange(nodes), degree)
    head = (tail + (nodes ** rng.random(arcs)).astype(int)) % nodes  # near and far arcs, and no loops
    rows = np.empty((commodities, arcs, 3), dtype=np.int32)
    balance, load = np.empty((commodities, nodes)), np.zeros(arcs)
    for k in range(commodities):
        rows[k] = np.c_[k * nodes + tail, k * nodes + head, commodities * nodes + np.arange(arcs)]
        flow = rng.integers(1, 10, arcs) * (rng.random(arcs) < 0.1)
        balance[k] = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)
        load += flow
    cost = rng.uniform(0.8, 1.2, (commodities, arcs))
    cost *= rng.uniform(1, 10, arcs)
    A = by_columns(np.tile([1.0, -1.0, 1.0], commodities * arcs), rows, commodities * nodes + arcs)
    lower, upper = np.r_[balance.ravel(), np.full(arcs, -np.inf)], np.r_[balance.ravel(), load + 1]
    return Arrays(cost.ravel(), A, lower, upper)


def pagerank(nonzeros: int, seed: int = 0) -> Arrays:
    """Find x >= 0 of mean 1 with x >= 0.85 S x + 0.15, for the link matrix S of a graph with hubs."""
    rng = np.random.default_rng(seed)
    links, damping = 8, 0.85
    pages = max(1, round(nonzeros / (links + 2)))
    rows = np.empty((pages, links + 2), dtype=np.int32)
    for link in range(links):
        rows[:, link] = pages * rng.random(pages) ** 3
    rows[:, links], rows[:, links + 1] = np.arange(pages), pages
    A = by_columns(np.tile([*[-damping / links] * links, 1.0, 1.0], pages), rows, pages + 1)
    A.sum_duplicates()
    lower, upper = np.r_[np.full(pages, 1 - damping), pages], np.r_[np.full(pages, np.inf), pages]
    return Arrays(np.zeros(pages), A, lower, upper)


GENERATORS = {generator.__name__: generator for generator in (transport, multicommodity_flow, pagerank)}
