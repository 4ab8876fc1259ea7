"""Warnings about recovery curves, stockpiles, haulage, investments and fluid tailings."""

import math
from collections.abc import Sequence

import numpy as np

from pitplan.v1 import case_pb2
from pitplan_service.deposit.blocks import grade_column
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.intake.checks.investments import maxima_of
from pitplan_service.intake.deposit import elements_recovered, intakes_of
from pitplan_service.intake.findings import Findings, finding, quoted
from pitplan_service.intake.places import materials_at, outlets_of, places_of

FAR_IN_PLAN = 10_000.0  # metres beyond the deposit
FAR_IN_HEIGHT = 200.0
TINY = 1e-4  # of what an amount stands beside
NOT_MILLIONS = "Give the whole figure, as in 25e6, not millions."


def about_costs(case: case_pb2.Case, cuts: Cuts) -> Findings:
    yield from _curves_off_the_grades(case, cuts)
    yield from _idle_parts_of_piles(case, cuts)
    yield from _idle_investments(case)
    yield from _amounts_in_millions(case, cuts)
    if case.HasField("haulage"):
        yield from _free_hauls(case)
        yield from _far_locations(case, cuts)


def _curves_off_the_grades(case: case_pb2.Case, cuts: Cuts) -> Findings:
    """As when a curve is in fractions and the grades in percent. A curve that only levels off early is usual."""
    for field, _, intake, material in intakes_of(case):
        for at, curve in enumerate(intake.recovery_curves):
            grade = cuts.grades[grade_column(cuts.grades, material, curve.element) or ""][cuts.tonnes(material) > 0]
            if len(grade) and (5 * curve.grade[-1] < grade.min() or curve.grade[0] > grade.max()):
                side = "below" if curve.grade[0] < grade.min() else "above"
                cause = f"The whole curve lies {side} the deposit's {quoted(curve.element)}, so recovery never varies."
                remedy = "Check that its grades are in the element's unit: 7% is 7, not 0.07."
                yield finding("curve_misses_grades", f"{field}.recovery_curves[{at}].grade", cause, remedy)


def _idle_parts_of_piles(case: case_pb2.Case, cuts: Cuts) -> Findings:
    takes_sand = cuts.tcs.any() and any(material is Material.TCS for *_, material in intakes_of(case))
    for at, pile in enumerate(case.stockpiles):
        field, stock = f"stockpiles[{at}]", pile.opening
        recovered = {element for intake in outlets_of(case, pile) for element in elements_recovered(intake)}
        for element in sorted(set(pile.loss) - recovered):
            cause = f"Nothing that this pile feeds recovers {quoted(element)}."
            yield finding("loss_without_effect", f"{field}.loss[{quoted(element)}]", cause, "Take it out.")
        if takes_sand and pile.material == Material.ORE.value and stock.tonnes and not stock.tcs:
            cause = "This ore leaves no sand for the dykes, though the deposit's does."
            yield finding("stock_without_sand", f"{field}.opening", cause, "Give its tcs, unless that is meant.")


def _idle_investments(case: case_pb2.Case) -> Findings:
    for at, investment in enumerate(case.investments):
        if investment.lead >= case.periods:
            cause = f"Even if paid for in period 1, it comes after period {case.periods}, the last."
            yield finding("investment_too_late", f"investments[{at}].lead", cause, "Give its lead in periods.")


def _amounts_in_millions(case: case_pb2.Case, cuts: Cuts) -> Findings:
    a_period, fluid, maxima = cuts.rock.sum() / case.periods, case.tailings.fluid, maxima_of(case)
    beside = {
        "haulage.max": (_largest(case.haulage.max), a_period),
        "tailings.fluid.profile": (_largest(fluid.profile), a_period),
        "tailings.fluid.treatment": (_largest(fluid.treatment), a_period),
    }
    for at, pile in enumerate(case.stockpiles):
        beside[f"stockpiles[{at}].capacity"] = pile.capacity, a_period
        beside[f"stockpiles[{at}].opening.tonnes"] = pile.opening.tonnes, a_period
    for at, investment in enumerate(case.investments):
        beside[f"investments[{at}].cost"] = _largest(investment.cost), a_period
        for name, added in sorted(investment.adds.items()):
            beside[f"investments[{at}].adds[{quoted(name)}]"] = added, _largest(maxima[name])
    for field, (amount, usual) in beside.items():
        if 0 < amount < min(TINY * usual, 1e4):
            yield finding("amount_looks_like_millions", field, f"{amount:g} is tiny beside this mine.", NOT_MILLIONS)


def _largest(values: Sequence[float]) -> float:
    return max(filter(math.isfinite, values), default=0.0)


def _free_hauls(case: case_pb2.Case) -> Findings:
    for field, place in places_of(case):
        if not place.HasField("location") and materials_at(place) != {Material.TCS}:
            cause = f"{quoted(place.name)} has no location, so hauling there is free, which favours it."
            yield finding("no_location", field, cause, "Give it one, as the other places have.")
    if not any(material is Material.WASTE for *_, material in intakes_of(case)):
        cause = "No destination takes waste, so what is dumped is hauled nowhere, and for nothing."
        yield finding("waste_not_hauled", "haulage", cause, "Add a dump with a location.")


def _far_locations(case: case_pb2.Case, cuts: Cuts) -> Findings:
    if cuts.centres is None:
        return
    metres = case.deposit.blocks.grid.metres_per_unit or 1.0
    low, high = cuts.centres.min(axis=0), cuts.centres.max(axis=0)
    for field, place in places_of(case):
        if not place.HasField("location"):
            continue
        point = np.array([place.location.x, place.location.y, place.location.z])
        east, north, up = (point - point.clip(low, high)) * metres
        if (distance := math.hypot(east, north)) > FAR_IN_PLAN:
            where = f"{distance / 1000:,.0f} km outside"
        elif case.haulage.climb and abs(up) > FAR_IN_HEIGHT:
            where = f"{abs(up):,.0f} m {'above' if up > 0 else 'below'}"
        else:
            continue
        cause, remedy = f"{quoted(place.name)} lies {where} the pit.", "Check that it is in the deposit's coordinates."
        yield finding("far_location", f"{field}.location", cause, remedy)
