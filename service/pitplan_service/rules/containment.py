"""Dykes built in stages, and the room that they make for tailings.

A stage is a task like a cut: it is done in shares, and waits for the stage before.
"""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Ints
from pitplan_service.deposit.cuts import DYKE_MATERIALS, Material
from pitplan_service.model.case import Cell, Destination, Measure, Stage
from pitplan_service.model.problem import ArcKind, RowName, TaskKind
from pitplan_service.rules.draft import Draft, Term, scaled

_CUTS_PER_LIFT = 2  # the search moves whole tasks, so it needs a stage in pieces about the size of cuts
_MOST_LIFTS = 100


class StageTasks(NamedTuple):
    lifts: Ints
    finished: Ints


def define_footprints(draft: Draft) -> None:
    """`footprint`: sent to the dyke to date <= all that could be sent x whether its footprint is mined out by then."""
    case = draft.case
    for index, dyke in enumerate(case.destinations):
        if not dyke.footprint:
            continue
        oi, tcs = (draft.routes.counted(Measure(material, (index,))) for material in DYKE_MATERIALS)
        early = (oi + tcs) * ~np.isin(case.cuts.pushback, _pushbacks_after(draft, dyke.footprint))[:, None]
        from_piles = [
            [term for material in DYKE_MATERIALS for term in draft.from_stores(Measure(material, (index,)), t)]
            for t in range(case.periods)
        ]
        if not early.any() and not any(from_piles):
            continue
        most = early.sum() + any(from_piles) * _all_dyke_material(draft)
        sent = draft.cut_measure(early)
        cleared = draft.task_measure(draft.pushback_gate(dyke.footprint, ArcKind.DYKE_ORDER), most)
        terms: list[Term] = []
        for t in range(case.periods):
            terms = [*terms, (t, sent, 1), *from_piles[t], (t, cleared, -1)]
            draft.add_row(RowName("footprint", f"the footprint of {dyke.name}", t, "t"), terms, high=0.0)


def _all_dyke_material(draft: Draft) -> float:
    opening = sum(pile.opening.tonnes for pile in draft.case.piles.values())
    return float(draft.case.cuts.oi.sum() + draft.case.cuts.tcs.sum() + opening)


def define_tailings(draft: Draft) -> None:
    """`tailings_room`: ore processed to date x volume_per_tonne - room built to date - over <= room at the start.

    Stages matter only through the room they make, so a dyke that holds no cell adds nothing.
    """
    case, tailings = draft.case, draft.case.tailings
    if tailings is None:
        return
    dykes = {
        dyke: _define_stages(draft, dyke, tailings.cells)
        for dyke in sorted({c.dyke for c in tailings.cells if c.dyke is not None})
    }
    ready = sum(cell.capacity for cell in tailings.cells if cell.dyke is None)
    tasks, rooms = [np.empty(0, np.int64)], [np.empty(0)]
    for cell in tailings.cells:
        if cell.dyke is None:
            continue
        later = slice(cell.opens_after + 1, None)
        stages, built = case.destinations[cell.dyke].stages, dykes[cell.dyke]
        tasks.append(built[cell.opens_after].finished)
        rooms.append(np.array([cell.capacity * cell.opening_share]))
        room_per_volume = cell.capacity * (1 - cell.opening_share) / (sum(s.volume for s in stages[later]) or 1.0)
        for stage, (lifts, _) in zip(stages[later], built[later], strict=True):
            tasks.append(lifts)
            rooms.append(np.full(len(lifts), room_per_volume * stage.volume / len(lifts)))
    room = draft.task_measure(np.concatenate(tasks), np.concatenate(rooms))
    terms: list[Term] = []
    for t in range(case.periods):
        terms = [*terms, *scaled(draft.received(Measure(Material.ORE), t), tailings.volume_per_tonne), (t, room, -1.0)]
        name = RowName("tailings_room", "the room for tailings", t, "m3")
        draft.add_row(name, terms, high=ready, over=tailings.over[t], priority=tailings.priority)


def _define_stages(draft: Draft, index: int, cells: tuple[Cell, ...]) -> list[StageTasks]:
    """`dyke_supply`: placed[t] <= arrived[t], for each material. `dyke_order`: a stage waits for the one before."""
    dyke = draft.case.destinations[index]
    built: list[StageTasks] = []
    opening = {cell.opens_after for cell in cells if cell.dyke == index}
    for stage in dyke.stages:
        lifts = draft.add_tasks(_lift_count(draft, stage), TaskKind.WORK)
        draft.wait_for_all(
            lifts, built[-1].finished if built else _gates_before_supply(draft, dyke), ArcKind.DYKE_ORDER
        )
        awaited = len(built) + 1 < len(dyke.stages) or len(built) in opening
        built.append(StageTasks(lifts, draft.add_gate(lifts, ArcKind.DYKE_ORDER) if awaited else lifts[:0]))
    for material in dict.fromkeys(stage.material for stage in dyke.stages):
        own = [
            (stage, done.lifts) for stage, done in zip(dyke.stages, built, strict=True) if stage.material == material
        ]
        tonnes = [np.full(len(lifts), _tonnes(draft, stage) / len(lifts)) for stage, lifts in own]
        placed = draft.task_measure(np.concatenate([lifts for _, lifts in own]), np.concatenate(tonnes))
        for t in range(draft.case.periods):
            name = RowName("dyke_supply", f"the {material.name} that reaches {dyke.name}", t, "t")
            arrived = draft.received(Measure(material, (index,)), t)
            draft.add_row(name, [(t, placed, 1.0), *scaled(arrived, -1)], high=0.0)
    return built


def _gates_before_supply(draft: Draft, dyke: Destination) -> Ints:
    """Gates before which nothing can reach the dyke. The rows imply these arcs, but the search sees further by them."""
    order, sources = draft.case.pushback_order, dyke.from_pushbacks
    has_opening_stock = any(pile.opening.tonnes for pile in draft.case.piles.values())
    is_held_back = sources and set(sources) <= set(order) and not has_opening_stock
    earlier = order[: min(map(order.index, sources))] if is_held_back else ()
    awaited = [pushbacks for pushbacks in (dyke.footprint, earlier[-1:]) if pushbacks]
    gates = [draft.pushback_gate(pushbacks, ArcKind.DYKE_ORDER) for pushbacks in awaited]
    return np.concatenate([np.empty(0, np.int64), *gates])


def _tonnes(draft: Draft, stage: Stage) -> float:
    return stage.volume * draft.case.densities[stage.material]


def _lift_count(draft: Draft, stage: Stage) -> int:
    supply = draft.case.cuts.tonnes(stage.material)
    if not draft.for_search or not supply.any():
        return 1
    return int(np.clip(_tonnes(draft, stage) / (_CUTS_PER_LIFT * supply[supply > 0].mean()), 1, _MOST_LIFTS))


def _pushbacks_after(draft: Draft, footprint: tuple[int, ...]) -> tuple[int, ...]:
    """Those that the pushback order already holds back until the footprint is mined out."""
    order = draft.case.pushback_order
    return order[max(map(order.index, footprint)) + 1 :] if set(footprint) <= set(order) else ()
