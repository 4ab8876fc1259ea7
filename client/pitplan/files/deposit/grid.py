"""Puts a block model on its grid, and finds the blocks that are off it or on top of one another."""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from pitplan.files import units
from pitplan.files.deposit.columns import Columns
from pitplan.files.deposit.lattice import Shapes, UnknownSize, cells_of, fit_lattice, strays_allowed
from pitplan.files.deposit.positions import Positions
from pitplan.files.packing import Floats, Ints, Mask, constant, extremes, product
from pitplan.grid import Lattice
from pitplan.problems import CaseError, counted

# How full a cell may be, for sizes that were rounded.
_FULL = 1.02
_PROBES = 2000
_NARROWEST = 0.25
_SETTINGS = "deposit.block_size, origin or azimuth"


@dataclass(frozen=True)
class Grid:
    lattice: Lattice
    length_unit: str
    # Cells along each axis, from the lowest block to the highest.
    shape: tuple[int, ...]
    centres: list[Floats]
    heights: Floats
    is_placed: Mask
    is_off_grid: Mask
    # Within the box of the blocks that are on the grid.
    is_inside: Mask
    # Each row's cell, numbered from 0, and the share of it that the row takes up; None if that is not known.
    cell: Ints
    share: Floats | None

    @property
    def metres(self) -> float:
        return units.LENGTH[self.length_unit]

    @property
    def volumes(self) -> Floats:
        """Each row's cubic metres; its whole cell's if its share is not known."""
        whole = constant(math.prod(self.lattice.size) * self.metres**3, len(self.cell))
        return whole if self.share is None else product(self.share, whole)


def place_on_grid(columns: Columns, positions: Positions) -> Grid:
    given = [*positions.shapes.centres, *(size for size in positions.shapes.sizes if size is not None)]
    is_placed = np.ones(len(positions.shapes), dtype=bool)
    for values in given:
        if np.isnan(extremes(values)[0]):
            is_placed &= ~np.isnan(values)
    if not is_placed.any():
        raise columns.refuse("no_position", "No block has a position and a size", "Check deposit.columns")
    shapes = positions.shapes
    if not is_placed.all():  # stand them in for a block that has a place, to keep the arithmetic finite
        shapes = shapes.take(np.where(is_placed, np.arange(len(shapes)), is_placed.argmax()))
    placed = shapes if is_placed.all() else shapes.take(is_placed)
    positions = _with_stated_grid(columns, positions, placed)
    lattice = _lattice(columns, positions, placed)
    cells, fits = cells_of(lattice, shapes)
    share: Floats | None = _shares(shapes, lattice)
    if (~fits & is_placed).sum() > strays_allowed(int(is_placed.sum())):
        _check_unsized_sub_blocks(columns, positions, lattice, ~fits & is_placed)
        share, fits = None, np.ones_like(fits)
    cell, shape, is_inside = _numbered(columns, cells, fits)
    if positions.size is None and any(size is None for size in shapes.sizes):
        _check_spacing(columns, lattice, cell[fits & is_placed], shape)
    if positions.size is None:
        _check_parents(columns, lattice, shapes)
    if min(lattice.size[:2]) < _NARROWEST and positions.size is None:
        cause = f"The blocks lie on {_described(lattice)}, which is too fine to mine"
        remedy = "Check deposit.format.decimal, and that the coordinates are not in degrees or kilometres"
        columns.warn("doubtful_block_size", cause, remedy)
    if math.prod(shape) > 4 * len(cell):
        cell = np.unique(cell, return_inverse=True)[1]
    centres = list(shapes.centres)
    heights = constant(lattice.size[2], len(cell)) if shapes.sizes[2] is None else shapes.sizes[2]
    return Grid(
        lattice, positions.length_unit, shape, centres, heights, is_placed, ~fits & is_placed, is_inside, cell, share
    )


