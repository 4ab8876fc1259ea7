"""A schedule, and what it is worth."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """Rows as in schedule.proto, with periods counted from 0 and indices into the case."""

    period: Ints
    cut: Ints
    material: Ints
    destination: Ints  # -1 in rock rows
    tonnes: Floats
    parcel: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # of ore and TCS; -1 is the cut as a whole
    activities: Mapping[str, Floats] = field(default_factory=dict)  # what else is done: by name, a share by period

    def __post_init__(self) -> None:
        if not len(self.parcel):
            object.__setattr__(self, "parcel", np.full(len(self.cut), -1))

    def take(self, rows: Flags | Ints) -> "Schedule":
        columns = ("period", "cut", "material", "destination", "tonnes", "parcel")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})


@dataclass(frozen=True)
class Figures:
    npv: float
    dyke_cost: float
    penalties: float
    levels: tuple[float, ...] = ()  # the penalties of each priority above 0, highest first
    level_ranges: tuple[tuple[float, float], ...] = ()  # the least and the most that each may be, but for rounding

    @property
    def objective(self) -> float:
        return self.npv - self.penalties
