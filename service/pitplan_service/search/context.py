"""What each thread of the search works with."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pitplan_service.search.progress import Progress
from pitplan_service.solvers.protocol import Controls, Solver


@dataclass(frozen=True, eq=False)
class Crew:
    solver: Solver
    progress: Progress
    rng: np.random.Generator
    patient: bool = False

    def should_stop(self) -> bool:
        return self.progress.interrupted() if self.patient else self.progress.finished()

    def until_interrupted(self) -> "Crew":
        """For work that goes on once the case is settled."""
        return replace(self, patient=True)

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def between(self, low: float, high: float) -> float:
        """A random factor, as likely in one decade as in another."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def controls(self, **changes: Any) -> Controls:
        return replace(Controls(seconds=self.progress.seconds_left, should_stop=self.should_stop), **changes)
