"""Small cases, by hand and at random, and a way to solve them."""

from dataclasses import dataclass, field, replace

import numpy as np

from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.mixing.solve import solve
from pitplan_service.model.case import (
    Case,
    Cell,
    Destination,
    Goal,
    GradeLimit,
    Intake,
    Limit,
    LimitTerm,
    Measure,
    Stage,
    Tailings,
)
from pitplan_service.search.decomposition import Decomposition
from pitplan_service.search.progress import Progress
from pitplan_service.search.run import Options

ROCK, ORE, OI, TCS, WASTE = Material
HARD = np.inf


@dataclass
class Recorder:
    incumbents: list = field(default_factory=list)
    bounds: list = field(default_factory=list)
    notes: list = field(default_factory=list)
    solver: tuple = ()
    stop_after: float = np.inf

    def solver_chosen(self, name, why):
        self.solver = name, why

    def incumbent(self, schedule, figures):
        self.incumbents.append(figures)

    def bound(self, value):
        self.bounds.append(value)

    def note(self, text):
        self.notes.append(text)

    def fault(self, kind, detail):
        raise AssertionError(f"{kind}: {detail}")

    def should_stop(self):
        return len(self.incumbents) >= self.stop_after


def solved(case, solver="highs", start=None, listener=None, **options):
    options = Options(**{"solver": solver, "gap": 0, "threads": 1, "time_limit": 120, **options})
    return solve(case, options, listener or Recorder(), start)


def searched(case, solver, rounds, start=None, listener=None, hand_over=False, seed=0):
    """By decomposition, however small the case."""
    progress = Progress(case, Options(gap=0, work_limit=rounds, seed=seed), listener or Recorder())
    search = Decomposition(solver, progress, may_hand_over=hand_over)
    search.run(start)
    return progress.outcome(solver.name, search.explanation)


def each(value, periods):
    return np.zeros(periods) + value


def cuts(ore=0, oi=0, waste=0, tcs=0, pushback=0, arcs=(), z=None, quantities=None, **grades):
    ore, oi, waste, tcs, pushback = (np.array(c, float) for c in np.broadcast_arrays(ore, oi, waste, tcs, pushback))
    count = len(ore)
    return Cuts(
        tuple(f"c{i + 1}" for i in range(count)),
        tuple(str(i + 1) for i in range(int(pushback.max()) + 1)),
        *(pushback.astype(np.int64), ore, oi, waste, tcs, np.array(arcs, np.int64).reshape(-1, 2)),
        grades={name: each(grade, count) for name, grade in {"bitumen": 10, **grades}.items()},
        quantities={name: each(amount, count) for name, amount in (quantities or {}).items()},
        centres=None if z is None else np.column_stack([np.zeros((count, 2)), z]),
    )


def intake(material, periods, cost=0, value_column="", **limits):
    grades = tuple(GradeLimit(name, each(low, periods), each(high, periods)) for name, (low, high) in limits.items())
    return Intake(material, each(cost, periods), {"bitumen": 1.0} if material == ORE else {}, grades, value_column)


def goal(material, periods, target, under=0, over=HARD, destinations=(), column="", name="", **more):
    sides = (each(value, periods) for value in (target, under, over))
    return Goal(name or material.name.lower(), Measure(material, destinations, column), *sides, **more)


def mine(cuts, periods, goals=(), destinations=None, mining_cost=1, **more):
    """Ore of 10% earns $10 a tonne, and each period's cash is worth half of the last's: 1, 1/2, 1/4..."""
    destinations = (Destination("plant", (intake(ORE, periods),)),) if destinations is None else destinations
    prices = {"bitumen": each(100, periods)}
    more = {"cash_at_period_start": True, **more}
    return Case(
        "test", periods, 1.0, cuts, each(mining_cost, periods), prices, tuple(destinations), tuple(goals), **more
    )


def tonnes(outcome, material, periods, destination=None, cut=None):
    rows = outcome.schedule
    chosen = rows.material == material
    chosen &= True if destination is None else rows.destination == destination
    chosen &= True if cut is None else rows.cut == cut
    return np.bincount(rows.period[chosen], rows.tonnes[chosen], periods).round(4).tolist()


def random_mine(seed, columns=4, benches=3, periods=3):
    """A section of two pushbacks, under a random choice of every kind of rule. It may be infeasible."""
    rng, count = np.random.default_rng(seed), columns * benches
    bench, column = np.divmod(np.arange(count), columns)
    pushback = (column >= columns // 2).astype(int)
    near = (bench[:, None] == bench + 1) & (abs(column[:, None] - column) <= 1) & (pushback[:, None] >= pushback)
    rock = rng.uniform(80, 120, count)
    ore = rock * rng.uniform(0.3, 0.9, count) * (rng.random(count) < 0.3 + 0.3 * bench)
    oi = (rock - ore) * rng.uniform(0, 0.9, count)
    deposit = cuts(
        *(ore, oi, rock - ore - oi, ore * rng.uniform(0.5, 0.8, count), pushback, np.argwhere(near), -15.0 * bench),
        quantities={"hours": rock * (1 + bench)},
        bitumen=rng.uniform(6, 14, count),
        fines=rng.uniform(5, 40, count),
    )

    def maybe(odds=0.3):
        return bool(rng.random() < odds)

    fleet, plant = rock.sum() / periods * rng.uniform(0.98, 1.4), ore.sum() / periods * rng.uniform(0.7, 1.2)
    stages = Stage("starter", OI, oi.sum() / 10), Stage("main", TCS, ore.sum() / 8)
    destinations = [
        Destination("plant", (intake(ORE, periods, 2, bitumen=(rng.uniform(6, 11, periods), 100), fines=(0, 30)),)),
        Destination("etf", (intake(OI, periods, 0.5, fines=(0, 30)), intake(TCS, periods, 0.3)), stages=stages),
        Destination("pit", (intake(OI, periods, 0.2), intake(TCS, periods, 0.1)), footprint=(0,) * maybe(0.5)),
        *[Destination("dump", (intake(WASTE, periods, 0.2),))] * maybe(),
    ]
    goals = [
        goal(ROCK, periods, fleet, max_change=each(fleet / 3, periods) if maybe() else None),
        goal(ORE, periods, plant, under=rng.choice([0, 5]), over=rng.choice([HARD, 20]), priority=2.0),
        goal(OI, periods, oi.sum() / periods / 2, under=4, over=4),
        goal(TCS, periods, plant, under=3, over=0, destinations=(1,), by_period=2),
    ]
    hours = Limit("hours", (LimitTerm(Measure(ROCK, (), "hours")),), each(fleet / 4, periods), each(3 * fleet, periods))
    cell = Cell("pond", 0.7 * ore.sum(), dyke=1, opening_share=0.4)
    case = mine(
        *(deposit, periods, goals, destinations, 3),
        limits=(hours,) * maybe(),
        pushback_order=(0, 1) * maybe(0.6),
        mine_everything=maybe(0.4),
        whole_cuts=maybe(),
        max_vertical_advance=2 * maybe(),
        discount_penalties=maybe(),
        tailings=Tailings(0.8, (cell,), each(rng.choice([HARD, 6]), periods)) if maybe() else None,
    )
    return replace(case, discount_rate=0.15, cash_at_period_start=False)
