"""Where each cut's material may go, and what sending it there earns (Eq. 1-7)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import BARRED, Case, Intake, Measure, haul_column
from pitplan_service.model.problem import DO, Flows, Pools
from pitplan_service.rules.reclaiming import policies

_WHOLE_CUT = -1  # in place of a parcel's place in its cut
_IN_PARCELS = Material.ORE, Material.TCS
FROM_FIXED_PERIODS = -1  # a route that only records what those periods piled; the pile counts that as a stock


class Pool(NamedTuple):
    """One material of every cut or, for ore and TCS, of one parcel of every cut."""

    material: Material
    place: int = _WHOLE_CUT


class Route(NamedTuple):
    pool: int
    destination: int  # -1 for digging
    intake: Intake | None
    policy: int = 0  # to a pile: which of its `policies`, or FROM_FIXED_PERIODS

    @property
    def material(self) -> Material:
        """As the schedule reports it: rejected ore is waste."""
        return self.intake.material if self.intake else Material.ROCK


class Load(Protocol):
    """Some material, in one or more lots."""

    @property
    def tonnes(self) -> Floats: ...

    @property
    def tcs(self) -> Floats: ...

    def grade(self, element: str) -> Floats: ...

    def per_tonne(self, column: str) -> Floats: ...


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

    @cached_property
    def material(self) -> Ints:
        return np.array([route.material for route in self.routes], np.int64)

    @cached_property
    def destination(self) -> Ints:
        return np.array([route.destination for route in self.routes], np.int64)

    @cached_property
    def place(self) -> Ints:
        """Of the parcel that each flow draws on."""
        return np.array([self.pools[route.pool].place for route in self.routes], np.int64)

    @cached_property
    def source(self) -> Ints:
        """The material of each flow's pool."""
        return np.array([self.pools[route.pool].material for route in self.routes], np.int64)

    @cached_property
    def is_piled(self) -> Flags:
        return np.isin(self.destination, list(self.case.piles))

    def as_flows(self) -> tuple[Pools, Flows]:
        names = tuple(
            pool.material.name.lower() + (str(pool.place + 1) if pool.place > 0 else "") for pool in self.pools
        )
        is_sand = np.array([pool.material == Material.TCS for pool in self.pools])
        pool = np.array([route.pool for route in self.routes], np.int64)
        return Pools(names, is_sand), Flows(pool, (self.material == Material.ORE) & ~self.is_piled)

    def load(self, flow: int) -> Load:
        """What each cut sends along a flow, for a share of 1."""
        return _FlowLoad(self, flow)

    def quantity(self, flow: int, column: str) -> tuple[Floats, Floats]:
        """By cut: a column's amount, and the tonnes that it is spread over."""
        cuts, material = self.case.cuts, self.routes[flow].material
        if cuts.parcels is None or material not in _IN_PARCELS:
            return cuts.quantities[column], cuts.tonnes(material)
        parcel = self.parcel[:, self.place[flow]]
        return _of_parcels(cuts.parcels.quantities[column], parcel), _of_parcels(cuts.parcels.tonnes(material), parcel)

    def flows_of(self, material: Material, destinations: tuple[int, ...] = ()) -> list[int]:
        """Those that bring it straight to any of these destinations, or to any at all. A pile is not one."""
        chosen = (self.material == material) & ~self.is_piled
        if destinations and material != Material.ROCK:
            chosen &= np.isin(self.destination, destinations)
        return list(np.flatnonzero(chosen).tolist())

    def counted(self, measure: Measure) -> Floats:
        """What a share of 1 adds to a measure at once, by cut and flow."""
        amounts = np.zeros(self.tonnes.shape)
        for flow in self.flows_of(measure.material, measure.destinations):
            load = self.load(flow)
            amounts[:, flow] = load.tonnes * load.per_tonne(measure.column) if measure.column else load.tonnes
        return amounts

    def hauled(self) -> Floats:
        """Tonne-km for a share of 1, by cut and flow."""
        case, cuts, hauled = self.case, self.case.cuts, np.zeros(self.tonnes.shape)
        for flow, route in enumerate(self.routes):
            pool = self.pools[route.pool]
            if pool.material in (Material.ROCK, Material.TCS) or case.destinations[route.destination].location is None:
                continue
            column = haul_column(pool.material, case.destinations[route.destination].name)
            if cuts.parcels is None or pool.place == _WHOLE_CUT:
                hauled[:, flow] = cuts.quantities[column]
            else:
                hauled[:, flow] = _of_parcels(cuts.parcels.quantities[column], self.parcel[:, pool.place])
        return np.asarray(hauled * self.allowed)

    def values(self) -> Floats:
        """Discounted dollars for a share of 1, by cut, period and flow. Haulage and piles add their own."""
        case = self.case
        value = np.zeros((len(case.cuts), case.periods, len(self)))
        for flow in np.flatnonzero(~self.is_piled).tolist():
            intake, load = self.routes[flow].intake, self.load(flow)
            margin = np.tile(-(intake.cost if intake else case.mining_cost), (len(case.cuts), 1))
            if column := intake.value_column if intake else case.mining_value_column:
                margin += load.per_tonne(column)[:, None]
            for element, grade, share in intake.products() if intake else ():
                margin += np.outer(load.grade(grade) / 100 * share, case.net_prices[element])
            value[:, :, flow] = margin * case.discount * load.tonnes[:, None]
        return value


