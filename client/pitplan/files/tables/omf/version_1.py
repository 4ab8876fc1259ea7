"""OMF 1: a header, arrays compressed with zlib, and then a JSON index of objects by their ids."""

import math
import uuid
import zlib
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from pitplan.files.packing import Floats
from pitplan.files.tables.omf import model
from pitplan.files.tables.omf.model import Attribute, Blocks, Geometry
from pitplan.files.tables.table import Request, Table, chosen_part
from pitplan.grid import OMF_ORDER_NOTE

_PROJECT_ID, _INDEX_START = slice(36, 52), slice(52, 60)
# How much rougher one order of the values must be than the other to be ruled out.
_CLEARLY_ROUGHER = 1.15
_MOST_CELLS_COMPARED = 200_000


def read_omf_1(data: bytes, request: Request) -> Table:
    with model.reporting_damage(request):
        index = model.read_index(data[int.from_bytes(data[_INDEX_START], "little") :], request.file)
        project = index[str(uuid.UUID(bytes=data[_PROJECT_ID]))]
        volumes = [index[key] for key in project["elements"] if index[key]["__class__"] == "VolumeElement"]
        volume = volumes[chosen_part([each["name"] for each in volumes], "block model", request)]
        geometry = _geometry(index[volume["geometry"]], project)
        count = math.prod(geometry.shape)
        on_cells = [index[key] for key in volume.get("data", []) if index[key]["location"] == "cells"]
        model.check_model_size(count, sum(len(each.get("legends", [])) or 1 for each in on_cells), request.file)
        attributes = [attribute for each in on_cells for attribute in _attributes(each, index, data, count)]
        stated = "z" if volume.get("description") == OMF_ORDER_NOTE else None
        fastest = request.format.fastest_axis or stated or _fastest_axis(attributes, geometry.shape, request)
        blocks = Blocks(np.unravel_index(np.arange(count), geometry.shape, order=_order(fastest)))
        table = model.model_table(geometry, blocks, attributes, project.get("units", ""), request)
    table.form |= {"format": "OMF 1", "part": volume["name"], "fastest_axis": fastest}
    return table


def _geometry(grid: Any, project: Any) -> Geometry:
    return Geometry(
        origin=np.array(project.get("origin", [0, 0, 0]), float) + np.array(grid.get("origin", [0, 0, 0]), float),
        axes=np.array([grid[f"axis_{axis}"] for axis in "uvw"], float),
        widths=[np.array(grid[f"tensor_{axis}"], float) for axis in "uvw"],
    )


def _attributes(entry: Any, index: Any, data: bytes, count: int) -> Iterator[Attribute]:
    """Vectors, colours and dates say nothing that a plan needs."""
    name, kind = entry["name"], entry["__class__"]
    if kind in ("ScalarData", "StringData"):
        yield Attribute(name, _array(index[entry["array"]], data, count))
    elif kind == "MappedData":
        codes = _array(index[entry["array"]], data, count).to_numpy()
        indices = pa.chunked_array([pa.array(codes, mask=~(codes >= 0))])
        legends = [index[key] for key in entry.get("legends", [])]
        legends = [each for each in legends if index[each["values"]]["__class__"] in ("StringArray", "ScalarArray")]
        # The first legend of names is the attribute's own. The rest, such as a density for each rock, keep their names.
        own = next((each for each in legends if index[each["values"]]["__class__"] == "StringArray"), None)
        if own is None:
            yield Attribute(name, indices)
        for legend in legends:
            values = model.categories(indices, _array(index[legend["values"]], data, max(count, 2**16)))
            yield Attribute(name if legend is own else legend["name"], values)


def _array(entry: Any, data: bytes, most: int) -> pa.ChunkedArray:
    """No more is unpacked than `most` numbers take."""
    array = entry["array"]
    if isinstance(array, list):
        return pa.chunked_array([pa.array(array)])
    if array["dtype"] not in ("<f8", "<i8"):
        raise ValueError(f"an array is of type {array['dtype']}")
    stream = zlib.decompressobj()
    raw = stream.decompress(data[array["start"] : array["start"] + array["length"]], 8 * most + 8)
    if not stream.eof:
        raise ValueError("an array is too long, or is cut short")
    return pa.chunked_array([np.frombuffer(raw, array["dtype"])])


def _order(fastest: str) -> Literal["F", "C"]:
    return "F" if fastest == "x" else "C"


def _fastest_axis(attributes: list[Attribute], shape: tuple[int, ...], request: Request) -> str:
    """Programs differ, and the file does not say. In the right order, neighbouring blocks are more alike."""
    roughness = {"x": 0.0, "z": 0.0}
    for attribute in attributes:
        values = _as_ranks(attribute.values)
        if len(values) == math.prod(shape):
            for axis in roughness:
                roughness[axis] += _roughness(values.reshape(shape, order=_order(axis)))
    if roughness["z"] > _CLEARLY_ROUGHER * roughness["x"]:
        return "x"
    order_matters = any(roughness.values()) and sorted(shape)[1] > 1
    if order_matters and roughness["x"] <= _CLEARLY_ROUGHER * roughness["z"]:
        cause = (
            "The values may run along x or along z first, and do not show which. They were read along z. "
            f'Check a known block, and set {request.setting}.fastest_axis to "x" or "z"'
        )
        request.warn("assumed_order", cause)
    return "z"


def _as_ranks(column: pa.ChunkedArray) -> Floats:
    """From 0 to 1, so that each attribute counts alike, whatever its unit and its codes for no value."""
    cells = column.combine_chunks()
    if pa.types.is_string(cells.type):
        cells = cells.dictionary_encode()
    cells = cells.indices if pa.types.is_dictionary(cells.type) else cells
    values = np.nan_to_num(cells.to_numpy(zero_copy_only=False).astype(np.float64), nan=-np.inf)
    sample = np.sort(values[:: max(len(values) // _MOST_CELLS_COMPARED, 1)])
    return np.asarray(np.searchsorted(sample, values) / max(len(sample), 1))


def _roughness(cube: Floats) -> float:
    return sum(float(np.abs(np.diff(cube, axis=axis)).mean()) for axis in range(3) if cube.shape[axis] > 1)
