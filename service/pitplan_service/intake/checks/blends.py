"""Whether a case's grade limits can be met by its rock, and are in the same units as its grades."""

import math
from dataclasses import dataclass

import numpy as np

from pitplan.v1 import case_pb2
from pitplan_service.arrays import Flags, Floats
from pitplan_service.deposit.blocks import Blocks, grade_column
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.deposit.mixing import can_mix
from pitplan_service.intake.checks.numbers import PERCENT
from pitplan_service.intake.checks.tables import GRADE
from pitplan_service.intake.columns import by_period
from pitplan_service.intake.deposit import intakes_of
from pitplan_service.intake.findings import Findings, finding, quoted
from pitplan_service.intake.places import feeds

TIMES_100 = "Grades are in weight percent. Multiply them by 100, or give their unit, 'fraction' or '%', in `units`."
IN_PERCENT = "Limits are in weight percent: write 7% as 7, not 0.07."
ROUNDING = 1e-9
SAMPLE = 10_000


@dataclass(frozen=True, eq=False)
class Blend:
    """One grade limit, beside the known grades of the rock and opening stocks that it applies to."""

    field: str
    material: Material
    column: str
    grade: Floats
    low: Floats  # by period
    high: Floats
    has_unit: bool  # the planner has said what the grades are in


def check_blends(case: case_pb2.Case, rock: Blocks | Cuts) -> Findings:
    """An error if no period's limit can be met. A limit that shuts a destination for a while is a warning."""
    for field, destination, intake, material in intakes_of(case):
        if isinstance(rock, Blocks) and _sample_meets(case, rock, destination, intake):
            continue
        blends = blends_of(case, rock, field, destination, intake)
        faults = [fault for blend in blends for fault in _check_within_reach(blend, destination.name, rock)]
        yield from faults
        if not faults and len(blends) > 1 and isinstance(rock, Cuts) and not _can_meet_together(blends):
            cause = f"No mix of {material.name.lower()} meets all the limits at {quoted(destination.name)} together."
            yield finding("impossible_blend", f"{field}.grades", cause, "Loosen one of them.")


def check_ore_rules(case: case_pb2.Case, blocks: Blocks) -> Findings:
    """Some block is ore."""
    if not case.deposit.blocks.tonnes or blocks.ore.any():
        return
    path = "deposit.blocks.materials.ore"
    for at, limits in enumerate(case.deposit.blocks.materials.ore):
        name = grade_column(blocks.grades, Material.ORE, limits.element) or ""
        best = float(np.nanmax(blocks.grades[name], where=blocks.rock > 0, initial=0.0))
        if limits.element not in case.deposit.grade_units and _are_fractions(best, limits.min):
            cause = f"No block's {quoted(name)} is above {best:g}, yet ore needs {limits.min:g}%."
            yield finding("grades_look_like_fractions", f"{path}[{at}].min", cause, TIMES_100)
            return
    if blocks.rock.any():
        yield finding("no_ore", path, "No block meets the rules for ore.", "Check their limits and the grades' units.")


def blends_of(
    case: case_pb2.Case,
    rock: Blocks | Cuts,
    field: str,
    destination: case_pb2.Destination,
    intake: case_pb2.Intake,
    every: int = 1,
) -> list[Blend]:
    """Leaves out the limits that are malformed, or that no rock comes under. `every` thins the rows."""
    material, periods = Material(intake.material), max(case.periods, 1)
    offered = rock.tonnes(material)[::every] > 0
    if sources := set(destination.from_pushbacks):
        offered &= np.isin(
            rock.pushback[::every], [at for at, name in enumerate(rock.pushback_names) if name in sources]
        )
    stocks = [
        pile.opening.grades
        for pile in case.stockpiles
        if pile.material == intake.material and pile.opening.tonnes > 0 and feeds(case, pile, destination)
        if all(PERCENT.low <= pile.opening.grades.get(one.element, -1.0) <= PERCENT.high for one in intake.grades)
    ]
    blends = []
    for at, limit in enumerate(intake.grades):
        name = grade_column(rock.grades, material, limit.element)
        if not name or not {len(limit.min), len(limit.max)} <= {0, 1, periods}:
            continue
        grade = rock.grades[name][::every][offered]
        grade = np.append(grade[~np.isnan(grade)], [stock[limit.element] for stock in stocks])
        low, high = by_period(limit.min, periods, -math.inf), by_period(limit.max, periods, math.inf)
        if len(grade) and (low <= high).all() and GRADE.low <= grade.min() <= grade.max() <= GRADE.high:
            has_unit = limit.element in case.deposit.grade_units
            blends.append(Blend(f"{field}.grades[{at}]", material, name, grade, low, high, has_unit))
    return blends


def out_of_reach(blend: Blend) -> Flags:
    """By period."""
    return np.asarray((blend.low > blend.grade.max() + ROUNDING) | (blend.high < blend.grade.min() - ROUNDING))


def _sample_meets(
    case: case_pb2.Case, blocks: Blocks, destination: case_pb2.Destination, intake: case_pb2.Intake
) -> bool:
    """Limits that a few blocks can meet need no look at the millions of others."""
    blends = blends_of(case, blocks, "", destination, intake, every=len(blocks) // SAMPLE + 1)
    return len(blends) == len(intake.grades) and not any(out_of_reach(blend).all() for blend in blends)


def _check_within_reach(blend: Blend, destination: str, rock: Blocks | Cuts) -> Findings:
    if not out_of_reach(blend).all():
        return
    least, most, low, high = blend.grade.min(), blend.grade.max(), blend.low[0], blend.high[0]
    side, need = ("min", f"at least {low:g}%") if low > most else ("max", f"at most {high:g}%")
    cause = (
        f"{quoted(destination)} needs {need}, but {quoted(blend.column)} runs from {least:.4g} to {most:.4g} in the "
        f"{'blocks' if isinstance(rock, Blocks) else 'cuts'} whose {blend.material.name.lower()} it may take."
    )
    if side == "min" and not blend.has_unit and _are_fractions(most, low):
        yield finding("grades_look_like_fractions", f"{blend.field}.min", cause, TIMES_100)
    else:
        remedy = IN_PERCENT if side == "max" and 0 < high <= 1 < least else "Loosen the limit."
        yield finding("impossible_blend", f"{blend.field}.{side}", cause, remedy)


def _are_fractions(best: float, needed: float) -> bool:
    """The case's own limit is the evidence, since real copper and gold grades are small too."""
    return 0 < best <= 1 and 5 * best < needed <= 100 * best


def _can_meet_together(blends: list[Blend]) -> bool:
    """At the loosest that each limit ever is."""
    grades = np.array([blend.grade for blend in blends])
    loosest_low = np.array([blend.low.min() for blend in blends])
    loosest_high = np.array([blend.high.max() for blend in blends])
    return can_mix(grades, loosest_low, loosest_high)
