"""The search for large cases. One thread shares its time with the bound; the others only improve the best plan."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from pitplan_service.model.formulation import Formulation
from pitplan_service.model.parts import Parts
from pitplan_service.model.schedule import Schedule
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.bound.tree import Prover
from pitplan_service.search.context import Crew
from pitplan_service.search.elastic import Plan, make_elastic, only_breaches
from pitplan_service.search.explanation import explain_empty_windows, explain_from_prices
from pitplan_service.search.full_mip import FullMip
from pitplan_service.search.hand_over import can_hand_over
from pitplan_service.search.heuristics import seeding
from pitplan_service.search.heuristics.improver import Improver
from pitplan_service.search.heuristics.incumbent import Incumbent
from pitplan_service.search.presolve.capacities import capacities
from pitplan_service.search.presolve.windows import tighten, within_ultimate_pit
from pitplan_service.search.progress import Progress
from pitplan_service.solvers.protocol import Solver

_FIRST_SWEEPS = 500
_BOUND_SHARE = 0.35  # of all threads' time, while the plan is improving
_WHOLE_SLOTS = 8000  # up to this many cuts times periods, HiGHS can make headway on the whole model
_STALE = 30  # fruitless tries before it is given the chance
_CPLEX_SHARE = 0.3  # of the time, for the whole model under a full licence
_REFUTED = -1e-4  # in cuts' worth of broken rows


class Decomposition:
    def __init__(self, solver: Solver, progress: Progress, may_hand_over: bool = True) -> None:
        self._solver, self._progress, self._may_hand_over = solver, progress, may_hand_over
        self._reduction = Reduction(progress.case, for_search=True)
        self._reduction.narrow(within_ultimate_pit)
        self._problem = tighten(self._reduction.problem)
        self._capacities = capacities(self._problem)
        self._elastic = make_elastic(self._problem, progress.case.preemptive)
        self._threads = 1 if progress.options.work_limit else progress.options.threads or _cores()
        self._provers: list[Prover] = []
        self._refuter: Prover | None = None
        self._proving = self._improving = 0.0  # seconds
        self.explanation: tuple[str, ...] = ()

    def run(self, start: Schedule | None) -> None:
        progress, seed = self._progress, self._progress.options.seed
        crews = [Crew(self._solver, progress, np.random.default_rng([seed, lane])) for lane in range(self._threads)]
        if (self._problem.first > self._problem.last).any():
            progress.prove_infeasible()
            self.explanation = explain_empty_windows(progress.case, self._reduction, crews[0])
            return
        if not len(self._problem):
            self._hand_over(None)
            return
        self._incumbent = Incumbent(self._first_plan(start, crews[0]), self._publish)
        self._improver = Improver(self._problem, self._incumbent)
        # BLAS threads would only compete with the search's own.
        with threadpool_limits(1), ThreadPoolExecutor(len(crews)) as pool:
            for lane in [pool.submit(self._work, crew, crew is crews[0], crew is crews[-1]) for crew in crews]:
                lane.result()
        if progress.figures is None:
            prices = self._refuter.prices if self._refuter and progress.infeasible else None
            self.explanation = explain_from_prices(progress.case, self._incumbent.plan, prices)

    def _publish(self, parts: Parts) -> bool:
        return self._progress.offer(self._reduction.schedule(parts))

    def _first_plan(self, start: Schedule | None, crew: Crew) -> Plan:
        if start is None:
            return seeding.from_scratch(self._elastic, self._capacities, _FIRST_SWEEPS, crew)
        return seeding.from_earlier(self._elastic, self._reduction.parts(start), self._progress.schedule is start, crew)

    def _work(self, crew: Crew, leads: bool, ends: bool) -> None:
        """The thread that `leads` works on the bound; the one that `ends` hands over to the whole model."""
        rounds, done = self._progress.options.work_limit, 0
        try:
            while not crew.should_stop() and (not rounds or done < rounds):
                done += 1
                if ends and self._is_time_to_hand_over(last_round=done == rounds):
                    self._hand_over(self._incumbent.plan)
                    continue
                proves = leads and (bool(rounds) or self._is_the_bounds_turn())
                if not (proves and self._prove(crew, done)) or rounds:
                    began = time.monotonic()
                    self._improver.improve(self._provers[0].guide if self._provers else None, crew)
                    self._improving += time.monotonic() - began
        except BaseException:
            self._progress.abandon()
            raise

    def _is_the_bounds_turn(self) -> bool:
        """The best plans come from the relaxed plan, so the bound goes first until it branches, or when plans stall."""
        urgent = not (self._provers and self._provers[0].branchings) or self._incumbent.stale >= _STALE
        share = 0.7 if urgent else _BOUND_SHARE
        return self._proving <= share * (self._proving + self._improving) or (urgent and self._threads > 1)

    def _prove(self, crew: Crew, done: int) -> bool:
        """One step for the bound, if there is one left to take."""
        plan, began = self._incumbent.plan, time.monotonic()
        if not self._provers:
            # Pre-emptive weights steer the search, but the bound must be on the objective itself.
            views = [self._elastic] + [make_elastic(self._problem)] * self._progress.case.preemptive
            self._provers = [Prover(view, self._capacities, 0 * plan.prices, crew) for view in views]
        if not plan.is_valid and done > 3:
            self._refute(crew)
        active = [prover for prover in self._provers if not prover.exhausted]
        for prover in active:
            prover.advance(plan.score if plan.is_valid else -np.inf)
        if np.isfinite(self._provers[-1].bound):
            self._progress.prove(self._provers[-1].bound)
        self._proving += time.monotonic() - began
        return bool(active)

    def _refute(self, crew: Crew) -> None:
        """If even the relaxed plan must break a hard row, there is no schedule."""
        if self._refuter is None:
            prices = np.sign(self._incumbent.plan.breaches) / self._problem.rows.step
            self._refuter = Prover(only_breaches(self._elastic), self._capacities, prices, crew)
        if not self._refuter.exhausted:
            self._refuter.advance(-np.inf)
        if self._refuter.bound < _REFUTED:
            self._progress.prove_infeasible()

    def _is_time_to_hand_over(self, last_round: bool) -> bool:
        progress, problem, licensed = self._progress, self._problem, self._solver.name == "cplex"
        slots = int(np.sum(np.minimum(problem.last, problem.periods - 1) - problem.first + 1))
        if not self._may_hand_over or not (licensed or slots <= _WHOLE_SLOTS):
            return False
        if not can_hand_over(problem, progress):
            return False
        if progress.options.work_limit:
            return last_round and (licensed or slots <= _WHOLE_SLOTS / 8)  # no node limit bounds a large root
        if licensed and progress.seconds_left < _CPLEX_SHARE * progress.options.time_limit:
            return True
        # With one thread, nothing would improve the plan while the whole model runs.
        patience = _STALE * (1 if self._threads > 1 or slots <= _WHOLE_SLOTS / 4 else 5)
        rooted = bool(self._provers) and (self._provers[0].exhausted or self._provers[0].branchings > 0)
        return bool(slots <= _WHOLE_SLOTS and rooted and self._incumbent.stale >= patience)

    def _hand_over(self, plan: Plan | None) -> None:
        self._may_hand_over = False
        self._progress.note("Handing the best schedule to the whole model.")
        start = plan.parts if plan and plan.is_valid else None
        FullMip(Formulation(self._problem), self._solver, self._progress, self._publish, self._threads).solve(start)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
