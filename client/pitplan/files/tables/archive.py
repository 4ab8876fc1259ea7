"""Zip archives: of a table, or as the container of a workbook or an OMF 2 file."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from pitplan.files import contents, limits
from pitplan.files.tables.table import Request, chosen_part
from pitplan.problems import quoted

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".parquet", ".gslib", ".out", ".omf", ".gz")
_ENCRYPTED = 0x1


@contextmanager
def opened_archive(data: bytes, request: Request) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.infolist():
                # Other methods cannot be unpacked a little at a time, so their size could not be limited.
                is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                if member.flag_bits & _ENCRYPTED or not is_plain:
                    cause = "Is a zip archive with a password, or with compression other than Deflate"
                    raise request.refuse("unknown_format", cause, "Unzip it")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError) as error:
        cause = f"Is a damaged zip archive or workbook: {quoted(error)}"
        raise request.refuse("damaged_file", cause, "Copy or save it again") from None


def table_in(archive: zipfile.ZipFile, request: Request) -> tuple[str, bytes]:
    """The name and the bytes of the archive's table. Notes and macOS's hidden files beside it are passed over."""
    names = [name for name in archive.namelist() if not name.endswith("/")]
    names = [name for name in names if not name.rpartition("/")[2].startswith(".")]
    if not request.format.part:
        names = [name for name in names if name.lower().endswith(_TABLE_SUFFIXES)] or names
    name = names[chosen_part(names, "file", request)]
    if archive.getinfo(name).file_size > limits.TABLE_BYTES:
        raise contents.too_large(request.file, f"{limits.TABLE_BYTES // 2**20:,} MiB once decompressed")
    with archive.open(name) as stream:
        data = contents.unpacked(stream, request.file, limits.TABLE_BYTES)
    if data.startswith(b"\x1f\x8b"):
        data = contents.unpacked(gzip.GzipFile(fileobj=io.BytesIO(data)), request.file, limits.TABLE_BYTES)
    return name, data
