"""OMF 2: a zip archive of a gzipped JSON index, and a Parquet file for each array."""

import gzip
import math
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from pitplan.files import limits
from pitplan.files.tables.frames import check_bytes, parquet_columns
from pitplan.files.tables.omf import model
from pitplan.files.tables.omf.model import Attribute, Blocks, Geometry
from pitplan.files.tables.table import Request, Table, chosen_part

_LEVEL_AXES = {"u": [1, 0, 0], "v": [0, 1, 0], "w": [0, 0, 1]}


@dataclass(frozen=True)
class _Arrays:
    archive: zipfile.ZipFile
    file: str

    def table(self, array: Any) -> pa.Table:
        check_bytes(self.archive.getinfo(array["filename"]).file_size, self.file)
        return parquet_columns(self.archive.read(array["filename"]), self.file)

    def column(self, array: Any) -> pa.ChunkedArray:
        return self.table(array).column(0)


def read_omf_2(archive: zipfile.ZipFile, request: Request) -> Table:
    arrays = _Arrays(archive, request.file)
    with model.reporting_damage(request):
        with archive.open("index.json.gz") as member, gzip.open(member) as index:
            project = model.read_index(index.read(limits.OMF_INDEX_BYTES + 1), request.file)
        elements = list(_block_models(project.get("elements", [])))
        element = elements[chosen_part([each["name"] for each in elements], "block model", request)]
        entries = [each for each in element.get("attributes", []) if each["location"] != "Vertices"]
        geometry = _geometry(element["geometry"], project, arrays)
        sub_blocks = element["geometry"].get("subblocks")
        count = sub_blocks["subblocks"]["item_count"] if sub_blocks else math.prod(geometry.shape)
        width = sum(1 + len(each["data"].get("attributes", [])) for each in entries)
        model.check_model_size(count, width, request.file)
        if sub_blocks:
            blocks = _sub_blocks(sub_blocks, arrays)
        else:
            blocks = Blocks(np.unravel_index(np.arange(count), geometry.shape, order="F"))
        attributes = _by_block(entries, geometry, blocks, arrays)
        table = model.model_table(geometry, blocks, attributes, project.get("units", ""), request)
    table.form |= {"format": "OMF 2", "part": element["name"]}
    return table


def _block_models(elements: list[Any]) -> Iterator[Any]:
    for element in elements:
        if element["geometry"]["type"] == "BlockModel":
            yield element
        elif element["geometry"]["type"] == "Composite":
            yield from _block_models(element["geometry"].get("elements", []))


def _geometry(geometry: Any, project: Any, arrays: _Arrays) -> Geometry:
    grid, orient = geometry["grid"], geometry["orient"]
    if grid["type"] == "Regular":
        model.check_model_size(max(grid["count"]), 0, arrays.file)
        widths = [np.full(count, size, float) for size, count in zip(grid["size"], grid["count"], strict=True)]
    else:
        widths = [arrays.column(grid[axis]).to_numpy().astype(float) for axis in "uvw"]
    return Geometry(
        origin=np.array(project.get("origin", [0, 0, 0]), float) + np.array(orient.get("origin", [0, 0, 0]), float),
        axes=np.array([orient.get(axis, level) for axis, level in _LEVEL_AXES.items()], float),
        widths=widths,
    )


def _sub_blocks(sub_blocks: Any, arrays: _Arrays) -> Blocks:
    """Regular ones count their corners in steps of a finer grid, and free-form ones from 0 to 1."""
    table = arrays.table(sub_blocks["subblocks"])
    if table.num_rows != sub_blocks["subblocks"]["item_count"]:
        raise ValueError("the sub-blocks are not as many as stated")
    steps = dict(zip("uvw", sub_blocks.get("count", [1, 1, 1]), strict=True))
    if min(steps.values()) < 1:
        raise ValueError("a parent block has no sub-blocks")
    return Blocks(
        parents=[table[f"parent_{axis}"].cast(pa.uint32()).to_numpy().astype(np.int64) for axis in steps],
        starts=[table[f"corner_min_{axis}"].to_numpy().astype(float) / steps[axis] for axis in steps],
        ends=[table[f"corner_max_{axis}"].to_numpy().astype(float) / steps[axis] for axis in steps],
    )


def _by_block(entries: list[Any], geometry: Geometry, blocks: Blocks, arrays: _Arrays) -> Iterator[Attribute]:
    """A sub-block takes its parent's value of an attribute that is given by parent."""
    is_sub_blocked = isinstance(blocks.starts[0], np.ndarray)
    for entry in entries:
        for attribute in _attributes(entry, arrays):
            if is_sub_blocked and entry["location"] == "Primitives":
                if len(attribute.values) != math.prod(geometry.shape):
                    raise ValueError(f"{attribute.name} has not one value for each parent block")
                parents = np.ravel_multi_index(tuple(blocks.parents), geometry.shape, order="F")
                yield replace(attribute, values=attribute.values.take(parents))
            else:
                yield attribute


def _attributes(entry: Any, arrays: _Arrays) -> Iterator[Attribute]:
    """Vectors, colours and textures say nothing that a plan needs."""
    data = entry["data"]
    if data["type"] in ("Number", "Text", "Boolean"):
        yield Attribute(entry["name"], arrays.column(data["values"]), entry.get("units", ""))
    elif data["type"] == "Category":
        indices = arrays.column(data["values"])
        yield Attribute(entry["name"], model.categories(indices, arrays.column(data["names"])))
        for by_category in data.get("attributes", []):
            if by_category["data"]["type"] in ("Number", "Text", "Boolean"):
                values = model.categories(indices, arrays.column(by_category["data"]["values"]))
                yield Attribute(by_category["name"], values, by_category.get("units", ""))
