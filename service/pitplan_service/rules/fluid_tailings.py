"""The fluid tailings that are held, against their approved profile."""

import numpy as np

from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Measure
from pitplan_service.model.problem import RowName
from pitplan_service.rules.draft import Draft, Term, grade_content, scaled


def define_fluid_tailings(draft: Draft) -> None:
    """held[t] = opening + the sum to date of (fines x volume - treatment + idle), with 0 <= idle <= treatment.

    `fluid_floor`: held[t] >= 0, so treatment with nothing to treat is idle, and is not banked for later.
    `fluid`: held[t] - over <= profile[t]. More idling than the floor demands only costs more.
    """
    fluid = draft.case.fluid
    if fluid is None:
        return
    idle = draft.add_chosen_amounts(fluid.treatment)
    terms: list[Term] = []
    held = []
    for t in range(draft.case.periods):
        made = scaled(draft.received(Measure(Material.ORE), t, grade_content("fines")), fluid.volume_per_tonne_of_fines)
        terms = [*terms, *made, (t, idle.measure, 1.0)]
        held.append(terms)
    treated = np.cumsum(fluid.treatment) - fluid.opening
    for t in np.flatnonzero(treated > 0).tolist():
        draft.add_row(
            RowName("fluid_floor", "the fluid tailings that there are to treat", t, "m3"), held[t], treated[t]
        )
    for t, terms in enumerate(held):
        name = RowName("fluid", "the profile of fluid tailings", t, "m3")
        draft.add_row(name, terms, high=fluid.profile[t] + treated[t], over=fluid.over[t], priority=fluid.priority)
