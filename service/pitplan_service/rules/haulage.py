"""What it costs to haul, and how much can be hauled."""

from pitplan_service.model.case import HAULAGE
from pitplan_service.model.problem import RowName
from pitplan_service.rules.draft import Draft


def define_haulage(draft: Draft) -> None:
    """`haulage`: tonne-km from the cuts and from the piles <= max[t] + what has been bought."""
    case, haulage = draft.case, draft.case.haulage
    if haulage is None:
        return
    hauled = draft.routes.hauled()
    for t in range(case.periods):
        draft.cut_values[:, t] -= hauled * (haulage.cost[t] * case.discount[t])
    from_cuts = draft.cut_measure(hauled)
    for t in range(case.periods):
        from_piles = [term for store in draft.stores for term in store.hauled(t)]
        terms = [(t, from_cuts, 1.0), *from_piles, *draft.added_to(HAULAGE, t)]
        name = RowName("haulage", "the limit on haulage", t, "tonne-km")
        draft.add_row(name, terms, high=haulage.high[t], is_capacity=True)
