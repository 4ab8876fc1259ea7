"""The search for large cases. Each thread takes turns at the bound and at the plan, by what each has gained lately."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from pitplan_service.diagnosis.prices import Nearest, explain_empty_windows, explain_from_prices
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.parts import Parts
from pitplan_service.model.schedule import Schedule
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.bound.level_bounds import LevelBounds
from pitplan_service.search.bound.tree import BoundTree
from pitplan_service.search.capacities import capacities
from pitplan_service.search.chores import Chores
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import make_elastic, only_breaches
from pitplan_service.search.full_mip import FullMip
from pitplan_service.search.hand_over import can_hand_over
from pitplan_service.search.heuristics.first_plan import from_earlier, from_scratch, nearest_plan
from pitplan_service.search.heuristics.improver import Improver
from pitplan_service.search.heuristics.incumbent import Incumbent
from pitplan_service.search.heuristics.shells import by_shells
from pitplan_service.search.parameters import Parameters
from pitplan_service.search.plan import Plan
from pitplan_service.search.presolve.ultimate_pit import within_ultimate_pit
from pitplan_service.search.presolve.windows import tighten
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import core_count
from pitplan_service.search.sharing import Sharing
from pitplan_service.solvers.protocol import Solver

_ROUNDS_FOR_A_VALID_PLAN = 3  # with no valid plan after these, the search also tries to prove that there is none
_SURELY_BROKEN = -1e-4  # a bound on the breaches of hard rows, in typical cuts


class Decomposition:
    def __init__(
        self, solver: Solver, progress: Progress, may_hand_over: bool = True, parameters: Parameters | None = None
    ) -> None:
        self._solver, self._progress, self._may_hand_over = solver, progress, may_hand_over
        self._parameters = parameters or Parameters()
        with progress.statistics.timing("presolve"):
            self._reduction = Reduction(progress.case, for_search=True)
            self._reduction.narrow(within_ultimate_pit)
        # Not a method, or the incumbent would hold the search in a cycle, and its memory would outlast it.
        self._publish = partial(_publish, self._reduction, progress)
        with progress.statistics.timing("first plan"):
            self._by_shells = by_shells(self._reduction.problem) if progress.schedule is None else None
            if self._by_shells is not None:  # the windows of a large case take seconds, so it does not wait for them
                self._publish(self._by_shells)
        with progress.statistics.timing("presolve"):
            self._problem = tighten(self._reduction.problem)
            self._capacities = capacities(self._problem)
            self._elastic = make_elastic(self._problem, progress.case.preemptive)
        self._threads = 1 if progress.options.work_limit else progress.options.threads or core_count()
        self._trees: list[BoundTree] = []  # the first steers the search, and the last bounds the objective
        self._breach_tree: BoundTree | None = None
        self._level_bounds: LevelBounds | None = None
        self._sharing = Sharing(self._threads, self._parameters.sharing)
        self.explanation: tuple[str, ...] = ()

    def run(self, start: Schedule | None) -> None:
        progress, problem = self._progress, self._problem
        rngs = (np.random.default_rng([progress.options.seed, thread]) for thread in range(self._threads))
        chores = Chores()
        contexts = [Context(self._solver, progress, rng, self._parameters, chores=chores) for rng in rngs]
        if problem.has_empty_window:
            self._explain_empty_windows(contexts[0])
            return
        if not len(problem):
            self._hand_over(None)
            return
        with progress.statistics.timing("first plan"):
            plan = self._first_plan(start, contexts[0])
        self._incumbent = Incumbent(plan, self._publish, self._parameters.improving.notable_share)
        self._improver = Improver(problem, self._incumbent, self._parameters)
        if progress.case.preemptive:
            self._level_bounds = LevelBounds(problem, progress, contexts[0])
        # BLAS threads would only compete with the search's own.
        with threadpool_limits(1), ThreadPoolExecutor(len(contexts)) as pool:
            threads = [pool.submit(self._work, each, each is contexts[0], each is contexts[-1]) for each in contexts]
            for thread in threads:
                thread.result()
        if progress.figures is None:
            prices = self._breach_tree.prices if self._breach_tree and progress.infeasible else None
            self.explanation = explain_from_prices(progress.case, _as_nearest(self._incumbent.plan), prices)

    def _first_plan(self, start: Schedule | None, context: Context) -> Plan:
        if start is None and self._by_shells is not None:
            return Plan(self._elastic, self._by_shells, np.zeros(len(self._problem.rows)))
        if start is None:
            return from_scratch(self._elastic, self._capacities, context)
        return from_earlier(self._elastic, self._reduction.parts(start), self._progress.schedule is start, context)

    def _work(self, context: Context, leads: bool, hands_over: bool) -> None:
        """Under a work limit a round is a step for the bound and a try at the plan, so the clock decides nothing."""
        rounds, done = self._progress.options.work_limit, 0
        try:
            while not context.should_stop() and (not rounds or done < rounds):
                done += 1
                if hands_over and self._is_time_to_hand_over(is_last_round=done == rounds):
                    self._hand_over(self._incumbent.plan)
                    continue
                has_bounded = self._take_turn_at_bound(context, done, leads)
                if rounds or not (has_bounded or self._help_with_planes(context)):
                    self._try_at_plan(context)
        except BaseException:
            self._progress.abandon()
            raise

    def _try_at_plan(self, context: Context) -> None:
        relaxed, bound = (self._trees[0].relaxed_plan, self._trees[0].bound) if self._trees else (None, np.inf)
        began = time.monotonic()
        gain = self._improver.improve(relaxed, bound, context)
        self._sharing.payoffs.record("plan", gain, time.monotonic() - began)

    def _take_turn_at_bound(self, context: Context, rounds_done: int, leads: bool) -> bool:
        """Only the leading thread starts the trees."""
        if not (leads or self._trees):
            return False
        with self._sharing.turn_at_bound(insist=bool(self._progress.options.work_limit)) as has_turn:
            return has_turn and self._advance_bound(context, rounds_done, leads)

    def _help_with_planes(self, context: Context) -> bool:
        """One boundary's, if the bound is owed time and there is a valid plan to show meanwhile."""
        sharing, began = self._sharing, time.monotonic()
        if not (sharing.is_bound_owed_time() and self._incumbent.plan.is_valid and context.chores.do_one()):
            return False
        sharing.payoffs.record("bound", 0.0, time.monotonic() - began)
        return True

    def _advance_bound(self, context: Context, rounds_done: int, leads: bool) -> bool:
        """One step for the bound, if there is one left to take."""
        progress, plan, began = self._progress, self._incumbent.plan, time.monotonic()
        with progress.statistics.timing(f"bound by {self._trees[-1].stage if self._trees else 'prices'}") as call:
            self._trees = self._trees or self._new_trees(context)
            before = self._trees[-1].bound
            progress.prove(before)  # a new tree's first step may be long
            if leads and not plan.is_valid and rounds_done > _ROUNDS_FOR_A_VALID_PLAN:
                self._try_to_prove_infeasible(context)
            best_known = plan.score if plan.is_valid else -np.inf
            advanced = [tree.advance(best_known) for tree in self._trees if not tree.exhausted]
            if np.isfinite(bound := self._trees[-1].bound):
                progress.prove(bound)
                call.gain = before - bound
        if self._level_bounds is not None and self._trees[0].rounds:
            with progress.statistics.timing("bounds on the levels"):
                advanced += [self._level_bounds.advance() for _ in range(self._parameters.sharing.level_steps)]
        self._sharing.payoffs.record("bound", call.gain, time.monotonic() - began)
        if self._trees[0].branchings or self._trees[0].rounds >= self._parameters.sharing.urgent_rounds:
            self._sharing.is_bound_urgent = False
        return any(advanced)

    def _new_trees(self, context: Context) -> list[BoundTree]:
        """Pre-emptive weights steer the search, but the bound must be on the objective itself."""
        views = [self._elastic, make_elastic(self._problem)] if self._progress.case.preemptive else [self._elastic]
        prices = self._problem.rows.from_names(self._progress.case.price_hints)
        near = None if prices.any() else self._incumbent.plan.parts.main_periods(len(self._problem), otherwise=0)
        trees = [
            BoundTree(view, self._capacities, prices, context, near, uses_eras=view is views[-1]) for view in views
        ]
        for tree in trees if prices.any() else ():
            tree.drop_harmful_prices()
        return trees

    def _try_to_prove_infeasible(self, context: Context) -> None:
        """If even the relaxed plan must break a hard row, there is no schedule."""
        if self._breach_tree is None:
            prices = np.sign(self._incumbent.plan.breaches) / self._problem.rows.step
            self._breach_tree = BoundTree(only_breaches(self._elastic), self._capacities, prices, context)
        if not self._breach_tree.exhausted:
            self._breach_tree.advance(-np.inf)
        if self._breach_tree.bound < _SURELY_BROKEN:
            self._progress.prove_infeasible()

    def _explain_empty_windows(self, context: Context) -> None:
        self._progress.prove_infeasible()
        problem = self._problem
        cuts = self._reduction.cut_numbers()[(problem.first > problem.last) & problem.is_cut]
        plan = nearest_plan(self._reduction.problem, replace(context, stops_when_proven=False))
        self.explanation = explain_empty_windows(self._progress.case, cuts, _as_nearest(plan) if plan else None)

    def _is_time_to_hand_over(self, is_last_round: bool) -> bool:
        progress, sharing = self._progress, self._parameters.sharing
        is_licensed = self._solver.name == "cplex"
        size = self._problem.slot_count / sharing.whole_model_slots  # 1 is the most that HiGHS takes
        if not self._may_hand_over or not (is_licensed or size <= 1):
            return False
        if progress.options.work_limit:
            is_due = is_last_round and (is_licensed or size <= 1 / 8)  # no node limit bounds a large root
        elif is_licensed and progress.seconds_left < sharing.cplex_share * progress.options.time_limit:
            is_due = True
        else:
            # With one thread, nothing would improve the plan while the whole model runs.
            tries = sharing.stalled_tries * (1 if self._threads > 1 or size <= 1 / 4 else 5)
            is_past_the_root = bool(self._trees) and (self._trees[0].exhausted or self._trees[0].branchings > 0)
            is_due = size <= 1 and is_past_the_root and self._incumbent.fruitless_tries >= tries
        return is_due and can_hand_over(self._problem, progress)

    def _hand_over(self, plan: Plan | None) -> None:
        progress, self._may_hand_over = self._progress, False
        progress.note("Handing the best schedule to the whole model.")
        with progress.statistics.timing("whole model"):
            whole = FullMip(Formulation(self._problem), self._solver, progress, self._publish, self._threads)
            whole.solve(plan.parts if plan and plan.is_valid else None)


def _publish(reduction: Reduction, progress: Progress, parts: Parts) -> bool:
    return progress.offer(reduction.schedule(parts))


def _as_nearest(plan: Plan) -> Nearest:
    return Nearest(plan.problem.rows, plan.breaches)
