"""Tonnages that are a million times too small for the deposit."""

from collections.abc import Sequence

from pitplan.v1 import case_pb2
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.intake.findings import Findings, finding

FAR_SHORT = 1e-4  # of an even share of the deposit: no real target is this small


def check_targets_in_tonnes(case: case_pb2.Case, rock: Blocks | Cuts) -> Findings:
    held = {int(material): float(rock.tonnes(material).sum()) for material in Material}
    for at, goal in enumerate(case.goals):
        if not goal.measure.column and goal.measure.material in held:
            periods = 1 if goal.by_period else case.periods
            yield from _check(f"goals[{at}].target", goal.target, goal.measure, held, periods)
    for at, limit in enumerate(case.limits):
        measures = [term.measure for term in limit.terms]
        if len(measures) == 1 and not measures[0].column and measures[0].material in held:
            yield from _check(f"limits[{at}].max", limit.max, measures[0], held, 1 if limit.total else case.periods)


def _check(
    field: str, targets: Sequence[float], measure: case_pb2.Measure, held: dict[int, float], periods: int
) -> Findings:
    total = held[measure.material]
    tiny = [target for target in targets if 0 < target < min(FAR_SHORT * total / max(periods, 1), 1e4)]
    if tiny:
        cause = (
            f"{tiny[0]:g} looks like megatonnes: "
            f"the deposit holds {total:,.0f} t of {Material(measure.material).name.lower()}."
        )
        remedy = f"Give it in tonnes, as {tiny[0]:g}e6, or give 0 for none."
        yield finding("target_looks_like_megatonnes", field, cause, remedy)
