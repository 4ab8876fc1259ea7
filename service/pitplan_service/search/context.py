"""What each thread of the search works with."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pitplan_service.search.chores import Chores
from pitplan_service.search.parameters import Parameters
from pitplan_service.search.progress import Progress
from pitplan_service.solvers.protocol import Controls, Solver


@dataclass(frozen=True, eq=False)
class Context:
    solver: Solver
    progress: Progress
    rng: np.random.Generator
    parameters: Parameters = field(default_factory=Parameters)
    stops_when_proven: bool = True  # not so for the work of explaining why there is no schedule
    chores: Chores = field(default_factory=Chores)  # the threads of one search share them

    def should_stop(self) -> bool:
        return self.progress.finished() if self.stops_when_proven else self.progress.interrupted()

    def draw_seed(self) -> int:
        return int(self.rng.integers(2**31))

    def log_uniform(self, low: float, high: float) -> float:
        """A random factor, as likely in one decade as in another."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def controls(self, **changes: Any) -> Controls:
        return replace(Controls(seconds=self.progress.seconds_left, should_stop=self.should_stop), **changes)
