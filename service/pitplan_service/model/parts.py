"""A plan in the problem's terms: the parts that each task is done in, and the flows from each part."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.model.problem import DO, Problem

TRACE = 1e-9  # a share below this is rounding noise


class Parts(NamedTuple):
    """What is never done is a part too, so in a full plan every task's shares add up to 1."""

    task: Ints
    period: Ints
    shares: Floats  # part, flow

    def take(self, which: Flags | Ints) -> "Parts":
        return Parts(self.task[which], self.period[which], self.shares[which])

    def join(self, other: "Parts") -> "Parts":
        """Both, with one part for each task and period."""
        task, period, shares = (np.concatenate(pair) for pair in zip(self, other, strict=True))
        keys = task * (period.max(initial=0) + 1) + period
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return Parts(task[order[starts]], period[order[starts]], np.add.reduceat(shares[order], starts))

    def start_and_finish(self, problem: Problem) -> tuple[Ints, Ints]:
        """A task with no part starts after every period and finishes before every one."""
        start, finish = np.full(len(problem), problem.periods + 1), np.full(len(problem), -1)
        np.minimum.at(start, self.task, self.period)
        np.maximum.at(finish, self.task, self.period)
        return start, finish

    def done_by(self, problem: Problem) -> Floats:
        """The share of each task done by the end of each period."""
        share = np.zeros((len(problem), problem.periods + 1))
        share[self.task, self.period] = self.shares[:, DO]
        return np.asarray(share.cumsum(axis=1)[:, :-1])

    def undone(self, tasks: int) -> Floats:
        """The share of each task that is in no part."""
        return np.asarray(1.0 - np.bincount(self.task, self.shares[:, DO], tasks), np.float64)

    def main_periods(self, tasks: int, otherwise: int) -> Ints:
        period = np.full(tasks, otherwise)
        order = np.argsort(self.shares[:, DO], kind="stable")
        period[self.task[order]] = self.period[order]
        return period

    def totals(self, problem: Problem) -> tuple[float, Floats]:
        """The discounted cash, and each row's activity."""
        part, flow = np.nonzero(self.shares * (self.period < problem.periods)[:, None])
        task, period, share = self.task[part], self.period[part], self.shares[part, flow]
        cash = float(np.sum(problem.value[task, period, flow] * share))
        return cash + problem.constant, problem.rows.link @ (share @ problem.measured(task, period, flow))


def never(problem: Problem, tasks: Ints, share: Floats | float = 1.0) -> Parts:
    shares = np.zeros((len(tasks), problem.flow_count))
    shares[:, DO] = share
    return Parts(tasks, np.full(len(tasks), problem.periods), shares)
