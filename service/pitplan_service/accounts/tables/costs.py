"""Products, stockpiles, haulage, investments and fluid tailings, and what becomes of the resource."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from pitplan.contract import TONNES_PER_BARREL
from pitplan_service.accounts.costs import haulage_cost, raised_maximum, tonne_km
from pitplan_service.accounts.piles import Delivered, pile_history
from pitplan_service.accounts.rows import grade_of, rows_of, totals
from pitplan_service.accounts.tables.table import GradeUnits, Table, grade_unit, period_numbers, ratio, stack
from pitplan_service.accounts.valuation import fluid_held, fluid_made, fluid_penalty
from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import HAULAGE, Case, Destination
from pitplan_service.model.schedule import Schedule


def products(received: Delivered) -> Table:
    parts: list[dict[str, ArrayLike]] = []
    for element in received.case.net_prices:
        contained, recovered = contained_and_recovered(received, element)
        parts.append(
            {
                "period": period_numbers(received.case.periods),
                "element": element,
                "contained": contained,
                "tonnes": recovered,
                "recovery": ratio(recovered, contained),
                "barrels": recovered / TONNES_PER_BARREL if element == "bitumen" else np.nan,
            }
        )
    return stack(parts)


def contained_and_recovered(received: Delivered, element: str) -> tuple[Floats, Floats]:
    """Tonnes by period, at the places that recover it."""
    case, schedule = received
    contained, recovered = np.zeros((2, case.periods))
    for index, place in enumerate(case.destinations):
        for intake in place.intakes:
            rows = rows_of(schedule, intake.material, (index,))
            for _, grade, share in (product for product in intake.products() if product[0] == element):
                for total, name, factor in ((contained, element, 1.0), (recovered, grade, share)):
                    content = schedule.tonnes[rows] * grade_of(case, schedule, rows, intake.material, name) / 100
                    total += factor * totals(schedule.period[rows], content, case.periods)
    return contained, recovered


def stockpiles(case: Case, schedule: Schedule) -> Table:
    histories = {index: pile_history(case, schedule, index) for index in case.piles}
    return stack(
        {
            "stockpile": case.destinations[index].name,
            "material": case.piles[index].material.name.lower(),
            "period": period_numbers(case.periods),
            "added": history.added,
            "reclaimed": history.taken,
            "held": history.held,
            "capacity": case.piles[index].capacity,
        }
        for index, history in histories.items()
    )


def stockpile_grades(case: Case, schedule: Schedule, units: GradeUnits) -> Table:
    """Of the stock with which each period opens, which is what it reclaims."""
    return stack(part for index in case.piles for part in _mixes(case, schedule, index, units))


def haulage(case: Case, schedule: Schedule) -> Table:
    if case.haulage is None:
        return {}
    located = [index for index, place in enumerate(case.destinations) if place.location]
    is_hauled = np.isin(schedule.destination, located) & (schedule.material != Material.TCS)
    tonnes = totals(schedule.period, schedule.tonnes * is_hauled, case.periods)
    for (pile, destination, material), taken in schedule.reclaims.items():
        tonnes += taken * (material != Material.TCS and pile in located and destination in located)
    hauled, truck = tonne_km(case, schedule), case.haulage.truck
    hours = trucks = np.full(case.periods, np.nan)
    if truck is not None:
        hours = (tonnes * truck.fixed_time / 60 + 2 * hauled / truck.speed) / truck.payload
        trucks = np.ceil(hours / truck.hours - 1e-9) + 0.0
    most = raised_maximum(case, schedule, HAULAGE, case.haulage.high)
    columns = {"tonnes": tonnes, "tonne_km": hauled, "max": most, "cost": haulage_cost(case, schedule)}
    return stack([{"period": period_numbers(case.periods), **columns, "truck_hours": hours, "trucks": trucks}])


def investments(case: Case, schedule: Schedule) -> Table:
    parts = []
    for investment in case.investments:
        paid = schedule.period_paid(investment.name)
        period = np.nan if paid is None else paid + 1
        cost = investment.cost[paid or 0]
        parts.append(
            {"investment": investment.name, "period": period, "available_from": period + investment.lead, "cost": cost}
        )
    return stack(parts)


def fluid_tailings(received: Delivered) -> Table:
    fluid = received.case.fluid
    if fluid is None:
        return {}
    held = fluid_held(*received)
    columns = {"made": fluid_made(*received), "treatment": fluid.treatment, "held": held, "profile": fluid.profile}
    missed = {"excess": np.maximum(held - fluid.profile, 0.0), "penalty": fluid_penalty(*received)}
    return stack([{"period": period_numbers(len(held)), **columns, **missed}])


def resource_use(case: Case, schedule: Schedule, received: Delivered, ore_in_model: float, tv_bip: float) -> Table:
    """The last two come from the block model, and are NaN without one."""
    cuts, dug = case.cuts, rows_of(schedule, Material.ROCK)
    ore_dug = float(schedule.tonnes[dug] @ (cuts.ore / np.maximum(cuts.rock, 1e-9))[schedule.cut[dug]])
    processed = received.schedule.tonnes[rows_of(received.schedule, Material.ORE)].sum()
    ore_piles = [index for index, pile in case.piles.items() if pile.material == Material.ORE]
    sold = list(case.net_prices)
    element = "bitumen" if "bitumen" in sold else next(iter(sold), "")
    contained, recovered = (amount.sum(keepdims=True) for amount in contained_and_recovered(received, element))
    row: dict[str, ArrayLike] = {
        "ore_in_model": ore_in_model,
        "ore_in_pit": cuts.ore.sum(),
        "processed": processed,
        "on_stockpiles": sum(pile_history(case, schedule, index).held[-1] for index in ore_piles),
        "dumped": max(ore_dug - schedule.tonnes[rows_of(schedule, Material.ORE)].sum(), 0.0),
        "left_in_pit": max(cuts.ore.sum() - ore_dug, 0.0),
        "left_outside_pit": ore_in_model - cuts.ore.sum(),
        "tv_bip": tv_bip,
        "recovery": ratio(recovered, contained),
    }
    return stack([row])


def locations(case: Case) -> Table:
    return stack(
        {"name": place.name, "kind": _kind(place), **dict(zip("xyz", place.location, strict=True))}
        for place in case.destinations
        if place.location is not None
    )


def _kind(place: Destination) -> str:
    if place.pile is not None:
        return "stockpile"
    materials = {intake.material for intake in place.intakes}
    return "plant" if Material.ORE in materials else "dump" if materials == {Material.WASTE} else "dyke"


def _mixes(case: Case, schedule: Schedule, index: int, units: GradeUnits) -> Iterator[dict[str, ArrayLike]]:
    history, material = pile_history(case, schedule, index), case.piles[index].material
    intakes = filter(None, (case.destinations[outlet].intake_of(material) for outlet in case.outlets(index)))
    used = (name for intake in intakes for name in (*intake.recovery, *(limit.element for limit in intake.grades)))
    for element in dict.fromkeys(used):
        unit, size = grade_unit(units, element)
        yield {
            "stockpile": case.destinations[index].name,
            "element": element,
            "unit": unit,
            "period": period_numbers(case.periods),
            "grade": np.where(history.opening > 1e-6 * history.opening.max(), history.grades[element] / size, np.nan),
        }
