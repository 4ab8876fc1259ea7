"""Rounds of shaping, each cut and settled: coarse ones that time the milestones, and then finer and longer ones."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from pitplan_service.model.case import Case
from pitplan_service.planning.milestones import alternatives, easiest_first, milestones
from pitplan_service.planning.settling import Settled, settle
from pitplan_service.planning.shapes import Shape
from pitplan_service.planning.shaping import Shaping, shape
from pitplan_service.planning.tiles import Tiles
from pitplan_service.search.context import Context
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import core_count
from pitplan_service.solvers.highs import Highs

# Shares of the time that is left when the rounds begin.
SHAPING_SHARE = 0.8  # the search on the cuts has the rest
FIRST_ROUND_SHARE = 0.15
MILESTONE_SHARE = 0.3
SIDE_JOB_SHARE = 0.3

FIRST_SWEEPS, MOST_SWEEPS = 300, 4000
GROWTH = 3  # each fine round makes this many times the sweeps of the last
WORTHWHILE = 0.1  # of the gap asked for: a round that gains less is the last
MOST_FRUITLESS = 4  # rounds in a row, when no gap is allowed or no plan has passed yet
FIRST_LEEWAY = 0.01  # of the objective: a moved milestone that is no further behind after one round gets another
CAUTION = 0.7  # the aim is lowered by this after a round that comes out unworkable

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Lane:
    """One thread's way through the rounds."""

    context: Context
    allowance: float  # the share that may be cramped, beyond the floor
    overhead: float = 0.0  # the seconds that cutting and settling last took


class Rounds:
    def __init__(
        self, case: Case, progress: Progress, floor: float, allowance: float, publish: Callable[[Settled], None]
    ) -> None:
        """`floor` is the share that is cramped in any plan. `publish` is told of each round that is the best yet."""
        self._case, self._progress, self._options = case, progress, progress.options
        self._floor, self._allowance, self._publish = floor, allowance, publish
        self._seconds = progress.seconds_left
        self._lock = threading.Lock()
        self.best: Settled | None = None

    def run(self, start: Shape, fine: Tiles, side_job: Callable[[Case, float], None]) -> None:
        """The last thread does the side job after its first round, given that round's case and the seconds to take."""
        options = self._options
        threads = 1 if options.work_limit else options.threads or core_count()
        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
            lanes = []
            for number in range(threads):
                context = Context(Highs(), self._progress, np.random.default_rng([options.seed, number]))
                job = side_job if number == threads - 1 else None
                lanes.append(pool.submit(self._work, _Lane(context, self._allowance), start, fine, number == 0, job))
            for lane in lanes:
                lane.result()

    def _work(
        self, lane: _Lane, start: Shape, fine: Tiles, leads: bool, job: Callable[[Case, float], None] | None
    ) -> None:
        try:
            latest = self._round(lane, start, FIRST_SWEEPS, FIRST_ROUND_SHARE * self._seconds)
            if leads and self._options.work_limit != 1:
                latest = self._time_milestones(lane, latest)
            if job is not None:
                job(latest.case, min(SIDE_JOB_SHARE * self._seconds, self._seconds_left()))
            self._refine(lane, latest, fine, leads)
        except BaseException:
            self._progress.abandon()
            raise

    def _time_milestones(self, lane: _Lane, best: Settled) -> Settled:
        tiles = best.shape.tiles
        tasks = milestones(tiles.problem).tolist()
        if not tasks:
            return best
        ends_at = self._seconds_left() - MILESTONE_SHARE * self._seconds
        seconds = MILESTONE_SHARE * self._seconds / (2 * len(tasks) + 1)
        # A second round gains even with nothing moved, so it is the one to compare with.
        best = self._better(self._round(lane, best.shape, FIRST_SWEEPS, seconds), best)

        def is_over() -> bool:
            return lane.context.should_stop() or (self._seconds_left() < ends_at and not self._options.work_limit)

        for task in easiest_first(best.shape, tiles.problem, tasks):
            for moved in alternatives(best.shape, tiles.problem, task):
                if is_over():
                    return best
                tried = self._round(lane, moved, FIRST_SWEEPS, seconds)
                # A forced shape takes some rounds to show its worth. It gets them while it is catching up.
                leeway = FIRST_LEEWAY * abs(best.figures.objective)
                while (
                    tried.figures.objective + leeway > best.figures.objective
                    and not tried.beats(best)
                    and not is_over()
                ):
                    again = self._round(lane, tried.shape, FIRST_SWEEPS, seconds)
                    tried, leeway = again, 2 * (again.figures.objective - tried.figures.objective)
                    if leeway <= 0:
                        break
                if (best := self._better(tried, best)) is tried:
                    break
        return best

    def _refine(self, lane: _Lane, latest: Settled, fine: Tiles, leads: bool) -> None:
        options, rounds, fruitless = self._options, 1, 0
        sweeps = FIRST_SWEEPS if latest.shape.tiles.of_cell is not fine.of_cell else GROWTH * FIRST_SWEEPS
        while self._seconds_left() > 3 * lane.overhead and not lane.context.should_stop():
            before = self.best
            if before is None or rounds == options.work_limit or fruitless >= self._most_fruitless(before):
                return
            # Well-timed milestones on coarse tiles may be worth less as yet than another thread's fine shape.
            start = latest if before.broken or (leads and rounds == 1) else before
            latest = self._round(lane, start.shape.on(fine), sweeps, self._seconds_left() - lane.overhead)
            gain = latest.figures.objective - start.figures.objective
            is_worthwhile = start.broken or gain > WORTHWHILE * options.allowance(latest.figures.objective)
            fruitless = 0 if not latest.broken and is_worthwhile else fruitless + 1
            sweeps, rounds = min(GROWTH * sweeps, MOST_SWEEPS), rounds + 1

    def _most_fruitless(self, best: Settled) -> int:
        return 1 if self._options.allowance(best.figures.objective) and not best.broken else MOST_FRUITLESS

    def _round(self, lane: _Lane, start: Shape, sweeps: int, seconds: float) -> Settled:
        progress, context = self._progress, lane.context
        settings = Shaping(sweeps, floor=self._floor, allowance=lane.allowance)
        seconds = np.inf if self._options.work_limit else seconds
        with progress.statistics.timing("shaping"):
            shaped = shape(start, settings, seconds, context.draw_seed(), context.should_stop)
        left = progress.seconds_left
        with progress.statistics.timing("settling"):
            settled = settle(self._case, shaped, context)
        lane.overhead = left - progress.seconds_left
        if settled.is_unworkable:
            lane.allowance *= CAUTION
        objective, timed = settled.figures.objective, shaped.period[milestones(shaped.tiles.problem)]
        _log.debug(
            "%d sweeps of %d tiles: %.0f %s %s", sweeps, shaped.tiles.tile_count, objective, timed, settled.broken[:1]
        )
        with self._lock:
            if self.best is None or self._better(settled, self.best) is settled:
                self.best = settled
                self._publish(settled)
        return settled

    def _better(self, new: Settled, old: Settled) -> Settled:
        return new if new.beats(old) else old

    def _seconds_left(self) -> float:
        """For the rounds."""
        return self._progress.seconds_left - (1 - SHAPING_SHARE) * self._seconds
