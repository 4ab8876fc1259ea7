"""The grid that a Datamine model states in its own fields: IJK, XMORIG, NX, and X0 and ANGLE1 if it is rotated."""

import math
from collections.abc import Sequence

import numpy as np

from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.lattice import Shapes
from pitplan.files.deposit.rotation import neighbours
from pitplan.files.packing import Floats, Ints
from pitplan.files.tables.table import StatedGrid
from pitplan.grid import turned

_ABOUT_Z = 3
# For coordinates that were rounded, or stored in single precision.
_SLACK = 1e-3


def datamine_grid(columns: Columns, shapes: Shapes) -> tuple[Shapes, StatedGrid | None]:
    """The blocks in world coordinates, where a rotated model has them in its own, and the grid of their parents."""
    origin = _constants(columns, "XMORIG", "YMORIG", "ZMORIG")
    if origin is None:
        return shapes, _grid_of_parents(columns, shapes)
    pivot = _constants(columns, "X0", "Y0", "Z0")
    azimuth, dip = _rotation(columns)
    if dip:
        return shapes, StatedGrid(dip=dip)
    if pivot is not None and azimuth and not _are_local(shapes, origin, pivot):
        return shapes, StatedGrid(corner=pivot, azimuth=azimuth)
    size = _parent_size(columns, shapes, origin)
    if pivot is None or not azimuth or columns.settings.azimuth == 0:
        return shapes, StatedGrid(None, size, origin, 0.0)
    x, y, z = (centres - start for centres, start in zip(shapes.centres, origin, strict=True))
    offsets = (*turned(x, y, -azimuth), z)
    centres = [(start + offset).round(6) for start, offset in zip(pivot, offsets, strict=True)]
    return Shapes(centres, shapes.sizes), StatedGrid(None, size, pivot, azimuth)


def _field(columns: Columns, name: str) -> Floats | None:
    places = columns.find(name)
    values = columns.peek(places[0], may_be_negative=True) if places else None
    if values is None or not (np.abs(values) < 1e15).all():
        return None
    columns.used.setdefault(places[0], "grid")
    return values


def _constants(columns: Columns, *names: str) -> tuple[float, ...] | None:
    fields = [_field(columns, name) for name in names]
    constants = tuple(float(values[0]) for values in fields if values is not None and not np.ptp(values))
    return constants if len(constants) == len(names) else None


def _rotation(columns: Columns) -> tuple[float, float]:
    """The turn about the vertical, clockwise, and any about another axis."""
    azimuth = dip = 0.0
    for number in "123":
        angle, axis = _constants(columns, f"ANGLE{number}", f"ROTAXIS{number}") or (0.0, 0.0)
        if axis == _ABOUT_Z:
            azimuth += angle
        elif axis:
            dip = dip or math.remainder(angle, 360)
    return math.remainder(azimuth, 360), dip


def _are_local(shapes: Shapes, origin: Sequence[float], pivot: Sequence[float]) -> bool:
    """Some exports have been turned into world coordinates already, and keep the fields."""
    x, y, _ = shapes.centres
    is_placed = np.isfinite(x + y)
    if not is_placed.any():
        return True
    x, y = x[is_placed], y[is_placed]
    near = neighbours(x, y)
    is_square = near is None or abs(near.azimuth) < 0.01
    return is_square and x.min() > origin[0] and y.min() > origin[1] and not _is_far(x, y, origin, pivot)


def _is_far(x: Floats, y: Floats, origin: Sequence[float], pivot: Sequence[float]) -> bool:
    lowest = (x.min(), y.min())
    return math.dist(lowest, origin[:2]) > 10 * (math.dist(lowest, pivot[:2]) + float(np.ptp(x) + np.ptp(y)))


def _parent_size(columns: Columns, shapes: Shapes, origin: Sequence[float]) -> tuple[float, ...] | None:
    """An export has each sub-block's size in place of the parent's, but IJK says which parent it is in."""
    counts, ijk = _constants(columns, "NX", "NY", "NZ"), _field(columns, "IJK")
    own_sizes = [own for own in shapes.sizes if own is not None]
    if counts is None or min(counts) < 1 or len(own_sizes) < 3 or np.isnan([*shapes.centres, *own_sizes]).any():
        return None
    indices = None if ijk is None else (ijk // (counts[1] * counts[2]), ijk // counts[2] % counts[1], ijk % counts[2])
    sizes = []
    for axis, own in enumerate(own_sizes):
        middle = shapes.centres[axis] - origin[axis]
        low, high = middle - own / 2, middle + own / 2
        # Parent i spans i x size to (i + 1) x size, and the model ends at count x size.
        least, most = max(own.max(), high.max() / counts[axis]), math.inf
        if indices is not None and indices[axis].min() >= 0:
            index = indices[axis]
            least = max(least, (high / (index + 1)).max())
            most = np.min(low[index > 0] / index[index > 0], initial=math.inf)
        if least > most * (1 + _SLACK):  # IJK is that of another prototype
            return None
        sizes.append(_plainest(least * (1 - _SLACK), most * (1 + _SLACK), float(own.max())))
    if ijk is None and not np.allclose(sizes, [own.max() for own in own_sizes]) and not columns.settings.block_size:
        cause = f"No row is a whole parent block. NX, NY and NZ suggest {' x '.join(f'{size:g}' for size in sizes)}"
        columns.warn("doubtful_block_size", cause, "Export IJK too, or set deposit.block_size")
    return tuple(sizes)


def _plainest(least: float, most: float, sub_block: float) -> float:
    """The smallest size in a range that is a whole number of sub-blocks, or else has the fewest decimals."""
    steps = (sub_block, 1, 0.5, 0.1, 0.01, 0.001)
    sizes = (round(math.ceil(least / step) * step, 6) for step in steps)
    return next((size for size in sizes if size <= most), float(least + most) / 2)


def _grid_of_parents(columns: Columns, shapes: Shapes) -> StatedGrid | None:
    """With IJK alone, a parent is as large as the widest group of sub-blocks that share one."""
    ijk = _field(columns, "IJK")
    own_sizes = [own for own in shapes.sizes if own is not None]
    if ijk is None or len(own_sizes) < 3:
        return None
    parents, parent = np.unique(ijk, return_inverse=True)
    if len(parents) in (1, len(ijk)) or np.isnan([*shapes.centres, *own_sizes]).any():
        return None
    size, corner = [], []
    for centres, own in zip(shapes.centres, own_sizes, strict=True):
        low, high = _least_of(parent, centres - own / 2), -_least_of(parent, -centres - own / 2)
        widest = (high - low).argmax()
        size.append(round(float(high[widest] - low[widest]), 4))
        if size[-1] <= 0:
            return None
        parents_below = math.ceil((low[widest] - low.min()) / size[-1] - _SLACK)
        corner.append(float(low[widest] - parents_below * size[-1]))
    cells = np.floor((np.column_stack(shapes.centres) - corner) / size)
    is_one_cell_each = len(np.unique(cells, axis=0)) == len(parents)
    return StatedGrid(None, tuple(size), tuple(corner), 0.0) if is_one_cell_each else None


def _least_of(group: Ints, values: Floats) -> Floats:
    least = np.full(group.max() + 1, np.inf)
    np.minimum.at(least, group, values)
    return least
