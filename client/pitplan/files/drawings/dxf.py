"""The lines, points and faces of a DXF file's model space, in world coordinates. It needs the geometry extra."""

import io
import struct
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from ezdxf import path
from ezdxf.document import Drawing as Document
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.render.mesh import MeshBuilder

from pitplan.files import limits
from pitplan.files.drawings.drawing import FARTHEST, Drawing
from pitplan.files.drawings.dxf_text import split_faces
from pitplan.files.packing import Floats
from pitplan.problems import quoted

_UNITS = {2: "ft", 6: "m", 21: "ft"}  # by $INSUNITS
_LINES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_NOTES = ("TEXT", "MTEXT", "ATTDEF", "ATTRIB", "DIMENSION", "LEADER", "MULTILEADER", "VIEWPORT", "IMAGE", "WIPEOUT")
_DEEPEST_INSERT = 16
# How far a curve's straight pieces may stray from it, as a share of its size.
_CURVE_TOLERANCE = 1e-4
_FAULTS = (DXFError, ArithmeticError, AttributeError, LookupError, StopIteration, TypeError, ValueError, struct.error)


def read_dxf(data: bytes, file: str, is_binary: bool) -> Drawing:
    drawing = Drawing(file)
    if is_binary and len(data) > limits.BINARY_DXF_BYTES:
        raise drawing.past_limit(f"{limits.BINARY_DXF_BYTES // 2**20} MiB for a binary DXF file")
    try:
        if is_binary:
            document = Document.load(binary_tags_loader(data))
        else:
            faces, rest = split_faces(data, drawing)
            for layer, corners in faces.items():
                drawing.add_mesh(decode_dxf_unicode(layer), _triangles(corners))
            document = Document.read(io.StringIO(rest))
        for count, (entity, layer) in enumerate(_drawn(document.modelspace(), "0", 0, drawing)):
            if count > limits.DRAWING_OBJECTS:
                raise drawing.past_limit(f"{limits.DRAWING_OBJECTS:,} objects, with those of inserted blocks")
            _add(drawing, entity, layer)
    except _FAULTS as error:
        raise drawing.refuse("damaged_file", f"Is a damaged DXF file: {quoted(error)}", "Export it again") from None
    drawing.length_unit = _UNITS.get(document.units) if b"$INSUNITS" in data else None
    for entry in document.layers:
        if found := drawing.layers.get(decode_dxf_unicode(entry.dxf.name).casefold()):
            found.is_hidden = entry.is_off() or entry.is_frozen()
    return drawing


def _drawn(entities: Iterable[Any], inherited: str, depth: int, drawing: Drawing) -> Iterator[tuple[Any, str]]:
    """Each entity and its layer, with blocks put where they are inserted. In a block, layer 0 means the insert's."""
    if depth > _DEEPEST_INSERT:
        raise drawing.past_limit(f"{_DEEPEST_INSERT} blocks within one another")
    for entity in entities:
        own = _layer_of(entity)
        layer = inherited if own == "0" else own
        yield entity, layer
        if entity.dxftype() != "INSERT":
            continue
        if entity.mcount > limits.DRAWING_OBJECTS:
            raise drawing.past_limit(f"{limits.DRAWING_OBJECTS:,} objects, with those of inserted blocks")
        if entity.is_xref():
            drawing.layer(layer).unread.append("XREF")
        for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
            yield insert, layer  # so that copies of an empty block count too
            yield from _drawn(insert.virtual_entities(), layer, depth + 1, drawing)


def _layer_of(entity: Any) -> str:
    """An object of a type that ezdxf does not know, such as a Civil 3D surface, keeps only its raw tags."""
    if hasattr(entity, "graphic_properties"):
        return decode_dxf_unicode(entity.graphic_properties().get("layer", "0"))
    return decode_dxf_unicode(entity.dxf.layer)


def _add(drawing: Drawing, entity: Any, layer: str) -> None:
    kind = entity.dxftype()
    if kind == "3DFACE":
        corners = [corner.xyz for corner in entity.wcs_vertices()]
        drawing.add_mesh(layer, _triangles(np.array([[*corners, corners[-1]][:4]])))
    elif kind == "MESH":
        drawing.add_mesh(layer, _mesh_triangles(MeshBuilder.from_mesh(entity)))
    elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
        drawing.add_mesh(layer, _mesh_triangles(MeshBuilder.from_polyface(entity)))
    elif kind == "POINT":
        drawing.add_line(layer, np.array([entity.dxf.location.xyz]))
    elif kind in _LINES:
        if len(line := _line(entity)):
            drawing.add_line(layer, line)
    elif kind not in (*_NOTES, "INSERT"):
        drawing.layer(layer).unread.append(kind)


def _triangles(quads: Floats) -> Floats:
    """A face of three corners repeats its last."""
    has_four = (quads[:, 3] != quads[:, 2]).any(axis=1)
    return np.concatenate([quads[:, :3], quads[has_four][:, [0, 2, 3]]])


def _mesh_triangles(mesh: MeshBuilder) -> Floats:
    triangles = [[corner.xyz for corner in face] for face in mesh.tessellation(max_vertex_count=3)]
    return np.array(triangles, dtype=np.float64).reshape(-1, 3, 3)


def _line(entity: Any) -> Floats:
    curve = path.make_path(entity)
    corners = np.array([corner.xyz for corner in curve.control_vertices()]).reshape(-1, 3)
    if not curve.has_curves or not (np.abs(corners) <= FARTHEST).all():
        return corners
    tolerance = max(_CURVE_TOLERANCE * np.ptp(corners, axis=0).max(), 1e-4)
    return np.array([corner.xyz for corner in curve.flattening(tolerance)])
