"""A checked case's economics, goals and dykes, as the model holds them."""

import math

import numpy as np

from pitplan.v1 import case_pb2
from pitplan_service.arrays import Floats
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.intake.columns import by_period, pushback_names, pushback_order
from pitplan_service.intake.costs import curves_of, haulage_of, investment_of, location_of, pile_of
from pitplan_service.model import case as model


def model_case(case: case_pb2.Case, cuts: Cuts) -> model.Case:
    """All but the fixed periods, which are read against the case that this returns."""
    periods = case.periods
    pushbacks = {name: index for index, name in enumerate(pushback_names(case))}
    destinations = {destination.name: index for index, destination in enumerate(case.destinations)}
    given = {Material.OI: case.densities.oi, Material.TCS: case.densities.tcs, Material.WASTE: case.densities.waste}
    return model.Case(
        name=case.name,
        periods=periods,
        discount_rate=case.discount_rate,
        cuts=cuts,
        mining_cost=by_period(case.mining.cost, periods),
        net_prices={
            product.element: by_period(product.price, periods) - by_period(product.selling_cost, periods)
            for product in case.products
        },
        destinations=(
            *(_destination(destination, periods, pushbacks) for destination in case.destinations),
            *(pile_of(pile, case, _indices(list(pile.from_pushbacks), pushbacks)) for pile in case.stockpiles),
        ),
        goals=tuple(_goal(goal, periods, destinations) for goal in case.goals),
        limits=tuple(_limit(limit, periods, destinations) for limit in case.limits),
        pushback_order=pushback_order(case),
        mine_everything=case.deposit.mine_everything,
        whole_cuts=case.deposit.whole_cuts,
        mining_value_column=case.mining.value_column,
        max_vertical_advance=case.mining.max_vertical_advance,
        preemptive=case.priorities == case_pb2.PRIORITIES_PREEMPTIVE,
        discount_penalties=case.discount_penalties,
        cash_at_period_start=case.cash_at_period_start,
        route_all_ore=case.route_all_ore,
        densities={material: density or model.PAPER_DENSITIES[material] for material, density in given.items()},
        tailings=_tailings(case, destinations) if case.tailings.volume_per_tonne else None,
        haulage=haulage_of(case),
        investments=tuple(investment_of(investment, periods) for investment in case.investments),
        fluid=_fluid(case.tailings.fluid, periods) if case.tailings.HasField("fluid") else None,
    )


def _destination(destination: case_pb2.Destination, periods: int, pushbacks: dict[str, int]) -> model.Destination:
    dyke = destination.dyke
    return model.Destination(
        name=destination.name,
        intakes=tuple(_intake(intake, periods, curves_of(destination, intake)) for intake in destination.intakes),
        from_pushbacks=_indices(list(destination.from_pushbacks), pushbacks),
        stages=tuple(model.Stage(stage.name, Material(stage.material), stage.volume) for stage in dyke.stages),
        footprint=_indices(list(dyke.footprint), pushbacks),
        location=location_of(destination),
    )


def _indices(names: list[str], index: dict[str, int]) -> tuple[int, ...]:
    """A name given twice counts once."""
    return tuple(index[name] for name in dict.fromkeys(names))


def _intake(intake: case_pb2.Intake, periods: int, curves: dict[str, model.RecoveryCurve]) -> model.Intake:
    return model.Intake(
        material=Material(intake.material),
        cost=by_period(intake.cost, periods),
        recovery=dict(sorted(intake.recovery.items())) | dict.fromkeys(curves, 1.0),
        curves=curves,
        grades=tuple(
            model.GradeLimit(
                limit.element, by_period(limit.min, periods, -math.inf), by_period(limit.max, periods, math.inf)
            )
            for limit in intake.grades
        ),
        value_column=intake.value_column,
    )


def _measure(measure: case_pb2.Measure, destinations: dict[str, int]) -> model.Measure:
    return model.Measure(Material(measure.material), _indices(list(measure.destinations), destinations), measure.column)


def _penalty(penalty: case_pb2.Penalty, periods: int) -> Floats:
    return np.full(periods, math.inf) if penalty.forbidden else by_period(penalty.per_unit, periods)


def _goal(goal: case_pb2.Goal, periods: int, destinations: dict[str, int]) -> model.Goal:
    return model.Goal(
        name=goal.name,
        measure=_measure(goal.measure, destinations),
        target=by_period(goal.target, periods),
        under=_penalty(goal.under, periods),
        over=_penalty(goal.over, periods),
        priority=goal.priority if goal.HasField("priority") else 1.0,
        by_period=goal.by_period,
        max_change=by_period(goal.max_change, periods) if goal.max_change else None,
    )


def _limit(limit: case_pb2.Limit, periods: int, destinations: dict[str, int]) -> model.Limit:
    entries = 1 if limit.total else periods
    return model.Limit(
        name=limit.name,
        terms=tuple(
            model.LimitTerm(_measure(term.measure, destinations), term.period - 1 if term.period else None)
            for term in limit.terms
        ),
        low=_side(by_period(limit.min, entries, math.inf), -math.inf),
        high=_side(by_period(limit.max, entries, math.inf), math.inf),
        total=limit.total,
    )


def _side(values: Floats, none: float) -> Floats:
    """An infinity of either sign means no limit."""
    return np.where(np.isinf(values), none, values)


def _tailings(case: case_pb2.Case, destinations: dict[str, int]) -> model.Tailings:
    tailings = case.tailings
    return model.Tailings(
        volume_per_tonne=tailings.volume_per_tonne,
        cells=tuple(_cell(cell, case, destinations) for cell in tailings.cells),
        over=_penalty(tailings.over if tailings.HasField("over") else case_pb2.Penalty(forbidden=True), case.periods),
        priority=tailings.priority if tailings.HasField("priority") else 1.0,
    )


def _fluid(fluid: case_pb2.FluidTailings, periods: int) -> model.FluidTailings:
    return model.FluidTailings(
        volume_per_tonne_of_fines=fluid.volume_per_tonne_of_fines,
        treatment=by_period(fluid.treatment, periods),
        profile=by_period(fluid.profile, periods),
        over=_penalty(fluid.over if fluid.HasField("over") else case_pb2.Penalty(forbidden=True), periods),
        priority=fluid.priority if fluid.HasField("priority") else 1.0,
        opening=fluid.opening,
    )


def _cell(cell: case_pb2.Cell, case: case_pb2.Case, destinations: dict[str, int]) -> model.Cell:
    capacity = cell.capacity or cell.area * (cell.height - cell.freeboard)
    if not cell.dyke:
        return model.Cell(cell.name, capacity, external=cell.external)
    dyke = destinations[cell.dyke]
    stages = list(case.destinations[dyke].dyke.stages)
    opens_after = _opening_stage(cell, stages)
    if opens_after == len(stages) - 1:
        share = 1.0
    elif cell.HasField("opening_share"):
        share = cell.opening_share
    else:
        share = sum(stage.volume for stage in stages[: opens_after + 1]) / sum(stage.volume for stage in stages)
    return model.Cell(cell.name, capacity, dyke, opens_after, share, cell.external)


def _opening_stage(cell: case_pb2.Cell, stages: list[case_pb2.Stage]) -> int:
    if cell.opens_after:
        return [stage.name for stage in stages].index(cell.opens_after)
    of_sand = [at for at, stage in enumerate(stages) if stage.material == Material.TCS.value]
    first_of_sand = of_sand[0] if of_sand else len(stages)
    return max(first_of_sand - 1, 0)
