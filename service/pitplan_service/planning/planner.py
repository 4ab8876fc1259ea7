"""Plans a designed case: rounds of shaping, each cut and settled, and then the search on the best round's cuts."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from pitplan_service.deposit.workings import MOST_UNWORKABLE
from pitplan_service.diagnosis.arithmetic import by_arithmetic
from pitplan_service.mixing.solve import solve, suggested_reclaiming
from pitplan_service.model.case import Case
from pitplan_service.model.schedule import Schedule
from pitplan_service.planning.block_bound import block_bound
from pitplan_service.planning.listener import PlanListener
from pitplan_service.planning.settling import Settled, settle
from pitplan_service.planning.shapes import Shape, first_shape, shape_of
from pitplan_service.planning.shaping import Shaping, shape
from pitplan_service.planning.tiles import Tiles, cuts_as_tiles, square_tiles, tile_side, tile_sides
from pitplan_service.rules.reclaiming import reclaiming_as
from pitplan_service.search.context import Context
from pitplan_service.search.progress import Progress, beats
from pitplan_service.search.run import Options, Outcome, Reason, Status, core_count
from pitplan_service.search.solve import whole_model_size
from pitplan_service.solvers.choice import choose
from pitplan_service.solvers.highs import Highs
from pitplan_service.verify.workability import narrow_ground

SHAPING_SHARE = 0.75  # of the time limit; the search on the cuts has the rest
BOUND_SHARE = 0.3  # of one thread's time, for the block bound
RECLAIMING_SHARE, RECLAIMING_TILES = 0.12, 3000  # for the relaxed plan that says what to reclaim from piles
FIRST_ROUND_SHARE = 0.2
FIRST_SWEEPS, MOST_SWEEPS = 150, 4000
GROWTH = 3  # each round makes this many times the sweeps of the last
ALLOWANCE_USED = 0.6  # of what the pit's own shape leaves of the 2%; settling and the search may use the rest
WORTHWHILE = 0.1  # of the gap asked for: a round that gains less is the last

_log = logging.getLogger(__name__)


class Planner:
    def __init__(self, case: Case, options: Options, listener: PlanListener) -> None:
        assert case.block_map is not None
        self._case, self._block_map, self._options, self._listener = case, case.block_map, options, listener
        self._progress = Progress(case, options, listener)  # keeps the time, and an earlier schedule that still holds
        self._best: Settled | None = None  # the best that passes the verifier or, until one does, the latest
        self._lock = threading.Lock()

    def run(self, start: Schedule | None) -> Outcome:
        case, options, progress, workings = self._case, self._options, self._progress, self._block_map.workings
        solver, _ = choose(options.solver, *whole_model_size(case))  # so that a licence's refusal comes at once
        if start is not None:
            is_valid = progress.start_from(start)
            progress.note("Starting from the earlier schedule." if is_valid else "Repairing the earlier schedule.")
        narrow = narrow_ground(workings) if case.mine_everything and workings.rules.min_width else None
        if narrow is not None and narrow.share > MOST_UNWORKABLE:
            why = f"{narrow.share:.1%} of the pit is narrower than min_width, and all of it must be mined"
            progress.prove_infeasible()
            return progress.outcome(solver.name, (f"{why}: {'; '.join(narrow.places)}.",))
        floor = 0.0 if narrow is None else narrow.share
        self._aim = floor + ALLOWANCE_USED * (MOST_UNWORKABLE - floor)

        if case.piles:
            case = self._case = self._with_reclaiming(start)
        keeps_cuts, side = workings.cut_rules is None, tile_sides(workings)[-1]
        tiles = cuts_as_tiles(case, self._block_map) if keeps_cuts else square_tiles(case, workings, side)
        if progress.schedule is None and (keeps_cuts or side == 1) and (proofs := by_arithmetic(tiles.case)):
            progress.prove_infeasible()
            return progress.outcome(solver.name, tuple(proofs))
        problem = tiles.elastic.problem
        if problem.is_cut.any() and not problem.has_empty_window:
            self._shape(tiles, first_shape(tiles) if start is None else shape_of(tiles, case, start))
        return self._search(progress.schedule or start, cuts_are_the_cases=keeps_cuts)

    def _with_reclaiming(self, start: Schedule | None) -> Case:
        """Shaping takes the shares that are reclaimed as given: an earlier plan's, or else a relaxed plan's."""
        case, workings = self._case, self._block_map.workings
        if start is not None and start.reclaims:
            return reclaiming_as(case, start)
        with self._progress.statistics.timing("bound without mixing"):
            coarse = case
            if workings.cut_rules is not None:
                coarse = square_tiles(case, workings, tile_side(workings, RECLAIMING_TILES)).case
            options = replace(self._options, time_limit=RECLAIMING_SHARE * self._options.time_limit)
            return replace(case, reclaiming=suggested_reclaiming(coarse, options, self._listener.should_stop))

    def _shape(self, tiles: Tiles, start: Shape) -> None:
        options = self._options
        self._progress.note(f"Shaping the periods on {tiles.tile_count:,} {tiles.tile_name}.")
        threads = 1 if options.work_limit else options.threads or core_count()
        contexts = [
            Context(Highs(), self._progress, np.random.default_rng([options.seed, lane])) for lane in range(threads)
        ]
        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
            for lane in [
                pool.submit(self._work, tiles, start, context, context is contexts[-1]) for context in contexts
            ]:
                lane.result()

    def _work(self, tiles: Tiles, start: Shape, context: Context, bounds: bool) -> None:
        options, progress = self._options, self._progress
        try:
            latest, overhead = self._round(tiles, start, FIRST_SWEEPS, FIRST_ROUND_SHARE * options.time_limit, context)
            if bounds:
                self._bound(min(BOUND_SHARE * options.time_limit, self._seconds_left()))
            sweeps, rounds, fruitless = FIRST_SWEEPS, 1, 0
            while self._seconds_left() > 2 * overhead and not context.should_stop() and rounds != options.work_limit:
                sweeps, rounds, before = min(GROWTH * sweeps, MOST_SWEEPS), rounds + 1, self._best
                assert before is not None
                start = latest.shape if before.broken else before.shape
                latest, overhead = self._round(tiles, start, sweeps, self._seconds_left() - overhead, context)
                gain = latest.figures.objective - before.figures.objective
                is_fruitful = not latest.broken and (
                    before.broken or gain > WORTHWHILE * options.gap * abs(latest.figures.objective)
                )
                fruitless = 0 if is_fruitful else fruitless + 1
                if fruitless >= (1 if options.gap and not before.broken else 4):
                    return
        except BaseException:
            progress.abandon()
            raise

    def _round(
        self, tiles: Tiles, start: Shape, sweeps: int, seconds: float, context: Context
    ) -> tuple[Settled, float]:
        """Also gives the seconds that cutting and settling took."""
        progress = self._progress
        seconds = np.inf if self._options.work_limit else seconds
        settings = Shaping(sweeps, aim=self._aim)
        with progress.statistics.timing("shaping"):
            shaped = shape(start.on(tiles), settings, seconds, context.draw_seed(), context.should_stop)
        left = progress.seconds_left
        with progress.statistics.timing("settling"):
            settled = settle(self._case, shaped, context)
        _log.debug(
            "%d sweeps: %.0f on %d cuts %s",
            sweeps,
            settled.figures.objective,
            len(settled.case.cuts),
            settled.broken[:2],
        )
        self._keep_if_best(settled)
        return settled, left - progress.seconds_left

    def _keep_if_best(self, settled: Settled) -> None:
        with self._lock:
            best, preemptive = self._best, self._case.preemptive
            if best is None or best.broken or (not settled.broken and beats(settled.figures, best.figures, preemptive)):
                self._best = settled
                if self._is_publishable(settled):
                    self._listener.cuts_drawn(settled.case, (settled.schedule, settled.figures))

    def _is_publishable(self, settled: Settled) -> bool:
        earlier = self._progress.figures
        return not settled.broken and (earlier is None or beats(settled.figures, earlier, self._case.preemptive))

    def _bound(self, seconds: float) -> None:
        with self._progress.statistics.timing("block bound"):
            bound = block_bound(self._case, seconds, self._options.work_limit, self._listener)
        if bound is not None:
            self._listener.block_bound(bound)

    def _seconds_left(self) -> float:
        """For shaping."""
        return self._progress.seconds_left - (1 - SHAPING_SHARE) * self._options.time_limit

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
