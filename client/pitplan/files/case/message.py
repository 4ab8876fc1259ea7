"""Turns a case file's keys into the Case message. Grades and pushbacks wait for the deposit's units and names."""

import functools
from collections.abc import Callable, Mapping

from pitplan.files import keys, units
from pitplan.files.deposit.zones import slope_message
from pitplan.problems.places import BLOCK_SETTINGS
from pitplan.v1 import case_pb2, costs_pb2, deposit_pb2, design_pb2

_PRIORITIES = {"weighted": case_pb2.PRIORITIES_WEIGHTED, "preemptive": case_pb2.PRIORITIES_PREEMPTIVE}


def case_message(case: keys.CaseFile) -> case_pb2.Case:
    mining = case.mining
    return case_pb2.Case(
        name=case.name,
        periods=case.periods,
        discount_rate=case.discount_rate,
        deposit=deposit_pb2.Deposit(mine_everything=case.deposit.mine_everything, whole_cuts=case.deposit.whole_cuts),
        mining=case_pb2.Mining(
            cost=mining.cost,
            value_column=mining.value_column,
            max_vertical_advance=mining.max_vertical_advance or 0,
            bench_height=mining.bench_height or 0,
        ),
        products=[_product(element, product) for element, product in case.products.items()],
        goals=[_goal(name, goal) for name, goal in case.goals.items()],
        limits=[_limit(name, limit) for name, limit in case.limits.items()],
        priorities=_PRIORITIES.get(case.priorities or "", case_pb2.PRIORITIES_UNSPECIFIED),
        discount_penalties=case.discount_penalties,
        cash_at_period_start=case.cash_at_period_start,
        route_all_ore=case.route_all_ore,
        densities=case_pb2.Densities(**dict(case.densities)) if case.densities else None,
        tailings=_tailings(case.tailings) if case.tailings else None,
        design=_design(case.design) if case.design and case.deposit.cuts is None else None,
        haulage=_haulage(case.haulage) if case.haulage else None,
        investments=[costs_pb2.Investment(name=name, **dict(option)) for name, option in case.investments.items()],
    )


def put_places(message: case_pb2.Case, case: keys.CaseFile, pushback: Callable[[str], str], scale: float) -> None:
    """The destinations and stockpiles. `scale` turns the file's coordinates into the message's."""
    grade_units = message.deposit.grade_units
    for name, place in case.destinations.items():
        message.destinations.add(
            name=name,
            intakes=[_intake(material, intake, grade_units) for material, intake in place.intakes().items()],
            from_pushbacks=map(pushback, place.from_pushbacks),
            dyke=_dyke(place.dyke, pushback) if place.dyke else None,
            location=_location(place.location, scale),
        )
    for name, pile in case.stockpiles.items():
        message.stockpiles.add(
            name=name,
            material=_material(pile.material),
            capacity=pile.capacity,
            rehandle=pile.rehandle,
            loss=pile.loss,
            location=_location(pile.location, scale),
            from_pushbacks=map(pushback, pile.from_pushbacks),
            opening=_opening_stock(pile, case, grade_units),
        )


def put_block_rules(blocks: deposit_pb2.Blocks, case: keys.CaseFile, grade_units: Mapping[str, str]) -> None:
    deposit = case.deposit
    blocks.cut_rules.SetInParent()
    for field, key in BLOCK_SETTINGS.items():
        if (value := getattr(deposit, key)) is not None:
            *parents, name = field.split(".")
            setattr(functools.reduce(getattr, parents, blocks), name, value)
    if deposit.slope is not None:
        blocks.slope.CopyFrom(slope_message(deposit.slope))
    if case.materials is not None:
        blocks.materials.ore.extend(_ranges(case.materials.ore, grade_units))
        blocks.materials.oi.extend(_ranges(case.materials.oi, grade_units))
        if case.materials.tcs is not None:
            blocks.materials.tcs.CopyFrom(deposit_pb2.TcsRule(water=case.materials.tcs.water))


def _design(design: keys.Design) -> design_pb2.Design:
    """The rows that a column puts off limits, and outlines in files, wait for the deposit."""
    message = design_pb2.Design(
        pushbacks=design.pushbacks or 0, min_width=design.min_width or 0, max_areas=design.max_areas or 0
    )
    if (limit := design.pit_limit) is not None:
        message.pit_limit.CopyFrom(
            design_pb2.PitLimit(
                tv_bip=limit.get("tv_bip"),
                revenue_factor=limit.get("revenue_factor"),
                revenue_factors=design.revenue_factors,
            )
        )
    for name, area in design.off_limits.items():
        lines = area.outline if isinstance(area.outline, list) else []
        outlines = [design_pb2.Outline(x=[x for x, _ in line], y=[y for _, y in line]) for line in lines]
        message.off_limits.add(name=name, outlines=outlines, outside=area.outside, setback=area.setback)
    return message


def _percent(grade: float, element: str, grade_units: Mapping[str, str]) -> float:
    return float(units.as_percent(grade, grade_units.get(element, "%")))


def _ranges(ranges: Mapping[str, keys.Range], grade_units: Mapping[str, str]) -> list[deposit_pb2.GradeRange]:
    return [
        deposit_pb2.GradeRange(
            element=element,
            min=None if limits.min is None else _percent(limits.min, element, grade_units),
            max=None if limits.max is None else _percent(limits.max, element, grade_units),
        )
        for element, limits in ranges.items()
    ]


