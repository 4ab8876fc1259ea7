"""A block case's workings, and what the shape of its pit means for the rules on workability."""

import numpy as np

from pitplan.v1 import case_pb2
from pitplan_service.arrays import Ints
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.clustering.bricks import CutRules
from pitplan_service.deposit.cuts import Cuts
from pitplan_service.deposit.parcels import grade_classes
from pitplan_service.deposit.workings import WorkingRules, Workings
from pitplan_service.design.values import dollar_values
from pitplan_service.intake.columns import Columns, ints
from pitplan_service.intake.deposit import cut_rules, mining_rules
from pitplan_service.intake.findings import Findings, finding
from pitplan_service.model.case import Case
from pitplan_service.verify.workability import narrow_ground

NOTABLY_NARROW = 0.01  # of the pit's tonnes


def workings_of(case: case_pb2.Case, columns: Columns, blocks: Blocks, cuts: Cuts, block_cut: Ints) -> Workings:
    """The pit is the blocks that are in a cut."""
    rules = cut_rules(case, columns)
    return Workings(
        whole=blocks,
        pushback=np.append(cuts.pushback, -1)[block_cut],
        pushback_names=cuts.pushback_names,
        rules=WorkingRules(case.design.min_width, case.design.max_areas, is_designed=case.HasField("design")),
        mining=mining_rules(case),
        cut_rules=rules if isinstance(rules, CutRules) else None,
    )


def first_grade_classes(case: case_pb2.Case, pit: Blocks, model: Case) -> Ints | None:
    """Only a designed case has parcels. Fixed periods name those of their own plan, so that plan's are kept."""
    if case.fixed.plan.block_cut:
        return ints(case.fixed.plan.block_parcel) if case.fixed.plan.block_parcel else None
    return grade_classes(pit.ore, dollar_values(pit, model).margin) if case.HasField("design") else None


def check_extent(workings: Workings) -> Findings:
    if workings.rules.is_designed and not workings.fits_a_box:
        cause = "The pit's blocks are strewn over too large a grid to be planned for workability."
        yield finding("limit_exceeded", "design", cause, "Check the block size, or plan each pit as its own case.")


def about_shape(case: case_pb2.Case, workings: Workings) -> Findings:
    if case.design.min_width and (narrow := narrow_ground(workings)).share > NOTABLY_NARROW:
        cause = f"{narrow.share:.1%} of the pit is narrower than this, however it is dug: {'; '.join(narrow.places)}."
        remedy = "At most 2% of what is dug may be. Lower min_width, or give a pit_limit, which is smoothed for it."
        yield finding("narrow_pit", "design.min_width", cause, remedy)
