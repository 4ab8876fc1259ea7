"""Where each block is: from its coordinates, its indices, or its place in a full grid."""

import math
from dataclasses import dataclass

import numpy as np

from pitplan.files import units
from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.datamine import datamine_grid
from pitplan.files.deposit.lattice import Shapes
from pitplan.files.packing import Floats, nan_outside
from pitplan.files.tables.table import StatedGrid
from pitplan.grid import turned
from pitplan.problems import CaseError, Log, counted

LENGTH_ROLES = ("x", "y", "z", "dx", "dy", "dz")
_FARTHEST = 1e9


@dataclass(frozen=True)
class Positions:
    """NaN marks a block with no place. The rest is what is known of the grid."""

    shapes: Shapes
    size: tuple[float, ...] | None
    corner: tuple[float, ...] | None
    azimuth: float | None
    length_unit: str
    # What a file with coordinates says of its grid. It is obeyed if the blocks bear it out.
    stated: StatedGrid | None = None


def keep_one_realisation(columns: Columns) -> None:
    """A file with no coordinates holds a whole grid, or several one after another."""
    table, shape = columns.table, _grid_shape(columns)
    if shape is None:
        return
    blocks = math.prod(shape)
    count, spare = divmod(len(table), blocks)
    if spare:
        cause = f"A grid of {' x '.join(map(str, shape))} has {blocks:,} blocks, but there are {len(table):,} rows"
        raise columns.refuse("wrong_row_count", cause, "Correct deposit.grid_shape. The file may have been cut short")
    chosen = columns.settings.realisation or (1 if count == 1 else None)
    if chosen is None or chosen > count:
        cause = f"The file holds {counted(count, 'realisation')} of the grid"
        raise columns.refuse("ambiguous_realisation", cause, f"Set deposit.realisation, from 1 to {count}")
    table.keep(np.arange(len(table)) // blocks == chosen - 1)


def read_positions(columns: Columns) -> Positions:
    settings = columns.settings
    sizes = [_sizes(columns, f"d{axis}") for axis in "xyz"]
    if all(axis in columns for axis in "xyz"):
        shapes, stated = Shapes([coordinates(columns, axis) for axis in "xyz"], sizes), columns.table.grid
        if stated is None:
            shapes, stated = datamine_grid(columns, shapes)
        _refuse_dip(columns, stated)
        return Positions(shapes, settings.block_size, settings.origin, settings.azimuth, length_unit(columns), stated)
    return _from_indices(columns, sizes)


def _refuse_dip(columns: Columns, stated: StatedGrid | None) -> None:
    if stated and stated.dip:
        cause = f"The model's grid has a dip of {stated.dip:g} degrees, and benches must be level"
        raise columns.refuse("dipping_grid", cause, "Regularise it onto a grid with no dip, and export that")


def _from_indices(columns: Columns, sizes: list[Floats | None]) -> Positions:
    settings, stated = columns.settings, columns.table.grid or StatedGrid()
    _refuse_dip(columns, stated)
    size = settings.block_size or stated.size
    azimuth = stated.azimuth if settings.azimuth is None else settings.azimuth
    if size is None and all(own is not None and np.isfinite(own).any() for own in sizes):
        size = tuple(float(np.nanmax(own)) for own in sizes if own is not None)
    indices = _indices(columns)
    if size is None:
        cause = "The blocks have indices, not coordinates, so their size is not known"
        raise columns.refuse("unknown_block_size", cause, "Set deposit.block_size = [x, y, z]")
    origin = settings.origin or stated.corner or (0.0, 0.0, 0.0)
    offsets = {axis: (index + 0.5) * size["xyz".index(axis)] for axis, index in indices.items()}
    if "x" in offsets and "y" in offsets:
        offsets["x"], offsets["y"] = turned(offsets["x"], offsets["y"], -(azimuth or 0))
    centres = [
        start + offsets[axis] if axis in offsets else coordinates(columns, axis)
        for axis, start in zip("xyz", origin, strict=True)
    ]
    if len(offsets) < 3:
        return Positions(Shapes(centres, sizes), size, None, azimuth, length_unit(columns))
    return Positions(Shapes(centres, sizes), size, origin, azimuth or 0.0, length_unit(columns))


def coordinates(columns: Columns, role: str) -> Floats:
    return nan_outside(columns.numbers(role, may_be_negative=True), -_FARTHEST, _FARTHEST)


def length_unit(columns: Columns) -> str:
    roles = [role for role in LENGTH_ROLES if role in columns]
    found = {unit for role in roles if (unit := columns.unit(role, "length", units.LENGTH))}
    if len(found) > 1:
        remedy = "Export them all in one unit"
        raise columns.refuse("mixed_units", "Some lengths are in metres and some in feet", remedy)
    return found.pop() if found else columns.stated_unit("length") or "m"


def _sizes(columns: Columns, role: str) -> Floats | None:
    return nan_outside(columns.numbers(role), 1e-6, _FARTHEST) if role in columns else None


def _index_role(columns: Columns, axis: str) -> str | None:
    roles = ("iz", "bench") if axis == "z" else (f"i{axis}",)
    return next((role for role in roles if role in columns), None)


def _grid_shape(columns: Columns) -> tuple[int, ...] | None:
    if all(axis in columns or _index_role(columns, axis) for axis in "xyz"):
        return None
    return columns.settings.grid_shape or (columns.table.grid.shape if columns.table.grid else None)


def _indices(columns: Columns) -> dict[str, Floats]:
    """From 0 and upwards, for each axis that has no coordinate."""
    if shape := _grid_shape(columns):
        counts = np.unravel_index(np.arange(len(columns.table)), shape, order="F")
        indices = {axis: count.astype(np.float64) for axis, count in zip("xyz", counts, strict=True)}
    else:
        indices = _index_columns(columns)
    if "z" in indices and columns.settings.benches_from == "top":
        indices["z"] = -1 - indices["z"]
    return indices


def _index_columns(columns: Columns) -> dict[str, Floats]:
    roles = {axis: _index_role(columns, axis) for axis in "xyz" if axis not in columns}
    if absent := [axis for axis, role in roles.items() if role is None]:
        remedy = "Name it with deposit.columns.{0}, or its index with i{0}. For a full grid, set deposit.grid_shape"
        raise CaseError([columns.missing(absent[0], _also(absent[1:]), remedy.format(absent[0]))])
    if roles.get("z") == "bench" and columns.settings.benches_from is None:
        remedy = 'Set deposit.benches_from to "top" or "bottom". If they are elevations, set deposit.columns.z'
        raise columns.refuse("ambiguous_benches", "Benches may be counted from either end", remedy, "bench")
    log = Log()
    indices = {}
    for axis, role in roles.items():
        with log.gathering():
            indices[axis] = _whole_numbers(columns, str(role))
    log.raise_errors()
    first = _first_index(columns, indices)
    return {axis: index - first for axis, index in indices.items()}


def _also(axes: list[str]) -> str:
    return "".join(f' or "{axis}"' for axis in axes)


def _whole_numbers(columns: Columns, role: str) -> Floats:
    values = coordinates(columns, role)
    is_fraction = np.isfinite(values) & (values != np.floor(values))
    if is_fraction.any():
        entry = int(is_fraction.argmax())
        remedy = "Correct it. If the column holds coordinates, name it x, y or z in deposit.columns"
        cause = f"The index {values[entry]:g} is not a whole number"
        raise CaseError([columns.table.problem("fractional_index", cause, remedy, columns.place(role), entry)])
    return values


def _first_index(columns: Columns, indices: dict[str, Floats]) -> int:
    settings = columns.settings
    if settings.first_index is not None:
        return settings.first_index
    lowest = [np.min(index, initial=np.inf, where=~np.isnan(index)) for index in indices.values()]
    if min(lowest) <= 0:
        return 0
    if max(lowest) > 1 and settings.origin:  # with no origin, the choice moves nothing that matters
        cause = "No index is 0 and not all start at 1, so they may be counted from either"
        raise columns.refuse("ambiguous_first_index", cause, "Set deposit.first_index to 0 or 1")
    return 1
