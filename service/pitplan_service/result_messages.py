"""A solve's outcome as messages."""

import math

import numpy as np

from pitplan.v1 import case_pb2, deposit_pb2, result_pb2, schedule_pb2
from pitplan_service.accounts.by_block import BlockRows, block_rows, main_destinations
from pitplan_service.accounts.rows import rows_of, totals
from pitplan_service.accounts.tables import GradeUnits, accounts
from pitplan_service.arrays import Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.design.values import bitumen_in_place, rock_volume
from pitplan_service.intake import ReadCase, cuts_message, design_tables, stated_rules, table_message
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Figures, Schedule
from pitplan_service.verify.workability import Unworkable, workability


def result_message(
    message: case_pb2.Case, read: ReadCase, schedule: Schedule | None, summary: result_pb2.Summary
) -> result_pb2.Result:
    """All that a report needs, with or without a schedule."""
    case, units = read.case, dict(message.deposit.grade_units)
    result = result_pb2.Result(
        summary=summary,
        schedule=None if schedule is None else schedule_message(case, schedule),
        cuts=cuts_message(case.cuts),
        pushbacks=case.cuts.pushback_names,
        tables=[
            *(
                table_message(*named)
                for named in accounts(case, schedule, read.block_cut, units, _resource(read)).items()
            ),
            *design_tables(read),
        ],
        warnings=read.warnings,
        case_name=message.name,
        periods=case.periods,
        minelib=message.minelib,
        grade_units=units,
    )
    if schedule is not None and not message.minelib:
        result.tables.append(stated_rules(message))
    if read.block_cut is not None:
        result.blocks.CopyFrom(_block_plan(message.deposit.blocks, read.block_cut, _main_periods(case, schedule)))
    if case.block_map is not None and case.block_map.grade_class is not None:
        result.blocks.parcel.extend(case.block_map.grade_class.tolist())
    if case.block_map is not None and schedule is not None:
        rows = block_rows(case.block_map, schedule)
        result.blocks.destination.extend(main_destinations(rows, len(case.block_map.cut)).tolist())
        _put_block_schedule(result.block_schedule, rows)
        for name, measure in workability(case, schedule).items():
            getattr(result.workability, name).CopyFrom(_share_message(measure))
    return result


def schedule_message(case: Case, schedule: Schedule) -> schedule_pb2.Schedule:
    """The rows that move something, ordered by period, cut, material, destination and parcel."""
    parcels = None if case.block_map is None else case.block_map.parcels
    rows = np.lexsort((schedule.parcel, schedule.destination, schedule.material, schedule.cut, schedule.period))
    rows = rows[schedule.tonnes[rows] > 0]
    return schedule_pb2.Schedule(
        cut_ids=case.cuts.ids,
        destination_names=[destination.name for destination in case.destinations],
        period=(schedule.period[rows] + 1).tolist(),
        cut=schedule.cut[rows].tolist(),
        material=schedule.material[rows].tolist(),
        destination=schedule.destination[rows].tolist(),
        tonnes=schedule.tonnes[rows].tolist(),
        parcel=None if parcels is None else np.append(parcels.grade_class, 0)[schedule.parcel[rows]].tolist(),
        dumped=schedule.dumped[rows].tolist() if case.haulage else None,
        reclaims=_reclaims_message(schedule) if case.piles else None,
        investments={each.name: _from_one(schedule.period_paid(each.name)) for each in case.investments},
    )


def _reclaims_message(schedule: Schedule) -> schedule_pb2.Reclaims:
    message = schedule_pb2.Reclaims()
    rows = [(t, *key, tonnes[t]) for key, tonnes in schedule.reclaims.items() for t in np.flatnonzero(tonnes).tolist()]
    for period, pile, destination, material, tonnes in sorted(rows):
        message.period.append(period + 1)
        message.stockpile.append(pile)
        message.destination.append(destination)
        message.material.append(deposit_pb2.Material.ValueType(material))
        message.tonnes.append(tonnes)
    return message


def _from_one(period: int | None) -> int:
    return 0 if period is None else period + 1


def _resource(read: ReadCase) -> tuple[float, float]:
    """The ore in the whole block model, and the TV:BIP of the pit."""
    if read.case.block_map is None:
        return math.nan, math.nan
    workings = read.case.block_map.workings
    bitumen, volume = bitumen_in_place(workings.pit).sum(), rock_volume(workings.pit, workings.cells).sum()
    return float(workings.whole.ore.sum()), float(volume / bitumen) if bitumen else math.nan


def figures_message(figures: Figures) -> result_pb2.Figures:
    return result_pb2.Figures(
        objective=figures.objective, npv=figures.npv, dyke_cost=figures.dyke_cost, penalties=figures.penalties
    )


def unproven_levels(case: Case, figures: Figures) -> list[result_pb2.Level]:
    """As they stand until a search ends. Only a level with no deviation needs no proof."""
    if not case.preemptive:
        return []
    return [
        result_pb2.Level(priority=priority, deviation=deviation, proven=deviation <= 0, least=0.0)
        for priority, deviation in zip(case.priorities, figures.levels, strict=True)
    ]


def case_tables(
    case: Case, block_cut: Ints | None = None, grade_units: GradeUnits | None = None
) -> list[result_pb2.Table]:
    """What is known before solving. Given each block's cut, Table 3 counts blocks too."""
    return [table_message(*named) for named in accounts(case, None, block_cut, grade_units).items()]


def _block_plan(blocks: deposit_pb2.Blocks, block_cut: Ints, cut_period: Ints) -> result_pb2.BlockPlan:
    return result_pb2.BlockPlan(
        x=blocks.x,
        y=blocks.y,
        z=blocks.z,
        cut=block_cut.tolist(),
        period=np.where(block_cut >= 0, cut_period[block_cut], 0).tolist(),
        grid=blocks.grid,
        direction=blocks.direction if blocks.HasField("direction") else None,
    )


def _put_block_schedule(message: result_pb2.BlockSchedule, rows: BlockRows) -> None:
    """In place, as it may hold millions of rows."""
    message.SetInParent()
    message.row.extend((rows.block + 1).tolist())
    message.period.extend((rows.period + 1).tolist())
    message.material.extend(rows.material.tolist())
    message.destination.extend(rows.destination.tolist())
    message.tonnes.extend(rows.tonnes.tolist())


def _share_message(measure: Unworkable) -> result_pb2.UnworkableShare:
    return result_pb2.UnworkableShare(
        share=measure.share, setting=measure.setting, given=measure.is_given, places=measure.places
    )


def _main_periods(case: Case, schedule: Schedule | None) -> Ints:
    """The period, from 1, in which most of each cut is dug; 0 if none of it is."""
    if schedule is None:
        return np.zeros(len(case.cuts), np.int64)
    rows = rows_of(schedule, Material.ROCK)
    width = case.periods + 1
    dug = totals(schedule.cut[rows] * width + schedule.period[rows] + 1, schedule.tonnes[rows], len(case.cuts) * width)
    return np.asarray(dug.reshape(-1, width).argmax(axis=1))
