"""Plans a designed case: rounds of shaping, each cut and settled, and then the search on the best round's cuts."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from pitplan_service.deposit.workings import MOST_UNWORKABLE
from pitplan_service.diagnosis.arithmetic import by_arithmetic
from pitplan_service.mixing.solve import relaxed_plan, solve
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule
from pitplan_service.planning.block_bound import block_bound
from pitplan_service.planning.listener import PlanListener
from pitplan_service.planning.rounds import Rounds
from pitplan_service.planning.settling import Settled, settle
from pitplan_service.planning.shapes import Shape, first_shape, shape_of
from pitplan_service.planning.shaping import Shaping, shape
from pitplan_service.planning.strategy import needs_strategy, with_purchases
from pitplan_service.planning.tiles import Tiles, cuts_as_tiles, square_tiles, tile_sides
from pitplan_service.rules.reclaiming import reclaiming_as
from pitplan_service.search.context import Context
from pitplan_service.search.progress import Progress, beats
from pitplan_service.search.run import Options, Outcome, Reason, Status
from pitplan_service.search.solve import whole_model_size
from pitplan_service.solvers.choice import choose
from pitplan_service.solvers.highs import Highs
from pitplan_service.verify.workability import narrow_ground

QUICK_SWEEPS = 150  # for the shape that the strategy is found on
QUICK_SHARE, STRATEGY_SHARE = 0.05, 0.15  # of the time limit
ALLOWANCE_USED = 0.6  # of what the pit's own shape leaves of the 2%; settling and the search may use the rest


class Planner:
    def __init__(self, case: Case, options: Options, listener: PlanListener) -> None:
        assert case.block_map is not None
        self._case, self._block_map, self._options, self._listener = case, case.block_map, options, listener
        self._progress = Progress(case, options, listener)  # keeps the time, and an earlier schedule that still holds
        self._best: Settled | None = None

    def run(self, start: Schedule | None) -> Outcome:
        case, options, progress, workings = self._case, self._options, self._progress, self._block_map.workings
        solver, why = choose(options.solver, *whole_model_size(case))  # so that a licence's refusal comes at once
        self._listener.solver_chosen(solver.name, why)
        if start is not None:
            is_valid = progress.start_from(start)
            progress.note("Starting from the earlier schedule." if is_valid else "Repairing the earlier schedule.")
        narrow = narrow_ground(workings) if case.mine_everything and workings.rules.min_width else None
        if narrow is not None and narrow.share > MOST_UNWORKABLE:
            why = f"{narrow.share:.1%} of the pit is narrower than min_width, and all of it must be mined"
            progress.prove_infeasible()
            return progress.outcome(solver.name, (f"{why}: {'; '.join(narrow.places)}.",))
        if start is not None and case.piles:
            case = self._case = reclaiming_as(case, start)
        keeps_cuts, sides = workings.cut_rules is None, tile_sides(workings)
        fine = self._fine(sides)
        if progress.schedule is None and (keeps_cuts or sides[-1] == 1) and (proofs := by_arithmetic(fine.case)):
            progress.prove_infeasible()
            return progress.outcome(solver.name, tuple(proofs))
        if fine.problem.is_cut.any() and not fine.problem.has_empty_window:
            progress.note(f"Shaping the periods on {fine.tile_count:,} {fine.tile_name}.")
            first = shape_of(fine, case, start) if start is not None else first_shape(self._coarse(fine, sides))
            floor = 0.0 if narrow is None else narrow.share
            allowance, quick, strategy = ALLOWANCE_USED * (MOST_UNWORKABLE - floor), None, start
            if needs_strategy(case) and start is None:
                quick = self._quick_plan(first, Shaping(QUICK_SWEEPS, floor=floor, allowance=allowance))
                strategy = self._relaxed_plan(quick.case) or quick.schedule
                case = self._case = reclaiming_as(case, strategy)
                if case.piles:
                    fine = self._fine(sides)
                first = quick.shape.on(self._coarse(fine, sides) if case.piles else first.tiles)
            if strategy is not None and case.investments:
                first = with_purchases(first, strategy)
            rounds = Rounds(case, progress, floor, allowance, self._publish)
            rounds.best = quick
            rounds.run(first, fine, side_job=self._bound)
            self._best = rounds.best
        return self._search(progress.schedule or start, cuts_are_the_cases=keeps_cuts)

    def _fine(self, sides: list[int]) -> Tiles:
        case, workings = self._case, self._block_map.workings
        return (
            cuts_as_tiles(case, self._block_map)
            if workings.cut_rules is None
            else square_tiles(case, workings, sides[-1])
        )

    def _coarse(self, fine: Tiles, sides: list[int]) -> Tiles:
        if len(sides) == 1 or fine.workings.cut_rules is None or self._options.work_limit == 1:
            return fine
        coarse = square_tiles(self._case, fine.workings, sides[0])
        return fine if coarse.problem.has_empty_window else coarse

    def _quick_plan(self, first: Shape, settings: Shaping) -> Settled:
        options, progress = self._options, self._progress
        context = Context(Highs(), progress, np.random.default_rng(options.seed))
        seconds = np.inf if options.work_limit else QUICK_SHARE * options.time_limit
        with progress.statistics.timing("shaping"):
            settled = settle(self._case, shape(first, settings, seconds, options.seed, context.should_stop), context)
        self._publish(settled)
        return settled

    def _relaxed_plan(self, case: Case) -> Schedule | None:
        options = self._options
        seconds = self._progress.seconds_left if options.work_limit else STRATEGY_SHARE * options.time_limit
        with threadpool_limits(1), self._progress.statistics.timing("bound without mixing"):
            return relaxed_plan(case, replace(options, time_limit=seconds), self._listener.should_stop)

    def _publish(self, settled: Settled) -> None:
        if self._is_publishable(settled):
            self._listener.cuts_drawn(settled.case, (settled.schedule, settled.figures))

    def _is_publishable(self, settled: Settled) -> bool:
        earlier = self._progress.figures
        return not settled.broken and (earlier is None or beats(settled.figures, earlier, self._case.preemptive))

    def _bound(self, hinted: Case, seconds: float) -> None:
        with self._progress.statistics.timing("block bound"):
            bound = block_bound(hinted, seconds, self._options.work_limit, self._listener)
        if bound is not None:
            self._listener.block_bound(bound)

    def _search(self, start: Schedule | None, cuts_are_the_cases: bool) -> Outcome:
        """It bounds the cuts, and may better the plan. Of its schedules, only the workable are kept."""
        case, best, progress = self._case, self._best, self._progress
        if best is not None and (self._is_publishable(best) or progress.schedule is None):
            case, start = best.case, best.schedule
            if best.broken:
                self._listener.cuts_drawn(case, None)
        if best is not None and not best.broken:
            progress.note(f"Searching the {len(case.cuts):,} cuts of the best plan.")
        options = replace(self._options, time_limit=max(progress.seconds_left, 0.01))
        outcome = solve(case, options, self._listener, start, announce_start=False)
        outcome = replace(outcome, statistics=progress.statistics.by_method() + outcome.statistics)
        if outcome.schedule is not None:
            return outcome
        explanation = outcome.explanation
        if best is not None:
            explanation = (*(f"In the nearest plan that was shaped, {rule}." for rule in best.broken[:5]), *explanation)
        if outcome.status == Status.INFEASIBLE and not cuts_are_the_cases:
            explanation = ("The cuts that were drawn allow no schedule, though others may.", *explanation)
            outcome = replace(outcome, status=Status.NO_SCHEDULE, reason=Reason.WORK_LIMIT)
        return replace(outcome, explanation=explanation)
