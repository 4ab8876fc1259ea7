"""Each block's or cut's pushback: from a column, from outlines, or by an even split along the mining direction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.outlines import natural_order, pushback_outlines
from pitplan.files.drawings.drawing import extent
from pitplan.files.kinds import DrawingFile
from pitplan.files.packing import Floats, Ints, Mask
from pitplan.files.tables.labels import Labels, loosely
from pitplan.grid import turned
from pitplan.problems import CaseError, quoted


@dataclass(frozen=True)
class Pushbacks:
    names: list[str]
    # Each row's index into `names`, or -1 for none.
    of_row: Ints
    # The order that they are mined in if the case gives none.
    order: list[str]


def read_pushbacks(
    columns: Columns, outlines: Any, plan: Sequence[Floats], rock: Floats, length_unit: str | None = None
) -> Pushbacks:
    """`plan` is each row's x and y, and `outlines` is the case's `pushbacks` with any file found."""
    settings = columns.settings
    if outlines is None:
        return _from_column(columns, rock != 0)
    if isinstance(outlines, int):
        return _split(columns, outlines, turned(plan[0], plan[1], settings.direction or 0)[1], rock)
    if isinstance(outlines, DrawingFile):
        outlines = pushback_outlines(outlines, length_unit, columns.log)
    else:
        outlines = {name: [np.array(corners)] for name, corners in outlines.items()}
    return _from_outlines(columns, outlines, plan[0], plan[1], rock != 0)


def as_named(name: str, names: Sequence[str]) -> str:
    """The deposit's own spelling of a pushback that the case names."""
    alike = [own for own in names if loosely(own) == loosely(name)]
    return alike[0] if name not in names and len(alike) == 1 else name


def _from_column(columns: Columns, is_solid: Mask) -> Pushbacks:
    if "pushback" not in columns:
        if len(columns.settings.pushback_order or []) > 1:
            remedy = "Name it with deposit.columns.pushback, or draw them with deposit.pushbacks"
            raise CaseError([columns.missing("pushback", ", which deposit.pushback_order needs", remedy)])
        return Pushbacks([], np.zeros(len(is_solid), dtype=np.int64), [])
    labels = columns.labels("pushback")
    is_used = np.zeros(len(labels.names), dtype=bool)
    is_used[labels.codes if is_solid.all() else labels.codes[is_solid]] = True
    is_null = columns.null_labels(Labels(labels.names, np.arange(len(labels.names))))
    spelling: dict[str, str] = {}
    for code in np.flatnonzero(is_used & ~is_null):
        spelling.setdefault(loosely(labels.names[code]), labels.names[code])
    names = sorted(spelling.values(), key=natural_order)
    places = {loosely(name): place for place, name in enumerate(names)}
    of_label = np.array([places.get(loosely(name), -1) for name in labels.names], dtype=np.int64)
    order = columns.settings.pushback_order
    if order and "0" in places and "0" not in map(loosely, order):
        cause = "Pushback 0 is not in deposit.pushback_order, so it may be mined at any time"
        remedy = "If 0 means outside the pit, list it in deposit.leave_out"
        columns.table.warn(labels.among(["0"]) & is_solid, columns.place("pushback"), "free_pushback", cause, remedy)
    return Pushbacks(names, of_label[labels.codes], [])


def _split(columns: Columns, count: int, advance: Floats, rock: Floats) -> Pushbacks:
    """Walls are upright and fall between rows of blocks, so the tonnages are as even as that allows."""
    is_solid = rock > 0
    rows, row_of = np.unique(advance[is_solid].round(1), return_inverse=True)
    tonnes = np.bincount(row_of, rock[is_solid], minlength=1)
    middles = (np.cumsum(tonnes) - tonnes / 2) / max(tonnes.sum(), 1e-300)
    pushback_of_row = np.minimum((middles * count).astype(np.int64), count - 1)
    if not len(rows) or len(np.unique(pushback_of_row)) < count:
        cause = f"The deposit is too short along the mining direction to split into {count:,} pushbacks"
        raise columns.refuse("too_many_pushbacks", cause, "Lower deposit.pushbacks")
    of_row = np.zeros(len(rock), dtype=np.int64)
    of_row[is_solid] = pushback_of_row[row_of]
    names = [str(number) for number in range(1, count + 1)]
    return Pushbacks(names, of_row, names)


def _from_outlines(
    columns: Columns, outlines: Mapping[str, Sequence[Floats]], x: Floats, y: Floats, is_solid: Mask
) -> Pushbacks:
    """The first outline that holds a block takes it, so nested pits are listed from the inside out."""
    places, place_of_row = np.unique(y + 1j * x, return_inverse=True)
    east, north = places.imag.copy(), places.real.copy()
    of_place = np.full(len(places), -1, dtype=np.int64)
    for number, lines in enumerate(outlines.values()):
        for corners in lines:
            of_place[(of_place < 0) & _is_inside(corners, east, north)] = number
    of_row = of_place[place_of_row]
    held = np.bincount(of_row[is_solid & (of_row >= 0)], minlength=len(outlines))
    if empty := [name for name, count in zip(outlines, held, strict=True) if not count]:
        cause = f"The outline of pushback {quoted(empty[0])} holds no rock that an earlier one does not"
        cause += f". It spans {extent(*np.concatenate(outlines[empty[0]]).T)}; the deposit spans {extent(x, y)}"
        raise columns.refuse(
            "empty_pushback", cause, "Give deposit.pushbacks in this file's coordinates, innermost first"
        )
    return Pushbacks(list(outlines), of_row, list(outlines))


def _is_inside(corners: Floats, x: Floats, y: Floats) -> Mask:
    """By counting crossings. A point on an edge that two outlines share is in just one of them.

    The points are in order of y, so those beside an edge are one stretch.
    """
    inside = np.zeros(len(x), dtype=bool)
    for (x0, y0), (x1, y1) in zip(corners.tolist(), np.roll(corners, -1, axis=0).tolist(), strict=True):
        if y0 != y1:
            beside = slice(*np.searchsorted(y, sorted((y0, y1))))
            inside[beside] ^= x[beside] < x0 + (y[beside] - y0) / (y1 - y0) * (x1 - x0)
    return inside
