"""A schedule of cuts as a schedule of their blocks: a cut is dug evenly, and a parcel's blocks are sent pro rata."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitplan_service.accounts.rows import totals
from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.deposit.workings import BlockMap
from pitplan_service.model.schedule import Schedule

_TRACE = 1e-9  # of a block's tonnes


class BlockRows(NamedTuple):
    """As the rows of a schedule."""

    block: Ints  # its row in the input, from 0
    period: Ints
    material: Ints
    destination: Ints
    tonnes: Floats

    def take(self, rows: Ints) -> "BlockRows":
        return BlockRows._make(column[rows] for column in self)


def block_rows(block_map: BlockMap, schedule: Schedule) -> BlockRows:
    """In the order of the blocks."""
    pit, parcels, parts = block_map.workings.pit, block_map.parcels, []
    is_mix = (schedule.material == Material.WASTE) & (schedule.dumped == 0)
    for material in Material:
        own = (schedule.source == material) & ~is_mix & (schedule.tonnes > 0)
        tonnes = pit.waste if material == Material.WASTE else pit.tonnes(material)
        whole = np.flatnonzero(own & (schedule.parcel < 0))
        parts.append(_shared(schedule, whole, schedule.cut, block_map.cut, tonnes))
        if parcels is not None and len(parcelled := np.flatnonzero(own & (schedule.parcel >= 0))):
            parts.append(_shared(schedule, parcelled, schedule.parcel, parcels.of_row, tonnes))
    rows = _joined(parts)
    if is_mix.any():
        rows = _joined([rows, _dumped(block_map, schedule.take(is_mix), rows)])
    return rows.take(np.lexsort((rows.period, rows.block)))


def main_destinations(rows: BlockRows, blocks: int) -> Ints:
    """Where most of each block is sent; -1 if more of it is not dug, or is dumped at no named place."""
    sent = rows.take(np.flatnonzero((rows.material != Material.ROCK) & (rows.material != Material.TCS)))
    nowhere = np.bincount(rows.block, rows.tonnes * (rows.material == Material.ROCK), blocks)
    nowhere = nowhere - np.bincount(sent.block, sent.tonnes, blocks)
    main, most = np.full(blocks, -1), nowhere.clip(min=0.0)
    for destination in np.unique(sent.destination):
        tonnes = np.bincount(sent.block, sent.tonnes * (sent.destination == destination), blocks)
        main[tonnes > most], most = destination, np.maximum(tonnes, most)
    return main


def _shared(schedule: Schedule, rows: Ints, group_of_row: Ints, group_of_block: Ints, weight: Floats) -> BlockRows:
    """Shares each of these rows among the blocks of its group, by weight."""
    blocks = np.flatnonzero((group_of_block >= 0) & (weight > 0))
    group = group_of_block[blocks]
    groups = max(group.max(initial=0), group_of_row.max(initial=0)) + 1
    share = weight[blocks] / np.bincount(group, weight[blocks])[group]
    spread = sparse.csr_array((share, (group, blocks)), shape=(groups, len(weight)))[group_of_row[rows]].tocoo()
    source = rows[spread.row]
    rows_sent = schedule.take(source)
    block, tonnes = spread.col.astype(np.int64), rows_sent.tonnes * spread.data
    return BlockRows(block, rows_sent.period, rows_sent.material, rows_sent.destination, tonnes)


def _dumped(block_map: BlockMap, schedule: Schedule, others: BlockRows) -> BlockRows:
    """A cut's waste in a period is what is left of each block once its ore and OI have been sent."""
    rock, parts = block_map.workings.pit.rock, []
    is_dumped = (schedule.material == Material.WASTE) & (schedule.tonnes > 0)
    sign = np.select([others.material == Material.ROCK, others.material == Material.TCS], [1.0, 0.0], -1.0)
    for period in np.unique(schedule.period[is_dumped]):
        own = others.period == period
        left = totals(others.block[own], sign[own] * others.tonnes[own], len(rock))
        rows = np.flatnonzero(is_dumped & (schedule.period == period))
        parts.append(_shared(schedule, rows, schedule.cut, block_map.cut, left * (left > _TRACE * rock)))
    return _joined([others.take(np.empty(0, np.int64)), *parts])


def _joined(parts: list[BlockRows]) -> BlockRows:
    return BlockRows(*(np.concatenate(column) for column in zip(*parts, strict=True)))
