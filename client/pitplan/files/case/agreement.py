"""Checks that a case's keys agree with one another, where the message would hide that they do not."""

from collections.abc import Iterator

from pitplan.files import keys, units
from pitplan.files.deposit import roles
from pitplan.problems import Problem, dotted, listed, nearest, quoted

_FOR_BLOCKS = (
    *("block_size", "origin", "azimuth", "first_index", "benches_from", "grid_shape", "realisation", "density"),
    *("leave_out", "cut_count", "min_cut_width", "max_cut_aspect", "cut_seed", "slope", "direction", "max_lead"),
    *("slope_zones", "slope_column", "topography", "as_mined", "surface_format"),
)
_FOR_CUTS = ("precedence", "precedence_format")


def wanted_columns(case: keys.CaseFile) -> roles.Wanted:
    elements: dict[str, str] = {}
    for element, path in _elements(case):
        elements.setdefault(element, dotted(path))
    quantities: dict[str, str] = {}
    for name, key in _quantities(case):
        if name:
            quantities.setdefault(name, dotted(key))
    return roles.Wanted(elements, quantities)


def elements_with_units(deposit: keys.Deposit) -> list[str]:
    return [
        key
        for key, unit in deposit.units.items()
        if key not in units.MEASURES and units.unit_named(unit) in units.GRADE
    ]


def disagreements(case: keys.CaseFile, wanted: roles.Wanted) -> Iterator[Problem]:
    yield from deposit_disagreements(case.deposit, wanted)
    yield from _measure_disagreements(case)
    yield from _opening_stock_disagreements(case)
    if case.tailings is not None:
        yield from _tailings_disagreements(case.tailings)
    if case.design is not None and case.deposit.cuts is None:
        yield from _design_disagreements(case.design, case.deposit)


def _opening_stock_disagreements(case: keys.CaseFile) -> Iterator[Problem]:
    for name, pile in case.stockpiles.items():
        if pile.opening is None or not pile.opening.tonnes or case.sand_rule_for(pile) is None:
            continue
        if absent := [element for element in keys.NOT_SAND if element not in pile.opening.grades]:
            cause = f"Gives no {' or '.join(absent)}, so the sand in this ore cannot be worked out"
            key = dotted(("stockpiles", name, "opening", "grades"))
            yield Problem("missing_key", cause, "Add the grade, or give the sand's tonnes as opening.tcs", key=key)


def _tailings_disagreements(tailings: keys.Tailings) -> Iterator[Problem]:
    if tailings.volume_per_tonne is not None:
        return
    if tailings.cells or tailings.fluid is None:
        yield Problem("missing_key", "Is missing", "Add it", key="tailings.volume_per_tonne")
        return
    for key in sorted(tailings.model_fields_set & {"over", "priority"}):
        cause = "Applies to the room in cells, and there are none"
        yield Problem("misplaced_key", cause, "Move it under [tailings.fluid]", key=f"tailings.{key}")


def _design_disagreements(design: keys.Design, deposit: keys.Deposit) -> Iterator[Problem]:
    if design.pushbacks and deposit.pushbacks is not None:
        remedy = "Keep one. Only design.pushbacks draws walls that obey the slope"
        yield Problem("misplaced_key", "Is given beside design.pushbacks", remedy, key="deposit.pushbacks")
    if design.revenue_factors and design.pit_limit is None:
        remedy = 'Set design.pit_limit, such as "economic"'
        yield Problem("missing_key", "Shells need a pit limit", remedy, key="design.revenue_factors")
    for name, area in design.off_limits.items():
        path = ("design", "off_limits", name)
        if bool(area.column) != bool(area.values):
            key = dotted((*path, "values" if area.column else "column"))
            yield Problem("missing_key", "Is missing", "Give a column and its values together", key=key)
        elif not area.outline and not area.column:
            remedy = "Give it an outline, or a column and its values"
            yield Problem("missing_key", "Is missing", remedy, key=dotted((*path, "outline")))


def deposit_disagreements(deposit: keys.Deposit, wanted: roles.Wanted) -> Iterator[Problem]:
    if (deposit.blocks is None) == (deposit.cuts is None):
        cause = "Names neither blocks nor cuts" if deposit.blocks is None else "Names both blocks and cuts"
        yield Problem("deposit_source", cause, "Give one of the two", key="deposit")
    elif deposit.blocks is not None:
        for key in sorted(deposit.model_fields_set.intersection(_FOR_CUTS)):
            remedy = "Take it out: precedence between blocks comes from slope and direction"
            yield Problem("misplaced_key", "Applies to cuts, not blocks", remedy, key=f"deposit.{key}")
    if isinstance(deposit.pushbacks, int) and deposit.direction is None:
        remedy = 'Set deposit.direction, such as "NS"'
        yield Problem("missing_key", "An even split needs a mining direction", remedy, key="deposit.pushbacks")
    yield from _unknown_roles(deposit, wanted)
    yield from _unknown_units(deposit)


