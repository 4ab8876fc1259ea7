"""The order of digging, as arcs (Eq. 26-27 and 30-32)."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from pitplan_service.model.problem import ArcKind
from pitplan_service.rules.draft import Draft


def define_cut_order(draft: Draft) -> None:
    later, earlier = draft.case.cuts.arcs.reshape(-1, 2).T
    draft.add_arcs(later, earlier, ArcKind.PRECEDENCE)


def define_pushback_order(draft: Draft) -> None:
    """The gate between two pushbacks is the paper's c."""
    pushback = draft.case.cuts.pushback
    for before, after in pairwise(each for each in draft.case.pushback_order if each in pushback):
        gate = draft.pushback_gate([before], ArcKind.PUSHBACK)
        draft.add_arcs(np.flatnonzero(pushback == after), gate, ArcKind.PUSHBACK)


def define_vertical_advance(draft: Draft) -> None:
    """A cut waits a period longer for those that lie the limit or more above it."""
    cuts, limit = draft.case.cuts, draft.case.max_vertical_advance
    if not limit:
        return
    bench = cuts.benches()
    lower, upper = cuts.arcs.reshape(-1, 2).T
    rising = bench[upper] < bench[lower]
    above = sparse.csr_array((np.ones(rising.sum()), (lower[rising], upper[rising])), shape=(len(cuts), len(cuts)))
    reached = above.tocoo()
    while reached.nnz:
        lower, upper = reached.coords
        far = bench[lower] - bench[upper] >= limit
        draft.add_arcs(lower[far], upper[far], ArcKind.VERTICAL_ADVANCE, lag=1)
        near = sparse.csr_array((np.ones((~far).sum()), (lower[~far], upper[~far])), shape=above.shape)
        reached = (near @ above).tocoo()
