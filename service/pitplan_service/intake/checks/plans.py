"""Rules on an earlier plan, to start from or to keep the first periods of."""

import numpy as np

from pitplan.v1 import case_pb2, schedule_pb2
from pitplan.v1.result_pb2 import Finding
from pitplan_service.arrays import Ints
from pitplan_service.deposit.blocks import Blocks
from pitplan_service.deposit.cuts import Cuts, Material
from pitplan_service.deposit.parcels import CLASSES
from pitplan_service.intake.checks.goals import check_period
from pitplan_service.intake.checks.names import check_names
from pitplan_service.intake.checks.numbers import check_column, check_given
from pitplan_service.intake.checks.size import too_many
from pitplan_service.intake.checks.tables import TONNES
from pitplan_service.intake.columns import Columns, floats, ints
from pitplan_service.intake.design import leaves_rock_out
from pitplan_service.intake.findings import ROWS_SHOWN, Findings, at_rows, finding, quoted
from pitplan_service.intake.places import materials_at, places_of

AS_RETURNED = "Send the plan as the result had it."
SAME_CASE = "Undo that edit, or fix fewer periods."
ROUNDING = 1e-6


def check_plan(field: str, plan: schedule_pb2.EarlierPlan) -> Findings:
    """The plan makes sense by itself."""
    rows, path = plan.schedule, f"{field}.schedule"
    if excess := [*too_many("cuts", path, len(rows.cut_ids)), *too_many("blocks", field, len(plan.block_cut))]:
        yield from excess
        return
    yield from check_names(f"{path}.cut_ids[{{}}]", list(rows.cut_ids), "cut")
    yield from check_column(f"{path}.tonnes", floats(rows.tonnes), TONNES)
    yield from _check_reclaims(f"{path}.reclaims", rows)
    if rows.dumped:
        yield from _check_indices(f"{path}.dumped", ints(rows.dumped), 0, max(Material), len(rows.tonnes))
    for place, column, low, high in (
        (f"{path}.period", rows.period, 1, np.inf),
        (f"{path}.cut", rows.cut, 0, len(rows.cut_ids) - 1),
        (f"{path}.material", rows.material, min(Material), max(Material)),
        (f"{path}.destination", rows.destination, -1, len(rows.destination_names) - 1),
        (f"{path}.parcel", rows.parcel or [0] * len(rows.tonnes), 0, CLASSES),
        (f"{field}.block_parcel", plan.block_parcel, 0, CLASSES),
        (f"{field}.block_cut", plan.block_cut, -1, len(rows.cut_ids) - 1),
    ):
        count = len(rows.tonnes if place.startswith(path) else column)
        yield from _check_indices(place, ints(column), low, high, count)
    if len(plan.block_parcel) not in (0, len(plan.block_cut)):
        cause = f"This column has {len(plan.block_parcel):,} values for {len(plan.block_cut):,} blocks."
        yield finding("ragged_column", f"{field}.block_parcel", cause, AS_RETURNED)


def check_fixed(case: case_pb2.Case, columns: Columns) -> Findings:
    fixed = case.fixed
    yield from check_period("fixed.periods", fixed.periods, case.periods)
    yield from check_plan("fixed.plan", fixed.plan)
    if fixed.periods:
        yield from check_given("fixed.plan", bool(fixed.plan.schedule.cut_ids), "the plan whose periods are fixed")
    blocks = len(fixed.plan.block_cut)
    if case.deposit.HasField("blocks") and fixed.plan.schedule.cut_ids and blocks != columns.rows:
        cause = f"The earlier plan was made for {blocks:,} blocks, and this model has {columns.rows:,}."
        remedy = "Keep the model's rows as they were, or give that result's cuts and precedence as the deposit."
        yield finding("plan_does_not_fit", "fixed.plan.block_cut", cause, remedy)


def check_blocks_kept(case: case_pb2.Case, blocks: Blocks) -> Findings:
    """With a pit limit, a block in no cut lay outside the pit, and stays there."""
    if len(case.fixed.plan.block_cut) == len(blocks) and not leaves_rock_out(case.design):
        was_air, rock = ints(case.fixed.plan.block_cut) < 0, blocks.rock
        cause, remedy = "t now lie in a block that was air in the earlier plan", "Leave it as air."
        yield from at_rows("plan_does_not_fit", "deposit.blocks.x", rock, was_air & (rock > 0), cause, remedy)


