"""A case's own rules on its pit, its ore, recovery and fluid tailings, in words, to set beside a plan."""

from collections.abc import Mapping, Sequence

from pitplan.v1 import case_pb2, deposit_pb2, result_pb2
from pitplan_service.accounts.tables.table import grade_unit
from pitplan_service.deposit.cuts import Material
from pitplan_service.intake.deposit import intakes_of
from pitplan_service.intake.drawn_cuts import table_message

MOST_SHOWN = 6  # of the recoveries, and of a curve's points


def stated_rules(case: case_pb2.Case) -> result_pb2.Table:
    rules = {
        "pit": _pit(case),
        "ore": _ore(case),
        "dumping": "No ore may be dumped." if case.route_all_ore else "Ore may be dumped where that pays better.",
        "recovery": _recovery(case),
        "fluid": _fluid(case.tailings.fluid) if case.tailings.HasField("fluid") else "",
    }
    subjects = [subject for subject, rule in rules.items() if rule]
    return table_message("case_rules", {"subject": subjects, "rule": [rules[subject] for subject in subjects]})


def _pit(case: case_pb2.Case) -> str:
    limit = case.design.pit_limit
    if not case.design.HasField("pit_limit"):
        return "The pit is taken as given."
    rule = "The most valuable pit, undiscounted"
    if limit.tv_bip:
        rule = f"The pit that maximises {limit.tv_bip:g} x bitumen in place less total volume"
    return rule + (f", at a revenue factor of {limit.revenue_factor:g}." if limit.revenue_factor else ".")


def _ore(case: case_pb2.Case) -> str:
    blocks, units = case.deposit.blocks, case.deposit.grade_units
    ranges = " and ".join(_range(limits, units) for limits in blocks.materials.ore) if blocks.tonnes else ""
    ore = f"Ore is rock with {ranges}." if ranges else "Ore is as the deposit gives it."
    return f"{ore} {'All of the pit must be dug.' if case.deposit.mine_everything else 'Any of the pit may be left.'}"


def _range(limits: deposit_pb2.GradeRange, units: Mapping[str, str]) -> str:
    sides = ((limits.HasField("min"), "at least", limits.min), (limits.HasField("max"), "at most", limits.max))
    given = [f"{words} {_grade(grade, limits.element, units)}" for is_set, words, grade in sides if is_set]
    return f"{' and '.join(given) or 'any'} {limits.element}"


def _grade(percent: float, element: str, units: Mapping[str, str]) -> str:
    unit, size = grade_unit(units, element)
    return f"{percent / size:g}{unit if unit == '%' else f' {unit}'}"


def _recovery(case: case_pb2.Case) -> str:
    rules = []
    for _, place, intake, material in intakes_of(case):
        if material is not Material.ORE:
            continue
        rules += [
            f"{place.name} recovers {100 * share:g}% of {name}." for name, share in sorted(intake.recovery.items())
        ]
        for curve in intake.recovery_curves:
            points = [
                f"{100 * share:g}% at {_grade(grade, curve.element, case.deposit.grade_units)}"
                for grade, share in zip(curve.grade, curve.share, strict=True)
            ]
            rules.append(f"{place.name} recovers {curve.element} by grade: {', '.join(_shortened(points))}.")
    return " ".join(_shortened(rules))


def _shortened(parts: list[str]) -> list[str]:
    return parts if len(parts) <= MOST_SHOWN else [*parts[: MOST_SHOWN - 1], "...", parts[-1]]


def _fluid(fluid: case_pb2.FluidTailings) -> str:
    made = f"Each tonne of fines processed makes {fluid.volume_per_tonne_of_fines:g} m³, less what is treated."
    if fluid.over.forbidden or not fluid.HasField("over"):
        return f"{made} The profile may not be passed."
    return f"{made} Each m³ above the profile costs {_dollars(fluid.over.per_unit or [0.0])} a period."


def _dollars(by_period: Sequence[float]) -> str:
    least, most = min(by_period), max(by_period)
    return f"${least:,g}" if least == most else f"${least:,g} to ${most:,g}"
