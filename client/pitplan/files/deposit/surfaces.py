"""Topography and as-mined surfaces, and the share of each block that lies beneath them."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pitplan.files import keys, limits
from pitplan.files.contents import read_bytes
from pitplan.files.deposit.columns import Columns, open_columns, without_nulls
from pitplan.files.deposit.grid import Grid
from pitplan.files.deposit.outlines import drawing_of
from pitplan.files.deposit.positions import coordinates, length_unit
from pitplan.files.deposit.roles import BLOCK_ROLES, spellings
from pitplan.files.drawings.drawing import Drawing, Layer, extent, position
from pitplan.files.drawings.elevations import Places, triangulated
from pitplan.files.drawings.opening import head_of
from pitplan.files.kinds import DrawingFile
from pitplan.files.packing import Floats, Ints, Mask
from pitplan.files.units import LENGTH
from pitplan.grid import turned
from pitplan.problems import CaseError, Problem, counted, listed
from pitplan.problems.extras import require_geometry

# A block's plan is sampled at up to 4 x 4 places, and at fewer where that would make more than this in all.
_MOST_ACROSS, _MOST_SAMPLES = 4, 4_000_000
# Less of a block than this is rounding, not rock.
_SLIVER = 1e-3
# Two layers are different surfaces if they are a tenth of a bench apart at this share of the places that both cover.
_APART, _OFTEN = 0.1, 0.001
# A point at 0 is taken to lack its elevation if no other is within this of it.
_FAR_FROM_ZERO = 50
# Overburden is lighter than rock, but seldom by this much.
_LIGHT = 0.65
_GONE = {"topography": "above the topography", "as_mined": "mined out"}
# With a decimal point, or else a decimal comma.
_THREE_NUMBERS = re.compile(r"[-+.\d]+([,;\s]+[-+.\d]+){2}[,;\s]*|[-+,\d]+([;\s]+[-+,\d]+){2}[;\s]*")


class Surfaces(NamedTuple):
    """The files that the case's keys of these names lead to."""

    topography: list[DrawingFile]
    as_mined: list[DrawingFile]


