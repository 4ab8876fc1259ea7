"""Works out the grid that blocks lie on: its block size, corner and azimuth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pitplan.files.deposit.rotation import Neighbours, neighbours
from pitplan.files.packing import Floats, Ints, Mask, extremes
from pitplan.grid import Lattice, turned

# How far a block may stick out of its cell, as a share of the cell, for coordinates that were rounded.
TOLERANCE = 0.06
_SAMPLE = 30_000
_RUN = 16_384


class UnknownSize(Exception):
    """The blocks are in a single layer along an axis, so their spacing does not give their size."""

    def __init__(self, axis: int) -> None:
        self.axis = "xyz"[axis]


@dataclass(frozen=True)
class Shapes:
    """Each block's centre, and its size along the axes for which the file has one."""

    centres: Sequence[Floats]
    sizes: Sequence[Floats | None]

    def __len__(self) -> int:
        return len(self.centres[0])

    def take(self, entries: Ints | Mask | slice) -> "Shapes":
        sizes = [None if size is None else size[entries] for size in self.sizes]
        return Shapes([centre[entries] for centre in self.centres], sizes)

    def along(self, azimuth: float) -> list[Floats]:
        return [*turned(self.centres[0], self.centres[1], azimuth), self.centres[2]]


def cells_of(lattice: Lattice, shapes: Shapes) -> tuple[list[Floats], Mask]:
    """Each block's cell, and whether it lies within it. Worked in runs that stay in the processor's cache."""
    cells, fits = [np.empty(len(shapes)) for _ in range(3)], np.ones(len(shapes), dtype=bool)
    for first in range(0, len(shapes), _RUN):
        run = slice(first, first + _RUN)
        part = shapes.take(run)
        for axis, values in enumerate(part.along(lattice.azimuth)):
            cells[axis][run], is_within = _place(values, part.sizes[axis], lattice.size[axis], lattice.start[axis])
            fits[run] &= is_within
    return cells, fits


