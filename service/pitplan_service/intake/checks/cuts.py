"""Rules on cuts and precedence that are given as they are."""

import numpy as np

from pitplan.v1 import case_pb2
from pitplan_service.deposit.cuts import Cuts
from pitplan_service.deposit.cycles import Cycle, cycles
from pitplan_service.intake.checks.names import check_names
from pitplan_service.intake.columns import Columns, ints, pushback_order
from pitplan_service.intake.deposit import LEAST_TONNES, grades_used
from pitplan_service.intake.findings import ROWS_SHOWN, Findings, at_rows, finding, quoted

STEPS_SHOWN = 12


def check_ids(case: case_pb2.Case, _: Columns) -> Findings:
    yield from check_names("deposit.cuts.id[{}]", list(case.deposit.cuts.id), "cut")


def check_arcs(case: case_pb2.Case, columns: Columns) -> Findings:
    precedence = case.deposit.cuts.precedence
    if len(precedence.cut) != len(precedence.predecessor):
        cause = f"There are {len(precedence.predecessor):,} predecessors for {len(precedence.cut):,} cuts."
        yield finding("ragged_column", "deposit.cuts.precedence.predecessor", cause, "Give one of each for every arc.")
    for name in ("cut", "predecessor"):
        field, index = f"deposit.cuts.precedence.{name}", ints(getattr(precedence, name))
        remedy = f"Index the {columns.rows:,} cuts, counting from 0."
        yield from at_rows("bad_index", field, index, index >= columns.rows, "is no cut", remedy)


def check_has_rock(_: case_pb2.Case, columns: Columns) -> Findings:
    if columns.has_equal_lengths():
        parts = [np.abs(columns.numbers[name]) for name in ("ore", "oi", "waste") if name in columns.numbers]
        most = np.max(parts, axis=0) if parts else np.zeros(columns.rows)
        cause, remedy = "t is all the rock in this cut", "Give it ore, OI or waste, or take it out with its arcs."
        yield from at_rows("empty_cut", "deposit.cuts.id", most, most < LEAST_TONNES, cause, remedy)


def check_benches_known(case: case_pb2.Case, columns: Columns) -> Findings:
    if case.mining.max_vertical_advance and "z" not in columns.numbers:
        cause = "A limit on vertical advance needs each cut's elevation."
        yield finding("missing", "mining.max_vertical_advance", cause, "Give the cuts a z column.")


def check_grades_known(case: case_pb2.Case, columns: Columns, cuts: Cuts) -> Findings:
    position = {column.name: at for at, column in enumerate(case.deposit.cuts.grades)}
    for material, name in sorted(grades_used(case, columns)):
        field, grade = f"deposit.cuts.grades[{position[name]}].values", columns.grades[name]
        unknown = np.isnan(grade) & (cuts.tonnes(material) > 0)
        cause = f"is no grade, but this cut holds {material.name.lower()}"
        yield from at_rows("missing_grade", field, grade, unknown, cause, f"Give its {quoted(name)}.")


def check_no_cycle(case: case_pb2.Case, cuts: Cuts) -> Findings:
    """Arcs and pushbacks that are out of range are other checks' to report."""
    sound = np.flatnonzero((cuts.arcs < len(cuts)).all(axis=1))
    for cycle in cycles(cuts.arcs[sound], cuts.pushback, pushback_order(case), ROWS_SHOWN):
        field = "deposit.pushback_order"
        if case.deposit.HasField("cuts"):
            field = f"deposit.cuts.precedence.cut[{sound[cycle.arc]}]"
        cause = f"These cuts each wait for the next: {_chain(cuts, cycle)}."
        remedy = "Take out one of these arcs" + (", or change the pushback order." if cycle.by_order else ".")
        if case.deposit.HasField("blocks"):
            remedy = "Give every pushback a place in the order."
        yield finding("precedence_cycle", field, cause, remedy)


def _chain(cuts: Cuts, cycle: Cycle) -> str:
    steps = []
    for at, cut in enumerate(cycle.cuts[:STEPS_SHOWN]):
        steps.append(quoted(cuts.ids[cut]))
        if at in cycle.by_order:
            later, earlier = (cuts.pushback_names[cuts.pushback[one]] for one in (cut, (cycle.cuts * 2)[at + 1]))
            steps.append(f"(pushback {quoted(later)} follows pushback {quoted(earlier)})")
    if len(cycle.cuts) > STEPS_SHOWN:
        steps.append(f"({len(cycle.cuts) - STEPS_SHOWN:,} more)")
    return " -> ".join([*steps, steps[0]])
