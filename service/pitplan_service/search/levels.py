"""What has been proven about the pre-emptive levels, and how a schedule stands against that."""

import math
from typing import NamedTuple

from pitplan_service.model.schedule import Figures
from pitplan_service.search.run import Level
from pitplan_service.tolerances import CONTRADICTED, PROVEN


class Held(NamedTuple):
    """The schedules that deviate by at most these dollars on the highest levels."""

    allowed: tuple[float, ...]

    def includes(self, figures: Figures) -> bool:
        """If so, it includes every schedule that does as well on those levels."""
        return all(most <= allowed for allowed, (_, most) in zip(self.allowed, figures.level_ranges, strict=False))


class LevelProofs:
    def __init__(self, priorities: list[float]) -> None:
        self._least_if_best_above = dict.fromkeys(priorities, 0.0)
        self._ceilings: dict[Held, float] = {}

    def add_least(self, priority: float, least: float) -> None:
        """No schedule that is best on the higher levels deviates by less on this one."""
        self._least_if_best_above[priority] = max(self._least_if_best_above[priority], least)

    def add_ceiling(self, held: Held, ceiling: float) -> None:
        """On what comes next for those schedules: the next level's deviation, negated, or else the objective."""
        self._ceilings[held] = min(self._ceilings.get(held, math.inf), float(ceiling))

    def ceiling(self, figures: Figures, levels_held: int) -> float:
        """For the schedules that do as well as this one on so many of the highest levels."""
        proofs = self._ceilings.copy().items()
        fitting = (ceiling for held, ceiling in proofs if len(held.allowed) == levels_held and held.includes(figures))
        return min(fitting, default=math.inf)

    def standing(self, figures: Figures) -> tuple[Level, ...]:
        levels: list[Level] = []
        for number, (priority, if_best_above) in enumerate(self._least_if_best_above.items()):
            deviation, (surely, most) = figures.levels[number], figures.level_ranges[number]
            floors = -self.ceiling(figures, number), if_best_above if all(each.proven for each in levels) else 0.0
            # A floor above what a verified schedule achieves is false, and proves nothing.
            floor = max([0.0, *(each for each in floors if each <= max(most, deviation) * (1 + CONTRADICTED))])
            is_proven = most == 0 or floor >= surely * (1 - PROVEN)
            levels.append(Level(priority, deviation, is_proven, least=deviation if is_proven else floor))
        return tuple(levels)
