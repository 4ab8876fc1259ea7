"""Writes small OMF files of either version, by their specifications."""

import gzip
import io
import json
import uuid
import zipfile
import zlib

import numpy as np
import pyarrow as pa
import pyarrow.parquet

LEVEL = np.eye(3).tolist()


def omf_1(models, widths, origin=(0, 0, 0), axes=LEVEL, units=""):
    """`models` maps each name to its attributes: numbers, text, or (indices, {legend: values})."""
    index, body = {}, bytearray(60)

    def add(kind, **fields):
        index[key := str(uuid.UUID(int=len(index) + 1))] = {"__class__": kind, **fields}
        return key

    def array(values):
        values = np.asarray(values)
        if values.dtype.kind == "U":
            return add("StringArray", array=values.tolist())
        packed = zlib.compress(values.tobytes())
        body.extend(packed)
        place = {"start": len(body) - len(packed), "length": len(packed), "dtype": values.dtype.str}
        return add("ScalarArray", array=place)

    def attribute(name, values):
        if isinstance(values, tuple):
            legends = [add("Legend", name=title, values=array(each)) for title, each in values[1].items()]
            return add("MappedData", name=name, location="cells", array=array(values[0]), legends=legends)
        kind = "StringData" if isinstance(values[0], str) else "ScalarData"
        return add(kind, name=name, location="cells", array=array(values))

    grid = {f"axis_{axis}": along for axis, along in zip("uvw", axes, strict=True)}
    grid |= {f"tensor_{axis}": list(along) for axis, along in zip("uvw", widths, strict=True)}
    geometry = add("VolumeGridGeometry", origin=list(origin), **grid)
    elements = [
        add("VolumeElement", name=name, geometry=geometry, data=[attribute(*each) for each in attributes.items()])
        for name, attributes in models.items()
    ]
    project = add("Project", elements=elements, origin=[100, 200, 300], units=units)
    header = b"\x84\x83\x82\x81" + b"OMF-v0.9.0".ljust(32, b"\0") + uuid.UUID(project).bytes
    body[:60] = header + len(body).to_bytes(8, "little")
    return bytes(body) + json.dumps(index).encode()


class Omf2:
    def __init__(self):
        self.members = {}

    def array(self, **columns):
        table, file = pa.table(columns), io.BytesIO()
        pyarrow.parquet.write_table(table, file)
        self.members[name := f"{len(self.members) + 1}.parquet"] = file.getvalue()
        return {"filename": name, "item_count": table.num_rows}

    def number(self, name, values, location="Primitives", **more):
        data = {"type": "Number", "values": self.array(number=values)}
        return {"name": name, "location": location, "data": data, **more}

    def category(self, name, indices, names, attributes=()):
        arrays = {"values": self.array(index=pa.array(indices, pa.uint32())), "names": self.array(name=names)}
        data = {"type": "Category", "attributes": list(attributes), **arrays}
        return {"name": name, "location": "Primitives", "data": data}

    def saved(self, attributes, size=(10, 10, 5), count=(3, 2, 2), units="", **geometry):
        grid = {"type": "Regular", "size": list(size), "count": list(count)}
        geometry = {"type": "BlockModel", "orient": {"origin": [0, 0, 0]}, "grid": grid} | geometry
        elements = [
            {"name": "Holes", "geometry": {"type": "LineSet"}},
            {"name": "Model", "attributes": attributes, "geometry": geometry},
        ]
        index = gzip.compress(json.dumps({"units": units, "elements": elements}).encode())
        return zipped(self.members | {"index.json.gz": index})


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", compression) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()