def _material(name: str) -> "deposit_pb2.Material.ValueType":
    return deposit_pb2.Material.Value(f"MATERIAL_{name.upper()}")


def _product(element: str, product: keys.Product) -> case_pb2.Product:
    tonnes = units.PRODUCT[product.per]
    return case_pb2.Product(
        element=element,
        price=[price / tonnes for price in product.price],
        selling_cost=[cost / tonnes for cost in product.selling_cost],
    )


def _intake(material: str, intake: keys.Intake, grade_units: Mapping[str, str]) -> case_pb2.Intake:
    grades = [
        case_pb2.GradeLimit(
            element=element,
            min=[_percent(grade, element, grade_units) for grade in blend.min],
            max=[_percent(grade, element, grade_units) for grade in blend.max],
        )
        for element, blend in intake.grades.items()
    ]
    curves = [
        costs_pb2.RecoveryCurve(
            element=element,
            grade=[_percent(grade, element, grade_units) for grade in curve["grade"]],
            share=curve["share"],
        )
        for element, curve in intake.recovery.items()
        if isinstance(curve, dict)
    ]
    return case_pb2.Intake(
        material=_material(material),
        cost=intake.cost,
        recovery={element: share for element, share in intake.recovery.items() if not isinstance(share, dict)},
        recovery_curves=curves,
        grades=grades,
        value_column=intake.value_column,
    )


def _location(point: tuple[float, float, float] | None, scale: float) -> deposit_pb2.Vector | None:
    return None if point is None else deposit_pb2.Vector(x=point[0] * scale, y=point[1] * scale, z=point[2] * scale)


def _haulage(haulage: keys.Haulage) -> costs_pb2.Haulage:
    truck = costs_pb2.Truck(**dict(haulage.truck)) if haulage.truck else None
    return costs_pb2.Haulage(cost=haulage.cost, climb=haulage.climb, max=haulage.max, truck=truck)


def _opening_stock(
    pile: keys.Stockpile, case: keys.CaseFile, grade_units: Mapping[str, str]
) -> costs_pb2.OpeningStock | None:
    if (stock := pile.opening) is None:
        return None
    grades = {element: _percent(grade, element, grade_units) for element, grade in stock.grades.items()}
    sand = stock.tcs or 0.0
    if rule := case.sand_rule_for(pile):
        not_sand = rule.water + sum(grades.get(element, 0.0) for element in keys.NOT_SAND)
        sand = max(stock.tonnes, 0.0) * max(100 - not_sand, 0.0) / 100
    return costs_pb2.OpeningStock(tonnes=stock.tonnes, grades=grades, tcs=sand)


def _dyke(dyke: keys.Dyke, pushback: Callable[[str], str]) -> case_pb2.Dyke:
    stages = [
        case_pb2.Stage(name=stage.name, material=_material(stage.material), volume=stage.volume)
        for stage in dyke.stages
    ]
    return case_pb2.Dyke(stages=stages, footprint=map(pushback, dyke.footprint))


def _measure(measure: keys.Measure) -> case_pb2.Measure:
    return case_pb2.Measure(
        material=_material(measure.material or "rock"), destinations=measure.destinations, column=measure.column
    )


def _penalty(penalty: list[float] | str | None) -> case_pb2.Penalty | None:
    if penalty is None:
        return None
    return case_pb2.Penalty(forbidden=True) if isinstance(penalty, str) else case_pb2.Penalty(per_unit=penalty)


def _goal(name: str, goal: keys.Goal) -> case_pb2.Goal:
    return case_pb2.Goal(
        name=name,
        measure=_measure(goal),
        target=goal.target,
        under=_penalty(goal.under),
        over=_penalty(goal.over),
        priority=goal.priority,
        by_period=goal.by_period or 0,
        max_change=goal.max_change,
    )


def _limit(name: str, limit: keys.Limit) -> case_pb2.Limit:
    terms = [case_pb2.LimitTerm(measure=_measure(term), period=term.period or 0) for term in limit.terms]
    return case_pb2.Limit(
        name=name,
        terms=terms or [case_pb2.LimitTerm(measure=_measure(limit))],
        min=limit.min,
        max=limit.max,
        total=limit.total,
    )


def _tailings(tailings: keys.Tailings) -> case_pb2.Tailings:
    return case_pb2.Tailings(
        volume_per_tonne=tailings.volume_per_tonne or 0.0,
        cells=[case_pb2.Cell(name=name, **dict(cell)) for name, cell in tailings.cells.items()],
        over=_penalty(tailings.over),
        priority=tailings.priority,
        fluid=_fluid_tailings(tailings.fluid) if tailings.fluid else None,
    )


def _fluid_tailings(fluid: keys.FluidTailings) -> case_pb2.FluidTailings:
    return case_pb2.FluidTailings(
        volume_per_tonne_of_fines=fluid.volume_per_tonne_of_fines,
        treatment=fluid.treatment,
        profile=fluid.profile,
        over=_penalty(fluid.over),
        priority=fluid.priority,
        opening=fluid.opening,
    )