class Ground:
    """The blocks as surfaces see them. Blocks with the same footprint in plan share its samples."""

    def __init__(self, columns: Columns, grid: Grid, sizes: Sequence[Floats | None]) -> None:
        self.columns = columns
        self.grid = grid
        self._own_sizes = sizes

    def share_below(self, key: str, sources: Sequence[DrawingFile], is_solid: Mask) -> Floats:
        """Of each block, under the lowest of the surfaces that `deposit.<key>` names. Where there is none, all."""
        elevations = np.fmin.reduce([self._elevations(key, source) for source in sources])
        footprint = self._footprints[1]
        if key == "topography" and (bare := np.isnan(elevations).all(axis=1)[footprint] & is_solid).any():
            cause = f"The topography does not reach over {counted(bare.sum(), 'block')}, which stay whole"
            self.columns.table.warn(bare, None, "surface_too_small", cause, "Extend it past the model's edges")
        # Where a surface's edge crosses a block, the rest of the block takes the topography's mean and is not mined.
        known = np.isfinite(elevations).sum(axis=1, keepdims=True)
        mean = np.where(known, np.nansum(elevations, axis=1, keepdims=True) / np.maximum(known, 1), np.inf)
        elevations = np.where(np.isnan(elevations), mean if key == "topography" else np.inf, elevations)
        height = self._sizes[2]
        bottom = self.grid.centres[2] - height / 2
        share = (elevations.min(axis=1)[footprint] >= bottom + height).astype(np.float64)
        crossed = np.flatnonzero((share == 0) & (elevations.max(axis=1)[footprint] > bottom))
        for sample in elevations.T:
            part = (sample[footprint[crossed]] - bottom[crossed]) / height[crossed]
            share[crossed] += part.clip(0, 1) / elevations.shape[1]
        return np.where(share < _SLIVER, 0.0, np.where(share > 1 - _SLIVER, 1.0, share))

    def report(
        self, key: str, sources: Sequence[DrawingFile], rock: Floats, unit: str, volume: Floats, kept: Floats
    ) -> None:
        """Say how much a surface takes away. `rock` is each block's, in `unit`, and fills `volume`."""
        file, warnings = ", ".join(source.name for source in sources), self.columns.log.warnings
        is_cut = (rock > 0) & (kept < 1)
        if not is_cut.any():
            cause, remedy = (
                f"deposit.{key} is above all the rock",
                "Check its elevations, unless the model is cut already",
            )
            warnings.append(Problem("unused_setting", cause, remedy, file))
            return
        is_part = is_cut & (kept > 0)
        blocks = f"{counted((is_cut & ~is_part).sum(), 'whole block')} and part of {is_part.sum():,}"
        cause = f"Left out as {_GONE[key]}: {blocks}, {rock @ (1 - kept):,.0f} {unit} of {rock.sum():,.0f}"
        warnings.append(Problem(f"{key}_surface_applied", cause, file=file))
        if is_part.any() and (is_whole := (rock > 0) & ~is_cut).any():
            usual, own = (rock[rows].sum() / max(volume[rows].sum(), 1e-9) for rows in (is_whole, is_part))
            if own < _LIGHT * usual:
                cause = f"The blocks that it passes through were only {own / usual:.0%} as heavy as the rest"
                remedy = f"If their tonnes allow for it already, take out deposit.{key}, or give their fill"
                warnings.append(Problem("cut_twice", cause, remedy, file))

    @cached_property
    def _sizes(self) -> list[Floats]:
        pairs = zip(self._own_sizes, self.grid.lattice.size, strict=True)
        count = len(self.grid.cell)
        return [np.full(count, parent) if own is None else np.nan_to_num(own, nan=parent) for own, parent in pairs]

    @cached_property
    def _footprints(self) -> tuple[Floats, Ints]:
        """Rows of x, y, width and length along the grid's axes, and each block's row."""
        lattice = self.grid.lattice
        plan = [*turned(self.grid.centres[0], self.grid.centres[1], lattice.azimuth), *self._sizes[:2]]
        starts, steps = (*lattice.start[:2], 0, 0), np.tile(lattice.size[:2], 2) / 1024
        # Rounding undoes that of a rotated model's coordinates.
        rounded = [((values - start) / step).round() for values, start, step in zip(plan, starts, steps, strict=True)]
        code = np.zeros(len(self.grid.cell), dtype=np.int64)
        for values in rounded:
            codes, distinct = pd.factorize(values)
            code = pd.factorize(code * len(distinct) + codes)[0]
        example = np.zeros(code.max() + 1, dtype=np.int64)
        example[code] = np.arange(len(code))
        return np.column_stack([values[example] for values in rounded]) * steps + starts, code

    @cached_property
    def _places(self) -> Places:
        x, y, width, length = self._footprints[0].T[:, :, None]
        across = int(np.clip(np.sqrt(_MOST_SAMPLES / len(x)), 1, _MOST_ACROSS))
        offsets = (np.arange(across) + 0.5) / across - 0.5
        return Places((x + width * np.tile(offsets, across)).ravel(), (y + length * offsets.repeat(across)).ravel())

    def _elevations(self, key: str, source: DrawingFile) -> Floats:
        """A row for each footprint, and a column for each of its samples."""
        meshes = self._meshes(key, source)
        found, names = self._sampled(next(iter(meshes.values())), key), list(meshes)
        for name in names[1:]:
            more = self._sampled(meshes[name], key)
            gaps = np.abs(more - found)[np.isfinite(more + found)]
            if not source.layers and (gaps > _APART * self.grid.lattice.size[2]).sum() > _OFTEN * len(gaps):
                raise _several_surfaces(source, key, names)
            found = np.fmax(found, more) if key == "topography" else np.fmin(found, more)
        x, y, z = self.grid.centres
        if np.isnan(found).all():
            corners = np.concatenate(list(meshes.values())).reshape(-1, 3)
            cause = f"The surface is over no block. It spans {extent(*corners.T[:2])}; the blocks span {extent(x, y)}"
            remedy = "Export it in the block model's coordinates and unit, with x the easting"
            raise CaseError([Problem("surface_elsewhere", cause, remedy, source.name)])
        if np.nanmax(found) < z.min() - self.grid.lattice.size[2] / 2 * (1 + 2 * _APART):
            cause = f"The surface rises to {np.nanmax(found):,.6g}, and the lowest block is at {z.min():,.6g}"
            remedy = "Export it in three dimensions, with the block model's datum and unit"
            raise CaseError([Problem("surface_elsewhere", cause, remedy, source.name)])
        return found.reshape(len(self._footprints[0]), -1)

    def _sampled(self, triangles: Floats, key: str) -> Floats:
        x, y = turned(triangles[:, :, 0], triangles[:, :, 1], self.grid.lattice.azimuth)
        return self._places.elevations(np.stack([x, y, triangles[:, :, 2]], axis=2), lowest=key != "topography")

    def _meshes(self, key: str, source: DrawingFile) -> dict[str, Floats]:
        """Triangles by layer. Lines and points count only in a file that has no faces."""
        log = self.columns.log
        if (drawing := drawing_of(source, self.grid.length_unit, log)) is None:
            return {"": self._triangulated(self._points(key, source), [], source)}
        layers = drawing.chosen(source.layers, log.warnings)
        if meshes := {layer.name: np.concatenate(layer.meshes) for layer in layers if layer.meshes}:
            return meshes
        lines = _lines(drawing, layers, source, key)
        return {"": self._triangulated(np.concatenate(lines), lines, source)}

    def _triangulated(self, points: Floats, lines: list[Floats], source: DrawingFile) -> Floats:
        if len(points) > limits.SURFACE_POINTS:
            raise Drawing(source.name).past_limit(f"{limits.SURFACE_POINTS:,} points in a surface")
        _check_elevations(points, source)
        require_geometry("shapely", "Making a surface from points", source.name)
        spacing = min(self.grid.lattice.size[:2]) / _MOST_ACROSS
        if not len(triangles := triangulated(points, lines, spacing, limits.SURFACE_POINTS // 4)):
            cause = "Makes no surface: it needs faces, or three points that are not in line"
            raise CaseError([Problem("no_surface", cause, "Export it again", source.name)])
        return triangles

    def _points(self, key: str, source: DrawingFile) -> Floats:
        log, form = self.columns.log, self.columns.settings.surface_format
        if form.names is None and _starts_with_three_numbers(source):
            form = form.model_copy(update={"names": ["x", "y", "z"]})
        settings = keys.Deposit(surface_format=form, null_values=self.columns.settings.null_values)
        known = spellings({axis: BLOCK_ROLES[axis] for axis in "xyz"})
        columns = open_columns(source.file, key, known, settings, log)
        if absent := [axis for axis in "xyz" if axis not in columns]:
            raise CaseError(columns.missing(axis, "", "Give each point a row of x, y and z") for axis in absent)
        points = np.column_stack([coordinates(columns, axis) for axis in "xyz"])
        # Grids mark a node with no elevation by a code such as -9999. A mine may well be at -99.
        is_coded = np.isnan(without_nulls(points[:, 2], [])) & (points[:, 2] < self.grid.centres[2].min() - 100)
        is_known = ~np.isnan(points).any(axis=1) & ~is_coded
        cause = f"Left out for lacking a coordinate: {counted((~is_known).sum(), 'point')}"
        columns.table.warn(~is_known, None, "no_position", cause)
        is_marked = any(columns.unit(axis, "length", LENGTH) for axis in "xyz")
        return np.asarray(points[is_known] * (LENGTH[length_unit(columns)] / self.grid.metres if is_marked else 1))


def _lines(drawing: Drawing, layers: list[Layer], source: DrawingFile, key: str) -> list[Floats]:
    """A DXF layer may as well hold a border or a road as contours. A surface's strings often have many numbers."""
    drawn = [layer for layer in layers if layer.lines]
    if not drawn:
        raise drawing.refuse(
            "no_surface", "The drawing shows no faces, lines or points", "Export the surface as 3D faces"
        )
    if len(drawn) > 1 and not source.layers and drawing.noun == "layer":
        raise _several_surfaces(source, key, [layer.name for layer in drawn])
    return [line for layer in drawn for line in layer.lines]


def _check_elevations(points: Floats, source: DrawingFile) -> None:
    """A line drawn in two dimensions lies at 0, and would sink a shaft through the model."""
    is_flat = points[:, 2] == 0
    others = np.abs(points[~is_flat, 2])
    if is_flat.any() and len(others) and others.min() > max(np.ptp(others), _FAR_FROM_ZERO):
        cause = f"The point at {position(points[is_flat][0])} has elevation 0, far from the rest of the surface"
        remedy = "Give each point and line its elevation, or take out those that have none"
        raise CaseError([Problem("no_elevation", cause, remedy, source.name)])


def _several_surfaces(source: DrawingFile, key: str, layers: list[str]) -> CaseError:
    remedy = f'Name those of the surface, as in {key} = {{ file = ..., layer = "{layers[0][:60]}" }}'
    cause = f"More than one layer could be the surface: {listed(layers)}"
    return CaseError([Problem("ambiguous_layer", cause, remedy, source.name)])


def _starts_with_three_numbers(source: DrawingFile) -> bool:
    """An .xyz file has no row of names."""
    if not isinstance(source.file, Path):
        return False
    lines = head_of(read_bytes(source.file, limits.DRAWING_BYTES)).strip().split("\n")
    return bool(_THREE_NUMBERS.fullmatch(lines[0]))