def strays_to_leave_out(columns: Columns, grid: Grid, fill: Floats, is_solid: Mask) -> Mask:
    """A block off the grid joins the cell that it is in, if there is room. Blocks on the grid must not overlap."""
    if grid.share is None or not (grid.is_off_grid.any() or _has_shared_cells(grid.cell)):
        return np.zeros_like(is_solid)
    taken = grid.share * fill * (is_solid & grid.is_inside)
    is_stray = grid.is_off_grid & is_solid
    on_grid = np.where(is_stray, 0, taken) if is_stray.any() else taken
    if (is_overfull := np.bincount(grid.cell, on_grid) > _FULL).any():
        _report_overlaps(columns, grid, is_overfull[grid.cell] & (on_grid > 0))
    if not is_stray.any():
        return is_stray
    has_room = grid.is_inside & (np.bincount(grid.cell, taken) <= _FULL)[grid.cell]
    cause = f"Off the grid, and counted in the nearest cell: {counted((is_stray & has_room).sum(), 'block')}"
    columns.table.warn(is_stray & has_room, None, "stray_block", cause)
    return is_stray & ~has_room


def _has_shared_cells(cell: Ints) -> bool:
    is_taken = np.zeros(cell.max() + 1, dtype=bool)
    is_taken[cell] = True
    return bool(np.count_nonzero(is_taken) < len(cell))


