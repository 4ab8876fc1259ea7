"""Improves a plan by LPs over windows so narrow that no arc can bind inside them."""

from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Flags, Ints
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.problem import DIG, Problem
from pitplan_service.model.remainder import hold
from pitplan_service.search.context import Crew
from pitplan_service.search.elastic import Plan
from pitplan_service.search.presolve.windows import settle_windows
from pitplan_service.search.pricing import best_gains, flow_table

_REROUTED = 1200  # how many of the tasks that cannot move may still change their routes in one LP
_NODES = 200
_EAGERNESS = 1e-4
_DYKE_ROWS = "dyke_supply", "tailings_room", "footprint"
_WORTHWHILE = 1e-3  # of a task's stake


def polish(plan: Plan, crew: Crew, rounds: int) -> Plan:
    """A plan that still breaks a hard row gets three times the rounds."""
    problem, noise = plan.elastic.problem, _WORTHWHILE * plan.elastic.stake
    if problem.whole.all() and not problem.allowed[:, 1:].any():
        return plan
    for done in range(3 * rounds):
        if crew.should_stop() or (plan.is_valid and done >= rounds):
            break
        first, last = widen(plan, crew.rng, loose_stages=done > 0 and _breaks_dyke_rows(plan))
        before, after = (
            plan,
            solve_within(plan, first, last, _REROUTED * (3 if done and not plan.is_valid else 1), crew),
        )
        plan = after if after.score >= before.score - noise else before
        if plan.score < before.score + noise and (plan.is_valid or done >= rounds):
            break
    return plan


def _breaks_dyke_rows(plan: Plan) -> bool:
    names = plan.elastic.problem.rows.names
    return any(names[row].family in _DYKE_ROWS for row in np.flatnonzero(plan.breaches))


def _eager_to_build(problem: Problem, stake: float) -> Problem:
    """Dykes cost the same whenever their material is placed. Placing it early leaves later moves more room."""
    lifts = problem.is_lift
    if not lifts.any():
        return problem
    value = problem.value.copy()
    value[lifts, :, DIG] += _EAGERNESS * stake * np.linspace(1, 0, problem.periods, endpoint=False)
    return replace(problem, value=value)


def solve_within(plan: Plan, first: Ints, last: Ints, rerouted: int, crew: Crew) -> Plan:
    """The best plan inside windows that hold this one. Of the tasks that cannot move, about `rerouted` stay free."""
    problem, parts = plan.elastic.problem, plan.parts
    has_routes = problem.allowed[:, 1:].any(axis=1)
    free = (first < last) | (has_routes & (crew.rng.random(len(problem)) < rerouted / len(problem)))
    left = hold(replace(problem, first=first, last=last), parts.take(~free[parts.task]))
    model = Formulation(_eager_to_build(settle_windows(left.problem), plan.elastic.stake))
    start = model.columns(left.restrict(parts)) if model.program.integer.any() else None
    controls = crew.controls(start=start, nodes=_NODES, absolute_gap=_WORTHWHILE * plan.elastic.stake, quick=True)
    solution = crew.solver.solve(model.program, controls)
    if solution.columns is None:
        return plan
    prices = plan.prices if solution.duals is None else model.prices(solution.duals)
    return Plan(plan.elastic, left.complete(model.parts(solution.columns)), prices)


def widen(plan: Plan, rng: np.random.Generator, loose_stages: bool = False) -> tuple[Ints, Ints]:
    """Lets each task that can be split spread a period either way. Where two would cross, the keener one wins."""
    problem = plan.elastic.problem
    arcs, task = problem.arcs, np.arange(len(problem))
    start, finish = plan.parts.start_and_finish(problem)
    early = ~problem.whole & (start > problem.first)
    late = ~problem.whole & (finish < problem.last)

    def crosses(starts: Ints, finishes: Ints) -> Flags:
        return np.asarray(starts[arcs.later] < np.minimum(finishes[arcs.earlier] + arcs.lag, problem.periods))

    early[arcs.later[crosses(start - 1, finish)]] = False
    late[arcs.earlier[crosses(start, finish + 1)]] = False
    gains = best_gains(flow_table(problem), plan.prices @ problem.rows.link)
    keen_early = gains[task, start - early] - gains[task, start]
    keen_late = gains[task, finish + late] - gains[task, finish]
    rivals = arcs.take(crosses(start - early, finish + late))
    noise = rng.normal(0, 0.1 * np.median(np.abs(keen_early[early])) if early.any() else 0, len(problem))
    early_wins = (keen_early + noise)[rivals.later] > (keen_late + noise)[rivals.earlier]
    late[rivals.earlier[early_wins]] = False
    early[rivals.later[late[rivals.earlier]]] = False
    first, last = start - early, finish + late
    if loose_stages:  # a stage may be due before it can be built, so its gate may move too, which makes this a MIP
        gate = ~problem.is_cut & problem.whole
        first[gate] = np.maximum(start - 1, problem.first)[gate]
        last[gate] = np.minimum(finish + 1, problem.last)[gate]
    # A lift has only gates for neighbours, so it can range over all the time between them.
    lift = problem.is_lift
    first[lift], last[lift] = problem.first[lift], problem.last[lift]
    np.maximum.at(first, arcs.later[lift[arcs.later]], first[arcs.earlier[lift[arcs.later]]])
    np.minimum.at(last, arcs.earlier[lift[arcs.earlier]], last[arcs.later[lift[arcs.earlier]]])
    return first, last