def check_fixed_rows(case: case_pb2.Case, cuts: Cuts) -> Findings:
    """What the fixed periods dug is still there, and where they sent it still takes it."""
    if not case.fixed.periods or next(check_plan("", case.fixed.plan), None) is not None:
        return
    rows = case.fixed.plan.schedule
    kept = (ints(rows.period) <= case.fixed.periods) & (floats(rows.tonnes) > 0)
    cut, material, tonnes = ints(rows.cut)[kept], ints(rows.material)[kept], floats(rows.tonnes)[kept]
    index = {name: at for at, name in enumerate(cuts.ids)}
    now = ints([index.get(name, -1) for name in rows.cut_ids])
    for gone in np.unique(cut[now[cut] < 0])[:ROWS_SHOWN]:
        yield _misfit(f"The fixed periods dig cut {quoted(rows.cut_ids[gone])}, which is no longer in the deposit.")
    for kind in Material:
        used, held = np.bincount(cut, tonnes * (material == kind), len(now)), cuts.tonnes(kind)[now]
        for over in np.flatnonzero((now >= 0) & (used > held * (1 + ROUNDING) + ROUNDING))[:ROWS_SHOWN]:
            yield _misfit(
                f"The fixed periods take {used[over]:,.0f} t of {kind.name.lower()} from cut "
                f"{quoted(rows.cut_ids[over])}, which now holds {held[over]:,.0f} t."
            )
    routes = np.unique(np.column_stack([ints(rows.destination)[kept], material])[material != Material.ROCK], axis=0)
    offered = {(place.name, kind) for _, place in places_of(case) for kind in materials_at(place)}
    for destination, sent in routes.tolist():
        name = rows.destination_names[destination] if destination >= 0 else ""
        if (name, sent) not in offered:
            yield _misfit(f"The fixed periods send {Material(sent).name.lower()} to {quoted(name)}, which takes none.")
    yield from _check_fixed_reclaims(case, offered)
    known = {investment.name for investment in case.investments}
    for name, period in sorted(rows.investments.items()):
        if 0 < period <= case.fixed.periods and name not in known:
            yield _misfit(f"The fixed periods pay for {quoted(name)}, which is no longer an investment.")


def _check_indices(field: str, index: Ints, low: float, high: float, rows: int) -> Findings:
    yield from at_rows("bad_index", field, index, (index < low) | (index > high), "is out of range", AS_RETURNED)
    if len(index) != rows:
        yield finding("ragged_column", field, f"This column has {len(index):,} values for {rows:,} rows.", AS_RETURNED)


def _check_reclaims(path: str, schedule: schedule_pb2.Schedule) -> Findings:
    rows, last_place = schedule.reclaims, len(schedule.destination_names) - 1
    yield from check_column(f"{path}.tonnes", floats(rows.tonnes), TONNES)
    for name, low, high in (
        ("period", 1, np.inf),
        ("stockpile", 0, last_place),
        ("destination", 0, last_place),
        ("material", Material.ORE, Material.TCS),
    ):
        yield from _check_indices(f"{path}.{name}", ints(getattr(rows, name)), low, high, len(rows.tonnes))


def _check_fixed_reclaims(case: case_pb2.Case, offered: set[tuple[str, int]]) -> Findings:
    names, rows = case.fixed.plan.schedule.destination_names, case.fixed.plan.schedule.reclaims
    kept = (ints(rows.period) <= case.fixed.periods) & (floats(rows.tonnes) > 0)
    routes = np.unique(
        np.column_stack([ints(rows.stockpile), ints(rows.material), ints(rows.destination)])[kept], axis=0
    )
    piles = {pile.name: pile.material for pile in case.stockpiles}
    for source, material, destination in routes.tolist():
        pile, taker = names[source], names[destination]
        taken = f"The fixed periods reclaim {Material(material).name.lower()} from {quoted(pile)}"
        if piles.get(pile) != (Material.ORE if material == Material.TCS else material):
            yield _misfit(f"{taken}, which is not a pile that gives it.")
        elif taker in piles or (taker, material) not in offered:
            yield _misfit(f"{taken} for {quoted(taker)}, which takes none.")


def _misfit(cause: str) -> Finding:
    return finding("plan_does_not_fit", "fixed.plan", cause, SAME_CASE)
