"""Rules on time, money, products and destinations."""

import math

from pitplan.v1 import case_pb2
from pitplan_service.intake.checks.names import check_grade_column, check_known, check_names, check_text
from pitplan_service.intake.checks.numbers import (
    PERCENT,
    Range,
    check_by_period,
    check_given,
    check_min_below_max,
    check_number,
)
from pitplan_service.intake.columns import Columns, pushback_names
from pitplan_service.intake.deposit import DESTINED, intakes_of
from pitplan_service.intake.findings import Findings, finding, quoted

DISCOUNT_RATE = Range(0.0, 0.99, "It is a share: write 10% as 0.1.")
BENCH_HEIGHT = Range(0.1, 1000.0, "It is in metres.", also=(0.0,))
DOLLARS = Range(-1e12, 1e12)
LEAST_GRADE = Range(PERCENT.low, PERCENT.high, PERCENT.hint, also=(-math.inf,))
MOST_GRADE = Range(PERCENT.low, PERCENT.high, PERCENT.hint, also=(math.inf,))


def check_heading(case: case_pb2.Case, _: Columns) -> Findings:
    yield from check_text("name", case.name)
    yield from check_given("periods", case.periods > 0, "a number of periods above 0")
    yield from check_number("discount_rate", case.discount_rate, DISCOUNT_RATE)
    if case.priorities not in case_pb2.Priorities.values():
        yield finding("bad_choice", "priorities", f"{case.priorities} is no choice.", "Use weighted or pre-emptive.")


def check_mining(case: case_pb2.Case, columns: Columns) -> Findings:
    yield from check_by_period("mining.cost", case.mining.cost, case.periods, DOLLARS)
    yield from check_number("mining.bench_height", case.mining.bench_height, BENCH_HEIGHT)
    yield from check_quantity_column("mining.value_column", case.mining.value_column, columns)


def check_products(case: case_pb2.Case, _: Columns) -> Findings:
    yield from check_names("products[{}].element", [product.element for product in case.products], "product")
    for at, product in enumerate(case.products):
        yield from check_given(f"products[{at}].price", bool(product.price), "this product's price")
        yield from check_by_period(f"products[{at}].price", product.price, case.periods, DOLLARS)
        yield from check_by_period(f"products[{at}].selling_cost", product.selling_cost, case.periods, DOLLARS)


def check_destinations(case: case_pb2.Case, _: Columns) -> Findings:
    yield from check_names("destinations[{}].name", [one.name for one in case.destinations], "destination")
    pushbacks = dict.fromkeys(pushback_names(case))
    for index, destination in enumerate(case.destinations):
        field = f"destinations[{index}]"
        yield from check_known(f"{field}.from_pushbacks[{{}}]", destination.from_pushbacks, pushbacks, "pushback")
        yield from check_given(field, bool(destination.intakes), f"a material for {quoted(destination.name)} to take")
        materials = [intake.material for intake in destination.intakes]
        for at, material in enumerate(materials):
            place = f"{field}.intakes[{at}].material"
            if material not in DESTINED:
                yield finding("bad_choice", place, "No destination can take this.", "Use ore, OI, TCS or waste.")
            elif material in materials[:at]:
                yield finding("duplicate_name", place, "This material is given twice here.", "Take one out.")


def check_intakes(case: case_pb2.Case, columns: Columns) -> Findings:
    for field, _, intake, _material in intakes_of(case):
        yield from check_by_period(f"{field}.cost", intake.cost, case.periods, DOLLARS)
        yield from check_quantity_column(f"{field}.value_column", intake.value_column, columns)


def check_blend_limits(case: case_pb2.Case, columns: Columns) -> Findings:
    for field, _, intake, material in intakes_of(case):
        yield from check_names(f"{field}.grades[{{}}].element", [one.element for one in intake.grades], "element")
        for at, limit in enumerate(intake.grades):
            place = f"{field}.grades[{at}]"
            yield from check_grade_column(f"{place}.element", columns.grades, material, limit.element)
            yield from check_by_period(f"{place}.min", limit.min, case.periods, LEAST_GRADE)
            yield from check_by_period(f"{place}.max", limit.max, case.periods, MOST_GRADE)
            yield from check_min_below_max(place, limit.min, limit.max)


def check_quantity_column(field: str, name: str, columns: Columns) -> Findings:
    if name:
        yield from check_known(field, [name], columns.quantities, "quantity column")
