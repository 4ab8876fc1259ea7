"""Tells a drawing's format by its contents, and reads it."""

import re
from pathlib import Path

from pitplan.files import limits
from pitplan.files.contents import as_utf8, read_bytes
from pitplan.files.drawings import surpac
from pitplan.files.drawings.drawing import Drawing
from pitplan.problems import CaseError, Problem
from pitplan.problems.extras import require_geometry

_BINARY_DXF = b"AutoCAD Binary DXF"
_TEXT_DXF = re.compile(r"\s*(999\s*\n.*\n\s*)*0\s*\nSECTION\s*\n")
_HEAD_BYTES = 2**14
_UNREAD = {
    ".dwg": "an AutoCAD DWG drawing",
    ".dgn": "a MicroStation drawing",
    ".dtm": "a Surpac DTM, whose points are in the string file of the same name",
    ".00t": "a Vulcan triangulation",
    ".msh": "a Leapfrog mesh",
    ".shp": "a shapefile",
    ".tif": "a GeoTIFF",
    ".las": "a LiDAR point cloud",
    ".laz": "a LiDAR point cloud",
}


def open_drawing(path: Path) -> Drawing | None:
    """None if the file is not a drawing, and so may be a table."""
    file = str(path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in _UNREAD and path.is_file():
        remedy = "Export it as DXF, as Surpac strings or as a table of points"
        raise CaseError([Problem("unknown_format", f"Is {_UNREAD[suffix]}. That is not read", remedy, file)])
    data = read_bytes(path, limits.DRAWING_BYTES)
    head = head_of(data)
    if data.startswith(_BINARY_DXF) or _TEXT_DXF.match(head) or suffix == ".dxf":
        require_geometry("ezdxf", "Reading DXF", file)
        from pitplan.files.drawings.dxf import read_dxf

        return read_dxf(data, file, is_binary=data.startswith(_BINARY_DXF))
    if suffix == ".str" and b"\0\0" in data[:_HEAD_BYTES]:
        remedy = "Save it from Surpac as text"
        raise CaseError([Problem("unknown_format", "Is a binary string file, which is not read", remedy, file)])
    if suffix == ".str" or surpac.has_axis_record(head):
        return surpac.read_strings(as_utf8(data, file)[0].decode(), file)
    return None


def head_of(data: bytes) -> str:
    """Enough of a file's start to tell its format. It is empty if that is not text."""
    try:
        return as_utf8(data[:_HEAD_BYTES], "")[0].decode()
    except CaseError:
        return ""
