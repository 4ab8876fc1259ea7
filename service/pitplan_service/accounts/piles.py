"""What a schedule's stockpiles hold under true mixing, and so what its destinations really receive."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pitplan_service.accounts.rows import grade_of, pro_rata, rows_of, totals
from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.model.case import Case, Destination, RecoveryCurve
from pitplan_service.model.schedule import Schedule

FROM_PILES = "stockpiles"  # stands for a pushback, in the accounts of what is reclaimed


@dataclass(frozen=True, eq=False)
class PileHistory:
    """Each array is by period. The mix is that of the stock with which the period opens."""

    added: Floats
    taken: Floats
    opening: Floats
    sand: Floats  # in the opening stock
    grades: dict[str, Floats]
    quantities: dict[str, Floats]  # in the opening stock

    @property
    def held(self) -> Floats:
        return np.maximum(self.opening - self.taken, 0) + self.added


class Delivered(NamedTuple):
    """A case and schedule with no piles: each pile's mix in each period is a cut, which the reclaim rows draw on."""

    case: Case
    schedule: Schedule


def pile_history(case: Case, schedule: Schedule, index: int) -> PileHistory:
    pile, periods = case.piles[index], case.periods
    material, rows = pile.material, rows_of(schedule, pile.material, (index,))
    tonnes, taken = schedule.tonnes[rows], np.zeros(periods)
    for key, reclaimed in schedule.reclaims.items():
        taken += reclaimed * (key.pile == index and key.material == material)
    added = totals(schedule.period[rows], tonnes, periods)
    opening, stays, held = np.zeros(periods), np.ones(periods), pile.opening.tonnes
    for t in range(periods):
        opening[t], stays[t] = held, max(1 - taken[t] / held, 0) if held > 0 else 0
        held = held * stays[t] + added[t]

    def in_stock(by_row: Floats, at_first: float, loss: float = 0.0) -> Floats:
        put_on, stock, amount = totals(schedule.period[rows], by_row, periods), np.zeros(periods), at_first
        for t in range(periods):
            stock[t] = amount * (1 - loss)
            amount = stock[t] * stays[t] + put_on[t]
        return stock

    def mix(name: str, loss: float = 0.0) -> Floats:
        by_row = tonnes * grade_of(case, schedule, rows, material, name)
        content = in_stock(by_row, pile.opening.tonnes * pile.opening.grades.get(name, 0.0), loss)
        return content / np.where(opening > 0, opening, np.inf)

    grades = {name: mix(name) for name in case.cuts.elements(material)}
    for outlet in case.outlets(index):
        intake = case.destinations[outlet].intake_of(material)
        for element, grade, _ in intake.products() if intake else ():
            grades[_aged(element, outlet)] = mix(grade, pile.loss.get(element, 0.0))
    columns = case.cuts.quantities
    quantities = {name: in_stock(pro_rata(case, schedule, rows, material, name), 0.0) for name in columns}
    return PileHistory(
        added, taken, opening, in_stock(_sand_in(case, schedule, rows), pile.opening.tcs), grades, quantities
    )


def delivered(case: Case, schedule: Schedule) -> Delivered:
    if not case.piles:
        return Delivered(case, schedule)
    histories = {index: pile_history(case, schedule, index) for index in case.piles}
    first_cut = {index: len(case.cuts) + at * case.periods for at, index in enumerate(case.piles)}
    direct = schedule.take(~np.isin(schedule.destination, list(case.piles)))
    columns = [[direct.period, direct.cut, direct.material, direct.destination, direct.tonnes, direct.parcel]]
    for (pile, destination, material), tonnes in schedule.reclaims.items():
        period = np.flatnonzero(tonnes)
        same = np.ones(len(period), np.int64)
        columns.append([period, first_cut[pile] + period, material * same, destination * same, tonnes[period], -same])
    period, cut, material_of_row, destination_of_row, tonnes, parcel = map(np.concatenate, zip(*columns, strict=True))
    dumped = np.pad(direct.dumped, (0, len(cut) - len(direct.cut)))
    rows = Schedule(period, cut, material_of_row, destination_of_row, tonnes, parcel, dumped, schedule.activities)
    places = tuple(_selling_aged_grades(case, index, place) for index, place in enumerate(case.destinations))
    return Delivered(replace(case, cuts=_with_mixes(case, histories), destinations=places), rows)


