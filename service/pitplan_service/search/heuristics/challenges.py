"""When the best plan stands still, a fresh one is grown beside it, from a relaxed plan that knows more by now.

A fresh dive is too rough to win at once, even where it has found a better way to open a pushback.
"""

import threading
from collections import deque

import numpy as np

from pitplan_service.search.heuristics.incumbent import Incumbent
from pitplan_service.search.parameters import ChallengeParameters
from pitplan_service.search.plan import Plan


class Challenges:
    def __init__(self, best: Incumbent, parameters: ChallengeParameters) -> None:
        self._best, self._parameters = best, parameters
        self.challenger: Incumbent | None = None
        self._best_scores: deque[float] = deque(maxlen=parameters.stalled_tries)  # after each of its latest tries
        self._challenger_scores: deque[float] = deque(maxlen=parameters.challenger_tries)
        self._losses = 0  # in a row
        self._lock = threading.Lock()

    def takes_turn(self, bound: float, rng: np.random.Generator) -> bool:
        """Whether the next try goes to a challenger. If not, it counts as one at the best plan."""
        parameters, scores, score = self._parameters, self._best_scores, self._best.plan.score
        with self._lock:
            is_stalled = len(scores) == scores.maxlen and score - scores[0] < parameters.stall_share * (bound - score)
            odds = max(parameters.first_odds * parameters.after_loss_share**self._losses, parameters.least_odds)
            if (is_stalled or self.challenger is not None) and rng.random() < odds:
                return True
            scores.append(score)
            return False

    def enter(self, plan: Plan) -> None:
        """It is not verified until it is offered as the best."""
        with self._lock:
            self.challenger = self.challenger or Incumbent(plan, lambda _: True, notable_share=1.0)
            self.challenger.offer(plan)

    def judge(self) -> tuple[float, Plan | None]:
        """After a try at the challenger. Gives the dollars gained, and the loser if the challenge is now over."""
        with self._lock:
            if self.challenger is None:
                return 0.0, None
            plan, best, scores = self.challenger.plan, self._best.plan, self._challenger_scores
            scores.append(plan.score)
            has_won = plan.beats(best)
            is_too_slow = plan.score - scores[0] <= self._parameters.catching_up_share * abs(best.score - plan.score)
            if not has_won and not (len(scores) == scores.maxlen and is_too_slow):
                return 0.0, None
            self.challenger, self._losses = None, 0 if has_won else self._losses + 1
            scores.clear()
            if not has_won:
                return 0.0, plan
            self._best_scores.clear()
            return self._best.offer(plan), best
