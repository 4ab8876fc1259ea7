"""Shapes the periods: simulated annealing of tiles, under charges that rise until the plan is workable."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Flags, Ints
from pitplan_service.graph.adjacency import neighbours
from pitplan_service.model.problem import TaskKind
from pitplan_service.planning.moves import LARGEST_MOVE, Charges, Tiling, reshape
from pitplan_service.planning.room import survey_room
from pitplan_service.planning.shapes import Shape
from pitplan_service.search.heuristics.annealing import hardening_stiffnesses, typical_shift
from pitplan_service.search.heuristics.moves import start_walk
from pitplan_service.search.heuristics.penalties import new_penalties
from pitplan_service.search.parameters import AnnealingParameters
from pitplan_service.search.presolve.windows import in_order
from pitplan_service.search.pricing import best_choices, flow_table, tally
from pitplan_service.verify.digging import NEVER, Digging

STAGES = 60  # at each, the plan is measured, and the temperature and the charges are set
SLOW_TO_MEASURE = 200_000  # cells; a larger pit gets half the stages
UPDATES = 4  # of the rows' multipliers, in a sweep
FOCUS = 3  # a tile at a period's end is drawn so many times more, since most moves are made there
LEAST_CHARGE, MOST_CHARGE = 0.05, 1000.0  # shifts, for a cramped or a stray tile
SHIFTS_IN_A_STAKE = 40  # where goals' penalties put more than this at stake, heat and stiffness grow with them
TIDY_FROM, TIDY_CHARGE = 0.8, 0.3  # from this share of a run on, the charge for a cramped tile is at least this
FACE_CHARGES = 0.2, 1.0  # shifts, least and most, for a tile's length of face between two periods on a bench


@dataclass(frozen=True)
class Shaping:
    """Dollar amounts are in shifts: what moving a typical tile by one period gains or loses."""

    sweeps: int  # each proposes about one move for each task
    routing: int = 30  # and before those, so many in which no tile shifts
    hot: float = 2.5
    cold: float = 0.2
    narrow: float = 0.15  # the share that may be narrow within its own period; the charge for faces is steered by it
    softest: float = 0.015  # the stiffness of the rows' penalties at the start
    stiffest: float = 0.2  # and at the end
    rate: float = 0.01  # of the multipliers' change
    floor: float = 0.0  # the share of the tonnes that is cramped in any plan
    loosest: float = 0.2  # the further share that may be at the start; half as much may be scattered
    allowance: float = 0.012  # and from `strict_by` of the run on
    strict_by: float = 0.6


def shape(start: Shape, settings: Shaping, seconds: float, seed: int, should_stop: Callable[[], bool]) -> Shape:
    """Cools by the sweeps made or by the clock, whichever is further on, so that a short time still ends cold."""
    annealing = _Annealing(start, settings, seed)
    annealing.settle_routes()
    wanted = settings.sweeps * UPDATES
    stages = STAGES if len(start.tiles.of_cell) < SLOW_TO_MEASURE else STAGES // 2
    began, progress, made, updates = time.monotonic(), 0.0, 0, 1
    while progress < 1 and not should_stop():
        charges = annealing.adjust(progress)
        stage_began = time.monotonic()
        annealing.walk(charges, updates)
        made, now = made + updates, time.monotonic()
        progress = max(made / wanted, (now - began) / max(seconds, 1e-3))
        affordable = updates * seconds / stages / max(now - stage_began, 1e-6)
        updates = int(np.clip(affordable, 1, max(wanted // stages, 1)))
    shaped = annealing.shape()
    if start.tiles.problem.has_whole_cuts and not should_stop():
        annealing.harden(max(updates // UPDATES, 1))
        return shaped._replace(period=annealing.shape().period)
    return shaped


class _Annealing:
    """The state that the kernel works on, and the charges as they stand."""

    def __init__(self, start: Shape, settings: Shaping, seed: int) -> None:
        self._tiles, self._settings = start.tiles, settings
        problem, workings = start.tiles.problem, start.tiles.workings
        self._table, period = flow_table(problem), in_order(problem, start.period)
        choices = best_choices(self._table, start.prices @ problem.rows.link, period)
        self._penalties = new_penalties(problem.rows, tally(self._table, period, choices)[1], start.prices)
        self._walk = start_walk(problem, period, choices, seed)._replace(
            moving=np.zeros(LARGEST_MOVE, np.int64),
            target=np.zeros(LARGEST_MOVE, np.int64),
            new_choices=np.zeros((LARGEST_MOVE, problem.pool_count), np.int32),
        )
        self._room = survey_room(workings, self.shape().cell_period, workings.tonnes, problem.periods)
        self._free = np.flatnonzero(start.tiles.task_of_cell >= 0)
        self._tiling = self._new_tiling()
        count = max(int(np.count_nonzero(self._tiling.tonnes)), 1)
        self._tile_tonnes = max(self._tiling.tonnes.sum() / count, 1e-9)
        self._tile_side = max(np.sqrt(len(self._free) / count), 1.0)
        # A row that cannot bind may carry any price, so prices are not let raise the scale.
        self._shift = min(typical_shift(problem, start.prices), typical_shift(problem, 0 * start.prices))
        self._unit = max(self._shift, start.tiles.elastic.stake / SHIFTS_IN_A_STAKE)
        self._face, self._minds_room = FACE_CHARGES[0], False
        self._cramped = LEAST_CHARGE * bool(workings.rules.min_width)
        self._stray = LEAST_CHARGE * bool(workings.rules.max_areas)

    def adjust(self, progress: float) -> Charges:
        """Measures the plan, and steers each charge towards the share that is allowed this far into the run."""
        settings, workings, case = self._settings, self._tiles.workings, self._tiles.case
        period = self.shape().cell_period
        is_dug = period < case.periods
        digging = Digging(workings, np.where(is_dug, period, NEVER), workings.tonnes * is_dug)
        allowed = settings.loosest * (settings.allowance / settings.loosest) ** min(progress / settings.strict_by, 1)
        cramped = self._cramped_charge(digging, period, allowed, progress)
        if self._stray:
            self._stray = _steered(self._stray, 2 * digging.share(self._mark_strays(digging)) / allowed)
        narrowness = digging.share(digging.narrow()) / settings.narrow
        self._face = float(np.clip(_steered(self._face, narrowness), *FACE_CHARGES))
        stiffness = settings.softest * (settings.stiffest / settings.softest) ** progress**3
        self._penalties.stiffness[:] = self._unit * stiffness
        self._tiling = self._tiling._replace(focus=self._focus())
        hot = settings.hot * self._unit / self._shift
        cold = settings.cold * np.sqrt(self._unit / self._shift)
        heat = hot * (cold / hot) ** progress
        # Less is at stake in later periods, so one temperature would leave them molten while the first ones froze.
        discount = np.append(case.discount, case.discount[-1])
        return Charges(
            temperature=self._shift * heat * np.sqrt(discount / discount[period].mean()),
            cramped=cramped * self._shift / self._tile_tonnes,
            stray=self._stray * self._shift / self._tile_tonnes,
            face=self._face / self._tile_side / heat,
            rate=settings.rate,
        )

    def walk(self, charges: Charges, updates: int) -> None:
        proposals = max(len(self._walk.period) // UPDATES, 1)
        reshape(self._table, self._penalties, self._walk, self._tiling, self._room, charges, updates, proposals)

    def settle_routes(self) -> None:
        """The routes that prices alone pick miss the rows by far, and the tiles would be thrown about to mend that."""
        table, is_held = self._table, ~self._tiles.problem.is_a(TaskKind.WORK)
        first, last = (np.where(is_held, self._walk.period, side) for side in (table.first, table.last))
        charges = self.adjust(progress=0.0)._replace(rate=0.0)
        self._table = table._replace(first=first, last=last)
        self.walk(charges, self._settings.routing * UPDATES)
        self._table = table

    def harden(self, updates: int) -> None:
        """No LP can trim whole cuts to fit their rows, so the tiles must fit them as they are."""
        charges, softest = self.adjust(progress=1.0)._replace(rate=0.0), self._unit * self._settings.stiffest
        for stiffness in hardening_stiffnesses(self._tiles.problem, softest, AnnealingParameters()):
            self._penalties.stiffness[:] = stiffness
            self.walk(charges, updates)

    def shape(self) -> Shape:
        return Shape(self._tiles, self._walk.period.copy(), self._penalties.multiplier / self._tiles.problem.rows.step)

    def _cramped_charge(self, digging: Digging, period: Ints, allowed: float, progress: float) -> float:
        """Counting room takes half the time, so it is off while the plan needs no charge, but for a last tidying."""
        if not self._cramped:
            return 0.0
        workings, is_tidying = self._tiles.workings, progress > TIDY_FROM
        self._cramped = _steered(self._cramped, (digging.share(digging.cramped()) - self._settings.floor) / allowed)
        minded_room, self._minds_room = self._minds_room, self._cramped > LEAST_CHARGE or is_tidying
        if self._minds_room and not minded_room:
            self._room = survey_room(workings, period, workings.tonnes, self._tiles.case.periods)
        return max(self._cramped, TIDY_CHARGE * is_tidying) * self._minds_room

    def _new_tiling(self) -> Tiling:
        tiles, workings, tasks = self._tiles, self._tiles.workings, len(self._tiles.problem)
        task, places = tiles.task_of_cell[self._free], workings.places[self._free]
        task_at = np.full(workings.box.size, -1, np.int32)
        task_at[places] = task
        return Tiling(
            places=neighbours(tasks, task, places),
            beside=tiles.beside,
            touching=tiles.touching,
            task_at=task_at,
            tonnes=np.bincount(task, workings.tonnes[self._free], tasks).astype(np.float64),
            is_stray=np.zeros(tasks, np.bool_),
            has_spare_area=np.ones(tiles.case.periods + 1, np.bool_),
            focus=np.arange(tasks),
        )

    def _mark_strays(self, digging: Digging) -> Flags:
        """Gives the cells that are scattered."""
        rank, areas = digging.working_areas(), self._tiles.workings.areas
        self._tiling.is_stray[self._tiles.task_of_cell[self._free]] = rank[self._free] >= areas
        self._tiling.has_spare_area[:] = True
        self._tiling.has_spare_area[digging.period[digging.is_dug & (rank >= areas - 1)]] = False
        return rank >= areas

    def _focus(self) -> Ints:
        touching, period = self._tiling.touching, self._walk.period
        task = np.repeat(np.arange(len(period)), np.diff(touching.start))
        is_at_an_end = np.bincount(task[period[touching.node] != period[task]], minlength=len(period)) > 0
        lively = np.flatnonzero(is_at_an_end | ~self._tiles.problem.is_cut)
        return np.append(np.arange(len(period)), np.tile(lively, FOCUS))


def _steered(charge: float, excess: float) -> float:
    """`excess` is the share that is unworkable over the share that is allowed."""
    return float(np.clip(charge * np.clip(excess, 0.8, 1.4), LEAST_CHARGE, MOST_CHARGE))
