"""Improves a plan by LPs over windows so narrow that no arc can bind inside them."""

from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Flags, Ints
from pitplan_service.model.formulation import Formulation
from pitplan_service.model.problem import DO, Problem, TaskKind
from pitplan_service.model.remainder import hold
from pitplan_service.search.context import Context
from pitplan_service.search.plan import Plan
from pitplan_service.search.presolve.windows import settle_windows
from pitplan_service.search.pricing import best_gains, flow_table

_NOISE = 0.1  # of the median gain, in choosing between two tasks that would cross


def polish(plan: Plan, context: Context, rounds: int, rival: Plan | None = None) -> Plan:
    """A plan that still breaks a hard row after its first round gets more effort.

    It is given up once it gains too slowly to catch a valid `rival`.
    """
    problem, parameters = plan.problem, context.parameters.polishing
    if problem.whole.all() and not problem.has_routes.any():
        return plan
    least_gain = parameters.least_gain * plan.elastic.stake
    for done in range(parameters.effort_while_invalid * rounds):
        if context.should_stop() or (plan.is_valid and done >= rounds):
            break
        is_stuck = done > 0 and not plan.is_valid
        first, last = widen(plan, context.rng, move_events=is_stuck and _events_could_mend(plan))
        rerouted = parameters.rerouted * (parameters.effort_while_invalid if is_stuck else 1)
        before, after = plan, solve_within(plan, first, last, rerouted, context)
        if after.score >= before.score - least_gain:
            plan = after
        if plan.score < before.score + least_gain and (plan.is_valid or done >= rounds):
            break
        hope = plan.score + parameters.hoped_for_gain * (plan.score - before.score)
        if rival is not None and rival.is_valid and rival.beats(plan) and hope < rival.score:
            break
    return plan


def solve_within(plan: Plan, first: Ints, last: Ints, rerouted: int, context: Context) -> Plan:
    """The best plan inside windows that hold this one. Of the cuts that cannot move, about `rerouted` stay free."""
    problem, parts, stake, parameters = plan.problem, plan.parts, plan.elastic.stake, context.parameters.polishing
    is_drawn = context.rng.random(len(problem)) < rerouted / len(problem)
    is_free = (first < last) | (problem.has_routes & is_drawn) | problem.is_a(TaskKind.AMOUNT)
    left = hold(problem.within(first, last), parts.take(~is_free[parts.task]))
    model = Formulation(_rewarding_early_work(settle_windows(left.problem), parameters.eagerness * stake))
    start = model.columns(left.restrict(parts)) if model.program.integer.any() else None
    least_gain = parameters.least_gain * stake
    controls = context.controls(start=start, nodes=parameters.nodes, absolute_gap=least_gain, quick=True)
    solution = context.solver.solve(model.program, controls)
    if solution.columns is None:
        return plan
    prices = plan.prices if solution.duals is None else model.prices(solution.duals)
    return Plan(plan.elastic, left.complete(model.parts(solution.columns)), prices)


def widen(plan: Plan, rng: np.random.Generator, move_events: bool = False) -> tuple[Ints, Ints]:
    """Windows that let each divisible task spread a period either way. Moving events too makes the LP a MIP."""
    problem, arcs = plan.problem, plan.problem.arcs
    start, finish = plan.parts.start_and_finish(problem)
    early, late = _room_to_spread(plan, start, finish, rng)
    first, last = start - early, finish + late
    if move_events:
        event = problem.is_a(TaskKind.EVENT)
        first[event] = np.maximum(start - 1, problem.first)[event]
        last[event] = np.minimum(finish + 1, problem.last)[event]
    # Work has only events for neighbours, so it can range over all the time between them.
    work = problem.is_a(TaskKind.WORK)
    first[work], last[work] = problem.first[work], problem.last[work]
    waiting, awaited = arcs.take(work[arcs.later]), arcs.take(work[arcs.earlier])
    np.maximum.at(first, waiting.later, first[waiting.earlier])
    np.minimum.at(last, awaited.earlier, last[awaited.later])
    return first, last


def _room_to_spread(plan: Plan, start: Ints, finish: Ints, rng: np.random.Generator) -> tuple[Flags, Flags]:
    """Which tasks may start a period earlier, and which end one later. Of two that would cross, the keener wins."""
    problem, arcs, task = plan.problem, plan.problem.arcs, np.arange(len(plan.problem))

    def crosses(starts: Ints, finishes: Ints) -> Flags:
        return np.asarray(starts[arcs.later] < np.minimum(finishes[arcs.earlier] + arcs.lag, problem.periods))

    early = ~problem.whole & (start > problem.first)
    late = ~problem.whole & (finish < problem.last)
    early[arcs.later[crosses(start - 1, finish)]] = False
    late[arcs.earlier[crosses(start, finish + 1)]] = False
    gains = best_gains(flow_table(problem), plan.prices @ problem.rows.link)
    gain_if_early = gains[task, start - early] - gains[task, start]
    gain_if_late = gains[task, finish + late] - gains[task, finish]
    noise = rng.normal(0, _NOISE * np.median(np.abs(gain_if_early[early])) if early.any() else 0, len(problem))
    rivals = arcs.take(crosses(start - early, finish + late))
    early_wins = (gain_if_early + noise)[rivals.later] > (gain_if_late + noise)[rivals.earlier]
    late[rivals.earlier[early_wins]] = False
    early[rivals.later[late[rivals.earlier]]] = False
    return early, late


def _events_could_mend(plan: Plan) -> bool:
    """Whether a broken row counts an event, or work, which waits for events."""
    problem = plan.problem
    return bool(plan.breaches[problem.rows_counting(problem.is_a(TaskKind.EVENT) | problem.is_a(TaskKind.WORK))].any())


def _rewarding_early_work(problem: Problem, reward: float) -> Problem:
    """Work may be worth the same whenever it is done. Doing it early leaves later moves more room."""
    work = problem.is_a(TaskKind.WORK)
    if not work.any():
        return problem
    value = problem.value.copy()
    value[work, :, DO] += reward * np.linspace(1, 0, problem.periods, endpoint=False)
    return replace(problem, value=value)
