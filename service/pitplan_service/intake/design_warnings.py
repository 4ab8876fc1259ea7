"""Warnings about a pit and the walls between its pushbacks."""

import math
from typing import TYPE_CHECKING

import numpy as np

from pitplan.v1 import case_pb2
from pitplan_service.deposit.cells import Cells
from pitplan_service.deposit.drawing import Drawing
from pitplan_service.deposit.slopes import wall_on
from pitplan_service.intake.columns import pushback_order
from pitplan_service.intake.deposit import mining_rules
from pitplan_service.intake.findings import Findings, finding, quoted

if TYPE_CHECKING:
    from pitplan_service.design.layout import Layout

MOST_CRAMPED = 0.05  # of a pushback's tonnes
MOST_BURIED = 0.9
MOST_LOST_TO_SMOOTHING = 0.05  # of the pit's value


def about_design(case: case_pb2.Case, layout: "Layout | None", drawing: Drawing) -> Findings:
    if drawing.dropped_arcs:
        yield from _steep_walls(case, drawing)
    if layout is None:
        return
    for at, area in enumerate(case.design.off_limits):
        if area.name in layout.idle_areas:
            cause, remedy = "This puts no rock off limits.", "Check that it is in the blocks' coordinates."
            yield finding("off_limits_unused", f"design.off_limits[{at}]", cause, remedy)
    if case.fixed.plan.block_cut and (case.design.HasField("pit_limit") or case.design.pushbacks):
        cause = "The pit and its pushbacks are those of the earlier plan, whose cuts are kept."
        yield finding("design_kept", "design", cause, "To draw them again, take the dug blocks out and fix no periods.")
    if "pit" in layout.tables:
        yield from _costly_smoothing(layout)
        yield from _pit_at_the_edge(layout)
    if layout.nested:
        yield from _buried_pushbacks(layout)
    if case.design.min_width:
        yield from _narrow_pushbacks(case, layout)


def _steep_walls(case: case_pb2.Case, drawing: Drawing) -> Findings:
    cells = drawing.cells
    metres = cells.grid.metres
    set_back = float((wall_on(cells, mining_rules(case).slope).set_back * metres[:2]).min())
    cause = (
        f"{drawing.dropped_arcs:,} arcs into a later pushback were dropped, so the walls between pushbacks are "
        f"steeper than the slope of {math.degrees(math.atan2(metres[2], set_back)):.0f} degrees."
    )
    if (benches := _tallest_face(cells, pushback_order(case))) > 1:
        cause += f" The highest stands at 90 degrees for {benches * metres[2]:,.0f} m."
    remedy = "For walls that obey the slope, let design.pushbacks draw them. None is needed if they are as designed."
    yield finding("arcs_into_later_pushback", "deposit.pushback_order", cause, remedy)


def _tallest_face(cells: Cells, order: tuple[int, ...]) -> int:
    """The most benches for which a later pushback stands straight up beside an earlier one."""
    rank = np.full(max(int(cells.pushback.max()), *order) + 1, -1)
    rank[list(order)] = np.arange(len(order))
    own = rank[cells.pushback]
    is_on_the_last = np.append(False, (np.diff(cells.index) == [[0], [0], [1]]).all(axis=0))
    tallest = 0
    for step in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        beside = cells.beside(*step)
        is_face = (beside >= 0) & (own >= 0) & (own[beside] > own)
        face = np.cumsum(~(is_face & np.roll(is_face, 1) & is_on_the_last))
        tallest = max(tallest, int(np.bincount(face[is_face], minlength=1).max()))
    return tallest


def _costly_smoothing(layout: "Layout") -> Findings:
    exact, _, _, final = np.asarray(layout.tables["pit"]["value"])
    if exact > 0 and final < exact * (1 - MOST_LOST_TO_SMOOTHING):
        cause = f"Smoothing the pit to this width costs {1 - final / exact:.0%} of its value."
        yield finding("costly_smoothing", "design.min_width", cause, "See whether smaller equipment would pay.")


def _pit_at_the_edge(layout: "Layout") -> Findings:
    if (benches := layout.benches_at_the_edge()) > 1:
        height = benches * layout.whole.grid.metres[2]
        cause = f"The pit reaches the side of the block model, where its wall stands upright for up to {height:,.0f} m."
        remedy = "Extend the model with waste. If that side is a boundary, put it off limits."
        yield finding("pit_at_edge", "design.pit_limit", cause, remedy)


def _buried_pushbacks(layout: "Layout") -> Findings:
    buried = np.flatnonzero(np.asarray(layout.tables["pushback_design"]["buried"]) > MOST_BURIED)
    if len(buried):
        cause = (
            f"Pushback {buried[0] + 1} only deepens the pit: those before it leave no wall wide enough to push back."
        )
        yield finding("buried_pushback", "design.pushbacks", cause, "Ask for fewer, or for a smaller min_width.")


def _narrow_pushbacks(case: case_pb2.Case, layout: "Layout") -> Findings:
    """A planner's own pushbacks may be worked together, so only drawn or ordered ones count."""
    if not (case.design.pushbacks or case.deposit.pushback_order):
        return
    table = layout.tables["pushback_design"]
    for at in np.flatnonzero(np.asarray(table["cramped"]) > MOST_CRAMPED):
        x, y, z = layout.narrowest_place(int(at))
        cause = (
            f"{table['cramped'][at]:.0%} of pushback {quoted(layout.pushback_names[at])} is narrower than this, "
            f"most of all around x {x:,.0f}, y {y:,.0f}, z {z:,.0f}."
        )
        yield finding("narrow_pushback", "design.min_width", cause, "Use fewer or wider pushbacks, or a smaller width.")
