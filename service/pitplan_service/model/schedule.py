"""A schedule, and what it is worth."""

from dataclasses import dataclass

from pitplan_service.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """Rows as in schedule.proto, with periods counted from 0 and indices into the case."""

    period: Ints
    cut: Ints
    material: Ints
    destination: Ints  # -1 in rock rows
    tonnes: Floats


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
