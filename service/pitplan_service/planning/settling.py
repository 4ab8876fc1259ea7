"""From a shaped plan, which misses its rows by a few tiles, to a verified schedule of the cuts drawn on it."""

from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.accounts.valuation import value
from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.case import Case
from pitplan_service.model.problem import DO, Problem
from pitplan_service.model.schedule import Figures, Schedule
from pitplan_service.planning.cutting import cut_along
from pitplan_service.planning.shapes import Shape
from pitplan_service.planning.tiles import tasks_of_cuts
from pitplan_service.rules.reduction import Reduction
from pitplan_service.search.context import Context
from pitplan_service.search.elastic import make_elastic
from pitplan_service.search.heuristics.annealing import typical_shift
from pitplan_service.search.heuristics.polishing import polish
from pitplan_service.search.plan import Plan
from pitplan_service.search.presolve.windows import in_order, settle_windows
from pitplan_service.search.pricing import best_choices, flow_table, whole_parts
from pitplan_service.search.progress import beats
from pitplan_service.verify import violations
from pitplan_service.verify.workability import is_workable

# For leaving the period that a cut was drawn in, in typical gains from doing so. The dearer is tried if the cheaper
# splits too many tonnes.
TOLLS = (0.5, 20.0)


@dataclass(frozen=True, eq=False)
class Settled:
    case: Case  # with the cuts drawn on the shape
    shape: Shape
    schedule: Schedule
    figures: Figures
    broken: list[str]  # the verifier's findings
    is_unworkable: bool
    breach: float  # of the hard rows, in typical cuts

    def beats(self, other: "Settled") -> bool:
        """Of two that are refused, the nearer to meeting the rows wins, or else the newer."""
        if self.broken and other.broken:
            return self.breach <= other.breach
        if self.broken or other.broken:
            return not self.broken
        return beats(self.figures, other.figures, self.case.preemptive)


def settle(case: Case, shape: Shape, context: Context) -> Settled:
    """LPs route the parcels, and shift just enough of a few cuts across the periods' ends to meet every row."""
    if shape.tiles.workings.cut_rules is not None:
        case = cut_along(case, shape.cell_period)
    assert case.block_map is not None
    reduction = Reduction(case, for_search=True)
    problem, task_of_cell = (
        settle_windows(reduction.problem),
        tasks_of_cuts(case, reduction)[case.block_map.cut_of_cell],
    )
    period, prices = in_order(problem, shape.periods_for(problem, task_of_cell)), shape.prices_for(problem)
    elastic, table = make_elastic(problem, case.preemptive), flow_table(problem)
    parts = whole_parts(table, period, best_choices(table, prices @ problem.rows.link, period))
    shift = min(typical_shift(problem, prices), typical_shift(problem, 0 * prices))
    rock = reduction.rock()
    for toll in TOLLS:
        tolled = _with_tolls(problem, period, toll * shift * rock / (rock[problem.is_cut].mean() or 1.0))
        plan = polish(Plan(elastic.on(tolled), parts, prices), context, rounds=1)
        schedule = reduction.schedule(plan.parts)
        if not (broken := violations(case, schedule)) or not plan.is_valid:
            break
    is_unworkable, breach = bool(broken) and not is_workable(case, schedule), np.abs(plan.breaches) / problem.rows.step
    case = replace(case, price_hints=shape.named_prices)
    return Settled(case, shape, schedule, value(case, schedule), broken, is_unworkable, float(breach.sum()))


def _with_tolls(problem: Problem, period: Ints, toll: Floats) -> Problem:
    """Never has no value to take a toll from, so the toll is given to the drawn period as a bonus instead."""
    value = problem.value.copy()
    is_drawn = np.arange(problem.periods) == period[:, None]
    value[:, :, DO] += toll[:, None] * np.where(period[:, None] < problem.periods, is_drawn, -1)
    return replace(problem, value=value)
