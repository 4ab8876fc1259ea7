"""Rules on a design that need no pit to be found."""

from pitplan.v1 import case_pb2, design_pb2
from pitplan_service.deposit.blocks import Blocks, grade_column
from pitplan_service.deposit.cuts import Material
from pitplan_service.intake.checks.names import check_names
from pitplan_service.intake.checks.numbers import NOT_NEGATIVE, Range, check_column, check_number
from pitplan_service.intake.checks.tables import COORDINATE
from pitplan_service.intake.columns import Columns, floats, ints, pushback_names, pushback_order
from pitplan_service.intake.findings import Findings, at_rows, finding

RATIO = Range(1e-3, 1e3, "It is cubic metres of rock for each cubic metre of bitumen, such as 12.")
REVENUE_FACTOR = Range(1e-3, 10.0, "It multiplies the revenue: write 80% as 0.8.")
METRES = Range(0.0, 1e6, "It is in metres.")


def check_absent(case: case_pb2.Case, _: Columns) -> Findings:
    if case.design.ListFields() and case.deposit.HasField("cuts"):
        cause = "A design is drawn on blocks, and this deposit is given as cuts."
        yield finding("conflict", "design", cause, "Give the block model, or take the design out.")


def check_pit_limit(case: case_pb2.Case, _: Columns) -> Findings:
    limit = case.design.pit_limit
    if limit.HasField("tv_bip"):
        yield from check_number("design.pit_limit.tv_bip", limit.tv_bip, RATIO)
    if limit.HasField("revenue_factor"):
        yield from check_number("design.pit_limit.revenue_factor", limit.revenue_factor, REVENUE_FACTOR)
    yield from check_column("design.pit_limit.revenue_factors", floats(limit.revenue_factors), REVENUE_FACTOR)
    yield from check_column("deposit.blocks.volume", floats(case.deposit.blocks.volume), NOT_NEGATIVE)


def check_has_bitumen(case: case_pb2.Case, blocks: Blocks) -> Findings:
    if not case.design.pit_limit.HasField("tv_bip"):
        return
    column = grade_column(blocks.grades, Material.ORE, "bitumen")
    if column is None or not (blocks.ore * blocks.grades[column] > 0).any():
        cause = "TV:BIP needs bitumen, and " + ("no ore has any." if column else "the blocks have no such grade.")
        remedy = "Check the rule for ore." if column else "Name its column."
        yield finding("no_bitumen", "design.pit_limit.tv_bip", cause, f'{remedy} For a metal mine, use "economic".')


def check_width(case: case_pb2.Case, _: Columns) -> Findings:
    yield from check_number("design.min_width", case.design.min_width, METRES)


def check_off_limits(case: case_pb2.Case, columns: Columns) -> Findings:
    yield from check_names("design.off_limits[{}].name", [area.name for area in case.design.off_limits], "area")
    for at, area in enumerate(case.design.off_limits):
        field, rows = f"design.off_limits[{at}]", ints(area.rows)
        yield from check_number(f"{field}.setback", area.setback, METRES)
        yield from at_rows("bad_index", f"{field}.rows", rows, rows >= columns.rows, "is no block", "Count from 0.")
        if not area.outlines and (area.outside or area.setback):
            cause = "`outside` and `setback` apply to an outline, and there is none."
            yield finding("missing", field, cause, "Give the outline, or take them out.")
        for number, outline in enumerate(area.outlines):
            yield from _check_outline(f"{field}.outlines[{number}]", outline, area.outside)


def check_drawn_pushbacks(case: case_pb2.Case, columns: Columns) -> Findings:
    if not case.design.pushbacks:
        return
    if len(columns.pushback) or tuple(case.deposit.pushbacks) not in ((), pushback_names(case)):
        cause = "The design draws pushbacks, and the deposit has its own."
        yield finding("conflict", "design.pushbacks", cause, "Give one or the other.")
    numbers = list(pushback_order(case))
    if numbers != sorted(numbers):
        cause = "Drawn pushbacks lean on the ones before them, so they cannot be mined in another order."
        remedy = "List them from 1 upwards. To start from the other end, turn the direction round."
        yield finding("conflict", "deposit.pushback_order", cause, remedy)
    plan = case.fixed.plan
    if case.design.pushbacks > 1 and plan.block_cut and not _has_drawn_pushbacks(case):
        cause = f"The earlier plan was not made with these {case.design.pushbacks} pushbacks, or does not give them."
        yield finding("plan_does_not_fit", "design.pushbacks", cause, "Keep the count that it was made with.")


def _has_drawn_pushbacks(case: case_pb2.Case) -> bool:
    plan = case.fixed.plan
    return len(plan.cut_pushback) == len(plan.schedule.cut_ids) and {*plan.cut_pushback} == {*pushback_names(case)}


def _check_outline(field: str, outline: design_pb2.Outline, must_enclose: bool) -> Findings:
    least = 3 if must_enclose else 2
    if len(outline.x) != len(outline.y) or len(outline.x) < least:
        cause = f"The outline has {len(outline.x):,} x and {len(outline.y):,} y."
        yield finding("bad_outline", field, cause, f"Give {least} or more corners, each with both.")
    yield from check_column(f"{field}.x", floats(outline.x), COORDINATE)
    yield from check_column(f"{field}.y", floats(outline.y), COORDINATE)