def _with_stated_grid(columns: Columns, positions: Positions, shapes: Shapes) -> Positions:
    """What the case leaves open is taken from the file. Its origin may be dropped, for some mean a centre."""
    stated = positions.stated
    if stated is None or not (stated.size or stated.corner or stated.azimuth):
        return positions
    size = positions.size or stated.size
    azimuth = stated.azimuth if positions.azimuth is None else positions.azimuth
    sample = shapes.take(slice(None, None, max(len(shapes) // (10 * _PROBES), 1)))
    for corner in dict.fromkeys([positions.corner or stated.corner, positions.corner]):
        with contextlib.suppress(UnknownSize):
            lattice = fit_lattice(shapes, size or (None, None, None), corner, azimuth)
            if (~cells_of(lattice, sample)[1]).sum() <= strays_allowed(len(sample)):
                return replace(positions, size=size, corner=corner, azimuth=azimuth)
    if positions.size is None:
        cause = "The blocks do not fit the grid that the file states, so it was worked out from the blocks"
        columns.warn("doubtful_block_size", cause, f"Check it, or set {_SETTINGS}")
    return positions


def _lattice(columns: Columns, positions: Positions, shapes: Shapes) -> Lattice:
    try:
        return fit_lattice(shapes, positions.size or (None, None, None), positions.corner, positions.azimuth)
    except UnknownSize as unknown:
        cause = f"The spacing of the blocks along {unknown.axis} does not show their size"
        raise columns.refuse("unknown_block_size", cause, "Set deposit.block_size = [x, y, z]") from None


def _numbered(columns: Columns, cells: list[Floats], fits: Mask) -> tuple[Ints, tuple[int, ...], Mask]:
    """Each row's cell as one number, the shape of the box of the rows that fit, and whether each row is in that box."""
    on_grid = cells if fits.all() else [cell[fits] for cell in cells]
    spans = [extremes(cell) for cell in on_grid]
    shape = tuple(int(high - low) + 1 for low, high in spans)
    if math.prod(shape) > 2**52:
        cause = f"The blocks are spread over {' x '.join(f'{count:,}' for count in shape)} cells"
        raise columns.refuse("off_grid", cause, f"Check the coordinates, and {_SETTINGS}")
    is_inside = np.ones_like(fits)
    strays = np.flatnonzero(~fits)
    for cell, (low, high) in zip(cells, spans, strict=True):
        is_inside[strays] &= (cell[strays] >= low) & (cell[strays] <= high)
        cell -= low
    number = cells[0]
    for cell, count in zip(cells[1:], shape[1:], strict=True):
        number *= count
        number += cell
    number[~is_inside] = 0
    return number.astype(np.int64), shape, is_inside


def _shares(shapes: Shapes, lattice: Lattice) -> Floats:
    share = constant(1, len(shapes))
    for own, size in zip(shapes.sizes, lattice.size, strict=True):
        if own is not None and extremes(own) != (size, size):
            share = share * (own / size)
    return share


def _described(lattice: Lattice) -> str:
    size = " x ".join(f"{step:g}" for step in lattice.size)
    return f"a grid of {size}" + (f" at azimuth {lattice.azimuth:g}" if lattice.azimuth else "")


def _check_unsized_sub_blocks(columns: Columns, positions: Positions, lattice: Lattice, is_off: Mask) -> None:
    """Sub-blocks need no sizes if the case states the whole grid and they carry their own tonnes or volume."""
    is_sized = any(size is not None for size in positions.shapes.sizes)
    has_amounts = any(role in columns for role in ("tonnes", "volume", "waste"))
    if is_sized or not (positions.size and columns.settings.origin and has_amounts):
        cause = f"{is_off.sum():,} of {len(is_off):,} blocks do not fit {_described(lattice)}; this is the first"
        remedy = (
            f"Set or correct {_SETTINGS}. Sub-blocks need sizes (dx, dy, dz), or else tonnes, block_size and origin. "
            "If x, y and z are indices, name them ix, iy and iz in deposit.columns"
        )
        raise CaseError([columns.table.problem("off_grid", cause, remedy, None, int(is_off.argmax()))])


def _check_spacing(columns: Columns, lattice: Lattice, cells: Ints, shape: tuple[int, ...]) -> None:
    """Blocks of mixed sizes fit a grid finer than any of them, but then do not touch one another."""
    if lattice.size == (1, 1, 1):
        cause = "The blocks are 1 apart each way, so they were read as cubes of that size"
        remedy = "If x, y and z are indices, name them ix, iy and iz in deposit.columns, and set deposit.block_size"
        columns.warn("doubtful_block_size", cause, remedy)
    if len(cells) < 8:
        return
    probes = cells[:: max(len(cells) // _PROBES, 1)][:_PROBES]
    steps = np.array([1, shape[2], shape[1] * shape[2]])
    neighbours = probes[:, None] + np.concatenate([steps, -steps])
    alone = 1 - np.isin(neighbours, cells).any(axis=1).mean()
    cause = f"On {_described(lattice)}, which is what their spacing gives, {alone:.0%} of blocks touch no other"
    remedy = "Set deposit.block_size. If blocks differ in size, export the sizes too"
    if alone > 0.3:
        raise columns.refuse("unknown_block_size", cause, remedy)
    if alone > 0.02:
        columns.warn("doubtful_block_size", cause, remedy)


def _check_parents(columns: Columns, lattice: Lattice, shapes: Shapes) -> None:
    """One mistyped size would otherwise make every other block a sub-block."""
    for axis, own, size in zip("xyz", shapes.sizes, lattice.size, strict=True):
        if own is None or extremes(own)[0] == size:
            continue
        if (is_largest := own > 0.99 * size).sum() < min(3, len(own) / 100):
            cause = f"The parent block is taken to be {size:g} along {axis}, but hardly any row is that large"
            remedy = "Correct this row, or set deposit.block_size"
            columns.table.warn(is_largest, columns.place(f"d{axis}"), "doubtful_block_size", cause, remedy)


def _report_overlaps(columns: Columns, grid: Grid, overlaps: Mask) -> None:
    entries = np.flatnonzero(overlaps)
    cells, firsts = np.unique(grid.cell[entries], return_index=True)
    is_repeat = overlaps.copy()
    is_repeat[entries[firsts]] = False

    def cause(entry: int) -> str:
        first = entries[firsts[np.searchsorted(cells, grid.cell[entry])]]
        return (
            f"This block and the one in row {columns.table.rows[first]} overfill one cell of {_described(grid.lattice)}"
        )

    remedy = f"Take out the repeat, give sub-blocks their sizes (dx, dy, dz), or correct {_SETTINGS}"
    columns.table.fault(is_repeat, None, "duplicate_block", cause, remedy)
