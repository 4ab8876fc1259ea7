"""Where each cut's material may go, and what sending it there earns (Eq. 1-7)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import BARRED, Case, Intake, Measure
from pitplan_service.model.problem import DO, Flows, Pools

_WHOLE_CUT = -1  # in place of a parcel's place in its cut


class Pool(NamedTuple):
    """One material of every cut or, for ore and TCS, of one parcel of every cut."""

    material: Material
    place: int = _WHOLE_CUT


class Route(NamedTuple):
    pool: int
    destination: int  # -1 for digging
    intake: Intake | None

    @property
    def material(self) -> Material:
        """As the schedule reports it: rejected ore is waste."""
        return self.intake.material if self.intake else Material.ROCK


@dataclass(frozen=True, eq=False)
class Routes:
    """The flows of the cuts. The first is digging."""

    case: Case
    pools: tuple[Pool, ...]
    routes: tuple[Route, ...]
    parcel: Ints  # cut, place: the parcel there, or -1. A last column of -1 serves _WHOLE_CUT.
    tonnes: Floats  # cut, flow
    allowed: Flags  # cut, flow
    closed: Flags  # cut, pool

    def __len__(self) -> int:
        return len(self.routes)

    @property
    def material(self) -> Ints:
        return np.array([route.material for route in self.routes], np.int64)

    @property
    def destination(self) -> Ints:
        return np.array([route.destination for route in self.routes], np.int64)

    @property
    def place(self) -> Ints:
        """Of the parcel that each flow's rows name. Dumped rock is reported for the cut as a whole."""
        places = np.array([self.pools[route.pool].place for route in self.routes], np.int64)
        return np.where(self.material == Material.WASTE, _WHOLE_CUT, places)

    def as_flows(self) -> tuple[Pools, Flows]:
        names = tuple(
            pool.material.name.lower() + (str(pool.place + 1) if pool.place > 0 else "") for pool in self.pools
        )
        is_sand = np.array([pool.material == Material.TCS for pool in self.pools])
        pool = np.array([route.pool for route in self.routes], np.int64)
        return Pools(names, is_sand), Flows(pool, self.material == Material.ORE)

    def grade(self, flow: int, element: str) -> Floats:
        """Of what each cut sends along a flow."""
        cuts, material, place = self.case.cuts, self.routes[flow].material, self.place[flow]
        if cuts.parcels is None or place == _WHOLE_CUT:
            return cuts.grade(material, element)
        return _of_parcels(cuts.parcels.grade(material, element), self.parcel[:, place])

    def quantity(self, flow: int, column: str) -> tuple[Floats, Floats]:
        """By cut: a column's amount, and the tonnes that it is spread over."""
        cuts, material, place = self.case.cuts, self.routes[flow].material, self.place[flow]
        if cuts.parcels is None or place == _WHOLE_CUT:
            return cuts.quantities[column], cuts.tonnes(material)
        parcel = self.parcel[:, place]
        return _of_parcels(cuts.parcels.quantities[column], parcel), _of_parcels(cuts.parcels.tonnes(material), parcel)

    def per_tonne(self, flow: int, column: str) -> Floats:
        amount, tonnes = self.quantity(flow, column)
        return np.asarray(np.divide(amount, tonnes, out=np.zeros(len(tonnes)), where=tonnes > 0))

    def flows_of(self, measure: Measure) -> Ints:
        chosen = self.material == measure.material
        if measure.destinations and measure.material != Material.ROCK:
            chosen &= np.isin(self.destination, measure.destinations)
        return np.flatnonzero(chosen)

    def counted(self, measure: Measure) -> Floats:
        """What a share of 1 adds to a measure, by cut and flow."""
        amounts = np.zeros(self.tonnes.shape)
        for flow in self.flows_of(measure).tolist():
            amounts[:, flow] = self.tonnes[:, flow] * self.allowed[:, flow]
            if measure.column:
                amounts[:, flow] *= self.per_tonne(flow, measure.column)
        return amounts

    def values(self) -> Floats:
        """Discounted dollars for a share of 1, by cut, period and flow."""
        case = self.case
        value = np.empty((len(case.cuts), case.periods, len(self)))
        for flow, (_, _, intake) in enumerate(self.routes):
            margin = np.tile(-(intake.cost if intake else case.mining_cost), (len(case.cuts), 1))
            if column := intake.value_column if intake else case.mining_value_column:
                margin += self.per_tonne(flow, column)[:, None]
            for element, recovery in intake.recovery.items() if intake else ():
                margin += np.outer(self.grade(flow, element) / 100 * recovery, case.net_prices[element])
            value[:, :, flow] = margin * case.discount * (self.tonnes[:, flow] * self.allowed[:, flow])[:, None]
        return value


