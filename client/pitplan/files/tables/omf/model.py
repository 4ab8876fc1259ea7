"""A block model of either version of OMF, and the table that it becomes."""

import json
import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from pitplan.files import limits
from pitplan.files.contents import too_large
from pitplan.files.packing import Floats, Ints
from pitplan.files.tables.frames import check_bytes, check_cells, decoded_bytes, typed_table
from pitplan.files.tables.table import Request, StatedGrid, Table
from pitplan.problems import quoted

_GEOMETRY = ("x", "y", "z", "dx", "dy", "dz")


@dataclass(frozen=True)
class Geometry:
    origin: Floats
    # Three rows: the directions of the grid's own axes.
    axes: Floats
    # Along each axis, the width of each parent block.
    widths: Sequence[Floats]

    def __post_init__(self) -> None:
        if self.origin.shape != (3,) or not np.isfinite(self.origin).all():
            raise ValueError("its origin is not a point")
        if not np.allclose(self.axes @ self.axes.T, np.eye(3), atol=1e-4):
            raise ValueError("its axes are not at right angles")
        if not all(len(along) and along.ndim == 1 and ((along > 0) & (along < 1e9)).all() for along in self.widths):
            raise ValueError("a block has no size")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(along) for along in self.widths)


@dataclass(frozen=True)
class Blocks:
    """Along each axis, each block's parent, and where it starts and ends in that parent, from 0 to 1."""

    parents: Sequence[Ints]
    starts: Sequence[Floats | float] = (0.0, 0.0, 0.0)
    ends: Sequence[Floats | float] = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Attribute:
    name: str
    values: pa.ChunkedArray
    unit: str = ""


@contextmanager
def reporting_damage(request: Request) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"Is a damaged OMF file: {quoted(error)}"
        raise request.refuse("damaged_file", cause, "Export it again") from None
    except (zlib.error, pa.ArrowException) as error:
        cause = f"Is an OMF file with a damaged array: {quoted(error)}"
        raise request.refuse("damaged_file", cause, "Export it again") from None


def read_index(text: bytes, file: str) -> Any:
    if len(text) > limits.OMF_INDEX_BYTES:
        raise too_large(file, f"{limits.OMF_INDEX_BYTES // 2**20:,} MiB for an OMF file's index")
    return json.loads(text)


def check_model_size(blocks: int, attributes: int, file: str) -> None:
    check_cells(blocks, attributes + len(_GEOMETRY), file)


def categories(indices: pa.ChunkedArray, values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Each block's value, from its index into a legend. It stays encoded until its full size is known."""
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    encoded = pa.DictionaryArray.from_arrays(indices.cast(pa.int64()).combine_chunks(), values.combine_chunks())
    return pa.chunked_array([encoded])


def model_table(
    geometry: Geometry, blocks: Blocks, attributes: Iterable[Attribute], length_unit: str, request: Request
) -> Table:
    """A row for each block: its centre in the project's coordinates, its size, and its attributes."""
    count = len(blocks.parents[0])
    columns = [Attribute(name, pa.chunked_array([values]), length_unit) for name, values in _places(geometry, blocks)]
    size = 0
    for attribute in attributes:
        if len(attribute.values) != count:
            raise ValueError(f"{attribute.name} has {len(attribute.values)} values for {count} blocks")
        size += attribute.values.nbytes + decoded_bytes(attribute.values)
        check_bytes(size, request.file)
        if attribute.name.strip().lower() not in _GEOMETRY:
            columns.append(attribute)
    table = typed_table([each.name for each in columns], [each.values for each in columns], count, "OMF", request)
    table.units = {place: str(each.unit) for place, each in enumerate(columns) if each.unit}
    table.grid = _stated_grid(geometry)
    return table


def _places(geometry: Geometry, blocks: Blocks) -> Iterable[tuple[str, Floats]]:
    middles, sizes = [], []
    for widths, parent, start, end in zip(geometry.widths, blocks.parents, blocks.starts, blocks.ends, strict=True):
        edges = np.cumsum(widths) - widths
        middles.append(edges[parent] + widths[parent] * (start + end) / 2)
        sizes.append(widths[parent] * (end - start))
    centres = (geometry.origin + np.column_stack(middles) @ geometry.axes).round(8)
    return zip(_GEOMETRY, [*np.ascontiguousarray(centres.T), *sizes], strict=True)


def _stated_grid(geometry: Geometry) -> StatedGrid:
    east, north, _ = geometry.axes[1]
    azimuth = round(math.degrees(math.atan2(east, north)), 8) + 0.0
    across, along, up = np.abs(geometry.axes[2])
    dip = round(math.degrees(math.atan2(math.hypot(across, along), up)), 3)
    if not all(np.allclose(widths, widths[0]) for widths in geometry.widths):
        return StatedGrid(azimuth=azimuth, dip=dip)
    size = tuple(float(widths[0]) for widths in geometry.widths)
    return StatedGrid(None, size, tuple(geometry.origin.tolist()), azimuth, dip)
