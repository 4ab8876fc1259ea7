"""An earlier plan, mapped onto a case that may since have been edited."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pitplan.v1 import case_pb2, result_pb2, schedule_pb2
from pitplan.v1.result_pb2 import Finding
from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.deposit.drawing import NamedCuts, draw_cuts
from pitplan_service.deposit.parcels import CLASSES
from pitplan_service.deposit.workings import BlockMap
from pitplan_service.intake.checks.plans import check_plan
from pitplan_service.intake.columns import floats, ints
from pitplan_service.intake.findings import InvalidCase, finding
from pitplan_service.intake.validation import refuse
from pitplan_service.model.case import Case, on_blocks
from pitplan_service.model.schedule import Purchase, Reclaim, Schedule

if TYPE_CHECKING:
    from pitplan_service.design.layout import Layout


@dataclass(frozen=True, eq=False)
class ReadCase:
    case: Case
    block_cut: Ints | None = None  # for block input, each row's cut; -1 for air
    warnings: list[Finding] = field(default_factory=list)
    blocks: Blocks | None = None  # the whole model
    layout: "Layout | None" = None  # if the case has a pit or pushbacks to draw, and its cuts were not stored
    stored_tables: tuple[result_pb2.Table, ...] = ()  # with stored cuts, the tables of the layout that gave them


def read_plan(plan: schedule_pb2.EarlierPlan, read: ReadCase) -> Schedule:
    """The plan in terms of this case's cuts: through the blocks if they are the same rows, or else by name.

    Rows that no longer mean anything are left out, so the schedule need not be feasible.
    Raises InvalidCase if the plan is malformed, or has no cut in common with the case.
    """
    refuse(check_plan("start", plan))
    rows = _routed_rows(plan.schedule, read.case)
    if read.blocks is not None and read.block_cut is not None and len(plan.block_cut) == len(read.block_cut):
        mapped = _through_blocks(rows, ints(plan.block_cut), len(plan.schedule.cut_ids), read.block_cut, read.blocks)
    else:
        mapped = _by_name(rows, plan.schedule, read.case.cuts)
        if len(rows.cut) and not len(mapped.cut):
            cause = "The plan to start from digs none of this case's cuts."
            raise InvalidCase([finding("plan_does_not_fit", "start", cause, "Start from a result for this mine.")])
    return _within_reserves(_summed(_in_parcels(mapped, read.case)), read.case.cuts)


def on_cuts_of(plan: schedule_pb2.EarlierPlan, read: ReadCase) -> ReadCase:
    """A designed case with the plan's own cuts and parcels, if they fit its pit, so that it may stand as it is."""
    block_map, names = read.case.block_map, list(plan.schedule.cut_ids)
    if block_map is None or not block_map.workings.rules.is_designed or block_map.workings.cut_rules is None:
        return read
    refuse(check_plan("start", plan))
    workings, was_in = block_map.workings, ints(plan.block_cut)
    if not plan.block_parcel or not np.array_equal(was_in >= 0, block_map.cut >= 0):
        return read
    drawing = draw_cuts(workings.pit, NamedCuts(names, was_in), workings.mining.for_shaped_cuts())
    case = on_blocks(read.case, drawing.cuts, BlockMap(workings, drawing.block_cut, ints(plan.block_parcel)))
    return replace(read, case=case, block_cut=drawing.block_cut)


def fixed_schedule(fixed: case_pb2.FixedPeriods, case: Case) -> Schedule:
    """The rows of the fixed periods, which have been checked against the case."""
    rows = _by_name(_routed_rows(fixed.plan.schedule, case), fixed.plan.schedule, case.cuts)
    return _summed(_in_parcels(rows.until(fixed.periods), case))


def _routed_rows(rows: schedule_pb2.Schedule, case: Case) -> Schedule:
    """The rows whose period and route the case still has. Cuts keep the plan's numbering, and parcels their class."""
    index = {destination.name: at for at, destination in enumerate(case.destinations)}
    takes = np.zeros((len(case.destinations) + 1, max(Material) + 1), np.bool_)
    takes[-1, Material.ROCK] = True
    for at, destination in enumerate(case.destinations):
        takes[at, [intake.material for intake in destination.intakes]] = True
    period, material, tonnes = ints(rows.period) - 1, ints(rows.material), floats(rows.tonnes)
    now_at = [index.get(name, -1) for name in rows.destination_names]
    sent_to = ints([*now_at, -1])[ints(rows.destination)]  # the last entry serves the rows that have -1
    sent_to[material == Material.ROCK] = -1
    dumped = ints(rows.dumped if case.haulage else [])
    schedule = Schedule(
        period, ints(rows.cut), material, sent_to, tonnes, ints(rows.parcel), dumped, _activities(rows, now_at, case)
    )
    return schedule.take(takes[sent_to, material] & (period < case.periods) & (tonnes > 0))


