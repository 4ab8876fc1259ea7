"""Rules on what a destination recovers: a fixed share of an element, or a curve by grade."""

import numpy as np

from pitplan.v1 import case_pb2, costs_pb2
from pitplan_service.intake.checks.names import check_grade_column, check_names
from pitplan_service.intake.checks.numbers import PERCENT, SHARE, check_column, check_number
from pitplan_service.intake.columns import Columns, floats
from pitplan_service.intake.deposit import intakes_of
from pitplan_service.intake.findings import Findings, finding, quoted, unknown_name


def check_recoveries(case: case_pb2.Case, columns: Columns) -> Findings:
    products = [product.element for product in case.products]
    for field, _, intake, material in intakes_of(case):
        named = {}
        for element, share in sorted(intake.recovery.items()):
            named[element] = f"{field}.recovery[{quoted(element)}]"
            yield from check_number(named[element], share, SHARE)
        elements = [curve.element for curve in intake.recovery_curves]
        yield from check_names(f"{field}.recovery_curves[{{}}].element", elements, "element")
        for at, curve in enumerate(intake.recovery_curves):
            place = f"{field}.recovery_curves[{at}]"
            if curve.element in intake.recovery:
                cause = f"{quoted(curve.element)} has both a curve and a fixed recovery."
                yield finding("conflict", place, cause, "Give one or the other.")
            named.setdefault(curve.element, f"{place}.element")
            yield from _check_curve(place, curve)
        for element, place in named.items():
            yield from check_grade_column(place, columns.grades, material, element)
            if element not in products:
                yield unknown_name("product", place, element, products)


def _check_curve(field: str, curve: costs_pb2.RecoveryCurve) -> Findings:
    grade, share = floats(curve.grade), floats(curve.share)
    yield from check_column(f"{field}.grade", grade, PERCENT)
    yield from check_column(f"{field}.share", share, SHARE)
    if len(grade) != len(share) or len(grade) < 2:
        cause = f"The curve's grade has a length of {len(grade):,}, and its share of {len(share):,}."
        yield finding("bad_curve", field, cause, "Give two or more points, each with a grade and a share.")
    for at in np.flatnonzero(np.diff(grade) <= 0)[:1]:
        cause = f"The grade of point {at + 2} is not above that of point {at + 1}."
        yield finding("curve_out_of_order", f"{field}.grade", cause, "List the points from the lowest grade up.")
