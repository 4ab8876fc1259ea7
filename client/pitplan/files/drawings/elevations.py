"""A surface's elevation over places in plan, and the surface that scattered points and lines make."""

from collections.abc import Iterator, Sequence

import numpy as np

from pitplan.files.packing import Floats, Ints

_BATCH = 1_000_000
# In the file's unit of length. A place this near to a triangle's edge is in the triangle.
_ROUNDING = 1e-6


class Places:
    """Places in plan, on lines of equal y. Those under a triangle are then one stretch of each line that it crosses."""

    def __init__(self, x: Floats, y: Floats) -> None:
        self._lines, line = np.unique(y, return_inverse=True)
        keys = line + 1j * x  # complex numbers sort by their real part first
        self._order = np.argsort(keys)
        self._keys = keys[self._order]

    def elevations(self, triangles: Floats, lowest: bool) -> Floats:
        """NaN where there is no triangle. Where there are several, as in a solid, the lowest or else the highest."""
        found = np.full(len(self._keys), np.nan)
        triangles, gradients = _with_gradients(triangles)
        first = np.searchsorted(self._lines, triangles[:, :, 1].min(axis=1) - _ROUNDING)
        last = np.searchsorted(self._lines, triangles[:, :, 1].max(axis=1) + _ROUNDING)
        for triangle, line in _ranges(first, last):
            west, east = _crossings(triangles[triangle], self._lines[line])
            start = np.searchsorted(self._keys, line + 1j * (west - _ROUNDING))
            stop = np.searchsorted(self._keys, line + 1j * (east + _ROUNDING))
            for stretch, place in _ranges(start, stop):
                corner, gradient = triangles[triangle[stretch], 0], gradients[triangle[stretch]]
                x, y = self._keys[place].imag - corner[:, 0], self._lines[line[stretch]] - corner[:, 1]
                elevation = corner[:, 2] + x * gradient[:, 0] + y * gradient[:, 1]
                (np.fmin if lowest else np.fmax).at(found, self._order[place], elevation)
        return found


def triangulated(points: Floats, lines: Sequence[Floats], spacing: float, most_points: int) -> Floats:
    """Delaunay's triangles. Lines between points gain one every `spacing`, so that triangles follow their crests."""
    import shapely

    if long_lines := [line for line in lines if len(line) > 1]:
        starts, ends = (np.concatenate([line[part] for line in long_lines]) for part in (np.s_[:-1], np.s_[1:]))
        lengths = np.hypot(*(ends - starts)[:, :2].T)
        pieces = np.ceil(lengths / max(spacing, lengths.sum() / most_points)).astype(np.int64)
        between = (
            starts[edge] + (ends - starts)[edge] * (step / pieces[edge])[:, None]
            for edge, step in _ranges(np.ones_like(pieces), pieces)
        )
        points = np.concatenate([points, *between])
    if len(points) < 3:
        return np.empty((0, 3, 3))
    if (triangles := _of_full_grid(points)) is not None:
        return triangles
    middle = points.mean(axis=0).round()  # survey coordinates are large enough to cost precision
    rings = shapely.get_coordinates(shapely.delaunay_triangles(shapely.linestrings(points - middle)), include_z=True)
    return np.asarray(rings.reshape(-1, 4, 3)[:, :3] + middle)


def _of_full_grid(points: Floats) -> Floats | None:
    """An elevation grid needs no search for its triangles. None if the points are not one."""
    (columns, column), (rows, row) = (np.unique(points[:, axis], return_inverse=True) for axis in (0, 1))
    if len(columns) * len(rows) != len(points):
        return None
    nodes = np.full((len(columns), len(rows), 3), np.nan)
    nodes[column, row] = points
    if np.isnan(nodes).any():
        return None
    squares = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2).reshape(-1, 4, 3)
    return np.concatenate([squares[:, :3], squares[:, [0, 2, 3]]])


def _with_gradients(triangles: Floats) -> tuple[Floats, Floats]:
    """The triangles that are not upright, and how each rises along x and y."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    has_area = np.abs(normals[:, 2]) > 1e-5 * np.linalg.norm(normals, axis=1)
    return triangles[has_area], -normals[has_area, :2] / normals[has_area, 2:]


def _crossings(triangles: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Where a line of constant y enters each triangle, and where it leaves."""
    x0, y0 = triangles[:, :, 0], triangles[:, :, 1]
    x1, y1 = np.roll(x0, 1, axis=1), np.roll(y0, 1, axis=1)
    level = np.clip(y, y0.min(axis=1), y0.max(axis=1))[:, None]
    is_crossed = (np.minimum(y0, y1) <= level) & (level <= np.maximum(y0, y1)) & (y0 != y1)
    x = x0 + (x1 - x0) * (level - y0) / np.where(is_crossed, y1 - y0, 1)
    return np.where(is_crossed, x, np.inf).min(axis=1), np.where(is_crossed, x, -np.inf).max(axis=1)


def _ranges(starts: Ints, stops: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Every number from each start up to its stop, with the range that it is from, a batch at a time."""
    counts = np.maximum(stops - starts, 0)
    ends = np.cumsum(counts)
    for first in range(0, int(counts.sum()), _BATCH):
        flat = np.arange(first, min(first + _BATCH, ends[-1]))
        owner = np.searchsorted(ends, flat, side="right")
        yield owner, stops[owner] - (ends[owner] - flat)