def _activities(rows: schedule_pb2.Schedule, now_at: list[int], case: Case) -> dict[Hashable, Floats]:
    """The reclaims and the purchases that the case still has. `now_at` renumbers the plan's destinations."""
    activities: defaultdict[Hashable, Floats] = defaultdict(lambda: np.zeros(case.periods))
    taken = rows.reclaims
    columns = taken.period, taken.stockpile, taken.destination, taken.material, taken.tonnes
    for period, pile, destination, material, tonnes in zip(*columns, strict=True):
        key = Reclaim(now_at[pile], now_at[destination], material)
        if (
            period <= case.periods
            and key.pile in case.piles
            and key.destination in case.outlets(key.pile, Material(material))
        ):
            activities[key][period - 1] += tonnes
    for investment in case.investments:
        if 0 < (period := rows.investments.get(investment.name, 0)) <= case.periods:
            activities[Purchase(investment.name)][period - 1] = 1
    return dict(activities)


def _by_name(rows: Schedule, names: schedule_pb2.Schedule, cuts: Cuts) -> Schedule:
    index = {name: at for at, name in enumerate(cuts.ids)}
    renamed = replace(rows, cut=ints([index.get(name, -1) for name in names.cut_ids])[rows.cut])
    return renamed.take(renamed.cut >= 0)


def _through_blocks(rows: Schedule, was_in: Ints, old_cuts: int, now_in: Ints, blocks: Blocks) -> Schedule:
    """Shares each row among the cuts that now hold its blocks, by the tonnes of its material that each has."""
    parts = []
    for material in Material:
        # Waste rows that name what they dump draw on that alone.
        tonnes = blocks.waste if material == Material.WASTE and rows.dumped.any() else blocks.tonnes(material)
        both = (was_in >= 0) & (tonnes > 0)
        held = np.bincount(was_in[both], tonnes[both], old_cuts)
        both &= now_in >= 0  # the pit may have shrunk
        shape = (old_cuts, int(now_in.max()) + 1)
        overlap = sparse.csr_array((tonnes[both] / held[was_in[both]], (was_in[both], now_in[both])), shape=shape)
        own = np.flatnonzero(rows.source == material)
        shares = overlap[rows.cut[own]].tocoo()
        parts.append((own[shares.row], shares.col.astype(np.int64), shares.data))
    row, cut, share = (np.concatenate(column) for column in zip(*parts, strict=True))
    return replace(rows.take(row), cut=cut, tonnes=rows.tonnes[row] * share)


def _in_parcels(rows: Schedule, case: Case) -> Schedule:
    """From classes to the case's parcels. A row of a class that its cut lacks is shared among those that it has."""
    index, parcels = case.block_map and case.block_map.parcels, case.cuts.parcels
    if index is None or parcels is None:
        return replace(rows, parcel=np.full(len(rows.cut), -1))
    of_class = np.full((len(case.cuts), CLASSES + 1), -1)
    of_class[index.cut, index.grade_class] = np.arange(len(parcels))
    is_parcelled = np.isin(rows.source, (Material.ORE, Material.TCS))
    parcel = np.where(is_parcelled, of_class[rows.cut, rows.parcel.clip(min=0)], -1)
    kept = np.flatnonzero(~is_parcelled | (parcel >= 0))
    parts = [(kept, parcel[kept], np.ones(len(kept)))]
    for material in (Material.ORE, Material.TCS):
        loose = np.flatnonzero((rows.source == material) & (parcel < 0))
        tonnes = np.append(parcels.tonnes(material), 0.0)[of_class[rows.cut[loose]]]
        row, grade_class = np.nonzero(tonnes)
        share = tonnes[row, grade_class] / tonnes.sum(axis=1)[row]
        parts.append((loose[row], of_class[rows.cut[loose[row]], grade_class], share))
    row, parcel, share = (np.concatenate(column) for column in zip(*parts, strict=True))
    return replace(rows.take(row), parcel=parcel, tonnes=rows.tonnes[row] * share)


def _summed(rows: Schedule) -> Schedule:
    """One row for each period, cut, material, destination and parcel."""
    keys = (rows.dumped, rows.parcel, rows.destination, rows.material, rows.cut, rows.period)
    order = np.lexsort(keys)
    is_first = np.ones(len(order), np.bool_)
    is_first[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    tonnes = np.bincount(is_first.cumsum() - 1, rows.tonnes[order]).astype(np.float64)
    return replace(rows.take(order[is_first]), tonnes=tonnes)


def _within_reserves(rows: Schedule, cuts: Cuts) -> Schedule:
    """Scales down what takes more of a material than its cut now holds."""
    tonnes = rows.tonnes.copy()
    for material in Material:
        own = rows.material == material
        used, held = np.bincount(rows.cut[own], tonnes[own], len(cuts)), cuts.tonnes(material)
        tonnes[own] *= np.divide(held, used, out=np.ones(len(cuts)), where=used > held)[rows.cut[own]]
    return replace(rows, tonnes=tonnes).take(tonnes > 0)