def find_routes(case: Case) -> Routes:
    parcel = _parcels_by_place(case)
    pools = [Pool(Material.ROCK)]
    for place in range(parcel.shape[1] - 1) or [_WHOLE_CUT]:
        pools += [Pool(Material.TCS, place), Pool(Material.ORE, place)]  # a by-product stands just before its source
    pools += [Pool(Material.OI), Pool(Material.WASTE)]
    found = [Route(DO, -1, None)] + [
        Route(number, index, intake)
        for number, pool in enumerate(pools)
        for index, destination in enumerate(case.destinations)
        for intake in destination.intakes
        if _takes(intake, pool)
    ]
    in_pool = np.column_stack([_tonnes_in(case, pool, parcel) for pool in pools])
    tonnes = in_pool[:, [route.pool for route in found]]
    has_dump = any(route.material == Material.WASTE for route in found)
    closed = np.array([_must_be_routed(case, pool, has_dump) for pool in pools]) & (in_pool > 0)
    routes = Routes(case, tuple(pools), tuple(found), parcel, tonnes, tonnes > 0, closed)
    _bar_routes(routes)
    return routes


def _takes(intake: Intake, pool: Pool) -> bool:
    """A waste dump also takes the ore and OI that go nowhere else."""
    is_rejected = intake.material == Material.WASTE and pool.material in (Material.ORE, Material.OI)
    return intake.material == pool.material or is_rejected


def _must_be_routed(case: Case, pool: Pool, has_dump: bool) -> bool:
    if pool.material == Material.ORE:
        return has_dump or case.route_all_ore
    return has_dump and pool.material in (Material.OI, Material.WASTE)


def _bar_routes(routes: Routes) -> None:
    case, allowed = routes.case, routes.allowed
    allowed[:, DO] = True
    for flow, (pool, destination, intake) in enumerate(routes.routes):
        if intake is None:
            continue
        if sources := case.destinations[destination].from_pushbacks:
            allowed[:, flow] &= np.isin(case.cuts.pushback, sources)
        if intake.value_column:
            allowed[:, flow] &= routes.quantity(flow, intake.value_column)[0] > BARRED
        if case.route_all_ore and routes.pools[pool].material == Material.ORE and intake.material == Material.WASTE:
            allowed[:, flow] = False


def _parcels_by_place(case: Case) -> Ints:
    cut = np.empty(0, np.int64) if case.cuts.parcels is None else case.cuts.parcels.cut
    place = np.arange(len(cut)) - np.searchsorted(cut, cut)
    parcel = np.full((len(case.cuts), place.max(initial=-1) + 2), -1)
    parcel[cut, place] = np.arange(len(cut))
    return parcel


def _tonnes_in(case: Case, pool: Pool, parcel: Ints) -> Floats:
    cuts = case.cuts
    if pool.material == Material.WASTE:
        return cuts.waste
    if cuts.parcels is None or pool.place == _WHOLE_CUT:
        return cuts.tcs * (cuts.ore > 0) if pool.material == Material.TCS else cuts.tonnes(pool.material)
    return _of_parcels(cuts.parcels.tonnes(pool.material) * (cuts.parcels.ore > 0), parcel[:, pool.place])


def _of_parcels(amounts: Floats, parcel: Ints) -> Floats:
    """0 where there is no parcel."""
    return np.append(amounts, 0.0)[parcel]
