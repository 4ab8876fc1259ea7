"""What a block is worth to a pit: undiscounted dollars at the first period's prices, or its TV:BIP balance."""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.deposit.blocks import Blocks, grade_column
from pitplan_service.deposit.cells import Cells
from pitplan_service.deposit.cuts import Material
from pitplan_service.model.case import Case, Intake

BITUMEN_DENSITY = 1.0  # t/m3


class Choice(NamedTuple):
    """Something that can be done with a part of each block. Neither array is negative."""

    revenue: Floats
    cost: Floats

    def value(self, factor: float | Floats) -> Floats:
        return factor * self.revenue - self.cost


@dataclass(frozen=True, eq=False)
class BlockValues:
    """By row. Each part of a block takes the best of its choices, so a value never falls as the factor rises."""

    parts: tuple[tuple[Choice, ...], ...]
    margin: Floats  # what its ore gains at its best plant, over being dumped; never negative

    def at(self, factor: float | Floats) -> Floats:
        """With all revenue multiplied by a factor, which may differ from row to row."""
        return np.asarray(sum(_best(choices, factor) for choices in self.parts))


def dollar_values(blocks: Blocks, case: Case) -> BlockValues:
    """The case gives the prices and costs; its cuts are not read. Blends, capacities and dykes do not enter."""
    intakes = [intake for place in case.destinations if place.pile is None for intake in place.intakes]
    nothing = Choice(np.zeros(1), np.zeros(1))

    def choices(tonnes: Floats, material: Material) -> list[Choice]:
        return [_sending(blocks, case, tonnes, intake) for intake in intakes if intake.material is material]

    def dumping(tonnes: Floats) -> list[Choice]:
        return choices(tonnes, Material.WASTE) or [nothing]

    plants, ore_dumps = choices(blocks.ore, Material.ORE), dumping(blocks.ore)
    ore = plants if plants and case.route_all_ore else plants + ore_dumps
    digging = Intake(Material.ROCK, case.mining_cost, value_column=case.mining_value_column)
    parts = [
        [_sending(blocks, case, blocks.rock, digging)],
        ore,
        choices(blocks.oi, Material.OI) + dumping(blocks.oi),
        dumping(blocks.waste),
    ]
    margin = (_best(tuple(ore), 1.0) - _best(tuple(ore_dumps), 1.0)).clip(min=0.0) * (blocks.ore > 0)
    return BlockValues(tuple(map(tuple, parts)), margin)


def tv_bip_values(blocks: Blocks, cells: Cells, ratio: float) -> BlockValues:
    """Cubic metres: the ratio times the bitumen in the block's ore, less the block's volume."""
    allowance = ratio * bitumen_in_place(blocks)
    return BlockValues(((Choice(allowance, rock_volume(blocks, cells)),),), allowance)


def bitumen_in_place(blocks: Blocks) -> Floats:
    return blocks.ore * _grade(blocks, Material.ORE, "bitumen") / 100 / BITUMEN_DENSITY


def rock_volume(blocks: Blocks, cells: Cells) -> Floats:
    """With no volumes given, the rows in a cell share it by their tonnes."""
    if blocks.volume is not None:
        return blocks.volume * (blocks.rock > 0)
    return np.asarray(blocks.rock / cells.total(blocks.rock)[cells.of_row] * blocks.grid.metres.prod())


def _best(choices: tuple[Choice, ...], factor: float | Floats) -> Floats:
    return reduce(np.maximum, (choice.value(factor) for choice in choices))


def _sending(blocks: Blocks, case: Case, tonnes: Floats, intake: Intake) -> Choice:
    amounts = [-tonnes * intake.cost[0]]
    for element, grade, recovery in intake.products():
        product = tonnes * _grade(blocks, intake.material, grade) / 100 * recovery
        amounts.append(product * case.net_prices[element][0])
    if intake.value_column:
        whole = blocks.tonnes(intake.material)
        amounts.append(blocks.quantities[intake.value_column] * tonnes / np.where(whole > 0, whole, 1.0))
    gains, losses = np.clip(amounts, 0.0, None).sum(axis=0), -np.clip(amounts, None, 0.0).sum(axis=0)
    return Choice(gains, losses)


def _grade(blocks: Blocks, material: Material, element: str) -> Floats:
    """An unknown grade earns nothing."""
    column = grade_column(blocks.grades, material, element)
    return np.zeros(len(blocks)) if column is None else np.nan_to_num(blocks.grades[column])
