"""A block model as columns, and the lattice that it lies on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cuts import Material


@dataclass(frozen=True)
class Grid:
    size: tuple[float, float, float]  # in the units of the coordinates
    corner: tuple[float, float, float] | None = None  # None means that rows are centred on their cells
    azimuth: float = 0.0  # of the y axis, in degrees clockwise from north
    metres_per_unit: float = 1.0

    @property
    def metres(self) -> Floats:
        return np.asarray(np.multiply(self.size, self.metres_per_unit))

    def to_lattice(self, points: Floats) -> Floats:
        """Rows of (x, y, z) as distances along the grid's own axes, in blocks."""
        return np.asarray(points @ self._axes() / self.size)

    def to_world(self, places: Floats) -> Floats:
        return np.asarray(places * self.size @ self._axes().T)

    def heading(self, azimuth: float) -> Floats:
        """A compass direction as a unit vector on the grid's x and y axes."""
        angle = math.radians(azimuth - self.azimuth)
        return np.array([math.sin(angle), math.cos(angle)]).round(12)

    def _axes(self) -> Floats:
        sine, cosine = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return np.array([[cosine, sine, 0.0], [-sine, cosine, 0.0], [0.0, 0.0, 1.0]])


@dataclass(frozen=True, eq=False)
class Blocks:
    """One entry a row. A row with no tonnes is air."""

    centres: Floats  # rows of (x, y, z)
    grid: Grid
    pushback: Ints
    ore: Floats
    oi: Floats
    waste: Floats
    tcs: Floats
    pushback_names: tuple[str, ...] = ("1",)
    grades: Mapping[str, Floats] = field(default_factory=dict)  # NaN where unknown
    quantities: Mapping[str, Floats] = field(default_factory=dict)
    rock_type: Ints | None = None
    slope_zone: Ints | None = None  # which of a zoned slope's angles holds for each row
    volume: Floats | None = None  # cubic metres of rock; None means that the rows fill their cells

    def __len__(self) -> int:
        return len(self.pushback)

    @cached_property
    def rock(self) -> Floats:
        return self.ore + self.oi + self.waste

    def tonnes(self, material: Material) -> Floats:
        """As for cuts, any of the rock can be dumped as waste."""
        parts = {Material.ORE: self.ore, Material.OI: self.oi, Material.TCS: self.tcs}
        return parts.get(material, self.rock)

    def only(self, kept: Flags) -> "Blocks":
        """The same rows, with air in place of those that are not kept."""
        return replace(
            self,
            ore=self.ore * kept,
            oi=self.oi * kept,
            waste=self.waste * kept,
            tcs=self.tcs * kept,
            quantities={name: amounts * kept for name, amounts in self.quantities.items()},
        )


def grade_column(names: Mapping[str, object], material: Material, element: str) -> str | None:
    """The column that gives a material's grade: its own, or else the one that serves every material."""
    return next((name for name in (f"{material.name.lower()}_{element}", element) if name in names), None)


def material_of(column: str) -> Material | None:
    """The material that a grade column belongs to. None if it serves them all."""
    return next((material for material in Material if column.startswith(f"{material.name.lower()}_")), None)
