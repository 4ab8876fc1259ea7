"""How far a schedule raises each dyke, and the room for tailings that this gives."""

from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cuts import DYKE_MATERIALS, Material
from pitplan_service.model.case import Case, Cell
from pitplan_service.model.schedule import Schedule

FINISHED = 1 - 1e-6  # the share of its volume at which a stage counts as done


@dataclass(frozen=True, eq=False)
class Construction:
    """One dyke's progress, in cubic metres."""

    arrived: dict[Material, Floats]  # by period
    surplus: dict[Material, Floats]  # by period
    placed: Floats  # stage x period
    finish: Ints  # each stage's period; the number of periods if it is never finished


def build_dyke(case: Case, schedule: Schedule, destination: int) -> Construction:
    """Fill the stages in order from what arrives. Nothing is stockpiled for a later period."""
    stages = case.destinations[destination].stages
    arrived = {material: _volume_sent(case, schedule, material, destination) for material in DYKE_MATERIALS}
    surplus = {material: volume.copy() for material, volume in arrived.items()}
    placed = np.zeros((len(stages), case.periods))
    finish = np.full(len(stages), case.periods, np.int64)
    period = 0
    for index, stage in enumerate(stages):
        built, supply = 0.0, surplus[stage.material]
        while period < case.periods:
            placed[index, period] = min(supply[period], stage.volume - built)
            supply[period] -= placed[index, period]
            built += placed[index, period]
            if built >= FINISHED * stage.volume:
                finish[index] = period
                break
            period += 1
    return Construction(arrived, surplus, placed, finish)


def opening_period(case: Case, schedule: Schedule, cell: Cell) -> int:
    """The period in which a cell opens, or the number of periods if it never does."""
    if cell.dyke is None or not case.destinations[cell.dyke].stages:
        return 0
    return int(build_dyke(case, schedule, cell.dyke).finish[cell.opens_after])


def cell_room(case: Case, schedule: Schedule, cell: Cell) -> Floats:
    """Cubic metres that a cell can hold at the end of each period."""
    if cell.dyke is None or not case.destinations[cell.dyke].stages:
        return np.full(case.periods, float(cell.capacity))
    dyke = build_dyke(case, schedule, cell.dyke)
    later = slice(cell.opens_after + 1, None)
    design = sum(stage.volume for stage in case.destinations[cell.dyke].stages[later])
    raised = dyke.placed[later].sum(axis=0).cumsum() / design if design else 1.0
    is_open = np.arange(case.periods) >= dyke.finish[cell.opens_after]
    return np.where(is_open, cell.capacity * (cell.opening_share + (1 - cell.opening_share) * raised), 0.0)


def tailings_and_room(case: Case, schedule: Schedule) -> tuple[Floats, Floats]:
    """Cubic metres of tailings made, and of room built, by the end of each period."""
    room = np.zeros(case.periods)
    if case.tailings is None:
        return np.zeros(case.periods), room
    for cell in case.tailings.cells:
        room += cell_room(case, schedule, cell)
    ore = schedule.material == Material.ORE
    processed = np.bincount(schedule.period[ore], schedule.tonnes[ore], case.periods)
    return processed.cumsum() * float(case.tailings.volume_per_tonne), room


def _volume_sent(case: Case, schedule: Schedule, material: Material, destination: int) -> Floats:
    rows = (schedule.destination == destination) & (schedule.material == material)
    return np.bincount(schedule.period[rows], schedule.tonnes[rows], case.periods) / case.densities[material]
