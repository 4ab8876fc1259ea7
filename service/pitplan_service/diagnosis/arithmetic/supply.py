"""Floors that ask for more than the deposit, the blends or the ceilings can give."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.cuts import Material
from pitplan_service.diagnosis.arithmetic.bounds import (
    MARGIN,
    Bound,
    accepts,
    covers,
    exceeds,
    reserves,
    takers,
    whole_amounts,
)
from pitplan_service.diagnosis.arithmetic.wording import amount, amount_of, during, material
from pitplan_service.model.case import Case, Destination, Intake, Measure

MOST_COMPARED = 50  # floors, and ceilings: each pair costs a sort of the cuts


@dataclass(frozen=True, eq=False)
class _Supply:
    most: Floats  # for each of a floor's runs of periods
    why: Callable[[int], str]


def shortfalls(case: Case, floors: list[Bound], ceilings: list[Bound]) -> Iterator[str]:
    """For each floor that cannot be met, its worst shortfall."""
    for floor in floors[:MOST_COMPARED]:
        first, end, needed = floor.spans()
        supplies = list(_supplies(case, floor.measure, ceilings[:MOST_COMPARED], first, end))
        most = np.array([supply.most for supply in supplies])
        short = np.where(exceeds(needed, most), needed - most, 0.0)
        if short.any():
            worst, span = (int(at) for at in np.unravel_index(short.argmax(), short.shape))
            yield (
                f"{floor.label} needs {amount_of(needed[span], floor.measure)} {during(first[span], end[span])}, "
                f"but {supplies[worst].why(span)}. One must give {amount(short.max(), floor.measure)}."
            )


def _supplies(case: Case, measure: Measure, ceilings: list[Bound], first: Ints, end: Ints) -> Iterator[_Supply]:
    held = reserves(case, measure)
    total = float(held.sum())
    yield _Supply(np.full(len(end), total), lambda _: f"the cuts that can give it hold {amount(total, measure)}")
    if measure.material in (Material.ORE, Material.OI, Material.TCS) and not measure.column:
        blended = sum(_most_blended(case, destination, intake) for destination, intake in takers(case, measure))
        yield _Supply(
            np.full(len(end), blended),
            lambda _: f"at most {amount(blended, measure)} can be blended to meet the grade limits",
        )
    for ceiling in ceilings:
        if covers(case, ceiling.measure, measure):
            yield _under_ceiling(case, measure, held, ceiling, first, end)
        if ceiling.measure == Measure(Material.ROCK) and len(case.pushback_order) > 1:
            yield _within_reach(case, measure, held, ceiling, end)


def _under_ceiling(case: Case, measure: Measure, held: Floats, ceiling: Bound, first: Ints, end: Ints) -> _Supply:
    allowed = ceiling.allows(first, end)
    most = _richest_first(held, whole_amounts(case, ceiling.measure), allowed)

    def why(span: int) -> str:
        allows = f"{ceiling.label} allows {amount_of(allowed[span], ceiling.measure)}"
        if (ceiling.measure.material, ceiling.measure.column) == (measure.material, measure.column):
            return allows
        return f"{allows}, which gives at most {amount(most[span], measure)}"

    return _Supply(most, why)


def _within_reach(case: Case, measure: Measure, held: Floats, ceiling: Bound, end: Ints) -> _Supply:
    """A pushback gives nothing until all the rock of those before it can have been dug."""
    cuts, order = case.cuts, list(case.pushback_order)
    rock, gives = (np.bincount(cuts.pushback, part, len(cuts.pushback_names))[order] for part in (cuts.rock, held))
    closed = exceeds((rock.cumsum() - rock)[:, None], ceiling.allows(0 * end, end))
    most = held.sum() - gives @ closed

    def why(span: int) -> str:
        pushback = cuts.pushback_names[order[closed[:, span].argmax()]]
        return (
            f"{ceiling.label} cannot reach pushback {pushback} by then, "
            f"and the {material(measure)} before it gives {amount(most[span], measure)}"
        )

    return _Supply(np.where(closed.any(axis=0), most, np.inf), why)


def _richest_first(gain: Floats, cost: Floats, budget: Floats) -> Floats:
    """The most gain within each budget, when any share of any cut may be taken."""
    costs = cost > 0
    order = np.argsort(-gain[costs] / cost[costs])
    spent, gained = np.r_[0.0, cost[costs][order].cumsum()], np.r_[0.0, gain[costs][order].cumsum()]
    return np.asarray(gain[~costs].sum() + np.interp(budget, spent, gained))


def _most_blended(case: Case, destination: Destination, intake: Intake) -> float:
    """Tonnes over the mine's life. Each limit is taken alone, at the loosest that it ever is."""
    tonnes = case.cuts.tonnes(intake.material) * accepts(case, destination, intake)
    most = float(tonnes.sum())
    for limit in intake.grades:
        grade = case.cuts.grade(intake.material, limit.element)
        for sign, bound in ((-1.0, limit.low.min()), (1.0, limit.high.max())):
            if np.isfinite(bound):
                excess = tonnes * (sign * (grade - bound) - MARGIN * abs(bound))
                most = min(most, float(_richest_first(tonnes, excess, -excess.clip(max=0.0).sum())))
    return most
