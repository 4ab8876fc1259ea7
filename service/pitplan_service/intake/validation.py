"""Every check, in the order that their findings are listed."""

from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from pitplan.v1 import case_pb2
from pitplan.v1.result_pb2 import Finding
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cuts import Cuts
from pitplan_service.intake.checks import (
    blends,
    blocks,
    cuts,
    design,
    dykes,
    economics,
    goals,
    haulage,
    investments,
    plans,
    recovery,
    size,
    slopes,
    stockpiles,
    tables,
)
from pitplan_service.intake.checks.magnitudes import check_targets_in_tonnes
from pitplan_service.intake.columns import Columns, columns_of
from pitplan_service.intake.deposit import classified_blocks, given_cuts
from pitplan_service.intake.findings import Findings, InvalidCase, finding
from pitplan_service.intake.unknown import unknown_fields, unknown_values

MOST_FINDINGS = 200

_OF_ANY_DEPOSIT = (
    tables.check_has_rows,
    tables.check_pushbacks,
    tables.check_lengths,
    tables.check_column_names,
    tables.check_coordinates,
    tables.check_tonnes,
    tables.check_sand_within_ore,
    tables.check_grades,
    tables.check_quantities,
)
_OF_CUTS = (cuts.check_ids, cuts.check_arcs, cuts.check_has_rock, cuts.check_benches_known, design.check_absent)
_OF_BLOCKS = (
    blocks.check_required_columns,
    blocks.check_grid,
    blocks.check_span,
    slopes.check_slopes,
    blocks.check_cut_rules,
    blocks.check_lead,
    blocks.check_material_ranges,
    blocks.check_material_columns,
    design.check_pit_limit,
    design.check_width,
    design.check_off_limits,
    design.check_drawn_pushbacks,
)
_OF_ECONOMICS_AND_GOALS = (
    economics.check_heading,
    economics.check_mining,
    economics.check_products,
    economics.check_destinations,
    economics.check_intakes,
    recovery.check_recoveries,
    economics.check_blend_limits,
    stockpiles.check_stockpiles,
    stockpiles.check_reclaimed_sand,
    haulage.check_locations,
    haulage.check_haulage,
    goals.check_goals,
    goals.check_limits,
    investments.check_investments,
    dykes.check_densities,
    dykes.check_dykes,
    dykes.check_tailings,
    dykes.check_fluid_tailings,
    plans.check_fixed,
)


@dataclass(frozen=True, eq=False)
class SoundDeposit:
    columns: Columns
    rock: Blocks | Cuts


def validated(case: case_pb2.Case) -> SoundDeposit:
    """Raises InvalidCase with all that can be found without drawing cuts."""
    refuse(size.check_size(case))
    refuse(unknown_fields(case))
    columns = columns_of(case.deposit)
    with np.errstate(all="ignore"):  # the checks meet NaN and infinities before they have reported them
        rock = _rock(case, columns)
        of_source = _OF_BLOCKS if case.deposit.HasField("blocks") else _OF_CUTS
        rules = (*_OF_ANY_DEPOSIT, *of_source, *_OF_ECONOMICS_AND_GOALS)
        refuse(chain(*(rule(case, columns) for rule in rules), _check_against_rock(case, columns, rock)))
    refuse(unknown_values(case))  # last: the checks above know better words for most
    assert rock is not None
    return SoundDeposit(columns, rock)


def check_drawn_cuts(case: case_pb2.Case, drawn: Cuts) -> Findings:
    """What only the cuts can show. A cut's grade is a mean, so cuts may miss a blend that blocks could meet."""
    yield from size.too_many("cuts", "deposit.blocks", len(drawn))
    yield from size.too_many("arcs", "deposit.blocks", len(drawn.arcs))
    yield from size.too_many("model coefficients", "deposit.blocks", size.coefficients(case, len(drawn)))
    yield from _check_cuts(case, drawn)


def refuse(findings: Findings) -> None:
    """Raises InvalidCase if there are any."""
    found: list[Finding] = list(islice(findings, MOST_FINDINGS + 1))
    if len(found) > MOST_FINDINGS:
        cause = f"The case has more problems than the {MOST_FINDINGS} listed."
        found[-1] = finding("more_problems", "", cause, "Mend these, and check it again.")
    if found:
        raise InvalidCase(found)


def _rock(case: case_pb2.Case, columns: Columns) -> Blocks | Cuts | None:
    """None if the columns are in no state to be read together."""
    if not columns.rows or not columns.has_equal_lengths():
        return None
    if not case.deposit.HasField("blocks"):
        return given_cuts(case, columns)
    can_classify = next(blocks.check_material_columns(case, columns), None) is None
    return classified_blocks(case, columns) if can_classify else None


def _check_against_rock(case: case_pb2.Case, columns: Columns, rock: Blocks | Cuts | None) -> Findings:
    if rock is None:
        return
    yield from check_targets_in_tonnes(case, rock)
    if isinstance(rock, Cuts):
        yield from cuts.check_grades_known(case, columns, rock)
        yield from _check_cuts(case, rock)
    else:
        yield from blocks.check_has_rock(columns, rock)
        yield from blocks.check_cut_column(case, rock)
        yield from design.check_has_bitumen(case, rock)
        yield from blends.check_ore_rules(case, rock)
        yield from blends.check_blends(case, rock)
        yield from plans.check_blocks_kept(case, rock)


def _check_cuts(case: case_pb2.Case, rock: Cuts) -> Findings:
    yield from cuts.check_no_cycle(case, rock)
    yield from blends.check_blends(case, rock)
    yield from plans.check_fixed_rows(case, rock)
