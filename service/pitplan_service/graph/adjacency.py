"""Arcs between nodes, and the same as adjacency lists that kernels can read."""

from typing import NamedTuple, Protocol

import numpy as np

from pitplan_service.arrays import Indices, Ints


class Precedence(Protocol):
    """Arc i says that node `later[i]` comes `lag[i]` periods or more after node `earlier[i]`."""

    @property
    def later(self) -> Ints: ...

    @property
    def earlier(self) -> Ints: ...

    @property
    def lag(self) -> Ints: ...


class Neighbours(NamedTuple):
    """Those of node n are node[start[n]:start[n + 1]]."""

    start: Indices
    node: Indices
    lag: Indices


def neighbours(count: int, tails: Ints | Indices, heads: Ints | Indices, lags: Ints | None = None) -> Neighbours:
    """For each of `count` nodes, the heads of the arcs whose tail it is."""
    order = np.argsort(tails, kind="stable")
    start = np.append(0, np.cumsum(np.bincount(tails, minlength=count)))
    lag = np.zeros(0) if lags is None else lags[order]
    return Neighbours(start.astype(np.int32), heads.astype(np.int32, copy=False)[order], lag.astype(np.int32))


def predecessors(count: int, arcs: Precedence) -> Neighbours:
    return neighbours(count, arcs.later, arcs.earlier, arcs.lag)


def successors(count: int, arcs: Precedence) -> Neighbours:
    return neighbours(count, arcs.earlier, arcs.later, arcs.lag)
