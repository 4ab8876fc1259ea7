"""Warnings: what is allowed, but is more often a slip than not, and what drawing the cuts had to bend."""

import math

import numpy as np

from pitplan.v1 import case_pb2
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.classification import NOT_SAND
from pitplan_service.deposit.clustering.bricks import CELLS_PER_CUT, CutRules
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.deposit.drawing import Drawing, NamedCuts
from pitplan_service.intake.checks.blends import IN_PERCENT, TIMES_100, blends_of, out_of_reach
from pitplan_service.intake.columns import Columns
from pitplan_service.intake.cost_warnings import about_costs
from pitplan_service.intake.deposit import elements_recovered, grades_used, intakes_of
from pitplan_service.intake.findings import Findings, finding, quoted

COUNT_TOLERANCE = 0.05
OFF_CENTRE = 0.25  # of a block
TINY_VOLUME = 1e-5  # cubic metres for each tonne in the deposit


def about_case(case: case_pb2.Case, columns: Columns, cuts: Cuts) -> Findings:
    yield from _oil_sands_in_fractions(case, columns)
    yield from _grades_above_100(case, columns)
    yield from _blend_limits(case, cuts)
    yield from _unsold_products(case)
    yield from _absent_materials(case, cuts)
    yield from _volumes_in_millions(case, cuts)
    yield from about_costs(case, cuts)
    yield from _empty_pushbacks(cuts)
    yield from _benches_inferred(case, cuts)
    if len(cuts) > 1 and not len(cuts.arcs) and cuts.benches().any():
        cause = "The cuts lie on several benches, but none waits for another."
        yield finding("no_precedence", columns.path, cause, "Give their precedence, or check the block size.")


def about_drawing(
    case: case_pb2.Case, columns: Columns, blocks: Blocks, rules: CutRules | NamedCuts, drawing: Drawing
) -> Findings:
    yield from _count_missed(rules, drawing) if isinstance(rules, CutRules) else _names_split(rules, drawing)
    yield from _unknown_grades(case, columns, blocks)
    yield from _rows_off_centre(blocks, drawing)
    yield from _rows_sharing_cells(blocks, drawing)


def _benches_inferred(case: case_pb2.Case, cuts: Cuts) -> Findings:
    if not case.mining.max_vertical_advance or cuts.bench_height or cuts.centres is None:
        return
    elevations, benches = len(np.unique(cuts.centres[:, 2].round(2))), cuts.benches().max() + 1
    if benches < elevations:
        cause = f"The cuts' {elevations:,} elevations are taken to lie on {benches:,} bench{'es' * int(benches > 1)}."
        yield finding("benches_inferred", "mining.max_vertical_advance", cause, "If that is wrong, give bench_height.")


def _oil_sands_in_fractions(case: case_pb2.Case, columns: Columns) -> Findings:
    """Only bitumen and fines are known to run well above 1%."""
    for name in sorted({name for material, name in grades_used(case, columns) if material is not Material.TCS}):
        best = np.nanmax(columns.grades[name], initial=0.0)
        if name.endswith(NOT_SAND) and not name.endswith(tuple(case.deposit.grade_units)) and 0 < best <= 1:
            field = f"{columns.path}.grades[{list(columns.grades).index(name)}]"
            yield finding("grades_look_like_fractions", field, f"No {quoted(name)} is above {best:.4g}.", TIMES_100)


def _grades_above_100(case: case_pb2.Case, columns: Columns) -> Findings:
    for name in sorted({name for _, name in grades_used(case, columns)}):
        if (rows := np.flatnonzero(columns.grades[name] > 100)).size:
            field = f"{columns.path}.grades[{list(columns.grades).index(name)}].values[{rows[0]}]"
            cause = f"{quoted(name)} is above 100% here and in {len(rows) - 1:,} more rows. It is used as it is."
            yield finding("grade_above_100", field, cause, "Check the estimate, or cap it.")


def _blend_limits(case: case_pb2.Case, cuts: Cuts) -> Findings:
    for field, destination, intake, _ in intakes_of(case):
        for blend in blends_of(case, cuts, field, destination, intake):
            if (shut := np.flatnonzero(out_of_reach(blend))).size:
                cause = f"No cut can meet this limit in period {shut[0] + 1}, so nothing is sent then."
                yield finding("impossible_blend", blend.field, cause, "Loosen it, unless that is meant.")
            low = blend.low.max()
            if blend.column.endswith(NOT_SAND) and 0 < low < 1 and np.median(blend.grade) > 20 * low:
                cause = f"A minimum of {low:g}% is far below the usual {np.median(blend.grade):.3g}%."
                yield finding("limit_looks_like_fraction", f"{blend.field}.min", cause, IN_PERCENT)


def _unsold_products(case: case_pb2.Case) -> Findings:
    recovered = {element for _, _, intake, _ in intakes_of(case) for element in elements_recovered(intake)}
    for at, product in enumerate(case.products):
        if product.element not in recovered:
            cause = f"No destination recovers {quoted(product.element)}, so it earns nothing."
            yield finding("product_not_recovered", f"products[{at}]", cause, "Give a plant a recovery for it.")


