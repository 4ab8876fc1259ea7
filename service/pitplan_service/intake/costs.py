"""A checked case's recovery curves, haulage, stockpiles, investments and fluid tailings, as the model holds them."""

import math
from dataclasses import replace

import numpy as np

from pitplan.v1 import case_pb2, costs_pb2
from pitplan_service.deposit.blocks import Blocks, grade_column
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.intake.columns import by_period, floats
from pitplan_service.intake.places import materials_at, places_of
from pitplan_service.model import case as model

TRUCK_HOURS = 6000.0


def with_cost_columns(case: case_pb2.Case, rock: Blocks | Cuts) -> Blocks | Cuts:
    """Adds what must be worked out block by block, before any averaging: recovered grades, and tonne-km."""
    grades, quantities, haulage = dict(rock.grades), dict(rock.quantities), haulage_of(case)
    for place in case.destinations:
        for intake in place.intakes:
            material = Material(intake.material)
            for element, curve in curves_of(place, intake).items():
                grade = rock.grades[grade_column(rock.grades, material, element) or element]
                grades[f"{material.name.lower()}_{curve.recovered_grade}"] = curve.recovered(grade)
    hauled = {Material.ORE: rock.ore, Material.OI: rock.oi, Material.WASTE: rock.waste}
    for _, end in places_of(case):
        if haulage is not None and rock.centres is not None and (location := location_of(end)):
            kilometres = haulage.kilometres(rock.centres, location)
            for material, tonnes in hauled.items():
                if set(materials_at(end)) & {material, Material.WASTE}:  # a dump takes rejected ore and OI too
                    quantities[model.haul_column(material, end.name)] = tonnes * kilometres
    return replace(rock, grades=grades, quantities=quantities)


def curves_of(place: case_pb2.Destination, intake: case_pb2.Intake) -> dict[str, model.RecoveryCurve]:
    return {
        curve.element: model.RecoveryCurve(
            f"{curve.element} recovered at {place.name}", floats(curve.grade), floats(curve.share)
        )
        for curve in intake.recovery_curves
    }


def location_of(place: case_pb2.Destination | costs_pb2.Stockpile) -> tuple[float, float, float] | None:
    return (place.location.x, place.location.y, place.location.z) if place.HasField("location") else None


def haulage_of(case: case_pb2.Case) -> model.Haulage | None:
    if not case.HasField("haulage"):
        return None
    haulage, truck = case.haulage, case.haulage.truck
    return model.Haulage(
        cost=by_period(haulage.cost, case.periods),
        high=by_period(haulage.max, case.periods, math.inf),
        climb=haulage.climb,
        metres_per_unit=case.deposit.blocks.grid.metres_per_unit or 1.0,
        truck=model.Truck(truck.payload, truck.speed, truck.fixed_time, truck.hours or TRUCK_HOURS)
        if truck.payload
        else None,
    )


def pile_of(pile: costs_pb2.Stockpile, case: case_pb2.Case, sources: tuple[int, ...]) -> model.Destination:
    material, grades = Material(pile.material), dict(pile.opening.grades)
    for place in case.destinations:
        for intake in place.intakes:
            for element, curve in curves_of(place, intake).items() if intake.material == pile.material else ():
                grades[curve.recovered_grade] = float(curve.recovered(np.array(grades.get(element, 0.0))))
    stockpile = model.Stockpile(
        material=material,
        rehandle=by_period(pile.rehandle, case.periods),
        capacity=pile.capacity if pile.HasField("capacity") else math.inf,
        loss=dict(pile.loss),
        opening=model.Stock(pile.opening.tonnes, pile.opening.tcs, grades),
    )
    free = model.Intake(material, np.zeros(case.periods))
    return model.Destination(pile.name, (free,), sources, location=location_of(pile), pile=stockpile)


def investment_of(investment: costs_pb2.Investment, periods: int) -> model.Investment:
    adds = dict(sorted(investment.adds.items()))
    return model.Investment(investment.name, by_period(investment.cost, periods), investment.lead, adds)
