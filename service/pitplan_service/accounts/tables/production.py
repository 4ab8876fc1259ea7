"""Tonnes: in the ground (Table 3), and as scheduled by period, pushback and destination (Fig. 5-8)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from pitplan_service.accounts.dykes import build_dyke
from pitplan_service.accounts.piles import delivered, pile_history
from pitplan_service.accounts.rows import rows_of, totals
from pitplan_service.accounts.tables.table import GradeUnits, Table, grade_unit, period_numbers, ratio, stack
from pitplan_service.accounts.valuation import measured
from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.model.case import Case, Measure
from pitplan_service.model.schedule import Schedule


def reserves(cuts: Cuts, block_cut: Ints | None, units: GradeUnits) -> Table:
    def by_pushback(amount: Floats) -> Floats:
        return totals(cuts.pushback, amount, len(cuts.pushback_names))

    table: Table = {"pushback": list(cuts.pushback_names)}
    if block_cut is not None:
        table["blocks"] = by_pushback(np.bincount(block_cut[block_cut >= 0], minlength=len(cuts)).astype(np.float64))
    table["cuts"] = by_pushback(np.ones(len(cuts)))
    for name, tonnes in {
        "rock": cuts.rock,
        "ore": cuts.ore,
        "oi": cuts.oi,
        "tcs": cuts.tcs,
        "waste": cuts.waste,
    }.items():
        table[name] = by_pushback(tonnes)
    for material in (Material.ORE, Material.OI):
        tonnes = cuts.tonnes(material)
        for element in cuts.elements(material) if tonnes.any() else ():
            content = by_pushback(tonnes * cuts.grade(material, element))
            unit, size = grade_unit(units, element)
            name = f"{material.name.lower()}_{element}" + ("" if unit == "%" else f" ({unit})")
            table[name] = ratio(content, by_pushback(tonnes)) / size
    return table


def by_period(case: Case, schedule: Schedule) -> Table:
    """Ore, OI and TCS count when they reach a destination. The stripping ratio is of what is dug."""
    dug = moved(schedule, schedule.period, case.periods)
    tonnes, stripping_ratio = received_by_period(case, schedule), ratio(dug["oi"] + dug["waste"], dug["ore"])
    if case.piles:
        histories = [pile_history(case, schedule, index) for index in case.piles]
        tonnes["piled"] = np.sum([history.added for history in histories], axis=0)
        tonnes["reclaimed"] = np.sum([history.taken for history in histories], axis=0)
    return {"period": period_numbers(case.periods), **tonnes, "stripping_ratio": stripping_ratio}


def by_pushback(case: Case, schedule: Schedule) -> Table:
    names = case.cuts.pushback_names
    group = case.cuts.pushback[schedule.cut] * case.periods + schedule.period
    return {
        "pushback": [name for name in names for _ in range(case.periods)],
        "period": np.tile(period_numbers(case.periods), len(names)),
        **moved(schedule, group, len(names) * case.periods),
    }


def by_destination(case: Case, schedule: Schedule) -> Table:
    return stack(part for index in range(len(case.destinations)) for part in _received(case, schedule, index))


def moved(schedule: Schedule, group: Ints, groups: int) -> dict[str, Floats]:
    """Rock dug, what is sent on, and the waste that is left, whether or not the case names a dump for it."""
    tonnes = {}
    for material in (Material.ROCK, Material.ORE, Material.OI, Material.TCS):
        rows = rows_of(schedule, material)
        tonnes[material.name.lower()] = totals(group[rows], schedule.tonnes[rows], groups)
    return tonnes | {"waste": np.maximum(tonnes["rock"] - tonnes["ore"] - tonnes["oi"], 0.0)}


def received_by_period(case: Case, schedule: Schedule) -> dict[str, Floats]:
    arrived = delivered(case, schedule).schedule
    return moved(arrived, arrived.period, case.periods) | {
        "waste": moved(schedule, schedule.period, case.periods)["waste"]
    }


def _received(case: Case, schedule: Schedule, index: int) -> Iterator[dict[str, ArrayLike]]:
    destination = case.destinations[index]
    surplus = build_dyke(case, schedule, index).surplus if destination.stages else {}
    for intake in destination.intakes:
        tonnes = measured(case, schedule, Measure(intake.material, (index,)))
        yield {
            "destination": destination.name,
            "material": intake.material.name.lower(),
            "period": period_numbers(case.periods),
            "tonnes": tonnes,
            "volume": tonnes / case.densities.get(intake.material, np.nan),
            "surplus": surplus.get(intake.material, np.nan),
        }
