"""Parting cuts in two along a straight line, where their shape or their geology gains most by it."""

from dataclasses import dataclass

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.deposit.cells import Cells, best_of_each
from pitplan_service.deposit.clustering.shapes import Shapes, Workable, holds_pad, shapes_of

RELUCTANT = 1e-3  # multiplies the gain of a line that leaves a half too long


@dataclass(frozen=True, eq=False)
class _Lines:
    cut: Ints
    axis: Ints
    last_step: Ints  # the near half ends here
    gain: Floats
    is_urgent: Flags  # the cut is too long as it is


def part_up_to(count: int, cells: Cells, cut: Ints, traits: Floats, workable: Workable, brick: Floats) -> Ints:
    """Parts cuts until there are `count`, or none can give two workable halves. `brick` is in cells along x and y."""
    traits = np.vstack([traits, cells.index[:2] / brick[:, None]])
    while (wanted := count - int(cut.max()) - 1) > 0:
        lines = _best_lines(cells, cut, traits, workable)
        far = _far_halves(cells, cut, lines)
        best_first = np.argsort(-lines.gain, kind="stable")
        sound = best_first[_both_hold_pads(cells, cut, far, workable)[lines.cut[best_first]]]
        if not len(sound):
            break
        urgent = sound[lines.is_urgent[sound]]
        # A large cut may deserve parting twice before a small one is parted once, so each round takes only some.
        parted = lines.cut[urgent if len(urgent) else sound][: min(wanted, int(cut.max()) // 2 + 1)]
        new_number = np.arange(cut.max() + 1)
        new_number[parted] = cut.max() + 1 + np.arange(len(parted))
        cut = np.where(far, new_number[cut], cut)
    return cut


def _best_lines(cells: Cells, cut: Ints, traits: Floats, workable: Workable) -> _Lines:
    shapes = shapes_of(cells, cut)
    both = [_lines_across(axis, cells, cut, shapes, traits, workable) for axis in (0, 1)]
    owner, axis, last_step, gain = (np.concatenate(field) for field in zip(*both, strict=True))
    best = best_of_each(owner, gain)
    return _Lines(owner[best], axis[best], last_step[best], gain[best], workable.too_long(shapes.extent)[owner[best]])


def _lines_across(
    axis: int, cells: Cells, cut: Ints, shapes: Shapes, traits: Floats, workable: Workable
) -> tuple[Ints, Ints, Ints, Floats]:
    """Every line across an axis that leaves both halves wide enough, and Ward's gain: the variance that it removes."""
    extent = shapes.extent
    first_slice = np.cumsum(extent[axis]) - extent[axis]
    owner = np.repeat(np.arange(len(first_slice)), extent[axis])
    near_span = np.arange(len(owner)) - first_slice[owner] + 1
    far_span = extent[axis, owner] - near_span
    lines = np.flatnonzero(np.minimum(near_span, far_span) >= workable.pad[axis])
    owner, near_span, far_span = owner[lines], near_span[lines], far_span[lines]

    in_slice = first_slice[cut] + cells.index[axis] - shapes.low[axis, cut]
    running = np.array([np.bincount(in_slice + 1, trait).cumsum() for trait in (np.ones(len(cut)), *traits)])
    near = running[:, lines + 1] - running[:, first_slice[owner]]
    far = running[:, lines + 1 + far_span] - running[:, lines + 1]
    gain = near[0] * far[0] / (near[0] + far[0]) * np.square(near[1:] / near[0] - far[1:] / far[0]).sum(axis=0)
    for span in (near_span, far_span):
        half = extent[:, owner]
        half[axis] = span
        gain *= RELUCTANT ** (workable.lengths(half) - 1.0).clip(max=2)
    # Rounding lets equal gains tie, whatever error the running sums have gathered.
    return owner, np.full(len(owner), axis), shapes.low[axis, owner] + near_span - 1, gain.round(9)


def _far_halves(cells: Cells, cut: Ints, lines: _Lines) -> Flags:
    """Marks the cells beyond each line. Fragments change sides, so that both halves are connected."""
    axis, last_step = np.zeros(cut.max() + 1, np.int64), np.full(cut.max() + 1, np.iinfo(np.int64).max)
    axis[lines.cut], last_step[lines.cut] = lines.axis, lines.last_step
    far = cells.index[axis[cut], np.arange(len(cells))] > last_step[cut]
    far = ~_largest_piece(cells, cut, ~far)
    return _largest_piece(cells, cut, far)


def _largest_piece(cells: Cells, cut: Ints, side: Flags) -> Flags:
    """Of each cut's cells on a side, marks the largest connected group."""
    piece = cells.pieces(2 * cut + side)
    area = np.bincount(piece, side).astype(np.float64)
    owner = np.zeros(len(area), np.int64)
    owner[piece] = cut
    is_largest = np.zeros(len(area), np.bool_)
    is_largest[best_of_each(owner, area)] = True
    return np.asarray(side & is_largest[piece])


def _both_hold_pads(cells: Cells, cut: Ints, far: Flags, workable: Workable) -> Flags:
    halves = np.zeros(2 * (cut.max() + 1), np.bool_)
    holding = holds_pad(cells, 2 * cut + far, workable.pad)
    halves[: len(holding)] = holding
    return np.asarray(halves.reshape(-1, 2).all(axis=1))
