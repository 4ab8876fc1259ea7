"""Finds how a block model's grid is turned, from the directions between neighbouring blocks."""

import math
from dataclasses import dataclass

import numpy as np

from pitplan.files.packing import Floats
from pitplan.grid import turned

_PROBES = 60
_PATCH = 2000


@dataclass(frozen=True)
class Neighbours:
    # Of the grid's y axis, from -45 to 45 degrees.
    azimuth: float
    distance: float


def neighbours(x: Floats, y: Floats) -> Neighbours | None:
    """From blocks of one size on one bench. None if they are all in one place."""
    rng = np.random.default_rng(0)
    patch = len(x)
    if len(x) > 2 * _PATCH:  # a patch in the middle for neighbours, and a scatter for long lines
        patch = _PATCH
        middle = np.argpartition((x - np.median(x)) ** 2 + (y - np.median(y)) ** 2, patch)[:patch]
        chosen = np.concatenate([middle, rng.integers(len(x), size=_PATCH)])
        x, y = x[chosen], y[chosen]
    probes = rng.permutation(patch)[:_PROBES]
    east, north = x - x[probes, None], y - y[probes, None]
    squares = east**2 + north**2
    squares[squares < 1e-12] = np.inf
    nearest = np.arange(len(probes)), squares.argmin(axis=1)
    distances = np.sqrt(squares[nearest])
    if not np.isfinite(distances).all():
        return None
    distance = float(np.quantile(distances, 0.25, method="lower"))
    azimuth = _commonest_direction(np.degrees(np.arctan2(east[nearest], north[nearest])))
    if abs(azimuth) > 1e-9:
        for reach in (4, 16, 64, 256, 1024):
            azimuth += _drift(*turned(east, north, azimuth), distance, reach)
    tidy = round(azimuth, 1)
    return Neighbours((tidy if abs(tidy - azimuth) < 1e-3 else round(azimuth, 6)) + 0.0, distance)


def _folded(degrees: Floats) -> Floats:
    return (degrees + 45) % 90 - 45


def _commonest_direction(degrees: Floats) -> float:
    apart = _folded(degrees - degrees[:, None])
    is_close = np.abs(apart) < 3
    best = is_close.sum(axis=1).argmax()
    return float(_folded(degrees[best] + np.median(apart[best][is_close[best]])))


def _drift(across: Floats, along: Floats, distance: float, reach: int) -> float:
    """The angle left between the axes and the grid's rows and columns, over lines up to `reach` blocks long."""
    in_column = (np.abs(across) < 0.2 * distance) & (np.abs(along) < reach * distance)
    in_row = (np.abs(along) < 0.2 * distance) & (np.abs(across) < reach * distance)
    lean = across[in_column] @ along[in_column] - across[in_row] @ along[in_row]
    length = along[in_column] @ along[in_column] + across[in_row] @ across[in_row]
    return math.degrees(lean / length) if length else 0.0
