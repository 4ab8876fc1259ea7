"""A schedule, and what it is worth."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints


class Reclaim(NamedTuple):
    """An activity: the tonnes taken from a pile to a destination or, for TCS, the sand that they leave."""

    pile: int
    destination: int
    material: int


class Purchase(NamedTuple):
    """An activity: 1 in the period in which an investment is paid."""

    investment: str


@dataclass(frozen=True, eq=False)
class Schedule:
    """Rows as in schedule.proto, with periods counted from 0 and indices into the case."""

    period: Ints
    cut: Ints
    material: Ints
    destination: Ints  # -1 in rock rows
    tonnes: Floats
    parcel: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # of ore and TCS; -1 is the cut as a whole
    dumped: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # the pool behind a waste row; 0 is their mix
    activities: Mapping[Hashable, Floats] = field(default_factory=dict)  # what else is done, by period

    def __post_init__(self) -> None:
        for name, none in (("parcel", -1), ("dumped", 0)):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self.cut), none))

    @property
    def source(self) -> Ints:
        """The part of its cut that each row draws on."""
        return np.where(self.dumped > 0, self.dumped, self.material)

    @property
    def reclaims(self) -> dict[Reclaim, Floats]:
        return {key: tonnes for key, tonnes in self.activities.items() if isinstance(key, Reclaim)}

    def period_paid(self, investment: str) -> int | None:
        paid = self.activities.get(Purchase(investment))
        return None if paid is None or not paid.any() else int(paid.argmax())

    def take(self, rows: Flags | Ints) -> "Schedule":
        columns = ("period", "cut", "material", "destination", "tonnes", "parcel", "dumped")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def until(self, end: int) -> "Schedule":
        """The periods before `end`."""
        earlier = {key: done * (np.arange(len(done)) < end) for key, done in self.activities.items()}
        return replace(self.take(self.period < end), activities=earlier)


_NONE = np.empty(0, np.int64)
NO_ROWS = Schedule(_NONE, _NONE, _NONE, _NONE, np.empty(0))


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
