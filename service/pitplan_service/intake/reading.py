"""A case message, checked and turned into the model's case."""

from collections.abc import Collection
from dataclasses import replace
from itertools import chain

from google.protobuf.message import Message

from pitplan.v1 import case_pb2, schedule_pb2, stored_pb2
from pitplan.v1.result_pb2 import Finding
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.drawing import draw_cuts
from pitplan_service.deposit.lead import TooManyLeadArcs
from pitplan_service.deposit.workings import BlockMap
from pitplan_service.intake import case_warnings, design_warnings
from pitplan_service.intake.checks.plans import check_plan
from pitplan_service.intake.columns import Columns, ints
from pitplan_service.intake.conversion import model_case
from pitplan_service.intake.costs import with_cost_columns
from pitplan_service.intake.deposit import cut_rules, mining_rules
from pitplan_service.intake.design import read_layout
from pitplan_service.intake.drawn_cuts import stored_cuts
from pitplan_service.intake.earlier_plan import ReadCase, fixed_schedule
from pitplan_service.intake.findings import InvalidCase, finding
from pitplan_service.intake.unknown import unknown_fields, unknown_values
from pitplan_service.intake.validation import check_drawn_cuts, refuse, validated
from pitplan_service.intake.workings import about_shape, check_extent, first_grade_classes, workings_of
from pitplan_service.model.case import on_blocks


def check(case: case_pb2.Case) -> list[Finding]:
    """Every error that can be found without drawing cuts."""
    try:
        validated(case)
    except InvalidCase as invalid:
        return invalid.findings
    return []


def check_start(start: schedule_pb2.EarlierPlan) -> list[Finding]:
    """Every error in a plan to start from, but for its being another mine's."""
    return list(check_plan("start", start))


def refuse_unknown(message: Message, skip: Collection[str] = ()) -> None:
    """Raises InvalidCase at any field or enum value from a later release."""
    refuse(chain(unknown_fields(message, skip), unknown_values(message, skip)))


def read_case(case: case_pb2.Case, drawn: stored_pb2.DrawnCuts | None = None) -> ReadCase:
    """With the cuts that were drawn for it before, if they are given. Raises InvalidCase."""
    deposit = validated(case)
    deposit = replace(deposit, rock=with_cost_columns(case, deposit.rock))
    if not isinstance(deposit.rock, Blocks):
        read = ReadCase(model_case(case, deposit.rock))
    elif drawn is None:
        read = _read_blocks(case, deposit.columns, deposit.rock)
    else:
        cuts, block_cut = stored_cuts(drawn), ints(drawn.block_cut)
        workings = workings_of(case, deposit.columns, deposit.rock, cuts, block_cut)
        block_map = BlockMap(workings, block_cut, ints(drawn.block_parcel) if drawn.block_parcel else None)
        read = ReadCase(
            case=on_blocks(model_case(case, cuts), cuts, block_map),
            block_cut=block_cut,
            warnings=list(drawn.warnings),
            blocks=deposit.rock,
            stored_tables=tuple(drawn.design_tables),
        )
    if drawn is None:
        read.warnings.extend(case_warnings.about_case(case, deposit.columns, read.case.cuts))
    if not case.fixed.periods:
        return read
    fixed = fixed_schedule(case.fixed, read.case)
    return replace(read, case=replace(read.case, fixed_periods=case.fixed.periods, fixed=fixed))


def _read_blocks(case: case_pb2.Case, columns: Columns, blocks: Blocks) -> ReadCase:
    rules, layout = cut_rules(case, columns), read_layout(case, blocks)
    in_pit = blocks if layout is None else layout.blocks
    mining = replace(mining_rules(case), shortens_lead=not case.fixed.periods)  # fixed periods may have used it all
    try:
        drawing = draw_cuts(in_pit, rules, mining.for_shaped_cuts() if case.fixed.plan.block_parcel else mining)
    except TooManyLeadArcs as excess:
        remedy = "Use fewer cuts or narrower pushbacks, or take out max_lead."
        raise InvalidCase([finding("limit_exceeded", "deposit.blocks.max_lead", str(excess), remedy)]) from None
    refuse(check_drawn_cuts(case, drawing.cuts))
    warnings = list(case_warnings.about_drawing(case, columns, in_pit, rules, drawing))
    warnings += design_warnings.about_design(case, layout, drawing)
    model = model_case(case, drawing.cuts)
    workings = workings_of(case, columns, blocks, drawing.cuts, drawing.block_cut)
    block_map = BlockMap(workings, drawing.block_cut, first_grade_classes(case, in_pit, model))
    refuse(check_extent(workings))
    warnings += about_shape(case, workings)
    return ReadCase(on_blocks(model, drawing.cuts, block_map), drawing.block_cut, warnings, blocks, layout)
