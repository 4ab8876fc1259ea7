"""Triangles and outlines from a grid of stacks, in cells along its axes. It needs the geometry extra."""

from collections.abc import Iterator

import numpy as np
import shapely

from pitplan.geometry.excavation import Floats, Mask

# Cells by which a bench's crest and toe stand back from the edge of a block. A terrain model may have no upright face.
_LEAN = 1 / 128


def stepped_mesh(heights: Floats) -> Floats:
    """Triangles that meet edge to edge, level on each stack and steep between two. NaN is a hole.

    A corner of the grid gets a point in each stack around it, unless they are level. Two neighbouring corners of a
    step then make a thin rectangle with no other point in its circle, so Delaunay's triangles never cut across a step.
    """
    padded = np.pad(np.nan_to_num(heights, nan=-1), 1, constant_values=-1)
    around = {(-1, -1): padded[:-1, :-1], (1, -1): padded[1:, :-1], (-1, 1): padded[:-1, 1:], (1, 1): padded[1:, 1:]}
    steps_in_x = (around[-1, -1] != around[1, -1]) | (around[-1, 1] != around[1, 1])
    steps_in_y = (around[-1, -1] != around[-1, 1]) | (around[1, -1] != around[1, 1])
    i, j = np.nonzero(steps_in_x | steps_in_y)
    if not len(i):
        return np.empty((0, 3, 3))
    points = [
        np.column_stack([i + east * _LEAN * steps_in_x[i, j], j + north * _LEAN * steps_in_y[i, j], height[i, j]])
        for (east, north), height in around.items()
    ]
    mesh = shapely.delaunay_triangles(shapely.linestrings(np.unique(np.concatenate(points), axis=0)))
    triangles = shapely.get_coordinates(mesh, include_z=True).reshape(-1, 4, 3)[:, :3]
    return np.asarray(triangles[(triangles[:, :, 2] >= 0).all(axis=1)])


def outlines(is_inside: Mask) -> Iterator[Floats]:
    """The rings around some cells, as rows of corners: anticlockwise, but clockwise around a hole."""
    changes = np.diff(np.pad(is_inside, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (row, start), (_, stop) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    area = shapely.simplify(shapely.union_all(shapely.box(row, start, row + 1, stop)), 0)
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area))):
        yield shapely.get_coordinates(ring)[:-1]
