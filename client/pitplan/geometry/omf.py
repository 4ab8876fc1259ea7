"""Writes OMF 1, the version that most mine packages import: a header, compressed arrays, then a JSON index.

The format's own library has had no release since 2019, and the format is no more than this.
"""

import json
import math
import uuid
import zlib
from datetime import UTC, datetime
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from pitplan.geometry.excavation import Cells, Floats, Ints
from pitplan.grid import OMF_ORDER_NOTE

_MARK = b"\x84\x83\x82\x81" + b"OMF-v0.9.0".ljust(32, b"\0")
_HEADER_BYTES = 60
_GREY = [125, 137, 149]


class OmfWriter:
    """Add elements, then `finish`. A column of numbers becomes a scalar, and one of text a category."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._index: dict[str, dict[str, Any]] = {}
        self._elements: list[str] = []
        self._now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        file.write(bytes(_HEADER_BYTES))

    def add_block_model(self, name: str, cells: Cells, numbers: Ints, values: pd.DataFrame) -> None:
        """`numbers` is the cell of each row of `values`, counted with z fastest. Other cells have no values."""
        lattice = cells.lattice
        cos, sin = math.cos(math.radians(lattice.azimuth)), math.sin(math.radians(lattice.azimuth))
        widths = zip("uvw", lattice.size, cells.shape, strict=True)
        geometry = self._add(
            "VolumeGridGeometry",
            origin=list(lattice.corner),
            axis_u=[cos, -sin, 0.0],
            axis_v=[sin, cos, 0.0],
            axis_w=[0.0, 0.0, 1.0],
            **{f"tensor_{axis}": [size] * count for axis, size, count in widths},
        )
        data = [self._data(column, "cells", numbers, math.prod(cells.shape)) for _, column in values.items()]
        self._add_element("VolumeElement", "volume", name, OMF_ORDER_NOTE, geometry, data)

    def add_points(self, name: str, points: Floats, values: pd.DataFrame) -> None:
        vertices = self._add("Vector3Array", array=self._packed(points))
        geometry = self._add("PointSetGeometry", origin=[0.0, 0.0, 0.0], vertices=vertices)
        data = [self._data(column, "vertices", np.arange(len(points)), len(points)) for _, column in values.items()]
        self._add_element("PointSetElement", "point", name, "", geometry, data)

    def finish(self, name: str, length_unit: str) -> None:
        about = {"description": "", "author": "", "revision": "", "origin": [0.0, 0.0, 0.0]}
        project = self._add("Project", name=name, units=length_unit, elements=self._elements, **about)
        start = self._file.tell()
        self._file.write(json.dumps(self._index).encode())
        self._file.seek(0)
        self._file.write(_MARK + uuid.UUID(project).bytes + start.to_bytes(8, "little"))

    def _add_element(self, kind: str, subtype: str, name: str, about: str, geometry: str, data: list[str]) -> None:
        element = self._add(
            kind, name=name, description=about, subtype=subtype, color=_GREY, geometry=geometry, data=data
        )
        self._elements.append(element)

    def _data(self, column: pd.Series, location: str, places: Ints, count: int) -> str:
        about = {"name": str(column.name), "description": "", "location": location}
        if pd.api.types.is_numeric_dtype(column):
            numbers = np.full(count, np.nan)
            numbers[places] = column.to_numpy(np.float64, na_value=np.nan)
            return self._add("ScalarData", array=self._add("ScalarArray", array=self._packed(numbers)), **about)
        codes = np.full(count, -1, dtype=np.int64)
        codes[places], names = pd.factorize(column.where(column != ""), sort=True)
        values = self._add("StringArray", array=names.tolist())
        legend = self._add("Legend", name=about["name"], description="", values=values)
        array = self._add("ScalarArray", array=self._packed(codes))
        return self._add("MappedData", array=array, legends=[legend], **about)

    def _packed(self, array: Floats | Ints) -> dict[str, Any]:
        dtype = "<f8" if array.dtype.kind == "f" else "<i8"
        start = self._file.tell()
        length = self._file.write(zlib.compress(np.ascontiguousarray(array, dtype).tobytes(), level=3))
        return {"start": start, "length": length, "dtype": dtype}

    def _add(self, kind: str, **fields: Any) -> str:
        key = str(uuid.uuid4())
        self._index[key] = {"__class__": kind, "date_created": self._now, "date_modified": self._now, **fields}
        return key
