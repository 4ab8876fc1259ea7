"""Opens a table of any format. What it holds decides, not its suffix."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pitplan.files import contents
from pitplan.files.tables import unread
from pitplan.files.tables.archive import opened_archive, table_in
from pitplan.files.tables.delimited import read_delimited
from pitplan.files.tables.gslib import read_gslib
from pitplan.files.tables.table import Request, Table
from pitplan.problems import CaseError

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_NOT_A_TABLE = ("unknown_format", "wrong_encoding", "no_header")


# The readers that are imported within functions are slow to load and seldom needed.
def open_table(source: Path | Any, request: Request) -> Table:
    if isinstance(source, Path):
        return _read(contents.read_bytes(source), source.name, request, is_in_archive=False)
    from pitplan.files.tables.frames import read_frame

    return read_frame(source, request)


def _read(data: bytes, name: str, request: Request, is_in_archive: bool) -> Table:
    if data.startswith(b"PAR1"):
        from pitplan.files.tables.frames import read_parquet

        return read_parquet(data, request)
    if data.startswith(b"\x84\x83\x82\x81"):
        from pitplan.files.tables.omf.version_1 import read_omf_1

        return read_omf_1(data, request)
    if data.startswith(_ZIP_MARKS):
        return _read_zip(data, request, is_in_archive)
    unread.refuse_by_content(data, request)
    try:
        return _read_text(data, request)
    except CaseError as error:
        code = error.problems[0].code
        # Much plain text is named .dat, so that suffix tells nothing unless the file is binary.
        if code in _NOT_A_TABLE and not (code == "no_header" and name.lower().endswith(".dat")):
            unread.refuse_by_suffix(name, request)
        raise


def _read_zip(data: bytes, request: Request, is_in_archive: bool) -> Table:
    with opened_archive(data, request) as archive:
        members = archive.namelist()
        unread.refuse_by_members(members, request)
        if "index.json.gz" in members:
            from pitplan.files.tables.omf.version_2 import read_omf_2

            return read_omf_2(archive, request)
        if "[Content_Types].xml" in members or any(member.startswith("xl/") for member in members):
            from pitplan.files.tables.workbook import read_workbook

            return read_workbook(data, request)
        if is_in_archive:
            raise request.refuse("unknown_format", "Is a zip archive within a zip archive", "Unzip it")
        name, data = table_in(archive, request)
    inner = replace(request, format=request.format.model_copy(update={"part": None}))
    table = _read(data, name, inner, is_in_archive=True)
    table.form["zipped"] = name
    return table


def _read_text(data: bytes, request: Request) -> Table:
    data, encoding = contents.as_utf8(data, request.file, request.format.encoding)
    if not data or data.isspace():
        raise request.refuse("empty_file", "The file is empty", "Export it again")
    is_described = request.format.delimiter or request.format.header_row or request.format.names
    table = None if is_described else read_gslib(data, request)
    if table is None:
        table = read_delimited(data, request)
    table.form["encoding"] = encoding
    return table