class _FlowLoad(NamedTuple):
    routes: Routes
    flow: int

    @property
    def tonnes(self) -> Floats:
        return np.asarray(self.routes.tonnes[:, self.flow] * self.routes.allowed[:, self.flow])

    @property
    def tcs(self) -> Floats:
        routes = self.routes
        sand = _tonnes_in(routes.case, Pool(Material.TCS, int(routes.place[self.flow])), routes.parcel)
        return np.asarray(sand * routes.allowed[:, self.flow])

    def grade(self, element: str) -> Floats:
        cuts, material = self.routes.case.cuts, self.routes.routes[self.flow].material
        if cuts.parcels is None or material not in _IN_PARCELS:
            return cuts.grade(material, element)
        return _of_parcels(cuts.parcels.grade(material, element), self.routes.parcel[:, self.routes.place[self.flow]])

    def per_tonne(self, column: str) -> Floats:
        amount, tonnes = self.routes.quantity(self.flow, column)
        return np.asarray(np.divide(amount, tonnes, out=np.zeros(len(tonnes)), where=tonnes > 0))


def find_routes(case: Case) -> Routes:
    parcel = _parcels_by_place(case)
    pools = [Pool(Material.ROCK)]
    for place in range(parcel.shape[1] - 1) or [_WHOLE_CUT]:
        pools += [Pool(Material.TCS, place), Pool(Material.ORE, place)]  # a by-product stands just before its source
    pools += [Pool(Material.OI), Pool(Material.WASTE)]
    found = [Route(DO, -1, None)] + [
        Route(number, index, intake, policy)
        for number, pool in enumerate(pools)
        for index, destination in enumerate(case.destinations)
        for intake in destination.intakes
        if _takes(intake, pool)
        for policy in _policy_numbers(case, index)
    ]
    in_pool = np.column_stack([_tonnes_in(case, pool, parcel) for pool in pools])
    tonnes = in_pool[:, [route.pool for route in found]]
    has_dump = any(route.material == Material.WASTE for route in found)
    closed = np.array([_must_be_routed(case, pool, has_dump) for pool in pools]) & (in_pool > 0)
    routes = Routes(case, tuple(pools), tuple(found), parcel, tonnes, tonnes > 0, closed)
    _bar_routes(routes)
    return routes


def _policy_numbers(case: Case, destination: int) -> list[int]:
    if destination not in case.piles:
        return [0]
    return [FROM_FIXED_PERIODS] * bool(case.fixed_periods) + list(range(len(policies(case, destination))))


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
    for flow, (pool, destination, intake, _) in enumerate(routes.routes):
        if intake is None:
            continue
        if sources := case.destinations[destination].from_pushbacks:
            allowed[:, flow] &= np.isin(case.cuts.pushback, sources)
        # A mixed pile could not keep a cut from an outlet that bars it.
        for end in case.outlets(destination) if destination in case.piles else [destination]:
            if (terms := case.destinations[end].intake_of(intake.material)) and terms.value_column:
                allowed[:, flow] &= routes.quantity(flow, terms.value_column)[0] > BARRED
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