def _aged(element: str, destination: int) -> str:
    """The name of the grade that a destination's product is worked out from, less what it has lost on a pile."""
    return f"{element}, aged, for destination {destination}"


def _sand_in(case: Case, schedule: Schedule, rows: Ints) -> Floats:
    cuts, cut, parcel = case.cuts, schedule.cut[rows], schedule.parcel[rows]
    tcs, ore = cuts.tcs[cut], cuts.ore[cut]
    if cuts.parcels is not None:
        tcs, ore = (
            np.where(parcel < 0, tcs, cuts.parcels.tcs[parcel]),
            np.where(parcel < 0, ore, cuts.parcels.ore[parcel]),
        )
    return np.asarray(
        schedule.tonnes[rows] * (schedule.material[rows] == Material.ORE) * tcs / np.where(ore > 0, ore, np.inf)
    )


def _selling_aged_grades(case: Case, index: int, place: Destination) -> Destination:
    if place.pile is not None:
        return Destination(place.name, ())
    none, piled = np.empty(0), {pile.material for pile in case.piles.values()}
    intakes = tuple(
        replace(
            intake, curves={element: RecoveryCurve(_aged(element, index), none, none) for element in intake.recovery}
        )
        if intake.material in piled
        else intake
        for intake in place.intakes
    )
    return replace(place, intakes=intakes)


def _with_mixes(case: Case, histories: dict[int, PileHistory]) -> Cuts:
    cuts, nothing = case.cuts, np.zeros(case.periods)
    materials = {index: pile.material for index, pile in case.piles.items()}
    more = np.zeros(len(histories) * case.periods)
    sold = {
        f"{intake.material.name.lower()}_{_aged(element, index)}": (intake.material, grade)
        for index, place in enumerate(case.destinations)
        for intake in place.intakes
        if intake.material in materials.values()
        for element, grade, _ in intake.products()
    }
    grades = {name: np.append(grade, more) for name, grade in cuts.grades.items()}
    grades |= {name: np.append(cuts.grade(*source), more) for name, source in sold.items()}
    for at, (index, history) in enumerate(histories.items()):
        first = len(cuts) + at * case.periods
        for element, mix in history.grades.items():
            name = f"{materials[index].name.lower()}_{element}"
            if name not in grades:
                grades[name] = grades[element].copy()
            grades[name][first : first + case.periods] = mix
    parcels = cuts.parcels
    if parcels is not None:
        aged = {name: parcels.grade(*source) for name, source in sold.items() if source[0] == Material.ORE}
        parcels = replace(parcels, grades={**parcels.grades, **aged})

    def tonnes(material: Material) -> Floats:
        own = (history.opening if materials[index] == material else nothing for index, history in histories.items())
        return np.concatenate([cuts.tonnes(material), *own])

    return Cuts(
        ids=(*cuts.ids, *(case.destinations[index].name for index in histories for _ in range(case.periods))),
        pushback_names=(*cuts.pushback_names, FROM_PILES),
        pushback=np.append(cuts.pushback, np.full(len(more), len(cuts.pushback_names))),
        ore=tonnes(Material.ORE),
        oi=tonnes(Material.OI),
        waste=np.append(cuts.waste, more),
        tcs=np.concatenate([cuts.tcs, *(history.sand for history in histories.values())]),
        arcs=cuts.arcs,
        grades=grades,
        quantities={
            name: np.concatenate([amounts, *(history.quantities[name] for history in histories.values())])
            for name, amounts in cuts.quantities.items()
        },
        parcels=parcels,
    )
