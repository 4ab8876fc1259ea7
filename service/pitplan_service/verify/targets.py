"""Rules on each period's totals: blends (Eq. 15-20), hard goals (Eq. 11-14), limits and containment."""

from collections.abc import Iterator

import numpy as np

from pitplan_service.accounts.costs import raised_maximum, tonne_km
from pitplan_service.accounts.dykes import tailings_and_room
from pitplan_service.accounts.rows import grade_of, rows_of, totals
from pitplan_service.accounts.valuation import attainment, fluid_held, limit_use, measured
from pitplan_service.arrays import Flags, Floats
from pitplan_service.model.case import HAULAGE, Case, Intake, Measure
from pitplan_service.verify.ledger import TOLERANCE, Ledger, examples


def check_blends(ledger: Ledger) -> Iterator[str]:
    for index, destination in enumerate(ledger.delivered.case.destinations):
        for intake in destination.intakes:
            yield from (f"{destination.name}, {fault}" for fault in _blend_faults(ledger, index, intake))


def check_goals(ledger: Ledger) -> Iterator[str]:
    for goal in ledger.delivered.case.goals:
        met = attainment(*ledger.delivered, goal)
        slack = TOLERANCE * np.abs(met.target) + _noise(ledger.delivered.case, goal.measure)
        for at in examples(met.forbidden & (np.abs(met.achieved - met.target) > slack)):
            side = "over" if met.achieved[at] > met.target[at] else "under"
            yield (
                f"goal {goal.name}, period {met.period[at] + 1}: "
                f"{met.achieved[at]:,.10g} is {side} its target of {met.target[at]:,.10g}"
            )


def check_goal_changes(ledger: Ledger) -> Iterator[str]:
    for goal in ledger.delivered.case.goals:
        if goal.max_change is None:
            continue
        achieved, most = measured(*ledger.delivered, goal.measure), goal.max_change[1:]
        step, size = np.abs(np.diff(achieved)), np.maximum(np.abs(achieved[1:]), np.abs(achieved[:-1]))
        for at in examples(step > most + TOLERANCE * size + _noise(ledger.delivered.case, goal.measure)):
            yield f"goal {goal.name}, period {at + 2}: it changes by {step[at]:,.10g}, more than {most[at]:,.10g}"


def check_limits(ledger: Ledger) -> Iterator[str]:
    for limit in ledger.delivered.case.limits:
        net, gross = limit_use(*ledger.delivered, limit)
        # Terms of both signs cancel, as in a blend, and the limit alone then says nothing of their scale.
        slack = TOLERANCE * (gross - np.abs(net))
        high = raised_maximum(ledger.case, ledger.schedule, limit.name, limit.high)
        for at in examples(_outside(net, limit.low, high, slack)):
            when = "in total" if limit.total else f"period {at + 1}"
            yield f"limit {limit.name}, {when}: {net[at]:,.10g} is outside {_span(limit.low[at], high[at])}"


def check_containment(ledger: Ledger) -> Iterator[str]:
    tailings = ledger.delivered.case.tailings
    if tailings is None:
        return
    made, room = tailings_and_room(*ledger.delivered)
    slack = TOLERANCE * room + _crumb(ledger.delivered.case.cuts.ore) * tailings.volume_per_tonne
    for at in examples(np.isinf(tailings.over) & (made > room + slack)):
        yield f"tailings, period {at + 1}: {made[at]:,.10g} m3 have room for {room[at]:,.10g} m3"


def check_haulage(ledger: Ledger) -> Iterator[str]:
    case, schedule = ledger.case, ledger.schedule
    if case.haulage is None:
        return
    hauled, most = tonne_km(case, schedule), raised_maximum(case, schedule, HAULAGE, case.haulage.high)
    for at in examples(hauled > most * (1 + TOLERANCE) + _crumb(case.cuts.rock)):
        yield f"haulage, period {at + 1}: {hauled[at]:,.10g} tonne-km is over its limit of {most[at]:,.10g}"


def check_fluid_tailings(ledger: Ledger) -> Iterator[str]:
    fluid = ledger.case.fluid
    if fluid is None:
        return
    held = fluid_held(*ledger.delivered)
    slack = TOLERANCE * fluid.profile + _crumb(ledger.case.cuts.ore)
    for at in examples(np.isinf(fluid.over) & (held > fluid.profile + slack)):
        yield f"fluid tailings, period {at + 1}: {held[at]:,.10g} m3 is over the profile of {fluid.profile[at]:,.10g}"


def _blend_faults(ledger: Ledger, destination: int, intake: Intake) -> Iterator[str]:
    case, schedule = ledger.delivered
    rows = rows_of(schedule, intake.material, (destination,))
    period, tonnes = schedule.period[rows], schedule.tonnes[rows]
    received = totals(period, tonnes, case.periods)
    fed = np.flatnonzero(received > 0)
    for limit in intake.grades:
        grade = case.cuts.grade(intake.material, limit.element)
        content = tonnes * grade_of(case, schedule, rows, intake.material, limit.element)
        mean = totals(period, content, case.periods)[fed] / received[fed]
        slack = _crumb(case.cuts.tonnes(intake.material)) * min(np.abs(grade).max(initial=0), 99) / received[fed]
        for at in examples(_outside(mean, limit.low[fed], limit.high[fed], slack)):
            yield (
                f"period {fed[at] + 1}: its {intake.material.name.lower()} has {mean[at]:.8g}% {limit.element}, "
                f"outside {_span(limit.low[fed[at]], limit.high[fed[at]])}"
            )


def _outside(amount: Floats, low: Floats, high: Floats, slack: Floats) -> Flags:
    under = low - amount > np.maximum(TOLERANCE * np.abs(low), slack)
    over = amount - high > np.maximum(TOLERANCE * np.abs(high), slack)
    return np.asarray(under | over)


def _noise(case: Case, measure: Measure) -> float:
    return _crumb(case.cuts.quantities[measure.column] if measure.column else case.cuts.tonnes(measure.material))


def _crumb(amounts: Floats) -> float:
    """What a solver's rounding can leave of one cut, but never more than a tonne."""
    return min(TOLERANCE * float(np.abs(amounts).max(initial=0)), 1.0)


def _span(low: float, high: float) -> str:
    return f"[{low:,.10g} to {high:,.10g}]"