def strays_allowed(blocks: int) -> int:
    """More blocks than this off a grid mean that it is the wrong grid."""
    return max(blocks // 100, min(blocks // 10, 5))


def fit_lattice(
    shapes: Shapes, size: Sequence[float | None], corner: Sequence[float] | None, azimuth: float | None
) -> Lattice:
    """The grid that most blocks fit, given whatever is already known of it."""
    sample = shapes
    if len(shapes) > _SAMPLE:
        sample = shapes.take(np.random.default_rng(0).integers(len(shapes), size=_SAMPLE))
    near = _neighbours_on_a_bench(shapes, sample)
    size = [known or (None if own is None else extremes(own)[1]) for known, own in zip(size, shapes.sizes, strict=True)]
    tried: list[tuple[int, Lattice]] = []
    unknown = UnknownSize(0)
    for angle in [azimuth] if azimuth is not None else _azimuths(near, is_sized=all(size[:2])):
        try:
            lattice = _fit_axes(sample, size, corner, angle, near)
        except UnknownSize as error:  # at a slightly wrong angle, rows of blocks blur into one
            unknown = error
            continue
        tried.append((int((~cells_of(lattice, sample)[1]).sum()), lattice))
        if tried[-1][0] <= strays_allowed(len(sample)):
            break
    if not tried:
        raise unknown
    return min(tried, key=lambda attempt: attempt[0])[1]


def _place(values: Floats, own: Floats | None, size: float, start: float) -> tuple[Floats, Mask]:
    offset = (values - start) / size
    cell = np.floor(offset)
    offset -= cell
    offset -= 0.5
    room = TOLERANCE if own is None else (0.5 + TOLERANCE) - own * (0.5 / size)
    return cell, np.abs(offset, out=offset) <= room


def _neighbours_on_a_bench(shapes: Shapes, sample: Shapes) -> Neighbours | None:
    alike, alike_in_sample = np.ones(len(shapes), dtype=bool), np.ones(len(sample), dtype=bool)
    for every, some in zip([*shapes.sizes, shapes.centres[2]], [*sample.sizes, sample.centres[2]], strict=True):
        if every is not None and some is not None and np.ptp(extremes(every)):
            values, counts = np.unique(some[alike_in_sample].round(2), return_counts=True)
            common = values[counts.argmax()]
            alike &= (every > common - 0.011) & (every < common + 0.011)
            alike_in_sample &= np.abs(some - common) < 0.011
    return neighbours(shapes.centres[0][alike], shapes.centres[1][alike]) if alike.any() else None


def _azimuths(near: Neighbours | None, is_sized: bool) -> Iterator[float]:
    """Unturned first, unless that could fit by chance: a grid at 45 degrees also lies on a finer, unturned one."""
    seen = near.azimuth if near else 0.0
    yield from dict.fromkeys([0.0, seen] if is_sized or abs(seen) < 1 else [seen, 0.0])
    if is_sized and seen:
        yield seen + 90 if seen < 0 else seen - 90


def _fit_axes(
    sample: Shapes,
    size: Sequence[float | None],
    corner: Sequence[float] | None,
    azimuth: float,
    near: Neighbours | None,
) -> Lattice:
    blur = 0.1 * near.distance if near else 0.01
    stated = Shapes([np.array([value]) for value in corner], []).along(azimuth) if corner else None
    sizes, starts = [], []
    for axis, (values, own) in enumerate(zip(sample.along(azimuth), sample.sizes, strict=True)):
        step = size[axis] or _spacing(values, blur if axis < 2 else min(blur, 0.1))
        if step is None:
            raise UnknownSize(axis)
        sizes.append(step)
        starts.append(float(stated[axis][0]) if stated else _start(values, own, step))
    return Lattice(tuple(sizes), tuple(starts), azimuth)


def _start(values: Floats, own: Floats | None, size: float) -> float:
    """The lower edge, of one of the largest blocks or the lowest, that lets the most blocks fit."""
    edges = values - (size if own is None else own) / 2
    some = np.random.default_rng(0).permutation(len(values))[:2000]
    own_of_some = None if own is None else own[some]
    largest = some if own_of_some is None else some[np.argsort(-own_of_some, kind="stable")]
    start = max(
        [*edges[largest[:12]], edges.min()], key=lambda edge: _place(values[some], own_of_some, size, edge)[1].sum()
    )
    # Settle on the middle of the rounding errors, and step down to the model's own edge.
    errors = (edges - start + size / 2) % size - size / 2
    start += np.median(errors[np.abs(errors) <= TOLERANCE * size])
    return round(float(start + np.floor((values.min() - start) / size) * size), 6)


def _spacing(values: Floats, blur: float) -> float | None:
    """The commonest gap between layers of blocks, or failing that a smaller one that they all keep to."""
    ordered = np.sort(values)
    firsts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > blur)
    counts = np.diff(firsts, append=len(ordered))
    layers = ordered[firsts + counts // 2]
    is_full = counts >= 0.02 * counts.max()
    layers, counts = layers[is_full], counts[is_full]
    if len(layers) < 2:
        return None
    gaps, weights = np.diff(layers), np.minimum(counts[1:], counts[:-1])
    kinds, kind_of_gap = np.unique(np.round(gaps / blur), return_inverse=True)
    commonest = kinds[np.bincount(kind_of_gap, weights).argmax()] * blur
    steps = [_refined(layers, float(gaps[np.abs(gaps - guess).argmin()])) for guess in (commonest, gaps.min())]
    strays = [(~_place(values, None, step, _start(values, None, step))[1]).sum() for step in steps]
    commonest_fits, smallest_fits = (count <= strays_allowed(len(values)) for count in strays)
    return steps[1] if smallest_fits and not commonest_fits else steps[0]


def _refined(layers: Floats, step: float) -> float:
    """The step over the whole model, in the fewest decimals that the coordinates bear out."""
    gaps = np.diff(layers)
    is_single = np.abs(gaps / step - 1) < TOLERANCE
    step = float(gaps[is_single].mean())
    blur = 3 * float(np.ptp(gaps[is_single])) / is_single.sum()
    for digits in range(7):
        if abs(round(step, digits) - step) <= max(blur, step * (1e-4 if digits < 2 else 1e-9)):
            return round(step, digits) or step
    return step
