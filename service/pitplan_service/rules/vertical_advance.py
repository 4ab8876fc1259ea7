"""A limit on how many benches the pit may sink in a period, as arcs with a lag."""

from graphlib import TopologicalSorter

import numpy as np
from scipy import sparse

from pitplan_service.arrays import Flags, Ints
from pitplan_service.model.problem import ArcKind
from pitplan_service.rules.draft import Draft


def define_vertical_advance(draft: Draft) -> None:
    """`vertical_advance`: start[cut] >= finish[other] + 1, if a path leads there, `limit` or more benches up.

    A cut with no rock passes the order on, but digging it sinks nothing.
    """
    cuts, limit = draft.case.cuts, draft.case.max_vertical_advance
    if not limit:
        return
    bench = cuts.benches()
    lower, upper = _steps_up(cuts.arcs.reshape(-1, 2), bench, cuts.rock > 0).T
    above = sparse.csr_array((np.ones(len(lower)), (lower, upper)), shape=(len(cuts), len(cuts)))
    reached = above.tocoo()
    while reached.nnz:
        lower, upper = reached.coords
        far = bench[lower] - bench[upper] >= limit
        draft.add_arcs(lower[far], upper[far], ArcKind.VERTICAL_ADVANCE, lag=1)
        near = sparse.csr_array((np.ones((~far).sum()), (lower[~far], upper[~far])), shape=above.shape)
        reached = (near @ above).tocoo()


def _steps_up(arcs: Ints, bench: Ints, has_rock: Flags) -> Ints:
    """Rows of (cut, higher cut): where each path from a cut first climbs above it, less those that others imply."""
    if has_rock.all() and (bench[arcs[:, 1]] < bench[arcs[:, 0]]).all():
        return arcs
    benches, solid = bench.tolist(), has_rock.tolist()
    predecessors: dict[int, list[int]] = {cut: [] for cut in range(len(bench))}
    for cut, predecessor in arcs.tolist():
        predecessors[cut].append(predecessor)
    place = _places_on_benches(bench)
    behind = [0] * len(bench)  # bit sets, by place: the cuts on its own bench that each cut waits for
    steps: list[list[int]] = [[] for _ in benches]
    for cut in TopologicalSorter(predecessors).static_order():
        for other in predecessors[cut]:
            if benches[other] == benches[cut]:
                behind[cut] |= behind[other] | 1 << place[other]
        higher, seen, waiting = [], set(predecessors[cut]), list(set(predecessors[cut]))
        while waiting:
            other = waiting.pop()
            if solid[other] and benches[other] < benches[cut]:
                higher.append(other)
                continue
            onward = set(steps[other] if solid[other] else predecessors[other]) - seen
            seen |= onward
            waiting += onward
        implied = dict.fromkeys((benches[other] for other in higher), 0)
        for other in higher:
            implied[benches[other]] |= behind[other]
        steps[cut] = sorted(other for other in higher if not implied[benches[other]] >> place[other] & 1)
    rows = [(cut, other) for cut in np.flatnonzero(has_rock).tolist() for other in steps[cut]]
    return np.array(rows, np.int64).reshape(-1, 2)


def _places_on_benches(bench: Ints) -> list[int]:
    """Numbers the cuts of each bench from 0, which keeps the bit sets short."""
    order = np.argsort(bench, kind="stable")
    place = np.empty(len(bench), np.int64)
    place[order] = np.arange(len(bench)) - np.searchsorted(bench[order], bench[order])
    return list(place.tolist())