def _absent_materials(case: case_pb2.Case, cuts: Cuts) -> Findings:
    first_intake = {material: field for field, _, _, material in reversed(list(intakes_of(case)))}
    in_stock = {pile.material for pile in case.stockpiles if pile.opening.tonnes}
    for material, field in sorted(first_intake.items()):
        if not cuts.tonnes(material).any() and material.value not in in_stock:
            cause = f"The deposit holds no {material.name.lower()} to send here."
            yield finding("material_absent", field, cause, "Check its column, or the rule that classifies it.")


def _volumes_in_millions(case: case_pb2.Case, cuts: Cuts) -> Findings:
    volumes = {
        f"destinations[{index}].dyke": sum(stage.volume for stage in destination.dyke.stages)
        for index, destination in enumerate(case.destinations)
    }
    for at, cell in enumerate(case.tailings.cells):
        volumes[f"tailings.cells[{at}]"] = cell.capacity or cell.area * (cell.height - cell.freeboard)
    for field, volume in volumes.items():
        if 0 < volume < min(TINY_VOLUME * cuts.rock.sum(), 1e4):
            cause = f"{volume:g} cubic metres is tiny beside this mine."
            yield finding("volume_looks_like_millions", field, cause, "Give cubic metres, not millions of them.")


def _empty_pushbacks(cuts: Cuts) -> Findings:
    for at in np.flatnonzero(np.bincount(cuts.pushback, minlength=len(cuts.pushback_names)) == 0):
        cause = f"Pushback {quoted(cuts.pushback_names[at])} holds no rock."
        yield finding("empty_pushback", f"deposit.pushbacks[{at}]", cause, "Check its outline or its name.")


def _count_missed(rules: CutRules, drawing: Drawing) -> Findings:
    drawn = len(drawing.cuts)
    asked = rules.count or math.ceil(len(drawing.cells) / CELLS_PER_CUT)
    if abs(drawn - asked) <= COUNT_TOLERANCE * asked or (drawn < asked and not rules.count):
        return
    if drawn > asked:
        why, remedy = (
            "the benches are in many separate pieces, and each takes a cut",
            "Check the block size, or ask for more.",
        )
    elif drawn == len(drawing.cells):
        why, remedy = "there are no more blocks", "Ask for fewer."
    else:
        why, remedy = "more would be narrower than the least width", "Ask for fewer, or lower that width."
    cause = f"{drawn:,} cuts were drawn, not {asked:,}: {why}."
    yield finding("cut_count_missed", "deposit.blocks.cut_rules.count", cause, remedy)


def _names_split(rules: NamedCuts, drawing: Drawing) -> Findings:
    if renamed := len(set(drawing.cuts.ids).difference(rules.names)):
        cause = f"Some names span benches or pushbacks. They became {renamed:,} cuts, numbered as in 'A/1'."
        yield finding("cuts_split", "deposit.blocks.cut", cause, "To keep a name, use it on one bench of one pushback.")


def _unknown_grades(case: case_pb2.Case, columns: Columns, blocks: Blocks) -> Findings:
    for material, name in sorted(grades_used(case, columns)):
        tonnes = blocks.tonnes(material)[np.isnan(blocks.grades[name])].sum()
        if tonnes:
            cause = (
                f"{tonnes:,.0f} t of {material.name.lower()} have no {quoted(name)}. "
                "They take the mean of the rest of their cut, or 0 if none of it is known."
            )
            field = f"deposit.blocks.grades[{list(columns.grades).index(name)}]"
            yield finding("unknown_grades", field, cause, "Estimate them, or class those blocks as waste.")


def _rows_off_centre(blocks: Blocks, drawing: Drawing) -> Findings:
    if blocks.grid.corner is not None:
        return
    places = blocks.grid.to_lattice(blocks.centres[drawing.block_cut >= 0]) - drawing.cells.first_centre
    if strays := int((np.abs(places - places.round()) > OFF_CENTRE).any(axis=1).sum()):
        cause = f"{strays:,} blocks are off the grid's centres. Each is dug with the cell that it falls in."
        remedy = "Check the block size and the grid's azimuth. For sub-blocks, give a corner of the grid."
        yield finding("blocks_off_grid", "deposit.blocks.grid", cause, remedy)


def _rows_sharing_cells(blocks: Blocks, drawing: Drawing) -> Findings:
    solid = drawing.block_cut >= 0
    if solid.sum() == len(drawing.cells):
        return
    centres = blocks.centres[solid]
    in_order = centres[np.lexsort(centres.T)]
    if repeats := int((in_order[1:] == in_order[:-1]).all(axis=1).sum()):
        cause = f"{repeats:,} blocks have the same centre as another. The tonnes of both are counted."
        yield finding("duplicate_blocks", "deposit.blocks", cause, "Take out any rows that are repeats.")
    if moved := blocks.rock[solid][drawing.cuts.pushback[drawing.block_cut[solid]] != blocks.pushback[solid]].sum():
        cause = f"{moved:,.0f} t of sub-blocks went to the pushback that holds most of their parent block."
        yield finding("sub_blocks_moved", "deposit.blocks.pushback", cause, "To keep them, use smaller parent blocks.")
