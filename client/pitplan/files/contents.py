"""A file's bytes: found, decompressed within the limits, and decoded."""

import codecs
import gzip
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from pitplan.files import limits
from pitplan.problems import CaseError, Problem, nearest, quoted

_KEPT_WHILE_MEASURING = 64 * 2**20
_BINARY_MARKS = (b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x84\x83\x82\x81", b"\x89HDF", b"\x1f\x8b")
# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
ASSUMED_CODE_PAGE = "cp1252"
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode(ASSUMED_CODE_PAGE, "replace") for byte in range(128, 256)}


def find(name: str, folder: Path) -> Path:
    """The file that a case means, though the case was written on Windows and is read elsewhere."""
    path = folder / os.path.expanduser(name.strip().replace("\\", "/"))
    if os.path.exists(path):
        return path
    found = Path(path.anchor)
    for part in path.parts[bool(path.anchor) :]:
        alike = [entry for entry in _entries(found) if _as_compared(entry) == _as_compared(part)]
        found /= alike[0] if len(alike) == 1 else part
    return found


def read_bytes(path: Path, most: int | None = None) -> bytes:
    most = most or limits.TABLE_BYTES
    try:
        if not path.is_file():
            raise CaseError([_not_found(path)])
        if path.stat().st_size > most:
            raise too_large(str(path), f"{most // 2**20:,} MiB")
        with path.open("rb") as file:
            is_gzip = file.read(2) == b"\x1f\x8b"
        if is_gzip:
            with gzip.open(path) as stream:
                return unpacked(stream, str(path), most)
        if path.stat().st_size > 4 * _KEPT_WHILE_MEASURING:
            with path.open("rb") as file:
                for _ in _measured(file, str(path), most):
                    pass
        return path.read_bytes()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        problem = Problem("damaged_file", f"The gzip file is damaged: {error}", "Copy it again", str(path))
        raise CaseError([problem]) from None
    except OSError as error:
        remedy = "Close it in other programs, and check that you may read it"
        raise CaseError([Problem("unreadable_file", f"Cannot be read: {error.strerror}", remedy, str(path))]) from None


def unpacked(stream: IO[bytes] | gzip.GzipFile, name: str, most: int) -> bytes:
    """A large compressed file is measured before it is kept, so that refusing it takes little memory."""
    kept: list[bytes] = []
    size = 0
    for chunk in _measured(stream, name, most):
        size += len(chunk)
        if size <= _KEPT_WHILE_MEASURING:
            kept.append(chunk)
    if size <= _KEPT_WHILE_MEASURING:
        return b"".join(kept)
    kept.clear()
    stream.seek(0)
    return stream.read(size)


def as_utf8(data: bytes, file: str, encoding: str | None = None) -> tuple[bytes, str]:
    """The text as UTF-8 with plain line ends, and the encoding that it had."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    is_unknown = not (marked or encoding)
    encoding = marked or encoding or _unmarked_encoding(data)
    is_assumed = is_unknown and encoding == ASSUMED_CODE_PAGE
    try:
        if encoding != "utf-8" or not data.isascii():
            data = (_mixed_text(data) if is_assumed else data.decode(encoding)).replace("\ufeff", "").encode()
    except (LookupError, ValueError) as error:
        at = f" at byte {error.start:,}" if isinstance(error, UnicodeDecodeError) else ""
        remedy = 'Save it as UTF-8, or name its encoding, such as format = { encoding = "cp1250" }'
        raise CaseError([Problem("wrong_encoding", f"Is not {quoted(encoding)} text{at}", remedy, file)]) from None
    if b"\0" in data:
        remedy = "Export it as delimited text, Excel (.xlsx), Parquet, GSLIB or OMF"
        raise CaseError([Problem("unknown_format", "Is a binary file of a kind that is not read", remedy, file)])
    if b"\r" in data:
        has_feeds = b"\n" in data and not _has_bare_return(data)
        data = data.replace(b"\r", b"") if has_feeds else re.sub(rb"\r\r?\n|\r", b"\n", data)
    return data.removesuffix(b"\x1a"), encoding


def read_text(path: Path, most: int | None = None) -> tuple[str, str]:
    """The text, and the encoding that it had."""
    data, encoding = as_utf8(read_bytes(path, most), str(path))
    return data.decode(), encoding


def count_lines(data: bytes | memoryview) -> int:
    """Line feeds, several times faster than `bytes.count`."""
    codes = np.frombuffer(data, np.uint8)
    return sum(int(np.count_nonzero(codes[at : at + 2**18] == ord("\n"))) for at in range(0, len(codes), 2**18))


def too_large(file: str, limit: str) -> CaseError:
    remedy = "Export only the blocks and columns that the case needs"
    return CaseError([Problem("past_limit", f"Is past the limit of {limit}", remedy, file)])


def _unmarked_encoding(data: bytes) -> str:
    head = data[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return ASSUMED_CODE_PAGE
    return "utf-8"


def _has_bare_return(data: bytes) -> bool:
    codes = np.frombuffer(data, np.uint8)
    chunks = (codes[at : at + 2**18 + 1] for at in range(0, len(codes), 2**18))
    return any(((chunk[:-1] == ord("\r")) & (chunk[1:] != ord("\n"))).any() for chunk in chunks)


def _mixed_text(data: bytes) -> str:
    """UTF-8 where it is valid and the code page elsewhere, for files that were edited under both."""
    return data.decode(errors="surrogateescape").translate(_STRAY_BYTES)


def _measured(file: IO[bytes] | gzip.GzipFile, name: str, most: int) -> Iterator[bytes]:
    size = lines = 0
    is_text = True
    while chunk := file.read(limits.LINE_BYTES):
        is_text = is_text and not (size == 0 and chunk.startswith(_BINARY_MARKS))
        size += len(chunk)
        ends = count_lines(chunk) or chunk.count(b"\r")
        lines += ends
        if size > most:
            raise too_large(name, f"{most // 2**20:,} MiB once decompressed")
        if is_text and lines > limits.ROWS:
            raise too_large(name, f"{limits.ROWS:,} rows")
        if is_text and not ends and len(chunk) == limits.LINE_BYTES:
            raise too_large(name, f"{limits.LINE_BYTES:,} bytes in a line")
        yield chunk


def _as_compared(name: str) -> str:
    """Windows ignores letter case, and macOS how accents are stored."""
    return unicodedata.normalize("NFC", name).lower()


def _entries(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except (OSError, ValueError):
        return []


def _not_found(path: Path) -> Problem:
    if path.exists():
        return Problem("missing_file", "Is not a file", "Name a file, not a folder or a device", str(path))
    guess = nearest(path.name, _entries(path.parent))
    remedy = f"Did you mean {quoted(guess)}?" if guess else "Check the path. In a case it starts at the case's folder"
    return Problem("missing_file", "There is no such file", remedy, str(path))
