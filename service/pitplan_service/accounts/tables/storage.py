"""Dykes and tailings: the life-of-mine balance (Table 1), the designs (Table 2) and how they rise."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from pitplan_service.accounts.dykes import FINISHED, build_dyke, cell_room, opening_period, tailings_and_room
from pitplan_service.accounts.piles import delivered
from pitplan_service.accounts.tables.production import received_by_period
from pitplan_service.accounts.tables.table import Table, period_numbers, stack
from pitplan_service.accounts.valuation import tailings_penalty
from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case, Cell, Tailings
from pitplan_service.model.schedule import Schedule


def material_balance(case: Case, schedule: Schedule | None) -> Table:
    """Each material's volume as placed. That of ore is the tailings that it makes."""
    swell = {material: 1 / density for material, density in case.densities.items()}
    swell[Material.ORE] = case.tailings.volume_per_tonne if case.tailings else np.nan
    return stack(
        {"basis": basis, "material": name, "tonnes": amount, "volume": amount * swell[Material[name.upper()]]}
        for basis, tonnes in _life_of_mine(case, schedule).items()
        for name, amount in tonnes.items()
    )


def storage_balance(case: Case, schedule: Schedule | None) -> Table:
    """The cells as designed against all the tailings, and what that leaves for the external facility."""
    if case.tailings is None:
        return {}
    peak = {"reserves": np.nan, "schedule": np.nan if schedule is None else _external_peak(*delivered(case, schedule))}
    return stack(
        {"basis": basis} | _balance(case.tailings, tonnes["ore"], peak[basis])
        for basis, tonnes in _life_of_mine(case, schedule).items()
    )


def cells(case: Case, schedule: Schedule | None) -> Table:
    held = {} if schedule is None else _held_by_cell(case, schedule)
    return stack(
        {
            "cell": cell.name,
            "dyke": "" if cell.dyke is None else case.destinations[cell.dyke].name,
            "place": "external" if cell.external else "in pit",
            "capacity": cell.capacity,
            "opens": np.nan if schedule is None else _numbered(case, opening_period(case, schedule, cell)),
            "fills": _period_full(case, held[cell], cell) if held else np.nan,
        }
        for cell in (case.tailings.cells if case.tailings else ())
    )


def dyke_stages(case: Case, schedule: Schedule | None) -> Table:
    return stack(row for index in range(len(case.destinations)) for row in _stage_rows(case, schedule, index))


def containment(case: Case, schedule: Schedule) -> Table:
    if case.tailings is None:
        return {}
    made, room = tailings_and_room(case, schedule)
    return {
        "period": period_numbers(case.periods),
        "tailings": made,
        "room": room,
        "excess": np.maximum(made - room, 0.0),
        "penalty": tailings_penalty(case, schedule),
    }


def room_by_cell(case: Case, schedule: Schedule) -> Table:
    return stack(
        {"cell": cell.name, "period": period_numbers(case.periods), "room": cell_room(case, schedule, cell)}
        for cell in (case.tailings.cells if case.tailings else ())
    )


def fill_by_cell(case: Case, schedule: Schedule) -> Table:
    return stack(
        {
            "cell": cell.name,
            "period": period_numbers(case.periods),
            "placed": np.diff(held, prepend=0),
            "held": held,
            "room": cell_room(case, schedule, cell),
        }
        for cell, held in _held_by_cell(case, schedule).items()
    )


def _held_by_cell(case: Case, schedule: Schedule) -> dict[Cell, Floats]:
    """Each period's tailings go to the in-pit cells first, in the case's order. What is placed is never moved."""
    made, _ = tailings_and_room(case, schedule)
    cells = case.tailings.cells if case.tailings else ()
    room, held = (
        {cell: cell_room(case, schedule, cell) for cell in cells},
        {cell: np.zeros(len(made)) for cell in cells},
    )
    for t in range(case.periods):
        unplaced = made[t] - sum(volume[t] for volume in held.values())
        for cell in sorted(cells, key=lambda cell: cell.external):
            placed = max(min(unplaced, room[cell][t] - held[cell][t]), 0.0)
            held[cell][t:] += placed
            unplaced -= placed
    return held


def _period_full(case: Case, held: Floats, cell: Cell) -> float:
    return _numbered(case, np.flatnonzero(held >= FINISHED * cell.capacity).min(initial=case.periods))


def _life_of_mine(case: Case, schedule: Schedule | None) -> dict[str, dict[str, float]]:
    """Tonnes of each material: all that is in the ground, and what the schedule makes of it."""
    held = {"ore": case.cuts.ore, "oi": case.cuts.oi, "tcs": case.cuts.tcs, "waste": case.cuts.waste}
    bases = {"reserves": held}
    if schedule is not None:
        bases["schedule"] = received_by_period(case, schedule)
    return {basis: {name: float(tonnes[name].sum()) for name in held} for basis, tonnes in bases.items()}


def _balance(tailings: Tailings, ore: float, external_peak: float) -> dict[str, ArrayLike]:
    made = ore * tailings.volume_per_tonne
    in_pit = sum(cell.capacity for cell in tailings.cells if not cell.external)
    external = sum(cell.capacity for cell in tailings.cells if cell.external)
    return {
        "tailings": made,
        "in_pit_capacity": in_pit,
        "external_required": max(made - in_pit, 0.0),
        "external_peak": external_peak,
        "external_capacity": external,
        "spare_percent": 100 * ((in_pit + external) / made - 1) if made else np.nan,
    }


def _external_peak(case: Case, schedule: Schedule) -> float:
    """The most tailings that the in-pit room built by then cannot hold. Late cells put it above the final need."""
    made, _ = tailings_and_room(case, schedule)
    in_pit = [cell for cell in (case.tailings.cells if case.tailings else ()) if not cell.external]
    return float((made - sum(cell_room(case, schedule, cell) for cell in in_pit)).max(initial=0.0))


def _stage_rows(case: Case, schedule: Schedule | None, index: int) -> Iterator[dict[str, ArrayLike]]:
    dyke = case.destinations[index]
    progress = build_dyke(case, schedule, index) if schedule is not None and dyke.stages else None
    for at, stage in enumerate(dyke.stages):
        built = starts = ends = np.nan
        if progress is not None:
            built, ends = progress.placed[at].sum(), _numbered(case, progress.finish[at])
            starts = _numbered(case, np.flatnonzero(progress.placed[at]).min(initial=progress.finish[at]))
        yield {
            "dyke": dyke.name,
            "stage": stage.name,
            "material": stage.material.name.lower(),
            "volume": stage.volume,
            "built": built,
            "starts": starts,
            "ends": ends,
        }


def _numbered(case: Case, period: int) -> float:
    """Blank for never."""
    return period + 1 if period < case.periods else np.nan
