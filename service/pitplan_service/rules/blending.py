"""Limits on mean grades, multiplied out to linear rows (Eq. 15-20)."""

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import GRADE_ROUNDING
from pitplan_service.model.case import Measure
from pitplan_service.model.problem import RowName
from pitplan_service.rules.draft import Draft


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
    tonnes, grade = draft.routes.counted(received), np.zeros(draft.routes.tonnes.shape)
    for flow in draft.routes.flows_of(received).tolist():
        grade[:, flow] = draft.routes.grade(flow, element)
    needed = np.isfinite(limits)
    if draft.for_search:
        needed &= sign * limits < (sign * grade[tonnes > 0]).max(initial=-np.inf)
    if not needed.any():
        return
    usual = limits[needed][0]
    # A row is scaled to its typical term, which would turn the noise in grades that sit on the limit into a rule.
    beyond = np.where(np.abs(grade - usual) <= GRADE_ROUNDING * abs(usual), 0.0, sign * (grade - usual))
    excess = draft.cut_measure(tonnes * (beyond / 100))
    for t in np.flatnonzero(needed).tolist():
        terms = [(t, excess, 1.0), (t, draft.measure(received), sign * (usual - limits[t]) / 100)]
        draft.add_row(RowName("blend", rule, t, f"t of {element}"), terms, high=0.0)