def _unknown_roles(deposit: keys.Deposit, wanted: roles.Wanted) -> Iterator[Problem]:
    own_roles = [*roles.CUT_ROLES, "predecessor"] if deposit.cuts is not None else list(roles.BLOCK_ROLES)
    known = [
        *own_roles,
        *(role for element in wanted.carried for role in roles.grade_roles(element)),
        *wanted.quantities,
    ]
    for role in deposit.columns:
        if role not in known:
            guess = nearest(role, known)
            remedy = f'Did you mean "{guess}"?' if guess else f"The roles are: {listed(own_roles)}"
            cause = "Is not a role, nor an element or column that the case uses"
            yield Problem("unknown_key", cause, remedy, key=dotted(("deposit", "columns", role)))


def _unknown_units(deposit: keys.Deposit) -> Iterator[Problem]:
    for setting, unit in deposit.units.items():
        if units.unit_named(unit) not in units.units_for(setting):
            guess = None if setting in units.MEASURES else nearest(setting, units.MEASURES)
            remedy = f'Did you mean "{guess}"?' if guess else f"Give one of: {listed(units.units_for(setting))}"
            cause = f"{quoted(unit)} is not a unit of {setting if setting in units.MEASURES else 'grade'}"
            yield Problem("wrong_unit", cause, remedy, key=dotted(("deposit", "units", setting)))


def unused_keys(case: keys.CaseFile) -> Iterator[Problem]:
    """Warnings: a case that was switched from blocks to their cuts still runs."""
    deposit = case.deposit
    if deposit.cuts is None:
        return
    unused = [f"deposit.{key}" for key in _FOR_BLOCKS if key in deposit.model_fields_set]
    if isinstance(deposit.pushbacks, int) and "deposit.direction" in unused:
        unused.remove("deposit.direction")
    unused += [table for table in ("materials", "design") if getattr(case, table) is not None]
    for key in unused:
        yield Problem("unused_setting", "Is ignored, as it applies to blocks, not cuts", "Take it out", key=key)
    if deposit.precedence is None:
        cause = "Is absent, so any cut may be dug before the rock above it"
        yield Problem("no_precedence", cause, "Name a table of cut and predecessor", key="deposit.precedence")


def _measure_disagreements(case: keys.CaseFile) -> Iterator[Problem]:
    for path, measure in _measures(case):
        is_set = measure.material or measure.column
        if isinstance(measure, keys.Limit) and measure.terms:
            if is_set or measure.destinations:
                remedy = "Move material, destinations and column into one of the terms"
                yield Problem("misplaced_key", "Has both terms and a measure of its own", remedy, key=dotted(path))
        elif not is_set:
            remedy = "Add it: rock, ore, oi, tcs or waste"
            yield Problem("missing_key", "Is missing", remedy, key=dotted((*path, "material")))


def _measures(case: keys.CaseFile) -> Iterator[tuple[tuple[str | int, ...], keys.Measure]]:
    for name, goal in case.goals.items():
        yield ("goals", name), goal
    for name, limit in case.limits.items():
        yield ("limits", name), limit
        for number, term in enumerate(limit.terms):
            yield ("limits", name, "terms", number), term


def _elements(case: keys.CaseFile) -> Iterator[tuple[str, tuple[str, ...]]]:
    for element in case.products:
        yield element, ("products", element)
    for name, destination in case.destinations.items():
        for material, intake in destination.intakes().items():
            for key, elements in (("recovery", intake.recovery), ("grades", intake.grades)):
                yield from ((element, ("destinations", name, material, key, element)) for element in elements)
    if case.materials is not None and case.deposit.cuts is None:
        for material, ranges in (("ore", case.materials.ore), ("oi", case.materials.oi)):
            yield from ((element, ("materials", material, element)) for element in ranges)
    if case.tailings is not None and case.tailings.fluid is not None:
        yield "fines", ("tailings", "fluid")
    yield from ((element, ("deposit", "units", element)) for element in elements_with_units(case.deposit))


def _quantities(case: keys.CaseFile) -> Iterator[tuple[str, tuple[str | int, ...]]]:
    yield case.mining.value_column, ("mining", "value_column")
    for name, destination in case.destinations.items():
        for material, intake in destination.intakes().items():
            yield intake.value_column, ("destinations", name, material, "value_column")
    for path, measure in _measures(case):
        yield measure.column, (*path, "column")
