"""Where each cut's material may go, and what sending it there earns (Eq. 1-7)."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Floats
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import BARRED, Case, Intake, Measure
from pitplan_service.model.problem import DIG, OI_POOL, ORE_POOL, POOLS, TCS_POOL, WASTE_POOL, Flows

# A waste dump also takes the ore and OI that go nowhere else.
_POOLS_TAKEN = {
    Material.TCS: (TCS_POOL,),
    Material.ORE: (ORE_POOL,),
    Material.OI: (OI_POOL,),
    Material.WASTE: (ORE_POOL, OI_POOL, WASTE_POOL),
}


class Routes(NamedTuple):
    flows: Flows
    intakes: tuple[Intake | None, ...]
    tonnes: Floats  # cut, flow
    allowed: Flags  # cut, flow
    closed: Flags  # cut, pool


def find_routes(case: Case) -> Routes:
    cuts = case.cuts
    found = [
        (pool, index, intake)
        for index, destination in enumerate(case.destinations)
        for intake in destination.intakes
        for pool in _POOLS_TAKEN[intake.material]
    ]
    found.sort(key=lambda route: route[:2])
    material = np.array([Material.ROCK, *(intake.material for _, _, intake in found)], np.int64)
    flows = Flows(
        pool=np.array([DIG, *(pool for pool, _, _ in found)], np.int64),
        material=material,
        destination=np.array([-1, *(index for _, index, _ in found)], np.int64),
        makes_tcs=material == Material.ORE,
    )
    in_pool = np.column_stack([cuts.rock, cuts.tcs * (cuts.ore > 0), cuts.ore, cuts.oi, cuts.waste])
    tonnes = in_pool[:, flows.pool]
    allowed = tonnes > 0
    allowed[:, DIG] = True
    for flow, (_, index, intake) in enumerate(found, start=1):
        if sources := case.destinations[index].from_pushbacks:
            allowed[:, flow] &= np.isin(cuts.pushback, sources)
        if intake.value_column:
            allowed[:, flow] &= cuts.quantities[intake.value_column] > BARRED
        if case.route_all_ore and flows.pool[flow] == ORE_POOL and not flows.makes_tcs[flow]:
            allowed[:, flow] = False
    closed = np.zeros(POOLS, bool)
    closed[[ORE_POOL, OI_POOL, WASTE_POOL]] = Material.WASTE in material
    closed[ORE_POOL] |= case.route_all_ore
    return Routes(flows, (None, *(intake for _, _, intake in found)), tonnes, allowed, closed & (in_pool > 0))


def counted(case: Case, routes: Routes, measure: Measure) -> Floats:
    """What a share of 1 adds to a measure, by cut and flow."""
    chosen = routes.flows.material == measure.material
    if measure.destinations and measure.material != Material.ROCK:
        chosen &= np.isin(routes.flows.destination, measure.destinations)
    tonnes: Floats = routes.tonnes * (routes.allowed & chosen)
    return tonnes * _per_tonne(case, measure.column, measure.material)[:, None] if measure.column else tonnes


def cut_values(case: Case, routes: Routes) -> Floats:
    """Discounted dollars for a share of 1, by cut, period and flow."""
    cuts = case.cuts
    value = np.empty((len(cuts), case.periods, len(routes.intakes)))
    for flow, intake in enumerate(routes.intakes):
        material = Material(routes.flows.material[flow])
        margin = np.tile(-(intake.cost if intake else case.mining_cost), (len(cuts), 1))
        if column := intake.value_column if intake else case.mining_value_column:
            margin += _per_tonne(case, column, material)[:, None]
        for element, recovery in intake.recovery.items() if intake else ():
            margin += np.outer(cuts.grade(material, element) / 100 * recovery, case.net_prices[element])
        value[:, :, flow] = margin * case.discount * (routes.tonnes[:, flow] * routes.allowed[:, flow])[:, None]
    return value


def _per_tonne(case: Case, column: str, material: Material) -> Floats:
    tonnes = case.cuts.tonnes(material)
    return np.asarray(np.divide(case.cuts.quantities[column], tonnes, out=np.zeros(len(tonnes)), where=tonnes > 0))
