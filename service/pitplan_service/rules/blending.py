"""Limits on mean grades, multiplied out to linear rows (Eq. 15-20)."""

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import GRADE_ROUNDING
from pitplan_service.model.case import Measure
from pitplan_service.model.problem import RowName
from pitplan_service.rules.draft import Content, Draft, scaled
from pitplan_service.rules.routes import Load


def define_blending(draft: Draft) -> None:
    for index, destination in enumerate(draft.case.destinations):
        for intake in destination.intakes:
            received = Measure(intake.material, (index,))
            for limit in intake.grades:
                subject = f"{limit.element} in {intake.material.name.lower()} at {destination.name}"
                _define_side(draft, received, limit.element, limit.high, 1, f"the most {subject}")
                _define_side(draft, received, limit.element, limit.low, -1, f"the least {subject}")


def _define_side(draft: Draft, received: Measure, element: str, limits: Floats, sign: int, rule: str) -> None:
    """`blend`: the sum of sign x (grade - limit) x tonnes, over all that is received in a period, <= 0."""
    needed = np.isfinite(limits)
    if draft.for_search and not draft.stores:
        needed &= sign * limits < _most_extreme(draft, received, element, sign)
    if not needed.any():
        return
    usual = limits[needed][0]

    def excess(load: Load) -> Floats:
        # A row is scaled to its typical term, which would turn the noise in grades that sit on the limit into a rule.
        beyond = sign * (load.grade(element) - usual)
        return np.asarray(load.tonnes * (np.where(np.abs(beyond) <= GRADE_ROUNDING * abs(usual), 0.0, beyond) / 100))

    for t in np.flatnonzero(needed).tolist():
        terms = draft.received(received, t, Content(("excess", element, usual, sign), excess))
        terms += scaled(draft.received(received, t), sign * (usual - limits[t]) / 100)
        draft.add_row(RowName("blend", rule, t, f"t of {element}"), terms, high=0.0)


def _most_extreme(draft: Draft, received: Measure, element: str, sign: int) -> float:
    loads = map(draft.routes.load, draft.routes.flows_of(received.material, received.destinations))
    return max(((sign * load.grade(element))[load.tonnes > 0].max(initial=-np.inf) for load in loads), default=-np.inf)
