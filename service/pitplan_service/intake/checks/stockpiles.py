"""Rules on stockpiles and their opening stocks."""

from collections.abc import Iterator

from pitplan.v1 import case_pb2, costs_pb2
from pitplan_service.deposit.cuts import Material
from pitplan_service.intake.checks.economics import DOLLARS
from pitplan_service.intake.checks.names import check_known, check_names
from pitplan_service.intake.checks.numbers import PERCENT, Range, check_by_period, check_number
from pitplan_service.intake.checks.tables import TONNES
from pitplan_service.intake.columns import Columns, pushback_names
from pitplan_service.intake.deposit import FINES, elements_used, intakes_of
from pitplan_service.intake.findings import Findings, finding, listed, quoted, unknown_name
from pitplan_service.intake.places import materials_at, outlets_of

PILED: tuple[int, ...] = (Material.ORE, Material.OI)
REHANDLE = Range(0.0, DOLLARS.high, "It is in dollars a tonne.")
LOSS = Range(0.0, 1.0, "It is a share: write 2% as 0.02.")


def check_stockpiles(case: case_pb2.Case, _: Columns) -> Findings:
    yield from check_names("stockpiles[{}].name", [pile.name for pile in case.stockpiles], "stockpile")
    pushbacks, products = dict.fromkeys(pushback_names(case)), [product.element for product in case.products]
    for at, pile in enumerate(case.stockpiles):
        field = f"stockpiles[{at}]"
        if any(destination.name == pile.name for destination in case.destinations):
            cause = f"A destination is also named {quoted(pile.name)}, and a schedule could not tell them apart."
            yield finding("duplicate_name", field, cause, "Rename one.")
        yield from check_number(f"{field}.capacity", pile.capacity, TONNES)
        yield from check_by_period(f"{field}.rehandle", pile.rehandle, case.periods, REHANDLE)
        yield from check_known(f"{field}.from_pushbacks[{{}}]", pile.from_pushbacks, pushbacks, "pushback")
        for element, loss in sorted(pile.loss.items()):
            yield from check_number(f"{field}.loss[{quoted(element)}]", loss, LOSS)
            if element not in products:
                yield unknown_name("product", f"{field}.loss[{quoted(element)}]", element, products)
        if pile.material in PILED:
            yield from _check_feeds(field, pile, case)
            yield from _check_opening(f"{field}.opening", pile, case)
        else:
            yield finding("bad_choice", f"{field}.material", "This cannot be piled.", "Use ore or OI.")


def check_reclaimed_sand(case: case_pb2.Case, _: Columns) -> Findings:
    """The sand of reclaimed ore is known by its tonnes alone."""
    if not (piles := [pile.name for pile in case.stockpiles if pile.material == Material.ORE.value]):
        return
    fields = list(_columns_counted(case, Material.TCS))
    for field, _destination, intake, material in intakes_of(case):
        if material is Material.TCS:
            terms = {"grades": intake.grades, "recovery": intake.recovery, "recovery_curves": intake.recovery_curves}
            fields += [f"{field}.{name}" for name, given in terms.items() if given]
    for field in fields:
        cause = f"The sand of ore reclaimed from {quoted(piles[0])} has tonnes, but no grades or columns."
        yield finding("conflict", field, cause, "Take this out, or do without piles of ore.")


def _check_feeds(field: str, pile: costs_pb2.Stockpile, case: case_pb2.Case) -> Findings:
    if outlets_of(case, pile):
        return
    material = Material(pile.material).name.lower()
    if takers := [place.name for place in case.destinations if pile.material in materials_at(place)]:
        cause = f"{quoted(pile.name)} feeds nothing: it may hold {material} from pushbacks barred at {listed(takers)}."
        remedy = "Give the pile from_pushbacks that are among a destination's own."
        yield finding("pile_feeds_nothing", f"{field}.from_pushbacks", cause, remedy)
    else:
        cause = f"{quoted(pile.name)} feeds nothing: no destination takes {material}."
        yield finding("pile_feeds_nothing", f"{field}.material", cause, "Add one that does, or take the pile out.")


def _check_opening(field: str, pile: costs_pb2.Stockpile, case: case_pb2.Case) -> Findings:
    stock, material = pile.opening, Material(pile.material)
    yield from check_number(f"{field}.tonnes", stock.tonnes, TONNES)
    yield from check_number(f"{field}.tcs", stock.tcs, TONNES)
    for element, grade in sorted(stock.grades.items()):
        yield from check_number(f"{field}.grades[{quoted(element)}]", grade, PERCENT)
    if stock.tcs > (ore := max(stock.tonnes, 0.0) if material is Material.ORE else 0.0):
        cause = f"{stock.tcs:,.0f} t of TCS is more than the {ore:,.0f} t of ore that it comes from."
        yield finding("tcs_above_ore", f"{field}.tcs", cause, "Check the two figures.")
    if not stock.tonnes > 0:
        return
    if pile.HasField("capacity") and 0 <= pile.capacity < stock.tonnes:
        cause = f"The pile opens with {stock.tonnes:,.0f} t, and its capacity is {pile.capacity:,.0f} t."
        yield finding("stock_above_capacity", f"{field}.tonnes", cause, "Correct one of them.")
    needed = [element for intake in outlets_of(case, pile) for element in elements_used(intake)]
    if material is Material.ORE and case.tailings.HasField("fluid"):
        needed.append(FINES)
    if absent := [element for element in dict.fromkeys(needed) if element not in stock.grades]:
        cause = f"The opening stock has no grade of {listed(absent)}, which the case uses when it is reclaimed."
        yield finding("missing_grade", f"{field}.grades", cause, "Add it.")
    for counted in _columns_counted(case, material):
        cause = f"The opening stock of {quoted(pile.name)} is in no block or cut, so it has no value in this column."
        yield finding("conflict", counted, cause, "Use tonnes and grades in place of the column, or drop that stock.")


def _columns_counted(case: case_pb2.Case, material: Material) -> Iterator[str]:
    """The fields that name a quantity column of this material."""
    for field, _, intake, taken in intakes_of(case):
        if taken is material and intake.value_column:
            yield f"{field}.value_column"
    measures = {f"goals[{at}].measure": goal.measure for at, goal in enumerate(case.goals)}
    for index, limit in enumerate(case.limits):
        measures |= {f"limits[{index}].terms[{at}].measure": term.measure for at, term in enumerate(limit.terms)}
    yield from (f"{field}.column" for field, one in measures.items() if one.column and one.material == material.value)
