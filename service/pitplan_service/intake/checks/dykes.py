"""Rules on dykes, tailings and their cells."""

from pitplan.v1 import case_pb2
from pitplan_service.deposit.cuts import Material
from pitplan_service.intake.checks.goals import check_penalty
from pitplan_service.intake.checks.names import check_grade_column, check_known, check_names
from pitplan_service.intake.checks.numbers import (
    NOT_NEGATIVE,
    PRIORITY,
    SHARE,
    Range,
    check_by_period,
    check_given,
    check_number,
)
from pitplan_service.intake.columns import Columns, pushback_names
from pitplan_service.intake.deposit import FINES
from pitplan_service.intake.findings import Findings, finding, quoted

DENSITY = Range(0.1, 25.0, "It is in tonnes per cubic metre.", also=(0.0,))
VOLUME = Range(low=1e-3, hint="It is in cubic metres.")
TAILINGS_RATE = Range(1e-6, 100.0, "It is in cubic metres for each tonne of ore.")
FLUID_RATE = Range(1e-6, 100.0, "It is in cubic metres for each tonne of fines.")
FLUID = Range(low=0.0, hint="It is in cubic metres.")
HEIGHT = Range(0.0, 1e4, "It is in metres.")
AREA = Range(0.0, 1e11, "It is in square metres.")


def check_densities(case: case_pb2.Case, _: Columns) -> Findings:
    for name in ("oi", "tcs", "waste"):
        yield from check_number(f"densities.{name}", getattr(case.densities, name), DENSITY)


def check_dykes(case: case_pb2.Case, _: Columns) -> Findings:
    pushbacks = dict.fromkeys(pushback_names(case))
    for index, destination in enumerate(case.destinations):
        field, dyke = f"destinations[{index}].dyke", destination.dyke
        yield from check_known(f"{field}.footprint[{{}}]", dyke.footprint, pushbacks, "pushback")
        yield from check_names(f"{field}.stages[{{}}].name", [stage.name for stage in dyke.stages], "stage")
        for at, stage in enumerate(dyke.stages):
            yield from _check_stage(f"{field}.stages[{at}]", stage, destination)


def check_tailings(case: case_pb2.Case, _: Columns) -> Findings:
    if not case.HasField("tailings"):
        return
    tailings = case.tailings
    if tailings.volume_per_tonne or tailings.cells or not tailings.HasField("fluid"):
        yield from check_number("tailings.volume_per_tonne", tailings.volume_per_tonne, TAILINGS_RATE)
    yield from check_penalty("tailings.over", tailings.over, case.periods)
    yield from check_number("tailings.priority", tailings.priority, PRIORITY)
    yield from check_names("tailings.cells[{}].name", [cell.name for cell in tailings.cells], "cell")
    dykes = {destination.name: destination.dyke for destination in case.destinations}
    for at, cell in enumerate(tailings.cells):
        yield from _check_capacity(f"tailings.cells[{at}]", cell)
        yield from _check_opening(f"tailings.cells[{at}]", cell, dykes)


def check_fluid_tailings(case: case_pb2.Case, columns: Columns) -> Findings:
    if not case.tailings.HasField("fluid"):
        return
    field, fluid = "tailings.fluid", case.tailings.fluid
    yield from check_grade_column(field, columns.grades, Material.ORE, FINES)
    yield from check_number(f"{field}.volume_per_tonne_of_fines", fluid.volume_per_tonne_of_fines, FLUID_RATE)
    yield from check_by_period(f"{field}.treatment", fluid.treatment, case.periods, FLUID)
    yield from check_given(f"{field}.profile", bool(fluid.profile), "the profile")
    yield from check_by_period(f"{field}.profile", fluid.profile, case.periods, FLUID)
    yield from check_penalty(f"{field}.over", fluid.over, case.periods)
    yield from check_number(f"{field}.priority", fluid.priority, PRIORITY)
    yield from check_number(f"{field}.opening", fluid.opening, FLUID)


def _check_stage(field: str, stage: case_pb2.Stage, destination: case_pb2.Destination) -> Findings:
    yield from check_number(f"{field}.volume", stage.volume, VOLUME)
    if stage.material not in (Material.OI.value, Material.TCS.value):
        yield finding("bad_choice", f"{field}.material", "A dyke cannot be built of this.", "Use OI or TCS.")
    elif all(intake.material != stage.material for intake in destination.intakes):
        material = Material(stage.material).name.lower()
        cause = f"This stage is built of {material}, which {quoted(destination.name)} does not take."
        yield finding("material_not_taken", f"{field}.material", cause, f"Give the destination terms for {material}.")


def _check_capacity(field: str, cell: case_pb2.Cell) -> Findings:
    yield from check_number(f"{field}.capacity", cell.capacity, NOT_NEGATIVE)
    yield from check_number(f"{field}.area", cell.area, AREA)
    yield from check_number(f"{field}.height", cell.height, HEIGHT)
    yield from check_number(f"{field}.freeboard", cell.freeboard, HEIGHT)
    if not cell.capacity and cell.area * (cell.height - cell.freeboard) <= 0:
        remedy = "Give its capacity, or its area and a height above its freeboard."
        yield finding("cell_without_room", field, f"The cell {quoted(cell.name)} has no room.", remedy)


def _check_opening(field: str, cell: case_pb2.Cell, dykes: dict[str, case_pb2.Dyke]) -> Findings:
    yield from check_number(f"{field}.opening_share", cell.opening_share, SHARE)
    if not cell.dyke:
        if cell.opens_after or cell.HasField("opening_share"):
            cause = "This cell says how it opens, but has no dyke."
            yield finding("missing", f"{field}.dyke", cause, "Name the destination whose dyke holds it.")
    elif cell.dyke not in dykes:
        yield from check_known(f"{field}.dyke", [cell.dyke], dykes, "destination")
    elif not dykes[cell.dyke].stages:
        cause = f"{quoted(cell.dyke)} has no dyke stages, so nothing opens this cell."
        yield finding("dyke_without_stages", f"{field}.dyke", cause, "Design its stages, or leave the dyke out here.")
    elif cell.opens_after:
        stages = [stage.name for stage in dykes[cell.dyke].stages]
        yield from check_known(f"{field}.opens_after", [cell.opens_after], stages, "stage")
