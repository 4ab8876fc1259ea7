"""Formats that are not read, each with how to get a table out of it."""

import re
from dataclasses import dataclass

from pitplan.files.tables.table import Request

_CENTRES = "as CSV, with the blocks' centres and sizes"
_NOT_A_MODEL = "Name a block model or a table here"


@dataclass(frozen=True)
class _Format:
    name: str
    remedy: str
    # How its bytes begin, or else the suffixes that it goes by. Vendors do not publish their binary layouts.
    start: bytes = b""
    suffixes: tuple[str, ...] = ()


_FORMATS = (
    _Format(
        "an Excel 97-2003 workbook, or one with a password",
        "Save it as .xlsx with no password, or as CSV",
        rb"\xd0\xcf\x11\xe0",
    ),
    _Format(
        "an HDF5 file, such as Geoscience ANALYST's geoh5", f"Export the block model as OMF, or {_CENTRES}", rb"\x89HDF"
    ),
    _Format(
        "an archive other than zip or gzip",
        "Unpack it",
        rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|(?s:.{257})ustar[\0 ]",
    ),
    _Format("a database", "Export the table as CSV", rb"SQLite format 3|(?s:.{4})Standard (Jet|ACE) DB"),
    _Format("an Arrow or NumPy file", "Save the table as Parquet or CSV", rb"ARROW1|\x93NUMPY"),
    _Format("a PDF document", _NOT_A_MODEL, rb"%PDF-"),
    _Format("an AutoCAD DWG drawing", f"{_NOT_A_MODEL}. Save outlines and surfaces as DXF", rb"AC10\d\d\0"),
    _Format("a DXF drawing", _NOT_A_MODEL, rb"AutoCAD Binary DXF|( *999\r?\n.*\n){0,9} *0 *\r?\nSECTION\s*\n"),
    _Format("a Surpac string file", _NOT_A_MODEL, rb"([^,\n]*,){3}[^,\n]*\n *0 *(,[-\d. ]+){6},?\r?\n", (".str",)),
    _Format("a VTK file", f"Save its cells {_CENTRES}", rb"# vtk DataFile|(<\?xml[^>]*>\s*)?<VTKFile"),
    _Format(
        "an XML or HTML document",
        "Open it in a spreadsheet, and save it as .xlsx or CSV",
        rb"(?i:<\?xml|<!doctype html|<html)",
    ),
    _Format("a JSON document", "Save the table as CSV or Parquet", rb'(\[\s*)?\{\s*"[^"\n]*"\s*:'),
    _Format("a Git LFS pointer in place of the file", "Run git lfs pull", rb"version https://git-lfs"),
    # A line for a block, then one for its parcel, which has a rock type where the block has a count.
    _Format(
        "a Whittle model file",
        f"Export the model from the package that wrote it, {_CENTRES}",
        rb"(?:[!\d ].*\n)*? *+(\d+[, ]+\d+[, ]+\d+)[, ]+\d+(?:[, ]++[\d.]++){3}.*\n *+\1[, ]+[A-Za-z]",
        (".mod", ".msq", ".res"),
    ),
    _Format(
        "a Datamine file", f"In Studio, export it {_CENTRES} and IJK (the OUTPUT process)", suffixes=(".dm", ".dmx")
    ),
    _Format("a Vulcan block model", f"In Vulcan, export it {_CENTRES}", suffixes=(".bmf", ".bdf")),
    _Format("a Surpac block model", f"In Surpac, export its centroids {_CENTRES}", suffixes=(".mdl", ".fbm")),
    _Format("a Deswik block model", f"In Deswik, export it {_CENTRES}", suffixes=(".gmdlb",)),
    _Format("a Leapfrog project", "In Leapfrog, export the block model as CSV or OMF", suffixes=(".aproj",)),
    _Format("a binary file, perhaps Micromine's or MinePlan's", f"Export it {_CENTRES}", suffixes=(".dat",)),
    _Format("a part of a shapefile", "Export its attribute table as CSV", suffixes=(".shp", ".dbf")),
)
# Zip archives, by a member that each has.
_CONTAINERS = {
    "xl/workbook.bin": _Format("a binary Excel workbook (.xlsb)", "Save it as .xlsx or CSV"),
    "content.xml": _Format("an OpenDocument file", "Save it as .xlsx or CSV"),
    "word/document.xml": _Format("a Word document", _NOT_A_MODEL),
    "project.json": _Format("in the draft of OMF 2 that omf-python writes", f"Export it as OMF 1, or {_CENTRES}"),
}
_HEAD_BYTES = 2**14


def refuse_by_content(data: bytes, request: Request) -> None:
    head = data[:_HEAD_BYTES].removeprefix(b"\xef\xbb\xbf")
    _refuse([form for form in _FORMATS if form.start and re.match(form.start, head)], request)


def refuse_by_suffix(name: str, request: Request) -> None:
    """For a file that could not be read as a table."""
    _refuse([form for form in _FORMATS if name.lower().endswith(form.suffixes)], request)


def refuse_by_members(members: list[str], request: Request) -> None:
    _refuse([form for member, form in _CONTAINERS.items() if member in members], request)


def _refuse(found: list[_Format], request: Request) -> None:
    if found:
        raise request.refuse("unknown_format", f"Is {found[0].name}, which is not read as a table", found[0].remedy)
