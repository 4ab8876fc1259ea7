"""Packed protobuf columns as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pitplan.v1 import case_pb2, deposit_pb2
from pitplan_service.arrays import Floats, Ints

TONNAGES = ("tonnes", "ore", "oi", "waste", "tcs")
AXES = ("x", "y", "z")


@dataclass(frozen=True, eq=False)
class Columns:
    """A deposit's numbers, copied out of the message once. They may be ragged."""

    path: str  # of the blocks or cuts, in findings
    rows: int
    numbers: dict[str, Floats]  # the coordinates and tonnages that are not empty
    pushback: Ints
    grades: dict[str, Floats]
    quantities: dict[str, Floats]

    def has_equal_lengths(self) -> bool:
        columns = (*self.numbers.values(), *self.grades.values(), *self.quantities.values())
        return len(self.pushback) in (0, self.rows) and all(len(column) == self.rows for column in columns)


def source_of(deposit: deposit_pb2.Deposit) -> deposit_pb2.Blocks | deposit_pb2.Cuts:
    return deposit.blocks if deposit.HasField("blocks") else deposit.cuts


def columns_of(deposit: deposit_pb2.Deposit) -> Columns:
    source, has_blocks = source_of(deposit), deposit.HasField("blocks")
    columns = Columns(
        path="deposit.blocks" if has_blocks else "deposit.cuts",
        rows=len(deposit.blocks.x) if has_blocks else len(deposit.cuts.id),
        numbers={name: floats(values) for name in (*AXES, *TONNAGES) if (values := getattr(source, name, None))},
        pushback=ints(source.pushback),
        grades={column.name: floats(column.values) for column in source.grades},
        quantities={column.name: floats(column.values) for column in source.quantities},
    )
    if has_blocks and columns.has_equal_lengths():
        _blank_air(columns)
    return columns


def _blank_air(columns: Columns) -> None:
    """Air often carries null codes and stray coordinates. It joins no cut, so none of that is a fault."""
    is_air = np.ones(columns.rows, np.bool_)
    for name in columns.numbers.keys() & TONNAGES:
        is_air &= columns.numbers[name] == 0
    if is_air.all() or not is_air.any():
        return
    air, first_solid = np.flatnonzero(is_air), is_air.argmin()
    for axis in columns.numbers.keys() & AXES:
        coordinate = columns.numbers[axis]
        coordinate[air] = np.nan_to_num(coordinate[first_solid], posinf=0.0, neginf=0.0)
    for grade in columns.grades.values():
        grade[air] = np.nan
    for amounts in columns.quantities.values():
        amounts[air] = 0.0


def floats(values: Sequence[float]) -> Floats:
    return np.array(values, dtype=np.float64)


def ints(values: Sequence[int]) -> Ints:
    return np.array(values, dtype=np.int64)


def by_period(values: Sequence[float], periods: int, default: float = 0.0) -> Floats:
    """One entry for each period, from none, one or all of them."""
    if len(values) > 1:
        return floats(values)
    return np.full(periods, values[0] if values else default)


def pushback_names(case: case_pb2.Case) -> tuple[str, ...]:
    """Those that the design will draw, or else the deposit's own."""
    drawn = tuple(str(number + 1) for number in range(case.design.pushbacks))
    return drawn or tuple(case.deposit.pushbacks) or ("1",)


def pushback_order(case: case_pb2.Case) -> tuple[int, ...]:
    """Unknown and repeated names are left out."""
    index = {name: at for at, name in enumerate(pushback_names(case))}
    return tuple(index[name] for name in dict.fromkeys(case.deposit.pushback_order) if name in index)
