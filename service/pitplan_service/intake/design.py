"""A design message as a pit and its pushbacks."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pitplan.v1 import case_pb2, design_pb2
from pitplan_service.arrays import Flags
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cuts import Cuts
from pitplan_service.design.off_limits import Area, barred_rows
from pitplan_service.design.rules import REVENUE_FACTORS, BadDesign, DesignRules, PitLimit
from pitplan_service.intake.columns import floats, ints
from pitplan_service.intake.conversion import model_case
from pitplan_service.intake.deposit import mining_rules
from pitplan_service.intake.findings import InvalidCase, finding

if TYPE_CHECKING:
    from pitplan_service.design.layout import Layout


def leaves_rock_out(design: design_pb2.Design) -> bool:
    return design.HasField("pit_limit") or bool(design.off_limits)


def read_layout(case: case_pb2.Case, blocks: Blocks) -> "Layout | None":
    """None if there is nothing to draw. Raises InvalidCase."""
    design = case.design
    if not (leaves_rock_out(design) or design.pushbacks or design.min_width):
        return None
    from pitplan_service.design.layout import lay_out  # it loads Numba, which the API's process can do without

    off_limits = {area.name: rows for area, rows in zip(design.off_limits, _barred(design, blocks), strict=True)}
    rules = DesignRules(_pit_limit(design), design.pushbacks, design.min_width, off_limits)
    if case.fixed.plan.block_cut:
        blocks, rules = _as_in_earlier_plan(case, blocks, rules)
    mining = mining_rules(case)
    try:
        return lay_out(blocks, model_case(case, _no_cuts()), rules, mining.slope, mining.direction)
    except BadDesign as bad:
        raise InvalidCase([finding(bad.code, f"design.{bad.key}", bad.cause, bad.remedy)]) from None


def _pit_limit(design: design_pb2.Design) -> PitLimit | None:
    if not design.HasField("pit_limit"):
        return None
    limit = design.pit_limit
    return PitLimit(
        tv_bip=limit.tv_bip if limit.HasField("tv_bip") else None,
        revenue_factor=limit.revenue_factor if limit.HasField("revenue_factor") else 1.0,
        shells=tuple(limit.revenue_factors) or REVENUE_FACTORS,
    )


def _barred(design: design_pb2.Design, blocks: Blocks) -> list[Flags]:
    if not design.off_limits:
        return []
    areas = [
        Area([np.column_stack([floats(line.x), floats(line.y)]) for line in area.outlines], area.outside, area.setback)
        for area in design.off_limits
    ]
    barred = list(barred_rows(blocks, areas))
    for rows, area in zip(barred, design.off_limits, strict=True):
        rows[ints(area.rows)] = True
    return barred


def _as_in_earlier_plan(case: case_pb2.Case, blocks: Blocks, rules: DesignRules) -> tuple[Blocks, DesignRules]:
    """Its cuts are kept, so its pit and pushbacks must be, whatever the prices are now."""
    plan = case.fixed.plan
    block_cut = ints(plan.block_cut)
    if rules.pushbacks > 1:
        blocks = replace(blocks, pushback=ints([int(name) - 1 for name in plan.cut_pushback])[block_cut])
    return blocks, replace(rules, pit_limit=None, pushbacks=0, within=block_cut >= 0)


def _no_cuts() -> Cuts:
    """The prices and costs are needed before there are any."""
    none = np.zeros(0)
    return Cuts((), (), ints([]), none, none, none, none, ints([]).reshape(0, 2))
