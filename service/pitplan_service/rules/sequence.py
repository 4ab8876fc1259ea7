"""The order of digging, as arcs (Eq. 26-27 and 30-32)."""

from itertools import pairwise

import numpy as np

from pitplan_service.model.problem import ArcKind
from pitplan_service.rules.draft import Draft


def define_cut_order(draft: Draft) -> None:
    """`precedence`: start[cut] >= finish[predecessor]."""
    later, earlier = draft.case.cuts.arcs.reshape(-1, 2).T
    draft.add_arcs(later, earlier, ArcKind.PRECEDENCE)


def define_pushback_order(draft: Draft) -> None:
    """`pushback`: finish[each cut of one] <= the period of a gate <= start[each cut of the next]. The gate is c."""
    pushback = draft.case.cuts.pushback
    for before, after in pairwise(each for each in draft.case.pushback_order if each in pushback):
        gate = draft.pushback_gate([before], ArcKind.PUSHBACK)
        draft.wait_for_all(np.flatnonzero(pushback == after), gate, ArcKind.PUSHBACK)
