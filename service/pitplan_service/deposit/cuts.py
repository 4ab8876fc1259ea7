"""Mining-cuts and their precedence, as columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.benches import number_benches

GRADE_ROUNDING = 1e-9  # a grade this near a limit, as a share of it, is on the limit: averaging leaves such noise


class Material(IntEnum):
    """Numbered as in the proto."""

    ROCK = 1
    ORE = 2
    OI = 3
    TCS = 4
    WASTE = 5


DYKE_MATERIALS = (Material.OI, Material.TCS)


@dataclass(frozen=True, eq=False)
class Parcels:
    """Each cut's ore, divided by grade. A cut is dug evenly, but each of its parcels is routed on its own."""

    cut: Ints  # sorted; the ore and the TCS of a cut's parcels add up to its own
    ore: Floats
    tcs: Floats
    grades: Mapping[str, Floats] = field(default_factory=dict)  # under the same names as the cuts'
    quantities: Mapping[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.cut)

    def tonnes(self, material: Material) -> Floats:
        return self.tcs if material == Material.TCS else self.ore

    def grade(self, material: Material, element: str) -> Floats:
        return _grade(self.grades, material, element)


@dataclass(frozen=True, eq=False)
class Cuts:
    ids: tuple[str, ...]
    pushback_names: tuple[str, ...]
    pushback: Ints
    ore: Floats
    oi: Floats
    waste: Floats
    tcs: Floats
    arcs: Ints  # rows of (cut, predecessor), with no cycle
    grades: Mapping[str, Floats] = field(default_factory=dict)  # finite, in weight percent
    quantities: Mapping[str, Floats] = field(default_factory=dict)
    centres: Floats | None = None  # rows of (x, y, z)
    bench_height: float = 0.0  # in the units of z; 0 if it is not known
    parcels: Parcels | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def rock(self) -> Floats:
        return self.ore + self.oi + self.waste

    def tonnes(self, material: Material) -> Floats:
        """The most of a material that each cut can give. Any of its rock can be dumped as waste."""
        parts = {Material.ORE: self.ore, Material.OI: self.oi, Material.TCS: self.tcs}
        return parts.get(material, self.rock)

    def grade(self, material: Material, element: str) -> Floats:
        return _grade(self.grades, material, element)

    def elements(self, material: Material) -> list[str]:
        """Those whose grade in a material is known."""
        own = f"{material.name.lower()}_"
        others = tuple(f"{other.name.lower()}_" for other in Material if other != material)
        return list(dict.fromkeys(name.removeprefix(own) for name in self.grades if not name.startswith(others)))

    def benches(self) -> Ints:
        """Each cut's bench, counted down from 0 at the top."""
        return self._benches

    @cached_property
    def _benches(self) -> Ints:
        if self.centres is None:
            return np.zeros(len(self), np.int64)
        return number_benches(self.centres[:, 2], self.arcs.reshape(-1, 2), self.bench_height)


def _grade(grades: Mapping[str, Floats], material: Material, element: str) -> Floats:
    own = f"{material.name.lower()}_{element}"
    return grades[own] if own in grades else grades[element]
